/* What every term operator works with: a form on a space, the quadrature grids of the interior and
   the sides, and the state at which the form is evaluated. */
#pragma once
#include "discrete/terms/site_blocks.h"

enum { MORA_NUM_REGIONS = 1 + MORA_NUM_SIDES }; /* the interior, then the sides */

typedef struct {
  MoraForm   form;
  MoraSpace  space;
  MoraArena  arena;
  MoraRule1D rule;
  MoraGrid   grid[MORA_NUM_REGIONS];
  bool       frugal;   /* smooth reactions may take weighted quadrature */
  MoraGrid   weighted; /* its grid, made at the first need */
  PetscInt   nrows;    /* of this rank */
  bool      *replaced; /* those that essential terms fill */
  /* A nonlocal value that varies is given at the points of the interior grid, and then at those of
     each side. All of these are 0 if the form has none. */
  PetscInt                 npoints, offset[MORA_NUM_REGIONS];
  struct MoraMovingGrids_ *moving; /* borrowed; replaces the grids once the knots move */
} MoraAssembly;

/* Fills a zeroed assembly, which is to be destroyed after an error too. `npoints` is the number of
   Gauss points along an element, or 0 for the default; if negative, the assembly is `frugal` too.
 */
PetscErrorCode MoraAssemblySetUp(MoraForm form, MoraSpace space, PetscInt npoints,
                                 MoraAssembly *assembly);
PetscErrorCode MoraAssemblyDestroy(MoraAssembly *assembly);
/* The table of a line along axis d that has the test functions of a term; see test_functions.h. */
int MoraTestTable(MoraForm form, const MoraTerm *term, int d);

/* Sets marks[row] for the owned rows of these kinds, in an array that starts cleared. */
void MoraAssemblyMarkRows(const MoraAssembly *assembly, unsigned kinds, bool marks[]);

/* Where the points of a region start among the assembly's `npoints`. */
static inline PetscInt MoraRegionOffset(const MoraAssembly *assembly, int region)
{
  return assembly->offset[region];
}

/* A state while it is evaluated. Formulas read nonlocal value j as input j, and the weight of an
   argument as the input that follows those. */
typedef struct {
  const MoraAssembly *assembly;
  unsigned            kinds;        /* of the rows that are wanted */
  PetscReal           factor;       /* of a residual */
  bool                for_jacobian; /* or else for a residual */
  const Vec          *argument;     /* null entries stand for 0 */
  PetscReal          *weight;       /* of each argument in a Jacobian */
  PetscReal         **nonlocal;     /* filled by the term operators */
  MoraValues          values;       /* its coefficients are there once they have been fetched */
  MoraView           *view;
} MoraOpenState;

/* Allocates the arrays of a state from the assembly's arena. */
PetscErrorCode MoraOpenStateSetUp(MoraAssembly *assembly, MoraOpenState *state);
/* Fetches the ghosted coefficients of one argument, or of all, unless that has been done.
   Collective. */
PetscErrorCode MoraOpenStateFetch(MoraOpenState *state, PetscInt argument);
PetscErrorCode MoraOpenStateFetchAll(MoraOpenState *state);
/* The same, and brings the grid of a site's block to the state's time. */
PetscErrorCode MoraOpenStateAtSite(MoraSiteBlock *block, MoraOpenState *state);
/* Gives them back. Due after an error too, while the vectors still exist. */
PetscErrorCode MoraOpenStateClose(MoraOpenState *state);

/* `derivative` times the weight of the field's argument. A weight of 0 gives 0 even where the
   derivative is infinite. */
MoraExpr MoraWeighDerivative(MoraForm form, MoraExpr field, MoraExpr derivative);

/* Blocks for all terms of a form: by the kind of their rows, and then by region. */
enum { MORA_NUM_BLOCKS = 2 * MORA_NUM_REGIONS };
typedef struct {
  MoraBlock      block[MORA_NUM_BLOCKS];
  MoraSiteBlock *sites;
} MoraBlockSet;

static inline bool MoraBlockIsOf(int block, unsigned kinds)
{
  return kinds & (block < MORA_NUM_REGIONS ? MORA_EVOLUTION : MORA_CONSTRAINT);
}

/* A set starts zeroed. Adds ∫ f φ in the place of a term; or, given a field, ∫ f φ ψ with the trial
   function ψ of that field. */
PetscErrorCode MoraBlockSetAdd(MoraBlockSet *set, const MoraAssembly *assembly,
                               const MoraTerm *term, MoraExpr f, MoraExpr field);
PetscErrorCode MoraBlockSetCompile(MoraBlockSet *set, MoraForm form);
PetscErrorCode MoraBlockSetDestroy(MoraBlockSet *set);
/* As MoraBlockAddToVector and MoraBlockAddToMatrix, in the rows that the state wants. */
PetscErrorCode MoraBlockSetAddToVector(MoraBlockSet *set, MoraOpenState *state, PetscReal factor,
                                       PetscScalar owned[]);
PetscErrorCode MoraBlockSetAddToMatrix(MoraBlockSet *set, MoraOpenState *state, MoraRows *rows);
