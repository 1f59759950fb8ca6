/* Answers the calls of form/nonlocal/lookup.h from a history, and watches for times that it cannot
 * give. */
#pragma once
#include "discrete/lag.h"
#include "discrete/point_history.h"
#include "form/form.h"

typedef struct MoraAnswers_ *MoraAnswers;

/* Describes lookup k of the form in lag[k], which it borrows. */
PetscErrorCode MoraAnswersCreate(MoraForm form, MoraLag lag[], MoraAnswers *answers);
PetscErrorCode MoraAnswersDestroy(MoraAnswers *answers);
/* The form's calls read this history from now on; or the present, if it is null. Collective. */
PetscErrorCode MoraAnswersPrepare(MoraAnswers answers, MoraHistory history);

/* Forgets what has been read; and says, with the place in the file, what has been wrong with it
   since: a time ahead of t by more than `slack`, or one that `initial` lacks. The text is empty if
   nothing was. Collective. */
void           MoraAnswersWatch(MoraAnswers answers);
PetscErrorCode MoraAnswersGetFault(MoraAnswers answers, MPI_Comm comm, PetscReal slack,
                                   char fault[MORA_MESSAGE_SIZE]);
