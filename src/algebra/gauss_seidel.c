/* -pc_type gauss_seidel: block Gauss-Seidel over groups of components.

   With r = b at first, each group g in turn takes

     δ = A_gg⁻¹ r_g,   x_g += δ,   r_g = 0,   r_h -= A_hg δ  for the groups h that read g.

   The groups are in block triangular order as far as there is one, so a chain takes a single sweep.
   Since r is updated and never recomputed, the δ fall below any rounding error of x. A δ that is
   negligible beside its own component is not passed on, and the iteration ends when none is. So it
   does not depend on the scale of any unknown or equation. */
#include "algebra/gauss_seidel.h"
#include "algebra/banded/band.h"
#include "space/graph.h"

#include <petsc/private/pcimpl.h>

/* Relative to a component; about what rounding costs a direct solve on a coarse mesh. */
static const PetscReal NEGLIGIBLE = 1e-14;

enum {
  /* A band of so many components costs about as much as the sweeps that it spares. */
  MOST_IN_GROUP = 8,
  /* The real and imaginary parts of a stage, or of an unknown, or of both, must stay together. */
  MOST_ALIKE = 4,
  /* A solve may cost so many sweeps. Beyond that, sparse factors repay themselves in a few solves.
   */
  MOST_SWEEPS = 40,
  /* If one block in so many is coupled, sparse factors fill about the whole band. */
  DENSE_SHARE = 4
};

typedef struct {
  PetscInt       size, *member; /* components, ascending */
  MoraSparseRows diagonal;      /* A_gg, by point and then by member */
  MoraBand       factors;
  bool           pending; /* its residual is not 0 */
} Group;

/* The block by which a component of another group reads one. Entry (i, i + k - reach) is
   diagonals[k * npoints + i], with the columns counted around a circle. */
typedef struct {
  PetscInt   row;
  PetscReal *diagonals;
} Link;

typedef struct {
  MoraArena  arena;
  MoraGraph  graph;
  PetscInt   nc, npoints, reach, ngroups;
  PetscInt  *group_of, *place; /* by component: its group, and its place among the members */
  Group     *group;
  PetscInt  *first_link, *nlinks; /* by the component that is read */
  Link      *link;                /* those that are not 0 */
  PetscReal *values;              /* of the links, and then of the groups */
  size_t    *target;              /* in `values`, of each entry of the matrix */
  PetscReal *residual;            /* [component][point] */
  PetscReal *largest;             /* by component: its largest δ in this solve */
  PetscReal *change, *padded; /* δ of a group; of one component, with `reach` more at each end */
  PetscInt   solves;
  double     sweeps;
  KSP        direct; /* once the sweeps have been given up */
} GaussSeidel;

static PetscErrorCode PCReset_GaussSeidel(PC pc)
{
  GaussSeidel *s = pc->data;

  PetscFunctionBegin;
  for (PetscInt g = 0; s->group && g < s->ngroups; g++)
    PetscCall(MoraBandDestroy(&s->group[g].factors));
  PetscCall(KSPDestroy(&s->direct));
  PetscCall(MoraGraphDestroy(&s->graph));
  PetscCall(MoraArenaDestroy(&s->arena));
  *s = (GaussSeidel){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_GaussSeidel(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_GaussSeidel(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGraph(GaussSeidel *s, Mat A)
{
  PetscFunctionBegin;
  PetscCall(MoraGraphOfMatrix(A, s->nc, &s->graph));
  if (s->graph.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraGraphCreate(1, 1, &(MoraEdge){0, 0}, &s->graph));
  PetscCall(MoraGraphWiden(&s->graph, s->nc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormGroups(GaussSeidel *s)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, s->nc, &s->group_of));
  PetscCall(MoraArenaNew(&s->arena, s->nc, &s->place));
  PetscCall(MoraGraphPartition(&s->graph, MOST_IN_GROUP, MOST_ALIKE, &s->ngroups, s->group_of));
  PetscCall(MoraArenaNew(&s->arena, s->ngroups, &s->group));
  for (PetscInt c = 0; c < s->nc; c++) {
    Group *group = &s->group[s->group_of[c]];

    if (!group->size) PetscCall(MoraArenaNew(&s->arena, MOST_IN_GROUP, &group->member));
    s->place[c]                  = group->size;
    group->member[group->size++] = c;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From point i to point j, the shorter way around the circle. */
static PetscInt Offset(const GaussSeidel *s, PetscInt i, PetscInt j)
{
  if (2 * PetscAbsInt(j - i) <= s->npoints) return j - i;
  return j > i ? j - i - s->npoints : j - i + s->npoints;
}

/* All components reach equally far, so the first stands for them. */
static void FindReach(GaussSeidel *s, const MoraSparseRows *A)
{
  for (PetscInt i = 0, row = 0; i < s->npoints; i++, row += s->nc)
    for (PetscInt k = A->start[row]; k < A->start[row + 1]; k++)
      s->reach = PetscMax(s->reach, PetscAbsInt(Offset(s, i, A->column[k] / s->nc)));
}

static size_t LinkSize(const GaussSeidel *s)
{
  return (size_t)(2 * s->reach + 1) * s->npoints;
}

/* Gives each edge between two groups the next place in `values`, and room for its link. */
static PetscErrorCode PlaceLinks(GaussSeidel *s, size_t origin[], size_t *count)
{
  const MoraGraph *graph = &s->graph;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, s->nc + 1, &s->first_link));
  PetscCall(MoraArenaNew(&s->arena, s->nc, &s->nlinks));
  for (PetscInt c = 0; c < s->nc; c++)
    for (PetscInt k = graph->start[c]; k < graph->start[c + 1]; k++) {
      if (s->group_of[graph->neighbour[k]] == s->group_of[c]) continue;
      s->first_link[graph->neighbour[k] + 1]++;
      origin[k] = *count;
      *count += LinkSize(s);
    }
  for (PetscInt c = 0; c < s->nc; c++) s->first_link[c + 1] += s->first_link[c];
  PetscCall(MoraArenaNew(&s->arena, s->first_link[s->nc], &s->link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lays out the diagonal block of a group at `values`, and directs the entries of its rows there or
   into the links. A row has the same components at each of the points that it reaches. */
static PetscErrorCode PlaceRows(GaussSeidel *s, const MoraSparseRows *A, const size_t origin[],
                                Group *group, size_t *count)
{
  const PetscInt n = group->size * s->npoints;
  PetscInt      *start, *column, at = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, n + 1, &start));
  PetscCall(MoraArenaNew(&s->arena, group->size * group->size * LinkSize(s), &column));
  for (PetscInt r = 0; r < n; start[++r] = at) {
    const PetscInt i = r / group->size, c = group->member[r % group->size], row = i * s->nc + c;

    for (PetscInt k = A->start[row]; k < A->start[row + 1];) {
      const PetscInt j      = A->column[k] / s->nc;
      const size_t   inside = (size_t)(Offset(s, i, j) + s->reach) * s->npoints + i;

      for (PetscInt edge = s->graph.start[c]; edge < s->graph.start[c + 1]; edge++, k++) {
        const PetscInt other = s->graph.neighbour[edge];

        MoraRequire(k < A->start[row + 1] && A->column[k] == j * s->nc + other &&
                        inside < LinkSize(s),
                    "-pc_type gauss_seidel does not suit this matrix; use -pc_type lu");
        if (s->group_of[other] != s->group_of[c]) s->target[k] = origin[edge] + inside;
        else {
          s->target[k] = *count + at;
          column[at++] = j * group->size + s->place[other];
        }
      }
    }
  }
  group->diagonal = (MoraSparseRows){n, start, column, s->values + *count};
  *count += at;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(GaussSeidel *s, Mat matrix, const MoraSparseRows *A)
{
  size_t *origin, count = 0;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(matrix, &s->nc));
  s->npoints = A->n / s->nc;
  PetscCall(FindGraph(s, matrix));
  PetscCall(FormGroups(s));
  FindReach(s, A);
  const size_t nedges = (size_t)s->graph.start[s->nc], most = nedges * LinkSize(s);

  PetscCall(MoraMemoryRequire(PETSC_COMM_SELF, (double)most * (sizeof(PetscReal) + sizeof(size_t)),
                              "the blocks of the matrix", "use fewer -elements"));
  PetscCall(MoraArenaNew(&s->arena, nedges, &origin));
  PetscCall(MoraArenaNew(&s->arena, most, &s->values));
  PetscCall(MoraArenaNew(&s->arena, A->start[A->n], &s->target));
  PetscCall(PlaceLinks(s, origin, &count));
  for (PetscInt g = 0; g < s->ngroups; g++)
    PetscCall(PlaceRows(s, A, origin, &s->group[g], &count));
  PetscCall(MoraArenaNew(&s->arena, A->n, &s->residual));
  PetscCall(MoraArenaNew(&s->arena, s->nc, &s->largest));
  PetscCall(MoraArenaNew(&s->arena, MOST_IN_GROUP * s->npoints, &s->change));
  PetscCall(MoraArenaNew(&s->arena, s->npoints + 2 * s->reach, &s->padded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Vanishes(size_t n, const PetscReal values[])
{
  for (size_t i = 0; i < n; i++)
    if (values[i] != 0) return false;
  return true;
}

/* Many blocks are 0: those of a mass matrix, and most between the two parts of a complex stage. */
static void ListLinks(GaussSeidel *s)
{
  PetscReal *diagonals = s->values;

  memset(s->nlinks, 0, sizeof(*s->nlinks) * (size_t)s->nc);
  for (PetscInt c = 0; c < s->nc; c++)
    for (PetscInt k = s->graph.start[c]; k < s->graph.start[c + 1]; k++) {
      const PetscInt read = s->graph.neighbour[k];

      if (s->group_of[read] == s->group_of[c]) continue;
      if (!Vanishes(LinkSize(s), diagonals))
        s->link[s->first_link[read] + s->nlinks[read]++] = (Link){c, diagonals};
      diagonals += LinkSize(s);
    }
}

static PetscErrorCode FactorGroups(GaussSeidel *s, Mat matrix, bool *singular)
{
  static PetscLogEvent event;
  MoraSparseRows       A;

  PetscFunctionBegin;
  PetscCall(MoraSparseRowsGet(matrix, &A));
  if (!s->nc) PetscCall(Analyse(s, matrix, &A));
  PetscCall(MoraEventBegin("MoraFactorGroups", &event));
  for (PetscInt k = 0; k < A.start[A.n]; k++) s->values[s->target[k]] = A.value[k];
  PetscCall(MoraSparseRowsRestore(matrix, &A));
  ListLinks(s);
  *singular = false;
  for (Group *group = s->group; !*singular && group < s->group + s->ngroups; group++)
    PetscCall(MoraBandFactorRows(&group->diagonal, group->size, &group->factors, singular));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On such long and narrow patterns UMFPACK is several times as fast as MUMPS. Both pivot. */
static PetscErrorCode CreateDirect(PC pc)
{
  GaussSeidel *s     = pc->data;
  const bool   dense = (double)DENSE_SHARE * s->graph.start[s->nc] >= (double)s->nc * s->nc;
  PC           inner;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &s->direct));
  PetscCall(KSPSetOptionsPrefix(s->direct, ((PetscObject)pc)->prefix));
  PetscCall(KSPAppendOptionsPrefix(s->direct, "direct_"));
  PetscCall(MoraLinearSolverSetDirect(s->direct, dense ? PCBAND : NULL));
  PetscCall(KSPGetPC(s->direct, &inner));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(PCFactorSetMatSolverType(inner, MATSOLVERUMFPACK));
  PetscCall(MoraLinearSolverSetFromOptions(s->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors the whole matrix, now and from now on. */
static PetscErrorCode FactorWhole(PC pc)
{
  GaussSeidel   *s = pc->data;
  PCFailedReason reason;
  PC             inner;

  PetscFunctionBegin;
  if (!s->direct) PetscCall(CreateDirect(pc));
  PetscCall(KSPSetOperators(s->direct, pc->pmat, pc->pmat));
  PetscCall(KSPSetUp(s->direct));
  PetscCall(KSPGetPC(s->direct, &inner));
  PetscCall(PCGetFailedReason(inner, &reason));
  pc->failedreason = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_GaussSeidel(PC pc)
{
  GaussSeidel *s = pc->data;
  PetscBool    sequential;
  bool         singular = false;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)pc->pmat, MATSEQAIJ, &sequential));
  MoraRequire(sequential, "-pc_type gauss_seidel works on one rank; on several, use -pc_type "
                          "redundant -redundant_pc_type gauss_seidel");
  if (pc->flag != SAME_NONZERO_PATTERN) PetscCall(PCReset_GaussSeidel(pc));
  pc->failedreason = PC_NOERROR;
  if (!s->direct) PetscCall(FactorGroups(s, pc->pmat, &singular));
  if (s->direct || singular) PetscCall(FactorWhole(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* residual -= link δ */
MORA_VECTORIZED static void Subtract(PetscInt n, PetscInt reach,
                                     const PetscReal *restrict diagonals,
                                     const PetscReal *restrict padded, PetscReal *restrict residual)
{
  for (PetscInt k = 0; k <= 2 * reach; k++, diagonals += n)
    for (PetscInt i = 0; i < n; i++) residual[i] -= diagonals[i] * padded[i + k];
}

/* Adds the δ of component c, whose values lie `step` apart, to x, and passes it on. */
static void Update(GaussSeidel *s, PetscInt c, const PetscReal change[], size_t step,
                   PetscScalar x[])
{
  const PetscInt n     = s->npoints;
  PetscReal     *delta = s->padded + s->reach, size = 0;

  for (PetscInt i = 0; i < n; i++) {
    delta[i] = change[i * step];
    size     = PetscMax(size, fabs(delta[i]));
    x[(size_t)i * s->nc + c] += delta[i];
  }
  s->largest[c] = fmax(s->largest[c], size);
  if (size <= NEGLIGIBLE * s->largest[c]) return;
  for (PetscInt i = 0; i < s->reach; i++) delta[-1 - i] = delta[n - 1 - i], delta[n + i] = delta[i];
  for (PetscInt k = 0; k < s->nlinks[c]; k++) {
    const Link *link = &s->link[s->first_link[c] + k];

    Subtract(n, s->reach, link->diagonals, s->padded, s->residual + (size_t)link->row * n);
    s->group[s->group_of[link->row]].pending = true;
  }
}

static void Relax(GaussSeidel *s, Group *group, PetscScalar x[])
{
  const size_t size = (size_t)group->size;

  for (size_t m = 0; m < size; m++) {
    PetscReal *residual = s->residual + (size_t)group->member[m] * s->npoints;

    for (PetscInt i = 0; i < s->npoints; i++)
      s->change[i * size + m] = residual[i], residual[i] = 0;
  }
  group->pending = false;
  MoraBandSolve(group->factors, s->change, s->change);
  for (size_t m = 0; m < size; m++) Update(s, group->member[m], s->change + m, size, x);
}

static bool IsFinite(size_t n, const PetscScalar values[])
{
  for (size_t i = 0; i < n; i++)
    if (!isfinite(values[i])) return false;
  return true;
}

/* False if it does not converge in time. A right side that is not finite is no fault of its own. */
static bool Iterate(GaussSeidel *s, const PetscScalar b[], PetscScalar x[])
{
  const size_t n    = (size_t)s->nc * s->npoints;
  PetscInt     work = 0, before; /* components relaxed */

  memset(x, 0, sizeof(*x) * n);
  for (PetscInt c = 0; c < s->nc; c++) {
    for (PetscInt i = 0; i < s->npoints; i++)
      s->residual[(size_t)c * s->npoints + i] = b[(size_t)i * s->nc + c];
    s->largest[c]                    = 0;
    s->group[s->group_of[c]].pending = true;
  }
  do {
    if (work > MOST_SWEEPS * s->nc) return false;
    before = work;
    for (Group *group = s->group; group < s->group + s->ngroups; group++) {
      if (!group->pending) continue;
      Relax(s, group, x);
      work += group->size;
    }
  } while (work > before);
  s->solves++;
  s->sweeps += (double)work / s->nc;
  return IsFinite(n, x) || !IsFinite(n, b);
}

static PetscErrorCode PCApply_GaussSeidel(PC pc, Vec b, Vec x)
{
  GaussSeidel *s = pc->data;

  PetscFunctionBegin;
  if (!s->direct) {
    const PetscScalar *in;
    PetscScalar       *out;

    PetscCall(VecGetArrayRead(b, &in));
    PetscCall(VecGetArrayWrite(x, &out));
    const bool converged = Iterate(s, in, out);
    PetscCall(VecRestoreArrayWrite(x, &out));
    PetscCall(VecRestoreArrayRead(b, &in));
    if (converged) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(FactorWhole(pc));
  }
  PetscCall(KSPSolve(s->direct, b, x)); /* which gives infinities if the matrix is singular */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_GaussSeidel(PC pc, PetscViewer viewer)
{
  GaussSeidel *s = pc->data;
  PetscBool    ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !s->nc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  %" PetscInt_FMT " components in %" PetscInt_FMT
                                   " groups, %" PetscInt_FMT " couplings; %.3g sweeps a solve\n",
                                   s->nc, s->ngroups, s->graph.start[s->nc],
                                   s->sweeps / PetscMax(s->solves, 1)));
  if (!s->direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  given up for a direct solver:\n"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(s->direct, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_GaussSeidel(PC pc)
{
  GaussSeidel *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  pc->data         = s;
  pc->ops->setup   = PCSetUp_GaussSeidel;
  pc->ops->apply   = PCApply_GaussSeidel;
  pc->ops->view    = PCView_GaussSeidel;
  pc->ops->reset   = PCReset_GaussSeidel;
  pc->ops->destroy = PCDestroy_GaussSeidel;
  PetscFunctionReturn(PETSC_SUCCESS);
}
