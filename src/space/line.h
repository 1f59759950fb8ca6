/* Points along one axis, with the B-splines tabulated there. */
#pragma once
#include "space/space.h"
#include "space/test_functions.h"

enum { MORA_MAX_POINTS = 40 }; /* in one element */

/* Points and weights on [0, 1]. */
typedef struct {
  PetscInt  n;
  PetscReal x[MORA_MAX_POINTS], w[MORA_MAX_POINTS];
} MoraRule1D;

PetscErrorCode MoraRuleGauss(PetscInt n, MoraRule1D *rule);
PetscErrorCode MoraRuleLobatto(PetscInt n, MoraRule1D *rule);
/* The Lagrange polynomials of n nodes at x, and their derivatives. */
void MoraLagrange(PetscInt n, const PetscReal nodes[], PetscReal x, PetscReal values[]);
void MoraLagrangeSlopes(PetscInt n, const PetscReal nodes[], PetscReal x, PetscReal slopes[]);

/* The points come in groups that share an element. Elements with the same knots around them share
   their rows of the tables, so a uniform mesh needs next to no memory. */
typedef struct {
  const MoraAxis *axis;               /* null beyond the dimension: one point, and the function 1 */
  PetscInt        ngroups, group;     /* how many groups, and how many points in each */
  PetscInt        width;              /* functions on an element */
  PetscInt       *first;              /* by group: its first function */
  PetscInt       *shape;              /* by group: its rows are shape * group + point */
  PetscReal      *x, *w;              /* by point */
  PetscInt        nshapes, *model;    /* by shape: the element that it is tabulated for */
  PetscReal      *fraction;           /* by row */
  MoraBasisTable  table[MORA_TABLES]; /* shape after shape; each is made at the first need */
  PetscInt        nblocks;
  PetscReal      *block[2 * MORA_TABLES]; /* the memory of the tables */
  PetscReal **test_rows; /* of the MORA_TEST_TABLES that follow those; null until one is needed */
} MoraLine;

/* Places that divide elements into panels. These have their own rule, which fills whole groups. */
typedef struct {
  PetscInt          n;
  const PetscReal  *x; /* ascending */
  const MoraRule1D *rule;
} MoraCuts;

/* The rule on each of these elements. */
PetscErrorCode MoraLineCreate(const MoraAxis *axis, MoraRange elements, const MoraRule1D *rule,
                              MoraLine *line);
/* The rule on the part of each element that lies between two limits. If the second is the smaller,
   the weights are negative. */
PetscErrorCode MoraLineCreateBetween(const MoraAxis *axis, MoraRange elements,
                                     const MoraRule1D *rule, const PetscReal limits[2],
                                     const MoraCuts *cuts, MoraLine *line);
/* Those of the ascending points x that lie in these elements, each with weight 1. */
PetscErrorCode MoraLineCreateAt(const MoraAxis *axis, MoraRange elements, PetscInt n,
                                const PetscReal x[], MoraLine *line);
/* Moves the points to where their positions round to, before anything is tabulated. In a thin layer
   far from 0, a formula and a spline are then taken at the very same place. */
void MoraLineRound(MoraLine *line);
/* Fills the rows of a derivative's table, or its columns, unless that was done. The tables of
   test_functions.h have rows only. */
PetscErrorCode MoraLineTabulate(MoraLine *line, int derivative);
PetscErrorCode MoraLineTabulateColumns(MoraLine *line, int derivative);
/* Gives a line without tables all that another has, which is cheaper than one by one. */
PetscErrorCode MoraLineTabulateLike(MoraLine *line, const MoraLine *other);
/* After the knots have moved: renews the tables in place. Given the rule of MoraLineCreate, also
   the points and weights; without it, the points must be ends of the axis. */
void MoraLineRefresh(MoraLine *line, const MoraRule1D *rule);
/* The sequential matrix of Σ weight φ ψ, with derivatives on both, for all functions of the axis.
 */
PetscErrorCode MoraLineProducts(MoraLine *line, int test, int trial, Mat *products);
PetscErrorCode MoraLineDestroy(MoraLine *line);

static inline const PetscReal *MoraLineRows(const MoraLine *line, int derivative)
{
  if (PetscLikely(derivative < MORA_TABLES)) return line->table[derivative].rows;
  return line->test_rows[derivative - MORA_TABLES];
}

static inline const PetscReal *MoraLineBasis(const MoraLine *line, int derivative, PetscInt group)
{
  return MoraLineRows(line, derivative) + (size_t)line->shape[group] * line->group * line->width;
}
