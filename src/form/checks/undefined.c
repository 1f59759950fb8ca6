/* Finds where a coefficient is not a number, and why. */
#include "form/checks/sample_points.h"
#include "form/checks/wellposedness.h"
#include "form/nonlocal/delays.h"
#include "form/nonlocal/memory.h"
#include "formula/scaled.h"
#include "problem/file/data.h"

/* An expression that is finite where both a and b are. */
static MoraExpr FiniteIfBoth(MoraExpr a, MoraExpr b)
{
  if (a->op == MORA_CONSTANT && isfinite(a->value)) return b;
  return b->op == MORA_CONSTANT && isfinite(b->value) ? a : MoraApply(MORA_HYPOT, a, b, NULL);
}

/* A known function that is finite wherever all the coefficients of `e` are. Those whose overflows
   may cancel, as in u*exp(1000*x)/exp(1000), are `scaled` first; that is null until they are. */
static MoraExpr CoefficientsRule(MoraWalk walk, MoraExpr e, const void *scaled)
{
  /* A kernel is sampled next to both limits, and at the golden section of its range. */
  static const PetscReal fractions[] = {1e-6, 0.381966, 1 - 1e-6};
  MoraExpr               all         = MoraConstant(e->pool, 0);

  if (e->op != MORA_LIST && !MoraHasField(e)) return e;
  if (!scaled && MoraTestCancelsExponentials(e, NULL)) {
    const MoraScaled parts = MoraExprSplitScale(e);

    return FiniteIfBoth(MoraExprRewrite(parts.mantissa, CoefficientsRule, &parts),
                        MoraExprRewrite(parts.exponent, CoefficientsRule, &parts));
  }
  if (e->when == MORA_MEMORY && MoraHereditaryOf(e->time).integrand)
    return MoraWalkVisit(walk, MoraHereditaryOf(e->time).integrand);
  if (e->op == MORA_IF) {
    MoraExpr condition = MoraWalkVisit(walk, e->arg[0]);

    return MoraHasField(e->arg[0])
               ? condition
               : MoraIf(condition, MoraWalkVisit(walk, e->arg[1]), MoraWalkVisit(walk, e->arg[2]));
  }
  if (e->op == MORA_INTEGRAL) {
    MoraExpr kernel = MoraWalkVisit(walk, e->arg[0]), length = MoraSub(e->arg[2], e->arg[1]);

    for (PetscInt k = 0; k < MORA_LENGTH(fractions); k++)
      all = FiniteIfBoth(
          all, MoraExprAt(kernel, e->index, MoraAdd(e->arg[1], MoraScale(fractions[k], length))));
    return MoraIf(length, all, MoraConstant(e->pool, 0));
  }
  for (int k = 0; k < 3 && e->arg[k] && e->op != MORA_FIELD; k++)
    all = FiniteIfBoth(all, MoraWalkVisit(walk, e->arg[k]));
  return all;
}

static PetscErrorCode ValueAt(const MoraSamplePoints *points, int i, MoraExpr e, PetscReal *value)
{
  PetscReal values[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  PetscCall(MoraSamplePointsEvaluate(points, e, values));
  *value = values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Descends to the operation whose arguments are finite at point i, but whose result is not. */
static PetscErrorCode FindCulprit(const MoraSamplePoints *points, int i, MoraExpr *e)
{
  PetscFunctionBegin;
  for (MoraExpr next = *e; next;) {
    PetscReal value = 0;

    *e   = next;
    next = NULL;
    if ((*e)->op == MORA_INTEGRAL || (*e)->op == MORA_EXTERNAL) break;
    for (int k = 0; k < 3 && (*e)->arg[k] && !next; k++) {
      PetscCall(ValueAt(points, i, (*e)->arg[k], &value));
      if (!isfinite(value)) next = (*e)->arg[k];
      else if ((*e)->op == MORA_IF) next = (*e)->arg[value != 0 ? 1 : 2];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireCovered(MoraModel model, const MoraSamplePoints *points, int i,
                                     MoraExpr call, const MoraSnippet *source)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->ntables; k++) {
    const MoraData        *data = model->table[k];
    const MoraInterpolant *p    = &data->interpolant;
    MoraExpr               list = call->arg[0];
    PetscReal              x;

    for (int d = 0; call->external == &p->external && d < p->naxes; d++, list = list->arg[1]) {
      PetscCall(ValueAt(points, i, list->arg[0], &x));
      MoraRequireOf(!isfinite(x) || MoraInterpolantCovers(p, d, x), source,
                    "the table '%s' covers %s from %g to %g, but is needed at %g; extend the table",
                    data->file->path, data->axis[d].name, p->node[d][0], p->node[d][p->n[d] - 1],
                    x);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Cause(MoraExpr culprit)
{
#define NAME_ROW(constant, name, code) "the argument of " #name,
  static const char *const calls[] = {MORA_FUNCTIONS(NAME_ROW)};

  switch (culprit->op) {
  case MORA_CALL: return calls[culprit->index];
  case MORA_DIV: return "the divisors";
  case MORA_POW: return "the base of the power";
  case MORA_INTEGRAL: return "that the integral converges";
  case MORA_CONSTANT: return "the constants";
  default: return "the formula";
  }
}

/* With `tables_only`, any other fault is left for the run to meet. */
static PetscErrorCode Sample(MoraModel model, const MoraSamplePoints *points, MoraExpr e,
                             bool tables_only, const MoraSnippet *source)
{
  PetscReal values[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  PetscCall(MoraSamplePointsEvaluate(points, e, values));
  for (int i = 0; i < MORA_SAMPLE_POINTS; i++) {
    MoraExpr culprit = e;

    if (isfinite(values[i])) continue;
    PetscCall(FindCulprit(points, i, &culprit));
    PetscCall(RequireCovered(model, points, i, culprit, source));
    const MoraPlaceName place = MoraSamplePointsName(model, MORA_SPACE | e->variables, points, i);

    MoraRequireOf(tables_only, source, "a term of this is %s%s%s; check %s",
                  isnan(values[i]) ? "NaN" : "infinite", place.text[0] ? " at " : "", place.text,
                  Cause(culprit));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tables must reach from `from` to `to`; other formulas are sampled from `from` to `early`. */
static PetscErrorCode Examine(MoraModel model, const MoraEquation *equation, PetscReal from,
                              PetscReal early, PetscReal to)
{
  MoraExpr         e = MoraExprRewrite(MoraExprExpand(equation->residual), CoefficientsRule, NULL);
  MoraSamplePoints points;

  PetscFunctionBegin;
  PetscCall(MoraPoolCheckAt(e->pool, equation->source));
  if (model->ntables) {
    MoraSamplePointsPlace(model, equation->side, from, to, 0, &points);
    PetscCall(Sample(model, &points, e, true, equation->source));
  }
  MoraSamplePointsPlace(model, equation->side, from, early, MORA_SAMPLE_MARGIN, &points);
  if (early > 0)
    for (int i = 0; i < MORA_SAMPLE_POINTS; i++) points.at[MORA_T][i] = early;
  PetscCall(Sample(model, &points, e, false, equation->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelRequireDefined(MoraModel model)
{
  const PetscReal early = MORA_SAMPLE_MARGIN * model->end;
  MoraDelayRange  delays;

  PetscFunctionBegin;
  if (model->scope.met_memory) PetscCall(MoraModelRequireIntegrable(model));
  PetscCall(MoraModelFindDelays(model, model->end, NULL, &delays));
  for (PetscInt c = 0; c < model->ncomponents && model->initial_source; c++)
    if (model->initial_source[c])
      PetscCall(Examine(model,
                        &(MoraEquation){model->initial[c], MORA_INTERIOR, model->initial_source[c]},
                        delays.earliest, 0, 0));
  for (PetscInt c = 0; c < model->ncomponents; c++)
    PetscCall(Examine(model, &model->equation[c], 0, early, model->end));
  for (PetscInt k = 0; k < model->nconditions; k++)
    PetscCall(Examine(model, &model->condition[k], 0, early, model->end));
  for (PetscInt c = 0; c < model->ncomponents && model->exact && model->ntables; c++)
    PetscCall(Examine(model,
                      &(MoraEquation){model->exact[c], MORA_INTERIOR, model->exact_source[c]}, 0,
                      early, model->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}
