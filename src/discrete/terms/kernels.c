/* The term operator for the integrals that are functions of the coordinates. Each is V = K h(u),
   for a linear map K and an integrand h. Its Jacobian is dense, and is formed only if it dominates.
 */
#include "algebra/dense.h"
#include "algebra/operator.h"
#include "discrete/integrals/chain.h"
#include "discrete/terms/terms.h"

/* A value of the form; or, for a kernel that holds the solution, the same integral with the
   kernel's derivative by one field, which only the Jacobian needs. */
typedef struct {
  MoraNonlocal  def;
  PetscInt      index; /* among the form's nonlocal values */
  MoraExpr      by;    /* that field, or null */
  PetscReal    *value; /* if there is such a field */
  unsigned      kinds; /* of the rows that read it */
  MoraBlock     integrand;
  MoraKernelMap K;
  MoraCoupling  coupling;
} Integral;

typedef struct {
  MoraArena  arena;
  MoraGather gather;
  PetscInt   n;
  Integral  *integral;
  bool       differentiated;
  /* The sparse Jacobian that comes from u(x) inside kernels. It reads the inputs of a state, and
     after them the `value` of each integral. */
  MoraBlockSet      sparse;
  const PetscReal **input;
} Kernels;

/* How many tables of kernels are still to be made, that of `next` among them. */
static PetscInt CountMissingTables(const Kernels *s, const Integral *next)
{
  PetscInt count = 1;

  for (const Integral *v = s->integral; v < s->integral + s->n; v++) {
    bool first = !v->K && v->def.kernel && v->def.kernel != next->def.kernel;

    for (const Integral *earlier = s->integral; earlier < v; earlier++)
      first = first && earlier->def.kernel != v->def.kernel;
    count += first;
  }
  return count;
}

/* Brings K up to a state. Integrals share it where they can, so it is replaced and not changed. */
static PetscErrorCode Update(Kernels *s, Integral *v, const MoraValues *values)
{
  PetscFunctionBegin;
  if (MoraKernelMapServes(v->K, &v->def, values->t)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraKernelMapDestroy(&v->K));
  for (const Integral *other = s->integral; other < s->integral + s->n && !v->K; other++)
    if (MoraKernelMapServes(other->K, &v->def, values->t)) v->K = MoraKernelMapReference(other->K);
  if (!v->K)
    PetscCall(MoraKernelMapCreate(&s->gather, &v->def, values, CountMissingTables(s, v), &v->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(void *data, PetscInt n, MoraOpenState states[])
{
  Kernels *s = data;

  PetscFunctionBegin;
  for (MoraOpenState *state = states; state < states + n; state++)
    for (Integral *v = s->integral; v < s->integral + s->n; v++) {
      if (!MoraOpenStateNeeds(state, v->kinds) || (v->by && !state->for_jacobian)) continue;
      PetscCall(MoraOpenStateFetchAll(state));
      PetscCall(Update(s, v, &state->values));
      v->integrand.grid = v->K->grid;
      PetscCall(MoraBlockSample(&v->integrand, &state->values, v->K->samples));
      PetscCall(MoraKernelMapApply(v->K, v->by ? v->value : state->nonlocal[v->index]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For u(x) inside a kernel, ∂V(x)/∂u(x) is the value of the integral, which is input j. */
static PetscErrorCode AddSparse(Kernels *s, const MoraAssembly *a, const Integral *v, PetscInt j)
{
  MoraExpr V          = MoraInput(v->by->pool, (int)v->index, true);
  MoraExpr derivative = MoraInput(v->by->pool, (int)j, true);

  PetscFunctionBegin;
  s->input[j] = v->value;
  for (const MoraTerm *term = a->form->term; term < a->form->term + a->form->nterms; term++) {
    MoraExpr f = MoraMul(MoraExprPartial(term->f, V), derivative);

    PetscCall(MoraBlockSetAdd(&s->sparse, a, term, MoraWeighDerivative(a->form, v->by, f), v->by));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Kernels *s, const MoraAssembly *a)
{
  MoraForm       form    = a->form;
  const PetscInt ninputs = form->nnonlocal + form->narguments;

  PetscFunctionBegin;
  s->differentiated = true;
  PetscCall(MoraArenaNew(&s->arena, ninputs + s->n, &s->input));
  for (PetscInt k = 0; k < s->n; k++) {
    Integral *v = &s->integral[k];

    if (v->by && MoraIsLocalField(v->by)) {
      PetscCall(AddSparse(s, a, v, ninputs + k));
      continue;
    }
    PetscCall(v->by ? MoraCouplingAddTrial(&v->coupling, form, v->by, v->def.integrand)
                    : MoraCouplingSetTrial(&v->coupling, form, v->def.integrand));
    PetscCall(MoraCouplingSetTest(&v->coupling, a, v->index));
    PetscCall(MoraCouplingCompile(&v->coupling, form));
  }
  PetscCall(MoraBlockSetCompile(&s->sparse, form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that is factored as a whole is written out once, for all step sizes. */
static PetscErrorCode AddChain(Integral *v, const MoraOpenState *state, Mat A)
{
  const MoraAssembly *a     = state->assembly;
  Mat                 chain = NULL, dense = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraChainCreate(&v->coupling, v->K, state, &chain);
  if (!code && a->form->dense && MoraSpaceSize(a->space) <= MORA_MOST_DENSE)
    code = MoraDenseCreate(chain, &dense);
  if (!code) code = MoraOperatorAddTerm(A, 1, dense ? dense : chain);
  PetscCall(MatDestroy(&chain));
  PetscCall(MatDestroy(&dense));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(void *data, MoraOpenState *state, MoraRows *rows, Mat A)
{
  Kernels *s    = data;
  MoraForm form = state->assembly->form;

  PetscFunctionBegin;
  if (!s->differentiated) PetscCall(Differentiate(s, state->assembly));
  for (Integral *v = s->integral; v < s->integral + s->n; v++)
    if ((v->kinds & state->kinds) && MoraCouplingIsWeighted(&v->coupling, state))
      PetscCall(AddChain(v, state, A));
  if (!rows) PetscFunctionReturn(PETSC_SUCCESS);
  MoraOpenState extended = *state;

  PetscCall(PetscArraycpy(s->input, state->values.input, form->nnonlocal + form->narguments));
  extended.values.input = s->input;
  PetscCall(MoraBlockSetAddToMatrix(&s->sparse, &extended, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Kernels *s = data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->n; k++) {
    PetscCall(MoraBlockDestroy(&s->integral[k].integrand));
    PetscCall(MoraKernelMapDestroy(&s->integral[k].K));
    PetscCall(MoraCouplingDestroy(&s->integral[k].coupling));
  }
  PetscCall(MoraBlockSetDestroy(&s->sparse));
  PetscCall(MoraArenaDestroy(&s->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIntegral(Kernels *s, const MoraAssembly *a, PetscInt j, MoraExpr by)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&s->arena, s->n, &s->integral));
  Integral *v = &s->integral[s->n++];

  *v = (Integral){
      .def = a->form->nonlocal[j], .index = j, .by = by, .kinds = MoraNonlocalKinds(a->form, j)};
  if (by) {
    v->def.kernel = MoraExprPartial(v->def.kernel, by);
    PetscCall(MoraArenaNew(&s->arena, a->npoints, &v->value));
  }
  PetscCall(MoraBlockAdd(&v->integrand, (MoraPiece){.f = v->def.integrand}));
  PetscCall(MoraBlockCompile(&v->integrand, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTakeKernels(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  static const MoraTermType type = {
      .evaluate = Evaluate, .assemble = Assemble, .destroy = Destroy, .matrix_free = true};
  const PetscInt degree = a->space->axis[0].degree;
  Kernels       *s      = NULL;

  PetscFunctionBegin;
  (void)f; /* the formulas keep V as an input */
  for (PetscInt j = 0; j < a->form->nnonlocal; j++) {
    const MoraNonlocal *def    = &a->form->nonlocal[j];
    MoraExprSet         fields = {0};

    if (!def->varying || def->point) continue;
    /* K reads a spline from its values at the Gauss points of an element. */
    MoraRequire(a->rule.n > degree, "these integrals need -quadrature %" PetscInt_FMT " or more",
                degree + 1);
    if (!s) {
      PetscCall(MoraTermsAppend(terms, &type, sizeof(*s), &s));
      s->gather.assembly = a;
      if (a->space->dim == 1) PetscCall(MoraGatherSetUp(&s->arena, a, &s->gather));
    }
    PetscCall(AddIntegral(s, a, j, NULL));
    if (def->kernel)
      PetscCall(MoraExprCollect(&s->arena, def->kernel, MoraTestField, NULL, &fields));
    for (PetscInt k = 0; k < fields.n; k++) PetscCall(AddIntegral(s, a, j, fields.item[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
