/* Differentiates the terms of a weak form by their local fields, at a steady state. */
#include "discrete/linearised/equation.h"
#include "form/nonlocal/shifts.h"

/* The value of each component, or null unless the state is constant. B-splines sum to 1, so it is
   constant if its coefficients are. */
static PetscErrorCode FindLevels(MoraLinearised e, MoraExpr *level[])
{
  MoraModel model   = e->system->form->model;
  bool      uniform = true;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&e->arena, model->ncomponents, level));
  for (PetscInt c = 0; c < model->ncomponents; c++) {
    PetscReal low, high;

    PetscCall(VecStrideMin(e->state, c, NULL, &low));
    PetscCall(VecStrideMax(e->state, c, NULL, &high));
    uniform     = uniform && high - low <= 1e-12 * fabs(high);
    (*level)[c] = MoraConstant(model->scope.pool, (low + high) / 2);
  }
  if (!uniform) *level = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the slope read a derivative that its side holds fixed, in an equation of high order? */
static bool IsHeld(MoraForm form, const MoraSlope *slope)
{
  for (const MoraTerm *t = form->term; form->order > 2 && t < form->term + form->nterms; t++)
    if (t->essential && t->side == slope->side && t->row == slope->column &&
        t->pinned == slope->trial[t->side / 2])
      return true;
  return false;
}

/* Is it a boundary term other than a Dirichlet condition on its own row, or its like? */
static bool Couples(MoraForm form, const MoraTerm *term, const MoraSlope *slope)
{
  if (slope->side == MORA_INTERIOR) return false;
  if (!slope->essential) return !IsHeld(form, slope);
  return slope->argument != MORA_NOW || slope->column != slope->row ||
         MoraSlopeOrder(slope) != term->pinned;
}

static PetscErrorCode AddSlopes(MoraLinearised e, const MoraTerm *term, const MoraExpr level[])
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&e->arena, term->f, MoraTestField, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr  field = fields.item[k];
    MoraSlope slope = {.value     = MoraExprPartial(term->f, field),
                       .side      = term->side,
                       .row       = term->row,
                       .column    = field->index,
                       .argument  = MoraFormArgumentOf(e->system->form, field),
                       .essential = term->essential};

    memcpy(slope.test, term->test, sizeof(slope.test));
    memcpy(slope.trial, field->order, sizeof(slope.trial));
    if (level) slope.value = MoraExprInsert(slope.value, level);
    if (MoraIsZero(slope.value)) continue;
    e->feeds_back = e->feeds_back || term->site || Couples(e->system->form, term, &slope);
    e->has_mass   = e->has_mass || term->site;
    if (term->site) continue;
    PetscCall(MoraArenaGrow(&e->arena, e->nslopes, &e->slope));
    e->slope[e->nslopes++] = slope;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraWaveNumbers FindWaveNumbers(MoraSpace space)
{
  MoraWaveNumbers numbers = {INFINITY, INFINITY, 0};

  if (!space->dim) return (MoraWaveNumbers){0};
  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++) {
    numbers.lowest =
        fmin(numbers.lowest, PETSC_PI / (axis->breaks[axis->nelements] - axis->breaks[0]));
    for (PetscInt e = 0; e < axis->nelements; e++) {
      const PetscReal sawtooth = PETSC_PI * axis->stride / MoraAxisWidth(axis, e);

      numbers.resolved = fmin(numbers.resolved, sawtooth / 2);
      numbers.highest  = fmax(numbers.highest, sawtooth * sqrt(space->dim));
    }
  }
  return numbers;
}

PetscErrorCode MoraLinearisedCreate(MoraSystem system, Vec state, MoraLinearised *equation)
{
  MoraForm  form  = system->form;
  MoraModel model = form->model;
  MoraExpr *level;

  PetscFunctionBegin;
  PetscCall(PetscNew(equation));
  MoraLinearised e = *equation;

  *e = (struct MoraLinearised_){.system      = system,
                                .state       = state,
                                .dim         = model->scope.dim,
                                .order       = form->order,
                                .ncomponents = model->nfields,
                                .nscalars    = model->ncomponents - model->nfields,
                                .waves       = FindWaveNumbers(system->layout.fields),
                                .source      = model->equation->source,
                                .coordinate  = model->scope.coordinates.name[MORA_X]};
  memcpy(e->lower, model->scope.lower, sizeof(e->lower));
  memcpy(e->upper, model->scope.upper, sizeof(e->upper));
  memcpy(e->periodic, model->periodic, sizeof(e->periodic));
  PetscCall(MoraArenaNew(&e->arena, e->ncomponents, &e->fixed));
  PetscCall(FindLevels(e, &level));
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    if (term->essential) e->fixed[term->row][term->side] = true;
    if (term->row < model->nfields) PetscCall(AddSlopes(e, term, level));
  }
  for (PetscInt k = 0; k < form->nnonlocal; k++)
    e->feeds_back = e->feeds_back || form->nonlocal[k].point;
  e->shifts_lead = MoraFormHasLeadingShift(form);
  e->coupled     = e->feeds_back || form->nnonlocal;
  PetscCall(MoraPoolCheck(model->scope.pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far a limit lies from coordinate d; NaN unless that is the same everywhere. */
static PetscReal Offset(MoraExpr limit, int d)
{
  MoraExpr offset = MoraExprFold(MoraExprAt(limit, d, MoraConstant(limit->pool, 0)));

  if (!MoraIsNumber(MoraExprDerivative(limit, d), 1) || offset->op != MORA_CONSTANT) return NAN;
  return offset->value;
}

/* Adds the slopes of a term by a nonlocal value, by which it has this derivative. */
static PetscErrorCode AddShiftedSlopes(MoraLinearised e, const MoraTerm *term,
                                       const MoraNonlocal *nonlocal, MoraExpr factor)
{
  MoraSlope   slope  = {.side = MORA_INTERIOR, .row = term->row};
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  for (int d = 0; d < e->dim; d++) {
    const PetscReal from = Offset(nonlocal->lower[d], d), to = Offset(nonlocal->upper[d], d);

    if (isnan(to - from)) PetscFunctionReturn(PETSC_SUCCESS);
    slope.shift[d]  = (from + to) / 2;
    slope.window[d] = to - from;
    if (from != to) factor = MoraScale(to - from, factor);
  }
  memcpy(slope.test, term->test, sizeof(slope.test));
  PetscCall(MoraExprCollect(&e->arena, nonlocal->integrand, MoraTestField, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr field = fields.item[k], weight = MoraExprPartial(nonlocal->integrand, field);

    /* Such a weight may be one half of a kernel that separates. */
    if (field->index >= e->ncomponents || (MoraExprStandIn(weight)->variables & MORA_SPACE))
      continue;
    slope.value    = MoraMul(factor, weight);
    slope.column   = field->index;
    slope.argument = MoraFormArgumentOf(e->system->form, field);
    memcpy(slope.trial, field->order, sizeof(slope.trial));
    PetscCall(MoraArenaGrow(&e->arena, e->nslopes, &e->slope));
    e->slope[e->nslopes++] = slope;
    e->shifted             = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearisedAddShifts(MoraLinearised e)
{
  MoraForm form = e->system->form;

  PetscFunctionBegin;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    if (term->row >= e->ncomponents || term->side != MORA_INTERIOR || term->site) continue;
    for (int j = 0; j < form->nnonlocal; j++) {
      MoraExpr factor = MoraExprPartial(term->f, MoraInput(term->f->pool, j, true));

      if (!MoraIsZero(factor) && !form->nonlocal[j].kernel)
        PetscCall(AddShiftedSlopes(e, term, &form->nonlocal[j], factor));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearisedDestroy(MoraLinearised *equation)
{
  PetscFunctionBegin;
  if (*equation) PetscCall(MoraArenaDestroy(&(*equation)->arena));
  PetscCall(PetscFree(*equation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraExpr MoraRobinCoefficient(MoraLinearised e, int side, int row)
{
  for (PetscInt argument = 0; argument < e->system->narguments; argument++) {
    MoraExpr diffusion = NULL, exchange = NULL;

    for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++) {
      if (s->argument != argument || s->row != row || s->column != row) continue;
      if (MoraSlopeDiffusionAxis(s) == side / 2) diffusion = s->value;
      if (s->side == side && !s->essential && !MoraSlopeOrder(s)) exchange = s->value;
    }
    if (!diffusion) continue;
    MoraExpr kappa = exchange ? MoraDiv(exchange, diffusion) : NULL;
    return kappa && !(kappa->traits & MORA_HAS_INPUT) ? kappa : NULL;
  }
  return NULL;
}

int MoraSlopeDiffusionAxis(const MoraSlope *slope)
{
  for (int d = 0; d < 3 && MoraSlopeOrder(slope) == 2; d++)
    if (slope->test[d] == 1 && slope->trial[d] == 1) return d;
  return -1;
}
