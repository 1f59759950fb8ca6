/* The banded matrix Σ weight f φ ψ over the points of a line, in the rows that this rank owns.
   Kronecker products of these, one for each axis, are applied and assembled without quadrature. */
#pragma once
#include "space/line.h"
#include "space/rows.h"

typedef struct {
  MoraRange  rows;        /* outside which it is 0 */
  PetscInt   degree;      /* 0 beyond the dimension */
  int        test, trial; /* derivatives */
  PetscReal  least, most; /* of f; the wrong way round if the line has no points */
  PetscReal *entry;       /* [column - row + degree][row - rows.begin] */
  bool       circulant;   /* all rows are known to be the same */
  int        table;       /* of the test functions; see test_functions.h */
} MoraPairs;

/* Are the matrices of constant coefficients circulant? */
static inline bool MoraAxisIsCirculant(const MoraAxis *axis)
{
  return axis->periodic && axis->uniform && axis->stride == 1;
}

/* `test` is a table. `f` has a value for each point, or is null for 1. The memory is the arena's.
 */
PetscErrorCode MoraPairsCreate(MoraArena *arena, MoraLine *line, MoraRange owned, int test,
                               int trial, const PetscReal f[], MoraPairs *pairs);

/* The product of three, from one component to another. */
typedef struct {
  const MoraPairs *along[3];
  PetscInt         row, column;
  const bool      *skip; /* the owned rows that it leaves alone, or null */
} MoraPairsProduct;

/* factor product ghosted */
typedef struct {
  const MoraPairsProduct *product;
  PetscReal               factor;
  const PetscScalar      *ghosted;
} MoraPairsTerm;

/* owned += the sum of n of these. The list is used up. */
PetscErrorCode MoraPairsApply(MoraSpace space, PetscInt n, MoraPairsTerm term[],
                              PetscScalar owned[]);
/* matrix += Σ factor[k] product[k], for products with the same `row`, `skip` and ranges of rows. */
PetscErrorCode MoraPairsAssemble(PetscInt n, const MoraPairsProduct product[],
                                 const PetscReal factor[], MoraRows *rows);
