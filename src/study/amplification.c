/* The amplification factor of the least-squares schemes. */
#include "study/amplification.h"
#include "time/lsq/lsq.h"

#include <complex.h>

/* The factor is smooth in θ, so more waves than these would add nothing to its table or picture. */
enum { MOST_MODES = 2048 };
/* The relative error of an assembled entry, which is a short sum over Gauss points. */
static const PetscReal ENTRY_ROUNDING = 16 * PETSC_MACHINE_EPSILON;

/* A column of A and of B, on a periodic mesh just long enough to keep their entries apart. */
typedef struct {
  PetscInt  n;
  PetscReal A[2 * MORA_MAX_DEGREE + 1], B[2 * MORA_MAX_DEGREE + 1];
} Stencil;

static PetscErrorCode FindSpeeds(MoraRun run, MoraAmplification *result)
{
  MoraSlabState  state = {0};
  MoraSlabSurvey survey;
  PetscReal      size;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(run->space->dm, &state.U));
  PetscCall(DMGetGlobalVector(run->space->dm, &state.D));
  PetscCall(MoraHistoryEvaluateInitial(run->history, 0, state.U));
  PetscCall(VecNorm(state.U, NORM_1, &size));
  PetscCall(VecZeroEntries(state.D));
  PetscCall(MoraSlabGetSurvey(MoraLeastSquaresOf(run->ts)->slab, &state, &survey));
  PetscCall(DMRestoreGlobalVector(run->space->dm, &state.D));
  PetscCall(DMRestoreGlobalVector(run->space->dm, &state.U));
  MoraRequire(isfinite(size + survey.flow),
              "the initial value, or the coefficient of u_x there, is NaN or infinite; check their "
              "roots and logarithms");
  result->speed[0] = survey.slowest;
  result->speed[1] = survey.fastest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is A D + B U, so a unit vector for one of D and U adds a column. */
static PetscErrorCode GetColumn(MoraSlab slab, const MoraSlabState *state, Vec unit, PetscInt n,
                                PetscReal column[])
{
  Vec F;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(state->U));
  PetscCall(VecZeroEntries(state->D));
  PetscCall(VecSetValue(unit, n / 2, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(unit));
  PetscCall(VecAssemblyEnd(unit));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, column, &F));
  PetscCall(MoraSlabAddResidual(slab, state, F));
  PetscCall(VecDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MoraRun run, const MoraAmplification *result, PetscReal speed,
                               Stencil *stencil)
{
  const MoraLeastSquares *method = MoraLeastSquaresOf(run->ts);
  MoraPool                pool   = method->wave.mu->pool;
  const MoraLongWave      frozen = {
           .mu = method->wave.mu, .source = MoraConstant(pool, 0), .speed = MoraConstant(pool, speed)};
  MoraSpaceShape shape = MoraSpaceGetShape(run->space);
  MoraSlabState  state = {.dt = result->dt};
  MoraSpace      space;
  MoraSlab       slab;

  PetscFunctionBegin;
  stencil->n        = 2 * shape.degree + 1;
  shape.periodic[0] = true;
  PetscCall(MoraMeshUniform(0, stencil->n * result->h, stencil->n, &shape.mesh[0]));
  PetscCall(MoraSpaceCreate(PETSC_COMM_SELF, &shape, &space));
  PetscCall(MoraSlabCreate(&frozen, space, method->weight_degree, method->quadrature, &slab));
  PetscCall(DMCreateGlobalVector(space->dm, &state.U));
  PetscCall(VecDuplicate(state.U, &state.D));
  PetscCall(GetColumn(slab, &state, state.D, stencil->n, stencil->A));
  PetscCall(GetColumn(slab, &state, state.U, stencil->n, stencil->B));
  PetscCall(VecDestroy(&state.U));
  PetscCall(VecDestroy(&state.D));
  PetscCall(MoraSlabDestroy(&slab));
  PetscCall(MoraSpaceDestroy(&space));
  PetscCall(MoraMeshDestroy(&shape.mesh[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives g, and raises `error` from 0 to an estimate of its rounding error. The entries of B sum to
   0; taking that sum from its symbol keeps the digits of the long waves. */
static double complex Factor(const Stencil *stencil, PetscReal theta, PetscReal *error)
{
  double complex A = 0, B = 0;
  PetscReal      size_A = 0, size_B = 0;

  for (PetscInt j = 0, offset = stencil->n / 2; j < stencil->n; j++, offset--) {
    const double complex wave = cexp(I * theta * offset);

    A += stencil->A[j] * wave;
    B += stencil->B[j] * (wave - 1);
    size_A += fabs(stencil->A[j]);
    size_B += fabs(stencil->B[j]) * cabs(wave - 1);
  }
  if (B == 0) return 1; /* nothing moves, even where A is 0 */
  *error = ENTRY_ROUNDING * (1 + (size_B + size_A * cabs(B / A)) / cabs(A));
  return 1 - B / A;
}

/* The waves of a mesh have θ = jπ/N between fixed ends, and 2jπ/N if it is periodic. */
static PetscErrorCode ChooseModes(const MoraAxis *axis, MoraAmplification *result)
{
  const PetscInt step = axis->periodic ? 2 : 1, last = (axis->nelements - result->singular) / step;

  PetscFunctionBegin;
  result->nmodes = PetscMin(last, MOST_MODES) + 1;
  PetscCall(PetscCalloc1(result->nmodes, &result->mode));
  for (PetscInt m = 1; m < result->nmodes; m++)
    result->mode[m].theta =
        PETSC_PI * (step * round((PetscReal)last * m / (result->nmodes - 1)) / axis->nelements);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Amplify(const Stencil *stencil, int speed, MoraAmplification *result)
{
  for (MoraMode *mode = result->mode; mode < result->mode + result->nmodes; mode++) {
    PetscReal            error = 0;
    const double complex g     = mode->theta > 0 ? Factor(stencil, mode->theta, &error) : 1;

    mode->modulus[speed] = cabs(g);
    mode->phase[speed]   = carg(g);
    if (cabs(g) <= 1 + error) continue;
    result->onset = fmin(result->onset, mode->theta);
    if (cabs(g) > result->radius) result->radius = cabs(g), result->theta = mode->theta;
  }
}

/* With constant coefficients, the term a u_x does no work on a wave that is periodic or 0 at both
   ends. A speed that varies with x or t may do some. */
static bool IsNeutral(const MoraLongWave *wave, const MoraAxis *axis)
{
  return MoraExprStandIn(wave->speed)->op == MORA_CONSTANT &&
         (axis->periodic ? wave->mu->value >= 0 : wave->mu->value > 0);
}

PetscErrorCode MoraAmplificationCompute(MoraRun run, MoraAmplification *result)
{
  const MoraLeastSquares *method = MoraLeastSquaresOf(run->ts);
  const MoraAxis         *axis   = &run->space->axis[0];

  PetscFunctionBegin;
  MoraRequire(axis->uniform && axis->stride == 1,
              "the Fourier analysis of -ts_type lsq needs a uniform mesh and the smoothest "
              "splines; leave out -mesh and -continuity");
  MoraRequire(method->wave.mu->op == MORA_CONSTANT,
              "the Fourier analysis of -ts_type lsq needs a constant coefficient of u_xxt; put a "
              "typical value in its place");
  /* Constants are kept, so the radius is at least 1. */
  *result = (MoraAmplification){.weight_degree = method->weight_degree,
                                .h             = MoraAxisWidth(axis, 0),
                                .mu            = method->wave.mu->value,
                                .radius        = 1,
                                .neutral       = IsNeutral(&method->wave, axis),
                                .onset         = NAN,
                                .singular = MoraSlabLosesSawtooth(axis, method->weight_degree)};
  PetscCall(TSGetTimeStep(run->ts, &result->dt));
  PetscCall(FindSpeeds(run, result));
  PetscCall(ChooseModes(axis, result));
  for (int k = 0; k < MORA_NUM_SPEEDS; k++) {
    Stencil stencil = {0};

    PetscCall(Assemble(run, result, result->speed[k], &stencil));
    Amplify(&stencil, k, result);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAmplificationDestroy(MoraAmplification *result)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(result->mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}
