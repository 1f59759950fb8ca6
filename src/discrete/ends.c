/* Goes back from the fractions of a moving interval to its places. */
#include "discrete/ends.h"

/* A place counts as an end if it misses that by less than this share of the length, which leaves
   room for the rounding errors of a scalar that was given exactly. */
static const PetscReal END_SLACK = 1e-10;

PetscErrorCode MoraStateGetEnds(MoraModel model, MoraSpace space, Vec u, PetscReal t,
                                PetscReal ends[2])
{
  PetscReal *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->ncomponents, &values));
  PetscErrorCode code = MoraSpaceEvaluate(space, u, 1, &(PetscReal){0}, values);
  if (!code) code = MoraModelEvaluateEnds(model, t, values, ends);
  PetscCall(PetscFree(values));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStateEvaluate(MoraModel model, MoraSpace space, Vec u, PetscReal t, PetscInt n,
                                 const PetscReal x[], PetscReal values[])
{
  PetscReal ends[2], *fraction;

  PetscFunctionBegin;
  if (!model->scope.moving) PetscFunctionReturn(MoraSpaceEvaluate(space, u, n, x, values));
  PetscCall(MoraStateGetEnds(model, space, u, t, ends));
  const PetscReal length = ends[1] - ends[0];
  const PetscReal slack  = END_SLACK * length + 4 * PETSC_MACHINE_EPSILON * fabs(ends[0]);

  PetscCall(PetscMalloc1(n, &fraction));
  for (PetscInt i = 0; i < n; i++) fraction[i] = fmin(fmax((x[i] - ends[0]) / length, 0), 1);
  const PetscErrorCode code = MoraSpaceEvaluate(space, u, n, fraction, values);
  PetscCall(PetscFree(fraction));
  PetscCall(code);
  for (PetscInt i = 0; i < n; i++) {
    const bool     inside  = x[i] >= ends[0] - slack && x[i] <= ends[1] + slack;
    const PetscInt missing = !(length > 0) ? model->ncomponents : inside ? 0 : model->nfields;

    for (PetscInt c = 0; c < missing; c++) values[i * model->ncomponents + c] = NAN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
