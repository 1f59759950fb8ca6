/* The weights of a function are those of the midpoint rule times its values, changed as little as
   exactness allows. The elements at the ends of an axis hold more functions, and get Gauss's rule.
 */
#include "space/weighted.h"
#include "space/pairs.h"

/* Weights of both signs magnify the error of the rule. If their moduli add up to more than this
   many times the integral, as on a steeply graded mesh, the axis gets more points. */
static const PetscReal MOST_MAGNIFICATION = 5;
/* A condition of which orthogonalisation leaves less than this share cannot be met. */
static const PetscReal DEPENDENT = 1e-13;

enum {
  MOST_SPLINES = 2 * MORA_MAX_DEGREE + 1,
  MOST_POINTS  = (MORA_MAX_DEGREE + 1) * MORA_MOST_WEIGHTED_POINTS + 2 * MORA_MAX_POINTS
};

/* The weights of one function are root² + root z, for the shortest z with Σ row z = rest in each
   condition. */
typedef struct {
  PetscInt  npoints;
  PetscReal root[MOST_POINTS], row[MOST_SPLINES][MOST_POINTS], rest[MOST_SPLINES];
  PetscReal weight[MOST_POINTS];
} Conditions;

static PetscReal Dot(PetscInt n, const PetscReal a[], const PetscReal b[])
{
  PetscReal sum = 0;

  for (PetscInt q = 0; q < n; q++) sum += a[q] * b[q];
  return sum;
}

static void SetUp(const MoraLine *line, const MoraPairs *mass, PetscInt function, MoraRange groups,
                  Conditions *c)
{
  const PetscInt p = line->width - 1, n = MoraRangeSize(mass->rows);

  c->npoints = MoraRangeSize(groups) * line->group;
  for (PetscInt j = 0; j <= 2 * p; j++) {
    memset(c->row[j], 0, sizeof(PetscReal) * (size_t)c->npoints);
    c->rest[j] = mass->entry[j * n + function - mass->rows.begin];
  }
  for (PetscInt q = 0; q < c->npoints; q++) {
    const PetscInt   g = groups.begin + q / line->group, own = function - line->first[g];
    const PetscReal *values = MoraLineBasis(line, 0, g) + q % line->group * line->width;

    c->root[q] = sqrt(line->w[groups.begin * line->group + q] * values[own]);
    for (PetscInt a = 0; a <= p; a++) {
      c->row[a - own + p][q] = c->root[q] * values[a];
      c->rest[a - own + p] -= c->root[q] * c->root[q] * values[a];
    }
  }
}

/* By Gram-Schmidt, done twice. False if the weights are not exact, or magnify too much. */
static bool Solve(PetscInt nsplines, Conditions *c)
{
  const PetscInt  n        = c->npoints;
  const PetscReal integral = Dot(n, c->root, c->root);
  PetscReal       moduli   = 0;

  for (PetscInt q = 0; q < n; q++) c->weight[q] = c->root[q] * c->root[q];
  for (PetscInt j = 0; j < nsplines; j++) {
    PetscReal      *row    = c->row[j];
    const PetscReal before = sqrt(Dot(n, row, row));

    for (PetscInt k = 0; k < 2 * j; k++) {
      const PetscReal overlap = Dot(n, row, c->row[k % j]);

      for (PetscInt q = 0; q < n; q++) row[q] -= overlap * c->row[k % j][q];
      c->rest[j] -= overlap * c->rest[k % j];
    }
    const PetscReal after = sqrt(Dot(n, row, row));
    const PetscReal scale = after > DEPENDENT * before ? 1 / after : 0;

    if (scale == 0 && fabs(c->rest[j]) > DEPENDENT * integral) return false;
    c->rest[j] *= scale;
    for (PetscInt q = 0; q < n; q++) {
      row[q] *= scale;
      c->weight[q] += c->root[q] * c->rest[j] * row[q];
    }
  }
  for (PetscInt q = 0; q < n; q++) moduli += fabs(c->weight[q]);
  return moduli <= MOST_MAGNIFICATION * integral;
}

/* Is the function a translate of the one before it, with the same points and neighbours? */
static bool Repeats(const MoraAxis *axis, PetscInt function)
{
  if (!axis->uniform || axis->stride > 1) return false;
  return axis->periodic ||
         (function > 2 * axis->degree + 1 && function + 2 * axis->degree + 1 < axis->size);
}

/* Fills the table for the functions of this rank. */
static bool FindWeights(const MoraLine *line, const MoraPairs *mass, PetscReal table[])
{
  MoraRange  groups = {0, 0}; /* on which the function lives */
  Conditions c      = {0};

  for (PetscInt i = mass->rows.begin; i < mass->rows.end; i++) {
    while (groups.end < line->ngroups && line->first[groups.end] <= i) groups.end++;
    while (line->first[groups.begin] + line->width <= i) groups.begin++;
    if (i == mass->rows.begin || !Repeats(line->axis, i)) {
      SetUp(line, mass, i, groups, &c);
      if (!Solve(2 * line->width - 1, &c)) return false;
    }
    for (PetscInt q = 0; q < c.npoints; q++) {
      const PetscInt g = groups.begin + q / line->group;

      table[(line->shape[g] * line->group + q % line->group) * line->width + i - line->first[g]] =
          c.weight[q];
    }
  }
  return true;
}

static PetscErrorCode CreateLine(const MoraAxis *axis, MoraRange elements, PetscInt npoints,
                                 MoraLine *line)
{
  const PetscReal ends[]    = {axis->breaks[0], axis->breaks[axis->nelements - 1]};
  MoraRule1D      midpoints = {.n = npoints}, gauss;

  PetscFunctionBegin;
  for (PetscInt q = 0; q < npoints; q++)
    midpoints.x[q] = (q + 0.5) / npoints, midpoints.w[q] = 1.0 / npoints;
  PetscCall(MoraRuleGauss((axis->degree + npoints) / npoints * npoints, &gauss));
  PetscCall(MoraLineCreateBetween(axis, elements, &midpoints, (PetscReal[]){-INFINITY, INFINITY},
                                  &(MoraCuts){axis->periodic ? 0 : 2, ends, &gauss}, line));
  PetscCall(MoraLineTabulate(line, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the fewest points that serve on all ranks, if those are fewer than Gauss's. */
static PetscErrorCode CreateWeightedLine(MoraGrid gauss, int d, MoraArena *arena, MoraLine *line,
                                         bool *found)
{
  MoraSpace       space = gauss->space;
  const MoraAxis *axis  = &space->axis[d];
  const PetscInt  most  = PetscMin(MORA_MOST_WEIGHTED_POINTS, (axis->degree + 1) / 2);
  PetscReal      *table;
  MoraPairs       mass;

  PetscFunctionBegin;
  *found = false;
  PetscCall(MoraPairsCreate(arena, &gauss->line[d], space->owned[d], 0, 0, NULL, &mass));
  for (PetscInt n = 2 * axis->stride; n <= most && !*found; n++) {
    PetscCall(CreateLine(axis, space->touching[d], n, line));
    PetscCall(MoraArenaNew(arena, (size_t)line->nshapes * n * line->width, &table));
    line->table[MORA_WEIGHTED].rows = table;
    *found                          = FindWeights(line, &mass, table);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 1, MPI_C_BOOL, MPI_LAND, space->comm));
    for (PetscInt q = 0; q < line->ngroups * n; q++) line->w[q] = 1;
    if (!*found) PetscCall(MoraLineDestroy(line));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridCreateWeighted(MoraGrid gauss, MoraArena *arena, MoraGrid *grid)
{
  MoraLine lines[3] = {{0}};
  bool     found    = true;

  PetscFunctionBegin;
  *grid = NULL;
  for (int d = 0; d < gauss->space->dim && found; d++)
    PetscCall(CreateWeightedLine(gauss, d, arena, &lines[d], &found));
  if (found) PetscCall(MoraGridCreateFromLines(gauss->space, lines, grid));
  for (int d = 0; d < 3 && !found; d++) PetscCall(MoraLineDestroy(&lines[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
