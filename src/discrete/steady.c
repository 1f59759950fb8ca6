/* Steady problems. */
#include "discrete/steady.h"
#include "algebra/woodbury.h"
#include "base/interrupt.h"
#include "base/text.h"
#include "discrete/newton.h"

struct MoraSteady_ {
  MoraSystem system;
  SNES       snes;
  Mat        A;
  Vec        F;
  PetscReal *weight; /* 1 for each argument that is u */
  bool       assembled, stalled;
};

static MoraEvaluation AtRest(Vec u)
{
  return (MoraEvaluation){.kinds = MORA_ALL_ROWS, .factor = 1, .u = u, .at_rest = true};
}

static PetscErrorCode Residual(SNES snes, Vec u, Vec F, void *context)
{
  MoraSteady           steady = context;
  const MoraEvaluation at     = AtRest(u);

  PetscFunctionBegin;
  (void)snes;
  PetscCall(MoraCheckInterrupt(steady->system->layout.comm));
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSystemAddResiduals(steady->system, 1, &at, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec u, Mat A, Mat P, void *context)
{
  MoraSteady           steady = context;
  const MoraEvaluation at     = AtRest(u);

  PetscFunctionBegin;
  (void)snes, (void)P;
  if (!steady->assembled || !steady->system->is.linear) {
    PetscCall(MoraOperatorZero(steady->A));
    PetscCall(MoraSystemAddJacobian(steady->system, &at, steady->weight, steady->A));
    steady->assembled = true;
  }
  PetscCall(MoraNewtonRenewDifferences(A, steady->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSteadyCreate(MoraSystem system, MoraSteady *steady)
{
  const PetscInt narguments = system->narguments;
  MoraSteady     s;
  Mat            P;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *steady   = s;
  s->system = system;
  PetscCall(PetscCalloc1(narguments, &s->weight));
  for (PetscInt k = 0; k < narguments; k++) s->weight[k] = k != MORA_RATE;
  PetscCall(MoraLayoutCreateVector(&system->layout, &s->F));
  PetscCall(MoraSystemCreateOperator(system, &s->A));
  PetscCall(SNESCreate(system->layout.comm, &s->snes));
  PetscCall(SNESSetOptionsPrefix(s->snes, system->prefix));
  PetscCall(SNESSetDM(s->snes, system->layout.dm));
  /* A linear problem is iterated too: the second step wins back the digits that the first lost. */
  PetscCall(MoraNewtonConfigure(s->snes, system, s->A, false, &P));
  PetscCall(SNESSetFunction(s->snes, s->F, Residual, s));
  PetscCall(SNESSetJacobian(s->snes, s->A, P, Jacobian, s));
  PetscCall(SNESSetFromOptions(s->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSteadyDestroy(MoraSteady *steady)
{
  MoraSteady s = *steady;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESDestroy(&s->snes));
  PetscCall(MatDestroy(&s->A));
  PetscCall(VecDestroy(&s->F));
  PetscCall(PetscFree(s->weight));
  PetscCall(PetscFree(*steady));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SNES MoraSteadyGetSNES(MoraSteady steady)
{
  return steady->snes;
}

PetscErrorCode MoraSteadyIsSolvedBy(MoraSteady steady, Vec u, bool *solved)
{
  const PetscReal      rounding = 64 * PETSC_MACHINE_EPSILON; /* of a sum over one row */
  const MoraEvaluation at       = AtRest(u);
  MoraOperatorParts    parts;
  PetscReal            residual, excess, size;
  Mat                  A;
  Vec                  rows;

  PetscFunctionBegin;
  PetscCall(Residual(steady->snes, u, steady->F, steady));
  PetscCall(MoraSystemCreateOperator(steady->system, &A));
  PetscCall(MoraSystemAddJacobian(steady->system, &at, steady->weight, A));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(VecDuplicate(u, &rows));
  PetscCall(MatGetRowMaxAbs(parts.sparse, rows, NULL));
  PetscCall(VecMaxPointwiseDivide(steady->F, rows, &excess));
  PetscCall(VecDestroy(&rows));
  PetscCall(MatDestroy(&A));
  PetscCall(VecNorm(steady->F, NORM_1, &residual));
  PetscCall(VecNorm(u, NORM_INFINITY, &size));
  *solved = isfinite(residual) && excess <= rounding * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraSteadyHasStalled(MoraSteady steady)
{
  return steady->stalled;
}

/* The largest entry of each row, with the columns multiplied by `units` unless that is null. */
static PetscErrorCode GetRowSizes(Mat A, Vec units, Vec sizes)
{
  MoraOperatorParts parts;
  Mat               scaled = NULL;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  if (units) {
    PetscCall(MatDuplicate(parts.sparse, MAT_COPY_VALUES, &scaled));
    PetscCall(MatDiagonalScale(scaled, NULL, units));
  }
  PetscCall(MatGetRowMaxAbs(units ? scaled : parts.sparse, sizes, NULL));
  PetscCall(MatDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the change, in these units, if each row is off by its own rounding error, all one way.
   An uneven profile keeps that from being orthogonal to a null vector. */
static PetscErrorCode Perturb(MoraSteady steady, Vec units, Vec change,
                              MoraSensitivity *sensitivity)
{
  KSP                ksp;
  KSPConvergedReason why;
  PetscScalar       *rows;
  PetscInt           first, end, n;
  PetscReal          rtol;
  MoraPeak           peak;

  PetscFunctionBegin;
  PetscCall(GetRowSizes(steady->A, units, steady->F));
  PetscCall(VecGetOwnershipRange(change, &first, &end));
  PetscCall(VecGetSize(change, &n));
  PetscCall(VecGetArray(steady->F, &rows));
  for (PetscInt i = first; i < end; i++) rows[i - first] *= PETSC_MACHINE_EPSILON * (i + 1) / n;
  PetscCall(VecRestoreArray(steady->F, &rows));
  PetscCall(SNESGetKSP(steady->snes, &ksp));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  PetscCall(KSPSetTolerances(ksp, 1e-3, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, steady->F, change));
  PetscCall(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetConvergedReason(ksp, &why));
  if (units) PetscCall(VecPointwiseDivide(change, change, units));
  PetscCall(MoraSpaceFindPeak(steady->system->layout.fields, change, &peak));
  sensitivity->change = why < 0 ? INFINITY : peak.size;
  PetscCall(PetscStrncpy(sensitivity->place, peak.place, sizeof(sensitivity->place)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of each component in all its entries; 1 for one that is 0. */
static PetscErrorCode GetOwnUnits(Vec u, PetscInt ncomponents, Vec units)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < ncomponents; c++) {
    PetscReal size;

    PetscCall(VecStrideNorm(u, c, NORM_INFINITY, &size));
    PetscCall(VecStrideSet(units, c, size > 0 ? size : 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One unit for all components overstates it where their sizes differ widely. A unit for each does
   so where one is zero but for rounding. A nearly singular problem is sensitive in both. */
PetscErrorCode MoraSteadyMeasureSensitivity(MoraSteady steady, Vec u, MoraSensitivity *sensitivity)
{
  const PetscInt  ncomponents = steady->system->layout.fields->ncomponents;
  MoraSensitivity own;
  Vec            *work;

  PetscFunctionBegin;
  if (!steady->assembled) PetscCall(Jacobian(steady->snes, u, steady->A, NULL, steady));
  PetscCall(VecDuplicateVecs(u, 2, &work));
  PetscErrorCode code = Perturb(steady, NULL, work[0], sensitivity);
  if (!code && ncomponents > 1 && sensitivity->change > MORA_NEARLY_SINGULAR) {
    code = GetOwnUnits(u, ncomponents, work[1]);
    if (!code) code = Perturb(steady, work[1], work[0], &own);
    if (!code && own.change < sensitivity->change) *sensitivity = own;
  }
  PetscCall(VecDestroyVecs(2, &work));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solution that rounding errors can change by more than this has hardly a right digit. */
static const PetscReal MOST_SENSITIVITY = 1e-2;

static void CallSingular(MoraSteady steady, char reason[MORA_MESSAGE_SIZE])
{
  const int order = steady->system->form->order;

  MoraAppend(reason, MORA_MESSAGE_SIZE,
             "the steady problem is singular to working precision: its conditions do not determine "
             "one solution; fix a value, as with u = 0 on one side, or move a parameter off the "
             "eigenvalue");
  if (order > 2)
    MoraAppend(reason, MORA_MESSAGE_SIZE,
               ". Or the elements are too thin: rounding errors grow like h^-%d, so take fewer "
               "-elements of a higher -degree",
               order);
}

/* Has the factorisation met a zero pivot? A singular nonlocal condition has its own message. */
static PetscErrorCode HasZeroPivot(SNES snes, bool *zero)
{
  KSPConvergedReason why;
  bool               nonlocal;

  PetscFunctionBegin;
  PetscCall(MoraNewtonGetLinearReason(snes, &why, &nonlocal));
  *zero = why == KSP_DIVERGED_PC_FAILED && !nonlocal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an iteration that has wandered among finite numbers. If rounding errors are to blame, it has
   stalled at a solution, or the problem is singular. A linear problem has no other excuse but the
   options, and no guess would help it. */
static PetscErrorCode BlameRounding(MoraSteady steady, SNESConvergedReason why, Vec u,
                                    char reason[MORA_MESSAGE_SIZE])
{
  const bool      linear = steady->system->is.linear;
  MoraSensitivity rounding;
  bool            solved;

  PetscFunctionBegin;
  PetscCall(MoraSteadyIsSolvedBy(steady, u, &solved));
  if (!solved && !linear) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSteadyMeasureSensitivity(steady, u, &rounding));
  if (!(rounding.change < MOST_SENSITIVITY)) CallSingular(steady, reason);
  else if (solved && rounding.change > MORA_NEARLY_SINGULAR) steady->stalled = true;
  else if (linear)
    MoraAppend(reason, MORA_MESSAGE_SIZE,
               "the iteration on this linear problem diverged (%s); leave out any -snes_, -ksp_ "
               "and -pc_ options, or rescale a solution that overflows",
               SNESConvergedReasons[why]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExplainFailure(MoraSteady steady, SNESConvergedReason why, bool finite, Vec u,
                                     Vec guess, char reason[MORA_MESSAGE_SIZE])
{
  bool singular = false;

  PetscFunctionBegin;
  if (why == SNES_DIVERGED_LINEAR_SOLVE) {
    if (steady->system->is.linear) PetscCall(HasZeroPivot(steady->snes, &singular));
  } else if (finite && why != SNES_DIVERGED_FUNCTION_NANORINF)
    PetscCall(BlameRounding(steady, why, u, reason));
  if (singular) CallSingular(steady, reason);
  if (reason[0] || steady->stalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Residual(steady->snes, guess, steady->F, steady));
  PetscCall(MoraNewtonExplain(steady->snes, &steady->system->layout, finite ? u : guess, steady->F,
                              false, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MoraSteady steady, bool unique, Vec u, Vec guess,
                            char reason[MORA_MESSAGE_SIZE])
{
  SNESConvergedReason why;
  MoraSensitivity     rounding;
  PetscReal           size;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, guess));
  PetscCall(SNESSolve(steady->snes, NULL, u));
  PetscCall(SNESGetConvergedReason(steady->snes, &why));
  PetscCall(VecNorm(u, NORM_1, &size));
  if (why < 0 || !isfinite(size))
    PetscCall(ExplainFailure(steady, why, isfinite(size), u, guess, reason));
  else if (unique) {
    PetscCall(MoraSteadyMeasureSensitivity(steady, u, &rounding));
    if (!(rounding.change < MOST_SENSITIVITY)) CallSingular(steady, reason);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSteadySolve(MoraSteady steady, bool unique, Vec u,
                               char reason[MORA_MESSAGE_SIZE])
{
  Vec guess;

  PetscFunctionBegin;
  reason[0]       = 0;
  steady->stalled = false;
  PetscCall(VecDuplicate(u, &guess));
  const PetscErrorCode code = Solve(steady, unique, u, guess, reason);
  PetscCall(VecDestroy(&guess));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
