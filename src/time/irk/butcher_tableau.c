/* The coefficients of the collocation and theta methods. */
#include "time/irk/butcher_tableau.h"
#include "form/form.h"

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
    MoraTableauTerm *term = &tableau->term[i];

    *term = (MoraTableauTerm){
        .stage = i, .kinds = MORA_ALL_ROWS, .factor = 1, .time = tableau->node[i + 1]};
    term->value[i + 1] = 1;
    MoraLagrangeSlopes(s + 1, tableau->node, term->time, term->rate);
    PetscCall(PetscArraycpy(tableau->D[i], term->rate + 1, s));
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

PetscErrorCode MoraTableauSetCollocation(MoraCollocationKind kind, PetscInt stages,
                                         MoraTableau *tableau)
{
  static MoraTableau known[2][MORA_MAX_STAGES + 1]; /* each new mesh asks again */

  PetscFunctionBegin;
  *tableau = known[kind][stages];
  if (tableau->stages) PetscFunctionReturn(PETSC_SUCCESS);
  *tableau =
      (MoraTableau){.stages = stages, .order = 2 * stages - (kind == MORA_RADAU), .nterms = stages};
  PetscCall(PlaceNodes(kind, tableau));
  PetscCall(Diagonalise(tableau));
  known[kind][stages] = *tableau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTableauChangeBasis(const MoraTableau *tableau, MoraStageMatrix G,
                                      MoraTableau *basis, bool *changed)
{
  static const PetscReal WORST_CONDITION = 1e5; /* the columns of T have the length 1 */

  PetscFunctionBegin;
  *basis         = *tableau;
  basis->nblocks = 0;
  memcpy(basis->D, G, sizeof(basis->D));
  PetscCall(Diagonalise(basis));
  *changed = true;
  for (PetscInt i = 0; i < basis->stages; i++)
    for (PetscInt j = 0; j < basis->stages; j++)
      if (!(fabs(basis->Tinv[i][j]) < WORST_CONDITION)) *changed = false;
  if (!*changed) *basis = *tableau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The endpoint form is divided by θ, so that its first term serves the constraints as it is. */
void MoraTableauSetTheta(PetscReal theta, bool endpoint, MoraTableau *tableau)
{
  const MoraTableauTerm at_end = {
      .kinds = MORA_ALL_ROWS, .factor = 1, .time = 1, .value = {0, 1}, .rate = {-1, 1}};
  MoraTableauTerm *term = tableau->term;

  *tableau = (MoraTableau){.stages = 1,
                           .order  = theta == 0.5 ? 2 : 1,
                           .nterms = 1,
                           .theta  = theta,
                           .node   = {0, 1},
                           .term   = {at_end}};
  if (theta == 1) return;
  tableau->nterms = 2;
  if (endpoint) {
    term[1] = (MoraTableauTerm){.kinds  = MORA_EVOLUTION,
                                .factor = (1 - theta) / theta,
                                .time   = 0,
                                .value  = {1, 0},
                                .rate   = {-1, 1}};
    return;
  }
  term[0] = (MoraTableauTerm){.kinds  = MORA_EVOLUTION,
                              .factor = 1,
                              .time   = theta,
                              .value  = {1 - theta, theta},
                              .rate   = {-1, 1}};
  term[1] = (MoraTableauTerm){.kinds = MORA_CONSTRAINT, .factor = 1, .time = 1, .value = {0, 1}};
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

void MoraTableauMatchEnd(const MoraTableau *tableau, MoraStageMatrix G, PetscInt block,
                         PetscReal *p, PetscReal *q)
{
  const PetscInt   a = tableau->start[block], b = tableau->start[block + 1] - 1;
  const PetscInt   last = tableau->stages - 1;
  const PetscReal *v = tableau->T[last], size = v[a] * v[a] + v[b] * v[b];
  PetscReal        image[2] = {0};

  for (PetscInt j = 0; j <= last; j++) {
    image[0] += G[last][j] * tableau->T[j][a];
    image[1] += G[last][j] * tableau->T[j][b];
  }
  *p = (image[0] * v[a] + image[1] * v[b]) / size;
  *q = (image[0] * v[b] - image[1] * v[a]) / size;
}
