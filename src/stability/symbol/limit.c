/* What the symbol says of the differential equation: the limit of the roots of its high modes, and
   whether it decays for all delays. */
#include "stability/symbol/symbol.h"

/* The highest derivatives count as dominant this far beyond the wave number at which they equal the
   other terms. The limit is read at multiples of that onset, and a balance at a huge one. */
static const PetscReal DOMINANT = 100;
static const PetscReal NEAR = 4, FAR = 16, HUGE_MULTIPLE = 1e6;
/* Roots are sought for Re s τ between these. Beyond the second, the growth counts as unbounded. */
static const PetscReal LEFTMOST = -8, RIGHTMOST = 60;
/* Changes that shrink by less than this from one wave number to the next do not settle. */
static const PetscReal SETTLING    = 0.75;
static const PetscReal FINEST_GRID = 1e-5; /* relative to the first */
enum { SCATTER = 7919 };                   /* a prime, which permutes the points */

static bool IsOfRate(MoraLinearised e, const MoraSlope *slope)
{
  return slope->argument == MORA_RATE || e->system->argument[slope->argument].rate;
}

/* The wave number from which the highest derivatives of every row outweigh all else. */
static PetscReal Onset(MoraSymbol symbol, PetscInt point)
{
  MoraLinearised  e     = symbol->equation;
  const PetscReal rate  = symbol->system->ndelays ? 1 / symbol->system->shortest_delay : 0;
  PetscReal       onset = symbol->lowest;

  for (int row = 0; row < symbol->n; row++) {
    PetscReal size[2][MORA_HIGHEST_ORDER + 1] = {{0}}; /* [of the rate][order] */

    for (PetscInt k = 0; k < e->nslopes; k++) {
      PetscReal *s = &size[IsOfRate(e, &e->slope[k])][MoraSlopeOrder(&e->slope[k])];

      if (e->slope[k].row == row) *s = fmax(*s, fabs(symbol->value[point * e->nslopes + k]));
    }
    size[0][0] = fmax(size[0][0], rate * size[1][0]);
    for (int part = 0; part < 2; part++) {
      int top = MORA_HIGHEST_ORDER;

      while (top > 0 && size[part][top] == 0) top--;
      for (int order = 0; order < top; order++)
        onset = fmax(onset, pow(size[part][order] / size[part][top], 1.0 / (top - order)));
    }
  }
  return DOMINANT * onset;
}

PetscReal MoraSymbolOnset(MoraSymbol symbol)
{
  PetscReal onset = 0;

  for (PetscInt point = 0; point < symbol->npoints; point++)
    onset = fmax(onset, Onset(symbol, point));
  return onset;
}

/* With a delay, only eigenvalues of a high frequency count: their phase exp(-i ω τ) takes every
   value. The others belong to roots that any mesh shows. */
static MoraExtremes HighExtremes(MoraSymbol symbol, MoraWave wave, PetscReal factor,
                                 PetscReal level)
{
  MoraSystem system = symbol->system;

  wave.number = factor * Onset(symbol, wave.point);
  return MoraSymbolExtremes(symbol, wave, level,
                            system->ndelays ? 10 * factor / system->shortest_delay : 0);
}

static bool HasRootRightOf(MoraSymbol symbol, MoraWave wave, PetscReal factor, PetscReal level)
{
  return creal(HighExtremes(symbol, wave, factor, level).rightmost) > level;
}

/* The largest real part of a root of this wave, if it exceeds `known`. */
static PetscReal Abscissa(MoraSymbol symbol, MoraWave wave, PetscReal factor, PetscReal known)
{
  MoraSystem system = symbol->system;

  if (!system->ndelays) return fmax(known, creal(HighExtremes(symbol, wave, factor, 0).rightmost));
  PetscReal left  = fmax(known, LEFTMOST / system->longest_delay),
            right = RIGHTMOST / system->shortest_delay;

  if (left >= right || !HasRootRightOf(symbol, wave, factor, left)) return known;
  if (HasRootRightOf(symbol, wave, factor, right)) return INFINITY;
  while (right - left > 1e-13 * (fabs(left) + 1 / system->longest_delay)) {
    const PetscReal middle = (left + right) / 2;

    if (HasRootRightOf(symbol, wave, factor, middle)) left = middle;
    else right = middle;
  }
  return right;
}

/* The points are taken in a scattered order, in which few of them raise the maximum. */
static PetscReal Supremum(MoraSymbol symbol, PetscReal factor, MoraWave *where)
{
  PetscReal most = -INFINITY;

  for (PetscInt k = 0; k < symbol->npoints * symbol->ndirections; k++) {
    const MoraWave  wave  = {k * SCATTER % symbol->npoints, k / symbol->npoints, 0};
    const PetscReal value = Abscissa(symbol, wave, factor, most);

    if (value > most) most = value, *where = wave;
  }
  return most;
}

/* How many delays act on derivatives of this order or more, or on rates. */
static PetscInt CountDelays(MoraLinearised e, int order)
{
  PetscInt count = 0;

  for (PetscInt argument = MORA_FIRST_PAST; argument < e->system->narguments; argument++) {
    bool acts = false;

    for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++)
      acts = acts || (s->argument == argument && (MoraSlopeOrder(s) >= order || IsOfRate(e, s)));
    count += acts;
  }
  return count;
}

/* A travelling wave feels the coefficients along its whole path, and the boundary. The symbol is
   exact only if they are the same everywhere and no wave leaves the domain. */
static bool IsExactForWaves(MoraSymbol symbol)
{
  MoraLinearised e = symbol->equation;

  for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++)
    for (int d = 0; d < e->dim; d++)
      if ((s->test[d] + s->trial[d]) % 2 && !e->periodic[d]) return false;
  return symbol->npoints == 1 && !e->feeds_back && symbol->system->ndelays <= 1;
}

/* Is the limit set by a balance of the highest derivatives, present against delayed? Left of it,
   the real parts then grow with the wave number. */
static bool IsBalance(MoraSymbol symbol, MoraWave wave, PetscReal limit)
{
  const PetscReal delay = symbol->system->longest_delay;

  if (delay == 0) return false;
  const PetscReal level = limit - 0.1 / delay;
  const PetscReal near  = creal(HighExtremes(symbol, wave, NEAR, level).rightmost) - level,
                  far   = creal(HighExtremes(symbol, wave, FAR, level).rightmost) - level;
  return near > 0 && far > 2 * near;
}

/* Is a finite limit attained, and is it a bound? Sets the multiple of the onset to read it at. */
static MoraLimit Classify(MoraSymbol symbol, MoraWave wave, PetscReal value, PetscReal error,
                          PetscReal *factor)
{
  MoraLinearised e = symbol->equation;

  if (IsBalance(symbol, wave, value)) { /* several delays need not take independent phases */
    *factor = HUGE_MULTIPLE;
    return (MoraLimit){.value    = value,
                       .error    = 1e-10 / symbol->system->longest_delay,
                       .attained = CountDelays(e, 2) <= 1,
                       .bounds   = true};
  }
  const bool travels = fabs(cimag(HighExtremes(symbol, wave, FAR, value).rightmost)) >
                       2 * fabs(cimag(HighExtremes(symbol, wave, NEAR, value).rightmost));
  return (MoraLimit){.value    = value,
                     .error    = error,
                     .attained = !travels || IsExactForWaves(symbol),
                     .bounds   = !travels || !e->feeds_back};
}

/* The supremum over all of space, from ever finer grids around the best point. */
static PetscErrorCode RefineSupremum(MoraSymbol symbol, PetscReal factor, PetscReal *most)
{
  const PetscReal finest = FINEST_GRID * symbol->spacing[0];
  MoraSymbol      wide = symbol, narrow = NULL;
  PetscErrorCode  code = PETSC_SUCCESS;
  MoraWave        wave = {0};

  PetscFunctionBegin;
  *most = Supremum(symbol, factor, &wave);
  while (!code && isfinite(*most) && wide->npoints > 1 && wide->spacing[0] > finest) {
    code = MoraSymbolZoom(wide, wave.point, &narrow);
    if (wide != symbol) PetscCall(MoraSymbolDestroy(&wide));
    wide = narrow, wave.point = 0;
    if (!code) *most = fmax(*most, Supremum(wide, factor, &wave));
  }
  if (wide != symbol) PetscCall(MoraSymbolDestroy(&wide));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbol says nothing if an integral multiplies a highest derivative or holds one, or if it is
 * singular. */
static bool LacksSymbol(MoraSymbol symbol)
{
  MoraLinearised e = symbol->equation;

  if (e->system->is.dense) return true;
  for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++)
    if (MoraSlopeOrder(s) > 1 && (s->value->traits & MORA_HAS_VARYING_INPUT)) return true;
  for (PetscInt point = 0; point < symbol->npoints; point++)
    if (HighExtremes(symbol, (MoraWave){.point = point}, 1, 0).singular) return true;
  return !symbol->npoints;
}

/* Is a delay part of an equation without a rate? Roots then come in chains up to any frequency. */
static bool HasDelayedConstraint(MoraLinearised e)
{
  for (const MoraSlope *delayed = e->slope; delayed < e->slope + e->nslopes; delayed++) {
    bool evolves = delayed->argument < MORA_FIRST_PAST;

    for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes && !evolves; s++)
      evolves = s->row == delayed->row && s->argument == MORA_RATE;
    if (!evolves) return true;
  }
  return false;
}

/* The factor of such a delay fades at high frequencies, so the symbol gives only a bound. */
static bool HasSpreadDelay(MoraLinearised e)
{
  for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++)
    if (e->system->argument[s->argument].spread) return true;
  return false;
}

/* The abscissa at three wave numbers, a factor 4 apart, shows whether it settles or runs away. */
static PetscErrorCode FindLimitOfWaves(MoraSymbol symbol, MoraLimit *limit)
{
  MoraWave  wave = {0};
  PetscReal a[3], factor = FAR;

  PetscFunctionBegin;
  *limit = (MoraLimit){-INFINITY, 0, false, false};
  if (LacksSymbol(symbol)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!symbol->equation->dim) { /* there are no high modes */
    limit->bounds = !HasDelayedConstraint(symbol->equation);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < 3; k++) a[k] = Supremum(symbol, pow(NEAR, k), &wave);
  const PetscReal change = a[2] - a[1], error = fabs(change);

  *limit = (MoraLimit){isinf(a[2]) ? a[2] : copysign(INFINITY, change), 0, true, true};
  if (limit->value > 0 && HasSpreadDelay(symbol->equation)) limit->attained = false;
  if (isinf(a[2])) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal noise = HighExtremes(symbol, wave, FAR, a[2]).noise + 1e-12 * fabs(a[2]);

  const bool unsettled = error > noise && error > SETTLING * fabs(a[1] - a[0]);
  const bool runs_away = unsettled && (change < 0 || a[2] > 0); /* not if it rises towards 0 */

  if (runs_away) PetscFunctionReturn(PETSC_SUCCESS);
  *limit = Classify(symbol, wave, a[2], error + noise, &factor);
  PetscCall(RefineSupremum(symbol, factor, &limit->value));
  if (fabs(limit->value) <= limit->error) limit->value = 0;
  if (HasSpreadDelay(symbol->equation)) limit->attained = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the chain the same for all wave numbers, and that of one delay? Only then is it certain that
   roots come that far. */
static bool IsChainAttained(MoraLinearised e)
{
  PetscInt neutral = -1;

  for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++) {
    if (!IsOfRate(e, s)) continue;
    if (MoraSlopeOrder(s)) return false;
    if (s->argument == MORA_RATE) continue;
    if (neutral >= 0 && neutral != s->argument) return false;
    neutral = s->argument;
  }
  return true;
}

PetscErrorCode MoraSymbolFindLimit(MoraSymbol symbol, MoraLimit *limit)
{
  PetscFunctionBegin;
  PetscCall(FindLimitOfWaves(symbol, limit));
  if (symbol->equation->shifts_lead) limit->attained = limit->bounds = false;
  if (symbol->chain == -INFINITY || limit->value > symbol->chain + limit->error)
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal error = 1e-12 * (fabs(symbol->chain) + 1 / symbol->system->longest_delay);

  *limit = (MoraLimit){.value    = fabs(symbol->chain) > error ? symbol->chain : 0,
                       .error    = fmax(error, limit->value - symbol->chain),
                       .attained = IsChainAttained(symbol->equation),
                       .bounds   = limit->bounds};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Convection at a constant speed does no work, unless it carries energy in through a side. */
static bool IsSkew(MoraLinearised e, const MoraSlope *slope, PetscReal sign)
{
  if (slope->argument != MORA_NOW || MoraSlopeOrder(slope) != 1 ||
      slope->value->op != MORA_CONSTANT)
    return false;
  for (int side = 0; side < 2 * e->dim; side++)
    if (slope->test[side / 2] + slope->trial[side / 2] && !e->periodic[side / 2] &&
        !e->fixed[0][side] && (sign * slope->value->value > 0) != side % 2)
      return false;
  return true;
}

/* For one unknown, with the least present and the greatest delayed coefficients, the energy falls
   if (a - Σ|a_j|) λ + b - Σ|b_j| > 0 for every eigenvalue λ of -Δ. */
bool MoraSymbolDissipates(MoraSymbol symbol, PetscReal lambda)
{
  MoraLinearised e         = symbol->equation;
  PetscReal      margin[4] = {0}, sign = 0, diffusion = INFINITY; /* reaction, then each axis */

  if (symbol->n > 1 || e->coupled || e->system->is.neutral) return false;
  for (PetscInt k = 0; k < e->nslopes; k++)
    if (e->slope[k].argument == MORA_RATE && !MoraSlopeOrder(&e->slope[k]))
      sign = copysign(1, symbol->value[k]);
  for (PetscInt k = 0; k < e->nslopes; k++) {
    const MoraSlope *slope = &e->slope[k];
    const int        axis  = MoraSlopeDiffusionAxis(slope);
    PetscReal        least = INFINITY;

    if (IsSkew(e, slope, sign)) continue;
    if (axis < 0 && MoraSlopeOrder(slope)) return false;
    for (PetscInt point = 0; point < symbol->npoints; point++) {
      const PetscReal c = sign * symbol->value[point * e->nslopes + k];

      least = fmin(least, slope->argument < MORA_FIRST_PAST ? c : -fabs(c));
    }
    if (slope->argument != MORA_RATE) margin[1 + axis] += least;
    else if (least <= 0) return false;
  }
  for (int d = 0; d < e->dim; d++) diffusion = fmin(diffusion, margin[1 + d]);
  return diffusion >= 0 && diffusion * lambda + margin[0] > 0;
}
