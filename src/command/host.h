/* What a command tells a program that owns the whole process, as `mora` does, and so may be ended
   by a signal or by lack of memory at any moment. */
#pragma once
#include "base/base.h"

#include <moracommand.h>

/* How strongly a signal must be held back. */
typedef enum {
  MORA_HOLD_NONE,
  MORA_HOLD_LOOSELY, /* while a checkpoint is saved; a second Ctrl-C may still end the process */
  MORA_HOLD_FIRMLY   /* during a few renames that belong together */
} MoraHold;

typedef struct {
  /* Called once the problem's options are in the database and the summary has listed them. */
  PetscErrorCode (*read_options)(void);
  /* What the user should be told if the process ends now. */
  void (*set_last_words)(const char *text);
  /* From now on, the command needs these seconds after a signal to stop by itself. */
  void (*set_grace)(double seconds);
  void (*hold)(MoraHold hold);
  /* For errors within a team of ranks. Its context points to a communicator of that team. */
  PetscErrorCode (*on_error)(MPI_Comm comm, int line, const char *function, const char *file,
                             PetscErrorCode code, PetscErrorType type, const char *message,
                             void *context);
} MoraHost;

/* Before any other setting. The command then works on PETSc's own options database and under the
   host's error handler, and keeps no tables in memory. */
PetscErrorCode MoraCommandSetHost(MoraCommand command, const MoraHost *host);

/* Gives up the result folder of the running command. Safe in a signal handler. */
void MoraClaimAbandon(void);
/* "SIGINT" and the like. Safe in a signal handler. */
const char *MoraSignalName(int number);
