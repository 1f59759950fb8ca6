/* The solution as a function of time. */
#include "discrete/history.h"
#include "algebra/combine.h"
#include "discrete/transfer.h"
#include "space/motion.h"
#include "space/replicate.h"

/* A step stays in the space that it was computed in, so it is projected only once however often
   the mesh changes. If the knots move, that is their snapshot at the end of the step. */
typedef struct {
  MoraStep  step;
  MoraSpace space;
  Vec       moved[MORA_MAX_NODES]; /* its values in the present space, once they were asked for */
  Vec whole[MORA_MAX_NODES]; /* on several ranks, copies of all their coefficients; likewise */
} Entry;

enum { TRANSFERS = 8 }; /* kept at once; a delay reads few of the old spaces at a time */

enum { SPARES = 4 * MORA_MAX_NODES }; /* one long step may outdate several short ones */

struct MoraHistory_ {
  MoraSpace       space;
  MoraFitKind     kind;
  const MoraExpr *formulas;
  MoraFit         fit, rate_fit; /* made at the first need */
  MoraExpr       *rates;         /* of the formulas */
  bool            timeless;      /* `initial` does not depend on t */
  Vec             initial;       /* its fit at `fitted` */
  PetscReal       fitted, span;
  MoraStep        trial;
  Vec             whole_trial[MORA_MAX_NODES];
  Entry          *ring;
  PetscInt        first, count, capacity;
  PetscInt        nspare;
  Vec             spare[SPARES];       /* from dropped steps */
  MoraTransfer    transfer[TRANSFERS]; /* from the spaces that were read last */
  MoraSpace       source[TRANSFERS];
  PetscInt        ntransfers;
  MoraMemories    memories;
};

PetscErrorCode MoraHistoryCreate(MoraSpace space, MoraFitKind kind, const MoraExpr initial[],
                                 PetscReal span, MoraHistory *history)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(history));
  **history = (struct MoraHistory_){.space    = MoraSpaceReference(space),
                                    .kind     = kind,
                                    .formulas = initial,
                                    .timeless = true,
                                    .span     = span};
  for (PetscInt c = 0; c < space->ncomponents; c++)
    if (initial[c]->variables & MORA_BIT(MORA_T)) (*history)->timeless = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Entry *At(MoraHistory h, PetscInt k)
{
  return &h->ring[(h->first + k) % h->capacity];
}

static MoraStep *Stored(MoraHistory h, PetscInt k)
{
  return &At(h, k)->step;
}

/* Keeps a vector of the present space for later steps, if there is room. It may be null. */
static PetscErrorCode Recycle(MoraHistory h, Vec *v)
{
  PetscFunctionBegin;
  if (!*v || h->nspare == SPARES) PetscFunctionReturn(VecDestroy(v));
  h->spare[h->nspare++] = *v;
  *v                    = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that ends at a node shares that vector with the next step. */
static PetscErrorCode Release(MoraHistory h, Entry *entry)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < entry->step.n; k++) {
    PetscInt references;

    PetscCall(VecDestroy(&entry->whole[k]));
    PetscCall(PetscObjectGetReference((PetscObject)entry->step.value[k], &references));
    PetscCall(references == 1 && MoraSpacesShareOrigin(entry->space, h->space)
                  ? Recycle(h, &entry->step.value[k])
                  : VecDestroy(&entry->step.value[k]));
    PetscCall(Recycle(h, &entry->moved[k]));
  }
  PetscCall(MoraSpaceDestroy(&entry->space));
  h->count--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropOldest(MoraHistory h)
{
  PetscFunctionBegin;
  PetscCall(Release(h, At(h, 0)));
  h->first = (h->first + 1) % h->capacity;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveSpace(MoraHistory h)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < h->count; i++)
    for (PetscInt k = 0; k < Stored(h, i)->n; k++) PetscCall(VecDestroy(&At(h, i)->moved[k]));
  while (h->nspare) PetscCall(VecDestroy(&h->spare[--h->nspare]));
  for (int k = 0; k < TRANSFERS; k++) PetscCall(MoraTransferDestroy(&h->transfer[k]));
  h->ntransfers = 0;
  PetscCall(VecDestroy(&h->initial));
  PetscCall(MoraFitDestroy(&h->fit));
  PetscCall(MoraFitDestroy(&h->rate_fit));
  for (int k = 0; k < MORA_MAX_NODES; k++) PetscCall(VecDestroy(&h->whole_trial[k]));
  PetscCall(MoraSpaceDestroy(&h->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistorySetSpace(MoraHistory h, MoraSpace space)
{
  PetscFunctionBegin;
  MoraSpaceReference(space);
  if (MoraSpaceMoves(space) && MoraSpacesShareOrigin(space, h->space))
    PetscCall(MoraSpaceDestroy(&h->space));
  else {
    h->trial.n = 0;
    if (h->count && Stored(h, h->count - 1)->n == 1) PetscCall(Release(h, At(h, h->count - 1)));
    PetscCall(LeaveSpace(h));
  }
  h->space = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryDestroy(MoraHistory *history)
{
  MoraHistory h = *history;

  PetscFunctionBegin;
  if (!h) PetscFunctionReturn(PETSC_SUCCESS);
  while (h->count) PetscCall(DropOldest(h));
  PetscCall(LeaveSpace(h));
  PetscCall(PetscFree(h->ring));
  PetscCall(PetscFree(h->rates));
  PetscCall(PetscFree(*history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraSpace MoraHistorySpace(MoraHistory history)
{
  return history->space;
}

void MoraHistorySetMemories(MoraHistory history, MoraMemories memories)
{
  history->memories = memories;
}

MoraMemories MoraHistoryMemories(MoraHistory history)
{
  return history->memories;
}

MoraSpace MoraHistoryStepSpace(MoraHistory history, PetscInt k)
{
  return At(history, k)->space;
}

void MoraHistorySetTrial(MoraHistory history, const MoraStep *step)
{
  history->trial = *step;
}

const MoraStep *MoraHistoryTrial(MoraHistory history)
{
  return history->trial.n ? &history->trial : NULL;
}

PetscInt MoraHistoryCount(MoraHistory history)
{
  return history->count;
}

const MoraStep *MoraHistoryStep(MoraHistory history, PetscInt k)
{
  return Stored(history, k);
}

static PetscErrorCode MakeRoom(MoraHistory h)
{
  Entry *ring;

  PetscFunctionBegin;
  if (h->count < h->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(2 * h->capacity + 4, &ring));
  for (PetscInt k = 0; k < h->count; k++) ring[k] = *At(h, k);
  PetscCall(PetscFree(h->ring));
  h->ring     = ring;
  h->first    = 0;
  h->capacity = 2 * h->capacity + 4;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Times this close are the same but for rounding. */
static PetscReal Slack(MoraHistory h)
{
  return 32 * PETSC_MACHINE_EPSILON *
         (h->trial.n ? h->trial.end
          : h->count ? Stored(h, h->count - 1)->end
                     : 0);
}

/* The last stored value, if the trial step starts with it and can share the vector; or null. */
static Vec SharedStart(MoraHistory h)
{
  if (!h->count || h->trial.n == 1 || At(h, h->count - 1)->space != h->space) return NULL;
  const MoraStep *last = Stored(h, h->count - 1);

  return last->n == 1 || last->node[last->n - 1] == 1 ? last->value[last->n - 1] : NULL;
}

static PetscErrorCode CopyValue(MoraHistory h, Vec value, Vec *copy)
{
  PetscFunctionBegin;
  if (h->nspare) *copy = h->spare[--h->nspare];
  else PetscCall(VecDuplicate(value, copy));
  PetscCall(VecCopy(value, *copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryReplace(MoraHistory h, PetscInt first, PetscInt count,
                                  const MoraStep *step)
{
  Entry entry = {.step = *step, .space = MoraSpaceReference(h->space)};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) PetscCall(Release(h, At(h, first + k)));
  for (PetscInt k = 0; k < step->n; k++)
    PetscCall(CopyValue(h, step->value[k], &entry.step.value[k]));
  *At(h, first) = entry;
  h->count++;
  for (PetscInt k = first + 1; k < h->count; k++) *At(h, k) = *At(h, k + count - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryCommit(MoraHistory h, PetscReal end)
{
  MoraStep step = h->trial;

  PetscFunctionBegin;
  step.end = end;
  while (h->count > 1 && Stored(h, 0)->end < end - h->span - Slack(h)) PetscCall(DropOldest(h));
  PetscCall(MakeRoom(h));
  step.value[0] = SharedStart(h);
  if (step.value[0]) PetscCall(PetscObjectReference((PetscObject)step.value[0]));
  for (PetscInt k = step.value[0] ? 1 : 0; k < step.n; k++)
    PetscCall(CopyValue(h, h->trial.value[k], &step.value[k]));
  *At(h, h->count++) = (Entry){.step = step, .space = MoraSpaceReference(h->space)};
  h->trial.n         = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PeekInitial(MoraHistory h, PetscReal t, Vec *u)
{
  const bool current = h->initial && (h->timeless || t == h->fitted);

  PetscFunctionBegin;
  if (!h->fit) PetscCall(MoraFitCreate(MoraSpaceOrigin(h->space), h->kind, h->formulas, &h->fit));
  if (!h->initial) PetscCall(DMCreateGlobalVector(h->space->dm, &h->initial));
  if (!current) PetscCall(MoraFitFormulas(h->fit, t, h->initial));
  h->fitted = t;
  *u        = h->initial;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryEvaluateInitial(MoraHistory history, PetscReal t, Vec u)
{
  Vec initial;

  PetscFunctionBegin;
  PetscCall(PeekInitial(history, t, &initial));
  PetscCall(VecCopy(initial, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsInTrial(MoraHistory h, PetscReal t)
{
  return h->trial.n && t > h->trial.start + Slack(h);
}

/* Projects a value of a step from its own space to the present one, once. */
static PetscErrorCode Move(MoraHistory h, Entry *entry, PetscInt node)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  if (entry->moved[node]) PetscFunctionReturn(PETSC_SUCCESS);
  while (k < PetscMin(h->ntransfers, TRANSFERS) && h->source[k] != entry->space) k++;
  if (k == PetscMin(h->ntransfers, TRANSFERS)) {
    k = h->ntransfers++ % TRANSFERS;
    PetscCall(MoraTransferDestroy(&h->transfer[k]));
    PetscCall(MoraTransferCreate(entry->space, h->space, &h->transfer[k]));
    h->source[k] = entry->space;
  }
  if (h->nspare) entry->moved[node] = h->spare[--h->nspare];
  else PetscCall(DMCreateGlobalVector(h->space->dm, &entry->moved[node]));
  PetscCall(MoraTransferApply(h->transfer[k], entry->step.value[node], entry->moved[node]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryGetStep(MoraHistory h, PetscInt k, MoraStep *step)
{
  Entry *entry = At(h, k);

  PetscFunctionBegin;
  *step = entry->step;
  if (MoraSpacesShareOrigin(entry->space, h->space)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < step->n; j++) PetscCall(Move(h, entry, j));
  PetscCall(PetscArraycpy(step->value, entry->moved, step->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first stored step that ends at or after t. */
static PetscErrorCode FindEntry(MoraHistory h, PetscReal t, Entry **entry)
{
  PetscInt low = 0, high = h->count - 1;

  PetscFunctionBegin;
  PetscCheck(h->count && t >= Stored(h, 0)->start - Slack(h) &&
                 t <= Stored(h, high)->end + 2 * Slack(h),
             PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The solution at t = %g is not held", t);
  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (Stored(h, middle)->end < t) low = middle + 1;
    else high = middle;
  }
  *entry = At(h, low);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The node of a step that lies at t, or -1. */
static PetscInt NodeAt(MoraHistory h, const MoraStep *step, PetscReal t)
{
  for (PetscInt k = 0; k < step->n; k++)
    if (step->n == 1 ||
        fabs(step->start + step->node[k] * (step->end - step->start) - t) <= Slack(h))
      return k;
  return -1;
}

/* The step that holds t, with its values in the present space. Unless the `whole` is wanted, the
   value of a node at t may be the only one. */
static PetscErrorCode FindStep(MoraHistory h, PetscReal t, bool whole, MoraStep *step)
{
  Entry *entry;

  PetscFunctionBegin;
  *step = h->trial;
  if (IsInTrial(h, t) || (h->trial.n && !h->count)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindEntry(h, t, &entry));
  *step = entry->step;
  PetscCheck(!MoraSpaceMoves(entry->space) || t >= step->end - Slack(h), PETSC_COMM_SELF,
             PETSC_ERR_PLIB, "The knots at t = %g are not the present ones", t);
  if (MoraSpacesShareOrigin(entry->space, h->space)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt only = whole ? -1 : NodeAt(h, step, t);

  for (PetscInt k = 0; k < step->n; k++)
    if (only < 0 || k == only) PetscCall(Move(h, entry, k));
  PetscCall(PetscArraycpy(step->value, entry->moved, step->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lends the value of a step's polynomial at t. */
static PetscErrorCode Interpolate(MoraHistory h, const MoraStep *step, PetscReal t, Vec scratch,
                                  Vec *u)
{
  PetscReal      weights[MORA_MAX_NODES];
  const PetscInt node = NodeAt(h, step, t);

  PetscFunctionBegin;
  *u = node < 0 ? scratch : step->value[node];
  if (node >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  MoraLagrange(step->n, step->node, (t - step->start) / (step->end - step->start), weights);
  PetscCall(MoraCombine(step->n, weights, step->value, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryPeek(MoraHistory history, PetscReal t, Vec scratch, Vec *u)
{
  MoraStep step;

  PetscFunctionBegin;
  if (t < 0) {
    PetscCall(PeekInitial(history, t, u));
    if (history->timeless) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecCopy(*u, scratch));
    *u = scratch;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindStep(history, t, false, &step));
  PetscCall(Interpolate(history, &step, t, scratch, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistorySnapshot(MoraHistory history, PetscReal t, MoraSnapshot *snapshot)
{
  const bool attempted = IsInTrial(history, t) || (history->trial.n && !history->count);
  Entry     *entry     = NULL;

  PetscFunctionBegin;
  if (t < 0) snapshot->space = MoraSpaceReference(MoraSpaceOrigin(history->space));
  else if (attempted)
    PetscCall(MoraSpaceAdvance(history->space, t - history->trial.start, &snapshot->space));
  else {
    PetscCall(FindEntry(history, t, &entry));
    PetscCall(MoraSpaceAdvance(entry->space, t - entry->step.end, &snapshot->space));
  }
  PetscCall(DMGetGlobalVector(snapshot->space->dm, &snapshot->scratch));
  PetscCall(entry ? Interpolate(history, &entry->step, t, snapshot->scratch, &snapshot->u)
                  : MoraHistoryPeek(history, t, snapshot->scratch, &snapshot->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSnapshotRestore(MoraSnapshot *snapshot)
{
  PetscFunctionBegin;
  PetscCall(DMRestoreGlobalVector(snapshot->space->dm, &snapshot->scratch));
  PetscCall(MoraSpaceDestroy(&snapshot->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryEvaluate(MoraHistory history, PetscReal t, Vec u)
{
  Vec found;

  PetscFunctionBegin;
  PetscCall(MoraHistoryPeek(history, t, u, &found));
  PetscCall(VecCopy(found, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepEvaluateRate(const MoraStep *step, PetscReal t, Vec rate)
{
  const PetscReal dt = step->end - step->start;
  PetscReal       weights[MORA_MAX_NODES];

  PetscFunctionBegin;
  MoraLagrangeSlopes(step->n, step->node, (t - step->start) / dt, weights);
  for (PetscInt k = 0; k < step->n; k++) weights[k] /= dt;
  PetscCall(MoraCombine(step->n, weights, step->value, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fit is linear, so its rate is the fit of the rate. */
static PetscErrorCode FitInitialRate(MoraHistory h, PetscReal t, Vec rate)
{
  PetscFunctionBegin;
  if (h->timeless) PetscFunctionReturn(VecZeroEntries(rate));
  if (!h->rates) {
    PetscCall(PetscMalloc1(h->space->ncomponents, &h->rates));
    for (PetscInt c = 0; c < h->space->ncomponents; c++)
      h->rates[c] = MoraExprDerivative(h->formulas[c], MORA_T);
  }
  if (!h->rate_fit) PetscCall(MoraFitCreate(h->space, h->kind, h->rates, &h->rate_fit));
  PetscCall(MoraFitFormulas(h->rate_fit, t, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraHistoryEvaluateRate(MoraHistory history, PetscReal t, Vec rate)
{
  MoraStep step;

  PetscFunctionBegin;
  if (t < 0) {
    PetscCall(FitInitialRate(history, t, rate));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindStep(history, t, true, &step));
  PetscCall(MoraStepEvaluateRate(&step, t, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored step does not change. One that each rank holds anyway lends its own vectors. */
PetscErrorCode MoraHistoryReplicate(MoraHistory h)
{
  bool shared;

  PetscFunctionBegin;
  for (PetscInt i = h->count - 1; i >= 0 && !At(h, i)->whole[0]; i--) {
    Entry *entry = At(h, i);

    PetscCall(MoraSpaceIsShared(entry->space, &shared));
    for (PetscInt k = 0; k < entry->step.n; k++)
      PetscCall(shared
                    ? MoraSpaceReplicate(entry->space, entry->step.value[k], &entry->whole[k])
                    : PetscObjectReference((PetscObject)(entry->whole[k] = entry->step.value[k])));
  }
  PetscCall(MoraSpaceIsShared(h->space, &shared));
  for (PetscInt k = 0; shared && k < h->trial.n; k++)
    PetscCall(MoraSpaceReplicate(h->space, h->trial.value[k], &h->whole_trial[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays stay valid as long as their vectors are left alone. */
PetscErrorCode MoraHistoryGetWholeStep(MoraHistory h, PetscInt k, MoraWholeStep *whole)
{
  const bool trial  = k == h->count;
  const Vec *vector = !trial              ? At(h, k)->whole
                      : h->whole_trial[0] ? h->whole_trial
                                          : h->trial.value;

  PetscFunctionBegin;
  whole->step  = trial ? &h->trial : Stored(h, k);
  whole->space = trial ? h->space : At(h, k)->space;
  for (PetscInt j = 0; j < whole->step->n; j++) {
    const PetscScalar *array;

    PetscCall(VecGetArrayRead(vector[j], &array));
    whole->value[j] = array;
    PetscCall(VecRestoreArrayRead(vector[j], &array));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraHistoryTrialWeights(MoraHistory history, PetscReal t, PetscReal weights[MORA_MAX_NODES])
{
  const MoraStep *step = &history->trial;

  memset(weights, 0, MORA_MAX_NODES * sizeof(*weights));
  if (IsInTrial(history, t))
    MoraLagrange(step->n, step->node, (t - step->start) / (step->end - step->start), weights);
}
