/* Values of the past that are looked up point by point.

   A field whose time depends on the place or on the solution is no vector, and so no argument of a
   form. It becomes a call P(place, time, t, present value), which the discretisation answers from
   the history. The chain rule then gives the Jacobian through the time. The last argument stands
   for the step that is being solved: P ignores it, but has a derivative by it where the delay is
   shorter than the step. It also keeps P from being taken for known data. */
#pragma once
#include "formula/walk.h"

/* The arguments of the call that follow the coordinates. */
enum { MORA_LOOKUP_TIME, MORA_LOOKUP_NOW, MORA_LOOKUP_PRESENT, MORA_LOOKUP_ARGUMENTS };

typedef struct {
  MoraExternal       external; /* at rest, until a discretisation puts its own function here */
  MoraExpr           field;
  const MoraSnippet *source;
} MoraLookup;

/* Zeroed, it is empty. The calls point to the items, which therefore stay in place. */
typedef struct {
  PetscInt     n;
  MoraLookup **item;
} MoraLookups;

/* Puts calls in the place of such fields in `e`, and adds the new ones to the list. */
PetscErrorCode MoraLookupsExtract(MoraArena *arena, const MoraSnippet *source, MoraLookups *lookups,
                                  MoraExpr *e);
/* Makes the call give the present value, as it does in a steady state. */
void MoraLookupRest(MoraLookup *lookup);
