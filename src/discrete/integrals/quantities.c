/* The values of integrals and point values of the solution. */
#include "discrete/internal.h"

static PetscErrorCode Append(MoraAssembler a, MoraQuantityState q)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&a->arena, a->nquantities, &a->quantity));
  a->quantity[a->nquantities++] = q;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode List(MoraAssembler a)
{
  MoraForm form = a->form;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < form->nnonlocal; j++) {
    MoraQuantityState q = {.def = form->nonlocal[j], .parent = -1};

    for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
      if (MoraExprContains(term->f, MoraInput(term->f->pool, (int)j, q.def.varying)))
        q.kinds |= term->kind;
    PetscCall(Append(a, q));
  }
  for (PetscInt j = 0; j < form->nnonlocal; j++) {
    MoraQuantityState q      = a->quantity[j];
    MoraExprSet       fields = {0};

    if (q.def.kernel)
      PetscCall(MoraExprCollect(&a->arena, q.def.kernel, MoraTestField, NULL, &fields));
    for (PetscInt k = 0; k < fields.n; k++) {
      q.parent     = j;
      q.by         = fields.item[k];
      q.def.kernel = MoraExprPartial(form->nonlocal[j].kernel, q.by);
      PetscCall(Append(a, q));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareGather(MoraAssembler a)
{
  const MoraRange own = a->space->elements[0];
  PetscMPIInt     size, count;

  PetscFunctionBegin;
  if (a->gathered) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequire(a->rule.n > a->space->axis[0].degree,
              "these integrals need -quadrature %" PetscInt_FMT " or more",
              a->space->axis[0].degree + 1);
  PetscCallMPI(MPI_Comm_size(a->space->comm, &size));
  PetscCall(PetscMPIIntCast((own.end - own.begin) * a->rule.n, &count));
  PetscCall(MoraArenaNew(&a->arena, size, &a->counts));
  PetscCall(MoraArenaNew(&a->arena, size, &a->starts));
  PetscCall(MoraArenaNew(&a->arena, a->npoints, &a->local));
  PetscCall(MoraArenaNew(&a->arena, (size_t)a->space->axis[0].nelements * a->rule.n, &a->gathered));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, a->counts, 1, MPI_INT, a->space->comm));
  for (PetscMPIInt r = 1; r < size; r++) a->starts[r] = a->starts[r - 1] + a->counts[r - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGatherPoints(MoraAssembler a, const PetscReal local[], PetscReal gathered[])
{
  const PetscInt shared = a->space->elements[0].begin - a->space->touching[0].begin;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(a->space->comm, &rank));
  PetscCallMPI(MPI_Allgatherv(local + (size_t)shared * a->rule.n, a->counts[rank], MPIU_REAL,
                              gathered, a->counts, a->starts, MPIU_REAL, a->space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraQuantitiesCreate(MoraAssembler a)
{
  PetscFunctionBegin;
  PetscCall(List(a));
  for (MoraQuantityState *q = a->quantity; q < a->quantity + a->nquantities; q++) {
    q->value = &q->number;
    if (q->def.varying) {
      PetscCall(PrepareGather(a));
      PetscCall(MoraArenaNew(&a->arena, a->npoints, &q->value));
      q->integrand.grid = q->trial.grid = a->grid[0];
    } else {
      PetscCall(MoraCubatureSetUp(&q->def, a->grid[0], &a->rule, &q->cubature));
      PetscCall(MoraFunctionalSetUp(a->form, &q->cubature, &q->functional));
    }
    PetscCall(MoraBlockAdd(&q->integrand, (MoraPiece){.f = q->def.integrand}));
    PetscCall(MoraBlockCompile(&q->integrand, a->form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraQuantitiesDestroy(MoraAssembler a)
{
  PetscFunctionBegin;
  for (MoraQuantityState *q = a->quantity; q < a->quantity + a->nquantities; q++) {
    PetscCall(MoraBlockDestroy(&q->integrand));
    PetscCall(MoraBlockDestroy(&q->trial));
    PetscCall(MoraFunctionalDestroy(&q->functional));
    for (int b = 0; b < MORA_NUM_BLOCKS; b++) PetscCall(MoraBlockDestroy(&q->test[b]));
    PetscCall(MoraCubatureDestroy(&q->cubature));
    PetscCall(MoraIntegralOperatorDestroy(&q->spread));
    PetscCall(MoraProgramDestroy(&q->amplitude));
    for (unsigned kinds = 0; kinds <= MORA_ALL_ROWS; kinds++)
      PetscCall(VecDestroy(&q->left[kinds]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Jacobian of a linear problem wants the vector, but not the number. */
static PetscErrorCode EvaluateDotProduct(MoraAssembler a, MoraQuantityState *q, bool wanted)
{
  MoraFunctional *f = &(a->lender ? a->lender : a)->quantity[q - a->quantity].functional;
  Vec             u = a->argument[f->argument];

  PetscFunctionBegin;
  q->number = 0;
  PetscCall(MoraFunctionalUpdate(f, a->values.t));
  if (u && wanted) PetscCall(VecDot(u, f->vector, &q->number));
  q->number *= f->factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateNumber(MoraAssembler a, MoraQuantityState *q)
{
  PetscFunctionBegin;
  q->number = 0;
  PetscCall(MoraCubatureUpdate(&q->cubature, a->values.t));
  PetscCall(MoraCubatureGetGrid(&q->cubature, &q->trial.grid));
  MoraGrid grid = q->trial.grid;

  for (PetscInt index = 0; index < grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(grid, index);

    PetscCall(MoraSamplerRun(q->integrand.sampler, grid, &tile, &a->values, 0));
    q->number += MoraGridSum(grid, &tile, q->integrand.sampler->output[0]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &q->number, 1, MPIU_REAL, MPI_SUM, a->space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateFunction(MoraAssembler a, MoraQuantityState *q)
{
  PetscFunctionBegin;
  PetscCall(MoraIntegralOperatorUpdate(a, q));
  PetscCall(MoraBlockSample(&q->integrand, &a->values, a->local));
  PetscCall(MoraGatherPoints(a, a->local, a->gathered));
  PetscCall(MoraIntegralOperatorApply(q->spread, a->gathered, q->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraQuantityEvaluate(MoraAssembler a, MoraQuantityState *q, bool derived)
{
  if (q->def.varying) return EvaluateFunction(a, q);
  return q->functional.applies ? EvaluateDotProduct(a, q, !derived || !a->form->linear)
                               : EvaluateNumber(a, q);
}

PetscErrorCode MoraQuantitiesEvaluate(MoraAssembler a, unsigned kinds, bool derived)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  if (!a->nquantities) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraIntegrals", &event));
  for (MoraQuantityState *q = a->quantity;
       q < a->quantity + (derived ? a->nquantities : a->form->nnonlocal); q++)
    if (!kinds || (q->kinds & kinds)) PetscCall(MoraQuantityEvaluate(a, q, derived));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}
