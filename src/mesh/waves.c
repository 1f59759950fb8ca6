/* Each formula is sampled along a few lines, and the last hump of its spectrum is sought. What
   merely decays from there needs no search, since refining for one wave reveals the next. */
#include "mesh/waves.h"
#include "formula/program.h"

#include <fftw3.h>

enum {
  SAMPLES      = 2048, /* on a line; a shorter wave shows as some longer one */
  LINES        = 3,
  FEWEST_WAVES = 5 /* along an axis; the first mesh sees fewer */
};
/* Where the lines cross the other axes and the time. No symmetry puts a zero there. */
static const PetscReal CROSSING[LINES + MORA_T] = {0.382, 0.867, 0.146, 0.646, 0.236, 0.764};

/* A hump is so many times as high as all between a third and two thirds of its frequency. */
static const PetscReal HUMP     = 2;
static const PetscReal ROUNDING = 1e-12; /* of the samples, with large arguments */

typedef struct {
  const MoraSurvey *survey;
  int               axis;
  PetscReal         negligible;
  PetscReal        *at[MORA_T + 1], *values, *window, *line;
  fftw_plan         plan; /* of `line`, in place */
} Scan;

/* The number of waves at the last hump of one line, or 0. */
static PetscInt FindHump(Scan *s, const PetscReal values[])
{
  PetscReal *height = s->line, highest = 0;

  for (PetscInt i = 0; i < SAMPLES; i++) s->line[i] = s->window[i] * values[i];
  fftw_execute(s->plan);
  height[0] = fabs(s->line[0]);
  for (PetscInt k = 1; k < SAMPLES / 2; k++)
    height[k] = fabs(s->line[k]) + fabs(s->line[SAMPLES - k]);
  for (PetscInt k = 0; k < SAMPLES / 2; k++) highest = PetscMax(highest, height[k]);
  for (PetscInt k = SAMPLES / 2 - 1; k >= FEWEST_WAVES; k--) {
    bool hump = height[k] > s->negligible * highest; /* not if a sample is NaN or infinite */

    for (PetscInt j = k / 3; hump && j <= 2 * k / 3; j++) hump = height[k] > HUMP * height[j];
    if (hump) return k;
  }
  return 0;
}

/* Lowers the wavelength to that of a formula, on a side or in the interior. */
static PetscErrorCode Examine(Scan *s, MoraExpr formula, int side, bool at_start,
                              PetscReal *wavelength)
{
  const bool across = side != MORA_INTERIOR && side / 2 == s->axis;

  PetscFunctionBegin;
  if (across || !(formula->variables & MORA_BIT(s->axis))) PetscFunctionReturn(PETSC_SUCCESS);
  formula = MoraExprStandIn(MoraExprExpand(formula));
  if (!(formula->variables & MORA_BIT(s->axis))) PetscFunctionReturn(PETSC_SUCCESS);
  for (int v = 0; v <= MORA_T; v++) {
    const MoraInterval whole = s->survey->along[v].whole;

    for (PetscInt i = 0; i < LINES * SAMPLES; i++) {
      PetscReal share = v == s->axis ? (i % SAMPLES + 0.5) / SAMPLES : CROSSING[i / SAMPLES + v];

      if (side != MORA_INTERIOR && side / 2 == v) share = side % 2;
      if (v == MORA_T && at_start) share = 0;
      s->at[v][i] = whole.lower + share * MoraIntervalWidth(whole);
    }
  }
  PetscCall(MoraExprEvaluate(formula, LINES * SAMPLES, (const PetscReal *const *)s->at, s->values));
  for (size_t line = 0; line < LINES; line++) {
    const PetscInt waves = FindHump(s, s->values + line * SAMPLES);

    if (waves)
      *wavelength = fmin(*wavelength, MoraIntervalWidth(s->survey->along[s->axis].whole) / waves);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScanAxes(Scan *s, MoraSurvey *survey, MoraModel model)
{
  PetscFunctionBegin;
  for (s->axis = 0; s->axis < model->scope.dim; s->axis++) {
    PetscReal first = INFINITY, lasting = INFINITY;

    for (PetscInt k = 0; k < model->ncomponents; k++) {
      PetscCall(Examine(s, model->initial[k], MORA_INTERIOR, true, &first));
      PetscCall(Examine(s, model->equation[k].residual, MORA_INTERIOR, false, &lasting));
    }
    for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
      PetscCall(Examine(s, q->residual, q->side, false, &lasting));
    first                                   = fmin(first, lasting);
    survey->along[s->axis].first_wavelength = isfinite(first) ? first : 0;
    survey->along[s->axis].wavelength       = isfinite(lasting) ? lasting : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The window, sin⁴, keeps the ends of a line from flooding its spectrum. */
PetscErrorCode MoraSurveyFindWaves(MoraSurvey *survey, MoraModel model, PetscReal negligible)
{
  const size_t n = (size_t)LINES * SAMPLES;
  Scan         s = {.survey = survey, .negligible = fmax(negligible, ROUNDING)};

  PetscFunctionBegin;
  PetscCall(PetscMalloc7(n, &s.at[0], n, &s.at[1], n, &s.at[2], n, &s.at[3], n, &s.values, SAMPLES,
                         &s.window, SAMPLES, &s.line));
  for (PetscInt i = 0; i < SAMPLES; i++)
    s.window[i] = PetscPowRealInt(sin(PETSC_PI * (i + 0.5) / SAMPLES), 4);
  s.plan                    = fftw_plan_r2r_1d(SAMPLES, s.line, s.line, FFTW_R2HC, FFTW_ESTIMATE);
  const PetscErrorCode code = ScanAxes(&s, survey, model);
  fftw_destroy_plan(s.plan);
  PetscCall(PetscFree7(s.at[0], s.at[1], s.at[2], s.at[3], s.values, s.window, s.line));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
