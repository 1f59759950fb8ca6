/* The largest difference between two splines on one mesh. */
#include "adapt/distance.h"
#include "space/grid.h"
#include "space/window.h"

/* Points on an element, beyond the first degree; they determine a spline two degrees higher. */
enum { EXTRA_POINTS = 3 };

struct MoraDistance_ {
  MoraSpace  space[2];
  MoraWindow window; /* the second spline on this rank's elements of the first */
  MoraGrid   grid[2];
  PetscReal *values[2];
};

PetscErrorCode MoraDistanceCreate(MoraSpace first, MoraSpace second, MoraDistance *distance)
{
  MoraDistance d;
  MoraRule1D   rule;

  PetscFunctionBegin;
  PetscCall(PetscNew(&d));
  *distance   = d;
  d->space[0] = MoraSpaceReference(first);
  d->space[1] = MoraSpaceReference(second);
  PetscCall(MoraWindowCreate(second, first->elements, &d->window));
  PetscCall(MoraRuleLobatto(first->axis->degree + EXTRA_POINTS, &rule));
  for (int k = 0; k < 2; k++) {
    PetscCall(
        MoraGridCreate(k ? &d->window.space : first, first->elements, &rule, -1, &d->grid[k]));
    PetscCall(PetscMalloc1(d->grid[k]->most_points, &d->values[k]));
  }
  PetscCheck(d->grid[0]->ntiles == d->grid[1]->ntiles, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The same points were cut into different tiles");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDistanceDestroy(MoraDistance *distance)
{
  MoraDistance d = *distance;

  PetscFunctionBegin;
  if (!d) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWindowDestroy(&d->window));
  for (int k = 0; k < 2; k++) {
    PetscCall(MoraGridDestroy(&d->grid[k]));
    PetscCall(MoraSpaceDestroy(&d->space[k]));
    PetscCall(PetscFree(d->values[k]));
  }
  PetscCall(PetscFree(*distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDistanceMeasure(MoraDistance d, Vec first, Vec second, PetscReal *difference,
                                   PetscReal *size)
{
  static const unsigned char plain[3] = {0};
  const PetscScalar         *array[2];
  PetscReal                  largest[2] = {0};
  MoraView                   view;

  PetscFunctionBegin;
  PetscCall(MoraViewOpen(d->space[0], first, &view));
  PetscCall(MoraWindowOpen(&d->window, second, &array[1]));
  array[0] = view.array;
  for (PetscInt index = 0; index < d->grid[0]->ntiles; index++) {
    const MoraTile tile[] = {MoraGridTile(d->grid[0], index), MoraGridTile(d->grid[1], index)};

    for (PetscInt c = 0; c < d->space[0]->ncomponents; c++) {
      for (int k = 0; k < 2; k++)
        PetscCall(MoraGridInterpolate(d->grid[k], &tile[k], array[k], c, plain, d->values[k]));
      for (PetscInt i = 0; i < tile->npoints; i++) {
        largest[0] = PetscMax(largest[0], fabs(d->values[0][i] - d->values[1][i]));
        largest[1] = PetscMax(largest[1], fabs(d->values[0][i]));
      }
    }
  }
  PetscCall(MoraWindowClose(&d->window, &array[1]));
  PetscCall(MoraViewClose(d->space[0], &view));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, d->space[0]->comm));
  *difference = largest[0];
  *size       = largest[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
