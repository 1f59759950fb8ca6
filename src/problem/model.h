/* A problem with its formulas read and its parameters put in: real expressions in real components.
   In a complex problem, unknown k is the components 2k and 2k + 1. The equations are of the first
   order in time, and t counts from the start. */
#pragma once
#include "problem/file/sides.h"

typedef struct {
  const char *name;
  MoraExpr    value;
  MoraSnippet source;
} MoraQuantity;

/* An entry of `initial` for a derivative in time, as u_t is. */
typedef struct {
  PetscInt         unknown;
  int              order;
  MoraValue        value;
  const MoraEntry *entry;
} MoraInitialRate;

/* A delay that is spread out: a field at this time stands for Σ weight[i] u(t - lag[i]). The
   weights are positive and add up to 1. */
typedef struct {
  MoraExpr   time;
  PetscInt   n;
  PetscReal *lag, *weight;
} MoraSpread;

typedef struct MoraModel_ {
  MoraProblem   problem;
  int           revision; /* of the problem when it was read */
  MoraEntries   let;      /* the model's own copy */
  MoraScope     scope;    /* holds the pool, the dimension and the domain */
  bool          periodic[3];
  bool          inflow_matches[3]; /* each side has one condition per incoming characteristic */
  bool          steady;            /* no formula refers to time, and there is no end time */
  PetscReal     end;               /* 0 if the file gives none */
  PetscReal     finish;            /* the same as it was written, if the start is not 0 */
  MoraExpr      end_formula;       /* the same, which may hold a parameter; or null */
  PetscInt      ncomponents, nconditions, nmonitors;
  PetscInt      nfields;   /* the first components; the others are scalars */
  const char  **names;     /* of the components */
  MoraEquation *equation;  /* one for each component; those without a place come last */
  MoraEquation *condition; /* on the sides; both include the sources of `manufacture` */
  MoraExpr     *initial;   /* `exact` or 0 if the file gives none */
  MoraExpr     *exact;     /* or null */
  const MoraSnippet **initial_source, **exact_source; /* null if the file gives none */
  /* By field as written, and then by side: its value beyond that side, or null. */
  MoraExpr *outside;
  bool      reaches; /* a shifted value reads some of them */
  /* If scope.moving; see moving_ends.h. Places in monitors read the scalars through the function
   * `watch`, which gives the components that were last put into `watched`. */
  MoraExpr     ends[2];
  MoraExternal watch;
  PetscReal   *watched;
  int *rate_order; /* by unknown, the derivative in time that it stands for; null if all are 0 */
  PetscInt                nrates;
  MoraInitialRate        *rate; /* for MoraModelReduceTimeOrder alone */
  MoraQuantity           *monitor;
  PetscInt                ntables;
  const struct MoraData **table; /* those that `let`, `initial` and `exact` name */
  /* Of its point masses; see masses.h. */
  PetscInt            nsources, nedges;
  struct MoraSource_ *source;
  PetscReal          *edge; /* the times at which impulses begin and end, in pairs */
  bool                starts_as_mass;
  bool                unbounded; /* it starts as one, or an impulse brings one */
  /* What stands for integrals over the past in a model of stability; see memory/unfold.h there. */
  PetscInt    nspreads, nmemories, npoles; /* the memories are its last components */
  MoraSpread *spread;
  PetscReal (*pole)[2]; /* roots that these bring, and the equation lacks */
} * MoraModel;

PetscErrorCode MoraModelCreate(MoraProblem problem, MoraModel *model);
/* The model with another value for one entry of its `let`. */
PetscErrorCode MoraModelCreateAt(MoraModel like, const char *name, PetscReal value,
                                 MoraModel *model);
/* The same model, in which one entry stays a parameter with its value, for derivatives by it. */
PetscErrorCode MoraModelCreateSymbolic(MoraModel like, const char *name, MoraExpr *parameter,
                                       MoraModel *model);
PetscErrorCode MoraModelDestroy(MoraModel *model);

/* The steps by which parameters.c makes those. The first takes a zeroed model with its problem, and
   declares the names. The last adds what follows from the formulas as a whole. */
PetscErrorCode MoraModelDeclare(MoraModel model, const MoraEntries *let);
PetscErrorCode MoraModelRead(MoraModel model);
PetscErrorCode MoraModelComplete(MoraModel model);
/* A part of the last, in scalars.c: puts the equations that hold no place last, and fills those
   that the file leaves out with conditions, which then leave their sides. */
PetscErrorCode MoraModelSortScalars(MoraModel model);
/* Before that, on an interval: lets an integral over places read its scalars at its own variable,
 * where they have the same value. The integrand so is a formula in local fields, even if the
 * scalars do not separate from it. */
void MoraModelPlaceScalars(MoraModel model);
/* Two more, in masses.c. The first refuses a delta that has no meaning where it stands, lists the
   sources, and turns each impulse into a brief pulse. The second subtracts the point masses that
   the kinks of `exact` bring. */
PetscErrorCode MoraModelFindMasses(MoraModel model);
PetscErrorCode MoraModelManufactureMasses(MoraModel model);
/* Another, in followers.c: fills in `initial` for the fields that it leaves out, or refuses that.
 */
PetscErrorCode MoraModelStartFollowers(MoraModel model);
/* Two more, in time_order.c and start.c. */
PetscErrorCode MoraModelReduceTimeOrder(MoraModel model);
void           MoraModelShiftTime(MoraModel model);
/* After the first: reads the unknowns that stand for rates in place of those rates. */
MoraExpr MoraModelNameRates(MoraModel model, MoraExpr e);

/* In outside.c. A part of MoraModelRead, which fills model->outside. */
PetscErrorCode MoraModelReadOutside(MoraModel model);

/* What a field, with its derivatives, place and time, is beyond a side; null if that is not given.
   The components must still be numbered as the user wrote them. */
MoraExpr MoraModelOutsideValue(MoraModel model, MoraExpr field, int side);

/* The first part of MoraModelComplete. Where the place p(x) of a field may pass an end a for which
   `outside` gives g, it replaces u(p) by

     (1 - (p < a)) u(max(p, a)) + if(p < a, g(p), 0).

   So all later code sees known data that jump at p = a, and a place that stays in the domain. */
PetscErrorCode MoraModelApplyOutside(MoraModel model);

/* In moving_ends.c, parts of MoraModelRead. The first sets scope->moving if an end of this interval
 * is no number. The second reads such ends, once the dimension is known. */
PetscErrorCode MoraModelDetectMotion(MoraModel model, const MoraSnippet ends[2]);
PetscErrorCode MoraModelReadEnds(MoraModel model);
/* In landau.c. It takes a model that is of the first order in time, and still in the user's time.
 */
PetscErrorCode MoraModelFixDomain(MoraModel model);
/* What messages call an axis of the model; in a domain that moves, that is a fraction of it. */
const char *MoraModelAxisName(MoraModel model, int axis);

/* The user's time, from the time since the start; and the reverse, which rounding does not carry
   beyond the time that has been `reached`. */
PetscReal MoraModelClock(MoraModel model, PetscReal elapsed);
PetscReal MoraModelElapsed(MoraModel model, PetscReal t, PetscReal reached);

/* The last, in memory.c, turns integrals over the past into fields; the other does so in one
   formula, as MoraExprRemember does. */
PetscErrorCode MoraModelFindMemory(MoraModel model);
MoraExpr       MoraModelRemember(MoraModel model, MoraExpr e, const char **fault);

/* Does the component occur in any equation but number `except`? */
bool MoraModelContains(MoraModel model, PetscInt component, PetscInt except);
/* The longest delay in the equations and conditions. */
PetscReal MoraModelLongestDelay(MoraModel model);
