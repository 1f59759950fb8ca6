/* The levels of multigrid. A point stays with its rank, so a rank may have none on a level. */
#include "algebra/multigrid.h"
#include "algebra/pivots.h"
#include "algebra/tensor/dirichlet_lift.h"

enum { COARSEST = 400 }; /* points of a level that is cheap to factor */
enum { SHORTEST = 4 };   /* points of an axis that is not coarsened further */
enum { MOST_LEVELS = 32 };

/* The points of one level along one axis. */
typedef struct {
  PetscInt   n, nranks, rank;
  PetscInt  *start; /* of each rank's points, and their end */
  PetscReal *x;
  bool       periodic;
} Points;

/* The coarse points that a fine one is interpolated from. */
typedef struct {
  int       n;
  PetscInt  point[2];
  PetscReal weight[2];
} Parents;

static PetscErrorCode GetFinest(MoraArena *arena, MoraSpace space, int d, Points *p)
{
  const PetscInt *lengths[3];

  PetscFunctionBegin;
  *p = (Points){.n = PetscMax(space->axis[d].size, 1), .periodic = space->axis[d].periodic};
  PetscCall(DMDAGetOwnershipRanges(space->dm, &lengths[0], &lengths[1], &lengths[2]));
  PetscCall(MoraArenaNew(arena, p->n + 1, &p->start));
  PetscCall(MoraArenaNew(arena, p->n, &p->x));
  for (PetscInt i = 0; d < space->dim && i < p->n; i++)
    p->x[i] = p->periodic ? i : MoraAxisGreville(&space->axis[d], i);
  for (; p->start[p->nranks] < p->n; p->nranks++) {
    if (p->start[p->nranks] == space->owned[d].begin) p->rank = p->nranks;
    p->start[p->nranks + 1] = p->start[p->nranks] + (d < space->dim ? lengths[d][p->nranks] : 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsKept(const Points *fine, PetscInt i)
{
  return fine->n <= SHORTEST || i % 2 == 0 || (!fine->periodic && i == fine->n - 1);
}

/* The number of kept points before point i. */
static PetscInt CountKept(const Points *fine, PetscInt i)
{
  return fine->n <= SHORTEST ? i : (i + 1) / 2 + (i == fine->n && i % 2 == 0 && !fine->periodic);
}

static PetscErrorCode Coarsen(MoraArena *arena, const Points *fine, Points *coarse)
{
  PetscFunctionBegin;
  *coarse   = *fine;
  coarse->n = CountKept(fine, fine->n);
  PetscCall(MoraArenaNew(arena, fine->nranks + 1, &coarse->start));
  PetscCall(MoraArenaNew(arena, coarse->n, &coarse->x));
  for (PetscInt r = 0; r <= fine->nranks; r++) coarse->start[r] = CountKept(fine, fine->start[r]);
  for (PetscInt i = 0; i < fine->n; i++)
    if (IsKept(fine, i)) coarse->x[CountKept(fine, i)] = fine->x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fixed end passes nothing on to the free point next to it. */
static Parents FindParents(const Points *fine, const bool fixed[2], PetscInt i)
{
  const PetscInt after = CountKept(fine, i), n = CountKept(fine, fine->n);

  if (IsKept(fine, i)) return (Parents){1, {after}, {1}};
  const PetscReal *x = fine->x + i, t = fine->periodic ? 0.5 : (x[0] - x[-1]) / (x[1] - x[-1]);

  return (Parents){2,
                   {after - 1, after % n},
                   {fixed[0] && after == 1 ? 0 : 1 - t, fixed[1] && after == n - 1 ? 0 : t}};
}

/* Points are numbered rank by rank, as on a DMDA. */
static PetscInt Number(const Points level[3], const PetscInt at[3])
{
  MoraRange box[3];
  PetscInt  before = 0;

  for (int d = 0; d < 3; d++) {
    PetscInt r = level[d].rank;

    while (at[d] < level[d].start[r]) r--;
    while (at[d] >= level[d].start[r + 1]) r++;
    box[d] = (MoraRange){level[d].start[r], level[d].start[r + 1]};
  }
  for (PetscInt d = 0, whole = 1; d < 3; whole *= level[d++].n)
    before = before * MoraRangeSize(box[d]) + whole * box[d].begin;
  return before + MoraBoxIndex(box, at);
}

static void GetOwned(const Points level[3], MoraRange box[3])
{
  for (int d = 0; d < 3; d++)
    box[d] = (MoraRange){level[d].start[level[d].rank], level[d].start[level[d].rank + 1]};
}

static PetscErrorCode AddRow(MoraSpace space, const MoraRange free[3], Points level[2][3],
                             const PetscInt at[3], PetscInt component, Mat P)
{
  const PetscInt nc = space->ncomponents, row = Number(level[0], at) * nc + component;
  Parents        parents[3];
  MoraRange      choices[3];
  PetscInt       k[3], columns[8], n = 0;
  PetscScalar    weights[8];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    parents[d] = FindParents(&level[0][d],
                             (bool[]){free[d].begin > 0, free[d].end < space->axis[d].size}, at[d]);
    choices[d] = (MoraRange){0, parents[d].n};
  }
  MORA_FOR_BOX (choices, k) {
    const PetscInt from[] = {parents[0].point[k[0]], parents[1].point[k[1]],
                             parents[2].point[k[2]]};

    columns[n]   = Number(level[1], from) * nc + component;
    weights[n++] = parents[0].weight[k[0]] * parents[1].weight[k[1]] * parents[2].weight[k[2]];
  }
  PetscCall(MatSetValues(P, 1, &row, n, columns, weights, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From level[1] to level[0]. */
static PetscErrorCode CreateInterpolation(MoraSpace space, MoraRange free[][3], Points level[2][3],
                                          Mat *P)
{
  const PetscInt nc = space->ncomponents, most = 1 << space->dim;
  MoraRange      fine[3], coarse[3];
  PetscInt       at[3];

  PetscFunctionBegin;
  GetOwned(level[0], fine);
  GetOwned(level[1], coarse);
  PetscCall(MatCreateAIJ(space->comm, MoraBoxSize(fine) * nc, MoraBoxSize(coarse) * nc,
                         PETSC_DETERMINE, PETSC_DETERMINE, most, NULL, most, NULL, P));
  MORA_FOR_BOX (fine, at)
    for (PetscInt c = 0; c < nc; c++) PetscCall(AddRow(space, free[c], level, at, c, *P));
  PetscCall(MatAssemblyBegin(*P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSmoother(PC pc, PetscInt level)
{
  PetscMPIInt size;
  KSP         smoother;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  PetscCall(PCMGGetSmoother(pc, level, &smoother));
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(PCSetType(pc, size > 1 ? PCASM : PCILU));
  PetscCall(MoraPivotsFollowScale(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMultigridConfigure(PC pc, MoraSpace space, Mat A)
{
  MoraArena arena = NULL;
  Points    level[MOST_LEVELS][3]; /* the finest first */
  MoraRange(*free)[3];
  MoraRows rows;
  PetscInt n = 1;
  KSP      coarse;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&arena, space->ncomponents, &free));
  PetscCall(MoraRowsOpen(space, A, false, &rows));
  PetscCall(MoraDirichletLiftFind(&rows, free));
  PetscCall(MoraRowsClose(&rows));
  for (int d = 0; d < 3; d++) PetscCall(GetFinest(&arena, space, d, &level[0][d]));
  for (; level[n - 1][0].n * level[n - 1][1].n * level[n - 1][2].n > COARSEST; n++)
    for (int d = 0; d < 3; d++) PetscCall(Coarsen(&arena, &level[n - 1][d], &level[n][d]));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, n, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  for (PetscInt k = 1; k < n; k++) {
    Mat P;

    PetscCall(CreateInterpolation(space, free, &level[n - 1 - k], &P));
    PetscCall(PCMGSetInterpolation(pc, k, P));
    PetscCall(MatDestroy(&P));
    PetscCall(SetSmoother(pc, k));
  }
  PetscCall(PCMGGetCoarseSolve(pc, &coarse));
  PetscCall(KSPGetPC(coarse, &pc));
  PetscCall(MoraPivotsFollowScale(pc));
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}
