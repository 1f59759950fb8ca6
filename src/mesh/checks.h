/* Refusals and warnings: a mesh that is too large, too fine for rounding, or misses a layer. */
#pragma once
#include "mesh/request.h"
#include "space/space.h"

/* Refuses more unknowns than the limit, or than memory holds, before any are made. Collective. */
PetscErrorCode MoraMeshRequireSize(MPI_Comm comm, MoraModel model, const MoraMeshRequest *request);
/* Refuses a layer mesh whose elements double precision cannot tell apart. */
PetscErrorCode MoraMeshRequireRoom(const MoraMesh *mesh, const char *coordinate);
/* Notes a layer that may be unresolved, unless there is a warning already. `mesh` is null if it was
   made for these layers. */
void MoraMeshWarn(const MoraLayers *layers, const char *coordinate, const MoraMesh *mesh,
                  PetscInt degree, MoraMeshNotes *notes);
