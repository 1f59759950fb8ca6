/* The balance of diffusion, convection and reaction along one axis. */
#include "mesh/layers/probe.h"
#include "formula/shifted.h"
#include "mesh/layers/decay.h"
#include "mesh/layers/short_shifts.h"

/* The coefficients of u_x, u_y, u_z and u_t come first, by variable. Those of u_xx and of any
   higher derivatives come last. Each has two parts. */
enum { REACTION = MORA_T + 1, COUPLING, DIFFUSION, NUM_TERMS = DIFFUSION + MORA_HIGHEST_ORDER - 1 };

/* Roots of the characteristic polynomial within this factor make one layer. */
static const PetscReal ONE_LAYER = 16;
/* Layers at the two ends whose rates lie within this factor count as alike, and as the wider. */
static const PetscReal ALIKE = 2;

/* Lines along each other variable on which the coefficients depend. Their numbers multiply, so only
   on an interval, where time is the one such variable, can there be many. */
enum { FEW_LINES = 5, MANY_LINES = 17 };

static int CountTerms(const MoraProbe *probe)
{
  return DIFFUSION + probe->order - 1;
}

static int Parts(MoraModel model)
{
  return model->scope.complex_unknowns ? 2 : 1;
}

static MoraExpr Unknown(MoraModel model, int component)
{
  return MoraField(model->scope.pool, model->scope.dim, component);
}

/* Puts `initial` in the place of the solution. */
static MoraExpr FreezeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const struct MoraModel_ *model = context;

  if (!MoraHasField(e)) return e;
  if (e->op != MORA_FIELD && e->op != MORA_INTEGRAL) return MoraWalkDescend(walk, e);
  return MoraExprAt(MoraExprInsert(e, model->initial), MORA_T, MoraConstant(e->pool, 0));
}

/* The derivative of a residual by a field, as a real and an imaginary part. */
static void Linearise(MoraModel model, const MoraExpr residual[2], MoraExpr field,
                      MoraExpr slope[2])
{
  for (int k = 0; k < 2; k++)
    slope[k] = MoraExprRewrite(MoraExprPartial(residual[k], field), FreezeRule, model);
}

static bool IsShiftedValue(MoraExpr e)
{
  return MoraIsShiftedField(e) && MoraIsPresentField(e) && !MoraTestDerivative(e, NULL);
}

/* The sum of the moduli of the derivatives by the other unknowns that the residual holds, and by
   its shifted values. */
static PetscErrorCode SumCouplings(MoraModel model, const MoraExpr residual[2], int component,
                                   MoraExpr *sum)
{
  MoraArena   arena  = NULL;
  MoraExprSet fields = {0}, others = {0};
  MoraExpr    slope[2];

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    PetscCall(MoraExprCollect(&arena, residual[k], MoraTestField, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    const int c = fields.item[k]->index / Parts(model) * Parts(model);

    if (c != component) PetscCall(MoraExprSetAdd(&arena, &others, Unknown(model, c), NULL));
    if (model->reaches && IsShiftedValue(fields.item[k]) && fields.item[k]->index == c)
      PetscCall(MoraExprSetAdd(&arena, &others, fields.item[k], NULL));
  }
  for (PetscInt k = 0; k < others.n; k++) {
    Linearise(model, residual, others.item[k], slope);
    *sum = MoraAdd(*sum, MoraApply(MORA_HYPOT, slope[0], slope[1], NULL));
  }
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountLines(MoraProbe *probe, const MoraExpr terms[2 * NUM_TERMS])
{
  uint64_t variables = 0;

  for (int k = 0; k < 2 * CountTerms(probe); k++) variables |= terms[k]->variables;
  probe->nlines = 1;
  for (int v = 0; v <= MORA_T; v++) {
    const bool varies = v != probe->axis && (variables & MORA_BIT(v));
    const int  lines  = v == MORA_T && probe->model->scope.dim == 1 ? MANY_LINES : FEW_LINES;

    probe->count[v] = varies ? lines : 1;
    probe->nlines *= probe->count[v];
  }
}

PetscErrorCode MoraProbeCreate(MoraModel model, const MoraClosure *closure, int component, int axis,
                               PetscReal end, bool coupled, MoraProbe *probe)
{
  const MoraEquation *equation =
      model->equation + closure->equation[component] / Parts(model) * Parts(model);
  MoraExpr  zero = MoraConstant(model->scope.pool, 0), u = Unknown(model, component);
  MoraExpr  residual[2] = {zero, zero}, terms[2 * NUM_TERMS];
  const int order       = PetscMax(closure->order[component][axis], 2);

  PetscFunctionBegin;
  *probe = (MoraProbe){.model = model, .axis = axis, .order = order, .end = end};
  for (int k = 0; k < Parts(model); k++) {
    residual[k] = MoraDropShortShifts(model, MoraExprExpand(equation[k].residual));
    /* A term in u_xxt smooths what diffusion would leave sharp. */
    for (int j = 2; j <= order; j++)
      if (MoraExprContains(residual[k], MoraFieldDerive(MoraFieldDerive(u, axis, j), MORA_T, 1)))
        PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int v = 0; v <= MORA_T; v++)
    Linearise(model, residual, MoraFieldDerive(u, v, 1), &terms[2 * v]);
  for (int j = 2; j <= order; j++)
    Linearise(model, residual, MoraFieldDerive(u, axis, j), &terms[2 * (DIFFUSION + j - 2)]);
  Linearise(model, residual, u, &terms[2 * REACTION]);
  terms[2 * COUPLING] = terms[2 * COUPLING + 1] = zero;
  if (coupled) PetscCall(SumCouplings(model, residual, component, &terms[2 * COUPLING]));
  const MoraExpr *highest = &terms[2 * (CountTerms(probe) - 1)];

  if (MoraIsZero(highest[0]) && MoraIsZero(highest[1])) PetscFunctionReturn(PETSC_SUCCESS);
  probe->nonlinear =
      order == 2 && MoraHasField(MoraExprPartial(residual[0], MoraFieldDerive(u, axis, 1)));
  CountLines(probe, terms);
  PetscCall(MoraProgramCreate(2 * CountTerms(probe), terms, MORA_BIT(axis), &probe->program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProbeDestroy(MoraProbe *probe)
{
  return MoraProgramDestroy(&probe->program);
}

/* The real B under which solutions of u'' = B u decay as fast as they do under this one. */
static PetscReal EquivalentReaction(double _Complex B)
{
  return cimag(B) == 0 ? fmax(creal(B), 0) : (cabs(B) + creal(B)) / 2;
}

/* Where reaction is weak, a layer still grows only for so long: until the end time, or until the
   flow along another axis has left the domain. Its tail exp(-s²/4T) then lies below that of the
   reaction B = 2/T. */
static MoraBalance Balance(const MoraProbe *probe, const double _Complex term[NUM_TERMS])
{
  const MoraScope *scope        = &probe->model->scope;
  const double _Complex epsilon = -term[DIFFUSION];
  PetscReal       B             = EquivalentReaction(term[REACTION] / epsilon);
  const PetscReal A             = -creal(term[probe->axis] / epsilon),
                  coupling      = cabs(term[COUPLING] / epsilon);

  if (!isfinite(A) || !isfinite(cabs(term[REACTION] / epsilon))) return (MoraBalance){NAN, NAN};
  if (B > coupling) B -= coupling;
  PetscReal transit_rate =
      probe->end > 0 ? EquivalentReaction(term[MORA_T] / epsilon) / probe->end : 0; /* 1/T */

  for (int d = 0; d < scope->dim; d++)
    if (d != probe->axis)
      transit_rate =
          fmax(transit_rate, cabs(term[d] / epsilon) / (scope->upper[d] - scope->lower[d]));
  return (MoraBalance){A, 4 * B < transit_rate ? 2 * transit_rate : B};
}

/* The rates at which the solutions of -u'' - A u' + B u = 0 decay from the two ends have the
   difference A and the product B. The end time limits the growth of a layer as above. */
static MoraBalance BalanceOfHighOrder(const MoraProbe *probe, const double complex term[NUM_TERMS])
{
  const double complex transit                   = probe->end > 0 ? term[MORA_T] / probe->end : 0;
  double complex       a[MORA_HIGHEST_ORDER + 1] = {term[REACTION], term[probe->axis]};
  PetscReal            rate[2];

  if (4 * cabs(a[0]) < cabs(transit)) a[0] = 2 * transit;
  for (int j = 2; j <= probe->order; j++) a[j] = term[DIFFUSION + j - 2];
  for (int j = 0; j < probe->order; j++)
    if (!isfinite(cabs(a[j] / a[probe->order]))) return (MoraBalance){NAN, NAN};
  MoraDecayRates(probe->order, a, ONE_LAYER, rate);
  const PetscReal slower = fmin(rate[0], rate[1]);

  if (ALIKE * slower >= fmax(rate[0], rate[1])) return (MoraBalance){0, slower * slower};
  return (MoraBalance){rate[0] - rate[1], rate[0] * rate[1]};
}

static PetscReal Between(PetscReal from, PetscReal to, int k, int count)
{
  return k == count - 1 ? to : from + (to - from) * k / (count - 1);
}

PetscErrorCode MoraProbeRun(const MoraProbe *probe, int line, const PetscReal x[MORA_PROBE_POINTS],
                            MoraBalance balance[MORA_PROBE_POINTS])
{
  const MoraScope *scope = &probe->model->scope;
  PetscReal        at[4], values[2 * NUM_TERMS][MORA_PROBE_POINTS], *outputs[2 * NUM_TERMS];
  const PetscReal *variables[4];

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; line /= probe->count[v++]) {
    at[v] = Between(v == MORA_T ? 0 : scope->lower[v], v == MORA_T ? probe->end : scope->upper[v],
                    line % probe->count[v], probe->count[v]);
    variables[v] = v == probe->axis ? x : &at[v];
  }
  for (int k = 0; k < 2 * NUM_TERMS; k++) outputs[k] = values[k];
  PetscCall(MoraProgramRunAt(probe->program, MORA_PROBE_POINTS, variables, outputs));
  for (int i = 0; i < MORA_PROBE_POINTS; i++) {
    double _Complex term[NUM_TERMS] = {0};

    for (int k = 0; k < CountTerms(probe); k++)
      term[k] = values[2 * k][i] + I * values[2 * k + 1][i];
    balance[i] = probe->order > 2 ? BalanceOfHighOrder(probe, term) : Balance(probe, term);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProbeScan(const MoraProbe *probe, int line, PetscReal from, PetscReal to,
                             PetscReal x[MORA_PROBE_POINTS], MoraBalance balance[MORA_PROBE_POINTS])
{
  for (int i = 0; i < MORA_PROBE_POINTS; i++) x[i] = Between(from, to, i, MORA_PROBE_POINTS);
  return MoraProbeRun(probe, line, x, balance);
}
