/* The Galerkin form of a system of equations R = 0.

   Each residual is multiplied by a test function φ, and integrated by parts as by_parts.h says.
   For an equation of order 2, with R = f0 - div f1, that gives

     ∫ φ f0 + ∇φ·f1  -  ∮ φ f1·n  =  0.

   On each side, the boundary integrals follow the conditions that boundary.h describes. An
   essential condition replaces the equations of some φ, and makes a derivative of the others vanish
   there. A natural one gives a normal derivative in the fluxes. An upwind flux is added to the
   integrand. Without a condition the integrals stay as they are, and periodic sides have none.
   An equation with a pole is weighted first, as poles.h says. */
#include "form/by_parts.h"
#include "form/conditions/boundary.h"
#include "form/form.h"
#include "form/nonlocal/memory.h"
#include "form/orders.h"
#include "form/scalars.h"

typedef struct {
  MoraForm    form;
  MoraClosure closure;
} Builder;

/* A derivative of order 2 or more, and as high as the equation of its unknown. */
static bool IsLeading(MoraExpr e, const void *closure)
{
  if (!MoraIsLocalField(e) || MoraFieldOrder(e) < 2) return false;
  const int *order = ((const MoraClosure *)closure)->order[e->index];

  return MoraFieldOrder(e) >= PetscMax(order[0], PetscMax(order[1], order[2]));
}

static PetscErrorCode RequireQuasilinear(const Builder *builder, MoraExpr residual,
                                         const MoraSnippet *source)
{
  PetscFunctionBegin;
  residual = MoraExprExpand(residual);
  MoraRequireOf(MoraExprDependence(residual, IsLeading, &builder->closure) != MORA_NONLINEAR,
                source,
                "an equation that is nonlinear in %s derivative is not supported; solve it for "
                "that derivative",
                MoraExprSpaceOrder(residual) > 2 ? "its highest" : "a second");
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Builder *builder;
  int            side;
} Side;

/* Substitutes the natural condition u_x = G on a side across x: u_x becomes G, and u_xt becomes
   G_t. A delayed u_x(t - τ) becomes G(t - τ) for t > τ, and comes from `initial` before that. It
   stays if G has a time derivative, whose past is less accurate than that of u_x. The same holds
   for a condition on a higher derivative. */
static MoraExpr NaturalRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Side *at = context;
  const int   d  = at->side / 2;

  if (!MoraIsLocalField(e)) return MoraWalkDescend(walk, e);
  if (MoraIsRememberedField(e)) return MoraMemoryOnSide(at->builder->form, e, NaturalRule, at);
  if (e->order[d] != MoraFieldOrder(e) || e->order[d] >= MORA_HIGHEST_ORDER) return e;
  MoraExpr normal = at->builder->closure.natural[at->side][e->index][e->order[d]];

  if (!normal) return e;
  if (e->order[MORA_T]) normal = MoraExprDerivative(normal, MORA_T);
  if (!e->time) return normal;
  if (MoraExprFind(normal, MoraTestRate, NULL) || MoraIsPointwiseDelayed(e)) return e;
  if (MoraExprFind(normal, MoraTestRemembered, NULL)) return e;
  normal = MoraExprAtTime(normal, e->time);
  if (at->builder->form->style == MORA_GALERKIN_LATE) return normal;
  return MoraIf(MoraLess(MoraConstant(e->pool, 0), e->time), normal,
                MoraExprInsert(e, at->builder->form->model->initial));
}

static bool IsPinned(const Side *at, int row, int derivative)
{
  const MoraEssential *essential = at->builder->closure.essential[at->side][row];

  for (int k = 0; k < MORA_MOST_ESSENTIAL && essential[k].residual; k++)
    if (essential[k].pinned == derivative) return true;
  return false;
}

/* A field with two or more derivatives, all across the side. */
static bool IsStrong(MoraExpr e, const void *context)
{
  const int order = e->op == MORA_FIELD ? e->order[((const Side *)context)->side / 2] : 0;

  return order > 1 && order == MoraFieldOrder(e) && MoraIsLocalField(e);
}

/* A term c u_xx that is left in a part has no flux. Integrating it by parts, substituting u_x = G
   and integrating back leaves the boundary term c (G - u_x). Doing so `further` times more leaves
   the like for a lower derivative of u, with a higher one on φ. Adds these to f. */
static PetscErrorCode AddStrongTerms(const Side *at, const MoraWeakPart *part, int further,
                                     MoraExpr *f)
{
  const int   d      = at->side / 2;
  MoraExprSet strong = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&at->builder->form->arena, part->f, IsStrong, at, &strong));
  for (PetscInt k = 0; k < strong.n; k++) {
    MoraExpr u = strong.item[k];

    if (u->order[d] - 1 - further < part->test[d] + further) continue;
    MoraExpr normal = MoraFieldDerive(u, d, -1 - further);
    MoraExpr missed = MoraSub(MoraExprRewrite(normal, NaturalRule, at), normal);

    *f = MoraAdd(*f, MoraMul(MoraExprPartial(part->f, u), further % 2 ? MoraNeg(missed) : missed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is it a side of a plate, with no essential condition? */
static bool IsFreeEdge(const Builder *builder, int side, int row)
{
  return builder->closure.order[row][side / 2] == 4 && !builder->form->model->periodic[side / 2] &&
         !builder->closure.essential[side][row]->residual;
}

/* Where two free sides of a plate meet, their conditions are not enough: the twisting moment u_xy
   vanishes too. On a side across x, the term ∫ φ c u_xyy dy holds the corner's ψ = φ c u_xy, as
   integration by parts shows. Subtracting ∫ (ℓ ψ)_y dy takes that out, if ℓ is 1 at this corner
   and 0 at the other. */
static PetscErrorCode FreeCorner(const Builder *builder, const MoraTerm *shear, int other,
                                 const MoraSnippet *source)
{
  MoraModel model = builder->form->model;
  const int e     = other / 2;
  MoraExpr  u     = MoraField(model->scope.pool, model->scope.dim, shear->row);
  MoraExpr  twist = MoraFieldDerive(MoraFieldDerive(u, shear->side / 2, 1), e, 1);
  MoraExpr  c     = MoraExprPartial(shear->f, MoraFieldDerive(twist, e, 1));
  MoraExpr  far   = MoraSidePosition(&model->scope, other ^ 1);
  MoraExpr  ell   = MoraDiv(MoraSub(MoraVariable(u->pool, e), far),
                            MoraSub(MoraSidePosition(&model->scope, other), far));
  MoraTerm  term  = *shear;

  PetscFunctionBegin;
  if (model->problem->manufacture) twist = MoraSub(twist, MoraExprInsert(twist, model->exact));
  MoraExpr corner = MoraNeg(MoraMul(MoraMul(ell, c), twist));

  term.f = MoraExprDerivative(corner, e);
  PetscCall(MoraFormAddTerm(builder->form, term, source));
  term.f = corner;
  term.test[e]++;
  PetscCall(MoraFormAddTerm(builder->form, term, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The boundary term that a part leaves, with `further` normal derivatives on its test function. */
static PetscErrorCode AddBoundaryTerm(const Side *at, int row, const MoraWeakPart *part,
                                      int further, bool plain, const MoraSnippet *source)
{
  const Builder *builder = at->builder;
  const int      side = at->side, d = side / 2;
  MoraTerm       term = {.f = MoraConstant(part->f->pool, 0), .side = side, .row = row};

  PetscFunctionBegin;
  memcpy(term.test, part->test, sizeof(term.test));
  term.test[d] += further;
  if (IsPinned(at, row, term.test[d])) PetscFunctionReturn(PETSC_SUCCESS);
  if (!further) term.f = MoraNeg(MoraExprRewrite(part->flux[d], NaturalRule, at));
  PetscCall(AddStrongTerms(at, part, further, &term.f));
  if (plain)
    PetscCall(MoraMemoryAddToSide(builder->form, builder->closure.natural[side], d, part->f,
                                  part->flux[d], source, &term.f));
  if (builder->closure.pole[side][row].singular)
    PetscCall(MoraPoleLimitFlux(builder->form->model, side, &term.f));
  if (side % 2 == 0) term.f = MoraNeg(term.f); /* the outward normal of a lower side is -1 */
  if (plain && builder->closure.upwind[side][row])
    term.f = MoraAdd(term.f, builder->closure.upwind[side][row]);
  PetscCall(MoraFormAddTerm(builder->form, term, source));
  for (int other = 0; plain && other < 2 * builder->form->model->scope.dim; other++)
    if (other / 2 != d && IsFreeEdge(builder, side, row) && IsFreeEdge(builder, other, row))
      PetscCall(FreeCorner(builder, &term, other, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms of one row on one side. */
static PetscErrorCode AddSide(const Builder *builder, int side, int row, const MoraWeakParts *parts,
                              const MoraSnippet *source)
{
  const MoraEssential *essential = builder->closure.essential[side][row];
  const int            reach     = PetscMax(builder->closure.order[row][side / 2] / 2, 1);

  PetscFunctionBegin;
  for (int k = 0; k < MORA_MOST_ESSENTIAL && essential[k].residual; k++) {
    const MoraTerm term = {essential[k].residual,
                           side,
                           row,
                           .essential = true,
                           .depth     = (unsigned char)k,
                           .pinned    = (unsigned char)essential[k].pinned};

    PetscCall(MoraFormAddTerm(builder->form, term, essential[k].source));
  }
  /* At a centre the terms of the flux cancel, and some are singular. */
  if (reach > 1 && builder->closure.pole[side][row].singular) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < parts->n; k++)
    for (int further = 0; further < reach; further++)
      PetscCall(AddBoundaryTerm(&(Side){builder, side}, row, &parts->part[k], further,
                                !k && !further, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For MORA_GALERKIN_LAGGED: takes u at the start of the step, unless it is differentiated or
   delayed. */
static MoraExpr LagRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->op == MORA_DIFF) return e;
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  return MoraFieldOrder(e) || e->order[MORA_T] || e->time ? e : MoraFieldAtStepStart(e);
}

static MoraExpr WithoutIntegralsRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL ? MoraGenericValue(e) : MoraWalkDescend(walk, e);
}

/* On a periodic axis Galerkin's matrix of u' is skew, so it annihilates a sawtooth as well as the
   constants whenever its size is even. An integral that fixes the constant does not see the
   sawtooth. Such an equation, with no term in u itself, is therefore tested with φ + τ φ'. That
   keeps the solution, and makes the problem elliptic. Gives τ, or 0 for any other equation. */
static PetscReal StreamlineLength(const Builder *builder, int row, MoraExpr f0)
{
  MoraModel  model       = builder->form->model;
  const bool first_order = builder->closure.order[row][MORA_X] == 1;

  if (!model->steady || model->scope.dim != 1 || !model->periodic[MORA_X] || !first_order) return 0;
  MoraExpr local = MoraExprRewrite(f0, WithoutIntegralsRule, NULL);

  for (int c = 0; c < model->ncomponents; c++)
    if (MoraExprContains(local, MoraField(f0->pool, 1, c))) return 0;
  return (model->scope.upper[MORA_X] - model->scope.lower[MORA_X]) / (2 * PETSC_PI);
}

/* With the slope and the third derivative given on a side, the terms (β φ + α φ_x) u_xx are left
   there, and φ_x = 0 removes only the second. The first would cost two orders. It goes if the
   equation is weighted with a function whose logarithm has the slope -β/α there, and none on the
   opposite side. Gives that weight; or 1, if the slope is no number or would be steep. */
static MoraExpr AdjointWeight(const Builder *builder, int side, int row, const MoraWeakParts *parts)
{
  static const PetscReal STEEPEST = 20; /* times the length; the weight then stays within e^±3 */
  const MoraScope       *scope    = &builder->form->model->scope;
  const Side             at       = {builder, side};
  const int              d        = side / 2;
  MoraExpr               one      = MoraConstant(scope->pool, 1);

  if (builder->closure.order[row][d] != 4 || !IsPinned(&at, row, 1) || IsPinned(&at, row, 0) ||
      builder->closure.pole[side][row].singular)
    return one;
  MoraExpr curvature = MoraFieldDerive(MoraField(scope->pool, scope->dim, row), d, 2);
  MoraExpr beta =
      MoraExprPartial(MoraExprRewrite(parts->part->flux[d], NaturalRule, &at), curvature);
  MoraExpr alpha = MoraExprPartial(parts->part[1 + d].flux[d], curvature);
  MoraExpr here = MoraSidePosition(scope, side), far = MoraSidePosition(scope, side ^ 1);
  MoraExpr slope = MoraExprFold(MoraExprAt(MoraNeg(MoraDiv(beta, alpha)), d, here));
  MoraExpr x     = MoraVariable(scope->pool, d);

  if (slope->op != MORA_CONSTANT ||
      !(fabs(slope->value) * (scope->upper[d] - scope->lower[d]) <= STEEPEST))
    return one;
  MoraExpr fading = MoraDiv(MoraSub(far, x), MoraSub(far, here));

  return MoraCall(MORA_EXP, MoraMul(MoraMul(slope, MoraSub(x, here)), MoraMul(fading, fading)));
}

static PetscErrorCode Integrate(const Builder *builder, int row, MoraExpr residual,
                                const MoraSnippet *source, MoraWeakParts *parts)
{
  MoraArena *arena    = &builder->form->arena;
  MoraExpr   weighted = residual;

  PetscFunctionBegin;
  PetscCall(MoraIntegrateByParts(arena, residual, source, parts));
  for (int side = 0; side < 2 * builder->form->model->scope.dim; side++)
    weighted = MoraMul(AdjointWeight(builder, side, row, parts), weighted);
  if (weighted != residual) PetscCall(MoraIntegrateByParts(arena, weighted, source, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All terms that are tested with the functions of one component. */
static PetscErrorCode AddRow(const Builder *builder, int row)
{
  MoraForm            form     = builder->form;
  const MoraEquation *equation = &form->model->equation[builder->closure.equation[row]];
  MoraExpr            residual = equation->residual;
  MoraWeakParts       parts;

  PetscFunctionBegin;
  if (form->style == MORA_GALERKIN_LAGGED && MoraExprFind(residual, MoraTestRate, NULL))
    residual = MoraExprRewrite(residual, LagRule, NULL);
  PetscCall(RequireQuasilinear(builder, residual, equation->source));
  residual = MoraMul(MoraClosureWeight(form->model, &builder->closure, row), residual);
  PetscCall(Integrate(builder, row, residual, equation->source, &parts));
  MoraExpr f0 = parts.part[0].f, *f1 = &parts.part[1 + MORA_X].f;

  if (MoraIsZero(*f1)) *f1 = MoraScale(StreamlineLength(builder, row, f0), f0);
  for (int k = 0; k < parts.n; k++) {
    MoraTerm  term = {.f = parts.part[k].f, .side = MORA_INTERIOR, .row = row};
    const int d    = k - 1; /* the sides follow the flux of their axis */

    memcpy(term.test, parts.part[k].test, sizeof(term.test));
    PetscCall(MoraFormAddTerm(form, term, equation->source));
    if (d < 0 || d >= form->model->scope.dim || form->model->periodic[d]) continue;
    for (int side = 2 * d; side < 2 * d + 2; side++)
      PetscCall(AddSide(builder, side, row, &parts, equation->source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(MoraForm form)
{
  Builder builder = {.form = form};

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(form->model, &form->arena, &builder.closure));
  for (int row = 0; row < form->model->nfields; row++) PetscCall(AddRow(&builder, row));
  if (form->model->scope.nscalars) PetscCall(MoraFormAddScalars(form));
  PetscCall(MoraFormFinish(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormCreate(MoraModel model, MoraFormStyle style, MoraForm *form)
{
  PetscFunctionBegin;
  PetscCall(MoraFormBegin(model, form));
  (*form)->style            = style;
  const PetscErrorCode code = Build(*form);
  if (code) PetscCall(MoraFormDestroy(form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At a value that takes a term away, the equations or conditions may go to other rows than they do
   with the parameter left in. The derivative would then be that of another system. */
static PetscErrorCode RequireSameRows(MoraForm form, MoraModel original, const char *name)
{
  MoraClosure a, b;
  bool        same = form->model->nconditions == original->nconditions;

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(form->model, &form->arena, &a));
  PetscCall(MoraClosureFind(original, &form->arena, &b));
  for (PetscInt c = 0; c < original->ncomponents; c++) {
    same = same && a.equation[c] == b.equation[c];
    for (int side = 0; side < MORA_NUM_SIDES; side++) {
      for (int k = 0; k < MORA_MOST_ESSENTIAL; k++)
        same = same && a.essential[side][c][k].source == b.essential[side][c][k].source;
      for (int j = 0; j < MORA_HIGHEST_ORDER; j++)
        same = same && !a.natural[side][c][j] == !b.natural[side][c][j];
    }
  }
  MoraRequire(same,
              "a derivative by '%s' is not supported at this value, where an equation or a "
              "condition loses an unknown; move the value a little",
              name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildDerivative(MoraForm form, MoraModel original, const char *name)
{
  PetscFunctionBegin;
  for (int side = 0; side < MORA_NUM_SIDES; side++)
    MoraRequire(!form->model->scope.side[side],
                "a derivative by '%s', which moves the domain, is not supported; scale the "
                "coordinate so that the domain is fixed",
                name);
  PetscCall(RequireSameRows(form, original, name));
  PetscCall(Build(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormCreateDerivative(MoraForm form, const char *name, MoraForm *derivative)
{
  MoraModel model;
  MoraExpr  parameter;

  PetscFunctionBegin;
  *derivative = NULL;
  PetscCall(MoraModelCreateSymbolic(form->model, name, &parameter, &model));
  PetscCall(MoraFormBegin(model, derivative));
  memcpy(model->inflow_matches, form->model->inflow_matches, sizeof(model->inflow_matches));
  (*derivative)->style      = form->style;
  (*derivative)->parameter  = parameter;
  const PetscErrorCode code = BuildDerivative(*derivative, form->model, name);
  if (code) PetscCall(MoraFormDestroy(derivative));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
