/* A solver for many components on an interval, whose cost grows with their couplings.

   It factors the bands of small groups of components, and sweeps over these until the solution is
   exact but for rounding. Once that proves slow, as with a stiff coupling, it factors the whole
   matrix instead. It works on one rank; PCREDUNDANT takes it to several. */
#pragma once
#include "algebra/direct.h"

PetscErrorCode PCCreate_GaussSeidel(PC pc);
