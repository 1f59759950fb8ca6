/* What the tolerance allows each unknown, and how much of that its error has used.

   At time t an unknown may be wrong by TOL (S(t) + min(1, P)), where S(t) is its largest modulus at
   t, and P that of the whole run. An absolute tolerance replaces TOL min(1, P).

   The rate u_t that Mora adds for u_tt may be *relaxed*. After a load is released, the modes of a
   string fall like n^-3 and have the frequency n, so u_t has half the digits of u; those of a beam
   fall like n^-4 and have the frequency n², which leaves a third. A relaxed rate gets that root of
   TOL, and the local indicators ignore it: a new mesh changes u by a little, and so u_t by that
   over h or h², which would call for a finer mesh without end. A beam is relaxed from the start.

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
  bool         relaxed;            /* the rates are */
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
/* Is there a rate that was not relaxed before? The scales are then to be set anew. */
bool MoraToleranceRelaxRates(MoraTolerance *tolerance);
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
