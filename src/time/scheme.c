/* The table of time schemes. */
#include "time/scheme.h"
#include "base/text.h"

static const MoraScheme *const schemes[] = {
    &MoraSchemeCN,  &MoraSchemeTheta, &MoraSchemeBackwardEuler, &MoraSchemeRothe,
    &MoraSchemeLSQ, &MoraSchemeRadau, &MoraSchemeGauss,         &MoraSchemeL1,
};

PetscErrorCode MoraSchemeFind(const char *name, const MoraScheme **scheme)
{
  MoraGuess guess      = {.word = name};
  char      names[256] = "";

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(schemes); k++) {
    *scheme = schemes[k];
    if (!strcmp(name, schemes[k]->name)) PetscFunctionReturn(PETSC_SUCCESS);
    MoraGuessOffer(&guess, schemes[k]->name);
    MoraAppend(names, sizeof(names), "%s%s", k ? ", " : "", schemes[k]->name);
  }
  MoraRefuse("-ts_type %s is not supported: PETSc's other types give wrong answers or lose their "
             "order with a mass matrix, boundary rows or a delay. Use one of %s%s",
             name, names, MoraGuessPhrase(&guess, ""));
}
