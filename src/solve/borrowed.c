/* The PETSc objects that a program may borrow from a solver.

   Some fast paths do without them: they solve without a KSP, store no entries, or move the knots
   that TSInterpolate relies on. A program that has borrowed an object expects it to be used, so
   these paths are left from the next step on. */
#include "algebra/operator.h"
#include "algebra/stage_operator.h"
#include "base/handle.h"
#include "solve/solver.h"

enum { LENT_TS = 1, LENT_SOLVERS = 2 };

PetscErrorCode MoraSolverFindSNES(MoraSolver solver, SNES *snes)
{
  PetscFunctionBegin;
  if (solver->run->ts) PetscCall(TSGetSNES(solver->run->ts, snes));
  else *snes = MoraSteadyGetSNES(solver->run->steady);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreJacobian(SNES snes)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(snes, &A, NULL, NULL, NULL));
  if (A) PetscCall(MoraOperatorAssemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank, a matrix without entries assembles itself when it is read. On several it cannot,
   since MatGetRow is not collective; so it is stored as soon as a program can reach it. */
static PetscErrorCode Lend(MoraSolver solver, int kind)
{
  PetscMPIInt ranks;
  SNES        snes;

  PetscFunctionBegin;
  solver->lent |= kind;
  PetscCallMPI(MPI_Comm_size(solver->comm, &ranks));
  if (ranks == 1 || solver->run->space->dim < 2) PetscFunctionReturn(PETSC_SUCCESS);
  solver->lent |= LENT_SOLVERS;
  PetscCall(MoraSolverFindSNES(solver, &snes));
  PetscCall(StoreJacobian(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One rank alone may have asked, and all must take the same path. */
PetscErrorCode MoraSolverServeBorrowers(MoraSolver solver)
{
  SNES snes;
  KSP  ksp;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &solver->lent, 1, MPI_INT, MPI_BOR, solver->comm));
  solver->control->lent_ts = solver->lent & LENT_TS;
  if (!(solver->lent & LENT_SOLVERS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSolverFindSNES(solver, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(MoraStageOperatorInsistOn(ksp));
  PetscCall(StoreJacobian(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetDM(MoraSolver solver, DM *dm)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(dm);
  PetscCall(MoraSolverSetUp(solver));
  *dm = solver->run->space->dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetSolution(MoraSolver solver, Vec *coefficients)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(coefficients);
  PetscCall(MoraSolverSetUp(solver));
  *coefficients = solver->run->u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetTS(MoraSolver solver, TS *ts)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(ts);
  PetscCall(MoraSolverSetUp(solver));
  *ts = solver->run->ts;
  if (*ts) PetscCall(Lend(solver, LENT_TS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetSNES(MoraSolver solver, SNES *snes)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(snes);
  PetscCall(MoraSolverSetUp(solver));
  PetscCall(MoraSolverFindSNES(solver, snes));
  PetscCall(Lend(solver, LENT_SOLVERS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetKSP(MoraSolver solver, KSP *ksp)
{
  SNES snes;

  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(ksp);
  PetscCall(MoraSolverGetSNES(solver, &snes));
  PetscCall(SNESGetKSP(snes, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
