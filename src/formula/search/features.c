/* Each term of a sum is searched on its own, so that a small bump is not lost beside a large term,
   nor a spot beside a ridge. */
#include "formula/search/features.h"
#include "formula/random.h"
#include "formula/scaled.h"

/* A feature with less than this part of its term's mass is below any tolerance that can be met. */
static const PetscReal NEGLIGIBLE = 1e-11;

/* The cells of a search. A spot takes some 20 along each side; a ridge uses up any number. */
enum { MOST_ON_A_LINE = 1 << 17, MOST_IN_A_BOX = 4096, MOST_ISOLATED = 1024 };
enum { DESCENTS = 15 };      /* into the open cells of a search */
enum { CALLBACK_LINES = 4 }; /* along each side, through a C function of several variables */
enum { LOOK_BACK = 256 };    /* pulses with which a cell is compared */

static const PetscReal FINER = 8; /* a cell so much smaller than a pulse's may show another */

/* What the descents into open cells found. */
typedef struct {
  bool      narrow; /* along some side */
  MoraCell  bottom[DESCENTS];
  MoraPulse found[DESCENTS]; /* all with the median widths */
  PetscReal height[DESCENTS];
} Ridge;

/* The search of one term. */
typedef struct {
  MoraFeatures     *features;
  const MoraRegion *region;
  MoraSearch        search;
  MoraProfiler      term, *sum; /* sum: of all terms; null if there is only this one */
  Ridge             ridge;
  MoraArena         arena;
  PetscInt          nsources, nunbounded;
  const MoraCell  **source, **unbounded; /* source: the cell of each pulse of this search */
} Finder;

static bool Varies(const Finder *finder, int side)
{
  return (finder->term.f->variables & MORA_BIT(finder->region->variable[side])) &&
         MoraIntervalWidth(finder->search.box[side]) > 0;
}

/* Seen from close by, the flank of a singularity looks like that of a pulse. */
static bool IsBesideSingularity(const Finder *finder, const PetscReal at[], int side,
                                PetscReal width)
{
  for (PetscInt j = 0; j < finder->nunbounded; j++) {
    bool near = true;

    for (int k = 0; k < finder->region->nsides; k++)
      near = near && MoraIntervalDistance(finder->unbounded[j]->side[k], at[k]) <=
                         (k == side ? width / 2 : 0);
    if (near) return true;
  }
  return false;
}

/* The widths at a point of a cell. Steps of two terms may make a pulse of their sum. */
static PetscErrorCode MeasureWidths(Finder *finder, const MoraCell *cell, MoraPulse *pulse,
                                    PetscReal *height)
{
  PetscFunctionBegin;
  *height = 0;
  for (int k = 0; k < finder->region->nsides; k++) {
    const PetscReal nearest = MoraIntervalWidth(cell->side[k]) / 4;
    MoraProfile     profile = {INFINITY, 0, false};

    if (Varies(finder, k))
      PetscCall(MoraProfileMeasure(&finder->term, pulse->at, k, nearest, &profile));
    if (profile.step && finder->sum)
      PetscCall(MoraProfileMeasure(finder->sum, pulse->at, k, nearest, &profile));
    if (profile.height > 0 && IsBesideSingularity(finder, pulse->at, k, profile.width))
      profile = (MoraProfile){INFINITY, 0, false};
    pulse->width[k] = profile.width;
    *height         = fmax(*height, profile.height);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures at the centre of a cell, or else at its corners if it is as thin as a jump. */
static PetscErrorCode Measure(Finder *finder, const MoraCell *cell, bool corners, MoraPulse *pulse,
                              PetscReal *height)
{
  PetscFunctionBegin;
  *height = 0;
  for (int j = 0; j < (corners ? 3 : 1) && *height == 0; j++) {
    for (int k = 0; k < finder->region->nsides; k++) {
      const MoraInterval side   = cell->side[k];
      const bool         across = j && (cell->kind != MORA_CELL_JUMP || k == cell->f.doubt.side);

      pulse->at[k] = !across ? MoraIntervalMiddle(side) : j == 1 ? side.lower : side.upper;
    }
    PetscCall(MeasureWidths(finder, cell, pulse, height));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A search along a line stands for the whole of the other sides. */
static PetscErrorCode AddPulse(Finder *finder, const MoraCell *cell, MoraPulse pulse)
{
  MoraFeatures *features = finder->features;

  PetscFunctionBegin;
  for (int k = 0; k < finder->region->nsides; k++) {
    const MoraInterval whole = finder->region->side[k];
    MoraInterval       extent =
        pulse.ridge || isinf(pulse.width[k]) ? cell->side[k] : MoraIntervalPoint(pulse.at[k]);

    if (isfinite(pulse.width[k]))
      extent = MoraIntervalWiden(extent, MORA_PULSE_TAIL * pulse.width[k]);
    if (!Varies(finder, k)) extent = whole;
    pulse.extent[k] =
        (MoraInterval){fmax(extent.lower, whole.lower), fmin(extent.upper, whole.upper)};
  }
  PetscCall(MoraArenaGrow(&features->arena, features->npulses, &features->pulse));
  features->pulse[features->npulses++] = pulse;
  PetscCall(MoraArenaGrow(&finder->arena, finder->nsources, &finder->source));
  finder->source[finder->nsources++] = cell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does a cell lie on a pulse that is known? */
static bool IsCovered(const Finder *finder, const MoraCell *cell)
{
  for (PetscInt back = 1; back <= PetscMin(finder->nsources, LOOK_BACK); back++) {
    const MoraPulse *pulse  = &finder->features->pulse[finder->features->npulses - back];
    const MoraCell  *source = finder->source[finder->nsources - back];
    bool             covers = true;

    for (int k = 0; covers && k < finder->region->nsides; k++) {
      const MoraInterval side = cell->side[k];

      covers = MoraIntervalContains(pulse->extent[k], side) &&
               (cell->kind == MORA_CELL_JUMP ||
                FINER * MoraIntervalWidth(side) >= MoraIntervalWidth(source->side[k]));
    }
    if (covers) return true;
  }
  return false;
}

/* Is a new pulse no narrower than a known one whose extent holds its cell? */
static bool IsKnown(const Finder *finder, const MoraCell *cell, const MoraPulse *new)
{
  for (PetscInt back = 1; back <= PetscMin(finder->nsources, LOOK_BACK); back++) {
    const MoraPulse *old   = &finder->features->pulse[finder->features->npulses - back];
    bool             known = true;

    for (int k = 0; known && k < finder->region->nsides; k++)
      known =
          MoraIntervalContains(old->extent[k], cell->side[k]) && old->width[k] <= 2 * new->width[k];
    if (known) return true;
  }
  return false;
}

/* A line that grazes a disc meets a short chord, which is no feature of its own. Unlike a spot
   beside the disc, it is no narrower than that along the other sides. */
static bool Grazes(const Finder *finder, const MoraPulse *pulse)
{
  bool narrower = false, as_wide = false;

  for (int k = 0; finder->ridge.narrow && k < finder->region->nsides; k++) {
    if (!Varies(finder, k)) continue;
    if (2 * pulse->width[k] < finder->ridge.found->width[k]) narrower = true;
    else as_wide = true;
  }
  return narrower && as_wide;
}

/* The part of the region that a pulse fills. */
static PetscReal Share(const Finder *finder, const MoraCell *cell, const MoraPulse *pulse)
{
  PetscReal share = 1;

  for (int k = 0; k < finder->region->nsides; k++)
    if (Varies(finder, k))
      share *= (isfinite(pulse->width[k]) ? pulse->width[k] : MoraIntervalWidth(cell->side[k])) /
               MoraIntervalWidth(finder->search.box[k]);
  return share;
}

/* Does the formula jump at the very end of a side, as if(x < 1, 0, 1) does at 1? Its value at that
   one point is no layer. */
static bool JumpsAtEnd(const Finder *finder, const MoraCell *cell)
{
  const MoraInterval side  = cell->side[cell->f.doubt.side],
                     whole = finder->search.box[cell->f.doubt.side];

  return cell->kind == MORA_CELL_JUMP && (side.lower == whole.lower || side.upper == whole.upper);
}

static PetscErrorCode ExamineCell(Finder *finder, const MoraCell *cell)
{
  MoraFeatures *features = finder->features;
  const bool    jumps    = cell->kind == MORA_CELL_JUMP;
  MoraPulse     pulse    = {0};
  PetscReal     height;

  PetscFunctionBegin;
  for (int k = 0; k < finder->region->nsides; k++)
    if (Varies(finder, k))
      features->sharpness[k] =
          fmax(features->sharpness[k],
               MoraIntervalWidth(finder->search.box[k]) / MoraIntervalWidth(cell->side[k]));
  for (int k = 0; cell->kind == MORA_CELL_OPEN && k < finder->region->nsides; k++)
    features->oblique_hull[k] = MoraIntervalHull(
        features->oblique ? features->oblique_hull[k] : cell->side[k], cell->side[k]);
  features->oblique = features->oblique || cell->kind == MORA_CELL_OPEN;
  if (jumps) {
    PetscCall(MoraArenaGrow(&features->arena, features->njumps, &features->jump));
    features->jump[features->njumps++] =
        (MoraJump){cell->f.doubt.side, cell->side[cell->f.doubt.side]};
  }
  if (cell->kind == MORA_CELL_OPEN || JumpsAtEnd(finder, cell) || IsCovered(finder, cell))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(finder, cell, jumps, &pulse, &height));
  if (height * Share(finder, cell, &pulse) > NEGLIGIBLE * finder->search.mean &&
      !IsKnown(finder, cell, &pulse) && !Grazes(finder, &pulse))
    PetscCall(AddPulse(finder, cell, pulse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The open cells lie along ridges, or along curves on which the formula jumps or has a kink. Some
   are followed down to these, and the median of the widths there stands for all. */
static PetscErrorCode MeasureRidge(Finder *finder)
{
  MoraSearch *search = &finder->search;
  Ridge      *ridge  = &finder->ridge;
  PetscReal   widths[DESCENTS];

  PetscFunctionBegin;
  for (PetscInt j = 0, seen = 0, i = -1; j < DESCENTS; j++) {
    while (seen <= (2 * j + 1) * search->nopen / (2 * DESCENTS))
      seen += search->cell[++i].kind == MORA_CELL_OPEN;
    ridge->bottom[j] = search->cell[i];
    PetscCall(MoraSearchDescend(search, &ridge->bottom[j]));
    PetscCall(Measure(finder, &ridge->bottom[j], true, &ridge->found[j], &ridge->height[j]));
  }
  for (int k = 0; k < finder->region->nsides; k++) {
    for (int j = 0; j < DESCENTS; j++) widths[j] = ridge->found[j].width[k];
    PetscCall(PetscSortReal(DESCENTS, widths));
    for (int j = 0; j < DESCENTS; j++) ridge->found[j].width[k] = widths[DESCENTS / 2];
    ridge->narrow = ridge->narrow || isfinite(widths[DESCENTS / 2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the points that were found on the ridge, and the open cells that it may pass through. */
static PetscErrorCode AddRidge(Finder *finder)
{
  const MoraSearch *search = &finder->search;
  const Ridge      *ridge  = &finder->ridge;
  MoraPulse         pulse  = ridge->found[0];

  PetscFunctionBegin;
  for (int j = 0; j < DESCENTS; j++)
    if (ridge->height[j] > 0 && !IsKnown(finder, &ridge->bottom[j], &pulse))
      PetscCall(AddPulse(finder, &ridge->bottom[j], ridge->found[j]));
  pulse.ridge = true;
  for (const MoraCell *cell = search->cell; cell < search->cell + search->n; cell++) {
    if (cell->kind != MORA_CELL_OPEN || IsKnown(finder, cell, &pulse)) continue;
    for (int k = 0; k < finder->region->nsides; k++)
      pulse.at[k] = MoraIntervalMiddle(cell->side[k]);
    PetscCall(AddPulse(finder, cell, pulse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Mass(const MoraCell *cell)
{
  return isfinite(cell->f.centre) ? fabs(cell->f.centre) * cell->share : 0;
}

/* Ties go by position, so that the order does not depend on the C library. */
static int Heavier(const void *a, const void *b)
{
  const PetscReal p = Mass(a), q = Mass(b);

  return p != q ? (p < q) - (p > q) : MoraCellCompare(a, b);
}

static PetscErrorCode SearchBox(Finder *finder, const MoraInterval box[], bool isolated)
{
  MoraSearch *search     = &finder->search;
  int         nvariables = 0;

  PetscFunctionBegin;
  for (int k = 0; k < finder->region->nsides; k++)
    nvariables += (finder->term.f->variables & MORA_BIT(finder->region->variable[k])) &&
                  MoraIntervalWidth(box[k]) > 0;
  PetscCall(MoraSearchRun(search, box, NEGLIGIBLE,
                          nvariables < 2 ? MOST_ON_A_LINE
                          : isolated     ? MOST_ISOLATED
                                         : MOST_IN_A_BOX));
  if (search->n == 1 || (isolated && search->nopen)) PetscFunctionReturn(PETSC_SUCCESS);
  qsort(search->cell, (size_t)search->n, sizeof(*search->cell), Heavier);
  finder->nsources = finder->nunbounded = 0;
  for (const MoraCell *cell = search->cell; cell < search->cell + search->n; cell++) {
    if (cell->kind != MORA_CELL_RESOLVED || !MoraCellIsUnbounded(cell)) continue;
    PetscCall(MoraArenaGrow(&finder->arena, finder->nunbounded, &finder->unbounded));
    finder->unbounded[finder->nunbounded++] = cell;
  }
  finder->ridge.narrow = false;
  if (search->nopen) PetscCall(MeasureRidge(finder));
  for (PetscInt k = 0; k < search->n; k++) PetscCall(ExamineCell(finder, &search->cell[k]));
  if (finder->ridge.narrow) PetscCall(AddRidge(finder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsCallbackOfSeveralVariables(MoraExpr e, const void *context)
{
  if (e->op != MORA_EXTERNAL || e->external->table) return false;
  return !MoraTestRandom(e, context) && __builtin_popcountll(e->variables) > 1;
}

/* A C function can only be sampled: coarsely in the whole box, and finely along a few lines. */
static PetscErrorCode SearchTerm(Finder *finder, bool isolated)
{
  const MoraRegion *region   = finder->region;
  const bool        callback = MoraExprFind(finder->term.f, IsCallbackOfSeveralVariables, NULL);

  PetscFunctionBegin;
  PetscCall(MoraSearchSetUp(&finder->search, finder->term.f, region->nsides, region->variable));
  PetscCall(SearchBox(finder, region->side, isolated));
  for (int j = 0; callback && j < CALLBACK_LINES * region->nsides; j++) {
    const PetscReal across                = fmod((1 + j % CALLBACK_LINES) * 0.618034, 1);
    MoraInterval    line[MORA_MOST_SIDES] = {{0, 0}};

    for (int k = 0; k < region->nsides; k++)
      line[k] = k == j / CALLBACK_LINES
                    ? region->side[k]
                    : MoraIntervalPoint(region->side[k].lower +
                                        across * MoraIntervalWidth(region->side[k]));
    PetscCall(SearchBox(finder, line, isolated));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is `e` more than a sum of constant multiples of its arguments? */
static bool IsTerm(MoraExpr e, const void *context)
{
  if (MoraTestCancelsExponentials(e, context)) return true;
  if (e->op == MORA_MUL) return e->arg[0]->op != MORA_CONSTANT;
  if (e->op == MORA_DIV) return e->arg[1]->op != MORA_CONSTANT;
  return e->op > MORA_NEG;
}

static PetscErrorCode Find(MoraFeatures *features, MoraExpr f, const MoraRegion *region,
                           bool isolated)
{
  MoraProfiler sum   = {f, region, NULL};
  MoraArena    arena = NULL;
  MoraExprSet  terms = {0};

  PetscFunctionBegin;
  PetscErrorCode code = MoraExprCollect(&arena, f, IsTerm, NULL, &terms);
  for (PetscInt k = 0; !code && k < terms.n; k++) {
    Finder finder = {features, region, .term = {terms.item[k], region, NULL},
                     .sum = terms.n > 1 ? &sum : NULL};

    code = SearchTerm(&finder, isolated);
    PetscCall(MoraProgramDestroy(&finder.term.program));
    PetscCall(MoraSearchDestroy(&finder.search));
    PetscCall(MoraArenaDestroy(&finder.arena));
  }
  PetscCall(MoraProgramDestroy(&sum.program));
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFeaturesFind(MoraFeatures *features, MoraExpr f, const MoraRegion *region)
{
  return Find(features, f, region, false);
}

PetscErrorCode MoraFeaturesFindIsolated(MoraFeatures *features, MoraExpr f,
                                        const MoraRegion *region)
{
  return Find(features, f, region, true);
}

PetscErrorCode MoraFeaturesDestroy(MoraFeatures *features)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaDestroy(&features->arena));
  *features = (MoraFeatures){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
