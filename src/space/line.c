/* Quadrature rules, and B-splines tabulated along a line. */
#include "space/line.h"
#include "space/motion.h"

#include <petscdt.h>

PetscErrorCode MoraRuleGauss(PetscInt n, MoraRule1D *rule)
{
  static MoraRule1D known[MORA_MAX_POINTS + 1];

  PetscFunctionBegin;
  PetscCheck(n >= 1 && n <= MORA_MAX_POINTS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "No rule of %" PetscInt_FMT " points", n);
  if (!known[n].n) PetscCall(PetscDTGaussQuadrature(n, 0, 1, known[n].x, known[n].w));
  known[n].n = n;
  *rule      = known[n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRuleLobatto(PetscInt n, MoraRule1D *rule)
{
  static MoraRule1D known[MORA_MAX_POINTS + 1];

  PetscFunctionBegin;
  PetscCheck(n >= 2 && n <= MORA_MAX_POINTS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "No rule of %" PetscInt_FMT " points", n);
  *rule = known[n];
  if (rule->n) PetscFunctionReturn(PETSC_SUCCESS);
  rule->n = n;
  PetscCall(PetscDTGaussLobattoLegendreQuadrature(n, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON, rule->x,
                                                  rule->w));
  for (PetscInt k = 0; k < n; k++) {
    rule->x[k] = (rule->x[k] + 1) / 2;
    rule->w[k] /= 2;
  }
  known[n] = *rule;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraLagrange(PetscInt n, const PetscReal nodes[], PetscReal x, PetscReal values[])
{
  for (PetscInt j = 0; j < n; j++) {
    PetscReal above = 1, below = 1;

    for (PetscInt k = 0; k < n; k++)
      if (k != j) above *= x - nodes[k], below *= nodes[j] - nodes[k];
    values[j] = above / below;
  }
}

void MoraLagrangeSlopes(PetscInt n, const PetscReal nodes[], PetscReal x, PetscReal slopes[])
{
  for (PetscInt j = 0; j < n; j++) {
    PetscReal value = 1, slope = 0;

    for (PetscInt k = 0; k < n; k++) {
      if (k == j) continue;
      slope = (slope * (x - nodes[k]) + value) / (nodes[j] - nodes[k]);
      value *= (x - nodes[k]) / (nodes[j] - nodes[k]);
    }
    slopes[j] = slope;
  }
}

static PetscErrorCode Allocate(const MoraAxis *axis, PetscInt ngroups, PetscInt group,
                               MoraLine *line)
{
  PetscFunctionBegin;
  *line = (MoraLine){
      .axis = axis, .ngroups = ngroups, .group = group, .width = axis ? axis->degree + 1 : 1};
  PetscCall(PetscCalloc3(ngroups, &line->first, ngroups, &line->shape, ngroups, &line->model));
  PetscCall(PetscCalloc2((size_t)ngroups * group, &line->x, (size_t)ngroups * group, &line->w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lays the rule on element e, as group g. */
static void PlacePoints(MoraLine *line, PetscInt g, PetscInt e, const MoraRule1D *rule)
{
  const PetscReal left = MoraAxisLeft(line->axis, e), width = MoraAxisWidth(line->axis, e);
  PetscReal      *x = line->x + (size_t)g * rule->n, *w = line->w + (size_t)g * rule->n;

  for (PetscInt q = 0; q < rule->n; q++) {
    x[q] = left + width * rule->x[q];
    w[q] = width * rule->w[q];
  }
  if (rule->x[rule->n - 1] == 1 && e >= 0) x[rule->n - 1] = line->axis->breaks[e + 1];
}

PetscErrorCode MoraLineCreate(const MoraAxis *axis, MoraRange elements, const MoraRule1D *rule,
                              MoraLine *line)
{
  PetscFunctionBegin;
  if (!axis) {
    PetscCall(Allocate(NULL, 1, 1, line));
    line->w[0]    = 1;
    line->nshapes = 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Allocate(axis, elements.end - elements.begin, rule->n, line));
  for (PetscInt g = 0; g < line->ngroups; g++) {
    const PetscInt e = elements.begin + g;
    const bool inner = axis->periodic || (e > axis->degree && e + axis->degree < axis->nelements);

    if (!g || !axis->uniform || !inner) line->model[line->nshapes++] = e;
    line->shape[g] = line->nshapes - 1;
    line->first[g] = MoraAxisFirst(axis, e);
    PlacePoints(line, g, e, rule);
  }
  PetscCall(PetscMalloc1((size_t)line->nshapes * rule->n, &line->fraction));
  for (size_t s = 0; s < (size_t)line->nshapes; s++)
    PetscCall(PetscArraycpy(line->fraction + s * rule->n, rule->x, rule->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the rule between two fractions of an element. */
static void AddPanel(MoraLine *line, PetscInt e, const MoraRule1D *rule, PetscReal a, PetscReal b,
                     PetscReal sign)
{
  const PetscReal left = MoraAxisLeft(line->axis, e), width = MoraAxisWidth(line->axis, e);

  if (a >= b) return;
  for (size_t q = 0, row = (size_t)line->ngroups * line->group; q < (size_t)rule->n; q++, row++) {
    line->fraction[row] = a + (b - a) * rule->x[q];
    line->x[row]        = left + width * line->fraction[row];
    line->w[row]        = copysign(width * (b - a), sign) * rule->w[q];
  }
  for (PetscInt k = 0; k < rule->n / line->group; k++) {
    const PetscInt g = line->ngroups++;

    line->model[g] = e;
    line->shape[g] = line->nshapes++;
    line->first[g] = MoraAxisFirst(line->axis, e);
  }
}

PetscErrorCode MoraLineCreateBetween(const MoraAxis *axis, MoraRange elements,
                                     const MoraRule1D *rule, const PetscReal limits[2],
                                     const MoraCuts *cuts, MoraLine *line)
{
  const PetscReal sign = limits[1] - limits[0];

  PetscFunctionBegin;
  /* A cut adds two panels at most. On a periodic axis, the elements before 0 come twice. */
  PetscCall(Allocate(axis, MoraRangeSize(elements) + 4 * cuts->n * (cuts->rule->n / rule->n),
                     rule->n, line));
  PetscCall(PetscMalloc1((size_t)line->ngroups * rule->n, &line->fraction));
  line->ngroups = 0;
  for (PetscInt e = elements.begin, k = 0; e < elements.end; e++) {
    const PetscReal   left = MoraAxisLeft(axis, e), width = MoraAxisWidth(axis, e);
    const PetscReal   b      = fmin((fmax(limits[0], limits[1]) - left) / width, 1);
    PetscReal         a      = fmax((fmin(limits[0], limits[1]) - left) / width, 0);
    const PetscReal   right  = axis->breaks[e + 1 + (e < 0 ? axis->nelements : 0)];
    const MoraRule1D *chosen = rule;

    if (left == axis->breaks[0]) k = 0;
    for (; k < cuts->n && cuts->x[k] < right && (cuts->x[k] - left) / width < b; k++) {
      const PetscReal cut = (cuts->x[k] - left) / width;

      if (cut >= a) chosen = cuts->rule;
      AddPanel(line, e, chosen, a, cut, sign);
      a = fmax(a, cut);
    }
    AddPanel(line, e, chosen, a, b, sign);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLineCreateAt(const MoraAxis *axis, MoraRange elements, PetscInt n,
                                const PetscReal x[], MoraLine *line)
{
  const PetscInt first_lap = axis->periodic ? -1 : 0;
  PetscInt       count     = 0;

  PetscFunctionBegin;
  PetscCall(Allocate(axis, n * (1 - first_lap), 1, line));
  PetscCall(PetscMalloc1(line->ngroups, &line->fraction));
  for (PetscInt lap = first_lap; lap <= 0; lap++)
    for (PetscInt i = 0; i < n; i++) {
      PetscReal      fraction;
      const PetscInt e = MoraAxisLocate(axis, x[i], &fraction) + lap * axis->nelements;

      if (e < elements.begin || e >= elements.end) continue;
      line->model[count]    = e;
      line->shape[count]    = count;
      line->first[count]    = MoraAxisFirst(axis, e);
      line->fraction[count] = fraction;
      line->x[count]        = x[i];
      line->w[count++]      = 1;
    }
  line->ngroups = line->nshapes = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraLineRound(MoraLine *line)
{
  if (line->nshapes < line->ngroups) return; /* a uniform mesh has no such layer */
  for (size_t row = 0; row < (size_t)line->ngroups * line->group; row++) {
    const PetscInt e = line->model[row / line->group];

    line->fraction[row] =
        (line->x[row] - MoraAxisLeft(line->axis, e)) / MoraAxisWidth(line->axis, e);
  }
}

static void FillShape(const MoraLine *line, PetscInt shape, bool drifts,
                      const MoraBasisTable table[MORA_TABLES])
{
  const PetscReal *fraction = line->fraction + (size_t)shape * line->group;
  const PetscInt   p        = line->axis->degree;
  PetscReal        knots[2 * MORA_MAX_DEGREE], velocity[2 * MORA_MAX_DEGREE];

  MoraAxisKnots(line->axis, line->model[shape], knots);
  if (drifts) MoraAxisKnotVelocities(line->axis, line->model[shape], velocity);
  if (drifts || line->group > 1)
    MoraSplineTabulate(p, knots, drifts ? velocity : NULL, line->group, fraction, table);
  /* A single point may be an end, where this gives the values 0 and 1 exactly. */
  for (int d = 0; line->group == 1 && d < MORA_DERIVATIVES; d++)
    if (table[d].rows) MoraSplineEvaluate(p, knots, *fraction, d, table[d].rows);
}

/* Fills those tables that are given. */
static void Fill(const MoraLine *line, const MoraBasisTable tables[MORA_TABLES])
{
  const size_t   width = (size_t)line->width;
  MoraBasisTable table[MORA_TABLES];
  int            given[MORA_TABLES], n = 0;

  memcpy(table, tables, sizeof(table));
  for (int d = 0; d < MORA_TABLES; d++)
    if (table[d].rows || table[d].columns) given[n++] = d;
  for (PetscInt s = 0; n && s < line->nshapes; s++) {
    FillShape(line, s, given[n - 1] >= MORA_DRIFT, table);
    for (const int *d = given; d < given + n; d++) {
      if (table[*d].rows) table[*d].rows += width * line->group;
      if (table[*d].columns) table[*d].columns += width * MoraColumnLength(line->group);
    }
  }
}

/* From the table of their derivative, which is up to date. */
static void FillTestFunctions(const MoraLine *line, int table)
{
  const size_t size = (size_t)line->group * line->width;
  PetscReal   *rows = line->test_rows[table - MORA_TABLES];

  memcpy(rows, line->table[MoraTableDerivative(table)].rows, line->nshapes * size * sizeof(*rows));
  for (size_t s = 0; s < (size_t)line->nshapes; s++)
    MoraMakeTestFunctions(line->axis, table, line->model[s], line->group,
                          line->fraction + s * line->group, rows + s * size);
}

/* A table starts at a cache line, so that few vectors straddle two. */
static PetscErrorCode AllocateTable(MoraLine *line, PetscInt length, PetscReal **table)
{
  enum { CACHE_LINE = 64 / sizeof(PetscReal) };
  PetscReal **block = &line->block[line->nblocks++];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)line->nshapes * line->width * length + CACHE_LINE, block));
  *table = *block + (CACHE_LINE - (uintptr_t)*block / sizeof(PetscReal) % CACHE_LINE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TabulateSplines(MoraLine *line, int derivative)
{
  PetscReal **rows = &line->table[derivative].rows;

  PetscFunctionBegin;
  if (*rows) PetscFunctionReturn(PETSC_SUCCESS);
  MoraBasisTable wanted[MORA_TABLES] = {{0}};

  PetscCall(AllocateTable(line, line->group, rows));
  wanted[derivative].rows = *rows;
  if (line->axis) Fill(line, wanted);
  else **rows = derivative == 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLineTabulate(MoraLine *line, int derivative)
{
  PetscFunctionBegin;
  if (derivative < MORA_TABLES) PetscFunctionReturn(TabulateSplines(line, derivative));
  if (!line->test_rows) PetscCall(PetscCalloc1(MORA_TEST_TABLES, &line->test_rows));
  PetscReal **rows = &line->test_rows[derivative - MORA_TABLES];

  if (*rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TabulateSplines(line, MoraTableDerivative(derivative)));
  PetscCall(PetscMalloc1((size_t)line->nshapes * line->width * line->group + 1, rows));
  FillTestFunctions(line, derivative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLineTabulateColumns(MoraLine *line, int derivative)
{
  PetscReal **columns = &line->table[derivative].columns;

  PetscFunctionBegin;
  if (*columns) PetscFunctionReturn(PETSC_SUCCESS);
  MoraBasisTable wanted[MORA_TABLES] = {{0}};

  PetscCheck(line->group > 1, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Single points have no columns");
  PetscCall(AllocateTable(line, MoraColumnLength(line->group), columns));
  wanted[derivative].columns = *columns;
  Fill(line, wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLineTabulateLike(MoraLine *line, const MoraLine *other)
{
  PetscFunctionBegin;
  for (int d = 0; d < MORA_TABLES; d++) {
    if (other->table[d].rows) PetscCall(AllocateTable(line, line->group, &line->table[d].rows));
    if (other->table[d].columns)
      PetscCall(AllocateTable(line, MoraColumnLength(line->group), &line->table[d].columns));
  }
  if (line->nblocks) Fill(line, line->table);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraLineRefresh(MoraLine *line, const MoraRule1D *rule)
{
  for (PetscInt g = 0; rule && g < line->ngroups; g++) PlacePoints(line, g, line->model[g], rule);
  Fill(line, line->table);
  for (int k = 0; line->test_rows && k < MORA_TEST_TABLES; k++)
    if (line->test_rows[k]) FillTestFunctions(line, MORA_TABLES + k);
}

PetscErrorCode MoraLineProducts(MoraLine *line, int test, int trial, Mat *products)
{
  const PetscInt n = line->axis->size, width = line->width;

  PetscFunctionBegin;
  PetscCall(MoraLineTabulate(line, test));
  PetscCall(MoraLineTabulate(line, trial));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, PetscMin(2 * width - 1, n), NULL, products));
  for (PetscInt g = 0; g < line->ngroups; g++) {
    const PetscReal *phi = MoraLineBasis(line, test, g), *psi = MoraLineBasis(line, trial, g),
                    *w = line->w + (size_t)g * line->group;
    PetscReal block[(MORA_MAX_DEGREE + 1) * (MORA_MAX_DEGREE + 1)];
    PetscInt  functions[MORA_MAX_DEGREE + 1];

    for (PetscInt a = 0; a < width; a++) functions[a] = (line->first[g] + a + n) % n;
    PetscCall(PetscArrayzero(block, width * width));
    MoraAddProducts(line->group, w, width, phi, width, psi, (size_t)width, block);
    PetscCall(MatSetValues(*products, width, functions, width, functions, block, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*products, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*products, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLineDestroy(MoraLine *line)
{
  PetscFunctionBegin;
  for (; line->nblocks; line->nblocks--) PetscCall(PetscFree(line->block[line->nblocks - 1]));
  PetscCall(PetscArrayzero(line->table, MORA_TABLES));
  for (int k = 0; line->test_rows && k < MORA_TEST_TABLES; k++)
    PetscCall(PetscFree(line->test_rows[k]));
  PetscCall(PetscFree(line->test_rows));
  PetscCall(PetscFree(line->fraction));
  PetscCall(PetscFree3(line->first, line->shape, line->model));
  PetscCall(PetscFree2(line->x, line->w));
  PetscFunctionReturn(PETSC_SUCCESS);
}
