/* A run in a checkpoint: its clock, its solution and its history, each step with its space. */
#include "solve/checkpoint.h"
#include "space/motion.h"
#include "time/moving_knots.h"

typedef enum { SPACE_BEFORE, SPACE_OWN, SPACE_OF_RUN } StepSpace;

static PetscErrorCode KeepShape(MoraCheckpoint c, MoraArena *arena, MoraSpaceShape *shape)
{
  static const char *const axes[] = {"x", "y", "z"};

  PetscFunctionBegin;
  PetscCall(MoraCheckpointIntegers(c, "degree", 1, &shape->degree));
  PetscCall(MoraCheckpointIntegers(c, "continuity", 1, &shape->continuity));
  for (int d = 0; d < PetscMin(shape->dim, 3); d++) {
    MoraMesh *mesh = &shape->mesh[d];

    MoraCheckpointEnter(c, "%s", axes[d]);
    PetscCall(MoraCheckpointIntegers(c, "elements", 1, &mesh->nelements));
    if (c->loading) PetscCall(MoraArenaNew(arena, mesh->nelements + 1, &mesh->breaks));
    PetscCall(MoraCheckpointReals(c, "knots", mesh->nelements + 1, mesh->breaks));
    if (c->loading) mesh->continuity = NULL;
    if (c->loading && MoraCheckpointHas(c, "continuity"))
      PetscCall(MoraArenaNew(arena, mesh->nelements + 1, &mesh->continuity));
    if (mesh->continuity)
      PetscCall(MoraCheckpointIntegers(c, "continuity", mesh->nelements + 1, mesh->continuity));
    MoraCheckpointLeave(c);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On loading, sets the space in motion if it has velocities. */
static PetscErrorCode KeepVelocity(MoraCheckpoint c, MoraArena *arena, MoraSpace *space)
{
  MoraSpace      stored   = *space;
  const PetscInt n        = stored->axis->nelements + 1;
  PetscReal     *velocity = stored->axis->velocity;

  PetscFunctionBegin;
  if (c->loading && MoraCheckpointHas(c, "velocity")) PetscCall(MoraArenaNew(arena, n, &velocity));
  if (velocity) PetscCall(MoraCheckpointReals(c, "velocity", n, velocity));
  if (!velocity || !c->loading) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSpaceSetInMotion(stored, velocity, space));
  PetscCall(MoraSpaceDestroy(&stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Saves `space`, or loads one of its dimension and components. Gives a new reference. */
static PetscErrorCode KeepSpace(MoraCheckpoint c, MPI_Comm comm, MoraSpace space, MoraSpace *kept)
{
  MoraSpaceShape shape = MoraSpaceGetShape(space);
  MoraArena      arena = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = KeepShape(c, &arena, &shape);
  if (!code && c->loading) code = MoraSpaceCreate(comm, &shape, kept);
  if (!code && !c->loading) *kept = MoraSpaceReference(space);
  if (!code) code = KeepVelocity(c, &arena, kept);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coefficients are stored in their natural order, which does not depend on the ranks. */
static PetscErrorCode KeepVec(MoraCheckpoint c, const char *name, MoraSpace space, Vec u)
{
  PetscMPIInt  size;
  PetscScalar *values;
  PetscInt     n;
  Vec          natural;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(space->comm, &size));
  PetscCall(DMDACreateNaturalVector(space->dm, &natural));
  if (!c->loading) {
    PetscCall(DMDAGlobalToNaturalBegin(space->dm, u, INSERT_VALUES, natural));
    PetscCall(DMDAGlobalToNaturalEnd(space->dm, u, INSERT_VALUES, natural));
  }
  PetscCall(VecGetLocalSize(natural, &n));
  PetscCall(VecGetArray(natural, &values));
  const PetscErrorCode code =
      (size > 1 ? MoraCheckpointShares : MoraCheckpointReals)(c, name, n, values);
  PetscCall(VecRestoreArray(natural, &values));
  if (!code && c->loading) {
    PetscCall(DMDANaturalToGlobalBegin(space->dm, natural, INSERT_VALUES, u));
    PetscCall(DMDANaturalToGlobalEnd(space->dm, natural, INSERT_VALUES, u));
  }
  PetscCall(VecDestroy(&natural));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of the history on its way to or from the file. */
typedef struct {
  MoraStep  step;
  MoraSpace space;  /* a reference, as are the vectors on loading */
  PetscInt  kind;   /* a StepSpace */
  bool      joined; /* its first value is the last of the step before, and is not stored again */
} Piece;

static PetscErrorCode KeepOutline(MoraCheckpoint c, Piece *piece)
{
  MoraStep *step = &piece->step;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointReals(c, "start", 1, &step->start));
  PetscCall(MoraCheckpointReals(c, "end", 1, &step->end));
  PetscCall(MoraCheckpointIntegers(c, "count", 1, &step->n));
  MoraRequire(step->n >= 1 && step->n <= MORA_MAX_NODES, "'%s' is damaged", c->path);
  PetscCall(MoraCheckpointReals(c, "nodes", step->n, step->node));
  PetscCall(MoraCheckpointIntegers(c, "space", 1, &piece->kind));
  PetscCall(MoraCheckpointFlag(c, "joined", &piece->joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepValues(MoraCheckpoint c, const Piece *piece)
{
  PetscFunctionBegin;
  for (PetscInt k = piece->joined; k < piece->step.n; k++)
    PetscCall(KeepVec(c, MoraWriteNumber((double)k).text, piece->space, piece->step.value[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveStep(MoraCheckpoint c, MoraRun run, MoraHistory history, PetscInt k)
{
  const MoraStep *before = k ? MoraHistoryStep(history, k - 1) : NULL;
  Piece piece = {.step = *MoraHistoryStep(history, k), .space = MoraHistoryStepSpace(history, k)};
  MoraSpace kept = NULL;

  PetscFunctionBegin;
  piece.joined = before && before->value[before->n - 1] == piece.step.value[0];
  piece.kind   = k && piece.space == MoraHistoryStepSpace(history, k - 1) ? SPACE_BEFORE
                 : piece.space == run->space                              ? SPACE_OF_RUN
                                                                          : SPACE_OWN;
  PetscCall(KeepOutline(c, &piece));
  if (piece.kind == SPACE_OWN) PetscCall(KeepSpace(c, c->comm, piece.space, &kept));
  PetscCall(MoraSpaceDestroy(&kept));
  PetscCall(KeepValues(c, &piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseValues(Piece *piece)
{
  PetscFunctionBegin;
  for (int j = 0; j < MORA_MAX_NODES; j++) PetscCall(VecDestroy(&piece->step.value[j]));
  PetscCall(MoraSpaceDestroy(&piece->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `piece` still holds the step before. */
static PetscErrorCode LoadStep(MoraCheckpoint c, MPI_Comm comm, MoraRun run, MoraHistory history,
                               Piece *piece)
{
  MoraStep      *step = &piece->step;
  const PetscInt last = step->n - 1;

  PetscFunctionBegin;
  PetscCall(KeepOutline(c, piece));
  if (piece->kind != SPACE_BEFORE) {
    PetscCall(ReleaseValues(piece));
    if (piece->kind == SPACE_OF_RUN) piece->space = MoraSpaceReference(run->space);
    else PetscCall(KeepSpace(c, comm, run->space, &piece->space));
    PetscCall(MoraHistorySetSpace(history, piece->space));
  }
  for (PetscInt j = 0; j < step->n; j++)
    if (!step->value[j]) PetscCall(DMCreateGlobalVector(piece->space->dm, &step->value[j]));
  if (piece->joined) PetscCall(VecCopy(step->value[last], step->value[0]));
  PetscCall(KeepValues(c, piece));
  MoraHistorySetTrial(history, step);
  PetscCall(MoraHistoryCommit(history, step->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepHistory(MoraCheckpoint c, MPI_Comm comm, MoraRun run, MoraHistory history)
{
  PetscInt count = MoraHistoryCount(history);
  Piece    piece = {0};

  PetscFunctionBegin;
  PetscErrorCode code = MoraCheckpointIntegers(c, "history", 1, &count);
  for (PetscInt k = 0; !code && k < count; k++) {
    MoraCheckpointEnter(c, "%" PetscInt_FMT, k);
    code = c->loading ? LoadStep(c, comm, run, history, &piece) : SaveStep(c, run, history, k);
    MoraCheckpointLeave(c);
  }
  PetscCall(ReleaseValues(&piece));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepRecords(MoraCheckpoint c, MPI_Comm comm, MoraRun run)
{
  MoraHistory pieces;

  PetscFunctionBegin;
  for (PetscInt k = 0; (pieces = MoraMemoriesGetPieces(run->memories, k)); k++) {
    MoraCheckpointEnter(c, "record %" PetscInt_FMT, k);
    PetscCall(KeepHistory(c, comm, run, pieces));
    MoraCheckpointLeave(c);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the error control chose for the run. On loading, the run is made anew with that. */
static PetscErrorCode KeepDiscretisation(MoraCheckpoint c, MPI_Comm comm, MoraRun *run)
{
  MoraSettings settings = (*run)->settings;
  MoraSpace    space;
  MoraRun      loaded = NULL;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointReals(c, "dt", 1, &settings.dt));
  PetscCall(MoraCheckpointIntegers(c, "steps", 1, &settings.steps));
  PetscCall(MoraCheckpointIntegers(c, "stages", 1, &settings.stages));
  PetscCall(KeepSpace(c, comm, (*run)->space, &space));
  const MoraSpaceShape shape = MoraSpaceGetShape(space);

  settings.degree     = shape.degree;
  settings.continuity = shape.continuity;
  PetscErrorCode code = PETSC_SUCCESS;
  if (c->loading) code = MoraRunCreate((*run)->model, &settings, MoraSpaceOrigin(space), &loaded);
  if (!code && loaded && MoraSpaceMoves(space))
    code = MoraRunSetKnotVelocity(loaded, space->axis->velocity);
  PetscCall(MoraSpaceDestroy(&space));
  PetscCall(MoraRunDestroy(code || !loaded ? &loaded : run));
  if (loaded) *run = loaded;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepClock(MoraCheckpoint c, MoraRun run)
{
  PetscReal next_dt;

  PetscFunctionBegin;
  PetscCall(TSGetTimeStep(run->ts, &next_dt));
  PetscCall(MoraCheckpointReals(c, "t", 1, &run->t));
  PetscCall(MoraCheckpointIntegers(c, "step", 1, &run->step));
  PetscCall(MoraCheckpointReals(c, "last_dt", 1, &run->last_dt));
  PetscCall(MoraCheckpointReals(c, "next_dt", 1, &next_dt));
  if (!c->loading) PetscFunctionReturn(PETSC_SUCCESS);
  run->reached = run->t;
  PetscCall(TSSetTime(run->ts, run->t));
  PetscCall(TSSetStepNumber(run->ts, run->step));
  PetscCall(TSSetTimeStep(run->ts, next_dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepScheme(MoraCheckpoint c, TS ts)
{
  PetscErrorCode (*keep)(TS, MoraCheckpoint) = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ts, "MoraKeep_C", &keep));
  if (keep) PetscCall(keep(ts, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKeepRun(MoraCheckpoint c, MPI_Comm comm, const char *name, MoraRun *run)
{
  PetscFunctionBegin;
  MoraCheckpointEnter(c, "%s", name);
  PetscCall(KeepDiscretisation(c, comm, run));
  PetscCall(KeepClock(c, *run));
  PetscCall(KeepVec(c, "u", (*run)->space, (*run)->u));
  PetscCall(KeepHistory(c, comm, *run, (*run)->history));
  PetscCall(KeepRecords(c, comm, *run));
  PetscCall(KeepScheme(c, (*run)->ts));
  if ((*run)->tracker) PetscCall(MoraTrackerKeep((*run)->tracker, c));
  MoraCheckpointLeave(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}
