/* The samples and the cells of a known weight. */
#include "discrete/integrals/weight.h"
#include "formula/shape.h"

PetscErrorCode MoraWeightSetUp(MoraExpr integrand, MoraWeight *w)
{
  PetscFunctionBegin;
  *w = (MoraWeight){.shape = MoraExprShape(integrand)};
  PetscCall(MoraProgramCreate(1, &w->shape, MORA_SPACE, &w->program));
  PetscCall(MoraSearchSetUp(&w->search, w->shape, 4, (int[]){MORA_X, MORA_Y, MORA_Z, MORA_T}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightDestroy(MoraWeight *w)
{
  PetscFunctionBegin;
  PetscCall(MoraProgramDestroy(&w->program));
  PetscCall(MoraSearchDestroy(&w->search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightSample(const MoraWeight *w, const MoraSlice *slice, PetscInt n,
                                const PetscReal x[], PetscReal values[])
{
  PetscReal        across[3][MORA_MOST_SAMPLES];
  const PetscReal *variables[] = {across[0], across[1], across[2], &slice->at[MORA_T]};

  PetscFunctionBegin;
  variables[slice->axis] = x;
  for (int d = 0; d < 3; d++)
    if (d != slice->axis && (w->shape->variables & MORA_BIT(d)))
      for (PetscInt i = 0; i < n; i++) across[d][i] = slice->at[d];
  PetscCall(MoraProgramRunAt(w->program, n, variables, &values));
  for (PetscInt i = 0; i < n; i++)
    if (!isfinite(values[i])) values[i] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightDivide(MoraWeight *w, const MoraSlice *slice, MoraPlaces *edges,
                                MoraPlaces *corners)
{
  MoraInterval line[4];

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++) line[v] = MoraIntervalPoint(slice->at[v]);
  line[slice->axis] = (MoraInterval){slice->from, slice->to};
  PetscCall(MoraSearchLine(&w->search, line));
  PetscCall(MoraPlacesClear(edges));
  for (PetscInt k = 1; k < w->search.n; k++) {
    const MoraCell *cell = &w->search.cell[k];

    if (cell->kind == MORA_CELL_JUMP) continue; /* its other end is the next number */
    PetscCall(MoraPlacesAdd(edges, cell->side[slice->axis].lower));
    if (corners && cell->after_crossing)
      PetscCall(MoraPlacesAdd(corners, cell->side[slice->axis].lower));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
