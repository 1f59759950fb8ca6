/* The grids of a form on a space, open states, and blocks for all terms of a form. */
#include "discrete/terms/assembly.h"

/* Marks the owned rows that a term would fill if it were the only one. */
static void MarkRowsOf(MoraSpace space, const MoraTerm *term, bool marks[], bool mark)
{
  const int side  = term->essential ? term->side : MORA_INTERIOR;
  MoraRange box[] = {space->owned[0], space->owned[1], space->owned[2]};
  PetscInt  at[3];

  if (side != MORA_INTERIOR) {
    const PetscInt end = side % 2 ? space->axis[side / 2].size - 1 - term->depth : term->depth;

    box[side / 2] = MoraRangeMeet(box[side / 2], (MoraRange){end, end + 1});
  }
  for (int d = 0; d < 3 && term->single; d++) box[d] = MoraRangeMeet(box[d], (MoraRange){0, 1});
  MORA_FOR_BOX (box, at)
    marks[MoraBoxIndex(space->owned, at) * space->ncomponents + term->row] = mark;
}

static bool Replaces(const MoraTerm *term)
{
  return term->essential || term->single;
}

/* The terms that replace others come last. */
void MoraAssemblyMarkRows(const MoraAssembly *a, unsigned kinds, bool marks[])
{
  for (int last = 0; last < 2; last++)
    for (const MoraTerm *term = a->form->term; term < a->form->term + a->form->nterms; term++)
      if (Replaces(term) == last) MarkRowsOf(a->space, term, marks, term->kind & kinds);
}

int MoraTestTable(MoraForm form, const MoraTerm *term, int d)
{
  if (term->essential && d == term->side / 2) return MoraSingleRowTable(term->depth);
  if (!form->pinned) return term->test[d];
  return MoraPinnedTable(term->test[d], &form->pinned[term->row][2 * d]);
}

/* The splines that the conditions of one end involve. */
static int CountInvolved(unsigned pinned)
{
  int count = 0;

  while (pinned >> count) count++;
  return count;
}

static PetscErrorCode RequireFitting(MoraForm form, const MoraAxis *axis, int d)
{
  const bool fits =
      axis->degree >= form->least_degree && axis->least_continuity >= form->least_continuity;

  PetscFunctionBegin;
  MoraRequire(fits || form->order > 2,
              "a second derivative whose coefficient jumps or holds a first derivative, or one "
              "under an integral, needs smoother splines; use -degree 2 or more with -continuity 1 "
              "or more, or write the term as dx(...)");
  MoraRequire(fits,
              "a derivative of order %d needs smoother splines here; use -degree %d or more with "
              "-continuity %d or more",
              form->order, form->least_degree, form->least_continuity);
  for (PetscInt row = 0; form->pinned && row < form->model->nfields; row++) {
    const unsigned char *pinned = &form->pinned[row][2 * d];

    MoraRequire(CountInvolved(pinned[0]) + CountInvolved(pinned[1]) <= axis->size,
                "the conditions of both sides fall on the same splines; use more -elements");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A side gets room even on a rank that does not reach it. */
static PetscErrorCode CountPoints(MoraAssembly *a)
{
  const size_t inside = MoraGridCountPoints(a->grid[0]);
  size_t       count  = inside;

  PetscFunctionBegin;
  for (int side = 0; side < 2 * a->space->dim; side++) {
    a->offset[1 + side] = (PetscInt)count;
    count += inside / ((size_t)a->grid[0]->line[side / 2].ngroups * a->rule.n);
  }
  PetscCall(PetscIntCast((PetscInt64)count, &a->npoints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblySetUp(MoraForm form, MoraSpace space, PetscInt npoints, MoraAssembly *a)
{
  const PetscInt degree = space->axis[0].degree;

  PetscFunctionBegin;
  a->form   = form;
  a->space  = space;
  a->frugal = npoints < 0 && space->dim > 1;
  for (int d = 0; d < space->dim; d++) PetscCall(RequireFitting(form, &space->axis[d], d));
  /* degree + 1 points integrate the mass matrix exactly; one more is cheap in one dimension. */
  PetscCall(MoraRuleGauss(npoints > 0 ? npoints : degree + 1 + (space->dim == 1), &a->rule));
  for (int side = MORA_INTERIOR; side < 2 * space->dim; side++)
    if (side == MORA_INTERIOR || !space->axis[side / 2].periodic)
      PetscCall(MoraGridCreate(space, space->touching, &a->rule, side, &a->grid[1 + side]));
  for (PetscInt j = 0; j < form->nnonlocal && !a->npoints; j++)
    if (form->nonlocal[j].varying) PetscCall(CountPoints(a));
  a->nrows = MoraBoxSize(space->owned) * space->ncomponents;
  PetscCall(MoraArenaNew(&a->arena, a->nrows, &a->replaced));
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (Replaces(term)) MarkRowsOf(space, term, a->replaced, true);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblyDestroy(MoraAssembly *a)
{
  PetscFunctionBegin;
  for (int region = 0; region < MORA_NUM_REGIONS; region++)
    PetscCall(MoraGridDestroy(&a->grid[region]));
  PetscCall(MoraGridDestroy(&a->weighted));
  PetscCall(MoraArenaDestroy(&a->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOpenStateSetUp(MoraAssembly *a, MoraOpenState *state)
{
  MoraForm form = a->form;

  PetscFunctionBegin;
  *state = (MoraOpenState){.assembly = a};
  PetscCall(MoraArenaNew(&a->arena, form->narguments, &state->view));
  PetscCall(MoraArenaNew(&a->arena, form->narguments, &state->weight));
  PetscCall(MoraArenaNew(&a->arena, form->narguments, &state->values.argument));
  PetscCall(MoraArenaNew(&a->arena, form->nnonlocal, &state->nonlocal));
  PetscCall(MoraArenaNew(&a->arena, form->nnonlocal + form->narguments, &state->values.input));
  for (PetscInt j = 0; j < form->nnonlocal; j++) {
    PetscCall(
        MoraArenaNew(&a->arena, form->nonlocal[j].varying ? a->npoints : 1, &state->nonlocal[j]));
    state->values.input[j] = state->nonlocal[j];
  }
  for (PetscInt k = 0; k < form->narguments; k++)
    state->values.input[form->nnonlocal + k] = &state->weight[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOpenStateFetch(MoraOpenState *state, PetscInt k)
{
  PetscFunctionBegin;
  if (!state->argument[k] || state->view[k].source) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraViewOpen(state->assembly->space, state->argument[k], &state->view[k]));
  state->values.argument[k] = state->view[k].array;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOpenStateFetchAll(MoraOpenState *state)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < state->assembly->form->narguments; k++)
    PetscCall(MoraOpenStateFetch(state, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOpenStateClose(MoraOpenState *state)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < state->assembly->form->narguments; k++) {
    if (state->view[k].source) PetscCall(MoraViewClose(state->assembly->space, &state->view[k]));
    state->values.argument[k] = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraExpr MoraWeighDerivative(MoraForm form, MoraExpr field, MoraExpr derivative)
{
  MoraExpr weight =
      MoraInput(field->pool, (int)(form->nnonlocal + MoraFormArgumentOf(form, field)), false);
  MoraExpr product = MoraMul(weight, derivative);

  return derivative->op == MORA_CONSTANT ? product
                                         : MoraIf(weight, product, MoraConstant(field->pool, 0));
}

PetscErrorCode MoraBlockSetAdd(MoraBlockSet *set, const MoraAssembly *a, const MoraTerm *term,
                               MoraExpr f, MoraExpr field)
{
  const int  region = 1 + term->side;
  MoraBlock *block  = &set->block[(term->kind == MORA_CONSTRAINT) * MORA_NUM_REGIONS + region];
  MoraPiece  piece  = {.f = f, .row = term->row, .skip = term->essential ? NULL : a->replaced};

  PetscFunctionBegin;
  block->grid   = a->grid[region];
  block->offset = MoraRegionOffset(a, region);
  if (term->site && !MoraIsZero(f)) PetscCall(MoraSiteBlocksFind(&set->sites, term, &block));
  for (int d = 0; d < 3; d++) piece.test[d] = (unsigned char)MoraTestTable(a->form, term, d);
  if (field) {
    piece.column = field->index;
    memcpy(piece.trial, field->order, sizeof(piece.trial));
  }
  if (term->single && !MoraIsZero(f)) {
    bool *others;

    PetscCall(MoraArenaNew(&block->arena, a->nrows, &others));
    memset(others, true, (size_t)a->nrows);
    MarkRowsOf(a->space, term, others, false);
    piece.skip = others;
  }
  PetscCall(MoraBlockAdd(block, piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockSetCompile(MoraBlockSet *set, MoraForm form)
{
  PetscFunctionBegin;
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) PetscCall(MoraBlockCompile(&set->block[b], form));
  for (MoraSiteBlock *b = set->sites; b; b = b->next) PetscCall(MoraBlockCompile(&b->block, form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockSetDestroy(MoraBlockSet *set)
{
  PetscFunctionBegin;
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (set->block[b].n) PetscCall(MoraBlockDestroy(&set->block[b]));
  PetscCall(MoraSiteBlocksDestroy(&set->sites));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOpenStateAtSite(MoraSiteBlock *block, MoraOpenState *state)
{
  PetscFunctionBegin;
  PetscCall(MoraOpenStateFetchAll(state));
  PetscCall(
      MoraSiteBlockPlace(block, state->assembly->space, &state->assembly->rule, state->values.t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockSetAddToVector(MoraBlockSet *set, MoraOpenState *state, PetscReal factor,
                                       PetscScalar owned[])
{
  PetscFunctionBegin;
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) {
    if (!set->block[b].n || !MoraBlockIsOf(b, state->kinds)) continue;
    PetscCall(MoraOpenStateFetchAll(state));
    PetscCall(MoraBlockAddToVector(&set->block[b], &state->values, factor, owned));
  }
  for (MoraSiteBlock *b = set->sites; b; b = b->next) {
    if (!(b->kind & state->kinds)) continue;
    PetscCall(MoraOpenStateAtSite(b, state));
    PetscCall(MoraBlockAddToVector(&b->block, &state->values, factor, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockSetAddToMatrix(MoraBlockSet *set, MoraOpenState *state, MoraRows *rows)
{
  PetscFunctionBegin;
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) {
    if (!set->block[b].n || !MoraBlockIsOf(b, state->kinds)) continue;
    PetscCall(MoraOpenStateFetchAll(state));
    PetscCall(MoraBlockAddToMatrix(&set->block[b], &state->values, rows));
  }
  for (MoraSiteBlock *b = set->sites; b; b = b->next) {
    if (!(b->kind & state->kinds)) continue;
    PetscCall(MoraOpenStateAtSite(b, state));
    PetscCall(MoraBlockAddToMatrix(&b->block, &state->values, rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
