/* Applies the search for narrow features to a linearised equation. */
#include "discrete/linearised/samples.h"
#include "form/known.h"
#include "mesh/survey.h"

/* By dimension: the points along each axis of a pulse. */
static const PetscInt ALONG[] = {65, 13, 7};

static PetscErrorCode AddPoints(int dim, const MoraPulse *pulse, MoraArena *arena,
                                MoraPulsePoints *pulses)
{
  MoraRange grid[3] = {{0, 1}, {0, 1}, {0, 1}};
  PetscInt  at[3];

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++)
    if (isfinite(pulse->width[d]) && !pulse->ridge) grid[d].end = ALONG[dim - 1];
  MORA_FOR_BOX (grid, at) {
    PetscCall(MoraArenaGrow(arena, pulses->n, &pulses->point));
    for (int d = 0; d < dim; d++)
      pulses->point[pulses->n][d] = pulse->extent[d].lower + MoraIntervalWidth(pulse->extent[d]) *
                                                                 (at[d] + 0.5) / grid[d].end;
    pulses->n++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh must see the coefficients, the integrands that it sums, and in a nonlinear equation the
   sources, which shape the steady state. */
static PetscErrorCode Survey(MoraLinearised equation, MoraArena *arena, MoraFeatures *features,
                             MoraSurvey *survey)
{
  MoraForm    form     = equation->system->form;
  MoraExprSet formulas = {0};

  PetscFunctionBegin;
  for (const MoraSlope *slope = equation->slope; slope < equation->slope + equation->nslopes;
       slope++)
    if (slope->side == MORA_INTERIOR && slope->value->variables)
      PetscCall(MoraExprSetAdd(arena, &formulas, slope->value, NULL));
  for (PetscInt k = 0; k < formulas.n; k++)
    PetscCall(MoraKnownFindFeatures(form->model, formulas.item[k], MORA_INTERIOR,
                                    MoraIntervalPoint(0), features));
  for (PetscInt k = 0; k < form->nnonlocal; k++)
    if (form->nonlocal[k].varying)
      PetscCall(MoraExprSetAdd(arena, &formulas, form->nonlocal[k].integrand, NULL));
  for (PetscInt k = 0; !form->linear && k < form->nterms; k++)
    if (form->term[k].side == MORA_INTERIOR)
      PetscCall(MoraExprSetAdd(arena, &formulas, form->term[k].f, NULL));
  PetscCall(MoraSurveyFormulas(survey, form->model, 0, formulas.n, formulas.item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearisedFindPulses(MoraLinearised equation, MoraArena *arena,
                                        MoraPulsePoints *pulses)
{
  MoraSpace space = equation->system->layout.fields;
  /* No error estimate backs the roots up, so a Gauss point must lie within each width. */
  const PetscReal blind    = 2.0 * (space->axis->degree + 1);
  MoraFeatures    features = {0};
  MoraSurvey      survey   = {0};

  PetscFunctionBegin;
  PetscErrorCode code = Survey(equation, arena, &features, &survey);
  for (PetscInt k = 0; !code && k < features.npulses; k++)
    code = AddPoints(space->dim, &features.pulse[k], arena, pulses);
  if (!code) (void)MoraSurveyFindUnseen(&survey, space, blind, 0, MORA_WHOLE_LINE, pulses->unseen);
  PetscCall(MoraSurveyDestroy(&survey));
  PetscCall(MoraFeaturesDestroy(&features));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
