/* Test functions at an end of an axis that has essential conditions.

   With e such conditions, these take the rows of the outermost e splines. The test functions of the
   other rows must vanish there in e derivatives, which are said to be pinned. If those are the
   lowest, as at a clamped end, the splines themselves do. Otherwise the next splines get multiples
   of the outermost added. Under u_x = u_xxx = 0, row 1 is so tested with φ_0 + φ_1, whose slope
   is 0. The sum lies within the support of φ_1, so no matrix grows wider.

   A line tabulates such functions as if they were further derivatives, with the numbers below. */
#pragma once
#include "space/basis.h"

enum {
  MORA_TEST_DERIVATIVES = 4, /* from the value to the third */
  MORA_MOST_PINNED      = 3, /* at one end; they are among the first so many */
  MORA_PINNINGS         = 5, /* the sets of them that need different test functions */
  MORA_TEST_TABLES      = MORA_MOST_PINNED + MORA_PINNINGS * MORA_PINNINGS * MORA_TEST_DERIVATIVES
};

/* The table of a derivative of the test functions. Bit j of pinned[end] is derivative j. */
int MoraPinnedTable(int derivative, const unsigned char pinned[2]);
/* That of a point at an end, with 1 for the spline that is so far from the end, and 0 for others.
   It puts an essential condition into one row. */
int MoraSingleRowTable(int depth);
/* The ends at which the functions of a table are level, with the slope alone pinned; as bits. */
unsigned MoraTableLevelEnds(int table);
/* The table of a derivative of such functions. */
int MoraLevelTable(int derivative, unsigned ends);
/* The derivative of the splines that a table is made from. */
int MoraTableDerivative(int table);

/* Turns the rows of that derivative, at n points of an element, into those of the table. */
void MoraMakeTestFunctions(const MoraAxis *axis, int table, PetscInt element, PetscInt n,
                           const PetscReal fraction[], PetscReal rows[]);
