/* The constants and pointwise functions that every formula knows by name. */
#pragma once
#include "base/text.h"
#include "formula/complex.h"

typedef struct {
  const char *name;
  int         fewest, most; /* arguments */
  int         kind, code;
} MoraBuiltin;

/* Null if there is none of that name. */
const MoraBuiltin *MoraBuiltinFind(const char *name);
void               MoraBuiltinOffer(MoraGuess *guess);
/* Null parts if it takes real arguments only, and one is complex. */
MoraValue MoraBuiltinApply(const MoraBuiltin *builtin, MoraPool pool, PetscInt n,
                           const MoraValue arguments[]);
