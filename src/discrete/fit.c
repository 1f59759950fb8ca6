/* Brings functions into a spline space, by L2 projection or by interpolation at the Greville
   points. The Gram matrix is a Kronecker product, so it is solved along one axis after the other.
 */
#include "discrete/fit.h"
#include "algebra/banded/gram.h"
#include "space/transpose.h"

struct MoraFit_ {
  MoraSpace     space;
  MoraFitKind   kind;
  MoraBlock     formulas;
  bool          constant; /* the formulas are numbers, and so are their coefficients */
  MoraGrid      grid;     /* this and the rest are made at the first need */
  MoraBand      gram[3];
  MoraTranspose transpose[3];
  PetscScalar  *lines, *line; /* room for the lines that leave this rank's box, and for one line */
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
  fit->formulas.grid = fit->grid;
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

PetscErrorCode MoraFitCreate(MoraSpace space, MoraFitKind kind, const MoraExpr formulas[],
                             MoraFit *fit)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(fit));
  **fit = (struct MoraFit_){.space = MoraSpaceReference(space), .kind = kind, .constant = true};
  for (PetscInt c = 0; c < space->ncomponents; c++) {
    (*fit)->constant = (*fit)->constant && formulas[c]->op == MORA_CONSTANT;
    PetscCall(MoraBlockAdd(&(*fit)->formulas, (MoraPiece){.f = formulas[c], .row = c}));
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
  PetscCall(MoraBlockDestroy(&(*fit)->formulas));
  PetscCall(MoraGridDestroy(&(*fit)->grid));
  PetscCall(MoraSpaceDestroy(&(*fit)->space));
  PetscCall(PetscFree(*fit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFitFormulas(MoraFit fit, PetscReal t, Vec u)
{
  static PetscLogEvent event;
  PetscScalar         *owned;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(u));
  if (fit->constant) {
    for (PetscInt k = 0; k < fit->formulas.n; k++)
      PetscCall(VecStrideSet(u, fit->formulas.piece[k].row, fit->formulas.piece[k].f->value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraEventBegin("MoraFit", &event));
  PetscCall(SetUp(fit));
  PetscCall(VecGetArray(u, &owned));
  PetscCall(MoraBlockAddToVector(&fit->formulas, &(MoraValues){.t = t}, 1, owned));
  PetscCall(VecRestoreArray(u, &owned));
  PetscCall(MoraFitSolve(fit, u));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}
