/* The monitors at each time level. */
#include "output/series.h"

PetscErrorCode MoraSeriesSetUp(MoraModel model, MoraSeries *series)
{
  series->model = model;
  return MoraMonitorsCreate(model, &series->monitors);
}

PetscErrorCode MoraSeriesDestroy(MoraSeries *series)
{
  PetscFunctionBegin;
  PetscCall(MoraMonitorsDestroy(&series->monitors));
  PetscCall(PetscFree(series->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resize(MoraSeries *series, PetscInt nrows)
{
  PetscFunctionBegin;
  series->nrows = nrows;
  if (nrows <= series->room) PetscFunctionReturn(PETSC_SUCCESS);
  series->room = nrows + PetscMin(nrows, PETSC_MAX_INT - nrows);
  PetscCall(PetscRealloc(sizeof(PetscReal) * series->room * (1 + series->model->nmonitors),
                         &series->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSeriesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  MoraSeries *series = context;

  PetscFunctionBegin;
  PetscCall(Resize(series, step ? series->nrows + 1 : 1));
  PetscReal *row = MoraSeriesRow(series, series->nrows - 1);

  row[0] = t;
  PetscCall(MoraMonitorsEvaluate(series->monitors, solver->run, row + 1));
  for (PetscInt k = 1; k <= series->model->nmonitors; k++)
    if (isnan(row[k])) row[k] = NAN; /* without the sign that would be printed */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSeriesKeep(MoraSeries *series, MoraCheckpoint checkpoint)
{
  PetscInt nrows = series->nrows, n;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointIntegers(checkpoint, "rows", 1, &nrows));
  MoraRequire(nrows >= 0, "the checkpoint is damaged");
  PetscCall(PetscIntMultError(nrows, 1 + series->model->nmonitors, &n));
  PetscCall(Resize(series, nrows));
  PetscCall(MoraCheckpointReals(checkpoint, "values", n, series->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraSeriesPrintCSV(const MoraSeries *series, MoraCSV *csv)
{
  const PetscInt n = series->model->nmonitors;

  MoraCSVText(csv, "t");
  for (PetscInt k = 0; k < n; k++) MoraCSVText(csv, series->model->monitor[k].name);
  MoraCSVEndRow(csv);
  for (PetscInt i = 0; i < series->nrows; i++) {
    for (PetscInt k = 0; k <= n; k++) MoraCSVNumber(csv, MoraSeriesRow(series, i)[k]);
    MoraCSVEndRow(csv);
  }
}
