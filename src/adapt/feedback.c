/* Error control: the estimate of the global error acts back on the local tolerances, within a run.

   The local indicators may underrate an error, and know nothing of how errors add up. Both would
   cost another attempt. So a step that breaks the tolerance is repeated with tighter ones, and they
   also tighten while the error grows faster than the time allows. Errors are in units of what the
   tolerance allows. */
#include "adapt/control.h"

/* A step may bring the error up to here. If it does not, it is repeated for half of what is left.
 */
static const PetscReal CEILING = 0.95;
/* There is no use in that if the error before the step was above this. */
static const PetscReal NO_ROOM = 0.8;
/* An error so many times larger within a step than at its end is that of the dense output. */
static const PetscReal DENSE = 1.5;
/* A mesh whose roughness is below this share of its limit is not to blame. */
static const PetscReal IDLE = 0.1;

/* The budget for the error rises linearly in time, between these. */
static const PetscReal FIRST_BUDGET = 0.4, LAST_BUDGET = 0.85;
/* The factors of the local tolerances after a step over the budget, and after one well within. */
static const PetscReal TIGHTER = 0.7, LOOSER = 1.2, WELL_WITHIN = 0.7;
/* Beyond this factor, starting over is cheaper than going on. */
static const PetscReal GREATEST_CUT = 30;

static void Cut(PetscReal *cut, PetscReal factor)
{
  *cut = PetscClipInterval(*cut / factor, 1, GREATEST_CUT);
}

static PetscReal Worst(MoraStepErrors errors)
{
  return fmax(errors.within, errors.end);
}

/* The share of its limit that the roughness has reached, if the mesh can change. */
static PetscReal MeshUse(MoraControl c)
{
  if (c->space != MORA_MOVING || c->state.cramped) return 0;
  return c->roughness.largest * c->state.space_cut / c->state.space_tolerance;
}

static bool IsOfDenseOutput(MoraStepErrors errors)
{
  return errors.within > DENSE * errors.end;
}

bool MoraControlMayMend(MoraControl c, const MoraControlState *before, MoraStepErrors errors)
{
  if (Worst(errors) <= CEILING || before->steered > 1 || before->standing > NO_ROOM) return false;
  if (!MoraControlCounts(c, (*c->run)->t)) return false; /* the error before is not known */
  if (!IsOfDenseOutput(errors) && MeshUse(c) >= IDLE) return before->space_cut < GREATEST_CUT;
  return (*c->run)->step >= 0 && before->time_cut < GREATEST_CUT;
}

/* An error at the end of the step may be due to either the mesh or the step. */
MoraObjection MoraControlMend(MoraControl c, MoraStepErrors errors)
{
  MoraControlState *state  = &c->state;
  MoraRun           run    = *c->run;
  const PetscReal   use    = MeshUse(c);
  const PetscReal   factor = (CEILING - state->standing) / 2 / (Worst(errors) - state->standing);

  if (!IsOfDenseOutput(errors) && use >= IDLE) {
    Cut(&state->space_cut, fmin(use, 1) * factor);
    if (run->step >= 0) Cut(&state->time_cut, sqrt(factor));
    return MORA_TOO_COARSE;
  }
  Cut(&state->time_cut, factor);
  run->last_dt *= pow(fmax(factor, 1 / GREATEST_CUT), 1.0 / MoraHistoryTrial(run->history)->n);
  return MORA_TOO_LONG;
}

/* An attempt that has missed the tolerance goes on only to show by how much, with no cuts. */
void MoraControlSteer(MoraControl c, MoraStepErrors errors)
{
  MoraControlState *state = &c->state;
  const PetscReal   budget =
      FIRST_BUDGET + (LAST_BUDGET - FIRST_BUDGET) * (*c->run)->reached / c->settings.end;
  PetscReal factor = 1;

  if (errors.end > budget && errors.end > state->standing) factor = TIGHTER;
  if (Worst(errors) < WELL_WITHIN * budget) factor = LOOSER;
  if (state->steered > 1) factor = GREATEST_CUT;
  if (c->space == MORA_MOVING) Cut(&state->space_cut, factor);
  Cut(&state->time_cut, factor);
  state->standing = errors.end;
}
