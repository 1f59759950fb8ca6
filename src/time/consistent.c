/* Solves  M (U - U0) = 0  in the rows that evolve, and  F = 0  in the others.

   At index 2 that is singular, since some algebraic unknowns follow only from the rate of a
   constraint. The state is then extrapolated back from short steps of the implicit Euler method. */
#include "time/consistent.h"
#include "discrete/newton.h"
#include "problem/options/database.h"

/* The short steps, as a share of the whole time. The hidden unknowns have a rounding error of the
   precision over this, and a truncation error of its square. */
static const PetscReal SHORT_STEP = 1e-6;

/* From the states after steps 1 to 4 back to the start. The first step takes the impulse that puts
   the state on its constraints, and does not count. */
static const PetscReal BACKWARDS[] = {0, 6, -8, 3};

/* Up to so many unknowns on an interval, a SNES costs more to make than to run. A correction that
   goes without one has this relative accuracy. */
enum { FEW_UNKNOWNS = 5000 };
static const PetscReal ACCURACY = 1e-11;

struct MoraConsistency_ {
  MoraSystem system;
  PetscReal  t, dt; /* the end and the size of an Euler step; the size is 0 in the limit */
  Vec        given, change, F;
  Mat        mass, A;
  bool       once;             /* it serves for one state */
  SNES       snes;             /* made at the first need */
  bool       fixed, assembled; /* fixed: the constraints have a constant matrix */
};

static PetscErrorCode AddJacobian(MoraConsistency c, unsigned kinds, int argument, Vec u, Mat A)
{
  const MoraEvaluation at = {.kinds = kinds, .t = c->t, .u = u, .rate = c->dt ? c->change : NULL};

  return MoraSystemAddJacobian(c->system, &at,
                               argument == MORA_RATE ? MoraSystemPickMass(c->system)
                                                     : MoraSystemPick(c->system, argument),
                               A);
}

static PetscErrorCode Residual(SNES snes, Vec u, Vec F, void *context)
{
  MoraConsistency c = context;

  PetscFunctionBegin;
  (void)snes;
  PetscCall(VecWAXPY(c->change, -1, c->given, u));
  PetscCall(MatMult(c->mass, c->change, F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, c->t, u, NULL, 1, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec u, Mat A, Mat P, void *context)
{
  MoraConsistency c = context;

  PetscFunctionBegin;
  (void)snes, (void)A, (void)P;
  if (c->assembled && c->fixed && c->system->is.constant_mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorZero(c->A));
  PetscCall(MoraOperatorAXPY(c->A, 1, c->mass));
  PetscCall(AddJacobian(c, MORA_CONSTRAINT, MORA_NOW, u, c->A));
  c->assembled = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRate(MoraConsistency c, Vec u)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(c->change, -1, c->given, u));
  PetscCall(VecScale(c->change, 1 / c->dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that evolve are multiplied by the step size. */
static PetscErrorCode EulerResidual(SNES snes, Vec u, Vec F, void *context)
{
  MoraConsistency c = context;

  PetscFunctionBegin;
  (void)snes;
  PetscCall(SetRate(c, u));
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_EVOLUTION, c->t, u, c->change, c->dt, F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, c->t, u, NULL, 1, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EulerJacobian(SNES snes, Vec u, Mat A, Mat P, void *context)
{
  MoraConsistency c = context;

  PetscFunctionBegin;
  (void)snes, (void)A, (void)P;
  PetscCall(SetRate(c, u));
  PetscCall(MoraOperatorZero(c->mass));
  PetscCall(AddJacobian(c, MORA_EVOLUTION, MORA_NOW, u, c->mass));
  PetscCall(MoraOperatorZero(c->A));
  PetscCall(MoraOperatorAXPY(c->A, c->dt, c->mass));
  PetscCall(AddJacobian(c, MORA_EVOLUTION, MORA_RATE, u, c->A));
  PetscCall(AddJacobian(c, MORA_CONSTRAINT, MORA_NOW, u, c->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraConsistency c)
{
  MoraSystem system = c->system;
  Mat        P;

  PetscFunctionBegin;
  c->fixed = c->dt ? system->is.linear_now : MoraSystemHasFixedConstraints(system);
  PetscCall(VecDuplicate(c->F, &c->given));
  PetscCall(VecDuplicate(c->F, &c->change));
  PetscCall(MoraSystemCreateOperator(system, &c->mass));
  PetscCall(MoraOperatorDuplicate(c->mass, &c->A));
  PetscCall(SNESCreate(system->layout.comm, &c->snes));
  PetscCall(SNESSetOptionsPrefix(c->snes, "consistent_"));
  PetscCall(MoraNewtonConfigure(c->snes, system, c->A, c->fixed, &P));
  PetscCall(SNESSetFunction(c->snes, c->F, c->dt ? EulerResidual : Residual, c));
  PetscCall(SNESSetJacobian(c->snes, c->A, P, c->dt ? EulerJacobian : Jacobian, c));
  PetscCall(SNESSetFromOptions(c->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraConsistencyCreate(MoraSystem system, MoraConsistency *consistency)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(consistency));
  (*consistency)->system = system;
  PetscCall(MoraLayoutCreateVector(&system->layout, &(*consistency)->F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraConsistencyDestroy(MoraConsistency *consistency)
{
  MoraConsistency c = *consistency;

  PetscFunctionBegin;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESDestroy(&c->snes));
  PetscCall(MatDestroy(&c->mass));
  PetscCall(MatDestroy(&c->A));
  PetscCall(VecDestroy(&c->given));
  PetscCall(VecDestroy(&c->change));
  PetscCall(VecDestroy(&c->F));
  PetscCall(PetscFree(*consistency));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves from u as the given state. After a failure u is as it was. */
static PetscErrorCode Solve(MoraConsistency c, Vec u, bool *solved)
{
  SNESConvergedReason why;
  PetscReal           size;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, c->given));
  PetscCall(SNESSolve(c->snes, NULL, u));
  PetscCall(SNESGetConvergedReason(c->snes, &why));
  PetscCall(VecNorm(u, NORM_1, &size));
  *solved = why >= 0 && isfinite(size);
  if (!*solved) PetscCall(VecCopy(c->given, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the residual in F into the correction, and gives its size, or infinity. */
static PetscErrorCode FindCorrection(MoraStageOperator solver, Vec F, PetscReal *size)
{
  PetscScalar *array;
  bool         solved;

  PetscFunctionBegin;
  PetscCall(VecGetArray(F, &array));
  PetscCall(MoraStageOperatorSolve(solver, array, &solved, NULL));
  PetscCall(VecRestoreArray(F, &array));
  PetscCall(VecNorm(F, NORM_1, size));
  if (!solved) *size = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of Newton's method from u, whose residual is in F. It is taken if the constraints are
   linear, or if a second step would change nothing. */
static PetscErrorCode TryOneCorrection(MoraConsistency c, MoraStageOperator solver, Vec u,
                                       Vec corrected, bool *solved)
{
  PetscReal size, next;
  PetscInt  ncomponents = 0; /* that are checked */

  PetscFunctionBegin;
  PetscCall(FindCorrection(solver, c->F, &size));
  PetscCall(VecWAXPY(corrected, -1, c->F, u));
  *solved = isfinite(size);
  if (*solved && !MoraSystemHasFixedConstraints(c->system)) {
    PetscCall(VecZeroEntries(c->F));
    PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, c->t, corrected, NULL, 1, c->F));
    PetscCall(FindCorrection(solver, c->F, &size));
    *solved = isfinite(size);
    PetscCall(VecGetBlockSize(u, &ncomponents));
  }
  for (PetscInt k = 0; *solved && k < ncomponents; k++) {
    PetscCall(VecStrideNorm(c->F, k, NORM_INFINITY, &next));
    PetscCall(VecStrideNorm(corrected, k, NORM_INFINITY, &size));
    *solved = next <= ACCURACY * size;
  }
  if (*solved) PetscCall(VecCopy(corrected, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each new mesh needs a correction, and most need no more than one solve. */
static PetscErrorCode TryWithoutSNES(MoraConsistency c, Vec u, bool *solved)
{
  const MoraLayout *layout = &c->system->layout;
  MoraStageTerm     term   = {.G = {{1}}};
  MoraStageSetup    setup  = {.blocks = {1, {0, 1}}, .prefix = "consistent_", .accuracy = ACCURACY};
  MoraStageOperator solver = NULL;
  Vec               corrected;
  bool              has_options;

  PetscFunctionBegin;
  *solved = false;
  if (!c->once || layout->dim != 1 || layout->total > FEW_UNKNOWNS)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOptionsMention((const char *[]){setup.prefix, NULL}, &has_options));
  if (has_options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSystemCreateOperator(c->system, &term.A));
  PetscCall(VecDuplicate(u, &corrected));
  setup.like          = term.A;
  PetscErrorCode code = AddJacobian(c, MORA_EVOLUTION, MORA_RATE, u, term.A);
  if (!code) code = AddJacobian(c, MORA_CONSTRAINT, MORA_NOW, u, term.A);
  if (!code) code = MoraSystemCreateStageOperator(c->system, setup, &solver);
  if (!code) code = MoraStageOperatorSet(solver, 1, &term);
  if (!code) code = TryOneCorrection(c, solver, u, corrected, solved);
  PetscCall(MoraStageOperatorDestroy(&solver));
  PetscCall(VecDestroy(&corrected));
  PetscCall(MatDestroy(&term.A));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraConsistencyApply(MoraConsistency c, PetscReal t, Vec u)
{
  const bool first = !c->snes;
  PetscReal  mismatch;
  bool       solved;

  PetscFunctionBegin;
  c->t = t;
  PetscCall(VecZeroEntries(c->F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, t, u, NULL, 1, c->F));
  PetscCall(VecNorm(c->F, NORM_1, &mismatch));
  if (!(mismatch > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TryWithoutSNES(c, u, &solved));
  if (solved) PetscFunctionReturn(PETSC_SUCCESS);
  if (first) PetscCall(SetUp(c));
  if (first || !c->system->is.constant_mass) {
    PetscCall(MoraOperatorZero(c->mass));
    PetscCall(AddJacobian(c, MORA_EVOLUTION, MORA_RATE, u, c->mass));
  }
  PetscCall(Solve(c, u, &solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to `sum` a multiple of the state at t that steps of size dt from u extrapolate to. Its
   hidden unknowns are in error by O(dt), and the others by O(dt³). */
static PetscErrorCode AddExtrapolation(MoraConsistency c, PetscReal t, PetscReal dt, Vec u,
                                       PetscReal factor, Vec sum, bool *solved)
{
  Vec state;

  PetscFunctionBegin;
  c->dt = dt;
  if (!c->snes) PetscCall(SetUp(c));
  PetscCall(VecDuplicate(u, &state));
  PetscCall(VecCopy(u, state));
  for (PetscInt k = 0; k < MORA_LENGTH(BACKWARDS) && *solved; k++) {
    c->t = t + (k + 1) * dt;
    PetscCall(Solve(c, state, solved));
    PetscCall(VecAXPY(sum, factor * BACKWARDS[k], state));
  }
  PetscCall(VecDestroy(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `sharpen`, Richardson's extrapolation removes the leading error of the hidden unknowns. */
static PetscErrorCode ApplyByEulerSteps(MoraConsistency c, PetscReal t, PetscReal dt, bool sharpen,
                                        Vec u)
{
  Vec  sum;
  bool solved = true;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(u, &sum));
  PetscCall(VecZeroEntries(sum));
  PetscCall(AddExtrapolation(c, t, dt, u, sharpen ? 2 : 1, sum, &solved));
  if (sharpen) PetscCall(AddExtrapolation(c, t, 2 * dt, u, -1, sum, &solved));
  if (solved) PetscCall(VecCopy(sum, u));
  PetscCall(VecDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trial step in which nothing changes makes the system read its data and its past after t. */
static PetscErrorCode ApplyWithAlgebraic(MoraConsistency c, PetscReal t, PetscReal end,
                                         MoraAlgebraicStart start, Vec u)
{
  MoraSystem      system = c->system;
  const PetscReal dt = SHORT_STEP * end, beyond = t + (2 * MORA_LENGTH(BACKWARDS) + 1) * dt;
  Vec             before;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(u, &before));
  PetscCall(VecCopy(u, before));
  MoraHistorySetTrial(system->history, &(MoraStep){t, beyond, 2, {0, 1}, {before, before}});
  PetscErrorCode code = system->algebraic.hidden
                            ? ApplyByEulerSteps(c, t, dt, start == MORA_SOLVE_ALGEBRAIC, u)
                            : MoraConsistencyApply(c, t, u);
  MoraHistorySetTrial(system->history, &(MoraStep){0});
  if (!code && start == MORA_KEEP_ALGEBRAIC) code = MoraSystemCopyAlgebraic(system, before, u);
  PetscCall(VecDestroy(&before));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A state from another mesh misses its end values by the error of the transfer alone. Setting them
   changes it no more than keeping its moments would, and needs no solve. */
static PetscErrorCode SetEndValues(MoraConsistency c, PetscReal t, Vec u)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(c->F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, t, u, NULL, 1, c->F));
  PetscCall(VecAXPY(u, -1, c->F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMakeConsistent(MoraSystem system, PetscReal t, PetscReal end,
                                  MoraAlgebraicStart start, Vec u)
{
  MoraConsistency c;
  PetscErrorCode  code;

  PetscFunctionBegin;
  PetscCall(MoraConsistencyCreate(system, &c));
  c->once = true;
  if (system->algebraic.count) code = ApplyWithAlgebraic(c, t, end, start, u);
  else if (start == MORA_KEEP_ALGEBRAIC && MoraSystemGivesEndValues(system))
    code = SetEndValues(c, t, u);
  else code = MoraConsistencyApply(c, t, u);
  PetscCall(MoraConsistencyDestroy(&c));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
