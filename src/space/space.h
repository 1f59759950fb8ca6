/* Tensor products of B-splines, with their coefficients on a DMDA of stencil width = degree. */
#pragma once
#include "space/axis.h"
#include "space/box.h"

#include <petscdmda.h>

/* Directions beyond `dim` have the ranges [0, 1). A rank works on every element that touches one
   of its functions, so assembly needs no messages and does not depend on the number of ranks.

   The dimension may be 0. The space is then a single point with the function 1, and has no axis. */
typedef struct MoraSpace_ {
  MPI_Comm    comm;
  DM          dm;
  int         dim, references;
  PetscInt    ncomponents;
  MoraAxis    axis[3];
  const char *coordinate[3];        /* for messages; a system lends it the names of its problem */
  MoraRange   owned[3], ghosted[3]; /* functions */
  MoraRange   touching[3];          /* elements; on a periodic axis they may start below 0 */
  MoraRange   elements[3];          /* those of them that no other rank counts as its own */
  /* If the knots move, the space at rest that lends all but its breaks; see motion.h. */
  struct MoraSpace_ *origin;
} * MoraSpace;

typedef struct {
  int      dim;
  PetscInt ncomponents, degree, continuity;
  bool     periodic[3];
  MoraMesh mesh[3];
} MoraSpaceShape;

/* A space that is too small to share out is held whole by every rank, on PETSC_COMM_SELF. */
PetscErrorCode MoraSpaceCreate(MPI_Comm comm, const MoraSpaceShape *shape, MoraSpace *space);
PetscErrorCode MoraSpaceDestroy(MoraSpace *space);
MoraSpace      MoraSpaceReference(MoraSpace space);
/* The meshes of the result are borrowed from the space. */
MoraSpaceShape MoraSpaceGetShape(MoraSpace space);
/* The number of coefficients of all components. */
PetscInt64 MoraSpaceSize(MoraSpace space);

/* The coefficients of a global vector with the ghosts of this rank. Zeroed, it is closed. */
typedef struct {
  Vec                source, local;
  const PetscScalar *array;
} MoraView;

PetscErrorCode MoraViewOpen(MoraSpace space, Vec global, MoraView *view);
PetscErrorCode MoraViewClose(MoraSpace space, MoraView *view);

/* values[point * ncomponents + component] at x[point * dim + axis]. MoraSpaceEvaluate is
   collective, with the same points on every rank. */
PetscErrorCode MoraSpaceEvaluate(MoraSpace space, Vec u, PetscInt n, const PetscReal x[],
                                 PetscReal values[]);
/* The same for one point of an element that this rank touches. */
void MoraSpaceEvaluateIn(MoraSpace space, const PetscScalar ghosted[], const PetscInt element[],
                         const PetscReal fraction[], PetscReal values[]);

/* The size and place of the largest coefficient, where a NaN counts as the largest. Collective. */
typedef struct {
  PetscReal size;
  PetscInt  component;
  char      place[96]; /* "x = 0.5" */
} MoraPeak;
PetscErrorCode MoraSpaceFindPeak(MoraSpace space, Vec u, MoraPeak *peak);
