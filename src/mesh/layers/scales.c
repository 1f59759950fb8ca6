/* Widths from coefficients. Solutions of -u'' - A u' + B u = 0 decay away from a lower end at the
   local rate A/2 + sqrt(A²/4 + B), and away from an upper end at the same with -A. */
#include "mesh/layers/scales.h"

enum {
  POINTS = MORA_PROBE_POINTS,
  DEPTH  = 16 /* a layer is followed until it has decayed by exp(-DEPTH) */
};

/* Convection counts as vanishing at an end if it is below this share of that an eighth of the span
   inside, which is the point of this number. */
static const PetscReal VANISHING = 1e-3;
enum { INSIDE = POINTS - 3 };

void MoraScalesAdd(MoraScales *scales, PetscReal width, PetscReal length)
{
  int k = 0;

  if (!(width > 0 && width < length / MORA_THIN)) return;
  while (k < scales->n && scales->width[k] * MORA_THIN <= width) k++;
  if (k < scales->n && scales->width[k] < width * MORA_THIN) {
    scales->width[k] = fmax(scales->width[k], width);
    return;
  }
  if (scales->n == MORA_MAX_SCALES) return;
  for (int j = scales->n++; j > k; j--) scales->width[j] = scales->width[j - 1];
  scales->width[k] = width;
}

/* `towards` is the convection towards the end. */
static PetscReal Rate(PetscReal towards, PetscReal B)
{
  const PetscReal root = hypot(towards / 2, sqrt(B));

  return towards >= 0 ? towards / 2 + root : B / (root - towards / 2);
}

/* The least of distance / decay, where the decay is the integral of the rate; and its largest in
   the outer half of the layer, where a transition point will lie. */
static void FollowDecay(const PetscReal distance[], const PetscReal rate[], PetscReal widths[2])
{
  PetscReal decay = 0;
  int       level = 1;

  widths[0] = INFINITY, widths[1] = 0;
  for (int i = 1; i < POINTS && level <= DEPTH; i++) {
    const PetscReal mean = (rate[i - 1] + rate[i]) / 2;
    const PetscReal next = decay + mean * (distance[i] - distance[i - 1]);

    for (; level <= DEPTH && level <= next; level++) {
      const PetscReal width = (distance[i - 1] + (level - decay) / mean) / level;

      widths[0] = fmin(widths[0], width);
      if (2 * level >= DEPTH) widths[1] = fmax(widths[1], width);
    }
    decay = next;
  }
}

/* Where A grows from 0 in proportion to the distance s, the solution has a part s^(sB/|A|). */
static bool HasPowerTail(MoraBalance wall, MoraBalance inside, PetscReal s)
{
  const bool vanishes  = fabs(wall.A) < VANISHING * fabs(inside.A);
  const bool low_power = inside.B > 0 && s * inside.B < MORA_SMOOTH * fabs(inside.A);

  return vanishes && low_power;
}

/* The points lie at distances that halve towards the end, to meet a layer of any width. */
PetscErrorCode MoraScalesMeasure(const MoraProbe *probe, int line, MoraSpan *span, int end)
{
  const PetscReal length = span->at[1] - span->at[0], inward = end ? -1 : 1;
  PetscReal       distance[POINTS], x[POINTS], rate[POINTS], widths[2], fastest = 0;
  MoraBalance     balance[POINTS];

  PetscFunctionBegin;
  for (int i = 0; i < POINTS; i++) {
    distance[i] = i ? ldexp(length, i - POINTS) : 0;
    x[i]        = span->at[end] + inward * distance[i];
  }
  PetscCall(MoraProbeRun(probe, line, x, balance));
  for (int i = 0; i < POINTS; i++) {
    rate[i] = Rate(inward * balance[i].A, balance[i].B);
    fastest = fmax(fastest, inward * balance[i].A);
  }
  FollowDecay(distance, rate, widths); /* a singular end, like r = 0 of a disc, gives none */
  MoraScalesAdd(&span->end[end], widths[1], length);
  if (HasPowerTail(balance[0], balance[INSIDE], distance[INSIDE]))
    for (int k = 0; k < MORA_MAX_SCALES; k++)
      MoraScalesAdd(&span->end[end], widths[0] * pow(MORA_THIN, k), length);
  else MoraScalesAdd(&span->end[end], widths[0], length);
  /* Convection that the solution carries along may reach the end with all its speed. */
  if (probe->nonlinear && isfinite(rate[0])) MoraScalesAdd(&span->end[end], 1 / fastest, length);
  PetscFunctionReturn(PETSC_SUCCESS);
}
