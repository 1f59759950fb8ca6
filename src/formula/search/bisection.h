/* The search for narrow features: bisects a box until no part of it can hide a pulse, a layer, a
   kink or a jump from a few samples. It rests on enclosures, so it cannot step over one, however
   narrow and in however many variables. Quadrature, meshes, steps, the check of `exact` and
   stability all find their features by it. */
#pragma once
#include "formula/search/enclosure.h"

typedef enum {
  MORA_CELL_RESOLVED, /* or what it may hide is negligible */
  MORA_CELL_JUMP,     /* as thin as rounding along `doubt.side`; the formula jumps across it */
  MORA_CELL_OPEN      /* still in doubt when the cells ran out, as along an oblique ridge */
} MoraCellKind;

typedef struct {
  MoraInterval  side[MORA_MOST_SIDES];
  MoraEnclosure f;
  PetscReal     share; /* of the volume of the whole box */
  MoraCellKind  kind;
  bool          after_crossing; /* along a line: it starts at a jump, a kink or a singularity */
} MoraCell;

/* Starts zeroed. */
typedef struct {
  MoraEncloser encloser;
  int          nsides;
  bool         frugal; /* a line gets few cells, as it does if the formula holds an integral */
  /* The result of the last run: cells that fill the box, in no order but along a line. */
  MoraInterval box[MORA_MOST_SIDES];
  PetscInt     n, nopen, capacity;
  MoraCell    *cell;
  PetscReal    mean; /* a lower estimate of that of |f| */
} MoraSearch;

/* `f` has no fields. MoraEncloserFix gives values to its other leaves. */
PetscErrorCode MoraSearchSetUp(MoraSearch *search, MoraExpr f, int nsides, const int variables[]);
PetscErrorCode MoraSearchDestroy(MoraSearch *search);

/* Makes at most about `most` cells. One whose doubt could change ∫ |f| by no more than the fraction
   `negligible` counts as resolved. Sides may have no width. */
PetscErrorCode MoraSearchRun(MoraSearch *search, const MoraInterval box[], PetscReal negligible,
                             PetscInt most);
/* The same for quadrature along a line, where only one side has a width. The cells ascend. */
PetscErrorCode MoraSearchLine(MoraSearch *search, const MoraInterval box[]);
/* Follows the doubt of an open cell down to a small cell at its cause. */
PetscErrorCode MoraSearchDescend(MoraSearch *search, MoraCell *cell);

/* For qsort: by the lower ends of the sides. */
int MoraCellCompare(const void *a, const void *b);

static inline bool MoraCellIsUnbounded(const MoraCell *cell)
{
  return isinf(MoraIntervalMagnitude(cell->f.range));
}
