/* The norms of a spline's error. The error is sampled at Lobatto points, which also give the L2
   norm. The supremum is then refined by a local search around the largest samples. */
#include "study/norms.h"
#include "formula/kernels.h"
#include "solve/solver.h"

/* The search starts from this many samples, since the peaks of the error may be of nearly equal
   height. Each of its zooms tries PROBES points along an axis, and so narrows the range fourfold.
 */
enum { CANDIDATES = 12, ZOOMS = 4, PROBES = 9 };

/* A sample misses the peak next to it by less than this factor. */
static const PetscReal SAMPLING_LOSS = 1.5;

typedef struct {
  PetscReal size;
  PetscInt  point[3]; /* along the lines of the grid */
} Candidate;

struct MoraGauge_ {
  MoraSpace         space;
  MoraRule1D        rule; /* Lobatto, so the knots are among the points */
  MoraGrid          grid;
  MoraSampler       sampler;               /* the largest modulus, and the sum of squares */
  Candidate         candidate[CANDIDATES]; /* the largest first */
  PetscReal        *spline, *fields;       /* at the probes: by point, and by leaf */
  const PetscReal **leaf;
};

static PetscReal Worse(PetscReal a, PetscReal b)
{
  return isnan(a) || a > b ? a : b;
}

MoraErrors MoraErrorsWorst(MoraErrors a, MoraErrors b)
{
  return (MoraErrors){Worse(a.max, b.max), Worse(a.knots, b.knots), Worse(a.l2, b.l2)};
}

/* The error has about degree + 2 extrema along an element. An interval can afford two samples for
   each; in a box, where the count is squared or cubed, one must do. */
static PetscInt SamplesPerElement(MoraSpace space)
{
  const PetscInt extrema = space->axis[0].degree + 2;

  return (space->dim == 1 ? 2 * extrema : extrema) + 1;
}

PetscErrorCode MoraGaugeCreate(MoraModel model, MoraSpace space, const MoraExpr exact[],
                               MoraGauge *gauge)
{
  MoraExpr zero = MoraConstant(model->scope.pool, 0), largest = NULL, squares = zero,
           modulus = zero;
  MoraGauge g;

  PetscFunctionBegin;
  PetscCall(PetscNew(&g));
  *gauge   = g;
  g->space = MoraSpaceReference(space);
  for (int c = 0; c < model->ncomponents; c++) {
    MoraExpr error = MoraSub(MoraField(zero->pool, space->dim, c), exact ? exact[c] : zero);

    modulus = model->scope.complex_unknowns && c % 2 ? MoraApply(MORA_HYPOT, modulus, error, NULL)
                                                     : MoraCall(MORA_ABS, error);
    largest = largest ? MoraApply(MORA_MAX, largest, modulus, NULL) : modulus;
    squares = MoraAdd(squares, MoraMul(error, error));
  }
  PetscCall(MoraSamplerCreate(NULL, 2, (MoraExpr[]){largest, squares}, &g->sampler));
  const PetscInt nleaves = MoraProgramLeaves(g->sampler->program)->n;

  PetscCall(PetscMalloc3(PROBES * space->ncomponents, &g->spline, PROBES * nleaves, &g->fields,
                         nleaves, &g->leaf));
  PetscCall(MoraRuleLobatto(SamplesPerElement(space), &g->rule));
  PetscCall(MoraGridCreate(space, space->elements, &g->rule, MORA_INTERIOR, &g->grid));
  for (int d = 0; d < space->dim; d++) MoraLineRound(&g->grid->line[d]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGaugeDestroy(MoraGauge *gauge)
{
  MoraGauge g = *gauge;

  PetscFunctionBegin;
  if (!g) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSamplerDestroy(&g->sampler));
  PetscCall(MoraGridDestroy(&g->grid));
  PetscCall(MoraSpaceDestroy(&g->space));
  PetscCall(PetscFree3(g->spline, g->fields, g->leaf));
  PetscCall(PetscFree(*gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts a sample into the sorted list, and drops the smallest. */
static void AddCandidate(MoraGauge g, Candidate new)
{
  int k = CANDIDATES - 1;

  for (; k > 0 && g->candidate[k - 1].size < new.size; k--) g->candidate[k] = g->candidate[k - 1];
  g->candidate[k] = new;
}

/* Is this the first or the last of the n samples along an element? */
static bool IsKnot(PetscInt sample, PetscInt n)
{
  return (sample + 1) % n <= 1;
}

/* Notes the largest samples of a tile, and raises `knots` to the largest at a knot. */
static void Scan(MoraGauge g, const MoraTile *tile, const PetscReal size[], PetscReal *knots)
{
  const PetscInt n = g->rule.n;

  for (PetscInt k = 0; k < tile->count[2]; k++)
    for (PetscInt j = 0; j < tile->count[1]; j++, size += tile->count[0]) {
      for (PetscInt i = 0; i < tile->count[0]; i++)
        if (size[i] > g->candidate[CANDIDATES - 1].size)
          AddCandidate(g, (Candidate){size[i],
                                      {tile->groups[0].begin * n + i, tile->groups[1].begin * n + j,
                                       tile->groups[2].begin * n + k}});
      if (!IsKnot(k, n) || !IsKnot(j, n)) continue;
      for (PetscInt i = 0; i < tile->count[0]; i += n)
        *knots = fmax(*knots, fmax(size[i], size[i + n - 1]));
    }
}

/* The error at PROBES points of an element, which differ along one axis. */
static PetscErrorCode Probe(MoraGauge g, const MoraValues *values, const PetscInt element[3],
                            PetscReal fraction[PROBES][3], PetscReal size[PROBES])
{
  const MoraExprSet *leaves = MoraProgramLeaves(g->sampler->program);
  PetscReal          x[3][PROBES], squares[PROBES];

  PetscFunctionBegin;
  for (int i = 0; i < PROBES; i++) {
    for (int d = 0; d < g->space->dim; d++) {
      const PetscReal *ends = g->space->axis[d].breaks + element[d];

      x[d][i]        = fmin(ends[0] + fraction[i][d] * (ends[1] - ends[0]), ends[1]);
      fraction[i][d] = (x[d][i] - ends[0]) / (ends[1] - ends[0]);
    }
    MoraSpaceEvaluateIn(g->space, values->argument[0], element, fraction[i],
                        g->spline + (size_t)i * g->space->ncomponents);
  }
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr   e     = leaves->item[k];
    PetscReal *field = g->fields + (size_t)k * PROBES;

    g->leaf[k] = e->op == MORA_FIELD ? field : e->index == MORA_T ? &values->t : x[e->index];
    for (int i = 0; e->op == MORA_FIELD && i < PROBES; i++)
      field[i] = g->spline[i * g->space->ncomponents + e->index];
  }
  PetscCall(MoraProgramRun(g->sampler->program, PROBES, g->leaf, (PetscReal *[]){size, squares}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Zoom(MoraGauge g, const MoraValues *values, Candidate *candidate)
{
  const PetscInt n          = g->rule.n;
  PetscInt       element[3] = {0};
  PetscReal      best[3] = {0}, reach = 2.0 / n, fraction[PROBES][3], size[PROBES];

  PetscFunctionBegin;
  for (int d = 0; d < g->space->dim; d++) {
    element[d] = g->space->elements[d].begin + candidate->point[d] / n;
    best[d]    = g->rule.x[candidate->point[d] % n];
  }
  for (int zoom = 0; zoom < ZOOMS; zoom++, reach *= 2.0 / (PROBES - 1))
    for (int d = 0; d < g->space->dim; d++) {
      for (int i = 0; i < PROBES; i++) {
        memcpy(fraction[i], best, sizeof(best));
        fraction[i][d] = fmin(fmax(best[d] + reach * (2.0 * i / (PROBES - 1) - 1), 0), 1);
      }
      PetscCall(Probe(g, values, element, fraction, size));
      for (int i = 0; i < PROBES; i++)
        if (size[i] > candidate->size) candidate->size = size[i], best[d] = fraction[i][d];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On this rank: the largest error anywhere and at the knots, and the integral of its square. */
static PetscErrorCode MeasureOwnPart(MoraGauge g, const MoraValues *values, PetscReal known,
                                     PetscReal largest[2], PetscReal *squares)
{
  PetscFunctionBegin;
  memset(g->candidate, 0, sizeof(g->candidate));
  for (PetscInt index = 0; index < g->grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(g->grid, index);

    PetscCall(MoraSamplerRun(g->sampler, g->grid, &tile, values, 0));
    Scan(g, &tile, g->sampler->output[0], &largest[1]);
    *squares += MoraGridSum(g->grid, &tile, g->sampler->output[1]);
  }
  for (Candidate *c = g->candidate; c < g->candidate + CANDIDATES; c++) {
    if (c->size * SAMPLING_LOSS > fmax(known, largest[0])) PetscCall(Zoom(g, values, c));
    largest[0] = fmax(largest[0], c->size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGaugeMeasure(MoraGauge g, PetscReal t, Vec u, PetscReal known,
                                MoraErrors *errors)
{
  static PetscLogEvent event;
  PetscReal            largest[2] = {0}, squares = 0;
  MoraView             view;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraNorms", &event));
  PetscCall(MoraViewOpen(g->space, u, &view));
  const MoraValues     values = {.t = t, .argument = &view.array};
  const PetscErrorCode code   = MeasureOwnPart(g, &values, known, largest, &squares);
  PetscCall(MoraViewClose(g->space, &view));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, g->space->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPIU_REAL, MPI_SUM, g->space->comm));
  *errors = isnan(squares) ? (MoraErrors){NAN, NAN, NAN}
                           : (MoraErrors){largest[0], largest[1], sqrt(squares)};
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraErrorRecordObserve(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  MoraErrorRecord *record = context;
  MoraRun          run    = solver->run;

  PetscFunctionBegin;
  if (step == 0) record->worst = (MoraErrors){0};
  if (record->gauge && record->gauge->space != run->space)
    PetscCall(MoraGaugeDestroy(&record->gauge));
  if (!record->gauge)
    PetscCall(MoraGaugeCreate(run->model, run->space, run->model->exact, &record->gauge));
  PetscCall(MoraGaugeMeasure(record->gauge, t, run->u,
                             run->status == MORA_RUNNING ? record->worst.max : 0, &record->last));
  record->worst = MoraErrorsWorst(record->worst, record->last);
  PetscFunctionReturn(PETSC_SUCCESS);
}
