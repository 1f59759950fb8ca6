/* Gathers values at Gauss points. Each rank sends those of its own elements. */
#include "discrete/integrals/gather.h"

PetscErrorCode MoraGatherSetUp(MoraArena *arena, const MoraAssembly *a, MoraGather *g)
{
  PetscMPIInt size, count;

  PetscFunctionBegin;
  g->assembly = a;
  PetscCallMPI(MPI_Comm_size(a->space->comm, &size));
  PetscCall(PetscMPIIntCast(MoraRangeSize(a->space->elements[0]) * a->rule.n, &count));
  PetscCall(MoraArenaNew(arena, size, &g->counts));
  PetscCall(MoraArenaNew(arena, size, &g->starts));
  PetscCall(MoraArenaNew(arena, (size_t)a->space->axis[0].nelements * a->rule.n, &g->all));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, g->counts, 1, MPI_INT, a->space->comm));
  for (PetscMPIInt r = 1; r < size; r++) g->starts[r] = g->starts[r - 1] + g->counts[r - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGatherValues(const MoraGather *g, const PetscReal local[], PetscReal all[])
{
  MoraSpace      space   = g->assembly->space;
  const PetscInt foreign = space->elements[0].begin - space->touching[0].begin;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(space->comm, &rank));
  PetscCallMPI(MPI_Allgatherv(local + (size_t)foreign * g->assembly->rule.n, g->counts[rank],
                              MPIU_REAL, all, g->counts, g->starts, MPIU_REAL, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
