/* Superposition around the sparse solver. */
#include "algebra/woodbury.h"
#include "algebra/combine.h"
#include "algebra/operator.h"

#include <petsc/private/pcimpl.h>
#include <petscblaslapack.h>

/* I + Rᵀ Z counts as singular when an eigenvalue is below this. A sound condition such as
   integral(u) = 1 has one as small as the thinnest layer is wide, so it cannot be much larger. */
static const PetscReal SINGULAR = 1e-11;

/* Tells whether an object is the same, and unchanged. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} Stamp;

typedef struct {
  KSP           sparse;
  PetscInt      rank;
  Vec          *z;            /* the solutions for the left vectors */
  Stamp        *left, matrix; /* that they are for */
  PetscScalar  *capacitance, *dots;
  PetscBLASInt *pivot;
  PetscReal     margin;
} Woodbury;

static PetscErrorCode Resize(Woodbury *w, PetscInt rank, Vec like)
{
  PetscFunctionBegin;
  if (rank == w->rank) PetscFunctionReturn(PETSC_SUCCESS);
  if (w->rank) PetscCall(VecDestroyVecs(w->rank, &w->z));
  PetscCall(PetscFree4(w->capacitance, w->dots, w->pivot, w->left));
  w->rank = rank;
  if (!rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(like, rank, &w->z));
  PetscCall(
      PetscCalloc4(rank * rank, &w->capacitance, rank, &w->dots, rank, &w->pivot, rank, &w->left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSparse(PC pc, Vec b, Vec x)
{
  const Woodbury    *w = pc->data;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPSolve(w->sparse, b, x));
  PetscCall(KSPGetConvergedReason(w->sparse, &reason));
  if (reason < 0) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least modulus of an eigenvalue. Unlike a pivot, it stays when L is rescaled against R; unlike
   the determinant, it does not drift with the rank. */
static PetscErrorCode FindMargin(Woodbury *w, PetscBLASInt n)
{
  const PetscBLASInt one = 1, size = 3 * n;
  PetscReal         *copy, *re, *im, *work;
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < w->rank * w->rank; k++)
    if (!isfinite(w->capacitance[k])) PetscFunctionReturn(PETSC_SUCCESS);
  if (n == 1) {
    w->margin = fabs(w->capacitance[0]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc4(w->rank * w->rank, &copy, n, &re, n, &im, size, &work));
  PetscCall(PetscArraycpy(copy, w->capacitance, w->rank * w->rank));
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &n, copy, &n, re, im, NULL, &one, NULL, &one,
                                          work, &size, &info));
  for (PetscInt j = info; j < n; j++) w->margin = fmin(w->margin, hypot(re[j], im[j]));
  PetscCall(PetscFree4(copy, re, im, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restamp(PetscObject object, Stamp *stamp, bool *same)
{
  const Stamp old = *stamp;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId(object, &stamp->id));
  PetscCall(PetscObjectStateGet(object, &stamp->state));
  *same = stamp->id == old.id && stamp->state == old.state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for those left vectors that are new. Often only the right ones change from step to step.
 */
static PetscErrorCode SolveLeft(PC pc, const MoraOperatorParts *parts)
{
  Woodbury *w = pc->data;
  bool      same_matrix, same;

  PetscFunctionBegin;
  PetscCall(Restamp((PetscObject)parts->sparse, &w->matrix, &same_matrix));
  for (PetscInt j = 0; j < w->rank; j++) {
    PetscCall(Restamp((PetscObject)parts->left[j], &w->left[j], &same));
    if (!same || !same_matrix) PetscCall(SolveSparse(pc, parts->left[j], w->z[j]));
  }
  if (pc->failedreason) w->matrix = (Stamp){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Woodbury(PC pc)
{
  Woodbury         *w = pc->data;
  MoraOperatorParts parts;
  PetscBLASInt      n, info;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(pc->pmat, &parts));
  PetscCall(KSPSetOperators(w->sparse, parts.sparse, parts.sparse));
  PetscCall(Resize(w, parts.rank, parts.rank ? parts.left[0] : NULL));
  pc->failedreason = PC_NOERROR;
  w->margin        = INFINITY;
  if (!w->rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscBLASIntCast(w->rank, &n));
  PetscCall(SolveLeft(pc, &parts));
  for (PetscInt j = 0; j < n; j++) {
    PetscScalar *column = w->capacitance + (size_t)j * n;

    PetscCall(MoraDots(w->z[j], n, parts.right, column));
    for (PetscInt i = 0; i < n; i++) column[i] = (i == j) + parts.factor[i] * column[i];
  }
  if (pc->failedreason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindMargin(w, n));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, w->capacitance, &n, w->pivot, &info));
  if (info) w->margin = 0;
  if (w->margin < SINGULAR) pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Woodbury(PC pc, Vec b, Vec x)
{
  const Woodbury   *w = pc->data;
  MoraOperatorParts parts;
  PetscBLASInt      n = (PetscBLASInt)w->rank, one = 1, info;

  PetscFunctionBegin;
  PetscCall(SolveSparse(pc, b, x));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorGetParts(pc->pmat, &parts));
  PetscCall(MoraDots(x, n, parts.right, w->dots));
  for (PetscInt j = 0; j < n; j++) w->dots[j] *= -parts.factor[j];
  PetscCallBLAS("LAPACKgetrs",
                LAPACKgetrs_("N", &n, &one, w->capacitance, &n, w->pivot, w->dots, &n, &info));
  PetscCall(MoraAddMultiples(x, n, w->dots, w->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Woodbury(PC pc, MoraOptionItems items)
{
  const char *prefix;
  KSP         sparse = ((Woodbury *)pc->data)->sparse;

  PetscFunctionBegin;
  (void)items;
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(sparse, prefix));
  PetscCall(KSPAppendOptionsPrefix(sparse, "woodbury_"));
  PetscCall(KSPSetFromOptions(sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Woodbury(PC pc, PetscViewer viewer)
{
  const Woodbury *w = pc->data;
  PetscBool       ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer, "rank %" PetscInt_FMT ", around the sparse solver\n",
                                     w->rank));
  PetscCall(KSPView(w->sparse, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Woodbury(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Resize(pc->data, 0, NULL));
  PetscCall(KSPReset(((Woodbury *)pc->data)->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Woodbury(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Resize(pc->data, 0, NULL));
  PetscCall(KSPDestroy(&((Woodbury *)pc->data)->sparse));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Woodbury(PC pc)
{
  Woodbury *w;

  PetscFunctionBegin;
  PetscCall(PetscNew(&w));
  pc->data  = w;
  w->margin = INFINITY;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &w->sparse));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)w->sparse, (PetscObject)pc, 1));
  pc->ops->setup          = PCSetUp_Woodbury;
  pc->ops->apply          = PCApply_Woodbury;
  pc->ops->setfromoptions = PCSetFromOptions_Woodbury;
  pc->ops->view           = PCView_Woodbury;
  pc->ops->reset          = PCReset_Woodbury;
  pc->ops->destroy        = PCDestroy_Woodbury;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWoodburyGetKSP(PC pc, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCheck(pc->ops->apply == PCApply_Woodbury, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Not a Woodbury PC");
  *ksp = ((Woodbury *)pc->data)->sparse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraWoodburyMargin(PC pc)
{
  return pc->ops->apply == PCApply_Woodbury ? ((Woodbury *)pc->data)->margin : INFINITY;
}

PetscErrorCode MoraWoodburyIsSingular(PC pc, bool *singular)
{
  PetscFunctionBegin;
  *singular = MoraWoodburyMargin(pc) < SINGULAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}
