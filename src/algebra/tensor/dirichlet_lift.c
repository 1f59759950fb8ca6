/* The rows of essential conditions. */
#include "algebra/tensor/dirichlet_lift.h"
#include "algebra/direct.h"

enum { FIXED, NEAR }; /* the rows of the conditions; the free rows that reach them */

struct MoraDirichletLift_ {
  PetscInt n[2], *row[2]; /* among this rank's */
  IS       is[2];
  Mat      block[2], factored; /* those rows in the fixed columns; the first as last solved with */
  Vec      b, x, change;
  KSP      ksp; /* null if nothing is fixed */
};

static bool Leaves(const MoraRow *row, int d, PetscInt nc)
{
  const PetscScalar *entry = row->entry;
  PetscInt           at[3];

  MORA_FOR_BOX (row->reach, at)
    for (PetscInt c = 0; c < nc; c++)
      if (*entry++ != 0 && at[d] != row->at[d]) return true;
  return false;
}

/* Does a row of the side leave it? Its edges may belong to the condition of another side. */
static PetscErrorCode Examine(MoraRows *rows, int side, PetscInt component, bool *leaves)
{
  MoraSpace space = rows->space;
  MoraRow   row   = {.component = component};
  MoraRange box[3];

  PetscFunctionBegin;
  *leaves = space->axis[side / 2].periodic;
  for (int d = 0; d < 3; d++) {
    const PetscInt size = space->axis[d].size, end = side % 2 ? size - 1 : 0;

    box[d] = space->owned[d];
    if (d == side / 2) box[d] = MoraRangeMeet(box[d], (MoraRange){end, end + 1});
    else if (size > 2) box[d] = MoraRangeMeet(box[d], (MoraRange){1, size - 1});
  }
  MORA_FOR_BOX (box, row.at) {
    if (*leaves) break;
    PetscCall(MoraRowsGet(rows, &row));
    *leaves = Leaves(&row, side / 2, space->ncomponents);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, leaves, 1, MPI_C_BOOL, MPI_LOR, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftFind(MoraRows *rows, MoraRange free[][3])
{
  MoraSpace space = rows->space;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < space->ncomponents; c++)
    for (int d = 0; d < 3; d++) {
      bool leaves[2] = {true, true};

      for (int end = 0; end < 2 && d < space->dim; end++)
        PetscCall(Examine(rows, 2 * d + end, c, &leaves[end]));
      free[c][d] = (MoraRange){!leaves[0], d < space->dim ? space->axis[d].size - !leaves[1] : 1};
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FIXED, NEAR, or -1. */
static int Classify(MoraSpace space, const MoraRange free[3], const PetscInt at[3])
{
  int kind = -1;

  MoraAssume(space->dim <= 3);
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis = &space->axis[d];

    if (at[d] < free[d].begin || at[d] >= free[d].end) return FIXED;
    if (!axis->periodic && (at[d] <= axis->degree || at[d] + 1 + axis->degree >= axis->size))
      kind = NEAR;
  }
  return kind;
}

/* Counts the rows of each kind, and lists them if there is room. */
static void List(MoraSpace space, MoraRange free[][3], MoraDirichletLift rim)
{
  PetscInt at[3], row = 0;

  rim->n[FIXED] = rim->n[NEAR] = 0;
  MORA_FOR_BOX (space->owned, at)
    for (PetscInt c = 0; c < space->ncomponents; c++, row++) {
      const int kind = Classify(space, free[c], at);

      if (kind < 0) continue;
      if (rim->row[kind]) rim->row[kind][rim->n[kind]] = row;
      rim->n[kind]++;
    }
}

static PetscErrorCode CreateIndices(MoraSpace space, MoraDirichletLift rim)
{
  PetscInt count = MoraBoxSize(space->owned) * space->ncomponents, end, *numbers;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, space->comm));
  for (int kind = 0; kind < 2; kind++) {
    PetscCall(PetscMalloc1(rim->n[kind], &numbers));
    for (PetscInt k = 0; k < rim->n[kind]; k++) numbers[k] = end - count + rim->row[kind][k];
    PetscCall(
        ISCreateGeneral(space->comm, rim->n[kind], numbers, PETSC_OWN_POINTER, &rim->is[kind]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of a face are much like a mass matrix, whose incomplete factors are nearly exact. What
   this leaves over, the outer iteration takes up. */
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
                                       MoraDirichletLift *rim)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(PetscNew(rim));
  MoraDirichletLift r = *rim;

  List(space, free, r);
  PetscCall(PetscMalloc2(r->n[FIXED], &r->row[FIXED], r->n[NEAR], &r->row[NEAR]));
  List(space, free, r);
  PetscCall(CreateIndices(space, r));
  PetscCall(ISGetSize(r->is[FIXED], &size));
  if (!size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(space->comm, &r->ksp));
  PetscCall(KSPSetOptionsPrefix(r->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(r->ksp, "rim_"));
  PetscCall(space->dim == 3 && size > 20000
                ? SetIterative(r->ksp)
                : MoraLinearSolverSetDirect(r->ksp, space->dim == 2 || size < 4000 ? PCLU : NULL));
  PetscCall(MoraLinearSolverSetFromOptions(r->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftDestroy(MoraDirichletLift *rim)
{
  MoraDirichletLift r = *rim;

  PetscFunctionBegin;
  if (!r) PetscFunctionReturn(PETSC_SUCCESS);
  for (int kind = 0; kind < 2; kind++) {
    PetscCall(ISDestroy(&r->is[kind]));
    PetscCall(MatDestroy(&r->block[kind]));
  }
  PetscCall(MatDestroy(&r->factored));
  PetscCall(VecDestroy(&r->b));
  PetscCall(VecDestroy(&r->x));
  PetscCall(VecDestroy(&r->change));
  PetscCall(KSPDestroy(&r->ksp));
  PetscCall(PetscFree2(r->row[FIXED], r->row[NEAR]));
  PetscCall(PetscFree(*rim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The conditions seldom change with the matrix, and then keep their factorisation. */
PetscErrorCode MoraDirichletLiftSetMatrix(MoraDirichletLift rim, Mat A)
{
  PetscBool same;

  PetscFunctionBegin;
  if (!rim->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  for (int kind = 0; kind < 2; kind++)
    PetscCall(MatCreateSubMatrix(A, rim->is[kind], rim->is[FIXED],
                                 rim->factored ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX,
                                 &rim->block[kind]));
  if (!rim->factored) {
    PetscCall(MatDuplicate(rim->block[FIXED], MAT_COPY_VALUES, &rim->factored));
    PetscCall(KSPSetOperators(rim->ksp, rim->factored, rim->factored));
    PetscCall(MatCreateVecs(rim->block[NEAR], &rim->x, &rim->change));
    PetscCall(VecDuplicate(rim->x, &rim->b));
  }
  PetscCall(MatEqual(rim->block[FIXED], rim->factored, &same));
  if (!same) PetscCall(MatCopy(rim->block[FIXED], rim->factored, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftApply(MoraDirichletLift rim, PetscScalar b[])
{
  const PetscScalar *change;
  PetscScalar       *fixed;
  PetscReal          size;

  PetscFunctionBegin;
  if (!rim->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayWrite(rim->b, &fixed));
  for (PetscInt k = 0; k < rim->n[FIXED]; k++) {
    fixed[k]              = b[rim->row[FIXED][k]];
    b[rim->row[FIXED][k]] = 0;
  }
  PetscCall(VecRestoreArrayWrite(rim->b, &fixed));
  PetscCall(VecNorm(rim->b, NORM_1, &size));
  PetscCall(size == 0 ? VecZeroEntries(rim->x) : KSPSolve(rim->ksp, rim->b, rim->x));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(rim->block[NEAR], rim->x, rim->change));
  PetscCall(VecGetArrayRead(rim->change, &change));
  for (PetscInt k = 0; k < rim->n[NEAR]; k++) b[rim->row[NEAR][k]] -= change[k];
  PetscCall(VecRestoreArrayRead(rim->change, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDirichletLiftInsert(MoraDirichletLift rim, PetscScalar x[])
{
  const PetscScalar *fixed;

  PetscFunctionBegin;
  if (!rim->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(rim->x, &fixed));
  for (PetscInt k = 0; k < rim->n[FIXED]; k++) x[rim->row[FIXED][k]] = fixed[k];
  PetscCall(VecRestoreArrayRead(rim->x, &fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
