/* Knots of reduced continuity where the data make the solution kink. Smooth splines could follow it
   only by refinement, at a low order. */
#pragma once
#include "mesh/request.h"
#include "mesh/survey.h"

/* After MoraSurveyModel: adds the kinks of the equations' data to their jumps in space, and finds
   how many derivatives of the solution are continuous at each. */
PetscErrorCode MoraSurveyFindContinuity(MoraSurvey *survey, MoraModel model);

/* Puts knots on the jumps, and gives them their continuity. Two elements or more then lie between
   any two, since the roughness is measured at ordinary knots alone. */
PetscErrorCode MoraMeshFitJumps(const MoraAxisSurvey *data, bool periodic, MoraMesh *mesh);
/* For a mesh whose size is given: moves a knot onto each point source, and gives it the continuity
   of the solution. If a shift reads `outside`, it does so at all kinks, and at their echoes. */
PetscErrorCode MoraMeshFitKinks(MoraModel model, int axis, const MoraMeshRequest *request,
                                MoraMesh *mesh);
/* Replaces a space by one with such meshes, if the survey has a continuity. Collective. */
PetscErrorCode MoraSpaceFitJumps(MPI_Comm comm, const MoraSurvey *survey, MoraMeshNotes *notes,
                                 MoraSpace *space);
