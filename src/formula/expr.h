/* Real-valued expressions, as a graph in which equal subexpressions are one node.

   Two expressions are the same exactly when their pointers are. Constructors fold constants and
   cannot fail: a pool that outgrows its limits hands out NaN, and MoraPoolCheck reports it. */
#pragma once
#include "base/text.h"
#include "formula/kernels.h"

typedef struct MoraPool_      *MoraPool;
typedef const struct MoraNode *MoraExpr;

/* Variables: the coordinates, time, then the variables of integrals. */
enum { MORA_X, MORA_Y, MORA_Z, MORA_T, MORA_FIRST_BOUND, MORA_MAX_VARIABLES = 64 };
enum { MORA_LAG = 48 }; /* the variable t - s of an integral over the past; no other is so deep */
#define MORA_BIT(variable) ((uint64_t)1 << (variable))
#define MORA_SPACE         (MORA_BIT(MORA_X) | MORA_BIT(MORA_Y) | MORA_BIT(MORA_Z))

/* The traits of a node: the kinds of node that occur in its expression. */
enum {
  MORA_HAS_FIELD         = 1,
  MORA_HAS_INPUT         = 2,
  MORA_HAS_VARYING_INPUT = 4,
  MORA_HAS_DIFF          = 8,
  MORA_HAS_INTEGRAL      = 16,
  MORA_HAS_PARAMETER     = 32
};

/* What a node has to do with the range of double precision; see scaled.h. */
enum {
  MORA_MAY_LEAVE_RANGE   = 1, /* its own value may overflow or underflow through an exponential */
  MORA_HAS_EXPONENTIAL   = 2, /* some part of it is MoraIsExponential */
  MORA_HAS_WIDE_CONSTANT = 4
};

/* When a term reads the solution. */
typedef enum {
  MORA_NOW,        /* u(t) */
  MORA_RATE,       /* du/dt(t); as a field, that is MORA_NOW with a derivative by t */
  MORA_STEP_START, /* u(t_n), where the step that holds t began: Rothe's lag */
  MORA_MEMORY,     /* an integral over the past, and */
  MORA_VARIATION,  /* what stands for its change in Newton's method; see hereditary.h */
  MORA_EARLIER     /* u(time), with time <= t */
} MoraWhen;

/* A function given as C code or as data. `evaluate` gives, at n <= MORA_BATCH points, its partial
   derivative by the arguments wrt[0], ..., wrt[nwrt - 1], with nwrt <= 4. */
enum { MORA_MAX_ARGUMENTS = 64, MORA_BATCH = 256 };
typedef struct {
  PetscInt narguments;
  PetscErrorCode (*evaluate)(void *context, PetscInt n, const PetscReal *const arguments[],
                             PetscInt nwrt, const PetscInt wrt[], PetscReal values[]);
  void *context;
  bool  table;   /* the context is a MoraInterpolant */
  bool  of_past; /* it looks up the solution; see form/nonlocal/lookup.h */
} MoraExternal;

struct MoraNode {
  MoraOp        op;
  int           index;
  unsigned char order[4];
  MoraWhen      when;
  double        value;
  /* A wide constant, whose `value` has overflowed or underflowed, is mantissa * exp(exponent). Both
     are 0 in all other nodes. */
  double   mantissa, exponent;
  MoraExpr arg[3];
  /* Of a field that is read MORA_EARLIER; see MoraWalkDescend. A memory or a variation has its
     MoraHereditary here, as a list. */
  MoraExpr            time;
  const MoraExternal *external;
  /* The rest follows from the above. */
  MoraPool pool;
  int      id, depth; /* a node's id exceeds those of its arguments */
  unsigned traits, range;
  uint64_t variables; /* those that are free; a field counts for its place, not for t */
};

/* ∫ kernel * integrand(t - r) dr, with the lag r = MORA_LAG between two limits. The integrand is a
   formula in the present; it is null if a field is its own integrand. */
typedef struct {
  MoraExpr kernel, lower, upper, integrand;
} MoraHereditary;

PetscErrorCode MoraPoolCreate(MoraPool *pool);
PetscErrorCode MoraPoolCheck(MoraPool pool);
PetscErrorCode MoraPoolCheckAt(MoraPool pool, const MoraSnippet *blamed);
PetscErrorCode MoraPoolDestroy(MoraPool *pool);
/* Its n nodes in the order of their ids, as an array in the arena. */
PetscErrorCode MoraPoolGetNodes(MoraPool pool, MoraArena *arena, int *n, MoraExpr *nodes[]);
/* Marks the pool as beyond its limits, and gives NaN. */
MoraExpr MoraPoolGiveUp(MoraPool pool);
/* Notes a failed allocation for MoraPoolCheck, and gives NaN. */
MoraExpr MoraPoolOutOfMemory(MoraPool pool);
/* The one node with this content, unsimplified. */
MoraExpr MoraPoolIntern(MoraPool pool, struct MoraNode node);

/* In scaled.c. Is `e` a call that grows or decays like an exponential, a high or variable power, or
   an extreme constant? */
bool     MoraIsExponential(MoraExpr e);
unsigned MoraNodeRange(MoraExpr e);
/* The constant for an operation on constants, given its result in double precision. */
MoraExpr MoraFoldConstants(MoraExpr e, double result);

MoraExpr MoraConstant(MoraPool pool, double value);
MoraExpr MoraVariable(MoraPool pool, int variable);
MoraExpr MoraInput(MoraPool pool, int index, bool varying);
MoraExpr MoraParameter(MoraPool pool, int index, double value);
/* A component of the solution at the point (x, y, z) and the time t. */
MoraExpr MoraField(MoraPool pool, int dim, int component);
/* The same field with `change` more derivatives by a coordinate or t. */
MoraExpr MoraFieldDerive(MoraExpr field, int variable, int change);
/* The same field at a time that is an expression, and at the start of the step. */
MoraExpr MoraFieldAtTime(MoraExpr field, MoraExpr time);
MoraExpr MoraFieldAtStepStart(MoraExpr field);
/* The same field as a memory or a variation; and what the `time` of such a field says. */
MoraExpr       MoraFieldRemembered(MoraExpr field, MoraWhen when, MoraHereditary h);
MoraHereditary MoraHereditaryOf(MoraExpr time);
/* t less the time of a field: 0 unless it is MORA_EARLIER, and NaN if that is not one number. */
double MoraFieldDelay(MoraExpr field);
/* Any operator from MORA_ADD to MORA_POLYGAMMA; arguments that it does not take are null. */
MoraExpr MoraApply(MoraOp op, MoraExpr a, MoraExpr b, MoraExpr c);
MoraExpr MoraCall(int function, MoraExpr a);
MoraExpr MoraIntegral(MoraExpr integrand, int variable, MoraExpr lower, MoraExpr upper);
MoraExpr MoraCallExternal(const MoraExternal *external, const MoraExpr arguments[]);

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
  return e->op == MORA_CONSTANT && e->value == value && e->exponent == 0;
}
static inline bool MoraIsZero(MoraExpr e)
{
  return MoraIsNumber(e, 0);
}
static inline bool MoraHasField(MoraExpr e)
{
  return e->traits & MORA_HAS_FIELD;
}

static inline bool MoraHasParameter(MoraExpr e)
{
  return e->traits & MORA_HAS_PARAMETER;
}
/* Is it one number for each set of values of the parameters? */
static inline bool MoraIsUniform(MoraExpr e)
{
  return !e->variables && !(e->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT));
}
/* Says that what is being built holds only for values of the parameters at which `condition` is not
   0. To have made the node is enough, since formula/binding.h demands this of all nodes. */
static inline void MoraPresume(MoraExpr condition)
{
  (void)condition;
}

static inline bool MoraIsPresentField(MoraExpr e)
{
  return e->op == MORA_FIELD && e->when == MORA_NOW;
}
static inline bool MoraIsDelayedField(MoraExpr e)
{
  return e->op == MORA_FIELD && e->when == MORA_EARLIER;
}

/* Is its time more than a function of t: does it depend on a place, or on the solution? */
static inline bool MoraIsPointwiseDelayed(MoraExpr e)
{
  return MoraIsDelayedField(e) &&
         (MoraHasField(e->time) || (e->time->variables & ~MORA_BIT(MORA_T)));
}

static inline bool MoraIsRememberedField(MoraExpr e)
{
  return e->op == MORA_FIELD && (e->when == MORA_MEMORY || e->when == MORA_VARIATION);
}

/* The number of derivatives in space that a field carries. */
static inline int MoraFieldOrder(MoraExpr field)
{
  return field->order[MORA_X] + field->order[MORA_Y] + field->order[MORA_Z];
}

/* Is `e` a field at the point (x, y, z) itself? */
bool MoraIsLocalField(MoraExpr e);

/* The values of a MORA_EXTERNAL node, with the derivatives that it asks for, at n points. */
PetscErrorCode MoraExternalEvaluate(MoraExpr call, PetscInt n, const PetscReal *const arguments[],
                                    PetscReal values[]);
