/* A mesh from a file of ascending knots: one column, one row, or the column headed x, y or z. */
#pragma once
#include "problem/model.h"
#include "space/axis.h"

/* The first and last knot must be the ends of the domain, to the six digits that people save. A
   relative name that stands in the problem file starts from that file's folder. On an error, the
   caller destroys the mesh. Collective. */
PetscErrorCode MoraMeshRead(MPI_Comm comm, MoraModel model, int axis, const MoraSnippet *name,
                            MoraMesh *mesh);
