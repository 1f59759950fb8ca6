/* The Galerkin form of a system of equations R = 0.

   Each residual is split as R = f0 - div f1, multiplied by a test function φ, and integrated by
   parts:

     ∫ φ f0 + ∇φ·f1  -  ∮ φ f1·n  =  0.

   A term c dx(F), such as c u_xx with F = u_x, equals dx(c F) - dx(c) F. So it gives -c F to the
   flux f1, and -dx(c) F to f0. All other terms go to f0.

   On each side, the boundary integral follows the conditions that boundary.h describes. An
   essential condition replaces the equations of the φ that do not vanish there. A natural one gives
   the normal derivative in f1·n. An upwind flux is added to the integrand. Without a condition the
   integral stays as it is, and periodic sides have none. */
#include "form/boundary.h"
#include "form/form.h"
#include "form/memory.h"
#include "form/scalars.h"

typedef struct {
  MoraForm    form;
  MoraClosure closure;
} Builder;

static bool IsSecondDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) == 2;
}

static bool IsGradient(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) > 0;
}

/* A derivative that integration by parts can remove. */
static bool IsDivergence(MoraExpr e, const void *context)
{
  return e->op == MORA_DIFF || IsSecondDerivative(e, context);
}

/* Integration by parts differentiates the coefficient, which must neither jump nor contain a
   derivative of u. Otherwise the term stays in f0 in strong form, and needs C1 splines. */
static bool IsSmooth(MoraExpr c)
{
  const uint64_t space = MORA_SPACE;

  return !MoraExprFind(MoraExprExpand(c), IsGradient, NULL) &&
         !MoraExprFind(c, MoraTestJump, &space);
}

/* residual = f0 - div f1. */
static PetscErrorCode SplitResidual(MoraForm form, const MoraEquation *equation, MoraExpr residual,
                                    MoraExpr *f0, MoraExpr f1[3])
{
  MoraExpr    zero = MoraConstant(residual->pool, 0), product_rule = zero;
  MoraExprSet divergences = {0};

  PetscFunctionBegin;
  MoraRequireOf(MoraExprDependence(MoraExprExpand(residual), IsSecondDerivative, NULL) !=
                    MORA_NONLINEAR,
                equation->source,
                "an equation that is nonlinear in a second derivative is not supported; solve it "
                "for that derivative");
  f1[0] = f1[1] = f1[2] = zero;
  PetscCall(MoraExprCollect(&form->arena, residual, IsDivergence, NULL, &divergences));
  for (PetscInt k = 0; k < divergences.n; k++) {
    MoraExpr term = divergences.item[k], c = MoraExprPartial(residual, term);
    int      d = 0;

    if (!IsSmooth(c)) continue;
    const bool linear = MoraExprDependence(residual, MoraTestSame, term) == MORA_AFFINE &&
                        MoraIsZero(MoraExprPartial(c, term));

    if (!linear) continue;
    if (term->op == MORA_DIFF) d = term->index;
    else
      while (!term->order[d]) d++;
    MoraExpr flux =
        term->op == MORA_DIFF ? MoraExprExpand(term->arg[0]) : MoraFieldDerive(term, d, -1);

    MoraAssume(d >= 0 && d < 3);
    f1[d]        = MoraSub(f1[d], MoraMul(c, flux));
    product_rule = MoraSub(product_rule, MoraMul(MoraExprDerivative(c, d), flux));
    residual     = MoraExprReplace(residual, term, zero);
  }
  *f0 = MoraExprExpand(MoraAdd(residual, product_rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Builder *builder;
  int            side;
} Side;

/* Substitutes the natural condition u_x = G on a side across x: u_x becomes G, and u_xt becomes
   G_t. A delayed u_x(t - τ) becomes G(t - τ) for t > τ, and comes from `initial` before that. It
   stays if G has a time derivative, whose past is less accurate than that of u_x. */
static MoraExpr NaturalRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Side *at = context;
  const int   d  = at->side / 2;

  if (!MoraIsLocalField(e)) return MoraWalkDescend(walk, e);
  if (MoraIsRememberedField(e)) return MoraMemoryOnSide(at->builder->form, e, NaturalRule, at);
  MoraExpr normal = at->builder->closure.natural[at->side][e->index];
  if (!normal || e->order[d] != 1 || MoraFieldOrder(e) != 1) return e;
  if (e->order[MORA_T]) normal = MoraExprDerivative(normal, MORA_T);
  if (!e->time) return normal;
  if (MoraExprFind(normal, MoraTestRate, NULL) || MoraIsPointwiseDelayed(e)) return e;
  if (MoraExprFind(normal, MoraTestRemembered, NULL)) return e;
  normal = MoraExprAtTime(normal, e->time);
  if (at->builder->form->style == MORA_GALERKIN_LATE) return normal;
  return MoraIf(MoraLess(MoraConstant(e->pool, 0), e->time), normal,
                MoraExprInsert(e, at->builder->form->model->initial));
}

/* The boundary term of one row on one side. `flux` is the entry of f1 along the side's axis. */
static PetscErrorCode AddSide(const Builder *builder, int side, int row, MoraExpr f0, MoraExpr flux,
                              const MoraSnippet *source)
{
  const MoraEquation *essential = &builder->closure.essential[side][row];
  const Side          at        = {builder, side};
  const int           d         = side / 2;
  MoraExprSet         strong    = {0};

  PetscFunctionBegin;
  if (essential->residual) {
    PetscCall(MoraFormAddTerm(
        builder->form,
        (MoraTerm){.f = essential->residual, .side = side, .row = row, .essential = true},
        essential->source));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraExpr f = MoraNeg(MoraExprRewrite(flux, NaturalRule, &at));

  /* A term c u_xx in strong form has no flux. Integrating it by parts, substituting u_x = G and
     integrating back leaves the boundary term c (G - u_x). */
  PetscCall(MoraExprCollect(&builder->form->arena, f0, IsSecondDerivative, NULL, &strong));
  for (PetscInt k = 0; k < strong.n; k++) {
    if (strong.item[k]->order[d] != 2) continue;
    MoraExpr normal = MoraFieldDerive(strong.item[k], d, -1);

    f = MoraAdd(f, MoraMul(MoraExprPartial(f0, strong.item[k]),
                           MoraSub(MoraExprRewrite(normal, NaturalRule, &at), normal)));
  }
  PetscCall(
      MoraMemoryAddToSide(builder->form, builder->closure.natural[side], d, f0, flux, source, &f));
  if (side % 2 == 0) f = MoraNeg(f); /* the outward normal of a lower side is -1 */
  if (builder->closure.upwind[side][row]) f = MoraAdd(f, builder->closure.upwind[side][row]);
  PetscCall(MoraFormAddTerm(builder->form, (MoraTerm){.f = f, .side = side, .row = row}, source));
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

/* All terms that are tested with the functions of one component. */
static PetscErrorCode AddRow(const Builder *builder, int row)
{
  MoraForm            form     = builder->form;
  const MoraEquation *equation = &form->model->equation[builder->closure.equation[row]];
  MoraExpr            residual = equation->residual, f0, f1[3];

  PetscFunctionBegin;
  if (form->style == MORA_GALERKIN_LAGGED && MoraExprFind(residual, MoraTestRate, NULL))
    residual = MoraExprRewrite(residual, LagRule, NULL);
  PetscCall(SplitResidual(form, equation, residual, &f0, f1));
  if (MoraIsZero(f1[MORA_X])) f1[MORA_X] = MoraScale(StreamlineLength(builder, row, f0), f0);
  PetscCall(MoraFormAddTerm(form, (MoraTerm){.f = f0, .side = MORA_INTERIOR, .row = row},
                            equation->source));
  for (int d = 0; d < form->model->scope.dim; d++) {
    MoraTerm term = {.f = f1[d], .side = MORA_INTERIOR, .row = row};

    term.test[d] = 1;
    PetscCall(MoraFormAddTerm(form, term, equation->source));
    for (int side = 2 * d; side < 2 * d + 2 && !form->model->periodic[d]; side++)
      PetscCall(AddSide(builder, side, row, f0, f1[d], equation->source));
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
    for (int side = 0; side < MORA_NUM_SIDES; side++)
      same = same && a.essential[side][c].source == b.essential[side][c].source &&
             !a.natural[side][c] == !b.natural[side][c];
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
