/* The trail of a run whose steps collapse.

   Towards a singularity the steps shrink geometrically. What else changes while they do tells its
   kind: the size at a blow-up, the elements at a shock, and neither where only a rate becomes
   infinite or a constraint singular. */
#include "adapt/failure/trail.h"

/* A step so many times longer than at the last mark ends a collapse. */
static const PetscReal RECOVERY = 16;
/* The last marks are examined, up to the second number; fewer than the first are no collapse. Those
   before may stem from a passing phase. */
enum { FEWEST_MARKS = 5, EXAMINED_MARKS = 14 };
/* At a blow-up the size rises by this factor at least. It does not level off: even log(T - t) gains
   in the second half of the marks about what it did in the first. */
static const PetscReal LEAST_RISE = 1.25, LEAST_SECOND_GAIN = 0.5;
/* At a shock the thinnest element shrinks by this factor at least. */
static const PetscReal LEAST_THINNING = 8;

static PetscReal Thinnest(MoraSpace space)
{
  PetscReal thinnest = INFINITY;

  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++)
    for (PetscInt e = 0; e < axis->nelements; e++)
      thinnest = fmin(thinnest, MoraAxisWidth(axis, e));
  return thinnest;
}

PetscErrorCode MoraTrailFollow(MoraTrail *trail, MoraRun run)
{
  const PetscReal last = trail->n ? trail->mark[trail->n - 1].dt : INFINITY;
  MoraTrailMark   mark = {.dt = run->last_dt};

  PetscFunctionBegin;
  if (run->step <= 0 || mark.dt > RECOVERY * last) trail->n = 0;
  if (run->step <= 0 || trail->n == MORA_MOST_MARKS) PetscFunctionReturn(PETSC_SUCCESS);
  if (trail->n && mark.dt > last / 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(run->u, NORM_INFINITY, &mark.size));
  mark.thinnest           = Thinnest(run->space);
  trail->mark[trail->n++] = mark;
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraCollapse MoraTrailDiagnose(const MoraTrail *trail)
{
  const PetscInt n = PetscMin(trail->n, EXAMINED_MARKS);

  if (n < FEWEST_MARKS) return MORA_NO_COLLAPSE;
  const MoraTrailMark *first = trail->mark + trail->n - n, *middle = first + n / 2,
                      *last = first + n - 1;
  const bool rises          = last->size > LEAST_RISE * first->size;

  if (rises && last->size - middle->size > LEAST_SECOND_GAIN * (middle->size - first->size))
    return MORA_BLOW_UP;
  return LEAST_THINNING * last->thinnest < trail->mark->thinnest ? MORA_SHOCK : MORA_SINGULAR;
}
