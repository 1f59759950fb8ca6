/* The narrow features in the data of a problem, and what they ask of meshes and steps. A source
   that falls between the quadrature points, or a pulse between the stages, leaves no trace for an
   error estimate to find. */
#pragma once
#include "formula/search/features.h"
#include "problem/model.h"
#include "space/space.h"

/* A pulse as one axis, or time, sees it. */
typedef struct {
  PetscReal    centre, width;
  MoraInterval extent;
  MoraInterval during;   /* the times at which it is there */
  PetscReal    furthest; /* the largest upper end of its extent and of those listed before it */
} MoraAxisPulse;

typedef struct {
  MoraInterval   whole;
  PetscInt       npulses, njumps;
  MoraAxisPulse *pulse; /* by the lower ends of their extents */
  PetscReal     *jump;  /* ascending: the last number before each jump of the equations' data */
  PetscInt      *continuity; /* of the solution at each jump, or null; see kinks.h */
  PetscReal      sharpness;  /* the length over that on which the data change most abruptly */
  PetscReal      wavelength,
      first_wavelength; /* the shortest, or 0: see waves.h; the same with `initial` */
} MoraAxisSurvey;

/* Starts zeroed. */
typedef struct {
  MoraArena       arena;
  MoraAxisSurvey  along[4]; /* by MORA_X to MORA_T */
  PetscReal       start;    /* from which its times count */
  MoraCoordinates coordinates;
} MoraSurvey;

/* An element or a step of so many widths of a pulse has several of its points on it. */
#define MORA_SEEING 4.0
/* An element of so many widths may have no quadrature point on it, even at a high degree. */
#define MORA_BLIND 32.0

/* The longest element or step that sees a pulse. */
static inline PetscReal MoraPulseSeeingLength(const MoraAxisPulse *pulse)
{
  return MORA_SEEING * pulse->width;
}

/* Surveys the equations, the conditions, the initial values and the history up to time `end`. */
PetscErrorCode MoraSurveyModel(MoraSurvey *survey, MoraModel model, PetscReal end);
/* Surveys only these formulas, which may hold the solution, inside the domain. */
PetscErrorCode MoraSurveyFormulas(MoraSurvey *survey, MoraModel model, PetscReal end, PetscInt n,
                                  const MoraExpr formulas[]);
PetscErrorCode MoraSurveyDestroy(MoraSurvey *survey);

/* Repeats the pulses in time after each of n delays. */
PetscErrorCode MoraSurveyRepeatPulses(MoraSurvey *survey, PetscInt n, const PetscReal delays[]);
/* The longest step from t, up to `dt`, that passes over no pulse. */
PetscReal MoraSurveyLimitStep(const MoraSurvey *survey, PetscReal t, PetscReal dt);
/* About how many steps the pulses call for, and how many elements of an axis. */
PetscReal MoraSurveyCountSteps(const MoraSurvey *survey);
PetscInt  MoraSurveyCountElements(const MoraSurvey *survey, int axis);

/* Is there a pulse, at some of these times, in an element of `blind` times its width; or, if dt is
   not 0, that steps of that size may pass over? If so, `text` names the narrowest. */
bool MoraSurveyFindUnseen(const MoraSurvey *survey, MoraSpace space, PetscReal blind, PetscReal dt,
                          MoraInterval times, char text[MORA_MESSAGE_SIZE]);
