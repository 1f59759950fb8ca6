/* The moments of a kernel against Legendre's polynomials, by Gauss's rule on adapted panels. */
#include "discrete/memory/weights.h"
#include "formula/hereditary.h"
#include "formula/program.h"
#include "formula/search/bisection.h"

enum { POINTS = 16, NODES = MORA_MAX_NODES };
/* Bounds on the kernel's Legendre coefficients, relative to its size. From degree NODES on, they
   make it a polynomial; the error is their product with the like part of the solution. The last two
   make a panel's rule exact, since its error is that of degree 2 POINTS - NODES. */
static const PetscReal POLYNOMIAL = 1e-11, INTEGRABLE = 1e-9;
enum { MOST_PANELS = 200 }; /* between two breaks; beyond that the kernel's values are noise */

/* The rules for [0, 2^e] start so many levels below the first that is needed. The kernel is a power
   there, and where its mass lies no longer matters. The spare ones let a step shrink. */
enum { DEPTH = 50, SPARE = 12, LOWEST = -1000, LEVELS = 2020 };
/* Relative to the reach: the lag from which features are sought, and that up to which a kernel
   must be smooth to count as regular. */
static const PetscReal NEAREST_FEATURE = 1e-9, REGULAR = 1e-6;
/* Where the kernel has faded, its errors count against this share of what it was. */
static const PetscReal FADED = 1e-2;

typedef struct {
  PetscReal lag, width; /* a stretch that starts at this lag or later may be so wide */
} Smoothness;

struct MoraLagWeights_ {
  MoraProgram kernel, limits;
  MoraSearch  search;
  bool        timed, merges; /* the kernel holds t; MoraLagWeightsSmoothWidth may exceed 0 */
  PetscReal   reach;
  MoraRule1D  gauss[POINTS + 1];
  PetscReal   legendre[NODES + 1][NODES][NODES]; /* [n][j][k]: what moment k gives to weight j */
  PetscReal   coefficient[POINTS][POINTS];       /* [k][i]: what value i gives to coefficient k */
  MoraExpr    time;
  /* At the time t: */
  PetscReal t, lower, upper;
  bool      singular;
  int       lowest, highest; /* of the levels that have rules */
  PetscReal (*rule)[POINTS]; /* the weights of the Gauss points of [0, 2^(level + LOWEST)] */
  /* Of a convolution, by falling lag: */
  MoraArena   arena;
  PetscInt    nsmooth;
  Smoothness *smooth;
  PetscReal   peak, peak_lag; /* the largest r |K(r)| */
};

/* A polynomial's stretch of the past. The lag is base + ρ, and the polynomial's own coordinate in
   [0, 1] is (origin - ρ) / width. So neither a tiny lag nor a tiny width loses digits. */
typedef struct {
  PetscReal base, origin, width;
  PetscInt  n;
  PetscReal moment[POINTS];
} Stretch;

/* sum[k] += Σ mass[i] P_k(x[i]) for k < n, with Legendre's polynomials on [0, 1]. */
MORA_VECTORIZED static void AddLegendre(PetscInt n, const PetscReal x[POINTS],
                                        const PetscReal mass[POINTS], PetscReal sum[])
{
  PetscReal before[POINTS] = {0}, value[POINTS];

  memcpy(value, mass, sizeof(value));
  for (PetscInt k = 0; k < n; k++) {
    const PetscReal rise = (2 * k + 1.0) / (k + 1), fall = k / (k + 1.0);
    PetscReal       total = 0;

    for (int i = 0; i < POINTS; i++) total += value[i];
    sum[k] += total;
    for (int i = 0; i < POINTS; i++) {
      const PetscReal next = rise * (2 * x[i] - 1) * value[i] - fall * before[i];

      before[i] = value[i];
      value[i]  = next;
    }
  }
}

/* Adds masses at the points of a Gauss rule from ρ = from to from + width. */
static void AddMasses(Stretch *s, const MoraRule1D *rule, PetscReal from, PetscReal width,
                      const PetscReal mass[POINTS])
{
  const PetscReal first = (s->origin - from) / s->width, share = width / s->width;
  PetscReal       x[POINTS] = {0};

  for (PetscInt i = 0; i < rule->n; i++) x[i] = first - share * rule->x[i];
  AddLegendre(s->n, x, mass, s->moment);
}

static void GetWeights(MoraLagWeights w, const Stretch *s, PetscReal weight[])
{
  for (PetscInt j = 0; j < s->n; j++) {
    weight[j] = 0;
    for (PetscInt k = 0; k < s->n; k++) weight[j] += w->legendre[s->n][j][k] * s->moment[k];
  }
}

static PetscErrorCode Evaluate(MoraLagWeights w, PetscInt n, const PetscReal lag[], PetscReal K[])
{
  const MoraExprSet *leaves = MoraProgramLeaves(w->kernel);
  const PetscReal   *values[2];

  for (PetscInt k = 0; k < leaves->n; k++) values[k] = leaves->item[k] == w->time ? &w->t : lag;
  return MoraProgramRun(w->kernel, n, values, &K);
}

/* The kernel on a panel. */
typedef struct {
  PetscReal K[POINTS], size;
} Panel;

static PetscErrorCode SamplePanel(MoraLagWeights w, PetscReal lag, PetscReal width, Panel *panel)
{
  PetscReal lags[POINTS];

  PetscFunctionBegin;
  for (int i = 0; i < POINTS; i++) lags[i] = lag + width * w->gauss[POINTS].x[i];
  PetscCall(Evaluate(w, POINTS, lags, panel->K));
  panel->size = 0;
  for (int i = 0; i < POINTS; i++) panel->size = PetscMax(panel->size, fabs(panel->K[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The larger of the coefficients of this degree and of the next. */
static PetscReal Tail(MoraLagWeights w, const Panel *panel, int degree)
{
  PetscReal c[2] = {0};

  for (int k = 0; k < 2; k++)
    for (int i = 0; i < POINTS; i++) c[k] += w->coefficient[degree + k][i] * panel->K[i];
  return fmax(fabs(c[0]), fabs(c[1]));
}

static PetscErrorCode AddPanels(MoraLagWeights w, Stretch *s, PetscReal from, PetscReal to,
                                PetscReal size, int *panels)
{
  const MoraRule1D *rule = &w->gauss[POINTS];
  const PetscReal   lag = s->base + from, width = to - from, middle = from + width / 2;
  Panel             panel;

  PetscFunctionBegin;
  if (!w->singular || width <= 2 * lag || lag == 0) { /* or else it is too near the singularity */
    PetscCall(SamplePanel(w, lag, width, &panel));
    size = fmax(size, panel.size);
    if (!(Tail(w, &panel, POINTS - 2) > INTEGRABLE * size) || ++*panels > MOST_PANELS) {
      for (int i = 0; i < POINTS; i++) panel.K[i] *= width * rule->w[i];
      AddMasses(s, rule, from, width, panel.K);
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  PetscCall(AddPanels(w, s, middle, to, size, panels));
  PetscCall(AddPanels(w, s, from, middle, size, panels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of the search for features start at the breaks. Gives the first beyond a lag. */
static PetscInt FindBreak(MoraLagWeights w, PetscReal lag)
{
  PetscInt low = 1, high = PetscMax(w->search.n, 1);

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (w->search.cell[middle].side->lower <= lag) low = middle + 1;
    else high = middle;
  }
  return low;
}

static PetscErrorCode AddRange(MoraLagWeights w, Stretch *s, PetscReal from, PetscReal to)
{
  PetscFunctionBegin;
  for (PetscInt k = FindBreak(w, s->base + from); from < to; k++) {
    const PetscReal next = k < w->search.n ? w->search.cell[k].side->lower - s->base : to;
    const PetscReal cut  = PetscClipInterval(next, from, to);

    if (cut > from) PetscCall(AddPanels(w, s, from, cut, 0, &(int){0}));
    from = cut;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LevelWidth(int level)
{
  return ldexp(1, level + LOWEST);
}

static void AddRule(MoraLagWeights w, Stretch *s, int level)
{
  const PetscReal width = LevelWidth(level);

  AddMasses(s, &w->gauss[NODES], width, -width, w->rule[level]);
}

/* The masses of a power on intervals that halve are a geometric series. */
static PetscErrorCode StartRules(MoraLagWeights w, int level)
{
  const PetscReal width = LevelWidth(level);
  Stretch         outer = {.width = 1, .n = 1}, inner = outer;

  PetscFunctionBegin;
  PetscCall(AddRange(w, &outer, width / 2, width));
  PetscCall(AddRange(w, &inner, width / 4, width / 2));
  const PetscReal ratio = inner.moment[0] / outer.moment[0];
  const PetscReal mass  = outer.moment[0] / (fabs(ratio) < 1 ? 1 - ratio : 1);

  for (int j = 0; j < NODES; j++) w->rule[level][j] = mass * w->gauss[NODES].w[j];
  w->lowest = w->highest = level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rule of each level is that of the one below, and the smooth half beyond it. */
static PetscErrorCode MakeRules(MoraLagWeights w, int level)
{
  PetscFunctionBegin;
  if (!w->rule) PetscCall(PetscCalloc1(LEVELS, &w->rule));
  if (w->lowest > PetscMax(level - DEPTH, 0))
    PetscCall(StartRules(w, PetscMax(level - DEPTH - SPARE, 0)));
  for (; w->highest < level; w->highest++) {
    const PetscReal width = LevelWidth(w->highest + 1);
    Stretch         s     = {.origin = width, .width = width, .n = NODES};

    AddRule(w, &s, w->highest);
    PetscCall(AddRange(w, &s, width / 2, width));
    GetWeights(w, &s, w->rule[w->highest + 1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMoments(MoraLagWeights w, Stretch *s, PetscReal from, PetscReal to)
{
  PetscFunctionBegin;
  if (w->singular && s->base + from == 0) {
    const int level = PetscClipInterval(ilogb(to) - LOWEST, 0, LEVELS - 1);

    PetscCall(MakeRules(w, level));
    AddRule(w, s, level);
    from = LevelWidth(level);
  }
  PetscCall(AddRange(w, s, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the features of the kernel between two lags. */
static PetscErrorCode Survey(MoraLagWeights w, PetscReal from, PetscReal to)
{
  Panel panel;

  PetscFunctionBegin;
  w->lowest   = LEVELS;
  w->search.n = 0;
  if (!(to > from)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SamplePanel(w, 0, REGULAR * to, &panel));
  w->singular = from < REGULAR * to && Tail(w, &panel, NODES) > POLYNOMIAL * panel.size;
  MoraEncloserFix(w->search.encloser, w->time, w->t);
  PetscCall(MoraSearchLine(&w->search, &(MoraInterval){fmax(from, NEAREST_FEATURE * to), to}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetTime(MoraLagWeights w, PetscReal t)
{
  PetscFunctionBegin;
  if (t == w->t) PetscFunctionReturn(PETSC_SUCCESS);
  w->t = t;
  PetscCall(MoraProgramRunAtTime(w->limits, t, (PetscReal *[]){&w->lower, &w->upper}));
  if (w->timed)
    PetscCall(Survey(w, fmax(fmin(w->lower, w->upper), 0), fmin(fmax(w->lower, w->upper), t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a smooth stretch, the polynomial's own Gauss points do. */
static PetscErrorCode WeighAtNodes(MoraLagWeights w, const Stretch *s, PetscReal weight[])
{
  const MoraRule1D *rule = &w->gauss[NODES];
  PetscReal         lag[NODES];

  PetscFunctionBegin;
  for (int j = 0; j < NODES; j++) lag[j] = s->base + s->width * (1 - rule->x[j]);
  PetscCall(Evaluate(w, NODES, lag, weight));
  for (int j = 0; j < NODES; j++) weight[j] *= s->width * rule->w[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLagWeightsGet(MoraLagWeights w, PetscReal t, PetscReal start, PetscReal end,
                                 PetscInt n, PetscReal weight[MORA_MAX_NODES])
{
  Stretch s = {
      .base = fmax(t - end, 0), .origin = fmin(t, end) - start, .width = end - start, .n = n};
  PetscReal smooth = 0;

  PetscFunctionBegin;
  PetscCall(SetTime(w, t));
  if (n == NODES && t >= end) PetscCall(MoraLagWeightsSmoothWidth(w, s.base, &smooth));
  if (s.width <= smooth) PetscFunctionReturn(WeighAtNodes(w, &s, weight));
  const PetscReal nearer = fmin(w->lower, w->upper), farther = fmax(w->lower, w->upper);
  const PetscReal from = fmax(nearer - s.base, 0);
  const PetscReal to   = farther >= t ? s.origin : fmin(farther - s.base, s.origin);

  if (from < to) PetscCall(AddMoments(w, &s, from, to));
  GetWeights(w, &s, weight);
  for (PetscInt j = 0; j < n && w->lower > w->upper; j++) weight[j] = -weight[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindPeak(MoraLagWeights w)
{
  enum { OCTAVES = 64 };
  PetscReal lag[OCTAVES], K[OCTAVES];

  PetscFunctionBegin;
  for (int i = 0; i < OCTAVES; i++) lag[i] = ldexp(w->reach, -i);
  PetscCall(Evaluate(w, OCTAVES, lag, K));
  for (int i = 0; i < OCTAVES; i++)
    if (lag[i] >= w->lower && lag[i] * fabs(K[i]) > w->peak)
      w->peak = lag[i] * fabs(K[i]), w->peak_lag = lag[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The samples could pass over a narrow feature, which has more breaks than these. */
enum { MOST_BREAKS = 3 };

static PetscErrorCode IsPolynomial(MoraLagWeights w, PetscReal from, PetscReal to, bool *is)
{
  const PetscInt first = FindBreak(w, from), last = FindBreak(w, to);
  Panel          panel;

  PetscFunctionBegin;
  *is = last - first <= MOST_BREAKS;
  for (PetscInt k = first; *is && k < last; k++) *is = !w->search.cell[k].after_crossing;
  if (!*is) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SamplePanel(w, from, to - from, &panel));
  const PetscReal size = fmax(panel.size, from > w->peak_lag ? FADED * w->peak / to : 0);

  *is = Tail(w, &panel, NODES) <= POLYNOMIAL * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes one stretch towards smaller lags. It overlaps the last by half, and is no wider than that.
   At a jump or a kink the width falls to 0. */
static PetscErrorCode ExtendSmoothness(MoraLagWeights w)
{
  static const PetscReal SHRINK = 0.85, THINNEST = 1e-7; /* of the lag */
  const Smoothness       last = w->smooth[w->nsmooth - 1];
  Smoothness             next = last;

  PetscFunctionBegin;
  for (bool is = false; !is;) {
    const PetscReal to = fmin(last.lag + next.width / 2, w->reach);

    next.lag = fmax(to - next.width, w->lower);
    PetscCall(IsPolynomial(w, next.lag, to, &is));
    if (!is) next.width *= SHRINK;
    if (next.width < THINNEST * last.lag) next = (Smoothness){0, 0}, is = true;
  }
  PetscCall(MoraArenaGrow(&w->arena, w->nsmooth, &w->smooth));
  w->smooth[w->nsmooth++] = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLagWeightsSmoothWidth(MoraLagWeights w, PetscReal lag, PetscReal *width)
{
  PetscInt low = 1;

  PetscFunctionBegin;
  *width = 0;
  if (!w->merges || lag <= w->lower) PetscFunctionReturn(PETSC_SUCCESS);
  while (w->nsmooth == 1 || w->smooth[w->nsmooth - 1].lag > lag) PetscCall(ExtendSmoothness(w));
  for (PetscInt high = w->nsmooth - 1; low < high;) {
    const PetscInt middle = (low + high) / 2;

    if (w->smooth[middle].lag > lag) low = middle + 1;
    else high = middle;
  }
  *width = w->smooth[low].width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tabulate(MoraLagWeights w)
{
  PetscFunctionBegin;
  for (PetscInt n = 1; n <= POINTS; n++) {
    if (n > NODES && n < POINTS) continue;
    PetscCall(MoraRuleGauss(n, &w->gauss[n]));
    for (PetscInt j = 0; j < n; j++) {
      PetscReal row[POINTS] = {0};

      AddLegendre(n, (PetscReal[POINTS]){w->gauss[n].x[j]}, (PetscReal[POINTS]){w->gauss[n].w[j]},
                  row);
      for (PetscInt k = 0; k < n; k++)
        *(n == POINTS ? &w->coefficient[k][j] : &w->legendre[n][j][k]) = (2 * k + 1) * row[k];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLagWeightsCreate(MoraHereditary h, PetscReal end, MoraLagWeights *weights)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(weights));
  MoraLagWeights w = *weights;

  w->time  = MoraVariable(h.kernel->pool, MORA_T);
  w->timed = h.kernel->variables & MORA_BIT(MORA_T);
  w->t     = NAN;
  PetscCall(Tabulate(w));
  PetscCall(MoraProgramCreate(1, &h.kernel, MORA_BIT(MORA_LAG), &w->kernel));
  PetscCall(MoraProgramCreate(2, (MoraExpr[]){h.lower, h.upper}, 0, &w->limits));
  PetscCall(MoraSearchSetUp(&w->search, h.kernel, 1, &(int){MORA_LAG}));
  if (w->timed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetTime(w, end));
  const bool fixed_near = !h.lower->variables, fixed = fixed_near && !h.upper->variables;

  w->reach  = fixed ? fmin(fmax(w->lower, w->upper), end) : end;
  w->merges = MoraIsConvolution(h) && MoraReachesStart(h) && w->lower < end;
  PetscCall(Survey(w, 0, w->reach));
  if (!w->merges) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindPeak(w));
  PetscCall(MoraArenaGrow(&w->arena, w->nsmooth++, &w->smooth));
  w->smooth[0] = (Smoothness){end, end};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLagWeightsDestroy(MoraLagWeights *weights)
{
  MoraLagWeights w = *weights;

  PetscFunctionBegin;
  if (!w) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraProgramDestroy(&w->kernel));
  PetscCall(MoraProgramDestroy(&w->limits));
  PetscCall(MoraSearchDestroy(&w->search));
  PetscCall(MoraArenaDestroy(&w->arena));
  PetscCall(PetscFree(w->rule));
  PetscCall(PetscFree(*weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
