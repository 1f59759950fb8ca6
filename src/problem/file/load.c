/* Loads a problem from its text or its file, with the tables that it names. */
#include "base/files.h"
#include "base/handle.h"
#include "problem/file/data.h"

static PetscErrorCode Create(MPI_Comm comm, const char *name, const char *text,
                             MoraProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(MoraProblemBegin(name, problem));
  PetscErrorCode code = MoraProblemReadYAML(*problem, text);
  if (!code) code = MoraProblemReadData(comm, *problem);
  if (code) PetscCall(MoraProblemDestroy(problem));
  PetscCall(code);
  const MoraEntries *let = &(*problem)->let;

  PetscCall(MoraArenaNew(&(*problem)->arena, let->n, &(*problem)->written));
  for (PetscInt k = 0; k < let->n; k++) (*problem)->written[k] = let->entry[k].value->start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemCreateFromText(const char *name, const char *text, MoraProblem *problem)
{
  PetscFunctionBegin;
  MoraCheckPointer(name);
  MoraCheckPointer(text);
  MoraCheckPointer(problem);
  PetscCall(Create(PETSC_COMM_SELF, name, text, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemCreateFromFile(MPI_Comm comm, const char *path, MoraProblem *problem)
{
  MoraArena   arena = NULL;
  const char *text;

  PetscFunctionBegin;
  MoraCheckPointer(path);
  MoraCheckPointer(problem);
  *problem            = NULL;
  PetscErrorCode code = MoraFileRead(comm, path, &arena, &text);
  if (!code) code = Create(comm, path, text, problem);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
