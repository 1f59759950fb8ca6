/* The inside of a MoraEncloser: the formula as a list of parts, each after its operands. */
#pragma once
#include "formula/expr.h"
#include "formula/search/doubt.h"
#include "formula/search/interval.h"

/* Three points of a box: the corner with the lower ends, the centre, and the opposite corner. */
enum { MORA_AT_LOWER, MORA_AT_CENTRE, MORA_AT_UPPER, MORA_BOX_POINTS };

/* What is known of a part on the current box. */
typedef struct {
  MoraInterval range;
  PetscReal    at[MORA_BOX_POINTS];
  PetscReal    noise; /* the rounding error of a value */
  unsigned     sides; /* a bit for each side along which it changes */
  MoraDoubt    doubt;
  MoraCrossing crossing; /* one at or below this part, whether or not that is in doubt */
  MoraInterval slope[MORA_MOST_SIDES];
} MoraPartState;

/* A comparison, min or max has the difference of its two sides as a third operand. An integral has
   its integrand and its limits; its variable is an input whose operands are the limits. */
typedef struct MoraPart {
  MoraExpr      e;
  PetscInt      noperands, *operand;
  int           side;   /* of a variable of the box; else -1 */
  bool          varies; /* from box to box */
  MoraPartState is;
} MoraPart;

typedef struct MoraEncloser_ {
  MoraArena           arena;
  int                 nsides, variable[MORA_MOST_SIDES];
  PetscInt            n; /* part 0 is unused, and the last is the formula */
  MoraPart           *part;
  MoraInterval        domain[MORA_MOST_SIDES];
  const MoraInterval *box;
  bool                stale; /* the parts that do not vary */
  /* The encloser of MoraExprScaled(f), if exponentials cancel in f. It takes over on a domain where
     they overflow. Elsewhere its kinks would only add work. */
  struct MoraEncloser_ *scaled;
  bool                  overflows;
} * MoraEncloser;

/* Brings a part up to date from its operands, but for its values at the three points. */
PetscErrorCode MoraPartEnclose(MoraEncloser encloser, MoraPart *part);
