/* Error control: the start of a run in a box, and its first step after a jump.

   A box cannot afford to narrow down a jump, as an interval does. Its first mesh resolves the
   smooth pieces of `initial` alone. The layers of a jump, or of a condition that the start misses,
   are then resolved after one short step, when they have a width. So is a point mass, on an
   interval too. */
#include "adapt/control.h"
#include "formula/delta.h"

/* Stands for a comparison, and weighs the branches of a choice; at 1/2 opposite ones would cancel.
 */
static const PetscReal BLEND = 0.618;

/* Blends the jumps along some axes, and leaves out point masses. */
static MoraExpr BlendRule(MoraWalk walk, MoraExpr e, const void *axes)
{
  if (MoraTestDelta(e, NULL)) return MoraConstant(e->pool, 0);
  if (!MoraTestJump(e, axes)) return MoraWalkDescend(walk, e);
  if (e->op != MORA_IF) return MoraConstant(e->pool, BLEND);
  return MoraAdd(MoraScale(BLEND, MoraWalkVisit(walk, e->arg[1])),
                 MoraScale(1 - BLEND, MoraWalkVisit(walk, e->arg[2])));
}

PetscErrorCode MoraControlFitPieces(MoraControl c, MoraSpace space, Vec u)
{
  MoraModel model = c->model;
  MoraFit   fit   = NULL;
  MoraExpr *formulas;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(model->ncomponents, &formulas));
  for (PetscInt k = 0; k < model->ncomponents; k++)
    formulas[k] =
        MoraExprRewrite(model->initial[k], BlendRule, &(uint64_t){space->dim > 1 ? MORA_SPACE : 0});
  PetscErrorCode code = MoraFitCreate(space, c->settings.fit, formulas, &fit);
  if (!code) code = MoraFitFormulas(fit, 0, u);
  PetscCall(MoraFitDestroy(&fit));
  PetscCall(PetscFree(formulas));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak layer would pass for resolved on any mesh, and ring on its wide elements. So the digits
   are those of the step's change. */
PetscErrorCode MoraControlScaleToJump(MoraControl c, PetscReal *tolerance)
{
  MoraRun   run = *c->run;
  PetscReal size;
  Vec       change;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(run->space->dm, &change));
  PetscCall(VecWAXPY(change, -1, MoraHistoryTrial(run->history)->value[0], run->u));
  PetscCall(MoraToleranceNormalise(&c->unknowns, change, change));
  PetscCall(VecNorm(change, NORM_INFINITY, &size));
  PetscCall(DMRestoreGlobalVector(run->space->dm, &change));
  *tolerance = fmax(*tolerance * fmin(size, 1), c->state.space_tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}
