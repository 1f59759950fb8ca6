/* One component of the history at single places and times. */
#include "discrete/point_history.h"

PetscErrorCode MoraPointHistoryDestroy(MoraPointHistory *cache)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < cache->n; k++) PetscCall(MoraProgramDestroy(&cache->item[k].program));
  PetscCall(MoraArenaDestroy(&cache->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetProgram(MoraPointHistory *cache, const MoraExpr initial[], MoraExpr field,
                                 MoraProgram *program)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  while (k < cache->n && cache->item[k].field != field) k++;
  if (k == cache->n) {
    MoraExpr f = initial[field->index];

    for (int v = 0; v <= MORA_T; v++)
      for (int j = 0; j < field->order[v]; j++) f = MoraExprDerivative(f, v);
    PetscCall(MoraArenaGrow(&cache->arena, cache->n++, &cache->item));
    cache->item[k] = (struct MoraPointProgram){field, NULL};
    PetscCall(MoraProgramCreate(1, &f, MORA_SPACE | MORA_BIT(MORA_T), &cache->item[k].program));
  }
  *program = cache->item[k].program;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stored steps, and then the trial step. */
static const MoraStep *StepOf(MoraHistory history, PetscInt k)
{
  return k < MoraHistoryCount(history) ? MoraHistoryStep(history, k) : MoraHistoryTrial(history);
}

/* The first of the steps that ends at or after t, or the last; a single state only if it is last.
 */
static PetscInt FindStep(MoraHistory history, PetscInt count, PetscReal t)
{
  PetscInt low = 0, high = count - 1;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (StepOf(history, middle)->end < t) low = middle + 1;
    else high = middle;
  }
  while (low < count - 1 && StepOf(history, low)->n == 1) low++;
  return low;
}

/* The weights of a step's values in its polynomial at t, or in the rate of that. */
static void Weigh(const MoraStep *step, PetscReal t, bool rate, PetscReal weight[])
{
  const PetscReal dt = step->end - step->start;

  weight[0] = 1;
  if (step->n == 1) return;
  (rate ? MoraLagrangeSlopes : MoraLagrange)(step->n, step->node, (t - step->start) / dt, weight);
  for (PetscInt j = 0; rate && j < step->n; j++) weight[j] /= dt;
}

/* The B-splines that live at a place along an axis, and the offsets of their coefficients. */
typedef struct {
  PetscInt  n;
  size_t    offset[MORA_MAX_DEGREE + 1];
  PetscReal value[MORA_MAX_DEGREE + 1];
} Splines;

static void FindSplines(const MoraAxis *axis, PetscReal x, int derivative, size_t stride,
                        Splines *s)
{
  PetscReal      fraction, knots[2 * MORA_MAX_DEGREE];
  const PetscInt element = MoraAxisLocate(axis, x, &fraction), first = MoraAxisFirst(axis, element);

  MoraAxisKnots(axis, element, knots);
  MoraSplineEvaluate(axis->degree, knots, fraction, derivative, s->value);
  s->n = axis->degree + 1;
  for (PetscInt i = 0; i < s->n; i++) s->offset[i] = stride * (size_t)((first + i) % axis->size);
}

static PetscReal Sum(const MoraWholeStep *whole, MoraExpr field, const PetscReal x[4])
{
  Splines   s[3];
  PetscReal weight[MORA_MAX_NODES], sum = 0;
  size_t    stride = (size_t)whole->space->ncomponents;

  for (int d = 0; d < 3; d++) s[d].n = 1, s[d].offset[0] = 0, s[d].value[0] = 1;
  for (int d = 0; d < whole->space->dim; stride *= (size_t)whole->space->axis[d++].size)
    FindSplines(&whole->space->axis[d], x[d], field->order[d], stride, &s[d]);
  Weigh(whole->step, x[MORA_T], field->order[MORA_T], weight);
  for (PetscInt node = 0; node < whole->step->n; node++)
    for (PetscInt k = 0; k < s[2].n; k++)
      for (PetscInt j = 0; j < s[1].n; j++) {
        const PetscScalar *row =
            whole->value[node] + field->index + s[2].offset[k] + s[1].offset[j];
        PetscReal along = 0;

        for (PetscInt i = 0; i < s[0].n; i++) along += s[0].value[i] * row[s[0].offset[i]];
        sum += weight[node] * s[2].value[k] * s[1].value[j] * along;
      }
  return sum;
}

PetscErrorCode MoraPointHistoryEvaluate(MoraPointHistory *cache, MoraHistory history,
                                        const MoraExpr initial[], MoraExpr field, PetscInt n,
                                        const PetscReal *const at[4], PetscReal values[])
{
  const PetscInt count = MoraHistoryCount(history) + (MoraHistoryTrial(history) != NULL);
  /* Before the first step there is a state at most, which has no rate. */
  const bool    begun = count && (StepOf(history, count - 1)->end > 0 || !field->order[MORA_T]);
  MoraWholeStep whole = {0};
  bool          early = !begun;
  MoraProgram   program;

  PetscFunctionBegin;
  if (field->order[MORA_T] > 1) PetscFunctionReturn(PetscArrayzero(values, n));
  for (PetscInt i = 0; i < n; i++) early = early || !(at[MORA_T][i] >= 0);
  if (early) {
    PetscCall(GetProgram(cache, initial, field, &program));
    PetscCall(MoraProgramRunAt(program, n, at, &values));
  }
  for (PetscInt i = 0; begun && i < n; i++) {
    const PetscReal t    = at[MORA_T][i];
    PetscReal       x[4] = {[MORA_T] = t};

    if (!(t >= 0)) continue;
    if (!whole.step || t <= whole.step->start || t > whole.step->end)
      PetscCall(MoraHistoryGetWholeStep(history, FindStep(history, count, t), &whole));
    PetscCheck(t >= whole.step->start, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The solution at t = %g is not held", t);
    for (int d = 0; d < whole.space->dim; d++) x[d] = at[d][i];
    values[i] = Sum(&whole, field, x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
