/* Errors by double mesh. */
#include "study/double_mesh.h"
#include "algebra/combine.h"
#include "study/bernstein.h"

/* Of the solver's tolerance. It only tells Newton's method in the twin's steps when to stop. */
static const PetscReal TOLERANCE_SHARE = 1e-2;

static PetscErrorCode LeaveMesh(MoraDoubleMesh *twin)
{
  PetscFunctionBegin;
  for (int k = 0; k < MORA_MAX_NODES; k++) PetscCall(VecDestroy(&twin->difference[k]));
  PetscCall(VecDestroy(&twin->mixed));
  PetscCall(MoraExtentDestroy(&twin->extent));
  PetscCall(MoraBisectionDestroy(&twin->bisection));
  PetscCall(MoraSpaceDestroy(&twin->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDoubleMeshDestroy(MoraDoubleMesh *twin)
{
  PetscFunctionBegin;
  PetscCall(LeaveMesh(twin));
  PetscCall(MoraRunDestroy(&twin->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the run on the bisected mesh of `coarse`, or carries it there. */
static PetscErrorCode EnterMesh(MoraDoubleMesh *twin, MoraSolver solver, MoraSpace coarse)
{
  MoraSettings settings = solver->run->settings;
  MoraSpace    fine     = NULL;

  PetscFunctionBegin;
  settings.refinement *= 2;
  PetscCall(LeaveMesh(twin));
  PetscCall(MoraSpaceBisect(solver->comm, coarse, &fine));
  const PetscErrorCode code = twin->run ? MoraRunRemesh(twin->run, fine)
                                        : MoraRunCreate(solver->model, &settings, fine, &twin->run);
  PetscCall(MoraSpaceDestroy(&fine));
  PetscCall(code);
  twin->coarse = MoraSpaceReference(coarse);
  PetscCall(DMCreateGlobalVector(coarse->dm, &twin->mixed));
  PetscCall(MoraBisectionCreate(coarse, twin->run->space, &twin->bisection));
  PetscCall(
      MoraExtentCreate(twin->run->space, solver->model->scope.complex_unknowns, &twin->extent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* difference[j] = Σ weights fine - coarse */
static PetscErrorCode Subtract(MoraDoubleMesh *twin, PetscInt n, const PetscReal weights[],
                               const Vec fine[], Vec coarse, PetscInt j)
{
  PetscFunctionBegin;
  if (!twin->difference[j]) PetscCall(VecDuplicate(twin->run->u, &twin->difference[j]));
  PetscCall(MoraBisectionApply(twin->bisection, coarse, twin->difference[j]));
  PetscCall(VecScale(twin->difference[j], -1));
  PetscCall(VecMAXPY(twin->difference[j], n, weights, (Vec *)fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `difference` is that at one of the solver's time levels. */
static PetscErrorCode CompareLevel(MoraDoubleMesh *twin, Vec difference, bool alone)
{
  PetscFunctionBegin;
  twin->last.max = 0;
  PetscCall(MoraExtentMeasure(twin->extent, difference, &twin->last));
  if (alone) PetscCall(MoraExtentRaise(twin->extent, 1, &difference, &twin->last.max));
  twin->worst = MoraErrorsWorst(twin->worst, twin->last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nonlinear steady problem starts from the solver's solution, and so stays on its branch. */
static PetscErrorCode Start(MoraDoubleMesh *twin, MoraSolver solver)
{
  MoraRun coarse = solver->run;

  PetscFunctionBegin;
  PetscCall(MoraDoubleMeshDestroy(twin));
  twin->worst = (MoraErrors){0};
  PetscCall(EnterMesh(twin, solver, coarse->space));
  MoraRun run = twin->run;

  if (run->steady && !run->form->linear) {
    PetscCall(MoraBisectionApply(twin->bisection, coarse->u, run->u));
    PetscCall(MoraRunAttemptFromGuess(run, true));
  } else PetscCall(MoraRunAttempt(run, 0));
  if (run->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRunAccept(run));
  PetscCall(Subtract(twin, 1, (PetscReal[]){1}, &run->u, coarse->u, 0));
  PetscCall(CompareLevel(twin, twin->difference[0], true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of the last step in a history; a change of mesh leaves a mere state after it. */
static PetscInt LastStep(MoraHistory history)
{
  const PetscInt last = MoraHistoryCount(history) - 1;

  return MoraHistoryStep(history, last)->n > 1 ? last : last - 1;
}

/* Over the twin's last step, which lies in the solver's, the difference is a polynomial in time.
   Leaves its n Bernstein coefficients, of which the last is the value at the end. */
static PetscErrorCode CompareStep(MoraDoubleMesh *twin, const MoraStep *coarse, PetscInt *n)
{
  static PetscLogEvent event;
  const MoraStep      *fine   = MoraHistoryStep(twin->run->history, LastStep(twin->run->history));
  const PetscReal      length = coarse->end - coarse->start;
  PetscReal            weights[MORA_MAX_NODES];

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraDoubleMesh", &event));
  *n = PetscMax(coarse->n, fine->n);
  for (PetscInt j = 0; j < *n; j++) {
    MoraBernsteinOfLagrange(coarse->n, coarse->node, (fine->start - coarse->start) / length,
                            (fine->end - coarse->start) / length, *n, j, weights);
    PetscCall(MoraCombine(coarse->n, weights, coarse->value, twin->mixed));
    MoraBernsteinOfLagrange(fine->n, fine->node, 0, 1, *n, j, weights);
    PetscCall(Subtract(twin, fine->n, weights, fine->value, twin->mixed, j));
  }
  PetscCall(MoraExtentRaise(twin->extent, *n, twin->difference, &twin->worst.max));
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

static PetscErrorCode Follow(MoraDoubleMesh *twin, MoraSolver solver)
{
  MoraHistory     history = solver->run->history;
  const MoraStep *step    = MoraHistoryStep(history, LastStep(history));
  MoraSpace       space   = MoraHistoryStepSpace(history, LastStep(history));
  const PetscReal middle  = (step->start + step->end) / 2;
  MoraRun         run     = twin->run;
  PetscInt        n       = 0;

  PetscFunctionBegin;
  if (space != twin->coarse) PetscCall(EnterMesh(twin, solver, space));
  while (run->t < step->end) {
    const PetscReal limit = run->t < middle ? middle : step->end;

    if (run->settings.adaptive) PetscCall(Dictate(run, solver->run, limit - run->t));
    PetscCall(MoraRunAttempt(run, limit));
    if (!run->status) PetscCall(MoraRunAccept(run));
    if (run->status == MORA_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(CompareStep(twin, step, &n));
  }
  PetscCheck(n && run->t == step->end, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The run on the bisected mesh missed the time level %.17g", step->end);
  PetscCall(CompareLevel(twin, twin->difference[n - 1], run->status == MORA_DONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDoubleMeshObserve(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  MoraDoubleMesh *twin = context;

  PetscFunctionBegin;
  (void)t;
  if (step == 0) PetscCall(Start(twin, solver));
  else if (twin->run->status == MORA_RUNNING) PetscCall(Follow(twin, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
