/* The closure of a system by its boundary conditions: which equation each condition belongs to, and
   how it is imposed. The problem file says neither.

   Each component of the solution is paired with one equation, which fills its rows of the discrete
   system. A condition on a side is then imposed in one of three ways:

     natural    It is solved for a normal derivative of a component, and the result replaces that
                derivative in the boundary integrals of the weak form (Neumann, Robin). For an
                equation of order k, these are the derivatives from k/2 up.
     essential  It replaces the outermost rows of one component on the side (Dirichlet). A further
                one replaces the next rows, as u_x = 0 does at a clamped end.
     upwind     In a first-order hyperbolic system, it determines the incoming characteristics, and
                enters the weak form through an upwind flux.

   Where conditions are missing, a side on which an equation is singular stands in for one. */
#pragma once
#include "form/conditions/poles.h"
#include "form/form.h"

enum { MORA_MOST_ESSENTIAL = MORA_HIGHEST_ORDER / 2 }; /* of one component on one side */

/* By order, the values of the derivatives across a side: of u_x, u_xx and so on. */
typedef MoraExpr MoraNatural[MORA_HIGHEST_ORDER];

typedef struct {
  MoraExpr           residual;
  const MoraSnippet *source;
  int                pinned; /* as in MoraTerm */
} MoraEssential;

/* The pointers are arrays indexed by component. An expression is null where no condition applies.
 */
typedef struct {
  PetscInt *equation; /* the one that is paired with the component */
  int (*order)[3];    /* of that equation in that component (if hyperbolic, in any), by axis */
  /* If an integral alone reaches that order, and so has no flux: a bit for each side it looks to.
   */
  unsigned char (*by_integral)[3];
  int  total_order[3]; /* of the system, by axis */
  bool hyperbolic;     /* the system is of first order, and each equation has a time derivative */

  MoraNatural *natural[MORA_NUM_SIDES];
  MoraEssential (*essential[MORA_NUM_SIDES])[MORA_MOST_ESSENTIAL]; /* by the depth of their rows */
  MoraExpr *upwind[MORA_NUM_SIDES]; /* the flux that is added to the rows */
  MoraPole *pole[MORA_NUM_SIDES];
} MoraClosure;

/* Refuses a missing or surplus condition. The memory is the arena's. */
PetscErrorCode MoraClosureFind(MoraModel model, MoraArena *arena, MoraClosure *closure);

/* What the equation of component c is multiplied by: 1, unless it has poles. */
MoraExpr MoraClosureWeight(MoraModel model, const MoraClosure *closure, PetscInt c);

/* The steps of MoraClosureFind that have files of their own. */

/* Pairs equations with components, and sets the orders and `hyperbolic`. */
PetscErrorCode MoraClosurePair(MoraModel model, MoraArena *arena, MoraClosure *closure);
/* Turns the side's conditions into upwind fluxes, and clears their residuals in `pending`. Does
   nothing if they contain derivatives, or are not one for each incoming characteristic. */
PetscErrorCode MoraClosureUpwind(MoraModel model, MoraArena *arena, int side,
                                 MoraEquation pending[], MoraClosure *closure);
/* Gives the essential conditions of component c on a side their rows, scales and pinned
   derivatives, for an equation of this order. */
PetscErrorCode MoraClosureArrange(MoraModel model, int side, PetscInt c, int order,
                                  MoraClosure *closure);
/* The highest normal derivative of component c in g, of those below some order; or -1. */
int MoraLeadingOrder(MoraModel model, int side, PetscInt c, MoraExpr g, int below);
/* Solves g = 0 for the field p. */
MoraExpr MoraSolveCondition(MoraExpr g, MoraExpr p);
/* If the equation of component c is an ODE like u_t = v: the time derivative of the condition, with
   u_t replaced by v. Null if it is not, or if no component of the result takes conditions. */
MoraExpr MoraClosureDifferentiate(MoraModel model, const MoraClosure *closure, PetscInt c,
                                  MoraExpr condition);
/* Adds the time derivatives of essential conditions that reduce the index of the DAE to 1. */
void MoraClosureReduceIndex(MoraModel model, MoraClosure *closure);
