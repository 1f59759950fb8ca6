/* Writes an integrand as a sum of products outer(x) kernel(x, s) inner(s), with the kernel 1
   wherever that can be had. */
#pragma once
#include "problem/model.h"

typedef struct {
  MoraExpr outer, kernel, inner;
} MoraProduct;

enum { MORA_MOST_PRODUCTS = 48 };
typedef struct {
  int         n;
  MoraProduct term[MORA_MOST_PRODUCTS];
} MoraProducts;

/* `bound` is the mask of the variables of integration, which run from `lower` to `upper`. */
PetscErrorCode MoraKernelSplit(MoraModel model, MoraExpr f, uint64_t bound, MoraExpr lower,
                               MoraExpr upper, MoraProducts *products);
