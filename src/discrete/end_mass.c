/* The mass of an end is the reciprocal of its diagonal entry in the inverse of the Gram matrix. */
#include "discrete/end_mass.h"
#include "algebra/banded/band.h"
#include "space/line.h"

static PetscErrorCode FindAlong(const MoraAxis *axis, PetscReal end_mass[2])
{
  MoraRule1D rule;
  MoraLine   line;
  MoraBand   gram = NULL;
  Mat        G;
  PetscReal *column;
  bool       singular;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(axis->degree + 1, &rule));
  PetscCall(MoraLineCreate(axis, (MoraRange){0, axis->nelements}, &rule, &line));
  PetscCall(MoraLineProducts(&line, 0, 0, &G));
  PetscCall(MoraLineDestroy(&line));
  PetscCall(MoraBandFactor(G, &gram, &singular));
  PetscCall(MatDestroy(&G));
  for (int end = 0; end < 2 && !singular; end++) {
    const PetscInt i = end ? axis->size - 1 : 0;

    PetscCall(PetscCalloc1(axis->size, &column));
    column[i] = 1;
    MoraBandSolve(gram, column, column);
    end_mass[end] = 1 / column[i];
    PetscCall(PetscFree(column));
  }
  PetscCall(MoraBandDestroy(&gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceFindEndMasses(MoraSpace space, PetscReal end_mass[])
{
  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    if (!space->axis[d].periodic) PetscCall(FindAlong(&space->axis[d], end_mass + 2 * d));
  PetscFunctionReturn(PETSC_SUCCESS);
}
