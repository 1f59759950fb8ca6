/* The steps of sum factorisation on a line of weighted quadrature, whose elements have too few
   points to fill a vector. Arrays are [outer][axis][inner], over some groups of the line. */
#pragma once
#include "space/line.h"

/* The table of its weights takes the place of a derivative on the test function. It is that of
   the drift, which a box has no use for. */
enum { MORA_WEIGHTED = MORA_DRIFT };
enum { MORA_MOST_WEIGHTED_POINTS = 4 }; /* on an inner element */

static inline bool MoraLineIsWeighted(const MoraLine *line)
{
  return line->table[MORA_WEIGHTED].rows && !line->axis->velocity;
}

/* values = Σ coefficients φ */
void MoraInterpolateFewPoints(const MoraLine *line, MoraRange groups, PetscInt outer,
                              PetscInt inner, const PetscReal coefficients[], PetscReal values[]);
/* sums += Σ weights values */
void MoraTestFewPoints(const MoraLine *line, MoraRange groups, PetscInt outer, PetscInt inner,
                       const PetscReal values[], PetscReal sums[]);
