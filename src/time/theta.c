/* PETSc's theta methods (cn, theta, beuler) on a MoraSystem, and Rothe's scheme built on them.

   With S = (U1 - U0)/dt, the rows that evolve solve
     θ F(t1, U1, S) + (1 - θ) F(t0, U0, S) = 0    in the endpoint form (cn), or
     F(t0 + θ dt, U0 + θ dt S, S) = 0             in the one-leg form (theta, beuler).
   The constraints hold at t1 in both, so that boundary values never oscillate. A delay shorter than
   the step reads the line from U0 to U1. The one-leg form averages a delayed value over both ends
   of the step, as it does U; read at one time, a delayed u_xx would make it unstable.

   PETSc's endpoint form asks once for F(t0, U0, 0), and hands over S/θ as the rate. That is right
   for a constant mass matrix only; for any other, the whole equation is formed at the stage. */
#include "time/theta.h"
#include "algebra/woodbury.h"
#include "base/text.h"
#include "discrete/newton.h"

#include <petsc/private/tsimpl.h>

/* One call of the system, and how its value and rate change with the stage unknown. */
typedef struct {
  unsigned  kinds;
  PetscReal t, factor, by_value, by_rate;
  Vec       u, rate;
  PetscReal average; /* the θ of delayed values, or 0 if they are read at t */
} Evaluation;

const char MoraThetaKey[] = "MoraTheta";

static PetscErrorCode SetTrial(MoraTheta *th, PetscReal start, PetscReal end, Vec u0, Vec u1)
{
  PetscFunctionBegin;
  MoraHistorySetTrial(th->system->history, &(MoraStep){start, end, 2, {0, 1}, {u0, u1}});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraThetaGetForm(TS ts, PetscReal *theta, PetscBool *endpoint)
{
  PetscFunctionBegin;
  PetscCall(TSThetaGetTheta(ts, theta));
  PetscCall(TSThetaGetEndpoint(ts, endpoint));
  MoraRequire(*theta >= 0.5,
              "-ts_theta_theta below 0.5 is unstable for stiff equations; use 0.5 to 1");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stage equation as two evaluations, of which the second may have no rows. `gain` is dU1/dX.
   A direct step has no Xdot. */
static PetscErrorCode Plan(TS ts, MoraTheta *th, PetscReal t, Vec X, Vec Xdot, Evaluation plan[2],
                           PetscReal *gain)
{
  const PetscReal t0 = ts->ptime, dt = ts->time_step;
  PetscReal       theta;
  PetscBool       endpoint;
  Vec             end = X;

  PetscFunctionBegin;
  PetscCall(MoraThetaGetForm(ts, &theta, &endpoint));
  if (!Xdot && th->one_leg) endpoint = PETSC_FALSE;
  *gain   = endpoint ? 1 : 1 / theta;
  plan[0] = (Evaluation){MORA_ALL_ROWS, t, 1, 1, 1 / (theta * dt), X, Xdot, 0};
  plan[1] = (Evaluation){0};
  if (theta < 1 && !endpoint) {
    if (Xdot) end = th->end;
    if (Xdot) PetscCall(VecWAXPY(end, dt, Xdot, ts->vec_sol));
    plan[0].kinds   = MORA_EVOLUTION;
    plan[0].average = theta;
    plan[1]         = (Evaluation){MORA_CONSTRAINT, t0 + dt, 1, *gain, 0, end, NULL, 0};
  } else if (theta < 1 && (!Xdot || !th->system->form->constant_mass)) {
    Vec slope = Xdot ? th->slope : NULL;

    if (Xdot) PetscCall(VecAXPBY(slope, theta, 0, Xdot));
    plan[0] = (Evaluation){MORA_ALL_ROWS, t, 1, 1, 1 / dt, X, slope, 0};
    plan[1] =
        (Evaluation){MORA_EVOLUTION, t0, (1 - theta) / theta, 0, 1 / dt, ts->vec_sol, slope, 0};
  }
  PetscCall(SetTrial(th, t0, t0 + dt, ts->vec_sol, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetState(MoraTheta *th, const Evaluation *e, MoraState *state)
{
  PetscFunctionBegin;
  PetscCall(MoraSystemGetState(th->system, e->t, e->u, e->rate, state));
  if (e->average > 0) PetscCall(MoraSystemAverageDelays(th->system, e->average));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraThetaResidual(TS ts, PetscReal t, Vec X, Vec Xdot, Vec F, void *context)
{
  MoraTheta *th = context;
  Evaluation plan[2];
  PetscReal  gain;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(F));
  if (t == ts->ptime) { /* the endpoint form's call at the start of the step */
    PetscCall(SetTrial(th, t, t + ts->time_step, X, X));
    if (th->system->form->constant_mass)
      PetscCall(MoraSystemAddResidual(th->system, MORA_EVOLUTION, t, X, NULL, 1, F));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Plan(ts, th, t, X, Xdot, plan, &gain));
  for (const Evaluation *e = plan; e < plan + 2 && e->kinds; e++) {
    const bool more = e == plan && plan[1].kinds == MORA_EVOLUTION && plan[1].u == e->u;
    MoraState  state;

    PetscCall(GetState(th, e, &state));
    PetscCall(MoraSystemAssemble(th->system, e->kinds, &state, e->factor, more, F));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the weights of the arguments. True if they are those in A, but for the rounding of times.
 */
static bool Weigh(MoraTheta *th, const Evaluation plan[2], PetscReal gain)
{
  const PetscInt narguments = th->system->form->narguments;
  bool           same       = true;

  for (PetscInt k = 0; k < 2 * narguments; k++) {
    const Evaluation *e                       = &plan[k / narguments];
    const PetscInt    argument                = k % narguments;
    PetscReal         by_node[MORA_MAX_NODES] = {0};

    if (argument >= MORA_FIRST_PAST && e->kinds)
      MoraSystemDelayWeights(th->system, argument,
                             e->average > 0 ? MoraHistoryTrial(th->system->history)->end : e->t,
                             by_node);
    if (e->average > 0) by_node[1] *= e->average;
    th->weight[k] = e->factor * (argument == MORA_NOW    ? e->by_value
                                 : argument == MORA_RATE ? e->by_rate
                                                         : gain * by_node[1]);
    same          = same && fabs(th->weight[k] - th->assembled[k]) <= 1e-10 * fabs(th->weight[k]);
  }
  return same;
}

PetscErrorCode MoraThetaJacobian(TS ts, PetscReal t, Vec X, Vec Xdot, PetscReal shift, Mat A, Mat P,
                                 void *context)
{
  MoraTheta     *th         = context;
  MoraForm       form       = th->system->form;
  const PetscInt narguments = form->narguments;
  Evaluation     plan[2];
  PetscReal      gain;

  PetscFunctionBegin;
  (void)shift, (void)P;
  PetscCall(Plan(ts, th, t, X, Xdot, plan, &gain));
  PetscCall(MoraNewtonRenewDifferences(A, th->A));
  const bool same = Weigh(th, plan, gain), apart = !MoraSystemOverlaps(th->system, ts->time_step);
  const bool keep_sparse = same && apart && form->fixed_sparse;

  if (same && (apart ? form->fixed_matrix : form->linear && form->autonomous))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(keep_sparse ? MoraOperatorDropNonlocal(th->A) : MoraOperatorZero(th->A));
  for (PetscInt k = 0; k < 2 && plan[k].kinds; k++) {
    MoraState state;

    PetscCall(GetState(th, &plan[k], &state));
    PetscCall((keep_sparse ? MoraAssembleNonlocalJacobian : MoraAssembleJacobian)(
        th->system->assembler, plan[k].kinds, &state, th->weight + k * narguments, th->A));
  }
  PetscCall(PetscArraycpy(th->assembled, th->weight, 2 * narguments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *context)
{
  MoraTheta *th = context;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&th->A));
  PetscCall(VecDestroy(&th->end));
  PetscCall(VecDestroy(&th->slope));
  PetscCall(PetscFree2(th->weight, th->assembled));
  PetscCall(PetscFree(th));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(TS ts, MoraSystem system, bool single_solve)
{
  const PetscInt narguments = system->form->narguments;
  MoraTheta     *th;
  SNES           snes;
  Mat            P;

  PetscFunctionBegin;
  PetscCall(PetscNew(&th));
  th->system = system;
  PetscCall(MoraObjectOwn((PetscObject)ts, MoraThetaKey, th, Destroy));
  PetscCall(PetscCalloc2(2 * narguments, &th->weight, 2 * narguments, &th->assembled));
  PetscCall(DMCreateGlobalVector(system->space->dm, &th->end));
  PetscCall(VecDuplicate(th->end, &th->slope));
  PetscCall(MoraAssemblerCreateOperator(system->assembler, &th->A));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(MoraNewtonConfigure(snes, system->space, th->A,
                                MoraAssemblerIsMatrixFree(system->assembler), single_solve, &P));
  PetscCall(TSSetIFunction(ts, NULL, MoraThetaResidual, th));
  PetscCall(TSSetIJacobian(ts, th->A, P, MoraThetaJacobian, th));
  PetscCall(MoraThetaAllowDirectSteps(ts, th));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attach(TS ts, MoraSystem system)
{
  PetscBool adapts;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTBASIC, &adapts));
  const bool overlaps = MoraSystemOverlaps(system, adapts ? PETSC_MAX_REAL : ts->time_step);
  PetscCall(Connect(ts, system, overlaps ? system->form->linear : system->form->linear_now));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(TS ts, PetscReal start)
{
  MoraTheta *th;

  PetscFunctionBegin;
  PetscCall(MoraObjectGet((PetscObject)ts, MoraThetaKey, &th));
  MoraHistory     history = th->system->history;
  const MoraStep *last    = MoraHistoryStep(history, MoraHistoryCount(history) - 1);

  PetscCall(SetTrial(th, start, ts->ptime, last->value[last->n - 1], ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a step size at which a nonlocal condition is singular, the mesh's error keeps 1 - (K, z) off
   zero, and the step multiplies the solution by its inverse. Either sign alone can be harmless. */
static PetscErrorCode Inspect(TS ts, char reason[MORA_MESSAGE_SIZE])
{
  PetscReal  before, after;
  MoraTheta *th;
  KSP        ksp;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(ts->snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (MoraWoodburyMargin(pc) > 5e-3) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraObjectGet((PetscObject)ts, MoraThetaKey, &th));
  MoraHistory history = th->system->history;

  PetscCall(VecNorm(MoraHistoryStep(history, MoraHistoryCount(history) - 1)->value[0],
                    NORM_INFINITY, &before));
  PetscCall(VecNorm(ts->vec_sol, NORM_INFINITY, &after));
  if (before > 0 && after > 50 * before)
    MoraAppend(
        reason, MORA_MESSAGE_SIZE,
        "the nonlocal condition is singular for this step size, or nearly: |1 - (K, z)| is "
        "%.2g, and the step to t = %.10g has magnified the solution %.2g times; take smaller steps",
        MoraWoodburyMargin(pc), ts->ptime, after / before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rothe's scheme is backward Euler on the lagged form, with one linear solve in a step. What is
   still nonlinear in that form is so linearised about the old state, which keeps the order 1. */
static PetscErrorCode TSCreate_Rothe(TS ts)
{
  PetscErrorCode (*backward_euler)(TS);

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(TSList, TSBEULER, &backward_euler));
  PetscCall(backward_euler(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachRothe(TS ts, MoraSystem system)
{
  return Connect(ts, system, true);
}

static PetscInt Order(TS ts)
{
  PetscReal theta = 1;

  (void)TSThetaGetTheta(ts, &theta);
  return theta == 0.5 ? 2 : 1;
}

#define SHARED .remeshes = true, .order = Order, .finish = Finish, .inspect = Inspect
const MoraScheme MoraSchemeCN            = {.name = TSCN, .attach = Attach, SHARED};
const MoraScheme MoraSchemeTheta         = {.name = TSTHETA, .attach = Attach, SHARED};
const MoraScheme MoraSchemeBackwardEuler = {.name = TSBEULER, .attach = Attach, SHARED};
const MoraScheme MoraSchemeRothe         = {.name   = "rothe",
                                            .style  = MORA_GALERKIN_LAGGED,
                                            .create = TSCreate_Rothe,
                                            .attach = AttachRothe,
                                            SHARED};
