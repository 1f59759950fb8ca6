/* A TS for a system. */
#include "time/timestepper.h"
#include "base/text.h"

/* An option that is taken out of the database for a while. */
typedef struct {
  char      option[128], *value;
  PetscBool given;
} Hidden;

static PetscErrorCode Hide(const char *prefix, const char *name, Hidden *hidden)
{
  const char *value = NULL;

  PetscFunctionBegin;
  MoraAppend(hidden->option, sizeof(hidden->option), "-%s%s", prefix ? prefix : "", name);
  PetscCall(PetscOptionsFindPair(NULL, NULL, hidden->option, &value, &hidden->given));
  PetscCall(PetscStrallocpy(value, &hidden->value));
  if (hidden->given) PetscCall(PetscOptionsClearValue(NULL, hidden->option));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A look-up marks an option as used. */
static PetscErrorCode Restore(Hidden *hidden, bool used)
{
  PetscFunctionBegin;
  if (hidden->given) PetscCall(PetscOptionsSetValue(NULL, hidden->option, hidden->value));
  if (used) PetscCall(PetscOptionsHasName(NULL, NULL, hidden->option, &hidden->given));
  PetscCall(PetscFree(hidden->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mora has read the times, which may be formulas. PETSc must not see them: it cannot read a
   formula, and each version knows the step by one name and ignores or deprecates the other. */
static PetscErrorCode ReadOtherOptions(TS ts, const char *prefix)
{
  static const char *const times[] = {"ts_dt", "ts_time_step", "ts_max_time"};
  MoraStepper              stepper = MoraTSGetStepper(ts);
  Hidden                   hidden[MORA_LENGTH(times) + MORA_MAX_IGNORED] = {0};
  PetscInt                 n                                             = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(times); k++) PetscCall(Hide(prefix, times[k], &hidden[n++]));
  for (PetscInt k = 0; k < stepper->nignored; k++)
    PetscCall(Hide(prefix, stepper->ignored[k], &hidden[n++]));
  const PetscErrorCode code = TSSetFromOptions(ts);
  /* Those of the run that estimates the error, which has a prefix, go unused. */
  while (n) PetscCall(Restore(&hidden[--n], !prefix));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc takes these, and a view would show them, but a run does not go through TSSolve. */
static PetscErrorCode RefuseOtherTimes(TS ts, const MoraSettings *settings)
{
  PetscReal start, end;

  PetscFunctionBegin;
  PetscCall(TSGetTime(ts, &start));
  PetscCall(TSGetMaxTime(ts, &end));
  MoraRequire(start == 0,
              "-ts_init_time is not supported: give the start in the file, as in 'time: [1, 10]'");
  MoraRequire(end == settings->end,
              "of PETSc's options, only -ts_max_time sets the end time; use that, and -at_t for "
              "the times of output");
#if PETSC_VERSION_GE(3, 24, 0)
  PetscInt steps;

  PetscCall(TSGetRunSteps(ts, &steps));
  MoraRequire(steps == PETSC_INT_MAX, "-ts_run_steps is not supported; use -ts_max_steps");
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTimestepperCreate(MoraSystem system, const MoraSettings *settings, Vec u, TS *ts)
{
  PetscFunctionBegin;
  PetscCall(TSCreate(system->layout.comm, ts));
  PetscCall(TSSetOptionsPrefix(*ts, settings->prefix));
  PetscCall(TSSetDM(*ts, system->layout.dm));
  PetscCall(TSSetSolution(*ts, u));
  PetscCall(TSSetTimeStep(*ts, settings->dt / settings->refinement));
  PetscCall(TSSetMaxTime(*ts, settings->end));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_STEPOVER));
  if (settings->adaptive) PetscCall(MoraTSMakeAdaptive(*ts, MORA_DEFAULT_TOLERANCE));
  PetscCall(MoraTSSetScheme(*ts, settings->scheme, system, settings->stages));
  PetscCall(ReadOtherOptions(*ts, settings->prefix));
  PetscCall(TSSetErrorIfStepFails(*ts, PETSC_FALSE));
  PetscCall(RefuseOtherTimes(*ts, settings));
  PetscCall(TSSetUp(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
