/* Separation of variables in a coefficient. */
#include "discrete/factors.h"

enum { MOST_VISITS = 200 }; /* shared subexpressions could make them exponentially many */

static bool Split(MoraExpr e, int *visits, MoraFactored *sum);

/* sum += a op b, for two single products. */
static bool Append(MoraFactored *sum, MoraOp op, const MoraExpr a[4], const MoraExpr b[4])
{
  if (sum->n == MORA_MOST_FACTORED) return false;
  for (int v = 0; v < 4; v++) sum->product[sum->n][v] = MoraApply(op, a[v], b[v], NULL);
  sum->n++;
  return true;
}

static bool SplitOperation(MoraExpr e, int *visits, MoraFactored *sum)
{
  MoraExpr     one = MoraConstant(e->pool, 1), sign[] = {one, one, one, one};
  MoraFactored a, b                                   = {0};
  bool         fits = true;

  if (!Split(e->arg[0], visits, &a) || (e->arg[1] && !Split(e->arg[1], visits, &b))) return false;
  if (e->op == MORA_MUL || e->op == MORA_DIV) {
    for (int i = 0; i < a.n; i++)
      for (int j = 0; j < b.n; j++) fits = fits && Append(sum, e->op, a.product[i], b.product[j]);
    return fits && (e->op == MORA_MUL || b.n == 1);
  }
  if (e->op == MORA_NEG) sign[MORA_T] = MoraNeg(one);
  for (int i = 0; i < a.n; i++) fits = fits && Append(sum, MORA_MUL, sign, a.product[i]);
  if (e->op == MORA_SUB) sign[MORA_T] = MoraNeg(one);
  for (int j = 0; j < b.n; j++) fits = fits && Append(sum, MORA_MUL, sign, b.product[j]);
  return fits;
}

static bool Split(MoraExpr e, int *visits, MoraFactored *sum)
{
  MoraExpr one = MoraConstant(e->pool, 1);

  *sum = (MoraFactored){1, {{one, one, one, one}}};
  for (int v = MORA_T; v >= 0; v--) {
    if (e->variables & ~MORA_BIT(v)) continue;
    sum->product[0][v] = e;
    return true;
  }
  sum->n = 0;
  return e->op >= MORA_ADD && e->op <= MORA_NEG && ++*visits < MOST_VISITS &&
         SplitOperation(e, visits, sum);
}

bool MoraFactorise(MoraExpr e, MoraFactored *sum)
{
  int visits = 0;

  return !(e->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT)) && Split(e, &visits, sum);
}
