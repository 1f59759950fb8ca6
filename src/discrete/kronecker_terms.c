/* Linear terms whose coefficients separate. */
#include "discrete/kronecker_terms.h"
#include "discrete/factors.h"

/* The matrix along one axis, which terms share. It is integrated at the first need. */
typedef struct {
  MoraLine *line;
  MoraExpr  f;
  int       axis, test, trial;
  MoraPairs pairs;
} Factor;

typedef struct {
  MoraPairsProduct product;
  PetscInt         factor[3], argument;
  unsigned         kind;
  MoraExpr         g;
} Term;

struct MoraKroneckerTerms_ {
  MoraForm          form;
  MoraSpace         space;
  MoraArena         arena;
  PetscInt          nfactors, nterms;
  Factor           *factor;
  Term             *term;
  MoraProgram       program; /* of the terms' g; it and the rest are made at the first need */
  PetscReal        *g, **output, *work;
  MoraPairsProduct *batch; /* terms that go into the same rows of a matrix */
};

PetscErrorCode MoraKroneckerTermsCreate(MoraForm form, MoraSpace space,
                                        MoraKroneckerTerms *separated)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(separated));
  **separated = (struct MoraKroneckerTerms_){.form = form, .space = space};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerTermsDestroy(MoraKroneckerTerms *separated)
{
  PetscFunctionBegin;
  if (!*separated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraProgramDestroy(&(*separated)->program));
  PetscCall(MoraArenaDestroy(&(*separated)->arena));
  PetscCall(PetscFree(*separated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFactor(MoraKroneckerTerms s, Factor wanted, PetscInt *index)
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

static PetscErrorCode AddTerm(MoraKroneckerTerms s, MoraGrid grid, unsigned kind,
                              const MoraPiece *piece, MoraExpr field, const MoraExpr product[4])
{
  Term term = {.product  = {.row = piece->row, .column = field->index, .skip = piece->skip},
               .argument = MoraFormArgumentOf(s->form, field),
               .kind     = kind,
               .g        = product[MORA_T]};

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++)
    PetscCall(FindFactor(
        s,
        (Factor){&grid->line[d], product[d], d, piece->test[d], field->order[d], {.entry = NULL}},
        &term.factor[d]));
  PetscCall(MoraArenaGrow(&s->arena, s->nterms, &s->term));
  s->term[s->nterms++] = term;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerTermsTake(MoraKroneckerTerms s, MoraGrid grid, unsigned kind,
                                      MoraPiece *piece)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&s->arena, piece->f, MoraTestField, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr     field = fields.item[k];
    MoraFactored sum;

    if (MoraExprDependence(piece->f, MoraTestSame, field) != MORA_AFFINE ||
        !MoraFactorise(MoraExprPartial(piece->f, field), &sum))
      continue;
    for (int j = 0; j < sum.n; j++) PetscCall(AddTerm(s, grid, kind, piece, field, sum.product[j]));
    piece->f = MoraExprReplace(piece->f, field, MoraConstant(field->pool, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(MoraKroneckerTerms s, Factor *factor)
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

static PetscErrorCode Prepare(MoraKroneckerTerms s, Term *term)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    Factor *factor = &s->factor[term->factor[d]];

    if (!factor->pairs.entry) PetscCall(Integrate(s, factor));
    term->product.along[d] = &factor->pairs;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateTimes(MoraKroneckerTerms s, PetscReal t)
{
  MoraExpr *formulas;

  PetscFunctionBegin;
  if (!s->program) {
    PetscCall(MoraArenaNew(&s->arena, s->nterms, &formulas));
    PetscCall(MoraArenaNew(&s->arena, s->nterms, &s->g));
    PetscCall(MoraArenaNew(&s->arena, s->nterms, &s->output));
    PetscCall(MoraArenaNew(&s->arena, s->nterms, &s->batch));
    PetscCall(MoraArenaNew(&s->arena, MoraPairsWorkSize(s->space), &s->work));
    for (PetscInt k = 0; k < s->nterms; k++) formulas[k] = s->term[k].g, s->output[k] = &s->g[k];
    PetscCall(MoraProgramCreate(s->nterms, formulas, 0, &s->program));
  }
  PetscCall(MoraProgramRunAtTime(s->program, t, s->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerTermsAddToVector(MoraKroneckerTerms s, unsigned kinds,
                                             const MoraValues *values, PetscReal factor,
                                             PetscScalar owned[])
{
  PetscFunctionBegin;
  if (s->nterms) PetscCall(EvaluateTimes(s, values->t));
  for (PetscInt k = 0; k < s->nterms; k++) {
    Term *term = &s->term[k];

    if (!(term->kind & kinds) || !values->argument[term->argument] || s->g[k] == 0) continue;
    PetscCall(Prepare(s, term));
    MoraPairsApply(s->space, &term->product, factor * s->g[k], values->argument[term->argument],
                   s->work, owned);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SameRows(const MoraPairsProduct *a, const MoraPairsProduct *b)
{
  for (int d = 0; d < 3; d++)
    if (memcmp(&a->along[d]->rows, &b->along[d]->rows, sizeof(MoraRange)) != 0) return false;
  return a->row == b->row && a->skip == b->skip;
}

/* The factors of a batch take the places of values of g that have been read. */
PetscErrorCode MoraKroneckerTermsAddToMatrix(MoraKroneckerTerms s, unsigned kinds, PetscReal t,
                                             const PetscReal weight[], MoraRows *rows)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  if (s->nterms) PetscCall(EvaluateTimes(s, t));
  for (PetscInt k = 0; k < s->nterms; k++) {
    Term *term = &s->term[k];

    if (!(term->kind & kinds) || weight[term->argument] == 0 || s->g[k] == 0) continue;
    PetscCall(Prepare(s, term));
    if (n && !SameRows(s->batch, &term->product)) {
      PetscCall(MoraPairsAssemble(n, s->batch, s->g, rows));
      n = 0;
    }
    s->g[n]       = weight[term->argument] * s->g[k];
    s->batch[n++] = term->product;
  }
  if (n) PetscCall(MoraPairsAssemble(n, s->batch, s->g, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
