/* Sets the knots of a run in motion. */
#include "time/moving_knots.h"
#include "formula/walk.h"
#include "space/motion.h"

static bool IsCallWithRate(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_EXTERNAL && MoraExprFind(e, MoraTestRate, NULL);
}

/* The past would lie on other knots, and integrals keep tables of the mesh. Monitors and the check
   of a table's range take the rate of the coefficients for u_t. */
bool MoraRunCanMoveKnots(MoraRun run)
{
  MoraForm form = run->form;

  if (run->space->dim != 1 || run->settings.scheme != &MoraSchemeRadau) return false;
  if (form->narguments > MORA_FIRST_PAST || form->lookups.n || form->nnonlocal) return false;
  if (run->memories || run->model->nsources) return false;
  for (PetscInt k = 0; k < form->nterms; k++)
    if (MoraExprFind(form->term[k].f, IsCallWithRate, NULL)) return false;
  for (PetscInt k = 0; k < run->model->nmonitors; k++) {
    MoraExpr value = run->model->monitor[k].value;

    if (MoraExprFind(value, MoraTestRate, NULL) || MoraExprFind(value, MoraTestDelayed, NULL))
      return false;
  }
  return true;
}

PetscErrorCode MoraRunSetKnotVelocity(MoraRun run, const PetscReal velocity[])
{
  MoraSpace before = run->space;

  PetscFunctionBegin;
  PetscCall(MoraSpaceSetInMotion(before, velocity, &run->space));
  PetscCall(MoraSpaceDestroy(&before));
  PetscCall(MoraHistorySetSpace(run->history, run->space));
  PetscCall(MoraSystemMoveKnots(run->system, run->space, run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}
