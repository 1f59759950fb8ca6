/* Chooses the points at which the symbol is taken, and tabulates its coefficients there. */
#include "stability/symbol/symbol.h"

/* By dimension: how many sample points along an axis make one that is always kept. */
static const PetscInt STRIDE[] = {1, 16, 4, 2};

/* A speed is limited to this multiple of its largest size in this middle part of the domain. */
static const PetscReal SPEED_LIMIT = 3, MIDDLE_PART = 0.8;
/* Keeps a coarser grid, and the points at which a coefficient is least or greatest. Eigenvalues of
   more than two components are dear, so such a system has a still coarser grid. */
static void MarkPointsToKeep(const MoraPoints *at, const PetscReal values[], bool keep[])
{
  const int      dim   = at->equation->dim;
  const bool     cheap = at->equation->ncomponents <= 2 || !dim;
  const PetscInt along = at->along, stride = cheap ? STRIDE[dim] : along / (dim == 1 ? 8 : 2);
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
static void LimitSingularSpeed(const MoraPoints *at, const MoraSlope *slope, PetscReal values[])
{
  PetscReal inner = 0;

  if (slope->argument != MORA_NOW || MoraSlopeOrder(slope) != 1 || slope->row != slope->column)
    return;
  for (PetscInt i = 0; i < at->n; i++) {
    bool inside = true;

    for (int d = 0; d < at->equation->dim; d++)
      inside = inside && fabs(2 * at->x[d][i] - at->lower[d] - at->upper[d]) <
                             MIDDLE_PART * (at->upper[d] - at->lower[d]);
    if (inside) inner = fmax(inner, fabs(values[i]));
  }
  for (PetscInt i = 0; i < at->n && inner > 0; i++)
    if (fabs(values[i]) > SPEED_LIMIT * inner && isfinite(values[i]))
      values[i] = copysign(SPEED_LIMIT * inner, values[i]);
}

static bool IsNew(MoraSymbol symbol, const PetscReal row[])
{
  const PetscInt n = symbol->equation->nslopes;

  for (PetscInt point = 0; point < symbol->npoints; point++) {
    PetscInt k = 0;

    while (k < n && symbol->value[point * n + k] == row[k]) k++;
    if (k == n) return false;
  }
  return true;
}

static PetscErrorCode RefuseCoefficient(const MoraPoints *at, PetscInt i)
{
  char place[64] = "";

  PetscFunctionBegin;
  if (at->equation->dim)
    MoraAppend(place, sizeof(place), "near %s = %g", at->equation->coordinate, at->x[0][i]);
  else MoraAppend(place, sizeof(place), "at the steady state");
  MoraRefuseAt(
      at->equation->source, 0, SIZE_MAX,
      "a coefficient of the linearised equation is NaN or infinite %s; check the formula there",
      place);
}

static PetscErrorCode Tabulate(MoraSymbol symbol, MoraPoints *at, bool whole)
{
  MoraLinearised e = symbol->equation;
  bool          *keep;

  PetscFunctionBegin;
  PetscCall(MoraPointsPlace(at, MORA_INTERIOR));
  PetscCall(MoraArenaNew(&at->arena, at->n, &keep));
  PetscCall(MoraArenaNew(&symbol->arena, at->n, &symbol->place));
  for (int d = 0; d < e->dim; d++)
    symbol->spacing[d] = (at->upper[d] - at->lower[d]) * STRIDE[e->dim] / (at->along - 1);
  PetscCall(MoraArenaNew(&symbol->arena, at->n * e->nslopes, &symbol->value));
  for (PetscInt k = 0; k < e->nslopes; k++) {
    PetscReal *values;

    if (e->slope[k].side != MORA_INTERIOR) continue;
    PetscCall(MoraPointsSample(at, e->slope[k].value, &values));
    LimitSingularSpeed(at, &e->slope[k], values);
    MarkPointsToKeep(at, values, keep);
    if (whole && MoraHasField(e->slope[k].value) && MoraPointsShowSpike(at, values))
      symbol->spiked = true;
    for (PetscInt i = 0; i < at->n; i++) {
      if (!isfinite(values[i])) PetscCall(RefuseCoefficient(at, i));
      symbol->value[i * e->nslopes + k] = values[i];
    }
  }
  for (PetscInt i = 0; i < at->n; i++) {
    const PetscReal *row = symbol->value + i * e->nslopes;

    if (!keep[i] || !IsNew(symbol, row)) continue;
    for (int d = 0; d < e->dim; d++) symbol->place[symbol->npoints][d] = at->x[d][i];
    PetscCall(PetscArraymove(symbol->value + symbol->npoints * e->nslopes, row, e->nslopes));
    symbol->npoints++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MoraPoints at, MoraSymbol *symbol)
{
  MoraLinearised        equation     = at.equation;
  const bool            whole        = !at.pulses;
  static const PetscInt directions[] = {1, 1, 4, 13};
  const PetscInt        n            = equation->ncomponents;

  PetscFunctionBegin;
  PetscCall(PetscNew(symbol));
  MoraSymbol s = *symbol;

  *s = (struct MoraSymbol_){.equation    = equation,
                            .system      = equation->system,
                            .n           = n,
                            .chain       = -INFINITY,
                            .level       = NAN,
                            .lowest      = equation->waves.lowest,
                            .ndirections = directions[equation->dim]};
  PetscCall(MoraArenaNew(&s->arena, s->system->narguments * n * n, &s->part));
  PetscCall(MoraArenaNew(&s->arena, s->system->narguments, &s->factor));
  PetscCall(MoraArenaNew(&s->arena, s->system->narguments, &s->bound));
  PetscCall(MoraArenaNew(&s->arena, n * n, &s->mass));
  PetscCall(MoraArenaNew(&s->arena, n * n, &s->rest));
  PetscCall(MoraArenaNew(&s->arena, 2 * n, &s->eigenvalue));
  PetscCall(MoraArenaNew(&s->arena, 8 * n, &s->work));
  if (whole) PetscCall(MoraLinearisedFindPulses(equation, &s->arena, &s->pulses));
  else s->pulses = *at.pulses;
  at.pulses                 = &s->pulses;
  const PetscErrorCode code = Tabulate(s, &at, whole);
  PetscCall(MoraArenaDestroy(&at.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSymbolZoom(MoraSymbol wide, PetscInt point, MoraSymbol *symbol)
{
  MoraPoints at = MoraPointsOfDomain(wide->equation);

  at.pulses = &wide->pulses;
  for (int d = 0; d < wide->equation->dim; d++) {
    at.lower[d] = fmax(at.lower[d], wide->place[point][d] - wide->spacing[d]);
    at.upper[d] = fmin(at.upper[d], wide->place[point][d] + wide->spacing[d]);
  }
  return Create(at, symbol);
}

PetscErrorCode MoraSymbolCreate(MoraLinearised equation, MoraSymbol *symbol)
{
  PetscFunctionBegin;
  PetscCall(Create(MoraPointsOfDomain(equation), symbol));
  MoraSymbol s = *symbol;

  if (s->system->is.neutral) s->chain = MoraSymbolFindChain(s);
  s->rate = MoraSymbolSurvey(s, 0, s->lowest, 0).slowest;
  if (s->rate == 0) s->rate = s->system->ndelays ? 1 / s->system->longest_delay : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSymbolDestroy(MoraSymbol *symbol)
{
  PetscFunctionBegin;
  if (*symbol) PetscCall(MoraArenaDestroy(&(*symbol)->arena));
  PetscCall(PetscFree(*symbol));
  PetscFunctionReturn(PETSC_SUCCESS);
}
