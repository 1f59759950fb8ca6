/* The lines of the report that say how the problem was understood. */
#include "command/report.h"
#include "command/readings.h"

static void DescribeTerms(MoraForm form, char text[MORA_MESSAGE_SIZE])
{
  static const char *const kinds[] = {"point values", "integrals that separate",
                                      "Volterra integrals that separate",
                                      "integrals with a general kernel"};
  bool                     has[4]  = {false};

  for (PetscInt k = 0, listed = 0; k < form->narguments; k++)
    if (form->argument[k].when == MORA_EARLIER)
      MoraAppend(text, MORA_MESSAGE_SIZE, "%s%g", listed++ ? " and " : ", delay ",
                 form->argument[k].delay);
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (!a->point || a->integrand->index < form->model->nfields)
      has[a->point ? 0 : 1 + a->varying + (a->kernel != NULL)] = true;
  for (int k = 0; k < 4; k++)
    if (has[k]) MoraAppend(text, MORA_MESSAGE_SIZE, ", %s", kinds[k]);
  if (form->model->problem->manufacture)
    MoraAppend(text, MORA_MESSAGE_SIZE, ", sources manufactured from 'exact'");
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
  for (int d = 0; d < scope->dim; d++)
    MoraAppend(text, sizeof(text), " %s [%g, %g]%s", d ? "x" : "on", scope->lower[d],
               scope->upper[d], model->periodic[d] ? " (periodic)" : "");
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
