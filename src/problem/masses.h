/* The point masses of a model: where they may stand, and what they do to the solution. */
#pragma once
#include "formula/delta.h"
#include "problem/model.h"

/* The place of a point mass in an equation. */
struct MoraSource_ {
  PetscReal          at[3];         /* within the domain; NaN if it is spread or moves there */
  int                continuity[3]; /* of the solution across each plane that holds it */
  int                codimension;   /* from 2 on, the solution may be infinite there */
  bool               moves;
  const MoraSnippet *source;
  MoraMass           mass;
};

/* Within this share of each axis from a point source in a box, no error counts. */
#define MORA_SOURCE_REACH 0.02

bool MoraModelHasPointSource(MoraModel model);
/* From a fixed source along an axis, in units of that reach; NaN if it is spread along that. */
PetscReal MoraSourceDistance(MoraModel model, const struct MoraSource_ *source, int axis,
                             PetscReal x);
bool      MoraModelNearPointSource(MoraModel model, const PetscReal x[3]);
/* A formula, but 0 within that reach. */
MoraExpr MoraModelAwayFromSources(MoraModel model, MoraExpr e);

/* What `exact` leaves of each point mass of an equation that lies across one axis. */
PetscErrorCode MoraMassesFindDefects(MoraModel model, const MoraEquation *equation,
                                     MoraExprSet *defects);
