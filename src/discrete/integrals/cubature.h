/* The points over which an integral with fixed or moving limits is summed. Elements are cut so that
   they integrate its known weight, such as a window or a narrow pulse, which the mesh need not
   resolve since the solution does not show it. The cuts are the same on every rank. */
#pragma once
#include "discrete/integrals/panels.h"
#include "form/form.h"
#include "space/grid.h"

typedef struct {
  const MoraNonlocal *def;
  MoraGrid            whole; /* of the domain; borrowed */
  MoraWeight          weight;
  MoraPanels          panels[3];
  PetscReal           t, box[3][2]; /* for which they were found */
  MoraGrid            grid;         /* made on demand */
} MoraCubature;

PetscErrorCode MoraCubatureSetUp(const MoraNonlocal *integral, MoraGrid whole,
                                 const MoraRule1D *rule, MoraCubature *cubature);
PetscErrorCode MoraCubatureDestroy(MoraCubature *cubature);

/* Brings the limits and the cuts to time t. */
PetscErrorCode MoraCubatureUpdate(MoraCubature *cubature, PetscReal t);
/* It is borrowed until the next update. */
PetscErrorCode MoraCubatureGetGrid(MoraCubature *cubature, MoraGrid *grid);
/* A new line for the part that lies in some elements along an axis. */
PetscErrorCode MoraCubatureCreateLine(const MoraCubature *cubature, int d, MoraRange elements,
                                      MoraLine *line);
/* A new grid for the part that lies in some elements along x. */
PetscErrorCode MoraCubatureCreatePart(const MoraCubature *cubature, MoraRange elements,
                                      MoraGrid *grid);
