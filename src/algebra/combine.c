/* Linear combinations. */
#include "algebra/combine.h"
#include "base/quad.h"

enum { MOST_TERMS = 16 };
enum { FEW = 2 };    /* vectors, for which BLAS beats PETSc's fused loops */
enum { CHUNK = 32 }; /* entries whose sums stay in the vector registers */

MORA_INLINE void CombineLanes(int lanes, PetscInt nterms, const PetscReal weights[],
                              const PetscScalar *const terms[], PetscInt start, PetscScalar out[])
{
  PetscScalar sum[4];

  for (int j = 0; j < lanes; j++) sum[j] = weights[0] * terms[0][start + j];
  for (PetscInt k = 1; k < nterms; k++)
    for (int j = 0; j < lanes; j++) sum[j] += weights[k] * terms[k][start + j];
  for (int j = 0; j < lanes; j++) out[start + j] = sum[j];
}

MORA_INLINE void CombineChunk(PetscInt nterms, const PetscReal weights[],
                              const PetscScalar *const terms[], PetscInt start, PetscScalar chunk[])
{
  PetscScalar sum[CHUNK / MORA_LANES][MORA_LANES];

  for (int v = 0; v < CHUNK / MORA_LANES; v++)
    MORA_FOR_LANES (l) sum[v][l] = weights[0] * terms[0][start + v * MORA_LANES + l];
  for (PetscInt k = 1; k < nterms; k++) {
    const PetscScalar *term = terms[k] + start;

    for (int v = 0; v < CHUNK / MORA_LANES; v++)
      MORA_FOR_LANES (l) sum[v][l] += weights[k] * term[v * MORA_LANES + l];
  }
  for (int v = 0; v < CHUNK / MORA_LANES; v++)
    MORA_FOR_LANES (l) chunk[v * MORA_LANES + l] = sum[v][l];
}

MORA_VECTORIZED void MoraCombineArrays(PetscInt nterms, const PetscReal weights[],
                                       const PetscScalar *const terms[], PetscInt n,
                                       PetscScalar out[])
{
  PetscInt i = 0;

  if (n >= CHUNK) { /* The last chunk overlaps, and comes first since `out` may be a term. */
    PetscScalar last[CHUNK];

    CombineChunk(nterms, weights, terms, n - CHUNK, last);
    for (; i + CHUNK < n; i += CHUNK) CombineChunk(nterms, weights, terms, i, out + i);
    memcpy(out + n - CHUNK, last, sizeof(last));
    return;
  }
  for (; i + 4 <= n; i += 4) CombineLanes(4, nterms, weights, terms, i, out);
  for (; i < n; i++) CombineLanes(1, nterms, weights, terms, i, out);
}

PetscErrorCode MoraCombine(PetscInt nterms, const PetscReal weights[], const Vec terms[], Vec out)
{
  const PetscScalar *arrays[MOST_TERMS];
  PetscScalar       *result;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCheck(nterms >= 1 && nterms <= MOST_TERMS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "A combination has 1 to %d terms", MOST_TERMS);
  PetscCall(VecGetLocalSize(out, &n));
  PetscCall(VecGetArray(out, &result));
  for (PetscInt k = 0; k < nterms; k++) PetscCall(VecGetArrayRead(terms[k], &arrays[k]));
  MoraCombineArrays(nterms, weights, arrays, n, result);
  for (PetscInt k = 0; k < nterms; k++) PetscCall(VecRestoreArrayRead(terms[k], &arrays[k]));
  PetscCall(VecRestoreArray(out, &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDots(Vec x, PetscInt n, const Vec y[], PetscScalar dots[])
{
  PetscFunctionBegin;
  if (n > FEW) PetscCall(VecMDot(x, n, y, dots));
  for (PetscInt k = 0; n <= FEW && k < n; k++) PetscCall(VecDot(x, y[k], &dots[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAddMultiples(Vec x, PetscInt n, const PetscScalar amounts[], Vec y[])
{
  PetscFunctionBegin;
  if (n > FEW) PetscCall(VecMAXPY(x, n, amounts, y));
  for (PetscInt k = 0; n <= FEW && k < n; k++) PetscCall(VecAXPY(x, amounts[k], y[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
