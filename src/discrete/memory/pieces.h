/* Keeps the past of an integrand short. It is held in pieces: polynomials in time, by their values
   at Gauss points.

   Far from the lag 0, a kernel is a polynomial on long stretches of time. There it reads only the
   first moments of the integrand, however rough that is, so neighbouring pieces are merged into
   their least-squares polynomial. Their number then grows like the logarithm of the time over the
   step, and not at all once a kernel has faded. All functions are collective. */
#pragma once
#include "discrete/memory/weights.h"

/* All three are borrowed. */
typedef struct {
  MoraHistory    stored;
  MoraLagWeights weights; /* of the kernel that reads them */
  MoraStep      *room;    /* for one piece in the present space */
} MoraPieces;

/* Makes `piece` one of n values, which are yet to be filled. It keeps the vectors that it has. */
PetscErrorCode MoraPieceBegin(MoraSpace space, PetscReal start, PetscReal end, PetscInt n,
                              MoraStep *piece);

/* Both leave what the kernel reads from the time t on as it is. The second is for a sum of
   exponentials alone, up to the time `end`, and keeps the number of pieces constant. */
PetscErrorCode MoraPiecesMerge(const MoraPieces *pieces, PetscReal t);
PetscErrorCode MoraPiecesFold(const MoraPieces *pieces, PetscReal t, PetscReal end);
