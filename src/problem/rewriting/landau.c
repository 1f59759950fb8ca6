/* Landau's transformation of an interval [a, b] that moves. With L = b - a,

     x = a + L ξ,     u(x, t) = U(ξ, t),     ∂/∂x = (1/L) ∂/∂ξ,     ∂/∂t = ∂/∂t at ξ - (v/L) ∂/∂ξ,

   where v = (1 - ξ) a' + ξ b' is the velocity of a point that keeps its fraction. A value at
   another place or time is read at the fraction which that place had at that time.

   In an equation of order 2 in time, the unknown that stood for u_t becomes U_t = u_t + v u_x. It
   then follows from U without a derivative in space, as its boundary conditions require. */
#include "formula/cancel.h"
#include "formula/delta.h"
#include "formula/hereditary.h"
#include "problem/moving_ends.h"

static const uint64_t TIME = MORA_BIT(MORA_T);

/* A fraction that misses [0, 1] by less than this is put down to rounding. */
static const PetscReal FRACTION_SLACK = 1e-12;

typedef struct {
  MoraModel    model;
  int          parts; /* of an unknown */
  MoraExpr     xi, length, place, velocity;
  int          side; /* on which the formula stands */
  bool         monitor;
  const char **fault;
} Map;

static MoraExpr Fail(const Map *m, MoraExpr e, const char *fault)
{
  if (!*m->fault) *m->fault = fault;
  return MoraConstant(e->pool, 0);
}

/* How many derivatives in time of a written unknown the component stands for. */
static int RateOrder(const Map *m, PetscInt c)
{
  return m->model->rate_order && c < m->model->ncomponents ? m->model->rate_order[c / m->parts] : 0;
}

static MoraExpr RateAtFraction(const Map *m, MoraExpr e)
{
  return MoraModelNameRates(m->model, MoraExprDerivative(e, MORA_T));
}

static MoraExpr Slope(const Map *m, MoraExpr e)
{
  return MoraDiv(MoraExprDerivative(e, MORA_X), m->length);
}

/* The field with its derivatives, at ξ and now. */
static MoraExpr Derivatives(const Map *m, MoraExpr field)
{
  const int rates = RateOrder(m, field->index);
  MoraExpr  u     = MoraField(field->pool, 1, field->index - rates * m->parts);

  for (int k = 0; k < rates + field->order[MORA_T]; k++)
    u = MoraSub(RateAtFraction(m, u), MoraMul(m->velocity, Slope(m, u)));
  for (int k = 0; k < field->order[MORA_X]; k++) u = Slope(m, u);
  return u;
}

/* `e` at a fraction and a time, each of which may hold both ξ and t; so y stands in between. */
static MoraExpr Move(MoraExpr e, MoraExpr fraction, MoraExpr time)
{
  e = MoraExprAt(e, MORA_X, MoraVariable(e->pool, MORA_Y));
  return MoraExprAt(MoraExprAtTime(e, time), MORA_Y, fraction);
}

static MoraExpr Fraction(const Map *m, MoraExpr place, MoraExpr time)
{
  return MoraExprCancel(MoraDiv(MoraSub(place, MoraExprAtTime(m->model->ends[0], time)),
                                MoraExprAtTime(m->length, time)));
}

/* The time of a field as the transformed formula has it; null for now. */
static MoraExpr TimeOf(MoraWalk walk, MoraExpr field)
{
  return field->time && MoraIsPointwiseDelayed(field) ? MoraWalkVisit(walk, field->time)
                                                      : field->time;
}

static MoraExpr Beyond(MoraExpr fraction, int side)
{
  return side ? MoraLess(MoraConstant(fraction->pool, 1 + FRACTION_SLACK), fraction)
              : MoraLess(fraction, MoraConstant(fraction->pool, -FRACTION_SLACK));
}

static MoraExpr Clamp(MoraExpr fraction)
{
  return MoraApply(MORA_MAX, MoraApply(MORA_MIN, fraction, MoraConstant(fraction->pool, 1), NULL),
                   MoraConstant(fraction->pool, 0), NULL);
}

static PetscErrorCode EvaluateWatched(void *model, PetscInt n, const PetscReal *const arguments[],
                                      PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  PetscFunctionBegin;
  (void)wrt;
  for (PetscInt i = 0; i < n; i++)
    values[i] = nwrt ? 0 : ((MoraModel)model)->watched[(PetscInt)arguments[0][i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor is evaluated on a known state, whose scalars so are known functions of t. */
static MoraExpr WatchRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Map *m = context;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  if (!MoraIsPresentField(e) || e->order[MORA_T]) return e;
  return MoraCallExternal(&m->model->watch, (MoraExpr[]){MoraConstant(e->pool, e->index),
                                                         MoraVariable(e->pool, MORA_T)});
}

static MoraExpr Watch(const Map *m, MoraExpr fraction)
{
  return m->monitor ? MoraExprRewrite(fraction, WatchRule, m) : fraction;
}

/* What `outside` gives for a field, whose place and time are the user's; or null. */
static MoraExpr Outside(const Map *m, MoraExpr field, int side)
{
  struct MoraNode written = *field;

  written.order[MORA_T] = (unsigned char)(written.order[MORA_T] + RateOrder(m, field->index));
  for (int c = field->index; c >= 0; c -= m->parts)
    if (RateOrder(m, c)) written.index -= m->parts;
  return MoraModelOutsideValue(m->model, MoraPoolIntern(field->pool, written), side);
}

/* The field at a fraction that may leave the domain, where it is `outside`, or else NaN. */
static MoraExpr Guarded(MoraWalk walk, const Map *m, MoraExpr field, MoraExpr fraction)
{
  MoraExpr value = Move(Derivatives(m, field), Clamp(fraction), TimeOf(walk, field));

  for (int side = 0; side < 2; side++) {
    MoraExpr outside = Outside(m, field, side);

    value = MoraIf(Beyond(fraction, side),
                   outside ? MoraWalkVisit(walk, outside) : MoraConstant(field->pool, NAN), value);
  }
  return value;
}

static bool HasOutside(const Map *m, MoraExpr field)
{
  return Outside(m, field, 0) || Outside(m, field, 1);
}

/* A value whose fraction changes with time, so that an end may pass it. One that is known in
   advance and has no `outside` is left for the form to check. */
static MoraExpr Drifting(MoraWalk walk, const Map *m, MoraExpr field, MoraExpr fraction)
{
  for (int side = 0; side < 2 && field->time && !m->monitor; side++)
    if (!Outside(m, field, side) && !MoraIsUniform(m->model->ends[side]))
      return Fail(
          m, field,
          "a delayed value is read at the same x, which may then have been beyond the moving "
          "end; give its value there, as with 'outside: 0', or follow the domain, as in "
          "u(x*s(t - 1)/s, t - 1)");
  if (field->time) return Guarded(walk, m, field, fraction);
  fraction = Watch(m, fraction);
  if (fraction->variables >> MORA_FIRST_BOUND)
    return Fail(m, field,
                "beside a moving end, an integral cannot read the solution at a fixed distance "
                "from its variable; substitute the variable");
  if (MoraHasField(fraction))
    return Fail(
        m, field,
        "beside an end that holds a scalar, an equation can read the present solution at x, "
        "at the ends and at fixed fractions of the domain, such as u(s/2), but not at other "
        "places");
  if (m->monitor || HasOutside(m, field)) return Guarded(walk, m, field, fraction);
  return Move(Derivatives(m, field), fraction, NULL);
}

/* On a side, a value with no place of its own is that at the end, whatever its time. */
static MoraExpr MapField(MoraWalk walk, const Map *m, MoraExpr field)
{
  MoraExpr time = TimeOf(walk, field);

  if (m->side != MORA_INTERIOR && MoraIsLocalField(field))
    return MoraSideLocalise(&m->model->scope, m->side,
                            Move(Derivatives(m, field), MoraConstant(field->pool, m->side), time));
  MoraExpr       fraction = Fraction(m, MoraWalkVisit(walk, field->arg[0]), time);
  const uint64_t lag      = time ? time->variables >> MORA_FIRST_BOUND << MORA_FIRST_BOUND : 0;

  const bool fixed   = !MoraHasField(fraction) && !(fraction->variables & (TIME | lag));
  const bool shifted = fraction->variables == m->xi->variables && fraction != m->xi;

  if (fixed && shifted && !lag && HasOutside(m, field)) return Guarded(walk, m, field, fraction);
  if (fixed) return Move(Derivatives(m, field), fraction, time);
  if (!lag) return Drifting(walk, m, field, fraction);
  return Fail(
      m, field,
      "beside a moving end, a memory or a fractional derivative of a field at a fixed x is "
      "not supported; those of scalars, of integrals over the domain and of values at an end "
      "are");
}

/* Is it a field that this integral reads at many places, all at one time? */
static bool IsPlacedBy(MoraExpr e, const void *context)
{
  MoraExpr integral = context;

  if (e->op != MORA_FIELD || !(e->arg[0]->variables & MORA_BIT(integral->index))) return false;
  return !e->time || !(e->time->variables & ~(integral->variables | TIME));
}

/* Two places and their fractions, in a domain of this length. */
typedef struct {
  MoraExpr place[2], fraction[2], length;
} Gap;

/* If `e` is a power of the distance between the places, gives that of the fractions; else null. */
static MoraExpr OfFractions(const Gap *gap, MoraExpr e, PetscReal *power)
{
  const bool root = e->op == MORA_CALL && e->index == MORA_SQRT;
  const bool sign = e->op == MORA_NEG || (e->op == MORA_CALL && e->index == MORA_ABS);

  *power = 1;
  for (int k = 0; k < 2; k++)
    if (e == MoraSub(gap->place[k], gap->place[!k]))
      return MoraSub(gap->fraction[k], gap->fraction[!k]);
  if (!root && !sign && (e->op != MORA_POW || e->arg[1]->op != MORA_CONSTANT)) return NULL;
  MoraExpr base = OfFractions(gap, e->arg[0], power);

  *power *= root ? 0.5 : sign ? 1 : e->arg[1]->value;
  return base ? MoraExprWith(e, (MoraExpr[3]){base, e->arg[1]}) : NULL;
}

/* Takes the length out of a kernel like (x - s)^-a, which so stays one of the distance alone, and
   keeps its digits next to s = x. */
static MoraExpr GapRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Gap *gap = context;
  PetscReal  power;
  MoraExpr   kernel = OfFractions(gap, e, &power);

  if (!kernel) return MoraWalkDescend(walk, e);
  return MoraMul(MoraPow(gap->length, MoraConstant(e->pool, power)), kernel);
}

/* The variable becomes the fraction at the time of `anchor`. */
static MoraExpr MapOverPlaces(MoraWalk walk, const Map *m, MoraExpr e, MoraExpr anchor)
{
  MoraExpr length = MoraExprAtTime(m->length, anchor->time), limit[2];
  MoraExpr place  = MoraAdd(MoraExprAtTime(m->model->ends[0], anchor->time),
                            MoraMul(length, MoraVariable(e->pool, e->index)));
  MoraExpr f      = MoraWalkVisit(walk, MoraExprAt(e->arg[0], e->index, place));
  MoraExpr factor = MoraWalkVisit(walk, length);

  if (!anchor->time)
    f = MoraExprRewrite(
        f, GapRule, &(Gap){{m->place, place}, {m->xi, MoraVariable(e->pool, e->index)}, length});
  for (int k = 0; k < 2; k++) {
    limit[k] = Watch(m, Fraction(m, MoraWalkVisit(walk, e->arg[k + 1]), TimeOf(walk, anchor)));
    if (MoraHasField(limit[k]))
      return Fail(
          m, e,
          "beside an end that holds a scalar, the limits of an integral of the solution are "
          "x, the ends at the time of the integrand, or fixed fractions of the domain");
    if (!m->monitor || !(limit[k]->variables & TIME)) continue;
    factor   = MoraIf(MoraAdd(Beyond(limit[k], 0), Beyond(limit[k], 1)), MoraConstant(e->pool, NAN),
                      factor);
    limit[k] = Clamp(limit[k]);
  }
  return MoraMul(factor, MoraIntegral(f, e->index, limit[0], limit[1]));
}

/* Any other integral whose limits hold a scalar is scaled to [0, 1]. */
static MoraExpr MapIntegral(MoraWalk walk, const Map *m, MoraExpr e)
{
  MoraExpr anchor = MoraExprFind(e->arg[0], IsPlacedBy, e);

  if (anchor) return MapOverPlaces(walk, m, e, anchor);
  MoraExpr f = MoraWalkVisit(walk, e->arg[0]), lower = MoraWalkVisit(walk, e->arg[1]);
  MoraExpr upper = MoraWalkVisit(walk, e->arg[2]), width = MoraSub(upper, lower);

  if (!MoraHasField(lower) && !MoraHasField(upper)) return MoraIntegral(f, e->index, lower, upper);
  if (MoraTestOverPast(e, NULL))
    return Fail(m, e, "the limits of an integral over the past cannot hold a scalar or the place");
  f = MoraExprAt(f, e->index, MoraAdd(lower, MoraMul(width, MoraVariable(e->pool, e->index))));
  return MoraMul(width,
                 MoraIntegral(f, e->index, MoraConstant(e->pool, 0), MoraConstant(e->pool, 1)));
}

static MoraExpr MapRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Map *m = context;

  if (!MoraHasField(e) && !(e->variables & MORA_SPACE)) return e;
  switch (e->op) {
  case MORA_VARIABLE: return m->side == MORA_INTERIOR ? m->place : m->model->ends[m->side];
  case MORA_DIFF: return MoraDiv(MoraDiff(MoraWalkVisit(walk, e->arg[0]), MORA_X), m->length);
  case MORA_INTEGRAL: return MapIntegral(walk, m, e);
  case MORA_FIELD:
    return e->index < m->model->nfields ? MapField(walk, m, e) : MoraWalkDescend(walk, e);
  default: return MoraWalkDescend(walk, e);
  }
}

static bool IsSecondRate(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->order[MORA_T] > 1;
}

static bool IsPointMass(MoraExpr e, const void *context)
{
  return MoraTestDelta(e, context) && (e->variables & MORA_SPACE);
}

static PetscErrorCode MapFormula(Map m, int side, const MoraSnippet *source, MoraExpr *e)
{
  const char *fault = NULL;

  PetscFunctionBegin;
  MoraRequireOf(!MoraExprFind(*e, IsPointMass, NULL), source,
                "beside a moving end, a point mass is supported in 'initial' only; write a narrow "
                "pulse, such as exp(-(x/w)^2)/(w*sqrt(pi))");
  m.side  = side;
  m.fault = &fault;
  *e      = MoraExprRewrite(side == MORA_INTERIOR ? *e : MoraExprExpand(*e), MapRule, &m);
  MoraRequireOf(!fault, source, "%s", fault);
  MoraRequireOf(!MoraExprFind(*e, IsSecondRate, NULL), source,
                "a second derivative in time needs the acceleration of the moving end; give the "
                "scalar of that end an equation of order 2 in time");
  PetscCall(MoraPoolCheckAt(m.xi->pool, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is it U_t = W, for the unknown W that stands for a rate? */
static bool DefinesRate(const Map *m, MoraExpr residual)
{
  MoraExpr rate = MoraExprFind(residual, MoraTestRate, NULL);

  if (!rate || !RateOrder(m, rate->index + m->parts)) return false;
  return residual == MoraSub(rate, MoraScopeComponent(&m->model->scope, rate->index + m->parts));
}

typedef struct {
  const Map *map;
  PetscInt   unknown; /* a component; its rates count with it */
  bool       in_time; /* with or without derivatives in time */
  int        order;   /* in space, at least */
} Occurrence;

static bool Occurs(MoraExpr e, const void *context)
{
  const Occurrence *o = context;

  if (!MoraIsLocalField(e) || !MoraIsPresentField(e)) return false;
  const int rates = RateOrder(o->map, e->index);

  if (e->index - rates * o->map->parts != o->unknown) return false;
  return (rates + e->order[MORA_T] > 0) == o->in_time && e->order[MORA_X] >= o->order;
}

/* The highest order in space of such fields in the equations, or -1; and an equation that has it.
 */
static int HighestOrder(const Map *m, PetscInt c, bool in_time, const MoraSnippet **source)
{
  Occurrence o = {m, c, in_time, 0};

  for (const MoraEquation *q = m->model->equation;
       q < m->model->equation + m->model->ncomponents && q->source; q++)
    for (; MoraExprFind(MoraExprExpand(q->residual), Occurs, &o); o.order++) *source = q->source;
  return o.order - 1;
}

static bool HasCondition(MoraModel model, PetscInt c)
{
  for (PetscInt k = 0; k < model->nconditions; k++) {
    const MoraEquation *q = &model->condition[k];

    if (!MoraIsUniform(model->ends[q->side]) && MoraExprFind(q->residual, MoraTestComponent, &c))
      return true;
  }
  return false;
}

/* A derivative in time brings one more in space. Where that raises the order of an equation, an end
   that advances needs one more condition, and one that recedes does not. */
static PetscErrorCode RequireSameOrders(const Map *m)
{
  MoraModel          model  = m->model;
  const MoraSnippet *source = NULL;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->nfields; c++) {
    const int plain = HighestOrder(m, c, false, &source), timed = HighestOrder(m, c, true, &source);

    MoraRequireOf(RateOrder(m, c) < 2, model->equation->source,
                  "beside a moving end, a third derivative in time is not supported");
    if (timed < 0 || timed < plain) continue;
    MoraRequireOf(!timed, source,
                  "beside a moving end, a derivative in time of the highest one in space, such as "
                  "u_xxt, is not supported");
    MoraRequireOf(HasCondition(model, c) && !RateOrder(m, c + m->parts), source,
                  "%s has no derivative in space, which beside a moving end is supported only if "
                  "one end advances, and a condition gives the value that %s starts with there",
                  model->names[c], model->names[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `initial` or `exact`, in the domain that their own scalars give. A point mass has no history, and
   lies in the domain of the start. */
static void MapFunctions(const Map *m, MoraExpr f[])
{
  if (!f) return;
  MoraExpr place = MoraExprInsert(m->place, f), velocity = MoraExprInsert(m->velocity, f);
  MoraExpr at_start = MoraExprAt(place, MORA_T, MoraConstant(place->pool, m->model->scope.start));

  for (PetscInt c = m->model->nfields - 1; c >= 0; c--) {
    MoraExpr slope = MoraExprDerivative(RateOrder(m, c) ? f[c - m->parts] : f[c], MORA_X);

    f[c] = MoraExprAt(f[c], MORA_X, MoraExprFind(f[c], IsPointMass, NULL) ? at_start : place);
    if (RateOrder(m, c)) f[c] = MoraAdd(f[c], MoraMul(velocity, MoraExprAt(slope, MORA_X, place)));
  }
}

/* The column of a rate says that it follows the domain. */
static PetscErrorCode MarkRate(MoraArena *arena, const char **name)
{
  const size_t size = strlen(*name) + 2;
  char        *text;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, size, &text));
  MoraAppend(text, size, "D%s", *name);
  *name = text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Map MakeMap(MoraModel model)
{
  MoraExpr a = model->ends[0], b = model->ends[1], xi = MoraVariable(a->pool, MORA_X);
  Map      m = {model, model->scope.complex_unknowns ? 2 : 1, xi, .length = MoraSub(b, a)};

  m.place    = MoraAdd(a, MoraMul(m.length, xi));
  m.velocity = MoraAdd(MoraMul(MoraSub(MoraConstant(a->pool, 1), xi), RateAtFraction(&m, a)),
                       MoraMul(xi, RateAtFraction(&m, b)));
  return m;
}

PetscErrorCode MoraModelFixDomain(MoraModel model)
{
  MoraScope *scope = &model->scope;
  Map        m     = MakeMap(model);

  PetscFunctionBegin;
  scope->side[0] = scope->side[1] = NULL;
  PetscCall(MoraModelRequireLength(model));
  PetscCall(RequireSameOrders(&m));
  for (MoraEquation *q = model->equation; q < model->equation + model->ncomponents; q++)
    if (q->source && !DefinesRate(&m, q->residual))
      PetscCall(MapFormula(m, MORA_INTERIOR, q->source, &q->residual));
  for (MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    PetscCall(MapFormula(m, q->side, q->source, &q->residual));
  MapFunctions(&m, model->initial);
  MapFunctions(&m, model->exact);
  for (PetscInt c = 0; c < model->nfields; c++)
    if (RateOrder(&m, c)) PetscCall(MarkRate(&scope->arena, &model->names[c]));
  m.monitor    = true;
  model->watch = (MoraExternal){.narguments = 2, .evaluate = EvaluateWatched, .context = model};
  PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, &model->watched));
  for (MoraQuantity *q = model->monitor; q < model->monitor + model->nmonitors; q++)
    PetscCall(MapFormula(m, MORA_INTERIOR, &q->source, &q->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
