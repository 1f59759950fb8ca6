/* The rows of essential conditions, which couple the functions of the boundary alone. They are
   solved first, and what they fix is moved to the right side of the other rows. */
#pragma once
#include "space/rows.h"

#include <petscksp.h>

/* free[component][axis]: the functions that no condition on a side of that axis fixes. It is read
   off the matrix: the rows of such a side have no entry that leaves it. Collective. */
PetscErrorCode MoraDirichletLiftFind(MoraRows *rows, MoraRange free[][3]);

typedef struct MoraDirichletLift_ *MoraDirichletLift;

PetscErrorCode MoraDirichletLiftCreate(MoraSpace space, MoraRange free[][3], const char *prefix,
                                       MoraDirichletLift *rim);
PetscErrorCode MoraDirichletLiftDestroy(MoraDirichletLift *rim);
PetscErrorCode MoraDirichletLiftSetMatrix(MoraDirichletLift rim, Mat A);
/* Turns this rank's right side into that of the free rows, with 0 in the others. Collective. */
PetscErrorCode MoraDirichletLiftApply(MoraDirichletLift rim, PetscScalar b[]);
/* Writes the values that the last lift has found. */
PetscErrorCode MoraDirichletLiftInsert(MoraDirichletLift rim, PetscScalar x[]);
