/* Does the problem run forward in time? Its principal part is M u_t + A(∂) u, with A of order one
   or two. The eigenvalues of M⁻¹A(ξ) are then the speeds along ξ, or minus the diffusivities.
   Nothing is claimed if M is singular, or holds derivatives in space or nonlocal terms. */
#include "form/posed.h"

#include <petscblaslapack.h>

typedef struct {
  MoraModel     model;
  MoraArena     arena;
  PetscBLASInt  n;
  MoraExpr     *residual;
  MoraExprSet  *fields;    /* of each equation */
  uint64_t      variables; /* of the coefficients that were last sampled */
  bool          frozen;    /* some of them depend on the solution, and were taken at the start */
  PetscReal    *mass, *symbol, *eigenvalues; /* at each spot; the last are real parts, or NaN */
  PetscReal    *work, scale;                 /* scale: the largest entry of M⁻¹A */
  PetscReal     twist;                       /* the largest imaginary part of an eigenvalue */
  PetscBLASInt *pivots;
} Analysis;

/* The matrices of the coefficients of the present derivatives of one order, along `direction`. */
static PetscErrorCode Sample(Analysis *a, const MoraSpots *spots, int order, const int direction[3],
                             PetscReal matrices[])
{
  const PetscInt n = a->n;
  PetscReal      values[MORA_SPOTS];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(matrices, MORA_SPOTS * n * n));
  for (PetscInt row = 0; row < n; row++)
    for (PetscInt k = 0; k < a->fields[row].n; k++) {
      MoraExpr u      = a->fields[row].item[k];
      double   weight = u->value == 0 && MoraFieldOrder(u) == order && u->order[MORA_T] == !order;

      for (int d = 0; d < 3; d++) weight *= pow(direction[d], u->order[d]);
      if (weight == 0) continue;
      MoraExpr c = MoraExprPartial(a->residual[row], u);

      if (MoraHasField(c)) {
        a->frozen = true;
        c         = MoraExprFind(c, MoraTestRate, NULL) ? MoraConstant(c->pool, NAN)
                                                        : MoraExprInsert(c, a->model->initial);
      }
      a->variables |= c->variables;
      PetscCall(MoraSpotsEvaluate(spots, c, values));
      for (int i = 0; i < MORA_SPOTS; i++)
        matrices[(i * n + u->index) * n + row] += weight * values[i];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Decompose(Analysis *a, PetscReal M[], PetscReal A[], PetscReal eigenvalues[])
{
  const PetscBLASInt n = a->n, room = 4 * n;
  const PetscReal    size = MoraLargest(n * n, M);
  PetscBLASInt       info;

  if (!isfinite(size)) return false;
  LAPACKgesv_(&n, &n, M, &n, a->pivots, A, &n, &info);
  for (PetscInt k = 0; k < n && !info; k++) info = fabs(M[k * n + k]) < 1e-12 * size;
  if (info || !isfinite(MoraLargest(n * n, A))) return false;
  a->scale = fmax(a->scale, MoraLargest(n * n, A));
  LAPACKgeev_("N", "N", &n, A, &n, eigenvalues, a->work, NULL, &n, NULL, &n, a->work + n, &room,
              &info);
  if (!info) a->twist = fmax(a->twist, MoraLargest(n, a->work));
  return !info;
}

/* `count` spots were needed: one, if the coefficients are constant. */
static PetscErrorCode FindEigenvalues(Analysis *a, int side, int order, const int direction[3],
                                      MoraSpots *spots, int *count)
{
  const PetscInt n = a->n;

  PetscFunctionBegin;
  a->frozen = false;
  for (int pass = 0; pass < 1 + a->frozen; pass++) {
    MoraSpotsPlace(a->model, side, 0, pass ? 0 : a->model->end, 1e-4, spots);
    a->variables = 0;
    PetscCall(Sample(a, spots, 0, direction, a->mass));
    PetscCall(Sample(a, spots, order, direction, a->symbol));
  }
  *count   = a->variables ? MORA_SPOTS : 1;
  a->scale = a->twist = 0;
  for (int i = 0; i < *count; i++)
    if (!Decompose(a, a->mass + i * n * n, a->symbol + i * n * n, a->eigenvalues + i * n))
      for (PetscInt k = 0; k < n; k++) a->eigenvalues[i * n + k] = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Below this an eigenvalue counts as 0. A start may dip slightly where the solution will not. */
static PetscReal Negligible(const Analysis *a)
{
  return (a->frozen ? 1e-2 : a->n > 1 ? 1e-7 : 1e-12) * a->scale;
}

static PetscErrorCode CheckDiffusion(Analysis *a, const int direction[3])
{
  MoraSpots spots;
  int       count;
  PetscInt  worst = -1;

  PetscFunctionBegin;
  PetscCall(FindEigenvalues(a, MORA_INTERIOR, 2, direction, &spots, &count));
  for (PetscInt k = 0; k < count * a->n; k++)
    if (a->eigenvalues[k] > (worst < 0 ? Negligible(a) : a->eigenvalues[worst])) worst = k;
  MoraRequireOf(worst < 0, a->model->equation[worst % a->n].source,
                "this is backward diffusion, which is ill-posed: the diffusivity is %.3g%s%s; "
                "check the sign of the second derivative",
                -a->eigenvalues[worst], a->variables ? " at " : "",
                MoraSpotsName(a->model, a->variables, &spots, (int)(worst / a->n)).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding splits a k-fold eigenvalue by the k-th root of the precision. */
static PetscErrorCode CheckSpeeds(Analysis *a, const int direction[3])
{
  MoraSpots spots;
  int       count;

  PetscFunctionBegin;
  PetscCall(FindEigenvalues(a, MORA_INTERIOR, 1, direction, &spots, &count));
  MoraRequireOf(!(a->twist > 1e-2 * a->scale), a->model->equation->source,
                "the wave speeds are not real, which is ill-posed: short waves grow without bound; "
                "check the signs of the first derivatives");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsElsewhere(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && !MoraIsLocalField(e);
}

/* A side takes as many conditions as there are waves that enter through it. */
static PetscErrorCode CheckFlow(Analysis *a, int side, const MoraSnippet **surplus, bool *missing)
{
  MoraModel          model        = a->model;
  const MoraSnippet *source       = model->equation->source;
  int                direction[3] = {0}, count, given = 0, fewest = a->n, most = 0;
  MoraSpots          spots;

  PetscFunctionBegin;
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
    if (c->side == (side ^ 1) && MoraExprFind(c->residual, IsElsewhere, NULL)) fewest = 0;
    if (c->side == side) given++, source = c->source;
  }
  direction[side / 2] = side % 2 ? -1 : 1;
  PetscCall(FindEigenvalues(a, side, 1, direction, &spots, &count));
  for (int i = 0; i < count; i++) {
    int entering = 0, leaving = 0;

    for (PetscInt k = i * a->n; k < (i + 1) * a->n; k++) {
      entering += a->eigenvalues[k] > Negligible(a);
      leaving += a->eigenvalues[k] < -Negligible(a);
    }
    fewest = PetscMin(fewest, entering);
    most   = PetscMax(most, a->n - leaving);
    if (entering != given || a->frozen || isnan(a->eigenvalues[i * a->n]))
      model->fits_flow[side / 2] = false;
  }
  *surplus = given > most ? source : NULL;
  *missing = given < fewest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFlowAlong(Analysis *a, int d)
{
  const char *const *names = &MoraSideNames[2 * d];
  const MoraSnippet *surplus[2];
  bool               missing[2];

  PetscFunctionBegin;
  a->model->fits_flow[d] = true;
  for (int k = 0; k < 2; k++) PetscCall(CheckFlow(a, 2 * d + k, &surplus[k], &missing[k]));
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

/* The highest order of a present derivative along each axis, or false if nothing can be claimed. */
static bool FindOrders(const Analysis *a, int order[3])
{
  for (PetscInt row = 0; row < a->n; row++)
    for (PetscInt k = 0; k < a->fields[row].n; k++) {
      MoraExpr   u     = a->fields[row].item[k];
      const bool local = MoraIsLocalField(u);

      if (u->order[MORA_T] ? MoraFieldOrder(u) || !local
                           : !local && MoraFieldOrder(u) && u->value == 0)
        return false;
      for (int d = 0; d < 3; d++)
        if (u->order[d]) order[d] = PetscMax(order[d], MoraFieldOrder(u));
    }
  return true;
}

static PetscErrorCode Analyse(Analysis *a)
{
  const int      dim      = a->model->scope.dim;
  const PetscInt n        = a->n;
  int            order[3] = {0};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&a->arena, n, &a->residual));
  PetscCall(MoraArenaNew(&a->arena, n, &a->fields));
  for (PetscInt row = 0; row < n; row++) {
    a->residual[row] = MoraExprExpand(a->model->equation[row].residual);
    PetscCall(MoraExprCollect(&a->arena, a->residual[row], MoraTestField, NULL, &a->fields[row]));
  }
  if (!FindOrders(a, order)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&a->arena, MORA_SPOTS * n * n, &a->mass));
  PetscCall(MoraArenaNew(&a->arena, MORA_SPOTS * n * n, &a->symbol));
  PetscCall(MoraArenaNew(&a->arena, MORA_SPOTS * n, &a->eigenvalues));
  PetscCall(MoraArenaNew(&a->arena, 5 * n, &a->work));
  PetscCall(MoraArenaNew(&a->arena, n, &a->pivots));
  for (int d = 0; d < dim; d++) {
    if (order[d] == 1 && n > 1) PetscCall(CheckSpeeds(a, (int[]){d == 0, d == 1, d == 2}));
    if (order[d] == 1 && !a->model->periodic[d]) PetscCall(CheckFlowAlong(a, d));
    for (int k = 0; order[d] == 2 && k <= 2 * d; k++) { /* the axis, and its diagonals */
      int direction[3] = {0};

      direction[k / 2] = k % 2 ? -1 : 1;
      direction[d]     = 1;
      PetscCall(CheckDiffusion(a, direction));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelRequireForward(MoraModel model)
{
  Analysis analysis = {.model = model, .n = (PetscBLASInt)model->ncomponents};

  PetscFunctionBegin;
  const PetscErrorCode code = Analyse(&analysis);
  PetscCall(MoraArenaDestroy(&analysis.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
