/* Looks the data of a problem over for narrow features. Each function in the formulas is sampled
   on its own, so a small bump is not lost beside a large term. */
#include "mesh/survey.h"
#include "formula/program.h"
#include "mesh/pulses.h"

enum {
  SAMPLES        = MORA_CEILING_CELLS + 1,
  CROSSINGS      = 4,
  MOST_FUNCTIONS = 64,
  SEGMENTS       = 4,
  HALVINGS       = 80
};

/* An interval is seen if a polygon of SEGMENTS pieces follows the function this closely, relative
   to its whole range. */
static const PetscReal LIKENESS = 0.4;

static bool IsKnownFunction(MoraExpr e, const void *variable)
{
  const bool shapes = e->op == MORA_CALL || e->op == MORA_EXTERNAL ||
                      (e->op >= MORA_POW && e->op <= MORA_FMOD) ||
                      (e->op == MORA_DIV && e->arg[1]->variables);

  return shapes && !e->traits && (e->variables & MORA_BIT(*(const int *)variable)) &&
         !(e->variables >> MORA_FIRST_BOUND);
}

static void Limit(const PetscReal f[], int from, int to, PetscReal allowed, MoraCeiling *ceiling)
{
  const int step = (to - from) / SEGMENTS;
  bool      seen = true;

  for (int k = from; k < to && seen; k += step)
    for (int j = 1; j < step && seen; j++)
      seen = !(fabs(f[k + j] - f[k] - (f[k + step] - f[k]) * j / step) > allowed);
  if (!seen) {
    Limit(f, from, (from + to) / 2, allowed, ceiling);
    Limit(f, (from + to) / 2, to, allowed, ceiling);
    return;
  }
  const PetscReal length = (ceiling->to - ceiling->from) * (to - from) / MORA_CEILING_CELLS;

  for (int k = from; k < to; k++) ceiling->limit[k] = fmin(ceiling->limit[k], length);
  ceiling->least = fmin(ceiling->least, length);
}

static PetscErrorCode SurveyFunction(MoraModel model, MoraExpr f, int variable, PetscReal end,
                                     PetscReal *at[4], PetscReal values[], MoraCeiling *ceiling)
{
  PetscFunctionBegin;
  for (int crossing = 1; crossing <= (f->variables == MORA_BIT(variable) ? 1 : CROSSINGS);
       crossing++) {
    PetscReal low = INFINITY, high = -INFINITY;

    for (int v = 0; v <= MORA_T; v++) {
      const PetscReal from   = v == MORA_T ? 0 : model->scope.lower[v],
                      to     = v == MORA_T ? end : model->scope.upper[v];
      const PetscReal across = from + (to - from) * fmod(crossing * 0.618034, 1);

      for (int i = 0; i < SAMPLES; i++)
        at[v][i] = v == variable ? from + (to - from) * i / MORA_CEILING_CELLS : across;
    }
    PetscCall(MoraExprEvaluate(f, SAMPLES, (const PetscReal *const *)at, values));
    for (int i = 0; i < SAMPLES; i++)
      if (isfinite(values[i])) low = PetscMin(low, values[i]), high = PetscMax(high, values[i]);
    if (high - low > 1e-9 * fabs(high))
      Limit(values, 0, MORA_CEILING_CELLS, LIKENESS * (high - low), ceiling);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Survey(MoraModel model, int variable, PetscReal end, MoraArena *arena,
                             MoraCeiling *ceiling)
{
  MoraExprSet functions = {0};
  PetscReal  *at[4], *values;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++) {
    PetscCall(MoraExprCollect(arena, model->equation[c].residual, IsKnownFunction, &variable,
                              &functions));
    if (variable != MORA_T)
      PetscCall(MoraExprCollect(arena, model->initial[c], IsKnownFunction, &variable, &functions));
  }
  for (PetscInt k = 0; (variable == MORA_T || model->scope.dim > 1) && k < model->nconditions; k++)
    PetscCall(MoraExprCollect(arena, model->condition[k].residual, IsKnownFunction, &variable,
                              &functions));
  if (!functions.n) PetscFunctionReturn(PETSC_SUCCESS);
  for (int v = 0; v <= MORA_T; v++) PetscCall(MoraArenaNew(arena, SAMPLES, &at[v]));
  PetscCall(MoraArenaNew(arena, SAMPLES, &values));
  for (PetscInt k = 0; k < PetscMin(functions.n, MOST_FUNCTIONS); k++)
    PetscCall(SurveyFunction(model, functions.item[k], variable, end, at, values, ceiling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurvey(MoraModel model, int variable, PetscReal end, MoraCeiling *ceiling)
{
  MoraArena arena = NULL;

  PetscFunctionBegin;
  ceiling->from    = variable == MORA_T ? 0 : model->scope.lower[variable];
  ceiling->to      = variable == MORA_T ? end : model->scope.upper[variable];
  ceiling->least   = ceiling->to - ceiling->from;
  ceiling->npulses = ceiling->njumps = 0;
  for (int k = 0; k < MORA_CEILING_CELLS; k++) ceiling->limit[k] = ceiling->least;
  const PetscErrorCode code = Survey(model, variable, end, &arena, ceiling);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscCall(MoraPulsesFind(model, variable, end, ceiling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsSwitch(MoraExpr e, const void *context)
{
  const uint64_t time = MORA_BIT(MORA_T);

  (void)context;
  return e->op != MORA_IF && !e->traits && e->variables == time && MoraTestJump(e, &time);
}

/* The cells of the survey, narrowed down all at once. */
typedef struct {
  PetscReal t[3][MORA_CEILING_CELLS], f[3][MORA_CEILING_CELLS]; /* left, right, middle */
} Brackets;

static PetscErrorCode Evaluate(MoraExpr f, Brackets *b, int k)
{
  return MoraExprEvaluate(f, MORA_CEILING_CELLS,
                          (const PetscReal *[]){b->t[k], b->t[k], b->t[k], b->t[k]}, b->f[k]);
}

/* Each cell keeps the half in which f changes more. A jump outlasts that. */
static PetscErrorCode Bisect(MoraExpr f, PetscReal end, Brackets *b)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    for (int i = 0; i < MORA_CEILING_CELLS; i++) b->t[k][i] = end * (i + k) / MORA_CEILING_CELLS;
    PetscCall(Evaluate(f, b, k));
  }
  for (int halving = 0; halving < HALVINGS; halving++) {
    for (int i = 0; i < MORA_CEILING_CELLS; i++) b->t[2][i] = (b->t[0][i] + b->t[1][i]) / 2;
    PetscCall(Evaluate(f, b, 2));
    for (int i = 0; i < MORA_CEILING_CELLS; i++) {
      const int dropped = fabs(b->f[2][i] - b->f[0][i]) > fabs(b->f[1][i] - b->f[2][i]);

      b->t[dropped][i] = b->t[2][i];
      b->f[dropped][i] = b->f[2][i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveySwitches(MoraModel model, PetscReal end, MoraArena *arena, PetscInt *n,
                                  PetscReal **times)
{
  MoraExprSet switches = {0};
  Brackets   *b;

  PetscFunctionBegin;
  *n     = 0;
  *times = NULL;
  for (PetscInt k = 0; k < model->ncomponents; k++)
    PetscCall(MoraExprCollect(arena, model->equation[k].residual, IsSwitch, NULL, &switches));
  for (PetscInt k = 0; k < model->nconditions; k++)
    PetscCall(MoraExprCollect(arena, model->condition[k].residual, IsSwitch, NULL, &switches));
  if (switches.n) PetscCall(MoraArenaNew(arena, 1, &b));
  for (PetscInt k = 0; k < PetscMin(switches.n, MOST_FUNCTIONS); k++) {
    PetscCall(Bisect(switches.item[k], end, b));
    for (int i = 0; i < MORA_CEILING_CELLS; i++) {
      if (!(fabs(b->f[1][i] - b->f[0][i]) > 1e-9 * fmin(end, 1e8))) continue;
      if (b->t[0][i] > end * (1 - 1e-10) || b->t[1][i] > nextafter(b->t[0][i], INFINITY)) continue;
      PetscCall(MoraArenaGrow(arena, *n, times));
      (*times)[(*n)++] = b->t[0][i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
