/* Branch and bound over the modes. The score is known for every λ, eigenvalue or not, so its
   maximum over a stretch of the spectrum bounds that of the eigenvalues in it. */
#include "stability/modes/modes.h"

enum { MOST_BATCHES = 200 };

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

static PetscReal Try(const Gaps *gaps, Gap *gap, PetscReal fraction)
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
  if (!(to - from > 1e-12 * (to - gaps->origin))) return;
  const int n      = 2 + (int)(4 * log((to - gaps->origin) / (from - gaps->origin)));
  Gap       gap    = {from, to, from, -INFINITY};
  PetscReal before = -INFINITY, here = Try(gaps, &gap, 0);

  for (int k = 0; k <= n; k++) {
    const PetscReal after = k < n ? Try(gaps, &gap, (k + 1.0) / n) : -INFINITY;
    PetscReal       best = here, at = (PetscReal)k / n;

    for (int level = 1; level <= 12 && here > before + 1e-13 * fabs(here) && here >= after;
         level++) {
      const PetscReal centre = at;

      for (int side = -1; side <= 1; side += 2) {
        const PetscReal fraction = centre + ldexp(side, -level) / n;
        const PetscReal score =
            fraction > 0 && fraction < 1 ? Try(gaps, &gap, fraction) : -INFINITY;

        if (score > best) best = score, at = fraction;
      }
    }
    before = here, here = after;
  }
  gaps->gap[gaps->n++] = gap;
}

/* Computes the eigenvalues around the peak of a gap, and keeps what is left of it on either side.
   The shift stays clear of the ends, which may be eigenvalues. */
static PetscErrorCode Explore(MoraLaplacian l, Gaps *gaps, Gap gap, MoraEigenvalue found[],
                              PetscReal *bar)
{
  const PetscReal clear  = 0.0123 * fmin(gap.to - gap.from, gap.peak - gaps->origin);
  const PetscReal target = PetscClipInterval(gap.peak, gap.from + clear, gap.to - clear);
  PetscInt        n      = gaps->search->batch;
  PetscReal       radius = 0;

  PetscFunctionBegin;
  PetscCall(MoraLaplacianFindNear(l, target, &n, found));
  for (PetscInt k = 0; k < n && !l->pencil->failure[0]; k++) {
    PetscCall(gaps->search->take(gaps->search->context, found[k], bar));
    radius = fmax(radius, fabs(found[k].value - target));
  }
  if (n == l->size) gaps->n = 0;
  if (n == l->size) PetscFunctionReturn(PETSC_SUCCESS);
  AddGap(gaps, gap.from, target - radius);
  AddGap(gaps, target + radius, gap.to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModesSearch(MoraLaplacian l, const MoraModeSearch *search, PetscReal *rest)
{
  Gaps            gaps = {.search = search, .origin = l->below};
  MoraEigenvalue *found;
  PetscReal       bar;

  PetscFunctionBegin;
  *rest = INFINITY;
  PetscCall(MoraLaplacianFindEnds(l));
  if (l->pencil->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal low = l->lowest->value, high = l->highest->value;
  const PetscReal first = search->score(search->context, low);

  PetscCall(MoraArenaNew(&l->arena, search->batch, &found));
  PetscCall(search->take(search->context, l->lowest[0], &bar));
  PetscCall(search->take(search->context, *l->highest, &bar));
  if (first != search->score(search->context, high) ||
      first != search->score(search->context, (low + high) / 2)) /* or all modes are alike */
    AddGap(&gaps, low, high);
  for (int batch = 0; !l->pencil->failure[0]; batch++) {
    Gap *best = gaps.gap;

    for (Gap *gap = gaps.gap; gap < gaps.gap + gaps.n; gap++)
      if (gap->bound > best->bound) best = gap;
    *rest = gaps.n ? best->bound : -INFINITY;
    if (!gaps.n || batch == MOST_BATCHES) break;
    if (*rest - 1e-11 * fabs(*rest) <= bar) {
      *rest = fmin(*rest, bar);
      break;
    }
    const Gap gap = *best;

    *best = gaps.gap[--gaps.n];
    PetscCall(Explore(l, &gaps, gap, found, &bar));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
