/* Splits a weak form into parts that can be assembled once, and a rest:

     F = Σ g_k b_k + Σ g_k(t) L_k u + rest,

   where the sources b_k and the linear maps L_k do not depend on t. The factor of a source may hold
   nonlocal values that are numbers, so an integral with a separable kernel is such a part too. */
#pragma once
#include "form/form.h"

/* An L of derivatives takes constants to 0, which rounding should not spoil. */
typedef enum { MORA_SOURCE, MORA_OF_VALUES, MORA_OF_DERIVATIVES } MoraPartKind;

typedef struct {
  MoraExpr     factor; /* g */
  MoraPartKind kind;
  MoraExpr    *f;     /* b or L u: a formula for each term of the form */
  unsigned    *reads; /* by argument: the kinds of the rows that read it */
} MoraAffinePart;

typedef struct {
  PetscInt        n;
  MoraAffinePart *part;
} MoraAffine;

/* Takes the parts out of f, which has a formula for each term of the form, and leaves the rest.
   Without `unknowns`, only known sources are taken. The memory is the arena's. */
PetscErrorCode MoraAffineSplit(MoraArena *arena, MoraForm form, bool unknowns, MoraExpr f[],
                               MoraAffine *affine);
