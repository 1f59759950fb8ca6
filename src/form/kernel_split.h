/* Writes an integrand as a sum of products outer(x) kernel(x, s) inner(s), with the kernel 1
   wherever that can be had. */
#pragma once
#include "formula/separate.h"
#include "problem/model.h"

/* The factors of each product. Its mixed factor is the kernel. */
enum { MORA_OUTER, MORA_INNER };

/* `bound` is the mask of the variables of integration, which run from `lower` to `upper`. */
PetscErrorCode MoraKernelSplit(MoraModel model, MoraExpr f, uint64_t bound, MoraExpr lower,
                               MoraExpr upper, MoraProducts *products);
