/* Lists of places. */
#include "discrete/integrals/places.h"
#include "formula/interpolant.h"

PetscErrorCode MoraPlacesAdd(MoraPlaces *places, PetscReal x)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&places->arena, places->n, &places->x));
  places->x[places->n++] = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPlacesCopy(const MoraPlaces *from, MoraPlaces *to)
{
  PetscFunctionBegin;
  PetscCall(MoraPlacesClear(to));
  for (PetscInt k = 0; k < from->n; k++) PetscCall(MoraPlacesAdd(to, from->x[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPlacesClear(MoraPlaces *places)
{
  PetscFunctionBegin;
  places->n = 0;
  PetscCall(MoraArenaDestroy(&places->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountUpTo(const MoraPlaces *places, PetscReal x)
{
  return places->n && places->x[0] <= x ? MoraFindNode(places->n, places->x, x) + 1 : 0;
}

MoraRange MoraPlacesBetween(const MoraPlaces *places, PetscReal from, PetscReal to)
{
  MoraRange range = {CountUpTo(places, from), CountUpTo(places, to)};

  while (range.end > range.begin && places->x[range.end - 1] == to) range.end--;
  return range;
}
