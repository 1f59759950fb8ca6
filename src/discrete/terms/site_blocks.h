/* The blocks of the terms that lie on sites, each with a grid of its own. */
#pragma once
#include "discrete/block.h"

/* A list; null is empty. */
typedef struct MoraSiteBlock {
  MoraBlock             block; /* owns its grid */
  const MoraSite       *site;
  unsigned              kind;
  MoraProgram           place;
  PetscReal             t; /* for which the grid was made */
  struct MoraSiteBlock *next;
} MoraSiteBlock;

/* The block for a term's site and kind, which is added if there is none. */
PetscErrorCode MoraSiteBlocksFind(MoraSiteBlock **list, const MoraTerm *term, MoraBlock **block);
PetscErrorCode MoraSiteBlocksDestroy(MoraSiteBlock **list);
/* Makes the grid, unless it is in place. */
PetscErrorCode MoraSiteBlockPlace(MoraSiteBlock *block, MoraSpace space, const MoraRule1D *rule,
                                  PetscReal t);
