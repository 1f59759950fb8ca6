/* Assembles stiffness and mass from a weak form of their own. */
#include "discrete/linearised/stiffness.h"
#include "discrete/linearised/samples.h"
#include "space/line.h"

enum { SMALL_BOX = 1000 };    /* splines, up to which the whole box is as quick to solve */
enum { LONGEST_AXIS = 1500 }; /* splines of an axis, all of whose eigenvalues are computed */

/* One form holds both matrices: B as its derivative by the rate, A by a delayed value that no
   problem has. κ may so depend on the steady state, which is in all other arguments. */
static const PetscReal SPARE_DELAY = PETSC_MAX_REAL;

/* κ of a Robin condition, or null. Where the diffusion vanishes on a side, a flux is none. */
static MoraExpr Exchange(MoraLinearised e, int side, int row)
{
  MoraExpr kappa = MoraRobinCoefficient(e, side, row), there = kappa;

  if (!kappa) return NULL;
  for (int d = 0; d < e->dim; d++) {
    const PetscReal end = (side % 2 ? e->upper : e->lower)[d];
    const PetscReal x   = d == side / 2 ? end : e->lower[d] + (e->upper[d] - e->lower[d]) / M_E;

    there = MoraExprAt(there, d, MoraConstant(kappa->pool, x));
  }
  there = MoraExprFold(MoraExprStandIn(there));
  return there->op == MORA_CONSTANT && !isfinite(there->value) ? NULL : kappa;
}

static PetscErrorCode AddRow(MoraStiffness s, int row)
{
  MoraModel          model  = s->form->model;
  const MoraSnippet *source = model->equation->source;
  MoraExpr           now    = MoraField(model->scope.pool, model->scope.dim, row);
  MoraExpr           t      = MoraVariable(now->pool, MORA_T);
  MoraExpr           u      = MoraFieldAtTime(now, MoraSub(t, MoraConstant(t->pool, SPARE_DELAY)));

  PetscFunctionBegin;
  PetscCall(MoraFormAddTerm(
      s->form, (MoraTerm){.f = MoraFieldDerive(now, MORA_T, 1), .side = MORA_INTERIOR, .row = row},
      source));
  for (int d = 0; d < model->scope.dim; d++) {
    MoraTerm term = {.f = MoraFieldDerive(u, d, 1), .side = MORA_INTERIOR, .row = row};

    term.test[d] = 1;
    PetscCall(MoraFormAddTerm(s->form, term, source));
  }
  for (int side = 0; side < 2 * model->scope.dim; side++) {
    MoraExpr   kappa = Exchange(s->equation, side, row);
    const bool fixed = s->equation->fixed[row][side];

    if (!fixed && !kappa) continue;
    const MoraTerm term = {
        .f = fixed ? u : MoraMul(kappa, u), .side = side, .row = row, .essential = fixed};
    PetscCall(MoraFormAddTerm(s->form, term, source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFreeRows(MoraStiffness s)
{
  PetscFunctionBegin;
  PetscCall(MoraAssemblerMarkRows(s->assembler, MORA_EVOLUTION, s->full));
  PetscCall(VecSet(s->work, 1));
  PetscCall(VecWhichEqual(s->full, s->work, &s->free));
  PetscCall(ISGetSize(s->free, &s->size));
  MoraRequire(s->size, "the boundary conditions fix every spline; use more -elements");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steady state in every argument but one, which gets u. */
static PetscErrorCode MakeState(MoraStiffness s, PetscInt which, Vec u, MoraState *state)
{
  const PetscInt n = s->form->narguments;
  Vec           *argument;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, n, &argument));
  for (PetscInt k = 0; k < n - 1; k++) argument[k] = k == MORA_RATE ? NULL : s->equation->state;
  argument[which] = u;
  *state          = (MoraState){0, argument};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MoraStiffness s, PetscInt argument, Mat *part)
{
  PetscReal *weight;
  MoraState  state;
  Mat        whole;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, s->form->narguments, &weight));
  weight[argument] = 1;
  PetscCall(MakeState(s, argument, NULL, &state));
  PetscCall(MoraAssemblerCreateOperator(s->assembler, &whole));
  PetscCall(MoraOperatorAssemble(whole));
  PetscCall(MoraAssembleJacobian(s->assembler, MORA_ALL_ROWS, &state, weight, whole));
  PetscCall(MatCreateSubMatrix(whole, s->free, s->free, MAT_INITIAL_MATRIX, part));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On an element of width h, |v'| <= 2√3 p² |v| / h in the L2 norm. A Robin term is bounded by the
   trace inequality v(0)² <= (1/L + c) |v|² + |v'|² / c. */
static PetscErrorCode BoundSpectrum(MoraStiffness s)
{
  MoraSpace space = s->equation->system->layout.fields;
  PetscReal kappa = 0;

  PetscFunctionBegin;
  for (int side = 0; side < 2 * space->dim; side++)
    for (int row = 0; row < s->equation->ncomponents; row++) {
      MoraExpr  k = Exchange(s->equation, side, row);
      PetscReal most;

      if (!k) continue;
      PetscCall(MoraSampleLargest(s->equation, k, side, &most));
      kappa = fmax(kappa, 2 * most);
    }
  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++) {
    const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];
    const PetscReal trace  = 2 * kappa * (1 / length + 2 * kappa);
    PetscReal       h      = length;

    for (PetscInt e = 0; e < axis->nelements; e++) h = fmin(h, MoraAxisWidth(axis, e));
    s->below -= 1 / (length * length) + trace;
    s->above += 13 * pow(axis->degree, 4) / (h * h) * (kappa > 0 ? 2 : 1) + trace;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a thinner element, rounding would swamp the lowest eigenvalues. */
static bool HasNoThinElement(const MoraAxis *axis)
{
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];

  for (PetscInt e = 0; e < axis->nelements; e++)
    if (MoraAxisWidth(axis, e) * LONGEST_AXIS < length * axis->stride) return false;
  return axis->size > 2;
}

/* In a box, A = Σ B ⊗ A_d ⊗ B if each κ is constant. */
static bool Separates(MoraLinearised e)
{
  MoraSpace space = e->system->layout.fields;

  for (int side = 0; side < 2 * space->dim; side++)
    for (int row = 0; row < e->ncomponents; row++) {
      MoraExpr kappa = Exchange(e, side, row);

      if ((kappa && kappa->op != MORA_CONSTANT) || !HasNoThinElement(&space->axis[side / 2]))
        return false;
    }
  return space->dim > 1 && MoraSpaceSize(space) > (PetscInt64)SMALL_BOX * space->ncomponents;
}

PetscErrorCode MoraStiffnessCreate(MoraLinearised equation, MoraStiffness *stiffness)
{
  MoraSystem system = equation->system;

  PetscFunctionBegin;
  PetscCall(PetscNew(stiffness));
  MoraStiffness s = *stiffness;

  s->equation  = equation;
  s->separates = Separates(equation);
  PetscCall(MoraFormBegin(system->form->model, &s->form));
  for (int row = 0; row < equation->ncomponents; row++) PetscCall(AddRow(s, row));
  PetscCall(MoraFormFinish(s->form));
  PetscCall(MoraAssemblerCreate(s->form, system->layout.fields,
                                MoraAssemblerQuadrature(system->assembler), &s->assembler));
  PetscCall(VecDuplicate(equation->state, &s->full));
  PetscCall(VecDuplicate(equation->state, &s->work));
  PetscCall(FindFreeRows(s));
  PetscCall(BoundSpectrum(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStiffnessDestroy(MoraStiffness *stiffness)
{
  MoraStiffness s = *stiffness;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&s->full));
  PetscCall(VecDestroy(&s->work));
  PetscCall(ISDestroy(&s->free));
  PetscCall(MoraAssemblerDestroy(&s->assembler));
  PetscCall(MoraFormDestroy(&s->form));
  PetscCall(MoraArenaDestroy(&s->arena));
  PetscCall(PetscFree(*stiffness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStiffnessAssemble(MoraStiffness s, Mat *A, Mat *B)
{
  PetscFunctionBegin;
  PetscCall(Assemble(s, s->form->narguments - 1, A));
  PetscCall(Assemble(s, MORA_RATE, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStiffnessConfigureSolver(MoraStiffness s, KSP ksp, Mat B)
{
  return MoraLinearSolverConfigure(ksp, s->equation->system->layout.fields, B,
                                   (MoraOperatorTraits){.indefinite = true});
}

PetscErrorCode MoraStiffnessAssembleAxis(MoraStiffness s, int row, int d, Mat *A, Mat *B)
{
  const MoraAxis *axis  = &s->equation->system->layout.fields->axis[d];
  const bool     *fixed = &s->equation->fixed[row][2 * d];
  Mat             whole[2]; /* mass, then stiffness */
  MoraLine        line = {0};
  MoraRule1D      rule;
  IS              free;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(axis->degree + 1, &rule));
  PetscCall(MoraLineCreate(axis, (MoraRange){0, axis->nelements}, &rule, &line));
  for (int k = 0; k < 2; k++) PetscCall(MoraLineProducts(&line, k, k, &whole[k]));
  PetscCall(MoraLineDestroy(&line));
  for (int end = 0; end < 2; end++) {
    MoraExpr kappa = Exchange(s->equation, 2 * d + end, row);

    if (kappa)
      PetscCall(MatSetValue(whole[1], end * (axis->size - 1), end * (axis->size - 1), kappa->value,
                            ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(whole[1], MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(whole[1], MAT_FINAL_ASSEMBLY));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, axis->size - fixed[0] - fixed[1], fixed[0], 1, &free));
  for (int k = 0; k < 2; k++)
    PetscCall(MatCreateSubMatrix(whole[k], free, free, MAT_INITIAL_MATRIX, k ? A : B));
  PetscCall(ISDestroy(&free));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&whole[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStiffnessQuotient(MoraStiffness s, Vec v, PetscReal *quotient)
{
  PetscReal energy[2];

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(s->full));
  PetscCall(VecISCopy(s->full, s->free, SCATTER_FORWARD, v));
  for (int k = 0; k < 2; k++) {
    MoraState state;

    PetscCall(MakeState(s, k ? MORA_RATE : s->form->narguments - 1, s->full, &state));
    PetscCall(VecZeroEntries(s->work));
    PetscCall(MoraAssembleResidual(s->assembler, MORA_EVOLUTION, &state, 1, s->work));
    PetscCall(VecDot(s->work, s->full, &energy[k]));
  }
  *quotient = energy[0] / energy[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
