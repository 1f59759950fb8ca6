/* Newton's method on a spline space.

   The rows of a residual differ in scale by as much as the elements do in width, so its norm says
   little about the rows of a thin layer. Convergence is therefore judged by the update. */
#include "discrete/newton.h"
#include "algebra/components.h"
#include "algebra/linear.h"
#include "algebra/woodbury.h"
#include "base/text.h"

#include <petsc/private/linesearchimpl.h>

#define SNESLINESEARCHDAMPED "damped"

static const PetscReal UPDATE_TOLERANCE = 1e-9; /* relative; the error left is about its square */
static const PetscReal SMALL_UPDATE     = 1e-3; /* relative; such a step is always taken whole */
static const PetscReal STALLED = 1e-7;  /* relative; the most that is put down to rounding */
static const PetscReal NOISE   = 1e-14; /* absolute, for a solution that is 0 */
static const PetscReal LEAST_REDUCTION =
    1e-7; /* of the residual, by a method other than Newton's */
static const PetscReal ARMIJO =
    1e-4; /* the least fall of the residual that counts, in a whole step */
static const PetscReal BLOWN_UP = 1e100; /* few products of such numbers are finite */
enum { MOST_ITERATIONS = 50, MOST_HALVINGS = 14 };

/* Deuflhard's test: does the old Jacobian ask for a smaller update from the trial point? Unlike the
   norm of the residual, this does not depend on the scales of the rows. */
static PetscErrorCode Contracts(SNESLineSearch search, Vec residual, bool *contracts)
{
  KSP                ksp;
  KSPConvergedReason why;
  PetscReal          norm;

  PetscFunctionBegin;
  if (!search->work) PetscCall(SNESLineSearchSetWorkVecs(search, 1));
  search->nwork = 1; /* PETSc 3.18 does not count them, and would not free them */
  PetscCall(SNESGetKSP(search->snes, &ksp));
  PetscCall(KSPSolve(ksp, residual, search->work[0]));
  PetscCall(KSPGetConvergedReason(ksp, &why));
  PetscCall(VecNorm(search->work[0], NORM_2, &norm));
  *contracts = why > 0 && norm < (1 - search->lambda / 2) * search->ynorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves the step until the residual or the next update falls. */
static PetscErrorCode SNESLineSearchApply_Damped(SNESLineSearch search)
{
  Vec x = search->vec_sol, y = search->vec_update, trial = search->vec_sol_new,
      g = search->vec_func_new;
  PetscReal gnorm;

  PetscFunctionBegin;
  PetscCall(VecNorm(y, NORM_2, &search->ynorm));
  PetscCall(VecNorm(x, NORM_2, &search->xnorm));
  const bool small = search->ynorm <= SMALL_UPDATE * search->xnorm + 1e3 * NOISE;

  search->lambda = search->damping;
  for (int k = 0; k <= MOST_HALVINGS; k++, search->lambda /= 2) {
    PetscCall(VecWAXPY(trial, -search->lambda, y, x));
    PetscCall(SNESComputeFunction(search->snes, trial, g));
    PetscCall(VecNorm(g, NORM_2, &gnorm));
    if (!isfinite(gnorm)) continue;
    bool better = small || gnorm <= (1 - ARMIJO * search->lambda) * search->fnorm;

    if (!better) PetscCall(Contracts(search, g, &better));
    if (!better) continue;
    PetscCall(VecCopy(trial, x));
    PetscCall(VecCopy(g, search->vec_func));
    PetscCall(VecNorm(x, NORM_2, &search->xnorm));
    search->fnorm = gnorm;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SNESLineSearchSetReason(search, SNES_LINESEARCH_FAILED_REDUCT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESLineSearchCreate_Damped(SNESLineSearch search)
{
  PetscFunctionBegin;
  search->ops->apply = SNESLineSearchApply_Damped;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal  update, residual; /* of the last iteration */
  PetscReal  first;            /* residual */
  PetscReal *component;        /* of the last update, by component */
} Norms;

static PetscErrorCode FreeNorms(void *norms)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(((Norms *)norms)->component));
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only Newton's update measures the error. That of another method may be small because it is stuck.
 */
static bool IsNewton(SNES snes)
{
  SNESType type = "";

  return !SNESGetType(snes, &type) && strstr(type, "newton");
}

/* A basis of high degree is so ill-conditioned that rounding errors alone make updates above the
   tolerance. They show as small ones that have ceased to shrink, along with the residual. */
static bool HasStalled(const Norms *last, PetscInt iteration, PetscReal xnorm, PetscReal ynorm,
                       PetscReal fnorm)
{
  enum { ENOUGH_TO_TELL = 4 };
  static const PetscReal NO_PROGRESS = 0.9;

  if (iteration < ENOUGH_TO_TELL || !(ynorm < STALLED * xnorm)) return false;
  return ynorm >= last->update && fnorm >= NO_PROGRESS * last->residual;
}

/* No relative test ends the approach to a solution that is 0. A tiny one that is not 0 has met
   such a test long before. */
static bool HasReachedZero(PetscInt iteration, PetscReal ynorm)
{
  enum { LONG_AFTER = 10 };

  return iteration >= LONG_AFTER && ynorm > 0 && ynorm < NOISE;
}

/* Withholds convergence while a small component lacks digits that the large ones have. */
static PetscErrorCode AwaitSmallComponents(SNES snes, PetscInt iteration, Norms *last,
                                           SNESConvergedReason *reason)
{
  Vec       u, update;
  PetscInt  n, most;
  PetscReal stol;
  bool      lags;

  PetscFunctionBegin;
  if (!iteration) PetscCall(PetscFree(last->component));
  if (*reason != SNES_CONVERGED_SNORM_RELATIVE || !IsNewton(snes))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetSolution(snes, &u));
  PetscCall(SNESGetSolutionUpdate(snes, &update));
  PetscCall(SNESGetTolerances(snes, NULL, NULL, &stol, &most, NULL));
  PetscCall(VecGetBlockSize(u, &n));
  if (!last->component) {
    PetscCall(PetscMalloc1(n, &last->component));
    for (PetscInt c = 0; c < n; c++) last->component[c] = INFINITY;
  }
  PetscCall(MoraComponentLags(update, u, n, fmax(stol, STALLED), last->component, &lags));
  if (lags && iteration + 1 < most) *reason = SNES_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Converged(SNES snes, PetscInt iteration, PetscReal xnorm, PetscReal ynorm,
                                PetscReal fnorm, SNESConvergedReason *reason, void *context)
{
  Norms *last = context;

  PetscFunctionBegin;
  PetscCall(SNESConvergedDefault(snes, iteration, xnorm, ynorm, fnorm, reason, NULL));
  if (!*reason &&
      (HasStalled(last, iteration, xnorm, ynorm, fnorm) || HasReachedZero(iteration, ynorm)))
    *reason = SNES_CONVERGED_SNORM_RELATIVE;
  *last = (Norms){ynorm, fnorm, iteration ? last->first : fnorm, last->component};
  if (*reason == SNES_CONVERGED_SNORM_RELATIVE && fnorm > LEAST_REDUCTION * last->first &&
      !IsNewton(snes))
    *reason = SNES_CONVERGED_ITERATING;
  PetscCall(AwaitSmallComponents(snes, iteration, last, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraNewtonSetDefaults(SNES snes, bool single_solve)
{
  SNESLineSearch search;
  Norms         *last;

  PetscFunctionBegin;
  PetscCall(PetscNew(&last));
  PetscCall(MoraObjectOwn((PetscObject)snes, "MoraNewtonNorms", last, FreeNorms));
  PetscCall(SNESLineSearchRegister(SNESLINESEARCHDAMPED, SNESLineSearchCreate_Damped));
  PetscCall(SNESSetType(snes, single_solve ? SNESKSPONLY : SNESNEWTONLS));
  PetscCall(SNESSetTolerances(snes, 1e-300, 0, UPDATE_TOLERANCE, MOST_ITERATIONS, PETSC_MAX_INT));
  PetscCall(SNESSetConvergenceTest(snes, Converged, last, NULL));
  if (single_solve) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHDAMPED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraNewtonConfigure(SNES snes, MoraSystem system, Mat A, bool linear, Mat *P)
{
  const bool iterative = system->is.matrix_free;
  KSP        ksp;
  bool       complete;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(MoraLinearSolverConfigure(
      ksp, system->layout.fields, A,
      (MoraOperatorTraits){.matrix_free = iterative, .dense = system->form->dense}));
  PetscCall(MoraLinearSolverIsComplete(ksp, iterative, &complete));
  PetscCall(KSPGetOperators(ksp, NULL, P));
  PetscCall(MoraNewtonSetDefaults(snes, linear && complete));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraNewtonRenewDifferences(Mat handed, Mat own)
{
  PetscFunctionBegin;
  if (handed == own) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatAssemblyBegin(handed, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(handed, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraNewtonGetLinearReason(SNES snes, KSPConvergedReason *why, bool *nonlocal)
{
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetConvergedReason(ksp, why));
  PetscCall(MoraWoodburyIsSingular(pc, nonlocal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExplainLinearSolve(SNES snes, bool step, char reason[MORA_MESSAGE_SIZE])
{
  KSPConvergedReason why;
  bool               nonlocal;

  PetscFunctionBegin;
  PetscCall(MoraNewtonGetLinearReason(snes, &why, &nonlocal));
  if (nonlocal)
    MoraAppend(reason, MORA_MESSAGE_SIZE, "the nonlocal condition is singular%s",
               step ? " for this step size (1 - (K, z) is near zero); change the step"
                    : ": it does not determine the solution");
  else if (why == KSP_DIVERGED_PC_FAILED)
    MoraAppend(
        reason, MORA_MESSAGE_SIZE, "the matrix is singular or not finite; %s",
        step ? "change the step, and check the coefficients"
             : "the conditions may not determine the solution, or 'initial' is a poor first guess");
  else
    MoraAppend(reason, MORA_MESSAGE_SIZE,
               "the linear solver did not converge (%s); try another -ksp_type or -pc_type",
               KSPConvergedReasons[why]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraNewtonExplain(SNES snes, const MoraLayout *layout, Vec u, Vec F, bool step,
                                 char reason[MORA_MESSAGE_SIZE])
{
  SNESConvergedReason why;
  MoraPeak            residual, solution;

  PetscFunctionBegin;
  PetscCall(SNESGetConvergedReason(snes, &why));
  PetscCall(MoraSpaceFindPeak(layout->fields, F, &residual));
  PetscCall(MoraSpaceFindPeak(layout->fields, u, &solution));
  const char *name = layout->names[solution.component];

  if (solution.size > BLOWN_UP)
    MoraAppend(reason, MORA_MESSAGE_SIZE, "the solution blows up: |%s| has reached %.3g near %s",
               name, solution.size, solution.place);
  else if (isinf(residual.size))
    MoraAppend(reason, MORA_MESSAGE_SIZE,
               "the equation of %s is NaN or infinite near %s; check its coefficients, roots and "
               "logarithms there (|%s| reaches %.3g)",
               layout->names[residual.component], residual.place, name, solution.size);
  else if (why == SNES_DIVERGED_LINEAR_SOLVE) PetscCall(ExplainLinearSolve(snes, step, reason));
  else if (why >= 0)
    MoraAppend(
        reason, MORA_MESSAGE_SIZE,
        "the solution blows up, or ceases to be smooth or defined; |%s| is largest, %.3g, near %s",
        name, solution.size, solution.place);
  else
    MoraAppend(reason, MORA_MESSAGE_SIZE,
               "Newton's method diverged (%s); |%s| is largest, %.3g, near %s. %s",
               SNESConvergedReasons[why], name, solution.size, solution.place,
               step ? "The solution may blow up here; if not, take smaller steps"
                    : "There may be no solution; if there is, give a closer guess as 'initial'");
  PetscFunctionReturn(PETSC_SUCCESS);
}
