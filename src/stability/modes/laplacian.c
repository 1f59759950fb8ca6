/* The stiffness and mass matrices, and the solver for their eigenvalues. */
#include "stability/modes/laplacian.h"
#include "algebra/linear.h"
#include "stability/symbol/symbol.h"

/* One form holds both matrices: B as its derivative by the rate, A by a delayed value that no
   problem has. κ may so depend on the steady state, which is in all other arguments. */
static const PetscReal SPARE_DELAY = PETSC_MAX_REAL;

MoraExpr MoraRobinCoefficient(MoraPencil p, int side, int row)
{
  for (PetscInt argument = 0; argument < p->narguments; argument++) {
    MoraExpr diffusion = NULL, exchange = NULL;

    for (const MoraSlope *s = p->slope; s < p->slope + p->nslopes; s++) {
      if (s->argument != argument || s->term->row != row || s->field->index != row) continue;
      if (MoraSlopeDiffusionAxis(s) == side / 2) diffusion = s->value;
      if (s->term->side == side && !s->term->essential && !MoraSlopeOrder(s)) exchange = s->value;
    }
    if (!diffusion) continue;
    MoraExpr kappa = exchange ? MoraDiv(exchange, diffusion) : NULL;
    return kappa && !(kappa->traits & MORA_HAS_INPUT) ? kappa : NULL;
  }
  return NULL;
}

static PetscErrorCode AddRow(MoraLaplacian l, int row)
{
  MoraModel          model  = l->form->model;
  const MoraSnippet *source = model->equation->source;
  MoraExpr           now    = MoraField(model->scope.pool, model->scope.dim, row);
  MoraExpr           u      = MoraFieldAtTime(
                     now, MoraSub(MoraVariable(now->pool, MORA_T), MoraConstant(now->pool, SPARE_DELAY)));

  PetscFunctionBegin;
  PetscCall(MoraFormAddTerm(
      l->form, (MoraTerm){.f = MoraFieldDerive(now, MORA_T, 1), .side = MORA_INTERIOR, .row = row},
      source));
  for (int d = 0; d < model->scope.dim; d++) {
    MoraTerm term = {.f = MoraFieldDerive(u, d, 1), .side = MORA_INTERIOR, .row = row};

    term.test[d] = 1;
    PetscCall(MoraFormAddTerm(l->form, term, source));
  }
  for (int side = 0; side < 2 * model->scope.dim; side++) {
    MoraExpr   kappa = MoraRobinCoefficient(l->pencil, side, row);
    const bool fixed = MoraFormIsEssential(l->pencil->form, side, row);

    if (!fixed && !kappa) continue;
    const MoraTerm term = {
        .f = fixed ? u : MoraMul(kappa, u), .side = side, .row = row, .essential = fixed};
    PetscCall(MoraFormAddTerm(l->form, term, source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFreeRows(MoraLaplacian l)
{
  PetscFunctionBegin;
  PetscCall(MoraAssemblerMarkRows(l->assembler, MORA_EVOLUTION, l->full));
  PetscCall(VecSet(l->work, 1));
  PetscCall(VecWhichEqual(l->full, l->work, &l->free));
  PetscCall(ISGetSize(l->free, &l->size));
  MoraRequire(l->size, "the boundary conditions fix every spline; use more -elements");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steady state in every argument but one, which gets u. */
static PetscErrorCode MakeState(MoraLaplacian l, PetscInt which, Vec u, MoraState *state)
{
  const PetscInt n = l->form->narguments;
  Vec           *argument;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&l->arena, n, &argument));
  for (PetscInt k = 0; k < n - 1; k++) argument[k] = k == MORA_RATE ? NULL : l->pencil->state;
  argument[which] = u;
  *state          = (MoraState){0, argument};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MoraLaplacian l, PetscInt argument, Mat *part)
{
  PetscReal *weight;
  MoraState  state;
  Mat        whole;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&l->arena, l->form->narguments, &weight));
  weight[argument] = 1;
  PetscCall(MakeState(l, argument, NULL, &state));
  PetscCall(MoraAssemblerCreateOperator(l->assembler, &whole));
  PetscCall(MoraAssembleJacobian(l->assembler, MORA_ALL_ROWS, &state, weight, whole));
  PetscCall(MatCreateSubMatrix(whole, l->free, l->free, MAT_INITIAL_MATRIX, part));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On an element of width h, |v'| <= 2√3 p² |v| / h in the L2 norm. A Robin term is bounded by the
   trace inequality v(0)² <= (1/L + c) |v|² + |v'|² / c. */
static PetscErrorCode BoundSpectrum(MoraLaplacian l)
{
  MoraSpace space = l->pencil->space;
  PetscReal kappa = 0;

  PetscFunctionBegin;
  for (int side = 0; side < 2 * space->dim; side++)
    for (int row = 0; row < space->ncomponents; row++) {
      MoraExpr  k = MoraRobinCoefficient(l->pencil, side, row);
      PetscReal most;

      if (!k) continue;
      PetscCall(MoraSampleLargest(l->pencil, k, side, &most));
      kappa = fmax(kappa, 2 * most);
    }
  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++) {
    const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];
    const PetscReal trace  = 2 * kappa * (1 / length + 2 * kappa);
    PetscReal       h      = length;

    for (PetscInt e = 0; e < axis->nelements; e++) h = fmin(h, MoraAxisWidth(axis, e));
    l->below -= 1 / (length * length) + trace;
    l->above += 13 * pow(axis->degree, 4) / (h * h) * (kappa > 0 ? 2 : 1) + trace;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(MoraLaplacian l, Mat A, Mat B)
{
  PetscBool preconditioned, chosen;
  KSP       ksp;
  ST        st;

  PetscFunctionBegin;
  PetscCall(EPSCreate(l->pencil->space->comm, &l->eps));
  PetscCall(EPSSetOperators(l->eps, A, B));
  PetscCall(MatCreateVecs(A, &l->v, NULL));
  PetscCall(EPSSetProblemType(l->eps, EPS_GHEP));
  PetscCall(EPSSetTolerances(l->eps, 1e-10, PETSC_DEFAULT));
  PetscCall(EPSGetST(l->eps, &st));
  PetscCall(STSetMatStructure(st, SAME_NONZERO_PATTERN));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(MoraLinearSolverConfigure(ksp, l->pencil->space, B,
                                      (MoraOperatorTraits){.indefinite = true}));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-st_type", &chosen));
  PetscCall(EPSSetFromOptions(l->eps));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)l->eps, &preconditioned, EPSGD, EPSJD, EPSLOBPCG,
                                      EPSRQCG, EPSLAPACK, ""));
  if (!chosen && !preconditioned) PetscCall(STSetType(st, STSINVERT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureAxes(MoraLaplacian l)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(EPSCreate(PETSC_COMM_SELF, &l->eps));
  PetscCall(MoraLaplacianSetAxis(l, 0, 0, &size));
  PetscCall(EPSSetProblemType(l->eps, EPS_GHEP));
  PetscCall(EPSSetTolerances(l->eps, 1e-13, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(l->eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianCreate(MoraPencil pencil, MoraLaplacian *laplacian)
{
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(PetscNew(laplacian));
  MoraLaplacian l = *laplacian;

  l->pencil = pencil;
  PetscCall(MoraFormBegin(pencil->form->model, &l->form));
  for (int row = 0; row < pencil->space->ncomponents; row++) PetscCall(AddRow(l, row));
  PetscCall(MoraFormFinish(l->form));
  PetscCall(MoraAssemblerCreate(l->form, pencil->space, pencil->quadrature, &l->assembler));
  PetscCall(VecDuplicate(pencil->state, &l->full));
  PetscCall(VecDuplicate(pencil->state, &l->work));
  PetscCall(FindFreeRows(l));
  PetscCall(BoundSpectrum(l));
  l->separate = MoraLaplacianSeparates(pencil);
  if (l->separate) PetscCall(ConfigureAxes(l));
  if (l->separate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Assemble(l, l->form->narguments - 1, &A));
  PetscCall(Assemble(l, MORA_RATE, &B));
  const PetscErrorCode code = Configure(l, A, B);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianDestroy(MoraLaplacian *laplacian)
{
  MoraLaplacian l = *laplacian;

  PetscFunctionBegin;
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSDestroy(&l->eps));
  PetscCall(VecDestroy(&l->v));
  PetscCall(VecDestroy(&l->full));
  PetscCall(VecDestroy(&l->work));
  PetscCall(ISDestroy(&l->free));
  PetscCall(MoraAssemblerDestroy(&l->assembler));
  PetscCall(MoraFormDestroy(&l->form));
  PetscCall(MoraArenaDestroy(&l->arena));
  PetscCall(PetscFree(*laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianQuotient(MoraLaplacian l, PetscReal *quotient)
{
  PetscReal energy[2];

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(l->full));
  PetscCall(VecISCopy(l->full, l->free, SCATTER_FORWARD, l->v));
  for (int k = 0; k < 2; k++) {
    MoraState state;

    PetscCall(MakeState(l, k ? MORA_RATE : l->form->narguments - 1, l->full, &state));
    PetscCall(VecZeroEntries(l->work));
    PetscCall(MoraAssembleResidual(l->assembler, MORA_EVOLUTION, &state, 1, l->work));
    PetscCall(VecDot(l->work, l->full, &energy[k]));
  }
  *quotient = energy[0] / energy[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
