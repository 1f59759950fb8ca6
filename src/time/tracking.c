/* Locates breaking points as a run goes. */
#include "time/tracking.h"

/* Beyond the first number of points, only jumps up to the second derivative are followed; beyond
   the second, none. The rest is left to the control of the step size. */
enum { MANY_POINTS = 400, ROUGH_ORDER = 2, MOST_POINTS = 100000 };
enum { SAMPLES = 16 };                    /* of θ, between which a crossing is sought */
static const PetscReal SAME_TIME = 1e-12; /* relative */
static const PetscReal FORESIGHT = 4.25;  /* in steps, so that the last few can share the way */

struct MoraTracker_ {
  MoraTracking given;
  MoraArena    arena;
  PetscInt     npoints, nlags, taken; /* `taken` of the switches are among the points */
  PetscReal   *point;                 /* ascending */
  PetscInt    *order;                 /* of the lowest derivative that may jump at each */
  PetscInt    *passed;                /* by lag: the number of points up to its time */
  /* The latest step that was reviewed, without its values, and by lag θ at its nodes. */
  MoraStep step;
  PetscReal (*theta)[MORA_MAX_NODES];
};

static PetscErrorCode AddPoint(MoraTracker k, PetscReal t, PetscInt order)
{
  const PetscInt last = k->npoints - 1;

  PetscFunctionBegin;
  if (last >= 0 && t - k->point[last] <= SAME_TIME * t) {
    k->order[last] = PetscMin(k->order[last], order);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (order > k->given.order || k->npoints >= (order > ROUGH_ORDER ? MANY_POINTS : MOST_POINTS))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&k->arena, k->npoints, &k->point));
  PetscCall(MoraArenaGrow(&k->arena, k->npoints, &k->order));
  k->point[k->npoints]   = t;
  k->order[k->npoints++] = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTrackerCreate(MoraPast past, MoraTracking tracking, MoraTracker *tracker)
{
  PetscInt       n;
  const MoraLag *lag    = MoraPastGetLags(past, &n);
  bool           needed = false;

  PetscFunctionBegin;
  *tracker = NULL;
  for (PetscInt j = 0; j < n; j++) needed = needed || lag[j].rate || isnan(lag[j].delay);
  if (!needed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(tracker));
  MoraTracker k = *tracker;

  *k = (struct MoraTracker_){.given = tracking, .nlags = n};
  PetscCall(MoraArenaNew(&k->arena, n, &k->passed));
  PetscCall(MoraArenaNew(&k->arena, n, &k->theta));
  PetscCall(AddPoint(k, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTrackerDestroy(MoraTracker *tracker)
{
  PetscFunctionBegin;
  if (*tracker) PetscCall(MoraArenaDestroy(&(*tracker)->arena));
  PetscCall(PetscFree(*tracker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search for the next crossing of one lag, by a step of size dt from t. */
typedef struct {
  MoraTracker    tracker;
  const MoraLag *lag;
  PetscInt       index;
  PetscReal      t, dt;
} Search;

/* 1 if θ(t) has crossed the next point above, -1 if that below, and else 0. */
static PetscErrorCode FindSide(const Search *s, PetscReal t, int *side)
{
  MoraTracker     k      = s->tracker;
  const MoraStep *step   = &k->step;
  const PetscInt  passed = k->passed[s->index];
  PetscReal       theta = 0, weight[MORA_MAX_NODES] = {1};

  PetscFunctionBegin;
  if (s->lag->kind == MORA_LAG_KNOWN) PetscCall(MoraLagEvaluate(s->lag, t, &theta));
  else {
    if (step->n > 1)
      MoraLagrange(step->n, step->node, (t - step->start) / (step->end - step->start), weight);
    /* In differences, so that a θ that rests on a point stays exactly there. */
    for (PetscInt j = 1; j < step->n; j++)
      theta += weight[j] * (k->theta[s->index][j] - k->theta[s->index][0]);
    theta += k->theta[s->index][0];
  }
  *side = passed < k->npoints && theta >= k->point[passed] ? 1
          : passed && theta < k->point[passed - 1]         ? -1
                                                           : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order of the jump in what a lag reads at the next point on one side. */
static PetscInt OrderBeside(const Search *s, int side)
{
  const PetscInt point = s->tracker->passed[s->index] - (side < 0);

  return PetscMax(s->tracker->order[point] - s->lag->rate, 0);
}

/* By how much a step may miss a crossing. A miss of δ at a jump of order p costs δ^(p + 1). */
static PetscReal Slack(const Search *s, int side)
{
  const PetscReal rounding = SAME_TIME * (s->t + s->dt);

  if (s->lag->kind == MORA_LAG_KNOWN) return rounding;
  return fmax(rounding, s->dt * pow(s->tracker->given.accuracy, 1.0 / (OrderBeside(s, side) + 1)));
}

static PetscErrorCode Bisect(const Search *s, PetscReal inside, PetscReal *outside)
{
  PetscFunctionBegin;
  for (PetscReal middle; (middle = (inside + *outside) / 2) > inside && middle < *outside;) {
    int side;

    PetscCall(FindSide(s, middle, &side));
    *(side ? outside : &inside) = middle;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first crossing up to `reach`, which is t itself if it is within the slack; and its side, or 0
   if there is none. */
static PetscErrorCode FindCrossing(const Search *s, PetscReal reach, PetscReal *crossing, int *side)
{
  const int samples = isnan(s->lag->delay) ? SAMPLES : 1;
  PetscReal before  = s->t;

  PetscFunctionBegin;
  *side = 0;
  if (s->lag->kind == MORA_LAG_UNTRACKED) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 1; i <= samples && !*side; i++) {
    *crossing = s->t + (reach - s->t) * i / samples;
    PetscCall(FindSide(s, *crossing, side));
    if (!*side) before = *crossing;
  }
  if (!*side) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal soon = s->t + Slack(s, *side);
  int             early;

  PetscCall(FindSide(s, fmin(soon, *crossing), &early));
  if (early == *side && before <= soon) *crossing = s->t;
  else PetscCall(Bisect(s, fmax(before, fmin(soon, *crossing)), crossing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rate takes up a jump one order higher. */
static PetscErrorCode Cross(const Search *s, int side, bool *jumps)
{
  MoraTracker    k     = s->tracker;
  const PetscInt order = OrderBeside(s, side) + k->given.smooths;

  PetscFunctionBegin;
  k->passed[s->index] += side;
  if (!order && s->t > 0) *jumps = true;
  PetscCall(AddPoint(k, s->t, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A polynomial is carried forward by no more than its own step. */
static PetscReal Reach(const Search *s, PetscReal limit)
{
  const MoraStep *step = &s->tracker->step;

  limit = fmin(limit, s->t + FORESIGHT * s->dt);
  if (s->lag->kind == MORA_LAG_KNOWN || step->n == 1) return limit;
  return fmin(limit, step->start < s->t ? 2 * step->end - step->start : step->end);
}

static MoraInterval Window(const Search *s)
{
  MoraTracker    k      = s->tracker;
  const PetscInt passed = k->passed[s->index];
  MoraInterval   window = MORA_WHOLE_LINE;

  if (s->lag->kind == MORA_LAG_UNTRACKED) return window;
  if (passed && !OrderBeside(s, -1)) window.lower = k->point[passed - 1];
  if (passed < k->npoints && !OrderBeside(s, 1)) window.upper = k->point[passed];
  return window;
}

/* A crossing at t adds a point there, which a delay that vanishes crosses in turn. So the lags are
   gone through until none crosses; each keeps to one direction, so that this ends. */
PetscErrorCode MoraTrackerPrepare(MoraTracker k, MoraPast past, PetscReal t, PetscReal dt,
                                  bool confine, PetscReal *limit, bool *jumps)
{
  const PetscReal given = *limit;
  MoraLag        *lag   = MoraPastGetLags(past, &k->nlags);

  PetscFunctionBegin;
  *jumps = false;
  while (k->taken < k->given.nswitches && k->given.switches[k->taken] <= t * (1 + SAME_TIME))
    PetscCall(AddPoint(k, k->given.switches[k->taken++], 0));
  for (PetscInt before = -1; before < k->npoints;) {
    before = k->npoints;
    *limit = given;
    for (PetscInt j = 0; j < k->nlags; j++) {
      const Search s = {k, &lag[j], j, t, fmin(dt, given - t)};
      PetscReal    crossing;
      int          side;

      for (int direction = 0;; direction = side) {
        PetscCall(FindCrossing(&s, Reach(&s, given), &crossing, &side));
        if (!side || crossing > t || side == -direction) break;
        PetscCall(Cross(&s, side, jumps));
      }
      if (side && crossing > t && crossing < *limit - Slack(&s, side)) *limit = crossing;
      lag[j].window = confine ? Window(&s) : MORA_WHOLE_LINE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lag on a side is seen by some of the ranks only. */
static PetscErrorCode Observe(MoraTracker k, MoraSystem system, MoraLag lag[], const MoraStep *step)
{
  Vec F, rate;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(system->layout.dm, &F));
  PetscCall(DMGetGlobalVector(system->layout.dm, &rate));
  PetscCall(VecZeroEntries(F));
  PetscErrorCode code = PETSC_SUCCESS;

  for (PetscInt node = 0; !code && node < step->n; node++) {
    const PetscReal t = step->start + step->node[node] * (step->end - step->start);

    for (PetscInt j = 0; j < k->nlags; j++) lag[j].seen = -INFINITY;
    if (step->n > 1) PetscCall(MoraStepEvaluateRate(step, t, rate));
    code = MoraSystemAddResidual(system, MORA_ALL_ROWS, t, step->value[node],
                                 step->n > 1 ? rate : NULL, 1, F);
    for (PetscInt j = 0; j < k->nlags; j++) k->theta[j][node] = lag[j].seen;
  }
  PetscCall(DMRestoreGlobalVector(system->layout.dm, &rate));
  PetscCall(DMRestoreGlobalVector(system->layout.dm, &F));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, k->theta, (PetscMPIInt)k->nlags * MORA_MAX_NODES,
                             MPIU_REAL, MPI_MAX, system->layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTrackerReview(MoraTracker k, MoraSystem system, MoraPast past, bool *passed)
{
  const MoraStep *step = MoraHistoryTrial(system->history);
  MoraLag        *lag  = MoraPastGetLags(past, &k->nlags);

  PetscFunctionBegin;
  *passed = false;
  k->step = (MoraStep){.start = step->start, .end = step->end, .n = step->n};
  PetscCall(PetscArraycpy(k->step.node, step->node, step->n));
  if (MoraPastGetAnswers(past)) PetscCall(Observe(k, system, lag, step));
  for (PetscInt j = 0; j < k->nlags && step->n > 1; j++) {
    const Search s = {k, &lag[j], j, step->start, step->end - step->start};
    PetscReal    crossing;
    int          side;

    PetscCall(FindCrossing(&s, step->end, &crossing, &side));
    if (side && crossing < step->end - Slack(&s, side)) *passed = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepPoints(MoraTracker k, MoraCheckpoint c)
{
  PetscInt n = k->npoints;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointIntegers(c, "count", 1, &n));
  MoraRequire(n >= k->npoints && n <= MOST_POINTS, "'%s' is damaged", c->path);
  for (; k->npoints < n; k->npoints++) {
    PetscCall(MoraArenaGrow(&k->arena, k->npoints, &k->point));
    PetscCall(MoraArenaGrow(&k->arena, k->npoints, &k->order));
  }
  PetscCall(MoraCheckpointReals(c, "times", n, k->point));
  PetscCall(MoraCheckpointIntegers(c, "orders", n, k->order));
  PetscCall(MoraCheckpointIntegers(c, "passed", k->nlags, k->passed));
  PetscCall(MoraCheckpointIntegers(c, "switches", 1, &k->taken));
  for (PetscInt j = 0; j < k->nlags; j++)
    MoraRequire(k->passed[j] >= 0 && k->passed[j] <= n && k->taken >= 0, "'%s' is damaged",
                c->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTrackerKeep(MoraTracker k, MoraCheckpoint c)
{
  PetscFunctionBegin;
  MoraCheckpointEnter(c, "breaking_points");
  PetscCall(KeepPoints(k, c));
  PetscCall(MoraCheckpointReals(c, "start", 1, &k->step.start));
  PetscCall(MoraCheckpointReals(c, "end", 1, &k->step.end));
  PetscCall(MoraCheckpointIntegers(c, "nnodes", 1, &k->step.n));
  MoraRequire(k->step.n >= 1 && k->step.n <= MORA_MAX_NODES, "'%s' is damaged", c->path);
  PetscCall(MoraCheckpointReals(c, "nodes", k->step.n, k->step.node));
  PetscCall(MoraCheckpointReals(c, "delayed", k->nlags * MORA_MAX_NODES, k->theta[0]));
  MoraCheckpointLeave(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}
