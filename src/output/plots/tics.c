/* The range and the tics of a linear axis. */
#include "output/plots/tics.h"

enum { MOST_CHARACTERS = 5, FEWEST_PARTS = 3, MOST_HALF_TURNS = 64 };
/* Relative to their size, values that differ by less than FLAT are one constant. It is shown in the
   middle of a range that reaches the share AROUND of it to both sides. */
static const PetscReal FLAT = 1e-10, AROUND = 0.1;
/* A tic may miss the range by this share of a step, through rounding. */
static const PetscReal SLACK = 1e-6;
/* gnuplot's arithmetic on a range overflows beyond this size, and underflows below its inverse. */
static const PetscReal HUGE_SIZE = 1e290;

void MoraLimitsInclude(MoraLimits *range, PetscReal value)
{
  if (isfinite(value)) *range = (MoraLimits){fmin(range->from, value), fmax(range->to, value)};
}

static PetscReal Size(MoraLimits range)
{
  return fmax(fabs(range.from), fabs(range.to));
}

MoraLimits MoraLimitsWiden(MoraLimits range, PetscReal share)
{
  if (range.from > range.to || Size(range) < 1 / HUGE_SIZE) return (MoraLimits){-1, 1};
  range.from             = PetscClipInterval(range.from, -HUGE_SIZE, HUGE_SIZE);
  range.to               = PetscClipInterval(range.to, -HUGE_SIZE, HUGE_SIZE);
  const PetscReal length = range.to - range.from;
  const PetscReal margin = length > FLAT * Size(range) ? share * length : AROUND * Size(range);

  return (MoraLimits){range.from - margin, range.to + margin};
}

/* The least of 1, 2 and 5 times a power of ten that is not below `least`. */
static PetscReal RoundStep(PetscReal least)
{
  const PetscReal decade = pow(10, floor(log10(least))), digit = least / decade - SLACK;

  return decade * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

static int Exponent(PetscReal x)
{
  return (int)floor(log10(x) + SLACK);
}

static bool IsShort(MoraLimits range, PetscReal step, const MoraTics *tics)
{
  const MoraLimits shown    = {range.from - tics->offset, range.to - tics->offset};
  const int        decimals = PetscMax(tics->power - Exponent(step), 0);
  const int        whole    = PetscMax(Exponent(Size(shown)) - tics->power, 0) + 1;

  return (shown.from <= -step) + whole + (decimals ? 1 + decimals : 0) <= MOST_CHARACTERS;
}

/* A power of ten comes out first; if the tics are still long, so do their common digits. */
static void Shorten(MoraLimits range, PetscReal step, MoraTics *tics)
{
  if (IsShort(range, step, tics)) return;
  tics->power = Exponent(Size(range));
  if (IsShort(range, step, tics)) return;
  const PetscReal unit = pow(10, Exponent(range.to - range.from) + 1);

  tics->offset = unit * rint((range.from + range.to) / 2 / unit);
  tics->power  = 0;
  if (IsShort(range, step, tics)) return;
  tics->power = Exponent(Size((MoraLimits){range.from - tics->offset, range.to - tics->offset}));
}

static bool IsMultipleOfHalfPi(PetscReal x)
{
  const PetscReal halves = 2 * x / PETSC_PI;

  return fabs(halves) <= 2 * MOST_HALF_TURNS && fabs(halves - rint(halves)) < 1e-12 * fabs(halves);
}

static bool CountsInPi(MoraLimits range)
{
  return range.from < range.to && (range.from == 0 || IsMultipleOfHalfPi(range.from)) &&
         (range.to == 0 || IsMultipleOfHalfPi(range.to));
}

static void NameMultipleOfPi(PetscReal x, MoraLabel *label)
{
  int above = (int)rint(4 * x / PETSC_PI), below = 4;

  while (below > 1 && above % 2 == 0) above /= 2, below /= 2;
  if (above < 0) MoraLabelWords(label, "−");
  if (abs(above) != 1) MoraLabelWords(label, "%d", abs(above));
  if (above) MoraLabelWords(label, "π");
  if (below > 1) MoraLabelWords(label, "/%d", below);
}

void MoraTicsChoose(MoraLimits given, PetscReal margin, PetscReal parts, MoraTics *tics)
{
  const MoraLimits range = MoraLimitsWiden(given, margin);
  const PetscReal  least = (range.to - range.from) / (1 + 2 * margin) /
                          PetscClipInterval(parts, FEWEST_PARTS, MORA_MOST_TICS - 3);
  const bool      in_pi = CountsInPi(given);
  const PetscReal step =
      in_pi ? PETSC_PI * fmax(exp2(ceil(log2(least / PETSC_PI) - SLACK)), 0.25) : RoundStep(least);

  *tics = (MoraTics){0};
  if (!in_pi) Shorten(range, step, tics);
  const PetscReal first = ceil((range.from - tics->offset) / step - SLACK);

  for (; tics->n < MORA_MOST_TICS; tics->n++) {
    const PetscReal x     = (first + tics->n) * step;
    MoraLabel      *label = &tics->label[tics->n];

    if (x > range.to - tics->offset + SLACK * step) break;
    tics->at[tics->n] = PetscClipInterval(tics->offset + x, range.from, range.to);
    if (in_pi) NameMultipleOfPi(x, label);
    else MoraLabelNumber(label, x / pow(10, tics->power), MOST_CHARACTERS + 1);
    tics->longest = fmax(tics->longest, label->length);
  }
}

/* Adds digit × 10^power, if the range holds it; as a `plain` number, or as a power. */
static void AddMultiple(MoraLimits range, int digit, int power, bool plain, MoraTics *tics)
{
  const PetscReal x = digit * pow(10, power);

  if (x < range.from * (1 - SLACK) || x > range.to * (1 + SLACK) || tics->n == MORA_MOST_TICS)
    return;
  MoraLabel *label = &tics->label[tics->n];

  if (plain) MoraLabelNumber(label, digit * pow(10, power - tics->power), MOST_CHARACTERS);
  else MoraLabelPower(label, power);
  tics->longest       = fmax(tics->longest, label->length);
  tics->at[tics->n++] = PetscClipInterval(x, range.from, range.to);
}

void MoraTicsChooseLogarithmic(MoraLimits range, PetscReal parts, MoraTics *tics)
{
  static const int digits[] = {1, 2, 5};
  const int        first = Exponent(range.from), last = Exponent(range.to);
  const int        stride = (int)ceil((last - first + 1) / fmin(parts + 2, MORA_MOST_TICS));

  *tics = (MoraTics){0};
  for (int power = first; power <= last; power++)
    if (power % stride == 0) AddMultiple(range, 1, power, false, tics);
  if (tics->n >= 2) return;
  *tics = (MoraTics){.power = abs(first) < MOST_CHARACTERS - 2 ? 0 : first};
  for (int power = first; power <= last; power++)
    for (PetscInt k = 0; k < MORA_LENGTH(digits); k++)
      AddMultiple(range, digits[k], power, true, tics);
  if (tics->n < 2) MoraTicsChoose(range, 0, parts, tics);
}
