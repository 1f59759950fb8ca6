/* The coefficients of a spline on any box of elements. */
#include "space/window.h"

/* A DMDA numbers its points rank by rank, and inside a rank's box along x first. */
static PetscInt GlobalNumber(MoraSpace space, const PetscInt *const widths[3], const PetscInt at[3])
{
  PetscInt before = 0, inside = 0, extent = 1, whole = 1;

  for (int d = 0; d < space->dim; d++) {
    const PetscInt  i     = at[d] % space->axis[d].size;
    const PetscInt *width = widths[d];
    PetscInt        start = 0;

    while (start + *width <= i) start += *width++;
    before = before * *width + whole * start;
    inside += extent * (i - start);
    extent *= *width;
    whole *= space->axis[d].size;
  }
  return before + inside;
}

/* Takes over the numbers. */
static PetscErrorCode CreateScatter(MoraSpace space, PetscInt n, PetscInt numbers[],
                                    MoraWindow *window)
{
  IS  from;
  Vec global;

  PetscFunctionBegin;
  PetscCall(
      ISCreateBlock(PETSC_COMM_SELF, space->ncomponents, n, numbers, PETSC_OWN_POINTER, &from));
  PetscCall(DMGetGlobalVector(space->dm, &global));
  PetscCall(VecScatterCreate(global, from, window->local, NULL, &window->scatter));
  PetscCall(DMRestoreGlobalVector(space->dm, &global));
  PetscCall(ISDestroy(&from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWindowCreate(MoraSpace space, const MoraRange elements[3], MoraWindow *window)
{
  MoraRange      *box = window->space.ghosted;
  const PetscInt *widths[3];
  PetscInt        n = 1, at[3], *numbers;
  PetscMPIInt     nranks;

  PetscFunctionBegin;
  window->space = *space;
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis = &space->axis[d];

    window->space.elements[d] = window->space.touching[d] = elements[d];
    box[d] =
        (MoraRange){MoraAxisFirst(axis, elements[d].begin), MoraAxisFirst(axis, elements[d].begin)};
    if (elements[d].begin < elements[d].end)
      box[d].end = MoraAxisFirst(axis, elements[d].end - 1) + axis->degree + 1;
    window->space.owned[d] = box[d];
    n *= box[d].end - box[d].begin;
  }
  PetscCall(DMDAGetOwnershipRanges(space->dm, &widths[0], &widths[1], &widths[2]));
  PetscCall(PetscMalloc1(n, &numbers));
  n = 0;
  for (at[2] = box[2].begin; at[2] < box[2].end; at[2]++)
    for (at[1] = box[1].begin; at[1] < box[1].end; at[1]++)
      for (at[0] = box[0].begin; at[0] < box[0].end; at[0]++)
        numbers[n++] = GlobalNumber(space, widths, at);
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, n * space->ncomponents, &window->local));
  PetscCallMPI(MPI_Comm_size(space->comm, &nranks));
  if (nranks > 1) PetscCall(CreateScatter(space, n, numbers, window));
  else window->numbers = numbers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWindowDestroy(MoraWindow *window)
{
  PetscFunctionBegin;
  PetscCall(VecScatterDestroy(&window->scatter));
  PetscCall(PetscFree(window->numbers));
  PetscCall(VecDestroy(&window->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(MoraWindow *window, Vec u)
{
  const size_t nc = (size_t)window->space.ncomponents,
               n  = (size_t)MoraBoxSize(window->space.ghosted);
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(u, &from));
  PetscCall(VecGetArrayWrite(window->local, &to));
  for (size_t c = 0; c < nc; c++)
    for (size_t i = 0; i < n; i++) to[i * nc + c] = from[window->numbers[i] * nc + c];
  PetscCall(VecRestoreArrayWrite(window->local, &to));
  PetscCall(VecRestoreArrayRead(u, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWindowOpen(MoraWindow *window, Vec u, const PetscScalar **array)
{
  PetscFunctionBegin;
  if (window->scatter) {
    PetscCall(VecScatterBegin(window->scatter, u, window->local, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(window->scatter, u, window->local, INSERT_VALUES, SCATTER_FORWARD));
  } else PetscCall(Gather(window, u));
  PetscCall(VecGetArrayRead(window->local, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWindowClose(MoraWindow *window, const PetscScalar **array)
{
  return VecRestoreArrayRead(window->local, array);
}
