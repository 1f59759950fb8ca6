/* A solver's settings, by calls and by options. */
#include "solve/setters.h"
#include "base/handle.h"
#include "problem/options/options.h"
#include "solve/solver.h"

#include <morasolver.h>

PetscErrorCode MoraSetInRange(const char *name, PetscInt value, PetscInt least, PetscInt most,
                              PetscInt *setting)
{
  PetscFunctionBegin;
  MoraRequire(value >= least && value <= most,
              "the %s must be from %" PetscInt_FMT " to %" PetscInt_FMT ", not %" PetscInt_FMT,
              name, least, most, value);
  *setting = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPositiveTime(MoraModel model, const char *name, PetscReal value,
                                      PetscReal *setting)
{
  PetscFunctionBegin;
  MoraRequire(!model->steady, "a steady problem has no %s", name);
  MoraRequire(value > 0 && isfinite(value), "the %s must be positive and finite, not %g", name,
              value);
  *setting = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsSetElements(MoraModel model, const PetscInt elements[], MoraSettings *s)
{
  PetscFunctionBegin;
  for (int d = 0; d < model->scope.dim; d++)
    PetscCall(
        MoraSetInRange("number of elements", elements[d], 1, MORA_MOST_ELEMENTS, &s->elements[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsSetDegree(PetscInt degree, MoraSettings *s)
{
  return MoraSetInRange("degree", degree, 1, MORA_MAX_DEGREE, &s->degree);
}

PetscErrorCode MoraSettingsSetContinuity(PetscInt continuity, MoraSettings *s)
{
  return MoraSetInRange("continuity", continuity, 0, MORA_MAX_DEGREE - 1, &s->continuity);
}

PetscErrorCode MoraSettingsSetQuadrature(PetscInt points, MoraSettings *s)
{
  return MoraSetInRange("number of Gauss points", points, 1, MORA_MAX_POINTS, &s->quadrature);
}

PetscErrorCode MoraSettingsSetMesh(const char *kind_or_file, MoraSettings *s)
{
  PetscFunctionBegin;
  MoraRequire(kind_or_file[0] && strlen(kind_or_file) < sizeof(s->mesh),
              "a mesh is uniform, shishkin, bakhvalov or the name of a file of knots");
  PetscCall(PetscStrncpy(s->mesh, kind_or_file, sizeof(s->mesh)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsSetScheme(MoraModel model, const char *name, MoraSettings *s)
{
  const MoraScheme *scheme;

  PetscFunctionBegin;
  MoraRequire(!model->steady, "a steady problem has no time scheme");
  PetscCall(MoraSchemeFind(name, &scheme));
  s->scheme = scheme;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsSetTimeStep(MoraModel model, PetscReal dt, MoraSettings *s)
{
  PetscFunctionBegin;
  PetscCall(SetPositiveTime(model, "time step", dt, &s->dt));
  s->steps = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CheckNotSetUp(solver)                                                                      \
  do {                                                                                             \
    MoraCheckHandle(solver, MoraSolver);                                                           \
    PetscCheck(!(solver)->run, (solver)->comm, PETSC_ERR_ARG_WRONGSTATE,                           \
               "Call %s before MoraSolverSetUp", __func__);                                        \
  } while (0)

PetscErrorCode MoraSolverSetElements(MoraSolver solver, const PetscInt elements[])
{
  CheckNotSetUp(solver);
  MoraCheckPointer(elements);
  return MoraSettingsSetElements(solver->model, elements, &solver->settings);
}

PetscErrorCode MoraSolverSetDegree(MoraSolver solver, PetscInt degree)
{
  CheckNotSetUp(solver);
  return MoraSettingsSetDegree(degree, &solver->settings);
}

PetscErrorCode MoraSolverSetContinuity(MoraSolver solver, PetscInt continuity)
{
  CheckNotSetUp(solver);
  return MoraSettingsSetContinuity(continuity, &solver->settings);
}

PetscErrorCode MoraSolverSetQuadrature(MoraSolver solver, PetscInt points)
{
  CheckNotSetUp(solver);
  return MoraSettingsSetQuadrature(points, &solver->settings);
}

PetscErrorCode MoraSolverSetMesh(MoraSolver solver, const char *kind_or_file)
{
  CheckNotSetUp(solver);
  MoraCheckPointer(kind_or_file);
  return MoraSettingsSetMesh(kind_or_file, &solver->settings);
}

PetscErrorCode MoraSolverSetInitialFit(MoraSolver solver, MoraInitialFit fit)
{
  PetscFunctionBegin;
  CheckNotSetUp(solver);
  MoraRequire(fit == MORA_FIT_PROJECT || fit == MORA_FIT_INTERPOLATE, "%d is not a MoraInitialFit",
              (int)fit);
  solver->settings.fit = fit == MORA_FIT_PROJECT ? MORA_PROJECT : MORA_INTERPOLATE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetScheme(MoraSolver solver, const char *name)
{
  CheckNotSetUp(solver);
  MoraCheckPointer(name);
  return MoraSettingsSetScheme(solver->model, name, &solver->settings);
}

PetscErrorCode MoraSolverSetSteps(MoraSolver solver, PetscInt steps)
{
  PetscFunctionBegin;
  CheckNotSetUp(solver);
  PetscCall(MoraSetInRange("number of steps", steps, 1, MORA_MOST_STEPS, &solver->settings.steps));
  solver->settings.dt = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetTimeStep(MoraSolver solver, PetscReal dt)
{
  CheckNotSetUp(solver);
  return MoraSettingsSetTimeStep(solver->model, dt, &solver->settings);
}

PetscErrorCode MoraSolverSetEndTime(MoraSolver solver, PetscReal end)
{
  PetscFunctionBegin;
  CheckNotSetUp(solver);
  if (solver->model->scope.start == 0)
    PetscCall(SetPositiveTime(solver->model, "end time", end, &solver->settings.end));
  PetscCall(MoraSettingsSetEnd(solver->model, end, &solver->settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetTolerance(MoraSolver solver, PetscReal tolerance)
{
  PetscFunctionBegin;
  CheckNotSetUp(solver);
  MoraRequire(tolerance > 0, "the tolerance must be positive, not %g", tolerance);
  solver->settings.tolerance = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetAbsoluteTolerance(MoraSolver solver, PetscReal tolerance)
{
  PetscFunctionBegin;
  CheckNotSetUp(solver);
  MoraRequire(tolerance > 0, "the absolute tolerance must be positive, not %g", tolerance);
  solver->settings.absolute = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetOptionsPrefix(MoraSolver solver, const char *prefix)
{
  CheckNotSetUp(solver);
  return MoraOwnOptionsSetPrefix(&solver->options, prefix);
}

/* The problem remembers which numbers in PETSc's database stand for formulas. An object's own
   database gets the formulas anew with each import, and must not disturb that memory. */
static PetscErrorCode ResolveFormulas(MoraModel model, const MoraOwnOptions *own)
{
  const MoraResolved shared = model->problem->resolved;

  if (!own->database) return MoraModelResolveOptions(model);
  model->problem->resolved  = (MoraResolved){0};
  const PetscErrorCode code = MoraModelResolveOptions(model);
  PetscCall(MoraArenaDestroy(&model->problem->resolved.arena));
  model->problem->resolved = shared;
  return code;
}

PetscErrorCode MoraSettingsRead(MPI_Comm comm, MoraModel model, MoraOwnOptions *own,
                                MoraSettings *s)
{
  PetscFunctionBegin;
  PetscCall(MoraOwnOptionsImport(own));
  MoraCallWithOptions(own, ResolveFormulas(model, own));
  MoraCallWithOptions(own, MoraSettingsFromOptions(model, s));
  MoraCallWithOptions(own, MoraMeshCountElements(comm, model, s->mesh, s->elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetFromOptions(MoraSolver solver)
{
  CheckNotSetUp(solver);
  return MoraSettingsRead(solver->comm, solver->model, &solver->options, &solver->settings);
}
