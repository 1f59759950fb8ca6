/* The tensor product of three lines of points, taken tile by tile so that the work stays in cache.
   Arrays on a tile run fastest along x. */
#pragma once
#include "space/line.h"

typedef struct MoraGrid_ {
  MoraSpace  space;
  MoraLine   line[3];
  PetscInt   chunk[3], ntiles; /* groups of a tile along each axis */
  PetscInt   most_points;      /* of a tile */
  PetscReal *scratch[2];
  size_t     scratch_size;
} * MoraGrid;

typedef struct {
  MoraRange groups[3];
  PetscInt  count[3], npoints;             /* points */
  PetscInt  first[3], span[3], nfunctions; /* the functions that are not zero on it */
} MoraTile;

/* A rule on each of a box of elements: the space's `touching`, or its `elements`. On a side, the
   points lie in that side; a rank without such elements there has no tiles. Not collective. */
PetscErrorCode MoraGridCreate(MoraSpace space, const MoraRange elements[3], const MoraRule1D *rule,
                              int side, MoraGrid *grid);
/* The same on a point, a line or a plane: at the coordinates `at`, and along the axes where that is
   NaN. A coordinate wraps round a periodic axis, and is kept within any other. */
PetscErrorCode MoraGridCreateAt(MoraSpace space, const MoraRange elements[3],
                                const MoraRule1D *rule, const PetscReal at[3], MoraGrid *grid);
/* Takes over the first `dim` lines. */
PetscErrorCode MoraGridCreateFromLines(MoraSpace space, const MoraLine lines[], MoraGrid *grid);
PetscErrorCode MoraGridDestroy(MoraGrid *grid);

MoraTile MoraGridTile(MoraGrid grid, PetscInt index);
/* A tile of at most `chunk` groups along each axis. */
MoraTile MoraGridTileOf(MoraGrid grid, const MoraRange groups[3]);
void     MoraGridCoordinate(MoraGrid grid, const MoraTile *tile, int axis, PetscReal x[]);
/* Multiplies values by the weights of their points. */
void MoraGridWeigh(MoraGrid grid, const MoraTile *tile, PetscReal values[]);

/* The weighted sum over the points in the space's `elements`, which no other rank counts. */
PetscReal MoraGridSum(MoraGrid grid, const MoraTile *tile, const PetscReal values[]);

/* Sum factorisation, one axis after the other. `order` gives the derivatives along each axis. */

/* One component of a spline at the points. */
PetscErrorCode MoraGridInterpolate(MoraGrid grid, const MoraTile *tile, const PetscScalar ghosted[],
                                   PetscInt component, const unsigned char order[3],
                                   PetscReal values[]);
/* The same for n, which cost less together. Each array starts at its component. */
PetscErrorCode MoraGridInterpolateMany(MoraGrid grid, const MoraTile *tile, PetscInt n,
                                       const PetscScalar *const ghosted[],
                                       const unsigned char order[3], PetscReal *const values[]);
/* sums[function] += Σ values φ */
PetscErrorCode MoraGridTest(MoraGrid grid, const MoraTile *tile, const unsigned char order[3],
                            const PetscReal values[], PetscReal sums[]);
/* The same for n, which cost less together. */
PetscErrorCode MoraGridTestMany(MoraGrid grid, const MoraTile *tile, const unsigned char order[3],
                                PetscInt n, const PetscReal *const values[],
                                PetscReal *const sums[]);
/* sums[k][dk][j][dj][i][di] += Σ values φ ψ, for the test function φ = (i, j, k) and the trial
   function ψ that lies (di, dj, dk) - degree from it. */
PetscErrorCode MoraGridTestPairs(MoraGrid grid, const MoraTile *tile, const unsigned char test[3],
                                 const unsigned char trial[3], const PetscReal values[],
                                 PetscReal sums[]);

/* Adds `factor` times the sums of this rank's functions to one component of a vector's array,
   except to the entries marked in `skip`, which may be null. */
void MoraGridScatter(MoraGrid grid, const MoraTile *tile, PetscReal factor, const PetscReal sums[],
                     PetscInt component, const bool skip[], PetscScalar owned[]);
/* to[i * step] += factor * from[i], where skip[i * step] is not set; `skip` may be null. */
void MoraAddStrided(PetscInt n, PetscReal factor, const PetscReal from[], PetscInt step,
                    const bool skip[], PetscScalar to[]);
