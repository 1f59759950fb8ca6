/* The verdict on the differential equation. */
#include "stability/verdict.h"

/* A growth rate that is known to be below this share of the equation's own rates counts as 0. */
static const PetscReal NEGLIGIBLE = 1e-8;
/* The roots of a linear problem carry only rounding errors, this share of that. Those of a
   nonlinear one carry the error of the steady state, which is large if a root lies near 0. */
static const PetscReal LINEAR_NOISE = 1e-5;
/* The error on the finer discretisation, in units of the change from the coarser. After a bisection
   2 holds from order 0.6 up. Raising the degree alone may gain less. */
static const PetscReal AFTER_BISECTION = 2, AFTER_RAISING = 5;
/* Stands for an infinite eigenvalue of the Laplacian, without overflow in products. */
static const PetscReal HUGE_EIGENVALUE = 1e100;

const char *const MoraVerdicts[] = {"undecided", "stable", "marginal", "unstable"};

/* The supremum of the real parts lies in [low, high]; `value` is the best guess. */
typedef struct {
  PetscReal low, value, high;
} Range;

static Range RangeOfRoots(MoraSpectrum s)
{
  Range range = {-INFINITY, -INFINITY, s->roots.complete};

  for (const MoraRoot *root = s->roots.root; root < s->roots.root + s->roots.n; root++) {
    range.low   = fmax(range.low, creal(root->s) - root->error);
    range.value = fmax(range.value, creal(root->s));
    range.high  = fmax(range.high, creal(root->s) + root->error);
  }
  return range;
}

static MoraVerdict Classify(MoraSpectrum s, Range range)
{
  const PetscReal tiny  = NEGLIGIBLE * s->symbol->rate;
  const PetscReal noise = s->system->is.linear ? LINEAR_NOISE * tiny : tiny;

  if (range.low > noise) return MORA_UNSTABLE;
  if (range.high < -noise) return MORA_STABLE;
  return range.low >= -tiny && range.high <= tiny ? MORA_MARGINAL : MORA_UNDECIDED;
}

MoraVerdict MoraSpectrumVerdict(MoraSpectrum s)
{
  return Classify(s, RangeOfRoots(s));
}

static bool IsFiner(MoraSpectrum a, MoraSpectrum b)
{
  return a->system->layout.total > b->system->layout.total;
}

/* A bound on the error of a number on the finer mesh, from its change since the coarser. */
static PetscReal Margin(MoraSpectrum fine, MoraSpectrum coarse, PetscReal change)
{
  const bool bisected = MoraSpectrumHasMoreElements(fine, coarse);

  return (bisected ? AFTER_BISECTION : AFTER_RAISING) * fabs(change);
}

/* The symbol allows the high modes real parts of 0 or more, but does not prove them. */
static bool AreHighModesOpen(MoraLimit limit)
{
  return limit.value >= 0 && !limit.attained;
}

/* Could a wave that is too short for the mesh grow? */
static bool MissesWaves(MoraSpectrum s)
{
  const MoraWaveNumbers numbers = s->equation->waves;
  MoraSymbol            symbol  = s->shifted_symbol ? s->shifted_symbol : s->symbol;

  return s->equation->dim &&
         MoraSymbolGrows(symbol, numbers.resolved, fmax(numbers.highest, MoraSymbolOnset(symbol)),
                         NEGLIGIBLE * s->symbol->rate);
}

static void Say(MoraJudgement *j, MoraVerdict verdict, const char *reason)
{
  j->verdict = verdict;
  (void)PetscStrncpy(j->reason, reason, sizeof(j->reason));
}

static void BlameUnseenPulse(MoraSpectrum s, MoraJudgement *j)
{
  Say(j, MORA_UNDECIDED, "the equation has ");
  MoraAppend(j->reason, sizeof(j->reason), "%s; give -mesh a file of knots that does",
             s->symbol->pulses.unseen);
}

/* The least eigenvalue of the Laplacian, once it is found; 0 without a domain. */
static MoraEigenvalue Lowest(MoraSpectrum s)
{
  return s->laplacian ? *s->laplacian->lowest : (MoraEigenvalue){0};
}

/* Decay for all delays: exactly, mode by mode, or else as far as the energy estimate shows it. */
static PetscErrorCode TryAllDelays(MoraSpectrum fine, MoraSpectrum coarse, MoraJudgement *j)
{
  PetscFunctionBegin;
  if (!fine->modal && !MoraSymbolDissipates(fine->symbol, HUGE_EIGENVALUE))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (fine->laplacian) PetscCall(MoraLaplacianFindLowest(fine->laplacian));
  if (coarse->laplacian) PetscCall(MoraLaplacianFindLowest(coarse->laplacian));
  if (MoraSpectrumFailed(fine) || MoraSpectrumFailed(coarse)) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraEigenvalue least = Lowest(fine);
  const PetscReal      margin =
      Margin(fine, coarse, least.value - Lowest(coarse).value) +
      (least.value == 0 ? 0 : least.error) +
      (fine->system->is.linear ? 0 : NEGLIGIBLE * PetscSqr(fine->symbol->lowest));

  if (fine->modal ? MoraModesDecayAlways(&fine->modes, least.value - margin)
                  : MoraSymbolDissipates(fine->symbol, least.value - margin))
    j->delay_independent = MORA_YES;
  else if (fine->modal && !MoraModesDecayAlways(&fine->modes, least.value + margin))
    j->delay_independent = MORA_NO;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Explain(MoraSpectrum fine, Range roots, MoraVerdict verdict, MoraJudgement *j)
{
  static const char *const reasons[] = {
      ("the rightmost root is too near the imaginary axis for the "
       "accuracy reached; use more -elements or a higher -degree"),
      "all roots have negative real parts", "the rightmost root lies on the imaginary axis",
      "a root has a positive real part"};
  const MoraLimit limit = fine->limit;

  Say(j, verdict, reasons[verdict]);
  if (fine->symbol->spiked)
    Say(j, MORA_UNDECIDED, "a coefficient has a peak too narrow for the mesh; use more -elements");
  else if (verdict == MORA_UNSTABLE) return;
  else if (!limit.bounds)
    Say(j, MORA_UNDECIDED,
        "the computed roots show no growth, but for this kind of equation nothing bounds the roots "
        "that no mesh shows");
  else if (verdict == MORA_UNDECIDED && AreHighModesOpen(limit))
    Say(j, verdict,
        fine->limit.value > fine->limit.error
            ? "the high modes may grow; that depends on the boundaries, or on the exact ratios of "
              "the delays"
            : "the equation does not damp short waves, so their fate depends on the boundaries and "
              "not on the roots that a mesh shows");
  else if (MissesWaves(fine))
    Say(j, MORA_UNDECIDED, "waves too short for the mesh may grow; use more -elements");
  else if (verdict == MORA_UNDECIDED && fine->roots.complete > fmax(roots.value, 0))
    Say(j, verdict,
        "the search could not rule out a growing root of a high frequency; try fewer -elements");
  else if (verdict == MORA_MARGINAL && roots.high < 0)
    Say(j, verdict, "the roots of the high modes tend to the imaginary axis");
}

static void Compare(MoraSpectrum fine, MoraSpectrum coarse, MoraJudgement *j)
{
  const MoraLimit limit    = fine->limit;
  const PetscReal attained = limit.attained ? limit.value : -INFINITY;
  const Range     roots = RangeOfRoots(fine), other = RangeOfRoots(coarse);
  const PetscReal value  = fmax(roots.value, attained);
  const PetscReal margin = Margin(fine, coarse, value - fmax(other.value, attained));
  const PetscReal excess =
      Margin(fine, coarse, fmax(roots.value, limit.value) - fmax(other.value, limit.value));
  Range range = {fmax(roots.low - margin, attained), value,
                 fmax(roots.high + excess, limit.value + (limit.value == 0 ? 0 : limit.error))};

  if (!isfinite(excess)) range.high = INFINITY;
  j->growth = value;
  j->error  = fmax(range.high - value, value - range.low);
  Explain(fine, roots, Classify(fine, range), j);
  if (j->delay_independent == MORA_YES && j->verdict != MORA_STABLE)
    Say(j, MORA_STABLE, "the energy of every solution decays");
}

/* Compares each discretisation with the one before, until the verdict is decided. `held` keeps the
   last two that were made here. */
static PetscErrorCode Refine(MoraSpectrum spectrum, MoraSpectrum held[2], MoraJudgement *j)
{
  MoraSpectrum last = spectrum;
  MoraSettings settings;

  PetscFunctionBegin;
  for (int k = 1; j->verdict == MORA_UNDECIDED && MoraSpectrumCompanion(spectrum, k, &settings);
       k++) {
    PetscCall(MoraSpectrumDestroy(&held[k % 2]));
    PetscCall(MoraSpectrumCreateLike(spectrum, &settings, &held[k % 2]));
    MoraSpectrum next = held[k % 2], fine = IsFiner(next, last) ? next : last,
                 coarse = fine == next ? last : next;

    if (!MoraSpectrumFailed(fine) && fine->symbol->pulses.unseen[0]) {
      BlameUnseenPulse(fine, j);
      last = spectrum;
      continue;
    }
    PetscCall(MoraSpectrumFindRoots(next, 1, &last->roots));
    if (MoraSpectrumFailed(next)) {
      Say(j, MORA_UNDECIDED, "on another mesh, ");
      MoraAppend(j->reason, sizeof(j->reason), "%s", next->pencil->failure);
      break;
    }
    PetscCall(TryAllDelays(fine, coarse, j));
    Compare(fine, coarse, j);
    const bool no_mesh_tells = !fine->limit.bounds || AreHighModesOpen(fine->limit);

    if (k > 1 && no_mesh_tells) break;
    last = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a domain, the system is the equation, and no mesh needs checking or can be blamed. */
static PetscErrorCode JudgeWithoutMesh(MoraSpectrum s, MoraJudgement *j)
{
  PetscFunctionBegin;
  PetscCall(TryAllDelays(s, s, j));
  Compare(s, s, j);
  if (j->verdict != MORA_UNDECIDED) PetscFunctionReturn(PETSC_SUCCESS);
  Say(j, MORA_UNDECIDED,
      s->symbol->chain > s->limit.error
          ? "the neutral terms may bring growing roots of a high frequency; that "
            "depends on the exact ratios of the delays"
      : !s->limit.bounds ? "the computed roots show no growth, but with a delay in an algebraic "
                           "equation nothing bounds those of a high frequency"
      : s->roots.complete > fmax(RangeOfRoots(s).value, 0)
          ? "the search could not rule out a growing root of a high frequency"
          : "the rightmost root is too near the imaginary axis for the accuracy reached");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void BlameHighModes(MoraSpectrum s, MoraJudgement *j)
{
  Say(j, MORA_UNSTABLE,
      s->limit.value == s->symbol->chain
          ? "at high frequencies, the real parts of the neutral roots "
          : "in the high modes, the real parts of the roots ");
  if (isinf(s->limit.value)) MoraAppend(j->reason, sizeof(j->reason), "grow without bound");
  else MoraAppend(j->reason, sizeof(j->reason), "tend to %.7g", s->limit.value);
  j->growth = fmax(s->limit.value, RangeOfRoots(s).value);
  j->error  = j->growth == s->limit.value ? s->limit.error : NAN;
}

PetscErrorCode MoraJudge(MoraSpectrum s, MoraJudgement *j)
{
  MoraSpectrum   held[2] = {NULL};
  PetscErrorCode code    = PETSC_SUCCESS;

  PetscFunctionBegin;
  *j = (MoraJudgement){.growth = NAN, .error = NAN};
  if (MoraSpectrumFailed(s)) Say(j, MORA_UNDECIDED, s->pencil->failure);
  else if (s->limit.attained && s->limit.value > s->limit.error) BlameHighModes(s, j);
  else code = s->equation->dim ? Refine(s, held, j) : JudgeWithoutMesh(s, j);
  for (int k = 0; k < 2; k++) PetscCall(MoraSpectrumDestroy(&held[k]));
  PetscCall(code);
  if (j->verdict == MORA_STABLE && !s->system->ndelays) j->delay_independent = MORA_YES;
  if (MoraSpectrumHasSpreadDelay(s)) j->delay_independent = MORA_UNKNOWN;
  if (j->verdict > MORA_STABLE) j->delay_independent = MORA_NO;
  PetscFunctionReturn(PETSC_SUCCESS);
}
