/* Error control for a steady problem, and continuation where a direct attack fails.

   The continuation multiplies the second derivatives by a factor that falls from some large value
   to 1. That starts from a problem which is nearly Laplace's, and lets layers form gradually, with
   the mesh following them. */
#include "adapt/control.h"
#include "discrete/transfer.h"

static const PetscReal ROUGH_TOLERANCE = 1e-5; /* for the stages of a continuation */
enum { MOST_PASSES = 50, DIRECT_ELEMENTS = 1500, EASY_ELEMENTS = 100, MOST_STAGES = 300 };

static bool IsGradient(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) > 0;
}

static MoraExpr StiffenRule(MoraWalk walk, MoraExpr e, const void *factor)
{
  if (e->op != MORA_DIFF && e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  const bool second = e->op == MORA_DIFF
                          ? MoraExprFind(MoraExprExpand(e->arg[0]), IsGradient, NULL) != NULL
                          : MoraFieldOrder(e) == 2;
  return second ? MoraScale(*(const PetscReal *)factor, e) : e;
}

/* Elements that any solution takes, however easy. */
static PetscInt ElementsForData(MoraControl c)
{
  return c->state.elements[0] + MoraSurveyCountElements(&c->survey, MORA_X);
}

/* One stage: a factor, and how well it is to be resolved. */
typedef struct {
  PetscReal factor, tolerance;
  PetscInt  most;
} Stage;

static PetscErrorCode CreateRun(MoraControl c, PetscReal factor, MoraSpace space, MoraRun *run)
{
  MoraModel     model = c->solver->model;
  MoraEquation *own   = model->equation, *stiffened;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(model->ncomponents, &stiffened));
  for (PetscInt k = 0; k < model->ncomponents; k++) {
    stiffened[k]          = own[k];
    stiffened[k].residual = MoraExprRewrite(own[k].residual, StiffenRule, &factor);
  }
  model->equation           = stiffened; /* for as long as it takes to derive the weak form */
  const PetscErrorCode code = MoraRunCreate(model, &c->solver->run->settings, space, run);
  model->equation           = own;
  PetscCall(PetscFree(stiffened));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves in the run's space from the solution of `guess`, or else from `initial`. */
static PetscErrorCode Attempt(MoraRun run, MoraRun guess, bool unique)
{
  PetscFunctionBegin;
  if (guess && (guess->space == run->space || run->space->dim == 1))
    PetscCall(MoraTransferOnce(guess->space, guess->u, run->space, run->u));
  else if (!unique) PetscCall(MoraHistoryEvaluateInitial(run->history, 0, run->u));
  else {
    PetscCall(MoraRunAttempt(run, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraRunAttemptFromGuess(run, unique));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves again on better meshes until `run`, which has been attempted, is resolved or has failed.
   A mesh that would be too large leaves it running, but not resolved. */
static PetscErrorCode Resolve(MoraControl c, Stage stage, MoraRun *run, bool *resolved)
{
  PetscFunctionBegin;
  *resolved = !(*run)->status && c->space != MORA_MOVING;
  for (int pass = 0; pass < MOST_PASSES && !(*run)->status && !*resolved; pass++) {
    MoraRun   next = NULL;
    MoraSpace space;
    PetscReal excess;

    PetscCall(MoraControlInspect(c, *run, stage.tolerance, &excess));
    *resolved = excess <= 1;
    if (*resolved) break;
    PetscCall(MoraControlRemesh(c, stage.tolerance, pass < 8 ? 4 : 1.2, stage.most, &space));
    if (!space) break;
    PetscErrorCode code = CreateRun(c, stage.factor, space, &next);
    if (!code) code = Attempt(next, (*run)->form->linear ? NULL : *run, stage.factor == 1);
    PetscCall(MoraSpaceDestroy(&space));
    PetscCall(MoraRunDestroy(code ? &next : run));
    PetscCall(code);
    *run = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On success, `best` becomes the solution of this stage. */
static PetscErrorCode TryStage(MoraControl c, Stage stage, MoraSpace first, MoraRun *best,
                               bool *resolved)
{
  MoraRun run = NULL;

  PetscFunctionBegin;
  *resolved           = false;
  PetscErrorCode code = CreateRun(c, stage.factor, *best ? (*best)->space : first, &run);
  if (!code) code = Attempt(run, *best, stage.factor == 1);
  if (!code) code = Resolve(c, stage, &run, resolved);
  PetscCall(MoraRunDestroy(*resolved ? best : &run));
  if (*resolved) *best = run;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in `best` the last stage that it could solve; `factor` is 1 if that is the problem. */
static PetscErrorCode Continue(MoraControl c, MoraSpace first, PetscReal tolerance, MoraRun *best,
                               PetscReal *factor)
{
  PetscReal stride   = 4;
  bool      resolved = false;

  PetscFunctionBegin;
  *factor = 1;
  while (!resolved && *factor < 1e30) {
    *factor *= *factor < 1e3 ? 10 : 1000;
    PetscCall(TryStage(c, (Stage){*factor, tolerance, EASY_ELEMENTS + ElementsForData(c)}, first,
                       best, &resolved));
  }
  for (int k = 0; *best && *factor > 1 && stride > 1.01 && k < MOST_STAGES; k++) {
    const PetscReal next = fmax(*factor / stride, 1);

    PetscCall(TryStage(c, (Stage){next, tolerance, DIRECT_ELEMENTS + ElementsForData(c)}, first,
                       best, &resolved));
    stride = resolved ? fmin(pow(stride, 1.3), 10) : sqrt(*factor / next);
    if (resolved) *factor = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasSecondDerivative(MoraModel model)
{
  const PetscReal factor = 2;

  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (MoraExprRewrite(model->equation[k].residual, StiffenRule, &factor) !=
        model->equation[k].residual)
      return true;
  return false;
}

/* Says how far the continuation came. */
static void Explain(MoraRun best, PetscReal factor, MoraRun failed)
{
  const MoraAxis *axis = best->space->axis;

  for (PetscInt e = 0; e < axis->nelements; e++) {
    if (MoraAxisWidth(axis, e) > 1e4 * PETSC_MACHINE_EPSILON * fabs(axis->breaks[e])) continue;
    MoraRunFail(failed,
                "the layer at x = %.8g is too thin for double precision, unless the second "
                "derivatives are %.1g times as large; shift the domain so that it lies at x = 0",
                axis->breaks[e], factor);
    return;
  }
  if (failed->status && !failed->form->linear)
    MoraAppend(
        failed->reason, MORA_MESSAGE_SIZE,
        ". Continuation finds a solution only with the second derivatives %.3g times as large",
        factor);
}

static PetscErrorCode Rescue(MoraControl c, MoraSpace first, PetscReal tolerance)
{
  MoraRun  *run = &c->solver->run, best = NULL;
  PetscReal factor;

  PetscFunctionBegin;
  const PetscErrorCode code = Continue(c, first, tolerance, &best, &factor);
  if (!code && best && factor == 1) {
    PetscCall(MoraRunDestroy(run));
    *run = best;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!code && best) Explain(best, factor, *run);
  PetscCall(MoraRunDestroy(&best));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the first mesh at the pulses in the data. Where quadrature half sees a source, the
   discrete solution may be huge, and no guess for Newton's method. */
static PetscErrorCode ResolvePulses(MoraControl c)
{
  const PetscReal tolerance = c->state.space_tolerance;
  MoraRun        *run       = &c->solver->run;

  PetscFunctionBegin;
  if (c->space != MORA_MOVING || (*run)->form->linear) PetscFunctionReturn(PETSC_SUCCESS);
  for (int pass = 0; pass < MOST_PASSES; pass++) {
    MoraRun   next  = NULL;
    MoraSpace space = NULL;
    PetscReal excess;

    PetscCall(VecZeroEntries((*run)->u)); /* so that only the pulses count */
    PetscCall(MoraControlInspect(c, *run, tolerance, &excess));
    if (excess > 1)
      PetscCall(MoraControlRemesh(c, tolerance, 1, MoraControlMostElements(c), &space));
    if (!space) break;
    const PetscErrorCode code = CreateRun(c, 1, space, &next);
    PetscCall(MoraSpaceDestroy(&space));
    PetscCall(MoraRunDestroy(code ? &next : run));
    PetscCall(code);
    *run = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFirst(MoraControl c)
{
  MoraRun    *run      = &c->solver->run;
  MoraSpace   first    = MoraSpaceReference((*run)->space);
  const Stage direct   = {1, c->state.space_tolerance,
                          PetscMin(DIRECT_ELEMENTS + ElementsForData(c), MoraControlMostElements(c))};
  bool        resolved = false;

  PetscFunctionBegin;
  PetscErrorCode code = MoraRunAttempt(*run, 0);
  if (!code) code = Resolve(c, direct, run, &resolved);
  if (!code && !resolved && (c->space == MORA_MOVING || !(*run)->form->linear) &&
      HasSecondDerivative(c->solver->model))
    code = Rescue(c, first, fmax(ROUGH_TOLERANCE, c->state.space_tolerance));
  PetscCall(MoraSpaceDestroy(&first));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartOver(MoraControl c)
{
  PetscFunctionBegin;
  PetscCall(MoraControlBegin(c));
  PetscCall(SolveFirst(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the roughness within its limit, as far as the size of the mesh allows. A solution that was
   good enough for a coarse mesh may be too poor a guess for a fine one; continuation mends that. */
static PetscErrorCode Refine(MoraControl c)
{
  MoraRun  *run = &c->solver->run;
  PetscReal excess;
  bool      resolved, enlarged = true;

  PetscFunctionBegin;
  if ((*run)->status) PetscFunctionReturn(PETSC_SUCCESS);
  MoraSpace      first = MoraSpaceReference((*run)->space);
  PetscErrorCode code =
      Resolve(c, (Stage){1, c->state.space_tolerance, MoraControlMostElements(c)}, run, &resolved);
  if (!code && (*run)->status && !(*run)->form->linear && HasSecondDerivative(c->solver->model))
    code = Rescue(c, first, c->state.space_tolerance);
  PetscCall(MoraSpaceDestroy(&first));
  PetscCall(code);
  while (!(*run)->status) {
    PetscCall(MoraControlInspect(c, *run, c->state.space_tolerance, &excess));
    if (excess <= 1) break;
    PetscCall(MoraControlEnlarge(c, &enlarged));
    if (!enlarged) break;
    PetscCall(StartOver(c));
  }
  c->state.cramped = c->space >= MORA_SCALED && !enlarged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlSolveSteady(MoraControl c)
{
  MoraControlState *state = &c->state;

  PetscFunctionBegin;
  PetscCall(ResolvePulses(c));
  PetscCall(SolveFirst(c));
  while (c->estimating) {
    PetscCall(Refine(c));
    MoraRun run = c->solver->run;

    if (run->status) break;
    state->estimate = state->size = 0;
    state->roughest               = c->roughness.largest;
    PetscCall(MoraControlAccompany(c));
    PetscCall(Attempt(c->companion, run, false));
    PetscCall(MoraControlCompare(c, 0));
    MoraControlJudge(c);
    if (state->again) {
      if (c->space == MORA_LAYERED) PetscCall(StartOver(c));
      continue;
    }
    /* A solution that misses the tolerance is still given. */
    const MoraStatus verdict = run->status;

    PetscCall(MoraRunAccept(run));
    if (verdict) run->status = verdict;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!c->solver->run->status) PetscCall(MoraRunAccept(c->solver->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}
