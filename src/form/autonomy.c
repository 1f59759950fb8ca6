/* Looks for t in the coefficients and the sources of a form. */
#include "form/autonomy.h"

static bool DependsOnTime(MoraExpr e)
{
  return e && (e->variables & MORA_BIT(MORA_T));
}

static bool IsForcedInTime(MoraForm form)
{
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (DependsOnTime(term->f)) return true;
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (DependsOnTime(a->integrand) || DependsOnTime(a->kernel)) return true;
  return false;
}

/* The first equation or condition in which t appears. */
static const MoraSnippet *BlameTime(MoraModel model)
{
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *equation =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    if (DependsOnTime(equation->residual)) return equation->source;
  }
  return model->equation->source;
}

PetscErrorCode MoraFormRequireAutonomous(MoraForm form)
{
  PetscFunctionBegin;
  MoraRequireOf(form->kinds & MORA_EVOLUTION, form->model->equation->source,
                "without a time derivative nothing grows or decays; write the equation in time, as "
                "in u_t = u_xx + exp(u), to learn whether its steady state is stable");
  MoraRequireOf(!MoraFormHasVaryingDelay(form), form->model->equation->source,
                "the stability of an equation whose delay varies is not decided; freeze the delay, "
                "or watch 'mora solve'");
  MoraRequireOf(!form->neutral, form->model->equation->source,
                "the stability of a neutral equation is not decided; watch 'mora solve'");
  MoraRequireOf(form->autonomous, BlameTime(form->model),
                "a coefficient depends on t, so solutions are not sums of exp(s t) and there are "
                "no characteristic roots; freeze the coefficient, or watch 'mora solve'");
  MoraRequireOf(form->linear || !IsForcedInTime(form), BlameTime(form->model),
                "a nonlinear problem with a source that depends on t has no steady state to "
                "linearise about; freeze the source, or watch 'mora solve'");
  PetscFunctionReturn(PETSC_SUCCESS);
}
