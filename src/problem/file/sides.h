/* The sides of the domain, and the boundary conditions on them. Side 2d is the lower end of axis d,
   and side 2d + 1 is its upper end. */
#pragma once
#include "formula/walk.h"
#include "problem/problem.h"

/* residual = 0, inside the domain or on one side. Derivatives of products are not expanded. */
typedef struct {
  MoraExpr           residual;
  int                side;
  const MoraSnippet *source;
} MoraEquation;

/* Notes in the scope which axes are periodic, without reading a formula. */
void MoraSidesFindPeriodic(MoraScope *scope, const MoraEntries *boundary);
/* Reads the entries under `boundary`: which axes are periodic, and the n conditions on the others.
   The array is in the scope's arena. */
PetscErrorCode MoraSidesRead(MoraScope *scope, const MoraEntries *boundary, bool periodic[3],
                             PetscInt *n, MoraEquation *conditions[]);
/* Writes the point value u(a) as the local field u, if the side lies at x = a. */
MoraExpr MoraSideLocalise(const MoraScope *scope, int side, MoraExpr e);
