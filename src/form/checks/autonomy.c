/* Looks for t in the coefficients and the sources of a form. */
#include "form/checks/autonomy.h"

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

/* A neutral term brings chains of roots up to any frequency. Their real parts follow from the
   coefficients of the rates, in the cases that are not refused here. */
static PetscErrorCode RequireBoundedChains(MoraForm form)
{
  const MoraSnippet *source = form->model->equation->source;
  PetscInt           count  = 0;
  bool               local  = true;

  PetscFunctionBegin;
  for (const MoraArgument *a = form->argument; a < form->argument + form->narguments; a++)
    count += a->when == MORA_EARLIER && a->rate;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (MoraExprFind(term->f, MoraTestNeutral, NULL))
      local = local && term->side == MORA_INTERIOR && term->row < form->model->nfields;
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++) {
    MoraExpr both = a->kernel ? MoraMul(a->kernel, a->integrand) : a->integrand;

    local = local && !MoraExprFind(both, MoraTestNeutral, NULL) &&
            !MoraExprFind(both, MoraTestRate, NULL);
  }
  MoraRequireOf(local, source,
                "the stability is not decided for a neutral term in a condition, a scalar's "
                "equation, an integral or a point value; watch 'mora solve'");
  MoraRequireOf(!form->algebraic.count, source,
                "the stability is not decided for a neutral term beside an unknown that has no "
                "rate; watch 'mora solve'");
  MoraRequireOf(count == 1 || form->model->nfields == 1, source,
                "the stability is not decided for a system with neutral terms at several delays; "
                "watch 'mora solve'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormRequireAutonomous(MoraForm form)
{
  PetscFunctionBegin;
  MoraRequireOf(form->kinds & MORA_EVOLUTION, form->model->equation->source,
                "without a time derivative nothing grows or decays; write the equation in time, as "
                "in u_t = u_xx + exp(u), to learn whether its steady state is stable");
  if (form->neutral) PetscCall(RequireBoundedChains(form));
  MoraRequireOf(form->autonomous, BlameTime(form->model),
                "a coefficient depends on t, so solutions are not sums of exp(s t) and there are "
                "no characteristic roots; freeze the coefficient, or watch 'mora solve'");
  MoraRequireOf(form->linear || !IsForcedInTime(form), BlameTime(form->model),
                "a nonlinear problem with a source that depends on t has no steady state to "
                "linearise about; freeze the source, or watch 'mora solve'");
  PetscFunctionReturn(PETSC_SUCCESS);
}
