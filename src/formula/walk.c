/* The walk over an expression, and the searches built on it. */
#include "formula/walk.h"

/* Most walks are short, and their table fits on the stack. */
enum { FIRST_ROOM = 64 };

typedef struct {
  MoraExpr node, result;
} Visit;

/* The visits are kept in a hash table, so that a walk costs as its expression does, however large
   the pool has grown. */
struct MoraWalk_ {
  MoraRule    rule;
  const void *context;
  Visit      *table; /* at most half full */
  size_t      count, room;
};

/* The entry of a node, or the empty one where it belongs. Ids come in runs, which the odd factor
   scatters. */
static Visit *FindVisit(Visit table[], size_t room, MoraExpr e)
{
  size_t at = (size_t)e->id * 40503U;

  while (table[at &= room - 1].node && table[at].node != e) at++;
  return &table[at];
}

static bool Enlarge(MoraWalk walk)
{
  const size_t room  = 4 * walk->room;
  Visit       *table = calloc(room, sizeof(*table));

  if (!table) return false;
  for (const Visit *old = walk->table; old < walk->table + walk->room; old++)
    if (old->node) *FindVisit(table, room, old->node) = *old;
  if (walk->room > FIRST_ROOM) free(walk->table);
  walk->table = table;
  walk->room  = room;
  return true;
}

MoraExpr MoraExprRewrite(MoraExpr e, MoraRule rule, const void *context)
{
  Visit            first[FIRST_ROOM] = {{0}};
  struct MoraWalk_ walk              = {rule, context, first, 0, FIRST_ROOM};
  MoraExpr         result            = rule(&walk, e, context);

  if (walk.table != first) free(walk.table);
  return result;
}

MoraExpr MoraWalkVisit(MoraWalk walk, MoraExpr e)
{
  const Visit *known = FindVisit(walk->table, walk->room, e);

  if (known->node) return known->result;
  if (2 * ++walk->count > walk->room && !Enlarge(walk)) return MoraPoolOutOfMemory(e->pool);
  MoraExpr result = walk->rule(walk, e, walk->context);

  *FindVisit(walk->table, walk->room, e) = (Visit){e, result};
  return result;
}

MoraExpr MoraExprWith(MoraExpr e, const MoraExpr arg[3])
{
  struct MoraNode node = *e;

  if (!memcmp(node.arg, arg, sizeof(node.arg))) return e;
  MoraAssume(arg[0]); /* a node without arguments has stayed as it was */
  memcpy(node.arg, arg, sizeof(node.arg));
  switch (e->op) {
  case MORA_CALL: return MoraCall(e->index, arg[0]);
  case MORA_DIFF: return MoraDiff(arg[0], e->index);
  case MORA_INTEGRAL: return MoraIntegral(arg[0], e->index, arg[1], arg[2]);
  case MORA_FIELD:
  case MORA_EXTERNAL:
  case MORA_LIST: return MoraPoolIntern(arg[0]->pool, node);
  default: return MoraApply(e->op, arg[0], arg[1], arg[2]);
  }
}

MoraExpr MoraWalkDescend(MoraWalk walk, MoraExpr e)
{
  MoraExpr arg[3] = {NULL};

  for (int k = 0; k < 3 && e->arg[k]; k++) arg[k] = MoraWalkVisit(walk, e->arg[k]);
  MoraExpr rebuilt = MoraExprWith(e, arg);

  return MoraIsPointwiseDelayed(e) ? MoraFieldAtTime(rebuilt, MoraWalkVisit(walk, e->time))
                                   : rebuilt;
}

typedef struct {
  MoraTest    test;
  const void *context;
  struct Finds {
    MoraExpr       first;
    MoraArena     *arena;
    MoraExprSet   *set;
    PetscErrorCode code;
  } * finds;
} Search;

static MoraExpr SearchRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Search *search = context;
  struct Finds *finds  = search->finds;

  if (finds->code || (finds->first && !finds->set)) return e;
  if (!search->test(e, search->context)) return MoraWalkDescend(walk, e);
  finds->first = e;
  if (finds->set) finds->code = MoraExprSetAdd(finds->arena, finds->set, e, NULL);
  return e;
}

MoraExpr MoraExprFind(MoraExpr e, MoraTest test, const void *context)
{
  struct Finds finds = {0};

  MoraExprRewrite(e, SearchRule, &(Search){test, context, &finds});
  return finds.first;
}

bool MoraExprContains(MoraExpr e, MoraExpr node)
{
  return node->id <= e->id && MoraExprFind(e, MoraTestSame, node);
}

static bool IsDelayedBeyond(MoraExpr e, const void *span)
{
  return MoraIsDelayedField(e) && !(MoraFieldDelay(e) <= *(const PetscReal *)span);
}

PetscReal MoraExprLongestDelay(MoraExpr e)
{
  PetscReal span = 0;

  for (MoraExpr field; (field = MoraExprFind(e, IsDelayedBeyond, &span));) {
    span = MoraFieldDelay(field);
    if (isnan(span)) return INFINITY;
  }
  return span;
}

PetscErrorCode MoraExprCollect(MoraArena *arena, MoraExpr e, MoraTest test, const void *context,
                               MoraExprSet *set)
{
  struct Finds finds = {.arena = arena, .set = set};

  PetscFunctionBegin;
  MoraExprRewrite(e, SearchRule, &(Search){test, context, &finds});
  PetscCall(finds.code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraExprSetAdd(MoraArena *arena, MoraExprSet *set, MoraExpr e, PetscInt *position)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  while (k < set->n && set->item[k] != e) k++;
  if (k == set->n) {
    PetscCall(MoraArenaGrow(arena, set->n, &set->item));
    set->item[set->n++] = e;
  }
  if (position) *position = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rewrites a node as its polynomial degree, cut off at 2, which is its MoraDependence. The factor 2
   marks the arguments in which any dependence is nonlinear. */
static MoraExpr DependenceRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Search *search = context;
  double        of[3]  = {0}, degree;

  if (search->test(e, search->context)) return MoraConstant(e->pool, MORA_AFFINE);
  for (int k = 0; k < 3 && e->arg[k]; k++) of[k] = MoraWalkVisit(walk, e->arg[k])->value;
  switch (e->op) {
  case MORA_ADD:
  case MORA_SUB:
  case MORA_NEG:
  case MORA_DIFF: degree = fmax(of[0], of[1]); break;
  case MORA_MUL: degree = of[0] + of[1]; break;
  case MORA_DIV:
  case MORA_INTEGRAL: degree = of[0] + 2 * (of[1] + of[2]); break;
  case MORA_FIELD:
    degree = MoraIsPointwiseDelayed(e) ? 2 * MoraWalkVisit(walk, e->time)->value : 0;
    break;
  case MORA_IF: degree = 2 * of[0] + fmax(of[1], of[2]); break;
  default: degree = 2 * (of[0] + of[1] + of[2]);
  }
  return MoraConstant(e->pool, fmin(degree, MORA_NONLINEAR));
}

MoraDependence MoraExprDependence(MoraExpr e, MoraTest test, const void *context)
{
  MoraExpr degree = MoraExprRewrite(e, DependenceRule, &(Search){test, context, NULL});

  if (MoraIsZero(degree)) return MORA_FREE;
  return MoraIsNumber(degree, MORA_AFFINE) ? MORA_AFFINE : MORA_NONLINEAR;
}

bool MoraTestField(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD;
}

bool MoraTestPresent(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsPresentField(e);
}

bool MoraTestDelayed(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsDelayedField(e);
}

bool MoraTestRemembered(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsRememberedField(e);
}

bool MoraTestRate(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->order[MORA_T] && !MoraIsDelayedField(e);
}

bool MoraTestNeutral(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsDelayedField(e) && e->order[MORA_T];
}

bool MoraTestDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (MoraFieldOrder(e) || e->order[MORA_T]);
}

bool MoraTestComponent(MoraExpr e, const void *component)
{
  return e->op == MORA_FIELD && e->index == *(const PetscInt *)component;
}

bool MoraTestSame(MoraExpr e, const void *node)
{
  return e == node;
}

bool MoraTestJump(MoraExpr e, const void *mask)
{
  const uint64_t variables = *(const uint64_t *)mask;

  if (e->op == MORA_IF) return e->arg[0]->variables & variables;
  if (!(e->variables & variables)) return false;
  if (e->op == MORA_CALL) return MoraFunctionSteps(e->index);
  return e->op == MORA_LESS || e->op == MORA_LESS_EQUAL || e->op == MORA_EQUAL ||
         e->op == MORA_FMOD;
}
