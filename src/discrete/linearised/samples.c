/* Evaluates formulas in the steady state on a grid. */
#include "discrete/linearised/samples.h"
#include "form/nonlocal/shifts.h"
#include "formula/program.h"
#include "formula/shifted.h"

/* By dimension: the points along an axis. */
static const PetscInt ALONG[] = {1, 4097, 65, 17};

/* The grid keeps this far from the ends, relative to the domain; unequally, to miss the centre. */
static const PetscReal LOWER_MARGIN = 1e-5, BOTH_MARGINS = 3e-5;
/* The step of central differences, relative to the domain: about the cube root of ε. */
static const PetscReal DIFFERENCE_STEP = 1e-6;
/* A spike stands out from both neighbours by this part of the coefficient's range, provided that
   the coefficient varies by more than this part of its size. */
static const PetscReal SPIKE_HEIGHT = 0.4, LEAST_VARIATION = 1e-6;

MoraPoints MoraPointsOfDomain(MoraLinearised equation)
{
  MoraPoints at = {.equation = equation, .along = ALONG[equation->dim]};

  memcpy(at.lower, equation->lower, sizeof(at.lower));
  memcpy(at.upper, equation->upper, sizeof(at.upper));
  return at;
}

/* A grid that keeps clear of the ends and the centre, where a coefficient may degenerate. */
PetscErrorCode MoraPointsPlace(MoraPoints *at, int side)
{
  const int      dim   = at->equation->dim;
  const PetscInt count = at->along;

  PetscFunctionBegin;
  at->n = 1;
  for (int d = 0; d < dim; d++) at->n *= count;
  at->ngrid = at->n;
  for (PetscInt d = 0, stride = 1; d < dim; d++, stride *= count) {
    PetscCall(MoraArenaNew(&at->arena, at->n + (at->pulses ? at->pulses->n : 0), &at->x[d]));
    for (PetscInt i = 0; i < at->n; i++) {
      const PetscReal fraction =
          side != MORA_INTERIOR && side / 2 == d
              ? side % 2
              : LOWER_MARGIN + (1 - BOTH_MARGINS) * (i / stride % count) / (count - 1);

      at->x[d][i] = at->lower[d] + fraction * (at->upper[d] - at->lower[d]);
    }
  }
  for (PetscInt k = 0; at->pulses && k < at->pulses->n; k++) {
    bool inside = true;

    for (int d = 0; d < dim; d++) {
      at->x[d][at->n] = at->pulses->point[k][d];
      inside          = inside && at->lower[d] < at->x[d][at->n] && at->x[d][at->n] < at->upper[d];
    }
    at->n += inside;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a field reads the steady state, along one axis. */
static PetscErrorCode FindPlaces(MoraPoints *at, MoraExpr field, int d, PetscReal *places[])
{
  MoraLinearised  e      = at->equation;
  const PetscReal length = e->upper[d] - e->lower[d];

  PetscFunctionBegin;
  *places = at->x[d];
  if (!MoraIsShiftedField(field)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&at->arena, at->n, places));
  PetscCall(MoraPlaceEvaluate(field->arg[d], 0, at->n, at->x[d], *places));
  for (PetscInt i = 0; e->periodic[d] && i < at->n; i++)
    (*places)[i] -= length * floor(((*places)[i] - e->lower[d]) / length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field of the steady state; a slope by central differences. The equation is affine in second
   derivatives, so they enter no coefficient of the highest order, and count as 0. */
static PetscErrorCode SampleField(MoraPoints *at, MoraExpr field, PetscReal values[])
{
  MoraSpace      space = at->equation->system->layout.fields;
  MoraLinearised e     = at->equation;
  const int      dim = space->dim, order = MoraFieldOrder(field);
  PetscReal     *x, *u, *place[3], width = 1;

  PetscFunctionBegin;
  if (field->order[MORA_T] || order > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&at->arena, at->n * dim, &x));
  PetscCall(MoraArenaNew(&at->arena, at->n * space->ncomponents, &u));
  for (int d = 0; d < dim; d++) PetscCall(FindPlaces(at, field, d, &place[d]));
  for (int sign = 1; sign >= (order ? -1 : 1); sign -= 2) {
    for (int d = 0; d < dim; d++) {
      const PetscReal step = DIFFERENCE_STEP * field->order[d] * (e->upper[d] - e->lower[d]);

      if (step > 0) width = 2 * step;
      for (PetscInt i = 0; i < at->n; i++)
        x[i * dim + d] =
            PetscClipInterval(place[d][i], e->lower[d] + step, e->upper[d] - step) + sign * step;
    }
    PetscCall(MoraSpaceEvaluate(space, e->state, at->n, x, u));
    for (PetscInt i = 0; i < at->n; i++)
      values[i] += sign * u[i * space->ncomponents + field->index] / width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleLeaf(MoraPoints *at, MoraExpr leaf, const PetscReal **result)
{
  MoraLinearised e = at->equation;
  PetscReal     *values;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&at->arena, at->n, &values));
  *result        = leaf->op == MORA_VARIABLE && leaf->index < MORA_T ? at->x[leaf->index] : values;
  MoraExpr field = leaf->op == MORA_FIELD ? leaf : NULL;

  if (leaf->op == MORA_INPUT)
    field = MoraNonlocalGetShifted(&e->system->form->nonlocal[leaf->index]);
  if (field) PetscCall(SampleField(at, field, values));
  if (leaf->op != MORA_INPUT || leaf->order[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!at->numbers) {
    PetscCall(MoraArenaNew(&at->arena, e->system->form->nnonlocal, &at->numbers));
    PetscCall(MoraSystemGetNumbers(e->system, &(MoraEvaluation){.u = e->state, .at_rest = true},
                                   at->numbers));
  }
  values[0] = at->numbers[leaf->index];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An integral that varies with x counts as 0. */
PetscErrorCode MoraPointsSample(MoraPoints *at, MoraExpr e, PetscReal **values)
{
  const PetscReal **leaves;
  MoraProgram       program;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&at->arena, at->n, values));
  PetscCall(MoraProgramCreate(1, &e, MORA_SPACE, &program));
  const MoraExprSet *set = MoraProgramLeaves(program);

  PetscCall(MoraArenaNew(&at->arena, set->n, &leaves));
  for (PetscInt k = 0; k < set->n; k++) PetscCall(SampleLeaf(at, set->item[k], &leaves[k]));
  PetscCall(MoraProgramRun(program, at->n, leaves, values));
  PetscCall(MoraProgramDestroy(&program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSampleLargest(MoraLinearised equation, MoraExpr e, int side, PetscReal *largest)
{
  MoraPoints at = MoraPointsOfDomain(equation);
  PetscReal *values;

  PetscFunctionBegin;
  PetscCall(MoraPointsPlace(&at, side));
  PetscCall(MoraPointsSample(&at, e, &values));
  *largest = 0;
  for (PetscInt i = 0; i < at.n; i++) *largest = fmax(*largest, fabs(values[i]));
  PetscCall(MoraArenaDestroy(&at.arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steady state is no formula, so a spike that it gives a coefficient is sought in the grid. A
   jump differs from one neighbour only, and is none. */
bool MoraPointsShowSpike(const MoraPoints *at, const PetscReal values[])
{
  MoraSpace      space = at->equation->system->layout.fields;
  const PetscInt along = at->along;
  PetscReal      low = INFINITY, high = -INFINITY, fraction;

  for (PetscInt i = 0; i < at->ngrid; i++) low = fmin(low, values[i]), high = fmax(high, values[i]);
  if (high - low <= LEAST_VARIATION * fmax(fabs(low), fabs(high))) return false;
  for (PetscInt d = 0, stride = 1; d < space->dim; d++, stride *= along) {
    const MoraAxis *axis    = &space->axis[d];
    const PetscReal spacing = (at->upper[d] - at->lower[d]) / (along - 1);

    for (PetscInt i = 0; i < at->ngrid; i++) {
      const PetscReal width = MoraAxisWidth(axis, MoraAxisLocate(axis, at->x[d][i], &fraction));
      const PetscInt  k     = i / stride % along,
                     gap = (PetscInt)fmin(width / (axis->degree + 1) / spacing, 0.5 * (along - 1));
      const PetscReal left  = values[i] - values[i + (k < gap ? gap : -gap) * stride],
                      right = values[i] - values[i + (k + gap < along ? gap : -gap) * stride];

      if (left * right > 0 && fmin(fabs(left), fabs(right)) > SPIKE_HEIGHT * (high - low))
        return true;
    }
  }
  return false;
}
