/* The coefficients of a long wave equation, as derivatives of its residual by u_t, u_xxt and u_x.
 */
#include "time/lsq/equation.h"

#define RequireInClass(holds, source, format, ...)                                                 \
  MoraRequireOf(holds, source,                                                                     \
                "-ts_type lsq solves u_t - mu*u_xxt + a(u)*u_x = f(x, t) with fixed or periodic "  \
                "ends, but this problem has " format "; use -ts_type gauss",                       \
                __VA_ARGS__)

MoraExpr MoraLongWaveField(MoraPool pool, int by_x, int by_t)
{
  return MoraFieldDerive(MoraFieldDerive(MoraField(pool, 1, 0), MORA_X, by_x), MORA_T, by_t);
}

static bool IsDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (e->order[MORA_X] || e->order[MORA_T]);
}

static bool IsForeignDerivative(MoraExpr e, const void *context)
{
  return IsDerivative(e, context) && e != MoraLongWaveField(e->pool, 1, 0) &&
         e != MoraLongWaveField(e->pool, 0, 1) && e != MoraLongWaveField(e->pool, 2, 1);
}

static MoraExpr DropDerivativesRule(MoraWalk walk, MoraExpr e, const void *context)
{
  return IsDerivative(e, context) ? MoraConstant(e->pool, 0) : MoraWalkDescend(walk, e);
}

/* What is foreign in the problem as a whole, or null. */
static const char *FindForeignFeature(MoraForm form)
{
  const MoraScope *scope = &form->model->scope;

  if (scope->dim > 1) return "more than one dimension";
  if (scope->complex_unknowns) return "complex values";
  if (form->model->ncomponents > 1) return "a system of equations";
  if (form->ndelays || form->lookups.n) return "a delay";
  if (form->model->scope.met_memory) return "an integral over the past";
  if (form->model->nsources) return "a point mass";
  if (form->nnonlocal) return form->nonlocal->point ? "a value at another place" : "an integral";
  return NULL;
}

static PetscErrorCode FindCoefficients(MoraModel model, MoraLongWave *wave)
{
  const MoraSnippet *source   = model->equation->source;
  MoraPool           pool     = model->scope.pool;
  MoraExpr           residual = MoraExprExpand(model->equation->residual);
  MoraExpr           foreign  = MoraExprFind(residual, IsForeignDerivative, NULL);

  PetscFunctionBegin;
  RequireInClass(!foreign, source, "a term in %s_%.*s%.*s", model->names[0], foreign->order[MORA_X],
                 "xxx", foreign->order[MORA_T], "ttt");
  RequireInClass(MoraExprDependence(residual, IsDerivative, NULL) != MORA_NONLINEAR, source, "%s",
                 "a term that is nonlinear in the derivatives");
  MoraExpr mass       = MoraExprPartial(residual, MoraLongWaveField(pool, 0, 1));
  MoraExpr dispersion = MoraExprPartial(residual, MoraLongWaveField(pool, 2, 1));
  MoraExpr rest       = MoraExprRewrite(residual, DropDerivativesRule, NULL);

  RequireInClass(!MoraIsZero(mass), source, "no term in %s_t", model->names[0]);
  RequireInClass(!MoraHasField(mass) && !MoraHasField(dispersion), source,
                 "a time derivative whose coefficient depends on %s", model->names[0]);
  RequireInClass(!MoraHasField(rest), source, "a reaction term, with %s but no derivative",
                 model->names[0]);
  wave->mu     = MoraDiv(MoraNeg(dispersion), mass);
  wave->speed  = MoraDiv(MoraExprPartial(residual, MoraLongWaveField(pool, 1, 0)), mass);
  wave->source = MoraDiv(MoraNeg(rest), mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLongWaveFind(MoraForm form, MoraLongWave *wave)
{
  MoraModel   model   = form->model;
  const char *feature = FindForeignFeature(form);

  PetscFunctionBegin;
  RequireInClass(!feature, model->equation->source, "%s", feature);
  PetscCall(FindCoefficients(model, wave));
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++)
    RequireInClass(!MoraExprFind(MoraExprExpand(c->residual), IsDerivative, NULL), c->source, "%s",
                   "a derivative in a boundary condition");
  for (int side = 0; side < 2; side++) wave->fixed[side] = MoraFormIsEssential(form, side, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
