/* Checks that a solution stays within the tables that are functions of it.

   Such a table is continued beyond its ends, so that Newton's method may start or stray outside
   it. A solution that needs the continuation is wrong, and must not be given. */
#pragma once
#include "discrete/system.h"

typedef struct MoraTableRanges_ *MoraTableRanges;

/* Null if no table holds an unknown. The solution may exceed a range by the fraction `slack` of its
   length, or by as much as any argument may. With `monitors`, their tables count too. */
PetscErrorCode MoraTableRangesCreate(MoraModel model, PetscReal slack, bool monitors,
                                     MoraTableRanges *ranges);
PetscErrorCode MoraTableRangesDestroy(MoraTableRanges *ranges);
/* Appends to `fault` which table u leaves, and where. Without a history, u is a steady state.
   Collective. */
PetscErrorCode MoraTableRangesCheck(MoraTableRanges ranges, MoraSpace space, PetscInt quadrature,
                                    MoraHistory history, PetscReal t, Vec u,
                                    char fault[MORA_MESSAGE_SIZE]);
