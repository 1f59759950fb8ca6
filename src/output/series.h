/* The monitors at each time level, and monitors.csv. */
#pragma once
#include "base/csv.h"
#include "study/monitors.h"

typedef struct {
  MoraModel    model;
  MoraMonitors monitors;
  PetscInt     nrows, room;
  PetscReal   *rows; /* t, then each monitor */
} MoraSeries;

/* `series` starts zeroed. */
PetscErrorCode MoraSeriesSetUp(MoraModel model, MoraSeries *series);
PetscErrorCode MoraSeriesDestroy(MoraSeries *series);
/* A MoraObserver. */
PetscErrorCode MoraSeriesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *series);
/* For a checkpoint, in its present section. */
PetscErrorCode MoraSeriesKeep(MoraSeries *series, MoraCheckpoint checkpoint);
void           MoraSeriesPrintCSV(const MoraSeries *series, MoraCSV *csv);

static inline PetscReal *MoraSeriesRow(const MoraSeries *series, PetscInt k)
{
  return series->rows + (size_t)k * (1 + series->model->nmonitors);
}
