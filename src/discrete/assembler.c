/* The residual of a weak form, and the sparse part of its Jacobian. */
#include "discrete/internal.h"

int MoraTermBlock(const MoraTerm *term)
{
  return (term->kind == MORA_CONSTRAINT) * MORA_NUM_REGIONS + 1 + term->side;
}

MoraPiece MoraTermPiece(MoraAssembler assembler, const MoraTerm *term)
{
  return (MoraPiece){.f    = term->f,
                     .row  = term->row,
                     .test = {term->test[0], term->test[1], term->test[2]},
                     .skip = term->essential ? NULL : assembler->replaced};
}

void MoraBlocksPlace(MoraAssembler assembler, MoraBlock blocks[MORA_NUM_BLOCKS])
{
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) {
    const int region = b % MORA_NUM_REGIONS;

    blocks[b].grid   = assembler->grid[region];
    blocks[b].offset = region ? assembler->npoints - 3 + region : 0;
  }
}

/* Marks the owned entries of a component on one side, or all of them for the interior. */
static void MarkSide(MoraSpace space, int side, PetscInt component, bool marks[], bool mark)
{
  MoraRange box[] = {space->owned[0], space->owned[1], space->owned[2]};
  PetscInt  at[3];

  if (side != MORA_INTERIOR) {
    const PetscInt end = side % 2 ? space->axis[side / 2].size - 1 : 0;

    box[side / 2] = MoraRangeMeet(box[side / 2], (MoraRange){end, end + 1});
  }
  MORA_FOR_BOX (box, at)
    marks[MoraBoxIndex(space->owned, at) * space->ncomponents + component] = mark;
}

static PetscInt OwnedEntries(MoraSpace space)
{
  return MoraBoxSize(space->owned) * space->ncomponents;
}

static PetscErrorCode AddTerms(MoraAssembler a)
{
  MoraForm  form      = a->form;
  PetscBool kronecker = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-kronecker", &kronecker, NULL));
  PetscCall(MoraKroneckerTermsCreate(form, a->space, &a->separated));
  PetscCall(MoraArenaNew(&a->arena, form->nterms, &a->rest));
  MoraBlocksPlace(a, a->residual);
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    MoraBlock *block = &a->residual[MoraTermBlock(term)];
    MoraPiece  piece = MoraTermPiece(a, term);

    if (term->essential) MarkSide(a->space, term->side, term->row, a->replaced, true);
    if (kronecker) PetscCall(MoraKroneckerTermsTake(a->separated, block->grid, term->kind, &piece));
    a->rest[term - form->term] = piece.f;
    PetscCall(MoraBlockAdd(block, piece));
  }
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) PetscCall(MoraBlockCompile(&a->residual[b], form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraAssembler a, PetscInt npoints)
{
  MoraSpace      space  = a->space;
  MoraForm       form   = a->form;
  const PetscInt degree = space->axis[0].degree;

  PetscFunctionBegin;
  MoraRequire(!form->needs_slopes || degree - space->axis[0].stride > 0,
              "a second derivative whose coefficient jumps or holds a first derivative, or one "
              "under an integral, needs smoother splines; use -degree 2 or more with -continuity 1 "
              "or more, or write the term as dx(...)");
  /* degree + 1 points integrate the mass matrix exactly; one more is cheap in one dimension. */
  PetscCall(MoraRuleGauss(npoints ? npoints : degree + 1 + (space->dim == 1), &a->rule));
  for (int side = MORA_INTERIOR; side < 2 * space->dim; side++)
    if (side == MORA_INTERIOR || !space->axis[side / 2].periodic)
      PetscCall(MoraGridCreate(space, space->touching, &a->rule, side, &a->grid[1 + side]));
  a->npoints = a->grid[0]->line[0].ngroups * a->rule.n + 2;
  PetscCall(MoraQuantitiesCreate(a));
  PetscCall(MoraArenaNew(&a->arena, OwnedEntries(space), &a->replaced));
  PetscCall(MoraArenaNew(&a->arena, form->narguments, &a->view));
  PetscCall(MoraArenaNew(&a->arena, form->narguments, &a->weight));
  PetscCall(MoraArenaNew(&a->arena, form->narguments, &a->values.argument));
  PetscCall(MoraArenaNew(&a->arena, a->nquantities + form->narguments, &a->values.input));
  for (PetscInt j = 0; j < a->nquantities; j++) a->values.input[j] = a->quantity[j].value;
  for (PetscInt s = 0; s < form->narguments; s++)
    a->values.input[a->nquantities + s] = &a->weight[s];
  PetscCall(AddTerms(a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblerCreate(MoraForm form, MoraSpace space, PetscInt npoints,
                                   MoraAssembler *assembler)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(assembler));
  (*assembler)->form        = form;
  (*assembler)->space       = space;
  const PetscErrorCode code = SetUp(*assembler, npoints);
  if (code) PetscCall(MoraAssemblerDestroy(assembler));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblerDestroy(MoraAssembler *assembler)
{
  MoraAssembler a = *assembler;

  PetscFunctionBegin;
  if (!a) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraQuantitiesDestroy(a));
  PetscCall(MoraKroneckerTermsDestroy(&a->separated));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) {
    PetscCall(MoraBlockDestroy(&a->residual[b]));
    PetscCall(MoraBlockDestroy(&a->jacobian[b]));
  }
  for (int region = 0; region < MORA_NUM_REGIONS; region++)
    PetscCall(MoraGridDestroy(&a->grid[region]));
  PetscCall(MoraArenaDestroy(&a->arena));
  PetscCall(PetscFree(*assembler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblerOpen(MoraAssembler a, const MoraState *state)
{
  PetscFunctionBegin;
  a->values.t = state->t;
  a->argument = state->argument;
  for (PetscInt s = 0; s < a->form->narguments; s++) {
    if (state->argument[s]) PetscCall(MoraViewOpen(a->space, state->argument[s], &a->view[s]));
    a->values.argument[s] = a->view[s].array;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Due after an error too, while the vectors of the state still exist. */
PetscErrorCode MoraAssemblerClose(MoraAssembler a)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < a->form->narguments; s++)
    PetscCall(MoraViewClose(a->space, &a->view[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddOpenResidual(MoraAssembler a, unsigned kinds, PetscReal factor,
                                      PetscScalar owned[])
{
  PetscFunctionBegin;
  PetscCall(MoraQuantitiesEvaluate(a, kinds, false));
  PetscCall(MoraKroneckerTermsAddToVector(a->separated, kinds, &a->values, factor, owned));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (MoraBlockIsOf(b, kinds))
      PetscCall(MoraBlockAddToVector(&a->residual[b], &a->values, factor, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleResidual(MoraAssembler a, unsigned kinds, const MoraState *state,
                                    PetscReal factor, Vec F)
{
  static PetscLogEvent event;
  PetscScalar         *owned;

  PetscFunctionBegin;
  if (!(kinds & a->form->kinds)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraResidual", &event));
  PetscCall(MoraAssemblerOpen(a, state));
  PetscCall(VecGetArray(F, &owned));
  const PetscErrorCode code = AddOpenResidual(a, kinds, factor, owned);
  PetscCall(VecRestoreArray(F, &owned));
  PetscCall(MoraAssemblerClose(a));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraExpr MoraWeighSlope(MoraAssembler a, MoraExpr field, MoraExpr slope)
{
  MoraExpr weight =
      MoraInput(field->pool, (int)(a->nquantities + MoraFormArgumentOf(a->form, field)), false);

  return slope->op == MORA_CONSTANT
             ? MoraMul(weight, slope)
             : MoraIf(weight, MoraMul(weight, slope), MoraConstant(field->pool, 0));
}

static PetscErrorCode AddSlope(MoraAssembler a, const MoraTerm *term, MoraExpr field,
                               MoraExpr slope)
{
  MoraPiece piece = MoraTermPiece(a, term);

  PetscFunctionBegin;
  piece.f      = MoraWeighSlope(a, field, slope);
  piece.column = field->index;
  memcpy(piece.trial, field->order, sizeof(piece.trial));
  PetscCall(MoraBlockAdd(&a->jacobian[MoraTermBlock(term)], piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(MoraAssembler a)
{
  PetscFunctionBegin;
  if (a->differentiated) PetscFunctionReturn(PETSC_SUCCESS);
  a->differentiated = true;
  MoraBlocksPlace(a, a->jacobian);
  for (const MoraTerm *term = a->form->term; term < a->form->term + a->form->nterms; term++) {
    MoraExpr    rest   = a->rest[term - a->form->term];
    MoraExprSet fields = {0};

    PetscCall(MoraExprCollect(&a->arena, rest, MoraTestField, NULL, &fields));
    for (PetscInt k = 0; k < fields.n; k++)
      PetscCall(AddSlope(a, term, fields.item[k], MoraExprPartial(rest, fields.item[k])));
    for (PetscInt j = a->form->nnonlocal; j < a->nquantities; j++) { /* u(x) inside a kernel */
      const MoraQuantityState *q    = &a->quantity[j];
      MoraPool                 pool = term->f->pool;

      if (MoraIsLocalField(q->by))
        PetscCall(AddSlope(a, term, q->by,
                           MoraMul(MoraExprPartial(term->f, MoraInput(pool, (int)q->parent, true)),
                                   MoraInput(pool, (int)j, true))));
    }
  }
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) PetscCall(MoraBlockCompile(&a->jacobian[b], a->form));
  PetscCall(MoraCouplingDifferentiate(a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToRows(MoraAssembler a, unsigned kinds, MoraRows *rows)
{
  PetscFunctionBegin;
  PetscCall(MoraKroneckerTermsAddToMatrix(a->separated, kinds, a->values.t, a->weight, rows));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (MoraBlockIsOf(b, kinds)) PetscCall(MoraBlockAddToMatrix(&a->jacobian[b], &a->values, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSparse(MoraAssembler a, unsigned kinds, Mat A)
{
  MoraRows rows;

  PetscFunctionBegin;
  PetscCall(MoraRowsOpen(a->space, A, true, &rows));
  const PetscErrorCode code = AddToRows(a, kinds, &rows);
  PetscCall(MoraRowsClose(&rows));
  PetscCall(code);
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddOpenJacobian(MoraAssembler a, unsigned kinds, bool sparse, Mat A)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MoraQuantitiesEvaluate(a, kinds, true));
  if (sparse) PetscCall(AddSparse(a, kinds, parts.sparse));
  PetscCall(MoraCouplingAdd(a, kinds, A));
  PetscCall(MoraOperatorTouch(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddJacobian(MoraAssembler a, unsigned kinds, const MoraState *state,
                                  const PetscReal weight[], bool sparse, Mat A)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  if (!(kinds & a->form->kinds)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraJacobian", &event));
  PetscCall(Differentiate(a));
  PetscCall(PetscArraycpy(a->weight, weight, a->form->narguments));
  PetscCall(MoraAssemblerOpen(a, state));
  const PetscErrorCode code = AddOpenJacobian(a, kinds, sparse, A);
  PetscCall(MoraAssemblerClose(a));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleJacobian(MoraAssembler a, unsigned kinds, const MoraState *state,
                                    const PetscReal weight[], Mat A)
{
  return AddJacobian(a, kinds, state, weight, true, A);
}

PetscErrorCode MoraAssembleNonlocalJacobian(MoraAssembler a, unsigned kinds, const MoraState *state,
                                            const PetscReal weight[], Mat A)
{
  return AddJacobian(a, kinds, state, weight, false, A);
}

PetscErrorCode MoraAssemblerCreateOperator(MoraAssembler a, Mat *A)
{
  Mat sparse;

  PetscFunctionBegin;
  PetscCall(MoraSpaceCreateMatrix(a->space, &sparse));
  PetscCall(MoraOperatorCreate(sparse, a->nquantities > 0, A));
  PetscCall(MatDestroy(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraAssemblerIsMatrixFree(MoraAssembler a)
{
  return a->gathered;
}

PetscErrorCode MoraAssemblerMarkRows(MoraAssembler a, unsigned kinds, Vec v)
{
  const PetscInt n = OwnedEntries(a->space);
  PetscScalar   *array;
  bool          *marks;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &marks));
  for (int essential = 0; essential < 2; essential++)
    for (const MoraTerm *term = a->form->term; term < a->form->term + a->form->nterms; term++)
      if (term->essential == essential)
        MarkSide(a->space, essential ? term->side : MORA_INTERIOR, term->row, marks,
                 term->kind & kinds);
  PetscCall(VecGetArrayWrite(v, &array));
  for (PetscInt i = 0; i < n; i++) array[i] = marks[i];
  PetscCall(VecRestoreArrayWrite(v, &array));
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleNumbers(MoraAssembler a, const MoraState *state, PetscReal numbers[])
{
  PetscFunctionBegin;
  PetscCall(MoraAssemblerOpen(a, state));
  const PetscErrorCode code = MoraQuantitiesEvaluate(a, 0, false);
  PetscCall(MoraAssemblerClose(a));
  PetscCall(code);
  for (PetscInt j = 0; j < a->form->nnonlocal; j++) numbers[j] = a->quantity[j].number;
  PetscFunctionReturn(PETSC_SUCCESS);
}
