/* Searches the arguments of a formula for their least moduli. */
#include "assembly/weight.h"

enum { LAST = MORA_MOST_SAMPLES - 1, ZOOMS = 10 }; /* each zoom narrows the search 31-fold */
enum { MOST_SWEEPS = 40 };

/* Even samples of an argument's modulus. */
typedef struct {
  PetscReal x[LAST + 1], g[LAST + 1];
  bool      negative[LAST + 1];
  int       least, most;
} Scan;

static PetscErrorCode ScanBetween(const MoraWeight *w, PetscInt k, const MoraSlice *slice,
                                  PetscReal from, PetscReal to, Scan *s)
{
  PetscReal least = INFINITY, most = 0;

  PetscFunctionBegin;
  for (int i = 0; i < LAST; i++) s->x[i] = from + (to - from) * (1.0 / LAST) * i;
  s->x[LAST] = to;
  s->least = s->most = 0;
  PetscCall(MoraSliceRun(w->argument[k].program, w->arguments.item[k]->variables, slice, LAST + 1,
                         s->x, s->g));
  for (int i = 0; i <= LAST; i++) {
    s->negative[i] = s->g[i] < 0;
    s->g[i]        = fabs(s->g[i]);
    if (s->g[i] < least) least = s->g[i], s->least = i;
    if (s->g[i] > most) most = s->g[i], s->most = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between two changes of sign lies a window. Its edges alone would not show it, so a point inside
 * becomes a landmark too. */
static PetscErrorCode MarkWindows(const Scan *s, int widest, MoraPlaces *landmarks)
{
  PetscFunctionBegin;
  for (int i = 1, start = 0; i <= LAST; i++) {
    if (s->negative[i] == s->negative[i - 1]) continue;
    if (start && i - start <= widest)
      PetscCall(MoraPlacesAdd(landmarks, s->x[(start + i - 1) / 2]));
    start = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Around sample i; far closer if the three samples lie on a V, whose tip is then known. */
static void Narrow(const Scan *s, int i, PetscReal *from, PetscReal *to)
{
  const int       left = PetscMax(i - 1, 0), right = PetscMin(i + 1, LAST);
  const PetscReal span = s->x[right] - s->x[left], rise = s->g[left] + s->g[right],
                  tip    = s->x[left] + span * s->g[left] / rise,
                  misfit = fabs(fabs(tip - s->x[i]) - span * s->g[i] / rise),
                  doubt  = 16 * (misfit + PETSC_MACHINE_EPSILON * (fabs(tip) + span));
  const bool straight    = right - left == 2 && doubt < 1e-6 * span && s->g[i] > 1e-3 * rise;

  *from = straight ? tip - doubt : s->x[left];
  *to   = straight ? tip + doubt : s->x[right];
}

/* Closes in on the minimum near sample i, until it is 0, or clearly is not, or is resolved.
 * `landmarks` may be null.
 */
static PetscErrorCode Zoom(const MoraWeight *w, PetscInt k, const MoraSlice *slice, Scan s, int i,
                           MoraPlaces *landmarks, PetscReal *x)
{
  PetscFunctionBegin;
  for (int zoom = 0; zoom < ZOOMS && s.g[i] > 0; zoom++) {
    const PetscReal beside = fmax(s.g[PetscMax(i - 1, 0)], s.g[PetscMin(i + 1, LAST)]);
    PetscReal       from, to;

    Narrow(&s, i, &from, &to);
    if (s.g[s.most] < 1.001 * s.g[i] || beside < w->argument[k].scale ||
        to - from <= 2 * PETSC_MACHINE_EPSILON * fabs(to))
      break;
    PetscCall(ScanBetween(w, k, slice, from, to, &s));
    i = s.least;
    if (landmarks && s.negative[0] == s.negative[LAST]) PetscCall(MarkWindows(&s, LAST, landmarks));
  }
  *x = s.x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightDescend(const MoraWeight *w, PetscInt k, PetscReal limits[3][2],
                                 PetscReal at[4])
{
  bool moved = true;
  Scan s;

  PetscFunctionBegin;
  for (int sweep = 0; moved && sweep < MOST_SWEEPS; sweep++) {
    moved = false;
    for (int d = 0; d < 3; d++) {
      const MoraSlice slice = {{at[0], at[1], at[2], at[MORA_T]}, d, limits[d][0], limits[d][1]};

      if (!(w->arguments.item[k]->variables & MORA_BIT(d))) continue;
      PetscCall(ScanBetween(w, k, &slice, slice.from, slice.to, &s));
      if (s.g[s.least] < s.g[s.most]) PetscCall(Zoom(w, k, &slice, s, s.least, NULL, &at[d]));
      moved = moved || fabs(at[d] - slice.at[d]) > 1e-9 * (slice.to - slice.from);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dip counts if it is the deepest, or steep enough to reach 0. Where there are many, others may
   lie between the samples, so the parts of the range are searched instead. */
static PetscErrorCode FindDips(const MoraWeight *w, PetscInt k, const MoraSlice *slice,
                               PetscReal from, PetscReal to, int level, MoraPlaces *landmarks)
{
  enum { FEW = 6, PARTS = 7, LEVELS = 3 };
  int  n = 0, dip[LAST + 1];
  Scan s;

  PetscFunctionBegin;
  PetscCall(ScanBetween(w, k, slice, from, to, &s));
  for (int i = 0; i <= LAST && s.g[s.least] < s.g[s.most]; i++) {
    const PetscReal left = s.g[i ? i - 1 : 1], right = s.g[i < LAST ? i + 1 : LAST - 1];

    if (i == s.least || (s.g[i] < left && s.g[i] <= right && 1.5 * s.g[i] < PetscMax(left, right)))
      dip[n++] = i;
  }
  const bool crowded = n > FEW && level < LEVELS;

  for (int i = 0; crowded && i < LAST; i += LAST / PARTS)
    PetscCall(FindDips(w, k, slice, s.x[i], s.x[i + LAST / PARTS], level + 1, landmarks));
  if (!crowded) PetscCall(MarkWindows(&s, PARTS, landmarks));
  for (int j = 0; !crowded && j < n; j++) {
    PetscReal x;

    PetscCall(Zoom(w, k, slice, s, dip[j], landmarks, &x));
    PetscCall(MoraPlacesAdd(landmarks, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightLandmarks(const MoraWeight *w, const MoraSlice *slice,
                                   MoraPlaces *landmarks)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < w->arguments.n; k++)
    if (w->arguments.item[k]->variables & MORA_BIT(slice->axis))
      PetscCall(FindDips(w, k, slice, slice->from, slice->to, 0, landmarks));
  PetscCall(PetscSortRemoveDupsReal(&landmarks->n, landmarks->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
