/* Checks the kernels of integrals over the past, and takes such integrals to the boundary. */
#include "form/nonlocal/memory.h"
#include "form/checks/singular.h"
#include "formula/hereditary.h"
#include "formula/program.h"

enum { SAMPLES = 33 };
static const PetscReal GENERIC  = 0.618034; /* of the time; unlikely to be a special point */
static const PetscReal ROUNDING = 1e-12;

/* The kernel at time t, at n lags. They take the place of x. */
static PetscErrorCode Evaluate(MoraExpr kernel, PetscReal t, int n, const PetscReal lag[],
                               PetscReal K[])
{
  kernel = MoraExprSubstitute(
      kernel, 2, (int[]){MORA_LAG, MORA_T},
      (MoraExpr[]){MoraVariable(kernel->pool, MORA_X), MoraConstant(kernel->pool, t)});
  return MoraExprEvaluate(kernel, n, (const PetscReal *[]){lag, NULL, NULL, NULL}, K);
}

static PetscErrorCode RequirePast(MoraExpr limit, PetscReal end, const MoraSnippet *source)
{
  PetscReal t[SAMPLES], lag[SAMPLES];

  PetscFunctionBegin;
  for (int i = 0; i < SAMPLES; i++) t[i] = end * i / (SAMPLES - 1);
  PetscCall(MoraExprEvaluate(limit, SAMPLES, (const PetscReal *[]){NULL, NULL, NULL, t}, lag));
  for (int i = 0; i < SAMPLES; i++) {
    MoraRequireOf(isfinite(lag[i]), source,
                  "a limit of an integral over the past is not a finite number; check its formula");
    MoraRequireOf(lag[i] >= -ROUNDING * end, source,
                  "this integral reads the solution at a future time, %g ahead of t; let its times "
                  "end at t",
                  -lag[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r K(r) must fall with r. Between two tiny lags it shows the power of the singularity. */
static PetscErrorCode RequireWeakSingularity(MoraExpr kernel, PetscReal t,
                                             const MoraSnippet *source)
{
  const PetscReal lag[] = {1e-20 * t, 1e-40 * t};
  PetscReal       K[2];

  PetscFunctionBegin;
  PetscCall(Evaluate(kernel, t, 2, lag, K));
  const PetscReal power = log(fabs(K[1] / K[0])) / log(lag[1] / lag[0]);

  MoraRequireOf(!isinf(K[1]) && !(power <= -1 + ROUNDING), source,
                "the kernel of an integral over the past is not integrable at s = t; it must grow "
                "more slowly than 1/(t - s). For a fractional derivative write caputo(u, alpha)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKernel(MoraHereditary h, PetscReal end, const MoraSnippet *source)
{
  const PetscReal t     = GENERIC * end,
                  at[4] = {[MORA_T] = h.kernel->variables & MORA_BIT(MORA_T) ? t : end};
  MoraExpr  limits[]    = {h.lower, h.upper};
  PetscReal limit[2], lag[SAMPLES], K[SAMPLES], place;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(RequirePast(limits[k], end, source));
    PetscCall(
        MoraExprEvaluate(limits[k], 1, (const PetscReal *[]){at, at, at, at + MORA_T}, &limit[k]));
  }
  if (fmin(limit[0], limit[1]) <= 0) PetscCall(RequireWeakSingularity(h.kernel, t, source));
  for (int i = 0; i < SAMPLES; i++)
    lag[i] = i + 1 < SAMPLES ? limit[0] + (limit[1] - limit[0]) * i / (SAMPLES - 1) : limit[1];
  PetscCall(Evaluate(h.kernel, at[MORA_T], SAMPLES, lag, K));
  PetscCall(MoraFindInnerSingularity(h.kernel, MORA_X, MORA_LAG, limits, at, &place));
  for (int i = 0; i < SAMPLES; i++) {
    const bool at_limit = i == 0 || i + 1 == SAMPLES;

    if (lag[i] > 0 && isinf(K[i])) place = lag[i];
    MoraRequireOf(at_limit || !isnan(K[i]), source,
                  "the kernel of an integral over the past is NaN at t - s = %g; check its formula",
                  lag[i]);
  }
  MoraRequireOf(isnan(place), source,
                "the kernel of an integral over the past is singular at t - s = %.6g; that is "
                "supported only at s = t",
                place);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFormula(MoraModel model, MoraExpr e, const MoraSnippet *source)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&model->scope.arena, e, MoraTestRemembered, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++)
    if (fields.item[k]->when == MORA_MEMORY)
      PetscCall(CheckKernel(MoraHereditaryOf(fields.item[k]->time), model->end > 0 ? model->end : 1,
                            source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsSolvedFor(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (!MoraIsRememberedField(e) || e->order[MORA_T]);
}

PetscErrorCode MoraModelRequireIntegrable(MoraModel model)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    PetscCall(CheckFormula(model, q->residual, q->source));
    MoraRequireOf(MoraExprFind(q->residual, IsSolvedFor, NULL), q->source,
                  "an integral equation of the first kind, with the unknown under an integral over "
                  "the past alone, is not supported; differentiate it");
  }
  for (PetscInt k = 0; k < model->nmonitors; k++)
    PetscCall(CheckFormula(model, model->monitor[k].value, &model->monitor[k].source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPresentRate(MoraExpr e, const void *context)
{
  return MoraTestPresent(e, context) && e->order[MORA_T];
}

/* A constant times a negative power of the lag. */
static bool IsPowerLaw(MoraExpr e)
{
  if (e->op == MORA_MUL && e->arg[0]->op == MORA_CONSTANT) return IsPowerLaw(e->arg[1]);
  if (e->op == MORA_DIV && e->arg[1]->op == MORA_CONSTANT) return IsPowerLaw(e->arg[0]);
  return e->op == MORA_POW && e->arg[0]->op == MORA_VARIABLE && e->arg[1]->op == MORA_CONSTANT &&
         e->arg[1]->value < 0;
}

bool MoraFormIsFractional(MoraForm form)
{
  if (!form->remembers) return false;
  const MoraArgument *first = &form->argument[MORA_FIRST_PAST];

  if (first->when != MORA_MEMORY || !first->rate) return false;
  for (PetscInt k = 0; k < form->nterms; k++)
    if (MoraExprFind(form->term[k].f, IsPresentRate, NULL)) return false;
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (MoraExprFind(a->integrand, IsPresentRate, NULL) ||
        (a->kernel && MoraExprFind(a->kernel, IsPresentRate, NULL)))
      return false;
  const MoraHereditary h = MoraHereditaryOf(first->time);

  return MoraIsConvolution(h) && MoraIsZero(h.lower) && MoraReachesStart(h) && IsPowerLaw(h.kernel);
}

/* Adds what makes up for reading `imposed` in place of g before the start. */
static MoraExpr KeepEarlyPart(MoraForm form, MoraHereditary h, MoraExpr g, MoraExpr imposed,
                              MoraExpr memory)
{
  if (form->style == MORA_GALERKIN_LATE) return memory;
  return MoraAdd(memory, MoraHereditaryBeforeStart(
                             h, MoraExprInsert(MoraSub(g, imposed), form->model->initial)));
}

/* A condition that holds a memory itself, as one on the whole flux u_x + ∫ K u_x does, is not put
   into one. */
MoraExpr MoraMemoryOnSide(MoraForm form, MoraExpr field, MoraRule rule, const void *context)
{
  MoraHereditary h     = MoraHereditaryOf(field->time);
  const char    *fault = NULL;
  MoraExpr       now   = MoraFieldAtTime(field, MoraVariable(field->pool, MORA_T));
  MoraExpr       g = h.integrand ? h.integrand : now, imposed = MoraExprRewrite(g, rule, context);

  if (imposed == g || MoraExprFind(imposed, MoraTestRemembered, NULL)) return field;
  if (field->when == MORA_VARIATION) return MoraHereditaryVary(h, imposed);
  if (h.integrand) {
    if (MoraFieldOrder(field)) return field;
    h.integrand = imposed;
    return KeepEarlyPart(form, h, g, imposed, MoraFieldRemembered(field, MORA_MEMORY, h));
  }
  MoraExpr memory = MoraModelRemember(form->model, MoraHereditaryIntegral(h, imposed), &fault);

  if (fault) return MoraPoolGiveUp(field->pool);
  return KeepEarlyPart(form, h, g, imposed, MoraExprSeparateLag(memory));
}

static bool IsNonlinearMemory(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && e->when == MORA_MEMORY && MoraHereditaryOf(e->time).integrand;
}

typedef struct {
  MoraNatural *natural;
  int          axis, order;
} Normal;

/* A derivative across the side, of a component that has a natural condition there. */
static bool IsNormal(MoraExpr e, const void *context)
{
  const Normal *n = context;

  return MoraIsLocalField(e) && e->order[n->axis] == n->order && n->natural[e->index][1];
}

static bool IsPresentNormal(MoraExpr e, const void *context)
{
  return MoraIsPresentField(e) && IsNormal(e, context);
}

/* As for a term in the present, c u_xx leaves c (G - u_x). */
static PetscErrorCode AddStrongTerms(MoraForm form, const Normal *across, MoraExpr f0,
                                     MoraExpr memory, MoraExpr *f)
{
  MoraHereditary h    = MoraHereditaryOf(memory->time);
  MoraExpr       zero = MoraConstant(f0->pool, 0), g = zero;
  MoraExprSet    second = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&form->arena, h.integrand, IsNormal, across, &second));
  for (PetscInt k = 0; k < second.n; k++) {
    MoraExpr u = second.item[k], given = across->natural[u->index][1];

    if (u->order[MORA_T]) given = MoraExprDerivative(given, MORA_T);
    g = MoraAdd(g, MoraMul(MoraExprPartial(h.integrand, u),
                           MoraSub(given, MoraFieldDerive(u, across->axis, -1))));
  }
  if (g == zero) PetscFunctionReturn(PETSC_SUCCESS);
  h.integrand = g;
  *f          = MoraAdd(
               *f, MoraMul(MoraExprPartial(f0, memory),
                           KeepEarlyPart(form, h, zero, g, MoraFieldRemembered(memory, MORA_MEMORY, h))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMemoryAddToSide(MoraForm form, MoraNatural natural[], int d, MoraExpr f0,
                                   MoraExpr flux, const MoraSnippet *source, MoraExpr *f)
{
  const Normal slope = {natural, d, 1}, curvature = {natural, d, 2};
  MoraExprSet  memories = {0};

  PetscFunctionBegin;
  if (!form->model->scope.met_memory) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr normal = MoraExprFind(flux, IsNormal, &slope);

  MoraRequireOf(!normal || MoraExprFind(flux, IsPresentNormal, &slope) ||
                    !MoraExprFind(natural[normal->index][1], MoraTestRemembered, NULL),
                source,
                "a condition on the slope that holds an integral over the past needs a second "
                "derivative in the present; give the flux an unknown of its own");
  PetscCall(MoraExprCollect(&form->arena, f0, IsNonlinearMemory, NULL, &memories));
  for (PetscInt k = 0; k < memories.n; k++)
    PetscCall(AddStrongTerms(form, &curvature, f0, memories.item[k], f));
  PetscFunctionReturn(PETSC_SUCCESS);
}
