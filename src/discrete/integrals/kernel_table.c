/* A kernel that does not separate, as a table of weights: for each point x, the integrals of
   K(x, s) against the Lagrange polynomials of the Gauss points in s. Each rank holds the rows of
   its own points.

   Far from x these are the Gauss weights times K. Near x, and on an element that a limit or a
   feature of K cuts, a finer rule is used; next to x it is the tanh-sinh rule, which integrates a
   kink or a weak singularity at s = x without loss of accuracy. In a relative integral, the
   polynomials' values at x are subtracted, so the singularity may be stronger by one power. */
#include "discrete/integrals/integral_operator.h"
#include "discrete/integrals/weight.h"

enum { NEAR = 4 };                             /* elements closer than this many widths */
enum { STEPS = 8, TOWARDS = 49, AWAY = 26 };   /* tanh-sinh: points per unit, and on each side */
enum { FINE = 16, MOST = TOWARDS + AWAY + 1 }; /* points of the finer Gauss rule, and of any rule */

/* Within this fraction of a part, a kernel that is not finite means that s has rounded to x. */
static const PetscReal AT_SINGULARITY = 1e-12;
/* If the innermost point of the tanh-sinh rule still bears this share, the sum has not converged.
 */
static const PetscReal DIVERGENT_SHARE = 1e-5;
/* Beyond it, a kernel is continued as the power r^-a that it follows there, if 1 - a exceeds this.
 */
static const PetscReal LEAST_DECAY = 1e-6;
/* A cut this near to x, relative to the element, is the singularity at x itself. */
static const PetscReal SAME_CUT = 1e-9;

typedef struct {
  PetscInt  n;
  PetscReal x[MOST], w[MOST];
} Rule;

typedef struct {
  MoraIntegralOperator op;
  const MoraGather    *gather;
  const MoraValues    *values;
  MoraArena            arena;
  MoraProgram          program;
  int                  anchor, offset; /* the variables: s = anchor + offset */
  const PetscReal    **leaf;
  PetscReal **field;  /* by leaf: a field at the operator's points, or at all Gauss points */
  PetscReal **buffer; /* by leaf */
  PetscReal  *s, *w;  /* the Gauss points and weights of the elements in `covered` */
  PetscReal  *edges;  /* and their ends */
  PetscReal  *row;    /* the weights of one point, before its periods are summed */
  MoraRange   covered;
  MoraWeight  weight; /* K, with y for s */
  MoraPlaces  cuts;   /* between its cells, in the current row */
  Rule        fine, graded;
  PetscReal   barycentric[MORA_MAX_POINTS]; /* the weights of the Gauss points */
  PetscInt    own;                          /* the element of the current row's x */
  bool        rough;                        /* K may be less than smooth on either side of s = x */
  bool        diverges;
} Tabulator;

static PetscErrorCode MakeRules(Tabulator *tab)
{
  MoraRule1D gauss;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(PetscMax(FINE, tab->op->rule.n), &gauss));
  tab->fine.n = gauss.n;
  PetscCall(PetscArraycpy(tab->fine.x, gauss.x, gauss.n));
  PetscCall(PetscArraycpy(tab->fine.w, gauss.w, gauss.n));
  for (PetscInt j = 0; j < tab->op->rule.n; j++) {
    tab->barycentric[j] = 1;
    for (PetscInt k = 0; k < tab->op->rule.n; k++)
      if (k != j) tab->barycentric[j] /= tab->op->rule.x[j] - tab->op->rule.x[k];
  }
  tab->graded.n = MOST;
  for (int k = 0; k < MOST; k++) {
    const PetscReal u = (PetscReal)(k + 1 - TOWARDS) / STEPS, decay = exp(-PETSC_PI * sinh(u));

    tab->graded.x[k] = 1 / (1 + decay);
    tab->graded.w[k] = PETSC_PI * cosh(u) / STEPS / (1 + decay) / (1 + 1 / decay);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field of the kernel: u(x) at the operator's points, u(s) at the Gauss points of the whole axis.
 */
static PetscErrorCode SampleField(Tabulator *tab, MoraExpr field, PetscReal **values)
{
  const MoraAssembly *a     = tab->gather->assembly;
  MoraBlock           block = {0};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&tab->arena, a->npoints, values));
  PetscCall(MoraBlockAdd(
      &block, (MoraPiece){.f = MoraExprWith(field, (MoraExpr[]){MoraVariable(field->pool, MORA_X),
                                                                NULL, NULL})}));
  PetscCall(MoraBlockCompile(&block, a->form));
  for (int region = 0; region < 3 && a->grid[region]; region++) {
    block.grid = a->grid[region];
    PetscCall(MoraBlockSample(&block, tab->values, *values + MoraRegionOffset(a, region)));
  }
  PetscCall(MoraBlockDestroy(&block));
  if (MoraIsLocalField(field)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal *local = *values;
  PetscCall(MoraArenaNew(&tab->arena, (size_t)tab->op->axis->nelements * a->rule.n, values));
  PetscCall(MoraGatherValues(tab->gather, local, *values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Left(MoraIntegralOperator op, PetscInt element)
{
  const PetscInt n = op->axis->nelements, e = MoraIntegralOperatorWrap(op, element),
                 laps = (element - e) / n;

  return op->axis->breaks[e] + laps * (op->axis->breaks[n] - op->axis->breaks[0]);
}

/* False for the operations that are smooth, or so on each side of a kink or a jump. */
static bool MayBeSingular(MoraExpr e, const void *context)
{
  (void)context;
  if (!(e->variables & MORA_BIT(MORA_INNER_X))) return false;
  if (e->op == MORA_DIV) return e->arg[1]->variables & MORA_BIT(MORA_INNER_X);
  if (e->op == MORA_POW)
    return e->arg[1]->op != MORA_CONSTANT || e->arg[1]->value != fabs(rint(e->arg[1]->value));
  if (e->op != MORA_CALL)
    return e->op == MORA_HYPOT || e->op == MORA_INTEGRAL || e->op == MORA_EXTERNAL;
  return e->index != MORA_EXP && e->index != MORA_SIN && e->index != MORA_COS &&
         e->index != MORA_ABS && !MoraFunctionSteps(e->index);
}

static PetscErrorCode Prepare(Tabulator *tab)
{
  MoraIntegralOperator op     = tab->op;
  MoraExpr             kernel = op->def.kernel;
  const PetscInt       nq     = op->rule.n;

  PetscFunctionBegin;
  PetscCall(MakeRules(tab));
  tab->rough  = op->def.singular || MoraExprFind(kernel, MayBeSingular, NULL);
  tab->anchor = MoraFreshVariable(kernel->variables);
  tab->offset = MoraFreshVariable(kernel->variables | MORA_BIT(tab->anchor));
  kernel      = MoraExprAnchor(kernel, MORA_INNER_X, MoraVariable(kernel->pool, tab->anchor),
                               MoraVariable(kernel->pool, tab->offset));
  PetscCall(MoraProgramCreate(1, &kernel, MORA_BIT(tab->offset), &tab->program));
  const MoraExprSet *leaves  = MoraProgramLeaves(tab->program);
  const size_t       longest = (size_t)(tab->covered.end - tab->covered.begin) * nq + MOST;

  PetscCall(MoraArenaNew(&tab->arena, leaves->n, &tab->leaf));
  PetscCall(MoraArenaNew(&tab->arena, leaves->n, &tab->field));
  PetscCall(MoraArenaNew(&tab->arena, leaves->n, &tab->buffer));
  for (PetscInt k = 0; k < leaves->n; k++) {
    if (leaves->item[k]->op != MORA_FIELD) continue;
    PetscCall(SampleField(tab, leaves->item[k], &tab->field[k]));
    PetscCall(MoraArenaNew(&tab->arena, longest, &tab->buffer[k]));
  }
  PetscCall(MoraArenaNew(&tab->arena, longest, &tab->row));
  PetscCall(MoraArenaNew(&tab->arena, longest, &tab->s));
  PetscCall(MoraArenaNew(&tab->arena, longest, &tab->w));
  const PetscInt nedges = tab->covered.end - tab->covered.begin + 1;

  PetscCall(MoraWeightSetUp(
      MoraExprAt(op->def.kernel, MORA_INNER_X, MoraVariable(kernel->pool, MORA_Y)), &tab->weight));
  PetscCall(MoraArenaNew(&tab->arena, nedges, &tab->edges));
  for (PetscInt k = 0; k < nedges; k++) tab->edges[k] = Left(op, tab->covered.begin + k);
  for (PetscInt e = tab->covered.begin, k = 0; e < tab->covered.end; e++)
    for (PetscInt q = 0; q < nq; q++, k++) {
      tab->s[k] = Left(op, e) + MoraAxisWidth(op->axis, e) * op->rule.x[q];
      tab->w[k] = MoraAxisWidth(op->axis, e) * op->rule.w[q];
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
  MoraIntegralOperator op     = tab->op;
  const PetscInt       nq     = op->rule.n;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr   e      = leaves->item[k];
    PetscReal *buffer = tab->buffer[k];

    if (e->op == MORA_VARIABLE)
      tab->leaf[k] = e->index == tab->offset   ? offset
                     : e->index == tab->anchor ? &anchor
                     : e->index == MORA_T      ? &op->t
                                               : &op->x[point];
    else tab->leaf[k] = buffer;
    for (PetscInt j = 0; e->op == MORA_FIELD && j < n; j++) {
      if (MoraIsLocalField(e)) buffer[j] = tab->field[k][point];
      else if (!lagrange)
        buffer[j] =
            tab->field[k][(size_t)MoraIntegralOperatorWrap(op, element + j / nq) * nq + j % nq];
      else {
        buffer[j] = 0;
        for (PetscInt q = 0; q < nq; q++)
          buffer[j] += lagrange[j][q] *
                       tab->field[k][(size_t)MoraIntegralOperatorWrap(op, element) * nq + q];
      }
    }
  }
  PetscCall(MoraProgramRun(tab->program, n, tab->leaf, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As MoraLagrange does, in a number of operations that is linear in that of the points. */
static void Lagrange(const Tabulator *tab, PetscReal x, PetscReal values[])
{
  const MoraRule1D *rule    = &tab->op->rule;
  PetscReal         product = 1;

  for (PetscInt j = 0; j < rule->n; product *= x - rule->x[j++])
    values[j] = tab->barycentric[j] * product;
  product = 1;
  for (PetscInt j = rule->n - 1; j >= 0; product *= x - rule->x[j--]) values[j] *= product;
}

/* The Lagrange polynomials at x + step less those at x, without cancellation. */
static void LagrangeChanges(const MoraRule1D *rule, PetscReal x, PetscReal step, PetscReal change[])
{
  for (PetscInt j = 0; j < rule->n; j++) {
    PetscReal value = 1, below = 1;

    change[j] = 0;
    for (PetscInt k = 0; k < rule->n; k++) {
      if (k == j) continue;
      change[j] = change[j] * (x - rule->x[k] + step) + value * step;
      value *= x - rule->x[k];
      below *= rule->x[j] - rule->x[k];
    }
    change[j] /= below;
  }
}

/* What the points of the tanh-sinh rule that underflow would add, as a multiple of the innermost
   term; or NaN if that sum diverges. `kernel` starts with the values at the two innermost points.
 */
static PetscReal Remainder(const Rule *graded, const PetscReal kernel[])
{
  const PetscReal decay = 1 + log(kernel[1] / kernel[0]) / log(graded->x[1] / graded->x[0]);
  const PetscReal first = (PetscReal)(TOWARDS - 1) / STEPS;
  PetscReal       sum = 0, term = 1;

  if (!(decay > LEAST_DECAY)) return NAN;
  for (int k = 1; term > PETSC_MACHINE_EPSILON * sum; k++) {
    const PetscReal u = first + (PetscReal)k / STEPS;

    term = cosh(u) / cosh(first) * exp(-decay * PETSC_PI * (sinh(u) - sinh(first)));
    sum += term;
  }
  return sum;
}

/* Adds to an element's weights the part from `anchor`, its end nearer to x, over `length`. */
static PetscErrorCode AddPart(Tabulator *tab, PetscInt point, PetscInt element, PetscReal anchor,
                              PetscReal length, PetscReal weights[])
{
  MoraIntegralOperator op   = tab->op;
  const PetscReal      left = Left(op, element), width = MoraAxisWidth(op->axis, element);
  const PetscReal      x = op->x[point], distance = anchor - x;
  const bool           relative = op->def.relative && element == tab->own;
  const Rule *rule = tab->rough && fabs(distance) < fabs(length) / 2 ? &tab->graded : &tab->fine;
  PetscReal   offset[MOST], kernel[MOST], lagrange[MOST][MORA_MAX_POINTS], size = 0, innermost = 0;

  PetscFunctionBegin;
  if (length == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < rule->n; j++) {
    offset[j] = length * rule->x[j];
    if (relative)
      LagrangeChanges(&op->rule, (x - left) / width, (distance + offset[j]) / width, lagrange[j]);
    else Lagrange(tab, (anchor - left + offset[j]) / width, lagrange[j]);
  }
  PetscCall(Evaluate(tab, point, anchor, rule->n, offset, element, lagrange, kernel));
  for (PetscInt j = rule->n - 1; j >= 0; j--) {
    if (!isfinite(kernel[j]) && rule->x[j] < AT_SINGULARITY) break;
    const PetscReal term = fabs(length) * rule->w[j] * kernel[j];

    for (PetscInt q = 0; q < op->rule.n; q++) weights[q] += term * lagrange[j][q];
    innermost = relative ? term * offset[j] : term;
    size += fabs(innermost);
  }
  if (rule != &tab->graded || fabs(innermost) <= PETSC_MACHINE_EPSILON * size)
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal remainder = relative ? NAN : innermost * Remainder(rule, kernel);
  const bool      interior  = point < op->npoints - 2; /* the last two points are the ends */

  for (PetscInt q = 0; isfinite(remainder) && q < op->rule.n; q++)
    weights[q] += remainder * lagrange[0][q];
  if (!isfinite(remainder) && interior && fabs(innermost) > DIVERGENT_SHARE * size)
    tab->diverges = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An element's weights for [from, to], in parts that end at x and at the cuts. */
static PetscErrorCode WeighFinely(Tabulator *tab, PetscInt point, PetscInt element, PetscReal from,
                                  PetscReal to, PetscReal weights[])
{
  const PetscReal x     = tab->op->x[point],
                  slack = SAME_CUT * (to - from) + 8 * PETSC_MACHINE_EPSILON * fabs(x);

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(weights, tab->op->rule.n));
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
static PetscReal Limit(MoraIntegralOperator op, int which, PetscInt point)
{
  const MoraPlace place = op->limit[which][point];

  if ((which ? op->def.upper : op->def.lower)[0] == MoraVariable(op->def.kernel->pool, MORA_X))
    return op->x[point];
  if (place.fraction == 1) return Left(op, place.element + 1);
  return Left(op, place.element) + place.fraction * MoraAxisWidth(op->axis, place.element);
}

/* The weights of x's own element, from number `own` on, take the value at x times all others. */
static void SubtractOthers(const Tabulator *tab, PetscReal x, PetscInt n, PetscInt own,
                           PetscReal row[])
{
  MoraIntegralOperator op  = tab->op;
  PetscReal            sum = 0, lagrange[MORA_MAX_POINTS];

  for (PetscInt j = 0; j < n; j++)
    if (j < own || j >= own + op->rule.n) sum += row[j];
  Lagrange(tab, (x - Left(op, tab->own)) / MoraAxisWidth(op->axis, tab->own), lagrange);
  for (PetscInt q = 0; q < op->rule.n; q++) row[own + q] -= sum * lagrange[q];
}

static PetscErrorCode TabulateRow(Tabulator *tab, PetscInt point)
{
  MoraIntegralOperator op    = tab->op;
  const MoraRange      reach = MoraIntegralOperatorReach(op, point);
  const PetscInt       nq = op->rule.n, n = (reach.end - reach.begin) * nq,
                 skip = (reach.begin - tab->covered.begin) * nq;
  const PetscReal x = op->x[point], limit[] = {Limit(op, 0, point), Limit(op, 1, point)},
                  *edges = tab->edges + (reach.begin - tab->covered.begin);
  PetscReal    fraction, *row = tab->row, *stored = op->table + op->start[point];
  const size_t length = op->start[point + 1] - op->start[point];

  PetscFunctionBegin;
  PetscCall(Evaluate(tab, point, 0, n, tab->s + skip, reach.begin, NULL, row));
  for (PetscInt j = 0; j < n; j++) row[j] *= tab->w[skip + j];
  PetscCall(MoraWeightDivide(
      &tab->weight,
      &(MoraSlice){{x, 0, 0, op->t}, MORA_Y, fmin(limit[0], limit[1]), fmax(limit[0], limit[1])},
      &tab->cuts, NULL));
  tab->own = PetscClipInterval(MoraAxisLocate(op->axis, x, &fraction), reach.begin, reach.end - 1);
  for (PetscInt k = 0, next = 0; k < n / nq; k++) {
    const PetscReal left = edges[k], right = edges[k + 1];
    bool plain = k > 0 && k + 1 < n / nq && PetscMax(left - x, x - right) >= NEAR * (right - left);

    for (; next < tab->cuts.n && tab->cuts.x[next] < right; next++) plain = false;
    if (plain) continue;
    const PetscReal from = fmax(left, fmin(limit[0], limit[1])),
                    to   = fmax(from, fmin(right, fmax(limit[0], limit[1])));

    PetscCall(WeighFinely(tab, point, reach.begin + k, from, to, row + (size_t)k * nq));
  }
  if (op->def.relative) SubtractOthers(tab, x, n, (tab->own - reach.begin) * nq, row);
  for (PetscInt j = 0; limit[1] < limit[0] && j < n; j++) row[j] = -row[j];
  PetscCall(PetscArraycpy(stored, row, length));
  for (size_t lap = length; lap < (size_t)n; lap += length)
    for (size_t j = 0; j < PetscMin(length, n - lap); j++) stored[j] += row[lap + j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tabulate(Tabulator *tab, PetscInt ntables)
{
  MPI_Comm             comm = tab->gather->assembly->space->comm;
  MoraIntegralOperator op   = tab->op;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(op->npoints + 1, &op->start));
  for (PetscInt i = 0; i < op->npoints; i++) {
    const MoraRange reach = MoraIntegralOperatorReach(op, i);

    op->start[i + 1] =
        op->start[i] + (size_t)MoraRangeSize(MoraIntegralOperatorRow(op, i)) * op->rule.n;
    tab->covered = (MoraRange){PetscMin(tab->covered.begin, reach.begin),
                               PetscMax(tab->covered.end, reach.end)};
  }
  const double bytes = (double)op->start[op->npoints] * sizeof(PetscReal);

  PetscCall(MoraMemoryRequire(
      comm, ntables * bytes, "an integral whose kernel does not separate",
      "use fewer elements of a higher degree, or write the kernel as a sum of products g(x)*h(s)"));
  PetscCall(PetscMalloc1(op->start[op->npoints], &op->table));
  PetscCall(Prepare(tab));
  for (PetscInt i = 0; i < op->npoints; i++) PetscCall(TabulateRow(tab, i));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &tab->diverges, 1, MPI_C_BOOL, MPI_LOR, comm));
  MoraRequire(!tab->diverges,
              "a kernel is too strongly singular at s = x; a singularity like abs(x - s)^-a is "
              "supported for a < 1, and with the factor u(s) - u(x) for a < 1.9; a principal value "
              "is not");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKernelTabulate(MoraIntegralOperator op, const MoraGather *gather,
                                  const MoraValues *values, PetscInt ntables)
{
  static PetscLogEvent event;
  Tabulator            tab = {.op = op, .gather = gather, .values = values};

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraKernel", &event));
  const PetscErrorCode code = Tabulate(&tab, ntables);
  PetscCall(MoraProgramDestroy(&tab.program));
  PetscCall(MoraWeightDestroy(&tab.weight));
  PetscCall(MoraPlacesClear(&tab.cuts));
  PetscCall(MoraArenaDestroy(&tab.arena));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
