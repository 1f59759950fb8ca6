/* Keeps the steps of a solver as it takes them. */
#include "solve/solution/solution.h"
#include "base/handle.h"
#include "discrete/ends.h"
#include "solve/solver.h"
#include "space/replicate.h"

static const double USUAL_MEMORY = 1 << 30;

PetscErrorCode MoraSolutionCreate(MoraSolution *solution)
{
  PetscFunctionBegin;
  MoraCheckPointer(solution);
  PetscCall(PetscNew(solution));
  (*solution)->from        = -INFINITY;
  (*solution)->store.limit = USUAL_MEMORY;
  PetscCall(MoraHandleRegister(*solution, "MoraSolution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(MoraSolution s)
{
  PetscFunctionBegin;
  PetscCall(MoraStoreClear(&s->store));
  PetscCall(MoraArenaDestroy(&s->kept.arena));
  memset(&s->kept, 0, sizeof(s->kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionDestroy(MoraSolution *solution)
{
  PetscFunctionBegin;
  MoraCheckPointer(solution);
  if (!*solution) PetscFunctionReturn(PETSC_SUCCESS);
  MoraCheckHandle(*solution, MoraSolution);
  MoraHandleForget(*solution);
  PetscCall(Clear(*solution));
  PetscCall(PetscFree((*solution)->breaks));
  PetscCall(PetscFree(*solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionSetStart(MoraSolution solution, PetscReal t)
{
  PetscFunctionBegin;
  MoraCheckHandle(solution, MoraSolution);
  MoraRequire(!isnan(t), "the time from which steps are kept is NaN; give a number");
  solution->from = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionSetMemory(MoraSolution solution, PetscReal bytes)
{
  PetscFunctionBegin;
  MoraCheckHandle(solution, MoraSolution);
  MoraRequire(bytes >= 0, "the memory of a solution is a number of bytes, not %g", bytes);
  solution->store.limit = bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is unknown k of the model this derivative in time of the one with that name? */
static bool IsRate(const MoraScope *scope, PetscInt k, const char *name, int order)
{
  const size_t length = strlen(name);

  if (k >= scope->nunknowns || strncmp(scope->unknown[k].text, name, length) != 0) return false;
  const char *rest = scope->unknown[k].text + length;

  return *rest == '_' && strspn(rest + 1, "t") == (size_t)order && !rest[1 + order];
}

static PetscErrorCode KeepNames(MoraSolution s, MoraModel model)
{
  const MoraScope *scope = &model->scope;
  MoraArena       *arena = &s->kept.arena;

  PetscFunctionBegin;
  s->kept.dim         = scope->dim;
  s->kept.parts       = scope->complex_unknowns ? 2 : 1;
  s->kept.steady      = model->steady;
  s->kept.start       = scope->start;
  s->kept.ncomponents = model->ncomponents;
  s->kept.nscalars    = model->problem->nscalars;
  s->kept.coordinates = scope->coordinates;
  for (const char **name = s->kept.coordinates.name; name <= &s->kept.coordinates.name[MORA_T];
       name++)
    PetscCall(MoraArenaCopy(arena, *name, strlen(*name), name));
  PetscCall(MoraArenaNew(arena, scope->nunknowns, &s->kept.name));
  PetscCall(MoraArenaNew(arena, scope->nunknowns, &s->kept.unknown));
  for (PetscInt k = 0; k < scope->nunknowns; k++) {
    const char      *name    = scope->unknown[k].text;
    MoraKeptUnknown *unknown = &s->kept.unknown[s->kept.nunknowns];

    PetscCall(MoraArenaCopy(arena, name, strlen(name), &s->kept.name[s->kept.nunknowns++]));
    unknown->first = k;
    if (scope->nunknowns == model->problem->unknowns.n) continue; /* none was added */
    while (IsRate(scope, k + 1, name, unknown->rates + 1)) k++, unknown->rates++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AreEqual(const void *a, const void *b, size_t bytes)
{
  return a && b ? !memcmp(a, b, bytes) : a == b;
}

static bool IsSameMesh(const MoraAxis kept[], MoraSpace space)
{
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *a = &kept[d], *b = &space->axis[d];
    const size_t    n = (size_t)a->nelements + 1;

    if (a->nelements != b->nelements || a->degree != b->degree || a->stride != b->stride)
      return false;
    if (a->velocity || b->velocity) return false;
    if (!AreEqual(a->breaks, b->breaks, n * sizeof(*a->breaks))) return false;
    if (!AreEqual(a->continuity, b->continuity, n * sizeof(*a->continuity))) return false;
  }
  return true;
}

static PetscErrorCode KeepMesh(MoraArena *arena, MoraSpace space, const MoraAxis *kept[])
{
  MoraAxis *axis;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, space->dim, &axis));
  for (int d = 0; d < space->dim; d++) {
    const size_t n = (size_t)space->axis[d].nelements + 1;

    axis[d] = space->axis[d];
    PetscCall(MoraArenaDuplicate(arena, n, &axis[d].breaks));
    PetscCall(MoraArenaDuplicate(arena, n, &axis[d].velocity));
    PetscCall(MoraArenaDuplicate(arena, n, &axis[d].continuity));
    PetscCall(MoraArenaDuplicate(arena, n, &axis[d].first));
  }
  *kept = axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `like` is null, or an array of the same size, which is shared if it holds the same numbers. */
static PetscErrorCode KeepValue(MoraSolution s, MPI_Comm comm, MoraSpace space, Vec u,
                                const PetscReal like[], const PetscReal *kept[])
{
  const size_t       n     = (size_t)MoraSpaceSize(space);
  Vec                whole = NULL;
  const PetscScalar *array;
  bool               shared;
  PetscErrorCode     code = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(MoraSpaceIsShared(space, &shared));
  if (shared) PetscCall(MoraSpaceReplicate(space, u, &whole));
  PetscCall(VecGetArrayRead(shared ? whole : u, &array));
  if (AreEqual(like, array, n * sizeof(*array))) *kept = like;
  else code = MoraStoreAdd(comm, &s->store, n, array, kept);
  PetscCall(VecRestoreArrayRead(shared ? whole : u, &array));
  PetscCall(VecDestroy(&whole));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepEnds(MoraArena *arena, MoraRun run, MoraKeptStep *step)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, 1, &step->ends));
  MoraKeptEnds *ends = step->ends;

  ends->n = step->n > 1 ? MORA_MAX_NODES : 1;
  for (PetscInt k = 0; k < ends->n; k++) {
    MoraSnapshot at;

    ends->node[k]     = (1 - cos(PETSC_PI * (2 * k + 1) / (2 * ends->n))) / 2;
    const PetscReal t = step->start + ends->node[k] * (step->end - step->start);

    PetscCall(MoraHistorySnapshot(run->history, t, &at));
    const PetscErrorCode code = MoraStateGetEnds(run->model, at.space, at.u, t, ends->at[k]);
    PetscCall(MoraSnapshotRestore(&at));
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTime(MoraSolution s, PetscReal t)
{
  PetscFunctionBegin;
  if (s->kept.ntimes && t <= s->kept.times[s->kept.ntimes - 1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&s->kept.arena, s->kept.ntimes, &s->kept.times));
  s->kept.times[s->kept.ntimes++] = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stored step k of the solver's history. */
static PetscErrorCode KeepStep(MoraSolution s, MoraSolver solver, PetscInt k)
{
  const MoraStep     *step  = MoraHistoryStep(solver->run->history, k);
  MoraSpace           space = MoraHistoryStepSpace(solver->run->history, k);
  const MoraKeptStep *last  = s->kept.nsteps ? &s->kept.step[s->kept.nsteps - 1] : NULL;
  const bool          same  = last && IsSameMesh(last->axis, space);
  MoraKeptStep        kept  = {.start = step->start, .end = step->end, .n = step->n};

  PetscFunctionBegin;
  if (same) kept.axis = last->axis;
  else PetscCall(KeepMesh(&s->kept.arena, space, &kept.axis));
  for (PetscInt j = 0; j < step->n; j++) {
    kept.node[j] = step->node[j];
    PetscCall(KeepValue(s, solver->comm, space, step->value[j],
                        same && !j ? last->value[last->n - 1] : NULL, &kept.value[j]));
  }
  if (solver->model->scope.moving) PetscCall(KeepEnds(&s->kept.arena, solver->run, &kept));
  PetscCall(AddTime(s, MoraModelClock(solver->model, step->start)));
  PetscCall(AddTime(s, MoraModelClock(solver->model, step->end)));
  PetscCall(MoraArenaGrow(&s->kept.arena, s->kept.nsteps, &s->kept.step));
  s->kept.step[s->kept.nsteps++] = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionObserve(MoraSolver solver, PetscInt step, PetscReal t, void *solution)
{
  MoraSolution s = solution;

  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckHandle(s, MoraSolution);
  PetscCheck(solver->observing, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Give %s to a solver or a command as its observer", __func__);
  if (step == 0) PetscCall(Clear(s));
  if (t < s->from && solver->run->status == MORA_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->kept.name) PetscCall(KeepNames(s, solver->model));
  /* A change of the mesh may have put a state of one node behind the step. */
  PetscInt k = MoraHistoryCount(solver->run->history) - 1;

  while (step && k && MoraHistoryStep(solver->run->history, k)->n == 1) k--;
  PetscCall(KeepStep(s, solver, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionGetTimes(MoraSolution solution, PetscInt *n, const PetscReal *times[])
{
  PetscFunctionBegin;
  MoraCheckHandle(solution, MoraSolution);
  if (n) *n = solution->kept.ntimes;
  if (times) *times = solution->kept.times;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionGetCoordinates(MoraSolution solution, PetscInt *dimension,
                                          const char *const *names[], PetscBool *steady)
{
  PetscFunctionBegin;
  MoraCheckSolution(solution);
  if (dimension) *dimension = solution->kept.dim;
  if (names) *names = solution->kept.coordinates.name;
  if (steady) *steady = solution->kept.steady ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionGetUnknowns(MoraSolution solution, PetscInt *n,
                                       const char *const *names[], PetscInt *nscalars,
                                       PetscBool *complex_valued)
{
  PetscFunctionBegin;
  MoraCheckSolution(solution);
  if (n) *n = solution->kept.nunknowns;
  if (names) *names = solution->kept.name;
  if (nscalars) *nscalars = solution->kept.nscalars;
  if (complex_valued) *complex_valued = solution->kept.parts == 2 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
