/* The program: its arguments, and what it prints. */
#pragma once
#include "base/text.h"

#include <moracommand.h>

enum { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_BAD_INPUT = 2 };

/* The words of the command line, sorted before PETSc starts. */
typedef struct {
  const char *command, *path, *stray;
  bool        help, version;
  int         nassignments, npetsc, nverbatim;
  char      **assignment; /* NAME=VALUE */
  char      **petsc;      /* for PetscInitialize */
  char      **verbatim;   /* option, value, option, ...: values that PETSc could take for options */
} Arguments;

bool SortArguments(int argc, char **argv, Arguments *arguments);
void FreeArguments(Arguments *arguments);
