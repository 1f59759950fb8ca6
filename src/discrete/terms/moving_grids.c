/* Quadrature grids on moving knots. */
#include "discrete/terms/moving_grids.h"
#include "formula/walk.h"
#include "space/motion.h"

typedef struct MoraGridsAtTime_ GridsAtTime;

PetscErrorCode MoraMovingGridsSet(MoraMovingGrids *grids, MoraSpace space, PetscReal epoch)
{
  PetscFunctionBegin;
  MoraSpaceReference(space);
  PetscCall(MoraSpaceDestroy(&grids->space));
  grids->space = space;
  grids->epoch = epoch;
  grids->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMovingGridsDestroy(MoraMovingGrids *grids)
{
  PetscFunctionBegin;
  for (GridsAtTime *at = grids->at; at < grids->at + MORA_LENGTH(grids->at) && at->space; at++) {
    for (int region = 0; region < MORA_NUM_REGIONS; region++)
      PetscCall(MoraGridDestroy(&at->grid[region]));
    PetscCall(MoraSpaceDestroy(&at->space));
  }
  PetscCall(MoraSpaceDestroy(&grids->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(const MoraMovingGrids *grids, const MoraAssembly *a, PetscReal t,
                            GridsAtTime *at)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraMoveKnots", &event));
  at->t = t;
  if (at->space) MoraSpaceAdvanceInto(grids->space, t - grids->epoch, at->space);
  else PetscCall(MoraSpaceAdvance(grids->space, t - grids->epoch, &at->space));
  for (int region = 0; region < MORA_NUM_REGIONS; region++) {
    MoraGrid *grid = &at->grid[region];

    if (*grid) MoraLineRefresh((*grid)->line, region ? NULL : &a->rule);
    else if (a->grid[region]) {
      PetscCall(MoraGridCreate(at->space, at->space->touching, &a->rule, region - 1, grid));
      if (at > grids->at) PetscCall(MoraLineTabulateLike((*grid)->line, at[-1].grid[region]->line));
    }
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMovingGridsPlace(const MoraOpenState *state, MoraBlockSet *set)
{
  MoraMovingGrids *grids = state->assembly->moving;
  PetscInt         k     = 0;

  PetscFunctionBegin;
  if (!grids) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt capacity = MORA_LENGTH(grids->at), held = PetscMin(grids->count, capacity);

  while (k < held && grids->at[k].t != state->values.t) k++;
  if (k == held) {
    k = grids->count++ % capacity;
    PetscCall(Renew(grids, state->assembly, state->values.t, &grids->at[k]));
  }
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    set->block[b].grid = grids->at[k].grid[b % MORA_NUM_REGIONS];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr AddDrift(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  if (!e->order[MORA_T]) return e;
  return MoraAdd(e, MoraFieldDerive(MoraFieldDerive(e, MORA_T, -1), MORA_X, MORA_DRIFT));
}

MoraExpr MoraAddDrift(MoraExpr f)
{
  return MoraExprRewrite(f, AddDrift, NULL);
}
