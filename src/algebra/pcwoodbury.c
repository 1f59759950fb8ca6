/* -pc_type woodbury: Woodbury's formula around the solver of an operator's sparse part. That part
   alone may be singular, as in -u'' + ∫u with Neumann ends, and is then pinned first. Stored
   terms may be factored with it; see fold.h. */

#include "algebra/combine.h"
#include "algebra/fold.h"
#include "algebra/pins.h"
#include "algebra/unassembled.h"
#include "algebra/woodbury.h"

#include <petsc/private/pcimpl.h>

/* I + Rᵀ Z counts as singular when an eigenvalue is below this. A sound condition such as
   integral(u) = 1 has one as small as the thinnest layer is wide, so it cannot be much larger. */
static const PetscReal SINGULAR = 1e-11;

/* A sparse part with a larger condition number is pinned, since the formula would leave under four
   digits. Finding that out takes a solve, which is spared unless Rᵀ Z has an entry of half as many
   digits: if S is singular and the whole is not, then Z holds a null vector that R sees. */
static const PetscReal ILL_CONDITIONED = 1e12, SUSPICIOUS = 1e6;
/* Pins beyond one for each term of rank one. Only terms that can only multiply make use of them. */
enum { SPARE_PINS = 8 };

/* Tells whether an object is the same, and unchanged. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} Stamp;

typedef struct {
  KSP          sparse;
  Mat          folded; /* the operator with its stored terms in the sparse part; or null */
  MoraWoodbury formula;
  Stamp       *left, matrix; /* that the formula's Z was solved for */
  PetscReal    margin;
  MoraPins     pins;
  Stamp        unpinned;  /* the sparse part that the pins were put into */
  bool         incurable; /* pins have not helped, and are not tried again while S can be solved */
} Woodbury;

static Mat Whole(PC pc)
{
  const Woodbury *w = pc->data;

  return w->folded ? w->folded : pc->pmat;
}

static PetscErrorCode Resize(Woodbury *w, PetscInt rank, Vec like)
{
  PetscFunctionBegin;
  if (rank == w->formula.rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWoodburyResize(&w->formula, rank, like));
  PetscCall(PetscFree(w->left));
  if (rank) PetscCall(PetscCalloc1(rank, &w->left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetParts(PC pc, MoraOperatorParts *parts)
{
  const Woodbury *w = pc->data;

  return MoraOperatorGetParts(w->pins.pinned ? w->pins.pinned : Whole(pc), parts);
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

static PetscErrorCode Restamp(PetscObject object, Stamp *stamp, bool *same)
{
  const Stamp old = *stamp;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId(object, &stamp->id));
  PetscCall(PetscObjectStateGet(object, &stamp->state));
  *same = stamp->id == old.id && stamp->state == old.state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves only for the left vectors that are new; often just the right ones change in a step. */
static PetscErrorCode SolveLeft(PC pc, const MoraOperatorParts *parts)
{
  Woodbury *w = pc->data;
  bool      same_matrix, same;

  PetscFunctionBegin;
  PetscCall(Restamp((PetscObject)parts->sparse, &w->matrix, &same_matrix));
  for (PetscInt j = 0; j < parts->rank; j++) {
    PetscCall(Restamp((PetscObject)parts->left[j], &w->left[j], &same));
    if (!same || !same_matrix) PetscCall(SolveSparse(pc, parts->left[j], w->formula.z[j]));
  }
  if (pc->failedreason) w->matrix = (Stamp){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* products = Rᵀ v */
static PetscErrorCode MultiplyRight(const MoraOperatorParts *parts, Vec v, PetscScalar products[])
{
  PetscFunctionBegin;
  PetscCall(MoraDots(v, parts->rank, parts->right, products));
  for (PetscInt i = 0; i < parts->rank; i++) products[i] *= parts->factor[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the solver of S with the present pins, and computes Z and Rᵀ Z. */
static PetscErrorCode Prepare(PC pc)
{
  Woodbury         *w = pc->data;
  MoraOperatorParts parts;
  PC                inner;
  bool              same;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(Whole(pc), &parts));
  PetscCall(Restamp((PetscObject)parts.sparse, &w->unpinned, &same));
  PetscCall(MoraPinsUpdate(&w->pins, Whole(pc), same));
  PetscCall(GetParts(pc, &parts));
  PetscCall(KSPSetOperators(w->sparse, parts.sparse, parts.sparse));
  PetscCall(KSPGetPC(w->sparse, &inner));
  if (!w->matrix.id) inner->failedreason = PC_NOERROR; /* PCREDUNDANT would keep an old failure */
  PetscCall(Resize(w, parts.rank, parts.rank ? parts.left[0] : NULL));
  pc->failedreason = PC_NOERROR;
  PetscCall(SolveLeft(pc, &parts));
  for (PetscInt j = 0; j < parts.rank && !pc->failedreason; j++)
    PetscCall(MultiplyRight(&parts, w->formula.z[j], MoraWoodburyColumn(&w->formula, j)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsSuspicious(const MoraWoodbury *formula)
{
  for (PetscInt k = 0; k < formula->rank * formula->rank; k++)
    if (!(fabs(formula->capacitance[k]) < SUSPICIOUS)) return true;
  return false;
}

/* After Prepare. `whole` are the parts without pins. */
static PetscErrorCode NeedsPin(PC pc, const MoraOperatorParts *whole, bool *needs)
{
  Woodbury *w = pc->data;
  PetscReal condition;
  Vec       probe, solution;

  PetscFunctionBegin;
  *needs = pc->failedreason != PC_NOERROR;
  if (*needs || w->incurable || !(whole->nterms || IsSuspicious(&w->formula)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(whole->sparse, &solution, &probe));
  PetscCall(MoraPinsGetProbe(Whole(pc), probe));
  PetscCall(SolveSparse(pc, probe, solution));
  PetscCall(VecNorm(solution, NORM_INFINITY, &condition));
  PetscCall(VecDestroy(&probe));
  PetscCall(VecDestroy(&solution));
  if (pc->failedreason) w->matrix = (Stamp){0};
  *needs = pc->failedreason || !(condition < ILL_CONDITIONED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pins go into the entries. A matrix that cannot have any fails the set-up. */
static PetscErrorCode RequireEntries(PC pc, Mat sparse, bool *stored)
{
  MoraStorage storage;

  PetscFunctionBegin;
  PetscCall(MoraMatrixAssemble(sparse));
  PetscCall(MoraMatrixGetStorage(sparse, &storage));
  *stored = storage == MORA_STORED;
  if (!*stored) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds pins until S is regular. They stay for later matrices, to which they do no harm. */
static PetscErrorCode PrepareWithPins(PC pc)
{
  Woodbury         *w = pc->data;
  MoraOperatorParts whole;
  bool              needs, stored = true;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(Whole(pc), &whole));
  const bool nonlocal = whole.rank || whole.nterms;

  if (nonlocal && !pc->setupcalled) PetscCall(MoraPinsAddForConstants(&w->pins, Whole(pc)));
  if (w->pins.n) PetscCall(RequireEntries(pc, whole.sparse, &stored));
  while (stored) {
    PetscCall(Prepare(pc));
    PetscCall(NeedsPin(pc, &whole, &needs));
    if (!needs || !nonlocal) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(RequireEntries(pc, whole.sparse, &stored));
    if (!stored) break;
    if (w->pins.n >= whole.rank + SPARE_PINS) break;
    PetscCall(MoraPinsAdd(&w->pins, Whole(pc)));
  }
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  w->incurable = true;
  PetscCall(MoraPinsDestroy(&w->pins));
  PetscCall(Prepare(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Woodbury(PC pc)
{
  Woodbury *w = pc->data;
  bool      changed;

  PetscFunctionBegin;
  w->margin = INFINITY;
  PetscCall(MoraFoldUpdate(pc->pmat, w->sparse, &w->folded, &changed));
  if (changed) PetscCall(MoraPinsDestroy(&w->pins));
  if (changed) w->matrix = (Stamp){0};
  PetscCall(PrepareWithPins(pc));
  if (pc->failedreason || !w->formula.rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWoodburyFactor(&w->formula, NULL, &w->margin));
  if (w->margin < SINGULAR) pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Woodbury(PC pc, Vec b, Vec x)
{
  const MoraWoodbury *formula = &((Woodbury *)pc->data)->formula;
  MoraOperatorParts   parts;

  PetscFunctionBegin;
  PetscCall(SolveSparse(pc, b, x));
  if (!formula->rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetParts(pc, &parts));
  PetscCall(MultiplyRight(&parts, x, formula->products));
  PetscCall(MoraWoodburyCorrect(formula, x));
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
                                     w->formula.rank));
  if (ascii && w->pins.n)
    PetscCall(PetscViewerASCIIPrintf(viewer, "pinned rows: %" PetscInt_FMT "\n", w->pins.n));
  PetscCall(KSPView(w->sparse, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Woodbury(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Resize(pc->data, 0, NULL));
  PetscCall(MoraPinsDestroy(&((Woodbury *)pc->data)->pins));
  PetscCall(MatDestroy(&((Woodbury *)pc->data)->folded));
  PetscCall(KSPReset(((Woodbury *)pc->data)->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Woodbury(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Resize(pc->data, 0, NULL));
  PetscCall(MoraPinsDestroy(&((Woodbury *)pc->data)->pins));
  PetscCall(MatDestroy(&((Woodbury *)pc->data)->folded));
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
