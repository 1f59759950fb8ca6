/* Takes the integrals and point values of the solution out of a formula. */
#include "form/form.h"
#include "formula/convolution.h"

typedef struct {
  MoraForm           form;
  const MoraSnippet *source;
  PetscErrorCode    *code;
} Extraction;

PetscErrorCode MoraFormAddNonlocal(MoraForm form, const MoraSnippet *source, MoraNonlocal new,
                                   MoraExpr *input)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  new.source  = source;
  new.varying = new.kernel != NULL;
  for (int d = 0; d < 3 && new.lower[d] && new.upper[d]; d++)
    new.varying = new.varying || ((new.lower[d]->variables | new.upper[d]->variables) & MORA_SPACE);
  for (; k < form->nnonlocal; k++) {
    const MoraNonlocal *old = &form->nonlocal[k];

    if (old->integrand == new.integrand && old->kernel == new.kernel && old->point == new.point &&
        old->relative == new.relative && !memcmp(old->lower, new.lower, sizeof(new.lower)) &&
        !memcmp(old->upper, new.upper, sizeof(new.upper)))
      break;
  }
  if (k == form->nnonlocal) {
    PetscCall(MoraArenaGrow(&form->arena, form->nnonlocal, &form->nonlocal));
    form->nonlocal[form->nnonlocal++] = new;
  }
  *input = MoraInput(form->model->scope.pool, (int)k, new.varying);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtractPoint(const Extraction *x, MoraExpr field, MoraExpr *result)
{
  MoraNonlocal point   = {.point = true};
  MoraExpr     here[3] = {NULL};

  PetscFunctionBegin;
  for (int d = 0; d < x->form->model->scope.dim; d++) {
    MoraRequireOf(!(field->arg[d]->variables & MORA_SPACE & ~MORA_BIT(d)), x->source,
                  "a place that mixes the coordinates is supported in one dimension only; each "
                  "argument may hold its own, as in u(x - 1, y)");
    point.lower[d] = point.upper[d] = field->arg[d];
    point.wraps[d]                  = x->form->model->periodic[d];
    here[d]                         = MoraVariable(field->pool, d);
  }
  point.integrand = MoraExprWith(field, here);
  PetscCall(MoraFormAddNonlocal(x->form, x->source, point, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr ExtractRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Extraction *x      = context;
  MoraExpr          result = e;

  if (*x->code || !MoraHasField(e)) return e;
  if (MoraIsLocalField(e) && x->form->model->scope.dim) return e;
  /* What depends on a variable of integration belongs to the integral around it. */
  if ((e->op != MORA_FIELD && e->op != MORA_INTEGRAL) || e->variables >> MORA_FIRST_BOUND)
    return MoraWalkDescend(walk, e);
  const PetscErrorCode code = e->op == MORA_FIELD
                                  ? ExtractPoint(x, e, &result)
                                  : MoraFormExtractIntegral(x->form, x->source, &result);
  if (code) *x->code = code;
  return result;
}

PetscErrorCode MoraFormExtractNonlocal(MoraForm form, const MoraSnippet *source, MoraExpr *e)
{
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  *e = MoraExprIntegrateOverPlaces(MoraExprExpand(*e));
  PetscCall(MoraLookupsExtract(&form->arena, source, &form->lookups, e));
  *e = MoraExprRewrite(*e, ExtractRule, &(Extraction){form, source, &code});
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
