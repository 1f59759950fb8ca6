/* Meshes that are fine in layers. Each layer gets one share of the elements, as does an end without
   one, and the middle of each span two: with one layer at each end, N/4, N/2 and N/4. */
#pragma once
#include "mesh/layers/layers.h"
#include "space/axis.h"

/* The fewest elements that these meshes take. */
PetscInt MoraLayersShares(const MoraLayers *layers);

/* Equal elements between transition points, which lie `reach` widths from their ends, or where the
   mesh is uniform if that is nearer. `fixed`, where not 0, is the distance from an end of the
   domain to its last transition point. `sigma` gets the distances that were used there. */
PetscErrorCode MoraMeshShishkin(const MoraLayers *layers, PetscInt nelements, PetscReal reach,
                                const PetscReal fixed[2], PetscReal sigma[2], MoraMesh *mesh);

/* Elements that grow with the distance s from an end like exp(s / (constant * width)), until they
   have the size of those in the middle. */
PetscErrorCode MoraMeshBakhvalov(const MoraLayers *layers, PetscInt nelements, PetscReal constant,
                                 MoraMesh *mesh);
