/* An arena for more numbers than the memory may hold. Beyond a limit they go into temporary files,
   which are mapped, so the system keeps in memory those that are being read. */
#pragma once
#include "base/base.h"

typedef struct {
  double    limit, bytes; /* that may be, and that are, in memory */
  MoraArena arena;
  PetscInt  nfiles;
  struct {
    char  *start;
    size_t size, used;
  } * file;
} MoraStore;

/* Copies n numbers. Collective, with the same n on every rank. */
PetscErrorCode MoraStoreAdd(MPI_Comm comm, MoraStore *store, size_t n, const PetscReal numbers[],
                            const PetscReal *copy[]);
/* Frees all, and keeps the limit. */
PetscErrorCode MoraStoreClear(MoraStore *store);
