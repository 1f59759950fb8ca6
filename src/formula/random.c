/* White noise on a lattice, smoothed by a Gaussian kernel.

   In units of the lattice's spacing, which is half the length,  f(x) = c Σ ξ_j exp(-|x - j|²/2),
   with independent standard normal numbers ξ_j. Each is a hash of the seed and of its place j. The
   lattice shows in the variance, by 1e-4 along each axis.

   The kernel is a product, so the sum is taken along one axis after the other. The points of a grid
   come in runs that share z, and y, and these share those sums. */
#include "formula/random.h"

enum {
  WIDTH  = 16,            /* of the kernel, beyond which it is below 2e-14 */
  BEFORE = WIDTH / 2 - 1, /* its nodes before the cell that holds the point */
  ROOM   = 4096           /* for the partial sums of a run */
};

static const PetscReal DEVIATIONS = 8;

typedef struct {
  MoraExternal external;
  int          dim;
  PetscReal    origin[3], spacing[3];
  PetscInt     period[3], size[3]; /* in nodes; the second includes WIDTH - 1 that repeat */
  PetscReal   *noise;              /* c ξ; x varies fastest */
  PetscReal    kernel[WIDTH];      /* at its nodes, for a point on node BEFORE */
} Field;

/* A box of the lattice, and numbers on it. */
typedef struct {
  const PetscReal *value;
  PetscInt         first[3], size[3];
} Window;

/* Points by the first node of their kernel, and the fraction of their cell that lies before them.
 */
typedef struct {
  const Field *field;
  int          order[3];
  PetscInt     first[3][MORA_BATCH];
  PetscReal    fraction[3][MORA_BATCH];
} Points;

/* Derivative n of exp(-s²/2) is that times (-1)ⁿ Heₙ(s), with Hermite's polynomial. */
static PetscReal Hermite(int n, PetscReal s)
{
  PetscReal before = 0, value = 1;

  for (int k = 0; k < n; k++) {
    const PetscReal next = -s * value - k * before;

    before = value;
    value  = next;
  }
  return value;
}

/* exp(-(f - k)²/2) = exp(-f²/2) exp(f)^k exp(-k²/2) takes two exponentials for all k. */
static void Weigh(const Points *p, int axis, PetscInt i, PetscReal weight[WIDTH])
{
  const PetscReal f = p->fraction[axis][i], ratio = exp(f);
  PetscReal       power = exp(-f * (f / 2 + BEFORE));

  for (int j = 0; j < WIDTH; j++, power *= ratio) weight[j] = power * p->field->kernel[j];
  for (int j = 0; p->order[axis] && j < WIDTH; j++)
    weight[j] *= Hermite(p->order[axis], f + BEFORE - j);
}

/* The longest run from point `begin` that shares its coordinate along the axis, and whose box of
   the lower axes fits the room. Gives its end. */
static PetscInt FindRun(const Points *p, int axis, PetscInt begin, PetscInt limit, Window *box)
{
  PetscInt end = begin;

  for (; end < limit; end++) {
    Window   wider = {.size = {1, 1, 1}};
    PetscInt count = 1;

    if (p->first[axis][end] != p->first[axis][begin]) break;
    if (end > begin && p->fraction[axis][end] != p->fraction[axis][begin]) break;
    for (int d = 0; d < axis; d++) {
      const PetscInt first = p->first[d][end], last = first + WIDTH;

      wider.first[d] = end > begin ? PetscMin(box->first[d], first) : first;
      wider.size[d] =
          (end > begin ? PetscMax(box->first[d] + box->size[d], last) : last) - wider.first[d];
      count *= PetscMin(wider.size[d], ROOM + 1);
    }
    if (count > ROOM) break;
    *box = wider;
  }
  return end;
}

/* sums = Σ weight[j] (layer `first` + j of `from` along the axis), on a box of the lower axes. */
MORA_VECTORIZED static void Contract(const Window *from, int axis, PetscInt first,
                                     const PetscReal weight[], const Window *box,
                                     PetscReal *restrict sums)
{
  const size_t layer = (size_t)from->size[0] * (axis > 1 ? from->size[1] : 1);

  for (PetscInt row = 0; row < box->size[1]; row++, sums += box->size[0]) {
    const size_t     across = axis > 1 ? box->first[1] + row - from->first[1] : 0;
    const PetscReal *value  = from->value + layer * (first - from->first[axis]) +
                             across * from->size[0] + (box->first[0] - from->first[0]);

    for (PetscInt i = 0; i < box->size[0]; i++) {
      PetscReal sum = 0;

      for (int j = 0; j < WIDTH; j++) sum += weight[j] * value[j * layer + i];
      sums[i] = sum;
    }
  }
}

static void SumAlongLine(const Points *p, const Window *line, PetscInt begin, PetscInt end,
                         PetscReal values[])
{
  for (PetscInt i = begin; i < end; i++) {
    const PetscReal *value = line->value + (p->first[0][i] - line->first[0]);
    PetscReal        weight[WIDTH], sum = 0;

    Weigh(p, 0, i, weight);
    for (int j = 0; j < WIDTH; j++) sum += weight[j] * value[j];
    values[i] = sum;
  }
}

/* The sums along this axis and the lower ones. */
static void Sum(const Points *p, int axis, const Window *from, PetscInt begin, PetscInt end,
                PetscReal values[])
{
  PetscReal weight[WIDTH], sums[ROOM];

  if (!axis) SumAlongLine(p, from, begin, end, values);
  for (PetscInt next; axis && begin < end; begin = next) {
    Window box = {0};

    next = FindRun(p, axis, begin, end, &box);
    Weigh(p, axis, begin, weight);
    Contract(from, axis, p->first[axis][begin], weight, &box, sums);
    box.value = sums;
    Sum(p, axis - 1, &box, begin, next, values);
  }
}

static void Derive(const Field *field, const int order[3], PetscInt n, const PetscReal *const x[],
                   PetscReal values[])
{
  const Window lattice = {field->noise, {0}, {field->size[0], field->size[1], field->size[2]}};
  PetscReal    factor  = 1;
  Points       p       = {.field = field};

  for (int d = 0; d < field->dim; d++) {
    const PetscReal period = (PetscReal)field->period[d];

    p.order[d] = order[d];
    factor /= PetscPowRealInt(field->spacing[d], order[d]);
    for (PetscInt i = 0; i < n; i++) {
      const PetscReal s    = (x[d][i] - field->origin[d]) / field->spacing[d];
      PetscReal       cell = floor(s);

      p.fraction[d][i] = s - cell; /* NaN unless x is finite, and then so is the value */
      if (cell < 0 || cell >= period) cell -= period * floor(cell / period);
      p.first[d][i] = cell >= 0 && cell < period ? (PetscInt)cell : 0;
    }
  }
  Sum(&p, field->dim - 1, &lattice, 0, n, values);
  for (PetscInt i = 0; i < n; i++) values[i] *= factor;
}

static PetscErrorCode Evaluate(void *context, PetscInt n, const PetscReal *const arguments[],
                               PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  int order[3] = {0};

  for (PetscInt k = 0; k < nwrt; k++) order[wrt[k]]++;
  Derive(context, order, n, arguments, values);
  return PETSC_SUCCESS;
}

bool MoraTestRandom(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_EXTERNAL && e->external->evaluate == Evaluate;
}

static void AddOwnOrder(MoraExpr call, const int more[3], int order[3])
{
  memcpy(order, more, 3 * sizeof(*order));
  for (PetscInt k = 0; k < MORA_LENGTH(call->order) && call->order[k]; k++)
    order[call->order[k] - 1]++;
}

/* Derivative n along an axis has the variance (2n - 1)!!/2ⁿ, in units of the spacing. */
PetscReal MoraRandomBound(MoraExpr call, const int order[3])
{
  const Field *field = call->external->context;
  PetscReal    bound = DEVIATIONS;
  int          all[3];

  AddOwnOrder(call, order, all);
  for (int d = 0; d < field->dim; d++)
    for (int k = 0; k < all[d]; k++) bound *= sqrt(k + 0.5) / field->spacing[d];
  return bound;
}

PetscReal MoraRandomValue(MoraExpr call, const int order[3], const PetscReal x[3])
{
  PetscReal value = 0;
  int       all[3];

  AddOwnOrder(call, order, all);
  Derive(call->external->context, all, 1, (const PetscReal *[]){x, x + 1, x + 2}, &value);
  return value;
}

/* A step of the generator SplitMix64, from the state `bits`. */
static uint64_t Mix(uint64_t bits)
{
  bits += 0x9E3779B97F4A7C15U;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
  return bits ^ bits >> 31;
}

/* Box and Muller's formula, on the two halves of the bits. */
static PetscReal Normal(uint64_t bits)
{
  const PetscReal radial = ((PetscReal)(bits >> 32) + 0.5) * 0x1p-32;

  return sqrt(-2 * log(radial)) * cos(2 * M_PI * (PetscReal)(bits & UINT32_MAX) * 0x1p-32);
}

/* An axis that is not periodic gets so many nodes that its two ends are independent. */
static double CountPeriod(const MoraRandomShape *shape, int d)
{
  const double cells = 2 * (shape->upper[d] - shape->lower[d]) / shape->length;

  return shape->periodic[d] ? fmax(rint(cells), 1) : ceil(cells) + WIDTH;
}

double MoraRandomCount(const MoraRandomShape *shape)
{
  double count = 1;

  for (int d = 0; d < shape->dim; d++) count *= CountPeriod(shape, d) + WIDTH - 1;
  return count;
}

/* Of the sum along one axis, on average over a cell. On a short period the kernel meets itself. */
static PetscReal Variance(PetscInt period)
{
  PetscReal sum = 1;

  for (PetscInt lag = period; lag < WIDTH; lag += period) sum += 2 * exp(-0.25 * lag * lag);
  return sqrt(M_PI) * sum;
}

static void DrawNoise(Field *field, int64_t seed)
{
  PetscReal *noise = field->noise, variance = 1;

  for (int d = 0; d < field->dim; d++) variance *= Variance(field->period[d]);
  for (PetscInt k = 0; k < field->size[2]; k++)
    for (PetscInt j = 0; j < field->size[1]; j++) {
      const uint64_t plane = Mix(Mix((uint64_t)seed) + (uint64_t)(k % field->period[2]));
      const uint64_t line  = Mix(plane + (uint64_t)(j % field->period[1]));

      for (PetscInt i = 0; i < field->size[0]; i++)
        *noise++ = Normal(Mix(line + (uint64_t)(i % field->period[0]))) / sqrt(variance);
    }
}

PetscErrorCode MoraRandomCreate(MoraArena *arena, const MoraRandomShape *shape,
                                const MoraExternal **external)
{
  Field *field;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, 1, &field));
  *field = (Field){.external = {.narguments = shape->dim, .evaluate = Evaluate, .context = field},
                   .dim      = shape->dim,
                   .period   = {1, 1, 1},
                   .size     = {1, 1, 1}};
  for (int d = 0; d < shape->dim; d++) {
    const double period = CountPeriod(shape, d);

    field->origin[d] = shape->lower[d];
    field->spacing[d] =
        shape->periodic[d] ? (shape->upper[d] - shape->lower[d]) / period : shape->length / 2;
    field->period[d] = (PetscInt)period;
    field->size[d]   = field->period[d] + WIDTH - 1;
  }
  for (int j = 0; j < WIDTH; j++) field->kernel[j] = exp(-0.5 * PetscSqr(j - BEFORE));
  PetscCall(MoraArenaNew(arena, MoraRandomCount(shape), &field->noise));
  DrawNoise(field, shape->seed);
  *external = &field->external;
  PetscFunctionReturn(PETSC_SUCCESS);
}
