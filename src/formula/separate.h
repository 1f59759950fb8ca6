/* Separation of variables: a formula as a sum of products, with a factor for each of some given
   groups of variables. */
#pragma once
#include "formula/expr.h"

enum { MORA_MOST_GROUPS = 4, MORA_MOST_PRODUCTS = 48 };

/* What a factor may depend on. */
typedef struct {
  uint64_t variables;
  unsigned unknowns; /* MORA_HAS_FIELD, MORA_HAS_INPUT, both or neither */
} MoraGroup;

/* factor[0] factor[1] ... mixed. What belongs to no group and does not come apart is `mixed`. */
typedef struct {
  MoraExpr factor[MORA_MOST_GROUPS], mixed;
} MoraProduct;

typedef struct {
  int         n;
  MoraProduct term[MORA_MOST_PRODUCTS];
} MoraProducts;

typedef struct MoraSeparation {
  /* A subexpression goes to the first group that admits it. So group 0 gets numbers and signs, and
     products that differ in its factor alone are added up. */
  int       ngroups;
  MoraGroup group[MORA_MOST_GROUPS];
  int       most;       /* products in a sum; a longer one stays whole */
  bool      monic;      /* numbers are also taken out of products that lie within one group */
  bool      identities; /* for two groups: use addition theorems and the binomial theorem */
  /* Should the operation `e` be taken apart, if its operands come apart as a and b? Null: only if
     they have no mixed factors. */
  bool (*expands)(const struct MoraSeparation *how, MoraExpr e, const MoraProducts *a,
                  const MoraProducts *b);
} MoraSeparation;

/* Writes `e` as a sum. At worst that is one product, with `e` as its mixed factor. */
void MoraSeparate(const MoraSeparation *how, MoraExpr e, MoraProducts *sum);
bool MoraProductsAreMixed(const MoraProducts *sum);

static inline bool MoraHasUnknown(MoraExpr e)
{
  return e->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT);
}
