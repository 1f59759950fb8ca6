/* Fourier coefficients by iterated adaptive quadrature. Each axis integrates, against its own
   modes, all coefficients along the axes before it. Its panels start as the cells of the search for
   narrow features, and are bisected until a polynomial follows both the integrand and the modes. */
#include "discrete/integrals/kernel_symbol.h"
#include "discrete/integrals/weight.h"
#include "space/line.h"

enum { POINTS = 16, DEEPEST = 48 }; /* of a panel; its bisections */
/* A panel is resolved if its last two Legendre coefficients add this share to the integral of |w|.
   Gauss's rule has twice their degree, so it errs by far less. */
static const PetscReal TAIL = 1e-10;
/* The phase that a mode may gain across a panel, and that of the shortest wave which a resolved
   panel can hold above rounding. */
static const PetscReal GREATEST_PHASE = 16, HIDDEN_PHASE = 30;
/* A coefficient below the first share of the integral of |w| counts as 0. The second is enough for
   short waves, of which the solution has little as well. */
static const PetscReal NEGLIGIBLE = 1e-13, SLIGHT = 1e-10;
static const double    MOST_SAMPLES = 2e8; /* about a minute's work */

/* The passes over the kernel. Only the last has more than the constant mode. */
typedef enum { MEASURE, RESOLVE, TRANSFORM } Pass;

typedef struct {
  int        axis;
  PetscReal  limit[2], frequency; /* the lags, ascending; of the first wave */
  PetscInt   nmodes, width;       /* width: how many numbers it integrates */
  PetscReal  size, narrowest;     /* the greatest integral of their modulus; of a resolved panel */
  PetscReal *sample;              /* by point of a panel, and then by number */
  MoraPlaces edges, corners;
} Level;

/* A cell next to a corner is traversed with no speed at its ends, which makes a square root smooth,
   as the chords of a disc have it. */
typedef struct {
  PetscReal from, to;
  bool      eased;
} Cell;

typedef struct {
  MoraArena   arena;
  MoraProgram program; /* the kernel, with the coordinates for the lags */
  MoraWeight  weight;
  MoraRule1D  rule;
  PetscReal   legendre[2][POINTS]; /* give the last two coefficients */
  PetscReal   at[4];
  Pass        pass;
  int         nlevels;
  Level       level[3];
  double      samples;
  bool        failed;
} Transform;

void MoraFourierModes(PetscReal angle, PetscInt n, PetscReal values[])
{
  const PetscReal c = n > 2 ? cos(angle) : 1, s = n > 2 ? sin(angle) : 0;

  values[0] = 1, values[1] = 0;
  for (PetscInt k = 2; k < n; k += 2) {
    values[k]     = c * values[k - 2] - s * values[k - 1];
    values[k + 1] = s * values[k - 2] + c * values[k - 1];
  }
}

static PetscErrorCode IntegrateLevel(Transform *f, int j, PetscReal sum[]);

static PetscErrorCode Sample(Transform *f, int j, const PetscReal lag[POINTS])
{
  Level           *level = &f->level[j];
  PetscReal        others[3][POINTS];
  const PetscReal *variables[] = {others[0], others[1], others[2], &f->at[MORA_T]};

  PetscFunctionBegin;
  for (int i = 0; j && i < POINTS; i++) {
    f->at[level->axis] = lag[i];
    PetscCall(IntegrateLevel(f, j - 1, level->sample + (size_t)i * level->width));
  }
  if (j) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++)
    for (int i = 0; i < POINTS; i++) others[d][i] = d == level->axis ? lag[i] : f->at[d];
  PetscCall(MoraProgramRunAt(f->program, POINTS, variables, &level->sample));
  f->samples += POINTS;
  f->failed = f->failed || f->samples > MOST_SAMPLES;
  for (int i = 0; i < POINTS; i++) f->failed = f->failed || !isfinite(level->sample[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The samples carry their weights. Raises the level's size to that of the panel. */
static bool IsResolved(const Transform *f, Level *level)
{
  PetscReal error = 0;

  for (PetscInt k = 0; k < level->width; k++) {
    PetscReal size = 0, tail[2] = {0};

    for (int i = 0; i < POINTS; i++) {
      const PetscReal value = level->sample[(size_t)i * level->width + k];

      size += fabs(value);
      for (int n = 0; n < 2; n++) tail[n] += f->legendre[n][i] * value;
    }
    level->size = fmax(level->size, size);
    error       = fmax(error, fabs(tail[0]) + fabs(tail[1]));
  }
  return error <= TAIL * level->size;
}

/* Summed in lanes, which vectorises. */
MORA_INLINE PetscReal Dot(const PetscReal a[POINTS], const PetscReal b[POINTS])
{
  enum { LANES = 4 };
  PetscReal lane[LANES] = {0};

  for (int i = 0; i < POINTS; i += LANES)
    for (int k = 0; k < LANES; k++) lane[k] += a[i + k] * b[i + k];
  return (lane[0] + lane[2]) + (lane[1] + lane[3]);
}

/* Adds the samples times the modes, whose recurrence runs for all points side by side. */
MORA_VECTORIZED static void AddSamples(const Level *level, const PetscReal lag[POINTS],
                                       PetscReal *restrict sum)
{
  const PetscReal *restrict sample = level->sample;
  const PetscInt width             = level->width;
  PetscReal      c[POINTS], s[POINTS], mode[2][POINTS];

  for (int i = 0; i < POINTS; i++) {
    c[i]       = level->nmodes > 2 ? cos(level->frequency * lag[i]) : 1;
    s[i]       = level->nmodes > 2 ? sin(level->frequency * lag[i]) : 0;
    mode[0][i] = 1, mode[1][i] = 0;
  }
  for (PetscInt m = 0; m < level->nmodes; m += 2) {
    for (int part = 0; part < 2; part++, sum += width)
      if (width == 1) *sum += Dot(mode[part], sample);
      else
        for (int i = 0; i < POINTS; i++)
          for (PetscInt k = 0; k < width; k++) sum[k] += mode[part][i] * sample[i * width + k];
    for (int i = 0; i < POINTS; i++) {
      const PetscReal cosine = c[i] * mode[0][i] - s[i] * mode[1][i];

      mode[1][i] = s[i] * mode[0][i] + c[i] * mode[1][i];
      mode[0][i] = cosine;
    }
  }
}

/* Adds the part of a cell between two fractions. */
static PetscErrorCode AddPanel(Transform *f, int j, const Cell *cell, PetscReal from, PetscReal to,
                               int depth, PetscReal sum[])
{
  Level          *level  = &f->level[j];
  const PetscReal length = (cell->to - cell->from) * (to - from);
  const PetscReal phase  = (cell->eased ? 1.5 : 1) * length * level->frequency * level->nmodes / 2;
  bool            fine   = f->pass != TRANSFORM || phase <= GREATEST_PHASE;
  PetscReal       lag[POINTS], weight[POINTS];

  PetscFunctionBegin;
  if (f->failed) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < POINTS; i++) {
    const PetscReal u = from + (to - from) * f->rule.x[i];

    lag[i]    = cell->from + (cell->to - cell->from) * (cell->eased ? u * u * (3 - 2 * u) : u);
    weight[i] = length * f->rule.w[i] * (cell->eased ? 6 * u * (1 - u) : 1);
  }
  if (fine) PetscCall(Sample(f, j, lag));
  for (int i = 0; fine && i < POINTS; i++)
    for (PetscInt k = 0; k < level->width; k++)
      level->sample[(size_t)i * level->width + k] *= weight[i];
  if (!fine || (!IsResolved(f, level) && f->pass != MEASURE)) {
    f->failed = f->failed || depth == DEEPEST;
    PetscCall(AddPanel(f, j, cell, from, (from + to) / 2, depth + 1, sum));
    PetscCall(AddPanel(f, j, cell, (from + to) / 2, to, depth + 1, sum));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (f->pass == RESOLVE) level->narrowest = fmin(level->narrowest, length);
  AddSamples(level, lag, sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasCornerAt(const Level *level, PetscReal lag)
{
  for (PetscInt k = 0; k < level->corners.n; k++)
    if (level->corners.x[k] == lag) return true;
  return false;
}

/* The cells are those of the line through the centre of the levels below. */
static PetscErrorCode IntegrateLevel(Transform *f, int j, PetscReal sum[])
{
  Level    *level = &f->level[j];
  MoraSlice slice = {.axis = level->axis, .from = level->limit[0], .to = level->limit[1]};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sum, level->nmodes * level->width));
  PetscCall(PetscArraycpy(slice.at, f->at, 4));
  for (const Level *inner = f->level; inner < level; inner++)
    slice.at[inner->axis] = PetscClipInterval(0, inner->limit[0], inner->limit[1]);
  level->corners.n = 0;
  PetscCall(MoraWeightDivide(&f->weight, &slice, &level->edges, &level->corners));
  for (PetscInt k = 0; k <= level->edges.n; k++) {
    Cell cell = {.from = k ? level->edges.x[k - 1] : slice.from,
                 .to   = k < level->edges.n ? level->edges.x[k] : slice.to};

    cell.eased = HasCornerAt(level, cell.from) || HasCornerAt(level, cell.to);
    PetscCall(AddPanel(f, j, &cell, 0, 1, 0, sum));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the numbers of modes that the levels have. The result is the arena's. */
static PetscErrorCode Run(Transform *f, Pass pass, MoraArena *arena, PetscReal **result)
{
  PetscInt width = 1;

  PetscFunctionBegin;
  f->pass = pass;
  for (Level *level = f->level; level < f->level + f->nlevels; width *= level++->nmodes) {
    level->width = width;
    PetscCall(MoraArenaNew(&f->arena, POINTS * width, &level->sample));
  }
  PetscCall(MoraArenaNew(arena, width, result));
  PetscCall(IntegrateLevel(f, f->nlevels - 1, *result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRule(Transform *f)
{
  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(POINTS, &f->rule));
  for (int i = 0; i < POINTS; i++) {
    const PetscReal x    = 2 * f->rule.x[i] - 1;
    PetscReal       last = 1, p = x;

    for (int n = 1; n < POINTS - 1; n++) {
      const PetscReal next = ((2 * n + 1) * x * p - n * last) / (n + 1);

      last = p, p = next;
    }
    f->legendre[0][i] = (2 * POINTS - 3) * last;
    f->legendre[1][i] = (2 * POINTS - 1) * p;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seen from x = 0, the variables of integration are the lags. */
static PetscErrorCode SetUp(Transform *f, const MoraNonlocal *integral, MoraExpr kernel,
                            MoraSpace space, const PetscInt most[3])
{
  MoraExpr zero = MoraConstant(kernel->pool, 0);

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis = &space->axis[d];
    PetscReal       limit[2];

    if (!most[d]) continue;
    for (int k = 0; k < 2; k++)
      PetscCall(MoraExprEvaluate(MoraExprAt(k ? integral->upper[d] : integral->lower[d], d, zero),
                                 1, (const PetscReal *[]){NULL, NULL, NULL, &f->at[MORA_T]},
                                 &limit[k]));
    kernel = MoraExprAt(MoraExprAt(kernel, d, zero), MORA_INNER_X + d, MoraVariable(zero->pool, d));
    if (limit[1] < limit[0]) kernel = MoraNeg(kernel);
    f->level[f->nlevels++] =
        (Level){.axis      = d,
                .limit     = {fmin(limit[0], limit[1]), fmax(limit[0], limit[1])},
                .frequency = 2 * PETSC_PI / (axis->breaks[axis->nelements] - axis->breaks[0]),
                .nmodes    = 2,
                .narrowest = INFINITY};
  }
  PetscCall(MoraProgramCreate(1, &kernel, MORA_SPACE, &f->program));
  PetscCall(MoraWeightSetUp(kernel, &f->weight));
  PetscCall(SetRule(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the negligible modes at the end of each axis. The symbol is not complete if any of the last
   quarter is more than slight. */
static void Truncate(const Transform *f, MoraKernelSymbol *symbol)
{
  const PetscReal size    = f->level[f->nlevels - 1].size;
  PetscInt       *n       = symbol->nmodes;
  const MoraRange all[3]  = {{0, n[0]}, {0, n[1]}, {0, n[2]}};
  MoraRange       kept[3] = {{0, 1}, {0, 1}, {0, 1}};
  PetscInt        at[3];

  MORA_FOR_BOX (all, at) {
    const PetscReal coefficient = fabs(symbol->coefficient[MoraBoxIndex(all, at)]);

    for (int d = 0; d < 3 && coefficient > NEGLIGIBLE * size; d++) {
      kept[d].end = PetscMax(kept[d].end, at[d] + 1);
      if (4 * at[d] >= 3 * n[d] && coefficient > SLIGHT * size) symbol->complete = false;
    }
  }
  for (const Level *level = f->level; level < f->level + f->nlevels; level++)
    n[level->axis] = kept[level->axis].end += kept[level->axis].end % 2;
  MORA_FOR_BOX (kept, at)
    symbol->coefficient[MoraBoxIndex(kept, at)] = symbol->coefficient[MoraBoxIndex(all, at)];
}

static PetscErrorCode Find(Transform *f, MoraArena *arena, const PetscInt most[3],
                           MoraKernelSymbol *symbol)
{
  enum { FEWEST_WAVES = 8 };
  PetscReal *constant;

  PetscFunctionBegin;
  PetscCall(Run(f, MEASURE, &f->arena, &constant));
  PetscCall(Run(f, RESOLVE, &f->arena, &constant));
  for (Level *level = f->level; level < f->level + f->nlevels; level++) {
    const PetscReal needed =
        2 * (FEWEST_WAVES + ceil(HIDDEN_PHASE / (level->narrowest * level->frequency)));

    /* A kernel with an edge has all waves, however wide its panels are. */
    level->nmodes = f->nlevels > 1 ? most[level->axis] : (PetscInt)fmin(needed, most[level->axis]);
    symbol->nmodes[level->axis] = level->nmodes;
    symbol->complete            = symbol->complete && needed <= level->nmodes;
  }
  if (f->nlevels == 1 && !symbol->complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Run(f, TRANSFORM, arena, &symbol->coefficient));
  if (f->failed) *symbol = (MoraKernelSymbol){0};
  else Truncate(f, symbol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKernelSymbolFind(MoraArena *arena, const MoraNonlocal *integral, MoraExpr kernel,
                                    MoraSpace space, const PetscInt most[3], PetscReal t,
                                    MoraKernelSymbol *symbol)
{
  static PetscLogEvent event;
  Transform            f = {.at = {[MORA_T] = t}};

  PetscFunctionBegin;
  *symbol = (MoraKernelSymbol){.nmodes = {1, 1, 1}, .complete = true};
  PetscCall(MoraEventBegin("MoraSymbol", &event));
  PetscErrorCode code = SetUp(&f, integral, kernel, space, most);
  if (!code) code = Find(&f, arena, most, symbol);
  for (Level *level = f.level; level < f.level + f.nlevels; level++) {
    PetscCall(MoraPlacesClear(&level->edges));
    PetscCall(MoraPlacesClear(&level->corners));
  }
  PetscCall(MoraWeightDestroy(&f.weight));
  PetscCall(MoraProgramDestroy(&f.program));
  PetscCall(MoraArenaDestroy(&f.arena));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the addition theorems, the sine part of the kernel turns a sine into a cosine, and a cosine
   into minus a sine. `sines` has a bit for each axis along which that part is taken. */
void MoraKernelSymbolApply(const MoraKernelSymbol *symbol, const PetscInt extent[3],
                           const PetscReal from[], PetscReal to[])
{
  const PetscInt *n        = symbol->nmodes;
  const MoraRange array[3] = {{0, extent[0]}, {0, extent[1]}, {0, extent[2]}};
  const MoraRange modes[3] = {{0, n[0]}, {0, n[1]}, {0, n[2]}};
  const int       axes     = (n[0] > 1) | (n[1] > 1) << 1 | (n[2] > 1) << 2;
  PetscInt        at[3], source[3], mode[3];

  MORA_FOR_BOX (array, at) {
    PetscReal sum = 0;

    for (int sines = 0; sines <= axes; sines++) {
      PetscReal sign = 1;

      if (sines & ~axes) continue;
      for (int d = 0; d < 3; d++) {
        const int sine = sines >> d & 1;

        source[d] = at[d] ^ sine;
        mode[d]   = n[d] > 1 ? at[d] - at[d] % 2 + sine : 0;
        if (sine && at[d] % 2) sign = -sign;
      }
      sum +=
          sign * symbol->coefficient[MoraBoxIndex(modes, mode)] * from[MoraBoxIndex(array, source)];
    }
    to[MoraBoxIndex(array, at)] = sum;
  }
}
