/* Fast diagonalisation as a PC. Its work arrays hold one component after the other, each with the
   axes in the order of the Kronecker sum. */
#include "algebra/tensor/pctensor.h"
#include "algebra/tensor/dirichlet_lift.h"
#include "algebra/tensor/fast_diagonalisation.h"
#include "space/transpose.h"

#include <petsc/private/pcimpl.h>

/* Finding the modes of a long axis costs about as much as this many applications. */
enum { PRICE_OF_MODES = 40 };

typedef struct {
  MoraFastDiag      sum;
  MoraDirichletLift rim;
  MoraTranspose     pencils[3]; /* in the order of the sum */
  MoraBand          batch;
  size_t            room; /* of a component in the work arrays */
  PetscScalar      *work[2];
  PetscReal        *scale;
  bool              found, stale; /* found, stale: the modes */
  PetscInt          uses;         /* of these modes */
} Tensor;

static const char KEY[] = "MoraSpace";

static PetscErrorCode ReleaseSpace(void *data)
{
  MoraSpace space = data;

  return MoraSpaceDestroy(&space);
}

PetscErrorCode MoraMatrixSetSpace(Mat A, MoraSpace space)
{
  return MoraObjectOwn((PetscObject)A, KEY, MoraSpaceReference(space), ReleaseSpace);
}

PetscErrorCode MoraMatrixGetSpace(Mat A, MoraSpace *space)
{
  PetscObject container;

  PetscFunctionBegin;
  *space = NULL;
  PetscCall(PetscObjectQuery((PetscObject)A, KEY, &container));
  if (container) PetscCall(MoraObjectGet((PetscObject)A, KEY, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Tensor(PC pc)
{
  Tensor *t = pc->data;

  PetscFunctionBegin;
  PetscCall(MoraDirichletLiftDestroy(&t->rim));
  for (int a = 0; a < 3; a++) PetscCall(MoraTransposeDestroy(&t->pencils[a]));
  PetscCall(MoraBandDestroy(&t->batch));
  PetscCall(PetscFree3(t->work[0], t->work[1], t->scale));
  PetscCall(MoraFastDiagDestroy(&t->sum));
  PetscCall(MoraSpaceDestroy(&t->sum.space));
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
  t->sum.space = MoraSpaceReference(space);
  PetscCall(MoraFastDiagSetUp(&t->sum, rows));
  PetscCall(MoraDirichletLiftCreate(space, t->sum.free, ((PetscObject)pc)->prefix, &t->rim));
  t->room = (size_t)size;
  for (int a = 0; a < 3; a++) {
    const int d = t->sum.order[a];

    outer /= MoraRangeSize(space->owned[d]);
    if (d < space->dim) PetscCall(MoraTransposeCreate(space, d, outer, inner, &t->pencils[a]));
    inner *= MoraRangeSize(space->owned[d]);
    t->room = PetscMax(t->room, MoraTransposeSize(&t->pencils[a]));
  }
  const MoraAxis     *banded = &space->axis[t->sum.order[2]];
  const MoraBandShape shape  = {.npoints     = banded->size,
                                .ncomponents = nc,
                                .reach       = banded->degree,
                                .periodic    = banded->periodic,
                                .count       = (size_t)t->pencils[2].inner,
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
  t->stale = t->found && t->uses < PRICE_OF_MODES;
  if (!t->stale) {
    PetscCall(MoraFastDiagFindModes(&t->sum, rows, &t->found));
    t->uses = 0;
  }
  pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
  if (!t->found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraFastDiagFindLines(&t->sum, rows));
  MoraFastDiagFill(&t->sum, t->pencils[2].first, t->pencils[2].inner, t->batch);
  PetscCall(MoraFastDiagScale(&t->sum, rows, t->scale));
  MoraBandFactorBatch(t->batch, &singular);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &singular, 1, MPI_C_BOOL, MPI_LOR, rows->space->comm));
  if (!singular) pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Tensor(PC pc)
{
  Tensor   *t = pc->data;
  MoraSpace space;
  MoraRows  rows;

  PetscFunctionBegin;
  PetscCall(MoraMatrixGetSpace(pc->pmat, &space));
  MoraRequire(space && space->dim > 1,
              "-pc_type tensor is for the matrices of rectangles and boxes; choose another");
  if (space != t->sum.space) PetscCall(PCReset_Tensor(pc));
  PetscCall(MoraRowsOpen(space, pc->pmat, false, &rows));
  if (!t->sum.space) PetscCall(Allocate(pc, &rows));
  PetscCall(Factor(pc, &rows));
  PetscCall(MoraRowsClose(&rows));
  PetscCall(MoraDirichletLiftSetMatrix(t->rim, pc->pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies and scales a vector's array to the first work array, or `back`. */
static void Arrange(const Tensor *t, bool back, PetscScalar array[])
{
  const MoraRange *own = t->sum.space->owned;
  const size_t     nc = (size_t)t->sum.space->ncomponents, nx = (size_t)MoraRangeSize(own[0]);
  const PetscReal *scale = t->scale;
  size_t           stride[3], next = 1;

  for (int a = 0; a < 3; a++) {
    stride[t->sum.order[a]] = next;
    next *= (size_t)MoraRangeSize(own[t->sum.order[a]]);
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

/* Each stage reads the first work array, and leaves its result there by exchanging the two. */
static void Exchange(Tensor *t)
{
  PetscScalar *first = t->work[0];

  t->work[0] = t->work[1];
  t->work[1] = first;
}

static PetscErrorCode Redistribute(Tensor *t, int a, bool back)
{
  PetscFunctionBegin;
  if (t->pencils[a].nranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t c = 0; c < (size_t)t->sum.space->ncomponents; c++)
    PetscCall((back ? MoraTransposeScatter : MoraTransposeGather)(
        &t->pencils[a], t->work[0] + c * t->room, t->work[1] + c * t->room));
  Exchange(t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transform(Tensor *t, int a, bool back)
{
  PetscFunctionBegin;
  PetscCall(Redistribute(t, a, false));
  for (PetscInt c = 0; c < t->sum.space->ncomponents; c++)
    PetscCall(MoraEigenbasisApply(&t->sum.modes[t->sum.family[c]][t->sum.order[a]], back,
                                  t->pencils[a].outer, t->pencils[a].inner,
                                  t->work[0] + c * t->room, t->work[1] + c * t->room));
  Exchange(t);
  PetscCall(Redistribute(t, a, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The work arrays are exchanged an even number of times. */
static PetscErrorCode PCApply_Tensor(PC pc, Vec b, Vec x)
{
  Tensor      *t     = pc->data;
  const int    naxes = t->sum.space->dim - 1;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(pc->failedreason ? VecSet(x, INFINITY) : VecCopy(b, x));
  if (pc->failedreason) PetscFunctionReturn(PETSC_SUCCESS);
  t->uses++;
  PetscCall(VecGetArray(x, &array));
  PetscCall(MoraDirichletLiftApply(t->rim, array));
  Arrange(t, false, array);
  for (int a = 0; a < naxes; a++) PetscCall(Transform(t, a, false));
  PetscCall(Redistribute(t, 2, false));
  MoraBandSolve(t->batch, t->work[0], t->work[0]);
  PetscCall(Redistribute(t, 2, true));
  for (int a = naxes - 1; a >= 0; a--) PetscCall(Transform(t, a, true));
  Arrange(t, true, array);
  PetscCall(MoraDirichletLiftInsert(t->rim, array));
  PetscCall(VecRestoreArray(x, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Tensor(PC pc, PetscViewer viewer)
{
  const Tensor *t = pc->data;
  PetscBool     ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && t->sum.space)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  banded along %c\n", 'x' + t->sum.order[2]));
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
