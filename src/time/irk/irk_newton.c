/* A simplified Newton iteration for the stage equations R(Z) = 0:

     Z <- Z - M⁻¹ R(Z),

   where M has one Jacobian for all stages, and is kept from step to step while it contracts well.
   What M leaves out, and what a stale Jacobian misses, Anderson's acceleration makes up for. */
#include "time/irk/irk_newton.h"
#include "algebra/anderson.h"
#include "algebra/components.h"
#include "time/irk/irk_update.h"

#include <petsc/private/snesimpl.h>

/* With approximate solves, iterations are cheap and more are needed. */
enum { HASTY_ITERATIONS = 12, APPROXIMATE_ITERATIONS = 30, PATIENT_ITERATIONS = 60 };

/* If each update is at most this part of the last, the Jacobian is kept and nothing accelerated. */
static const PetscReal FAST = 0.02;
/* A patient iteration renews the Jacobian at this interval, while its updates are large. */
enum { RENEWAL_INTERVAL = 7 };
static const PetscReal LARGE_UPDATE = 1e-6; /* relative to U */

/* Without tolerances by entry, each component is iterated to this share of its own size at least.
 */
static const PetscReal OWN_SHARE = 1e-11;

struct MoraIRKNewton_ {
  MoraStages    stages;
  SNES          snes;
  bool          reports; /* the options ask for a view or a reason after each solve */
  MoraAnderson  anderson;
  MoraIRKUpdate low_rank; /* makes M exact for some linear problems; or null */
  PetscInt      version;  /* of the matrix that it knows */
  /* Of this step. */
  MoraStageGoal goal;
  PetscReal     size_of_u;
  PetscInt      ncomponents;
  PetscReal    *last; /* the norms of the components of an update */
};

/* The sizes of the updates, in the maximum norm. */
typedef struct {
  PetscInt  iteration, most;
  bool      patient;
  PetscReal size, last, first;
  PetscReal rate;        /* size / last, or a guess in the first iteration */
  PetscReal scale, goal; /* of U, and for its error */
} Progress;

static void Record(MoraIRKNewton n, Progress *p, PetscReal size)
{
  p->last = p->size;
  p->size = size;
  p->rate = p->iteration ? size / p->last : 0.5;
  if (p->iteration) return;
  p->first = size;
  p->scale = fmax(n->size_of_u, size);
  p->goal  = fmax(fmax(n->goal.enough, n->snes->abstol),
                  fmax(n->snes->stol * p->scale, n->snes->rtol * size));
}

/* The error left after an update is size * rate / (1 - rate), or at most twice size * rate. */
static bool HasConverged(const Progress *p)
{
  return p->size * fmin(2 * p->rate, 1) <= p->goal;
}

/* Updates that have ceased to shrink, far below both U and the first one, are rounding errors. */
static bool HasReachedRounding(const Progress *p)
{
  static const PetscReal STALLED = 0.9, BELOW_U = 1e-9, BELOW_FIRST = 1e-6;

  if (p->iteration <= 2 || p->rate <= STALLED) return false;
  return p->size < fmin(BELOW_U * p->scale, BELOW_FIRST * p->first);
}

/* Far from the solution, updates may grow for a while. Only a patient iteration waits for that. */
static bool Diverges(const Progress *p)
{
  static const PetscReal HASTY_GROWTH = 2, PATIENT_GROWTH = 1e3;

  return p->size > (p->patient ? PATIENT_GROWTH : HASTY_GROWTH) * p->first;
}

/* An `exact` update solves the equations, whatever its size. */
static SNESConvergedReason Judge(const Progress *p, bool exact)
{
  if (!isfinite(p->size)) return SNES_DIVERGED_FUNCTION_NANORINF;
  if (exact) return SNES_CONVERGED_ITS;
  if (HasConverged(p) || HasReachedRounding(p)) return SNES_CONVERGED_SNORM_RELATIVE;
  if (Diverges(p)) return SNES_DIVERGED_DTOL;
  return p->iteration + 1 >= p->most ? SNES_DIVERGED_MAX_IT : SNES_CONVERGED_ITERATING;
}

static bool IsRenewalDue(const Progress *p)
{
  if (!p->patient || !p->iteration || p->iteration % RENEWAL_INTERVAL) return false;
  return p->size > LARGE_UPDATE * p->scale;
}

/* Leaves -M⁻¹ R(Z) in the stages' `update`. */
static PetscErrorCode FindUpdate(MoraIRKNewton n, bool *solved)
{
  MoraStages s    = n->stages;
  SNES       snes = n->snes;

  PetscFunctionBegin;
  PetscCall(MoraStagesResidual(s, s->update));
  snes->nfuncs++;
  if (snes->numbermonitors) {
    PetscCall(VecNorm(s->update, NORM_2, &snes->norm));
    PetscCall(SNESMonitor(snes, snes->iter, snes->norm));
  }
  PetscCall(MoraIRKTransformSolve(s->matrix, s->update, solved));
  snes->linear_its += s->matrix->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weighted maximum norm of one stage or of all. It can lose a NaN, which the sum keeps. */
static PetscErrorCode Measure(MoraIRKNewton n, Vec v, PetscReal *size)
{
  const PetscInt     length = n->stages->system->layout.size;
  const PetscScalar *values, *allowed = NULL;
  PetscReal          largest = 0, sum = 0;
  PetscInt           all;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &all));
  PetscCall(VecGetArrayRead(v, &values));
  if (n->goal.allowed) PetscCall(VecGetArrayRead(n->goal.allowed, &allowed));
  for (PetscInt i = 0; i < length; i++) {
    PetscReal entry = 0, total = 0;

    for (PetscInt j = i; j < all; j += length) {
      entry = PetscMax(entry, fabs(values[j]));
      total += values[j];
    }
    if (allowed) entry *= n->goal.unit / allowed[i];
    largest = PetscMax(largest, entry);
    sum += total;
  }
  if (n->goal.allowed) PetscCall(VecRestoreArrayRead(n->goal.allowed, &allowed));
  PetscCall(VecRestoreArrayRead(v, &values));
  *size = isfinite(sum) ? largest : INFINITY;
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, size, 1, MPIU_REAL, MPI_MAX, n->stages->system->layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An adaptive step in a box measures values, as its error test does. They are dear, so the last
   stage stands for all, which the matrix mixes. */
static PetscErrorCode MeasureUpdate(MoraIRKNewton n, PetscReal *size)
{
  MoraStages         s      = n->stages;
  const PetscInt     length = s->system->layout.size;
  const PetscScalar *all;
  PetscScalar       *last;

  PetscFunctionBegin;
  if (!n->goal.allowed || s->system->layout.dim < 2)
    PetscFunctionReturn(Measure(n, s->update, size));
  PetscCall(VecGetArrayRead(s->update, &all));
  PetscCall(VecGetArrayWrite(s->F, &last));
  PetscCall(PetscArraycpy(last, all + (size_t)(s->matrix->tableau->stages - 1) * length, length));
  PetscCall(MoraLayoutSample(&s->system->layout, last));
  PetscCall(VecRestoreArrayWrite(s->F, &last));
  PetscCall(VecRestoreArrayRead(s->update, &all));
  PetscCall(Measure(n, s->F, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Withholds convergence while a small component lacks digits, unless the user set the goal. */
static PetscErrorCode AwaitSmallComponents(MoraIRKNewton n, const Progress *p)
{
  MoraStages s    = n->stages;
  SNES       snes = n->snes;
  bool       lags;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < n->ncomponents && !p->iteration; c++) n->last[c] = INFINITY;
  if (snes->reason != SNES_CONVERGED_SNORM_RELATIVE || p->goal > OWN_SHARE * p->scale ||
      n->goal.allowed || p->iteration + 1 >= p->most)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraComponentLags(s->update, s->step.value[s->step.n - 1], n->ncomponents,
                              OWN_SHARE / fmax(fmin(2 * p->rate, 1), FAST), n->last, &lags));
  if (lags) snes->reason = SNES_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The low-rank correction builds on solves with the matrix, so a new matrix makes it start over. */
static void FollowMatrix(MoraIRKNewton n)
{
  if (n->version != n->stages->version) MoraIRKUpdateReset(n->low_rank);
  n->version = n->stages->version;
}

static PetscErrorCode Iterate(void *newton)
{
  MoraIRKNewton  n           = newton;
  MoraStages     s           = n->stages;
  SNES           snes        = n->snes;
  const bool     approximate = MoraStageOperatorIsApproximate(s->matrix->solver);
  const PetscInt hasty       = approximate ? APPROXIMATE_ITERATIONS : HASTY_ITERATIONS;
  Progress       p = {.most = n->goal.patient ? snes->max_its : PetscMin(snes->max_its, hasty)};
  bool           corrected = false;

  PetscFunctionBegin;
  p.patient = n->goal.patient && p.most > HASTY_ITERATIONS;
  FollowMatrix(n);
  if (s->count == MORA_FIRST_PAST) PetscCall(MoraIRKUpdateSet(n->low_rank, s->dt, &corrected));
  const bool exact = corrected || MoraStagesHaveExactMatrix(s);

  snes->reason = SNES_CONVERGED_ITERATING;
  snes->nfuncs = snes->linear_its = n->anderson.count = 0;
  for (snes->iter = 0; !snes->reason; p.iteration = ++snes->iter) {
    PetscReal size;
    bool      solved;

    if (!s->fixed && IsRenewalDue(&p)) {
      PetscCall(MoraStagesRenewJacobians(s));
      PetscCall(MoraStagesSetMatrix(s));
      FollowMatrix(n);
      n->anderson.count = 0;
    }
    PetscCall(FindUpdate(n, &solved));
    if (corrected) PetscCall(MoraIRKUpdateCorrect(n->low_rank, s->update));
    PetscCall(MeasureUpdate(n, &size));
    Record(n, &p, size);
    snes->reason = solved ? Judge(&p, exact) : SNES_DIVERGED_LINEAR_SOLVE;
    PetscCall(AwaitSmallComponents(n, &p));

    const bool slow = p.iteration && p.rate > FAST;

    if (p.iteration == 1) s->stale = slow;
    if (!snes->reason && (slow || n->anderson.count))
      PetscCall(MoraAndersonImprove(&n->anderson, s->update));
    PetscCall(VecAXPY(s->Z, 1, s->update));
    PetscCall(MoraStagesUpdateValues(s));
  }
  s->solved = snes->reason > 0;
  if (n->reports) {
    PetscCall(SNESConvergedReasonViewFromOptions(snes));
    PetscCall(SNESViewFromOptions(snes, NULL, "-snes_view"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSolve(MoraIRKNewton n, PetscReal t, PetscReal dt, Vec u,
                                  MoraStageGoal goal)
{
  const MoraStageSolver solver = {
      .iterate = Iterate, .context = n, .corrected = MoraIRKUpdateIsPromising(n->low_rank)};
  PetscBool simplified;

  PetscFunctionBegin;
  /* The iteration was chosen at the set-up. If a program has set another type since, views must
     still show what runs. */
  PetscCall(PetscObjectTypeCompare((PetscObject)n->snes, SNESSIMPLIFIED, &simplified));
  if (!simplified) PetscCall(SNESSetType(n->snes, SNESSIMPLIFIED));
  n->goal = goal;
  PetscCall(Measure(n, u, &n->size_of_u));
  PetscCall(MoraStagesSolve(n->stages, t, dt, u, goal.patient, &solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonCreate(MoraStages stages, SNES snes, MoraIRKNewton *newton)
{
  const char   *prefix = ((PetscObject)snes)->prefix;
  PetscBool     views, gives_reason;
  MoraIRKNewton n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&n));
  *newton   = n;
  n->stages = stages;
  n->snes   = snes;
  PetscCall(VecGetBlockSize(stages->u, &n->ncomponents));
  PetscCall(PetscMalloc1(n->ncomponents, &n->last));
  PetscCall(MoraIRKUpdateCreate(stages->matrix, &n->low_rank));
  /* SNESSolve costs as much as a small step, and is not called. Monitors need this. */
  PetscCall(SNESSetSolution(snes, stages->Z));
  PetscCall(PetscOptionsHasName(NULL, prefix, "-snes_view", &views));
  PetscCall(PetscOptionsHasName(NULL, prefix, "-snes_converged_reason", &gives_reason));
  n->reports = views || gives_reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonDestroy(MoraIRKNewton *newton)
{
  PetscFunctionBegin;
  if (!*newton) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraIRKUpdateDestroy(&(*newton)->low_rank));
  PetscCall(MoraAndersonDestroy(&(*newton)->anderson));
  PetscCall(PetscFree((*newton)->last));
  PetscCall(PetscFree(*newton));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESView_Simplified(SNES snes, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "simplified Newton iteration for the stages, with Anderson's acceleration\n"));
  PetscCall(PetscViewerASCIIPrintf(
      viewer,
      "its tolerances bound the update; an adaptive step also "
      "accepts one well below its own, and is shortened after %d iterations\n",
      HASTY_ITERATIONS));
  PetscCall(PetscViewerASCIIPrintf(viewer, "solver of the first decoupled block:\n"));
  PetscCall(KSPView(snes->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSolve_Simplified(SNES snes)
{
  PetscFunctionBegin;
  (void)snes;
  MoraRefuse("the simplified Newton iteration serves the steps of radau and gauss only");
}

/* The matrix of the stages configures the KSP, so the SNES must not. */
static PetscErrorCode SNESCreate_Simplified(SNES snes)
{
  PetscFunctionBegin;
  snes->setupcalled = PETSC_TRUE; /* there is nothing to set up */
  snes->usesksp     = PETSC_FALSE;
  snes->usesnpc     = PETSC_FALSE;
  snes->ops->view   = SNESView_Simplified;
  snes->ops->solve  = SNESSolve_Simplified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSetDefaults(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESRegister(SNESSIMPLIFIED, SNESCreate_Simplified));
  PetscCall(SNESSetType(snes, SNESSIMPLIFIED));
  PetscCall(SNESSetTolerances(snes, 1e-300, 0, 4 * PETSC_MACHINE_EPSILON, PATIENT_ITERATIONS,
                              PETSC_MAX_INT));
  PetscCall(SNESSetNormSchedule(snes, SNES_NORM_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
