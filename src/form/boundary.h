/* Which unknown each equation governs, and which equation each boundary condition closes. */
#pragma once
#include "problem/model.h"

/* The pointers are arrays indexed by component. */
typedef struct {
  PetscInt *equation;                  /* the one that governs the component, and fills its rows */
  int (*order)[3];                     /* of that equation in that component, along each axis */
  MoraExpr     *slope[MORA_NUM_SIDES]; /* its derivative across the side, if a condition gives it */
  MoraEquation *essential[MORA_NUM_SIDES]; /* the condition that replaces its rows there, if any */
  MoraExpr *upwind[MORA_NUM_SIDES]; /* a term that the conditions add to its rows there, if any */
  int       total[3];               /* the order of the system along each axis */
  bool      waves; /* it is of first order, and each equation has a rate; see MoraClosurePair */
} MoraClosure;

/* Refuses a missing or surplus condition. */
PetscErrorCode MoraClosureFind(MoraModel model, MoraArena *arena, MoraClosure *closure);
/* Its first step, which fills all but the conditions. */
PetscErrorCode MoraClosurePair(MoraModel model, MoraArena *arena, MoraClosure *closure);
/* Turns the side's conditions on a system of waves into fluxes, and takes their residuals out of
   `pending`. Leaves them if they hold derivatives, or are not one for each incoming wave. */
PetscErrorCode MoraClosureUpwind(MoraModel model, MoraArena *arena, int side,
                                 MoraEquation pending[], MoraClosure *closure);
/* If the equation of component c is a law like u_t = v, the time derivative of the condition with
   that law put in. Otherwise null. */
MoraExpr MoraClosureImply(MoraModel model, const MoraClosure *closure, PetscInt c,
                          MoraExpr condition);
/* Its last step: adds the conditions that are hidden in a system like u_t = v, v_t = u_xx. */
void MoraClosureReduceIndex(MoraModel model, MoraClosure *closure);
