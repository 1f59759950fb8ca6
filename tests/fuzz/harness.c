#include "harness.h"
#include "form/checks/wellposedness.h"

/* What MPI allocates at its start is kept to the end. */
#include <sanitizer/lsan_interface.h>

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
  (void)argc, (void)argv;
  __lsan_disable();
  if (PetscOptionsSetValue(NULL, "-no_signal_handler", NULL) || PetscInitializeNoArguments() ||
      PetscPushErrorHandler(MoraQuietErrorHandler, NULL))
    abort();
  __lsan_enable();
  return 0;
}

void Expect(PetscErrorCode code)
{
  if (!code || code == MORA_ERR_INPUT) return;
  (void)fprintf(stderr, "error %d: %s\n", (int)code, MoraErrorMessage());
  abort();
}

PetscErrorCode ReadProblem(const char *text)
{
  MoraProblem problem = NULL;
  MoraModel   model   = NULL;
  MoraForm    form    = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraProblemCreateFromText("fuzz", text, &problem);
  if (!code) code = MoraModelCreate(problem, &model);
  if (!code) code = MoraModelRequireWellPosed(model);
  if (!code) code = MoraFormCreate(model, MORA_GALERKIN, &form);
  PetscCall(MoraFormDestroy(&form));
  PetscCall(MoraModelDestroy(&model));
  PetscCall(MoraProblemDestroy(&problem));
  PetscFunctionReturn(code);
}
