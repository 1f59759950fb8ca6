/* Conditions on a system of waves, M u_t + A u_n + ... = 0 near a side with the outward normal n.

   Replacing an equation by a condition g(u) = 0 would also discard part of what the outgoing waves
   say, and can be unstable. Instead, the incoming waves R are given the strengths that meet the
   conditions, u* = u - R (G R)⁻¹ g with G = ∂g/∂u, and the side adds the upwind flux A (u* - u).
   It vanishes with g, so R and G need not be exact: they are taken at the start, mid-side. */
#include "form/boundary.h"
#include "form/posed.h"
#include "formula/program.h"

#include <petscblaslapack.h>

/* Matrices are stored by columns, n apart. */
typedef struct {
  MoraModel      model;
  MoraClosure   *closure;
  int            side;
  PetscBLASInt   n, nconditions, nwaves, *pivots;
  MoraEquation **condition;
  MoraExpr      *A;
  PetscReal     *M, *B, *R, *GR, *speed, *work; /* B: the values of A, and then M⁻¹A */
} Waves;

static PetscErrorCode Freeze(const Waves *w, MoraExpr e, PetscReal *value)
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

static PetscErrorCode FindCoefficients(Waves *w)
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

/* Leaves the incoming waves in the first columns of R; none if M is singular. */
static void FindIncoming(Waves *w)
{
  const PetscBLASInt n = w->n, room = 4 * n;
  PetscBLASInt       info;

  LAPACKgesv_(&n, &n, w->M, &n, w->pivots, w->B, &n, &info);
  if (info || !isfinite(MoraLargest(n * n, w->B))) return;
  LAPACKgeev_("N", "V", &n, w->B, &n, w->speed, w->work, NULL, &n, w->R, &n, w->work + n, &room,
              &info);
  for (int k = 0; k < n && !info; k++)
    if (w->speed[k] < -1e-7 * MoraLargest(n, w->speed))
      memmove(w->R + n * w->nwaves++, w->R + n * k, sizeof(*w->R) * (size_t)n);
}

/* Row j of G R, divided by the size of that row of G. */
static PetscErrorCode Project(Waves *w, int j, PetscReal *size)
{
  MoraExpr g = w->condition[j]->residual;

  PetscFunctionBegin;
  *size = 0;
  for (int c = 0; c < w->n; c++) {
    PetscReal slope;

    PetscCall(Freeze(w, MoraExprPartial(g, MoraField(g->pool, w->model->scope.dim, c)), &slope));
    for (int k = 0; k < w->nwaves; k++) w->GR[k * w->n + j] += slope * w->R[k * w->n + c];
    *size += fabs(slope);
  }
  for (int k = 0; k<w->nwaves && * size> 0; k++) w->GR[k * w->n + j] /= *size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B becomes (G R)⁻¹. */
static PetscErrorCode Invert(Waves *w)
{
  PetscBLASInt info;
  PetscReal    size;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(w->B, w->n * w->n));
  for (int j = 0; j < w->nwaves; j++) {
    PetscCall(Project(w, j, &size));
    w->B[j * w->n + j] = 1 / size;
  }
  LAPACKgesv_(&w->nwaves, &w->nwaves, w->GR, &w->n, w->pivots, w->B, &w->n, &info);
  for (int k = 0; k < w->nwaves; k++)
    MoraRequireOf(
        fabs(w->GR[k * w->n + k]) > 1e-10, w->condition[k]->source,
        "the conditions on '%s' do not determine the waves that enter there at the start, "
        "which is ill-posed; give what comes in, not what goes out",
        MoraSideNames[w->side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddFluxes(const Waves *w)
{
  MoraExpr zero = MoraConstant(w->model->scope.pool, 0), *flux = w->closure->upwind[w->side];

  for (int c = 0; c < w->n; c++) {
    MoraExpr change = zero;

    for (int j = 0; j < w->nwaves; j++) {
      PetscReal weight = 0;

      for (int k = 0; k < w->nwaves; k++) weight -= w->R[k * w->n + c] * w->B[j * w->n + k];
      change = MoraAdd(change, MoraScale(weight, w->condition[j]->residual));
    }
    for (int row = 0; row < w->n; row++)
      flux[row] = MoraAdd(c ? flux[row] : zero, MoraMul(w->A[c * w->n + row], change));
  }
  for (int j = 0; j < w->nwaves; j++) w->condition[j]->residual = NULL;
}

static bool IsPresentValue(MoraExpr e, const void *context)
{
  return MoraIsLocalField(e) && e->value == 0 && !MoraTestDerivative(e, context);
}

PetscErrorCode MoraClosureUpwind(MoraModel model, MoraArena *arena, int side,
                                 MoraEquation pending[], MoraClosure *closure)
{
  const PetscInt n = model->ncomponents;
  Waves          w = {.model = model, .closure = closure, .side = side, .n = (PetscBLASInt)n};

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
  if (w.nwaves != w.nconditions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Invert(&w));
  AddFluxes(&w);
  PetscFunctionReturn(PETSC_SUCCESS);
}
