/* Newton's method with a factorisation that is kept, which is residual inverse iteration. With
   T(σ) a = T(s) v and T(σ) w = T'(s) v, the root moves by -δ = -v*a / v*w, and v by δ w - a. */
#include "stability/polish.h"
#include "base/interrupt.h"

enum { MOST_ITERATIONS = 30 };
/* T is factored again when a step is not this much smaller than the one before. */
static const PetscReal SLOW_CONTRACTION = 0.03;
/* If T(s) is singular to rounding, s is moved: first by this much of its size, then ever further.
 */
static const PetscReal FIRST_NUDGE = 1e-13, NUDGE_GROWTH = 30;
/* Relative to the scale: a step that ends the iteration; and the most that the last step and the
   error may be for the root to count. */
static const PetscReal NEGLIGIBLE_STEP = 1e-14, LARGEST_LAST_STEP = 1e-7, LARGEST_ERROR = 1e-2;

typedef struct {
  MoraPencil        pencil;
  MoraArena         arena;
  PetscInt          n; /* 1 while the root is real, or 2 */
  MoraStageTerm    *term, *factored;
  MoraStageOperator solver;
  PetscScalar      *v, *w, *a; /* as above; the real parts, then the imaginary ones */
  PetscReal         rounding;  /* how far the rounding errors in T move the root */
} Newton;

/* T(s) or T'(s), as it acts on the real and the imaginary part of a vector. */
static PetscErrorCode SetTerms(MoraPencil pencil, double complex s, bool derived,
                               MoraStageTerm term[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < pencil->narguments; k++) {
    const double complex w = MoraPencilWeight(pencil, k, s, derived);

    term[k] = (MoraStageTerm){.G = {{creal(w), -cimag(w)}, {cimag(w), creal(w)}}};
    PetscCall(MoraPencilGetPart(pencil, k, MORA_ALL_ROWS, &term[k].A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = T(s) v, or T'(s) v */
static PetscErrorCode Multiply(Newton *it, double complex s, bool derived, PetscScalar y[])
{
  PetscFunctionBegin;
  PetscCall(SetTerms(it->pencil, s, derived, it->term));
  PetscCall(PetscArrayzero(y, 2 * it->pencil->size));
  for (PetscInt argument = 0; argument < it->pencil->narguments; argument++)
    PetscCall(MoraStageTermMultiply(&it->term[argument], it->n, 1, it->v, y, it->pencil->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = v times the size of the entries of T(s), row by row */
static PetscErrorCode MultiplyBySizes(Newton *it, double complex s, PetscScalar y[])
{
  const PetscInt size = it->pencil->size;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(y, 2 * size));
  for (PetscInt argument = 0; argument < it->pencil->narguments; argument++) {
    const PetscReal weight = cabs(MoraPencilWeight(it->pencil, argument, s, false)), *rows;

    PetscCall(MoraPencilGetRowSizes(it->pencil, argument, &rows));
    for (PetscInt i = 0; i < it->n * size; i++) y[i] += weight * rows[i % size] * it->v[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x*a / x*w; or |a| / |w| if x is null. */
static PetscErrorCode Quotient(const Newton *it, const PetscScalar x[], double complex *quotient)
{
  const PetscInt size      = it->pencil->size;
  PetscReal      sum[2][2] = {{0}};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    const PetscScalar *y = k ? it->w : it->a, *left = x ? x : y;

    for (PetscInt i = 0; i < size; i++) {
      sum[k][0] += left[i] * y[i] + left[i + size] * y[i + size];
      sum[k][1] += left[i] * y[i + size] - left[i + size] * y[i];
    }
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, sum, 4, MPIU_REAL, MPI_SUM, it->pencil->system->layout.comm));
  const double complex above = CMPLX(sum[0][0], sum[0][1]), below = CMPLX(sum[1][0], sum[1][1]);

  *quotient = x ? above / below : sqrt(sum[0][0] / sum[1][0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds w and a. With new factors σ is s, so a is v, and the spare solve estimates the rounding. */
static PetscErrorCode Solve(Newton *it, double complex s, bool renew)
{
  const MoraStageBlocks one_block = {1, {0, it->n}};
  double complex        ratio;
  bool solved; /* a rough solution will do, and a singular matrix shows in the step */

  PetscFunctionBegin;
  if (!it->solver) PetscCall(MoraPencilCreateStageSolver(it->pencil, one_block, &it->solver));
  if (renew) {
    PetscCall(SetTerms(it->pencil, s, false, it->factored));
    PetscCall(MoraStageOperatorSet(it->solver, it->pencil->narguments, it->factored));
  }
  PetscCall(Multiply(it, s, true, it->w));
  PetscCall(MoraStageOperatorSolve(it->solver, it->w, &solved, NULL));
  PetscCall(renew ? MultiplyBySizes(it, s, it->a) : Multiply(it, s, false, it->a));
  PetscCall(MoraStageOperatorSolve(it->solver, it->a, &solved, NULL));
  if (!renew) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Quotient(it, NULL, &ratio));
  it->rounding = 4 * PETSC_MACHINE_EPSILON * (creal(ratio) + cabs(s));
  PetscCall(PetscArraycpy(it->a, it->v, 2 * it->pencil->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step is not finite if T(σ) is singular. */
static PetscErrorCode Step(Newton *it, double complex s, bool renew, double complex *step)
{
  const PetscInt size = it->pencil->size;

  PetscFunctionBegin;
  PetscCall(Solve(it, s, renew));
  PetscCall(Quotient(it, it->v, step));
  for (PetscInt i = 0; isfinite(cabs(*step)) && i < size; i++) {
    it->v[i] += creal(*step) * it->w[i] - cimag(*step) * it->w[i + size] - it->a[i];
    it->v[i + size] += creal(*step) * it->w[i + size] + cimag(*step) * it->w[i] - it->a[i + size];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Newton *it, PetscReal scale, MoraRoot *root)
{
  PetscReal            before = 0, nudge = FIRST_NUDGE * (scale + cabs(root->s));
  const double complex start = root->s;
  double complex       step, ratio;
  bool                 renew = true;

  PetscFunctionBegin;
  root->error = INFINITY;
  for (int k = 0; k < MOST_ITERATIONS; k++) {
    PetscCall(MoraCheckInterrupt(it->pencil->system->layout.comm));
    PetscCall(Step(it, root->s, renew, &step));
    if (!isfinite(cabs(step)) || step == 0) {
      if (step == 0 && !renew) break;
      root->s += nudge;
      nudge *= NUDGE_GROWTH;
      renew = true;
      PetscCall(MoraStageOperatorDestroy(&it->solver)); /* some PCs never forget a failure */
      continue;
    }
    root->s -= step;
    root->error          = it->rounding + 2 * cabs(step);
    renew                = k && cabs(step) > SLOW_CONTRACTION * before;
    before               = cabs(step);
    const bool converged = k && before <= fmax(it->rounding, NEGLIGIBLE_STEP * scale);
    const bool strayed   = cabs(root->s - start) > scale;

    if (converged || strayed) break;
  }
  const bool settled = before <= fmax(10 * it->rounding, LARGEST_LAST_STEP * scale);

  if (!settled || !(root->error < LARGEST_ERROR * scale)) root->error = INFINITY;
  PetscCall(Multiply(it, root->s, false, it->a));
  PetscCall(MultiplyBySizes(it, root->s, it->w));
  PetscCall(Quotient(it, NULL, &ratio));
  root->residual = isnan(creal(ratio)) ? 0 : fmin(creal(ratio), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPolish(MoraPencil pencil, PetscReal scale, PetscScalar v[], MoraRoot *root)
{
  Newton it = {.pencil = pencil, .n = cimag(root->s) == 0 ? 1 : 2};

  PetscFunctionBegin;
  it.v = v;
  PetscCall(MoraArenaNew(&it.arena, pencil->narguments, &it.term));
  PetscCall(MoraArenaNew(&it.arena, 2 * pencil->size, &it.w));
  PetscCall(MoraArenaNew(&it.arena, 2 * pencil->size, &it.a));
  PetscCall(MoraArenaNew(&it.arena, pencil->narguments, &it.factored));
  if (it.n == 1) PetscCall(PetscArrayzero(v + pencil->size, pencil->size));
  const PetscErrorCode code = Iterate(&it, scale, root);
  PetscCall(MoraStageOperatorDestroy(&it.solver));
  PetscCall(MoraArenaDestroy(&it.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
