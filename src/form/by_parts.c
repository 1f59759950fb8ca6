/* Moves derivatives from the residual to the test function. */
#include "form/by_parts.h"
#include "form/orders.h"

static int TestOrder(const MoraWeakPart *part)
{
  return part->test[MORA_X] + part->test[MORA_Y] + part->test[MORA_Z];
}

/* The part with one more derivative on the test function, which is added if need be. */
static MoraWeakPart *Next(MoraWeakParts *parts, const MoraWeakPart *part, int d)
{
  MoraExpr     zero = MoraConstant(part->f->pool, 0);
  MoraWeakPart next = {.f = zero, .flux = {zero, zero, zero}};
  int          k    = 0;

  memcpy(next.test, part->test, sizeof(next.test));
  next.test[d]++;
  while (k < parts->n && memcmp(parts->part[k].test, next.test, sizeof(next.test)) != 0) k++;
  MoraAssume(k < MORA_MOST_WEAK_PARTS);
  if (k == parts->n) parts->part[parts->n++] = next;
  return &parts->part[k];
}

/* An outer derivative, or a field with two or more. */
static bool IsDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_DIFF || (MoraIsLocalField(e) && MoraFieldOrder(e) > 1);
}

static bool Jumps(MoraExpr e)
{
  return MoraExprFind(e, MoraTestJump, &(uint64_t){MORA_SPACE});
}

/* Integration by parts differentiates the coefficient. That must not jump, nor bring back a
   derivative as high as the one that is being removed. */
static bool CanDifferentiate(MoraExpr c, int order)
{
  return MoraExprSpaceOrder(c) <= PetscMax(order - 2, 0) && !Jumps(c);
}

/* u_xxyy gives up both derivatives by x, so that each side is left with normal ones of φ. */
static int ChooseAxis(const MoraWeakPart *part, MoraExpr term)
{
  int d = 0;

  if (term->op == MORA_DIFF) return term->index;
  for (int k = 0; k < 3; k++)
    if (part->test[k] && term->order[k]) return k;
  while (!term->order[d]) d++;
  return d;
}

static bool IsLocal(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e);
}

static bool IsIntegralOfDerivative(MoraExpr e, const void *context)
{
  return e->op == MORA_INTEGRAL && MoraExprFind(e, MoraTestDerivative, context);
}

static bool IsAtFixedPlace(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && !e->variables;
}

/* Is it Riemann and Liouville's derivative of an order below 1? Carried out, that has the term
   u(a) (x - a)^-α, which then cancels its like in a source at each point. By parts it would not,
   since Gauss's rule integrates neither well. */
static bool IsFractionalSlope(MoraExpr term)
{
  if (term->op != MORA_DIFF || (term->arg[0]->traits & MORA_HAS_DIFF)) return false;
  if (!(term->traits & MORA_HAS_INTEGRAL) || MoraExprFind(term, IsLocal, NULL)) return false;
  MoraExpr expanded = MoraExprExpand(term);

  return !MoraExprFind(term, MoraTestDerivative, NULL) &&
         MoraExprFind(expanded, IsIntegralOfDerivative, NULL) &&
         MoraExprFind(expanded, IsAtFixedPlace, NULL);
}

/* Takes one derivative from each term of a part that has at least the `least` order. */
static PetscErrorCode Sweep(MoraArena *arena, MoraWeakParts *parts, MoraWeakPart *part, int least,
                            bool *moved)
{
  MoraExpr    f = part->f, zero = MoraConstant(f->pool, 0), product_rule = zero;
  MoraExprSet terms = {0};

  PetscFunctionBegin;
  *moved = false;
  PetscCall(MoraExprCollect(arena, f, IsDerivative, NULL, &terms));
  for (PetscInt k = 0; k < terms.n; k++) {
    MoraExpr  term = terms.item[k], c = MoraExprPartial(f, term);
    const int order = MoraExprSpaceOrder(term);

    if (order < least || MoraIsZero(c) || !CanDifferentiate(c, order)) continue;
    if (IsFractionalSlope(term)) continue;
    const bool linear = MoraExprDependence(f, MoraTestSame, term) == MORA_AFFINE &&
                        MoraIsZero(MoraExprPartial(c, term));

    if (!linear) continue;
    const int     d    = ChooseAxis(part, term);
    MoraExpr      F    = term->op == MORA_DIFF ? term->arg[0] : MoraFieldDerive(term, d, -1);
    MoraWeakPart *next = Next(parts, part, d);

    MoraAssume(d >= 0 && d < 3);
    next->f       = MoraSub(next->f, MoraMul(c, F));
    part->flux[d] = MoraSub(part->flux[d], MoraMul(c, F));
    product_rule  = MoraSub(product_rule, MoraMul(MoraExprDerivative(c, d), F));
    f             = MoraExprReplace(f, term, zero);
    *moved        = true;
  }
  part->f = MoraAdd(f, product_rule);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carrying out this derivative would drop a point mass. */
static bool DifferentiatesJump(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_DIFF &&
         MoraExprFind(MoraExprExpand(e->arg[0]), MoraTestJump, &(uint64_t){MORA_BIT(e->index)});
}

/* Parts are added in the order of their derivatives, so each is complete when its turn comes. */
static PetscErrorCode SweepFurther(MoraArena *arena, const MoraSnippet *source,
                                   MoraWeakParts *parts)
{
  PetscFunctionBegin;
  for (MoraWeakPart *part = parts->part; part < parts->part + parts->n; part++) {
    for (bool moved = true; moved;)
      PetscCall(Sweep(arena, parts, part, TestOrder(part) + 2, &moved));
    MoraRequireOf(!MoraExprFind(part->f, DifferentiatesJump, NULL), source,
                  "a coefficient that jumps or kinks stands under more than half of the "
                  "derivatives, which is not supported; smooth it, or write a system");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first sweep takes every outer derivative, so that a conservation law stays one. */
PetscErrorCode MoraIntegrateByParts(MoraArena *arena, MoraExpr residual, const MoraSnippet *source,
                                    MoraWeakParts *parts)
{
  MoraExpr zero = MoraConstant(residual->pool, 0);
  bool     moved;

  PetscFunctionBegin;
  parts->n       = 1;
  parts->part[0] = (MoraWeakPart){.f = residual, .flux = {zero, zero, zero}};
  for (int d = 0; d < 3; d++) (void)Next(parts, parts->part, d);
  PetscCall(Sweep(arena, parts, parts->part, 0, &moved));
  if (MoraExprSpaceOrder(residual) > 2) PetscCall(SweepFurther(arena, source, parts));
  for (MoraWeakPart *part = parts->part; part < parts->part + parts->n; part++) {
    part->f = MoraExprExpand(part->f);
    for (int d = 0; d < 3; d++) part->flux[d] = MoraExprExpand(part->flux[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
