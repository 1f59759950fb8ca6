/* Options whose values are formulas in the problem's names, such as -ts_dt tau/16.
   Each function leaves its result alone if the option is absent. */
#pragma once
#include "problem/model.h"

/* The whole value, or null if the option is absent. Refuses one without a value. */
PetscErrorCode MoraOptionText(const char *option, const char **text);
PetscErrorCode MoraOptionReal(MoraModel model, const char *option, PetscReal *value);
PetscErrorCode MoraOptionPositive(MoraModel model, const char *option, PetscReal *value);
PetscErrorCode MoraOptionInteger(MoraModel model, const char *option, PetscInt least, PetscInt most,
                                 PetscInt *value);
/* Formulas between commas, and ranges FROM:TO:COUNT of equally spaced values. The list is
   allocated in `arena`. */
PetscErrorCode MoraOptionList(MoraModel model, const char *option, MoraArena *arena, PetscInt *n,
                              PetscReal **values);

/* Replaces constant formulas in PETSc's numeric options by their values. A later call evaluates
   the same formulas again, with the parameters of another model of the same problem. */
PetscErrorCode MoraModelResolveOptions(MoraModel model);

/* Where a value came from: its place in the problem file, or else the option. */
MoraSnippet    MoraOptionSnippet(MoraModel model, const char *option, const char *text);
PetscErrorCode MoraReadInteger(MoraModel model, const MoraSnippet *snippet, PetscInt least,
                               PetscInt most, PetscInt *value);
/* Cuts a snippet at each `separator` outside brackets. */
PetscErrorCode MoraSnippetSplit(const MoraSnippet *whole, char separator, MoraArena *arena,
                                PetscInt *n, MoraSnippet **parts);
