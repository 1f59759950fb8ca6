/* Assembly of the least-squares equations. They are Σ (f_k, d^k w/dx^k) for k up to 2, with
   formulas f_k in which the fields u and u_t stand for U and D, and input 0 for Δt. */
#include "time/lsq/slab.h"
#include "discrete/sampler.h"

enum { ORDERS = 3, WIDTH = MORA_MAX_DEGREE + 1 };
enum { ENERGY, GAIN, SPEED, NUM_FACTS };

struct MoraSlab_ {
  MoraSpace   space;
  MoraGrid    grid;
  MoraAxis    axis;    /* of the weights */
  MoraLine    weights; /* at the points of the grid */
  PetscInt    shift;   /* weight j has row j + shift */
  bool        fixed[2];
  MoraSampler residual, jacobian, survey;
};

static PetscErrorCode CheckSplines(const MoraLongWave *wave, const MoraAxis *axis)
{
  PetscFunctionBegin;
  MoraRequire(axis->least_continuity > 0 || MoraIsZero(wave->mu),
              "-ts_type lsq needs splines with a continuous slope; use -degree 2 or more, and "
              "-continuity 1 or more");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weights of lower degree stand half an element off, so the symmetric terms of a row cancel on the
   sawtooth. The others cancel by parts, unless the slope of the weights jumps. */
bool MoraSlabLosesSawtooth(const MoraAxis *axis, PetscInt weight_degree)
{
  return weight_degree < axis->degree && weight_degree > 1;
}

static PetscErrorCode CheckLowerWeights(const MoraLongWave *wave, const MoraAxis *axis)
{
  const char *const remedy = "or leave out -ts_lsq_weight_degree";

  PetscFunctionBegin;
  MoraRequire(axis->least_continuity == axis->degree - 1,
              "weights of lower degree need the smoothest splines; leave out -continuity, %s",
              remedy);
  MoraRequire(wave->mu->op == MORA_CONSTANT && wave->mu->value > 0,
              "weights of lower degree need a term -mu*u_xxt; make mu a positive constant, %s",
              remedy);
  MoraRequire(!axis->periodic || axis->nelements % 2 ||
                  !MoraSlabLosesSawtooth(axis, axis->degree - 1),
              "weights of lower degree give a singular matrix on an even number of periodic "
              "elements; use an odd number, %s",
              remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr AtHalfStep(MoraPool pool, int by_x)
{
  return MoraAdd(MoraLongWaveField(pool, by_x, 0),
                 MoraScale(0.5, MoraLongWaveField(pool, by_x, 1)));
}

static PetscErrorCode Compile(MoraSlab slab, const MoraLongWave *wave)
{
  MoraPool pool = wave->mu->pool;
  MoraExpr dt = MoraInput(pool, 0, false), u = AtHalfStep(pool, 0), u_x = AtHalfStep(pool, 1);
  MoraExpr a = MoraExprReplace(wave->speed, MoraLongWaveField(pool, 0, 0), u), s = MoraMul(dt, a);
  MoraExpr D[ORDERS], slope[ORDERS * ORDERS], fact[NUM_FACTS];

  PetscFunctionBegin;
  for (int k = 0; k < ORDERS; k++) D[k] = MoraLongWaveField(pool, k, 1);
  MoraExpr r      = MoraAdd(MoraSub(D[0], MoraMul(wave->mu, D[2])),
                            MoraSub(MoraMul(s, u_x), MoraMul(dt, wave->source)));
  MoraExpr moment = MoraAdd(MoraScale(0.5, r), MoraScale(1.0 / 12, MoraMul(s, D[1])));
  MoraExpr f[]    = {r, MoraMul(s, moment), MoraNeg(MoraMul(wave->mu, r))};

  for (int k = 0; k < ORDERS * ORDERS; k++)
    slope[k] = MoraExprPartial(f[k / ORDERS], D[k % ORDERS]);
  fact[ENERGY] = MoraAdd(MoraMul(u, u), MoraMul(wave->mu, MoraMul(u_x, u_x)));
  fact[GAIN]   = MoraScale(2, MoraMul(r, u));
  fact[SPEED]  = a;
  PetscCall(MoraPoolCheck(pool));
  PetscCall(MoraSamplerCreate(NULL, ORDERS, f, &slab->residual));
  PetscCall(MoraSamplerCreate(NULL, ORDERS * ORDERS, slope, &slab->jacobian));
  PetscCall(MoraSamplerCreate(NULL, NUM_FACTS, fact, &slab->survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSlabCreate(const MoraLongWave *wave, MoraSpace space, PetscInt weight_degree,
                              PetscInt quadrature, MoraSlab *slab)
{
  const MoraAxis *axis = &space->axis[0];
  MoraRule1D      rule;
  MoraSlab        s;

  PetscFunctionBegin;
  PetscCall(CheckSplines(wave, axis));
  if (weight_degree < axis->degree) PetscCall(CheckLowerWeights(wave, axis));
  PetscCall(PetscNew(&s));
  *slab = s;
  *s    = (struct MoraSlab_){.space = MoraSpaceReference(space),
                             .fixed = {wave->fixed[0], wave->fixed[1]}};
  PetscCall(MoraRuleGauss(quadrature, &rule));
  PetscCall(MoraGridCreate(space, space->touching, &rule, MORA_INTERIOR, &s->grid));
  PetscCall(MoraAxisCreate(&(MoraMesh){axis->nelements, axis->breaks, axis->continuity},
                           weight_degree, weight_degree - axis->stride, axis->periodic, &s->axis));
  PetscCall(MoraLineCreate(&s->axis, space->touching[0], &rule, &s->weights));
  for (int k = 0; k < ORDERS; k++) {
    PetscCall(MoraLineTabulate(&s->grid->line[0], k));
    PetscCall(MoraLineTabulate(&s->weights, k));
  }
  PetscCall(Compile(s, wave));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSlabDestroy(MoraSlab *slab)
{
  MoraSlab s = *slab;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSamplerDestroy(&s->residual));
  PetscCall(MoraSamplerDestroy(&s->jacobian));
  PetscCall(MoraSamplerDestroy(&s->survey));
  PetscCall(MoraLineDestroy(&s->weights));
  PetscCall(MoraAxisDestroy(&s->axis));
  PetscCall(MoraGridDestroy(&s->grid));
  PetscCall(MoraSpaceDestroy(&s->space));
  PetscCall(PetscFree(*slab));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraSlabLeaveOutLast(MoraSlab slab, bool last)
{
  slab->shift = last && slab->axis.degree < slab->space->axis[0].degree;
}

/* Takes the formulas f on a tile, and may overwrite them. */
typedef PetscErrorCode (*Visitor)(MoraSlab slab, const MoraTile *tile, PetscReal *const f[],
                                  void *target);

static PetscErrorCode Visit(MoraSlab slab, const MoraSlabState *state, MoraSampler sampler,
                            Visitor visitor, void *target)
{
  PetscErrorCode code = PETSC_SUCCESS;
  MoraView       U, D;

  PetscFunctionBegin;
  PetscCall(MoraViewOpen(slab->space, state->U, &U));
  PetscCall(MoraViewOpen(slab->space, state->D, &D));
  const MoraValues values = {.t        = state->t + state->dt / 2,
                             .argument = (const PetscScalar *[]){U.array, D.array},
                             .input    = (const PetscReal *[]){&state->dt}};

  for (PetscInt index = 0; index < slab->grid->ntiles && !code; index++) {
    const MoraTile tile = MoraGridTile(slab->grid, index);

    code = MoraSamplerRun(sampler, slab->grid, &tile, &values, 0);
    if (!code) code = visitor(slab, &tile, sampler->output, target);
  }
  PetscCall(MoraViewClose(slab->space, &D));
  PetscCall(MoraViewClose(slab->space, &U));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of an element's weights, counted from `origin`; -1 for another rank's or a fixed one. */
static void FindRows(MoraSlab slab, PetscInt group, PetscInt origin, PetscInt rows[])
{
  const MoraRange owned = slab->space->owned[0];
  const PetscInt  begin = PetscMax(owned.begin, slab->fixed[0]),
                 end    = PetscMin(owned.end, slab->space->axis[0].size - slab->fixed[1]);

  for (PetscInt i = 0; i < slab->weights.width; i++) {
    const PetscInt row = slab->weights.first[group] + i + slab->shift;

    rows[i] = row >= begin && row < end ? row - origin : -1;
  }
}

static PetscErrorCode AddToVector(MoraSlab slab, const MoraTile *tile, PetscReal *const f[],
                                  void *target)
{
  const PetscInt width = slab->weights.width, n = slab->weights.group;
  PetscScalar   *owned = target;

  PetscFunctionBegin;
  for (int k = 0; k < ORDERS; k++) MoraGridWeigh(slab->grid, tile, f[k]);
  for (PetscInt g = tile->groups[0].begin, at = 0; g < tile->groups[0].end; g++, at += n) {
    PetscReal sums[WIDTH] = {0};
    PetscInt  rows[WIDTH];

    for (int k = 0; k < ORDERS; k++) {
      const PetscReal *w = MoraLineBasis(&slab->weights, k, g);

      for (PetscInt q = 0; q < n; q++)
        for (PetscInt i = 0; i < width; i++) sums[i] += f[k][at + q] * w[q * width + i];
    }
    FindRows(slab, g, slab->space->owned[0].begin, rows);
    for (PetscInt i = 0; i < width; i++)
      if (rows[i] >= 0) owned[rows[i]] += sums[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* block[i][j] = Σ f[k][l] (d^k w_i)(d^l φ_j), over the points of an element, which begin at `at`.
 */
MORA_VECTORIZED static void SumElement(MoraSlab slab, PetscInt group, PetscReal *const f[],
                                       PetscInt at, PetscReal *restrict block)
{
  const MoraLine  *line = &slab->grid->line[0];
  const PetscInt   rows = slab->weights.width, columns = line->width;
  const PetscReal *phi[] = {MoraLineBasis(line, 0, group), MoraLineBasis(line, 1, group),
                            MoraLineBasis(line, 2, group)};

  memset(block, 0, sizeof(*block) * (size_t)rows * columns);
  for (int k = 0; k < ORDERS; k++, f += ORDERS) {
    const PetscReal *w = MoraLineBasis(&slab->weights, k, group);

    for (PetscInt q = 0; q < line->group; q++)
      for (PetscInt j = 0, e = q * columns; j < columns; j++, e++) {
        const PetscReal change =
            f[0][at + q] * phi[0][e] + f[1][at + q] * phi[1][e] + f[2][at + q] * phi[2][e];

        for (PetscInt i = 0; i < rows; i++) block[i * columns + j] += w[q * rows + i] * change;
      }
  }
}

static PetscErrorCode AddToMatrix(MoraSlab slab, const MoraTile *tile, PetscReal *const f[],
                                  void *A)
{
  const MoraLine *line   = &slab->grid->line[0];
  const PetscInt  origin = slab->space->ghosted[0].begin;

  PetscFunctionBegin;
  for (int k = 0; k < ORDERS * ORDERS; k++) MoraGridWeigh(slab->grid, tile, f[k]);
  for (PetscInt g = tile->groups[0].begin; g < tile->groups[0].end; g++) {
    PetscReal block[WIDTH * WIDTH];
    PetscInt  rows[WIDTH], columns[WIDTH];

    SumElement(slab, g, f, (g - tile->groups[0].begin) * line->group, block);
    FindRows(slab, g, origin, rows);
    for (PetscInt j = 0; j < line->width; j++) columns[j] = line->first[g] + j - origin;
    PetscCall(
        MatSetValuesLocal(A, slab->weights.width, rows, line->width, columns, block, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToSurvey(MoraSlab slab, const MoraTile *tile, PetscReal *const f[],
                                  void *target)
{
  MoraSlabSurvey *survey = target;

  PetscFunctionBegin;
  survey->energy += MoraGridSum(slab->grid, tile, f[ENERGY]);
  survey->gain += MoraGridSum(slab->grid, tile, f[GAIN]);
  survey->flow += MoraGridSum(slab->grid, tile, f[SPEED]);
  for (PetscInt q = 0; q < tile->npoints; q++) {
    survey->slowest = PetscMin(survey->slowest, f[SPEED][q]);
    survey->fastest = PetscMax(survey->fastest, f[SPEED][q]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSlabAddResidual(MoraSlab slab, const MoraSlabState *state, Vec F)
{
  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(VecGetArray(F, &owned));
  PetscCall(Visit(slab, state, slab->residual, AddToVector, owned));
  PetscCall(VecRestoreArray(F, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSlabAddJacobian(MoraSlab slab, const MoraSlabState *state, Mat A)
{
  return Visit(slab, state, slab->jacobian, AddToMatrix, A);
}

PetscErrorCode MoraSlabGetSurvey(MoraSlab slab, const MoraSlabState *state, MoraSlabSurvey *survey)
{
  MoraSlabSurvey own = {.slowest = INFINITY, .fastest = -INFINITY};

  PetscFunctionBegin;
  PetscCall(Visit(slab, state, slab->survey, AddToSurvey, &own));
  PetscReal sums[] = {own.energy, own.gain, own.flow}, most[] = {-own.slowest, own.fastest};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPIU_REAL, MPI_SUM, slab->space->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_REAL, MPI_MAX, slab->space->comm));
  *survey = (MoraSlabSurvey){sums[0], sums[1], sums[2], -most[0], most[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}
