/* Reads `boundary`: the conditions on each side, and the axes that are periodic. */
#pragma once
#include "problem/model.h"

PetscErrorCode MoraModelReadSides(MoraModel model);
/* The coordinate of a side. */
MoraExpr MoraSidePosition(MoraModel model, int side);
/* On the side at x = a, u(a) is u. */
MoraExpr MoraSideLocalise(MoraModel model, int side, MoraExpr e);
