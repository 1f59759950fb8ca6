/* Brings functions into a spline space, by L2 projection or by interpolation at the Greville
   points. The Gram matrix is a Kronecker product, so it is solved along one axis after the other.
 */
#include "discrete/fit.h"
#include "algebra/banded/gram.h"
#include "formula/delta.h"
#include "formula/separate.h"
#include "space/transpose.h"

/* A delay fits `initial` at every stage, which in a box costs far more than a residual. So formulas
   that are short sums Σ g(t) f(x) have each f fitted once. */
enum { MOST_PARTS = 4 };
static const MoraSeparation BY_TIME = {
    .ngroups = 2, .group = {{MORA_BIT(MORA_T), 0}, {MORA_SPACE, 0}}, .most = MOST_PARTS};

typedef struct {
  MoraArena   arena;
  bool        tried;
  PetscInt    n; /* 0 if the formulas do not separate */
  Vec         f[MOST_PARTS];
  MoraProgram program;
  PetscReal  *g, **output; /* [part][component] */
} Parts;

struct MoraFit_ {
  MoraSpace     space;
  MoraFitKind   kind;
  MoraBlock     formulas;
  bool          constant; /* the formulas are numbers, and so are their coefficients */
  bool          timed;    /* one of them holds t */
  MoraGrid      grid;     /* this and the rest are made at the first need */
  MoraBand      gram[3];
  MoraTranspose transpose[3];
  PetscScalar  *lines, *line; /* room for the lines that leave this rank's box, and for one line */
  Parts         parts;
  MoraArena     arena;
  MoraMasses   *masses; /* by component; null unless a formula has some */
};

static PetscErrorCode CreateLine(MoraFit fit, const MoraAxis *axis, MoraRange elements,
                                 MoraLine *line)
{
  MoraRule1D rule;
  PetscReal *greville;

  PetscFunctionBegin;
  if (fit->kind == MORA_PROJECT) {
    PetscCall(MoraRuleGauss(axis->degree + 1 + (fit->space->dim == 1), &rule));
    PetscCall(MoraLineCreate(axis, elements, &rule, line));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(axis->size, &greville));
  for (PetscInt i = 0; i < axis->size; i++) greville[i] = MoraAxisGreville(axis, i);
  if (axis->periodic) PetscCall(PetscSortReal(axis->size, greville));
  PetscCall(MoraLineCreateAt(axis, elements, axis->size, greville, line));
  PetscCall(PetscFree(greville));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorGram(MoraFit fit, const MoraAxis *axis, MoraBand *gram)
{
  MoraLine line;

  PetscFunctionBegin;
  PetscCall(CreateLine(fit, axis, (MoraRange){0, axis->nelements}, &line));
  const PetscErrorCode code = MoraGramFactor(&line, gram);
  PetscCall(MoraLineDestroy(&line));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraFit fit)
{
  MoraSpace space = fit->space;
  MoraLine  lines[3];
  PetscInt  inner = space->ncomponents, outer = MoraBoxSize(space->owned), longest = 0;
  size_t    room = 0;

  PetscFunctionBegin;
  if (fit->grid) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < space->dim; d++) {
    MoraTranspose *transpose = &fit->transpose[d];

    outer /= MoraRangeSize(space->owned[d]);
    PetscCall(MoraTransposeCreate(space, d, outer, inner, transpose));
    inner *= MoraRangeSize(space->owned[d]);
    if (transpose->nranks > 1) room = PetscMax(room, MoraTransposeSize(transpose));
    if (transpose->inner > 1) longest = PetscMax(longest, transpose->length);
    if (MoraTransposeSize(transpose)) PetscCall(FactorGram(fit, &space->axis[d], &fit->gram[d]));
    PetscCall(CreateLine(fit, &space->axis[d], space->touching[d], &lines[d]));
  }
  PetscCall(PetscMalloc2(room, &fit->lines, longest, &fit->line));
  PetscCall(MoraGridCreateFromLines(space, lines, &fit->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SolveLines(MoraFit fit, int d, PetscScalar lines[])
{
  const MoraTranspose *transpose = &fit->transpose[d];
  const size_t         length = (size_t)transpose->length, inner = (size_t)transpose->inner;

  for (PetscInt o = 0; o < transpose->outer; o++, lines += length * inner)
    for (size_t i = 0; i < inner; i++) {
      PetscScalar *line = inner > 1 ? fit->line : lines;

      for (size_t k = 0; inner > 1 && k < length; k++) line[k] = lines[k * inner + i];
      MoraBandSolve(fit->gram[d], line, line);
      for (size_t k = 0; inner > 1 && k < length; k++) lines[k * inner + i] = line[k];
    }
}

PetscErrorCode MoraFitSolve(MoraFit fit, Vec u)
{
  PetscScalar *box;
  PetscReal    size;

  PetscFunctionBegin;
  PetscCall(SetUp(fit));
  PetscCall(VecNorm(u, NORM_1, &size));
  PetscCall(VecGetArray(u, &box));
  for (int d = 0; isfinite(size) && d < fit->space->dim; d++) {
    PetscScalar *lines = fit->transpose[d].nranks > 1 ? fit->lines : box;

    PetscCall(MoraTransposeGather(&fit->transpose[d], box, lines));
    SolveLines(fit, d, lines);
    PetscCall(MoraTransposeScatter(&fit->transpose[d], lines, box));
  }
  PetscCall(VecRestoreArray(u, &box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point mass has no values to interpolate. */
static PetscErrorCode TakeMasses(MoraFit fit, PetscInt component, MoraExpr *formula)
{
  const MoraSnippet source = MoraSnippetOf("initial", "initial"); /* the model has checked it */

  PetscFunctionBegin;
  if (!MoraExprFind(*formula, MoraTestDelta, NULL)) PetscFunctionReturn(PETSC_SUCCESS);
  fit->kind = MORA_PROJECT;
  if (!fit->masses) PetscCall(MoraArenaNew(&fit->arena, fit->space->ncomponents, &fit->masses));
  PetscCall(MoraMassesSplit(&fit->arena, &source, formula, &fit->masses[component]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMass(MoraFit fit, PetscInt component, const MoraMass *mass, PetscReal t,
                              PetscScalar owned[])
{
  MoraPiece  piece = {.f = mass->weight, .row = component};
  MoraBlock  block = {0};
  MoraRule1D rule;
  PetscReal  at[3];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) at[d] = mass->at[d] ? mass->at[d]->value : NAN;
  memcpy(piece.test, mass->test, sizeof(piece.test));
  PetscCall(MoraRuleGauss(fit->space->axis->degree + 1, &rule));
  PetscErrorCode code = MoraGridCreateAt(fit->space, fit->space->touching, &rule, at, &block.grid);
  if (!code) code = MoraBlockAdd(&block, piece);
  if (!code) code = MoraBlockCompile(&block, NULL);
  if (!code) code = MoraBlockAddToVector(&block, &(MoraValues){.t = t}, 1, owned);
  PetscCall(MoraGridDestroy(&block.grid));
  PetscCall(MoraBlockDestroy(&block));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFitCreate(MoraSpace space, MoraFitKind kind, const MoraExpr formulas[],
                             MoraFit *fit)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(fit));
  **fit = (struct MoraFit_){.space = MoraSpaceReference(space), .kind = kind, .constant = true};
  for (PetscInt c = 0; c < space->ncomponents; c++) {
    MoraExpr regular = formulas[c];

    PetscCall(TakeMasses(*fit, c, &regular));
    (*fit)->constant = (*fit)->constant && formulas[c]->op == MORA_CONSTANT;
    (*fit)->timed    = (*fit)->timed || (formulas[c]->variables & MORA_BIT(MORA_T));
    PetscCall(MoraBlockAdd(&(*fit)->formulas, (MoraPiece){.f = regular, .row = c}));
  }
  PetscCall(MoraBlockCompile(&(*fit)->formulas, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFitDestroy(MoraFit *fit)
{
  PetscFunctionBegin;
  if (!*fit) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) {
    PetscCall(MoraBandDestroy(&(*fit)->gram[d]));
    PetscCall(MoraTransposeDestroy(&(*fit)->transpose[d]));
  }
  PetscCall(PetscFree2((*fit)->lines, (*fit)->line));
  for (int k = 0; k < MOST_PARTS; k++) PetscCall(VecDestroy(&(*fit)->parts.f[k]));
  PetscCall(MoraProgramDestroy(&(*fit)->parts.program));
  PetscCall(MoraArenaDestroy(&(*fit)->parts.arena));
  PetscCall(MoraArenaDestroy(&(*fit)->arena));
  PetscCall(MoraBlockDestroy(&(*fit)->formulas));
  PetscCall(MoraGridDestroy(&(*fit)->grid));
  PetscCall(MoraSpaceDestroy(&(*fit)->space));
  PetscCall(PetscFree(*fit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitBlock(MoraFit fit, MoraBlock *block, PetscReal t, Vec u)
{
  static PetscLogEvent event;
  PetscScalar         *owned;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraFit", &event));
  PetscCall(SetUp(fit));
  block->grid = fit->grid;
  PetscCall(VecZeroEntries(u));
  PetscCall(VecGetArray(u, &owned));
  PetscCall(MoraBlockAddToVector(block, &(MoraValues){.t = t}, 1, owned));
  for (PetscInt c = 0; fit->masses && c < fit->space->ncomponents; c++)
    for (PetscInt k = 0; k < fit->masses[c].n; k++)
      PetscCall(AddMass(fit, c, &fit->masses[c].item[k], t, owned));
  PetscCall(VecRestoreArray(u, &owned));
  PetscCall(MoraFitSolve(fit, u));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* f has a formula, or null, for each component. */
static PetscErrorCode FitPart(MoraFit fit, const MoraExpr f[], Vec *part)
{
  MoraBlock      block = {0};
  PetscErrorCode code  = DMCreateGlobalVector(fit->space->dm, part);

  PetscFunctionBegin;
  for (PetscInt c = 0; !code && c < fit->space->ncomponents; c++)
    if (f[c]) code = MoraBlockAdd(&block, (MoraPiece){.f = f[c], .row = c});
  if (!code) code = MoraBlockCompile(&block, NULL);
  if (!code) code = FitBlock(fit, &block, 0, *part);
  PetscCall(MoraBlockDestroy(&block));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindParts(MoraFit fit)
{
  const MoraBlock *whole = &fit->formulas;
  const size_t     nc = (size_t)fit->space->ncomponents, most = MOST_PARTS * nc;
  Parts           *p = &fit->parts;
  MoraExpr        *f, *g;
  MoraProducts     sum;
  int              n = 0;

  PetscFunctionBegin;
  p->tried = true;
  PetscCall(MoraArenaNew(&p->arena, most, &f));
  PetscCall(MoraArenaNew(&p->arena, most, &g));
  PetscCall(MoraArenaNew(&p->arena, most, &p->g));
  PetscCall(MoraArenaNew(&p->arena, most, &p->output));
  for (size_t k = 0; k < most; k++)
    g[k] = MoraConstant(whole->piece->f->pool, 0), p->output[k] = &p->g[k];
  for (const MoraPiece *piece = whole->piece; piece < whole->piece + whole->n; piece++) {
    MoraSeparate(&BY_TIME, piece->f, &sum);
    if (MoraProductsAreMixed(&sum) || sum.n > MOST_PARTS) PetscFunctionReturn(PETSC_SUCCESS);
    for (int k = 0; k < sum.n; k++) {
      g[k * nc + piece->row] = sum.term[k].factor[0];
      f[k * nc + piece->row] = sum.term[k].factor[1];
    }
    n = PetscMax(n, sum.n);
  }
  PetscCall(MoraProgramCreate((PetscInt)(n * nc), g, 0, &p->program));
  for (int k = 0; k < n; k++) PetscCall(FitPart(fit, f + k * nc, &p->f[k]));
  p->n = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CombineParts(MoraFit fit, PetscReal t, Vec u)
{
  const Parts *p  = &fit->parts;
  const size_t nc = (size_t)fit->space->ncomponents, size = nc * MoraBoxSize(fit->space->owned);
  const PetscScalar *f;
  PetscScalar       *sum;

  PetscFunctionBegin;
  PetscCall(MoraProgramRunAtTime(p->program, t, p->output));
  PetscCall(VecZeroEntries(u));
  PetscCall(VecGetArray(u, &sum));
  for (PetscInt k = 0; k < p->n; k++) {
    PetscCall(VecGetArrayRead(p->f[k], &f));
    for (size_t c = 0; c < nc; c++)
      for (size_t i = c; i < size; i += nc) sum[i] += p->g[k * nc + c] * f[i];
    PetscCall(VecRestoreArrayRead(p->f[k], &f));
  }
  PetscCall(VecRestoreArray(u, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFitFormulas(MoraFit fit, PetscReal t, Vec u)
{
  const bool in_the_past = t < 0 && fit->space->dim > 1 && !fit->masses;

  PetscFunctionBegin;
  if (fit->constant) {
    PetscCall(VecZeroEntries(u));
    for (PetscInt k = 0; k < fit->formulas.n; k++)
      PetscCall(VecStrideSet(u, fit->formulas.piece[k].row, fit->formulas.piece[k].f->value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (in_the_past && fit->timed && !fit->parts.tried) PetscCall(FindParts(fit));
  PetscCall(in_the_past && fit->parts.n ? CombineParts(fit, t, u)
                                        : FitBlock(fit, &fit->formulas, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
