/* Error control for a problem in time: one step of the run and of its companion. */
#include "adapt/rough_waves.h"

/* Limits on an adaptive step. */
static const PetscReal LONGEST_STEP     = 0.125; /* of the time; a longer one may pass by chance */
static const PetscReal STEP_PER_AGE     = 4;     /* after a jump, its age is the scale of time */
static const PetscReal SHORTEST_STEP    = 1e-11; /* of t, well above MORA_SAME_TIME */
static const PetscReal LEAST_STEP_ERROR = 1e-15; /* a smaller one would be lost in rounding */
static const PetscReal ANY_ERROR = 10; /* times the solution and the jump: no step fails this */
/* The run is stuck if it takes so many tiny steps in a row, relative to t, on an element as tiny.
 */
static const PetscReal TINY_STEP = 1e-9;
enum { MOST_TINY_STEPS = 30 };

/* A step is repeated on a new mesh until that resolves it. Each repetition is a pass. */
enum {
  JUMP_PASSES = 10,    /* spent on the first step after a jump, which no mesh resolves fully */
  MASS_PASSES = 40,    /* the same on an interval after a point mass, which the step makes a kink */
  MOST_OBJECTIONS = 3, /* of the companion, to the error of one step */
  MOST_PASSES     = 60 /* enough to reach the thinnest element that rounding allows */
};

enum { COARSENING_INTERVAL = 8 }; /* steps between two searches for a coarser mesh */

/* A mesh should last between these numbers of steps. A gentler slope lengthens its fine part, so
   that a front stays on it longer; the gentlest takes ten times the elements of the steepest. */
enum { SHORT_LIFE = 12, LONG_LIFE = 40 };
static const PetscReal GENTLER = 0.8, STEEPER = 1.5, GENTLEST = 0.03;

/* At the start, unknowns of index 2 come from differences, whose rounding errors no mesh resolves.
 */
static const PetscReal HIDDEN_NOISE = 1e-7;

/* Equal steps that Mora chose may simply be too long for Newton's method. */
enum { MOST_RETRIES = 2, RETRY_CUT = 8 };

static bool IsAtJump(MoraControl c, MoraRun run)
{
  return MoraControlAge(c, run->t) <= MORA_SAME_TIME * run->t;
}

/* On an interval the mesh has narrowed down a rough start, which so is no jump to the first step.
   A point mass is not narrowed down, since rounding errors would then change its mass. */
static bool IsAtJumpOfData(MoraControl c, MoraRun run)
{
  return (run->t > 0 || MoraControlAdaptsBox(c) || c->model->starts_as_mass) && IsAtJump(c, run);
}

static int JumpPasses(MoraControl c)
{
  return c->model->unbounded && c->model->scope.dim == 1 ? MASS_PASSES : JUMP_PASSES;
}

PetscErrorCode MoraControlLimitError(MoraControl c, MoraRun run, PetscReal dt, PetscReal share)
{
  const PetscReal local = share * c->state.time_tolerance / c->state.time_cut;
  const PetscReal tolerance =
      fmax(MoraControlRelaxed(c, local, run->t, run->t + dt), LEAST_STEP_ERROR);

  PetscFunctionBegin;
  PetscCall(IsAtJumpOfData(c, run)
                ? MoraToleranceImpose(&c->unknowns, ANY_ERROR, ANY_ERROR * c->jump, run->ts)
                : MoraToleranceImpose(&c->unknowns, tolerance, 0, run->ts));
  PetscCall(MoraBandsExcuseStep(&c->rays, run, dt));
  PetscCall(MoraSingularitiesExcuseStep(&c->singularities, run->space, run->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step after a jump is tiny and passes whatever its error; the next ones grow. */
PetscErrorCode MoraControlPrepareStep(MoraControl c, MoraRun run, PetscReal share)
{
  const PetscReal first = fmax(MoraControlFirstAge(c), SHORTEST_STEP * run->t);
  PetscReal       dt;

  PetscFunctionBegin;
  if (run->step < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTimeStep(run->ts, &dt));
  dt = fmin(dt, LONGEST_STEP * c->settings.end);
  dt = fmin(dt, fmax(STEP_PER_AGE * MoraControlAge(c, run->t), first));
  dt = MoraSurveyLimitStep(&c->survey, run->t, dt);
  dt = MoraControlLimitStrain(c, dt);
  dt = MoraBandsLimitStep(&c->rays, c->state.space_tolerance, run->t, dt);
  PetscCall(TSSetTimeStep(run->ts, dt));
  PetscCall(MoraControlLimitError(c, run, dt, share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the solution itself collapsed in space, as at a shock? A pulse in the data passes. */
static bool IsCollapsing(MoraControl c)
{
  const PetscReal t = (*c->run)->t, shortest = MOST_TINY_STEPS * TINY_STEP * t;
  const MoraAxis *axis = (*c->run)->space->axis;

  if (MoraSurveyLimitStep(&c->survey, t, shortest) < shortest) return false;
  for (PetscInt e = 0; e < axis->nelements; e++)
    if (MoraAxisWidth(axis, e) < TINY_STEP * fabs(axis->breaks[e])) return true;
  return false;
}

static PetscErrorCode WatchForCollapse(MoraControl c)
{
  MoraRun    run  = *c->run;
  const bool tiny = run->last_dt < TINY_STEP * run->t && MoraControlCounts(c, run->t);

  PetscFunctionBegin;
  c->tiny_steps = tiny && IsCollapsing(c) ? c->tiny_steps + 1 : 0;
  if (c->tiny_steps > MOST_TINY_STEPS && !run->status)
    PetscCall(MoraControlGiveUp(c, "the steps shrink to nothing"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries the run to a space, and gives up the reference to it. */
static PetscErrorCode MoveRunTo(MoraControl c, MoraSpace *space)
{
  MoraRun run = *c->run;

  PetscFunctionBegin;
  if (run->step >= 0) PetscCall(MoraControlCatchUp(c));
  run->smooth_start         = !c->state.rough;
  const PetscErrorCode code = MoraRunRemesh(run, *space);
  PetscCall(MoraSpaceDestroy(space));
  PetscCall(code);
  c->left_behind = run->step >= 0 && !c->state.unaccompanied;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchCompanion(MoraControl c)
{
  PetscFunctionBegin;
  if (c->left_behind) PetscCall(MoraControlAccompany(c));
  c->left_behind = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveTo(MoraControl c, MoraSpace *space)
{
  PetscFunctionBegin;
  PetscCall(MoveRunTo(c, space));
  PetscCall(FetchCompanion(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AdjustSlope(MoraControl c)
{
  MoraControlState *state = &c->state;
  const PetscInt    step = (*c->run)->step, life = step - state->last_remesh;

  if (life > LONG_LIFE || state->following)
    state->slope = fmin(STEEPER * state->slope, MORA_STEEPEST);
  else if (life > 0 && life < SHORT_LIFE) state->slope = fmax(GENTLER * state->slope, GENTLEST);
  state->last_remesh = PetscMax(step, 0);
}

/* Takes back a step that was too rough for its mesh, and moves to a better mesh. Several may be
   tried, so the companion waits for the last, unless its knots or its own mesh depend on this one.
 */
static PetscErrorCode Refine(MoraControl c, PetscReal tolerance, int pass)
{
  MoraRun   run   = *c->run;
  MoraSpace space = NULL;

  PetscFunctionBegin;
  AdjustSlope(c);
  PetscCall(MoraRunRetreat(run));
  if (c->state.following) { /* the errors go back with their elements */
    PetscCall(MoraSpaceDestroy(&c->roughness.space));
    c->roughness.space = MoraSpaceReference(run->space);
  }
  if (pass < MOST_PASSES)
    PetscCall(MoraControlRemesh(c, tolerance, MoraControlGrowth(c, pass),
                                MoraControlMostElements(c), &space));
  if (space && run->space->dim == 1 && !c->state.following) PetscCall(MoveRunTo(c, &space));
  else if (space) PetscCall(MoveTo(c, &space));
  else PetscCall(MoraControlGiveUp(c, "no mesh of a reasonable size resolves the solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The run's space, with its knots at rest. */
static PetscErrorCode CopySpace(MoraControl c, MoraSpace *space)
{
  const MoraSpaceShape shape = MoraSpaceGetShape((*c->run)->space);

  return MoraSpaceCreate(c->comm, &shape, space);
}

/* Sets out to follow the fronts, goes on, or brings the knots to rest where they are. */
static PetscErrorCode ChooseMotion(MoraControl c)
{
  MoraSpace space;

  PetscFunctionBegin;
  PetscCall(MoraControlChooseMotion(c));
  if (c->state.following || !(*c->run)->system->is.moving) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopySpace(c, &space));
  PetscCall(MoveTo(c, &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LocalSpaceTolerance(MoraControl c, PetscReal from, PetscReal to)
{
  return MoraControlRelaxed(c, fmax(c->state.space_tolerance / c->state.space_cut, MORA_TIGHTEST),
                            from, to);
}

/* After a step: moves to a far coarser mesh if one will do, and to another number of stages. */
static PetscErrorCode Economise(MoraControl c)
{
  MoraRun   run   = *c->run;
  MoraSpace space = NULL;
  bool      restaged;

  PetscFunctionBegin;
  if (IsAtJump(c, run)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlChooseStages(c, &restaged));
  if ((run->step - c->state.last_remesh) % COARSENING_INTERVAL == 0)
    PetscCall(MoraControlFindCoarserSpace(c, LocalSpaceTolerance(c, run->t, run->t), &space));
  if (!space && restaged) PetscCall(CopySpace(c, &space));
  if (space) PetscCall(MoveTo(c, &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh that cannot change during the run is enlarged for a new attempt. If it cannot follow the
   first steps, the start is taken to be rough. */
static PetscErrorCode Enlarge(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = *c->run;

  PetscFunctionBegin;
  if (run->step >= 0 && run->reached < c->settled) state->rough = true;
  if (state->cramped || !MoraControlCounts(c, run->reached)) PetscFunctionReturn(PETSC_SUCCESS);
  state->again   = MoraControlEnlarge(c);
  state->cramped = !state->again;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step after a jump of the data is resolved to half the digits. The error that a coarse
   mesh made of it would be as wide as an element, and slow to fade. */
static PetscReal SpaceTolerance(MoraControl c, int pass)
{
  MoraRun         run       = *c->run;
  const PetscReal tolerance = c->state.space_tolerance;

  if (run->step < 0)
    return fmax(tolerance / c->state.space_cut, run->form->algebraic.hidden ? HIDDEN_NOISE : 0);
  if (IsAtJumpOfData(c, run) && pass < JumpPasses(c)) return sqrt(tolerance);
  return LocalSpaceTolerance(c, run->t, run->reached);
}

/* A delay brings back the thin layer of an earlier jump. A coarse mesh would not show that in the
   solution, but smear it at once. So the past itself is inspected. */
static PetscErrorCode InspectPast(MoraControl c, PetscReal tolerance, PetscReal *excess)
{
  MoraRun run = *c->run;
  Vec     scratch, past;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(run->space->dm, &scratch));
  for (PetscInt k = MORA_FIRST_PAST; k < run->system->narguments && *excess <= 1; k++) {
    PetscCall(MoraPastRead(run->system->past, run->history, k, run->reached, scratch, &past));
    if (past) PetscCall(MoraControlInspectIn(c, run->space, past, tolerance, excess));
  }
  PetscCall(DMRestoreGlobalVector(run->space->dm, &scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the mesh resolve the trial step, as far as it is going to? If not, the step is taken back,
   or `again` is set. */
static PetscErrorCode CheckMesh(MoraControl c, int pass, bool *resolved)
{
  MoraRun   run       = *c->run;
  PetscReal tolerance = SpaceTolerance(c, pass), excess;
  bool      rough     = false;

  PetscFunctionBegin;
  if (MoraControlAdaptsBox(c) && run->step >= 0 && IsAtJump(c, run) && pass < JUMP_PASSES)
    PetscCall(MoraControlScaleToJump(c, &tolerance));
  PetscCall(MoraControlInspect(c, run, tolerance, &excess));
  if (c->space == MORA_MOVING && run->t > 0 && IsAtJump(c, run) && pass < JUMP_PASSES)
    PetscCall(InspectPast(c, tolerance, &excess));
  if (run->step < 0 && pass == 0) PetscCall(MoraControlStartsRough(c, &rough));
  if (rough) c->state.rough = true;
  const bool narrowed =
      run->step < 0 && c->space == MORA_MOVING && MoraControlHasNarrowedJump(c, tolerance);

  *resolved = narrowed || excess <= 1 || c->space < MORA_SCALED || MoraControlIsBoxFull(c);
  if (*resolved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(c->space == MORA_MOVING ? Refine(c, tolerance, pass) : Enlarge(c));
  *resolved = c->space != MORA_MOVING && !c->state.again;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(MoraControl c)
{
  MoraSpace space = NULL;

  PetscFunctionBegin;
  if (c->space == MORA_MOVING && !c->rays.n) PetscCall(MoraControlFindFirstSpace(c, &space));
  if (space) PetscCall(MoveTo(c, &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries a step, or the start, until it stands, the run fails, or `again` is set. */
static PetscErrorCode StepUntilResolved(MoraControl c)
{
  MoraRun    run      = *c->run;
  const bool adaptive = c->time == MORA_MOVING;
  int        pass = 0, objections = 0;

  PetscFunctionBegin;
  PetscCall(run->step < 0 ? Begin(c) : ChooseMotion(c));
  while (!run->status && !c->state.again) {
    MoraObjection objection = MORA_NO_OBJECTION;
    bool          resolved;

    if (c->state.following) PetscCall(MoraControlMoveKnots(c));
    PetscCall(MoraControlAttempt(c, pass + objections > 0, objections > 0));
    if (run->status) break;
    PetscCall(CheckMesh(c, pass, &resolved));
    if (!run->status && MoraRoughWaveRetry(c, resolved)) {
      c->state.again = true;
      break;
    }
    pass += !resolved;
    if (!resolved) continue;
    PetscCall(FetchCompanion(c));
    if (adaptive) PetscCall(MoraControlVerify(c, objections++ < MOST_OBJECTIONS, &objection));
    if (objection == MORA_NO_OBJECTION) break;
    PetscCall(objection == MORA_TOO_LONG ? MoraRunRetreat(run)
                                         : Refine(c, SpaceTolerance(c, pass), pass));
  }
  PetscCall(FetchCompanion(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step has failed: sets up another attempt with shorter equal steps, if that may help. */
static bool RetryWithShorterSteps(MoraControl c)
{
  if (c->time != MORA_SCALED || (*c->run)->step < 0 || c->state.attempts >= MOST_RETRIES)
    return false;
  c->state.attempts++;
  c->state.previous = INFINITY;
  c->state.steps *= RETRY_CUT;
  return true;
}

PetscErrorCode MoraControlAdvance(MoraControl c, bool *advanced)
{
  MoraControlState *state = &c->state;

  PetscFunctionBegin;
  do {
    if (state->again) PetscCall(MoraControlBegin(c));
    PetscCall(StepUntilResolved(c));
    if ((*c->run)->status) state->again = RetryWithShorterSteps(c);
  } while (state->again);
  MoraRun run = *c->run;

  *advanced = !run->status;
  if (run->stuck) PetscCall(MoraControlGiveUp(c, "the steps shrink to nothing"));
  if (run->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRunAccept(run));
  if (!c->model->unbounded || MoraControlCounts(c, run->t)) MoraToleranceAccept(&c->unknowns);
  if (MoraControlCounts(c, run->t)) state->roughest = fmax(state->roughest, c->roughness.largest);
  PetscCall(c->time == MORA_MOVING ? WatchForCollapse(c) : MoraControlFollow(c));
  PetscCall(MoraControlReview(c));
  if (c->space == MORA_MOVING && !run->status && !state->again) PetscCall(Economise(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
