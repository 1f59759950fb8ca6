/* The kinks that shifts carry. If u has a kink at ξ, then u(p(x)) has one where p(x) = ξ, and gives
   the solution an *echo* of it there. */
#pragma once
#include "form/form.h"
#include "mesh/survey.h"

/* Adds their echoes to the kinks along an axis, up to `most` in all, the roughest first. */
PetscErrorCode MoraSurveyAddEchoes(MoraSurvey *survey, MoraForm form, int axis, PetscInt most);

/* Puts knots on the kinks at which splines of this degree feel them, and keeps the number of
   elements and their grading. At most half of the knots are so taken, by the roughest kinks. */
PetscErrorCode MoraMeshAlignWithKinks(const MoraAxisSurvey *data, PetscInt degree, MoraMesh *mesh);
