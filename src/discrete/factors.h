/* A known formula as a sum of products a(x) b(y) c(z) g(t). */
#pragma once
#include "formula/expr.h"

enum { MORA_MOST_FACTORED = 6 };

typedef struct {
  int      n;
  MoraExpr product[MORA_MOST_FACTORED][4]; /* indexed by MORA_X to MORA_T; numbers go with t */
} MoraFactored;

/* False if sums, products and quotients do not take it apart into so few. */
bool MoraFactorise(MoraExpr e, MoraFactored *sum);
