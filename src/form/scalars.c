/* Pairs the scalars with their equations, reduces the index where need be, and adds their rows. */
#include "form/scalars.h"
#include "formula/magnitude.h"
#include "formula/program.h"

/* `initial` meets a constraint if it misses it by less than this share of the constraint's terms.
   That leaves room for the quadrature of its integrals. */
static const PetscReal CONSISTENT = 1e-9;

/* Arrays are by component, and only those from `nfields` on are in use. */
typedef struct {
  MoraForm  form;
  MoraModel model;
  bool      in_time;
  MoraExpr *residual; /* expanded; of all equations */
  PetscInt *equation; /* that a scalar is paired with; 0 for none yet */
  bool     *visited;
} Scalars;

static bool IsRateOf(MoraExpr e, const void *component)
{
  return MoraTestRate(e, NULL) && MoraTestComponent(e, component);
}

static bool IsPresentOf(MoraExpr e, const void *component)
{
  return MoraIsPresentField(e) && MoraTestComponent(e, component);
}

static bool HasRate(MoraExpr e)
{
  return MoraExprFind(e, MoraTestRate, NULL);
}

/* Does one of the equations from `first` to before `end` hold the component's rate? */
static bool Evolves(const Scalars *s, PetscInt c, PetscInt first, PetscInt end)
{
  for (PetscInt k = first; k < end; k++)
    if (MoraExprFind(s->residual[k], IsRateOf, &c)) return true;
  return false;
}

/* Can equation k determine scalar c at once, or its rate? An algebraic one may do so through a
   field that does not evolve, and so follows the scalar at once; or through one whose equation
   holds the scalar's rate, as where it is a moving end. */
static bool Determines(const Scalars *s, PetscInt k, PetscInt c)
{
  const PetscInt nfields = s->model->nfields;
  MoraExpr       g       = s->residual[k];

  if (HasRate(g)) return MoraExprFind(g, IsRateOf, &c);
  if (Evolves(s, c, nfields, s->model->ncomponents)) return false;
  const bool carries = s->model->scope.moving && Evolves(s, c, 0, nfields);

  for (PetscInt u = 0; s->in_time && u < nfields; u++)
    if (MoraExprFind(g, IsPresentOf, &u) && (carries || !Evolves(s, u, 0, nfields))) return true;
  return MoraExprFind(g, IsPresentOf, &c);
}

/* Finds a scalar for equation k along an augmenting path, as in Kuhn's matching. */
static bool Augment(Scalars *s, PetscInt k)
{
  for (PetscInt c = s->model->nfields; c < s->model->ncomponents; c++) {
    if (s->visited[c] || !Determines(s, k, c)) continue;
    s->visited[c] = true;
    if (s->equation[c] && !Augment(s, s->equation[c])) continue;
    s->equation[c] = k;
    return true;
  }
  return false;
}

static bool Pair(Scalars *s, PetscInt k)
{
  memset(s->visited, 0, (size_t)s->model->ncomponents);
  return Augment(s, k);
}

/* The rate of a component, from an equation that is affine in it and has no other; or null. */
static MoraExpr SolveForRate(const Scalars *s, int component)
{
  MoraExpr rate = MoraFieldDerive(MoraScopeComponent(&s->model->scope, component), MORA_T, 1);

  for (PetscInt k = 0; k < s->model->ncomponents; k++) {
    MoraExpr g = s->residual[k], rest = MoraExprReplace(g, rate, MoraConstant(g->pool, 0));

    if (MoraExprDependence(g, MoraTestSame, rate) == MORA_AFFINE && !HasRate(rest))
      return MoraNeg(MoraDiv(rest, MoraExprPartial(g, rate)));
  }
  return NULL;
}

/* Replaces each rate by what the equations give for it, in point values and integrals too. */
static MoraExpr RateRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Scalars *s   = context;
  const int      dim = s->model->scope.dim;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  MoraExpr value = MoraIsPresentField(e) && e->order[MORA_T] ? SolveForRate(s, e->index) : NULL;

  if (!value) return e;
  for (int d = 0; d < dim; d++)
    for (int k = 0; k < e->order[d]; k++) value = MoraExprDerivative(value, d);
  return MoraExprSubstitute(value, dim, (int[]){MORA_X, MORA_Y, MORA_Z}, e->arg);
}

/* The value of a formula that holds no place at t = 0, with `initial` put in; and the sum of the
   moduli of its terms. `value` may be null. */
static PetscErrorCode EvaluateAtStart(MoraModel model, MoraExpr e, PetscReal *value,
                                      PetscReal *size)
{
  const PetscReal *start[] = {NULL, NULL, NULL, &(PetscReal){0}};

  PetscFunctionBegin;
  e = MoraExprFold(MoraExprInsert(MoraExprFold(e), model->initial));
  if (value) PetscCall(MoraExprEvaluate(e, 1, start, value));
  PetscCall(MoraExprEvaluate(MoraExprMagnitude(e, true), 1, start, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative of a constraint keeps whatever mismatch the start has, and would miss a jump. */
static PetscErrorCode CheckConstraint(const Scalars *s, PetscInt k)
{
  const MoraSnippet *source = s->model->equation[k].source;
  PetscReal          mismatch, size;

  PetscFunctionBegin;
  MoraRequireOf(!MoraExprFind(s->residual[k], MoraTestJump, &(uint64_t){MORA_BIT(MORA_T)}), source,
                "this equation holds no scalar, so a jump in it would take an infinite one; write "
                "it without if(...) or steps in t");
  PetscCall(EvaluateAtStart(s->model, s->residual[k], &mismatch, &size));
  MoraRequireOf(
      fabs(mismatch) <= CONSISTENT * size, source,
      "'initial' must meet this equation, but at the start its left side exceeds its right "
      "side by %.12g; add that to the right side, or change 'initial'",
      mismatch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constraint such as ∫ u = m(t) holds no scalar, and makes a DAE of index 2. Its derivative
   ∫ u_t = m'(t) holds one once the equation of u is put in, and has index 1. */
static PetscErrorCode Reduce(Scalars *s, PetscInt k)
{
  MoraExpr   g         = s->residual[k];
  const bool algebraic = !HasRate(g);
  MoraExpr   reduced = MoraExprRewrite(algebraic ? MoraExprDerivative(g, MORA_T) : g, RateRule, s);

  PetscFunctionBegin;
  s->residual[k]    = reduced;
  const bool paired = Pair(s, k);

  MoraRequireOf(
      paired, s->model->equation[k].source,
      "neither this equation nor its time derivative determines a scalar, which is not "
      "supported; write one that holds the scalar or its rate, or if the scalar occurs in a "
      "condition alone, list this equation under 'boundary'");
  s->residual[k] = g;
  if (algebraic) PetscCall(CheckConstraint(s, k));
  s->residual[k]   = reduced;
  s->form->reduced = s->form->reduced || algebraic;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool NeedsStart(MoraExpr e, const void *component)
{
  return MoraTestComponent(e, component) && (e->order[MORA_T] || !MoraIsPresentField(e));
}

static PetscErrorCode RequireStart(MoraModel model, PetscInt c)
{
  PetscFunctionBegin;
  if (!model->initial_source || model->initial_source[c]) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    MoraRequireOf(!MoraExprFind(MoraExprExpand(q->residual), NeedsStart, &c), q->source,
                  "this reads the rate or the past of %s, so it needs a start; give one under "
                  "'initial', as in {u: ..., p: 1}",
                  model->names[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a steady problem any pairing will do, and one by occurrence only helps the sparse solver. */
static PetscErrorCode PairAll(Scalars *s)
{
  const PetscInt first = s->model->nfields, end = s->model->ncomponents;
  bool          *paired;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->form->arena, end, &paired));
  for (PetscInt k = first; k < end; k++) paired[k] = Pair(s, k);
  for (PetscInt k = first, c = first; k < end; k++) {
    if (paired[k]) continue;
    if (s->in_time) {
      PetscCall(Reduce(s, k));
      continue;
    }
    while (s->equation[c]) c++;
    s->equation[c] = k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads one scalar where its equation is tested, which puts that term into the sparse matrix. */
static MoraExpr LocalRule(MoraWalk walk, MoraExpr e, const void *context)
{
  MoraExpr local = context;

  if (e->op == MORA_INTEGRAL) return e;
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  return e->index == local->index ? MoraExprWith(e, local->arg) : e;
}

static bool IsLocalNow(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraIsPresentField(e);
}

/* How much `e` changes, at one place and at the start, if a bump is added to all fields. */
static PetscErrorCode MeasureResponse(MoraModel model, MoraExpr e, MoraExpr by, PetscReal *response)
{
  static const PetscReal GENERIC = 0.618034; /* of each axis; no special point of a formula */
  MoraScope             *scope   = &model->scope;
  MoraExpr              *bumped, bump = MoraConstant(e->pool, 1);
  PetscReal              at[4] = {0};

  PetscFunctionBegin;
  for (int d = 0; d < scope->dim; d++) {
    const PetscReal length = scope->upper[d] - scope->lower[d];
    MoraExpr offset = MoraSub(MoraVariable(e->pool, d), MoraConstant(e->pool, scope->lower[d]));

    at[d] = scope->lower[d] + GENERIC * length;
    bump  = MoraMul(bump, MoraCall(MORA_EXP, MoraScale(1 / length, offset)));
  }
  PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, &bumped));
  for (PetscInt c = 0; c < model->ncomponents; c++)
    bumped[c] = c < model->nfields ? MoraAdd(model->initial[c], bump) : model->initial[c];
  e = MoraSub(MoraExprInsert(e, bumped), MoraExprInsert(e, model->initial));
  if (by) e = MoraDiv(e, MoraExprInsert(by, bumped));
  PetscCall(MoraExprEvaluate(MoraExprFold(e), 1, (const PetscReal *[]){at, at + 1, at + 2, at + 3},
                             response));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The change of g under a change of the fields, over the change of scalar c that would balance that
   in their equations. NaN if these do not hold it. */
static PetscErrorCode EstimateSlope(const Scalars *s, MoraExpr g, int c, PetscReal *slope)
{
  MoraExpr  p       = MoraScopeComponent(&s->model->scope, c);
  PetscReal balance = NAN;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->model->nfields && !isnormal(balance); k++)
    if (MoraExprContains(s->residual[k], p))
      PetscCall(
          MeasureResponse(s->model, s->residual[k], MoraExprPartial(s->residual[k], p), &balance));
  PetscCall(MeasureResponse(s->model, g, NULL, slope));
  *slope = fabs(*slope / balance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A slope of g by a scalar that fits their units, as `initial` shows these, or else the equations.
 */
static PetscErrorCode GuessSlope(const Scalars *s, MoraExpr g, int c, PetscReal *slope)
{
  MoraModel model = s->model;
  PetscReal above, below, estimate = NAN;

  PetscFunctionBegin;
  PetscCall(EvaluateAtStart(model, g, NULL, &above));
  PetscCall(EvaluateAtStart(model, model->initial[c], NULL, &below));
  if (!isnormal(below)) PetscCall(EstimateSlope(s, g, c, &estimate));
  *slope =
      isnormal(estimate) ? estimate : (isnormal(above) ? above : 1) / (isnormal(below) ? below : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRows(const Scalars *s, int c)
{
  const MoraScope   *scope  = &s->model->scope;
  const MoraSnippet *source = s->model->equation[s->equation[c]].source;
  MoraExpr           p      = MoraField(scope->pool, scope->dim, c),
           variation        = MoraSub(p, MoraScopeComponent(scope, c));
  MoraExpr g                = MoraExprRewrite(s->residual[s->equation[c]], LocalRule, p);

  PetscFunctionBegin;
  /* The variation is 0, and keeps the row of the sparse matrix from being empty. */
  if (!MoraExprFind(g, IsLocalNow, NULL)) {
    PetscReal slope;

    PetscCall(GuessSlope(s, g, c, &slope));
    g = MoraAdd(MoraScale(1 / slope, g), variation);
  }
  PetscCall(MoraFormAddTerm(
      s->form, (MoraTerm){.f = g, .side = MORA_INTERIOR, .row = c, .single = true}, source));
  PetscCall(MoraFormAddTerm(s->form, (MoraTerm){.f = variation, .side = MORA_INTERIOR, .row = c},
                            source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The characteristic roots are those of the equations as they were written. */
PetscErrorCode MoraFormAddScalars(MoraForm form)
{
  MoraModel      model = form->model;
  const PetscInt n     = model->ncomponents;
  Scalars        s = {form, model, .in_time = !model->steady && form->style != MORA_GALERKIN_LATE};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&form->arena, n, &s.residual));
  PetscCall(MoraArenaNew(&form->arena, n, &s.equation));
  PetscCall(MoraArenaNew(&form->arena, n, &s.visited));
  for (PetscInt k = 0; k < n; k++) s.residual[k] = MoraExprExpand(model->equation[k].residual);
  for (PetscInt c = model->nfields; s.in_time && c < n; c++) PetscCall(RequireStart(model, c));
  PetscCall(PairAll(&s));
  for (PetscInt c = model->nfields; c < n; c++) PetscCall(AddRows(&s, (int)c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
