/* Short vectors, for the few loops that compilers do not vectorise well by themselves. */
#pragma once
#include "base/base.h"

/* Four reals in one register. */
typedef PetscReal MoraQuad
    __attribute__((vector_size(4 * sizeof(PetscReal)), aligned(sizeof(PetscReal)), may_alias));

/* The four from this address on, to read or to write. */
#define MORA_QUAD(address) (*(MoraQuad *)(address))

/* A row of 4 to 16 reals is taken in fours, of which the last may overlap the one before. */
enum { MORA_MOST_QUADS = 4 };

MORA_INLINE PetscInt MoraQuadStart(PetscInt length, PetscInt k)
{
  return PetscMin(4 * k, length - 4);
}

/* row += sum, which is overwritten. */
MORA_INLINE void MoraAddQuads(int nquads, PetscInt length, MoraQuad sum[], PetscReal row[])
{
  for (int k = 0; k < nquads; k++) sum[k] += MORA_QUAD(row + MoraQuadStart(length, k));
  for (int k = 0; k < nquads; k++) MORA_QUAD(row + MoraQuadStart(length, k)) = sum[k];
}

/* Compiles a call apart for each number of fours, which becomes its first argument. */
#define MORA_FOR_QUADS(length, call, ...)                                                          \
  ((length) <= 4    ? call(1, __VA_ARGS__)                                                         \
   : (length) <= 8  ? call(2, __VA_ARGS__)                                                         \
   : (length) <= 12 ? call(3, __VA_ARGS__)                                                         \
                    : call(4, __VA_ARGS__))

/* A loop over the lanes of the widest register, which narrower ones take in parts. Unrolled too
   early, it would leave gcc to vectorise the loop around it; the pragma allows that only later.
   Nor must gcc fuse two passes of the loop around it, which it then fails to vectorise. */
enum { MORA_LANES = 8 };
#if defined(__clang__)
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares its argument
#define MORA_FOR_LANES(l) for (int l = 0; (l) < MORA_LANES; (l)++)
#else
#pragma GCC optimize("no-loop-unroll-and-jam")
#define MORA_FOR_LANES(l) _Pragma("GCC unroll 4") for (int l = 0; (l) < MORA_LANES; (l)++)
#endif
