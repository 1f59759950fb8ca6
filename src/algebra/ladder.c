/* GCR that moves to a stronger preconditioner when the present one converges slowly. Every choice
   depends on residuals, sizes and memory alone, never on a clock, so a run can be repeated. */
#include "algebra/ladder.h"
#include "algebra/combine.h"
#include "algebra/direct.h"
#include "algebra/factor_memory.h"
#include "algebra/multigrid.h"
#include "algebra/tensor/pctensor.h"
#include "base/interrupt.h"

#include <petsc/private/kspimpl.h>

typedef enum { TENSOR, MULTIGRID, DIRECT } Rung;
static const char *const RUNGS[] = {"tensor", "multigrid", "direct"};

enum { RESTART = 30 }; /* directions that GCR keeps */
/* A V-cycle, or a solve with the factors, costs about so many iterations on the first rung. */
enum { CYCLE_COST = 4, SUBSTITUTION_COST = 4 };

/* A rung is judged by how far it reduces the residual in a trial of so many iterations. Fast
   diagonalisation gives way to multigrid unless it is good; poor multigrid counts for factoring. */
enum { TRIAL = 6, UNASSEMBLED_TRIAL = 4 };
static const PetscReal GOOD = 0.01, POOR = 0.5;

/* A direct solver leaves this residual, relative to the solution, so no more is asked. */
static const PetscReal ROUNDING = 16 * PETSC_MACHINE_EPSILON;
/* If orthogonalisation leaves less than this of a direction's square, the rest is rounding. */
static const PetscReal DEPENDENT = 1e-12;

/* Factors are made just to save time only if they have at most so many entries (1 GiB), and fit
   in memory so many times over, since a factorisation also needs work space. */
static const double MODEST = 1 << 27, CAUTION = 3;

typedef struct {
  Rung        first, rung;
  Rung        retreat; /* for the next matrix, after a climb that only saved time on this one */
  MoraFactors factors;
  KSP         stronger; /* of the present rung, beyond the first */
  Mat         matrix;   /* which the scale is for */
  PetscObjectState state;
  double           avoidable; /* iterations on this matrix that its factors would have saved */
  bool             unassembled, wants_entries; /* the matrix is, and should no longer be */
  PetscReal        step; /* the multiple of the last direction that was taken */
  MoraTradeOff     trade;
  Vec              scale; /* the largest entry of each row */
  Vec              r, work, z[RESTART], image[RESTART];
} Ladder;

static PetscErrorCode KSPReset_Ladder(KSP ksp)
{
  Ladder *l = ksp->data;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&l->stronger));
  PetscCall(VecDestroy(&l->scale));
  PetscCall(VecDestroy(&l->r));
  PetscCall(VecDestroy(&l->work));
  for (int k = 0; k < RESTART; k++) {
    PetscCall(VecDestroy(&l->z[k]));
    PetscCall(VecDestroy(&l->image[k]));
  }
  *l = (Ladder){.first = l->first, .rung = l->first};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetUp_Ladder(KSP ksp)
{
  PetscFunctionBegin;
  (void)ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveTo(KSP ksp, Rung rung)
{
  Ladder *l = ksp->data;

  PetscFunctionBegin;
  PetscCall(PetscInfo(ksp, "Moving to the rung %s\n", RUNGS[rung]));
  l->rung = rung;
  PetscCall(KSPDestroy(&l->stronger));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver of the present rung. */
static PetscErrorCode CreateStronger(KSP ksp)
{
  Ladder   *l = ksp->data;
  MoraSpace space;
  PC        pc;

  PetscFunctionBegin;
  if (l->stronger) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMatrixGetSpace(l->matrix, &space));
  PetscCall(KSPCreate(space->comm, &l->stronger));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)l->stronger, (PetscObject)ksp, 1));
  PetscCall(KSPSetOptionsPrefix(l->stronger, ((PetscObject)ksp)->prefix));
  PetscCall(KSPAppendOptionsPrefix(l->stronger, l->rung == MULTIGRID ? "multigrid_" : "direct_"));
  PetscCall(KSPSetOperators(l->stronger, l->matrix, l->matrix));
  PetscCall(KSPSetType(l->stronger, KSPPREONLY));
  PetscCall(KSPGetPC(l->stronger, &pc));
  PetscCall(l->rung == MULTIGRID ? MoraMultigridConfigure(pc, space, l->matrix)
                                 : MoraLinearSolverSetDirect(l->stronger, NULL));
  PetscCall(MoraLinearSolverSetFromOptions(l->stronger));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoticeNewMatrix(KSP ksp)
{
  Ladder          *l = ksp->data;
  PetscObjectState state;
  MoraSpace        space;
  MoraStorage      storage;
  Mat              P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, NULL, &P));
  PetscCall(PetscObjectStateGet((PetscObject)P, &state));
  if (P == l->matrix && state == l->state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMatrixGetSpace(P, &space));
  MoraRequire(space && space->dim > 1,
              "-ksp_type ladder is for the matrices of rectangles and boxes; choose another");
  if (P != l->matrix) PetscCall(MoveTo(ksp, l->first));
  else if (l->retreat != DIRECT) PetscCall(MoveTo(ksp, l->retreat));
  l->retreat = DIRECT;
  l->factors = MoraFactorsEstimate(space);
  l->matrix = P, l->state = state, l->avoidable = 0;
  PetscCall(MoraMatrixGetStorage(P, &storage));
  l->unassembled = storage != MORA_STORED;
  l->trade       = (MoraTradeOff){.cost = 1, .break_even = 1};
  if (l->unassembled) PetscCall(MoraUnassembledGetTradeOff(P, &l->trade));
  l->wants_entries = l->trade.break_even == 0;
  if (!l->scale) {
    PetscCall(MatCreateVecs(P, &l->work, &l->scale));
    PetscCall(VecDuplicate(l->scale, &l->r));
  }
  PetscCall(MatGetRowMaxAbs(P, l->scale, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes direction k, with an image that is orthonormal to the earlier ones, and moves along it.
   A direction that is not finite, or not new, is not `taken`. */
static PetscErrorCode TakeDirection(KSP ksp, PetscInt k, bool *taken)
{
  Ladder     *l = ksp->data;
  PetscScalar dots[RESTART], along;
  PetscReal   square, removed = 0;
  Mat         A;

  PetscFunctionBegin;
  if (!l->z[k]) PetscCall(VecDuplicate(l->r, &l->z[k]));
  if (!l->image[k]) PetscCall(VecDuplicate(l->r, &l->image[k]));
  PetscCall(VecPointwiseMult(l->work, l->r, l->scale));
  if (l->rung != TENSOR) PetscCall(CreateStronger(ksp));
  PetscCall(l->rung != TENSOR ? KSPSolve(l->stronger, l->work, l->z[k])
                              : PCApply(ksp->pc, l->work, l->z[k]));
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(MatMult(A, l->z[k], l->image[k]));
  PetscCall(VecPointwiseDivide(l->image[k], l->image[k], l->scale));
  PetscCall(MoraDots(l->image[k], k, l->image, dots));
  for (PetscInt j = 0; j < k; j++) removed += dots[j] * dots[j], dots[j] = -dots[j];
  PetscCall(MoraAddMultiples(l->image[k], k, dots, l->image));
  PetscCall(MoraAddMultiples(l->z[k], k, dots, l->z));
  PetscCall(VecDotNorm2(l->r, l->image[k], &along, &square));
  *taken = isnormal(square) && square > DEPENDENT * removed;
  if (!*taken) PetscFunctionReturn(PETSC_SUCCESS);
  l->step = along / square;
  PetscCall(VecAXPY(ksp->vec_sol, l->step, l->z[k]));
  PetscCall(VecAXPY(l->r, -l->step, l->image[k]));
  PetscCall(VecScale(l->z[k], 1 / sqrt(square)));
  PetscCall(VecScale(l->image[k], 1 / sqrt(square)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(KSP ksp)
{
  const Ladder *l = ksp->data;
  PetscReal     size;

  PetscFunctionBegin;
  PetscCall(VecNorm(l->r, NORM_2, &ksp->rnorm));
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  PetscCall(ksp->converged(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
  if (ksp->reason || !ksp->its) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(ksp->vec_sol, NORM_2, &size));
  if (ksp->rnorm <= ROUNDING * size) ksp->reason = KSP_CONVERGED_ATOL;
  else if (ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a trial that reduced the residual by this factor. */
static PetscErrorCode JudgeRung(KSP ksp, PetscReal reduction)
{
  Ladder *l       = ksp->data;
  bool    renewed = false;

  PetscFunctionBegin;
  if (l->unassembled) {
    const bool nearly_done = reduction < 1 && reduction * ksp->rnorm <= ksp->ttol;

    l->wants_entries = !nearly_done && !(reduction <= pow(l->trade.break_even, UNASSEMBLED_TRIAL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (l->rung == TENSOR) {
    if (reduction > GOOD) PetscCall(MoraTensorRenew(ksp->pc, &renewed));
    if (reduction > GOOD && !renewed) PetscCall(MoveTo(ksp, MULTIGRID));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Multigrid gives way to a factorisation if it stalls, or for any two of these reasons. */
  const bool slow     = reduction > POOR;
  const bool small    = MODEST > l->factors.entries;
  const bool outspent = ksp->its * CYCLE_COST > l->factors.cost;

  if (reduction >= 1 || slow + small + outspent >= 2) PetscCall(MoveTo(ksp, DIRECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(KSP ksp)
{
  Ladder   *l      = ksp->data;
  PetscReal before = ksp->rnorm;
  bool      taken;

  PetscFunctionBegin;
  for (PetscInt k = 0, tried = 0; !ksp->reason && l->rung != DIRECT && !l->wants_entries;) {
    const Rung rung = l->rung;

    PetscCall(MoraCheckInterrupt(PetscObjectComm((PetscObject)ksp)));
    PetscCall(TakeDirection(ksp, k, &taken));
    k = taken ? (k + 1) % RESTART : 0;
    ksp->its++;
    l->avoidable += l->rung == TENSOR ? l->trade.cost : CYCLE_COST;
    PetscCall(TestConvergence(ksp));
    if (ksp->reason || (++tried < (l->unassembled ? UNASSEMBLED_TRIAL : TRIAL) && taken)) continue;
    PetscCall(JudgeRung(ksp, ksp->rnorm / before));
    before = ksp->rnorm;
    tried  = 0;
    if (l->rung != rung) k = 0;
  }
  l->avoidable = fmax(l->avoidable - SUBSTITUTION_COST, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors pay on a matrix that is solved with often, but are not worth running out of memory. */
static PetscErrorCode ClimbToSaveTime(KSP ksp)
{
  Ladder    *l    = ksp->data;
  const Rung from = l->rung;
  MoraSpace  space;
  bool       fits;

  PetscFunctionBegin;
  PetscCall(MoraMatrixGetSpace(l->matrix, &space));
  PetscCall(MoveTo(ksp, DIRECT));
  PetscCall(CreateStronger(ksp));
  PetscCall(MoraLinearSolverFits(l->stronger, space, CAUTION, &fits));
  if (fits) l->retreat = from;
  else {
    l->factors.cost = INFINITY;
    PetscCall(MoveTo(ksp, from));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDirectly(KSP ksp)
{
  const Ladder *l = ksp->data;

  PetscFunctionBegin;
  if (!l->stronger) {
    MoraSpace space;

    PetscCall(CreateStronger(ksp));
    PetscCall(MoraMatrixGetSpace(l->matrix, &space));
    PetscCall(MoraLinearSolverRequireRoom(
        l->stronger, space, 1,
        "the iterative solver does not converge on this problem, and a sparse factorisation"));
  }
  PetscCall(KSPSolve(l->stronger, ksp->vec_rhs, ksp->vec_sol));
  PetscCall(KSPGetConvergedReason(l->stronger, &ksp->reason));
  ksp->its++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Climb(KSP ksp)
{
  Ladder *l = ksp->data;
  Mat     A;

  PetscFunctionBegin;
  ksp->its    = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(NoticeNewMatrix(ksp));
  const bool factors_pay = l->avoidable > l->factors.cost && l->factors.entries < MODEST;

  if (l->unassembled && factors_pay) l->wants_entries = true;
  if (l->wants_entries) PetscFunctionReturn(PETSC_SUCCESS);
  if (l->rung != DIRECT && factors_pay) PetscCall(ClimbToSaveTime(ksp));
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  if (l->rung != DIRECT) {
    PetscCall(ksp->guess_zero ? VecZeroEntries(ksp->vec_sol)
                              : MatResidual(A, ksp->vec_rhs, ksp->vec_sol, l->r));
    PetscCall(VecPointwiseDivide(l->r, ksp->guess_zero ? ksp->vec_rhs : l->r, l->scale));
    PetscCall(TestConvergence(ksp));
    PetscCall(Iterate(ksp));
  }
  if (!ksp->reason && !l->wants_entries) PetscCall(SolveDirectly(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the entries, the rows have other scales, so the solve starts again. */
static PetscErrorCode KSPSolve_Ladder(KSP ksp)
{
  const Ladder *l = ksp->data;
  MoraStorage   storage;

  PetscFunctionBegin;
  PetscCall(Climb(ksp));
  if (!l->wants_entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMatrixAssemble(l->matrix));
  PetscCall(MoraMatrixGetStorage(l->matrix, &storage));
  ksp->reason = KSP_DIVERGED_BREAKDOWN;
  if (storage != MORA_STORED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetUp(ksp->pc));
  PetscCall(Climb(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildSolution_Ladder(KSP ksp, Vec room, Vec *solution)
{
  PetscFunctionBegin;
  if (room) PetscCall(VecCopy(ksp->vec_sol, room));
  if (solution) *solution = room ? room : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_Ladder(KSP ksp, MoraOptionItems PetscOptionsObject)
{
  Ladder  *l     = ksp->data;
  PetscInt first = l->first;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Ladder options");
  PetscCall(PetscOptionsEList("-ksp_ladder_first", "The rung to start on", NULL, RUNGS, DIRECT + 1,
                              RUNGS[first], &first, NULL));
  PetscOptionsHeadEnd();
  l->first = (Rung)first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_Ladder(KSP ksp, PetscViewer viewer)
{
  const Ladder *l = ksp->data;
  PetscBool     ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  on the rung %s\n", RUNGS[l->rung]));
  if (l->stronger) PetscCall(KSPView(l->stronger, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_Ladder(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPReset_Ladder(ksp));
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_Ladder(KSP ksp)
{
  Ladder *l;

  PetscFunctionBegin;
  PetscCall(PetscNew(&l));
  ksp->data = l;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  ksp->ops->setup          = KSPSetUp_Ladder;
  ksp->ops->solve          = KSPSolve_Ladder;
  ksp->ops->setfromoptions = KSPSetFromOptions_Ladder;
  ksp->ops->view           = KSPView_Ladder;
  ksp->ops->reset          = KSPReset_Ladder;
  ksp->ops->destroy        = KSPDestroy_Ladder;
  ksp->ops->buildsolution  = KSPBuildSolution_Ladder;
  ksp->ops->buildresidual  = KSPBuildResidualDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One iteration is also enough for a vector of which the preconditioner misses just the size. */
bool MoraLadderWasExact(KSP ksp)
{
  static const PetscReal WHOLE = 1e-11;

  if (ksp->ops->solve != KSPSolve_Ladder || ksp->reason <= 0 || ksp->its != 1) return false;
  return fabs(((const Ladder *)ksp->data)->step - 1) < WHOLE;
}
