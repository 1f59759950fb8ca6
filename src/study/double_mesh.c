/* Errors by double mesh. */
#include "study/double_mesh.h"
#include "algebra/combine.h"
#include "study/bernstein.h"

/* The companion's steps are dictated, so its tolerance only tells Newton's method when to stop. At
   this share of the solver's, the error of the iteration does not show in the difference. */
static const PetscReal TOLERANCE_SHARE = 1e-2;

static PetscErrorCode LeaveMesh(MoraDoubleMesh *pair)
{
  PetscFunctionBegin;
  for (int k = 0; k < MORA_MAX_NODES; k++) PetscCall(VecDestroy(&pair->difference[k]));
  PetscCall(VecDestroy(&pair->mixed));
  PetscCall(MoraExtentDestroy(&pair->extent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDoubleMeshDestroy(MoraDoubleMesh *pair)
{
  PetscFunctionBegin;
  PetscCall(LeaveMesh(pair));
  PetscCall(MoraCompanionDestroy(&pair->companion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EnterMesh(MoraDoubleMesh *pair, MoraSolver solver, MoraSpace coarse)
{
  static const MoraRefinement halved = {.bisections = 1, .same_quadrature = true};

  PetscFunctionBegin;
  PetscCall(LeaveMesh(pair));
  PetscCall(MoraCompanionFollow(&pair->companion, solver->comm, solver->model,
                                solver->run->settings, coarse, halved));
  PetscCall(DMCreateGlobalVector(coarse->dm, &pair->mixed));
  PetscCall(MoraExtentCreate(pair->companion.run->space, solver->model->scope.complex_unknowns,
                             &pair->extent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* difference[j] = Σ weights fine - coarse */
static PetscErrorCode Subtract(MoraDoubleMesh *pair, PetscInt n, const PetscReal weights[],
                               const Vec fine[], Vec coarse, PetscInt j)
{
  PetscFunctionBegin;
  if (!pair->difference[j]) PetscCall(VecDuplicate(pair->companion.run->u, &pair->difference[j]));
  PetscCall(MoraCompanionLift(&pair->companion, coarse, pair->difference[j]));
  PetscCall(VecScale(pair->difference[j], -1));
  PetscCall(VecMAXPY(pair->difference[j], n, weights, (Vec *)fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `difference` is that at one of the solver's time levels. Its supremum is sought only at the first
   and the last; elsewhere that over the step includes it. */
static PetscErrorCode CompareLevel(MoraDoubleMesh *pair, Vec difference, bool outermost)
{
  PetscFunctionBegin;
  pair->last.max = 0;
  PetscCall(MoraExtentMeasure(pair->extent, difference, &pair->last));
  if (outermost) PetscCall(MoraExtentRaise(pair->extent, 1, &difference, &pair->last.max));
  pair->worst = MoraErrorsWorst(pair->worst, pair->last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nonlinear steady problem starts from the solver's solution, and so stays on its branch. */
static PetscErrorCode Start(MoraDoubleMesh *pair, MoraSolver solver)
{
  MoraRun coarse = solver->run;

  PetscFunctionBegin;
  PetscCall(MoraDoubleMeshDestroy(pair));
  pair->worst = (MoraErrors){0};
  PetscCall(EnterMesh(pair, solver, coarse->space));
  MoraRun run = pair->companion.run;

  if (run->steady && !run->form->linear) {
    PetscCall(MoraCompanionLift(&pair->companion, coarse->u, run->u));
    PetscCall(MoraRunAttemptFromGuess(run, true));
  } else PetscCall(MoraRunAttempt(run, 0));
  if (run->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRunAccept(run));
  PetscCall(Subtract(pair, 1, (PetscReal[]){1}, &run->u, coarse->u, 0));
  PetscCall(CompareLevel(pair, pair->difference[0], true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of the last step in a history; a change of mesh leaves a mere state after it. */
static PetscInt LastStep(MoraHistory history)
{
  const PetscInt last = MoraHistoryCount(history) - 1;

  return MoraHistoryStep(history, last)->n > 1 ? last : last - 1;
}

/* Over the companion's last step, which lies in the solver's, the difference is a polynomial in
   time. Leaves its n Bernstein coefficients, of which the last is the value at the end. */
static PetscErrorCode CompareStep(MoraDoubleMesh *pair, const MoraStep *coarse, PetscInt *n)
{
  static PetscLogEvent event;
  const MoraStep      *fine =
      MoraHistoryStep(pair->companion.run->history, LastStep(pair->companion.run->history));
  const PetscReal length = coarse->end - coarse->start;
  PetscReal       weights[MORA_MAX_NODES];

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraDoubleMesh", &event));
  *n = PetscMax(coarse->n, fine->n);
  for (PetscInt j = 0; j < *n; j++) {
    MoraBernsteinOfLagrange(coarse->n, coarse->node, (fine->start - coarse->start) / length,
                            (fine->end - coarse->start) / length, *n, j, weights);
    PetscCall(MoraCombine(coarse->n, weights, coarse->value, pair->mixed));
    MoraBernsteinOfLagrange(fine->n, fine->node, 0, 1, *n, j, weights);
    PetscCall(Subtract(pair, fine->n, weights, fine->value, pair->mixed, j));
  }
  PetscCall(MoraExtentRaise(pair->extent, *n, pair->difference, &pair->worst.max));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an adaptive TS take the step that it is given. */
static PetscErrorCode Dictate(MoraRun run, MoraRun coarse, PetscReal dt)
{
  const PetscReal asked = run->settings.tolerance;
  PetscReal       own;
  TSAdapt         adapt;

  PetscFunctionBegin;
  PetscCall(TSGetTolerances(coarse->ts, &own, NULL, NULL, NULL));
  own = TOLERANCE_SHARE * fmin(own, asked > 0 ? asked : MORA_DEFAULT_TOLERANCE);
  PetscCall(TSSetTolerances(run->ts, fmax(own, PETSC_MACHINE_EPSILON), NULL, 0, NULL));
  PetscCall(TSGetAdapt(run->ts, &adapt));
  PetscCall(TSAdaptSetAlwaysAccept(adapt, PETSC_TRUE));
  PetscCall(TSSetTimeStep(run->ts, dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(MoraDoubleMesh *pair, MoraSolver solver)
{
  MoraHistory     history = solver->run->history;
  const MoraStep *step    = MoraHistoryStep(history, LastStep(history));
  MoraSpace       space   = MoraHistoryStepSpace(history, LastStep(history));
  const PetscReal middle  = (step->start + step->end) / 2;
  MoraRun         run     = pair->companion.run;
  PetscInt        n       = 0;

  PetscFunctionBegin;
  if (space != pair->companion.coarse) PetscCall(EnterMesh(pair, solver, space));
  while (run->t < step->end) {
    const PetscReal limit = run->t < middle ? middle : step->end;

    if (run->settings.adaptive) PetscCall(Dictate(run, solver->run, limit - run->t));
    PetscCall(MoraCompanionStep(&pair->companion, limit));
    if (run->status == MORA_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(CompareStep(pair, step, &n));
  }
  PetscCheck(n && run->t == step->end, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The run on the bisected mesh missed the time level %.17g", step->end);
  PetscCall(CompareLevel(pair, pair->difference[n - 1], run->status == MORA_DONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDoubleMeshObserve(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  MoraDoubleMesh *pair = context;

  PetscFunctionBegin;
  (void)t;
  if (step == 0) PetscCall(Start(pair, solver));
  else if (pair->companion.run->status == MORA_RUNNING) PetscCall(Follow(pair, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
