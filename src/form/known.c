/* Finds the narrow features of the known functions in a formula that also contains the solution.

   The search runs on the formula's skeleton, in which a number replaces each integral and each part
   that depends on the solution. The sums and products of known functions remain, since two steps
   may combine into a pulse. The parts that were replaced are then searched in the same way. */
#include "form/known.h"
#include "formula/delta.h"
#include "formula/interpolant.h"
#include "formula/search/bisection.h"

typedef struct {
  MoraModel     model;
  MoraFeatures *features;
  MoraArena    *arena;
  MoraExprSet  *seen; /* the parts that were searched in this region */
} Context;

/* Does the skeleton go on below this node? */
static bool IsInSkeleton(MoraExpr e)
{
  if (e->op == MORA_DIV) return !e->arg[1]->traits;
  if (e->op == MORA_IF) return !e->arg[0]->traits;
  return (e->op >= MORA_ADD && e->op <= MORA_NEG) || e->op == MORA_DIFF;
}

static bool IsTakenOut(MoraExpr e, const void *context)
{
  (void)context;
  return e->traits && !IsInSkeleton(e);
}

static MoraExpr SkeletonRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!e->traits) return e;
  if (e->op == MORA_DIFF) return MoraWalkVisit(walk, e->arg[0]);
  if (IsInSkeleton(e)) return MoraWalkDescend(walk, e);
  MoraExpr number = MoraExprStandIn(MoraInput(e->pool, e->id, false));

  if (e->op == MORA_DIV) return MoraMul(number, MoraWalkVisit(walk, e->arg[0]));
  return number;
}

/* The terms of a sum that are known. */
static MoraExpr KnownTermsRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!e->traits) return e;
  return e->op == MORA_ADD || e->op == MORA_SUB || e->op == MORA_NEG ? MoraWalkDescend(walk, e)
                                                                     : MoraConstant(e->pool, 0);
}

static PetscErrorCode Visit(const Context *c, MoraExpr e, const MoraRegion *region);

/* The values that a formula takes in a region; all of the first side if it holds the solution. */
static PetscErrorCode Bound(MoraExpr e, const MoraRegion *region, MoraInterval *range)
{
  MoraSearch search = {0};

  PetscFunctionBegin;
  *range = region->side[0];
  if (e->traits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = MoraSearchSetUp(&search, e, region->nsides, region->variable);
  if (!code) code = MoraSearchRun(&search, region->side, 0, 1);
  if (!code && !MoraCellIsUnbounded(search.cell)) *range = search.cell->f.range;
  PetscCall(MoraSearchDestroy(&search));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An integral has a feature where one of its integrand meets a limit, or is narrow in x or t as
   well as in s. The diagonal s = x shows the factors in x of a narrow kernel K(x - s). */
static PetscErrorCode VisitIntegral(const Context *c, MoraExpr e, const MoraRegion *region)
{
  const int    fresh = region->nsides; /* the variables of a region are 0, 1, 2, ... */
  MoraRegion   inner = *region;
  MoraInterval limit[2];

  PetscFunctionBegin;
  if (!(e->variables & (MORA_SPACE | MORA_BIT(MORA_T))) || inner.nsides == MORA_MOST_SIDES)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2; k++) {
    PetscCall(Visit(c, e->arg[k + 1], region));
    PetscCall(Visit(c, MoraExprAt(e->arg[0], e->index, e->arg[k + 1]), region));
    PetscCall(Bound(e->arg[k + 1], region, &limit[k]));
  }
  if (c->model->scope.dim == 1 && (e->arg[0]->variables & MORA_SPACE))
    PetscCall(Visit(c, MoraExprAt(e->arg[0], e->index, MoraVariable(e->pool, MORA_X)), region));
  inner.variable[inner.nsides] = fresh;
  inner.side[inner.nsides++]   = MoraIntervalHull(limit[0], limit[1]);
  PetscCall(Visit(&(Context){c->model, c->features, c->arena, &(MoraExprSet){0}},
                  MoraExprAt(e->arg[0], e->index, MoraVariable(e->pool, fresh)), &inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A table of an unknown and a coordinate is taken in the middle of the unknown's range. */
static PetscErrorCode VisitExternal(const Context *c, MoraExpr e, const MoraRegion *region)
{
  const MoraInterpolant *table = e->external->table ? e->external->context : NULL;
  MoraExpr               arguments[MORA_MAX_ARGUMENTS];
  PetscInt               n = 0;

  PetscFunctionBegin;
  for (MoraExpr list = e->arg[0]; list; list = list->arg[1], n++) {
    arguments[n] = list->arg[0];
    PetscCall(Visit(c, arguments[n], region));
    if (table && arguments[n]->traits)
      arguments[n] = MoraConstant(e->pool, table->node[n][table->n[n] / 2]);
  }
  if (table && n) PetscCall(Visit(c, MoraCallExternal(e->external, arguments), region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitPart(const Context *c, MoraExpr e, const MoraRegion *region)
{
  const PetscInt known = c->seen->n;

  PetscFunctionBegin;
  PetscCall(MoraExprSetAdd(c->arena, c->seen, e, NULL));
  if (c->seen->n == known) PetscFunctionReturn(PETSC_SUCCESS);
  if (e->when == MORA_MEMORY && MoraHereditaryOf(e->time).integrand)
    PetscCall(Visit(c, MoraHereditaryOf(e->time).integrand, region));
  if (MoraIsLocalField(e)) PetscFunctionReturn(PETSC_SUCCESS);
  if (e->op == MORA_INTEGRAL) PetscCall(VisitIntegral(c, e, region));
  else if (e->op == MORA_EXTERNAL) PetscCall(VisitExternal(c, e, region));
  else
    for (int k = 0; k < 3 && e->arg[k]; k++) PetscCall(Visit(c, e->arg[k], region));
  if (e->op == MORA_CALL && e->index == MORA_EXP) /* exp(f + u) has the factor exp(f) */
    PetscCall(
        Visit(c, MoraCall(MORA_EXP, MoraExprRewrite(e->arg[0], KnownTermsRule, NULL)), region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Visit(const Context *c, MoraExpr e, const MoraRegion *region)
{
  MoraExpr    skeleton = MoraExprRewrite(e, SkeletonRule, NULL);
  MoraExprSet parts    = {0};

  PetscFunctionBegin;
  if (skeleton->variables & (MORA_SPACE | MORA_BIT(MORA_T)))
    PetscCall(skeleton->variables >> MORA_FIRST_BOUND
                  ? MoraFeaturesFindIsolated(c->features, skeleton, region)
                  : MoraFeaturesFind(c->features, skeleton, region));
  PetscCall(MoraExprCollect(c->arena, e, IsTakenOut, NULL, &parts));
  for (PetscInt k = 0; k < parts.n; k++) PetscCall(VisitPart(c, parts.item[k], region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To the search a delta is 0, which would hide a pulse or a jump in time of its factor. */
static PetscErrorCode VisitMasses(const Context *c, MoraExpr e, const MoraRegion *region)
{
  MoraMasses masses = {0};

  PetscFunctionBegin;
  PetscCall(MoraMassesSplit(c->arena, c->model->equation->source, &e, &masses));
  for (MoraMass *mass = masses.item; mass < masses.item + masses.n; mass++) {
    for (int d = 0; d < c->model->scope.dim; d++)
      if (mass->at[d]) mass->weight = MoraExprAt(mass->weight, d, mass->at[d]);
    PetscCall(Visit(c, mass->weight, region));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKnownFindFeatures(MoraModel model, MoraExpr formula, int side,
                                     MoraInterval times, MoraFeatures *features)
{
  const MoraScope *scope  = &model->scope;
  MoraArena        arena  = NULL;
  MoraRegion       region = {4, {MORA_X, MORA_Y, MORA_Z, MORA_T}, {[MORA_T] = times}};

  PetscFunctionBegin;
  for (int d = 0; d < scope->dim; d++)
    region.side[d] = side < 0 || side / 2 != d
                         ? (MoraInterval){scope->lower[d], scope->upper[d]}
                         : MoraIntervalPoint(side % 2 ? scope->upper[d] : scope->lower[d]);
  const Context  context = {model, features, &arena, &(MoraExprSet){0}};
  PetscErrorCode code    = Visit(&context, formula, &region);
  if (!code && model->nsources) code = VisitMasses(&context, formula, &region);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
