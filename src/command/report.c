/* The lines of the report that say how the problem was understood. */
#include "command/report.h"
#include "command/readings.h"

static void DescribeDelays(MoraForm form, char text[MORA_MESSAGE_SIZE])
{
  static const char *const kinds[] = {"a delay that varies in time",
                                      "a delay that depends on the place",
                                      "a delay that depends on the solution"};
  enum { TIMED, PLACED, SOLVED };
  bool      has[MORA_LENGTH(kinds)] = {false};
  PetscReal last                    = 0;

  for (const MoraArgument *a = form->argument; a < form->argument + form->narguments; a++) {
    if (a->when != MORA_EARLIER || a->spread) continue;
    has[TIMED] = has[TIMED] || isnan(a->delay);
    if (!(a->delay > last)) continue;
    MoraAppend(text, MORA_MESSAGE_SIZE, "%s%g", last > 0 ? " and " : ", delay ", a->delay);
    last = a->delay;
  }
  for (PetscInt k = 0; k < form->lookups.n; k++) {
    MoraExpr field = form->lookups.item[k]->field;

    has[MoraHasField(field->time) ? SOLVED : PLACED] = true;
  }
  for (PetscInt k = 0; k < MORA_LENGTH(kinds); k++)
    if (has[k]) MoraAppend(text, MORA_MESSAGE_SIZE, ", %s", kinds[k]);
  if (form->neutral) MoraAppend(text, MORA_MESSAGE_SIZE, ", neutral");
}

enum { POINT, SHIFT, SEPARABLE, VOLTERRA, GENERAL, CONVOLUTION, LINE, FRACTIONAL };

static int KindOf(MoraForm form, const MoraNonlocal *a)
{
  if (a->point) return a->varying ? SHIFT : POINT;
  if (form->dense && a->singular && !a->relative) return FRACTIONAL;
  for (int d = 0; d < form->model->scope.dim; d++) {
    if (a->convolves[d]) return CONVOLUTION;
    if (!MoraNonlocalIntegrates(a, d)) return LINE;
  }
  return a->kernel ? GENERAL : a->varying ? VOLTERRA : SEPARABLE;
}

static void DescribeTerms(MoraForm form, char text[MORA_MESSAGE_SIZE])
{
  static const char *const kinds[]                 = {"point values",
                                                      "shifted values",
                                                      "integrals that separate",
                                                      "Volterra integrals that separate",
                                                      "integrals with a general kernel",
                                                      "convolutions",
                                                      "integrals along lines",
                                                      "fractional derivatives in space"};
  bool                     has[MORA_LENGTH(kinds)] = {false};

  DescribeDelays(form, text);
  if (form->remembers || form->model->nspreads || form->model->nmemories)
    MoraAppend(text, MORA_MESSAGE_SIZE, ", integrals over the past");
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (!a->point || a->integrand->index < form->model->nfields) has[KindOf(form, a)] = true;
  for (int k = 0; k < MORA_LENGTH(kinds); k++)
    if (has[k]) MoraAppend(text, MORA_MESSAGE_SIZE, ", %s", kinds[k]);
  if (form->model->problem->manufacture)
    MoraAppend(text, MORA_MESSAGE_SIZE, ", sources manufactured from 'exact'");
}

/* The usual names of the coordinates go without saying. */
static void DescribeDomain(MoraModel model, char text[MORA_MESSAGE_SIZE])
{
  const MoraScope *scope = &model->scope;
  bool             usual = true;

  for (int d = 0; d < scope->dim; d++)
    usual = usual && !strcmp(scope->coordinates.name[d], (char[]){"xyz"[d], 0});
  for (int d = 0; d < scope->dim; d++) {
    if (usual) MoraAppend(text, MORA_MESSAGE_SIZE, " %s", d ? "x" : "on");
    else
      MoraAppend(text, MORA_MESSAGE_SIZE, "%s %s in", d ? "," : " for", scope->coordinates.name[d]);
    const MoraSnippet *ends = model->problem->domain.entry[d].value;

    if (scope->moving) MoraAppend(text, MORA_MESSAGE_SIZE, " [%s, %s]", ends[0].text, ends[1].text);
    else MoraAppend(text, MORA_MESSAGE_SIZE, " [%g, %g]", scope->lower[d], scope->upper[d]);
    if (model->periodic[d]) MoraAppend(text, MORA_MESSAGE_SIZE, " (periodic)");
  }
}

void MoraReportProblem(MoraCommand command, MoraForm form)
{
  MoraModel        model                   = form->model;
  const MoraScope *scope                   = &model->scope;
  char             text[MORA_MESSAGE_SIZE] = "";

  for (PetscInt k = 0; k < model->problem->equation.n; k++) {
    const char *equation = model->problem->equation.value[k].text;

    MoraReport(command, k ? "" : "equation", "%.*s", (int)strcspn(equation, "\n"), equation);
  }
  for (PetscInt k = 0; k < scope->nunknowns; k++)
    MoraAppend(text, sizeof(text), "%s%s%s", k ? ", " : "", scope->unknown[k].text,
               k < scope->nunknowns - scope->nscalars ? "" : " (scalar)");
  DescribeDomain(model, text);
  if (!scope->dim) MoraAppend(text, sizeof(text), " without a domain");
  if (scope->start != 0) MoraAppend(text, sizeof(text), " from t = %g", scope->start);
  if (model->end > 0)
    MoraAppend(text, sizeof(text), " up to t = %g", MoraModelClock(model, model->end));
  MoraAppend(text, sizeof(text), "; %s%s%s", model->steady ? "steady, " : "",
             form->linear ? "linear" : "nonlinear", scope->complex_unknowns ? ", complex" : "");
  DescribeTerms(form, text);
  MoraReport(command, "problem", "%s", text);
  MoraReportReadings(command, model);
}
