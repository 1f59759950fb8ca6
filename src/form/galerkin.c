/* The Galerkin form of an equation R = 0:

     ∫ φ f0 + ∇φ·f1  -  ∮ φ f1·n,   where R = f0 - div f1.

   A term c dx(F) gives -cF to f1 and -dx(c) F to f0. On the boundary, a normal derivative in f1 is
   replaced by what a condition says of it. */
#include "form/boundary.h"
#include "form/form.h"

typedef struct {
  MoraForm      form;
  MoraFormStyle style;
  MoraClosure   closure;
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

/* Integration by parts differentiates the coefficient, which must neither jump nor hold u_x. A
   term with another coefficient stays as it is, and then needs splines with a continuous slope. */
static bool IsSmooth(MoraExpr c)
{
  const uint64_t space = MORA_SPACE;

  return !MoraExprFind(MoraExprExpand(c), IsGradient, NULL) &&
         !MoraExprFind(c, MoraTestJump, &space);
}

static PetscErrorCode Split(MoraForm form, const MoraEquation *equation, MoraExpr residual,
                            MoraExpr *f0, MoraExpr f1[3])
{
  MoraExpr    zero = MoraConstant(residual->pool, 0), moved = zero;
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

    if (!IsSmooth(c) || MoraExprDependence(residual, MoraTestSame, term) != MORA_AFFINE ||
        !MoraIsZero(MoraExprPartial(c, term)))
      continue;
    if (term->op == MORA_DIFF) d = term->index;
    else
      while (!term->order[d]) d++;
    MoraExpr flux =
        term->op == MORA_DIFF ? MoraExprExpand(term->arg[0]) : MoraFieldDerive(term, d, -1);

    MoraAssume(d >= 0 && d < 3);
    f1[d]    = MoraSub(f1[d], MoraMul(c, flux));
    moved    = MoraSub(moved, MoraMul(MoraExprDerivative(c, d), flux));
    residual = MoraExprReplace(residual, term, zero);
  }
  *f0 = MoraExprExpand(MoraAdd(residual, moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Builder *builder;
  int            side;
} Side;

/* Replaces normal derivatives: present ones, their rates, and delayed ones, which come from
   `initial` until the delay has passed. */
static MoraExpr ConditionRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Side *at = context;
  const int   d  = at->side / 2;

  if (!MoraIsLocalField(e)) return MoraWalkDescend(walk, e);
  MoraExpr slope = at->builder->closure.slope[at->side][e->index];
  if (!slope || e->order[d] != 1 || MoraFieldOrder(e) != 1) return e;
  if (e->order[MORA_T]) return MoraExprDerivative(slope, MORA_T);
  if (e->value == 0) return slope;
  if (MoraExprFind(slope, MoraTestRate, NULL)) return e;
  slope = MoraExprDelay(slope, e->value);
  if (at->builder->style == MORA_GALERKIN_LATE) return slope;
  return MoraIf(MoraLess(MoraConstant(e->pool, e->value), MoraVariable(e->pool, MORA_T)), slope,
                MoraExprInsert(e, at->builder->form->model->initial));
}

static PetscErrorCode AddSide(const Builder *builder, int side, int row, MoraExpr f0, MoraExpr flux,
                              const MoraSnippet *source)
{
  const MoraEquation *essential = &builder->closure.essential[side][row];
  const Side          at        = {builder, side};
  const int           d         = side / 2;
  MoraExprSet         kept      = {0};

  PetscFunctionBegin;
  if (essential->residual) {
    PetscCall(MoraFormAddTerm(
        builder->form,
        (MoraTerm){.f = essential->residual, .side = side, .row = row, .essential = true},
        essential->source));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraExpr f = MoraNeg(MoraExprRewrite(flux, ConditionRule, &at));

  /* A term c u_xx that stayed in f0 takes the condition u_x = G as c (G - u_x). */
  PetscCall(MoraExprCollect(&builder->form->arena, f0, IsSecondDerivative, NULL, &kept));
  for (PetscInt k = 0; k < kept.n; k++) {
    if (kept.item[k]->order[d] != 2) continue;
    MoraExpr slope = MoraFieldDerive(kept.item[k], d, -1);

    f = MoraAdd(f, MoraMul(MoraExprPartial(f0, kept.item[k]),
                           MoraSub(MoraExprRewrite(slope, ConditionRule, &at), slope)));
  }
  if (side % 2 == 0) f = MoraNeg(f);
  if (builder->closure.upwind[side][row]) f = MoraAdd(f, builder->closure.upwind[side][row]);
  PetscCall(MoraFormAddTerm(builder->form, (MoraTerm){.f = f, .side = side, .row = row}, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr LagRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->op == MORA_DIFF) return e;
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  return MoraFieldOrder(e) || e->order[MORA_T] || e->value != 0 ? e : MoraFieldAtStepStart(e);
}

static PetscErrorCode AddRow(const Builder *builder, int row)
{
  MoraForm            form     = builder->form;
  const MoraEquation *equation = &form->model->equation[builder->closure.equation[row]];
  MoraExpr            residual = equation->residual, f0, f1[3];

  PetscFunctionBegin;
  if (builder->style == MORA_GALERKIN_LAGGED && MoraExprFind(residual, MoraTestRate, NULL))
    residual = MoraExprRewrite(residual, LagRule, NULL);
  PetscCall(Split(form, equation, residual, &f0, f1));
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

static PetscErrorCode Build(MoraForm form, MoraFormStyle style)
{
  Builder builder = {.form = form, .style = style};

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(form->model, &form->arena, &builder.closure));
  for (int row = 0; row < form->model->ncomponents; row++) PetscCall(AddRow(&builder, row));
  PetscCall(MoraFormFinish(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormCreate(MoraModel model, MoraFormStyle style, MoraForm *form)
{
  PetscFunctionBegin;
  PetscCall(MoraFormBegin(model, form));
  const PetscErrorCode code = Build(*form, style);
  if (code) PetscCall(MoraFormDestroy(form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
