/* The coefficients of the linearised equation at sample points. */
#include "formula/program.h"
#include "stability/symbol/symbol.h"

typedef struct {
  MoraPencil              pencil;
  MoraArena               arena;
  const MoraPencilPulses *pulses; /* or null */
  PetscInt   n, ngrid;            /* all points; those of the grid, which those on pulses follow */
  PetscReal *x[3], *numbers;
  PetscReal  lower[3], upper[3]; /* of the box that they fill */
  bool       whole;              /* that box is the domain */
} Points;

/* By dimension: the points along an axis, and how many of them make one that is always kept. */
static const PetscInt ALONG[] = {4097, 65, 17}, STRIDE[] = {16, 4, 2};

/* The grid keeps this far from the ends, relative to the domain; unequally, to miss the centre. */
static const PetscReal LOWER_MARGIN = 1e-5, BOTH_MARGINS = 3e-5;
/* The step of central differences, relative to the domain: about the cube root of ε. */
static const PetscReal DIFFERENCE_STEP = 1e-6;
/* A speed is limited to this multiple of its largest size in this middle part of the domain. */
static const PetscReal SPEED_LIMIT = 3, MIDDLE_PART = 0.8;
/* A spike stands out from both neighbours by this part of the coefficient's range, provided that
   the coefficient varies by more than this part of its size. */
static const PetscReal SPIKE_HEIGHT = 0.4, LEAST_VARIATION = 1e-6;

static Points WholeDomain(MoraPencil pencil)
{
  const MoraScope *scope = &pencil->form->model->scope;
  Points           at    = {.pencil = pencil, .whole = true};

  for (int d = 0; d < scope->dim; d++) at.lower[d] = scope->lower[d], at.upper[d] = scope->upper[d];
  return at;
}

/* A grid that keeps clear of the ends and the centre, where a coefficient may degenerate. */
static PetscErrorCode PlacePoints(Points *at, int side)
{
  const MoraScope *scope = &at->pencil->form->model->scope;
  const PetscInt   count = ALONG[scope->dim - 1];

  PetscFunctionBegin;
  at->n = 1;
  for (int d = 0; d < scope->dim; d++) at->n *= count;
  at->ngrid = at->n;
  for (PetscInt d = 0, stride = 1; d < scope->dim; d++, stride *= count) {
    PetscCall(MoraArenaNew(&at->arena, at->n + (at->pulses ? at->pulses->n : 0), &at->x[d]));
    for (PetscInt i = 0; i < at->n; i++) {
      const PetscReal fraction =
          side != MORA_INTERIOR && side / 2 == d
              ? side % 2
              : LOWER_MARGIN + (1 - BOTH_MARGINS) * (i / stride % count) / (count - 1);

      at->x[d][i] = at->lower[d] + fraction * (at->upper[d] - at->lower[d]);
    }
  }
  for (PetscInt k = 0; at->pulses && k < at->pulses->n; k++) {
    bool inside = true;

    for (int d = 0; d < scope->dim; d++) {
      at->x[d][at->n] = at->pulses->point[k][d];
      inside          = inside && at->lower[d] < at->x[d][at->n] && at->x[d][at->n] < at->upper[d];
    }
    at->n += inside;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field of the steady state; a slope by central differences. The equation is affine in second
   derivatives, so they enter no coefficient of the highest order, and count as 0. */
static PetscErrorCode SampleField(Points *at, MoraExpr field, PetscReal values[])
{
  MoraSpace        space = at->pencil->space;
  const MoraScope *scope = &at->pencil->form->model->scope;
  const int        dim = space->dim, order = MoraFieldOrder(field);
  PetscReal       *x, *u, width = 1;

  PetscFunctionBegin;
  if (field->order[MORA_T] || order > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&at->arena, at->n * dim, &x));
  PetscCall(MoraArenaNew(&at->arena, at->n * space->ncomponents, &u));
  for (int sign = 1; sign >= (order ? -1 : 1); sign -= 2) {
    for (int d = 0; d < dim; d++) {
      const PetscReal step =
          DIFFERENCE_STEP * field->order[d] * (scope->upper[d] - scope->lower[d]);

      if (step > 0) width = 2 * step;
      for (PetscInt i = 0; i < at->n; i++)
        x[i * dim + d] =
            PetscClipInterval(at->x[d][i], scope->lower[d] + step, scope->upper[d] - step) +
            sign * step;
    }
    PetscCall(MoraSpaceEvaluate(space, at->pencil->state, at->n, x, u));
    for (PetscInt i = 0; i < at->n; i++)
      values[i] += sign * u[i * space->ncomponents + field->index] / width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleLeaf(Points *at, MoraExpr leaf, const PetscReal **result)
{
  MoraPencil p = at->pencil;
  PetscReal *values;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&at->arena, at->n, &values));
  *result = leaf->op == MORA_VARIABLE && leaf->index < MORA_T ? at->x[leaf->index] : values;
  if (leaf->op == MORA_FIELD) PetscCall(SampleField(at, leaf, values));
  if (leaf->op != MORA_INPUT || leaf->order[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!at->numbers) {
    PetscCall(MoraArenaNew(&at->arena, p->form->nnonlocal, &at->numbers));
    PetscCall(MoraSystemGetNumbers(p->system, &(MoraEvaluation){.u = p->state, .at_rest = true},
                                   at->numbers));
  }
  values[0] = at->numbers[leaf->index];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An integral that varies with x counts as 0. */
static PetscErrorCode Sample(Points *at, MoraExpr e, PetscReal **values)
{
  const PetscReal **leaves;
  MoraProgram       program;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&at->arena, at->n, values));
  PetscCall(MoraProgramCreate(1, &e, MORA_SPACE, &program));
  const MoraExprSet *set = MoraProgramLeaves(program);

  PetscCall(MoraArenaNew(&at->arena, set->n, &leaves));
  for (PetscInt k = 0; k < set->n; k++) PetscCall(SampleLeaf(at, set->item[k], &leaves[k]));
  PetscCall(MoraProgramRun(program, at->n, leaves, values));
  PetscCall(MoraProgramDestroy(&program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSampleLargest(MoraPencil pencil, MoraExpr e, int side, PetscReal *largest)
{
  Points     at = WholeDomain(pencil);
  PetscReal *values;

  PetscFunctionBegin;
  PetscCall(PlacePoints(&at, side));
  PetscCall(Sample(&at, e, &values));
  *largest = 0;
  for (PetscInt i = 0; i < at.n; i++) *largest = fmax(*largest, fabs(values[i]));
  PetscCall(MoraArenaDestroy(&at.arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a coarser grid, and the points at which a coefficient is least or greatest. Eigenvalues of
   more than two components are dear, so such a system has a still coarser grid. */
static void MarkPointsToKeep(const Points *at, const PetscReal values[], bool keep[])
{
  const int      dim   = at->pencil->space->dim;
  const PetscInt along = ALONG[dim - 1], stride = at->pencil->space->ncomponents <= 2
                                                      ? STRIDE[dim - 1]
                                                      : along / (dim == 1 ? 8 : 2);
  PetscInt       least = 0, greatest = 0;

  for (PetscInt i = 0; i < at->n; i++) {
    if (values[i] < values[least]) least = i;
    if (values[i] > values[greatest]) greatest = i;
    if (i >= at->ngrid) continue;
    const PetscInt x = i % along, y = i / along % along, z = i / along / along;

    if (x % stride == 0 && y % stride == 0 && z % stride == 0) keep[i] = true;
  }
  keep[least] = keep[greatest] = true;
}

/* A speed that is singular at a side, like the 1/x of radial diffusion, is large on too small a
   part of the domain to set the frequency of a root. It is limited to a few times its size further
   in. */
static void LimitSingularSpeed(const Points *at, const MoraSlope *slope, PetscReal values[])
{
  PetscReal inner = 0;

  if (slope->argument != MORA_NOW || MoraSlopeOrder(slope) != 1 ||
      slope->term->row != slope->field->index)
    return;
  for (PetscInt i = 0; i < at->n; i++) {
    bool inside = true;

    for (int d = 0; d < at->pencil->space->dim; d++)
      inside = inside && fabs(2 * at->x[d][i] - at->lower[d] - at->upper[d]) <
                             MIDDLE_PART * (at->upper[d] - at->lower[d]);
    if (inside) inner = fmax(inner, fabs(values[i]));
  }
  for (PetscInt i = 0; i < at->n && inner > 0; i++)
    if (fabs(values[i]) > SPEED_LIMIT * inner && isfinite(values[i]))
      values[i] = copysign(SPEED_LIMIT * inner, values[i]);
}

/* The steady state is no formula, so a spike that it gives a coefficient is sought in the grid. A
   jump differs from one neighbour only, and is none. */
static bool HasSpike(const Points *at, const PetscReal values[])
{
  MoraSpace      space = at->pencil->space;
  const PetscInt along = ALONG[space->dim - 1];
  PetscReal      low = INFINITY, high = -INFINITY, fraction;

  for (PetscInt i = 0; i < at->ngrid; i++) low = fmin(low, values[i]), high = fmax(high, values[i]);
  if (high - low <= LEAST_VARIATION * fmax(fabs(low), fabs(high))) return false;
  for (PetscInt d = 0, stride = 1; d < space->dim; d++, stride *= along) {
    const MoraAxis *axis    = &space->axis[d];
    const PetscReal spacing = (at->upper[d] - at->lower[d]) / (along - 1);

    for (PetscInt i = 0; i < at->ngrid; i++) {
      const PetscReal width = MoraAxisWidth(axis, MoraAxisLocate(axis, at->x[d][i], &fraction));
      const PetscInt  k     = i / stride % along,
                     gap = (PetscInt)fmin(width / (axis->degree + 1) / spacing, 0.5 * (along - 1));
      const PetscReal left  = values[i] - values[i + (k < gap ? gap : -gap) * stride],
                      right = values[i] - values[i + (k + gap < along ? gap : -gap) * stride];

      if (left * right > 0 && fmin(fabs(left), fabs(right)) > SPIKE_HEIGHT * (high - low))
        return true;
    }
  }
  return false;
}

static bool IsNew(MoraSymbol symbol, const PetscReal row[])
{
  const PetscInt n = symbol->pencil->nslopes;

  for (PetscInt point = 0; point < symbol->npoints; point++) {
    PetscInt k = 0;

    while (k < n && symbol->value[point * n + k] == row[k]) k++;
    if (k == n) return false;
  }
  return true;
}

static PetscErrorCode Tabulate(MoraSymbol symbol, Points *at)
{
  MoraPencil p = symbol->pencil;
  bool      *keep;

  PetscFunctionBegin;
  PetscCall(PlacePoints(at, MORA_INTERIOR));
  PetscCall(MoraArenaNew(&at->arena, at->n, &keep));
  PetscCall(MoraArenaNew(&symbol->arena, at->n, &symbol->place));
  for (int d = 0; d < p->space->dim; d++)
    symbol->spacing[d] =
        (at->upper[d] - at->lower[d]) * STRIDE[p->space->dim - 1] / (ALONG[p->space->dim - 1] - 1);
  PetscCall(MoraArenaNew(&symbol->arena, at->n * p->nslopes, &symbol->value));
  for (PetscInt k = 0; k < p->nslopes; k++) {
    PetscReal *values;

    if (p->slope[k].term->side != MORA_INTERIOR) continue;
    PetscCall(Sample(at, p->slope[k].value, &values));
    LimitSingularSpeed(at, &p->slope[k], values);
    MarkPointsToKeep(at, values, keep);
    if (at->whole && MoraHasField(p->slope[k].value) && HasSpike(at, values)) symbol->spiked = true;
    for (PetscInt i = 0; i < at->n; i++) {
      MoraRequireOf(isfinite(values[i]), p->form->model->equation->source,
                    "a coefficient of the linearised equation is NaN or infinite near x = %g; "
                    "check the formula there",
                    at->x[0][i]);
      symbol->value[i * p->nslopes + k] = values[i];
    }
  }
  for (PetscInt i = 0; i < at->n; i++) {
    const PetscReal *row = symbol->value + i * p->nslopes;

    if (!keep[i] || !IsNew(symbol, row)) continue;
    for (int d = 0; d < p->space->dim; d++) symbol->place[symbol->npoints][d] = at->x[d][i];
    PetscCall(PetscArraymove(symbol->value + symbol->npoints * p->nslopes, row, p->nslopes));
    symbol->npoints++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Points at, MoraSymbol *symbol)
{
  MoraPencil            pencil       = at.pencil;
  static const PetscInt directions[] = {1, 4, 13};
  const PetscInt        n            = pencil->space->ncomponents;

  PetscFunctionBegin;
  PetscCall(PetscNew(symbol));
  MoraSymbol s = *symbol;

  *s = (struct MoraSymbol_){.pencil      = pencil,
                            .n           = n,
                            .lowest      = MoraSpaceWaveNumbers(pencil->space).lowest,
                            .ndirections = directions[pencil->space->dim - 1]};
  PetscCall(MoraArenaNew(&s->arena, pencil->narguments * n * n, &s->part));
  PetscCall(MoraArenaNew(&s->arena, pencil->narguments, &s->factor));
  PetscCall(MoraArenaNew(&s->arena, n * n, &s->mass));
  PetscCall(MoraArenaNew(&s->arena, n * n, &s->rest));
  PetscCall(MoraArenaNew(&s->arena, 2 * n, &s->eigenvalue));
  PetscCall(MoraArenaNew(&s->arena, 8 * n, &s->work));
  if (at.pulses) s->pulses = *at.pulses;
  else PetscCall(MoraPencilFindPulses(pencil, &s->arena, &s->pulses));
  at.pulses                 = &s->pulses;
  const PetscErrorCode code = Tabulate(s, &at);
  PetscCall(MoraArenaDestroy(&at.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSymbolZoom(MoraSymbol wide, PetscInt point, MoraSymbol *symbol)
{
  Points at = WholeDomain(wide->pencil);

  at.whole  = false;
  at.pulses = &wide->pulses;
  for (int d = 0; d < wide->pencil->space->dim; d++) {
    at.lower[d] = fmax(at.lower[d], wide->place[point][d] - wide->spacing[d]);
    at.upper[d] = fmin(at.upper[d], wide->place[point][d] + wide->spacing[d]);
  }
  return Create(at, symbol);
}

PetscErrorCode MoraSymbolCreate(MoraPencil pencil, MoraSymbol *symbol)
{
  PetscFunctionBegin;
  PetscCall(Create(WholeDomain(pencil), symbol));
  MoraSymbol s = *symbol;

  s->rate = MoraSymbolSurvey(s, 0, s->lowest, 0).slowest;
  if (s->rate == 0) s->rate = pencil->form->ndelays ? 1 / MoraFormLongestDelay(pencil->form) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSymbolDestroy(MoraSymbol *symbol)
{
  PetscFunctionBegin;
  if (*symbol) PetscCall(MoraArenaDestroy(&(*symbol)->arena));
  PetscCall(PetscFree(*symbol));
  PetscFunctionReturn(PETSC_SUCCESS);
}
