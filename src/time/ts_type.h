/* The one type of TS that Mora has. It accepts and rejects steps, counts, and interpolates. The
   equations of a step belong to a scheme, which it calls through the functions below. */
#pragma once
#include "discrete/system.h"
#include "time/irk/butcher_tableau.h"

#include <petscts.h>

typedef struct MoraScheme_ MoraScheme;

enum { MORA_MAX_IGNORED = 8 };

/* What a TS and its scheme share. */
typedef struct MoraStepper_ {
  const MoraScheme *scheme;
  MoraSystem        system;
  TS                ts;
  SNES              snes;
  MoraTableau       tableau; /* set up by the scheme; without stages if it has none */
  void             *data;    /* the scheme's own */
  /* The step being attempted. */
  PetscReal t, dt;
  bool      adaptive;
  Vec       u;       /* the TS's solution, at t */
  Vec       end;     /* the scheme's result, at t + dt; it may be u itself */
  PetscReal error;   /* the last estimate, over the tolerance */
  PetscInt  excused; /* for so many more steps, algebraic unknowns are left out of that estimate */
  bool dictated; /* an adaptive step has no error test, and is cut only if it cannot be solved */
  const MoraStep *guide; /* or null: it changes over the next attempt much as the solution will */
  /* Do the options ask for something that only SNESSolve does? */
  bool needs_snes;
  /* Options that the scheme cannot follow, without dash and prefix. PETSc is not shown them. */
  PetscInt    nignored;
  const char *ignored[MORA_MAX_IGNORED];
} * MoraStepper;

struct MoraScheme_ {
  const char   *name; /* of -ts_type */
  MoraFormStyle style;
  bool          adaptive; /* its error estimate is sharp enough to choose the steps by default */
  bool          remeshes; /* it keeps its merits when the mesh changes between steps */
  bool          cautious; /* already the first rejection of a step cuts it by the extra safety */
  /* Makes `data`, and sets the defaults of the SNES. Refuses an equation that it cannot solve.
     `stages` is the default number of them, or 0. `destroy` follows even after an error. */
  PetscErrorCode (*create)(MoraStepper stepper, PetscInt stages);
  PetscErrorCode (*destroy)(MoraStepper stepper);
  PetscErrorCode (*set_up)(MoraStepper stepper);
  PetscErrorCode (*view)(MoraStepper stepper, PetscViewer ascii);
  /* Solves the step and sets `end`. The SNES tells whether that worked. */
  PetscErrorCode (*attempt)(MoraStepper stepper);
  /* Completes `end`, and makes the history's trial step the dense output. It may change the size
     that is proposed for the next step. */
  PetscErrorCode (*accept)(MoraStepper stepper, PetscReal *next_dt);

  /* The rest are optional. */
  PetscErrorCode (*set_from_options)(MoraStepper stepper, MoraOptionItems PetscOptionsObject);
  /* Lends a vector that differs from `end` by the local error, which is O(dt^order); or null. */
  PetscErrorCode (*estimate)(MoraStepper stepper, Vec *other, PetscInt *order);
  /* After a step has been stored, writes a reason to stop, such as an instability. */
  PetscErrorCode (*inspect)(MoraStepper stepper, char reason[MORA_MESSAGE_SIZE]);
  /* After the set-up, something that the user should be told; or null. */
  const char *(*warning)(TS ts);
};

/* Makes the TS step the system by this scheme, and bear its name. The TS has its solution. */
PetscErrorCode MoraTSSetScheme(TS ts, const MoraScheme *scheme, MoraSystem system, PetscInt stages);
/* The TS must still be of that type. */
MoraStepper MoraTSGetStepper(TS ts);
/* Lets the TS choose its steps, to this tolerance in the maximum norm. */
PetscErrorCode MoraTSMakeAdaptive(TS ts, PetscReal tolerance);

/* From now on the error test has only the entries that are 1 in this vector, not those that are 0.
   The equations are still solved for all. */
PetscErrorCode MoraTSSetTested(TS ts, Vec tested);

/* A step that is one linear solve with the matrix A may bypass SNESSolve, which costs as much as a
   small step does, and work in place. It must not if anything would see the difference. */
PetscErrorCode MoraStepperMayBypassSNES(MoraStepper stepper, Mat A, bool *may);
/* Solves A x = b by the KSP of the SNES, and records that in the SNES as one iteration. */
PetscErrorCode MoraStepperSolveLinear(MoraStepper stepper, Vec b, Vec x, bool *solved);
