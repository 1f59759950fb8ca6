/* The layers of equations with shifted values. */
#include "mesh/layers/shifts.h"
#include "formula/shifted.h"
#include "mesh/layers/short_shifts.h"

#include <complex.h>

/* Newton's method for the characteristic roots starts in so many directions of the upper half
   plane, at moduli that double so often from the slowest rate of a layer. */
enum { DIRECTIONS = 6, MOST_DOUBLINGS = 64, MOST_ITERATIONS = 60 };
/* Up to this modulus of λδ; the roots beyond it decay faster than those before. */
static const PetscReal FARTHEST_START = 16;
static const PetscReal ROOT_TOLERANCE = 1e-9;

static MoraExpr PlaceOf(const MoraScope *scope, MoraExpr field, int axis)
{
  return MoraPlaceUnclamp(field->arg[axis], scope->lower[axis], scope->upper[axis]);
}

PetscErrorCode MoraShiftsFindPlaces(MoraModel model, int axis, MoraArena *arena,
                                    MoraExprSet *places)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  for (PetscInt c = 0; model->reaches && c < model->nfields; c++)
    PetscCall(MoraExprCollect(arena, model->equation[c].residual, MoraTestShifted, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr place = PlaceOf(&model->scope, fields.item[k], axis);

    if (place->variables == MORA_BIT(axis) && place->op != MORA_VARIABLE)
      PetscCall(MoraExprSetAdd(arena, places, place, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RepeatAt(MoraExpr place, int axis, PetscReal slack, int n, MoraSpan span[], int k)
{
  const PetscReal x = span[k / 2].at[k % 2], image = MoraValueAlong(place, axis, x);
  const PetscReal slope = MoraValueAlong(MoraExprDerivative(place, axis), axis, x);
  const int       end   = slope > 0 ? k % 2 : 1 - k % 2;

  for (const MoraSpan *from = span; from < span + n; from++) {
    const MoraScales read = from->end[end];

    for (int j = 0; fabs(from->at[end] - image) <= slack && j < read.n; j++)
      MoraScalesAdd(&span[k / 2].end[k % 2], read.width[j] / fabs(slope),
                    span[k / 2].at[1] - span[k / 2].at[0]);
  }
}

/* A layer may be handed on through all spans, in either direction. */
void MoraShiftsRepeatScales(const MoraExprSet *places, int axis, PetscReal slack, int n,
                            MoraSpan span[])
{
  for (PetscInt j = 0; j < places->n; j++) {
    for (int k = 0; k < 2 * n; k++) RepeatAt(places->item[j], axis, slack, n, span, k);
    for (int k = 2 * n - 1; k >= 0; k--) RepeatAt(places->item[j], axis, slack, n, span, k);
  }
}

/* The term coefficient * u^(order)(x + shift) of an equation, frozen at a point. */
typedef struct {
  PetscReal coefficient, shift;
  int       order;
} Term;

typedef struct {
  PetscInt  n;
  Term     *term;
  PetscReal longest; /* shift */
} Characteristic;

/* At the start, and in the middle of the other axes. */
static PetscReal Freeze(MoraModel model, MoraExpr e, int axis, PetscReal x)
{
  const MoraScope *scope = &model->scope;

  e = MoraExprAt(MoraExprInsert(e, model->initial), MORA_T, MoraConstant(e->pool, 0));
  for (int d = 0; d < scope->dim; d++)
    if (d != axis)
      e = MoraExprAt(e, d, MoraConstant(e->pool, (scope->lower[d] + scope->upper[d]) / 2));
  return MoraValueAlong(e, axis, x);
}

static PetscErrorCode FindTerms(MoraModel model, MoraExpr residual, int component, int axis,
                                PetscReal x, MoraArena *arena, Characteristic *f)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(arena, residual, MoraTestField, NULL, &fields));
  PetscCall(MoraArenaNew(arena, fields.n, &f->term));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr   u     = fields.item[k];
    const bool along = MoraFieldOrder(u) == u->order[axis] && !u->order[MORA_T];

    if (u->index != component || !along || !MoraIsPresentField(u)) continue;
    if (!MoraIsLocalField(u) && !MoraTestShortShift(u, &model->scope)) continue;
    const PetscReal shift = MoraValueAlong(PlaceOf(&model->scope, u, axis), axis, x) - x;

    f->term[f->n++] =
        (Term){Freeze(model, MoraExprPartial(residual, u), axis, x), shift, u->order[axis]};
    f->longest = fmax(f->longest, fabs(shift));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A root of Σ coefficient λ^order exp(λ shift), or NaN. */
static double complex FindRoot(const Characteristic *f, double complex lambda)
{
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    double complex value = 0, slope = 0;

    for (const Term *term = f->term; term < f->term + f->n; term++) {
      double complex part = term->coefficient * cexp(lambda * term->shift);

      for (int k = 0; k < term->order; k++) part *= lambda;
      value += part;
      slope += part * (term->order / lambda + term->shift);
    }
    lambda -= value / slope;
    if (cabs(value / slope) <= ROOT_TOLERANCE * cabs(lambda)) return lambda;
  }
  return NAN;
}

/* The least rate above `slowest` at which a solution decays from this end; or infinity. */
static PetscReal FindDecayRate(const Characteristic *f, int end, PetscReal slowest)
{
  PetscReal least = INFINITY, modulus = slowest;

  for (int k = 0; k < MOST_DOUBLINGS && modulus * f->longest <= FARTHEST_START; k++, modulus *= 2)
    for (int j = 0; j < DIRECTIONS; j++) {
      const double complex start = modulus * cexp(I * PETSC_PI * (j + 0.5) / DIRECTIONS);
      const PetscReal      rate  = (end ? 1 : -1) * creal(FindRoot(f, start));

      if (rate > slowest) least = fmin(least, rate);
    }
  return least;
}

static PetscErrorCode AddScales(MoraModel model, int axis, MoraArena *arena, MoraSpan *span)
{
  const PetscReal length = span->at[1] - span->at[0];
  MoraClosure     closure;

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(model, arena, &closure));
  for (int c = 0; c < model->nfields; c++) {
    MoraExpr residual =
        MoraDropShortSwitches(model, MoraExprExpand(model->equation[closure.equation[c]].residual));

    for (int end = 0; end < 2 && MoraExprFind(residual, MoraTestShortShift, &model->scope); end++) {
      Characteristic f = {0};

      PetscCall(FindTerms(model, residual, c, axis, span->at[end], arena, &f));
      if (f.longest > 0)
        MoraScalesAdd(&span->end[end], 1 / FindDecayRate(&f, end, MORA_THIN / length), length);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftsAddScales(MoraModel model, int axis, MoraSpan *span)
{
  MoraArena arena = NULL;

  PetscFunctionBegin;
  if (!span->end[0].n && !span->end[1].n) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = AddScales(model, axis, &arena, span);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
