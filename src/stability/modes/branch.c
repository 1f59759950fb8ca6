/* Branch and bound over the modes. The score is known for every λ, eigenvalue or not, so its
   maximum over a stretch of the spectrum bounds that of the eigenvalues in it. */
#include "stability/modes/modes.h"

enum { MOST_BATCHES = 200 }; /* of eigenvalues; the bound on the rest is then reported as it is */
enum { SAMPLES_PER_E = 4 };  /* of the score, while λ grows by the factor e */
enum { HALVINGS = 12 };      /* around a peak, whose height is then good to about 1e-8 */
/* The shift keeps this fraction of a gap from its ends; no simple one, lest it hit an eigenvalue.
 */
static const PetscReal CLEARANCE = 0.0123;
/* Relative differences below these are rounding: in λ, along a flat score, and against the best. */
static const PetscReal EMPTY = 1e-12, FLAT = 1e-13, TIE = 1e-11;

/* An open interval whose eigenvalues have not been computed. */
typedef struct {
  PetscReal from, to, peak, bound;
} Gap;

typedef struct {
  const MoraModeSearch *search;
  PetscReal             origin; /* left of the spectrum */
  PetscInt              n;
  Gap                   gap[MOST_BATCHES + 2];
} Gaps;

static PetscReal ScoreAt(const Gaps *gaps, Gap *gap, PetscReal fraction)
{
  const PetscReal from = gap->from - gaps->origin, to = gap->to - gaps->origin;
  const PetscReal lambda = gap->from + from * expm1(fraction * log(to / from));
  const PetscReal score  = gaps->search->score(gaps->search->context, lambda);

  if (score > gap->bound) gap->bound = score, gap->peak = lambda;
  return score;
}

/* Samples at equal ratios of λ, and then at halved steps around each local maximum. */
static void AddGap(Gaps *gaps, PetscReal from, PetscReal to)
{
  if (!(to - from > EMPTY * (to - gaps->origin))) return;
  const int n      = 2 + (int)(SAMPLES_PER_E * log((to - gaps->origin) / (from - gaps->origin)));
  Gap       gap    = {from, to, from, -INFINITY};
  PetscReal before = -INFINITY, here = ScoreAt(gaps, &gap, 0);

  for (int k = 0; k <= n; k++) {
    const PetscReal after = k < n ? ScoreAt(gaps, &gap, (k + 1.0) / n) : -INFINITY;
    PetscReal       best = here, at = (PetscReal)k / n;
    const bool      is_peak = here > before + FLAT * fabs(here) && here >= after;

    for (int level = 1; is_peak && level <= HALVINGS; level++) {
      const PetscReal centre = at;

      for (int side = -1; side <= 1; side += 2) {
        const PetscReal fraction = centre + ldexp(side, -level) / n;
        const PetscReal score =
            fraction > 0 && fraction < 1 ? ScoreAt(gaps, &gap, fraction) : -INFINITY;

        if (score > best) best = score, at = fraction;
      }
    }
    before = here, here = after;
  }
  gaps->gap[gaps->n++] = gap;
}

/* Computes the eigenvalues around the peak of a gap, and keeps what is left of it on either side.
   The shift stays clear of the ends, which may be eigenvalues. */
static PetscErrorCode SplitGap(MoraLaplacian l, Gaps *gaps, Gap gap, MoraEigenvalue found[],
                               PetscReal *threshold)
{
  const PetscReal clear  = CLEARANCE * fmin(gap.to - gap.from, gap.peak - gaps->origin);
  const PetscReal target = PetscClipInterval(gap.peak, gap.from + clear, gap.to - clear);
  PetscInt        n      = gaps->search->batch;
  PetscReal       radius = 0;

  PetscFunctionBegin;
  PetscCall(MoraLaplacianFindNear(l, target, &n, found));
  for (PetscInt k = 0; k < n && !l->pencil->failure[0]; k++) {
    PetscCall(gaps->search->take(gaps->search->context, found[k], threshold));
    radius = fmax(radius, fabs(found[k].value - target));
  }
  if (n == l->stiffness->size) gaps->n = 0;
  if (n == l->stiffness->size) PetscFunctionReturn(PETSC_SUCCESS);
  AddGap(gaps, gap.from, target - radius);
  AddGap(gaps, target + radius, gap.to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchSpectrum(MoraLaplacian l, const MoraModeSearch *search, PetscReal *rest)
{
  Gaps            gaps = {.search = search, .origin = l->stiffness->below};
  MoraEigenvalue *found;
  PetscReal       threshold;

  PetscFunctionBegin;
  *rest = INFINITY;
  PetscCall(MoraLaplacianFindEnds(l));
  if (l->pencil->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal low = l->lowest->value, high = l->highest->value;
  const PetscReal first = search->score(search->context, low);

  PetscCall(MoraArenaNew(&l->arena, search->batch, &found));
  PetscCall(search->take(search->context, l->lowest[0], &threshold));
  PetscCall(search->take(search->context, *l->highest, &threshold));
  const bool all_alike = first == search->score(search->context, high) &&
                         first == search->score(search->context, (low + high) / 2);

  if (!all_alike) AddGap(&gaps, low, high);
  for (int batch = 0; !l->pencil->failure[0]; batch++) {
    Gap *best = gaps.gap;

    for (Gap *gap = gaps.gap; gap < gaps.gap + gaps.n; gap++)
      if (gap->bound > best->bound) best = gap;
    *rest = gaps.n ? best->bound : -INFINITY;
    if (!gaps.n || batch == MOST_BATCHES) break;
    if (*rest - TIE * fabs(*rest) <= threshold) {
      *rest = fmin(*rest, threshold);
      break;
    }
    const Gap gap = *best;

    *best = gaps.gap[--gaps.n];
    PetscCall(SplitGap(l, &gaps, gap, found, &threshold));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModesSearch(MoraLaplacian l, const MoraModeSearch *search, PetscReal *rest)
{
  if (l) return SearchSpectrum(l, search, rest);
  *rest = -INFINITY;
  return search->take(search->context, (MoraEigenvalue){0}, &(PetscReal){0});
}
