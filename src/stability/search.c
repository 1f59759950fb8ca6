/* Stepping in time turns a root s into a multiplier exp(s dt): the rightmost roots become the
   largest multipliers, whatever their frequency, and stiff ones vanish. Radau's scheme gives them
   to a few digits if its step resolves them, and Newton's method gives the rest. The symbol tells
   how far from the origin a root can lie, and so which step resolves them all.

   One pass shifts the equation by a level, and seeks the roots in a disc around it. Its results
   give the level and the radius of the next. */
#include "stability/search.h"
#include "stability/polish.h"
#include "stability/schemes/stepmap.h"

enum { MOST_PASSES = 7 };
enum { USUAL_PASSES = 3 }; /* after these, only missing roots or a wider disc are worth another */

/* Limits on the history that a step reads: its numbers bound the memory, its steps the time. */
static const PetscReal MOST_HISTORY = 1e6, LEAST_DEPTH = 8, MOST_DEPTH = 2000;
enum { SPARE_STEPS = 3 }; /* in the horizon of a recurrence, beyond the whole steps of the delay */

/* Radau's scheme with so many stages gives a few digits up to this |s dt|. A large problem takes
   fewer stages, since each pair of them is a factorisation. */
typedef struct {
  PetscInt  stages;
  PetscReal resolves;
} Scheme;
static const Scheme USUAL = {5, 2.5}, LIGHT = {3, 1.2};
enum { LARGE_PROBLEM = 10000 }; /* unknowns */
/* The accuracy fades slowly, so roots this much beyond the radius of a pass are still found. */
static const PetscReal OVERREACH = 1.2;

/* A delay counts for nothing where Re s τ exceeds this. */
static const PetscReal FORGOTTEN = 25;
/* Multipliers g are of no use where log |g| is below the first, since the scheme's images of stiff
   roots lie there; or where that of their power is below the second, since SLEPc cannot see them.
 */
static const PetscReal STIFF_EXPONENT = -2, LEAST_EXPONENT = -10;

typedef struct {
  MoraPencil        pencil;
  const MoraLayout *layout;
  MoraSymbol        symbol, shifted;
  MoraLimit         limit;
  PetscInt          count;
  MoraRoots        *roots;
  PetscInt          stages;
  PetscReal         resolves; /* the largest |s dt| that so many stages do */
  PetscReal         delay;
  MoraStepMap       map;
  PetscScalar      *v;
  MoraArena         arena;
  PetscInt          nknown; /* roots of earlier passes that this one has not met again */
  double complex   *known;
} Search;

/* Looks at the roots within `radius` of `level`; those wanted lie up to `spread` right of it. */
typedef struct {
  PetscReal level, radius, spread;
  PetscInt  multipliers, horizon;
  PetscReal unseen;       /* a root in that disc that was not found lies left of this */
  bool capped, exhausted; /* the radius had to be cut; more multipliers would have been of use */
} Pass;

static PetscErrorCode CreateMap(Search *s, Pass *pass)
{
  const PetscReal most =
      fmax(LEAST_DEPTH, fmin(MOST_DEPTH, MOST_HISTORY / s->stages / (double)s->layout->total));
  MoraRecurrence r = {.system  = s->pencil->system,
                      .dt      = s->resolves / pass->radius,
                      .shift   = pass->level,
                      .horizon = pass->horizon};
  MoraTableau    radau;

  PetscFunctionBegin;
  PetscReal delay = 0; /* the longest that still counts at this level */

  for (PetscInt k = 0; k < r.system->narguments; k++)
    if (pass->level * r.system->argument[k].delay < FORGOTTEN) delay = r.system->argument[k].delay;
  pass->capped = !pass->horizon && delay / r.dt > most;
  if (delay > r.dt && !pass->horizon) r.dt = delay / ceil(fmin(delay / r.dt, most));
  if (!pass->horizon) r.horizon = (PetscInt)(delay / r.dt) + SPARE_STEPS;
  pass->radius = s->resolves / r.dt;
  PetscCall(MoraStepMapDestroy(&s->map));
  PetscCall(MoraTableauSetCollocation(MORA_RADAU, s->stages, &radau));
  PetscCall(MoraRecurrenceSet(&r, &radau, true));
  PetscCall(MoraStepMapCreate(s->pencil, &r, &s->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newton's method confirms a guess if it moves s dt by at most NEAR. In units of that distance, a
   guess within SAME_ROOT of a known root is that root, and one with an uncertainty above ROUGH may
   stand for a cluster. An unconfirmed guess matters only within RELEVANT_RADII of the level. */
static const PetscReal NEAR = 1e-2, SAME_ROOT = 0.1, ROUGH = 1e-3, RELEVANT_RADII = 1.5;

/* Skips a guess at a known root. One that Newton's method does not confirm may stand for a root
   that is still missing, and raises `unseen`. */
static PetscErrorCode PolishGuess(Search *s, Pass *pass, double complex guess,
                                  PetscReal uncertainty)
{
  const PetscReal near = NEAR * pass->radius / s->resolves;
  MoraRoot        root = {.s = guess};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->nknown; k++)
    if (cabs(s->known[k] - CMPLX(creal(guess), fabs(cimag(guess)))) + uncertainty <
        SAME_ROOT * near) {
      s->known[k] = s->known[--s->nknown];
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  PetscCall(MoraPolish(s->pencil, pass->radius, s->v, &root));
  if (isfinite(root.error)) PetscCall(MoraRootsAdd(s->roots, root));
  const bool confirmed = isfinite(root.error) && cabs(root.s - guess) <= near;

  const bool may_hide_root = confirmed ? uncertainty > ROUGH * near
                                       : cabs(guess - pass->level) <= RELEVANT_RADII * pass->radius;

  if (may_hide_root) pass->unseen = fmax(pass->unseen, creal(guess) + uncertainty);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc works on a power of the map, which should part the wanted multipliers by exp(SEPARATION).
 */
static const PetscReal SEPARATION = 3;
/* The power is at most so many delays plus so many steps. The fractions avoid a multiple of the
   delay, with which roots 2π/τ apart would share a multiplier. The bound is lower in a box, where
   steps cost more than orthogonalisation. */
typedef struct {
  PetscReal delays, steps;
} PowerBound;
static const PowerBound ON_INTERVAL = {1.37, 12}, IN_BOX = {0.37, 1};
/* SLEPc's tolerance is loose, since Newton's method gives the remaining digits. It is absolute for
   powers of multipliers below the floor. */
static const PetscReal TOLERANCE = 1e-6, TOLERANCE_FLOOR = 0.1;
/* It is relaxed after so many restarts; after fewer if the work for a power exceeds DEAR_POWER. */
enum { RESTARTS = 6, DEAR_RESTARTS = 2 };
static const double DEAR_POWER = 3e5;

static MoraStepMapQuery ChooseQuery(const Search *s, const Pass *pass)
{
  const PetscInt   depth = s->map->recurrence.depth;
  const PowerBound bound = s->layout->dim > 1 ? IN_BOX : ON_INTERVAL;
  const PetscReal  most  = bound.delays * depth + bound.steps;
  const PetscReal  steps = fmin(SEPARATION / (pass->spread * s->map->recurrence.dt), most);
  const double     work  = (steps + depth) * s->stages * (double)s->layout->total;

  return (MoraStepMapQuery){.prefix    = "roots_",
                            .count     = pass->multipliers,
                            .power     = (PetscInt)ceil(steps),
                            .tolerance = TOLERANCE,
                            .floor     = TOLERANCE_FLOOR,
                            .patience  = work > DEAR_POWER ? DEAR_RESTARTS : RESTARTS};
}

/* For exponents z = (s - level) dt: two within CONJUGATE of each other's conjugate are a pair. One
   with a real part above GROWING is polished even if the step does not resolve its frequency. One
   up to LEVEL_SLACK left of the wanted level is still polished. */
static const PetscReal CONJUGATE = 1e-12, GROWING = 0.1, LEVEL_SLACK = 1e-3;

/* Goes through the multipliers exp(z) by falling modulus, until they are of no more use. */
static PetscErrorCode RunPass(Search *s, Pass *pass)
{
  const PetscReal        dt    = s->map->recurrence.dt;
  const MoraStepMapQuery query = ChooseQuery(s, pass);
  double complex         z = 0, before = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, s->roots->n + 1, &s->known));
  for (s->nknown = 0; s->nknown < s->roots->n; s->nknown++)
    s->known[s->nknown] = s->roots->root[s->nknown].s;
  PetscCall(MoraStepMapSolve(s->map, &query));
  pass->unseen = -INFINITY, pass->exhausted = true;
  for (PetscInt k = 0; k < s->map->nfound && pass->exhausted; k++, before = z) {
    const PetscReal wanted = pass->horizon ? pass->level : MoraRootsLevel(s->roots, s->count);
    PetscReal       uncertainty;

    PetscCall(MoraStepMapGet(s->map, k, &z, &uncertainty, s->v));
    const bool reliable  = creal(z) > STIFF_EXPONENT && creal(z) * s->map->power > LEAST_EXPONENT;
    const bool conjugate = k && cabs(z - conj(before)) < CONJUGATE;
    const bool resolved  = fabs(cimag(z)) < OVERREACH * s->resolves;
    const bool grows     = creal(z) > GROWING;

    pass->exhausted = reliable && pass->level + (creal(z) + LEVEL_SLACK) / dt > wanted;
    if (pass->exhausted && !conjugate && (resolved || grows))
      PetscCall(PolishGuess(s, pass, pass->level + z / dt, uncertainty / dt));
  }
  const PetscReal least_reliable = fmax(STIFF_EXPONENT, LEAST_EXPONENT / s->map->power);

  pass->unseen = fmax(pass->unseen, pass->level + fmax(creal(z), least_reliable) / dt);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far from `level` a root right of it can lie. */
static PetscReal Reach(const Search *s, PetscReal level)
{
  const PetscReal highest = s->symbol->equation->waves.highest;
  const PetscReal reach   = MoraSymbolSurvey(s->symbol, 0, highest, level).reach;

  return s->shifted ? fmax(reach, MoraSymbolSurvey(s->shifted, 0, highest, level).reach) : reach;
}

/* A level is clear of the limit of the high modes if it lies right of it by CLEAR_BY_DELAY / τ, or
   without a delay by CLEAR_BY_SPREAD of the spread. Otherwise the radius is at least
   CROWDED_RADIUS / τ. */
static const PetscReal CLEAR_BY_DELAY = 0.2, CLEAR_BY_SPREAD = 0.01, CROWDED_RADIUS = 4;

/* Roots that crowd at the limit of the high modes have all frequencies; the lowest are sought. */
static PetscReal RadiusFor(const Search *s, PetscReal level, PetscReal spread)
{
  const PetscReal limit  = s->limit.value,
                  margin = s->delay > 0 ? CLEAR_BY_DELAY / s->delay : CLEAR_BY_SPREAD * spread;

  if (!isfinite(limit) || level > limit + margin)
    return limit == INFINITY ? spread : fmax(spread, Reach(s, level));
  const PetscReal clear = limit < 0 ? fmin(limit + margin, limit / 2) : limit + margin;

  return fmax(fmax(spread, s->delay > 0 ? CROWDED_RADIUS / s->delay : 0),
              Reach(s, clear) + clear - level);
}

/* If the top root grows by many orders within the delay, the many slow roots cannot be resolved
   beside it. The search then stays where the delay counts for nothing. */
static PetscReal LowestLevel(const Search *s, PetscReal top)
{
  const PetscReal dominant = 4 * FORGOTTEN, just_forgotten = 1.01 * FORGOTTEN; /* as Re s τ */

  return top * s->delay > dominant ? just_forgotten / s->delay : -INFINITY;
}

/* The symbol misses the roots that a coupling brings, so the first level is then no further left
   than -COUPLED_DEPTH / τ. */
static const PetscReal COUPLED_DEPTH = 3;
/* The first pass is scaled by the symbol's rate, cut off at HIGHEST_RATE / τ. Its spread is at
   least FIRST_SPREAD of that, and its level lies HINT_MARGIN of that left of the roots of a hint.
 */
static const PetscReal HIGHEST_RATE = 10, FIRST_SPREAD = 0.1, HINT_MARGIN = 0.02;

/* The symbol's roots for the longest waves are the first guess, unless there is a hint. */
static Pass FirstPass(const Search *s, const MoraRoots *hint)
{
  const int       dim    = PetscMax(s->layout->dim, 1);
  const PetscReal lowest = s->symbol->lowest;
  const PetscReal first  = MoraSymbolAbscissa(s->symbol, lowest),
                  last   = MoraSymbolAbscissa(s->symbol, lowest * pow(s->count + 1.0, 1.0 / dim));
  /* Each root, and one more, may be a conjugate pair of multipliers. */
  Pass pass = {
      .level = fmin(first, last), .spread = fabs(first - last), .multipliers = 2 * s->count + 2};

  if (!isfinite(pass.spread)) pass.level = pass.spread = 0;
  if (s->symbol->equation->coupled && pass.level * s->delay < -COUPLED_DEPTH)
    pass.level = -COUPLED_DEPTH / s->delay, pass.spread = COUPLED_DEPTH / s->delay;
  pass.level           = fmax(pass.level, LowestLevel(s, fmax(first, last)));
  const PetscReal rate = fmin(s->symbol->rate, s->delay > 0 ? HIGHEST_RATE / s->delay : INFINITY);

  pass.spread = fmax(pass.spread, FIRST_SPREAD * rate);
  if (hint && hint->n >= s->count) pass.level = MoraRootsLevel(hint, s->count) - HINT_MARGIN * rate;
  pass.radius = fmax(RadiusFor(s, pass.level, pass.spread), rate);
  return pass;
}

/* While roots are missing, the radius grows by GROWTH. So does the number of multipliers if it was
   too small, up to a bound. Otherwise the level moves left by GROWTH spreads, but by at most
   LONGEST_MOVE radii, so that the discs overlap. */
enum { GROWTH = 2, MOST_MULTIPLIERS_PER_ROOT = 4, SPARE_MULTIPLIERS = 24 };
static const PetscReal LONGEST_MOVE = 0.6;
/* The spread shrinks to no less than LEAST_SHRINK of the last. Below USEFUL_SHRINK of it, the
   higher power parts the multipliers enough to make another pass worthwhile. */
static const PetscReal LEAST_SHRINK = 0.1, USEFUL_SHRINK = 0.5;

/* Plans the next pass, unless this one has seen all there is to see. */
static bool PlanNextPass(const Search *s, Pass *pass)
{
  const MoraRoots *roots = s->roots;
  const Pass       last  = *pass;

  if (roots->n >= s->count) pass->level = MoraRootsLevel(roots, s->count);
  else if (!last.exhausted) pass->level -= fmin(LONGEST_MOVE * last.radius, GROWTH * last.spread);
  const PetscReal top = roots->n ? creal(roots->root->s) : last.level + last.spread;

  if (roots->n && last.level == LowestLevel(s, top) && last.unseen <= last.level) return false;
  if (roots->n) pass->level = fmax(pass->level, LowestLevel(s, top));
  pass->spread = fmax(top - pass->level, LEAST_SHRINK * last.spread);
  pass->radius =
      fmax(RadiusFor(s, pass->level, pass->spread), roots->n < s->count ? GROWTH * last.radius : 0);
  if (last.exhausted && roots->n < s->count)
    pass->multipliers = PetscMin(GROWTH * last.multipliers,
                                 MOST_MULTIPLIERS_PER_ROOT * s->count + SPARE_MULTIPLIERS);
  if (roots->n < s->count) return true;
  const bool covered =
      last.capped || pass->radius + fabs(pass->level - last.level) <= OVERREACH * last.radius;
  const bool may_miss_root  = last.unseen > pass->level;
  const bool would_see_more = pass->spread < USEFUL_SHRINK * last.spread || !last.exhausted;

  return !covered || (may_miss_root && would_see_more);
}

/* A level just beside a root or 0 is this fraction of the symbol's rate away from it. */
static const PetscReal BESIDE = 1e-10;

/* The lowest of a few levels, right of which this pass has seen every root. */
static PetscReal Completeness(const Search *s, const Pass *pass)
{
  const PetscReal tiny = BESIDE * s->symbol->rate, top = s->roots->n ? creal(s->roots->root->s) : 0;
  const PetscReal levels[] = {MoraRootsLevel(s->roots, s->count),
                              top,
                              top + tiny,
                              top / 2,
                              s->limit.value / 2,
                              -tiny,
                              tiny,
                              2 * top};
  PetscReal       lowest   = INFINITY;

  for (PetscInt k = 0; k < MORA_LENGTH(levels); k++) {
    const PetscReal level = fmax(levels[k], pass->unseen);

    if (level >= lowest) continue;
    const PetscReal reach = Reach(s, level);

    if (reach == 0 || reach <= OVERREACH * pass->radius + fmax(0, pass->level - level))
      lowest = level;
  }
  return lowest;
}

static PetscErrorCode RepeatPasses(Search *s, Pass *pass)
{
  Pass next = *pass;
  bool more = true;

  PetscFunctionBegin;
  for (int k = 0; k < MOST_PASSES && more && !s->pencil->failure[0]; k++) {
    *pass = next;
    PetscCall(CreateMap(s, pass));
    PetscCall(RunPass(s, pass));
    PetscCall(
        PetscInfo(NULL, "%d roots after a pass at %g with radius %g, power %d; unseen left of %g\n",
                  (int)s->roots->n, pass->level, pass->radius, (int)s->map->power, pass->unseen));
    s->roots->complete   = fmin(s->roots->complete, Completeness(s, pass));
    next                 = *pass;
    more                 = PlanNextPass(s, &next);
    const bool promising = s->roots->n < s->count || next.radius > pass->radius;

    if (k + 1 >= USUAL_PASSES && !promising) more = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbol does not bound roots that boundaries and integrals bring. With a delay, the
   radius grows by this factor until no further root enters the list. */
static const PetscReal WIDENING = 3;

static PetscErrorCode WidenForCoupling(Search *s, Pass *pass)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_PASSES && s->roots->n && !s->pencil->failure[0]; k++) {
    const PetscInt  count = PetscMin(s->count, s->roots->n);
    const PetscReal level = MoraRootsLevel(s->roots, count);

    pass->level = level;
    pass->radius *= WIDENING;
    PetscCall(CreateMap(s, pass));
    PetscCall(RunPass(s, pass));
    if (MoraRootsLevel(s->roots, count) <= level) PetscFunctionReturn(PETSC_SUCCESS);
    if (pass->capped) break;
  }
  s->roots->complete = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scalars and integrals may oscillate far faster than anything that the symbol shows. Passes of
   growing radius cover the disc in which their roots can lie. For point values of fields that disc
   grows as the mesh is refined, so they alone do not call for this. */
static PetscErrorCode WidenForBorder(Search *s, Pass *pass)
{
  MoraLinearised equation = s->symbol->equation;
  PetscReal      rate;

  PetscFunctionBegin;
  PetscCall(MoraPencilBorderRate(s->pencil, equation->ncomponents, equation->nscalars, &rate));
  while (pass->radius < rate && !pass->capped && isfinite(rate) && !s->pencil->failure[0]) {
    if (s->roots->n) pass->level = MoraRootsLevel(s->roots, PetscMin(s->count, s->roots->n));
    pass->radius *= WIDENING;
    PetscCall(CreateMap(s, pass));
    PetscCall(RunPass(s, pass));
  }
  if (!(pass->radius >= rate)) s->roots->complete = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A probe takes PROBE_STEPS steps from a random history, and a pass follows if that grows by
   PROBE_GROWTH. Each probe has PROBE_RATIO times the radius of the last, until that exceeds
   PROBE_RANGE times the pencil's fastest rate. */
enum { PROBE_STEPS = 24 };
static const PetscReal PROBE_GROWTH = 30, PROBE_RATIO = 6, PROBE_RANGE = 30;
/* That pass has PROBE_SPREAD of the radius as its spread. It wants only the roots whose exponent z
   has a real part above PROBE_EXPONENT. */
static const PetscReal PROBE_SPREAD = 0.25, PROBE_EXPONENT = 0.05;

/* A root far to the right is damped like a stiff one; a few steps of each shorter size show it. */
static PetscErrorCode ScanForFastGrowth(Search *s, PetscReal radius)
{
  const PetscReal level = s->roots->n ? fmax(0, creal(s->roots->root->s)) : 0;
  PetscReal       fastest;

  PetscFunctionBegin;
  PetscCall(MoraPencilFastestRate(s->pencil, &fastest));
  while (radius < PROBE_RANGE * fastest && !s->pencil->failure[0]) {
    radius *= PROBE_RATIO;
    Pass      pass  = {.level       = level,
                       .radius      = radius,
                       .spread      = PROBE_SPREAD * radius,
                       .multipliers = 2,
                       .horizon     = PROBE_STEPS};
    PetscInt  steps = PROBE_STEPS;
    PetscReal growth;

    PetscCall(CreateMap(s, &pass));
    PetscCall(MoraStepMapProbe(s->map, &steps, &growth));
    if (growth < PROBE_GROWTH) continue;
    pass.level += PROBE_EXPONENT * radius / s->resolves;
    PetscCall(RunPass(s, &pass));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(Search *s, const MoraRoots *hint)
{
  MoraLinearised equation = s->symbol->equation;
  Pass           pass     = FirstPass(s, hint);

  PetscFunctionBegin;
  s->roots->complete = INFINITY;
  PetscCall(RepeatPasses(s, &pass));
  if (equation->coupled && s->delay > 0) PetscCall(WidenForCoupling(s, &pass));
  if (equation->nscalars || (equation->coupled && !equation->feeds_back))
    PetscCall(WidenForBorder(s, &pass));
  if (equation->coupled) PetscCall(ScanForFastGrowth(s, pass.radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSearchRoots(MoraPencil pencil, MoraSymbol symbol, MoraSymbol shifted,
                               MoraLimit limit, PetscInt count, const MoraRoots *hint,
                               MoraRoots *roots)
{
  const MoraLayout *layout = &pencil->system->layout;
  const bool        large  = layout->total > LARGE_PROBLEM || layout->dim == 3;
  const Scheme      scheme = large ? LIGHT : USUAL;
  Search            s      = {.pencil   = pencil,
                              .layout   = layout,
                              .symbol   = symbol,
                              .shifted  = shifted,
                              .limit    = limit,
                              .count    = count,
                              .roots    = roots,
                              .stages   = scheme.stages,
                              .resolves = scheme.resolves,
                              .delay    = pencil->system->longest_delay};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s.arena, 2 * pencil->size, &s.v));
  const PetscErrorCode code = Find(&s, hint);
  PetscCall(MoraStepMapDestroy(&s.map));
  PetscCall(MoraArenaDestroy(&s.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
