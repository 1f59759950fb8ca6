/* The coefficients of a collocation method. */
#include "time/irk/butcher_tableau.h"

#include <petscblaslapack.h>
#include <petscdt.h>

/* The Radau points before 1 are the Gauss points for the weight 1 - x. */
static PetscErrorCode PlaceNodes(MoraCollocationKind kind, MoraTableau *tableau)
{
  const PetscInt s = tableau->stages, inner = kind == MORA_RADAU ? s - 1 : s;
  PetscReal      weights[MORA_MAX_STAGES];

  PetscFunctionBegin;
  tableau->node[s] = 1;
  if (inner)
    PetscCall(PetscDTGaussJacobiQuadrature(inner, 0, 1, kind == MORA_RADAU, 0, tableau->node + 1,
                                           weights));
  for (PetscInt i = 0; i < s; i++) {
    PetscReal slopes[MORA_MAX_NODES];

    MoraLagrangeSlopes(s + 1, tableau->node, tableau->node[i + 1], slopes);
    PetscCall(PetscArraycpy(tableau->D[i], slopes + 1, s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonalise(MoraTableau *tableau)
{
  enum { WORK = 16 * MORA_MAX_STAGES };
  PetscBLASInt n = (PetscBLASInt)tableau->stages, ld = MORA_MAX_STAGES, size = WORK, info,
               pivots[MORA_MAX_STAGES];
  PetscReal       re[MORA_MAX_STAGES], im[MORA_MAX_STAGES], work[WORK];
  MoraStageMatrix copy, vectors;
  PetscInt        column = 0;

  PetscFunctionBegin;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) copy[j][i] = tableau->D[i][j];
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "V", &n, copy[0], &ld, re, im, NULL, &ld, vectors[0],
                                          &ld, work, &size, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "The collocation matrix has no eigenvalues");
  for (int width = 1; width <= 2; width++)
    for (int k = 0; k < n; k++) {
      if (im[k] < 0 || (im[k] > 0) != (width == 2)) continue;
      tableau->start[tableau->nblocks++] = column;
      for (int part = 0; part < width; part++, column++)
        for (int i = 0; i < n; i++)
          tableau->T[i][column] = part ? -vectors[k + 1][i] : vectors[k][i];
    }
  tableau->start[tableau->nblocks] = column;
  memcpy(tableau->Tinv, tableau->T, sizeof(tableau->T));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, tableau->Tinv[0], &ld, pivots, &info));
  if (!info)
    PetscCallBLAS("LAPACKgetri",
                  LAPACKgetri_(&n, tableau->Tinv[0], &ld, pivots, work, &size, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "The collocation matrix is defective");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTableauCompute(MoraCollocationKind kind, PetscInt stages, MoraTableau *tableau)
{
  PetscFunctionBegin;
  *tableau = (MoraTableau){.stages = stages};
  PetscCall(PlaceNodes(kind, tableau));
  PetscCall(Diagonalise(tableau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Transformed(const MoraTableau *tableau, MoraStageMatrix G, PetscInt row,
                             PetscInt column)
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < tableau->stages; i++)
    for (PetscInt j = 0; j < tableau->stages; j++)
      sum += tableau->Tinv[row][i] * G[i][j] * tableau->T[j][column];
  return sum;
}

void MoraTableauProject(const MoraTableau *tableau, MoraStageMatrix G, PetscInt block, PetscReal *p,
                        PetscReal *q)
{
  const PetscInt a = tableau->start[block], b = tableau->start[block + 1] - 1;

  *p = (Transformed(tableau, G, a, a) + Transformed(tableau, G, b, b)) / 2;
  *q = (Transformed(tableau, G, b, a) - Transformed(tableau, G, a, b)) / 2;
}
