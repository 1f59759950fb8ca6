/* For unit tests of input: takes a problem's text to its weak form, and keeps any refusal. */
#pragma once
#include "discrete.h"
#include "form/checks/wellposedness.h"

static inline int StartQuietly(void **state)
{
  return StartPetsc(state) || PetscPushErrorHandler(MoraQuietErrorHandler, NULL);
}

static inline PetscErrorCode Understand(const char *text)
{
  MoraProblem problem = NULL;
  MoraModel   model   = NULL;
  MoraForm    form    = NULL;

  PetscErrorCode code = MoraProblemCreateFromText("p.yaml", text, &problem);
  if (!code) code = MoraModelCreate(problem, &model);
  if (!code) code = MoraModelRequireWellPosed(model);
  if (!code) code = MoraFormCreate(model, MORA_GALERKIN, &form);
  OK(MoraFormDestroy(&form));
  OK(MoraModelDestroy(&model));
  OK(MoraProblemDestroy(&problem));
  return code;
}

#define assert_refusal(call, phrase)                                                               \
  do {                                                                                             \
    assert_int_equal(call, MORA_ERR_INPUT);                                                        \
    if (!strstr(MoraErrorMessage(), phrase))                                                       \
      fail_msg("'%s' is not in: %s", phrase, MoraErrorMessage());                                  \
  } while (0)
