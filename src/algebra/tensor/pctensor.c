/* Fast diagonalisation as a PC. The work arrays hold one component after the other, each with its
   axes in the order of MoraFastDiag. */
#include "algebra/tensor/pctensor.h"
#include "algebra/tensor/dirichlet_lift.h"
#include "algebra/tensor/fast_diagonalisation.h"
#include "space/transpose.h"

#include <petsc/private/pcimpl.h>

/* Finding the modes of a long axis costs about as much as this many applications. Until they have
   served so often, they are kept when the matrix changes. */
enum { COST_OF_MODES = 40 };

typedef struct {
  MoraFastDiag      diag;
  MoraDirichletLift lift;
  MoraTranspose     transpose[3]; /* by axis, in that order */
  MoraBand          batch;
  size_t            room; /* of a component in the work arrays */
  PetscScalar      *work[2];
  PetscReal        *scale;
  bool              found;       /* the modes */
  bool              stale;       /* they are those of an earlier matrix */
  PetscInt          uses;        /* of these modes */
  bool              unassembled; /* then none of the above is used */
} Tensor;

static PetscErrorCode PCReset_Tensor(PC pc)
{
  Tensor *t = pc->data;

  PetscFunctionBegin;
  PetscCall(MoraDirichletLiftDestroy(&t->lift));
  for (int a = 0; a < 3; a++) PetscCall(MoraTransposeDestroy(&t->transpose[a]));
  PetscCall(MoraBandDestroy(&t->batch));
  PetscCall(PetscFree3(t->work[0], t->work[1], t->scale));
  PetscCall(MoraFastDiagDestroy(&t->diag));
  PetscCall(MoraSpaceDestroy(&t->diag.space));
  *t = (Tensor){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(PC pc, MoraRows *rows)
{
  Tensor        *t     = pc->data;
  MoraSpace      space = rows->space;
  const PetscInt nc = space->ncomponents, size = MoraBoxSize(space->owned);
  PetscInt       outer = size, inner = 1;

  PetscFunctionBegin;
  t->diag.space = MoraSpaceReference(space);
  PetscCall(MoraFastDiagSetUp(&t->diag, rows));
  PetscCall(MoraDirichletLiftCreate(space, t->diag.free, ((PetscObject)pc)->prefix, &t->lift));
  t->room = (size_t)size;
  for (int a = 0; a < 3; a++) {
    const int d = t->diag.order[a];

    outer /= MoraRangeSize(space->owned[d]);
    if (d < space->dim) PetscCall(MoraTransposeCreate(space, d, outer, inner, &t->transpose[a]));
    inner *= MoraRangeSize(space->owned[d]);
    t->room = PetscMax(t->room, MoraTransposeSize(&t->transpose[a]));
  }
  const MoraAxis     *banded = &space->axis[t->diag.order[2]];
  const MoraBandShape shape  = {.npoints     = banded->size,
                                .ncomponents = nc,
                                .reach       = banded->degree,
                                .periodic    = banded->periodic,
                                .count       = (size_t)t->transpose[2].inner,
                                .stride      = t->room};

  PetscCall(MoraBandCreateBatch(&shape, &t->batch));
  PetscCall(
      PetscMalloc3(nc * t->room, &t->work[0], nc * t->room, &t->work[1], nc * size, &t->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(PC pc, MoraRows *rows)
{
  Tensor *t = pc->data;
  bool    singular;

  PetscFunctionBegin;
  t->stale = t->found && t->uses < COST_OF_MODES;
  if (!t->stale) {
    PetscCall(MoraFastDiagFindModes(&t->diag, rows, &t->found));
    t->uses = 0;
  }
  pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
  if (!t->found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraFastDiagFindLines(&t->diag, rows));
  MoraFastDiagFill(&t->diag, t->transpose[2].first, t->transpose[2].inner, t->batch);
  PetscCall(MoraFastDiagScale(&t->diag, rows, t->scale));
  MoraBandFactorBatch(t->batch, &singular);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &singular, 1, MPI_C_BOOL, MPI_LOR, rows->space->comm));
  if (!singular) pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Tensor(PC pc)
{
  Tensor     *t = pc->data;
  MoraSpace   space;
  MoraRows    rows;
  MoraStorage storage;

  PetscFunctionBegin;
  PetscCall(MoraMatrixGetStorage(pc->pmat, &storage));
  t->unassembled = storage != MORA_STORED;
  if (t->unassembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMatrixGetSpace(pc->pmat, &space));
  MoraRequire(space && space->dim > 1,
              "-pc_type tensor is for the matrices of rectangles and boxes; choose another");
  if (space != t->diag.space) PetscCall(PCReset_Tensor(pc));
  PetscCall(MoraRowsOpen(space, pc->pmat, false, &rows));
  if (!t->diag.space) PetscCall(Allocate(pc, &rows));
  PetscCall(Factor(pc, &rows));
  PetscCall(MoraRowsClose(&rows));
  PetscCall(MoraDirichletLiftSetMatrix(t->lift, pc->pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies and scales a vector's array to the first work array, or `back`. */
static void CopyScaled(const Tensor *t, bool back, PetscScalar array[])
{
  const MoraRange *own = t->diag.space->owned;
  const size_t     nc = (size_t)t->diag.space->ncomponents, nx = (size_t)MoraRangeSize(own[0]);
  const PetscReal *scale = t->scale;
  size_t           stride[3], next = 1;

  for (int a = 0; a < 3; a++) {
    stride[t->diag.order[a]] = next;
    next *= (size_t)MoraRangeSize(own[t->diag.order[a]]);
  }
  for (PetscInt k = 0; k < MoraRangeSize(own[2]); k++)
    for (PetscInt j = 0; j < MoraRangeSize(own[1]); j++, array += nx * nc, scale += nx * nc)
      for (size_t c = 0; c < nc; c++) {
        PetscScalar *work = t->work[0] + c * t->room + k * stride[2] + j * stride[1];

        for (size_t i = 0; i < nx; i++) {
          const PetscReal factor = scale[i * nc + c];

          if (back) array[i * nc + c] = factor * work[i * stride[0]];
          else work[i * stride[0]] = factor * array[i * nc + c];
        }
      }
}

/* Each pass reads the first work array, and leaves its result there by swapping the two. */
static void SwapWork(Tensor *t)
{
  PetscScalar *first = t->work[0];

  t->work[0] = t->work[1];
  t->work[1] = first;
}

static PetscErrorCode Transpose(Tensor *t, int a, bool back)
{
  PetscFunctionBegin;
  if (t->transpose[a].nranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t c = 0; c < (size_t)t->diag.space->ncomponents; c++)
    PetscCall((back ? MoraTransposeScatter : MoraTransposeGather)(
        &t->transpose[a], t->work[0] + c * t->room, t->work[1] + c * t->room));
  SwapWork(t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeBasis(Tensor *t, int a, bool back)
{
  PetscFunctionBegin;
  PetscCall(Transpose(t, a, false));
  for (PetscInt c = 0; c < t->diag.space->ncomponents; c++)
    PetscCall(MoraEigenbasisApply(&t->diag.modes[t->diag.family[c]][t->diag.order[a]], back,
                                  t->transpose[a].outer, t->transpose[a].inner,
                                  t->work[0] + c * t->room, t->work[1] + c * t->room));
  SwapWork(t);
  PetscCall(Transpose(t, a, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method mends whatever is neglected, but should not need an iteration for it. */
static PetscErrorCode ApplyUnassembled(PC pc, Vec b, Vec x)
{
  static const PetscReal NEGLIGIBLE = 1e-14;
  const PetscScalar     *in;
  PetscScalar           *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(MoraUnassembledInvert(pc->pmat, NEGLIGIBLE, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lift the Dirichlet values, go to the modes along all axes but one, solve the banded systems along
   that one, and come back. The work arrays are swapped an even number of times. */
static PetscErrorCode PCApply_Tensor(PC pc, Vec b, Vec x)
{
  Tensor      *t = pc->data;
  PetscScalar *array;

  PetscFunctionBegin;
  if (t->unassembled) PetscFunctionReturn(ApplyUnassembled(pc, b, x));
  const int naxes = t->diag.space->dim - 1;

  PetscCall(pc->failedreason ? VecSet(x, INFINITY) : VecCopy(b, x));
  if (pc->failedreason) PetscFunctionReturn(PETSC_SUCCESS);
  t->uses++;
  PetscCall(VecGetArray(x, &array));
  PetscCall(MoraDirichletLiftApply(t->lift, array));
  CopyScaled(t, false, array);
  for (int a = 0; a < naxes; a++) PetscCall(ChangeBasis(t, a, false));
  PetscCall(Transpose(t, 2, false));
  MoraBandSolve(t->batch, t->work[0], t->work[0]);
  PetscCall(Transpose(t, 2, true));
  for (int a = naxes - 1; a >= 0; a--) PetscCall(ChangeBasis(t, a, true));
  CopyScaled(t, true, array);
  PetscCall(MoraDirichletLiftInsert(t->lift, array));
  PetscCall(VecRestoreArray(x, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Tensor(PC pc, PetscViewer viewer)
{
  const Tensor *t = pc->data;
  PetscBool     ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (t->unassembled)
    PetscFunctionReturn(ascii ? MoraUnassembledView(pc->pmat, viewer) : PETSC_SUCCESS);
  if (ascii && t->diag.space)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  banded along %c\n", 'x' + t->diag.order[2]));
  PetscCall(MoraBandView(t->batch, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Tensor(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_Tensor(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Tensor(PC pc)
{
  Tensor *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(&t));
  pc->data         = t;
  pc->ops->setup   = PCSetUp_Tensor;
  pc->ops->apply   = PCApply_Tensor;
  pc->ops->view    = PCView_Tensor;
  pc->ops->reset   = PCReset_Tensor;
  pc->ops->destroy = PCDestroy_Tensor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorRenew(PC pc, bool *renewed)
{
  Tensor *t = pc->data;

  PetscFunctionBegin;
  *renewed = pc->ops->apply == PCApply_Tensor && t->stale;
  if (!*renewed) PetscFunctionReturn(PETSC_SUCCESS);
  t->found = false;
  PetscCall(PCSetUp_Tensor(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
