/* -ts_type radau and gauss: collocation at s points, of order 2s - 1 and 2s.

   The collocation polynomial is the continuous output, of order s + 1, and it is its error that the
   estimate measures: delays and output read it. A Gauss step does not end at a stage, so its end
   is made to fit the constraints afterwards. */
#include "time/consistent.h"
#include "time/irk/irk_newton.h"
#include "time/scheme.h"

#include <petsc/private/tsimpl.h>

enum { USUAL_STAGES = 3 };
static const PetscReal KEEP_STEP    = 1.25; /* a step that would grow by less keeps its matrices */
static const PetscReal NEWTON_SHARE = 1e-3; /* of the tolerance; these errors add up over time */

typedef struct {
  MoraCollocationKind kind;
  PetscInt            nstages;
  MoraSystem          system;
  MoraTableau         tableau;
  MoraIRKNewton       stages;
  MoraConsistency     consistency;
  Vec                 end, error, work;
  PetscReal           probe, start_weight; /* where the defect is taken; what it counts at 0 */
  PetscReal           estimate;            /* of the last attempt, over the tolerance */
} Collocation;

static PetscErrorCode TSReset_Collocation(TS ts)
{
  Collocation *c = ts->data;

  PetscFunctionBegin;
  PetscCall(MoraIRKNewtonDestroy(&c->stages));
  PetscCall(MoraConsistencyDestroy(&c->consistency));
  PetscCall(VecDestroy(&c->end));
  PetscCall(VecDestroy(&c->error));
  PetscCall(VecDestroy(&c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_Collocation(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSReset_Collocation(ts));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetFromOptions_Collocation(TS ts, MoraOptionItems PetscOptionsObject)
{
  Collocation *c = ts->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Collocation options");
  PetscCall(PetscOptionsInt(c->kind == MORA_RADAU ? "-ts_radau_stages" : "-ts_gauss_stages",
                            "Collocation points in a step", NULL, c->nstages, &c->nstages, NULL));
  PetscOptionsHeadEnd();
  MoraRequire(c->nstages >= 1 && c->nstages <= MORA_MAX_STAGES,
              "-ts_%s_stages takes a number from 1 to %d", ((PetscObject)ts)->type_name,
              MORA_MAX_STAGES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Order(TS ts)
{
  const Collocation *c = ts->data;

  return 2 * c->nstages - (c->kind == MORA_RADAU);
}

static PetscErrorCode TSView_Collocation(TS ts, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  %" PetscInt_FMT " stages, order %" PetscInt_FMT "\n",
                                     ((Collocation *)ts->data)->nstages, Order(ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal NodePolynomial(const MoraTableau *tableau, PetscReal fraction)
{
  PetscReal product = 1;

  for (PetscInt i = 1; i <= tableau->stages; i++) product *= fraction - tableau->node[i];
  return fabs(product);
}

/* A jump in the data before the first stage shows in the defect at the start alone. */
static bool MayJump(MoraForm form)
{
  const uint64_t time = MORA_BIT(MORA_T);

  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (MoraExprFind(term->f, MoraTestJump, &time)) return true;
  return false;
}

static PetscErrorCode TSSetUp_Collocation(TS ts)
{
  Collocation *c = ts->data;

  PetscFunctionBegin;
  PetscCheck(c->system, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "This TS type works inside a MoraSolver only");
  PetscCall(MoraTableauCompute(c->kind, c->nstages, &c->tableau));
  const PetscInt gap = (c->nstages + 1) / 2 - (c->nstages == 1);

  c->probe = (c->tableau.node[gap] + c->tableau.node[gap + 1]) / 2;
  if (MayJump(c->system->form))
    c->start_weight = NodePolynomial(&c->tableau, c->probe) / NodePolynomial(&c->tableau, 0);
  PetscCall(MoraIRKNewtonCreate(c->system, &c->tableau, ts->snes, &c->stages));
  if (c->kind == MORA_GAUSS) PetscCall(MoraConsistencyCreate(c->system, &c->consistency));
  PetscCall(VecDuplicate(ts->vec_sol, &c->end));
  PetscCall(VecDuplicate(ts->vec_sol, &c->error));
  PetscCall(VecDuplicate(ts->vec_sol, &c->work));
  PetscCall(TSAdaptCandidatesClear(ts->adapt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSEvaluateWLTE_Collocation(TS ts, NormType norm, PetscInt *order,
                                                 PetscReal *wlte)
{
  Collocation *c = ts->data;
  PetscReal    absolute, relative;

  PetscFunctionBegin;
  PetscCall(MoraIRKNewtonEstimate(c->stages, c->probe, c->error));
  if (c->start_weight > 0) {
    PetscCall(MoraIRKNewtonEstimate(c->stages, 0, c->work));
    PetscCall(VecScale(c->work, c->start_weight));
    PetscCall(VecPointwiseMax(c->error, c->error, c->work));
  }
  PetscCall(VecAYPX(c->error, 1, c->end));
  PetscCall(TSErrorWeightedNorm(ts, c->end, c->error, norm, wlte, &absolute, &relative));
  if (order) *order = c->nstages + 1;
  c->estimate = *wlte;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSInterpolate_Collocation(TS ts, PetscReal t, Vec u)
{
  return MoraHistoryEvaluate(((Collocation *)ts->data)->system->history, t, u);
}

/* Solves the stages, and finds the end of the step. */
static PetscErrorCode Attempt(TS ts, bool adaptive, PetscBool *solved)
{
  Collocation    *c   = ts->data;
  const PetscReal end = ts->ptime + ts->time_step;
  PetscInt        iterations;

  PetscFunctionBegin;
  PetscCall(TSPreStage(ts, end));
  PetscCall(MoraIRKNewtonSolve(c->stages, ts->ptime, ts->time_step, ts->vec_sol,
                               adaptive ? NEWTON_SHARE * ts->atol : 0, !adaptive));
  PetscCall(SNESGetIterationNumber(ts->snes, &iterations));
  ts->snes_its += iterations;
  PetscCall(SNESGetLinearSolveIterations(ts->snes, &iterations));
  ts->ksp_its += iterations;
  PetscCall(MoraHistoryEvaluate(c->system->history, end, c->end));
  PetscCall(TSPostStage(ts, end, 0, &c->end));
  PetscCall(TSAdaptCheckStage(ts->adapt, ts, end, c->end, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSStep_Collocation(TS ts)
{
  Collocation *c = ts->data;
  PetscBool    fixed, accept = PETSC_FALSE;
  PetscReal    next = ts->time_step;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTNONE, &fixed));
  for (PetscInt rejections = 0; !ts->reason; rejections++, ts->reject++) {
    PetscBool solved;

    if ((ts->max_reject >= 0 && rejections > ts->max_reject) ||
        ts->time_step <= 256 * PETSC_MACHINE_EPSILON * ts->ptime) {
      ts->reason = TS_DIVERGED_STEP_REJECTED;
      break;
    }
    PetscCall(Attempt(ts, !fixed, &solved));
    if (!solved && fixed) ts->reason = TS_DIVERGED_NONLINEAR_SOLVE;
    if (!solved) continue;
    PetscCall(TSAdaptChoose(ts->adapt, ts, ts->time_step, NULL, &next, &accept));
    if (accept) break;
    ts->time_step = next;
  }
  if (ts->reason) PetscFunctionReturn(PETSC_SUCCESS);
  ts->ptime += ts->time_step;
  if (next > KEEP_STEP * ts->time_step || (next < ts->time_step && c->estimate > 0.7))
    ts->time_step = next;
  if (c->consistency) PetscCall(MoraConsistencyApply(c->consistency, ts->ptime, c->end));
  PetscCall(VecCopy(c->end, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(TS ts, MoraCollocationKind kind)
{
  Collocation *c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *c                      = (Collocation){.kind = kind, .nstages = USUAL_STAGES};
  ts->data                = c;
  ts->usessnes            = PETSC_TRUE;
  ts->default_adapt_type  = TSADAPTNONE;
  ts->ops->reset          = TSReset_Collocation;
  ts->ops->destroy        = TSDestroy_Collocation;
  ts->ops->setfromoptions = TSSetFromOptions_Collocation;
  ts->ops->view           = TSView_Collocation;
  ts->ops->setup          = TSSetUp_Collocation;
  ts->ops->step           = TSStep_Collocation;
  ts->ops->evaluatewlte   = TSEvaluateWLTE_Collocation;
  ts->ops->interpolate    = TSInterpolate_Collocation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_Radau(TS ts)
{
  return Create(ts, MORA_RADAU);
}

static PetscErrorCode TSCreate_Gauss(TS ts)
{
  return Create(ts, MORA_GAUSS);
}

static PetscErrorCode Attach(TS ts, MoraSystem system)
{
  SNES snes;

  PetscFunctionBegin;
  ((Collocation *)ts->data)->system = system;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(MoraIRKNewtonSetDefaults(snes));
  PetscCall(TSSetMaxSNESFailures(ts, -1));
  PetscCall(TSSetMaxStepRejections(ts, 60));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The output of a Gauss step passes through its corrected end too. */
static PetscErrorCode Finish(TS ts, PetscReal start)
{
  Collocation *c    = ts->data;
  MoraStep     step = *MoraHistoryTrial(c->system->history);

  PetscFunctionBegin;
  (void)start;
  if (c->kind == MORA_RADAU) PetscFunctionReturn(PETSC_SUCCESS);
  step.node[step.n]    = 1;
  step.value[step.n++] = c->end;
  MoraHistorySetTrial(c->system->history, &step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraCollocationSetStages(TS ts, PetscInt stages)
{
  ((Collocation *)ts->data)->nstages = stages;
}

const MoraScheme MoraSchemeRadau = {.name     = "radau",
                                    .adaptive = true,
                                    .remeshes = true,
                                    .order    = Order,
                                    .create   = TSCreate_Radau,
                                    .attach   = Attach,
                                    .finish   = Finish};
const MoraScheme MoraSchemeGauss = {
    .name = "gauss", .order = Order, .create = TSCreate_Gauss, .attach = Attach, .finish = Finish};
