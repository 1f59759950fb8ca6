/* The step map of a recurrence, and its largest multipliers. */
#include "stability/schemes/stepmap.h"
#include "base/interrupt.h"

/* A history may shrink or grow this far before rounding hides its smaller multipliers. */
static const PetscReal LEAST_GROWTH = 1e-8, MOST_GROWTH = 1e4;
/* Each time that the patience runs out, the tolerance gives way by so many digits. */
static const PetscReal DIGITS_YIELDED = 4;

_Static_assert(sizeof(MoraNodeMatrix) == sizeof((MoraStageTerm){0}.G), "G is copied whole");

static PetscErrorCode CreateTerms(MoraStepMap m)
{
  const MoraRecurrence *r        = &m->recurrence;
  PetscInt              npresent = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * r->nterms, &m->term));
  MoraStageTerm *present = m->term + r->nterms;

  for (PetscInt k = 0; k < r->nterms; k++) {
    PetscCall(MoraPencilGetPart(m->pencil, r->term[k].argument, r->term[k].kinds, &m->term[k].A));
    memcpy(m->term[k].G, r->term[k].G, sizeof(m->term[k].G));
    if (!r->term[k].lag) present[npresent++] = m->term[k];
  }
  PetscCall(MoraPencilCreateStageSolver(m->pencil, MoraStageBlocksFind(r->n, npresent, present),
                                        &m->solver));
  PetscCall(MoraStageOperatorSet(m->solver, npresent, present));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepMapCreate(MoraPencil pencil, MoraRecurrence *recurrence, MoraStepMap *map)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(map));
  MoraStepMap           m = *map;
  const MoraRecurrence *r = &m->recurrence;

  *m = (struct MoraStepMap_){
      .pencil = pencil, .recurrence = *recurrence, .block = recurrence->n * pencil->size};
  recurrence->arena = NULL;
  PetscCall(CreateTerms(m));
  PetscCall(PetscMalloc1((size_t)(r->depth + 1) * m->block, &m->ring));
  for (int k = 0; k < 2; k++) {
    PetscCall(
        VecCreateMPI(pencil->system->layout.comm, r->depth * m->block, PETSC_DETERMINE, &m->x[k]));
    PetscCall(VecDuplicate(m->x[k], &m->y[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepMapDestroy(MoraStepMap *map)
{
  MoraStepMap m = *map;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSDestroy(&m->eps));
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(k < 2 ? &m->x[k] : &m->y[k - 2]));
  PetscCall(PetscFree(m->ring));
  PetscCall(MoraStageOperatorDestroy(&m->solver));
  PetscCall(PetscFree(m->term));
  PetscCall(MoraArenaDestroy(&m->recurrence.arena));
  PetscCall(PetscFree(*map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Past(MoraStepMap m, PetscInt lag)
{
  return m->ring + (size_t)((m->head + lag) % (m->recurrence.depth + 1)) * m->block;
}

static PetscErrorCode Step(MoraStepMap m)
{
  const MoraRecurrence *r = &m->recurrence;
  bool                  solved, stopped;

  PetscFunctionBegin;
  PetscCall(MoraAskInterrupt(m->pencil->system->layout.comm, &stopped));
  if (stopped) { /* the map is then the identity, which ends SLEPc's iteration */
    MoraPencilFail(m->pencil, "stopped on request");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  m->head = (m->head + r->depth) % (r->depth + 1);
  PetscCall(PetscArrayzero(Past(m, 0), m->block));
  for (PetscInt k = 0; k < r->nterms; k++)
    if (r->term[k].lag)
      PetscCall(MoraStageTermMultiply(&m->term[k], r->n, -1, Past(m, r->term[k].lag), Past(m, 0),
                                      m->pencil->work));
  PetscCall(MoraStageOperatorSolve(m->solver, Past(m, 0), &solved, NULL));
  if (solved) PetscFunctionReturn(PETSC_SUCCESS);
  MoraPencilFail(m->pencil, "the linear system of a time step is singular, or its solver did not "
                            "converge; see -roots_ksp_converged_reason");
  PetscCall(PetscArrayzero(Past(m, 0), m->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A history holds its steps newest first. y may be x. */
static PetscErrorCode Advance(MoraStepMap m, PetscInt steps, Vec x, Vec y)
{
  const PetscInt     depth = m->recurrence.depth;
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  m->head = 0;
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(PetscArraycpy(m->ring, from, depth * m->block));
  PetscCall(VecRestoreArrayRead(x, &from));
  for (PetscInt k = 0; k < steps && !m->pencil->failure[0]; k++) PetscCall(Step(m));
  PetscCall(VecGetArrayWrite(y, &to));
  for (PetscInt lag = 0; lag < depth; lag++)
    PetscCall(PetscArraycpy(to + (size_t)lag * m->block, Past(m, lag), m->block));
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepMapProbe(MoraStepMap m, PetscInt *steps, PetscReal *growth)
{
  PetscInt  taken = 0;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(VecSetRandom(m->x[0], NULL));
  PetscCall(Advance(m, 2, m->x[0], m->x[0])); /* which makes it meet the constraints */
  PetscCall(VecNormalize(m->x[0], &size));
  *growth = size > 0;
  while (taken < *steps && LEAST_GROWTH < *growth && *growth < MOST_GROWTH) {
    const PetscInt more = PetscMin(1 + taken / 4, *steps - taken);

    PetscCall(Advance(m, more, m->x[0], m->x[0]));
    PetscCall(VecNorm(m->x[0], NORM_2, growth));
    taken += more;
  }
  PetscCall(MoraCheckInterrupt(m->pencil->system->layout.comm));
  *steps = PetscMax(taken, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Power(Mat power, Vec x, Vec y)
{
  MoraStepMap m;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(power, &m));
  PetscCall(Advance(m, m->power, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual,
                                      PetscReal *error, void *context)
{
  MoraStepMap m = context;
  PetscInt    restarts;

  PetscFunctionBegin;
  PetscCall(EPSGetIterationNumber(eps, &restarts));
  m->looseness =
      pow(10, fmax(0, DIGITS_YIELDED * (restarts - m->patience) / PetscMax(m->patience, 4)));
  *error = residual / fmax(hypot(re, im), m->floor) / m->looseness;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepMapSolve(MoraStepMap m, const MoraStepMapQuery *query)
{
  MPI_Comm  comm = m->pencil->system->layout.comm;
  PetscInt  local, size;
  PetscReal growth;
  Mat       power;

  PetscFunctionBegin;
  m->power = query->power, m->patience = query->patience, m->floor = query->floor;
  PetscCall(MoraStepMapProbe(m, &m->power, &growth));
  if (!isfinite(growth))
    MoraPencilFail(m->pencil, "a coefficient of the linearised problem is NaN or infinite; check "
                              "the formulas and the steady state");
  if (m->pencil->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(m->x[0], &local));
  PetscCall(VecGetSize(m->x[0], &size));
  const PetscInt count = PetscMin(query->count, size), basis = PetscMin(2 * count + 20, size);

  PetscCall(MoraMemoryRequire(comm, (double)sizeof(PetscScalar) * basis * local,
                              "the search for roots",
                              "use fewer -elements or -roots, or more nodes"));
  PetscCall(EPSCreate(comm, &m->eps));
  PetscCall(EPSSetOptionsPrefix(m->eps, query->prefix));
  PetscCall(MatCreateShell(comm, local, local, size, size, m, &power));
  PetscCall(MatShellSetOperation(power, MATOP_MULT, (void (*)(void))MatMult_Power));
  PetscCall(EPSSetOperators(m->eps, power, NULL));
  PetscCall(MatDestroy(&power));
  PetscCall(EPSSetProblemType(m->eps, EPS_NHEP));
  PetscCall(EPSSetDimensions(m->eps, count, basis, PETSC_DETERMINE));
  PetscCall(EPSSetTolerances(m->eps, query->tolerance, 5 * m->patience + 20));
  PetscCall(EPSSetConvergenceTestFunction(m->eps, TestConvergence, m, NULL));
  PetscCall(EPSSetFromOptions(m->eps));
  MoraCallUninterrupted(comm, EPSSolve(m->eps));
  PetscCall(EPSGetConverged(m->eps, &m->nfound));
  if (!m->nfound)
    MoraPencilFail(
        m->pencil,
        "SLEPc found no multiplier of the step map; drop the options -roots_eps_ and -radius_eps_");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power leaves the angle of g open; the Rayleigh quotient of a single step tells it. */
static PetscErrorCode FindAngle(MoraStepMap m, PetscReal *angle, PetscReal *residual)
{
  PetscScalar dot[2][2];
  PetscReal   norm[2];

  PetscFunctionBegin;
  for (int j = 0; j < 2; j++) {
    PetscCall(Advance(m, 1, m->x[j], m->y[j]));
    PetscCall(VecMDot(m->y[j], 2, m->x, dot[j]));
  }
  PetscCall(MoraCheckInterrupt(m->pencil->system->layout.comm));
  const double complex g = CMPLX(dot[0][0] + dot[1][1], dot[1][0] - dot[0][1]);

  for (int j = 0; j < 2; j++) {
    PetscCall(VecAXPBYPCZ(m->y[j], -creal(g), j ? -cimag(g) : cimag(g), 1, m->x[j], m->x[1 - j]));
    PetscCall(VecNorm(m->y[j], NORM_2, &norm[j]));
  }
  *angle    = carg(g);
  *residual = hypot(norm[0], norm[1]) / cabs(g);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepMapGet(MoraStepMap m, PetscInt k, double complex *exponent, PetscReal *error,
                              PetscScalar v[])
{
  const PetscInt size = m->pencil->size;
  PetscReal      re, im, angle, residual, estimate;

  PetscFunctionBegin;
  PetscCall(EPSGetEigenpair(m->eps, k, &re, &im, m->x[0], m->x[1]));
  PetscCall(EPSGetErrorEstimate(m->eps, k, &estimate));
  PetscCall(FindAngle(m, &angle, &residual));
  *exponent = CMPLX(log(hypot(re, im)) / m->power, angle);
  *error = fmin(residual, estimate * m->looseness * fmax(1, m->floor / hypot(re, im)) / m->power);
  for (int j = 0; v && j < 2; j++) {
    const PetscScalar *history;

    PetscCall(VecGetArrayRead(m->x[j], &history));
    PetscCall(PetscArraycpy(v + (size_t)j * size, history, size));
    PetscCall(VecRestoreArrayRead(m->x[j], &history));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
