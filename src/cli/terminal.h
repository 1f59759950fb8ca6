/* What the program prints while a command runs: the report, and a progress bar on standard error.
   The bar shows only at a terminal, and only once a run proves long, unless -progress is given. */
#pragma once
#include "cli/cli.h"

PetscErrorCode TerminalReadOptions(void);
/* A MoraReporter, whose context is the name of the problem file. */
void TerminalReport(MoraReportKind kind, const char *label, const char *text, void *path);
/* A MoraProgressMonitor, whose context points to the MoraCommandKind. */
void TerminalShowProgress(PetscReal share, PetscReal reached, PetscReal goal, void *kind);
void TerminalEraseBar(void);
