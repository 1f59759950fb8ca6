/* What a solver tells of its problem, its discretisation and its progress. */
#include "base/handle.h"
#include "solve/solver.h"

#include <morasolver.h>

PetscErrorCode MoraSolverGetOptionsPrefix(MoraSolver solver, const char **prefix)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(prefix);
  *prefix = solver->options.prefix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetDimension(MoraSolver solver, PetscInt *dimension)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(dimension);
  *dimension = solver->model->scope.dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetDomain(MoraSolver solver, const PetscReal *lower[],
                                   const PetscReal *upper[])
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  const MoraScope *scope = &solver->model->scope;
  PetscReal        t;

  PetscCall(MoraSolverGetTime(solver, &t));
  if (scope->moving) PetscCall(MoraSolverEvaluateEnds(solver, t, solver->ends));
  if (lower) *lower = scope->moving ? &solver->ends[0] : scope->lower;
  if (upper) *upper = scope->moving ? &solver->ends[1] : scope->upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetComponents(MoraSolver solver, PetscInt *n, const char *const *names[])
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  if (n) *n = solver->model->ncomponents;
  if (names) *names = solver->model->names;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetEndTime(MoraSolver solver, PetscReal *end)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(end);
  *end = MoraModelClock(solver->model, solver->settings.end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetStepNumber(MoraSolver solver, PetscInt *step)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(step);
  *step = solver->run ? solver->run->step : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetDegree(MoraSolver solver, PetscInt *degree, PetscInt *continuity)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  PetscCall(MoraSolverSetUp(solver));
  const MoraSpaceShape shape = MoraSpaceGetShape(solver->run->space);

  if (degree) *degree = shape.degree;
  if (continuity) *continuity = shape.continuity;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetKnots(MoraSolver solver, PetscInt axis, PetscInt *elements,
                                  const PetscReal *knots[])
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  PetscCheck(axis >= 0 && axis < solver->model->scope.dim, solver->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The axes are numbered from 0 to %d, so there is no axis %" PetscInt_FMT,
             solver->model->scope.dim - 1, axis);
  PetscCall(MoraSolverSetUp(solver));
  const MoraSpaceShape shape = MoraSpaceGetShape(solver->run->space);

  if (elements) *elements = shape.mesh[axis].nelements;
  if (knots) *knots = shape.mesh[axis].breaks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetScheme(MoraSolver solver, const char **name)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(name);
  PetscCall(MoraSolverSetUp(solver));
  *name = solver->run->ts ? solver->run->settings.scheme->name : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceViewBriefly(MoraSpace space, PetscViewer viewer)
{
  const MoraSpaceShape shape      = MoraSpaceGetShape(space);
  char                 counts[96] = "";

  if (!shape.dim) return MoraViewerLine(viewer, "space: no domain");
  for (int d = 0; d < shape.dim; d++)
    MoraAppend(counts, sizeof(counts), "%s%" PetscInt_FMT, d ? "x" : "", shape.mesh[d].nelements);
  return MoraViewerLine(viewer,
                        "space: %s elements of degree %" PetscInt_FMT
                        " and continuity %" PetscInt_FMT "; %" PetscInt64_FMT " unknowns",
                        counts, shape.degree, shape.continuity, MoraSpaceSize(space));
}

static PetscErrorCode ViewRun(MoraSolver solver, PetscViewer viewer)
{
  static const char *const statuses[] = {
      [MORA_RUNNING] = "running", [MORA_DONE] = "done", [MORA_FAILED] = "failed: "};
  MoraRun   run = solver->run;
  PetscReal estimate;
  SNES      snes;

  PetscFunctionBegin;
  PetscCall(MoraSpaceViewBriefly(run->space, viewer));
  if (run->space->dim) PetscCall(MoraViewerLine(viewer, "mesh: %s", solver->notes.description));
  if (run->ts)
    PetscCall(MoraViewerLine(viewer, "time: %" PetscInt_FMT " steps of %s to t = %g, of %g",
                             PetscMax(run->step, 0), run->settings.scheme->name,
                             MoraModelClock(run->model, run->t),
                             MoraModelClock(run->model, run->settings.end)));
  PetscCall(MoraViewerLine(viewer, "status: %s%s", statuses[run->status], run->reason));
  PetscCall(MoraSolverGetErrorEstimate(solver, &estimate));
  if (!isnan(estimate)) PetscCall(MoraViewerLine(viewer, "estimated error: %.2e", estimate));
  PetscCall(MoraSolverFindSNES(solver, &snes));
  PetscCall(run->ts ? TSView(run->ts, viewer) : SNESView(snes, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverView(MoraSolver solver, PetscViewer viewer)
{
  char names[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraModel model = solver->model;

  PetscCall(MoraViewerBegin(solver->comm, "MoraSolver", solver->options.prefix,
                            model->problem->name, &viewer));
  for (PetscInt c = 0; c < model->ncomponents; c++)
    MoraAppend(names, sizeof(names), "%s%s", c ? ", " : "", model->names[c]);
  PetscCall(MoraViewerLine(viewer, "components: %s", names));
  if (solver->run) MoraCallWithOptions(&solver->options, ViewRun(solver, viewer));
  else PetscCall(MoraViewerLine(viewer, "not yet set up"));
  PetscCall(MoraViewerEnd(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
