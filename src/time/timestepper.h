/* A TS for a system, as the settings and the options ask for it. */
#pragma once
#include "time/settings.h"

/* `u` is its solution vector. On an error, the caller destroys the TS. */
PetscErrorCode MoraTimestepperCreate(MoraSystem system, const MoraSettings *settings, Vec u,
                                     TS *ts);
