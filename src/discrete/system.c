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
  const PetscInt n = form->narguments;
  PetscCall(PetscCalloc3(n, &s->argument, n, &s->scratch, n, &s->time));
  for (PetscInt k = MORA_FIRST_PAST; k < n; k++) {
    if (form->argument[k].when != MORA_EARLIER) continue;
    PetscCall(DMCreateGlobalVector(space->dm, &s->scratch[k]));
    PetscCall(MoraProgramCreate(1, &form->argument[k].time, 0, &s->time[k]));
  }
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
  for (PetscInt k = 0; k < s->form->narguments; k++) {
    PetscCall(VecDestroy(&s->scratch[k]));
    PetscCall(MoraProgramDestroy(&s->time[k]));
  }
  PetscCall(PetscFree3(s->argument, s->scratch, s->time));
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

static PetscErrorCode Peek(MoraSystem system, PetscInt k, PetscReal t, Vec scratch, Vec *u)
{
  PetscReal time;

  PetscFunctionBegin;
  PetscCall(MoraProgramRunAtTime(system->time[k], t, (PetscReal *[]){&time}));
  PetscCall(MoraHistoryPeek(system->history, time, scratch, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemGetState(MoraSystem system, PetscReal t, Vec u, Vec rate, MoraState *state)
{
  const MoraStep *step = MoraHistoryTrial(system->history);

  PetscFunctionBegin;
  *state                      = (MoraState){Inside(system, t), system->argument};
  system->argument[MORA_NOW]  = u;
  system->argument[MORA_RATE] = rate;
  for (PetscInt k = MORA_FIRST_PAST; k < system->form->narguments; k++) {
    if (system->form->argument[k].when == MORA_STEP_START)
      system->argument[k] = step ? step->value[0] : u;
    else PetscCall(Peek(system, k, state->t, system->scratch[k], &system->argument[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAverageDelays(MoraSystem system, PetscReal theta)
{
  const MoraStep *step = MoraHistoryTrial(system->history);
  Vec             work, start, end;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(system->space->dm, &work));
  for (PetscInt k = MORA_FIRST_PAST; k < system->form->narguments; k++) {
    Vec mean = system->scratch[k];

    if (system->form->argument[k].when != MORA_EARLIER) continue;
    PetscCall(Peek(system, k, Inside(system, step->start), mean, &start));
    PetscCall(Peek(system, k, Inside(system, step->end), work, &end));
    PetscCall(MoraCombine(2, (PetscReal[]){1 - theta, theta}, (Vec[]){start, end}, mean));
    system->argument[k] = mean;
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

void MoraSystemDelayWeights(MoraSystem system, PetscInt argument, PetscReal t,
                            PetscReal weights[MORA_MAX_NODES])
{
  const MoraArgument *read = &system->form->argument[argument];

  if (read->when == MORA_STEP_START) memset(weights, 0, MORA_MAX_NODES * sizeof(*weights));
  else MoraHistoryTrialWeights(system->history, Inside(system, t) - read->delay, weights);
}

bool MoraSystemOverlaps(MoraSystem system, PetscReal dt)
{
  return system->form->ndelays && MoraFormShortestDelay(system->form) < dt * (1 - 1e-12);
}
