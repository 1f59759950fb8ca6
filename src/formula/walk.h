/* Searching, rewriting and differentiating expressions. Each walk visits a shared node once.

   These are one module because they call each other: a rewritten MORA_DIFF may have to be carried
   out, and Leibniz's rule substitutes the limits of an integral. */
#pragma once
#include "formula/expr.h"

/* A rule gives what a node becomes. It calls MoraWalkVisit for the arguments that it needs, or
   MoraWalkDescend for the same operation on all its rewritten arguments. The time of a field is one
   of those only if it is more than a function of t. */
typedef struct MoraWalk_ *MoraWalk;
typedef MoraExpr (*MoraRule)(MoraWalk walk, MoraExpr e, const void *context);

MoraExpr MoraExprRewrite(MoraExpr e, MoraRule rule, const void *context);
MoraExpr MoraWalkVisit(MoraWalk walk, MoraExpr e);
MoraExpr MoraWalkDescend(MoraWalk walk, MoraExpr e);
/* A node like `e` with other arguments, simplified, and in their pool. */
MoraExpr MoraExprWith(MoraExpr e, const MoraExpr arg[3]);

/* The total derivative by a variable: u becomes u_x or u_t. */
MoraExpr MoraExprDerivative(MoraExpr e, int variable);
/* The same, but the derivative in space of an expression in the solution stays a MORA_DIFF node,
   so that the weak form can integrate it by parts. */
MoraExpr MoraDiff(MoraExpr a, int variable);
/* The derivative by one field, input or MORA_DIFF node, with all others held fixed. */
MoraExpr MoraExprPartial(MoraExpr e, MoraExpr node);
/* The derivative by a parameter, which may also move the place and the time of a field. */
MoraExpr MoraExprByParameter(MoraExpr e, MoraExpr parameter);
/* Carries out every MORA_DIFF. */
MoraExpr MoraExprExpand(MoraExpr e);

/* Puts values[k] in the place of the free variables[k], all at once. */
MoraExpr MoraExprSubstitute(MoraExpr e, int n, const int variables[], const MoraExpr values[]);
MoraExpr MoraExprAt(MoraExpr e, int variable, MoraExpr value);
/* Does not look under a MORA_DIFF. */
MoraExpr MoraExprReplace(MoraExpr e, MoraExpr node, MoraExpr replacement);
/* The value that `e`, with the fields in it, has at another time; a null time is now. */
MoraExpr MoraExprAtTime(MoraExpr e, MoraExpr time);
/* Puts its value in the place of each parameter. */
MoraExpr MoraExprFold(MoraExpr e);
/* Puts formulas in x, y, z and t in the place of the components of the solution. */
MoraExpr MoraExprInsert(MoraExpr e, const MoraExpr components[]);
/* A number in [0.3, 0.9] to stand for the node. It differs from node to node, so that differences
   do not cancel. */
MoraExpr MoraGenericValue(MoraExpr e);
/* Gives each field and input its generic value, so that the formula can be sampled. */
MoraExpr MoraExprStandIn(MoraExpr e);
/* Writes `variable` as anchor + offset, so that a difference from the anchor loses no digits
   however small the offset is. */
MoraExpr MoraExprAnchor(MoraExpr e, int variable, MoraExpr anchor, MoraExpr offset);
/* The first variable of integration that is not among `taken`. */
int MoraFreshVariable(uint64_t taken);

typedef bool (*MoraTest)(MoraExpr e, const void *context);

/* Some node that passes the test, or null. */
MoraExpr MoraExprFind(MoraExpr e, MoraTest test, const void *context);
bool     MoraExprContains(MoraExpr e, MoraExpr node);
/* 0 if there is none, and infinite if one is not constant. */
PetscReal MoraExprLongestDelay(MoraExpr e);

/* Distinct expressions in the order of their arrival. Zeroed, it is empty. */
typedef struct {
  PetscInt  n;
  MoraExpr *item;
} MoraExprSet;

PetscErrorCode MoraExprSetAdd(MoraArena *arena, MoraExprSet *set, MoraExpr e, PetscInt *position);
/* Adds the outermost nodes that pass the test. */
PetscErrorCode MoraExprCollect(MoraArena *arena, MoraExpr e, MoraTest test, const void *context,
                               MoraExprSet *set);

/* How `e` depends on the outermost nodes that pass the test, taken together. */
typedef enum { MORA_FREE, MORA_AFFINE, MORA_NONLINEAR } MoraDependence;
MoraDependence MoraExprDependence(MoraExpr e, MoraTest test, const void *context);

/* Common tests. The first seven take no context. */
bool MoraTestField(MoraExpr e, const void *context);
bool MoraTestPresent(MoraExpr e, const void *context); /* a field or its rate, now */
bool MoraTestDelayed(MoraExpr e, const void *context);
bool MoraTestRemembered(MoraExpr e, const void *context); /* a memory or a variation */
bool MoraTestRate(MoraExpr e, const void *context);    /* a time derivative that is not delayed */
bool MoraTestNeutral(MoraExpr e, const void *context); /* one that is */
bool MoraTestDerivative(MoraExpr e, const void *context); /* a field under any derivative */
bool MoraTestSame(MoraExpr e, const void *node);
/* A field of the component whose number is the PetscInt `component`. */
bool MoraTestComponent(MoraExpr e, const void *component);
/* An operation that jumps as one of the variables in the uint64_t `mask` changes. */
bool MoraTestJump(MoraExpr e, const void *mask);
