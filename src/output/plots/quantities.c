/* What a picture shows of the unknowns. */
#include "output/plots/quantities.h"

#include <float.h>

/* A point mass has spread after this share of the time. */
static const PetscReal SETTLING = 1. / 16;

static PetscInt Parts(MoraModel model)
{
  return model->scope.complex_unknowns ? 3 : 1;
}

PetscInt MoraPlotQuantities(MoraModel model)
{
  return model->scope.nunknowns * Parts(model);
}

PetscInt MoraPlotFields(MoraModel model)
{
  return model->scope.dim ? (model->scope.nunknowns - model->scope.nscalars) * Parts(model) : 0;
}

MoraLabel MoraPlotName(MoraModel model, PetscInt q)
{
  static const char *const before[] = {"Re ", "Im ", "|"}, *const after[] = {"", "", "|"};
  const PetscInt parts = Parts(model);
  MoraLabel      label = MoraLabelOfWords(parts > 1 ? before[q % parts] : "");

  MoraLabelSymbol(&label, model->scope.unknown[q / parts].text);
  MoraLabelWords(&label, "%s", after[q % parts]);
  return label;
}

PetscReal MoraPlotValue(const MoraSamples *s, PetscInt q, PetscInt time, PetscInt point)
{
  const PetscReal *u = s->values + ((size_t)time * s->npoints + point) * s->model->ncomponents;

  if (!s->model->scope.complex_unknowns) return u[q];
  u += 2 * (q / 3);
  return q % 3 == 2 ? hypot(u[0], u[1]) : u[q % 3];
}

/* A point mass at the start is as high as the mesh lets it be, so it must not set a scale. Of many
   times, those before it has spread are left out; of a few chosen ones, the start alone. */
static bool SetsScale(const MoraSamples *s, PetscInt time)
{
  const PetscReal elapsed = s->at[MORA_T][time] - s->model->scope.start;

  if (!s->model->starts_as_mass || time + 1 == s->next) return true;
  return s->count[MORA_T] <= MORA_MAX_PLOT_TIMES ? elapsed > 0 : elapsed >= SETTLING * s->end;
}

void MoraPlotIncludePoint(const MoraSamples *s, PetscInt q, PetscInt point, MoraLimits *limits)
{
  for (PetscInt k = 0; k < s->next; k++)
    if (SetsScale(s, k)) MoraLimitsInclude(limits, MoraPlotValue(s, q, k, point));
}

void MoraPlotInclude(const MoraSamples *s, PetscInt q, MoraLimits *limits)
{
  for (PetscInt i = 0; i < s->npoints; i++) MoraPlotIncludePoint(s, q, i, limits);
}

void MoraPlotNameTime(const MoraSamples *s, PetscInt time, int digits, MoraLabel *label)
{
  const PetscReal *t = s->at[MORA_T] + time;
  const PetscReal  gap =
      fmin(time ? t[0] - t[-1] : INFINITY, time + 1 < s->next ? t[1] - t[0] : INFINITY);
  const PetscReal needed = ceil(log10(fabs(*t) / gap)) + 2; /* two digits of the gap */

  MoraLabelComma(label);
  MoraLabelSymbol(label, "t");
  MoraLabelWords(label, " = ");
  MoraLabelNumber(label, *t, (int)fmin(fmax(needed, digits), DBL_DIG));
}

void MoraPlotNamePlace(const MoraSamples *s, MoraLabel *label)
{
  for (int d = 0; d < s->model->scope.dim; d++) {
    if (s->count[d] > 1) continue;
    MoraLabelComma(label);
    MoraLabelValue(label, s->model->scope.coordinates.name[d], s->at[d][0]);
  }
}

void MoraPlotNameScalars(const MoraSamples *s, MoraPage *page)
{
  for (PetscInt q = MoraPlotFields(s->model); !(s->end > 0) && q < MoraPlotQuantities(s->model);
       q++) {
    MoraLabel part = MoraPlotName(s->model, q);

    MoraLabelValue(&part, "", MoraPlotValue(s, q, 0, 0));
    MoraPageHeading(page, part);
  }
}
