/* A kernel that does not separate, as a table of weights: for each point x, the integrals of
   K(x, s) against the Lagrange polynomials of the Gauss points in s. Each rank holds the rows of
   its own points.

   Far from x these are the Gauss weights times K. Near x, and on an element that a limit or a
   feature of K cuts, a finer rule is used; next to x it is the tanh-sinh rule, which takes a kink
   or a weak singularity at s = x in its stride. */
#include "discrete/integrals/integral_operator.h"
#include "discrete/integrals/weight.h"

enum { NEAR = 4 };                           /* elements closer than this many widths */
enum { STEPS = 8, TOWARDS = 49, AWAY = 26 }; /* tanh-sinh: points per unit, and on each side */
enum { FINE = 16, MOST = TOWARDS + AWAY + 1 };

typedef struct {
  PetscInt  n;
  PetscReal x[MOST], w[MOST];
} Rule;

typedef struct {
  MoraIntegralOperator spread;
  MoraArena            arena;
  MoraProgram          program;
  int                  anchor, offset; /* the variables: s = anchor + offset */
  const PetscReal    **leaf;
  PetscReal          **field;  /* by leaf: a field at the spread's points, or at all Gauss points */
  PetscReal          **buffer; /* by leaf */
  PetscReal           *s, *w;  /* the Gauss points and weights of the elements in `covered` */
  PetscReal           *edges;  /* and their ends */
  MoraRange            covered;
  MoraWeight           weight; /* K, with y for s */
  MoraPlaces           cuts;   /* between its cells, in the current row */
  Rule                 fine, graded;
  bool                 diverges;
} Tabulator;

static PetscErrorCode MakeRules(Tabulator *tab)
{
  MoraRule1D gauss;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(PetscMax(FINE, tab->spread->rule.n), &gauss));
  tab->fine.n = gauss.n;
  PetscCall(PetscArraycpy(tab->fine.x, gauss.x, gauss.n));
  PetscCall(PetscArraycpy(tab->fine.w, gauss.w, gauss.n));
  tab->graded.n = MOST;
  for (int k = 0; k < MOST; k++) {
    const PetscReal u = (PetscReal)(k + 1 - TOWARDS) / STEPS, decay = exp(-PETSC_PI * sinh(u));

    tab->graded.x[k] = 1 / (1 + decay);
    tab->graded.w[k] = PETSC_PI * cosh(u) / STEPS / (1 + decay) / (1 + 1 / decay);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field of the kernel: u(x) at the spread's points, u(s) at the Gauss points of the whole axis.
 */
static PetscErrorCode SampleField(MoraAssembler a, Tabulator *tab, MoraExpr field,
                                  PetscReal **values)
{
  MoraBlock block = {0};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&tab->arena, a->npoints, values));
  PetscCall(MoraBlockAdd(
      &block, (MoraPiece){.f = MoraExprWith(field, (MoraExpr[]){MoraVariable(field->pool, MORA_X),
                                                                NULL, NULL})}));
  PetscCall(MoraBlockCompile(&block, a->form));
  for (int region = 0; region < 3 && a->grid[region]; region++) {
    block.grid = a->grid[region];
    PetscCall(
        MoraBlockSample(&block, &a->values, *values + (region ? a->npoints - 3 + region : 0)));
  }
  PetscCall(MoraBlockDestroy(&block));
  if (MoraIsLocalField(field)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal *local = *values;
  PetscCall(MoraArenaNew(&tab->arena, (size_t)tab->spread->axis->nelements * a->rule.n, values));
  PetscCall(MoraGatherPoints(a, local, *values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Left(MoraIntegralOperator s, PetscInt element)
{
  const PetscInt n = s->axis->nelements, e = MoraIntegralOperatorWrap(s, element),
                 laps = (element - e) / n;

  return s->axis->breaks[e] + laps * (s->axis->breaks[n] - s->axis->breaks[0]);
}

static PetscErrorCode Prepare(MoraAssembler a, Tabulator *tab)
{
  MoraIntegralOperator s      = tab->spread;
  MoraExpr             kernel = s->def.kernel;
  const PetscInt       nq     = s->rule.n;

  PetscFunctionBegin;
  PetscCall(MakeRules(tab));
  tab->anchor = MoraFreshVariable(kernel->variables);
  tab->offset = MoraFreshVariable(kernel->variables | MORA_BIT(tab->anchor));
  kernel      = MoraExprAnchor(kernel, s->def.variable, MoraVariable(kernel->pool, tab->anchor),
                               MoraVariable(kernel->pool, tab->offset));
  PetscCall(MoraProgramCreate(1, &kernel, MORA_BIT(tab->offset), &tab->program));
  const MoraExprSet *leaves  = MoraProgramLeaves(tab->program);
  const size_t       longest = (size_t)(tab->covered.end - tab->covered.begin) * nq + MOST;

  PetscCall(MoraArenaNew(&tab->arena, leaves->n, &tab->leaf));
  PetscCall(MoraArenaNew(&tab->arena, leaves->n, &tab->field));
  PetscCall(MoraArenaNew(&tab->arena, leaves->n, &tab->buffer));
  for (PetscInt k = 0; k < leaves->n; k++) {
    if (leaves->item[k]->op != MORA_FIELD) continue;
    PetscCall(SampleField(a, tab, leaves->item[k], &tab->field[k]));
    PetscCall(MoraArenaNew(&tab->arena, longest, &tab->buffer[k]));
  }
  PetscCall(MoraArenaNew(&tab->arena, longest, &tab->s));
  PetscCall(MoraArenaNew(&tab->arena, longest, &tab->w));
  const PetscInt nedges = tab->covered.end - tab->covered.begin + 1;

  PetscCall(MoraWeightSetUp(
      MoraExprAt(s->def.kernel, s->def.variable, MoraVariable(kernel->pool, MORA_Y)),
      &tab->weight));
  PetscCall(MoraArenaNew(&tab->arena, nedges, &tab->edges));
  for (PetscInt k = 0; k < nedges; k++) tab->edges[k] = Left(s, tab->covered.begin + k);
  for (PetscInt e = tab->covered.begin, k = 0; e < tab->covered.end; e++)
    for (PetscInt q = 0; q < nq; q++, k++) {
      tab->s[k] = Left(s, e) + MoraAxisWidth(s->axis, e) * s->rule.x[q];
      tab->w[k] = MoraAxisWidth(s->axis, e) * s->rule.w[q];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K at anchor + offset[0 .. n). u(s) comes from the Gauss points from `element` on; or, given
   their Lagrange polynomials at each offset, from those of that one element. */
static PetscErrorCode Evaluate(Tabulator *tab, PetscInt point, PetscReal anchor, PetscInt n,
                               const PetscReal offset[], PetscInt element,
                               PetscReal lagrange[][MORA_MAX_POINTS], PetscReal values[])
{
  const MoraExprSet   *leaves = MoraProgramLeaves(tab->program);
  MoraIntegralOperator s      = tab->spread;
  const PetscInt       nq     = s->rule.n;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr   e      = leaves->item[k];
    PetscReal *buffer = tab->buffer[k];

    if (e->op == MORA_VARIABLE)
      tab->leaf[k] = e->index == tab->offset   ? offset
                     : e->index == tab->anchor ? &anchor
                     : e->index == MORA_T      ? &s->t
                                               : &s->x[point];
    else tab->leaf[k] = buffer;
    for (PetscInt j = 0; e->op == MORA_FIELD && j < n; j++) {
      if (MoraIsLocalField(e)) buffer[j] = tab->field[k][point];
      else if (!lagrange)
        buffer[j] =
            tab->field[k][(size_t)MoraIntegralOperatorWrap(s, element + j / nq) * nq + j % nq];
      else {
        buffer[j] = 0;
        for (PetscInt q = 0; q < nq; q++)
          buffer[j] +=
              lagrange[j][q] * tab->field[k][(size_t)MoraIntegralOperatorWrap(s, element) * nq + q];
      }
    }
  }
  PetscCall(MoraProgramRun(tab->program, n, tab->leaf, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to an element's weights the part from `anchor`, its end nearer to x, over `length`. */
static PetscErrorCode AddPart(Tabulator *tab, PetscInt point, PetscInt element, PetscReal anchor,
                              PetscReal length, PetscReal weights[])
{
  MoraIntegralOperator s    = tab->spread;
  const PetscReal      left = Left(s, element), width = MoraAxisWidth(s->axis, element);
  const Rule *rule = fabs(anchor - s->x[point]) < fabs(length) / 2 ? &tab->graded : &tab->fine;
  PetscReal   offset[MOST], kernel[MOST], lagrange[MOST][MORA_MAX_POINTS], size = 0, innermost = 0;

  PetscFunctionBegin;
  if (length == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < rule->n; j++) {
    offset[j] = length * rule->x[j];
    MoraLagrange(s->rule.n, s->rule.x, (anchor - left + offset[j]) / width, lagrange[j]);
  }
  PetscCall(Evaluate(tab, point, anchor, rule->n, offset, element, lagrange, kernel));
  for (PetscInt j = rule->n - 1; j >= 0; j--) {
    if (!isfinite(kernel[j]) && rule->x[j] < 1e-12) break; /* s has rounded to x */
    innermost = fabs(length) * rule->w[j] * kernel[j];
    size += fabs(innermost);
    for (PetscInt q = 0; q < s->rule.n; q++) weights[q] += innermost * lagrange[j][q];
  }
  if (rule == &tab->graded && point < s->npoints - 2 && fabs(innermost) > 1e-5 * size)
    tab->diverges = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An element's weights for [from, to], in parts that end at x and at the cuts. */
static PetscErrorCode WeighFinely(Tabulator *tab, PetscInt point, PetscInt element, PetscReal from,
                                  PetscReal to, PetscReal weights[])
{
  const PetscReal x     = tab->spread->x[point],
                  slack = 1e-9 * (to - from) + 8 * PETSC_MACHINE_EPSILON * fabs(x);

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(weights, tab->spread->rule.n));
  for (PetscInt k = 0; k <= tab->cuts.n; k++) {
    const bool      last = k == tab->cuts.n;
    const PetscReal end  = last ? to : tab->cuts.x[k];

    if (!last && (end <= from || end >= to || fabs(end - x) < slack)) continue;
    const PetscReal nearest = PetscClipInterval(x, from, end);

    PetscCall(AddPart(tab, point, element, nearest, from - nearest, weights));
    PetscCall(AddPart(tab, point, element, nearest, end - nearest, weights));
    from = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower (0) or upper (1) limit at a point; x itself comes without rounding. */
static PetscReal Limit(MoraIntegralOperator s, int which, PetscInt point)
{
  const MoraPlace place = s->limit[which][point];

  if ((which ? s->def.upper : s->def.lower)[0] == MoraVariable(s->def.kernel->pool, MORA_X))
    return s->x[point];
  if (place.fraction == 1) return Left(s, place.element + 1);
  return Left(s, place.element) + place.fraction * MoraAxisWidth(s->axis, place.element);
}

static PetscErrorCode TabulateRow(Tabulator *tab, PetscInt point, PetscReal row[])
{
  MoraIntegralOperator s     = tab->spread;
  const MoraRange      reach = MoraIntegralOperatorReach(s, point);
  const PetscInt       nq = s->rule.n, n = (reach.end - reach.begin) * nq,
                 skip = (reach.begin - tab->covered.begin) * nq;
  const PetscReal x = s->x[point], limit[] = {Limit(s, 0, point), Limit(s, 1, point)},
                  *edges = tab->edges + (reach.begin - tab->covered.begin);

  PetscFunctionBegin;
  PetscCall(Evaluate(tab, point, 0, n, tab->s + skip, reach.begin, NULL, row));
  for (PetscInt j = 0; j < n; j++) row[j] *= tab->w[skip + j];
  PetscCall(MoraWeightDivide(
      &tab->weight,
      &(MoraSlice){{x, 0, 0, s->t}, MORA_Y, fmin(limit[0], limit[1]), fmax(limit[0], limit[1])},
      &tab->cuts, NULL));
  for (PetscInt k = 0, next = 0; k < n / nq; k++) {
    const PetscReal left = edges[k], right = edges[k + 1];
    bool plain = k > 0 && k + 1 < n / nq && PetscMax(left - x, x - right) >= NEAR * (right - left);

    for (; next < tab->cuts.n && tab->cuts.x[next] < right; next++) plain = false;
    if (plain) continue;
    const PetscReal from = fmax(left, fmin(limit[0], limit[1])),
                    to   = fmax(from, fmin(right, fmax(limit[0], limit[1])));

    PetscCall(WeighFinely(tab, point, reach.begin + k, from, to, row + (size_t)k * nq));
  }
  for (PetscInt j = 0; limit[1] < limit[0] && j < n; j++) row[j] = -row[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tabulate(MoraAssembler a, Tabulator *tab)
{
  MoraIntegralOperator s = tab->spread;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(s->npoints + 1, &s->start));
  for (PetscInt i = 0; i < s->npoints; i++) {
    const MoraRange reach = MoraIntegralOperatorReach(s, i);

    s->start[i + 1] = s->start[i] + (size_t)(reach.end - reach.begin) * s->rule.n;
    tab->covered    = (MoraRange){PetscMin(tab->covered.begin, reach.begin),
                                  PetscMax(tab->covered.end, reach.end)};
  }
  double bytes = (double)s->start[s->npoints] * sizeof(PetscReal), tables = 1;
  for (const MoraQuantityState *q = a->quantity; q < a->quantity + a->nquantities;
       q++) { /* the others to come */
    bool first = !q->spread && q->def.kernel && q->def.kernel != s->def.kernel;

    for (const MoraQuantityState *earlier = a->quantity; earlier < q; earlier++)
      first = first && earlier->def.kernel != q->def.kernel;
    tables += first;
  }
  PetscCall(MoraMemoryRequire(
      a->space->comm, tables * bytes, "an integral whose kernel does not separate",
      "use fewer elements of a higher degree, or write the kernel as a sum of products g(x)*h(s)"));
  PetscCall(PetscMalloc1(s->start[s->npoints], &s->table));
  PetscCall(Prepare(a, tab));
  for (PetscInt i = 0; i < s->npoints; i++) PetscCall(TabulateRow(tab, i, s->table + s->start[i]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &tab->diverges, 1, MPI_C_BOOL, MPI_LOR, a->space->comm));
  MoraRequire(!tab->diverges, "a kernel is too strongly singular at s = x; a singularity like "
                              "abs(x - s)^-a with a < 0.95 is supported, a principal value is not");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKernelTabulate(MoraAssembler a, MoraIntegralOperator spread)
{
  static PetscLogEvent event;
  Tabulator            tab = {.spread = spread};

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraKernel", &event));
  const PetscErrorCode code = Tabulate(a, &tab);
  PetscCall(MoraProgramDestroy(&tab.program));
  PetscCall(MoraWeightDestroy(&tab.weight));
  PetscCall(MoraPlacesClear(&tab.cuts));
  PetscCall(MoraArenaDestroy(&tab.arena));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
