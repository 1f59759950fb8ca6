/* Saves a solver to a checkpoint, and loads it. */
#include "solve/checkpoint.h"
#include "adapt/rough_waves.h"
#include "base/handle.h"

static PetscErrorCode KeepControlState(MoraCheckpoint c, MoraControlState *s)
{
  const struct {
    const char *name;
    PetscReal  *real;
    PetscInt   *integer;
    bool       *flag;
  } fields[] = {{"space_tolerance", .real = &s->space_tolerance},
                {"time_tolerance", .real = &s->time_tolerance},
                {"previous", .real = &s->previous},
                {"last_horizon", .real = &s->last_horizon},
                {"estimate", .real = &s->estimate},
                {"size", .real = &s->size},
                {"roughest", .real = &s->roughest},
                {"horizon", .real = &s->horizon},
                {"horizon_size", .real = &s->horizon_size},
                {"slope", .real = &s->slope},
                {"milestone", .real = &s->milestone},
                {"steps", .integer = &s->steps},
                {"attempts", .integer = &s->attempts},
                {"remeshes", .integer = &s->remeshes},
                {"last_remesh", .integer = &s->last_remesh},
                {"milestone_remeshes", .integer = &s->milestone_remeshes},
                {"crawling", .integer = &s->crawling},
                {"again", .flag = &s->again},
                {"rough", .flag = &s->rough},
                {"unaccompanied", .flag = &s->unaccompanied},
                {"cramped", .flag = &s->cramped}};

  PetscFunctionBegin;
  PetscCall(MoraCheckpointIntegers(c, "elements", 3, s->elements));
  for (PetscInt k = 0; k < MORA_LENGTH(fields); k++)
    PetscCall(fields[k].real      ? MoraCheckpointReals(c, fields[k].name, 1, fields[k].real)
              : fields[k].integer ? MoraCheckpointIntegers(c, fields[k].name, 1, fields[k].integer)
                                  : MoraCheckpointFlag(c, fields[k].name, fields[k].flag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In format 1 the knots are at rest. */
static PetscErrorCode KeepMotion(MoraCheckpoint c, MoraControlState *s)
{
  PetscFunctionBegin;
  if (c->loading && !MoraCheckpointHas(c, "following")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraCheckpointFlag(c, "following", &s->following));
  PetscCall(MoraCheckpointReals(c, "resting_pace", 1, &s->resting_pace));
  PetscCall(MoraCheckpointIntegers(c, "slow_steps", 1, &s->slow_steps));
  PetscCall(MoraCheckpointIntegers(c, "resting_until", 1, &s->resting_until));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Format 1 knew of no singularities, so all of its estimate is from elsewhere. */
static PetscErrorCode KeepSingularity(MoraCheckpoint c, MoraControlState *s)
{
  PetscFunctionBegin;
  if (c->loading && !MoraCheckpointHas(c, "singular")) {
    s->elsewhere = s->estimate;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraCheckpointReals(c, "singular", 1, &s->singular));
  PetscCall(MoraCheckpointReals(c, "place", 3, s->place));
  PetscCall(MoraCheckpointReals(c, "elsewhere", 1, &s->elsewhere));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepAccount(MoraCheckpoint c, MoraAccount *a)
{
  const struct {
    const char *name;
    PetscReal  *value;
  } fields[] = {{"ceiling", &a->ceiling}, {"size", &a->size},       {"reached", &a->reached},
                {"growth", &a->growth},   {"peak", &a->peak},       {"finer_peak", &a->finer_peak},
                {"error", &a->error},     {"allowed", &a->allowed}, {"advance", &a->advance}};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(fields); k++)
    PetscCall(MoraCheckpointReals(c, fields[k].name, 1, fields[k].value));
  PetscCall(MoraCheckpointFlag(c, "confirmed", &a->confirmed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Format 1 has one estimate for all unknowns, and allowed it TOL (1 + max |u|). The time that it
   covers stays judged so; from here on each unknown is held to its own size. */
static PetscErrorCode MigrateAccounts(MoraControl control)
{
  MoraControlState *s       = &control->state;
  MoraTolerance    *tol     = &control->unknowns;
  const PetscReal   allowed = control->tolerance * (1 + s->size);
  const PetscReal   peak    = tol->nunknowns == 1 ? s->size : 0;

  PetscFunctionBegin;
  s->at_steps = s->estimate;
  s->steered  = s->estimate / allowed;
  s->previous /= allowed;
  s->roughest /= 1 + s->size;
  for (MoraAccount *a = tol->account; a < tol->account + tol->nunknowns; a++)
    *a = (MoraAccount){.ceiling    = 1,
                       .reached    = peak,
                       .peak       = peak,
                       .finer_peak = peak,
                       .error      = s->estimate,
                       .allowed    = allowed};
  PetscCall(MoraToleranceInspect(tol, (*control->run)->u, 0));
  MoraToleranceAccept(tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepSteering(MoraCheckpoint c, MoraControlState *s)
{
  PetscFunctionBegin;
  PetscCall(MoraCheckpointReals(c, "steered", 1, &s->steered));
  PetscCall(MoraCheckpointReals(c, "at_steps", 1, &s->at_steps));
  PetscCall(MoraCheckpointReals(c, "standing", 1, &s->standing));
  PetscCall(MoraCheckpointReals(c, "space_cut", 1, &s->space_cut));
  PetscCall(MoraCheckpointReals(c, "time_cut", 1, &s->time_cut));
  PetscCall(MoraCheckpointReals(c, "noise", 1, &s->noise));
  PetscCall(MoraCheckpointReals(c, "held_dt", 1, &s->held_dt));
  PetscCall(MoraCheckpointIntegers(c, "held_since", 1, &s->held_since));
  PetscCall(MoraCheckpointIntegers(c, "failed_leaps", 1, &s->failed_leaps));
  PetscCall(MoraCheckpointIntegers(c, "votes", 1, &s->votes));
  PetscCall(MoraCheckpointFlag(c, "leaping", &s->leaping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepAccounts(MoraCheckpoint c, MoraControl control)
{
  MoraTolerance *tol = &control->unknowns;

  PetscFunctionBegin;
  if (c->loading && !MoraCheckpointHas(c, "steered")) PetscFunctionReturn(MigrateAccounts(control));
  PetscCall(KeepSteering(c, &control->state));
  bool relaxed = tol->relaxed;

  if (!c->loading || MoraCheckpointHas(c, "relaxed"))
    PetscCall(MoraCheckpointFlag(c, "relaxed", &relaxed));
  if (relaxed) (void)MoraToleranceRelaxRates(tol);
  bool uniform = MoraRoughWaveIsUniform(control);

  if (c->loading ? MoraCheckpointHas(c, "uniform") : uniform)
    PetscCall(MoraCheckpointFlag(c, "uniform", &uniform));
  if (uniform) MoraRoughWaveUseUniform(control);
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    MoraCheckpointEnter(c, "%" PetscInt_FMT, k);
    PetscCall(KeepAccount(c, &tol->account[k]));
    MoraCheckpointLeave(c);
  }
  if (c->loading) PetscCall(MoraToleranceRescale(tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Comes after the solver's run, from which a companion is made for the loaded one to replace. */
static PetscErrorCode KeepControl(MoraCheckpoint c, MoraControl control)
{
  MoraCompanion *companion = &control->companion;

  PetscFunctionBegin;
  MoraCheckpointEnter(c, "control");
  PetscCall(KeepControlState(c, &control->state));
  PetscCall(KeepMotion(c, &control->state));
  PetscCall(KeepSingularity(c, &control->state));
  PetscCall(KeepAccounts(c, control));
  PetscCall(MoraCheckpointIntegers(c, "degree", 1, &control->settings.degree));
  PetscCall(MoraCheckpointIntegers(c, "stages", 1, &control->settings.stages));
  MoraCheckpointLeave(c);
  if (c->loading) {
    PetscCall(MoraCompanionDestroy(companion));
    PetscCall(MoraControlAccompany(control));
  }
  if (control->state.unaccompanied) companion->run->status = MORA_FAILED;
  else PetscCall(MoraKeepRun(c, control->comm, "companion", &companion->run));
  if (c->loading) PetscCall(MoraCompanionReconnect(companion, control->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepAll(MoraCheckpoint c, MoraSolver solver)
{
  PetscFunctionBegin;
  PetscCall(MoraKeepIdentity(c, solver));
  PetscCall(MoraKeepRun(c, solver->comm, "run", &solver->run));
  if (c->loading) PetscCall(MoraKeepRequireMesh(c, solver));
  if (solver->control->estimating) PetscCall(KeepControl(c, solver->control));
  for (PetscInt k = 0; k < solver->nkeepers; k++) {
    MoraCheckpointEnter(c, "observers");
    PetscCall(solver->keeper[k].call(solver, c, solver->keeper[k].context));
    MoraCheckpointLeave(c);
  }
  PetscCall(MoraCheckpointCommit(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(MoraSolver solver, const char *path, bool loading)
{
  static PetscLogEvent event;
  MoraCheckpoint       checkpoint = NULL;

  PetscFunctionBegin;
  MoraRequire(!solver->model->steady, "a steady problem has no checkpoints");
  PetscCall(MoraEventBegin("MoraCheckpoint", &event));
  PetscErrorCode code = MoraCheckpointOpen(solver->comm, path, loading, &checkpoint);
  if (!code) code = KeepAll(checkpoint, solver);
  PetscCall(MoraCheckpointDestroy(&checkpoint));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSave(MoraSolver solver, const char *path)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(path);
  PetscCheck(solver->run && solver->run->step >= 0 && solver->run->status == MORA_RUNNING,
             solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Only a solver that has started and not stopped can be saved");
  MoraCallWithOptions(&solver->options, Keep(solver, path, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverLoad(MoraSolver solver, const char *path)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(path);
  PetscCall(MoraSolverSetUp(solver));
  MoraCallWithOptions(&solver->options, Keep(solver, path, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverAddKeeper(MoraSolver solver, MoraKeeper keeper, void *context)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(keeper);
  PetscCall(MoraArenaGrow(&solver->arena, solver->nkeepers, &solver->keeper));
  solver->keeper[solver->nkeepers].call      = keeper;
  solver->keeper[solver->nkeepers++].context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}
