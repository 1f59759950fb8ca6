/* The jumps of each switch in the formulas that depends on one coordinate alone. */
#include "mesh/layers/jumps.h"
#include "formula/search/bisection.h"
#include "formula/walk.h"

static bool IsSwitch(MoraExpr e, const void *mask)
{
  return e->variables == *(const uint64_t *)mask && !e->traits && MoraTestJump(e, mask) &&
         (e->op == MORA_LESS || e->op == MORA_LESS_EQUAL || e->op == MORA_CALL);
}

static PetscErrorCode AddJumps(const MoraSearch *search, MoraArena *arena, MoraJumps *jumps)
{
  PetscFunctionBegin;
  for (const MoraCell *cell = search->cell; cell < search->cell + search->n; cell++) {
    if (cell->kind != MORA_CELL_JUMP) continue;
    PetscCall(MoraArenaGrow(arena, jumps->n, &jumps->at));
    jumps->at[jumps->n++] = MoraIntervalHolds(cell->side[0], 0) ? 0 : cell->side->upper;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchFormula(MoraModel model, int axis, MoraExpr formula, MoraArena *arena,
                                    MoraJumps *jumps)
{
  const MoraInterval whole    = {model->scope.lower[axis], model->scope.upper[axis]};
  MoraExprSet        switches = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(arena, formula, IsSwitch, &(uint64_t){MORA_BIT(axis)}, &switches));
  for (PetscInt k = 0; k < switches.n; k++) {
    MoraSearch     search = {0};
    PetscErrorCode code   = MoraSearchSetUp(&search, switches.item[k], 1, &axis);

    if (!code) code = MoraSearchLine(&search, &whole);
    if (!code) code = AddJumps(&search, arena, jumps);
    PetscCall(MoraSearchDestroy(&search));
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraJumpsFind(MoraModel model, int axis, MoraArena *arena, MoraJumps *jumps)
{
  PetscFunctionBegin;
  *jumps = (MoraJumps){0};
  for (PetscInt c = 0; c < model->nfields; c++)
    PetscCall(SearchFormula(model, axis, model->equation[c].residual, arena, jumps));
  jumps->lasting = jumps->n;
  for (PetscInt c = 0; !model->steady && c < model->nfields; c++)
    PetscCall(SearchFormula(model, axis, model->initial[c], arena, jumps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
