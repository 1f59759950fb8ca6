/* Well-posedness of an evolution problem, from its principal part M u_t + A(∂) u with frozen
   coefficients. A(∂) has the derivatives in space of the highest order.

   For order one, the eigenvalues of M⁻¹A(ξ) are the characteristic speeds in the direction ξ. They
   must be real, and each side needs one condition for each incoming characteristic. For order two,
   they are minus the diffusivities, and must not be positive; so it is for order six, and with the
   other sign for order four. For order three or five, the sign tells which side the short waves
   enter through, and that side needs one condition more than the other.

   Equations that share no differentiated unknown are examined apart, so the cost grows with the
   size of such blocks, not with that of the system.

   A fractional derivative is ill-posed with the same coefficients as u_t, and so is u_tt in a
   single equation without damping. Either is checked as if it were u_t.

   Nothing is checked if M is singular, as in a DAE, or has derivatives in space or nonlocal
   terms. */
#include "form/checks/sample_points.h"
#include "form/checks/wellposedness.h"
#include "form/orders.h"

#include <petscblaslapack.h>

/* M counts as singular if a pivot is below this fraction of its largest entry. */
static const PetscReal SINGULAR_PIVOT = 1e-12;
/* An eigenvalue counts as 0 below these fractions of the largest entry of M⁻¹A. In a system,
   rounding may split a double eigenvalue by the square root of the precision. A coefficient that
   depends on u is taken from the initial value, which may dip where the solution will not. */
static const PetscReal ZERO_IF_SCALAR = 1e-12, ZERO_IF_SYSTEM = 1e-7, ZERO_IF_QUASILINEAR = 1e-2;
/* A speed counts as real if its imaginary part is below this fraction. It is large because rounding
   splits a k-fold eigenvalue by the k-th root of the precision. */
static const PetscReal REAL_SPEED = 1e-2;

/* What a field of an equation adds to M or to A(ξ), at each point. */
typedef PetscReal Entry[MORA_SAMPLE_POINTS];

/* A diagonal block of the principal part. It is square, unless M is singular. */
typedef struct {
  PetscInt nrows, ncolumns, *row;
  int      order; /* of its highest derivative in space */
} Block;

typedef struct {
  MoraModel     model;
  MoraArena     arena;
  PetscBLASInt  n;
  int           top; /* blocks of a higher order than this are passed over */
  MoraExpr     *residual;
  MoraExprSet  *fields;      /* of each equation */
  uint64_t      variables;   /* of the coefficients that were last sampled */
  bool          quasilinear; /* some of them depend on the solution, and were taken at the start */
  Entry       **entry;       /* of each equation and field */
  Block        *block;       /* by its first component; the others are empty */
  PetscInt     *place;       /* of each component in its block */
  PetscReal    *mass, *symbol; /* M and A(ξ), of one block at one point */
  PetscReal    *eigenvalues;   /* their real parts (or NaN), by point and equation */
  PetscReal    *work, scale;   /* scale: the largest entry of M⁻¹A */
  PetscReal     imaginary;     /* the largest imaginary part of an eigenvalue */
  PetscBLASInt *pivots;
} Analysis;

static bool IsDifferentiated(MoraExpr u)
{
  return (u->order[MORA_T] || MoraFieldOrder(u)) && MoraIsPresentField(u);
}

/* The entries of M, and those of the symbol A(direction) of the derivatives of one order. */
static PetscErrorCode Sample(Analysis *a, const MoraSamplePoints *points, int order,
                             const int direction[3])
{
  PetscFunctionBegin;
  for (PetscInt row = 0; row < a->n; row++)
    for (PetscInt k = 0; k < a->fields[row].n; k++) {
      MoraExpr   u      = a->fields[row].item[k];
      PetscReal *values = a->entry[row][k];
      double     weight = IsDifferentiated(u) && (u->order[MORA_T] || MoraFieldOrder(u) == order);

      PetscCall(PetscArrayzero(values, MORA_SAMPLE_POINTS));
      for (int d = 0; d < 3; d++) weight *= pow(direction[d], u->order[d]);
      if (weight == 0) continue;
      MoraExpr c = MoraExprPartial(a->residual[row], u);

      if (MoraHasField(c)) {
        a->quasilinear = true;
        c              = MoraExprFind(c, MoraTestRate, NULL) ? MoraConstant(c->pool, NAN)
                                                             : MoraExprInsert(c, a->model->initial);
      }
      a->variables |= c->variables;
      PetscCall(MoraSamplePointsEvaluate(points, c, values));
      for (int i = 0; i < MORA_SAMPLE_POINTS; i++) values[i] *= weight;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillBlock(Analysis *a, const Block *block, int point)
{
  const PetscInt n = block->nrows;

  for (PetscInt k = 0; k < n * n; k++) a->mass[k] = a->symbol[k] = 0;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt row = block->row[i];

    for (PetscInt k = 0; k < a->fields[row].n; k++) {
      MoraExpr   u      = a->fields[row].item[k];
      PetscReal *matrix = u->order[MORA_T] ? a->mass : a->symbol;

      if (IsDifferentiated(u)) matrix[a->place[u->index] * n + i] += a->entry[row][k][point];
    }
  }
}

/* The real parts of the eigenvalues of M⁻¹A in a block; false if they are not defined. */
static bool SolveEigenproblem(Analysis *a, const Block *block, int point)
{
  const PetscBLASInt n = (PetscBLASInt)block->nrows, lwork = 4 * n;
  PetscReal         *M = a->mass, *A = a->symbol, *real = a->work, *imaginary = real + n;
  PetscBLASInt       info;

  if (block->nrows != block->ncolumns) return false;
  FillBlock(a, block, point);
  const PetscReal size = MoraLargest(n * n, M);

  if (!isfinite(size)) return false;
  LAPACKgesv_(&n, &n, M, &n, a->pivots, A, &n, &info);
  for (PetscInt k = 0; k < n && !info; k++) info = fabs(M[k * n + k]) < SINGULAR_PIVOT * size;
  if (info || !isfinite(MoraLargest(n * n, A))) return false;
  a->scale = fmax(a->scale, MoraLargest(n * n, A));
  LAPACKgeev_("N", "N", &n, A, &n, real, imaginary, NULL, &n, NULL, &n, imaginary + n, &lwork,
              &info);
  if (info) return false;
  a->imaginary = fmax(a->imaginary, MoraLargest(n, imaginary));
  for (PetscInt i = 0; i < n; i++) a->eigenvalues[point * a->n + block->row[i]] = real[i];
  return true;
}

/* A point counts only if the eigenvalues of all blocks are defined there. */
static void SolveBlocks(Analysis *a, int point)
{
  const PetscReal scale = a->scale, imaginary = a->imaginary;

  for (const Block *block = a->block; block < a->block + a->n; block++) {
    const bool passed_over = block->order > a->top;

    for (PetscInt i = 0; passed_over && i < block->nrows; i++)
      a->eigenvalues[point * a->n + block->row[i]] = 0;
    if (passed_over || !block->ncolumns || SolveEigenproblem(a, block, point)) continue;
    for (PetscInt k = 0; k < a->n; k++) a->eigenvalues[point * a->n + k] = NAN;
    a->scale     = scale;
    a->imaginary = imaginary;
    return;
  }
}

/* The eigenvalues at the first `count` points; one is enough for constant coefficients. If the
   first pass finds that they depend on u, which is known only at t = 0, a second samples then. */
static PetscErrorCode FindEigenvalues(Analysis *a, int side, int order, const int direction[3],
                                      MoraSamplePoints *points, int *count)
{
  PetscFunctionBegin;
  a->quasilinear = false;
  for (int pass = 0; pass < 1 + a->quasilinear; pass++) {
    MoraSamplePointsPlace(a->model, side, 0, pass ? 0 : a->model->end, MORA_SAMPLE_MARGIN, points);
    a->variables = 0;
    PetscCall(Sample(a, points, order, direction));
  }
  *count   = a->variables ? MORA_SAMPLE_POINTS : 1;
  a->scale = a->imaginary = 0;
  for (int i = 0; i < *count; i++) SolveBlocks(a, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Negligible(const Analysis *a)
{
  if (a->quasilinear) return ZERO_IF_QUASILINEAR * a->scale;
  return (a->n > 1 ? ZERO_IF_SYSTEM : ZERO_IF_SCALAR) * a->scale;
}

static bool IsDerivativeOfSecond(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->index == 1 && MoraFieldOrder(e);
}

/* Is it one real equation with u_tt, whose second unknown is u_t, and has no derivative in space?
 */
static bool IsUndampedWave(MoraModel model)
{
  if (!model->scope.met_second_rate || model->ncomponents != 2 || model->nfields != 2) return false;
  MoraExpr u = MoraScopeComponent(&model->scope, 0), v = MoraScopeComponent(&model->scope, 1);

  if (model->equation[1].residual != MoraSub(MoraExprDerivative(u, MORA_T), v)) return false;
  return !MoraExprFind(MoraExprExpand(model->equation[0].residual), IsDerivativeOfSecond, NULL);
}

static const char *const ORDINALS[] = {[2] = "second", "third", "fourth", "fifth", "sixth"};

/* A derivative of order 2m multiplies a wave by (-ξ²)^m. */
static PetscErrorCode CheckDiffusion(Analysis *a, int order, const int direction[3])
{
  MoraSamplePoints points;
  int              count;
  PetscInt         worst = -1;

  PetscFunctionBegin;
  PetscCall(FindEigenvalues(a, MORA_INTERIOR, order, direction, &points, &count));
  for (PetscInt k = 0; order == 4 && k < count * a->n; k++) a->eigenvalues[k] *= -1;
  for (PetscInt k = 0; k < count * a->n; k++)
    if (a->eigenvalues[k] > (worst < 0 ? Negligible(a) : a->eigenvalues[worst])) worst = k;
  MoraRequireOf(worst < 0 || !IsUndampedWave(a->model), a->model->equation->source,
                "the wave speed is not real, which is ill-posed: short waves grow without bound; "
                "check the sign of the %s derivative",
                ORDINALS[order]);
  MoraRequireOf(worst < 0, a->model->equation[worst % a->n].source,
                "this is backward diffusion, which is ill-posed: the diffusivity is %.3g%s%s; "
                "check the sign of the %s derivative",
                -a->eigenvalues[worst], a->variables ? " at " : "",
                MoraSamplePointsName(a->model, a->variables, &points, (int)(worst / a->n)).text,
                ORDINALS[order]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpeeds(Analysis *a, const int direction[3])
{
  MoraSamplePoints points;
  int              count;

  PetscFunctionBegin;
  PetscCall(FindEigenvalues(a, MORA_INTERIOR, 1, direction, &points, &count));
  MoraRequireOf(!(a->imaginary > REAL_SPEED * a->scale), a->model->equation->source,
                "the wave speeds are not real, which is ill-posed: short waves grow without bound; "
                "check the signs of the first derivatives");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsNonlocalField(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && !MoraIsLocalField(e);
}

/* Compares the side's conditions with its incoming characteristics, whose number may vary over the
   points. They are surplus or missing only if that is so at all points. A nonlocal condition on the
   opposite side may stand for one on this side. */
static PetscErrorCode CountInflow(Analysis *a, int side, const MoraSnippet **surplus, bool *missing)
{
  MoraModel          model        = a->model;
  const MoraSnippet *source       = model->equation->source;
  int                direction[3] = {0}, count, given = 0, fewest = a->n, most = 0;
  MoraSamplePoints   points;

  PetscFunctionBegin;
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
    if (c->side == (side ^ 1) && MoraExprFind(c->residual, IsNonlocalField, NULL)) fewest = 0;
    if (c->side == side) given++, source = c->source;
  }
  direction[side / 2] = side % 2 ? -1 : 1; /* the inward normal */
  PetscCall(FindEigenvalues(a, side, 1, direction, &points, &count));
  for (int i = 0; i < count; i++) {
    int incoming = 0, outgoing = 0;

    for (PetscInt k = i * a->n; k < (i + 1) * a->n; k++) {
      incoming += a->eigenvalues[k] > Negligible(a);
      outgoing += a->eigenvalues[k] < -Negligible(a);
    }
    fewest             = PetscMin(fewest, incoming);
    most               = PetscMax(most, a->n - outgoing);
    const bool certain = !a->quasilinear && !isnan(a->eigenvalues[i * a->n]);

    if (!certain || incoming != given) model->inflow_matches[side / 2] = false;
  }
  *surplus = given > most ? source : NULL;
  *missing = given < fewest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInflow(Analysis *a, int d)
{
  const char *const *names = &MoraSideNames[2 * d];
  const MoraSnippet *surplus[2];
  bool               missing[2];

  PetscFunctionBegin;
  a->model->inflow_matches[d] = true;
  for (int k = 0; k < 2; k++) PetscCall(CountInflow(a, 2 * d + k, &surplus[k], &missing[k]));
  for (int k = 0; k < 2; k++)
    MoraRequireOf(!surplus[k], surplus[k],
                  "a boundary condition is surplus on the outflow side '%s', which is ill-posed; a "
                  "first-order equation takes its condition where the flow enters%s%s",
                  names[k], missing[!k] ? ", so move it to " : "", missing[!k] ? names[!k] : "");
  for (int k = 0; k < 2; k++)
    MoraRequireOf(!missing[k], a->model->equation->source,
                  "a boundary condition is missing on the inflow side '%s'; add one for each wave "
                  "that enters there",
                  names[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In u_t + c ∂^(2m+1) u = 0, short waves enter on the left if (-1)^m c > 0. The other side takes
   just m conditions. */
static PetscErrorCode CheckDispersion(Analysis *a, int order, int d)
{
  MoraModel          model        = a->model;
  const MoraSnippet *last[2]      = {NULL};
  int                direction[3] = {0}, given[2] = {0}, entering[2] = {0}, count;
  MoraSamplePoints   points;

  PetscFunctionBegin;
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
    if (c->side / 2 != d) continue;
    if (MoraExprFind(MoraSideLocalise(&model->scope, c->side, c->residual), IsNonlocalField, NULL))
      PetscFunctionReturn(PETSC_SUCCESS);
    given[c->side % 2]++;
    last[c->side % 2] = c->source;
  }
  direction[d] = order == 3 ? -1 : 1;
  PetscCall(FindEigenvalues(a, MORA_INTERIOR, order, direction, &points, &count));
  for (int i = 0; i < count; i++)
    if (fabs(a->eigenvalues[i]) > Negligible(a)) entering[a->eigenvalues[i] < 0]++;
  for (int k = 0; k < 2; k++)
    MoraRequireOf(entering[k] || !entering[!k] || given[k] <= order / 2, last[k],
                  "'%s' has a condition too many, which is ill-posed: with this sign of the %s "
                  "derivative it takes %d, and '%s' takes %d; %s",
                  MoraSideNames[2 * d + k], ORDINALS[order], order / 2, MoraSideNames[2 * d + !k],
                  order / 2 + 1, given[!k] > order / 2 ? "remove this one" : "move this one there");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without ends, nothing carries off the short waves that an odd derivative leaves undamped. With
   constant coefficients, the highest even derivative then decides. */
static PetscErrorCode CheckBelowDispersion(Analysis *a, int order)
{
  const int        direction[3] = {1};
  MoraSamplePoints points;
  int              count;

  PetscFunctionBegin;
  for (int below = order; below >= 2; below--) {
    PetscCall(FindEigenvalues(a, MORA_INTERIOR, below, direction, &points, &count));
    if (a->variables || a->quasilinear) break;
    if (below % 2 == 0 && a->scale > 0) PetscFunctionReturn(CheckDiffusion(a, below, direction));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The highest order of a derivative along each axis; false if the principal part is not of the
   form M u_t + A(∂) u with local M and A. */
static bool FindOrders(const Analysis *a, int order[3])
{
  for (PetscInt row = 0; row < a->n; row++)
    for (PetscInt k = 0; k < a->fields[row].n; k++) {
      MoraExpr   u     = a->fields[row].item[k];
      const bool local = MoraIsLocalField(u);
      const bool rate = u->order[MORA_T], derivative = MoraFieldOrder(u);

      if (rate && (derivative || !local)) return false;
      if (derivative && !local && MoraIsPresentField(u)) return false;
      for (int d = 0; d < 3; d++)
        if (u->order[d]) order[d] = PetscMax(order[d], MoraFieldOrder(u));
    }
  return true;
}

/* The first component of the set that holds c. */
static PetscInt Leader(PetscInt parent[], PetscInt c)
{
  for (; parent[c] != c; c = parent[c]) parent[c] = parent[parent[c]];
  return c;
}

/* Unites the components that are differentiated in an equation. Gives their leader, or -1. */
static PetscInt Unite(const MoraExprSet *fields, PetscInt parent[])
{
  PetscInt first = -1;

  for (PetscInt k = 0; k < fields->n; k++) {
    if (!IsDifferentiated(fields->item[k])) continue;
    const PetscInt other = Leader(parent, fields->item[k]->index);

    if (first < 0) first = other;
    parent[PetscMax(first, other)] = PetscMin(first, other);
    first                          = PetscMin(first, other);
  }
  return first;
}

static PetscErrorCode FindBlocks(Analysis *a)
{
  PetscInt *parent, largest = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&a->arena, a->n, &parent));
  PetscCall(MoraArenaNew(&a->arena, a->n, &a->place));
  PetscCall(MoraArenaNew(&a->arena, a->n, &a->block));
  for (PetscInt c = 0; c < a->n; c++) parent[c] = c;
  for (PetscInt row = 0; row < a->n; row++) Unite(&a->fields[row], parent);
  for (PetscInt c = 0; c < a->n; c++) a->place[c] = a->block[Leader(parent, c)].ncolumns++;
  for (PetscInt row = 0; row < a->n; row++) {
    const PetscInt first = Unite(&a->fields[row], parent);

    if (first < 0) continue;
    Block *block = &a->block[first];

    PetscCall(MoraArenaGrow(&a->arena, block->nrows, &block->row));
    block->row[block->nrows++] = row;
    block->order               = PetscMax(block->order, MoraExprSpaceOrder(a->residual[row]));
    largest                    = PetscMax(largest, block->nrows);
  }
  PetscCall(MoraArenaNew(&a->arena, largest * largest, &a->mass));
  PetscCall(MoraArenaNew(&a->arena, largest * largest, &a->symbol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPresentRate(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->order[MORA_T] && MoraIsPresentField(e);
}

static bool IsEvenDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && MoraFieldOrder(e) && MoraFieldOrder(e) % 2 == 0;
}

/* The memory of a rate, with a positive kernel that is singular at the present. */
static bool IsFractionalDerivative(MoraExpr e)
{
  static const PetscReal NEAR_PRESENT = 1e-200;

  if (e->op != MORA_FIELD || e->when != MORA_MEMORY || !e->order[MORA_T]) return false;
  const MoraHereditary h    = MoraHereditaryOf(e->time);
  MoraExpr             near = MoraExprAt(h.kernel, MORA_LAG, MoraConstant(e->pool, NEAR_PRESENT));
  MoraExpr             far  = MoraExprAt(h.kernel, MORA_LAG, MoraConstant(e->pool, 1));

  if (h.integrand || !MoraIsZero(h.lower) || near->op != MORA_CONSTANT) return false;
  return far->op == MORA_CONSTANT && far->value > 0 && near->value > 2 * far->value;
}

static MoraExpr MakeOrderWhole(MoraWalk walk, MoraExpr e, const void *context)
{
  if (!IsFractionalDerivative(e)) return e->op == MORA_FIELD ? e : MoraWalkDescend(walk, e);
  MoraExpr rate = MoraFieldDerive(MoraField(e->pool, *(const int *)context, e->index), MORA_T, 1);

  return MoraFieldOrder(e) || !MoraIsLocalField(e) ? e : rate;
}

static MoraExpr DiffuseRate(MoraWalk walk, MoraExpr e, const void *context)
{
  if (!IsEvenDerivative(e, context)) return e->op == MORA_FIELD ? e : MoraWalkDescend(walk, e);
  struct MoraNode node = *e;

  node.index = 1;
  return MoraPoolIntern(e->pool, node);
}

static MoraExpr PrincipalResidual(MoraModel model, PetscInt row)
{
  MoraExpr residual = MoraExprExpand(model->equation[row].residual);

  if (!MoraExprFind(residual, IsEvenDerivative, NULL)) return residual;
  if (IsUndampedWave(model)) residual = MoraExprRewrite(residual, DiffuseRate, NULL);
  if (!model->scope.met_memory || MoraExprFind(residual, IsPresentRate, NULL)) return residual;
  return MoraExprRewrite(residual, MakeOrderWhole, &model->scope.dim);
}

/* Along axis d, and its diagonals with the axes before it. */
static PetscErrorCode CheckEvenOrder(Analysis *a, int order, int d)
{
  PetscFunctionBegin;
  a->top = order;
  for (int k = 0; k <= 2 * d; k++) {
    int direction[3] = {0};

    direction[k / 2] = k % 2 ? -1 : 1;
    direction[d]     = 1;
    PetscCall(CheckDiffusion(a, order, direction));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scalar, even its rate, is a mere coefficient of the principal part. */
static bool IsNoScalar(MoraExpr e, const void *model)
{
  return e->op == MORA_FIELD && e->index < ((const struct MoraModel_ *)model)->nfields;
}

static PetscErrorCode Analyse(Analysis *a)
{
  const int      dim      = a->model->scope.dim;
  const PetscInt n        = a->n;
  int            order[3] = {0};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&a->arena, n, &a->residual));
  PetscCall(MoraArenaNew(&a->arena, n, &a->fields));
  PetscCall(MoraArenaNew(&a->arena, n, &a->entry));
  for (PetscInt row = 0; row < n; row++) {
    a->residual[row] = PrincipalResidual(a->model, row);
    PetscCall(MoraExprCollect(&a->arena, a->residual[row], IsNoScalar, a->model, &a->fields[row]));
    PetscCall(MoraArenaNew(&a->arena, a->fields[row].n, &a->entry[row]));
  }
  if (!FindOrders(a, order)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindBlocks(a));
  PetscCall(MoraArenaNew(&a->arena, MORA_SAMPLE_POINTS * n, &a->eigenvalues));
  PetscCall(MoraArenaNew(&a->arena, 6 * n, &a->work));
  PetscCall(MoraArenaNew(&a->arena, n, &a->pivots));
  for (int d = 0; d < dim; d++) {
    const bool dispersive = order[d] > 1 && order[d] % 2 && n == 1 && !a->model->scope.met_memory;

    a->top = PetscMax(order[d], 2);
    if (dispersive && dim == 1)
      PetscCall(a->model->periodic[d] ? CheckBelowDispersion(a, order[d])
                                      : CheckDispersion(a, order[d], d));
    if (order[d] == 1 && n > 1) PetscCall(CheckSpeeds(a, (int[]){d == 0, d == 1, d == 2}));
    if (order[d] == 1 && !a->model->periodic[d]) PetscCall(CheckInflow(a, d));
    for (int even = 2; even <= order[d]; even += 2) PetscCall(CheckEvenOrder(a, even, d));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelCheckPrincipalPart(MoraModel model)
{
  Analysis analysis = {.model = model, .n = (PetscBLASInt)model->nfields};

  PetscFunctionBegin;
  const PetscErrorCode code = Analyse(&analysis);
  PetscCall(MoraArenaDestroy(&analysis.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
