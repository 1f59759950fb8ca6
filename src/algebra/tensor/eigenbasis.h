/* The modes of one axis: the vectors v_k in which two symmetric banded matrices are both diagonal.

   Fast diagonalisation needs v_kᵀ X v_k for many matrices X and every mode, which would be dear.
   For a combination X of the two matrices it is α + β λ_k. So the modes are put in a few groups by
   their λ, only the mean of v_kᵀ X v_k over each group is computed, and the rest is interpolated.
   These means are the probes of X. For any other X the interpolation is an approximation, which
   keeps the sign of a definite matrix. */
#pragma once
#include "space/axis.h"
#include "space/box.h"

enum { MORA_PROBES = 4 };
typedef PetscReal MoraProbes[MORA_PROBES];

/* A banded matrix is stored as [function][neighbour - function + degree]. The modes take the
   places of the free functions. Beyond the dimension there is one function, and one probe. */
typedef struct {
  const MoraAxis *axis;
  MoraRange       free;
  PetscInt        even;       /* how many modes are even, if the rest are odd; or else all */
  PetscReal      *vectors[2]; /* of those and of the rest, by columns, on folded lines */
  PetscReal      *values;     /* their eigenvalues */
  MoraProbes     *weight;     /* banded: a probe of X is Σ weight X */
  MoraProbes     *share;      /* by mode: its entry is Σ share probe */
  MoraProbes     *diagonal;   /* by function: the diagonal entry of X is Σ diagonal probe */
} MoraEigenbasis;

/* Until the modes are found, probe 0 is that of a smooth function, and probe 1 the diagonal part of
 * that. */
PetscErrorCode MoraEigenbasisCreate(const MoraAxis *axis, MoraRange free, MoraEigenbasis *modes);
PetscErrorCode MoraEigenbasisDestroy(MoraEigenbasis *modes);
/* Solves smooth v = λ rough v, for the symmetric parts of the two. The modes are not `found` unless
   `rough` is positive definite. The ranks share the work, and all get the same modes. */
PetscErrorCode MoraEigenbasisSolve(MPI_Comm comm, MoraEigenbasis *modes, const PetscReal smooth[],
                                   const PetscReal rough[], bool *found);
/* The same, and sets the probes. */
PetscErrorCode MoraEigenbasisFind(MPI_Comm comm, MoraEigenbasis *modes, const PetscReal smooth[],
                                  const PetscReal rough[], bool *found);
/* v_kᵀ X v_k for every mode, in its place; 0 in those of the other functions. */
PetscErrorCode MoraEigenbasisDiagonal(const MoraEigenbasis *modes, const PetscReal band[],
                                      PetscReal diagonal[]);
/* Multiplies the lines of an array [outer][axis][inner] by the transposed modes, or, on the way
   `back`, by the modes. `in` is overwritten. */
PetscErrorCode MoraEigenbasisApply(const MoraEigenbasis *modes, bool back, PetscInt outer,
                                   PetscInt inner, PetscScalar in[], PetscScalar out[]);
