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
enum { PROBE_STEPS = 24 }; /* that show whether a step size meets a fast growth */
static const PetscReal PROBE_GROWTH = 30, PROBE_RATIO = 6; /* that counts; between the step sizes */

/* The history that a step reads: its numbers, for memory; and its steps, for time. */
static const PetscReal MOST_HISTORY = 1e6, LEAST_DEPTH = 8, MOST_DEPTH = 2000;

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
/* Beyond this work for a power of the map, SLEPc's tolerance gives way after fewer restarts. */
static const double DEAR_POWER = 3e5;

typedef struct {
  MoraPencil      pencil;
  MoraSymbol      symbol;
  MoraLimit       limit;
  PetscInt        count;
  MoraRoots      *roots;
  PetscInt        stages;
  PetscReal       resolves; /* the largest |s dt| that so many stages do */
  PetscReal       delay;
  MoraStepMap     map;
  PetscScalar    *v;
  MoraArena       arena;
  PetscInt        nknown; /* roots of earlier passes that this one has not met again */
  double complex *known;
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
      fmax(LEAST_DEPTH,
           fmin(MOST_DEPTH, MOST_HISTORY / s->stages / (double)MoraSpaceSize(s->pencil->space)));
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
  if (!pass->horizon) r.horizon = (PetscInt)(delay / r.dt) + 3;
  pass->radius = s->resolves / r.dt;
  PetscCall(MoraStepMapDestroy(&s->map));
  PetscCall(MoraTableauSetCollocation(MORA_RADAU, s->stages, &radau));
  PetscCall(MoraRecurrenceSet(&r, &radau, true));
  PetscCall(MoraStepMapCreate(s->pencil, &r, &s->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Skips a guess at a known root. One that Newton's method does not confirm may stand for a root
   that is still missing, and raises `unseen`. */
static PetscErrorCode PolishGuess(Search *s, Pass *pass, double complex guess,
                                  PetscReal uncertainty)
{
  const PetscReal near = 1e-2 * pass->radius / s->resolves;
  MoraRoot        root = {.s = guess};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->nknown; k++)
    if (cabs(s->known[k] - CMPLX(creal(guess), fabs(cimag(guess)))) + uncertainty < 0.1 * near) {
      s->known[k] = s->known[--s->nknown];
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  PetscCall(MoraPolish(s->pencil, pass->radius, s->v, &root));
  if (isfinite(root.error)) PetscCall(MoraRootsAdd(s->roots, root));
  const bool confirmed = isfinite(root.error) && cabs(root.s - guess) <= near;

  /* A rough multiplier may stand for a cluster; and a false one matters only near the disc. */
  const bool may_hide_root =
      confirmed ? uncertainty > 1e-3 * near : cabs(guess - pass->level) <= 1.5 * pass->radius;

  if (may_hide_root) pass->unseen = fmax(pass->unseen, creal(guess) + uncertainty);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power should part the wanted multipliers by a factor e³. It is no multiple of the delay, with
   which roots 2π/τ apart would share a multiplier; hence the odd factors. It is smaller in a box,
   where steps cost more than orthogonalisation. */
static MoraStepMapQuery ChooseQuery(const Search *s, const Pass *pass)
{
  MoraSpace       space = s->pencil->space;
  const PetscInt  depth = s->map->recurrence.depth;
  const PetscReal most  = space->dim > 1 ? 0.37 * depth + 1 : 1.37 * depth + 12;
  const PetscReal steps = fmin(3 / (pass->spread * s->map->recurrence.dt), most);
  const double    work  = (steps + depth) * s->stages * (double)MoraSpaceSize(space);

  return (MoraStepMapQuery){.prefix    = "roots_",
                            .count     = pass->multipliers,
                            .power     = (PetscInt)ceil(steps),
                            .tolerance = 1e-6, /* Newton's method gives the rest */
                            .floor     = 0.1,
                            .patience  = work > DEAR_POWER ? 2 : 6};
}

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
    const bool conjugate = k && cabs(z - conj(before)) < 1e-12;
    const bool resolved  = fabs(cimag(z)) < OVERREACH * s->resolves;
    const bool grows     = creal(z) > 0.1;

    pass->exhausted = reliable && pass->level + (creal(z) + 1e-3) / dt > wanted;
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
  return MoraSymbolSurvey(s->symbol, 0, MoraSpaceWaveNumbers(s->pencil->space).highest, level)
      .reach;
}

/* Roots that crowd at the limit of the high modes have all frequencies; the lowest are sought. */
static PetscReal RadiusFor(const Search *s, PetscReal level, PetscReal spread)
{
  const PetscReal limit = s->limit.value, margin = s->delay > 0 ? 0.2 / s->delay : 0.01 * spread;

  if (!isfinite(limit) || level > limit + margin)
    return limit == INFINITY ? spread : fmax(spread, Reach(s, level));
  const PetscReal clear = limit < 0 ? fmin(limit + margin, limit / 2) : limit + margin;

  return fmax(fmax(spread, s->delay > 0 ? 4 / s->delay : 0), Reach(s, clear) + clear - level);
}

/* If the top root grows by many orders within the delay, the many slow roots cannot be resolved
   beside it. The search then stays where the delay counts for nothing. */
static PetscReal LowestLevel(const Search *s, PetscReal top)
{
  return top * s->delay > 4 * FORGOTTEN ? 1.01 * FORGOTTEN / s->delay : -INFINITY;
}

/* The symbol's roots for the longest waves are the first guess, unless there is a hint. */
static Pass FirstPass(const Search *s, const MoraRoots *hint)
{
  MoraSpace       space  = s->pencil->space;
  const PetscReal lowest = s->symbol->lowest;
  const PetscReal first  = MoraSymbolAbscissa(s->symbol, lowest),
                  last =
                      MoraSymbolAbscissa(s->symbol, lowest * pow(s->count + 1.0, 1.0 / space->dim));
  Pass pass = {
      .level = fmin(first, last), .spread = fabs(first - last), .multipliers = 2 * s->count + 2};

  if (!isfinite(pass.spread)) pass.level = pass.spread = 0;
  /* The symbol misses the roots that a coupling brings, so the first pass does not go far left. */
  if (s->pencil->coupled && pass.level * s->delay < -3)
    pass.level = -3 / s->delay, pass.spread = 3 / s->delay;
  pass.level           = fmax(pass.level, LowestLevel(s, fmax(first, last)));
  const PetscReal rate = fmin(s->symbol->rate, s->delay > 0 ? 10 / s->delay : INFINITY);

  pass.spread = fmax(pass.spread, 0.1 * rate);
  if (hint && hint->n >= s->count) pass.level = MoraRootsLevel(hint, s->count) - 0.02 * rate;
  pass.radius = fmax(RadiusFor(s, pass.level, pass.spread), rate);
  return pass;
}

/* Plans the next pass, unless this one has seen all there is to see. */
static bool PlanNextPass(const Search *s, Pass *pass)
{
  const MoraRoots *roots = s->roots;
  const Pass       last  = *pass;

  if (roots->n >= s->count) pass->level = MoraRootsLevel(roots, s->count);
  else if (!last.exhausted) pass->level -= fmin(0.6 * last.radius, 2 * last.spread);
  const PetscReal top = roots->n ? creal(roots->root->s) : last.level + last.spread;

  if (roots->n && last.level == LowestLevel(s, top) && last.unseen <= last.level) return false;
  if (roots->n) pass->level = fmax(pass->level, LowestLevel(s, top));
  pass->spread = fmax(top - pass->level, 0.1 * last.spread);
  pass->radius =
      fmax(RadiusFor(s, pass->level, pass->spread), roots->n < s->count ? 2 * last.radius : 0);
  if (last.exhausted && roots->n < s->count)
    pass->multipliers = PetscMin(2 * last.multipliers, 4 * s->count + 24);
  if (roots->n < s->count) return true;
  const bool covered =
      last.capped || pass->radius + fabs(pass->level - last.level) <= OVERREACH * last.radius;
  const bool may_miss_root  = last.unseen > pass->level;
  const bool would_see_more = pass->spread < 0.5 * last.spread || !last.exhausted;

  return !covered || (may_miss_root && would_see_more);
}

/* The lowest of a few levels, right of which this pass has seen every root. */
static PetscReal Completeness(const Search *s, const Pass *pass)
{
  const PetscReal tiny = 1e-10 * s->symbol->rate, top = s->roots->n ? creal(s->roots->root->s) : 0;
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
    s->roots->complete = fmin(s->roots->complete, Completeness(s, pass));
    next               = *pass;
    more               = PlanNextPass(s, &next);
    /* After three passes, only missing roots or a wider disc are worth another. */
    if (k >= 2 && s->roots->n >= s->count && !(next.radius > pass->radius)) more = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbol does not bound roots that boundaries and integrals bring. With a delay, the
   radius is tripled until no further root enters the list. */
static PetscErrorCode WidenForCoupling(Search *s, Pass *pass)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_PASSES && s->roots->n && !s->pencil->failure[0]; k++) {
    const PetscInt  count = PetscMin(s->count, s->roots->n);
    const PetscReal level = MoraRootsLevel(s->roots, count);

    pass->level = level;
    pass->radius *= 3;
    PetscCall(CreateMap(s, pass));
    PetscCall(RunPass(s, pass));
    if (MoraRootsLevel(s->roots, count) <= level) PetscFunctionReturn(PETSC_SUCCESS);
    if (pass->capped) break;
  }
  s->roots->complete = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A root far to the right is damped like a stiff one; a few steps of each shorter size show it. */
static PetscErrorCode ScanForFastGrowth(Search *s, PetscReal radius)
{
  const PetscReal level = s->roots->n ? fmax(0, creal(s->roots->root->s)) : 0;
  PetscReal       fastest;

  PetscFunctionBegin;
  PetscCall(MoraPencilFastestRate(s->pencil, &fastest));
  while (radius < 30 * fastest && !s->pencil->failure[0]) {
    radius *= PROBE_RATIO;
    Pass      pass  = {.level       = level,
                       .radius      = radius,
                       .spread      = radius / 4,
                       .multipliers = 2,
                       .horizon     = PROBE_STEPS};
    PetscInt  steps = PROBE_STEPS;
    PetscReal growth;

    PetscCall(CreateMap(s, &pass));
    PetscCall(MoraStepMapProbe(s->map, &steps, &growth));
    if (growth < PROBE_GROWTH) continue;
    pass.level += 0.05 * radius / s->resolves;
    PetscCall(RunPass(s, &pass));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(Search *s, const MoraRoots *hint)
{
  Pass pass = FirstPass(s, hint);

  PetscFunctionBegin;
  s->roots->complete = INFINITY;
  PetscCall(RepeatPasses(s, &pass));
  if (s->pencil->coupled && s->delay > 0) PetscCall(WidenForCoupling(s, &pass));
  if (s->pencil->coupled) PetscCall(ScanForFastGrowth(s, pass.radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSearchRoots(MoraSymbol symbol, MoraLimit limit, PetscInt count,
                               const MoraRoots *hint, MoraRoots *roots)
{
  MoraPencil   pencil = symbol->pencil;
  const bool   large  = MoraSpaceSize(pencil->space) > LARGE_PROBLEM || pencil->space->dim == 3;
  const Scheme scheme = large ? LIGHT : USUAL;
  Search       s      = {.pencil   = pencil,
                         .symbol   = symbol,
                         .limit    = limit,
                         .count    = count,
                         .roots    = roots,
                         .stages   = scheme.stages,
                         .resolves = scheme.resolves,
                         .delay    = MoraFormLongestDelay(pencil->form)};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s.arena, 2 * pencil->size, &s.v));
  const PetscErrorCode code = Find(&s, hint);
  PetscCall(MoraStepMapDestroy(&s.map));
  PetscCall(MoraArenaDestroy(&s.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
