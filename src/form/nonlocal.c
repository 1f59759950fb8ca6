/* Takes the integrals and point values of the solution out of a formula. */
#include "form/form.h"
#include "form/kernel_split.h"
#include "form/singular.h"
#include "formula/program.h"

static const int coordinates[] = {MORA_X, MORA_Y, MORA_Z};
/* Kernels are checked at this fraction of each axis and of the time: the golden section, which is
   unlikely to be a special point of a formula. */
static const PetscReal GENERIC = 0.618034;

typedef struct {
  MoraForm           form;
  const MoraSnippet *source;
  PetscErrorCode    *code;
} Extraction;

/* Adds a nonlocal value to the form, unless it has an equal one, and gives the input for it. */
static PetscErrorCode Register(const Extraction *x, MoraNonlocal new, MoraExpr *input)
{
  MoraForm form = x->form;
  PetscInt k    = 0;

  PetscFunctionBegin;
  new.source  = x->source;
  new.varying = new.kernel != NULL;
  for (int d = 0; d < 3 && new.lower[d] && new.upper[d]; d++)
    new.varying = new.varying || ((new.lower[d]->variables | new.upper[d]->variables) & MORA_SPACE);
  MoraRequireOf(!new.varying || new.point || form->model->scope.dim == 1, x->source,
                "%s is supported in one dimension only",
                new.kernel ? "an integral whose kernel is no sum of products g(x)*h(s)"
                           : "a Volterra integral, whose limit depends on the coordinates,");
  for (; k < form->nnonlocal; k++) {
    const MoraNonlocal *old = &form->nonlocal[k];

    if (old->integrand == new.integrand && old->kernel == new.kernel && old->point == new.point &&
        !memcmp(old->lower, new.lower, sizeof(new.lower)) &&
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
    here[d]                         = MoraVariable(field->pool, d);
  }
  point.integrand = MoraExprWith(field, here);
  PetscCall(Register(x, point, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsNested(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL && MoraHasField(e);
}

static bool IsElsewhere(MoraExpr e, const void *place)
{
  return e->op == MORA_FIELD && !MoraIsLocalField(e) && memcmp(e->arg, place, sizeof(e->arg)) != 0;
}

static bool IsInner(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && !MoraIsLocalField(e) && !(e->variables & MORA_SPACE);
}

/* Strips from f one nested integral for each axis, and puts their limits in `box`. The arguments of
   an unknown in the integrand, as in u(r, s), tell which variable runs along which axis. */
static PetscErrorCode UnwrapIntegrals(const Extraction *x, MoraWalk walk, MoraExpr *f,
                                      int variable[3], MoraNonlocal *box)
{
  const int dim = x->form->model->scope.dim;
  MoraExpr  layer[3], place[3] = {NULL};

  PetscFunctionBegin;
  for (int k = 0; k < dim; k++, *f = (*f)->arg[0]) {
    MoraRequireOf((*f)->op == MORA_INTEGRAL, x->source,
                  "in a box, an integral of the solution runs over all coordinates; one along a "
                  "line or a Volterra integral is not supported");
    layer[k] = *f;
  }
  *f = MoraWalkVisit(walk, *f);
  PetscCall(*x->code);
  MoraRequireOf(!MoraExprFind(*f, IsNested, NULL), x->source,
                "an integral of the solution inside another that it depends on is not supported; "
                "give it an unknown of its own");
  MoraExpr inner = MoraExprFind(*f, IsInner, NULL);
  for (int d = 0; d < dim; d++) {
    MoraExpr along = layer[d];

    for (int k = 0; k < dim && inner; k++)
      if (inner->arg[d] == MoraVariable((*f)->pool, layer[k]->index)) along = layer[k];
    variable[d]   = along->index;
    place[d]      = MoraVariable((*f)->pool, along->index);
    box->lower[d] = along->arg[1];
    box->upper[d] = along->arg[2];
    MoraRequireOf(!((along->arg[1]->variables | along->arg[2]->variables) >> MORA_FIRST_BOUND),
                  x->source,
                  "an integral of the solution over a region that is no box is not supported");
  }
  MoraRequireOf(!MoraExprFind(*f, IsElsewhere, place), x->source,
                "under an integral, an unknown is taken at the variable of integration, at x or at "
                "a fixed place; substitute the variable so that it reads u(s)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak singularity gets a rule of its own where s = x. At a limit, the plain rule would converge
   too slowly to be trusted. */
static PetscErrorCode CheckLimits(const Extraction *x, MoraExpr f, int d, int variable,
                                  const MoraNonlocal *box)
{
  const MoraScope *scope    = &x->form->model->scope;
  MoraExpr         limits[] = {box->lower[d], box->upper[d]};
  PetscReal        at[4]    = {0, 0, 0, GENERIC * x->form->model->end}, value;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++)
    at[k] = scope->lower[k] + GENERIC * (scope->upper[k] - scope->lower[k]);
  for (int k = 0; k < 2; k++) {
    MoraExpr g = MoraExprAt(MoraExprStandIn(f), variable, limits[k]);

    if (limits[k] == MoraVariable(f->pool, MORA_X) || g->variables >> MORA_FIRST_BOUND) continue;
    PetscCall(
        MoraExprEvaluate(g, 1, (const PetscReal *[]){&at[0], &at[1], &at[2], &at[3]}, &value));
    MoraRequireOf(!isinf(value), x->source,
                  "a kernel that is singular at a limit other than x is not supported; substitute "
                  "the variable to remove the singularity");
  }
  PetscCall(MoraFindInnerSingularity(f, variable, limits, at, &value));
  MoraRequireOf(
      isnan(value), x->source,
      "a kernel that is singular inside its range, here near %.6g, is supported only where "
      "the variable equals x; substitute the variable to remove the singularity",
      value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtractIntegral(const Extraction *x, MoraWalk walk, MoraExpr f,
                                      MoraExpr *result)
{
  const int    dim = x->form->model->scope.dim;
  MoraNonlocal box = {0};
  MoraProducts products;
  MoraExpr     here[3];
  int          variable[3] = {0};
  uint64_t     bound       = 0;

  PetscFunctionBegin;
  MoraAssume(dim >= 1 && dim <= 3);
  PetscCall(UnwrapIntegrals(x, walk, &f, variable, &box));
  for (int d = 0; d < dim; d++) {
    here[d] = MoraVariable(f->pool, coordinates[d]);
    bound |= MORA_BIT(variable[d]);
  }
  PetscCall(MoraKernelSplit(x->form->model, f, bound, box.lower[0], box.upper[0], &products));
  *result = MoraConstant(f->pool, 0);
  for (const MoraProduct *p = products.term; p < products.term + products.n; p++) {
    MoraExpr value = MoraMul(p->mixed, p->factor[MORA_INNER]);

    MoraRequireOf(!(p->mixed->traits & MORA_HAS_INPUT), x->source,
                  "a point value or integral inside a kernel that does not separate is not "
                  "supported; give it an unknown of its own");
    if (MoraHasField(value)) {
      for (int d = 0; d < dim; d++) PetscCall(CheckLimits(x, value, d, variable[d], &box));
      box.integrand = MoraExprSubstitute(p->factor[MORA_INNER], dim, variable, here);
      box.kernel    = MoraIsNumber(p->mixed, 1) ? NULL : p->mixed;
      box.variable  = variable[0];
      PetscCall(Register(x, box, &value));
    } else
      for (int d = 0; d < dim; d++)
        value = MoraIntegral(value, variable[d], box.lower[d], box.upper[d]);
    *result = MoraAdd(*result, MoraMul(p->factor[MORA_OUTER], value));
  }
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
  const PetscErrorCode code =
      e->op == MORA_FIELD ? ExtractPoint(x, e, &result) : ExtractIntegral(x, walk, e, &result);
  if (code) *x->code = code;
  return result;
}

PetscErrorCode MoraFormExtractNonlocal(MoraForm form, const MoraSnippet *source, MoraExpr *e)
{
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  *e = MoraExprExpand(*e);
  PetscCall(MoraLookupsExtract(&form->arena, source, &form->lookups, e));
  *e = MoraExprRewrite(*e, ExtractRule, &(Extraction){form, source, &code});
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
