/* Linear integrals as dot products. */
#include "discrete/integrals/functional.h"

/* Gives `weight` a piece for each field, if the integrand is a sum of known multiples of them. */
static PetscErrorCode FindWeights(MoraForm form, MoraExpr h, MoraFunctional *f)
{
  MoraExprSet fields = {0};
  MoraExpr    rest   = h;

  PetscFunctionBegin;
  if ((h->traits & MORA_HAS_INPUT) || MoraExprDependence(h, MoraTestField, NULL) != MORA_AFFINE)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraExprCollect(&f->arena, h, MoraTestField, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr  u     = fields.item[k];
    MoraPiece piece = {.f = MoraExprPartial(h, u), .row = u->index};

    if (k && f->argument != MoraFormArgumentOf(form, u)) PetscFunctionReturn(PETSC_SUCCESS);
    f->argument = MoraFormArgumentOf(form, u);
    rest        = MoraExprReplace(rest, u, MoraConstant(h->pool, 0));
    memcpy(piece.test, u->order, sizeof(piece.test));
    PetscCall(MoraBlockAdd(&f->weight, piece));
  }
  f->applies = f->weight.n && MoraIsZero(rest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A jump that travels changes the integral gradually. */
static bool JumpsAtOnce(MoraExpr e, const void *context)
{
  (void)context;
  return !(e->variables & MORA_SPACE) && MoraTestJump(e, &(uint64_t){MORA_BIT(MORA_T)});
}

static PetscReal Slack(const MoraFunctional *f, int dim)
{
  const MoraNonlocal *integral = f->cubature->def;
  PetscReal           slack    = INFINITY;

  for (int d = 0; d < dim; d++)
    if ((integral->lower[d]->variables | integral->upper[d]->variables) & MORA_BIT(MORA_T))
      return 0;
  for (const MoraPiece *w = f->weight.piece; w < f->weight.piece + f->weight.n; w++) {
    if (MoraExprFind(w->f, JumpsAtOnce, NULL)) return 0;
    if (w->f->variables & MORA_BIT(MORA_T)) slack = 32 * PETSC_MACHINE_EPSILON;
  }
  return slack;
}

PetscErrorCode MoraFunctionalSetUp(MoraForm form, MoraCubature *cubature, MoraFunctional *f)
{
  PetscBool wanted = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-precompute", &wanted, NULL));
  if (wanted && !cubature->def->point) PetscCall(FindWeights(form, cubature->def->integrand, f));
  if (!f->applies) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr g = MoraBlocksTakeOutTime(1, &f->weight);

  if (g) PetscCall(MoraProgramCreate(1, &g, 0, &f->program));
  f->factor   = 1;
  f->cubature = cubature;
  f->slack    = Slack(f, form->model->scope.dim);
  PetscCall(MoraBlockCompile(&f->weight, form));
  if (!isinf(f->slack)) PetscCall(MoraPatchesCreate(&f->weight, cubature, &f->patches));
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
  if (f->program) PetscCall(MoraProgramRunAtTime(f->program, t, (PetscReal *[]){&f->factor}));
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
