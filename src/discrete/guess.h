/* Guesses for Newton's method on a steady problem. All functions are collective. */
#pragma once
#include "problem/model.h"
#include "space/space.h"

/* The solution of Poisson's equation under the model's boundary conditions. Without a `bulge` it is
   the harmonic lift of the boundary values; with one, it rises about so much in the middle. A
   component whose value is given on no side is drawn towards the bulge instead. With scalar
   unknowns, the guess is the bulge itself.

   `found` is false if the conditions do not determine it. */
PetscErrorCode MoraGuessLift(MoraModel model, MoraSpace space, PetscReal bulge, Vec u, bool *found);
