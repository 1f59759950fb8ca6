/* What is asked of a spline space, and what the user is told of the mesh that it gets. */
#pragma once
#include "mesh/layers/layers.h"

enum { MORA_MOST_ELEMENTS = 100000000, MORA_MOST_UNKNOWNS = 2000000000 };

typedef struct {
  PetscInt    elements[3], degree, continuity;
  PetscInt    refinement; /* every element is cut into this many */
  const char *mesh;       /* the text of -mesh, borrowed; it may be empty */
  PetscReal   end;        /* the last time at which the coefficients are examined for layers */
} MoraMeshRequest;

/* What a mesh may leave unresolved; each has a warning of its own. */
enum { MORA_OF_LAYERS, MORA_OF_PULSES, MORA_NUM_WARNINGS };

/* Each text may be empty. */
typedef struct {
  char       description[MORA_MESSAGE_SIZE]; /* for the report */
  char       warning[MORA_NUM_WARNINGS][MORA_MESSAGE_SIZE];
  bool       hopeless; /* the warning of layers holds for any mesh, an adaptive one too */
  MoraRegime regime[3];
  PetscReal  transition[MORA_NUM_SIDES]; /* its distance from the side; 0 unless Shishkin's mesh */
} MoraMeshNotes;

typedef enum { MORA_UNIFORM, MORA_SHISHKIN, MORA_BAKHVALOV, MORA_KNOT_FILE } MoraMeshKind;

extern const char *const MoraMeshKindNames[MORA_KNOT_FILE];

/* An empty name means the uniform mesh, and one that is no kind's means a file. */
MoraMeshKind MoraMeshKindOf(const char *name);
/* As a real number, since it may exceed every integer. A periodic axis has a few less. */
double MoraMeshCountUnknowns(MoraModel model, const MoraMeshRequest *request);
