/* Calls a user's C function, and differentiates it. */
#include "formula/callback.h"

typedef struct {
  MoraExternal           external;
  MoraCallback           function;
  MoraCallbackDerivative derivative;
  void                  *context;
} Callback;

static uint64_t calls;

uint64_t MoraCallbackCount(void)
{
  return calls;
}

static PetscErrorCode Derive(const Callback *c, PetscReal step, PetscInt n,
                             const PetscReal *const arguments[], PetscInt nwrt,
                             const PetscInt wrt[], PetscReal values[]);

/* Central differences; one-sided where the function ends, as sqrt does at 0. */
static PetscErrorCode Difference(const Callback *c, PetscReal step, PetscInt n,
                                 const PetscReal *const arguments[], PetscInt nwrt,
                                 const PetscInt wrt[], PetscReal values[])
{
  const PetscReal *moved[MORA_MAX_ARGUMENTS], *a = arguments[wrt[0]];
  PetscReal        at[2][MORA_BATCH], f[2][MORA_BATCH];
  bool             ends = false;

  PetscFunctionBegin;
  memcpy(moved, arguments, sizeof(*moved) * (size_t)c->external.narguments);
  for (int k = 0; k < 2; k++) {
    for (PetscInt i = 0; i < n; i++) at[k][i] = a[i] + (k ? step : -step) * fmax(1, fabs(a[i]));
    moved[wrt[0]] = at[k];
    PetscCall(Derive(c, step, n, moved, nwrt - 1, wrt + 1, f[k]));
    for (PetscInt i = 0; i < n; i++) ends = ends || !isfinite(f[k][i]);
  }
  if (ends) PetscCall(Derive(c, step, n, arguments, nwrt - 1, wrt + 1, values));
  for (PetscInt i = 0; i < n; i++) {
    for (int k = 0; k < 2 && ends; k++)
      if (!isfinite(f[k][i])) f[k][i] = values[i], at[k][i] = a[i];
    values[i] = (f[1][i] - f[0][i]) / (at[1][i] - at[0][i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Derive(const Callback *c, PetscReal step, PetscInt n,
                             const PetscReal *const arguments[], PetscInt nwrt,
                             const PetscInt wrt[], PetscReal values[])
{
  if (nwrt == 0) return c->function(n, arguments, values, c->context);
  if (nwrt == 1 && c->derivative) return c->derivative(n, arguments, wrt[0], values, c->context);
  return Difference(c, step, n, arguments, nwrt, wrt, values);
}

/* k differences in one another have the error step² + epsilon / step^k. */
static PetscErrorCode Evaluate(void *context, PetscInt n, const PetscReal *const arguments[],
                               PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  const Callback *c    = context;
  const PetscReal step = pow(PETSC_MACHINE_EPSILON, 1.0 / (2 + nwrt - (c->derivative != NULL)));

  calls++;
  return Derive(c, step, n, arguments, nwrt, wrt, values);
}

PetscErrorCode MoraCallbackWrap(MoraArena *arena, PetscInt narguments, MoraCallback function,
                                MoraCallbackDerivative derivative, void *context,
                                const MoraExternal **external)
{
  Callback *c;

  PetscFunctionBegin;
  MoraRequire(function, "the C function is null; pass one");
  MoraRequire(narguments >= 1 && narguments <= MORA_MAX_ARGUMENTS,
              "a C function takes 1 to %d arguments, not %" PetscInt_FMT, MORA_MAX_ARGUMENTS,
              narguments);
  PetscCall(MoraArenaNew(arena, 1, &c));
  *c        = (Callback){{narguments, Evaluate, .context = c}, function, derivative, context};
  *external = &c->external;
  PetscFunctionReturn(PETSC_SUCCESS);
}
