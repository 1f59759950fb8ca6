/* -ts_type lsq: least squares over space-time slabs, for long wave equations. Each step solves the
   equations of lsq_slab.h for U + D by Newton's method, with the boundary values of its end. */
#include "time/lsq/lsq.h"
#include "base/checkpoint.h"
#include "discrete/internal.h"
#include "discrete/newton.h"
#include "problem/options.h"
#include "time/scheme.h"

#include <petsc/private/tsimpl.h>

/* The part of the energy that a run with weights of lower degree may create. At this level, the
   growing modes are a few per cent of a solitary wave's height. */
static const PetscReal MOST_GAIN = 1e-2;

typedef struct {
  MoraLeastSquares method;
  MoraSystem       system;
  Mat              A;
  Vec              start, next, D; /* U, U + D and D of the latest step */
  PetscReal        t, dt;          /* of that step; dt is 0 before the first */
  PetscReal        gain, energy;   /* created since the scheme last lost any; and the most so far */
  bool             leftward;       /* the flow at the start */
} TS_LSQ;

const MoraLeastSquares *MoraLeastSquaresOf(TS ts)
{
  return &((TS_LSQ *)ts->data)->method;
}

static bool HasLowerWeights(const TS_LSQ *lsq)
{
  return lsq->method.weight_degree < lsq->system->space->axis[0].degree;
}

static MoraSlabState State(const TS_LSQ *lsq)
{
  return (MoraSlabState){lsq->t, lsq->dt, lsq->start, lsq->D};
}

/* Makes X the end of the latest step. */
static PetscErrorCode SetEnd(TS_LSQ *lsq, Vec X)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(lsq->D, -1, lsq->start, X));
  MoraHistorySetTrial(lsq->system->history,
                      &(MoraStep){lsq->t, lsq->t + lsq->dt, 2, {0, 1}, {lsq->start, X}});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESTSFormFunction_LSQ(SNES snes, Vec X, Vec F, TS ts)
{
  TS_LSQ             *lsq   = ts->data;
  const MoraSlabState state = State(lsq);

  PetscFunctionBegin;
  (void)snes;
  PetscCall(SetEnd(lsq, X));
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSlabAddResidual(lsq->method.slab, &state, F));
  PetscCall(MoraSystemAddResidual(lsq->system, MORA_CONSTRAINT, lsq->t + lsq->dt, X, NULL, 1, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESTSFormJacobian_LSQ(SNES snes, Vec X, Mat A, Mat P, TS ts)
{
  TS_LSQ             *lsq      = ts->data;
  const MoraSlabState state    = State(lsq);
  const PetscReal     weight[] = {[MORA_NOW] = 1, [MORA_RATE] = 0};

  PetscFunctionBegin;
  (void)snes, (void)P;
  PetscCall(SetEnd(lsq, X));
  PetscCall(MoraNewtonRenewDifferences(A, lsq->A));
  PetscCall(MatZeroEntries(lsq->A));
  PetscCall(MoraSlabAddJacobian(lsq->method.slab, &state, lsq->A));
  PetscCall(MatAssemblyBegin(lsq->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(lsq->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MoraSystemAddJacobian(lsq->system, MORA_CONSTRAINT, lsq->t + lsq->dt, X, NULL, weight,
                                  lsq->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spare weight is the one upstream: without the one downstream, linear weights fail. */
static PetscErrorCode Orient(TS_LSQ *lsq)
{
  const MoraSlabState state = State(lsq);
  MoraSlabSurvey      survey;

  PetscFunctionBegin;
  PetscCall(MoraSlabGetSurvey(lsq->method.slab, &state, &survey));
  lsq->leftward = survey.flow < 0;
  MoraSlabLeaveOutLast(lsq->method.slab, lsq->leftward);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(TS ts, MoraCheckpoint checkpoint)
{
  TS_LSQ *lsq = ts->data;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointReals(checkpoint, "gain", 1, &lsq->gain));
  PetscCall(MoraCheckpointReals(checkpoint, "energy", 1, &lsq->energy));
  PetscCall(MoraCheckpointReals(checkpoint, "slab_dt", 1, &lsq->dt));
  PetscCall(MoraCheckpointFlag(checkpoint, "leftward", &lsq->leftward));
  MoraSlabLeaveOutLast(lsq->method.slab, lsq->leftward);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSStep_LSQ(TS ts)
{
  TS_LSQ             *lsq   = ts->data;
  const bool          first = lsq->dt == 0;
  SNESConvergedReason why;
  PetscInt            newton, linear;

  PetscFunctionBegin;
  PetscCall(VecCopy(ts->vec_sol, lsq->start));
  PetscCall(VecWAXPY(lsq->next, first ? 0 : ts->time_step / lsq->dt, lsq->D, lsq->start));
  lsq->t  = ts->ptime;
  lsq->dt = ts->time_step;
  if (first) PetscCall(Orient(lsq));
  PetscCall(TSPreStage(ts, lsq->t + lsq->dt));
  PetscCall(SNESSolve(ts->snes, NULL, lsq->next));
  PetscCall(TSPostStage(ts, lsq->t + lsq->dt, 0, &lsq->next));
  PetscCall(SNESGetIterationNumber(ts->snes, &newton));
  PetscCall(SNESGetLinearSolveIterations(ts->snes, &linear));
  PetscCall(SNESGetConvergedReason(ts->snes, &why));
  ts->snes_its += newton;
  ts->ksp_its += linear;
  if (why < 0) {
    ts->num_snes_failures++;
    ts->reason = TS_DIVERGED_NONLINEAR_SOLVE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(lsq->next, ts->vec_sol));
  ts->ptime += ts->time_step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSInterpolate_LSQ(TS ts, PetscReal t, Vec X)
{
  TS_LSQ *lsq = ts->data;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(X, (t - lsq->t) / lsq->dt, lsq->D, lsq->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetUp_LSQ(TS ts)
{
  TS_LSQ           *lsq    = ts->data;
  MoraLeastSquares *method = &lsq->method;
  PetscBool         fixed;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTNONE, &fixed));
  MoraRequire(fixed, "-ts_type lsq takes fixed steps; leave out -ts_adapt_type");
  PetscCall(MoraSlabCreate(&method->wave, lsq->system->space, method->weight_degree,
                           method->quadrature, &method->slab));
  PetscCall(VecDuplicate(ts->vec_sol, &lsq->start));
  PetscCall(VecDuplicate(ts->vec_sol, &lsq->next));
  PetscCall(VecDuplicate(ts->vec_sol, &lsq->D));
  PetscCall(VecZeroEntries(lsq->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSView_LSQ(TS ts, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  weight functions of degree %" PetscInt_FMT "\n",
                                     MoraLeastSquaresOf(ts)->weight_degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSReset_LSQ(TS ts)
{
  TS_LSQ *lsq = ts->data;

  PetscFunctionBegin;
  PetscCall(MoraSlabDestroy(&lsq->method.slab));
  PetscCall(VecDestroy(&lsq->start));
  PetscCall(VecDestroy(&lsq->next));
  PetscCall(VecDestroy(&lsq->D));
  lsq->dt = lsq->gain = lsq->energy = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_LSQ(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSReset_LSQ(ts));
  PetscCall(MatDestroy(&((TS_LSQ *)ts->data)->A));
  PetscCall(PetscObjectComposeFunction((PetscObject)ts, "MoraKeep_C", NULL));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_LSQ(TS ts)
{
  TS_LSQ *lsq;

  PetscFunctionBegin;
  PetscCall(PetscNew(&lsq));
  ts->data               = lsq;
  ts->usessnes           = PETSC_TRUE;
  ts->default_adapt_type = TSADAPTNONE;
  ts->ops->setup         = TSSetUp_LSQ;
  ts->ops->step          = TSStep_LSQ;
  ts->ops->interpolate   = TSInterpolate_LSQ;
  ts->ops->snesfunction  = SNESTSFormFunction_LSQ;
  ts->ops->snesjacobian  = SNESTSFormJacobian_LSQ;
  ts->ops->view          = TSView_LSQ;
  ts->ops->reset         = TSReset_LSQ;
  ts->ops->destroy       = TSDestroy_LSQ;
  PetscCall(PetscObjectComposeFunction((PetscObject)ts, "MoraKeep_C", Keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWeightDegree(MoraSystem system, PetscInt *weights)
{
  const PetscInt degree = system->space->axis[0].degree;

  PetscFunctionBegin;
  *weights = degree;
  PetscCall(
      MoraOptionInteger(system->form->model, "-ts_lsq_weight_degree", 1, MORA_MAX_DEGREE, weights));
  MoraRequire(*weights == degree || *weights == degree - 1,
              "-ts_lsq_weight_degree must be the degree of the splines, %" PetscInt_FMT
              ", or one less; change it or -degree",
              degree);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The condition number grows like μ²/h⁴. So even a linear equation is iterated, which refines its
   solution to the accuracy of the residual. */
static PetscErrorCode Attach(TS ts, MoraSystem system)
{
  TS_LSQ *lsq = ts->data;
  SNES    snes;
  Mat     P;

  PetscFunctionBegin;
  lsq->system            = system;
  lsq->method.quadrature = system->assembler->rule.n;
  PetscCall(MoraLongWaveFind(system->form, &lsq->method.wave));
  PetscCall(ReadWeightDegree(system, &lsq->method.weight_degree));
  PetscCall(MoraAssemblerCreateOperator(system->assembler, &lsq->A));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(MoraNewtonConfigure(snes, system->space, lsq->A, false, false, &P));
  PetscCall(SNESSetJacobian(snes, lsq->A, P, SNESTSFormJacobian, ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(TS ts, PetscReal start)
{
  PetscFunctionBegin;
  (void)start;
  PetscCall(SetEnd(ts->data, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The equation accounts for all energy that passes the ends or comes from the source, and a stable
   scheme loses a little. What is created beyond that belongs to growing modes. */
static PetscErrorCode Inspect(TS ts, char reason[MORA_MESSAGE_SIZE])
{
  TS_LSQ             *lsq   = ts->data;
  const MoraSlabState state = State(lsq);
  MoraSlabSurvey      survey;

  PetscFunctionBegin;
  if (!HasLowerWeights(lsq)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSlabGetSurvey(lsq->method.slab, &state, &survey));
  lsq->gain   = fmax(0, lsq->gain + survey.gain);
  lsq->energy = fmax(lsq->energy, survey.energy);
  if (lsq->gain > MOST_GAIN * lsq->energy)
    MoraAppend(reason, MORA_MESSAGE_SIZE,
               "at t = %.10g, the scheme has gone unstable: weights of lower degree amplify some "
               "waves, and have created %.2g%% of the energy; leave out "
               "-ts_lsq_weight_degree, or use -ts_type gauss",
               ts->ptime, 100 * lsq->gain / lsq->energy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Warning(TS ts)
{
  return HasLowerWeights(ts->data)
             ? "weights of lower degree are unstable in long runs, as 'mora stability' shows; "
               "leave out -ts_lsq_weight_degree for a stable scheme"
             : NULL;
}

const MoraScheme MoraSchemeLSQ = {.name    = "lsq",
                                  .create  = TSCreate_LSQ,
                                  .attach  = Attach,
                                  .finish  = Finish,
                                  .inspect = Inspect,
                                  .warning = Warning};
