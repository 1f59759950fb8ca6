/* Samples the growth rate along the range, looks closer at each of its peaks, and narrows the first
   bracket by the Illinois method. */
#include "stability/critical.h"
#include "base/handle.h"

enum { INTERVALS = 16 };   /* between the samples of the range */
enum { PEAK_STEPS = 8 };   /* golden sections, which narrow a peak about 50 times */
enum { MOST_STEPS = 80 };  /* of the Illinois method */
enum { BISECT_EVERY = 6 }; /* of those steps, so that a kink cannot stall it */
static const PetscReal GOLDEN_SECTION = 0.382;
/* Each new value lies this far inside the bracket, relative to its size; this sets the accuracy. */
static const PetscReal LEAST_STEP = 4e-11;
/* Growth rates, in the symbol's unit: one that is rounding; one that is clearly negative; and one
   that no root reaches just after it has crossed. */
static const PetscReal NO_GROWTH = 1e-13, CLEAR_DECAY = 1e-9, JUMP = 1e-3;

typedef struct {
  PetscReal at, growth, frequency; /* the growth is infinite without a steady state */
  bool      unstable;
  MoraLoss  cause;
  PetscReal rate; /* the unit for what is small */
} Sample;

typedef struct {
  MoraStability parent, probe; /* the probe holds the latest sample */
  const char   *name;
  int           companion; /* the number of the mesh in use; 0 for the user's */
  Vec           state;     /* the latest steady state that was not unstable */
  MoraCritical *result;
} Path;

/* A root that is 0, as a conserved quantity brings, would hide the one that is about to cross. */
static void ReadSpectrum(MoraSpectrum s, Sample *sample)
{
  const MoraRoot *root = s->roots.root;

  if (s->roots.n > 1 && cabs(root->s) <= root->error) root++;
  sample->growth    = s->roots.n ? creal(root->s) : -INFINITY;
  sample->frequency = s->roots.n ? cimag(root->s) : NAN;
  sample->unstable  = s->roots.n && sample->growth > root->error + NO_GROWTH * s->symbol->rate;
  sample->cause     = MORA_LOSS_ROOT;
  sample->rate      = s->symbol->rate;
  /* A limit of 0 is no loss of stability, so it must not hide a root that is about to cross. */
  const bool limit_leads = s->limit.attained && s->limit.value > sample->growth;
  const bool hides_root  = s->limit.value == 0 && sample->growth >= -CLEAR_DECAY * s->symbol->rate;

  if (limit_leads && !hides_root)
    *sample = (Sample){sample->at,         s->limit.value,       NAN,
                       s->limit.value > 0, MORA_LOSS_HIGH_MODES, s->symbol->rate};
}

static PetscErrorCode SampleFrom(Path *path, Vec guess, PetscReal at, Sample *sample)
{
  MoraModel model;

  PetscFunctionBegin;
  PetscCall(MoraStabilityDestroy(&path->probe));
  PetscCall(MoraModelCreateAt(path->parent->model, path->name, at, &model));
  PetscCall(MoraStabilityCreateOfModel(path->parent->comm, model, &path->probe));
  path->probe->settings = path->parent->settings;
  if (path->companion)
    (void)MoraSpectrumCompanion(path->parent->spectrum, path->companion, &path->probe->settings);
  path->probe->settings.steps = 0, path->probe->settings.dt = 0; /* roots need no steps */
  path->probe->guess = guess;
  PetscCall(MoraStabilitySetUp(path->probe));
  MoraSpectrum s = path->probe->spectrum;

  *sample = (Sample){at, INFINITY, NAN, true, MORA_LOSS_STATE, 1};
  if (MoraSpectrumFailed(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSpectrumFindRoots(s, 1, NULL));
  if (s->roots.n && cabs(s->roots.root->s) <= s->roots.root->error)
    PetscCall(MoraSpectrumFindRoots(s, 2, NULL));
  ReadSpectrum(s, sample);
  if (MoraSpectrumFailed(s) && !path->result->reason[0])
    MoraAppend(path->result->reason, MORA_MESSAGE_SIZE, "at %s = %g, %s", path->name, at,
               s->pencil->failure);
  if (sample->unstable || path->companion || s->system->is.linear)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!path->state) PetscCall(VecDuplicate(s->state, &path->state));
  PetscCall(VecCopy(s->state, path->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From `initial`, Newton's method may miss a stable state that is still there. */
static PetscErrorCode SampleAt(Path *path, PetscReal at, Sample *sample)
{
  PetscFunctionBegin;
  PetscCall(SampleFrom(path, NULL, at, sample));
  if (sample->unstable && path->state && !path->companion)
    PetscCall(SampleFrom(path, path->state, at, sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Golden sections towards the top of a peak, until a value is unstable; that one replaces b. */
static PetscErrorCode ClimbPeak(Path *path, Sample a, Sample *b, Sample c)
{
  Sample top = *b, next;

  PetscFunctionBegin;
  for (int k = 0; k < PEAK_STEPS && !top.unstable; k++) {
    Sample *wide   = fabs(a.at - top.at) > fabs(c.at - top.at) ? &a : &c,
           *narrow = wide == &a ? &c : &a;

    PetscCall(SampleAt(path, top.at + GOLDEN_SECTION * (wide->at - top.at), &next));
    if (next.growth > top.growth) *narrow = top, top = next;
    else *wide = next;
  }
  if (top.unstable) *b = top;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle sample must stand out by more than the errors of the roots. */
static bool IsPeak(const Sample s[3])
{
  const PetscReal least = 1e-6 * fabs(s[1].growth) + 1e-10;

  return !s[0].unstable && !s[1].unstable && s[1].growth > fmax(s[0].growth, s[2].growth) + least;
}

/* Leaves in the bracket a value that is not unstable, and the next one, which is; or, if there are
   none such, the last sample twice. */
static PetscErrorCode FindBracket(Path *path, PetscReal from, PetscReal to, Sample bracket[2])
{
  Sample s[INTERVALS + 1];

  PetscFunctionBegin;
  for (int k = 0; k <= INTERVALS; k++) {
    PetscCall(SampleAt(path, k == INTERVALS ? to : from + (to - from) * k / INTERVALS, &s[k]));
    path->result->starts_unstable = s->unstable;
    if (k > 1 && IsPeak(&s[k - 2])) PetscCall(ClimbPeak(path, s[k - 2], &s[k - 1], s[k]));
    for (int j = PetscMax(k - 1, 1); j <= k; j++) {
      bracket[0] = s[j - 1], bracket[1] = s[j];
      if (!s[j - 1].unstable && s[j].unstable) PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  bracket[0] = bracket[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the stable state, since near a bifurcation `initial` could lead to any branch. */
static PetscErrorCode NarrowBracket(Path *path, Sample bracket[2])
{
  const PetscReal size      = fmax(fabs(bracket[0].at), fabs(bracket[1].at));
  PetscReal       weight[2] = {-bracket[0].growth, bracket[1].growth};

  PetscFunctionBegin;
  for (int k = 0, last = -1; k < MOST_STEPS; k++) {
    const PetscReal width = bracket[1].at - bracket[0].at, edge = LEAST_STEP * size / fabs(width);
    const bool      smooth =
        weight[0] > 1e-9 * weight[1] && isfinite(weight[0] + weight[1]) && (k + 1) % BISECT_EVERY;
    Sample next;

    if (edge > 0.4) break; /* no room is left between the two least steps */
    const PetscReal secant   = weight[0] / (weight[0] + weight[1]);
    const PetscReal fraction = smooth ? PetscClipInterval(secant, edge, 1 - edge) : 0.5;

    PetscCall(SampleFrom(path, path->state, bracket[0].at + width * fraction, &next));
    const int side = next.unstable;

    bracket[side] = next;
    weight[side]  = fabs(next.growth);
    if (side == last) weight[!side] /= 2;
    last = side;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The change of the growth rate with the mesh, over its slope. Both are taken a little before the
   crossing, where the steady state is not singular. */
static PetscErrorCode EstimateError(Path *path, Sample crossing, PetscReal step)
{
  Sample before, other;

  PetscFunctionBegin;
  PetscCall(SampleFrom(path, path->state, crossing.at - step, &before));
  path->companion = 1;
  PetscCall(SampleAt(path, before.at, &other));
  path->companion = 0;
  path->result->error =
      2 * fabs((other.growth - before.growth) * step / (crossing.growth - before.growth)) +
      1e-10 * fabs(crossing.at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The samples come from one mesh. The full verdict must agree that this one is unstable or not. */
static PetscErrorCode ConfirmVerdict(Path *path, Sample sample)
{
  MoraJudgement judgement;

  PetscFunctionBegin;
  PetscCall(SampleAt(path, sample.at, &sample));
  PetscCall(MoraJudge(path->probe->spectrum, &judgement));
  if (path->result->reason[0] || (judgement.verdict != MORA_UNDECIDED &&
                                  (judgement.verdict == MORA_UNSTABLE) == sample.unstable))
    PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(path->result->reason, MORA_MESSAGE_SIZE, "at %s = %g, %s", path->name, sample.at,
             judgement.verdict == MORA_UNDECIDED
                 ? judgement.reason
                 : "a finer mesh gives another verdict than this one; use more -elements");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a sample next to a stable one: has it no steady state, or that of another branch? */
static bool LeavesBranch(Sample s)
{
  return s.cause != MORA_LOSS_HIGH_MODES && s.growth > JUMP * s.rate;
}

static PetscErrorCode FindCrossing(Path *path, PetscReal from, PetscReal to)
{
  MoraCritical *result = path->result;
  Sample        bracket[2];

  PetscFunctionBegin;
  PetscCall(FindBracket(path, from, to, bracket));
  if (bracket[0].at == bracket[1].at) {
    result->loss = bracket[1].unstable ? MORA_LOSS_ALWAYS : MORA_LOSS_NONE;
    PetscCall(ConfirmVerdict(path, bracket[1]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal step = bracket[1].at - bracket[0].at;
  /* The verdict is confirmed one sample further from the crossing, if that one is stable too. */
  const bool   has_room = fabs(bracket[0].at - from) > fabs(step) && !result->starts_unstable;
  const Sample before   = {.at = has_room ? bracket[0].at - step : bracket[0].at};

  PetscCall(NarrowBracket(path, bracket));
  result->value = (bracket[0].at + bracket[1].at) / 2;
  if (path->state && LeavesBranch(bracket[1])) {
    /* Newton's matrix is singular at any real crossing. Only a fold has no state just beyond. */
    PetscCall(SampleFrom(path, path->state, result->value + 1e-4 * step, &bracket[1]));
    if (!bracket[1].unstable || LeavesBranch(bracket[1])) bracket[1].cause = MORA_LOSS_STATE;
  }
  result->loss      = bracket[1].cause;
  result->frequency = result->loss == MORA_LOSS_ROOT ? bracket[1].frequency : NAN;
  if (result->loss == MORA_LOSS_ROOT)
    PetscCall(EstimateError(path, bracket[1], 0.2 * (bracket[0].at - before.at)));
  PetscCall(ConfirmVerdict(path, before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCriticalFind(MoraStability stability, const char *name, PetscReal from,
                                PetscReal to, MoraCritical *critical)
{
  Path path = {.parent = stability, .name = name, .result = critical};

  PetscFunctionBegin;
  *critical = (MoraCritical){.value = NAN, .frequency = NAN, .error = NAN};
  MoraRequire(isfinite(from + to) && from != to,
              "the range for the critical value of %s is empty; give two different ends", name);
  PetscCall(MoraStabilitySetUp(stability));
  const PetscErrorCode code = FindCrossing(&path, from, to);
  PetscCall(MoraStabilityDestroy(&path.probe));
  PetscCall(VecDestroy(&path.state));
  PetscCall(code);
  if (critical->reason[0])
    critical->loss  = MORA_LOSS_UNDECIDED,
    critical->value = critical->frequency = critical->error = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityFindCritical(MoraStability stability, const char *name, PetscReal from,
                                         PetscReal to, PetscReal *value, PetscReal *frequency)
{
  MoraCritical critical;

  PetscFunctionBegin;
  MoraCheckHandle(stability, MoraStability);
  MoraCheckPointer(name);
  MoraCallWithOptions(&stability->options, MoraCriticalFind(stability, name, from, to, &critical));
  PetscCheck(!critical.reason[0], stability->comm, PETSC_ERR_NOT_CONVERGED,
             "The critical value is undecided: %s", critical.reason);
  if (value) *value = critical.value;
  if (frequency) *frequency = critical.frequency;
  PetscFunctionReturn(PETSC_SUCCESS);
}
