/* Error control for a steady problem, and continuation where Newton's method fails from `initial`.

   The continuation multiplies the second derivatives by a factor that falls from some large value
   to 1. That starts from a problem which is nearly Laplace's, and lets layers form gradually, with
   the mesh following them. */
#include "adapt/control.h"
#include "discrete/transfer.h"

/* A stage of a continuation is only the guess for the next, and needs no tighter tolerance. */
static const PetscReal STAGE_TOLERANCE = 1e-5;

/* Limits on the elements, beyond those that the data take. A solution that needs more is taken to
   be spurious, as one with an unresolved layer oscillates everywhere. */
enum {
  EASY_ELEMENTS   = 100, /* in the first stage, which should be smooth */
  DIRECT_ELEMENTS = 1500 /* in later ones, and before continuation is tried */
};

/* Each pass solves on a mesh fitted to the last solution. The first few may widen elements freely,
   and the later ones hardly, so that the meshes do not cycle. */
enum { FREE_PASSES = 8, MOST_PASSES = 50 };
static const PetscReal FREE_GROWTH = 4, LATE_GROWTH = 1.2;

/* The first factor is sought among the powers of 10 up to 1000, and then among those of 1000, up to
   one that would outweigh any small parameter that double precision can resolve. */
static const PetscReal SMALL_LEAP = 10, GREAT_LEAP = 1000, GREATEST_FACTOR = 1e30;

/* The stride is the ratio of the factors of two stages. Its logarithm grows after a success, and is
   halved after a failure. A stride near 1 means a fold, beyond which there is no solution. */
static const PetscReal FIRST_STRIDE = 4, STRIDE_POWER = 1.3, LONGEST_STRIDE = 10,
                       SHORTEST_STRIDE = 1.01;
enum { MOST_STAGES = 300 }; /* ten for each digit of the greatest factor */

/* An element of fewer units of rounding than this suggests that rounding stopped the refinement. */
static const PetscReal FEW_ROUNDINGS = 1e4;

static bool IsGradient(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) > 0;
}

/* Multiplies each second derivative, in divergence form or not, by the factor. */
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
  MoraModel     model = c->model;
  MoraEquation *own   = model->equation, *stiffened;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(model->ncomponents, &stiffened));
  for (PetscInt k = 0; k < model->ncomponents; k++) {
    stiffened[k]          = own[k];
    stiffened[k].residual = MoraExprRewrite(own[k].residual, StiffenRule, &factor);
  }
  model->equation           = stiffened; /* for as long as it takes to derive the weak form */
  const PetscErrorCode code = MoraRunCreate(model, &(*c->run)->settings, space, run);
  model->equation           = own;
  PetscCall(PetscFree(stiffened));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves in the run's space from the solution of `guess`, or else from `initial`. Only on an
   interval can a guess pass to another space. See MoraSteadySolve for `unique`. */
static PetscErrorCode SolveFrom(MoraRun run, MoraRun guess, bool unique)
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
    PetscCall(MoraControlRemesh(c, stage.tolerance, pass < FREE_PASSES ? FREE_GROWTH : LATE_GROWTH,
                                stage.most, &space));
    if (!space) break;
    PetscErrorCode code = CreateRun(c, stage.factor, space, &next);
    if (!code) code = SolveFrom(next, (*run)->form->linear ? NULL : *run, stage.factor == 1);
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
  if (!code) code = SolveFrom(run, *best, stage.factor == 1);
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
  PetscReal stride   = FIRST_STRIDE;
  bool      resolved = false;

  PetscFunctionBegin;
  *factor = 1;
  while (!resolved && *factor < GREATEST_FACTOR) {
    *factor *= *factor < GREAT_LEAP ? SMALL_LEAP : GREAT_LEAP;
    PetscCall(TryStage(c, (Stage){*factor, tolerance, EASY_ELEMENTS + ElementsForData(c)}, first,
                       best, &resolved));
  }
  if (!*best) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k<MOST_STAGES && * factor> 1 && stride > SHORTEST_STRIDE; k++) {
    const PetscReal next = fmax(*factor / stride, 1);

    PetscCall(TryStage(c, (Stage){next, tolerance, DIRECT_ELEMENTS + ElementsForData(c)}, first,
                       best, &resolved));
    stride = resolved ? fmin(pow(stride, STRIDE_POWER), LONGEST_STRIDE) : sqrt(*factor / next);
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

/* Continuation gives Newton's method better guesses, and lets a moving mesh follow the layers. */
static bool MayContinue(MoraControl c, bool for_mesh)
{
  return (for_mesh || !(*c->run)->form->linear) && HasSecondDerivative(c->model);
}

/* Says how far the continuation came. */
static void Explain(MoraRun best, PetscReal factor, MoraRun failed)
{
  const MoraAxis *axis = best->space->axis;

  for (PetscInt e = 0; e < axis->nelements; e++) {
    if (MoraAxisWidth(axis, e) > FEW_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(axis->breaks[e]))
      continue;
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

/* Replaces the run by the end of a continuation, if that reaches the problem itself. */
static PetscErrorCode SolveByContinuation(MoraControl c, MoraSpace first, PetscReal tolerance)
{
  MoraRun  *run = c->run, best = NULL;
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
  MoraRun        *run       = c->run;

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
  MoraRun    *run      = c->run;
  MoraSpace   first    = MoraSpaceReference((*run)->space);
  const Stage direct   = {1, c->state.space_tolerance,
                          PetscMin(DIRECT_ELEMENTS + ElementsForData(c), MoraControlMostElements(c))};
  bool        resolved = false;

  PetscFunctionBegin;
  PetscErrorCode code = MoraRunAttempt(*run, 0);
  if (!code) code = Resolve(c, direct, run, &resolved);
  if (!code && !resolved && MayContinue(c, c->space == MORA_MOVING))
    code = SolveByContinuation(c, first, fmax(STAGE_TOLERANCE, c->state.space_tolerance));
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
  MoraRun  *run = c->run;
  PetscReal excess;
  bool      resolved, enlarged = true;

  PetscFunctionBegin;
  if ((*run)->status) PetscFunctionReturn(PETSC_SUCCESS);
  MoraSpace      first = MoraSpaceReference((*run)->space);
  PetscErrorCode code =
      Resolve(c, (Stage){1, c->state.space_tolerance, MoraControlMostElements(c)}, run, &resolved);
  if (!code && (*run)->status && MayContinue(c, false))
    code = SolveByContinuation(c, first, c->state.space_tolerance);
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
    MoraRun run = *c->run;

    if (run->status) break;
    state->estimate = state->size = state->steered = 0;
    state->roughest                                = c->roughness.largest;
    PetscCall(MoraControlAccompany(c));
    PetscCall(SolveFrom(c->companion.run, run, false));
    PetscCall(MoraControlCompare(c, 0));
    MoraControlJudge(c);
    if (state->again) {
      if (c->space == MORA_LAYERED) PetscCall(StartOver(c));
      else MoraToleranceRestart(&c->unknowns);
      continue;
    }
    /* A solution that misses the tolerance is still given. */
    const MoraStatus verdict = run->status;

    PetscCall(MoraRunAccept(run));
    if (verdict) run->status = verdict;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!(*c->run)->status) PetscCall(MoraRunAccept(*c->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}
