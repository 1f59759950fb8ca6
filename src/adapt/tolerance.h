/* What the tolerance allows each unknown, and how much of that its error has used.

   At time t an unknown may be wrong by TOL (S(t) + min(1, P)), where S(t) is its largest modulus at
   t, and P that of the whole run. An absolute tolerance replaces TOL min(1, P).

   The rate u_t of a beam gets the cube root of TOL. Its n-th mode has the frequency n², so where
   the modes of u fall like n^-4, as after a load is released, u_t has a third of the digits. The
   local indicators ignore it: a new mesh changes u by a little, and so u_t by that over h², which
   would call for a finer mesh without end.

   P is not known until the end. The verdict uses P so far, which is safe. The local indicators use
   a forecast, so that an unknown which grows from nothing is not resolved against its first values.
 */
#pragma once
#include "adapt/distance.h"
#include "problem/model.h"

#include <petscts.h>

/* The figures of one unknown. A checkpoint holds all of them. */
typedef struct {
  PetscReal ceiling;   /* min(1, P) is not expected above this */
  bool      confirmed; /* it is known to be more than the errors of its computation */
  /* Of this attempt, from the coefficients: */
  PetscReal size, reached; /* of the state that was inspected last; the largest before that */
  PetscReal growth;        /* of the logarithm of `reached`, per time */
  /* Of this attempt, from the comparisons with the companion: */
  PetscReal peak, finer_peak; /* P so far, and the companion's */
  PetscReal error, allowed;   /* the largest error; over `allowed`, the largest share ever used */
  PetscReal advance; /* the largest error that was allowed because P was expected to grow */
} MoraAccount;

typedef struct {
  MoraModel    model;
  PetscReal    relative, absolute; /* the second is 0 if it was not given */
  PetscReal    end;                /* of the time */
  PetscInt     nunknowns, parts;   /* a complex unknown has two components */
  MoraAccount *account;
  PetscReal   *scale; /* by component: what its local tolerances are relative to */
  /* Private: */
  MoraAccount *marked;
  PetscReal   *cancelled; /* by unknown: the size of its data that cancel; NaN until it is needed */
  PetscReal   *lenience;  /* by unknown: the factor of its tolerance */
  PetscReal   *work;      /* by component */
} MoraTolerance;

PetscErrorCode MoraToleranceCreate(MoraModel model, PetscReal relative, PetscReal absolute,
                                   PetscReal end, MoraTolerance *tolerance);
PetscErrorCode MoraToleranceDestroy(MoraTolerance *tolerance);
/* Clears the figures for another attempt, which expects the sizes that this one found. */
void MoraToleranceRestart(MoraTolerance *tolerance);

/* Sets the scales for the state u, which a step of size dt has reached; dt is 0 without a step.
   Collective. */
PetscErrorCode MoraToleranceInspect(MoraTolerance *tolerance, Vec u, PetscReal dt);
/* That state is kept. */
void MoraToleranceAccept(MoraTolerance *tolerance);
/* Sets the scales anew, after the accounts have changed. */
PetscErrorCode MoraToleranceRescale(MoraTolerance *tolerance);
/* out = u over its scales. */
PetscErrorCode MoraToleranceNormalise(MoraTolerance *tolerance, Vec u, Vec out);
/* Gives a TS the absolute tolerances share * scale + slack, entry by entry. */
PetscErrorCode MoraToleranceImpose(MoraTolerance *tolerance, PetscReal share, PetscReal slack,
                                   TS ts);

/* Enters a comparison with the companion, by unknown. `excess` is its largest error over what is
   allowed by the forecast of P, by which the run was steered. */
PetscErrorCode MoraToleranceRecord(MoraTolerance *tolerance, const MoraDifference difference[],
                                   PetscReal *excess);
/* Remembers the accounts; and forgets what was entered since. */
void           MoraToleranceMark(MoraTolerance *tolerance);
PetscErrorCode MoraToleranceUndo(MoraTolerance *tolerance);
/* Is the unknown zero but for rounding errors, or for the errors of the others? */
bool MoraToleranceIsVoid(const MoraTolerance *tolerance, PetscInt unknown);
/* The largest error so far over the allowed one, and the unknown that has it; that may be null. */
PetscReal MoraToleranceExcess(const MoraTolerance *tolerance, PetscInt *unknown);
