/* The term operator for an integral or a point value V that is a number. What it adds to the
   Jacobian has rank one: the vector ∂residual/∂V on the left, and ∂V/∂u on the right. */
#include "algebra/operator.h"
#include "discrete/integrals/coupling.h"
#include "discrete/integrals/functional.h"
#include "discrete/terms/terms.h"

typedef struct {
  PetscInt        index; /* among the form's nonlocal values */
  unsigned        kinds; /* of the rows that read it */
  MoraCubature    cubature;
  PetscInt        nfunctionals; /* a linear V has one for each argument that it reads */
  MoraFunctional *functional;
  MoraBlock       integrand; /* of any other V */
  bool            differentiated;
  MoraCoupling    coupling;
  /* If ∂residual/∂V is g(t) times a fixed vector: g, and that vector for each set of kinds. */
  MoraProgram amplitude;
  Vec         left[MORA_ALL_ROWS + 1];
} Number;

static PetscErrorCode Integrate(Number *v, MoraOpenState *state, PetscReal *value)
{
  MoraGrid grid;

  PetscFunctionBegin;
  PetscCall(MoraOpenStateFetchAll(state));
  PetscCall(MoraCubatureUpdate(&v->cubature, state->values.t));
  PetscCall(MoraCubatureGetGrid(&v->cubature, &grid));
  for (PetscInt index = 0; index < grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(grid, index);

    PetscCall(MoraSamplerRun(v->integrand.sampler, grid, &tile, &state->values, 0));
    *value += MoraGridSum(grid, &tile, v->integrand.sampler->output[0]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, value, 1, MPIU_REAL, MPI_SUM, grid->space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* States that share a vector share its dot product with a weight that does not change. */
static PetscErrorCode AddFunctional(const Number *v, MoraFunctional *f, PetscInt n,
                                    MoraOpenState states[])
{
  Vec         last = NULL;
  PetscScalar dot  = 0;

  PetscFunctionBegin;
  for (MoraOpenState *state = states; state < states + n; state++) {
    Vec u = state->argument[f->argument];

    if (!MoraOpenStateNeeds(state, v->kinds)) continue;
    PetscCall(MoraFunctionalUpdate(f, state->values.t));
    /* The Jacobian of a linear form needs the vector, but not the value. */
    if (!u || (state->for_jacobian && state->assembly->form->linear)) continue;
    if (u != last || !MoraFunctionalIsSteady(f)) PetscCall(VecDot(u, f->vector, &dot));
    last = u;
    *state->nonlocal[v->index] += f->factor * dot;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(void *data, PetscInt n, MoraOpenState states[])
{
  Number *v = data;

  PetscFunctionBegin;
  for (MoraOpenState *state = states; state < states + n; state++) {
    *state->nonlocal[v->index] = 0;
    if (!v->nfunctionals && MoraOpenStateNeeds(state, v->kinds))
      PetscCall(Integrate(v, state, state->nonlocal[v->index]));
  }
  for (PetscInt k = 0; k < v->nfunctionals; k++)
    PetscCall(AddFunctional(v, &v->functional[k], n, states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Number *v, const MoraAssembly *a)
{
  PetscFunctionBegin;
  v->differentiated = true;
  if (!v->nfunctionals)
    PetscCall(MoraCouplingSetTrial(&v->coupling, a->form, a->form->nonlocal[v->index].integrand));
  PetscCall(MoraCouplingSetTest(&v->coupling, a, v->index));
  MoraBlockSet *test = &v->coupling.test;
  MoraExpr amplitude = test->sites ? NULL : MoraBlocksFactorOutTime(MORA_NUM_BLOCKS, test->block);

  if (amplitude) PetscCall(MoraProgramCreate(1, &amplitude, 0, &v->amplitude));
  PetscCall(MoraCouplingCompile(&v->coupling, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A += factor (∂residual/∂V) rightᵀ. A null `right` is replaced by a vector for the caller to fill.
   Vectors that are kept are shared with A, so that its solvers see what is unchanged. */
static PetscErrorCode AddRankOne(Number *v, MoraOpenState *state, PetscReal factor, Vec *right,
                                 Mat A)
{
  Vec         *kept = &v->left[state->kinds], left = *kept;
  PetscReal    g = 1;
  PetscScalar *owned;

  PetscFunctionBegin;
  if (v->amplitude)
    PetscCall(MoraProgramRunAtTime(v->amplitude, state->values.t, (PetscReal *[]){&g}));
  PetscCall(MoraOperatorAddRankOne(A, g * factor, &left, right));
  if (*kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArray(left, &owned));
  PetscCall(MoraBlockSetAddToVector(&v->coupling.test, state, 1, owned));
  PetscCall(VecRestoreArray(left, &owned));
  if (v->amplitude) {
    PetscCall(PetscObjectReference((PetscObject)left));
    *kept = left;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(void *data, MoraOpenState *state, MoraRows *rows, Mat A)
{
  Number      *v     = data;
  Vec          right = NULL;
  PetscScalar *owned;

  PetscFunctionBegin;
  (void)rows;
  if (!(v->kinds & state->kinds)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!v->differentiated) PetscCall(Differentiate(v, state->assembly));
  for (PetscInt k = 0; k < v->nfunctionals; k++) {
    MoraFunctional *f      = &v->functional[k];
    const PetscReal weight = state->weight[f->argument];

    if (weight != 0) PetscCall(AddRankOne(v, state, f->factor * weight, &f->vector, A));
  }
  if (!MoraCouplingIsWeighted(&v->coupling, state)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AddRankOne(v, state, 1, &right, A));
  PetscCall(MoraCubatureGetGrid(&v->cubature, &v->coupling.trial.grid));
  PetscCall(VecGetArray(right, &owned));
  PetscCall(MoraBlockAddToVector(&v->coupling.trial, &state->values, 1, owned));
  PetscCall(VecRestoreArray(right, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Number *v = data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < v->nfunctionals; k++)
    PetscCall(MoraFunctionalDestroy(&v->functional[k]));
  for (unsigned kinds = 0; kinds <= MORA_ALL_ROWS; kinds++) PetscCall(VecDestroy(&v->left[kinds]));
  PetscCall(MoraProgramDestroy(&v->amplitude));
  PetscCall(MoraCouplingDestroy(&v->coupling));
  PetscCall(MoraBlockDestroy(&v->integrand));
  PetscCall(MoraCubatureDestroy(&v->cubature));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTakeLowRank(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  static const MoraTermType type = {.evaluate = Evaluate, .assemble = Assemble, .destroy = Destroy};

  PetscFunctionBegin;
  (void)f; /* the formulas keep V as an input */
  for (PetscInt j = 0; j < a->form->nnonlocal; j++) {
    const MoraNonlocal *def = &a->form->nonlocal[j];
    Number             *v;

    if (def->varying) continue;
    PetscCall(MoraTermsAppend(terms, &type, sizeof(*v), &v));
    v->index = j;
    v->kinds = MoraNonlocalKinds(a->form, j);
    PetscCall(MoraCubatureSetUp(def, a->grid[0], &a->rule, &v->cubature));
    PetscCall(MoraFunctionalsCreate(&terms->arena, a->form, &v->cubature, &v->nfunctionals,
                                    &v->functional));
    if (v->nfunctionals) continue;
    PetscCall(MoraBlockAdd(&v->integrand, (MoraPiece){.f = def->integrand}));
    PetscCall(MoraBlockCompile(&v->integrand, a->form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
