/* Makes the singular sparse part S of an operator regular, so that it can be factored.

   A pin adds d to entry (i, i) of S, which lowers its nullity by one if a left and a right null
   vector are both nonzero at i. The term -d eᵢ eᵢᵀ of rank one takes it away again. */
#pragma once
#include "algebra/operator.h"

/* Starts zeroed. All functions are collective. */
typedef struct {
  Mat        pinned; /* the MoraOperator with its pins; null while there are none */
  PetscInt   n;
  PetscInt  *row;
  Vec       *unit; /* eᵢ */
  PetscReal *size; /* d */
  MoraArena  arena;
  bool       current; /* `pinned` has all the pins */
} MoraPins;

PetscErrorCode MoraPinsDestroy(MoraPins *pins);

/* Pins each component whose constants S annihilates. That is the usual null space, as of -u'' with
   Neumann ends, and takes no factorisation to find. */
PetscErrorCode MoraPinsAddForConstants(MoraPins *pins, Mat A);
/* Adds the pin that helps most, by inverse iteration. */
PetscErrorCode MoraPinsAdd(MoraPins *pins, Mat A);
/* Brings `pinned` up to date with A. It equals A, unless A has terms that can only multiply: S then
   serves to precondition a Krylov method, and the pins are not taken away. */
PetscErrorCode MoraPinsUpdate(MoraPins *pins, Mat A, bool same_sparse);

/* A right side of the size of the rows of S, with no pattern that could hide a null vector. Its
   solution is about as large as the condition number of S with its rows scaled. */
PetscErrorCode MoraPinsGetProbe(Mat A, Vec probe);
