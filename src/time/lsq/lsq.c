/* -ts_type lsq: least squares over space-time slabs, for long wave equations. Each step solves the
   equations of slab.h for U + D by Newton's method, with the boundary values of its end.

   This scheme has no tableau, and alone looks behind the system. Its test functions hold dt and the
   solution, so it is a discretisation in space as well. Only the constraints are the system's. */
#include "time/lsq/lsq.h"
#include "base/checkpoint.h"
#include "discrete/newton.h"
#include "problem/options/options.h"
#include "time/scheme.h"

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
} LSQ;

const MoraLeastSquares *MoraLeastSquaresOf(TS ts)
{
  return &((LSQ *)MoraTSGetStepper(ts)->data)->method;
}

static bool HasLowerWeights(const LSQ *lsq)
{
  return lsq->method.weight_degree < lsq->system->layout.fields->axis[0].degree;
}

static MoraSlabState State(const LSQ *lsq)
{
  return (MoraSlabState){lsq->t, lsq->dt, lsq->start, lsq->D};
}

/* Makes X the end of the latest step. */
static PetscErrorCode SetEnd(LSQ *lsq, Vec X)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(lsq->D, -1, lsq->start, X));
  MoraHistorySetTrial(lsq->system->history,
                      &(MoraStep){lsq->t, lsq->t + lsq->dt, 2, {0, 1}, {lsq->start, X}});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(SNES snes, Vec X, Vec F, void *context)
{
  LSQ                *lsq   = context;
  const MoraSlabState state = State(lsq);

  PetscFunctionBegin;
  (void)snes;
  PetscCall(SetEnd(lsq, X));
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSlabAddResidual(lsq->method.slab, &state, F));
  PetscCall(MoraSystemAddResidual(lsq->system, MORA_CONSTRAINT, lsq->t + lsq->dt, X, NULL, 1, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec X, Mat A, Mat P, void *context)
{
  LSQ                 *lsq   = context;
  const MoraSlabState  state = State(lsq);
  const MoraEvaluation end   = {.kinds = MORA_CONSTRAINT, .t = lsq->t + lsq->dt, .u = X};

  PetscFunctionBegin;
  (void)snes, (void)P;
  PetscCall(SetEnd(lsq, X));
  PetscCall(MoraNewtonRenewDifferences(A, lsq->A));
  PetscCall(MatZeroEntries(lsq->A));
  PetscCall(MoraSlabAddJacobian(lsq->method.slab, &state, lsq->A));
  PetscCall(MatAssemblyBegin(lsq->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(lsq->A, MAT_FINAL_ASSEMBLY));
  PetscCall(
      MoraSystemAddJacobian(lsq->system, &end, MoraSystemPick(lsq->system, MORA_NOW), lsq->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spare weight is the one upstream: without the one downstream, linear weights fail. */
static PetscErrorCode Orient(LSQ *lsq)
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
  LSQ *lsq = MoraTSGetStepper(ts)->data;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointReals(checkpoint, "gain", 1, &lsq->gain));
  PetscCall(MoraCheckpointReals(checkpoint, "energy", 1, &lsq->energy));
  PetscCall(MoraCheckpointReals(checkpoint, "slab_dt", 1, &lsq->dt));
  PetscCall(MoraCheckpointFlag(checkpoint, "leftward", &lsq->leftward));
  MoraSlabLeaveOutLast(lsq->method.slab, lsq->leftward);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first guess repeats the change of the last step. */
static PetscErrorCode Attempt(MoraStepper s)
{
  LSQ                *lsq   = s->data;
  const bool          first = lsq->dt == 0;
  SNESConvergedReason why;

  PetscFunctionBegin;
  PetscCall(VecCopy(s->u, lsq->start));
  PetscCall(VecWAXPY(lsq->next, first ? 0 : s->dt / lsq->dt, lsq->D, lsq->start));
  lsq->t  = s->t;
  lsq->dt = s->dt;
  if (first) PetscCall(Orient(lsq));
  PetscCall(SNESSolve(s->snes, NULL, lsq->next));
  s->end = lsq->next;
  PetscCall(SNESGetConvergedReason(s->snes, &why));
  if (why < 0) PetscCall(TSSetConvergedReason(s->ts, TS_DIVERGED_NONLINEAR_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accept(MoraStepper s, PetscReal *next_dt)
{
  (void)next_dt;
  return SetEnd(s->data, s->end);
}

static PetscErrorCode SetUp(MoraStepper s)
{
  LSQ              *lsq    = s->data;
  MoraLeastSquares *method = &lsq->method;

  PetscFunctionBegin;
  MoraRequire(!s->adaptive, "-ts_type lsq takes fixed steps; leave out -ts_adapt_type");
  s->tableau.order = 2;
  if (method->slab) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSlabCreate(&method->wave, lsq->system->layout.fields, method->weight_degree,
                           method->quadrature, &method->slab));
  PetscCall(VecDuplicate(s->u, &lsq->start));
  PetscCall(VecDuplicate(s->u, &lsq->next));
  PetscCall(VecDuplicate(s->u, &lsq->D));
  PetscCall(VecZeroEntries(lsq->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(MoraStepper s, PetscViewer ascii)
{
  return PetscViewerASCIIPrintf(ascii, "  weight functions of degree %" PetscInt_FMT "\n",
                                MoraLeastSquaresOf(s->ts)->weight_degree);
}

static PetscErrorCode Destroy(MoraStepper s)
{
  LSQ *lsq = s->data;

  PetscFunctionBegin;
  PetscCall(MoraSlabDestroy(&lsq->method.slab));
  PetscCall(VecDestroy(&lsq->start));
  PetscCall(VecDestroy(&lsq->next));
  PetscCall(VecDestroy(&lsq->D));
  PetscCall(MatDestroy(&lsq->A));
  PetscCall(PetscObjectComposeFunction((PetscObject)s->ts, "MoraKeep_C", NULL));
  PetscCall(PetscFree(s->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWeightDegree(MoraSystem system, PetscInt *weights)
{
  const PetscInt degree = system->layout.fields->axis[0].degree;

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
static PetscErrorCode Create(MoraStepper s, PetscInt stages)
{
  MoraSystem system = s->system;
  LSQ       *lsq;
  Mat        P;

  PetscFunctionBegin;
  (void)stages;
  PetscCall(PetscNew(&lsq));
  s->data                = lsq;
  lsq->system            = system;
  lsq->method.quadrature = MoraAssemblerQuadrature(system->assembler);
  PetscCall(MoraLongWaveFind(system->form, &lsq->method.wave));
  PetscCall(ReadWeightDegree(system, &lsq->method.weight_degree));
  PetscCall(MoraSystemCreateOperator(system, &lsq->A));
  PetscCall(MoraNewtonConfigure(s->snes, system, lsq->A, false, &P));
  PetscCall(SNESSetFunction(s->snes, NULL, Residual, lsq));
  PetscCall(SNESSetJacobian(s->snes, lsq->A, P, Jacobian, lsq));
  PetscCall(PetscObjectComposeFunction((PetscObject)s->ts, "MoraKeep_C", Keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The equation accounts for all energy that passes the ends or comes from the source, and a stable
   scheme loses a little. What is created beyond that belongs to growing modes. */
static PetscErrorCode Inspect(MoraStepper s, char reason[MORA_MESSAGE_SIZE])
{
  LSQ                *lsq   = s->data;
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
               s->system->start + s->t + s->dt, 100 * lsq->gain / lsq->energy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Warning(TS ts)
{
  return HasLowerWeights(MoraTSGetStepper(ts)->data)
             ? "weights of lower degree are unstable in long runs, as 'mora stability' shows; "
               "leave out -ts_lsq_weight_degree for a stable scheme"
             : NULL;
}

const MoraScheme MoraSchemeLSQ = {.name    = "lsq",
                                  .create  = Create,
                                  .destroy = Destroy,
                                  .set_up  = SetUp,
                                  .view    = View,
                                  .attempt = Attempt,
                                  .accept  = Accept,
                                  .inspect = Inspect,
                                  .warning = Warning};
