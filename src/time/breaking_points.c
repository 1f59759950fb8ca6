/* The times to which the delays carry a kink. */
#include "time/breaking_points.h"

enum { MOST_KINKS = 400 }; /* a level of sums that would pass this is left to the error control */

PetscErrorCode MoraBreakingPointsFind(MoraForm form, PetscInt depth, PetscReal end, PetscInt *n,
                                      PetscReal **kinks)
{
  PetscReal *times;
  PetscInt   count = 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(MOST_KINKS + form->ndelays + 2, &times));
  for (PetscInt level = 0; level < depth && (!level || count * (form->ndelays + 1) <= MOST_KINKS);
       level++) {
    PetscInt all = count;

    for (PetscInt i = 0; i < count; i++)
      for (PetscInt k = 0; k < form->narguments; k++)
        if (form->argument[k].when == MORA_EARLIER &&
            times[i] + form->argument[k].delay < end * (1 - 1e-10))
          times[all++] = times[i] + form->argument[k].delay;
    PetscCall(PetscSortReal(all, times));
    count = 1;
    for (PetscInt i = 1; i < all; i++)
      if (times[i] > times[count - 1] * (1 + 1e-10)) times[count++] = times[i];
  }
  PetscCall(PetscArraymove(times, times + 1, count - 1));
  times[count - 1] = end;
  *n               = count;
  *kinks           = times;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraStepDividing(PetscInt n, const MoraArgument delayed[], PetscReal dt)
{
  if (!n) return dt;
  const PetscReal fewest = ceil(delayed[0].delay / dt * (1 - 1e-12));

  for (int more = 0; more < 1000 && delayed[0].delay / (fewest + more) >= dt / 4; more++) {
    const PetscReal step = delayed[0].delay / (fewest + more);
    PetscInt        k    = 1;

    while (k < n && fabs(remainder(delayed[k].delay, step)) <= 1e-12 * delayed[k].delay) k++;
    if (k == n) return fabs(step - dt) <= 1e-12 * dt ? dt : step;
  }
  return 0;
}
