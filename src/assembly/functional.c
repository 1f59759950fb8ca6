/* Linear integrals as dot products. */
#include "assembly/functional.h"
#include "assembly/factors.h"

/* Null unless the integrand is a known weight times the value of one field. */
static MoraExpr LinearField(MoraExpr h)
{
  MoraExpr u = MoraExprFind(h, MoraTestField, NULL);

  if (!u || MoraFieldOrder(u) || (h->traits & MORA_HAS_INPUT)) return NULL;
  const bool linear = MoraExprDependence(h, MoraTestField, NULL) == MORA_AFFINE &&
                      MoraIsZero(MoraExprReplace(h, u, MoraConstant(h->pool, 0)));
  return linear ? u : NULL;
}

/* A jump that travels changes the integral gradually. */
static bool JumpsAtOnce(MoraExpr e, const void *context)
{
  (void)context;
  return !(e->variables & MORA_SPACE) && MoraTestJump(e, &(uint64_t){MORA_BIT(MORA_T)});
}

static PetscErrorCode TakeOutTime(MoraFunctional *f, MoraExpr *w)
{
  MoraFactored sum;

  PetscFunctionBegin;
  f->factor = 1;
  if (!((*w)->variables & MORA_BIT(MORA_T)) || !MoraFactorise(*w, &sum) || sum.n != 1)
    PetscFunctionReturn(PETSC_SUCCESS);
  const MoraExpr *factors = sum.product[0];

  *w = MoraMul(factors[0], MoraMul(factors[1], factors[2]));
  PetscCall(MoraProgramCreate(1, &factors[MORA_T], 0, &f->program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFunctionalSetUp(MoraForm form, MoraCubature *cubature, MoraFunctional *f)
{
  const MoraNonlocal *integral = cubature->def;
  const uint64_t      time     = MORA_BIT(MORA_T);
  MoraExpr            h        = integral->integrand;
  PetscBool           wanted   = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-precompute", &wanted, NULL));
  if (wanted && !integral->point) f->field = LinearField(h);
  if (!f->field) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr w = MoraExprPartial(h, f->field);

  PetscCall(TakeOutTime(f, &w));
  bool jumps = MoraExprFind(w, JumpsAtOnce, NULL);

  for (int d = 0; d < form->model->scope.dim; d++)
    jumps = jumps || ((integral->lower[d]->variables | integral->upper[d]->variables) & time);
  f->slack = jumps ? 0 : w->variables & time ? 32 * PETSC_MACHINE_EPSILON : INFINITY;
  PetscCall(MoraBlockAdd(&f->weight, (MoraPiece){.f = w, .row = f->field->index}));
  PetscCall(MoraBlockCompile(&f->weight, form));
  f->cubature = cubature;
  if (f->weight.n && !isinf(f->slack))
    PetscCall(MoraPatchesCreate(&f->weight, cubature, &f->patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFunctionalDestroy(MoraFunctional *f)
{
  PetscFunctionBegin;
  PetscCall(MoraPatchesDestroy(&f->patches));
  PetscCall(MoraBlockDestroy(&f->weight));
  PetscCall(MoraProgramDestroy(&f->program));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&f->vector[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Serves(const MoraFunctional *f, int k, PetscReal t)
{
  return f->vector[k] && (isinf(f->slack) || fabs(t - f->t[k]) <= f->slack * fabs(t));
}

PetscErrorCode MoraFunctionalUpdate(MoraFunctional *f, PetscReal t)
{
  PetscScalar *owned;

  PetscFunctionBegin;
  if (f->program)
    PetscCall(MoraProgramRunAt(f->program, 1, (const PetscReal *[]){NULL, NULL, NULL, &t},
                               (PetscReal *[]){&f->factor}));
  for (f->latest = 0; f->latest < 2; f->latest++)
    if (Serves(f, f->latest, t)) PetscFunctionReturn(PETSC_SUCCESS);
  f->latest   = f->vector[0] && (!f->vector[1] || f->t[1] < f->t[0]); /* the earlier makes way */
  Vec *vector = &f->vector[f->latest];

  PetscCall(*vector ? VecZeroEntries(*vector)
                    : DMCreateGlobalVector(f->cubature->whole->space->dm, vector));
  f->t[f->latest] = t;
  PetscCall(MoraCubatureUpdate(f->cubature, t));
  if (!f->patches) PetscCall(MoraCubatureGetGrid(f->cubature, &f->weight.grid));
  PetscCall(VecGetArray(*vector, &owned));
  PetscCall(f->patches ? MoraPatchesAddToVector(f->patches, owned)
                       : MoraBlockAddToVector(&f->weight, &(MoraValues){.t = t}, 1, owned));
  PetscCall(VecRestoreArray(*vector, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
