/* Linear integrals as dot products. */
#include "discrete/integrals/functional.h"

/* Times that are computed in two ways differ by a few roundings, relatively. */
static const PetscReal SAME_TIME = 32 * PETSC_MACHINE_EPSILON;

/* Is h a sum of known multiples of its fields? */
static bool IsLinear(MoraExpr h, const MoraExprSet *fields)
{
  if ((h->traits & MORA_HAS_INPUT) || MoraExprDependence(h, MoraTestField, NULL) != MORA_AFFINE)
    return false;
  for (PetscInt k = 0; k < fields->n; k++)
    h = MoraExprReplace(h, fields->item[k], MoraConstant(h->pool, 0));
  return MoraIsZero(h);
}

/* A jump that travels changes the integral gradually. */
static bool JumpsAtOnce(MoraExpr e, const void *context)
{
  (void)context;
  return !(e->variables & MORA_SPACE) && MoraTestJump(e, &(uint64_t){MORA_BIT(MORA_T)});
}

/* Infinite if the weight and the limits do not depend on t, and 0 if a rounding of t may matter. */
static PetscReal Slack(const MoraFunctional *f, int dim)
{
  const MoraNonlocal *integral = f->cubature->def;
  PetscReal           slack    = INFINITY;

  for (int d = 0; d < dim; d++)
    if ((integral->lower[d]->variables | integral->upper[d]->variables) & MORA_BIT(MORA_T))
      return 0;
  for (const MoraPiece *w = f->weight.piece; w < f->weight.piece + f->weight.n; w++) {
    if (MoraExprFind(w->f, JumpsAtOnce, NULL)) return 0;
    if (w->f->variables & MORA_BIT(MORA_T)) slack = SAME_TIME;
  }
  return slack;
}

/* The weight gets a piece for each field of the functional's argument. */
static PetscErrorCode SetUp(MoraFunctional *f, MoraForm form, const MoraExprSet *fields)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < fields->n; k++) {
    MoraExpr u = fields->item[k];

    if (MoraFormArgumentOf(form, u) != f->argument) continue;
    MoraPiece piece = {.f = MoraExprPartial(f->cubature->def->integrand, u), .row = u->index};

    memcpy(piece.test, u->order, sizeof(piece.test));
    PetscCall(MoraBlockAdd(&f->weight, piece));
  }
  if (!f->weight.n) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr g = MoraBlocksFactorOutTime(1, &f->weight);

  if (g) PetscCall(MoraProgramCreate(1, &g, 0, &f->program));
  f->slack = Slack(f, form->model->scope.dim);
  PetscCall(MoraBlockCompile(&f->weight, form));
  if (!MoraFunctionalIsSteady(f))
    PetscCall(MoraPatchesCreate(&f->weight, f->cubature, &f->patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFunctionalsCreate(MoraArena *arena, MoraForm form, MoraCubature *cubature,
                                     PetscInt *n, MoraFunctional **functional)
{
  MoraExpr    h      = cubature->def->integrand;
  MoraExprSet fields = {0};
  PetscBool   wanted = PETSC_TRUE;

  PetscFunctionBegin;
  *n = 0;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-precompute", &wanted, NULL));
  PetscCall(MoraExprCollect(arena, h, MoraTestField, NULL, &fields));
  if (!wanted || cubature->def->point || !IsLinear(h, &fields)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(arena, form->narguments, functional));
  for (PetscInt argument = 0; argument < form->narguments; argument++) {
    MoraFunctional *f = &(*functional)[(*n)++];

    *f = (MoraFunctional){.argument = argument, .cubature = cubature, .factor = 1};
    PetscCall(SetUp(f, form, &fields));
    if (!f->weight.n) --*n;
  }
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
    if (MoraFunctionalIsSteady(f) || fabs(t - f->kept[k].t) <= f->slack * fabs(t))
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
