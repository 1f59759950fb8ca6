/* The coefficients of a collocation method, and the basis in which its stages decouple. */
#pragma once
#include "discrete/history.h"

enum { MORA_MAX_STAGES = MORA_MAX_NODES - 2 };

typedef enum { MORA_RADAU, MORA_GAUSS } MoraCollocationKind;
typedef PetscReal MoraStageMatrix[MORA_MAX_STAGES][MORA_MAX_STAGES];

/* With Z_j = U_j - U_0, the rate at stage i is Σ D_ij Z_j / dt. The matrix T⁻¹ D T is block
   diagonal: a real eigenvalue, or [[p, -q], [q, p]] with q > 0 for a complex pair. */
typedef struct {
  PetscInt        stages, nblocks;
  PetscReal       node[MORA_MAX_NODES]; /* 0, then the stages */
  MoraStageMatrix D, T, Tinv;
  PetscInt        start[MORA_MAX_STAGES + 1]; /* of each block; a real one comes first */
} MoraTableau;

PetscErrorCode MoraTableauCompute(MoraCollocationKind kind, PetscInt stages, MoraTableau *tableau);

/* The number p + iq that is nearest to one diagonal block of T⁻¹ G T. */
void MoraTableauProject(const MoraTableau *tableau, MoraStageMatrix G, PetscInt block, PetscReal *p,
                        PetscReal *q);
