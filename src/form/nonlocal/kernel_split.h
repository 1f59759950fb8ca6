/* Writes an integrand as a sum of products outer(x) kernel(x, s) inner(s), with the kernel 1
   wherever that can be had; and a kernel in a box as a sum of products with a factor for each axis.
   The variables are those of a MoraNonlocal. */
#pragma once
#include "form/form.h"
#include "formula/separate.h"

/* The factors of each product. Its mixed factor is the kernel. */
enum { MORA_OUTER, MORA_INNER };

/* `range` has the limits. Without `identities`, no function of x - s is taken apart. */
PetscErrorCode MoraKernelSplit(MoraModel model, MoraExpr f, const MoraNonlocal *range,
                               bool identities, MoraProducts *products);

/* The coordinate of an axis, and its variable of integration. */
static inline uint64_t MoraAxisVariables(int axis)
{
  return MORA_BIT(axis) | MORA_BIT(MORA_INNER_X + axis);
}

typedef struct {
  MoraExpr scale, factor[3]; /* null stands for 1 along an axis */
} MoraAxisProduct;

/* Gives the number of products, or 0 if the kernel is no such sum. */
int MoraKernelFactorise(MoraExpr kernel, MoraAxisProduct products[MORA_MOST_PRODUCTS]);
