/* What the names in a problem's formulas mean, and formulas read in that light. */
#pragma once
#include "base/ambiguity.h"
#include "formula/complex.h"
#include "formula/reading/names.h"
#include "formula/walk.h"

/* The sides of a box: left, right, bottom, top, back, front. Side s lies across axis s / 2. */
enum { MORA_INTERIOR = -1, MORA_NUM_SIDES = 6 };

enum { MORA_MOST_RATES = 4 }; /* derivatives in time of an unknown */

/* What an argument of a table stands for: a variable or an unknown. The other is -1. */
typedef struct {
  const char *name;
  int         variable, unknown;
  PetscReal   lower, upper; /* the range that the table covers */
} MoraTableAxis;

/* A name of the user's: a formula, or a function given as C code or as a table. */
typedef struct {
  MoraSnippet          name, formula;
  const MoraExternal  *external;
  const MoraTableAxis *axis;      /* of a table, one for each argument; else null */
  MoraExpr             parameter; /* a leaf that stands for the formula; or null */
  /* Kept by the scope: */
  struct MoraSyntax *tree;
  MoraValue          value;
  int                setting; /* in which `value` holds */
  bool               open, used;
} MoraDefinition;

typedef struct {
  MoraArena       arena;
  MoraPool        pool;
  MoraCoordinates coordinates; /* x, y and z if it is left zeroed */
  int             dim;         /* 0 while the domain is not known */
  bool            ordinary; /* there is no domain, so the dimension stays 0 and a prime is d/dt */
  PetscReal       lower[3], upper[3];   /* the domain */
  MoraExpr        side[MORA_NUM_SIDES]; /* those of its ends that hold a parameter; else null */
  bool            periodic[3];          /* known before any formula in the coordinates is read */
  /* An end of the interval holds t or a scalar. The domain above is then [0, 1], and while formulas
   * are read, `side` has both ends; see problem/moving_ends.h. */
  bool               moving;
  PetscReal          start;            /* of the time */
  bool               timed;            /* the problem has an end time */
  bool               complex_unknowns; /* unknown k is then the components 2k and 2k + 1 */
  PetscInt           nunknowns, ndefinitions;
  PetscInt           nscalars; /* the last unknowns, which do not depend on the place */
  const MoraSnippet *unknown;
  MoraDefinition    *definition;
  /* Kept by the scope: */
  bool        met_i;
  bool        met_delta;
  bool        met_memory;      /* an integral over the past */
  bool        met_second_rate; /* a formula has a second derivative in time, if only times 0 */
  MoraSnippet first_time;      /* the first formula to use t or a time derivative, and where */
  struct {
    size_t from, to;
  } first_time_token;
  bool met_order; /* a power that may be an order, as in u^(4) */
  bool orders;    /* they are, since there are too many conditions for the second order */
  int  settings;
  bool time_first; /* some formula has the time before the place, as u(t - 1, x) does */
  /* Ambiguous in any problem; in one that has `time_first`; in one in time that has no rate. */
  MoraAmbiguities         ambiguous, ambiguous_order, ambiguous_primes;
  int                     integrals, steps; /* of the formula that is being read */
  struct MoraRandomCall_ *random;           /* the fields that were drawn, as a list */
  /* If some definitions are parameters: */
  MoraExprSet numbers;      /* the integrals and calls that become numbers with their values */
  bool        needs_values; /* the reading of something depends on them in an unrecorded way */
} MoraScope;

/* The coordinate of a side. */
MoraExpr MoraSidePosition(const MoraScope *scope, int side);

#define MORA_DOMAIN_MISSING "the domain is missing; add a line like 'domain: [0, 1]'"

/* The number of coordinates that a formula may name. */
static inline int MoraScopeCoordinates(const MoraScope *scope)
{
  return scope->ordinary ? 0 : PetscMax(scope->dim, 1);
}

static inline bool MoraScopeIsScalar(const MoraScope *scope, int component)
{
  return component / (scope->complex_unknowns ? 2 : 1) >= scope->nunknowns - scope->nscalars;
}

/* What the bare name of an unknown stands for, by component. A scalar is a constant field, which
   is read at the lower corner of the domain. */
MoraExpr MoraScopeComponent(const MoraScope *scope, int component);

/* Does it hold an unknown that is no scalar? */
bool MoraScopeHoldsField(const MoraScope *scope, MoraExpr e);

/* A formula, which may hold unknowns. */
PetscErrorCode MoraScopeFormula(MoraScope *scope, const MoraSnippet *snippet, MoraValue *value);
/* The value of a definition that is not among the scope's: its formula, or its bare function. */
PetscErrorCode MoraScopeDefinition(MoraScope *scope, const MoraDefinition *definition,
                                   MoraValue *value);
/* The left side of an equation less its right side. `side` gives u_n its direction. */
PetscErrorCode MoraScopeEquation(MoraScope *scope, const MoraSnippet *snippet, int side,
                                 MoraValue *value);
/* A formula whose value is one finite real number. The first leaves it an expression, and checks
   only what does not depend on parameters. */
PetscErrorCode MoraScopeUniform(MoraScope *scope, const MoraSnippet *snippet, MoraExpr *e);
PetscErrorCode MoraScopeNumber(MoraScope *scope, const MoraSnippet *snippet, PetscReal *number);
/* Reads the definitions that no formula has used, so that their faults show too. */
PetscErrorCode MoraScopeCheckUnused(MoraScope *scope);

/* An argument of a table that holds an unknown is clamped to the table's range, so that Newton's
   method may stray beyond it. This gives the argument as it was written; whoever accepts a solution
   must check that it lies in the range. */
MoraExpr MoraTableUnclamp(MoraExpr argument);
