/* PETSc's options database as a whole, and the options in it that settle the same thing. */
#pragma once
#include "base/base.h"

/* Calls `visit` with the name of each option, dash included, and its value, which may be empty.
   Unlike a look-up, this marks none as used. The visitor may change the database. */
typedef PetscErrorCode (*MoraOptionVisitor)(const char *option, const char *value, void *context);
PetscErrorCode MoraOptionsVisit(MoraOptionVisitor visit, void *context);

/* Is an option of one of these names given? They have neither the dash nor the prefix, which may be
   null. The list ends with null. */
PetscErrorCode MoraOptionsHaveAny(const char *prefix, const char *const names[], bool *found);

/* Is one of these words, which end with null, part of the name of any option? */
PetscErrorCode MoraOptionsMention(const char *const words[], bool *found);

/* Each of these fixes the time step, so one that is typed replaces the problem file's others.
   PETSc 3.25 renamed -ts_dt to -ts_time_step; Mora takes both names on every version. */
enum { MORA_NUM_STEP_OPTIONS = 3 };
extern const char *const MoraStepOptions[MORA_NUM_STEP_OPTIONS];
/* The name has no dash. */
bool MoraIsStepOption(const char *name);
