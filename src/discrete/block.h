/* Formulas that are sampled together on one grid, each then multiplied by a test function, and for
   a matrix by a trial function too. */
#pragma once
#include "discrete/sampler.h"
#include "space/rows.h"

typedef struct {
  MoraExpr      f;
  PetscInt      row, column; /* components */
  unsigned char test[3], trial[3];
  const bool   *skip; /* the owned rows that it leaves alone, or null */
} MoraPiece;

typedef struct {
  MoraGrid    grid;   /* borrowed */
  PetscInt    offset; /* of the grid in the inputs that vary */
  PetscInt    n;
  MoraPiece  *piece;
  MoraArena   arena;
  MoraSampler sampler;
  PetscReal  *sums;
  size_t      nsums;
  PetscReal  *trial; /* a direction at the points of a tile */
} MoraBlock;

/* A block starts zeroed but for its grid. A piece joins one that differs from it in f alone. */
PetscErrorCode MoraBlockAdd(MoraBlock *block, MoraPiece piece);
/* Before they are compiled: if all pieces of n blocks are the same g(t) times known formulas
   without t, they become these, and g is given. Or else null. */
MoraExpr       MoraBlocksFactorOutTime(PetscInt n, MoraBlock blocks[]);
PetscErrorCode MoraBlockCompile(MoraBlock *block, MoraForm form);
PetscErrorCode MoraBlockDestroy(MoraBlock *block);

/* owned[φ] += factor ∫ f φ */
PetscErrorCode MoraBlockAddToVector(MoraBlock *block, const MoraValues *values, PetscReal factor,
                                    PetscScalar owned[]);
/* The same for one tile, with the pieces' values given; they are overwritten. */
PetscErrorCode MoraBlockTest(MoraBlock *block, const MoraTile *tile, PetscReal *const f[],
                             PetscReal factor, PetscScalar owned[]);
/* matrix[φ][ψ] += ∫ f φ ψ */
PetscErrorCode MoraBlockAddToMatrix(MoraBlock *block, const MoraValues *values, MoraRows *rows);
/* owned += that matrix times the ghosted coefficients of a direction, without forming it. */
PetscErrorCode MoraBlockMultiply(MoraBlock *block, const MoraValues *values,
                                 const PetscScalar direction[], PetscScalar owned[]);
/* f[piece * npoints + point] on the whole grid, tile after tile. */
PetscErrorCode MoraBlockSample(MoraBlock *block, const MoraValues *values, PetscReal f[]);
