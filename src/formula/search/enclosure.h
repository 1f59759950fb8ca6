/* Bounds of a formula on a box, and of what samples in that box could miss.

   Each operation gets its range and its gradient by interval arithmetic; the mean value theorem
   then tightens the range where terms cancel. An operation is resolved in the box if its argument
   changes by less than the operation's own scale, as that of exp(a) does by a few units. Otherwise
   its whole range is in doubt. The doubt passes through the later operations like an error, and
   bounds the height of any pulse, layer, kink or jump in the box. */
#pragma once
#include "formula/expr.h"
#include "formula/search/doubt.h"
#include "formula/search/interval.h"

typedef struct {
  MoraInterval range;
  PetscReal    centre; /* the value there; NaN if the formula holds an integral */
  MoraDoubt    doubt;
} MoraEnclosure;

typedef struct MoraEncloser_ *MoraEncloser;

/* `f` has no fields. Side k of each box belongs to variables[k]. */
PetscErrorCode MoraEncloserCreate(MoraExpr f, int nsides, const int variables[],
                                  MoraEncloser *encloser);
PetscErrorCode MoraEncloserDestroy(MoraEncloser *encloser);
/* Gives a value to another variable, or to an input. One that f lacks is ignored. */
void MoraEncloserFix(MoraEncloser encloser, MoraExpr leaf, PetscReal value);
/* The box that holds all that follow. Call it after the last MoraEncloserFix. */
void MoraEncloserSetDomain(MoraEncloser encloser, const MoraInterval domain[]);

PetscErrorCode MoraEncloserRun(MoraEncloser encloser, const MoraInterval box[],
                               MoraEnclosure *enclosure);
/* Narrows the side of a box's crossing down to two neighbouring numbers, or to `finest`. */
PetscErrorCode MoraEncloserLocate(MoraEncloser encloser, const MoraInterval box[],
                                  MoraCrossing crossing, PetscReal finest, MoraInterval *bracket);
