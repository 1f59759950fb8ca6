/* A time scheme with a fixed step, applied to a pencil. With U[k] the values at the nodes of step
   k, the last of which is its end, the scheme reads

     Σ (G ⊗ A) U[k - lag] = 0,

   where each A is the part of the pencil for one argument, in the rows of some kinds. */
#pragma once
#include "discrete/system.h"
#include "time/irk/butcher_tableau.h"

typedef PetscReal MoraNodeMatrix[MORA_MAX_NODES][MORA_MAX_NODES];

typedef struct {
  PetscInt       argument, lag;
  unsigned       kinds;
  MoraNodeMatrix G;
} MoraRecurrenceTerm;

/* It starts as {.system = system, .dt = dt}. */
typedef struct {
  MoraSystem          system;
  PetscReal           dt;
  PetscReal           shift;   /* the scheme is applied to exp(-shift t) u */
  PetscInt            horizon; /* if not 0, what lies more steps back counts as 0 */
  MoraArena           arena;
  PetscInt            n, depth, nterms; /* nodes after the start; the largest lag */
  PetscReal           node[MORA_MAX_NODES];
  MoraRecurrenceTerm *term;
} MoraRecurrence;

/* With `decouple`, which is for Radau's, U is taken in the basis that splits the stages into real
   and complex systems. */
PetscErrorCode MoraRecurrenceSet(MoraRecurrence *recurrence, const MoraTableau *tableau,
                                 bool decouple);
