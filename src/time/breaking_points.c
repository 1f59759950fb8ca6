/* The breaking points of a problem with delays. */
#include "time/breaking_points.h"

enum { MOST_POINTS = 400 }; /* a level of sums that would pass this is left to the error control */
static const PetscReal SAME_POINT = 1e-10; /* relative; sums of delays differ by rounding */

PetscErrorCode MoraBreakingPointsFind(MoraForm form, PetscInt depth, PetscReal start, PetscReal end,
                                      PetscInt *n, PetscReal **points)
{
  PetscReal *times;
  PetscInt   count = 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(MOST_POINTS + form->ndelays + 2, &times));
  times[0] = start;
  for (PetscInt level = 0; level < depth && (!level || count * (form->ndelays + 1) <= MOST_POINTS);
       level++) {
    PetscInt all = count;

    for (PetscInt i = 0; i < count; i++)
      for (PetscInt k = 0; k < form->narguments; k++) {
        if (form->argument[k].when != MORA_EARLIER) continue;
        const PetscReal arrival = MoraPastArrival(&form->argument[k], times[i]);

        if (arrival < end * (1 - SAME_POINT)) times[all++] = arrival;
      }
    PetscCall(PetscSortReal(all, times));
    count = 1;
    for (PetscInt i = 1; i < all; i++)
      if (times[i] > times[count - 1] * (1 + SAME_POINT)) times[count++] = times[i];
  }
  PetscCall(PetscArraymove(times, times + 1, count - 1));
  times[count - 1] = end;
  *n               = count;
  *points          = times;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps of the form delay / n are tried in turn, down to this part of the step asked for. */
enum { MOST_TRIES = 1000 };
static const PetscReal SHORTEST = 0.25, ROUNDING = 1e-12;

PetscReal MoraStepDividing(PetscInt n, const MoraArgument delayed[], PetscReal dt)
{
  if (!n) return dt;
  const PetscReal fewest = ceil(delayed[0].delay / dt * (1 - ROUNDING));

  for (int more = 0; more < MOST_TRIES && delayed[0].delay / (fewest + more) >= SHORTEST * dt;
       more++) {
    const PetscReal step = delayed[0].delay / (fewest + more);
    PetscInt        k    = 1;

    while (k < n && fabs(remainder(delayed[k].delay, step)) <= ROUNDING * delayed[k].delay) k++;
    if (k == n) return fabs(step - dt) <= ROUNDING * dt ? dt : step;
  }
  return 0;
}
