/* The problem discretised in space. */
#include "discrete/system.h"
#include "algebra/combine.h"
#include "form/nonlocal/memory.h"
#include "form/nonlocal/shifts.h"
#include "formula/walk.h"

PetscErrorCode MoraSystemCreate(MoraForm form, MoraSpace space, PetscInt quadrature,
                                MoraHistory history, MoraSystem *system)
{
  const PetscInt n = form->narguments, all = MORA_MAX_EVALUATIONS * n;

  PetscFunctionBegin;
  PetscCall(PetscNew(system));
  MoraSystem s = *system;

  *s = (struct MoraSystem_){
      .layout         = MoraLayoutOfFields(space, form->model->names),
      .algebraic      = form->algebraic,
      .narguments     = n,
      .shortest_delay = form->ndelays || form->lookups.n ? MoraFormShortestDelay(form) : INFINITY,
      .ndelays        = form->ndelays,
      .longest_delay  = MoraFormLongestDelay(form),
      .argument       = form->argument,
      .kinds          = form->kinds,
      .start          = form->model->scope.start,
      .history        = history,
      .form           = form};
  if (form->order > 2) s->layout.sampled = true;
  for (int d = 0; d < space->dim; d++) space->coordinate[d] = MoraModelAxisName(form->model, d);
  PetscCall(PetscCalloc3(all, &s->vector, all, &s->scratch, n, &s->unit));
  PetscCall(MoraPastCreate(form, &s->past));
  PetscCall(MoraAssemblerCreate(form, space, quadrature, &s->assembler));
  s->is = (MoraProperties){.linear        = form->linear,
                           .linear_now    = form->linear_now,
                           .autonomous    = form->autonomous,
                           .constant_mass = form->constant_mass,
                           .fixed_matrix  = form->fixed_matrix,
                           .fixed_sparse  = form->fixed_sparse,
                           .neutral       = form->neutral,
                           .remembering   = form->remembers,
                           .fractional    = MoraFormIsFractional(form),
                           .nonlocal      = form->nnonlocal > 0,
                           .dense         = form->dense,
                           .matrix_free   = MoraAssemblerIsMatrixFree(s->assembler)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemDestroy(MoraSystem *system)
{
  MoraSystem s = *system;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraAssemblerDestroy(&s->assembler));
  PetscCall(MoraPastDestroy(&s->past));
  for (PetscInt k = 0; s->scratch && k < MORA_MAX_EVALUATIONS * s->narguments; k++)
    PetscCall(VecDestroy(&s->scratch[k]));
  PetscCall(PetscFree3(s->vector, s->scratch, s->unit));
  PetscCall(MoraLayoutDestroy(&s->layout));
  PetscCall(PetscFree(*system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemMoveKnots(MoraSystem system, MoraSpace space, PetscReal t)
{
  PetscFunctionBegin;
  system->is = (MoraProperties){
      .linear = system->is.linear, .linear_now = system->is.linear_now, .moving = true};
  PetscCall(MoraAssemblerMoveKnots(system->assembler, space, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* t, kept a few roundings inside the trial step. */
static PetscReal Inside(MoraSystem system, PetscReal t)
{
  const MoraStep *step = MoraHistoryTrial(system->history);

  if (!step) return t;
  const PetscReal margin =
      fmin(8 * PETSC_MACHINE_EPSILON * step->end, (step->end - step->start) / 2);
  return PetscClipInterval(t, step->start + margin, step->end - margin);
}

static PetscErrorCode Blend(MoraSystem s, PetscInt argument, PetscReal share, Vec blend)
{
  const MoraStep *step = MoraHistoryTrial(s->history);
  Vec             work, start, end;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(s->layout.dm, &work));
  PetscCall(MoraPastRead(s->past, s->history, argument, Inside(s, step->start), blend, &start));
  PetscCall(MoraPastRead(s->past, s->history, argument, Inside(s, step->end), work, &end));
  PetscCall(MoraCombine(2, (PetscReal[]){1 - share, share}, (Vec[]){start, end}, blend));
  PetscCall(DMRestoreGlobalVector(s->layout.dm, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state is valid until the next call with the same `row`. */
static PetscErrorCode GetState(MoraSystem s, const MoraEvaluation *at, PetscInt row,
                               MoraState *state)
{
  Vec *argument = s->vector + (size_t)row * s->narguments;
  Vec *scratch  = s->scratch + (size_t)row * s->narguments;

  PetscFunctionBegin;
  *state              = (MoraState){at->at_rest ? at->t : Inside(s, at->t), argument};
  argument[MORA_NOW]  = at->u;
  argument[MORA_RATE] = at->rate;
  if (s->form->lookups.n)
    PetscCall(MoraAnswersPrepare(MoraPastGetAnswers(s->past), at->at_rest ? NULL : s->history));
  for (PetscInt k = MORA_FIRST_PAST; k < s->narguments; k++) {
    argument[k] = s->argument[k].rate ? NULL : at->u;
    if (at->at_rest) continue;
    if (!scratch[k]) PetscCall(MoraLayoutCreateVector(&s->layout, &scratch[k]));
    argument[k] = scratch[k];
    if (at->blend != 0) PetscCall(Blend(s, k, at->blend, scratch[k]));
    else PetscCall(MoraPastRead(s->past, s->history, k, state->t, scratch[k], &argument[k]));
    if (!argument[k]) argument[k] = at->u; /* between steps, the next one starts here */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAddResiduals(MoraSystem s, PetscInt n, const MoraEvaluation at[], Vec F)
{
  MoraResidual residual[MORA_MAX_EVALUATIONS];
  PetscInt     count = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    if (!(at[k].kinds & s->kinds)) continue;
    residual[count] = (MoraResidual){.kinds = at[k].kinds, .factor = at[k].factor};
    PetscCall(GetState(s, &at[k], k, &residual[count++].state));
  }
  if (count) PetscCall(MoraAssembleResiduals(s->assembler, count, residual, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAddResidual(MoraSystem system, unsigned kinds, PetscReal t, Vec u,
                                     Vec rate, PetscReal factor, Vec F)
{
  const MoraEvaluation at = {.kinds = kinds, .factor = factor, .t = t, .u = u, .rate = rate};

  return MoraSystemAddResiduals(system, 1, &at, F);
}

/* The derivative is the residual of a system of its own, on the same space and history. */
PetscErrorCode MoraSystemAddParameterDerivative(MoraSystem system, const MoraEvaluation *at,
                                                const char *name, Vec F)
{
  MoraSystem derivative = NULL;
  MoraForm   form;

  PetscFunctionBegin;
  PetscCall(MoraFormCreateDerivative(system->form, name, &form));
  PetscErrorCode code =
      MoraSystemCreate(form, system->layout.fields, MoraAssemblerQuadrature(system->assembler),
                       system->history, &derivative);
  if (!code) code = MoraSystemAddResiduals(derivative, 1, at, F);
  PetscCall(MoraSystemDestroy(&derivative));
  PetscCall(MoraFormDestroy(&form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemCreateOperator(MoraSystem system, Mat *A)
{
  return MoraAssemblerCreateOperator(system->assembler, A);
}

PetscErrorCode MoraSystemAddJacobian(MoraSystem system, const MoraEvaluation *at,
                                     const PetscReal weight[], Mat A)
{
  MoraState state;

  PetscFunctionBegin;
  PetscCall(GetState(system, at, 0, &state));
  PetscCall(MoraAssembleJacobian(system->assembler, at->kinds, &state, weight, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemAddNonlocalJacobian(MoraSystem system, const MoraEvaluation *at,
                                             const PetscReal weight[], Mat A)
{
  MoraState state;

  PetscFunctionBegin;
  PetscCall(GetState(system, at, 0, &state));
  PetscCall(MoraAssembleNonlocalJacobian(system->assembler, at->kinds, &state, weight, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraSystemIsSmallWithKernels(MoraSystem system)
{
  enum {
    MOST_UNKNOWNS = 1200
  }; /* a complex matrix of so many is factored in a fraction of a second */
  MoraForm form = system->form;

  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (a->varying && !a->point) return system->layout.total <= MOST_UNKNOWNS;
  return false;
}

static bool HasShifts(MoraForm form)
{
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (MoraNonlocalGetShifted(a)) return true;
  return false;
}

/* Of the terms beside the sparse part, only those of shifts may fit a band. */
PetscErrorCode MoraSystemCreateStageOperator(MoraSystem system, MoraStageSetup setup,
                                             MoraStageOperator *solver)
{
  setup.space              = system->layout.fields;
  setup.traits.matrix_free = system->is.matrix_free;
  setup.traits.dense =
      system->is.dense || (setup.traits.indefinite && MoraSystemIsSmallWithKernels(system));
  if (system->is.dense || (system->is.matrix_free && !HasShifts(system->form))) setup.accuracy = 0;
  return MoraStageOperatorCreate(&setup, solver);
}

const PetscReal *MoraSystemPick(MoraSystem system, PetscInt argument)
{
  for (PetscInt k = 0; k < system->narguments; k++) system->unit[k] = k == argument;
  return system->unit;
}

const PetscReal *MoraSystemPickMass(MoraSystem system)
{
  for (PetscInt k = 0; k < system->narguments; k++) {
    const MoraArgument *a = &system->argument[k];

    system->unit[k] = k == MORA_RATE || (MoraArgumentRemembers(a) && a->rate);
  }
  return system->unit;
}

PetscErrorCode MoraSystemFitInitial(MoraSystem system, MoraFitKind kind, Vec u)
{
  MoraFit fit = NULL;

  PetscFunctionBegin;
  PetscErrorCode code =
      MoraFitCreate(system->layout.fields, kind, system->form->model->initial, &fit);
  if (!code) code = MoraFitFormulas(fit, 0, u);
  PetscCall(MoraFitDestroy(&fit));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemGetNumbers(MoraSystem system, const MoraEvaluation *at,
                                    PetscReal numbers[])
{
  MoraState state;

  PetscFunctionBegin;
  PetscCall(GetState(system, at, 0, &state));
  PetscCall(MoraAssembleNumbers(system->assembler, &state, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemCountImplicit(MoraSystem system, PetscReal t, PetscReal dt,
                                       PetscInt *count)
{
  return MoraPastCountImplicit(system->past, t, dt, count);
}

PetscErrorCode MoraSystemGetTrialWeights(MoraSystem system, PetscInt argument, PetscReal t,
                                         PetscReal weights[MORA_MAX_NODES])
{
  return MoraPastGetTrialWeights(system->past, system->history, argument, Inside(system, t),
                                 weights);
}

PetscErrorCode MoraSystemCopyAlgebraic(MoraSystem system, Vec from, Vec to)
{
  const PetscInt     n = system->layout.fields->ncomponents;
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (PetscInt i = 0; i < system->layout.size; i++)
    if (system->algebraic.is[i % n]) target[i] = source[i];
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraSystemMayJump(MoraSystem system)
{
  const uint64_t time = MORA_BIT(MORA_T);
  MoraForm       form = system->form;

  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (MoraExprFind(term->f, MoraTestJump, &time)) return true;
  return MoraFormHasVaryingDelay(form);
}

/* An integral is taken to hold t, unseen. */
bool MoraSystemEvolvesWithoutTime(MoraSystem system)
{
  MoraForm form = system->form;

  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    const bool timed =
        (term->f->variables & MORA_BIT(MORA_T)) || (term->f->traits & MORA_HAS_INPUT);

    if (term->kind == MORA_EVOLUTION && timed) return false;
  }
  return true;
}

/* Is the term its row's unknown, less what is known? That is how Dirichlet conditions are stored.
 */
static bool IsDirichlet(const MoraTerm *term, int dim)
{
  MoraExpr u = MoraField(term->f->pool, dim, term->row);

  if (!MoraIsNumber(MoraExprPartial(term->f, u), 1) || (term->f->traits & MORA_HAS_INPUT))
    return false;
  return !MoraExprFind(MoraExprReplace(term->f, u, MoraConstant(u->pool, 0)), MoraTestPresent,
                       NULL);
}

bool MoraSystemGivesEndValues(MoraSystem system)
{
  MoraForm form = system->form;

  if (system->layout.dim != 1 || form->lookups.n || MoraSystemMayJump(system)) return false;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    if (term->kind != MORA_CONSTRAINT) continue;
    MoraExpr u = MoraField(term->f->pool, 1, term->row);

    if (!term->essential || !IsDirichlet(term, 1)) return false;
    if (MoraHasField(MoraExprReplace(term->f, u, MoraConstant(u->pool, 0)))) return false;
  }
  return true;
}

bool MoraSystemHasFixedConstraints(MoraSystem system)
{
  MoraForm form = system->form;

  if (form->fixed_matrix) return true;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->kind == MORA_CONSTRAINT && !IsDirichlet(term, form->model->scope.dim)) return false;
  return true;
}
