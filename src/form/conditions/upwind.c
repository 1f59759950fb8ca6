/* Boundary conditions of a hyperbolic system, imposed weakly by an upwind flux.

   Near a side with the outward normal n, the system is M u_t + A u_n + ... = 0. The eigenvalues of
   M⁻¹A are the characteristic speeds. Let the columns of R be the eigenvectors of the negative
   ones, which are the incoming characteristics.

   To replace an equation by a condition g(u) = 0 would also discard information on the outgoing
   characteristics, and can be unstable. Instead, the boundary state

     u* = u - R (G R)⁻¹ g,   G = ∂g/∂u,

   meets the linearised conditions and differs from u in the incoming characteristics alone. The
   weak form gains the boundary integral of φ A (u* - u). That vanishes with g, so R and G need not
   be exact: they are frozen at t = 0, in the middle of the side. */
#include "form/checks/sample_points.h"
#include "form/conditions/boundary.h"
#include "formula/program.h"

#include <petscblaslapack.h>

/* A speed counts as 0 below this fraction of the largest: rounding may split a double eigenvalue
   by the square root of the precision. */
static const PetscReal ZERO_SPEED = 1e-7;
/* G R counts as singular if a pivot is below this. The rows of G and columns of R have norm 1. */
static const PetscReal SINGULAR_PIVOT = 1e-10;

/* Matrices are stored by columns, n apart. */
typedef struct {
  MoraModel      model;
  MoraClosure   *closure;
  int            side;
  PetscBLASInt   n, nconditions, nincoming, *pivots;
  MoraEquation **condition;
  MoraExpr      *A;
  PetscReal     *M, *B, *R, *GR, *speed, *work; /* B: the values of A, and then M⁻¹A */
} Characteristics;

/* The value of `e` for the initial solution, in the middle of the side. */
static PetscErrorCode Freeze(const Characteristics *w, MoraExpr e, PetscReal *value)
{
  const MoraScope *scope = &w->model->scope;
  PetscReal        at[4] = {0};

  PetscFunctionBegin;
  *value = e->value;
  if (e->op == MORA_CONSTANT) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < scope->dim; d++) at[d] = (scope->lower[d] + scope->upper[d]) / 2;
  at[w->side / 2] = MoraSidePosition(&w->model->scope, w->side)->value;
  PetscCall(MoraExprEvaluate(MoraExprInsert(e, w->model->initial), 1,
                             (const PetscReal *[]){at, at + 1, at + 2, at + 3}, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCoefficients(Characteristics *w)
{
  PetscFunctionBegin;
  for (int row = 0; row < w->n; row++) {
    MoraExpr residual = MoraExprExpand(w->model->equation[w->closure->equation[row]].residual);

    for (int c = 0, at = row; c < w->n; c++, at += w->n) {
      MoraExpr u = MoraField(residual->pool, w->model->scope.dim, c);

      w->A[at] = MoraScale(w->side % 2 ? 1 : -1,
                           MoraExprPartial(residual, MoraFieldDerive(u, w->side / 2, 1)));
      PetscCall(Freeze(w, w->A[at], &w->B[at]));
      PetscCall(Freeze(w, MoraExprPartial(residual, MoraFieldDerive(u, MORA_T, 1)), &w->M[at]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the incoming characteristics in the first columns of R; none if M is singular. */
static void FindIncoming(Characteristics *w)
{
  const PetscBLASInt n = w->n, lwork = 4 * n;
  PetscBLASInt       info;

  LAPACKgesv_(&n, &n, w->M, &n, w->pivots, w->B, &n, &info);
  if (info || !isfinite(MoraLargest(n * n, w->B))) return;
  LAPACKgeev_("N", "V", &n, w->B, &n, w->speed, w->work, NULL, &n, w->R, &n, w->work + n, &lwork,
              &info);
  for (int k = 0; k < n && !info; k++)
    if (w->speed[k] < -ZERO_SPEED * MoraLargest(n, w->speed))
      memmove(w->R + n * w->nincoming++, w->R + n * k, sizeof(*w->R) * (size_t)n);
}

/* Row j of G R, divided by the 1-norm of that row of G. */
static PetscErrorCode Project(Characteristics *w, int j, PetscReal *size)
{
  MoraExpr g = w->condition[j]->residual;

  PetscFunctionBegin;
  *size = 0;
  for (int c = 0; c < w->n; c++) {
    PetscReal derivative;

    PetscCall(
        Freeze(w, MoraExprPartial(g, MoraField(g->pool, w->model->scope.dim, c)), &derivative));
    for (int k = 0; k < w->nincoming; k++) w->GR[k * w->n + j] += derivative * w->R[k * w->n + c];
    *size += fabs(derivative);
  }
  if (*size > 0)
    for (int k = 0; k < w->nincoming; k++) w->GR[k * w->n + j] /= *size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B becomes (G R)⁻¹. */
static PetscErrorCode Invert(Characteristics *w)
{
  PetscBLASInt info;
  PetscReal    size;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(w->B, w->n * w->n));
  for (int j = 0; j < w->nincoming; j++) {
    PetscCall(Project(w, j, &size));
    w->B[j * w->n + j] = 1 / size;
  }
  LAPACKgesv_(&w->nincoming, &w->nincoming, w->GR, &w->n, w->pivots, w->B, &w->n, &info);
  for (int k = 0; k < w->nincoming; k++)
    MoraRequireOf(
        fabs(w->GR[k * w->n + k]) > SINGULAR_PIVOT, w->condition[k]->source,
        "the conditions on '%s' do not determine the waves that enter there at the start, "
        "which is ill-posed; give what comes in, not what goes out",
        MoraSideNames[w->side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds A (u* - u), column by column; `change` is component c of u* - u. */
static void AddFluxes(const Characteristics *w)
{
  MoraExpr zero = MoraConstant(w->model->scope.pool, 0), *flux = w->closure->upwind[w->side];

  for (int c = 0; c < w->n; c++) {
    MoraExpr change = zero;

    for (int j = 0; j < w->nincoming; j++) {
      PetscReal weight = 0;

      for (int k = 0; k < w->nincoming; k++) weight -= w->R[k * w->n + c] * w->B[j * w->n + k];
      change = MoraAdd(change, MoraScale(weight, w->condition[j]->residual));
    }
    for (int row = 0; row < w->n; row++)
      flux[row] = MoraAdd(c ? flux[row] : zero, MoraMul(w->A[c * w->n + row], change));
  }
  for (int j = 0; j < w->nincoming; j++) w->condition[j]->residual = NULL;
}

static bool IsPresentValue(MoraExpr e, const void *context)
{
  return MoraIsLocalField(e) && MoraIsPresentField(e) && !MoraTestDerivative(e, context);
}

PetscErrorCode MoraClosureUpwind(MoraModel model, MoraArena *arena, int side,
                                 MoraEquation pending[], MoraClosure *closure)
{
  const PetscInt  n = model->nfields;
  Characteristics w = {.model = model, .closure = closure, .side = side, .n = (PetscBLASInt)n};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, model->nconditions, &w.condition));
  for (MoraEquation *c = pending; c < pending + model->nconditions; c++) {
    if (c->side != side) continue;
    if (MoraExprFind(c->residual, MoraTestDerivative, NULL) ||
        !MoraExprFind(c->residual, IsPresentValue, NULL))
      PetscFunctionReturn(PETSC_SUCCESS);
    w.condition[w.nconditions++] = c;
  }
  if (!w.nconditions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(arena, n, &w.pivots));
  PetscCall(MoraArenaNew(arena, n * n, &w.A));
  PetscCall(MoraArenaNew(arena, 4 * n * n + 6 * n, &w.M));
  w.B = w.M + n * n, w.R = w.B + n * n, w.GR = w.R + n * n, w.speed = w.GR + n * n;
  w.work = w.speed + n;
  PetscCall(FindCoefficients(&w));
  FindIncoming(&w);
  if (w.nincoming != w.nconditions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Invert(&w));
  AddFluxes(&w);
  PetscFunctionReturn(PETSC_SUCCESS);
}
