/* The problem discretised in space. */
#include "discrete/system.h"
#include "algebra/combine.h"

/* Storing the affine part costs about as much as this many residuals, so it pays only if the space
   serves longer than that. */
static PetscErrorCode ChoosePatience(MoraSystem s)
{
  PetscBool at_once = PETSC_FALSE, given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-precompute", &at_once, &given));
  s->patience = (PetscInt)(12 + 10000 / MoraSpaceSize(s->space)) * (s->form->linear ? 1 : 4);
  if (given) s->patience = at_once ? 0 : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemCreate(MoraForm form, MoraSpace space, PetscInt quadrature,
                                MoraHistory history, MoraSystem *system)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(system));
  MoraSystem s = *system;

  *s = (struct MoraSystem_){.form = form, .history = history, .space = MoraSpaceReference(space)};
  PetscCall(ChoosePatience(s));
  PetscCall(PetscCalloc2(MoraFormSlots(form), &s->slot, form->ndelays, &s->scratch));
  for (PetscInt k = 0; k < form->ndelays; k++)
    PetscCall(DMCreateGlobalVector(space->dm, &s->scratch[k]));
  PetscCall(MoraAssemblerCreate(form, space, quadrature, &s->assembler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemDestroy(MoraSystem *system)
{
  MoraSystem s = *system;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPrecomputedDestroy(&s->precomputed));
  PetscCall(MoraAssemblerDestroy(&s->assembler));
  for (PetscInt k = 0; k < s->form->ndelays; k++) PetscCall(VecDestroy(&s->scratch[k]));
  PetscCall(PetscFree2(s->slot, s->scratch));
  PetscCall(MoraSpaceDestroy(&s->space));
  PetscCall(PetscFree(*system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Inside(MoraSystem system, PetscReal t)
{
  const MoraStep *step = MoraHistoryTrial(system->history);

  if (!step) return t;
  const PetscReal margin =
      fmin(8 * PETSC_MACHINE_EPSILON * step->end, (step->end - step->start) / 2);
  return PetscClipInterval(t, step->start + margin, step->end - margin);
}

PetscErrorCode MoraSystemGetState(MoraSystem system, PetscReal t, Vec u, Vec rate, MoraState *state)
{
  const MoraStep *step = MoraHistoryTrial(system->history);

  PetscFunctionBegin;
  *state                        = (MoraState){Inside(system, t), system->slot};
  system->slot[MORA_SLOT_VALUE] = u;
  system->slot[MORA_SLOT_RATE]  = rate;
  for (PetscInt k = 0; k < system->form->ndelays; k++) {
    Vec *slot = &system->slot[MORA_SLOT_DELAY + k];

    if (system->form->delay[k] == MORA_LAGGED) *slot = step ? step->value[0] : u;
    else
      PetscCall(MoraHistoryPeek(system->history, state->t - system->form->delay[k],
                                system->scratch[k], slot));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAverageDelays(MoraSystem system, PetscReal theta)
{
  const MoraStep *step = MoraHistoryTrial(system->history);
  Vec             work, start, end;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(system->space->dm, &work));
  for (PetscInt k = 0; k < system->form->ndelays; k++) {
    const PetscReal delay = system->form->delay[k];
    Vec             mean  = system->scratch[k];

    if (delay == MORA_LAGGED) continue;
    PetscCall(MoraHistoryPeek(system->history, Inside(system, step->start) - delay, mean, &start));
    PetscCall(MoraHistoryPeek(system->history, Inside(system, step->end) - delay, work, &end));
    PetscCall(MoraCombine(2, (PetscReal[]){1 - theta, theta}, (Vec[]){start, end}, mean));
    system->slot[MORA_SLOT_DELAY + k] = mean;
  }
  PetscCall(DMRestoreGlobalVector(system->space->dm, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAssemble(MoraSystem s, unsigned kinds, const MoraState *state,
                                  PetscReal factor, bool more, Vec F)
{
  const bool evolves = kinds & s->form->kinds & MORA_EVOLUTION;

  PetscFunctionBegin;
  if (evolves && s->patience >= 0 && s->patience-- == 0)
    PetscCall(MoraPrecomputedCreate(s->assembler, &s->precomputed));
  PetscCall(s->precomputed ? MoraPrecomputedResidual(s->precomputed, kinds, state, factor, more, F)
                           : MoraAssembleResidual(s->assembler, kinds, state, factor, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAddResidual(MoraSystem system, unsigned kinds, PetscReal t, Vec u,
                                     Vec rate, PetscReal factor, Vec F)
{
  MoraState state;

  PetscFunctionBegin;
  if (!(kinds & system->form->kinds)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSystemGetState(system, t, u, rate, &state));
  PetscCall(MoraSystemAssemble(system, kinds, &state, factor, false, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAddJacobian(MoraSystem system, unsigned kinds, PetscReal t, Vec u,
                                     Vec rate, const PetscReal weight[], Mat A)
{
  MoraState state;

  PetscFunctionBegin;
  PetscCall(MoraSystemGetState(system, t, u, rate, &state));
  PetscCall(MoraAssembleJacobian(system->assembler, kinds, &state, weight, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraSystemDelayWeights(MoraSystem system, PetscInt slot, PetscReal t,
                            PetscReal weights[MORA_MAX_NODES])
{
  const PetscReal delay = system->form->delay[slot - MORA_SLOT_DELAY];

  MoraHistoryTrialWeights(system->history, delay == MORA_LAGGED ? -1 : Inside(system, t) - delay,
                          weights);
}

bool MoraSystemOverlaps(MoraSystem system, PetscReal dt)
{
  for (PetscInt k = 0; k < system->form->ndelays; k++)
    if (system->form->delay[k] > 0 && system->form->delay[k] < dt * (1 - 1e-12)) return true;
  return false;
}
