/* The inside of a MoraSolution: the dense output of each step, on the mesh that it was computed on.
   It holds plain arrays, and no object of PETSc's, so any rank may read or free it alone. */
#pragma once
#include "base/store.h"
#include "discrete/history.h"
#include "formula/reading/names.h"

#include <morasolution.h>

/* The ends of a moving interval over one step, as polynomials. An end may be any formula, so they
   have more nodes than the step: those of Chebyshev. */
typedef struct {
  PetscInt  n;
  PetscReal node[MORA_MAX_NODES], at[MORA_MAX_NODES][2];
} MoraKeptEnds;

/* A MoraStep with all coefficients, in the natural order. Its times count from the start. */
typedef struct {
  PetscReal        start, end;
  PetscInt         n;
  PetscReal        node[MORA_MAX_NODES];
  const PetscReal *value[MORA_MAX_NODES];
  const MoraAxis  *axis; /* by coordinate; knots that move are those at the end of the step */
  MoraKeptEnds    *ends; /* or null; the axis then measures the fraction of the way between them */
} MoraKeptStep;

/* An unknown of the model is one of the problem's, or a derivative in time of that. */
typedef struct {
  PetscInt first; /* the model's number for it */
  int      rates; /* how many derivatives in time follow it there */
} MoraKeptUnknown;

struct MoraSolution_ {
  PetscReal from; /* of MoraSolutionSetStart */
  MoraStore store;
  struct {
    MoraArena        arena;
    int              dim, parts; /* 2 if the values are complex */
    bool             steady;
    PetscReal        start; /* of the problem's time */
    MoraCoordinates  coordinates;
    PetscInt         ncomponents, nunknowns, nscalars, nsteps, ntimes;
    const char     **name;
    MoraKeptUnknown *unknown;
    MoraKeptStep    *step;
    PetscReal       *times; /* the user's */
  } kept;
  PetscInt   room;
  PetscReal *breaks; /* of knots that move, at the time that was last asked for */
};

#define MoraCheckSolution(solution)                                                                \
  do {                                                                                             \
    MoraCheckHandle(solution, MoraSolution);                                                       \
    MoraRequire((solution)->kept.nsteps, "no step of this solution was kept");                     \
  } while (0)
