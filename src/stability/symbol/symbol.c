/* The eigenvalues of the symbol, and their extremes over the phases of the delays. */
#include "stability/symbol/symbol.h"
#include "stability/dense.h"

/* Axes and diagonals: the first serves a line, the first four a rectangle. */
static const signed char DIRECTIONS[13][3] = {
    {1, 0, 0}, {0, 1, 0},  {1, 1, 0}, {1, -1, 0}, {0, 0, 1},  {1, 0, 1},  {1, 0, -1},
    {0, 1, 1}, {0, 1, -1}, {1, 1, 1}, {1, 1, -1}, {1, -1, 1}, {1, -1, -1}};

/* A delay's phase is sampled at eight angles, and the best is refined by halving: to rounding for
   the limit of the high modes, and to a few digits for a bound. */
enum { NEUTRAL_PHASES = 64 }; /* its factor may bring M near a singular matrix */
enum { PHASES = 8, FINE_HALVINGS = 18, ROUGH_HALVINGS = 5 };
static const PetscReal WAVE_RATIO       = 1.2;  /* between the wave numbers that are sampled */
static const PetscReal SHIFTED_RATIO    = 1.02; /* the same, where shifts turn their phase */
static const PetscReal LARGEST_EXPONENT = 200;  /* of a factor; products of two must not overflow */
static const PetscReal NEGLIGIBLE       = 1e-12; /* beside the largest eigenvalue: it is 0 */
static const PetscReal MOST_NYQUIST_STEPS = 1e4;
static const PetscReal DEEPEST            = 30; /* -Re s τ, beyond which no abscissa is sought */

/* A shift turns a wave, and a window takes its mean. */
static double complex ShiftFactor(const MoraSlope *slope, int d, PetscReal number)
{
  const PetscReal half = number * slope->window[d] / 2;

  return cexp(CMPLX(0, number * slope->shift[d])) * (half == 0 ? 1 : sin(half) / half);
}

/* Each derivative becomes i ξ on the trial function, and -i ξ on the test function. */
static void SetWave(MoraSymbol symbol, MoraWave wave)
{
  MoraLinearised     equation = symbol->equation;
  const signed char *e        = DIRECTIONS[wave.direction];
  const PetscInt     n        = symbol->n;
  const PetscReal    scale    = wave.number / sqrt(e[0] * e[0] + e[1] * e[1] + e[2] * e[2]);

  memset(symbol->part, 0, (size_t)symbol->system->narguments * n * n * sizeof(*symbol->part));
  for (PetscInt k = 0; k < equation->nslopes; k++) {
    const MoraSlope *slope = &equation->slope[k];
    double complex   entry = symbol->value[wave.point * equation->nslopes + k];

    for (int d = 0; d < 3; d++) {
      for (int j = 0; j < slope->test[d]; j++) entry *= CMPLX(0, -scale * e[d]);
      for (int j = 0; j < slope->trial[d]; j++) entry *= CMPLX(0, scale * e[d]);
      if (equation->shifted) entry *= ShiftFactor(slope, d, scale * e[d]);
    }
    symbol->part[(slope->argument * n + slope->row) * n + slope->column] += entry;
  }
}

static PetscReal Size(double complex z)
{
  return fabs(creal(z)) + fabs(cimag(z));
}

/* A constraint c v = 0 becomes (s + far) c v = 0, which adds an eigenvalue left of the others. */
static void FormMatrices(MoraSymbol symbol)
{
  const PetscInt n        = symbol->n;
  PetscReal      heaviest = 0, strongest = 0;

  for (PetscInt i = 0; i < n * n; i++) {
    symbol->mass[i] = symbol->part[MORA_RATE * n * n + i];
    symbol->rest[i] = symbol->part[MORA_NOW * n * n + i];
    for (PetscInt argument = MORA_FIRST_PAST; argument < symbol->system->narguments; argument++)
      (symbol->system->argument[argument].rate ? symbol->mass : symbol->rest)[i] +=
          symbol->factor[argument] * symbol->part[argument * n * n + i];
    heaviest  = PetscMax(heaviest, Size(symbol->mass[i]));
    strongest = PetscMax(strongest, Size(symbol->rest[i]));
  }
  for (PetscInt row = 0; row < n; row++) {
    bool constraint = true;

    for (PetscInt i = row * n; i < (row + 1) * n; i++) constraint = constraint && !symbol->mass[i];
    for (PetscInt i = row * n; i < (row + 1) * n && constraint; i++) {
      symbol->mass[i] = symbol->rest[i];
      symbol->rest[i] *= 10 * n * strongest / heaviest;
    }
  }
}

/* Gives the number of eigenvalues: 0 if the pencil is singular. */
static PetscInt FindEigenvalues(MoraSymbol symbol)
{
  const double complex *M = symbol->mass, *K = symbol->rest;
  double complex       *s = symbol->eigenvalue;

  FormMatrices(symbol);
  if (symbol->n > 2) {
    const PetscInt found =
        MoraDenseEigenvalues(symbol->n, symbol->rest, symbol->mass, s, symbol->work);

    for (PetscInt k = 0; k < found; k++) s[k] = -s[k];
    return found == symbol->n ? found : 0;
  }
  if (symbol->n == 1) {
    s[0] = -K[0] / M[0];
    return isfinite(Size(s[0]));
  }
  /* The eigenvalues of X = -M⁻¹K; the larger one first, to avoid cancellation. */
  const double complex scale = -1 / (M[0] * M[3] - M[1] * M[2]);
  const double complex X[4]  = {
       scale * (M[3] * K[0] - M[1] * K[2]), scale * (M[3] * K[1] - M[1] * K[3]),
       scale * (M[0] * K[2] - M[2] * K[0]), scale * (M[0] * K[3] - M[2] * K[1])};
  const double complex mean = (X[0] + X[3]) / 2, half = (X[0] - X[3]) / 2;
  const double complex root = csqrt(half * half + X[1] * X[2]);

  s[0] = creal(conj(mean) * root) < 0 ? mean - root : mean + root;
  s[1] = s[0] ? (X[0] * X[3] - X[1] * X[2]) / s[0] : 0;
  return isfinite(Size(s[0]) + Size(s[1])) ? 2 : 0;
}

static const MoraExtremes NOTHING = {.rightmost = -INFINITY};

/* Takes in the eigenvalues for the present factors, and gives their largest real part. */
static PetscReal UpdateExtremes(MoraSymbol symbol, PetscReal level, PetscReal cutoff,
                                MoraExtremes *found)
{
  const PetscInt n     = FindEigenvalues(symbol);
  PetscReal      right = -INFINITY, largest = 0, least = INFINITY;

  found->singular = found->singular || !n;
  for (PetscInt k = 0; k < n; k++) largest = PetscMax(largest, Size(symbol->eigenvalue[k]));
  for (const double complex *s = symbol->eigenvalue; s < symbol->eigenvalue + n; s++) {
    if (Size(*s) < cutoff) continue;
    right = PetscMax(right, creal(*s));
    if (creal(*s) > creal(found->rightmost)) {
      found->rightmost = *s;
      found->noise     = 16 * PETSC_MACHINE_EPSILON * (symbol->n > 2 ? largest : Size(*s));
    }
    if (creal(*s) >= level) found->reach = PetscMax(found->reach, cabs(*s - level));
    if (Size(*s) > NEGLIGIBLE * largest) least = PetscMin(least, Size(*s));
  }
  if (isfinite(least)) found->slowest = PetscMax(found->slowest, least);
  return right;
}

/* Turns one delay's factor to the phase at which the real part is largest. */
static void MaximiseOverPhase(MoraSymbol symbol, PetscInt argument, PetscReal level,
                              PetscReal cutoff, MoraExtremes *found)
{
  const int       phases = symbol->system->argument[argument].rate ? NEUTRAL_PHASES : PHASES;
  double complex *z = &symbol->factor[argument], best = *z, turn = CMPLX(M_SQRT1_2, M_SQRT1_2);
  PetscReal       most = -INFINITY, least = INFINITY;

  for (int k = PHASES; k < phases; k *= 2) turn = csqrt(turn);
  for (int k = 0; k < phases; k++, *z *= turn) {
    const PetscReal right = UpdateExtremes(symbol, level, cutoff, found);

    least = PetscMin(least, right);
    if (right > most) most = right, best = *z;
  }
  for (int k = 0; k < (cutoff > 0 ? FINE_HALVINGS : ROUGH_HALVINGS); k++) {
    const bool may_reach_level = most + (most - least) / 4 >= level; /* between the samples */

    if (!may_reach_level) break;
    const double complex centre = best;

    turn = csqrt(turn);
    for (int side = 0; side < 2; side++) {
      *z                    = centre * (side ? conj(turn) : turn);
      const PetscReal right = UpdateExtremes(symbol, level, cutoff, found);

      if (right > most) most = right, best = *z;
    }
  }
  *z = best;
}

/* Gershgorin's bound on Re s for the wave in hand, by rows or by columns, whatever the phases of
   the delays. It is infinite unless M is diagonal. */
static PetscReal BoundRealParts(MoraSymbol symbol, bool by_rows)
{
  const PetscInt        n = symbol->n;
  const double complex *M = symbol->part + MORA_RATE * n * n, *K = symbol->part + MORA_NOW * n * n;
  PetscReal             bound = -INFINITY;

  for (PetscInt i = 0; i < n; i++) {
    PetscReal right = -creal(K[i * n + i] / M[i * n + i]);

    for (PetscInt j = 0; j < n; j++) {
      const PetscInt row = by_rows ? i : j, at = by_rows ? i * n + j : j * n + i;
      PetscReal      size = i == j ? 0 : Size(K[at]);

      if (i != j && M[at]) return INFINITY;
      for (PetscInt past = MORA_FIRST_PAST; past < symbol->system->narguments; past++)
        size += Size(symbol->factor[past]) * Size(symbol->part[past * n * n + at]);
      if (size > 0) right += size / cabs(M[row * n + row]);
    }
    if (!isfinite(right)) return INFINITY;
    bound = fmax(bound, right);
  }
  return bound;
}

/* The eigenvalues of many components are dear. So a short wave is passed over if none of them can
   reach the level, or the rightmost that has been found. */
static bool IsDominated(MoraSymbol symbol, MoraWave wave, PetscReal level,
                        const MoraExtremes *found)
{
  const PetscReal least = fmin(level, creal(found->rightmost));

  if (symbol->system->is.neutral) return false;
  if (symbol->n <= 2 || wave.number <= symbol->lowest || isinf(least)) return false;
  return BoundRealParts(symbol, true) < least || BoundRealParts(symbol, false) < least;
}

static void AddExtremesOfWave(MoraSymbol symbol, MoraWave wave, PetscReal level, PetscReal cutoff,
                              MoraExtremes *found)
{
  MoraSystem     system  = symbol->system;
  const PetscInt ndelays = system->ndelays;

  SetWave(symbol, wave);
  for (PetscInt argument = MORA_FIRST_PAST; argument < system->narguments; argument++) {
    if (level != symbol->level)
      symbol->bound[argument] =
          fmin(MoraPastLargestFactor(&system->argument[argument], level), exp(LARGEST_EXPONENT));
    symbol->factor[argument] = symbol->bound[argument];
  }
  symbol->level = level;
  if (IsDominated(symbol, wave, level, found)) return;
  if (!ndelays) (void)UpdateExtremes(symbol, level, cutoff, found);
  /* One delay at a time; all but the last twice, since the best phases depend on each other. */
  for (PetscInt k = 0; k < 2 * ndelays - 1; k++)
    MaximiseOverPhase(symbol, MORA_FIRST_PAST + k % ndelays, level, cutoff, found);
}

MoraExtremes MoraSymbolExtremes(MoraSymbol symbol, MoraWave wave, PetscReal level, PetscReal cutoff)
{
  MoraExtremes found = NOTHING;

  AddExtremesOfWave(symbol, wave, level, cutoff, &found);
  return found;
}

/* Goes through all points and directions, and then on to the next wave number up to `to`. */
static bool NextWave(MoraSymbol symbol, PetscReal to, MoraWave *wave)
{
  const PetscReal ratio = symbol->equation->shifted ? SHIFTED_RATIO : WAVE_RATIO;

  if (++wave->direction < symbol->ndirections) return true;
  wave->direction = 0;
  if (++wave->point < symbol->npoints) return true;
  if (wave->number >= to) return false;
  *wave = (MoraWave){.number = fmin(fmax(ratio * wave->number, symbol->lowest / 2), to)};
  return true;
}

/* A coefficient that is singular at a side, like the 1/r² of Bessel's equation, is large on too
   small a part of the domain to set the slowest rate. That is limited to this multiple of its value
   in this middle part of the domain. */
static const PetscReal RATE_LIMIT = 10, MIDDLE_PART = 0.6;

static bool IsInMiddle(MoraSymbol symbol, PetscInt point)
{
  MoraLinearised e = symbol->equation;

  for (int d = 0; d < e->dim; d++)
    if (!e->periodic[d] && fabs(2 * symbol->place[point][d] - e->lower[d] - e->upper[d]) >
                               MIDDLE_PART * (e->upper[d] - e->lower[d]))
      return false;
  return true;
}

MoraExtremes MoraSymbolSurvey(MoraSymbol symbol, PetscReal from, PetscReal to, PetscReal level)
{
  MoraExtremes found      = NOTHING;
  MoraWave     wave       = {.number = from};
  PetscReal    slowest[2] = {0}; /* outside the middle, and in it */

  do {
    PetscReal *part = &slowest[IsInMiddle(symbol, wave.point)];

    found.slowest = *part;
    AddExtremesOfWave(symbol, wave, level, 0, &found);
    *part = found.slowest;
  } while (NextWave(symbol, to, &wave));
  found.slowest = fmax(slowest[0], slowest[1]);
  if (slowest[1] > 0) found.slowest = fmin(found.slowest, RATE_LIMIT * slowest[1]);
  if (level <= symbol->chain) found.reach = INFINITY;
  return found;
}

/* The spectral radius of M⁻¹ K_j, for a neutral term and the wave in hand. */
static PetscReal NeutralGain(MoraSymbol symbol, PetscInt argument)
{
  const PetscInt n    = symbol->n;
  PetscReal      gain = 0;

  for (PetscInt i = 0; i < n * n; i++) {
    symbol->mass[i] = symbol->part[MORA_RATE * n * n + i];
    symbol->rest[i] = symbol->part[argument * n * n + i];
  }
  if (MoraDenseEigenvalues(n, symbol->rest, symbol->mass, symbol->eigenvalue, symbol->work) < n)
    return INFINITY;
  for (PetscInt k = 0; k < n; k++) gain = fmax(gain, cabs(symbol->eigenvalue[k]));
  return gain;
}

/* Roots of a high frequency make M + Σ exp(-s τ_j) K_j singular, for the neutral K_j. That needs
   Σ gain_j exp(-Re s τ_j) >= 1. The logarithm of the sum is convex, so Newton's method rises to its
   root from that of the largest term. */
static PetscReal ChainOfWave(MoraSymbol symbol)
{
  enum { ITERATIONS = 30 };
  MoraSystem      system = symbol->system;
  double complex *gain   = symbol->factor;
  PetscReal       level  = -INFINITY;

  for (PetscInt j = MORA_FIRST_PAST; j < system->narguments; j++) {
    gain[j] = system->argument[j].rate ? NeutralGain(symbol, j) : 0;
    level   = fmax(level, log(creal(gain[j])) / system->argument[j].delay);
  }
  for (int k = 0; k < ITERATIONS && isfinite(level); k++) {
    PetscReal sum = 0, slope = 0;

    for (PetscInt j = MORA_FIRST_PAST; j < system->narguments; j++) {
      const PetscReal term = exp(log(creal(gain[j])) - level * system->argument[j].delay);

      sum += term;
      slope += term * system->argument[j].delay;
    }
    level += log(sum) * sum / slope;
  }
  return level;
}

PetscReal MoraSymbolFindChain(MoraSymbol symbol)
{
  const PetscReal to    = symbol->equation->dim ? MoraSymbolOnset(symbol) : 0;
  MoraWave        wave  = {0};
  PetscReal       chain = -INFINITY;

  do {
    SetWave(symbol, wave);
    chain = fmax(chain, ChainOfWave(symbol));
  } while (NextWave(symbol, to, &wave));
  return chain;
}

/* The phase of the determinant at s: the sum of the principal phases of s - eigenvalue. */
static PetscReal DeterminantPhase(MoraSymbol symbol, double complex s)
{
  PetscReal sum = 0;

  for (PetscInt argument = MORA_FIRST_PAST; argument < symbol->system->narguments; argument++) {
    MoraArgument value = symbol->system->argument[argument];

    value.rate               = false; /* the factor s is that of M */
    symbol->factor[argument] = MoraPastOfExponential(&value, s, false);
  }
  for (PetscInt k = FindEigenvalues(symbol); k-- > 0;) sum += carg(s - symbol->eigenvalue[k]);
  return sum;
}

/* Nyquist's criterion. Beyond the reach, that sum has no jumps; so the jumps that it makes along
   the line Re s = level count the roots to the right. */
static bool HasRootRightOf(MoraSymbol symbol, PetscReal level, PetscReal reach)
{
  const PetscReal longest = fmin(reach / 4, 0.5 / symbol->n / symbol->system->longest_delay);
  PetscReal       omega = -1.5 * reach, step = longest,
            argument = DeterminantPhase(symbol, CMPLX(level, omega)), jumps = 0;

  if (reach > MOST_NYQUIST_STEPS * longest) return true;
  while (omega < 1.5 * reach) {
    const PetscReal next   = DeterminantPhase(symbol, CMPLX(level, omega + step)),
                    change = remainder(next - argument, 2 * PETSC_PI);

    /* A large change could hide a turn, unless the step is already at rounding. */
    if (fabs(change) > 1 && step > 1e-14 * reach) {
      step /= 2;
      continue;
    }
    jumps += next - argument - change;
    argument = next;
    omega += step;
    step = fmin(2 * step, longest);
  }
  return fabs(jumps) > PETSC_PI;
}

bool MoraSymbolGrows(MoraSymbol symbol, PetscReal from, PetscReal to, PetscReal level)
{
  MoraWave wave = {.number = from};

  do {
    MoraExtremes found = {.rightmost = level};

    AddExtremesOfWave(symbol, wave, level, 0, &found);
    if (creal(found.rightmost) > level + found.noise &&
        (!symbol->system->ndelays || HasRootRightOf(symbol, level, found.reach)))
      return true;
  } while (NextWave(symbol, to, &wave));
  return false;
}

/* Bisects for the level that equals the rightmost eigenvalue. The eigenvalues move left as the
   level rises, so it lies between 0 and their place for the level 0. */
PetscReal MoraSymbolAbscissa(MoraSymbol symbol, PetscReal number)
{
  const PetscReal delay = symbol->system->longest_delay;
  const PetscReal first = creal(MoraSymbolSurvey(symbol, number, number, 0).rightmost);

  if (delay == 0 || !isfinite(first)) return first;
  PetscReal left  = fmax(fmax(fmin(first, 0), -DEEPEST / delay), symbol->chain),
            right = fmax(first, 0);

  while (right - left > 0.01 * fmin(1 / delay + fabs(left), fabs(first))) {
    const PetscReal middle = (left + right) / 2;

    if (creal(MoraSymbolSurvey(symbol, number, number, middle).rightmost) > middle) left = middle;
    else right = middle;
  }
  return left;
}
