/* The Dirichlet lift: x_D = A_DD⁻¹ b_D, and b_F -= A_FD x_D. */
#include "algebra/tensor/dirichlet_lift.h"
#include "algebra/direct.h"

/* In a box, A_DD is the matrix of a closed surface. Each rank can afford to factor it alone below
   the first size, and the ranks together up to the second. In a rectangle it is always cheap. */
enum { MOST_ALONE = 4000, MOST_FACTORED = 20000 };

/* Some of this rank's rows. */
typedef struct {
  PetscInt n, *local;
  IS       global;
} RowSet;

struct MoraDirichletLift_ {
  RowSet fixed;    /* D */
  RowSet adjacent; /* the rows of F that are near enough to a side to have entries in A_FD */
  Mat    A_DD, A_FD;
  Mat    factored; /* the copy of A_DD that the KSP has */
  Vec    b_D, x_D, A_FD_x_D;
  KSP    ksp; /* null if nothing is fixed */
};

static bool CouplesAlong(const MoraRow *row, int axis, PetscInt ncomponents)
{
  const PetscScalar *entry = row->entry;
  PetscInt           at[3];

  MORA_FOR_BOX (row->reach, at)
    for (PetscInt c = 0; c < ncomponents; c++)
      if (*entry++ != 0 && at[axis] != row->at[axis]) return true;
  return false;
}

/* The edges of the side are left out, since they may belong to the condition of another side. */
static PetscErrorCode IsDirichletSide(MoraRows *rows, int axis, int end, PetscInt component,
                                      bool *dirichlet)
{
  MoraSpace space = rows->space;
  MoraRow   row   = {.component = component};
  MoraRange side[3];

  PetscFunctionBegin;
  *dirichlet = !space->axis[axis].periodic;
  for (int d = 0; d < 3; d++) {
    const PetscInt size = space->axis[d].size, outermost = end ? size - 1 : 0;

    side[d] = space->owned[d];
    if (d == axis) side[d] = MoraRangeMeet(side[d], (MoraRange){outermost, outermost + 1});
    else if (size > 2) side[d] = MoraRangeMeet(side[d], (MoraRange){1, size - 1});
  }
  MORA_FOR_BOX (side, row.at) {
    if (!*dirichlet) break;
    PetscCall(MoraRowsGet(rows, &row));
    *dirichlet = !CouplesAlong(&row, axis, space->ncomponents);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dirichlet, 1, MPI_C_BOOL, MPI_LAND, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftFind(MoraRows *rows, MoraRange free[][3])
{
  MoraSpace space = rows->space;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < space->ncomponents; c++)
    for (int d = 0; d < 3; d++) {
      bool dirichlet[2] = {false, false};

      for (int end = 0; end < 2 && d < space->dim; end++)
        PetscCall(IsDirichletSide(rows, d, end, c, &dirichlet[end]));
      free[c][d] =
          (MoraRange){dirichlet[0], d < space->dim ? space->axis[d].size - dirichlet[1] : 1};
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { FIXED, ADJACENT, INTERIOR } RowKind;

static RowKind Classify(MoraSpace space, const MoraRange free[3], const PetscInt at[3])
{
  RowKind kind = INTERIOR;

  MoraAssume(space->dim <= 3);
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis        = &space->axis[d];
    const bool      reaches_end = at[d] <= axis->degree || at[d] + 1 + axis->degree >= axis->size;

    if (at[d] < free[d].begin || at[d] >= free[d].end) return FIXED;
    if (reaches_end && !axis->periodic) kind = ADJACENT;
  }
  return kind;
}

/* Counts the rows of a kind, and lists them unless `list` is null. */
static PetscInt ListRows(MoraSpace space, MoraRange free[][3], RowKind kind, PetscInt list[])
{
  PetscInt at[3], row = 0, n = 0;

  MORA_FOR_BOX (space->owned, at)
    for (PetscInt c = 0; c < space->ncomponents; c++, row++) {
      if (Classify(space, free[c], at) != kind) continue;
      if (list) list[n] = row;
      n++;
    }
  return n;
}

static PetscErrorCode CreateRowSet(MoraSpace space, MoraRange free[][3], RowKind kind, RowSet *set)
{
  PetscInt owned = MoraBoxSize(space->owned) * space->ncomponents, end, *numbers;

  PetscFunctionBegin;
  set->n = ListRows(space, free, kind, NULL);
  PetscCall(PetscMalloc1(set->n, &set->local));
  ListRows(space, free, kind, set->local);
  PetscCallMPI(MPI_Scan(&owned, &end, 1, MPIU_INT, MPI_SUM, space->comm));
  PetscCall(PetscMalloc1(set->n, &numbers));
  for (PetscInt k = 0; k < set->n; k++) numbers[k] = end - owned + set->local[k];
  PetscCall(ISCreateGeneral(space->comm, set->n, numbers, PETSC_OWN_POINTER, &set->global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A_DD is much like a mass matrix, whose incomplete factors are nearly exact. GMRES therefore gets
   to rounding in a few iterations; if it does not, the outer iteration corrects the rest. */
static PetscErrorCode SetIterative(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetTolerances(ksp, 1e-14, 1e-300, PETSC_DEFAULT, 100));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCASM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftCreate(MoraSpace space, MoraRange free[][3], const char *prefix,
                                       MoraDirichletLift *result)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  MoraDirichletLift lift = *result;

  PetscCall(CreateRowSet(space, free, FIXED, &lift->fixed));
  PetscCall(CreateRowSet(space, free, ADJACENT, &lift->adjacent));
  PetscCall(ISGetSize(lift->fixed.global, &size));
  if (!size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(space->comm, &lift->ksp));
  PetscCall(KSPSetOptionsPrefix(lift->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(lift->ksp, "rim_"));
  if (space->dim == 2 || size < MOST_ALONE) PetscCall(MoraLinearSolverSetDirect(lift->ksp, PCLU));
  else if (size <= MOST_FACTORED) PetscCall(MoraLinearSolverSetDirect(lift->ksp, NULL));
  else PetscCall(SetIterative(lift->ksp));
  PetscCall(MoraLinearSolverSetFromOptions(lift->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftDestroy(MoraDirichletLift *handle)
{
  MoraDirichletLift lift = *handle;

  PetscFunctionBegin;
  if (!lift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISDestroy(&lift->fixed.global));
  PetscCall(ISDestroy(&lift->adjacent.global));
  PetscCall(PetscFree(lift->fixed.local));
  PetscCall(PetscFree(lift->adjacent.local));
  PetscCall(MatDestroy(&lift->A_DD));
  PetscCall(MatDestroy(&lift->A_FD));
  PetscCall(MatDestroy(&lift->factored));
  PetscCall(VecDestroy(&lift->b_D));
  PetscCall(VecDestroy(&lift->x_D));
  PetscCall(VecDestroy(&lift->A_FD_x_D));
  PetscCall(KSPDestroy(&lift->ksp));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A_DD seldom changes with A. The KSP's copy is then left alone, and keeps its factors. */
PetscErrorCode MoraDirichletLiftSetMatrix(MoraDirichletLift lift, Mat A)
{
  const MatReuse reuse = lift->factored ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX;
  IS             fixed = lift->fixed.global;
  PetscBool      same;

  PetscFunctionBegin;
  if (!lift->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateSubMatrix(A, fixed, fixed, reuse, &lift->A_DD));
  PetscCall(MatCreateSubMatrix(A, lift->adjacent.global, fixed, reuse, &lift->A_FD));
  if (!lift->factored) {
    PetscCall(MatDuplicate(lift->A_DD, MAT_COPY_VALUES, &lift->factored));
    PetscCall(KSPSetOperators(lift->ksp, lift->factored, lift->factored));
    PetscCall(MatCreateVecs(lift->A_FD, &lift->x_D, &lift->A_FD_x_D));
    PetscCall(VecDuplicate(lift->x_D, &lift->b_D));
  }
  PetscCall(MatEqual(lift->A_DD, lift->factored, &same));
  if (!same) PetscCall(MatCopy(lift->A_DD, lift->factored, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftApply(MoraDirichletLift lift, PetscScalar b[])
{
  const PetscScalar *product;
  PetscScalar       *b_D;
  PetscReal          size;

  PetscFunctionBegin;
  if (!lift->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayWrite(lift->b_D, &b_D));
  for (PetscInt k = 0; k < lift->fixed.n; k++) {
    b_D[k]                  = b[lift->fixed.local[k]];
    b[lift->fixed.local[k]] = 0;
  }
  PetscCall(VecRestoreArrayWrite(lift->b_D, &b_D));
  PetscCall(VecNorm(lift->b_D, NORM_1, &size));
  if (size == 0) PetscFunctionReturn(VecZeroEntries(lift->x_D)); /* homogeneous conditions */
  PetscCall(KSPSolve(lift->ksp, lift->b_D, lift->x_D));
  PetscCall(MatMult(lift->A_FD, lift->x_D, lift->A_FD_x_D));
  PetscCall(VecGetArrayRead(lift->A_FD_x_D, &product));
  for (PetscInt k = 0; k < lift->adjacent.n; k++) b[lift->adjacent.local[k]] -= product[k];
  PetscCall(VecRestoreArrayRead(lift->A_FD_x_D, &product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftInsert(MoraDirichletLift lift, PetscScalar x[])
{
  const PetscScalar *x_D;

  PetscFunctionBegin;
  if (!lift->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(lift->x_D, &x_D));
  for (PetscInt k = 0; k < lift->fixed.n; k++) x[lift->fixed.local[k]] = x_D[k];
  PetscCall(VecRestoreArrayRead(lift->x_D, &x_D));
  PetscFunctionReturn(PETSC_SUCCESS);
}
