/* For its stability, a model's integrals over the past are written in terms that have roots.

   A memory since the start whose kernel solves a linear differential equation becomes further
   unknowns, as in the linear chain trick. A window becomes one or two delays that are spread over
   it, for the positive and the negative part of its kernel. To first order at a steady state, the
   mean of g(u) over such a part is g of the mean. */
#pragma once
#include "problem/model.h"

/* Refuses any other integral. Does nothing to a model that has none. */
PetscErrorCode MoraModelUnfoldMemory(MoraModel model);
