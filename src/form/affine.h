/* Splits a weak form into what can be assembled once, and a rest:

     F = Σ g_k(t) (b_k + L_k u) + rest,

   where b_k and the linear maps L_k do not depend on t. The factor of a b_k may also hold the
   nonlocal values that are numbers. */
#pragma once
#include "form/form.h"

/* An L of derivatives takes constants to 0, which rounding should not spoil. */
typedef enum { MORA_SOURCE, MORA_OF_VALUES, MORA_OF_DERIVATIVES } MoraShareKind;

typedef struct {
  MoraExpr      factor; /* g */
  MoraShareKind kind;
  unsigned     *reads; /* by argument: the kinds of the rows that read it */
} MoraShare;

typedef struct {
  MoraArena  arena;
  PetscInt   n;
  MoraShare *share;
  MoraForm   shares; /* at t = k, it is share k without its factor */
  MoraForm   rest;   /* null if nothing is left */
} MoraAffine;

/* Without `maps`, only known sources are split off. The form must outlive the result. */
PetscErrorCode MoraAffineCreate(MoraForm form, bool maps, MoraAffine *affine);
PetscErrorCode MoraAffineDestroy(MoraAffine *affine);
