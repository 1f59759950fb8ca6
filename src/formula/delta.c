/* Dirac's delta, and the point masses of a formula. */
#include "formula/delta.h"

static PetscErrorCode Vanish(void *context, PetscInt n, const PetscReal *const arguments[],
                             PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  (void)context, (void)arguments, (void)nwrt, (void)wrt;
  return PetscArrayzero(values, n);
}

static const MoraExternal DELTA = {.narguments = 1, .evaluate = Vanish};

MoraExpr MoraDelta(MoraExpr argument)
{
  return MoraCallExternal(&DELTA, &argument);
}

bool MoraTestDelta(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_EXTERNAL && e->external == &DELTA;
}

static int CountDerivatives(MoraExpr delta)
{
  int n = 0;

  while (n < MORA_LENGTH(delta->order) && delta->order[n]) n++;
  return n;
}

static bool IsIntegralOfDelta(MoraExpr e, const void *context)
{
  return (e->op == MORA_INTEGRAL || e->op == MORA_FIELD) &&
         ((e->arg[0] && MoraExprFind(e->arg[0], MoraTestDelta, context)) ||
          (e->time && MoraExprFind(e->time, MoraTestDelta, context)));
}

/* The argument of a delta is  slope (variable - at). */
typedef struct {
  int       variable;
  PetscReal slope;
  MoraExpr  at;
} Root;

static PetscErrorCode FindRoot(const MoraSnippet *source, MoraExpr delta, Root *root)
{
  MoraExpr       argument = MoraExprFold(delta->arg[0]->arg[0]);
  const uint64_t space    = argument->variables & MORA_SPACE,
                 own      = space ? space : argument->variables;

  PetscFunctionBegin;
  MoraRequireOf(!MoraHasField(argument), source,
                "delta of an unknown is not supported; its argument gives a place, as in "
                "delta(x - a), and for a product write delta*(...) with delta under 'let'");
  MoraRequireOf(own, source, "delta of a number has no meaning; write delta(x - a)");
  root->variable    = __builtin_ctzll(own);
  MoraExpr variable = MoraVariable(delta->pool, root->variable);
  MoraExpr slope    = MoraExprDerivative(argument, root->variable);

  MoraRequireOf(own == variable->variables && slope->op == MORA_CONSTANT &&
                    isnormal(slope->value) &&
                    MoraExprDependence(argument, MoraTestSame, variable) == MORA_AFFINE,
                source,
                "the argument of delta must be linear in one coordinate, as in delta(2*x - 1); "
                "write one delta for each root, and a product of them for a point in a box");
  root->slope = slope->value;
  root->at =
      MoraDiv(MoraExprAt(argument, root->variable, MoraConstant(delta->pool, 0)), MoraNeg(slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(MoraArena *arena, MoraMass mass, MoraMasses *masses)
{
  PetscFunctionBegin;
  if (MoraIsZero(mass.weight)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(arena, masses->n, &masses->item));
  masses->item[masses->n++] = mass;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the deltas out of the weight of `outer`, one after the other. By Leibniz's rule,
   g δ⁽ⁿ⁾ acts as (-1)ⁿ Σ (n choose k) g⁽ᵏ⁾ φ⁽ⁿ⁻ᵏ⁾. */
static PetscErrorCode Split(MoraArena *arena, const MoraSnippet *source, MoraMass *outer,
                            MoraMasses *masses)
{
  PetscFunctionBegin;
  for (MoraExpr delta; (delta = MoraExprFind(outer->weight, MoraTestDelta, NULL));) {
    const int n = CountDerivatives(delta);
    Root      root;

    PetscCall(FindRoot(source, delta, &root));
    MoraRequireOf(MoraExprDependence(outer->weight, MoraTestSame, delta) == MORA_AFFINE &&
                      !outer->at[root.variable],
                  source,
                  "a power or a function of delta has no meaning, nor has a product of two in the "
                  "same variable; write it as a factor, as in q*delta(x - a)");
    MoraExpr g =
        MoraScale(pow(-root.slope, -n) / fabs(root.slope), MoraExprPartial(outer->weight, delta));

    for (int k = 0; k <= n; k++) {
      MoraMass mass = *outer;

      if (k) g = MoraScale((n - k + 1.0) / k, MoraExprDerivative(g, root.variable));
      mass.weight              = g;
      mass.at[root.variable]   = root.at;
      mass.test[root.variable] = (unsigned char)(n - k);
      PetscCall(Split(arena, source, &mass, masses));
      PetscCall(Append(arena, mass, masses));
    }
    outer->weight = MoraExprReplace(outer->weight, delta, MoraConstant(delta->pool, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMassesSplit(MoraArena *arena, const MoraSnippet *source, MoraExpr *e,
                               MoraMasses *masses)
{
  PetscFunctionBegin;
  if (!MoraExprFind(*e, MoraTestDelta, NULL)) PetscFunctionReturn(PETSC_SUCCESS);
  MoraMass whole = {.weight = MoraExprExpand(*e)};

  MoraRequireOf(!MoraExprFind(whole.weight, IsIntegralOfDelta, NULL), source,
                MORA_DELTA_UNDER_INTEGRAL);
  PetscCall(Split(arena, source, &whole, masses));
  *e = whole.weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}
