/* The step of sum factorisation along x, where vectors run over the points or the functions of one
   element. It takes n lines at once. Each starts at the first function, or point, of the groups. */
#pragma once
#include "space/line.h"

enum { MORA_LINES_AT_ONCE = 4 }; /* so many share the loads of a table */

static inline bool MoraCanInterpolateAlongX(const MoraLine *line)
{
  return line->group > 2 && line->group <= MORA_MAX_DEGREE + 1;
}

static inline bool MoraCanTestAlongX(const MoraLine *line)
{
  return line->width >= 4;
}

/* From coefficients that lie `step` apart to values. The table's columns must have been made. */
void MoraInterpolateAlongX(const MoraLine *line, MoraRange groups, int derivative, PetscInt n,
                           const PetscReal *const coefficients[], size_t step,
                           PetscReal *const values[]);
/* sums[line][function] += Σ values[line][point] φ, by the table's rows. */
void MoraTestAlongX(const MoraLine *line, MoraRange groups, int derivative, PetscInt n,
                    const PetscReal *const values[], PetscReal *const sums[]);
