/* Finds the points at which a program's values may have been spoilt by overflow or underflow.

   Most parts that leave the range of double precision do no harm, as in the tail of a pulse or in
   1/(1 + exp(x)). Harm is done by an operation that would have brought them back. */
#pragma once
#include "formula/expr.h"

/* How an operation can do that. */
typedef enum {
  MORA_SAFE,
  MORA_BY_PRODUCT,    /* with a factor of the opposite extreme */
  MORA_BY_RATIO,      /* to an operand of the same extreme; so does a comparison */
  MORA_BY_DIFFERENCE, /* of two infinities */
  MORA_BY_LOGARITHM,
  MORA_BY_ROOT /* a power near 0 */
} MoraRisk;

MoraRisk MoraRiskOf(MoraExpr e);

/* Is some value of an exponential so far from 1 that later operations could leave the range? Until
   one is, no risk needs a look. */
bool MoraAnyFarFromOne(PetscInt n, const double values[]);
/* Sets spoilt[i] where the operands a and b run the risk, and says whether any do. */
bool MoraMarkSpoilt(MoraRisk risk, PetscInt n, const double a[], const double b[],
                    int64_t spoilt[]);
