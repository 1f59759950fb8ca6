/* Weighted quadrature, after Calabrò, Sangalli and Tani: each test function φ has weights of its
   own,

     ∫ f φ ≈ Σ weight(φ, point) f(point),

   which are exact if f is a spline. That keeps the order of the splines for any smooth f. It takes
   two or three points to an element, whatever the degree, where Gauss's rule takes degree + 1. */
#pragma once
#include "space/few_points.h"
#include "space/grid.h"

/* A grid of the interior of a rectangle or a box, whose own weights are 1; or null if it would save
   too little. `gauss` is such a grid with Gauss's rule. The tables are the arena's. Collective. */
PetscErrorCode MoraGridCreateWeighted(MoraGrid gauss, MoraArena *arena, MoraGrid *grid);
