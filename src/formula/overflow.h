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

/* No risk needs a look until some value of an exponential is extreme. */
enum { MORA_HUGE = 1, MORA_TINY = 2 };

/* The extremes after which the operation's risk needs a look. */
unsigned MoraRiskTriggers(MoraExpr e);
/* How many exponentials a value multiplies together at most, given that of its operands. */
double MoraCountFactors(MoraExpr e, double first, double others);
/* The extremes among the values of an exponential, of which so many may be multiplied. */
unsigned MoraFindExtremes(double factors, PetscInt n, const double values[]);
/* Sets spoilt[i] where the operands a and b run the risk, and says whether any do. */
bool MoraMarkSpoilt(MoraRisk risk, PetscInt n, const double a[], const double b[],
                    int64_t spoilt[]);
