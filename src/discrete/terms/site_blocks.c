/* A site's grid is made at the first need, and anew at each time if the site moves. */
#include "discrete/terms/site_blocks.h"

PetscErrorCode MoraSiteBlocksFind(MoraSiteBlock **list, const MoraTerm *term, MoraBlock **block)
{
  PetscFunctionBegin;
  while (*list && ((*list)->site != term->site || (*list)->kind != term->kind))
    list = &(*list)->next;
  if (!*list) PetscCall(PetscNew(list));
  (*list)->site = term->site;
  (*list)->kind = term->kind;
  *block        = &(*list)->block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSiteBlocksDestroy(MoraSiteBlock **list)
{
  PetscFunctionBegin;
  while (*list) {
    MoraSiteBlock *first = *list;

    *list = first->next;
    PetscCall(MoraGridDestroy(&first->block.grid));
    PetscCall(MoraBlockDestroy(&first->block));
    PetscCall(MoraProgramDestroy(&first->place));
    PetscCall(PetscFree(first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompilePlace(MoraSiteBlock *b)
{
  MoraExpr at[3];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++)
    at[d] = b->site->at[d] ? b->site->at[d] : MoraConstant(b->block.piece->f->pool, NAN);
  PetscCall(MoraProgramCreate(3, at, 0, &b->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSiteBlockPlace(MoraSiteBlock *b, MoraSpace space, const MoraRule1D *rule,
                                  PetscReal t)
{
  PetscReal at[3];

  PetscFunctionBegin;
  if (b->block.grid && (!b->site->moves || t == b->t)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!b->place) PetscCall(CompilePlace(b));
  PetscCall(MoraProgramRunAtTime(b->place, t, (PetscReal *[]){at, at + 1, at + 2}));
  PetscCall(MoraGridDestroy(&b->block.grid));
  PetscCall(MoraGridCreateAt(space, space->touching, rule, at, &b->block.grid));
  b->t = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}
