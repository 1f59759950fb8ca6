/* Real-valued expressions, as a graph in which equal subexpressions are one node.

   Two expressions are the same exactly when their pointers are. Constructors fold constants and
   cannot fail: a pool that outgrows its limits hands out NaN, and MoraPoolCheck reports it. */
#pragma once
#include "base/text.h"

typedef struct MoraPool_      *MoraPool;
typedef const struct MoraNode *MoraExpr;

/* Variables: the coordinates, time, then the variables of integrals. */
enum { MORA_X, MORA_Y, MORA_Z, MORA_T, MORA_FIRST_BOUND, MORA_MAX_VARIABLES = 64 };
#define MORA_BIT(variable) ((uint64_t)1 << (variable))
#define MORA_SPACE         (MORA_BIT(MORA_X) | MORA_BIT(MORA_Y) | MORA_BIT(MORA_Z))

static inline char MoraVariableName(int variable)
{
  return "xyzt"[variable];
}

typedef enum {
  MORA_CONSTANT, /* value */
  MORA_VARIABLE, /* index */
  MORA_FIELD,    /* derivative `order` of component `index`, at the place `arg`, `value` ago */
  MORA_INPUT,    /* number `index` of the evaluator's caller; order[0]: it varies in space */
  MORA_ADD,
  MORA_SUB,
  MORA_MUL,
  MORA_DIV,
  MORA_NEG,
  MORA_POW,
  MORA_LESS,
  MORA_LESS_EQUAL,
  MORA_EQUAL,
  MORA_IF,
  MORA_MIN,
  MORA_MAX,
  MORA_ATAN2,
  MORA_HYPOT,
  MORA_FMOD,
  MORA_POLYGAMMA, /* derivative arg[0] of the digamma function at arg[1] */
  MORA_CALL,      /* the MoraFunction `index` of arg[0] */
  MORA_DIFF,      /* d arg[0] / d variable `index`, not carried out, so that it can be a flux */
  MORA_INTEGRAL,  /* arg[0] over variable `index` from arg[1] to arg[2] */
  MORA_EXTERNAL,  /* `external` of the list arg[0], derived by the arguments order[k] - 1 */
  MORA_LIST       /* arg[0], then the list arg[1] */
} MoraOp;

/* What a node or any node below it is. */
enum {
  MORA_HAS_FIELD         = 1,
  MORA_HAS_INPUT         = 2,
  MORA_HAS_VARYING_INPUT = 4,
  MORA_HAS_DIFF          = 8,
  MORA_HAS_INTEGRAL      = 16
};

/* A function given as C code or as data. `evaluate` gives, at n <= MORA_BATCH points, its partial
   derivative by the arguments wrt[0], ..., wrt[nwrt - 1], with nwrt <= 4. */
enum { MORA_MAX_ARGUMENTS = 64, MORA_BATCH = 256 };
typedef struct {
  PetscInt narguments;
  PetscErrorCode (*evaluate)(void *context, PetscInt n, const PetscReal *const arguments[],
                             PetscInt nwrt, const PetscInt wrt[], PetscReal values[]);
  void *context;
  bool  table; /* the context is a MoraInterpolant */
} MoraExternal;

struct MoraNode {
  MoraOp              op;
  int                 index;
  unsigned char       order[4];
  double              value;
  MoraExpr            arg[3];
  const MoraExternal *external;
  /* The rest follows from the above. */
  MoraPool pool;
  int      id, depth; /* a node's id exceeds those of its arguments */
  unsigned traits;
  uint64_t variables; /* those that are free; a field counts for its place, not for t */
};

PetscErrorCode MoraPoolCreate(MoraPool *pool);
PetscErrorCode MoraPoolCheck(MoraPool pool);
PetscErrorCode MoraPoolCheckAt(MoraPool pool, const MoraSnippet *blamed);
PetscErrorCode MoraPoolDestroy(MoraPool *pool);
/* Marks the pool as beyond its limits, and gives NaN. */
MoraExpr MoraPoolGiveUp(MoraPool pool);
/* The one node with this content, unsimplified. */
MoraExpr MoraPoolIntern(MoraPool pool, struct MoraNode node);

MoraExpr MoraConstant(MoraPool pool, double value);
MoraExpr MoraVariable(MoraPool pool, int variable);
MoraExpr MoraInput(MoraPool pool, int index, bool varying);
/* A component of the solution here and now. */
MoraExpr MoraField(MoraPool pool, int dim, int component);
/* The same field with `change` more derivatives by a coordinate or t. */
MoraExpr MoraFieldDerive(MoraExpr field, int variable, int change);
/* The same field, `delay` before now. */
MoraExpr MoraFieldWithDelay(MoraExpr field, double delay);
/* Any operator from MORA_ADD to MORA_POLYGAMMA; arguments that it does not take are null. */
MoraExpr MoraApply(MoraOp op, MoraExpr a, MoraExpr b, MoraExpr c);
MoraExpr MoraCall(int function, MoraExpr a);
MoraExpr MoraDiff(MoraExpr a, int variable);
MoraExpr MoraIntegral(MoraExpr integrand, int variable, MoraExpr lower, MoraExpr upper);
MoraExpr MoraCallExternal(const MoraExternal *external, const MoraExpr arguments[]);
/* A node like `e` with other arguments, simplified. */
MoraExpr MoraExprWith(MoraExpr e, const MoraExpr arg[3]);

static inline MoraExpr MoraAdd(MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_ADD, a, b, NULL);
}
static inline MoraExpr MoraSub(MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_SUB, a, b, NULL);
}
static inline MoraExpr MoraMul(MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_MUL, a, b, NULL);
}
static inline MoraExpr MoraDiv(MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_DIV, a, b, NULL);
}
static inline MoraExpr MoraPow(MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_POW, a, b, NULL);
}
static inline MoraExpr MoraNeg(MoraExpr a)
{
  return MoraApply(MORA_NEG, a, NULL, NULL);
}
static inline MoraExpr MoraLess(MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_LESS, a, b, NULL);
}
static inline MoraExpr MoraIf(MoraExpr condition, MoraExpr a, MoraExpr b)
{
  return MoraApply(MORA_IF, condition, a, b);
}
static inline MoraExpr MoraScale(double factor, MoraExpr a)
{
  return MoraMul(MoraConstant(a->pool, factor), a);
}
static inline bool MoraIsNumber(MoraExpr e, double value)
{
  return e->op == MORA_CONSTANT && e->value == value;
}
static inline bool MoraIsZero(MoraExpr e)
{
  return MoraIsNumber(e, 0);
}
static inline bool MoraHasField(MoraExpr e)
{
  return e->traits & MORA_HAS_FIELD;
}

/* The number of derivatives in space that a field carries. */
static inline int MoraFieldOrder(MoraExpr field)
{
  return field->order[MORA_X] + field->order[MORA_Y] + field->order[MORA_Z];
}

/* Is `e` a field at the point (x, y, z) itself? */
bool MoraIsLocalField(MoraExpr e);
