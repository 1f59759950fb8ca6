/* The capacitance matrix of Woodbury's formula. */
#include "algebra/woodbury.h"
#include "algebra/combine.h"

#include <petscblaslapack.h>

PetscErrorCode MoraWoodburyResize(MoraWoodbury *w, PetscInt rank, Vec like)
{
  PetscFunctionBegin;
  if (rank == w->rank) PetscFunctionReturn(PETSC_SUCCESS);
  if (w->rank) PetscCall(VecDestroyVecs(w->rank, &w->z));
  PetscCall(PetscFree3(w->capacitance, w->products, w->pivot));
  w->rank = 0;
  if (!rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc3(rank * rank, &w->capacitance, rank, &w->products, rank, &w->pivot));
  PetscCall(VecDuplicateVecs(like, rank, &w->z));
  w->rank = rank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike a pivot, this stays when L is rescaled against R; unlike the determinant, it does not
   drift with the rank. It is infinite if an entry is not finite. */
static PetscErrorCode FindLeastEigenvalue(PetscBLASInt n, const PetscScalar C[], PetscReal *least)
{
  const PetscBLASInt one = 1, size = 3 * n;
  PetscReal         *copy, *re, *im, *work;
  PetscBLASInt       info;

  PetscFunctionBegin;
  *least = INFINITY;
  for (PetscInt k = 0; k < n * n; k++)
    if (!isfinite(C[k])) PetscFunctionReturn(PETSC_SUCCESS);
  if (n == 1) {
    *least = fabs(C[0]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc4(n * n, &copy, n, &re, n, &im, size, &work));
  PetscCall(PetscArraycpy(copy, C, n * n));
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &n, copy, &n, re, im, NULL, &one, NULL, &one,
                                          work, &size, &info));
  for (PetscInt j = info; j < n; j++) *least = fmin(*least, hypot(re[j], im[j]));
  PetscCall(PetscFree4(copy, re, im, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWoodburyFactor(const MoraWoodbury *w, PetscReal *least_pivot,
                                  PetscReal *least_eigenvalue)
{
  PetscBLASInt n, info;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(w->rank, &n));
  for (PetscInt j = 0; j < n; j++) MoraWoodburyColumn(w, j)[j] += 1;
  if (least_eigenvalue) PetscCall(FindLeastEigenvalue(n, w->capacitance, least_eigenvalue));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, w->capacitance, &n, w->pivot, &info));
  if (least_eigenvalue && info) *least_eigenvalue = 0;
  if (!least_pivot) PetscFunctionReturn(PETSC_SUCCESS);
  *least_pivot = INFINITY;
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal pivot = fabs(MoraWoodburyColumn(w, j)[j]);

    *least_pivot = isnan(pivot) ? 0 : fmin(*least_pivot, pivot);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWoodburyCorrect(const MoraWoodbury *w, Vec v)
{
  const PetscBLASInt n = (PetscBLASInt)w->rank, one = 1;
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) w->products[j] = -w->products[j];
  PetscCallBLAS("LAPACKgetrs",
                LAPACKgetrs_("N", &n, &one, w->capacitance, &n, w->pivot, w->products, &n, &info));
  PetscCall(MoraAddMultiples(v, n, w->products, w->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
