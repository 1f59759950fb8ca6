/* Finds the part of a weak form that is affine in the solution and separable in time. */
#include "form/affine.h"

enum { MOST_PRODUCTS = 24, MOST_SHARES = 32, MOST_VISITS = 4000, DEEPEST = 40 };

/* time(t) * place(x) * leaf, where the leaf is a field, a nonlocal value or 1. With the leaf 1,
 * `time` may hold nonlocal numbers. */
typedef struct {
  MoraExpr time, place, leaf;
} Product;

typedef struct {
  int      n;
  Product  product[MOST_PRODUCTS];
  MoraExpr rest;
} Sum;

typedef struct {
  MoraForm form;
  bool     maps;
  int      visits; /* shared subexpressions could make them exponentially many */
} Splitter;

static void Split(Splitter *s, MoraExpr e, int depth, Sum *sum);

static bool HasUnknown(MoraExpr e)
{
  return e->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT);
}

static bool IsNumber(MoraExpr e)
{
  return !(e->variables & MORA_SPACE) && !(e->traits & (MORA_HAS_FIELD | MORA_HAS_VARYING_INPUT));
}

/* sum += a p */
static bool AddMultiple(Sum *sum, const Sum *a, Product p)
{
  for (const Product *q = a->product; q < a->product + a->n; q++) {
    const Product new = {MoraMul(p.time, q->time), MoraMul(p.place, q->place), q->leaf};
    Product *old      = sum->product;

    while (old < sum->product + sum->n && (old->time != new.time || old->leaf != new.leaf)) old++;
    if (old < sum->product + sum->n) old->place = MoraAdd(old->place, new.place);
    else if (sum->n < MOST_PRODUCTS) sum->product[sum->n++] = new;
    else return false;
  }
  return true;
}

static bool SplitOperation(Splitter *s, MoraExpr e, int depth, Sum *sum)
{
  MoraExpr   one     = MoraConstant(e->pool, 1);
  const bool swapped = e->op == MORA_MUL && HasUnknown(e->arg[1]);
  MoraExpr   first = e->arg[swapped], second = e->arg[!swapped];
  Sum        a, b                            = {.rest = MoraConstant(e->pool, 0)};

  Split(s, first, depth + 1, &a);
  if (second) Split(s, second, depth + 1, &b);
  if (e->op == MORA_MUL || e->op == MORA_DIV) {
    if (!second || HasUnknown(second) || !MoraIsZero(b.rest) || (e->op == MORA_DIV && b.n != 1))
      return false;
    if (!MoraIsZero(a.rest)) sum->rest = MoraApply(e->op, a.rest, second, NULL);
    for (const Product *p = b.product; p < b.product + b.n; p++)
      if (!AddMultiple(sum, &a,
                       (Product){MoraApply(e->op, one, p->time, NULL),
                                 MoraApply(e->op, one, p->place, NULL), one}))
        return false;
    return true;
  }
  sum->rest = MoraApply(e->op, a.rest, second ? b.rest : NULL, NULL);
  return AddMultiple(sum, &a, (Product){one, e->op == MORA_NEG ? MoraNeg(one) : one, one}) &&
         AddMultiple(sum, &b, (Product){one, e->op == MORA_SUB ? MoraNeg(one) : one, one});
}

/* Is this nonlocal value a number that depends on the solution linearly, and not on t? */
static bool IsFunctional(Splitter *s, const MoraNonlocal *nonlocal, int depth)
{
  Sum  sum;
  bool linear =
      !nonlocal->varying && !nonlocal->lower[0]->variables && !nonlocal->upper[0]->variables;

  Split(s, nonlocal->integrand, depth + 1, &sum);
  for (const Product *p = sum.product; p < sum.product + sum.n; p++)
    linear = linear && MoraIsNumber(p->time, 1) && p->leaf->op == MORA_FIELD;
  return linear && MoraIsZero(sum.rest);
}

static void Split(Splitter *s, MoraExpr e, int depth, Sum *sum)
{
  MoraExpr   one   = MoraConstant(e->pool, 1);
  const bool known = !HasUnknown(e), timeless = !(e->variables & MORA_BIT(MORA_T));
  const bool product = e->op == MORA_MUL || e->op == MORA_DIV || e->op == MORA_NEG;
  const bool patient = depth < DEEPEST && ++s->visits < MOST_VISITS;

  *sum = (Sum){1, {{one, one, one}}, MoraConstant(e->pool, 0)};
  if (known && timeless) sum->product->place = e;
  else if (known && !(e->variables & MORA_SPACE) && !(product && patient)) sum->product->time = e;
  else if (s->maps && patient &&
           (e->op == MORA_FIELD ||
            (e->op == MORA_INPUT && IsFunctional(s, &s->form->nonlocal[e->index], depth))))
    sum->product->leaf = e;
  else {
    sum->n = 0;
    if (!patient || !(product || e->op == MORA_ADD || e->op == MORA_SUB) ||
        !SplitOperation(s, e, depth, sum))
      *sum = s->maps && IsNumber(e) ? (Sum){1, {{e, one, one}}, MoraConstant(e->pool, 0)}
                                    : (Sum){.rest = e};
  }
}

/* A form with the arguments, nonlocal values and rows of another, and terms that are 0. */
static PetscErrorCode CreateBlank(MoraForm form, MoraForm *blank)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(blank));
  **blank         = *form;
  (*blank)->arena = NULL;
  PetscCall(MoraArenaNew(&(*blank)->arena, form->nterms, &(*blank)->term));
  for (PetscInt k = 0; k < form->nterms; k++) {
    (*blank)->term[k]   = form->term[k];
    (*blank)->term[k].f = MoraConstant(form->term[k].f->pool, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a product to its share of term k, or to the rest if there are too many shares. */
static PetscErrorCode File(MoraAffine *affine, PetscInt k, const Product *p)
{
  MoraForm            form = affine->shares;
  MoraExpr            f = MoraMul(p->place, p->leaf), *to = &form->term[k].f;
  const MoraShareKind kind   = !HasUnknown(p->leaf) ? MORA_SOURCE
                               : p->leaf->op == MORA_FIELD && MoraFieldOrder(p->leaf)
                                   ? MORA_OF_DERIVATIVES
                                   : MORA_OF_VALUES;
  MoraExprSet         fields = {0};
  PetscInt            j      = 0;

  PetscFunctionBegin;
  if (MoraIsZero(f)) PetscFunctionReturn(PETSC_SUCCESS);
  while (j < affine->n && (affine->share[j].factor != p->time || affine->share[j].kind != kind))
    j++;
  if (j == MOST_SHARES) {
    affine->rest->term[k].f = MoraAdd(affine->rest->term[k].f, MoraMul(p->time, f));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (j == affine->n) {
    affine->share[affine->n++] = (MoraShare){p->time, kind, NULL};
    PetscCall(MoraArenaNew(&affine->arena, form->narguments, &affine->share[j].reads));
  }
  PetscCall(MoraExprCollect(&affine->arena,
                            p->leaf->op == MORA_INPUT ? form->nonlocal[p->leaf->index].integrand
                                                      : p->leaf,
                            MoraTestField, NULL, &fields));
  for (PetscInt i = 0; i < fields.n; i++)
    affine->share[j].reads[MoraFormArgumentOf(form, fields.item[i])] |= form->term[k].kind;
  MoraExpr chosen =
      MoraApply(MORA_EQUAL, MoraVariable(f->pool, MORA_T), MoraConstant(f->pool, j), NULL);

  *to = MoraAdd(*to, MoraIf(chosen, f, MoraConstant(f->pool, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAffineCreate(MoraForm form, bool maps, MoraAffine *affine)
{
  bool whole = true;

  PetscFunctionBegin;
  *affine = (MoraAffine){0};
  PetscCall(MoraArenaNew(&affine->arena, MOST_SHARES, &affine->share));
  PetscCall(CreateBlank(form, &affine->shares));
  PetscCall(CreateBlank(form, &affine->rest));
  for (PetscInt k = 0; k < form->nterms; k++) {
    Sum sum;

    Split(&(Splitter){form, maps, 0}, form->term[k].f, 0, &sum);
    affine->rest->term[k].f = sum.rest;
    for (int i = 0; i < sum.n; i++) PetscCall(File(affine, k, &sum.product[i]));
    whole = whole && MoraIsZero(affine->rest->term[k].f);
  }
  PetscCall(MoraFormFinish(affine->shares));
  PetscCall(whole ? MoraFormDestroy(&affine->rest) : MoraFormFinish(affine->rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAffineDestroy(MoraAffine *affine)
{
  PetscFunctionBegin;
  PetscCall(MoraFormDestroy(&affine->shares));
  PetscCall(MoraFormDestroy(&affine->rest));
  PetscCall(MoraArenaDestroy(&affine->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}
