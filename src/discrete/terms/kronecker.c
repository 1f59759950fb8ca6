/* The term operator for a field times g(t) a(x) b(y) c(z). Its matrix is g times the Kronecker
   product of a banded matrix for each axis. These are integrated once; the product is applied
   without being formed. */
#include "discrete/terms/terms.h"
#include "formula/separate.h"
#include "space/pairs.h"

/* Group 0 is the time, and group 1 + d is axis d. Beyond a few products for one coefficient, one
   pass of quadrature is cheaper. */
static const MoraSeparation BY_AXES = {.ngroups = 4,
                                       .group   = {{MORA_BIT(MORA_T), 0},
                                                   {MORA_BIT(MORA_X), 0},
                                                   {MORA_BIT(MORA_Y), 0},
                                                   {MORA_BIT(MORA_Z), 0}},
                                       .most    = 6};

/* The matrix along one axis, which products share. It is integrated at the first need. */
typedef struct {
  MoraLine *line;
  MoraExpr  f;
  int       axis, test, trial;
  MoraPairs pairs;
} Factor;

typedef struct {
  MoraPairsProduct matrix;
  PetscInt         factor[3], argument;
  unsigned         kind;
  int              side;
  MoraExpr         g;
} Product;

typedef struct {
  MoraSpace         space;
  MoraArena         arena;
  PetscInt          nfactors, nproducts;
  Factor           *factor;
  Product          *product;
  MoraProgram       program; /* of the products' g; it and the rest are made at the first need */
  PetscReal        *g, **output, *multiple;
  MoraPairsTerm    *applied;
  MoraPairsProduct *batch; /* products that go into the same rows of a matrix, `multiple` times */
} Kronecker;

static PetscErrorCode Integrate(Kronecker *s, Factor *factor)
{
  const PetscInt   n            = factor->line->ngroups * factor->line->group;
  const PetscReal *variables[4] = {NULL};
  PetscReal       *f            = NULL;
  PetscErrorCode   code         = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!MoraIsNumber(factor->f, 1) && n) {
    variables[factor->axis] = factor->line->x;
    PetscCall(PetscMalloc1(n, &f));
    code = MoraExprEvaluate(factor->f, n, variables, f);
  }
  if (!code)
    code = MoraPairsCreate(&s->arena, factor->line, s->space->owned[factor->axis], factor->test,
                           factor->trial, f, &factor->pairs);
  PetscCall(PetscFree(f));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(Kronecker *s, Product *p)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    Factor *factor = &s->factor[p->factor[d]];

    if (!factor->pairs.entry) PetscCall(Integrate(s, factor));
    p->matrix.along[d] = &factor->pairs;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateTimeFactors(Kronecker *s, PetscReal t)
{
  MoraExpr *formulas;

  PetscFunctionBegin;
  if (!s->program) {
    PetscCall(MoraArenaNew(&s->arena, s->nproducts, &formulas));
    PetscCall(MoraArenaNew(&s->arena, s->nproducts, &s->g));
    PetscCall(MoraArenaNew(&s->arena, s->nproducts, &s->output));
    PetscCall(MoraArenaNew(&s->arena, s->nproducts, &s->batch));
    PetscCall(MoraArenaNew(&s->arena, s->nproducts, &s->multiple));
    PetscCall(MoraArenaNew(&s->arena, s->nproducts, &s->applied));
    for (PetscInt k = 0; k < s->nproducts; k++) {
      formulas[k]  = s->product[k].g;
      s->output[k] = &s->g[k];
    }
    PetscCall(MoraProgramCreate(s->nproducts, formulas, 0, &s->program));
  }
  PetscCall(MoraProgramRunAtTime(s->program, t, s->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(void *data, PetscInt n, MoraOpenState states[], PetscScalar owned[])
{
  Kronecker *s = data;

  PetscFunctionBegin;
  for (MoraOpenState *state = states; state < states + n; state++) {
    PetscInt count = 0;

    PetscCall(EvaluateTimeFactors(s, state->values.t));
    for (PetscInt k = 0; k < s->nproducts; k++) {
      Product *p = &s->product[k];

      if (!(p->kind & state->kinds) || !state->argument[p->argument] || s->g[k] == 0) continue;
      PetscCall(Prepare(s, p));
      PetscCall(MoraOpenStateFetch(state, p->argument));
      s->applied[count++] =
          (MoraPairsTerm){&p->matrix, state->factor * s->g[k], state->values.argument[p->argument]};
    }
    PetscCall(MoraPairsApply(s->space, count, s->applied, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SameRows(const MoraPairsProduct *a, const MoraPairsProduct *b)
{
  for (int d = 0; d < 3; d++)
    if (memcmp(&a->along[d]->rows, &b->along[d]->rows, sizeof(MoraRange)) != 0) return false;
  return a->row == b->row && a->skip == b->skip;
}

static PetscErrorCode Assemble(void *data, MoraOpenState *state, MoraRows *rows, Mat A)
{
  static PetscLogEvent event;
  Kronecker           *s = data;
  PetscInt             n = 0;

  PetscFunctionBegin;
  (void)A;
  if (!rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraKronecker", &event));
  PetscCall(EvaluateTimeFactors(s, state->values.t));
  for (PetscInt k = 0; k < s->nproducts; k++) {
    Product *p = &s->product[k];

    if (!(p->kind & state->kinds) || state->weight[p->argument] == 0 || s->g[k] == 0) continue;
    PetscCall(Prepare(s, p));
    if (n && !SameRows(s->batch, &p->matrix)) {
      PetscCall(MoraPairsAssemble(n, s->batch, s->multiple, rows));
      n = 0;
    }
    s->multiple[n] = state->weight[p->argument] * s->g[k];
    s->batch[n++]  = p->matrix;
  }
  if (n) PetscCall(MoraPairsAssemble(n, s->batch, s->multiple, rows));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The range of a product's coefficient on this rank, which may have none of its points. */
static void FindRange(MoraKroneckerTerm *term)
{
  term->least = term->most = 1;
  for (int d = 0; d < 3; d++) {
    const MoraPairs *f = term->product.along[d];
    const PetscReal  a = term->least * f->least, b = term->least * f->most,
                    c = term->most * f->least, e = term->most * f->most;
    const bool empty = f->least > f->most || term->least > term->most;

    term->least = empty ? INFINITY : fmin(fmin(a, b), fmin(c, e));
    term->most  = empty ? -INFINITY : fmax(fmax(a, b), fmax(c, e));
  }
}

static PetscErrorCode Separate(void *data, MoraOpenState *state, MoraKroneckerSum *sum,
                               bool *sampled)
{
  static PetscLogEvent event;
  Kronecker           *s = data;

  PetscFunctionBegin;
  (void)sampled;
  PetscCall(MoraEventBegin("MoraKronecker", &event));
  PetscCall(EvaluateTimeFactors(s, state->values.t));
  for (PetscInt k = 0; k < s->nproducts; k++) {
    Product *p = &s->product[k];

    if (!(p->kind & state->kinds) || state->weight[p->argument] == 0 || s->g[k] == 0) continue;
    PetscCall(Prepare(s, p));
    MoraKroneckerTerm term = {p->matrix, state->weight[p->argument] * s->g[k], .side = p->side};

    FindRange(&term);
    PetscCall(MoraKroneckerSumAppend(sum, term));
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Kronecker *s = data;

  PetscFunctionBegin;
  PetscCall(MoraProgramDestroy(&s->program));
  PetscCall(MoraArenaDestroy(&s->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFactor(Kronecker *s, Factor wanted, PetscInt *index)
{
  PetscFunctionBegin;
  for (*index = 0; *index < s->nfactors; ++*index) {
    const Factor *old = &s->factor[*index];

    if (old->line == wanted.line && old->f == wanted.f && old->test == wanted.test &&
        old->trial == wanted.trial)
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaGrow(&s->arena, s->nfactors, &s->factor));
  s->factor[s->nfactors++] = wanted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddProduct(Kronecker *s, const MoraAssembly *a, const MoraTerm *term,
                                 MoraExpr field, const MoraProduct *coefficient)
{
  Product p = {.matrix   = {.row    = term->row,
                            .column = field->index,
                            .skip   = term->essential ? NULL : a->replaced},
               .argument = MoraFormArgumentOf(a->form, field),
               .kind     = term->kind,
               .side     = term->side,
               .g        = coefficient->factor[0]};

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    const Factor factor = {.line  = &a->grid[1 + term->side]->line[d],
                           .f     = coefficient->factor[1 + d],
                           .axis  = d,
                           .test  = MoraTestTable(a->form, term, d),
                           .trial = field->order[d]};

    PetscCall(FindFactor(s, factor, &p.factor[d]));
  }
  PetscCall(MoraArenaGrow(&s->arena, s->nproducts, &s->product));
  s->product[s->nproducts++] = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is f affine in the field, with a known coefficient that separates? */
static bool Separates(MoraExpr f, MoraExpr field, MoraProducts *sum)
{
  if (MoraExprDependence(f, MoraTestSame, field) != MORA_AFFINE) return false;
  MoraExpr coefficient = MoraExprPartial(f, field);

  if (MoraHasUnknown(coefficient)) return false;
  MoraSeparate(&BY_AXES, coefficient, sum);
  return !MoraProductsAreMixed(sum);
}

/* The entries of a product are rounded, so on N elements it misses the polynomials that a
   derivative of order k annihilates, by N^(k-1) roundings. Quadrature differentiates u first, and
   loses about N^(k/2). On an interval it takes over from order 3 on, unless this is too small to
   matter. */
static bool LosesDigits(const MoraAssembly *a, const MoraTerm *term, MoraExpr field)
{
  static const PetscReal HARMLESS = 1e-11;
  const MoraAxis        *axis     = a->space->axis;
  const int              order    = term->test[MORA_X] + field->order[MORA_X];
  PetscReal              thinnest = INFINITY;

  if (order < 3 || a->space->dim > 1) return false;
  if (a->form->model->steady) return true;
  for (PetscInt e = 0; e < axis->nelements; e++) thinnest = fmin(thinnest, MoraAxisWidth(axis, e));
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];

  return pow(length / (PETSC_PI * thinnest), order - 1) * PETSC_MACHINE_EPSILON > HARMLESS;
}

PetscErrorCode MoraTakeKronecker(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  static const MoraTermType type = {
      .apply = Apply, .assemble = Assemble, .separate = Separate, .destroy = Destroy};
  PetscBool  wanted = PETSC_TRUE;
  Kronecker *s      = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-kronecker", &wanted, NULL));
  for (PetscInt k = 0; wanted && a->space->dim && k < a->form->nterms; k++) {
    MoraExprSet fields = {0};

    if (a->form->term[k].single || a->form->term[k].site) continue;
    PetscCall(MoraExprCollect(&terms->arena, f[k], MoraTestField, NULL, &fields));
    for (PetscInt i = 0; i < fields.n; i++) {
      MoraExpr     u = fields.item[i];
      MoraProducts sum;

      if (LosesDigits(a, &a->form->term[k], u) || !Separates(f[k], u, &sum)) continue;
      if (!s) PetscCall(MoraTermsAppend(terms, &type, sizeof(*s), &s));
      s->space = a->space;
      for (int j = 0; j < sum.n; j++)
        PetscCall(AddProduct(s, a, &a->form->term[k], u, &sum.term[j]));
      f[k] = MoraExprReplace(f[k], u, MoraConstant(u->pool, 0));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
