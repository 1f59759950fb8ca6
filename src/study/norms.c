/* The norms of a spline's error. The error is sampled at Lobatto points, which also give the L2
   norm. The supremum is then refined by a local search around the largest samples. */
#include "study/norms.h"
#include "adapt/control.h"
#include "problem/masses.h"
#include "problem/moving_ends.h"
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

struct MoraErrorSampler_ {
  MoraSpace         space;
  MoraRule1D        rule; /* Lobatto, so the knots are among the points */
  MoraGrid          grid;
  MoraSampler       formulas;              /* the largest modulus, and the sum of squares */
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

PetscErrorCode MoraErrorSamplerCreate(MoraModel model, MoraSpace space, const MoraExpr exact[],
                                      MoraErrorSampler *sampler)
{
  MoraExpr zero = MoraConstant(model->scope.pool, 0), largest = NULL, squares = zero,
           modulus = zero;
  MoraErrorSampler s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *sampler = s;
  s->space = MoraSpaceReference(space);
  for (int c = 0; c < model->ncomponents; c++) {
    MoraExpr wanted = exact ? exact[c] : zero;

    if (exact && model->scope.moving) wanted = MoraModelExactAtSamePlace(model, wanted);
    MoraExpr error = MoraSub(MoraField(zero->pool, space->dim, c), wanted);

    if (exact) error = MoraModelAwayFromSources(model, error);
    modulus = model->scope.complex_unknowns && c % 2 ? MoraApply(MORA_HYPOT, modulus, error, NULL)
                                                     : MoraCall(MORA_ABS, error);
    largest = largest ? MoraApply(MORA_MAX, largest, modulus, NULL) : modulus;
    squares = MoraAdd(squares, MoraMul(error, error));
  }
  if (exact && model->scope.moving)
    squares = MoraMul(squares, MoraCall(MORA_ABS, MoraModelLocalLength(model)));
  PetscCall(MoraSamplerCreate(NULL, 2, (MoraExpr[]){largest, squares}, &s->formulas));
  const PetscInt nleaves = MoraProgramLeaves(s->formulas->program)->n;

  PetscCall(PetscMalloc3(PROBES * space->ncomponents, &s->spline, PROBES * nleaves, &s->fields,
                         nleaves, &s->leaf));
  PetscCall(MoraRuleLobatto(SamplesPerElement(space), &s->rule));
  PetscCall(MoraGridCreate(space, space->elements, &s->rule, MORA_INTERIOR, &s->grid));
  for (int d = 0; d < space->dim; d++) MoraLineRound(&s->grid->line[d]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraErrorSamplerDestroy(MoraErrorSampler *sampler)
{
  MoraErrorSampler s = *sampler;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSamplerDestroy(&s->formulas));
  PetscCall(MoraGridDestroy(&s->grid));
  PetscCall(MoraSpaceDestroy(&s->space));
  PetscCall(PetscFree3(s->spline, s->fields, s->leaf));
  PetscCall(PetscFree(*sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts a sample into the sorted list, and drops the smallest. */
static void AddCandidate(MoraErrorSampler s, Candidate new)
{
  int k = CANDIDATES - 1;

  for (; k > 0 && s->candidate[k - 1].size < new.size; k--) s->candidate[k] = s->candidate[k - 1];
  s->candidate[k] = new;
}

/* Is this the first or the last of the n samples along an element? */
static bool IsKnot(PetscInt sample, PetscInt n)
{
  return (sample + 1) % n <= 1;
}

/* Notes the largest samples of a tile, and raises `knots` to the largest at a knot. */
static void Scan(MoraErrorSampler s, const MoraTile *tile, const PetscReal size[], PetscReal *knots)
{
  const PetscInt n = s->rule.n;

  for (PetscInt k = 0; k < tile->count[2]; k++)
    for (PetscInt j = 0; j < tile->count[1]; j++, size += tile->count[0]) {
      for (PetscInt i = 0; i < tile->count[0]; i++)
        if (size[i] > s->candidate[CANDIDATES - 1].size)
          AddCandidate(s, (Candidate){size[i],
                                      {tile->groups[0].begin * n + i, tile->groups[1].begin * n + j,
                                       tile->groups[2].begin * n + k}});
      if (!IsKnot(k, n) || !IsKnot(j, n)) continue;
      for (PetscInt i = 0; i < tile->count[0]; i += n)
        *knots = fmax(*knots, fmax(size[i], size[i + n - 1]));
    }
}

/* The error at PROBES points of an element, which differ along one axis. */
static PetscErrorCode Probe(MoraErrorSampler s, const MoraValues *values, const PetscInt element[3],
                            PetscReal fraction[PROBES][3], PetscReal size[PROBES])
{
  const MoraExprSet *leaves = MoraProgramLeaves(s->formulas->program);
  PetscReal          x[3][PROBES], squares[PROBES];

  PetscFunctionBegin;
  for (int i = 0; i < PROBES; i++) {
    for (int d = 0; d < s->space->dim; d++) {
      const PetscReal *ends = s->space->axis[d].breaks + element[d];

      x[d][i]        = fmin(ends[0] + fraction[i][d] * (ends[1] - ends[0]), ends[1]);
      fraction[i][d] = (x[d][i] - ends[0]) / (ends[1] - ends[0]);
    }
    MoraSpaceEvaluateIn(s->space, values->argument[0], element, fraction[i],
                        s->spline + (size_t)i * s->space->ncomponents);
  }
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr   e     = leaves->item[k];
    PetscReal *field = s->fields + (size_t)k * PROBES;

    s->leaf[k] = e->op == MORA_FIELD ? field : e->index == MORA_T ? &values->t : x[e->index];
    for (int i = 0; e->op == MORA_FIELD && i < PROBES; i++)
      field[i] = s->spline[i * s->space->ncomponents + e->index];
  }
  PetscCall(MoraProgramRun(s->formulas->program, PROBES, s->leaf, (PetscReal *[]){size, squares}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Zoom(MoraErrorSampler s, const MoraValues *values, Candidate *candidate)
{
  const PetscInt n          = s->rule.n;
  PetscInt       element[3] = {0};
  PetscReal      best[3] = {0}, reach = 2.0 / n, fraction[PROBES][3], size[PROBES];

  PetscFunctionBegin;
  for (int d = 0; d < s->space->dim; d++) {
    element[d] = s->space->elements[d].begin + candidate->point[d] / n;
    best[d]    = s->rule.x[candidate->point[d] % n];
  }
  for (int zoom = 0; zoom < ZOOMS; zoom++, reach *= 2.0 / (PROBES - 1))
    for (int d = 0; d < s->space->dim; d++) {
      for (int i = 0; i < PROBES; i++) {
        memcpy(fraction[i], best, sizeof(best));
        fraction[i][d] = fmin(fmax(best[d] + reach * (2.0 * i / (PROBES - 1) - 1), 0), 1);
      }
      PetscCall(Probe(s, values, element, fraction, size));
      for (int i = 0; i < PROBES; i++)
        if (size[i] > candidate->size) candidate->size = size[i], best[d] = fraction[i][d];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On this rank: the largest error anywhere and at the knots, and the integral of its square. */
static PetscErrorCode MeasureOwnPart(MoraErrorSampler s, const MoraValues *values, PetscReal known,
                                     PetscReal largest[2], PetscReal *squares)
{
  PetscFunctionBegin;
  memset(s->candidate, 0, sizeof(s->candidate));
  for (PetscInt index = 0; index < s->grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(s->grid, index);

    PetscCall(MoraSamplerRun(s->formulas, s->grid, &tile, values, 0));
    Scan(s, &tile, s->formulas->output[0], &largest[1]);
    *squares += MoraGridSum(s->grid, &tile, s->formulas->output[1]);
  }
  for (Candidate *c = s->candidate; c < s->candidate + CANDIDATES; c++) {
    if (c->size * SAMPLING_LOSS > fmax(known, largest[0])) PetscCall(Zoom(s, values, c));
    largest[0] = fmax(largest[0], c->size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraErrorSamplerMeasure(MoraErrorSampler s, PetscReal t, Vec u, PetscReal known,
                                       MoraErrors *errors)
{
  static PetscLogEvent event;
  PetscReal            largest[2] = {0}, squares = 0;
  MoraView             view;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraNorms", &event));
  PetscCall(MoraViewOpen(s->space, u, &view));
  const MoraValues     values = {.t = t, .argument = &view.array};
  const PetscErrorCode code   = MeasureOwnPart(s, &values, known, largest, &squares);
  PetscCall(MoraViewClose(s->space, &view));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, s->space->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPIU_REAL, MPI_SUM, s->space->comm));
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
  (void)t;
  if (step == 0) record->worst = (MoraErrors){0};
  const bool counts = MoraControlCounts(solver->control, run->t) && step > 0;

  if (run->model->unbounded && !counts && run->status == MORA_RUNNING) /* the error is infinite */
    PetscFunctionReturn(PETSC_SUCCESS);
  if (record->sampler && record->sampler->space != run->space)
    PetscCall(MoraErrorSamplerDestroy(&record->sampler));
  if (!record->sampler)
    PetscCall(MoraErrorSamplerCreate(run->model, run->space, run->model->exact, &record->sampler));
  PetscCall(MoraErrorSamplerMeasure(record->sampler, run->t, run->u,
                                    run->status == MORA_RUNNING ? record->worst.max : 0,
                                    &record->last));
  record->worst = MoraErrorsWorst(record->worst, record->last);
  PetscFunctionReturn(PETSC_SUCCESS);
}
