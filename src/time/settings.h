/* The numerical choices of a solver. What the user left open is 0, null, or for continuity -1. */
#pragma once
#include "mesh/request.h"
#include "time/scheme.h"

typedef struct {
  PetscInt          elements[3], degree, continuity, quadrature, steps;
  PetscReal         dt, end;
  PetscReal         grading;   /* the power by which fixed steps grow from the start, or 0 */
  bool              end_given; /* `end` is the user's, not that of `time` */
  PetscReal         tolerance, absolute; /* -tol and -atol */
  MoraFitKind       fit;
  const MoraScheme *scheme;
  char              mesh[PETSC_MAX_PATH_LEN];
  PetscInt          refinement; /* every element and step is cut into this many */
  bool              adaptive;   /* the TS chooses the steps, and dt is only the first */
  PetscInt          stages;     /* of a collocation scheme, unless its option says otherwise */
  PetscReal        *outputs;    /* the times at which the solution is wanted */
  PetscInt          noutputs;
  PetscReal         asked_dt; /* the user's step, if it had to be shortened */
  const PetscReal  *switches; /* the times at which the data jump, if known; borrowed */
  PetscInt          nswitches;
  PetscReal         streamline; /* the parameter of streamline upwinding, or 0 */
  const char       *prefix;     /* for PETSc's options */
} MoraSettings;

#define MORA_DEFAULT_TOLERANCE 1e-6

enum { MORA_MOST_STEPS = 2000000000 };

MoraSettings   MoraSettingsOpen(MoraModel model);
PetscErrorCode MoraSettingsFromOptions(MoraModel model, MoraSettings *settings);
/* Takes the end by the user's clock. All times in the settings count from the start. */
PetscErrorCode MoraSettingsSetEnd(MoraModel model, PetscReal end, MoraSettings *settings);
/* Fills in what is open with fixed defaults, and refuses choices that do not go together. */
PetscErrorCode MoraSettingsComplete(MoraModel model, MoraSettings *settings);

static inline bool MoraSettingsHaveTolerance(const MoraSettings *s)
{
  return s->tolerance > 0 || s->absolute > 0;
}

/* The part that decides the space. It borrows from the settings. */
static inline MoraMeshRequest MoraSettingsGetMesh(const MoraSettings *s)
{
  return (MoraMeshRequest){.elements   = {s->elements[0], s->elements[1], s->elements[2]},
                           .degree     = s->degree,
                           .continuity = s->continuity,
                           .refinement = s->refinement,
                           .mesh       = s->mesh,
                           .end        = s->end};
}
