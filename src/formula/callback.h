/* A user's C function, with differences for the derivatives that the user does not give. */
#pragma once
#include "formula/expr.h"

#include <morafunctions.h>

PetscErrorCode MoraCallbackWrap(MoraArena *arena, PetscInt narguments, MoraCallback function,
                                MoraCallbackDerivative derivative, void *context,
                                const MoraExternal **external);
/* How often any such function has been evaluated. */
uint64_t MoraCallbackCount(void);
