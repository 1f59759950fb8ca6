/* The theta methods: cn, theta, beuler and rothe.

   With S = (U1 - U0)/dt, the rows that evolve solve
     θ F(t1, U1, S) + (1 - θ) F(t0, U0, S) = 0    in the endpoint form (cn), or
     F(t0 + θ dt, U0 + θ dt S, S) = 0             in the one-leg form (theta, beuler).
   The constraints hold at t1 in both, so that boundary values never oscillate. A delay shorter than
   the step reads the line from U0 to U1. The one-leg form averages a delayed value over both ends
   of the step, as it does U; read at one time, a delayed u_xx would make it unstable.

   Rothe's scheme is backward Euler on the lagged form, with one linear solve in a step. What is
   still nonlinear in that form is so linearised about the old state, which keeps the order 1.

   Integrals over the past read the lines exactly. For a Caputo derivative, that makes backward
   Euler the L1 scheme, and l1 is another name for it. */
#include "algebra/combine.h"
#include "algebra/woodbury.h"
#include "base/text.h"
#include "discrete/newton.h"
#include "time/scheme.h"

typedef struct {
  PetscReal theta;
  PetscBool endpoint, extrapolate;
  /* A linear equation without t is the same in both forms, and the one-leg form is cheaper. */
  bool        forms_agree;
  MoraTableau one_leg;
  /* The equation of this step: the sum of these terms equals `known`, or 0. */
  PetscInt        nterms;
  MoraTableauTerm term[MORA_MAX_EVALUATIONS];
  Mat             A;
  PetscReal      *weight, *assembled; /* by term and argument: for this step, and those in A */
  Vec             end, rate;          /* U1 and S */
  Vec             middle, known;      /* made at the first need */
} Theta;

static void SetTrial(MoraStepper s, Vec start, Vec end)
{
  MoraHistorySetTrial(s->system->history, &(MoraStep){s->t, s->t + s->dt, 2, {0, 1}, {start, end}});
}

static const MoraStep *LastStep(MoraStepper s)
{
  return MoraHistoryStep(s->system->history, MoraHistoryCount(s->system->history) - 1);
}

/* The terms of the equation if the step ends at `end`. The first term has the rate, which a second
   may share. */
static PetscErrorCode GetEvaluations(MoraStepper s, Vec end, MoraEvaluation at[])
{
  Theta    *th     = s->data;
  const Vec ends[] = {s->u, end};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < th->nterms; k++) {
    const MoraTableauTerm *term    = &th->term[k];
    const bool             between = term->time != 0 && term->time != 1;

    at[k] = (MoraEvaluation){.kinds  = term->kinds,
                             .factor = term->factor,
                             .t      = s->t + term->time * s->dt,
                             .u      = ends[term->time != 0],
                             .blend  = between ? term->time : 0};
    if (end == s->u) continue;
    if (term->rate[1] != 0) at[k].rate = th->rate;
    if (!between) continue;
    if (!th->middle) PetscCall(VecDuplicate(end, &th->middle));
    PetscCall(MoraCombine(2, term->value, ends, th->middle));
    at[k].u = th->middle;
  }
  const PetscReal shift = th->term->rate[1] / s->dt;

  if (end != s->u) PetscCall(MoraCombine(2, (PetscReal[]){-shift, shift}, ends, th->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(SNES snes, Vec end, Vec F, void *stepper)
{
  MoraStepper    s = stepper;
  MoraEvaluation at[MORA_MAX_EVALUATIONS];

  PetscFunctionBegin;
  (void)snes;
  SetTrial(s, s->u, end);
  PetscCall(GetEvaluations(s, end, at));
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSystemAddResiduals(s->system, ((Theta *)s->data)->nterms, at, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the derivative of each argument of each term by U1; only the first `count` have one. The
   weights are the `same` if A has them, but for the rounding of times. */
static PetscErrorCode Weigh(MoraStepper s, PetscInt count, bool *same)
{
  Theta         *th = s->data;
  const PetscInt n = s->system->narguments, all = MORA_MAX_EVALUATIONS * n;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(th->weight, all));
  for (PetscInt k = 0; k < th->nterms; k++) {
    const MoraTableauTerm *term   = &th->term[k];
    PetscReal             *weight = th->weight + (size_t)k * n, by_node[MORA_MAX_NODES];

    weight[MORA_NOW]  = term->factor * term->value[1];
    weight[MORA_RATE] = term->factor * term->rate[1] / s->dt;
    for (PetscInt j = MORA_FIRST_PAST; j < count; j++) {
      PetscCall(MoraSystemGetTrialWeights(s->system, j, s->t + s->dt, by_node));
      weight[j] = weight[MORA_NOW] * by_node[1];
    }
  }
  *same = true;
  for (PetscInt k = 0; k < all; k++)
    if (fabs(th->weight[k] - th->assembled[k]) > 1e-10 * fabs(th->weight[k])) *same = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What has not changed is left alone, and so keeps its factorisation. */
static PetscErrorCode Jacobian(SNES snes, Vec end, Mat A, Mat P, void *stepper)
{
  MoraStepper    s      = stepper;
  Theta         *th     = s->data;
  MoraSystem     system = s->system;
  MoraEvaluation at[MORA_MAX_EVALUATIONS];
  PetscInt       count;
  bool           same = false;

  PetscFunctionBegin;
  (void)snes, (void)P;
  SetTrial(s, s->u, end);
  PetscCall(MoraNewtonRenewDifferences(A, th->A));
  PetscCall(MoraSystemCountImplicit(system, s->t, s->dt, &count));
  PetscCall(Weigh(s, count, &same));
  if (same && MoraSystemHasFixedJacobians(system, count)) PetscFunctionReturn(PETSC_SUCCESS);
  const bool keep_sparse = same && count == MORA_FIRST_PAST && system->is.fixed_sparse;

  PetscCall(GetEvaluations(s, end, at));
  PetscCall(keep_sparse ? MoraOperatorDropNonlocal(th->A) : MoraOperatorZero(th->A));
  for (PetscInt k = 0; k < th->nterms; k++)
    PetscCall((keep_sparse ? MoraSystemAddNonlocalJacobian : MoraSystemAddJacobian)(
        system, &at[k], th->weight + (size_t)k * system->narguments, th->A));
  PetscCall(PetscArraycpy(th->assembled, th->weight, MORA_MAX_EVALUATIONS * system->narguments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void UseTerms(Theta *th, const MoraTableau *tableau)
{
  th->nterms = tableau->nterms;
  for (PetscInt k = 0; k < th->nterms; k++) th->term[k] = tableau->term[k];
}

/* One Newton step from U0, in place. With S = 0 there, it takes a third of the passes over memory
   that SNESSolve would. */
static PetscErrorCode SolveDirectly(MoraStepper s)
{
  Theta *th = s->data;
  Vec    F = th->rate, update = th->end;
  bool   solved;

  PetscFunctionBegin;
  UseTerms(th, th->forms_agree ? &th->one_leg : &s->tableau);
  PetscCall(Residual(s->snes, s->u, F, s));
  PetscCall(Jacobian(s->snes, s->u, th->A, NULL, s));
  PetscCall(MoraStepperSolveLinear(s, F, update, &solved));
  if (solved) PetscCall(MoraCombine(2, (PetscReal[]){1, -1}, (Vec[]){s->u, update}, s->u));
  s->end = s->u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a constant mass matrix, the term at t0 can hand its rate to the term at t1. What is left of
   it is known, and is evaluated once for all iterations. */
static PetscErrorCode MoveStartToRight(MoraStepper s)
{
  Theta                 *th    = s->data;
  const MoraTableauTerm *start = &th->term[--th->nterms];

  PetscFunctionBegin;
  for (int j = 0; j < 2; j++) th->term->rate[j] += start->factor * start->rate[j];
  if (!th->known) PetscCall(VecDuplicate(s->u, &th->known));
  SetTrial(s, s->u, s->u);
  PetscCall(VecZeroEntries(th->known));
  PetscCall(
      MoraSystemAddResidual(s->system, start->kinds, s->t, s->u, NULL, -start->factor, th->known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U0, or on request the line of the last step carried on. */
static PetscErrorCode Predict(MoraStepper s)
{
  Theta          *th   = s->data;
  const MoraStep *last = LastStep(s);

  PetscFunctionBegin;
  if (!th->extrapolate || last->n == 1) PetscFunctionReturn(VecCopy(s->u, th->end));
  const PetscReal ratio = s->dt / (last->end - last->start);

  PetscCall(
      MoraCombine(2, (PetscReal[]){1 + ratio, -ratio}, (Vec[]){s->u, last->value[0]}, th->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(MoraStepper s)
{
  Theta *th = s->data;
  bool   bypass;

  PetscFunctionBegin;
  MoraRequire(th->theta >= 0.5,
              "-ts_theta_theta below 0.5 is unstable for stiff equations; use 0.5 to 1");
  PetscCall(MoraStepperMayBypassSNES(s, th->A, &bypass));
  if (bypass && !th->extrapolate) PetscFunctionReturn(SolveDirectly(s));
  UseTerms(th, &s->tableau);
  const bool splits = th->term[th->nterms - 1].time == 0 && s->system->is.constant_mass;

  if (splits) PetscCall(MoveStartToRight(s));
  PetscCall(Predict(s));
  PetscCall(SNESSolve(s->snes, splits ? th->known : NULL, th->end));
  s->end = th->end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second divided difference through the last step and this one, as in PETSc's TSTHETA. */
static PetscErrorCode Estimate(MoraStepper s, Vec *other, PetscInt *order)
{
  const MoraStep *last = LastStep(s);

  PetscFunctionBegin;
  if (last->n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal before = (last->end - last->start) / s->dt, both = 1 + before;

  *other = ((Theta *)s->data)->rate;
  *order = 2;
  PetscCall(MoraCombine(3, (PetscReal[]){1 + 1 / both, -1 / before, 1 / (both * before)},
                        (Vec[]){s->end, s->u, last->value[0]}, *other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U0 may have been overwritten, but the history has it. */
static PetscErrorCode Accept(MoraStepper s, PetscReal *next_dt)
{
  const MoraStep *last = LastStep(s);

  PetscFunctionBegin;
  (void)next_dt;
  SetTrial(s, last->value[last->n - 1], s->end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a step size at which a nonlocal condition is singular, the mesh's error keeps 1 - (K, z) off
   zero, and the step multiplies the solution by its inverse. Either sign alone can be harmless. */
static const PetscReal SMALL_MARGIN = 5e-3, LARGE_GROWTH = 50;

static PetscErrorCode Inspect(MoraStepper s, char reason[MORA_MESSAGE_SIZE])
{
  PetscReal before, after;
  KSP       ksp;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(s->snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (MoraWoodburyMargin(pc) > SMALL_MARGIN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(LastStep(s)->value[0], NORM_INFINITY, &before));
  PetscCall(VecNorm(s->u, NORM_INFINITY, &after));
  if (before > 0 && after > LARGE_GROWTH * before)
    MoraAppend(
        reason, MORA_MESSAGE_SIZE,
        "the nonlocal condition is singular for this step size, or nearly: |1 - (K, z)| is "
        "%.2g, and the step to t = %.10g has magnified the solution %.2g times; take smaller steps",
        MoraWoodburyMargin(pc), s->system->start + LastStep(s)->end, after / before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal DefaultTheta(const MoraScheme *scheme)
{
  return scheme == &MoraSchemeCN || scheme == &MoraSchemeTheta ? 0.5 : 1;
}

static void SetTableau(MoraStepper s)
{
  Theta *th = s->data;

  MoraTableauSetTheta(th->theta, th->endpoint, &s->tableau);
  MoraTableauSetTheta(th->theta, false, &th->one_leg);
}

static PetscErrorCode SetUp(MoraStepper s)
{
  Theta     *th = s->data;
  const bool usual =
      th->theta == DefaultTheta(s->scheme) && (bool)th->endpoint == (s->scheme == &MoraSchemeCN);

  PetscFunctionBegin;
  MoraRequire(usual || s->scheme == &MoraSchemeTheta,
              "-ts_type %s fixes -ts_theta_theta and -ts_theta_endpoint; to choose them, use "
              "-ts_type theta",
              s->scheme->name);
  SetTableau(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(MoraStepper s, MoraOptionItems PetscOptionsObject)
{
  Theta *th = s->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Theta method options");
  PetscCall(PetscOptionsReal("-ts_theta_theta", "Weight of the end of a step, from 0.5 to 1",
                             "TSThetaSetTheta", th->theta, &th->theta, NULL));
  PetscCall(PetscOptionsBool("-ts_theta_endpoint", "Average F over both ends, and not U",
                             "TSThetaSetEndpoint", th->endpoint, &th->endpoint, NULL));
  PetscCall(PetscOptionsBool("-ts_theta_initial_guess_extrapolate",
                             "Start Newton's method on the line of the last step", NULL,
                             th->extrapolate, &th->extrapolate, NULL));
  PetscOptionsHeadEnd();
  SetTableau(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(MoraStepper s, PetscViewer ascii)
{
  const Theta *th = s->data;

  PetscFunctionBegin;
  if (s->scheme != &MoraSchemeTheta) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(ascii, "  Theta=%g\n", th->theta));
  PetscCall(PetscViewerASCIIPrintf(ascii, "  Extrapolation=%s\n", th->extrapolate ? "yes" : "no"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These four stand behind PETSc's TSThetaGetTheta and its kin. */
static PetscErrorCode GetTheta(TS ts, PetscReal *theta)
{
  *theta = ((Theta *)MoraTSGetStepper(ts)->data)->theta;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetTheta(TS ts, PetscReal theta)
{
  ((Theta *)MoraTSGetStepper(ts)->data)->theta = theta;
  SetTableau(MoraTSGetStepper(ts));
  return PETSC_SUCCESS;
}

static PetscErrorCode GetEndpoint(TS ts, PetscBool *endpoint)
{
  *endpoint = ((Theta *)MoraTSGetStepper(ts)->data)->endpoint;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetEndpoint(TS ts, PetscBool endpoint)
{
  ((Theta *)MoraTSGetStepper(ts)->data)->endpoint = endpoint;
  SetTableau(MoraTSGetStepper(ts));
  return PETSC_SUCCESS;
}

static PetscErrorCode OfferMethods(TS ts, bool on)
{
  PetscObject object = (PetscObject)ts;

  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction(object, "TSThetaGetTheta_C", on ? GetTheta : NULL));
  PetscCall(PetscObjectComposeFunction(object, "TSThetaSetTheta_C", on ? SetTheta : NULL));
  PetscCall(PetscObjectComposeFunction(object, "TSThetaGetEndpoint_C", on ? GetEndpoint : NULL));
  PetscCall(PetscObjectComposeFunction(object, "TSThetaSetEndpoint_C", on ? SetEndpoint : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is one linear solve enough for every step? A delay inside the step makes the past an unknown. */
static PetscErrorCode IsLinear(MoraStepper s, bool *linear)
{
  TSAdapt   adapt;
  PetscBool adapts;
  PetscReal longest;

  PetscFunctionBegin;
  PetscCall(TSGetAdapt(s->ts, &adapt));
  PetscCall(PetscObjectTypeCompare((PetscObject)adapt, TSADAPTBASIC, &adapts));
  PetscCall(TSGetTimeStep(s->ts, &longest));
  if (adapts) longest = PETSC_MAX_REAL;
  const bool overlaps = s->system->shortest_delay < longest * (1 - 1e-12);

  *linear = overlaps ? s->system->is.linear : s->system->is.linear_now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MoraStepper s, PetscInt stages)
{
  MoraSystem     system       = s->system;
  const PetscInt all          = MORA_MAX_EVALUATIONS * system->narguments;
  bool           single_solve = s->scheme == &MoraSchemeRothe;
  Theta         *th;
  Mat            P;

  PetscFunctionBegin;
  (void)stages;
  PetscCall(PetscNew(&th));
  s->data         = th;
  th->theta       = DefaultTheta(s->scheme);
  th->endpoint    = s->scheme == &MoraSchemeCN ? PETSC_TRUE : PETSC_FALSE;
  th->forms_agree = system->is.linear && MoraSystemEvolvesWithoutTime(system);
  PetscCall(OfferMethods(s->ts, true));
  PetscCall(PetscCalloc2(all, &th->weight, all, &th->assembled));
  PetscCall(MoraLayoutCreateVector(&system->layout, &th->end));
  PetscCall(VecDuplicate(th->end, &th->rate));
  PetscCall(MoraSystemCreateOperator(system, &th->A));
  if (!single_solve) PetscCall(IsLinear(s, &single_solve));
  PetscCall(MoraNewtonConfigure(s->snes, system, th->A, single_solve, &P));
  PetscCall(SNESSetFunction(s->snes, NULL, Residual, s));
  PetscCall(SNESSetJacobian(s->snes, th->A, P, Jacobian, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(MoraStepper s)
{
  Theta     *th        = s->data;
  Vec *const vectors[] = {&th->end, &th->rate, &th->middle, &th->known};

  PetscFunctionBegin;
  PetscCall(OfferMethods(s->ts, false));
  for (PetscInt k = 0; k < MORA_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  PetscCall(MatDestroy(&th->A));
  PetscCall(PetscFree2(th->weight, th->assembled));
  PetscCall(PetscFree(s->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define THETA_METHOD                                                                               \
  .remeshes = true, .create = Create, .destroy = Destroy, .set_from_options = SetFromOptions,      \
  .set_up = SetUp, .view = View, .attempt = Attempt, .estimate = Estimate, .accept = Accept,       \
  .inspect = Inspect

const MoraScheme MoraSchemeCN            = {.name = TSCN, THETA_METHOD};
const MoraScheme MoraSchemeTheta         = {.name = TSTHETA, THETA_METHOD};
const MoraScheme MoraSchemeBackwardEuler = {.name = TSBEULER, THETA_METHOD};
const MoraScheme MoraSchemeL1            = {.name = "l1", THETA_METHOD};
const MoraScheme MoraSchemeRothe = {.name = "rothe", .style = MORA_GALERKIN_LAGGED, THETA_METHOD};
