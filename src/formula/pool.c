/* The store of expression nodes: a hash table that holds each node once. */
#include "formula/expr.h"

/* The depth bounds the recursion of every walk over an expression. */
enum { MOST_NODES = 1 << 19, GREATEST_DEPTH = 4000 };
enum { FIRST_CAPACITY = 1024 }; /* a power of two, as Find needs */

struct MoraPool_ {
  MoraArena arena;
  MoraExpr *table, nan;
  size_t    count, capacity;
  bool      exceeded; /* one of the limits above */
  bool      out_of_memory;
};

static uint64_t Bits(double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof(bits));
  return bits;
}

/* Multiplicative hashing; the long constant is 2^64 divided by the golden ratio. */
static size_t Hash(MoraExpr e)
{
  uint64_t hash =
      Bits(e->value) + Bits(e->exponent) + 31 * (uint64_t)e->op + 1021 * (uint64_t)e->index;

  if (e->time) hash += (uint64_t)e->time->id << 20;
  for (int k = 0; k < 4; k++) {
    hash = (hash ^ hash >> 29) * 0x9E3779B97F4A7C15U + e->order[k];
    if (k < 3 && e->arg[k]) hash += (uint64_t)e->arg[k]->id << 8;
  }
  return (size_t)(hash ^ hash >> 32);
}

static bool Same(MoraExpr a, MoraExpr b)
{
  return a->op == b->op && a->index == b->index && Bits(a->value) == Bits(b->value) &&
         a->mantissa == b->mantissa && a->exponent == b->exponent && a->when == b->when &&
         a->time == b->time && a->external == b->external &&
         !memcmp(a->order, b->order, sizeof(a->order)) && !memcmp(a->arg, b->arg, sizeof(a->arg));
}

/* The slot of the node, or the empty one where it belongs; by linear probing. */
static MoraExpr *Find(MoraPool pool, MoraExpr node)
{
  size_t k = Hash(node) & (pool->capacity - 1);

  while (pool->table[k] && !Same(pool->table[k], node)) k = (k + 1) & (pool->capacity - 1);
  return &pool->table[k];
}

static PetscErrorCode Enlarge(MoraPool pool)
{
  MoraExpr    *old      = pool->table;
  const size_t capacity = pool->capacity, larger = PetscMax(4 * capacity, FIRST_CAPACITY);

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&pool->arena, larger, &pool->table));
  pool->capacity = larger;
  for (size_t k = 0; k < capacity; k++)
    if (old[k]) *Find(pool, old[k]) = old[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Summarise(struct MoraNode *node)
{
  node->depth     = 1;
  node->traits    = 0;
  node->range     = MoraNodeRange(node);
  node->variables = node->op == MORA_VARIABLE ? MORA_BIT(node->index) : 0;
  for (int k = 0; k < 3 && node->arg[k]; k++) {
    node->depth = PetscMax(node->depth, node->arg[k]->depth + 1);
    node->traits |= node->arg[k]->traits;
    node->variables |= node->arg[k]->variables;
    if (node->op == MORA_INTEGRAL && k == 0) node->variables &= ~MORA_BIT(node->index);
  }
  if (node->when == MORA_EARLIER) {
    node->depth = PetscMax(node->depth, node->time->depth + 1);
    node->traits |= node->time->traits;
    node->variables |= node->time->variables & ~MORA_BIT(MORA_T);
  }
  if (node->op == MORA_PARAMETER) node->traits |= MORA_HAS_PARAMETER;
  if (node->op == MORA_FIELD) node->traits |= MORA_HAS_FIELD;
  if (node->op == MORA_DIFF) node->traits |= MORA_HAS_DIFF;
  if (node->op == MORA_INTEGRAL) node->traits |= MORA_HAS_INTEGRAL;
  if (node->op == MORA_INPUT)
    node->traits |= MORA_HAS_INPUT | (node->order[0] ? MORA_HAS_VARYING_INPUT : 0);
}

MoraExpr MoraPoolGiveUp(MoraPool pool)
{
  pool->exceeded = true;
  return pool->nan;
}

MoraExpr MoraPoolOutOfMemory(MoraPool pool)
{
  pool->out_of_memory = true;
  return pool->nan;
}

MoraExpr MoraPoolIntern(MoraPool pool, struct MoraNode node)
{
  struct MoraNode *copy;

  if (2 * pool->count >= pool->capacity && Enlarge(pool)) return MoraPoolOutOfMemory(pool);
  MoraExpr *entry = Find(pool, &node);
  if (*entry) return *entry;
  Summarise(&node);
  if (pool->count >= MOST_NODES || node.depth > GREATEST_DEPTH) return MoraPoolGiveUp(pool);
  if (MoraArenaNew(&pool->arena, 1, &copy)) return MoraPoolOutOfMemory(pool);
  node.pool = pool;
  node.id   = (int)pool->count++;
  *copy     = node;
  *entry    = copy;
  return copy;
}

PetscErrorCode MoraPoolCreate(MoraPool *pool)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(pool));
  (*pool)->nan = MoraConstant(*pool, NAN);
  PetscCall(MoraPoolCheck(*pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPoolGetNodes(MoraPool pool, MoraArena *arena, int *n, MoraExpr *nodes[])
{
  PetscFunctionBegin;
  *n = (int)pool->count;
  PetscCall(MoraArenaNew(arena, *n, nodes));
  for (size_t k = 0; k < pool->capacity; k++)
    if (pool->table[k]) (*nodes)[pool->table[k]->id] = pool->table[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define EXCEEDED                                                                                   \
  "the formulas and their derivatives grow beyond %d operations, or %d in a chain; simplify them", \
      MOST_NODES, GREATEST_DEPTH

PetscErrorCode MoraPoolCheck(MoraPool pool)
{
  PetscFunctionBegin;
  PetscCheck(!pool->out_of_memory, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  MoraRequire(!pool->exceeded, EXCEEDED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPoolCheckAt(MoraPool pool, const MoraSnippet *blamed)
{
  PetscFunctionBegin;
  PetscCheck(!pool->out_of_memory, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  MoraRequireOf(!pool->exceeded, blamed, EXCEEDED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPoolDestroy(MoraPool *pool)
{
  PetscFunctionBegin;
  if (*pool) PetscCall(MoraArenaDestroy(&(*pool)->arena));
  PetscCall(PetscFree(*pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}
