/* How a formula looks from a point, along one variable. */
#pragma once
#include "formula/program.h"
#include "formula/search/features.h"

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
