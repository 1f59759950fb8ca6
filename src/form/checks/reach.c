/* Refuses point values u(a) and integrals of u that reach outside the domain, by sampling a and the
   limits of integration. */
#include "form/checks/sample_points.h"
#include "form/form.h"
#include "formula/program.h"

enum { SAMPLES = 129 }; /* along x, and along t; the assembler guards the points in between */

/* The value of `place` that lies farthest outside axis d at the time t, if it is beyond `worst`. */
typedef struct {
  PetscReal beyond, value, at[4];
} Excursion;

static PetscErrorCode Scan(const MoraScope *scope, MoraProgram program, int d, PetscReal t,
                           Excursion *worst)
{
  PetscReal x[SAMPLES], values[SAMPLES];

  PetscFunctionBegin;
  for (int i = 0; i < SAMPLES; i++)
    x[i] = scope->lower[d] + (scope->upper[d] - scope->lower[d]) * i / (SAMPLES - 1);
  x[SAMPLES - 1] = scope->upper[d];
  PetscCall(MoraProgramRunAt(program, SAMPLES, (const PetscReal *[]){x, x, x, &t},
                             (PetscReal *[]){values}));
  for (int i = 0; i < SAMPLES; i++) {
    const PetscReal beyond = fmax(scope->lower[d] - values[i], values[i] - scope->upper[d]);

    if (isfinite(beyond) && beyond > worst->beyond)
      *worst = (Excursion){beyond, values[i], {x[i], x[i], x[i], t}};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireInside(MoraModel model, const MoraNonlocal *a, MoraExpr place, int d,
                                    PetscReal end)
{
  const MoraScope *scope = &model->scope;
  const PetscReal  lower = scope->lower[d], upper = scope->upper[d];
  const PetscReal  rounding = 4 * PETSC_MACHINE_EPSILON * fmax(fabs(lower), fabs(upper));
  const int        ntimes   = place->variables & MORA_BIT(MORA_T) ? SAMPLES : 1;
  Excursion        worst    = {.beyond = rounding};
  MoraProgram      program  = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraProgramCreate(1, &place, MORA_SPACE, &program);
  for (int k = 0; k < ntimes && !code; k++)
    code = Scan(scope, program, d, end * k / (SAMPLES - 1), &worst);
  PetscCall(MoraProgramDestroy(&program));
  PetscCall(code);
  MoraRequireOf(worst.beyond == rounding || !a->point || !place->variables, a->source,
                "the place of an unknown reaches %s = %g from %s, outside the domain [%g, %g]; "
                "give its values there, as in 'outside: 0' or 'outside: {%s: 0}'",
                MoraModelAxisName(model, d), worst.value,
                MoraNamePlace(model, place->variables, worst.at).text, lower, upper,
                MoraSideNames[2 * d + (worst.value > upper)]);
  MoraRequireOf(worst.beyond == rounding || a->point || model->scope.moving, a->source,
                "an integral of the solution reaches %s = %g%s%s, outside the domain [%g, %g]; %s",
                MoraModelAxisName(model, d), worst.value, place->variables ? " from " : "",
                MoraNamePlace(model, place->variables, worst.at).text, lower, upper,
                model->periodic[d]
                    ? "it wraps round only as a convolution, with any other factor periodic"
                    : "change its limits, or give the values there, as in 'outside: 0'");
  MoraRequireOf(
      worst.beyond == rounding, a->source,
      "%s reaches %s = %g%s%s, outside the domain [%g, %g]; values of the solution beyond "
      "the domain are not supported",
      a->point ? "the place of an unknown" : "an integral of the solution",
      MoraModelAxisName(model, d), worst.value, place->variables ? " from " : "",
      MoraNamePlace(model, place->variables, worst.at).text, lower, upper);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormRequireInside(MoraForm form, PetscReal end)
{
  MoraModel model = form->model;

  PetscFunctionBegin;
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    for (int d = 0; d < model->scope.dim; d++) {
      if (a->varying && a->wraps[d]) continue;
      PetscCall(RequireInside(model, a, a->lower[d], d, end));
      if (!a->point) PetscCall(RequireInside(model, a, a->upper[d], d, end));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
