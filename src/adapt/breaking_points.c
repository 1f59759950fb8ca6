/* Error control near breaking points, the times at which a solution is not smooth.

   When a boundary value jumps, or `initial` does not fit it, no mesh and step can follow the
   solution at first. The error stays near the jump, and decays. So errors do not count until a
   settling time after the jump. Most delays smooth a jump as they repeat it; one under a second
   derivative or a rate, or in a boundary condition, does not. */
#include "time/breaking_points.h"
#include "adapt/control.h"
#include "form/orders.h"
#include "formula/program.h"

#include <float.h>

/* Through how many delays a breaking point is followed. */
enum {
  SMOOTHED_DEPTH = 2,  /* then it is mild enough for the control of the step size */
  LASTING_DEPTH  = 400 /* where delays do not smooth it: as far as the list of their sums goes */
};
enum { MOST_BREAKING_POINTS = 20000 }; /* further ones are left to the control of the step size */

/* A jump of the data below this share of the tolerance is no jump of the solution. */
static const PetscReal NEGLIGIBLE_JUMP = 0.01;

/* A slope that is mended within a layer of this share of the axis costs few elements. */
static const PetscReal LAYER_SHARE = 1e-3;

/* Nothing checks the errors that are made before they count, and a box relies on their fading. */
static const PetscReal SETTLING_MARGIN = 3;

/* The time in which errors do not count is at most a hundredth of the whole after each jump, and a
   tenth after all together. It ends before the next output; without -at_t there are ten. */
enum { SETTLING_PARTS = 100, ALL_SETTLING_PARTS = 10 };
/* An output this near a jump, relative to its time, is meant to be at the jump and not after it. */
static const PetscReal AT_JUMP = 1e-9;
/* An output at the end of the settling time counts, in spite of rounding errors in its age. */
static const PetscReal SETTLING_SLACK = 1e-6;

static bool IsDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (MoraFieldOrder(e) || e->order[MORA_T]);
}

static bool IsDelayed(MoraExpr e, const void *least_order)
{
  return MoraIsDelayedField(e) &&
         (MoraFieldOrder(e) >= *(const int *)least_order || e->order[MORA_T]);
}

/* A formula at time t, at one point of a side or of the interior. The point divides the other axes
   in the golden ratio, so that no symmetry puts a zero there. */
static PetscErrorCode Sample(MoraModel model, MoraExpr f, int side, PetscReal t, PetscReal *value)
{
  const MoraScope *scope = &model->scope;
  PetscReal        at[4] = {[MORA_T] = t};

  PetscFunctionBegin;
  for (int d = 0; d < scope->dim; d++) at[d] = 0.618 * scope->lower[d] + 0.382 * scope->upper[d];
  if (side != MORA_INTERIOR) at[side / 2] = (side % 2 ? scope->upper : scope->lower)[side / 2];
  PetscCall(MoraExprEvaluate(f, 1, (const PetscReal *[]){&at[0], &at[1], &at[2], &at[3]}, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A change of component k within the local tolerance, near a side. */
static MoraExpr Nudge(MoraControl c, PetscInt k, int side)
{
  const MoraScope *scope = &c->model->scope;
  const int        d     = side / 2;
  MoraExpr         shape = MoraConstant(scope->pool, 1);

  if (MoraControlAdaptsBox(c) && side != MORA_INTERIOR) {
    const PetscReal outward =
        (side % 2 ? 1 : -1) / (LAYER_SHARE * (scope->upper[d] - scope->lower[d]));
    MoraExpr end = MoraConstant(scope->pool, (side % 2 ? scope->upper : scope->lower)[d]);

    shape = MoraAdd(shape, MoraScale(outward, MoraSub(MoraVariable(scope->pool, d), end)));
  }
  return MoraScale(c->state.space_tolerance * c->unknowns.scale[k], shape);
}

/* Does `initial` miss a condition by more than a change within the local tolerance makes up for? */
static PetscErrorCode Misses(MoraControl c, const MoraEquation *q, bool *misses)
{
  MoraModel model = c->model;
  MoraExpr *changed;
  PetscReal mismatch, other, reach = 0;

  PetscFunctionBegin;
  PetscCall(Sample(model, MoraExprInsert(q->residual, model->initial), q->side, 0, &mismatch));
  PetscCall(PetscMalloc1(model->ncomponents, &changed));
  PetscCall(PetscArraycpy(changed, model->initial, model->ncomponents));
  for (PetscInt k = 0; k < model->ncomponents && mismatch != 0; k++) {
    if (!MoraExprFind(q->residual, MoraTestComponent, &k)) continue;
    changed[k] = MoraAdd(changed[k], Nudge(c, k, q->side));
    PetscCall(Sample(model, MoraExprInsert(q->residual, changed), q->side, 0, &other));
    changed[k] = model->initial[k];
    reach += fabs(other - mismatch);
  }
  PetscCall(PetscFree(changed));
  if (fabs(mismatch) > reach) *misses = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraInitialJumps(MoraModel model)
{
  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (MoraExprFind(model->initial[k], MoraTestJump, &(uint64_t){MORA_SPACE})) return true;
  return false;
}

/* A mesh on an interval finds a jump by refining towards it. It also follows the weaker layer that
   a missed slope causes, which a box cannot afford. */
PetscErrorCode MoraControlStartsRough(MoraControl c, bool *rough)
{
  MoraModel  model = c->model;
  const bool box   = MoraControlAdaptsBox(c);

  PetscFunctionBegin;
  *rough = model->starts_as_mass || (box && model->nsources) ||
           ((box || c->space != MORA_MOVING) && MoraInitialJumps(model));
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    if (!MoraExprFind(q->residual, box ? MoraTestRate : IsDerivative, NULL) &&
        MoraExprSpaceOrder(q->residual) < 2 && !MoraRaysCarry(&c->rays, q->residual))
      PetscCall(Misses(c, q, rough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr ShrinkRule(MoraWalk walk, MoraExpr e, const void *size)
{
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  return MoraScale(*(const PetscReal *)size, MoraGenericValue(e));
}

/* How far the formula jumps just after t, with unknowns of some size; and its largest value. */
static PetscErrorCode SampleJump(MoraControl c, MoraExpr f, int side, PetscReal t, PetscReal size,
                                 PetscReal *jump, PetscReal *largest)
{
  const PetscReal times[] = {t, nextafter(t, INFINITY), t / 2, (t + c->settings.end) / 2};
  PetscReal       values[MORA_LENGTH(times)];

  PetscFunctionBegin;
  f        = MoraExprStandIn(MoraExprRewrite(f, ShrinkRule, &size));
  *largest = 0;
  for (PetscInt k = 0; k < MORA_LENGTH(times); k++) {
    PetscCall(Sample(c->model, f, side, times[k], &values[k]));
    *largest = fmax(*largest, fabs(values[k]));
  }
  *jump = fabs(values[1] - values[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Do the conditions on values, or the equations without a rate, jump just after t? Unknowns of size
   1 show a jump in a coefficient, and those of size 0 one in a source, however small its units. */
static PetscErrorCode MeasureJump(MoraControl c, PetscReal t, bool *jumps)
{
  MoraModel model = c->model;

  PetscFunctionBegin;
  *jumps = false;
  for (PetscInt k = 0; k < model->nedges && model->scope.dim; k++)
    if (model->edge[k] == t) *jumps = true; /* an impulse need not fit the conditions */
  for (PetscInt k = 0; k < model->nconditions + model->ncomponents; k++) {
    const bool          inner = k >= model->nconditions;
    const MoraEquation *q = inner ? &model->equation[k - model->nconditions] : &model->condition[k];
    MoraExpr            f = MoraExprExpand(q->residual);
    PetscReal           jump, largest;

    if (MoraExprFind(f, inner ? MoraTestRate : IsDerivative, NULL)) continue;
    if (!inner && MoraRaysCarry(&c->rays, f)) continue;
    for (int size = 0; size < 2; size++) {
      PetscCall(SampleJump(c, f, inner ? MORA_INTERIOR : q->side, t, size, &jump, &largest));
      if (jump > NEGLIGIBLE_JUMP * c->tolerance * fmin(largest, 1)) *jumps = true;
      if (isfinite(jump)) c->jump = fmax(c->jump, jump);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does a delay repeat a jump without smoothing it? */
static bool RepeatsJumps(MoraModel model)
{
  static const int any = 0, second = 2;

  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (MoraExprFind(MoraExprExpand(model->equation[k].residual), IsDelayed, &second)) return true;
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (MoraExprFind(model->condition[k].residual, IsDelayed, &any)) return true;
  return false;
}

static bool MayJump(const MoraBreakingPoint *point)
{
  return point->jumps || point->from_start;
}

/* Adds a breaking point, and those to which the delays carry it. The run itself stops at the
   smoothed ones that stem from the start. */
static PetscErrorCode Add(MoraControl c, MoraBreakingPoint first, bool repeats)
{
  const PetscInt smoothed = first.from_start ? 0 : SMOOTHED_DEPTH;
  const PetscInt depth    = repeats && MayJump(&first) ? LASTING_DEPTH : smoothed;
  PetscReal     *later;
  PetscInt       n;

  PetscFunctionBegin;
  PetscCall(MoraBreakingPointsFind((*c->run)->form, depth, first.t, c->settings.end, &n, &later));
  for (PetscInt k = 0; k < n && c->nbreaking < MOST_BREAKING_POINTS; k++) {
    MoraBreakingPoint point = first;

    if (k) point.t = later[k - 1];
    if (k && !repeats) point.jumps = false;
    PetscCall(MoraArenaGrow(&c->arena, c->nbreaking, &c->breaking));
    c->breaking[c->nbreaking++] = point;
  }
  PetscCall(PetscFree(later));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Earlier(const void *a, const void *b)
{
  const PetscReal s = ((const MoraBreakingPoint *)a)->t, t = ((const MoraBreakingPoint *)b)->t;

  return (s > t) - (s < t);
}

static void ChooseSettling(MoraControl c)
{
  const MoraSettings *s     = &c->settings;
  PetscInt            count = 0;

  c->settled = s->end / SETTLING_PARTS;
  for (const MoraBreakingPoint *m = c->breaking; m < c->breaking + c->nbreaking; m++) {
    if (!MayJump(m)) continue;
    c->settled = fmin(c->settled, s->end / (ALL_SETTLING_PARTS * ++count));
    for (PetscInt k = 0; k < (s->noutputs ? s->noutputs : MORA_USUAL_OUTPUTS); k++) {
      const PetscReal age =
          (s->noutputs ? s->outputs[k] : s->end * (k + 1) / MORA_USUAL_OUTPUTS) - m->t;

      if (age > AT_JUMP * m->t) c->settled = fmin(c->settled, age);
    }
  }
}

/* The solution may share a brief pulse of the data, and the delays bring that back. */
static PetscErrorCode RepeatPulses(MoraControl c, bool repeats)
{
  PetscReal *later;
  PetscInt   n;

  PetscFunctionBegin;
  PetscCall(MoraBreakingPointsFind((*c->run)->form, repeats ? LASTING_DEPTH : SMOOTHED_DEPTH, 0,
                                   c->settings.end, &n, &later));
  PetscCall(MoraSurveyRepeatPulses(&c->survey, n - 1, later));
  PetscCall(PetscFree(later));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlFindBreakingPoints(MoraControl c)
{
  MoraModel        model    = c->model;
  const bool       repeats  = RepeatsJumps(model);
  const PetscReal *switches = c->survey.along[MORA_T].jump;

  PetscFunctionBegin;
  PetscCall(Add(c, (MoraBreakingPoint){.from_start = true}, repeats));
  PetscCall(RepeatPulses(c, repeats));
  for (PetscInt k = 0; k < c->survey.along[MORA_T].njumps; k++) {
    MoraBreakingPoint point = {.t = switches[k]};

    PetscCall(MeasureJump(c, point.t, &point.jumps));
    PetscCall(Add(c, point, repeats));
  }
  qsort(c->breaking, (size_t)c->nbreaking, sizeof(*c->breaking), Earlier);
  ChooseSettling(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of breaking points before t. */
static PetscInt CountBefore(MoraControl c, PetscReal t)
{
  PetscInt low = 0, high = c->nbreaking;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (c->breaking[middle].t < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

static bool Jumps(MoraControl c, const MoraBreakingPoint *point)
{
  return point->jumps || (point->from_start && c->state.rough);
}

PetscInt MoraControlCountJumps(MoraControl c)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < c->nbreaking; k++) count += Jumps(c, &c->breaking[k]);
  return count;
}

/* A time that is later than t by more than rounding. */
static PetscReal After(PetscReal t)
{
  return t * (1 + MORA_SAME_TIME) + DBL_MIN;
}

PetscReal MoraControlAge(MoraControl c, PetscReal t)
{
  for (PetscInt k = CountBefore(c, After(t)) - 1; k >= 0 && t - c->breaking[k].t < c->settled; k--)
    if (Jumps(c, &c->breaking[k])) return fmax(t - c->breaking[k].t, 0);
  return INFINITY;
}

bool MoraControlCounts(MoraControl c, PetscReal t)
{
  /* The state at a jump is still that from before it. */
  const PetscReal just_before = t * (1 - 2 * MORA_SAME_TIME);

  for (PetscInt k = 0; k < c->model->nedges; k += 2) /* an impulse has no inside */
    if (c->model->edge[k] < t && t < c->model->edge[k + 1]) return false;
  return MoraControlAge(c, just_before) >= c->settled * (1 - SETTLING_SLACK);
}

/* An error made at a small age has shrunk at least in proportion by the settling time. Most shrink
   far faster, since they oscillate. A box, where thin elements are dear, relies on that. */
static PetscReal Fading(MoraControl c)
{
  return MoraControlAdaptsBox(c) ? 2 : 1;
}

/* A linear equation keeps the moments of a point mass. But what a term like u² does to it is
   lasting, and in proportion to its width. */
static PetscReal FirstFading(MoraControl c)
{
  if (MoraControlAdaptsBox(c) || !c->model->unbounded) return Fading(c);
  return (*c->run)->form->linear || !c->model->starts_as_mass ? 2 : 0.5;
}

/* Whatever its error, it has faded to the tolerance. */
PetscReal MoraControlFirstAge(MoraControl c)
{
  return fmax(pow(c->state.time_tolerance, 1 / FirstFading(c)), PETSC_MACHINE_EPSILON) * c->settled;
}

PetscReal MoraControlRelaxed(MoraControl c, PetscReal tolerance, PetscReal from, PetscReal to)
{
  const PetscReal age = MoraControlAge(c, from) + (to - from);

  if (age < c->settled && MoraControlAdaptsBox(c)) tolerance /= SETTLING_MARGIN;
  return age < c->settled ? fmin(tolerance * pow(c->settled / age, Fading(c)), 1) : tolerance;
}

PetscReal MoraControlNextStop(MoraControl c, PetscReal t, PetscReal limit)
{
  for (PetscInt k = CountBefore(c, After(t)); k < c->nbreaking && After(c->breaking[k].t) < limit;
       k++)
    if (!c->breaking[k].from_start || c->state.rough) return c->breaking[k].t;
  return limit;
}
