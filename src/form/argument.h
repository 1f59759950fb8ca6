/* The arguments of a form: the times at which its terms read the solution. A form is a function
   F(t, a_0, a_1, ...) of one vector for each, and has a Jacobian by each. Which component a term
   reads, and which of its derivatives in space, is said by the field in the term's expression. */
#pragma once
#include "problem/model.h"

/* Arguments MORA_NOW and MORA_RATE of every form are of those kinds. The rest read the past. */
enum { MORA_FIRST_PAST = MORA_RATE + 1 };

typedef struct {
  MoraWhen when;
  /* For MORA_EARLIER, stepping evaluates `time` at each t. `delay` is t - time, or NaN if that
     varies; it is for the methods that hold only for constant delays. A memory or a variation has
     its MoraHereditary in `time`. Otherwise they are null and 0. */
  MoraExpr          time;
  PetscReal         delay;
  bool              rate;   /* it is du/dt that is read then, as in a neutral term */
  const MoraSpread *spread; /* if not null, `delay` is only the longest of many */
} MoraArgument;

/* What a field of an expression reads. */
MoraArgument MoraFieldArgument(MoraExpr field);
bool         MoraArgumentIsReadBy(const MoraArgument *argument, MoraExpr field);
/* The order of a form's arguments: by kind, and then from the nearest past to the farthest.
   Delays that vary come first, as do memories of the rate. */
bool MoraArgumentPrecedes(const MoraArgument *a, const MoraArgument *b);

static inline bool MoraArgumentRemembers(const MoraArgument *argument)
{
  return argument->when == MORA_MEMORY || argument->when == MORA_VARIATION;
}
