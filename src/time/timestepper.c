/* A TS for a system. */
#include "time/timestepper.h"
#include "problem/options.h"

/* Mora has read these, which may be formulas. PETSc must not see them: it cannot read a formula,
   and each version knows the step by one name and ignores or deprecates the other. */
static PetscErrorCode ReadOtherOptions(TS ts, const char *prefix)
{
  static const char *const names[] = {"ts_dt", "ts_time_step", "ts_max_time"};
  char                     options[MORA_LENGTH(names)][64] = {""};
  char                    *values[MORA_LENGTH(names)]      = {NULL};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(names); k++) {
    const char *text;

    MoraAppend(options[k], sizeof(options[k]), "-%s%s", prefix ? prefix : "", names[k]);
    PetscCall(MoraOptionText(options[k], &text));
    PetscCall(PetscStrallocpy(text, &values[k]));
    if (text) PetscCall(PetscOptionsClearValue(NULL, options[k]));
  }
  const PetscErrorCode code = TSSetFromOptions(ts);
  for (PetscInt k = 0; k < MORA_LENGTH(names); k++) {
    PetscBool used;

    if (values[k]) PetscCall(PetscOptionsSetValue(NULL, options[k], values[k]));
    /* The run that estimates the error follows the main run's steps, so its own go unused. */
    if (!prefix) PetscCall(PetscOptionsHasName(NULL, NULL, options[k], &used));
    PetscCall(PetscFree(values[k]));
  }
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
              "-ts_init_time is not supported: a problem starts at t = 0; shift t in its formulas");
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
