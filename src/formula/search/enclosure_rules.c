/* For each operation: its range, its gradient and its doubt on a box, from those of its operands.
 */
#include "formula/search/enclosure_rules.h"
#include "formula/delta.h"
#include "formula/random.h"
#include "formula/search/interpolant_bounds.h"

static const MoraInterval ONE = {1, 1}, MINUS_ONE = {-1, -1}, EMPTY = {NAN, NAN};

/* Rounding errors are estimated, not bounded; tests against them leave this much room. */
static const PetscReal NOISE_MARGIN = 8;

/* Nothing is known of a C function but its values, so it is in doubt until the box is this small a
   part of the domain: along a line, and along each side of a box. */
static const PetscReal CALLBACK_ON_A_LINE = 1.0 / 512, CALLBACK_IN_A_BOX = 1.0 / 4;

/* The state of the part that is being enclosed, and those of its operands. */
typedef struct {
  MoraEncloser    encloser;
  const MoraPart *part;
  MoraPartState  *is;
} Step;

static const MoraPartState *Operand(const Step *s, PetscInt k)
{
  return &s->encloser->part[s->part->operand[k]].is;
}

static PetscReal SideWidth(const Step *s, int side)
{
  return MoraIntervalWidth(s->encloser->box[side]);
}

/* Starts a state with a range, and no dependence on the box. */
static void Begin(const Step *s, MoraInterval range)
{
  MoraPartState *is = s->is;

  is->range    = range;
  is->noise    = PETSC_MACHINE_EPSILON * fabs(is->at[MORA_AT_CENTRE]);
  is->sides    = 0;
  is->doubt    = (MoraDoubt){0};
  is->crossing = (MoraCrossing){0};
  for (int k = 0; k < s->encloser->nsides; k++) is->slope[k] = MoraIntervalPoint(0);
}

/* The chain rule: adds what comes through an operand, given the partial derivative by it. */
static void Chain(const Step *s, const MoraPartState *a, MoraInterval partial)
{
  MoraPartState  *is   = s->is;
  const PetscReal gain = MoraIntervalMagnitude(partial),
                  more = MoraBoundProduct(gain, a->doubt.height), all = is->doubt.height + more;

  if (gain == 0) return;
  is->noise += MoraBoundProduct(gain, a->noise);
  is->sides |= a->sides;
  for (int k = 0; a->sides >> k; k++)
    is->slope[k] = MoraIntervalAdd(is->slope[k], MoraIntervalMultiply(partial, a->slope[k]));
  if (more > is->doubt.height) is->doubt = a->doubt;
  is->doubt.height = all;
  if (!is->crossing.part) is->crossing = a->crossing;
}

/* A bound on how much a part changes along the sides. Under an integral, its range may be wider. */
static PetscReal Change(const Step *s, const MoraPartState *a)
{
  PetscReal sum = 0;

  for (int k = 0; a->sides >> k; k++)
    sum += MoraBoundProduct(MoraIntervalMagnitude(a->slope[k]), SideWidth(s, k));
  return fmin(sum, MoraIntervalWidth(a->range));
}

/* The side along which a part changes most. Where slopes are unbounded, the one least bisected. */
static int SteepestSide(const Step *s, const MoraPartState *a)
{
  PetscReal best[2] = {-1, -1};
  int       side    = 0;

  for (int k = 0; a->sides >> k; k++) {
    const PetscReal change = MoraBoundProduct(MoraIntervalMagnitude(a->slope[k]), SideWidth(s, k)),
                    share  = SideWidth(s, k) / MoraIntervalWidth(s->encloser->domain[k]);

    if (!(a->sides >> k & 1) || change < best[0] || (change == best[0] && share <= best[1]))
      continue;
    best[0] = change, best[1] = share, side = k;
  }
  return side;
}

/* Puts `height` in doubt, because operand `a` changes too much. If that change is itself mostly in
   doubt, the cause lies further down. */
static void Doubt(const Step *s, const MoraPartState *a, PetscReal height, MoraCrossing crossing)
{
  if (!a->sides || height <= s->is->doubt.height) return;
  if (!crossing.part && a->doubt.height >= Change(s, a) / 2) s->is->doubt = a->doubt;
  else s->is->doubt = (MoraDoubt){0, SteepestSide(s, a), crossing};
  s->is->doubt.height = height;
}

/* The error with which the corners of the box, being rounded, meet a level of this part. The least
   slope counts, since the greatest may be far from that corner. */
static PetscReal Slack(const Step *s, const MoraPartState *a, PetscReal level)
{
  const bool upper = fabs(a->at[MORA_AT_UPPER] - level) < fabs(a->at[MORA_AT_LOWER] - level);
  PetscReal  slack = fabs(level);

  for (int k = 0; a->sides >> k; k++) {
    const MoraInterval side  = s->encloser->box[k];
    const PetscReal    slope = MoraIntervalDistance(a->slope[k], 0);
    const PetscReal    end   = a->sides != 1U << k ? MoraIntervalMagnitude(side)
                               : upper             ? side.upper
                                                   : side.lower;

    if (isfinite(slope)) slack += slope * fabs(end);
  }
  return NOISE_MARGIN * PETSC_MACHINE_EPSILON * slack;
}

/* Where a part crosses a level, if it changes along one side and its ends lie clearly apart. */
static MoraCrossing Cross(const Step *s, const MoraPartState *a, PetscInt part, PetscReal level,
                          bool jumps)
{
  const MoraInterval ends  = MoraIntervalBetween(a->at[MORA_AT_LOWER], a->at[MORA_AT_UPPER]);
  const PetscReal    slack = jumps ? 0 : Slack(s, a, level);

  if (__builtin_popcount(a->sides) != 1 ||
      !(ends.lower + slack < level && level < ends.upper - slack))
    return a->crossing;
  return (MoraCrossing){part, level, __builtin_ctz(a->sides), jumps};
}

static MoraCrossing CrossOperand(const Step *s, PetscInt k, PetscReal level)
{
  return Cross(s, Operand(s, k), s->part->operand[k], level, false);
}

static bool IsMonotone(const MoraPartState *a)
{
  for (int k = 0; a->sides >> k; k++)
    if (a->slope[k].lower < 0 && a->slope[k].upper > 0) return false;
  return true;
}

/* A singularity that only the boundary of the box touches, as in 1/x or sqrt(x) from 0, hides
   nothing: the function looks alike at every distance from it. */
static bool OnlyTouches(const Step *s, const MoraPartState *a, PetscReal singularity)
{
  const PetscReal gap =
      fmin(fabs(a->range.lower - singularity), fabs(a->range.upper - singularity));

  return IsMonotone(a) && gap <= Slack(s, a, singularity);
}

/* A continuous function of operand k. */
static void Smooth(const Step *s, PetscInt k, MoraBounds bounds)
{
  const MoraPartState *a        = Operand(s, k);
  const bool           singular = !isnan(bounds.singularity);

  Begin(s, bounds.range);
  Chain(s, a, bounds.slope);
  if (!(Change(s, a) > bounds.scale)) return;
  if (singular && OnlyTouches(s, a, bounds.singularity)) return;
  if (singular) s->is->crossing = CrossOperand(s, k, bounds.singularity);
  s->is->doubt.height = 0;
  Doubt(s, a, MoraIntervalWidth(bounds.range), singular ? s->is->crossing : (MoraCrossing){0});
}

/* The least value of an even power, as of a squared distance, is where a singularity above lies. */
static void Power(const Step *s)
{
  const PetscReal exponent = Operand(s, 1)->range.lower;

  Smooth(s, 0, MoraBoundPower(Operand(s, 0)->range, exponent));
  if (exponent > 0) s->is->crossing = CrossOperand(s, 0, 0);
}

/* A part whose value steps as operand `a` changes. */
static void Jump(const Step *s, const MoraPartState *a, MoraInterval range)
{
  MoraPartState *is = s->is;

  Begin(s, range);
  if (range.lower == range.upper || !a->sides) return;
  is->sides    = a->sides;
  is->crossing = a->crossing;
  is->crossing = Cross(s, is, s->part - s->encloser->part,
                       (is->at[MORA_AT_LOWER] + is->at[MORA_AT_UPPER]) / 2, true);
  for (int k = 0; a->sides >> k; k++)
    if (a->sides >> k & 1) is->slope[k] = MORA_WHOLE_LINE;
  Doubt(s, a, MoraIntervalWidth(range), is->crossing);
}

static void Compare(const Step *s, bool strictly)
{
  const MoraInterval d = Operand(s, 2)->range;

  Jump(s, Operand(s, 2),
       strictly ? (MoraInterval){d.upper < 0, d.lower < 0}
                : (MoraInterval){d.upper <= 0, d.lower <= 0});
}

/* Continuous sides are equal at single points only, which do not count. */
static void Equal(const Step *s)
{
  const MoraPartState *d = Operand(s, 2);

  if (MoraIntervalHolds(d->range, 0) && (d->doubt.height > 0 || !d->sides))
    Jump(s, d, (MoraInterval){MoraIntervalWidth(d->range) == 0, 1});
  else Begin(s, MoraIntervalPoint(0));
}

static void Take(const Step *s, const MoraPartState *a, MoraInterval sign)
{
  Begin(s, MoraIntervalMultiply(sign, a->range));
  Chain(s, a, sign);
}

/* Where operand k changes sign. The doubt is how far the formula departs from its longer branch. */
static void Kink(const Step *s, PetscInt k)
{
  const MoraPartState *d        = Operand(s, k);
  const PetscReal      overhang = fmin(-d->range.lower, d->range.upper);

  s->is->crossing = CrossOperand(s, k, 0);
  Doubt(s, d, overhang, s->is->crossing);
}

/* 1 or -1 if a part keeps that sign but for the rounding of the box's ends; else 0. */
static int Sign(const Step *s, const MoraPartState *d)
{
  if (d->range.lower >= 0 || d->range.upper <= 0) return d->range.lower >= 0 ? 1 : -1;
  if (!OnlyTouches(s, d, 0)) return 0;
  return d->range.upper > -d->range.lower ? 1 : -1;
}

static void Absolute(const Step *s)
{
  const MoraPartState *a    = Operand(s, 0);
  const int            sign = Sign(s, a);

  Begin(s, (MoraInterval){MoraIntervalDistance(a->range, 0), MoraIntervalMagnitude(a->range)});
  Chain(s, a, sign ? MoraIntervalPoint(sign) : (MoraInterval){-1, 1});
  if (!sign) Kink(s, 0);
}

static void Extreme(const Step *s, bool least)
{
  const MoraPartState *a = Operand(s, 0), *b = Operand(s, 1);
  const int            sign            = Sign(s, Operand(s, 2));
  double (*const pick)(double, double) = least ? fmin : fmax;

  Begin(s,
        (MoraInterval){pick(a->range.lower, b->range.lower), pick(a->range.upper, b->range.upper)});
  if (sign) {
    Chain(s, (sign < 0) == least ? a : b, ONE);
    return;
  }
  Chain(s, a, (MoraInterval){0, 1});
  Chain(s, b, (MoraInterval){0, 1});
  Kink(s, 2);
}

static void Choose(const Step *s)
{
  const MoraPartState *condition = Operand(s, 0), *a = Operand(s, 1), *b = Operand(s, 2);
  const bool           steps = condition->doubt.height > 0 || !condition->sides;

  if (condition->range.lower == 0 && condition->range.upper == 0) Take(s, b, ONE);
  else if (!MoraIntervalHolds(condition->range, 0) || !steps) Take(s, a, ONE);
  else {
    Begin(s, MoraIntervalHull(a->range, b->range));
    Chain(s, a, (MoraInterval){0, 1});
    Chain(s, b, (MoraInterval){0, 1});
    if (!condition->sides) return;
    s->is->doubt.height = 0;
    Chain(s, condition, MORA_WHOLE_LINE);
  }
}

/* Away from the origin and the cut along the negative axis, the extremes are at the corners. */
static void Angle(const Step *s)
{
  const MoraPartState *y = Operand(s, 0), *x = Operand(s, 1);
  const MoraInterval   square =
      MoraIntervalAdd(MoraBoundPower(x->range, 2).range, MoraBoundPower(y->range, 2).range);
  const MoraBounds inverse = MoraBoundPower(square, -1);
  MoraInterval     range   = EMPTY;

  if (x->range.lower < 0 && signbit(y->range.lower) && y->range.upper >= 0) {
    Begin(s, (MoraInterval){-M_PI, M_PI});
    Chain(s, x, MORA_WHOLE_LINE);
    Chain(s, y, MORA_WHOLE_LINE);
    Doubt(s, y->sides ? y : x, 2 * M_PI, CrossOperand(s, 0, 0));
    return;
  }
  for (int k = 0; k < 4; k++)
    range =
        MoraIntervalHull(range, MoraIntervalPoint(atan2(k % 2 ? y->range.upper : y->range.lower,
                                                        k / 2 ? x->range.upper : x->range.lower)));
  Begin(s, range);
  Chain(s, y, MoraIntervalMultiply(x->range, inverse.range));
  Chain(s, x, MoraIntervalMultiply(MoraIntervalNegate(y->range), inverse.range));
  if (MoraIntervalWidth(square) > inverse.scale)
    Doubt(s, Change(s, x) > Change(s, y) ? x : y, MoraIntervalWidth(range), (MoraCrossing){0});
}

static void Call(const Step *s)
{
  const int            function = s->part->e->index;
  const MoraPartState *a        = Operand(s, 0);
  MoraInterval         steps;

  if (function == MORA_ABS) Absolute(s);
  else if (MoraFunctionSteps(function)) {
    MoraKernelApply(MORA_CALL, function, 1, &a->range.lower, NULL, NULL, &steps.lower);
    MoraKernelApply(MORA_CALL, function, 1, &a->range.upper, NULL, NULL, &steps.upper);
    Jump(s, a, steps);
  } else Smooth(s, 0, MoraBoundCall(function, a->range));
}

/* The mean value theorem for integrals, and Leibniz's rule. */
static void Integral(const Step *s)
{
  const MoraPartState *f = Operand(s, 0), *from = Operand(s, 1), *to = Operand(s, 2);
  const MoraInterval   length = MoraIntervalAdd(to->range, MoraIntervalNegate(from->range));

  Begin(s, MoraIntervalMultiply(length, f->range));
  Chain(s, f, length);
  Chain(s, to, f->range);
  Chain(s, from, MoraIntervalNegate(f->range));
}

/* A table is resolved within a few of its rows. Its slopes are not bounded here. */
static PetscErrorCode Table(const Step *s)
{
  MoraExpr     call = s->part->e;
  MoraInterval argument[MORA_MAX_ARGUMENTS], range;
  PetscInt     coarsest;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->part->noperands; k++) argument[k] = Operand(s, k)->range;
  PetscCall(MoraInterpolantBound(call, argument, &range, &coarsest));
  Begin(s, range);
  for (PetscInt k = 0; k < s->part->noperands; k++) Chain(s, Operand(s, k), MORA_WHOLE_LINE);
  if (coarsest >= 0) Doubt(s, Operand(s, coarsest), MoraIntervalWidth(range), (MoraCrossing){0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Callback(const Step *s)
{
  MoraPartState *is         = s->is;
  PetscReal      share      = 0;
  int            nvariables = 0, widest = 0;

  Begin(s, MORA_WHOLE_LINE);
  for (PetscInt k = 0; k < s->part->noperands; k++) Chain(s, Operand(s, k), MORA_WHOLE_LINE);
  for (int k = 0; is->sides >> k; k++) {
    const PetscReal here = SideWidth(s, k) / MoraIntervalWidth(s->encloser->domain[k]);

    nvariables += is->sides >> k & 1;
    if ((is->sides >> k & 1) && here > share) share = here, widest = k;
  }
  if (share > 1.01 * (nvariables > 1 ? CALLBACK_IN_A_BOX : CALLBACK_ON_A_LINE))
    is->doubt = (MoraDoubt){INFINITY, widest, {0}};
  else {
    is->range = MoraIntervalHull(MoraIntervalBetween(is->at[MORA_AT_LOWER], is->at[MORA_AT_UPPER]),
                                 MoraIntervalPoint(is->at[MORA_AT_CENTRE]));
    if (!(is->range.lower <= is->range.upper)) is->range = EMPTY;
  }
}

/* The range of a random field, or of one derivative, from Taylor's theorem about the centre. */
static MoraInterval RandomRange(const Step *s, const int order[3])
{
  MoraExpr        call      = s->part->e;
  const PetscReal bound     = MoraRandomBound(call, order);
  PetscReal       centre[3] = {0}, reach = 0;

  for (PetscInt k = 0; k < s->part->noperands; k++) {
    int higher[] = {order[0], order[1], order[2]};

    higher[k]++;
    centre[k] = MoraIntervalMiddle(Operand(s, k)->range);
    reach += MoraRandomBound(call, higher) * MoraIntervalWidth(Operand(s, k)->range) / 2;
  }
  if (!(reach < bound)) return (MoraInterval){-bound, bound};
  return MoraIntervalWiden(MoraIntervalPoint(MoraRandomValue(call, order, centre)), reach);
}

/* It is alike everywhere, so samples that show too little of it show that too. It is never in
 * doubt.
 */
static void Random(const Step *s)
{
  Begin(s, RandomRange(s, (int[]){0, 0, 0}));
  for (PetscInt k = 0; k < s->part->noperands; k++)
    Chain(s, Operand(s, k), RandomRange(s, (int[]){k == 0, k == 1, k == 2}));
}

static void Leaf(const Step *s)
{
  const int side = s->part->side;

  if (s->part->noperands) Begin(s, MoraIntervalHull(Operand(s, 0)->range, Operand(s, 1)->range));
  else Begin(s, MoraIntervalBetween(s->is->at[MORA_AT_LOWER], s->is->at[MORA_AT_UPPER]));
  if (side < 0) return;
  s->is->sides       = 1U << side;
  s->is->slope[side] = ONE;
}

static void Arithmetic(const Step *s, MoraOp op)
{
  const MoraPartState *a = Operand(s, 0), *b = Operand(s, 1);

  if (op == MORA_MUL) {
    Begin(s, MoraIntervalMultiply(a->range, b->range));
    Chain(s, a, b->range);
    Chain(s, b, a->range);
  } else if (op == MORA_DIV) { /* by a number */
    Begin(s, MoraIntervalBetween(a->range.lower / b->range.lower, a->range.upper / b->range.lower));
    Chain(s, a, MoraIntervalPoint(1 / b->range.lower));
  } else {
    Begin(s, MoraIntervalAdd(a->range, op == MORA_ADD ? b->range : MoraIntervalNegate(b->range)));
    Chain(s, a, ONE);
    Chain(s, b, op == MORA_ADD ? ONE : MINUS_ONE);
  }
}

static void Intersect(MoraInterval *range, MoraInterval other)
{
  if (!MoraIntervalsOverlap(*range, other)) return;
  *range = (MoraInterval){PetscMax(range->lower, other.lower), PetscMin(range->upper, other.upper)};
}

/* Where a variable occurs twice, as in x^2 - 2*a*x, the plain range is too wide. A part that rises
   along all sides, or falls along all, has its extremes at the two corners; any other stays within
   its slopes of the centre. */
static void Tighten(const Step *s)
{
  MoraPartState *is    = s->is;
  PetscReal      reach = NOISE_MARGIN * is->noise;
  bool           rises = true, falls = true;

  for (int k = 0; is->sides >> k; k++) {
    rises = rises && is->slope[k].lower >= 0;
    falls = falls && is->slope[k].upper <= 0;
    reach += MoraBoundProduct(MoraIntervalMagnitude(is->slope[k]), SideWidth(s, k) / 2);
  }
  Intersect(&is->range, rises || falls
                            ? MoraIntervalBetween(is->at[MORA_AT_LOWER], is->at[MORA_AT_UPPER])
                            : MoraIntervalWiden(MoraIntervalPoint(is->at[MORA_AT_CENTRE]), reach));
}

/* Only the branch that an `if` takes needs to be defined. */
static bool IsUndefined(const Step *s)
{
  for (PetscInt k = 0; k < (s->part->e->op == MORA_IF ? 1 : s->part->noperands); k++)
    if (MoraIntervalIsEmpty(Operand(s, k)->range)) return true;
  return false;
}

PetscErrorCode MoraPartEnclose(MoraEncloser encloser, MoraPart *part)
{
  const Step   step = {encloser, part, &part->is}, *s = &step;
  const MoraOp op = part->e->op;

  PetscFunctionBegin;
  if (IsUndefined(s)) {
    Begin(s, EMPTY);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  switch (op) {
  case MORA_ADD:
  case MORA_SUB:
  case MORA_MUL:
  case MORA_DIV:
    Arithmetic(s, op);
    if (Operand(s, 0)->sides & Operand(s, 1)->sides) Tighten(s);
    break;
  case MORA_NEG: Take(s, Operand(s, 0), MINUS_ONE); break;
  case MORA_POW: Power(s); break;
  case MORA_LESS:
  case MORA_LESS_EQUAL: Compare(s, op == MORA_LESS); break;
  case MORA_EQUAL: Equal(s); break;
  case MORA_IF: Choose(s); break;
  case MORA_MIN:
  case MORA_MAX: Extreme(s, op == MORA_MIN); break;
  case MORA_ATAN2: Angle(s); break;
  case MORA_POLYGAMMA:
    Smooth(s, 1, MoraBoundPolygamma(Operand(s, 0)->range.lower, Operand(s, 1)->range));
    break;
  case MORA_CALL: Call(s); break;
  case MORA_INTEGRAL: Integral(s); break;
  case MORA_EXTERNAL:
    if (part->e->external->table) PetscCall(Table(s));
    else if (MoraTestRandom(part->e, NULL)) Random(s);
    else if (MoraTestDelta(part->e, NULL)) Begin(s, MoraIntervalPoint(0));
    else Callback(s);
    break;
  default: Leaf(s);
  }
  const PetscReal width = MoraIntervalWidth(s->is->range);

  if (width == 0) Begin(s, s->is->range);
  s->is->doubt.height = fmin(s->is->doubt.height, width);
  PetscFunctionReturn(PETSC_SUCCESS);
}
