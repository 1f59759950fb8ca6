/* Teams of ranks that draw numbered tickets, with no rank set aside to deal them.

   The counter is a small file under a lock. One-sided MPI would not do: where the network has no
   atomic operations, it waits until the rank that holds the counter enters MPI, and some builds
   cannot make a window across nodes at all. */
#pragma once
#include "base/base.h"

typedef struct {
  MPI_Comm    all, team, meeting; /* `meeting` is the team again, kept for errors */
  PetscMPIInt rank, size;         /* in `all`; the ranks of a team */
  PetscMPIInt n, index;           /* how many teams; which is this rank's */
  bool        leads;              /* this rank is the first of its team */
  bool        in_turn;            /* there is no counter, so the teams take tickets in turn */
  int         counter;            /* its descriptor, or -1 */
  PetscInt    drawn;
  char        path[PETSC_MAX_PATH_LEN];
} MoraTeams;

/* `size` must divide the number of ranks. Collective. */
PetscErrorCode MoraTeamsCreate(MPI_Comm comm, PetscMPIInt size, MoraTeams *teams);
/* Harmless on zeroed teams. */
PetscErrorCode MoraTeamsDestroy(MoraTeams *teams);

/* Starts the tickets at 0, counting in the file `path` if its lock holds for all teams.
   Collective. */
PetscErrorCode MoraTeamsOpenCounter(MoraTeams *teams, const char *path);
/* The next ticket, or -1 if the team's first rank is to stop or has a `fault`, an errno that it may
   also get here. Collective on the team. */
PetscErrorCode MoraTeamsDraw(MoraTeams *teams, bool stop, int *fault, PetscInt *ticket);

/* Do all ranks of `comm` come here within these seconds? Waits without keeping a core busy. */
bool MoraAllArrive(MPI_Comm comm, double seconds);
