/* The time schemes that Mora vouches for. */
#pragma once
#include "discrete/system.h"

typedef struct {
  const char   *name; /* of -ts_type */
  MoraFormStyle style;
  bool          adaptive; /* it has an error estimate, and can choose its steps */
  bool          remeshes; /* it keeps its merits when the mesh changes between steps */
  /* Optional: its order, if that is not 2. */
  PetscInt (*order)(TS ts);
  /* The constructor for TSRegister, or null for one of PETSc's types. */
  PetscErrorCode (*create)(TS ts);
  /* Connects a TS of this type to the system and sets its defaults. TSSetFromOptions follows. The
     TS already has its DM, solution and step size. Refuses an equation that it cannot solve. */
  PetscErrorCode (*attach)(TS ts, MoraSystem system);
  /* After a step that began at `start`, makes the history's trial step its continuous output. */
  PetscErrorCode (*finish)(TS ts, PetscReal start);
  /* Optional: after `finish`, writes a reason to stop, such as an instability of the scheme. */
  PetscErrorCode (*inspect)(TS ts, char reason[MORA_MESSAGE_SIZE]);
  /* Optional: after TSSetFromOptions, something that the user should be told; or null. */
  const char *(*warning)(TS ts);
} MoraScheme;

static inline PetscInt MoraSchemeOrder(const MoraScheme *scheme, TS ts)
{
  return scheme->order ? scheme->order(ts) : 2;
}

/* Refuses any other name with the reason. */
PetscErrorCode MoraSchemeFind(const char *name, const MoraScheme **scheme);

extern const MoraScheme MoraSchemeCN, MoraSchemeTheta, MoraSchemeBackwardEuler, MoraSchemeRothe,
    MoraSchemeLSQ, MoraSchemeRadau, MoraSchemeGauss;

/* For a TS of type radau or gauss, before its options are read. */
void MoraCollocationSetStages(TS ts, PetscInt stages);
