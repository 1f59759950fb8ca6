/* Stabilisation of the Galerkin form against a flow.

   Take u_t + a u_x = ε u_xx with u_x = G at the inflow. The flow brings in the energy a u²/2, and
   the weak form holds the condition only with the weight ε. A mode that lives on the first elements
   then grows at a rate of the order a/h, unless Re ε is of the order a h.

   The cure is the term a m φ (G - u_x), where m is the mass of the end. Since m is the reciprocal
   of the end's entry in the inverse mass matrix, this puts G in the place of u_x in the rate of the
   end value, as the upwind flux does for a condition on the value.

   An imaginary ε, as in Schrödinger's equation, also traps short waves at the end. The penalty
   |Im ε| m φ_x (u_x - G) damps them at a rate that rises as 1/h², and so outruns their growth. */
#include "form/stabilisation.h"
#include "form/checks/sample_points.h"
#include "form/conditions/boundary.h"
#include "form/orders.h"

/* The condition is left alone where ε exceeds a m this many times. The spectra of splines of degree
   1 to 7 have no growing mode from there on, on uniform and on graded meshes. */
static const PetscReal ENOUGH_DIFFUSION = 3;

typedef struct {
  MoraForm     form;
  MoraClosure  closure;
  PetscReal   *end_mass; /* by side */
  MoraExternal reader[MORA_NUM_SIDES];
} Inflow;

static MoraExpr Field(MoraModel model, PetscInt c, int variable, int order)
{
  return MoraFieldDerive(MoraField(model->scope.pool, model->scope.dim, (int)c), variable, order);
}

static PetscErrorCode ReadEndMass(void *mass, PetscInt n, const PetscReal *const arguments[],
                                  PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  (void)arguments, (void)wrt;
  for (PetscInt i = 0; i < n; i++) values[i] = nwrt ? 0 : *(const PetscReal *)mass;
  return PETSC_SUCCESS;
}

static bool IsSlope(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) == 1;
}

static bool IsRateOfDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->order[MORA_T] && MoraFieldOrder(e);
}

/* The coefficient of a field on a side, with the slopes that are given there. */
static MoraExpr Coefficient(const Inflow *in, int side, MoraExpr residual, MoraExpr field)
{
  MoraModel model       = in->form->model;
  MoraExpr  coefficient = MoraExprPartial(residual, field);

  for (PetscInt k = 0; k < model->nfields && MoraHasField(coefficient); k++)
    if (in->closure.natural[side][k][1])
      coefficient = MoraExprReplace(coefficient, Field(model, k, side / 2, 1),
                                    in->closure.natural[side][k][1]);
  return coefficient;
}

/* How one row acts on component c at a side, over the coefficient of its rate. */
typedef struct {
  MoraExpr speed;      /* inwards */
  MoraExpr diffusion;  /* by its own second derivative */
  MoraExpr dispersion; /* by those of the others */
  MoraExpr loss;       /* the conditions take out the energy loss * u², as Danckwerts's does */
} Balance;

static Balance Weigh(const Inflow *in, int side, MoraExpr residual, PetscInt c, MoraExpr mass)
{
  MoraModel       model  = in->form->model;
  const int       d      = side / 2;
  const PetscReal inward = side % 2 ? -1 : 1;
  MoraExpr        zero   = MoraConstant(mass->pool, 0);
  MoraExpr        flow   = Coefficient(in, side, residual, Field(model, c, d, 1));
  Balance         b      = {MoraScale(inward, MoraDiv(flow, mass)), zero, zero, zero};

  for (PetscInt k = 0; k < model->nfields && !MoraIsZero(flow); k++) {
    MoraExpr slope = in->closure.natural[side][k][1];
    MoraExpr eps   = MoraNeg(MoraDiv(Coefficient(in, side, residual, Field(model, k, d, 2)), mass));

    if (k == c) b.diffusion = eps;
    else b.dispersion = MoraAdd(b.dispersion, MoraCall(MORA_ABS, eps));
    if (!slope) continue;
    MoraExpr grip = MoraScale(inward, MoraExprPartial(slope, Field(model, c, d, 0)));

    b.loss = MoraAdd(b.loss, MoraMul(eps, grip));
  }
  return b;
}

/* Are the coefficients finite on the side? They are not on an axis, where nothing flows in. */
static PetscErrorCode IsRegular(MoraModel model, int side, const Balance *b, bool *regular)
{
  MoraExpr         sum = MoraAdd(MoraAdd(b->speed, b->diffusion), MoraAdd(b->dispersion, b->loss));
  MoraSamplePoints points;
  PetscReal        values[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  MoraSamplePointsPlace(model, side, 0, model->end, MORA_SAMPLE_MARGIN, &points);
  PetscCall(MoraSamplePointsEvaluate(&points, MoraExprStandIn(sum), values));
  *regular = isfinite(MoraLargest(MORA_SAMPLE_POINTS, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HoldSlope(Inflow *in, int side, int row, MoraExpr residual, PetscInt c)
{
  MoraModel          model  = in->form->model;
  const MoraSnippet *source = model->equation[in->closure.equation[row]].source;
  const int          d      = side / 2;
  MoraExpr           mass   = MoraExprPartial(residual, Field(model, c, MORA_T, 1));
  bool               regular;

  PetscFunctionBegin;
  if (MoraIsZero(mass) || MoraExprFind(mass, MoraTestDerivative, NULL))
    PetscFunctionReturn(PETSC_SUCCESS);
  const Balance b    = Weigh(in, side, residual, c, mass);
  MoraExpr      zero = MoraConstant(mass->pool, 0), x = MoraVariable(mass->pool, d);
  MoraExpr      gains = MoraLess(MoraApply(MORA_MAX, MoraScale(2, b.loss), zero, NULL), b.speed);

  if (MoraIsZero(gains) || MoraExprFind(gains, MoraTestDerivative, NULL))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsRegular(model, side, &b, &regular));
  if (!regular) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr m       = MoraCallExternal(&in->reader[side], &x);
  MoraExpr deficit = MoraSub(MoraMul(b.speed, m), MoraScale(1 / ENOUGH_DIFFUSION, b.diffusion));
  MoraExpr needed  = MoraMul(gains, MoraLess(zero, deficit));
  MoraExpr miss    = MoraMul(mass, MoraSub(Field(model, c, d, 1), in->closure.natural[side][c][1]));
  MoraTerm lift = {.side = side, .row = row}, penalty = lift;

  miss            = MoraMul(MoraClosureWeight(model, &in->closure, row), miss);
  lift.f          = MoraMul(MoraMul(needed, MoraScale(side % 2 ? 1 : -1, deficit)), miss);
  penalty.f       = MoraMul(MoraMul(needed, MoraMul(b.dispersion, m)), miss);
  penalty.test[d] = 1;
  PetscCall(MoraFormAddTerm(in->form, lift, source));
  PetscCall(MoraFormAddTerm(in->form, penalty, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A term like u_xxt or u_xxxx puts the slope into the energy, which then bounds the end value. */
static PetscErrorCode HoldSlopesOfRow(Inflow *in, int row)
{
  MoraModel model    = in->form->model;
  MoraExpr  residual = MoraExprExpand(model->equation[in->closure.equation[row]].residual);

  PetscFunctionBegin;
  if (MoraExprFind(residual, IsRateOfDerivative, NULL) || MoraExprSpaceOrder(residual) > 2)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2 * model->scope.dim; side++)
    for (PetscInt c = 0; c < model->nfields; c++)
      if (in->closure.natural[side][c][1] && !in->closure.essential[side][row]->residual)
        PetscCall(HoldSlope(in, side, row, residual, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasSlope(PetscInt n, const MoraEquation equation[])
{
  for (PetscInt k = 0; k < n; k++)
    if (MoraExprFind(MoraExprExpand(equation[k].residual), IsSlope, NULL)) return true;
  return false;
}

static bool HasConditionOnSlope(MoraModel model)
{
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (MoraExprFind(MoraExprExpand(model->condition[k].residual), MoraTestDerivative, NULL))
      return true;
  return false;
}

PetscErrorCode MoraFormHoldInflowSlopes(MoraForm form, PetscReal *end_mass[])
{
  MoraModel      model  = form->model;
  const PetscInt before = form->nterms;
  Inflow        *in;

  PetscFunctionBegin;
  *end_mass = NULL;
  if (!HasConditionOnSlope(model) || !HasSlope(model->ncomponents, model->equation))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&form->arena, 1, &in));
  PetscCall(MoraArenaNew(&form->arena, MORA_NUM_SIDES, &in->end_mass));
  PetscCall(MoraClosureFind(model, &form->arena, &in->closure));
  in->form = form;
  for (int side = 0; side < MORA_NUM_SIDES; side++)
    in->reader[side] =
        (MoraExternal){.narguments = 1, .evaluate = ReadEndMass, .context = &in->end_mass[side]};
  for (int row = 0; row < model->nfields; row++) PetscCall(HoldSlopesOfRow(in, row));
  if (form->nterms == before) PetscFunctionReturn(PETSC_SUCCESS);
  *end_mass = in->end_mass;
  PetscCall(MoraFormFinish(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in one row of the system. False if it has another derivative than its own rate and the
   slopes, or if their coefficients are not known. */
static bool FindTransportRow(MoraModel model, MoraExpr residual, PetscInt row, MoraTransport *t)
{
  const PetscInt n    = model->nfields;
  MoraExpr       rate = Field(model, row, MORA_T, 1), zero = MoraConstant(rate->pool, 0);
  MoraExpr       mass = MoraExprPartial(residual, rate);
  MoraExpr       rest = MoraExprReplace(residual, rate, zero);

  for (PetscInt c = 0; c < n; c++) t->B[c * n + row] = zero;
  t->residual[row] = rate;
  if (MoraIsZero(mass) || MoraHasField(mass)) return t->diffuses[row];
  t->mass[row]     = mass;
  t->residual[row] = MoraDiv(residual, mass);
  if (t->diffuses[row]) return true;
  for (PetscInt c = 0; c < n; c++) {
    MoraExpr slope = Field(model, c, MORA_X, 1);

    if (!t->diffuses[c]) t->B[c * n + row] = MoraDiv(MoraExprPartial(residual, slope), mass);
    if (MoraHasField(t->B[c * n + row])) return false;
    rest = MoraExprReplace(rest, slope, zero);
  }
  return !MoraExprFind(rest, MoraTestDerivative, NULL);
}

PetscErrorCode MoraTransportFind(MoraModel model, MoraArena *arena, MoraTransport *transport)
{
  const PetscInt n = model->nfields;
  MoraTransport  t;
  MoraClosure    closure;

  PetscFunctionBegin;
  *transport = (MoraTransport){0};
  if (model->scope.dim != 1 || !HasSlope(n, model->equation)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraClosurePair(model, arena, &closure));
  PetscCall(MoraArenaNew(arena, n, &t.diffuses));
  for (PetscInt c = 0; c < n; c++) t.diffuses[c] = closure.order[c][MORA_X] > 1;
  PetscCall(MoraArenaNew(arena, n, &t.mass));
  PetscCall(MoraArenaNew(arena, n, &t.residual));
  PetscCall(MoraArenaNew(arena, n * n, &t.B));
  for (PetscInt row = 0; row < n; row++)
    if (!FindTransportRow(model, MoraExprExpand(model->equation[closure.equation[row]].residual),
                          row, &t))
      PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < n * n; k++)
    if (!MoraIsZero(t.B[k])) *transport = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A condition in the place of a row loses a part of a jump as wide as an element. A system of first
   order has the upwind flux already; this gives it to an equation that stands alone in B. */
static void WeakenCondition(MoraForm form, const MoraTransport *t, MoraTerm *term)
{
  const PetscInt n = form->model->nfields, row = term->row;
  MoraExpr       speed = t->B[row * n + row], zero = MoraConstant(speed->pool, 0);
  MoraExpr inflow = MoraApply(MORA_MAX, MoraScale(term->side % 2 ? -1 : 1, speed), zero, NULL);

  for (PetscInt c = 0; c < n; c++)
    if (MoraIsZero(t->B[c * n + row]) == (c == row)) return;
  if (!MoraIsNumber(MoraExprPartial(term->f, Field(form->model, row, MORA_X, 0)), 1)) return;
  term->f         = MoraMul(MoraMul(t->mass[row], inflow), term->f);
  term->essential = false;
}

/* Upwinding takes τ λ u²/2 from the mass at an inflow, which on a fine mesh makes the mass matrix
   indefinite. So τ fades to 0 at the ends, over so many times τ λ. */
static const PetscReal FADING_LENGTH = 20;

static MoraExpr Fade(MoraModel model, const MoraTransport *t, PetscReal tau)
{
  const PetscInt n     = model->nfields;
  MoraExpr       x     = MoraVariable(model->scope.pool, MORA_X);
  MoraExpr       faded = MoraConstant(x->pool, tau), squares = MoraConstant(x->pool, 0);

  if (model->periodic[MORA_X]) return faded;
  for (PetscInt k = 0; k < n * n; k++) /* the trace of B² is the sum of the squared speeds */
    squares = MoraAdd(squares, MoraMul(t->B[k], t->B[k % n * n + k / n]));
  MoraExpr length =
      MoraScale(FADING_LENGTH * tau, MoraCall(MORA_SQRT, MoraCall(MORA_ABS, squares)));

  for (int side = 0; side < 2; side++) {
    MoraExpr away = MoraScale(side ? -1 : 1, MoraSub(x, MoraSidePosition(&model->scope, side)));

    faded = MoraMul(faded, MoraDiv(away, MoraAdd(away, length)));
  }
  return faded;
}

PetscErrorCode MoraFormAddStreamlineUpwind(MoraForm form, PetscReal tau)
{
  MoraModel      model = form->model;
  const PetscInt n     = model->nfields;
  MoraTransport  t;

  PetscFunctionBegin;
  PetscCall(MoraTransportFind(model, &form->arena, &t));
  PetscCheck(t.B, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The system is not one of transport");
  for (MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->essential) WeakenCondition(form, &t, term);
  for (int row = 0; row < n; row++) {
    MoraTerm term = {MoraConstant(model->scope.pool, 0), MORA_INTERIOR, row, .test = {1}};

    if (t.diffuses[row]) continue;
    for (PetscInt c = 0; c < n; c++)
      term.f = MoraAdd(term.f, MoraMul(t.B[c * n + row], t.residual[c]));
    term.f = MoraMul(MoraMul(Fade(model, &t, tau), t.mass[row]), term.f);
    PetscCall(MoraFormAddTerm(form, term, model->equation->source));
  }
  PetscCall(MoraFormFinish(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}
