/* Memory that is freed all at once. */
#include "base/base.h"

#include <stddef.h>

struct MoraArena_ {
  MoraArena   previous;
  size_t      used, size; /* in units of the alignment */
  max_align_t data[];
};

/* Small requests share blocks, which double in size between these two, in units of max_align_t.
   Most arenas stay small, and all their memory must be zeroed. */
enum { FIRST_BLOCK = 32, USUAL_BLOCK = 512 };

PetscErrorCode MoraArenaAllocate(MoraArena *arena, size_t bytes, void *pointer)
{
  const size_t units = bytes / sizeof(max_align_t) + 1;

  PetscFunctionBegin;
  if (!*arena || (*arena)->used + units > (*arena)->size) {
    const size_t size =
        PetscMax(units, *arena ? PetscMin(2 * (*arena)->size, USUAL_BLOCK) : FIRST_BLOCK);
    MoraArena block;

    PetscCall(PetscCalloc(sizeof(*block) + size * sizeof(max_align_t), &block));
    block->previous = *arena;
    block->size     = size;
    *arena          = block;
  }
  const void *memory = (*arena)->data + (*arena)->used;
  memcpy(pointer, &memory, sizeof(memory));
  (*arena)->used += units;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraArenaAligned(MoraArena *arena, size_t bytes, void *pointer)
{
  enum { LINE = 64 };
  char *memory;

  PetscFunctionBegin;
  PetscCall(MoraArenaAllocate(arena, bytes + LINE, &memory));
  memory += (LINE - (uintptr_t)memory % LINE) % LINE;
  memcpy(pointer, &memory, sizeof(memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraArenaDuplicateBytes(MoraArena *arena, size_t bytes, void *pointer)
{
  void *original, *copy;

  PetscFunctionBegin;
  memcpy(&original, pointer, sizeof(original));
  if (!original) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaAllocate(arena, bytes, &copy));
  memcpy(copy, original, bytes);
  memcpy(pointer, &copy, sizeof(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraArenaCopy(MoraArena *arena, const char *text, size_t length, const char **copy)
{
  char *memory;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, length + 1, &memory));
  memcpy(memory, text, length);
  *copy = memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraArenaExtend(MoraArena *arena, PetscInt count, size_t size, void *pointer)
{
  void *old, *larger;

  PetscFunctionBegin;
  if (count & (count - 1)) PetscFunctionReturn(PETSC_SUCCESS);
  memcpy(&old, pointer, sizeof(old));
  PetscCall(MoraArenaAllocate(arena, size * (size_t)PetscMax(1, 2 * count), &larger));
  if (count) memcpy(larger, old, size * (size_t)count);
  memcpy(pointer, &larger, sizeof(larger));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraArenaDestroy(MoraArena *arena)
{
  MoraArena block = *arena;

  PetscFunctionBegin;
  *arena = NULL; /* the handle may live inside the arena */
  while (block) {
    MoraArena previous = block->previous;

    PetscCall(PetscFree(block));
    block = previous;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
