/* Small complex eigenproblems. */
#include "stability/dense.h"

#include <petscblaslapack.h>

#if defined(PETSC_BLASLAPACK_UNDERSCORE)
#define zggev zggev_
#define zgeev zgeev_
#endif
extern void zgeev(const char *, const char *, const PetscBLASInt *, double complex *,
                  const PetscBLASInt *, double complex *, double complex *, const PetscBLASInt *,
                  double complex *, const PetscBLASInt *, double complex *, const PetscBLASInt *,
                  double *, PetscBLASInt *, size_t, size_t);
extern void zggev(const char *, const char *, const PetscBLASInt *, double complex *,
                  const PetscBLASInt *, double complex *, const PetscBLASInt *, double complex *,
                  double complex *, double complex *, const PetscBLASInt *, double complex *,
                  const PetscBLASInt *, double complex *, const PetscBLASInt *, double *,
                  PetscBLASInt *, size_t, size_t);

static bool IsFinite(double complex z)
{
  return isfinite(creal(z) + cimag(z));
}

static bool IsRegularDiagonal(PetscInt n, const double complex B[])
{
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < n; j++)
      if ((B[i * n + j] != 0) != (i == j)) return false;
  return true;
}

/* With a diagonal B, the QR algorithm serves. It is several times as fast as QZ, and first permutes
   a matrix to triangular form as far as that goes, which leaves no work for a chain. */
static bool DivideRows(PetscInt n, double complex A[], const double complex B[])
{
  if (!IsRegularDiagonal(n, B)) return false;
  for (PetscInt i = 0; i < n * n; i++)
    if (A[i] != 0 && !IsFinite(A[i] / B[i / n * (n + 1)])) return false;
  for (PetscInt i = 0; i < n * n; i++)
    if (A[i] != 0) A[i] /= B[i / n * (n + 1)];
  return true;
}

PetscInt MoraDenseEigenvalues(PetscInt n, double complex A[], double complex B[],
                              double complex theta[], double complex work[])
{
  const PetscBLASInt m = (PetscBLASInt)n, one = 1, size = 3 * m;
  PetscBLASInt       info  = 0;
  PetscInt           found = 0;

  for (PetscInt i = 0; i < n * n; i++)
    if (!IsFinite(A[i] + B[i])) return 0;
  if (n == 1) theta[0] = A[0], work[0] = B[0];
  else if (DivideRows(n, A, B)) {
    zgeev("N", "N", &m, A, &m, theta, NULL, &one, NULL, &one, work + n, &size,
          (double *)(work + n + size), &info, 1, 1);
    for (PetscInt k = 0; k < n; k++) work[k] = 1;
  } else
    zggev("N", "N", &m, A, &m, B, &m, theta, work, NULL, &one, NULL, &one, work + n, &size,
          (double *)(work + n + size), &info, 1, 1);
  for (PetscInt k = 0; k < n && !info; k++) {
    theta[found] = theta[k] / work[k];
    found += IsFinite(theta[found]);
  }
  return found;
}
