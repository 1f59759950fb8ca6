/* The spline space that the settings ask for. */
#pragma once
#include "mesh/layers/layers.h"
#include "time/settings.h"

enum { MORA_MOST_UNKNOWNS = 2000000000 };

/* What to tell the user about a mesh; each text may be empty. */
typedef struct {
  char       description[MORA_MESSAGE_SIZE]; /* for the report */
  char       warning[MORA_MESSAGE_SIZE];
  bool       hopeless; /* the warning holds for any mesh, an adaptive one too */
  MoraRegime regime[3];
  PetscReal  transition[MORA_NUM_SIDES]; /* its distance from the side; 0 unless Shishkin's mesh */
} MoraMeshNotes;

/* The settings must be complete. Collective. */
PetscErrorCode MoraSpaceChoose(MPI_Comm comm, MoraModel model, const MoraSettings *settings,
                               MoraMeshNotes *notes, MoraSpace *space);

/* Where the number of elements is open and the mesh comes from a file, takes it from there. Any
   other number must be a multiple of the file's, and cuts its elements equally. Collective. */
PetscErrorCode MoraMeshCountElements(MPI_Comm comm, MoraModel model, MoraSettings *settings);
