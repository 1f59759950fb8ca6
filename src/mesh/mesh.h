/* Builds the spline space that is asked for: on a uniform mesh, a layer mesh or a file of knots. */
#pragma once
#include "mesh/request.h"
#include "space/space.h"

/* The request must leave nothing open. Collective. */
PetscErrorCode MoraSpaceChoose(MPI_Comm comm, MoraModel model, MoraMeshRequest request,
                               MoraMeshNotes *notes, MoraSpace *space);

/* Where the number of elements is 0 and `mesh` names a file, takes the number from there. Any other
   number must be a multiple of the file's, and cuts its elements equally. Collective. */
PetscErrorCode MoraMeshCountElements(MPI_Comm comm, MoraModel model, const char *mesh,
                                     PetscInt elements[3]);
