/* Short waves in the data. Smooth splines on a mesh of about one element to a wave, or fewer, are
   all but orthogonal to it. So it leaves no trace in them, for any indicator to find. */
#pragma once
#include "mesh/survey.h"

/* A mesh of so many elements to a wave shows it, whatever its phase. */
#define MORA_ELEMENTS_TO_SEE_WAVE 2.5

/* After MoraSurveyModel: sets the wavelengths of the survey. Waves below this share of their
   formula do not count. */
PetscErrorCode MoraSurveyFindWaves(MoraSurvey *survey, MoraModel model, PetscReal negligible);
