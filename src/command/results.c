/* The results of mora solve. */
#include "command/results.h"
#include "adapt/control.h"
#include "base/checkpoint.h"
#include "command/outcome.h"

#include "output/plots/gnuplot.h"

/* Once the -at_ options are read. */
static bool WantsSamples(const MoraResults *r)
{
  const PetscInt *count = r->samples.count;

  if (!r->command->no_default_samples || r->command->folder[0]) return true;
  return count[MORA_X] || count[MORA_Y] || count[MORA_Z] || count[MORA_T];
}

static PetscErrorCode AddObservers(MoraResults *r)
{
  MoraSolver solver = r->solver;
  bool       plot;

  PetscFunctionBegin;
  PetscCall(MoraSamplesFromOptions(&r->samples));
  if (WantsSamples(r)) PetscCall(MoraSolverAddObserver(solver, MoraSamplesObserve, &r->samples));
  if (solver->model->nmonitors) {
    PetscCall(MoraSeriesSetUp(solver->model, &r->series));
    PetscCall(MoraSolverAddObserver(solver, MoraSeriesObserve, &r->series));
  }
  if (solver->model->exact)
    PetscCall(MoraSolverAddObserver(solver, MoraErrorRecordObserve, &r->errors));
  if (r->command->folder[0]) PetscCall(MoraFramesFromOptions(&r->frames));
  if (r->frames.wanted) PetscCall(MoraSolverAddObserver(solver, MoraFramesObserve, &r->frames));
  PetscCall(MoraCommandWantsPlot(r->command, &plot));
  if (plot) {
    PetscCall(MoraScenesSetUp(solver, &r->scenes));
    PetscCall(MoraSolverAddObserver(solver, MoraScenesObserve, &r->scenes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepErrors(MoraErrors *errors, const char *name, MoraCheckpoint checkpoint)
{
  PetscReal norms[] = {errors->max, errors->knots, errors->l2};

  PetscFunctionBegin;
  PetscCall(MoraCheckpointReals(checkpoint, name, MORA_LENGTH(norms), norms));
  *errors = (MoraErrors){norms[0], norms[1], norms[2]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What was not gathered before a checkpoint cannot be made up for. Pictures may be dropped. */
static PetscErrorCode KeepChoices(const MoraResults *r, MoraCheckpoint checkpoint)
{
  PetscInt vtk[] = {r->frames.wanted, r->frames.parts}, plot = r->scenes.model != NULL;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointIntegers(checkpoint, "vtk", MORA_LENGTH(vtk), vtk));
  PetscCall(MoraCheckpointIntegers(checkpoint, "plot", 1, &plot));
  MoraRequire(vtk[0] == r->frames.wanted && vtk[1] == r->frames.parts,
              "the checkpoint has other VTK files; resume with the -vtk and -vtk_parts of the run "
              "that saved it");
  MoraRequire(plot || !r->scenes.model,
              "the checkpoint was saved without -plot, so it has nothing to draw of the time "
              "before it; resume without -plot");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A MoraKeeper. The VTK files are kept with the rest of the draft folder. */
static PetscErrorCode Keep(MoraSolver solver, MoraCheckpoint checkpoint, void *context)
{
  MoraResults *r = context;

  PetscFunctionBegin;
  PetscCall(KeepChoices(r, checkpoint));
  MoraCheckpointEnter(checkpoint, "samples");
  PetscCall(MoraSamplesKeep(&r->samples, checkpoint));
  MoraCheckpointLeave(checkpoint);
  if (r->frames.wanted) r->frames.next = r->samples.next;
  MoraCheckpointEnter(checkpoint, "monitors");
  if (solver->model->nmonitors) PetscCall(MoraSeriesKeep(&r->series, checkpoint));
  MoraCheckpointLeave(checkpoint);
  if (solver->model->exact) {
    PetscCall(KeepErrors(&r->errors.worst, "error", checkpoint));
    PetscCall(KeepErrors(&r->errors.last, "last_error", checkpoint));
  }
  MoraCheckpointEnter(checkpoint, "scenes");
  PetscCall(MoraScenesKeep(&r->scenes, checkpoint));
  MoraCheckpointLeave(checkpoint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An axis that is uniform now may be adapted later. */
static void ExpectFiles(const MoraResults *r)
{
  MoraCommand command = r->command;
  MoraSolver  solver  = r->solver;
  MoraSpace   space   = solver->run->space;
  const bool  adapts  = solver->control && solver->control->space == MORA_MOVING;

  MoraCommandExpectFile(command, "solution.csv");
  for (int d = 0; d < space->dim; d++) {
    char name[16] = "";

    MoraAppend(name, sizeof(name), "mesh-%c.csv", 'x' + d);
    if (adapts || !space->axis[d].uniform) MoraCommandExpectFile(command, name);
  }
  if (solver->model->nmonitors) MoraCommandExpectFile(command, "monitors.csv");
  if (r->frames.wanted) {
    MoraCommandExpectFile(command, "solution.pvd");
    MoraCommandExpectFile(command, "solution-[0-9][0-9][0-9]*[0-9].vtr");
  }
  if (!r->scenes.model) return;
  if (space->dim) MoraCommandExpectPicture(command, "profiles");
  if (r->scenes.nmaps) MoraCommandExpectPicture(command, space->dim ? "map" : "curves");
  if (r->scenes.scalars.model) MoraCommandExpectPicture(command, "curves");
  if (r->scenes.frames.model) {
    MoraCommandExpectFile(command, "animation.gp");
    MoraCommandExpectFile(command, "animation.dat");
    MoraCommandExpectFile(command, "animation.gif");
  }
  if (solver->model->nmonitors) MoraCommandExpectPicture(command, "monitors");
}

PetscErrorCode MoraResultsSetUp(MoraCommand command, MoraSolver solver, MoraResults *r)
{
  PetscFunctionBegin;
  r->command = command;
  r->solver  = solver;
  r->samples = (MoraSamples){.model = solver->model, .end = solver->settings.end};
  r->frames  = (MoraFrames){.folder = command->out, .samples = &r->samples};
  PetscCall(AddObservers(r));
  PetscCall(MoraSolverAddKeeper(solver, Keep, r));
  PetscCall(MoraSolverSetUp(solver));
  const bool graded = solver->settings.mesh[0] || solver->notes.regime[0];

  if (WantsSamples(r))
    PetscCall(MoraSamplesSetUp(solver->comm, graded ? solver->run->space : NULL, &r->samples));
  if (r->frames.wanted) PetscCall(MoraFramesCheck(&r->frames, solver->run->space));
  ExpectFiles(r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pictures that fail must not cost the numbers of a long run. */
static PetscErrorCode Plot(MoraResults *r)
{
  MoraModel   model   = r->solver->model;
  MoraCommand command = r->command;
  MoraScenes *scenes  = &r->scenes;
  MPI_Comm    comm    = command->comm;

  PetscFunctionBegin;
  if (PetscMax(MoraPlotQuantities(model), model->nmonitors) > MORA_MOST_PLOTTED)
    MoraWarn(command, "a picture shows only the first %d quantities", MORA_MOST_PLOTTED);
  PetscCall(MoraScenesCutShort(scenes, r->solver));
  if (MoraPlotProfiles(scenes, comm, command->out) || MoraPlotMaps(scenes, comm, command->out) ||
      MoraPlotCurves(scenes, comm, command->out) ||
      MoraPlotMonitors(&r->series, comm, command->out) ||
      MoraPlotAnimation(scenes, comm, command->out))
    MoraWarnAndFail(command, "%s; the other results are written", MoraErrorMessage());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -mesh reads such a table back as the same knots, with the same limits on their continuity. */
static PetscErrorCode WriteKnots(MoraCommand command, const MoraMesh *mesh, int axis,
                                 const char *coordinate)
{
  char            name[16] = "";
  MoraTableWriter writer;

  PetscFunctionBegin;
  MoraAppend(name, sizeof(name), "mesh-%c", 'x' + axis);
  PetscCall(MoraCommandOpenTable(command, name, &writer));
  MoraCSVText(&writer.csv, coordinate);
  if (mesh->continuity) MoraCSVHeading(&writer.csv, "continuity");
  MoraCSVEndRow(&writer.csv);
  for (PetscInt i = 0; i <= mesh->nelements; i++) {
    MoraCSVNumber(&writer.csv, mesh->breaks[i]);
    if (mesh->continuity) MoraCSVNumber(&writer.csv, mesh->continuity[i]);
    MoraCSVEndRow(&writer.csv);
  }
  PetscCall(MoraCommandCloseTable(command, &writer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraResultsWrite(MoraResults *r)
{
  MoraSpace            space   = r->solver->run->space;
  const MoraSpaceShape shape   = MoraSpaceGetShape(space);
  MoraCommand          command = r->command;

  PetscFunctionBegin;
  MoraReportDiscretisation(command, r->solver);
  if (r->solver->model->exact && r->solver->run->step >= 0)
    MoraReportErrors(command, r->solver, &r->errors);
  if (WantsSamples(r)) MoraCommandWriteTable(command, "solution", MoraSamplesPrintCSV, &r->samples);
  for (int d = 0; d < space->dim; d++)
    if (!space->axis[d].uniform)
      PetscCall(
          WriteKnots(command, &shape.mesh[d], d, r->solver->model->scope.coordinates.name[d]));
  if (r->series.nrows) {
    MoraReportMonitors(command, r->solver, &r->series);
    MoraCommandWriteTable(command, "monitors", MoraSeriesPrintCSV, &r->series);
  }
  if (r->frames.next) PetscCall(MoraFramesWriteList(&r->frames, command->comm));
  if (r->scenes.model) PetscCall(Plot(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraResultsDestroy(MoraResults *r)
{
  PetscFunctionBegin;
  PetscCall(MoraScenesDestroy(&r->scenes));
  PetscCall(MoraErrorSamplerDestroy(&r->errors.sampler));
  PetscCall(MoraSeriesDestroy(&r->series));
  PetscCall(MoraSamplesDestroy(&r->samples));
  PetscFunctionReturn(PETSC_SUCCESS);
}
