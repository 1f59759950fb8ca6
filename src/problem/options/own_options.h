/* An options database that belongs to one object. While the object works, this database is PETSc's
   default one. So every option that Mora or an inner solver reads comes from it, and no code below
   needs to know of a prefix. */
#pragma once
#include "base/json.h"

/* Starts zeroed. As long as it has no database, the object uses the one that is the default. */
typedef struct {
  PetscOptions database;
  char        *prefix;
  json_t      *imported; /* by name without the dash: has its original been marked as used? */
  int          depth;    /* of nested calls of MoraOwnOptionsEnter */
} MoraOwnOptions;

/* Makes the database, empty, unless it exists. So does a prefix that is neither null nor empty. */
PetscErrorCode MoraOwnOptionsBegin(MoraOwnOptions *own);
PetscErrorCode MoraOwnOptionsSetPrefix(MoraOwnOptions *own, const char *prefix);
PetscErrorCode MoraOwnOptionsDestroy(MoraOwnOptions *own);
/* Copies each option of the default database that has the prefix, and drops the prefix. */
PetscErrorCode MoraOwnOptionsImport(MoraOwnOptions *own);

PetscErrorCode MoraOwnOptionsEnter(MoraOwnOptions *own);
/* Also marks the originals of the options that were read as used, for -options_left. */
PetscErrorCode MoraOwnOptionsLeave(MoraOwnOptions *own);

/* PetscCall between the two, which leaves on an error too. */
#define MoraCallWithOptions(own, call)                                                             \
  do {                                                                                             \
    PetscCall(MoraOwnOptionsEnter(own));                                                           \
    const PetscErrorCode code_of_call = (call);                                                    \
    PetscCall(MoraOwnOptionsLeave(own));                                                           \
    PetscCall(code_of_call);                                                                       \
  } while (0)
