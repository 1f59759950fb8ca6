/* How a formula looks from a point, along one variable. */
#pragma once
#include "formula/program.h"
#include "formula/search/bisection.h"

/* A region of the variables of formulas. Side k belongs to variable[k]. */
typedef struct {
  int          nsides, variable[MORA_MOST_SIDES];
  MoraInterval side[MORA_MOST_SIDES];
} MoraRegion;

/* Starts with `f` and `region` set, and the rest zeroed. */
typedef struct {
  MoraExpr          f;
  const MoraRegion *region;
  MoraProgram       program; /* compiled on demand */
} MoraProfiler;

typedef struct {
  PetscReal width, height; /* of a pulse that the point lies on; INFINITY and 0 if there is none */
  bool      step;          /* if not: the point is next to a steep change of level */
} MoraProfile;

/* Looks at distances from `nearest` up. */
PetscErrorCode MoraProfileMeasure(MoraProfiler *profiler, const PetscReal at[], int side,
                                  PetscReal nearest, MoraProfile *profile);
