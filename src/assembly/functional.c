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
  MoraExpr w = MoraExprPartial(h, f->field), g = MoraTakeOutTime(&w);

  PetscCall(MoraProgramCreate(1, &g, 0, &f->program));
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
  for (PetscInt k = 0; k < f->n; k++) PetscCall(VecDestroy(&f->kept[k].vector));
  PetscCall(MoraArenaDestroy(&f->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The earliest vector that no operator shares makes way, but a step's start is kept for its end. */
static PetscErrorCode MakeRoom(MoraFunctional *f, PetscReal t)
{
  PetscInt chosen = f->n, owners;

  PetscFunctionBegin;
  for (PetscInt k = 0; f->n > 1 && k < f->n; k++) {
    PetscCall(PetscObjectGetReference((PetscObject)f->kept[k].vector, &owners));
    if (owners == 1 && (chosen == f->n || f->kept[k].t < f->kept[chosen].t)) chosen = k;
  }
  if (chosen == f->n) {
    PetscCall(MoraArenaGrow(&f->arena, f->n, &f->kept));
    PetscCall(DMCreateGlobalVector(f->cubature->whole->space->dm, &f->kept[f->n++].vector));
  } else PetscCall(VecZeroEntries(f->kept[chosen].vector));
  f->kept[chosen].t = t;
  f->vector         = f->kept[chosen].vector;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFunctionalUpdate(MoraFunctional *f, PetscReal t)
{
  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(MoraProgramRunAt(f->program, 1, (const PetscReal *[]){NULL, NULL, NULL, &t},
                             (PetscReal *[]){&f->factor}));
  for (PetscInt k = 0; k < f->n; k++) {
    f->vector = f->kept[k].vector;
    if (isinf(f->slack) || fabs(t - f->kept[k].t) <= f->slack * fabs(t))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraCubatureUpdate(f->cubature, t));
  if (!f->patches) PetscCall(MoraCubatureGetGrid(f->cubature, &f->weight.grid));
  PetscCall(MakeRoom(f, t));
  PetscCall(VecGetArray(f->vector, &owned));
  PetscCall(f->patches ? MoraPatchesAddToVector(f->patches, owned)
                       : MoraBlockAddToVector(&f->weight, &(MoraValues){.t = t}, 1, owned));
  PetscCall(VecRestoreArray(f->vector, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
