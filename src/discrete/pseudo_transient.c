/* Each equation with a term a u_xx gets the term -a u_t, which makes it parabolic whatever its sign
   and scale. Steps of backward Euler then grow until they are Newton's method on the steady
   problem. Their matrix is regular where the Jacobian is singular, and they pass a fold to another
   branch.

   TSPSEUDO sets its step by the norm of the residual. Here that norm rises for long, as during an
   ignition, and says little on a graded mesh. So the change of u sets the step. */
#include "discrete/pseudo_transient.h"
#include "discrete/newton.h"
#include "form/orders.h"

/* In units of the time L² that diffusion takes across the domain. The first step is so short that
   it only meets the constraints; a flow that needs shorter ones is blowing up. So is one whose
   steps have shrunk by more than any ignition asks. */
static const PetscReal FIRST_STEP = 1e-24, LAST_STEP = 1e2, COLLAPSE = 1e-12;
/* Of a step to the last. It grows warily once a step has been rejected. */
static const PetscReal LEAST_RATIO = 0.1, GREATEST_RATIO = 100, WARY_RATIO = 2;
/* A step aims to change u by this share of 1 + |u|. One that changes it much more may have left the
   flow for an unstable solution, and is rejected. */
static const PetscReal USUAL_CHANGE = 0.2, GREATEST_CHANGE = 0.6;
static const PetscReal STEP_TOLERANCE = 1e-4; /* relative; only the end of the flow matters */
enum { MOST_ITERATIONS = 8, MOST_STEPS = 300 };

typedef struct {
  MoraSystem system;
  SNES       snes;
  Mat        A;
  Vec        start, rate, F;
  PetscReal  dt, *weight;
} Flow;

static int OrderOfRow(MoraForm form, int row)
{
  int order = 0;

  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->row == row && term->side == MORA_INTERIOR)
      order = PetscMax(order,
                       term->test[0] + term->test[1] + term->test[2] + MoraExprSpaceOrder(term->f));
  return order;
}

/* The coefficient -a, from a flux -a u_x or from a term a u_xx in strong form. At order 2m it is
   that of the term with m derivatives on both sides, scaled so that the time keeps its unit. An odd
   order has none. */
static MoraExpr Inertia(MoraForm form, const MoraTerm *term, MoraExpr u)
{
  const MoraScope *scope = &form->model->scope;
  const int        order = form->order > 2 ? OrderOfRow(form, term->row) : 2;
  MoraExpr         sum   = MoraConstant(u->pool, 0);

  for (int d = 0; d < scope->dim && term->side == MORA_INTERIOR; d++) {
    const int m = term->test[d];

    if (order <= 2)
      sum = m ? MoraAdd(sum, MoraExprPartial(term->f, MoraFieldDerive(u, d, 1)))
              : MoraSub(sum, MoraExprPartial(term->f, MoraFieldDerive(u, d, 2)));
    else if (2 * m == order)
      sum = MoraAdd(sum, MoraScale(pow(PETSC_PI / (scope->upper[d] - scope->lower[d]), order - 2),
                                   MoraExprPartial(term->f, MoraFieldDerive(u, d, m))));
  }
  return sum;
}

/* The parabolic form borrows the integrals of the steady one. */
static PetscErrorCode BuildParabolic(MoraForm steady, MoraForm form)
{
  const MoraScope   *scope  = &form->model->scope;
  const MoraSnippet *source = form->model->equation->source;

  PetscFunctionBegin;
  form->nonlocal  = steady->nonlocal;
  form->nnonlocal = steady->nnonlocal;
  for (const MoraTerm *term = steady->term; term < steady->term + steady->nterms; term++) {
    MoraExpr u    = MoraField(scope->pool, scope->dim, term->row);
    MoraExpr rate = MoraMul(Inertia(steady, term, u), MoraFieldDerive(u, MORA_T, 1));

    PetscCall(MoraFormAddTerm(form, *term, source));
    PetscCall(MoraFormAddTerm(form, (MoraTerm){.f = rate, .side = MORA_INTERIOR, .row = term->row},
                              source));
  }
  PetscCall(MoraFormFinish(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetEvaluation(Flow *flow, Vec u, MoraEvaluation *at)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(flow->rate, -1, flow->start, u));
  PetscCall(VecScale(flow->rate, 1 / flow->dt));
  *at = (MoraEvaluation){
      .kinds = MORA_ALL_ROWS, .factor = 1, .u = u, .rate = flow->rate, .at_rest = true};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(SNES snes, Vec u, Vec F, void *context)
{
  Flow          *flow = context;
  MoraEvaluation at;

  PetscFunctionBegin;
  (void)snes;
  PetscCall(GetEvaluation(flow, u, &at));
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSystemAddResiduals(flow->system, 1, &at, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec u, Mat A, Mat P, void *context)
{
  Flow          *flow = context;
  MoraEvaluation at;

  PetscFunctionBegin;
  (void)snes, (void)P;
  for (PetscInt k = 0; k < flow->system->narguments; k++)
    flow->weight[k] = k == MORA_RATE ? 1 / flow->dt : 1;
  PetscCall(GetEvaluation(flow, u, &at));
  PetscCall(MoraOperatorZero(flow->A));
  PetscCall(MoraSystemAddJacobian(flow->system, &at, flow->weight, flow->A));
  PetscCall(MoraNewtonRenewDifferences(A, flow->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Flow *flow, Vec u)
{
  MoraSystem system = flow->system;
  Mat        P;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(system->narguments, &flow->weight));
  PetscCall(VecDuplicate(u, &flow->start));
  PetscCall(VecDuplicate(u, &flow->rate));
  PetscCall(VecDuplicate(u, &flow->F));
  PetscCall(MoraSystemCreateOperator(system, &flow->A));
  PetscCall(SNESCreate(system->layout.comm, &flow->snes));
  PetscCall(SNESSetOptionsPrefix(flow->snes, "pseudo_"));
  PetscCall(MoraNewtonConfigure(flow->snes, system, flow->A, false, &P));
  PetscCall(SNESSetTolerances(flow->snes, PETSC_DEFAULT, PETSC_DEFAULT, STEP_TOLERANCE,
                              MOST_ITERATIONS, PETSC_DEFAULT));
  PetscCall(SNESSetDivergenceTolerance(flow->snes, PETSC_MAX_REAL));
  PetscCall(SNESSetFunction(flow->snes, flow->F, Residual, flow));
  PetscCall(SNESSetJacobian(flow->snes, flow->A, P, Jacobian, flow));
  PetscCall(SNESSetFromOptions(flow->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `change` is infinite if Newton's method fails. */
static PetscErrorCode Step(Flow *flow, Vec u, PetscReal *change)
{
  SNESConvergedReason why;
  PetscReal           size;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, flow->start));
  PetscCall(VecNorm(u, NORM_INFINITY, &size));
  PetscCall(SNESSolve(flow->snes, NULL, u));
  PetscCall(SNESGetConvergedReason(flow->snes, &why));
  PetscCall(VecWAXPY(flow->rate, -1, flow->start, u));
  PetscCall(VecNorm(flow->rate, NORM_INFINITY, change));
  *change = why < 0 ? INFINITY : *change / (1 + size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(Flow *flow, Vec u, bool *settled)
{
  const MoraScope *scope = &flow->system->form->model->scope;
  PetscReal        unit  = 0, change;

  PetscFunctionBegin;
  PetscCall(SetUp(flow, u));
  for (int d = 0; d < scope->dim; d++)
    unit = fmax(unit, PetscSqr(scope->upper[d] - scope->lower[d]));
  flow->dt = FIRST_STEP * unit;
  PetscCall(Step(flow, u, &change));
  if (!isfinite(change)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscReal shortest = flow->dt, greatest_ratio = GREATEST_RATIO;

  for (int k = 0; k < MOST_STEPS && flow->dt >= shortest && !*settled; k++) {
    PetscCall(Step(flow, u, &change));
    if (change <= GREATEST_CHANGE) shortest = fmax(shortest, COLLAPSE * flow->dt);
    else {
      PetscCall(VecCopy(flow->start, u));
      greatest_ratio = WARY_RATIO;
    }
    flow->dt *= fmin(fmax(USUAL_CHANGE / change, LEAST_RATIO), greatest_ratio);
    *settled = flow->dt > LAST_STEP * unit;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPseudoTransientSettle(MoraSystem system, PetscInt quadrature, Vec u,
                                         bool *settled)
{
  MoraForm form = NULL;
  Flow     flow = {0};

  PetscFunctionBegin;
  *settled            = false;
  PetscErrorCode code = MoraFormBegin(system->form->model, &form);
  if (!code) code = BuildParabolic(system->form, form);
  if (!code && (form->kinds & MORA_EVOLUTION)) {
    code = MoraSystemCreate(form, system->layout.fields, quadrature, NULL, &flow.system);
    if (!code) code = Follow(&flow, u, settled);
  }
  PetscCall(SNESDestroy(&flow.snes));
  PetscCall(MatDestroy(&flow.A));
  PetscCall(VecDestroy(&flow.start));
  PetscCall(VecDestroy(&flow.rate));
  PetscCall(VecDestroy(&flow.F));
  PetscCall(PetscFree(flow.weight));
  PetscCall(MoraSystemDestroy(&flow.system));
  PetscCall(MoraFormDestroy(&form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
