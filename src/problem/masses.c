/* Checks the point masses of a model, and lists them.

   Under a derivative of order n, the source δ⁽ᵏ⁾ makes derivative n - 1 - k of the solution jump.
   The weak form takes k derivatives of the test functions there, so these must be continuous.

   An impulse δ(t - a) becomes a constant force that lasts for a step of its own. That is a mere
   jump of the data, which steps, meshes, the past and checkpoints all know how to pass. */
#include "problem/masses.h"
#include "formula/program.h"

/* An impulse lasts this share of the time, by half of which it is late. */
static const PetscReal BRIEF = 0x1p-36;
/* The two sides of a place lie this share of the coordinates from it. */
static const PetscReal BESIDE = 2e-14;
/* A weight is continuous if it differs between them by less than this share. */
static const PetscReal SAME_WEIGHT = 1e-6;
/* A place this near an end, in roundings, lies on it. */
static const PetscReal ROUNDINGS = 4;

static PetscReal Magnitude(const MoraScope *scope, int d)
{
  return fmax(fabs(scope->lower[d]), fabs(scope->upper[d]));
}

/* A formula just before (-1) or after (1) a place. */
static MoraExpr Beside(const MoraScope *scope, MoraExpr e, int d, MoraExpr at, int sign)
{
  return MoraExprAt(e, d, MoraAdd(at, MoraConstant(e->pool, sign * BESIDE * Magnitude(scope, d))));
}

typedef struct {
  int axis, order;
} Order;

static bool Exceeds(MoraExpr e, const void *context)
{
  const Order *known = context;

  return MoraIsLocalField(e) && e->order[known->axis] > known->order;
}

/* The highest derivative along an axis, or -1 if there is no local field. */
static int OrderAlong(MoraExpr e, int axis)
{
  Order known = {axis, -1};

  for (MoraExpr u; (u = MoraExprFind(e, Exceeds, &known));) known.order = u->order[axis];
  return known.order;
}

/* Wraps a fixed place into a periodic axis, and refuses one that lies beyond any other. */
static PetscErrorCode Place(MoraModel model, const MoraSnippet *source, int d, PetscReal *x)
{
  MoraScope      *scope = &model->scope;
  const PetscReal a = scope->lower[d], b = scope->upper[d];
  const PetscReal slack = ROUNDINGS * PETSC_MACHINE_EPSILON * Magnitude(scope, d);

  PetscFunctionBegin;
  if (model->periodic[d]) *x -= (b - a) * floor((*x + slack - a) / (b - a));
  MoraRequireOf(*x >= a - slack && *x <= b + slack, source,
                "a point mass at %g lies outside the domain [%g, %g]; choose a place in it", *x, a,
                b);
  if (*x > a + slack && *x < b - slack) PetscFunctionReturn(PETSC_SUCCESS);
  *x = *x < b - slack ? a : b;
  if (!model->periodic[d])
    PetscCall(MoraAmbiguitiesAdd(&scope->arena, &scope->ambiguous, source, 0,
                                 "a point mass on a side is read as lying wholly inside the domain",
                                 "halve it if the domain is one half of a symmetric one"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireContinuousWeight(MoraModel model, const MoraSnippet *source,
                                              const MoraMass *mass, int d, PetscReal x)
{
  const MoraScope *scope  = &model->scope;
  MoraExpr         weight = MoraExprStandIn(MoraExprFold(mass->weight));
  PetscReal        at[4]  = {[MORA_T] = model->end / M_E}, value[2];

  PetscFunctionBegin;
  if (x == scope->lower[d] || x == scope->upper[d]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!MoraExprFind(weight, MoraTestJump, &(uint64_t){MORA_BIT(d)}))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < scope->dim; k++)
    at[k] = mass->at[k] ? mass->at[k]->value
                        : scope->lower[k] + (scope->upper[k] - scope->lower[k]) / M_E;
  for (int k = 0; k < 2; k++)
    PetscCall(MoraExprEvaluate(Beside(scope, weight, d, MoraConstant(scope->pool, x), 2 * k - 1), 1,
                               (const PetscReal *[]){at, at + 1, at + 2, at + 3}, &value[k]));
  MoraRequireOf(fabs(value[1] - value[0]) <= SAME_WEIGHT * fabs(value[0] + value[1]), source,
                "the factor of a point mass jumps at its place %g, where the product has no "
                "meaning; write the value that is meant",
                x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Locate(MoraModel model, const MoraSnippet *source, const MoraMass *mass,
                             struct MoraSource_ *found)
{
  PetscFunctionBegin;
  *found = (struct MoraSource_){.at          = {NAN, NAN, NAN},
                                .codimension = MoraMassCodimension(mass),
                                .moves       = MoraMassMoves(mass),
                                .source      = source,
                                .mass        = *mass};
  for (int d = 0; d < model->scope.dim; d++) {
    if (!mass->at[d] || mass->at[d]->variables) continue;
    found->at[d] = mass->at[d]->op == MORA_CONSTANT ? mass->at[d]->value : NAN;
    PetscCall(Place(model, source, d, &found->at[d]));
    PetscCall(RequireContinuousWeight(model, source, mass, d, found->at[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(MoraModel model, struct MoraSource_ found)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&model->scope.arena, model->nsources, &model->source));
  model->source[model->nsources++] = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the rest of the equation, `regular`. */
static PetscErrorCode AddSource(MoraModel model, const MoraSnippet *source, MoraExpr regular,
                                const MoraMass *mass)
{
  struct MoraSource_ found;

  PetscFunctionBegin;
  PetscCall(Locate(model, source, mass, &found));
  for (int d = 0; d < model->scope.dim; d++) {
    const int order = OrderAlong(regular, d), most = order / 2 - 1;

    if (!mass->at[d]) continue;
    MoraRequireOf(mass->test[d] <= most, source,
                  "%s needs a derivative of order %d across it, or else the solution jumps there, "
                  "which is not supported; write a narrow pulse, such as "
                  "exp(-(x/w)^2)/(w*sqrt(pi))",
                  mass->test[d] ? "this derivative of a point mass" : "a point mass",
                  2 * mass->test[d] + 2);
    MoraRequireOf(OrderAlong(mass->weight, d) <= most, source,
                  "a point mass times so high a derivative of the solution has no meaning, since "
                  "the mass makes that jump; leave the derivative out of its factor");
    found.continuity[d] = order - 2 - mass->test[d];
  }
  MoraRequireOf(!MoraHasField(mass->weight) || !found.moves, source,
                "a point mass that moves and depends on the solution is not supported; take a "
                "coordinate that moves with it");
  MoraRequireOf(found.codimension < 2 || OrderAlong(mass->weight, MORA_X) < 0, source,
                "the solution is infinite at a point mass in a box, so their product has no "
                "meaning; write a narrow pulse, or take the solution at another place");
  PetscCall(Keep(model, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPresentRate(MoraExpr e, const void *context)
{
  return MoraTestRate(e, context) && MoraIsPresentField(e);
}

static bool IsImpulse(MoraExpr e, const void *context)
{
  return MoraTestDelta(e, context) && e->variables == MORA_BIT(MORA_T);
}

static PetscErrorCode CheckImpulse(MoraModel model, const MoraSnippet *source, MoraExpr regular,
                                   const MoraMass *mass)
{
  PetscFunctionBegin;
  MoraRequireOf(!mass->test[MORA_T] && MoraExprFind(regular, IsPresentRate, NULL), source,
                "an impulse is supported beside a whole derivative in time, and has no derivative "
                "itself; write a brief pulse, such as exp(-(t/w)^2)/(w*sqrt(pi))");
  MoraRequireOf(!MoraExprFind(mass->weight, MoraTestPresent, NULL), source,
                "an impulse times the solution has no meaning, since it makes the solution jump; "
                "write a brief pulse, such as exp(-(t/w)^2)/(w*sqrt(pi))");
  MoraRequireOf(!MoraMassCodimension(mass) ||
                    MoraExprDependence(regular, MoraTestPresent, NULL) != MORA_NONLINEAR,
                source,
                "an impulse at a point is supported in a linear equation only; start a run from "
                "the point mass in 'initial', or write a narrow pulse");
  MoraRequireOf(!model->problem->manufacture, source,
                "'manufacture' does not find the strength of an impulse; leave it out");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One from before the start is a part of `initial`. */
static PetscErrorCode SpreadImpulse(MoraModel model, MoraExpr impulse, MoraEquation *equation)
{
  MoraScope *scope = &model->scope;
  MoraExpr   t = MoraVariable(scope->pool, MORA_T), zero = MoraConstant(scope->pool, 0),
           rest    = impulse;
  MoraMasses alone = {0};

  PetscFunctionBegin;
  PetscCall(MoraMassesSplit(&scope->arena, equation->source, &rest, &alone));
  MoraAssume(alone.n);
  const PetscReal from = alone.item->at[MORA_T]->value, to = from + BRIEF * fmax(model->end, from);
  MoraExpr        height = MoraScale(1 / (to - from), alone.item->weight);
  MoraExpr        pulse  = MoraIf(MoraLess(MoraConstant(scope->pool, from), t),
                                  MoraIf(MoraLess(MoraConstant(scope->pool, to), t), zero, height), zero);

  equation->residual = MoraExprReplace(equation->residual, impulse, from < 0 ? zero : pulse);
  for (int k = 0; k < 2 && from >= 0; k++) {
    PetscCall(MoraArenaGrow(&scope->arena, model->nedges, &model->edge));
    model->edge[model->nedges++] = k ? to : from;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExamineEquation(MoraModel model, MoraEquation *equation)
{
  MoraExpr   regular = equation->residual;
  MoraMasses masses  = {0};

  PetscFunctionBegin;
  PetscCall(MoraMassesSplit(&model->scope.arena, equation->source, &regular, &masses));
  for (const MoraMass *mass = masses.item; mass < masses.item + masses.n; mass++) {
    if (mass->at[MORA_T]) PetscCall(CheckImpulse(model, equation->source, regular, mass));
    if (MoraMassCodimension(mass)) PetscCall(AddSource(model, equation->source, regular, mass));
    if (mass->at[MORA_T] && MoraMassCodimension(mass)) model->unbounded = true;
  }
  for (MoraExpr impulse; (impulse = MoraExprFind(equation->residual, IsImpulse, NULL));) {
    PetscCall(SpreadImpulse(model, impulse, equation));
    MoraRequireOf(!MoraExprContains(equation->residual, impulse), equation->source,
                  "an impulse within a flux is not supported; write it as a term of its own");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsRateOf(MoraExpr e, const void *component)
{
  return MoraTestRate(e, NULL) && MoraTestComponent(e, component) && !MoraFieldOrder(e);
}

static bool IsUnsmoothing(MoraExpr e, const void *component)
{
  return MoraTestRate(e, NULL) && MoraTestComponent(e, component) && MoraFieldOrder(e);
}

static MoraExpr OwnTermsRule(MoraWalk walk, MoraExpr e, const void *component)
{
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  return MoraTestComponent(e, component) ? e : MoraGenericValue(e);
}

/* Has an equation both the rate of the component, and an even derivative of it along the axis? */
static bool Diffuses(MoraModel model, PetscInt component, int axis)
{
  for (PetscInt k = 0; k < model->ncomponents; k++) {
    MoraExpr own =
        MoraExprRewrite(MoraExprExpand(model->equation[k].residual), OwnTermsRule, &component);
    const int order = OrderAlong(own, axis);

    if (order >= 2 && MoraExprFind(own, IsRateOf, &component))
      return order != 3 && order != 5 && !MoraExprFind(own, IsUnsmoothing, &component);
  }
  return false;
}

static bool IsPastOf(MoraExpr e, const void *component)
{
  return MoraIsDelayedField(e) && MoraTestComponent(e, component);
}

static bool ReadsPast(MoraModel model, PetscInt component)
{
  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (MoraExprFind(model->equation[k].residual, IsPastOf, &component)) return true;
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (MoraExprFind(model->condition[k].residual, IsPastOf, &component)) return true;
  return false;
}

/* Under a fractional derivative, the solution keeps a kink where it began as a point mass. */
static PetscErrorCode ExamineInitial(MoraModel model, PetscInt c)
{
  const MoraSnippet *source  = model->initial_source[c];
  MoraExpr           regular = model->initial[c];
  MoraMasses         masses  = {0};

  PetscFunctionBegin;
  PetscCall(MoraMassesSplit(&model->scope.arena, source, &regular, &masses));
  for (const MoraMass *mass = masses.item; mass < masses.item + masses.n; mass++) {
    struct MoraSource_ found;

    MoraRequireOf(!mass->at[MORA_T] && !MoraMassMoves(mass) && !model->steady, source,
                  "a point mass in 'initial' is the start of a problem in time, at a fixed place; "
                  "write delta(x - a)");
    MoraRequireOf(!ReadsPast(model, c), source,
                  "a point mass in the history of a delay is not supported; write a narrow "
                  "pulse, such as exp(-(x/w)^2)/(w*sqrt(pi))");
    for (int d = 0; d < model->scope.dim; d++)
      MoraRequireOf(!mass->at[d] || Diffuses(model, c, d), source,
                    "without diffusion of %s, a point mass in 'initial' never becomes a smooth "
                    "function; write a narrow pulse, such as exp(-(x/w)^2)/(w*sqrt(pi))",
                    model->names[c]);
    PetscCall(Locate(model, source, mass, &found));
    if (model->scope.met_memory) PetscCall(Keep(model, found));
    model->unbounded = model->starts_as_mass = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireNone(MoraExpr e, const MoraSnippet *source, const char *remedy)
{
  PetscFunctionBegin;
  MoraRequireOf(!MoraExprFind(e, MoraTestDelta, NULL), source,
                "delta may stand in an equation or in 'initial' only; %s", remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelFindMasses(MoraModel model)
{
  PetscFunctionBegin;
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    PetscCall(RequireNone(q->residual, q->source,
                          "write a flux that is concentrated as a source on the side"));
  for (const MoraQuantity *m = model->monitor; m < model->monitor + model->nmonitors; m++)
    PetscCall(RequireNone(m->value, &m->source, "write a value at a place as u(a)"));
  for (PetscInt c = 0; c < model->ncomponents; c++) {
    if (model->exact)
      PetscCall(RequireNone(model->exact[c], model->exact_source[c], "write a function here"));
    PetscCall(ExamineEquation(model, &model->equation[c]));
    if (model->initial_source) PetscCall(ExamineInitial(model, c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsOfOrder(MoraExpr e, const void *context)
{
  const Order *top = context;

  return MoraIsLocalField(e) && e->order[top->axis] == top->order;
}

static int AxisOf(const MoraMass *mass)
{
  return mass->at[MORA_X] ? MORA_X : mass->at[MORA_Y] ? MORA_Y : MORA_Z;
}

/* The weight of the point mass that `exact` brings to the highest derivatives of an equation: the
   jump of their flux. */
static PetscErrorCode FindKink(MoraModel model, MoraExpr regular, const MoraMass *mass,
                               MoraExpr *jump)
{
  const int   d      = AxisOf(mass);
  const Order top    = {d, OrderAlong(regular, d)};
  MoraExprSet fields = {0};
  MoraExpr    flux = MoraConstant(regular->pool, 0), after = mass->at[d];

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&model->scope.arena, regular, IsOfOrder, &top, &fields));
  for (PetscInt k = 0; k < fields.n; k++)
    flux = MoraAdd(flux, MoraMul(MoraExprPartial(regular, fields.item[k]),
                                 MoraFieldDerive(fields.item[k], d, -1)));
  flux            = MoraExprInsert(flux, model->exact);
  MoraExpr before = after, lower = MoraSidePosition(&model->scope, 2 * d),
           upper = MoraSidePosition(&model->scope, 2 * d + 1);

  if (model->periodic[d] && (after == lower || after == upper)) before = upper, after = lower;
  *jump =
      MoraSub(Beside(&model->scope, flux, d, after, 1), Beside(&model->scope, flux, d, before, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsSimple(const MoraMass *mass)
{
  return MoraMassCodimension(mass) == 1 && !mass->test[AxisOf(mass)];
}

static bool IsFirstAtItsPlace(const MoraMasses *masses, const MoraMass *mass)
{
  for (const MoraMass *other = masses->item; other < mass; other++)
    if (!memcmp(other->at, mass->at, sizeof(mass->at))) return false;
  return true;
}

PetscErrorCode MoraModelManufactureMasses(MoraModel model)
{
  PetscFunctionBegin;
  for (MoraEquation *q = model->equation; q < model->equation + model->ncomponents; q++) {
    MoraExpr   regular = q->residual, jump;
    MoraMasses masses  = {0};

    PetscCall(MoraMassesSplit(&model->scope.arena, q->source, &regular, &(MoraMasses){0}));
    for (PetscInt k = 0; k < model->nsources; k++) { /* they may have cancelled in the residual */
      if (model->source[k].source != q->source) continue;
      PetscCall(MoraArenaGrow(&model->scope.arena, masses.n, &masses.item));
      masses.item[masses.n++] = model->source[k].mass;
    }
    for (const MoraMass *mass = masses.item; mass < masses.item + masses.n; mass++) {
      const int d = AxisOf(mass);

      MoraRequireOf(IsSimple(mass), q->source,
                    "'manufacture' does not find the strength of a dipole, or of a point mass in a "
                    "box; leave it out");
      if (!IsFirstAtItsPlace(&masses, mass)) continue;
      PetscCall(FindKink(model, regular, mass, &jump));
      q->residual = MoraSub(
          q->residual, MoraMul(jump, MoraDelta(MoraSub(MoraVariable(jump->pool, d), mass->at[d]))));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMassesFindDefects(MoraModel model, const MoraEquation *equation,
                                     MoraExprSet *defects)
{
  MoraExpr   regular = equation->residual, defect;
  MoraMasses masses  = {0};

  PetscFunctionBegin;
  PetscCall(MoraMassesSplit(&model->scope.arena, equation->source, &regular, &masses));
  for (const MoraMass *mass = masses.item, *end = mass + masses.n; mass < end; mass++) {
    if (!IsSimple(mass) || !IsFirstAtItsPlace(&masses, mass)) continue;
    const int d = AxisOf(mass);

    PetscCall(FindKink(model, regular, mass, &defect));
    for (const MoraMass *other = mass; other < end; other++)
      if (IsSimple(other) && other->at[d] == mass->at[d])
        defect = MoraAdd(defect,
                         MoraExprAt(MoraExprInsert(other->weight, model->exact), d, mass->at[d]));
    PetscCall(MoraExprSetAdd(&model->scope.arena, defects, defect, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraModelHasPointSource(MoraModel model)
{
  for (PetscInt k = 0; k < model->nsources; k++)
    if (model->source[k].codimension > 1) return true;
  return false;
}

PetscReal MoraSourceDistance(MoraModel model, const struct MoraSource_ *source, int axis,
                             PetscReal x)
{
  const PetscReal length = model->scope.upper[axis] - model->scope.lower[axis];
  const PetscReal apart  = fabs(x - source->at[axis]) / length;

  return (model->periodic[axis] && apart > 0.5 ? 1 - apart : apart) / MORA_SOURCE_REACH;
}

bool MoraModelNearPointSource(MoraModel model, const PetscReal x[3])
{
  for (const struct MoraSource_ *s = model->source; s < model->source + model->nsources; s++) {
    bool near = s->codimension > 1 && !s->moves;

    for (int d = 0; d < model->scope.dim; d++)
      near = near && !(MoraSourceDistance(model, s, d, x[d]) >= 1);
    if (near) return true;
  }
  return false;
}

static MoraExpr IsWithinReach(MoraModel model, int axis, MoraExpr at)
{
  const PetscReal length = model->scope.upper[axis] - model->scope.lower[axis];
  MoraExpr        apart  = MoraSub(MoraVariable(at->pool, axis), at);

  if (!model->periodic[axis])
    return MoraLess(MoraCall(MORA_ABS, apart), MoraConstant(at->pool, MORA_SOURCE_REACH * length));
  return MoraLess(MoraConstant(at->pool, cos(2 * PETSC_PI * MORA_SOURCE_REACH)),
                  MoraCall(MORA_COS, MoraScale(2 * PETSC_PI / length, apart)));
}

MoraExpr MoraModelAwayFromSources(MoraModel model, MoraExpr e)
{
  for (const struct MoraSource_ *s = model->source; s < model->source + model->nsources; s++) {
    MoraExpr near = MoraConstant(e->pool, 1);

    for (int d = 0; d < model->scope.dim; d++)
      if (s->mass.at[d]) near = MoraMul(near, IsWithinReach(model, d, s->mass.at[d]));
    if (s->codimension > 1) e = MoraIf(near, MoraConstant(e->pool, 0), e);
  }
  return e;
}
