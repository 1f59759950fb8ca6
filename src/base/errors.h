/* The message that MoraQuietErrorHandler keeps. */
#pragma once
#include "base/base.h"

/* Gives every rank the message of one. Collective. */
PetscErrorCode MoraErrorBroadcast(MPI_Comm comm, PetscMPIInt root);
