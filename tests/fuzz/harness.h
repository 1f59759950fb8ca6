/* What the fuzzers share: any input is accepted or refused, and nothing else happens. */
#pragma once
#include "form/form.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Ends the run, as a finding, on any error but a refusal. */
void Expect(PetscErrorCode code);
/* Takes a problem's text through to its weak form. */
PetscErrorCode ReadProblem(const char *text);
