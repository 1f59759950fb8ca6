/* A spline space, and how it is shared out among the ranks. */
#include "space/space.h"

/* The grid of ranks with the least surface between them, in which every rank is at least as wide
   as the stencil. False if there is none. */
static bool ChooseRanks(MoraSpace space, PetscMPIInt size, PetscInt ranks[3])
{
  PetscReal least = PETSC_MAX_REAL;

  for (PetscInt a = 1; a <= size; a++)
    for (PetscInt b = 1; size % a == 0 && a * b <= size; b++) {
      const PetscInt trial[3] = {a, b, size / (a * b)};
      PetscReal      surface  = 0;
      bool           fits     = size % (a * b) == 0;

      for (int d = 0; d < 3; d++) {
        fits = fits && (d < space->dim ? space->axis[d].size / trial[d] >= space->axis[d].degree
                                       : trial[d] == 1);
        if (d < space->dim) surface += (PetscReal)trial[d] / space->axis[d].size;
      }
      if (!fits || surface >= least * (1 - 1e-9)) continue; /* rounding must not break a tie */
      least = surface;
      memcpy(ranks, trial, sizeof(trial));
    }
  return least < PETSC_MAX_REAL;
}

static PetscErrorCode CreateDM(MPI_Comm comm, MoraSpace space)
{
  DMBoundaryType ends[3];
  PetscInt       ranks[3] = {1, 1, 1}, sizes[3];
  PetscMPIInt    size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  for (int d = 0; d < 3; d++) {
    sizes[d] = d < space->dim ? space->axis[d].size : 1;
    ends[d]  = space->axis[d].periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  }
  PetscCall(DMDACreate(ChooseRanks(space, size, ranks) ? comm : PETSC_COMM_SELF, &space->dm));
  PetscCall(DMSetDimension(space->dm, PetscMax(space->dim, 1)));
  PetscCall(DMDASetSizes(space->dm, sizes[0], sizes[1], sizes[2]));
  PetscCall(DMDASetNumProcs(space->dm, ranks[0], ranks[1], ranks[2]));
  PetscCall(DMDASetBoundaryType(space->dm, ends[0], ends[1], ends[2]));
  PetscCall(DMDASetDof(space->dm, space->ncomponents));
  PetscCall(DMDASetStencilType(space->dm, DMDA_STENCIL_BOX));
  PetscCall(DMDASetStencilWidth(space->dm, space->axis[0].degree));
  PetscCall(DMSetUp(space->dm));
  PetscCall(PetscObjectGetComm((PetscObject)space->dm, &space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRanges(MoraSpace space)
{
  PetscInt begin[2][3], count[2][3];

  PetscFunctionBegin;
  PetscCall(DMDAGetCorners(space->dm, &begin[0][0], &begin[0][1], &begin[0][2], &count[0][0],
                           &count[0][1], &count[0][2]));
  PetscCall(DMDAGetGhostCorners(space->dm, &begin[1][0], &begin[1][1], &begin[1][2], &count[1][0],
                                &count[1][1], &count[1][2]));
  for (int d = 0; d < 3; d++) {
    const MoraAxis *axis = &space->axis[d];

    space->owned[d] = space->ghosted[d] = space->touching[d] = space->elements[d] =
        (MoraRange){0, 1};
    if (d >= space->dim) continue;
    space->owned[d]      = (MoraRange){begin[0][d], begin[0][d] + count[0][d]};
    space->ghosted[d]    = (MoraRange){begin[1][d], begin[1][d] + count[1][d]};
    const PetscInt first = space->owned[d].begin,
                   end   = MoraAxisElementFrom(axis, space->owned[d].end);

    space->touching[d] = (MoraRange){MoraAxisElementFrom(axis, first - axis->degree), end};
    space->elements[d] = (MoraRange){MoraAxisElementFrom(axis, first), end};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MPI_Comm comm, const MoraSpaceShape *shape, MoraSpace space)
{
  PetscFunctionBegin;
  for (int d = 0; d < shape->dim; d++)
    PetscCall(MoraAxisCreate(&shape->mesh[d], shape->degree, shape->continuity, shape->periodic[d],
                             &space->axis[d]));
  PetscCall(CreateDM(comm, space));
  PetscCall(FindRanges(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceCreate(MPI_Comm comm, const MoraSpaceShape *shape, MoraSpace *space)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(space));
  **space                   = (struct MoraSpace_){.dim         = shape->dim,
                                                  .references  = 1,
                                                  .ncomponents = shape->ncomponents,
                                                  .coordinate  = {"x", "y", "z"}};
  const PetscErrorCode code = SetUp(comm, shape, *space);
  if (code) PetscCall(MoraSpaceDestroy(space));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceDestroy(MoraSpace *space)
{
  PetscFunctionBegin;
  MoraSpace s = *space;

  *space = NULL;
  if (!s || --s->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->origin) {
    PetscCall(PetscFree2(s->axis->breaks, s->axis->velocity));
    PetscCall(MoraSpaceDestroy(&s->origin));
  } else {
    for (int d = 0; d < 3; d++) PetscCall(MoraAxisDestroy(&s->axis[d]));
    PetscCall(DMDestroy(&s->dm));
  }
  PetscCall(PetscFree(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraSpace MoraSpaceReference(MoraSpace space)
{
  space->references++;
  return space;
}

MoraSpaceShape MoraSpaceGetShape(MoraSpace space)
{
  MoraSpaceShape shape = {.dim         = space->dim,
                          .ncomponents = space->ncomponents,
                          .degree      = space->axis[0].degree,
                          .continuity  = space->axis[0].degree - space->axis[0].stride};

  for (int d = 0; d < space->dim; d++) {
    shape.periodic[d] = space->axis[d].periodic;
    shape.mesh[d]     = MoraAxisGetMesh(&space->axis[d]);
  }
  return shape;
}

PetscInt64 MoraSpaceSize(MoraSpace space)
{
  PetscInt64 size = space->ncomponents;

  for (int d = 0; d < space->dim; d++) size *= space->axis[d].size;
  return size;
}

/* A rank that holds all coefficients wraps them around by itself, several times as fast as a
 * scatter. */
static PetscErrorCode WrapAround(MoraSpace space, Vec global, Vec local)
{
  const MoraRange   *own = space->owned, *have = space->ghosted;
  const size_t       nc = (size_t)space->ncomponents, n = nc * MoraRangeSize(own[0]);
  const size_t       ghosts = nc * (own[0].begin - have[0].begin);
  const PetscScalar *from;
  PetscScalar       *array, *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(global, &from));
  PetscCall(VecGetArrayWrite(local, &array));
  to = array;
  for (PetscInt k = have[2].begin; k < have[2].end; k++)
    for (PetscInt j = have[1].begin; j < have[1].end; j++, to += n + 2 * ghosts) {
      const PetscInt row =
          (k + own[2].end) % own[2].end * own[1].end + (j + own[1].end) % own[1].end;
      const PetscScalar *line = from + row * n;

      memcpy(to, line + n - ghosts, ghosts * sizeof(*to));
      memcpy(to + ghosts, line, n * sizeof(*to));
      memcpy(to + ghosts + n, line, ghosts * sizeof(*to));
    }
  PetscCall(VecRestoreArrayWrite(local, &array));
  PetscCall(VecRestoreArrayRead(global, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraViewOpen(MoraSpace space, Vec global, MoraView *view)
{
  PetscFunctionBegin;
  *view = (MoraView){.source = global};
  if (memcmp(space->owned, space->ghosted, sizeof(space->owned)) != 0) {
    const bool whole =
        (PetscInt64)MoraBoxSize(space->owned) * space->ncomponents == MoraSpaceSize(space);

    PetscCall(DMGetLocalVector(space->dm, &view->local));
    PetscCall(whole ? WrapAround(space, global, view->local)
                    : DMGlobalToLocal(space->dm, global, INSERT_VALUES, view->local));
    view->source = view->local;
  }
  PetscCall(VecGetArrayRead(view->source, &view->array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraViewClose(MoraSpace space, MoraView *view)
{
  PetscFunctionBegin;
  if (view->source) PetscCall(VecRestoreArrayRead(view->source, &view->array));
  if (view->local) PetscCall(DMRestoreLocalVector(space->dm, &view->local));
  *view = (MoraView){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
