/* The times at which algebraic unknowns may jump. */
#include "time/restarts.h"

enum { MOST_RESTARTS = 100000 };          /* later ones are left to the control of the step size */
static const PetscReal SAME_TIME = 1e-12; /* relative */

/* The sums come in order from a merge, with one cursor into them for each delay. They are added in
   extended precision, since a step must read the past on the right side of each. */
PetscErrorCode MoraRestartsFind(MoraSystem system, PetscInt nswitches, const PetscReal switches[],
                                PetscReal end, MoraArena *arena, MoraRestarts *r)
{
  const MoraArgument *delayed = system->argument + system->narguments - system->ndelays;
  long double        *sum;
  PetscInt           *cursor, n = 1, taken = 0;

  PetscFunctionBegin;
  *r = (MoraRestarts){.reach = system->longest_delay, .last_jump = NAN};
  PetscCall(PetscMalloc1(MOST_RESTARTS, &sum));
  PetscCall(PetscCalloc1(system->ndelays + 1, &cursor));
  for (sum[0] = 0; n < MOST_RESTARTS; n++) {
    const long double passed = sum[n - 1] * (1 + SAME_TIME);

    while (taken < nswitches && switches[taken] <= passed) taken++;
    sum[n] = taken < nswitches ? switches[taken] : end;
    for (PetscInt k = 0; k < system->ndelays; k++) {
      while (cursor[k] < n && sum[cursor[k]] + delayed[k].delay <= passed) cursor[k]++;
      if (cursor[k] < n) sum[n] = fminl(sum[n], sum[cursor[k]] + delayed[k].delay);
    }
    if (sum[n] >= end * (1 - SAME_TIME)) break;
  }
  r->n = n - 1;
  PetscCall(MoraArenaNew(arena, n, &r->time));
  for (PetscInt k = 1; k < n; k++) r->time[k - 1] = (PetscReal)sum[k];
  PetscCall(PetscFree(cursor));
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first of the times that is not before t; infinite if there is none. */
static PetscReal FirstFrom(const MoraRestarts *r, PetscReal t)
{
  PetscInt low = 0, high = r->n;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (r->time[middle] < t) low = middle + 1;
    else high = middle;
  }
  return low < r->n ? r->time[low] : INFINITY;
}

bool MoraRestartsInclude(const MoraRestarts *r, PetscReal t)
{
  return FirstFrom(r, t * (1 - SAME_TIME)) <= t * (1 + SAME_TIME);
}

PetscReal MoraRestartsLimit(const MoraRestarts *r, PetscReal t, PetscReal limit)
{
  const PetscReal next    = FirstFrom(r, t * (1 + SAME_TIME));
  const bool      repeats = next * (1 - SAME_TIME) <= r->last_jump + r->reach;

  return repeats && next * (1 - SAME_TIME) <= limit ? fmin(next, limit) : limit;
}
