/* The shape of a known weight, its arguments, and its samples. */
#include "assembly/weight.h"
#include "formula/kernels.h"

/* Has the features of both, even if they are opposite. */
static MoraExpr Blend(MoraWalk walk, MoraExpr a, MoraExpr b)
{
  return MoraAdd(MoraWalkVisit(walk, a), MoraScale(0.618, MoraWalkVisit(walk, b)));
}

/* A kink or jump whose place depends on the solution is not known, and so not cut. */
static MoraExpr SmoothRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!MoraHasField(e) || e->op == MORA_FIELD) return e;
  if (e->op == MORA_IF && MoraHasField(e->arg[0])) return Blend(walk, e->arg[1], e->arg[2]);
  if (e->op == MORA_MIN || e->op == MORA_MAX) return Blend(walk, e->arg[0], e->arg[1]);
  if (e->op == MORA_CALL && e->index == MORA_ABS) return MoraWalkVisit(walk, e->arg[0]);
  const bool jumps = e->op != MORA_IF && MoraTestJump(e, &(uint64_t){MORA_SPACE});

  return jumps ? MoraConstant(e->pool, 1) : MoraWalkDescend(walk, e);
}

/* A factor in t moves no feature, but could hide one while it is 0. */
static MoraExpr ShapeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->variables == MORA_BIT(MORA_T)) return MoraConstant(e->pool, 0.6 + 0.3 * sin(e->id));
  if (e->op == MORA_DIV && (e->arg[1]->variables & MORA_SPACE))
    return MoraDiv(MoraWalkVisit(walk, e->arg[0]), e->arg[1]);
  return e->op >= MORA_ADD && e->op <= MORA_NEG ? MoraWalkDescend(walk, e) : e;
}

static MoraExpr Argument(MoraExpr e)
{
  switch (e->op) {
  case MORA_DIV: return e->arg[1];
  case MORA_POW: /* a high power is an exponential */
    MoraAssume(e->arg[1]);
    return e->arg[1]->op == MORA_CONSTANT && fabs(e->arg[1]->value) <= 16
               ? e->arg[0]
               : MoraMul(e->arg[1], MoraCall(MORA_LOG, MoraCall(MORA_ABS, e->arg[0])));
  case MORA_CALL: return e->arg[0];
  case MORA_LESS:
  case MORA_LESS_EQUAL:
  case MORA_MIN:
  case MORA_MAX: return MoraSub(e->arg[0], e->arg[1]);
  case MORA_HYPOT: return e;
  default: return NULL;
  }
}

/* The zero of a square is no feature, but in a box it leads to the centre of one. */
static bool IsSquare(MoraExpr e)
{
  return e->op == MORA_POW && MoraIsNumber(e->arg[1], 2);
}

/* These functions have no feature where their argument changes by less than 1. */
static PetscReal Scale(MoraExpr e)
{
  static const int mild[] = {MORA_EXP,  MORA_SIN,  MORA_COS,  MORA_SINH,
                             MORA_COSH, MORA_TANH, MORA_ATAN, MORA_ERF};

  for (PetscInt k = 0; e->op == MORA_CALL && k < MORA_LENGTH(mild); k++)
    if (e->index == mild[k]) return 1;
  return 0;
}

static bool HasArgument(MoraExpr e, const void *context)
{
  (void)context;
  return (e->variables & MORA_SPACE) && !(e->variables >> MORA_FIRST_BOUND) && Argument(e);
}

static bool IsOpaque(MoraExpr e, const void *context)
{
  (void)context;
  return (e->op == MORA_EXTERNAL || e->op == MORA_INTEGRAL) && (e->variables & MORA_SPACE);
}

static PetscErrorCode AddArgument(MoraWeight *w, MoraExpr operation)
{
  const PetscInt known = w->arguments.n;
  PetscInt       at;

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&w->arena, known, &w->argument));
  PetscCall(MoraExprSetAdd(&w->arena, &w->arguments, Argument(operation), &at));
  MoraArgument *a = &w->argument[at];

  a->scale = at == known ? Scale(operation) : fmin(a->scale, Scale(operation));
  a->hides = a->hides || operation->op != MORA_CALL || operation->index != MORA_ABS;
  if (at == known) PetscCall(MoraProgramCreate(1, &w->arguments.item[at], MORA_SPACE, &a->program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListArguments(MoraWeight *w)
{
  const bool  box        = __builtin_popcountll(w->shape->variables & MORA_SPACE) > 1;
  MoraExprSet operations = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&w->arena, w->shape, HasArgument, NULL, &operations));
  for (PetscInt k = 0; k < operations.n; k++) {
    MoraExpr e = operations.item[k];

    for (int j = 0; j < 2 && e->arg[j]; j++)
      PetscCall(MoraExprCollect(&w->arena, e->arg[j], HasArgument, NULL, &operations));
    if (!(Argument(e)->variables & MORA_SPACE) || (!box && IsSquare(e))) continue;
    PetscCall(AddArgument(w, e));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightSetUp(MoraExpr integrand, MoraWeight *w)
{
  PetscFunctionBegin;
  integrand = MoraExprStandIn(MoraExprRewrite(integrand, SmoothRule, NULL));
  *w        = (MoraWeight){.shape = MoraExprRewrite(integrand, ShapeRule, NULL)};
  w->opaque = MoraExprFind(w->shape, IsOpaque, NULL);
  PetscCall(MoraProgramCreate(1, &w->shape, MORA_SPACE, &w->program));
  PetscCall(ListArguments(w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightDestroy(MoraWeight *w)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < w->arguments.n; k++)
    PetscCall(MoraProgramDestroy(&w->argument[k].program));
  PetscCall(MoraProgramDestroy(&w->program));
  PetscCall(MoraArenaDestroy(&w->arena));
  *w = (MoraWeight){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSliceRun(MoraProgram program, uint64_t reads, const MoraSlice *slice, PetscInt n,
                            const PetscReal x[], PetscReal values[])
{
  PetscReal        across[3][MORA_MOST_SAMPLES];
  const PetscReal *variables[] = {across[0], across[1], across[2], &slice->at[MORA_T]};

  PetscFunctionBegin;
  variables[slice->axis] = x;
  for (int d = 0; d < 3; d++)
    if (d != slice->axis && (reads & MORA_BIT(d)))
      for (PetscInt i = 0; i < n; i++) across[d][i] = slice->at[d];
  PetscCall(MoraProgramRunAt(program, n, variables, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightSample(const MoraWeight *w, const MoraSlice *slice, PetscInt n,
                                const PetscReal x[], PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(MoraSliceRun(w->program, w->shape->variables, slice, n, x, values));
  for (PetscInt i = 0; i < n; i++)
    if (!isfinite(values[i])) values[i] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
