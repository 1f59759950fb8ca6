/* A Jacobian that is applied by sum factorisation. */
#include "discrete/linearisation.h"

/* A copy of a state. Its vectors are null unless a sampled coefficient reads them. */
typedef struct {
  struct MoraLinearMap_ map;
  MoraLineariser       *owner;
  PetscInt              narguments;
  unsigned              kinds;
  PetscReal             t, *weight, **nonlocal;
  MoraArena             arena;
  Vec                  *argument;
} Linearisation;

PetscErrorCode MoraLineariserDestroy(MoraLineariser *lineariser)
{
  return MoraModalDestroy(&lineariser->modal);
}

static MoraOpenState *Reopen(const Linearisation *l, PetscReal factor)
{
  MoraOpenState *state = &l->owner->state;

  state->kinds        = l->kinds;
  state->values.t     = l->t;
  state->argument     = l->argument;
  state->for_jacobian = true;
  for (PetscInt k = 0; k < l->narguments; k++) state->weight[k] = factor * l->weight[k];
  for (PetscInt j = 0; j < state->assembly->form->nnonlocal; j++)
    state->values.input[j] = l->nonlocal[j];
  return state;
}

static PetscErrorCode Multiply(MoraLinearMap map, Vec x, PetscScalar y[])
{
  const Linearisation *l     = (Linearisation *)map;
  MoraOpenState       *state = Reopen(l, 1);
  MoraView             view;

  PetscFunctionBegin;
  PetscCall(MoraViewOpen(state->assembly->space, x, &view));
  const PetscErrorCode code = MoraTermsMultiply(l->owner->terms, state, view.array, y);
  PetscCall(MoraViewClose(state->assembly->space, &view));
  PetscCall(MoraOpenStateClose(state));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MoraLinearMap map, PetscReal factor, Mat A)
{
  const Linearisation *l     = (Linearisation *)map;
  MoraOpenState       *state = Reopen(l, factor);

  PetscFunctionBegin;
  l->owner->assembled       = true;
  const PetscErrorCode code = MoraTermsAssemble(l->owner->terms, state, MORA_SPARSE_PART, A);
  PetscCall(MoraOpenStateClose(state));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(MoraLinearMap map)
{
  Linearisation *l = (Linearisation *)map;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < l->narguments; k++) PetscCall(VecDestroy(&l->argument[k]));
  PetscCall(PetscFree3(l->weight, l->argument, l->nonlocal));
  PetscCall(MoraArenaDestroy(&l->arena));
  PetscCall(PetscFree(l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes suit the whole Jacobian by the value and the rate, at the first state that is seen. */
static PetscErrorCode CreateModal(const Linearisation *l, const Vec argument[])
{
  MoraOpenState   *state   = Reopen(l, 0);
  MoraKroneckerSum typical = {0};
  bool             sampled;

  PetscFunctionBegin;
  state->kinds            = MORA_ALL_ROWS;
  state->argument         = argument;
  state->weight[MORA_NOW] = state->weight[MORA_RATE] = 1;
  PetscErrorCode code = MoraTermsSeparate(l->owner->terms, state, &typical, &sampled);
  PetscCall(MoraOpenStateClose(state));
  if (!code)
    code = MoraModalCreate(state->assembly->space, &typical, state->assembly->replaced,
                           &l->owner->modal);
  PetscCall(MoraKroneckerSumDestroy(&typical));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(Linearisation *l, MoraOpenState *state)
{
  const MoraAssembly *a = state->assembly;
  const PetscInt      n = a->form->narguments;
  bool                sampled;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &l->weight, n, &l->argument, a->form->nnonlocal, &l->nonlocal));
  l->narguments = n;
  PetscCall(PetscArraycpy(l->weight, state->weight, n));
  for (PetscInt j = 0; j < a->form->nnonlocal; j++) {
    const PetscInt count = a->form->nonlocal[j].varying ? a->npoints : 1;

    PetscCall(MoraArenaNew(&l->arena, count, &l->nonlocal[j]));
    PetscCall(PetscArraycpy(l->nonlocal[j], state->nonlocal[j], count));
  }
  PetscCall(MoraTermsSeparate(l->owner->terms, state, &l->map.terms, &sampled));
  for (PetscInt k = 0; sampled && k < n; k++) {
    if (!state->argument[k]) continue;
    PetscCall(VecDuplicate(state->argument[k], &l->argument[k]));
    PetscCall(VecCopy(state->argument[k], l->argument[k]));
  }
  if (!l->owner->modal) PetscCall(CreateModal(l, state->argument));
  l->map.modal    = l->owner->modal;
  l->map.multiply = sampled ? Multiply : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearise(MoraLineariser *lineariser, MoraAssembly *assembly,
                             const MoraTerms *terms, MoraOpenState *state, Mat A)
{
  Linearisation *l;

  PetscFunctionBegin;
  if (!lineariser->terms) PetscCall(MoraOpenStateSetUp(assembly, &lineariser->state));
  lineariser->terms = terms;
  PetscCall(PetscNew(&l));
  *l = (Linearisation){.map   = {.references = 1, .assemble = Assemble, .destroy = Destroy},
                       .owner = lineariser,
                       .kinds = state->kinds,
                       .t     = state->values.t};
  MoraLinearMap  map  = &l->map;
  PetscErrorCode code = Record(l, state);

  if (!code) code = MoraUnassembledAddMap(A, 1, map);
  PetscCall(MoraLinearMapRelease(&map));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
