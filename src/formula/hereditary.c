/* Splits an integral over the past into kernels and what they weigh. */
#include "formula/hereditary.h"
#include "formula/separate.h"

static const uint64_t TIME = MORA_BIT(MORA_T), LAG = MORA_BIT(MORA_LAG);

/* Multiplying out stops at these; the integrand is then refused. */
enum { MOST_FACTORS = 32, HIGHEST_POWER = 6, MOST_SPLITS = 2000 };

static MoraExpr LaggedTime(MoraPool pool)
{
  return MoraSub(MoraVariable(pool, MORA_T), MoraVariable(pool, MORA_LAG));
}

static bool IsTimedBy(MoraExpr e, const void *variable)
{
  const uint64_t bit = MORA_BIT(*(const int *)variable);

  if (!MoraIsDelayedField(e) || !(e->time->variables & bit)) return false;
  for (int d = 0; d < 3 && e->arg[d]; d++)
    if (e->arg[d]->variables & bit) return false;
  return true;
}

bool MoraTestOverPast(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL && MoraExprFind(e->arg[0], IsTimedBy, &e->index);
}

static bool IsVariable(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_VARIABLE;
}

static bool IsAffineIn(MoraExpr e, uint64_t variables)
{
  return !e->traits && !(e->variables & ~variables) &&
         MoraExprDependence(e, IsVariable, NULL) != MORA_NONLINEAR;
}

/* Collects the terms of a t + b r + c, so that t - (t - r) is r. */
static MoraExpr CollectRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (MoraIsDelayedField(e))
    return MoraFieldAtTime(MoraWalkDescend(walk, e), MoraWalkVisit(walk, e->time));
  if (!e->variables || !IsAffineIn(e, TIME | LAG)) return MoraWalkDescend(walk, e);
  MoraExpr zero = MoraConstant(e->pool, 0), t = MoraVariable(e->pool, MORA_T);
  MoraExpr a = MoraExprDerivative(e, MORA_T), b = MoraExprDerivative(e, MORA_LAG);
  MoraExpr c = MoraExprSubstitute(e, 2, (int[]){MORA_T, MORA_LAG}, (MoraExpr[]){zero, zero});

  if (MoraIsZero(MoraAdd(a, b))) return MoraAdd(MoraMul(a, LaggedTime(e->pool)), c);
  return MoraAdd(MoraAdd(MoraMul(a, t), MoraMul(b, MoraVariable(e->pool, MORA_LAG))), c);
}

static MoraExpr Collect(MoraExpr e)
{
  return MoraExprRewrite(e, CollectRule, NULL);
}

MoraExpr MoraIntegralByLag(MoraExpr e)
{
  const int s    = e->index;
  MoraExpr  time = MoraExprFind(e->arg[0], IsTimedBy, &s)->time, limit[2];

  if (!IsAffineIn(time, TIME | MORA_BIT(s))) return NULL;
  MoraExpr slope = MoraExprDerivative(time, s);

  if (slope->op != MORA_CONSTANT || MoraIsZero(slope)) return NULL;
  MoraExpr offset = MoraExprAt(time, s, MoraConstant(e->pool, 0));
  MoraExpr f      = MoraExprAt(e->arg[0], s, MoraDiv(MoraSub(LaggedTime(e->pool), offset), slope));

  for (int k = 0; k < 2; k++)
    limit[k] = Collect(MoraSub(MoraVariable(e->pool, MORA_T), MoraExprAt(time, s, e->arg[k + 1])));
  const bool reversed = slope->value > 0;

  return MoraScale(1 / fabs(slope->value),
                   MoraIntegral(Collect(f), MORA_LAG, limit[reversed], limit[!reversed]));
}

MoraExpr MoraHereditaryIntegral(MoraHereditary h, MoraExpr g)
{
  MoraExpr time = LaggedTime(g->pool);

  g = MoraHasField(g) ? MoraExprAtTime(g, time) : MoraExprAt(g, MORA_T, time);
  return MoraIntegral(MoraMul(h.kernel, g), MORA_LAG, h.lower, h.upper);
}

typedef struct {
  MoraHereditary h;
  MoraExpr       size;
} Variation;

static MoraExpr VaryRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Variation *v = context;

  if (!MoraIsPresentField(e)) return MoraWalkDescend(walk, e);
  return MoraAdd(e, MoraMul(v->size, MoraFieldRemembered(e, MORA_VARIATION, v->h)));
}

/* The derivative of g(u + ε v) by ε, at 0. */
MoraExpr MoraHereditaryVary(MoraHereditary h, MoraExpr g)
{
  const Variation v = {{h.kernel, h.lower, h.upper, NULL}, MoraInput(g->pool, 0, false)};

  return MoraExprReplace(MoraExprPartial(MoraExprRewrite(g, VaryRule, &v), v.size), v.size,
                         MoraConstant(g->pool, 0));
}

/* The whole formula, and the integral in it that is being split. */
typedef struct {
  const MoraExpr *corner;
  const char    **fault;
  int            *splits;
  MoraExpr        lower, upper;
} Splitting;

static MoraExpr Fail(const Splitting *s, MoraExpr e, const char *fault)
{
  if (!*s->fault) *s->fault = fault;
  return MoraConstant(e->pool, 0);
}

static MoraExpr Split(const Splitting *s, MoraExpr kernel, MoraExpr e);
static MoraExpr RememberRule(MoraWalk walk, MoraExpr e, const void *context);

/* Puts t for the lagged time, and notes whatever else tells a time. */
static MoraExpr PresentRule(MoraWalk walk, MoraExpr e, const void *mixed)
{
  MoraExpr lagged = LaggedTime(e->pool), t = MoraVariable(e->pool, MORA_T);

  if (e == lagged) return t;
  if (MoraIsDelayedField(e) && e->time == lagged)
    return MoraFieldAtTime(MoraWalkDescend(walk, e), t);
  if (e->op == MORA_FIELD || (e->op == MORA_VARIABLE && (e->variables & (TIME | LAG))))
    *(bool *)mixed = true;
  return MoraWalkDescend(walk, e);
}

/* g, if `e` is g(t - r); or null. */
static MoraExpr InPresent(MoraExpr e)
{
  bool     mixed = false;
  MoraExpr g     = MoraExprRewrite(MoraExprExpand(e), PresentRule, &mixed);

  return mixed ? NULL : g;
}

static bool IsLocalField(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e);
}

static bool IsFieldAtAny(MoraExpr e, const void *variables)
{
  return e->op == MORA_FIELD && (e->variables & *(const uint64_t *)variables);
}

/* Under an integral over places, g is written in the coordinates and read at its variables. */
static MoraExpr Localise(const Splitting *s, MoraExpr g, MoraExpr place[3])
{
  const uint64_t bound = g->variables >> MORA_FIRST_BOUND << MORA_FIRST_BOUND;
  MoraExpr       field = MoraExprFind(g, IsFieldAtAny, &bound);

  for (int d = 0; d < 3 && s->corner[d]; d++) {
    const bool varies = g->variables & MORA_BIT(d);

    place[d] = varies ? MoraVariable(g->pool, d) : s->corner[d];
    if (varies || !field || field->arg[d]->op != MORA_VARIABLE) continue;
    place[d] = field->arg[d];
    g        = MoraExprAt(g, place[d]->index, MoraVariable(g->pool, d));
  }
  return g;
}

static MoraExpr RememberFormula(const Splitting *s, MoraExpr kernel, MoraExpr g)
{
  MoraExpr             place[3] = {NULL};
  const MoraHereditary h        = {kernel, s->lower, s->upper, Localise(s, g, place)};

  if (h.integrand->variables >> MORA_FIRST_BOUND)
    return Fail(s, g,
                "a nonlinear integrand over the past that joins two places is not supported; put "
                "the integral over places inside");
  MoraExpr host = MoraExprFind(h.integrand, IsLocalField, NULL);

  if (!host) host = MoraExprFind(h.integrand, MoraTestField, NULL);
  host =
      MoraExprWith(MoraField(g->pool, 3 - !place[2] - !place[1] - !place[0], host->index), place);
  return MoraAdd(MoraFieldRemembered(host, MORA_MEMORY, h), MoraHereditaryVary(h, g));
}

/* A product as outer * kernel * Π factor[k], where the outer factor is free of the lag. */
typedef struct {
  MoraExpr outer, kernel, factor[MOST_FACTORS];
  int      n;
} Product;

static MoraExpr Reciprocal(MoraExpr e)
{
  return MoraDiv(MoraConstant(e->pool, 1), e);
}

static bool IsSum(MoraExpr e)
{
  return e->op == MORA_ADD || e->op == MORA_SUB;
}

/* The terms of a sum that are free of the lag, and the others. */
static void SortTerms(MoraExpr e, bool negative, MoraExpr sum[2])
{
  MoraExpr *part = &sum[(e->variables & LAG) != 0];

  if (part == sum || !(e->variables & ~(TIME | LAG)) || !IsSum(e))
    *part = negative ? MoraSub(*part, e) : MoraAdd(*part, e);
  else {
    SortTerms(e->arg[0], negative, sum);
    SortTerms(e->arg[1], negative != (e->op == MORA_SUB), sum);
  }
}

/* Takes the place out of a known exponential such as exp(s - t - x), which is of no one time. */
static bool SplitExponential(MoraExpr e, MoraExpr factor[2])
{
  if (e->op != MORA_CALL || e->index != MORA_EXP || MoraHasField(e)) return false;
  factor[0] = factor[1] = MoraConstant(e->pool, 0);
  SortTerms(e->arg[0], false, factor);
  if (MoraIsZero(factor[0]) || (factor[1]->variables & ~(TIME | LAG))) return false;
  for (int k = 0; k < 2; k++) factor[k] = MoraCall(MORA_EXP, factor[k]);
  return true;
}

static void Factorise(MoraExpr e, bool divisor, Product *p)
{
  MoraExpr *part = !(e->variables & LAG)                                 ? &p->outer
                   : !MoraHasField(e) && !(e->variables & ~(TIME | LAG)) ? &p->kernel
                                                                         : NULL;
  MoraExpr  factor[2];

  if (part) *part = divisor ? MoraDiv(*part, e) : MoraMul(*part, e);
  else if (SplitExponential(e, factor))
    for (int k = 0; k < 2; k++) Factorise(factor[k], divisor, p);
  else if (e->op == MORA_MUL || e->op == MORA_DIV) {
    Factorise(e->arg[0], divisor, p);
    Factorise(e->arg[1], divisor != (e->op == MORA_DIV), p);
  } else if (e->op == MORA_NEG) {
    p->outer = MoraNeg(p->outer);
    Factorise(e->arg[0], divisor, p);
  } else if (p->n < MOST_FACTORS) p->factor[p->n++] = divisor ? Reciprocal(e) : e;
  else p->factor[0] = MoraMul(p->factor[0], divisor ? Reciprocal(e) : e);
}

static MoraExpr ProductWithout(const Product *p, int left_out)
{
  MoraExpr product = MoraConstant(p->outer->pool, 1);

  for (int k = 0; k < p->n; k++)
    if (k != left_out) product = MoraMul(product, p->factor[k]);
  return product;
}

/* Writes `e` as a sum of two, if it is a sum, a power of one, or a choice that is known. */
static bool FindTerms(MoraExpr e, MoraExpr term[2])
{
  MoraExpr zero = MoraConstant(e->pool, 0), one = MoraConstant(e->pool, 1), rest = one;

  if (e->op == MORA_IF && !MoraHasField(e->arg[0]) && MoraHasField(e)) {
    term[0] = MoraMul(MoraIf(e->arg[0], one, zero), e->arg[1]);
    term[1] = MoraMul(MoraIf(e->arg[0], zero, one), e->arg[2]);
    return true;
  }
  for (int n = 2; n <= HIGHEST_POWER && e->op == MORA_POW; n++)
    if (MoraIsNumber(e->arg[1], n) && IsSum(e->arg[0])) {
      rest = MoraPow(e->arg[0], MoraConstant(e->pool, n - 1));
      e    = e->arg[0];
    }
  if (!IsSum(e)) return false;
  term[0] = MoraMul(rest, e->arg[0]);
  term[1] = MoraMul(rest, e->op == MORA_SUB ? MoraNeg(e->arg[1]) : e->arg[1]);
  return true;
}

static bool IsLagged(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsDelayedField(e) && e->time == LaggedTime(e->pool);
}

/* Whatever is linear commutes with the integral. Null if `e` is none of those things. */
static MoraExpr SplitLinear(const Splitting *s, MoraExpr kernel, MoraExpr e)
{
  if (IsLagged(e, NULL) && IsTimedBy(e, &(int){MORA_LAG}))
    return MoraFieldRemembered(e, MORA_MEMORY, (MoraHereditary){kernel, s->lower, s->upper, NULL});
  if (e->op == MORA_DIFF) return MoraDiff(Split(s, kernel, e->arg[0]), e->index);
  if (IsSum(e))
    return MoraApply(e->op, Split(s, kernel, e->arg[0]), Split(s, kernel, e->arg[1]), NULL);
  if (e->op != MORA_INTEGRAL || ((e->arg[1]->variables | e->arg[2]->variables) & LAG)) return NULL;
  return MoraIntegral(Split(s, kernel, e->arg[0]), e->index, e->arg[1], e->arg[2]);
}

static MoraExpr SplitFactors(const Splitting *s, const Product *p)
{
  MoraExpr e     = ProductWithout(p, -1), term[2], result;
  MoraExpr whole = MoraIntegral(MoraMul(p->kernel, e), MORA_LAG, s->lower, s->upper);

  if (!MoraHasField(e)) return whole;
  if ((result = SplitLinear(s, p->kernel, e))) return result;
  if ((result = InPresent(e))) return RememberFormula(s, p->kernel, result);
  if (!MoraExprFind(e, IsLagged, NULL) && MoraTestOverPast(whole, NULL)) /* it has another lag */
    return MoraExprRewrite(whole, RememberRule, s);
  for (int k = 0; k < p->n; k++)
    if (!InPresent(p->factor[k]) && FindTerms(p->factor[k], term))
      return MoraAdd(Split(s, p->kernel, MoraMul(term[0], ProductWithout(p, k))),
                     Split(s, p->kernel, MoraMul(term[1], ProductWithout(p, k))));
  return Fail(s, e,
              "this integral over the past is not supported: its integrand must be a sum of "
              "products a*K*g, with K a known function of t and s alone, g a formula in the "
              "solution at the one time s, and a free of s");
}

/* The integral of kernel * e. */
static MoraExpr Split(const Splitting *s, MoraExpr kernel, MoraExpr e)
{
  Product p = {.outer = MoraConstant(e->pool, 1), .kernel = kernel};

  if (++*s->splits > MOST_SPLITS)
    return Fail(s, e, "multiplied out, this integral over the past has too many terms");
  Factorise(e, false, &p);
  return MoraMul(p.outer, SplitFactors(s, &p));
}

/* A derivative by t of an integral from the start reads u(0), which is u - ∫ u_t. */
static MoraExpr RememberStart(MoraExpr field)
{
  MoraExpr t = MoraVariable(field->pool, MORA_T), now = MoraFieldAtTime(field, t);

  return MoraSub(now, MoraFieldRemembered(MoraFieldDerive(now, MORA_T, 1), MORA_MEMORY,
                                          (MoraHereditary){MoraConstant(t->pool, 1),
                                                           MoraConstant(t->pool, 0), t, NULL}));
}

static MoraExpr SplitRule(MoraWalk walk, MoraExpr e, const void *context)
{
  Splitting s = *(const Splitting *)context;

  if (e->op != MORA_INTEGRAL) return MoraWalkDescend(walk, e);
  s.lower = e->arg[1];
  s.upper = e->arg[2];
  return Split(&s, MoraConstant(e->pool, 1), e->arg[0]);
}

static MoraExpr RememberRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Splitting *s = context;

  if (!MoraHasField(e)) return e;
  if (MoraIsDelayedField(e) && !e->order[MORA_T] && MoraIsZero(Collect(e->time)))
    return RememberStart(e);
  e = MoraWalkDescend(walk, e);
  if (!MoraTestOverPast(e, NULL)) return e;
  if (MoraHasParameter(e))
    return Fail(s, e, "a derivative of an integral over the past by a parameter is not supported");
  const uint64_t limits = e->arg[1]->variables | e->arg[2]->variables;

  if (limits >> MORA_FIRST_BOUND)
    return Fail(s, e,
                "an integral over the past inside another is not supported; give the inner one an "
                "unknown of its own");
  if (limits & MORA_SPACE)
    return Fail(s, e, "the limits of an integral over the past cannot depend on the place");
  MoraExpr by_lag = MoraIntegralByLag(e);

  if (!by_lag)
    return Fail(s, e,
                "under an integral over the past, the time of an unknown is s or t - s, or a "
                "multiple of them plus a number; substitute the variable");
  return MoraExprRewrite(by_lag, SplitRule, s);
}

MoraExpr MoraExprRemember(MoraExpr e, const MoraExpr corner[3], const char **fault)
{
  int splits = 0;

  return MoraExprRewrite(e, RememberRule, &(Splitting){corner, fault, &splits, NULL, NULL});
}

static MoraExpr SeparateRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!(e->traits & MORA_HAS_INTEGRAL)) return e;
  if (e->op != MORA_INTEGRAL || e->index != MORA_LAG || MoraHasField(e))
    return MoraWalkDescend(walk, e);
  const MoraSeparation how = {.ngroups    = 2,
                              .group      = {{~(TIME | LAG), 0}, {TIME | LAG, 0}},
                              .most       = MORA_MOST_PRODUCTS,
                              .identities = true};
  MoraExpr             sum = MoraConstant(e->pool, 0);
  MoraProducts         products;

  MoraSeparate(&how, e->arg[0], &products);
  for (const MoraProduct *p = products.term; p < products.term + products.n; p++)
    sum = MoraAdd(sum, MoraMul(p->factor[0], MoraIntegral(MoraMul(p->factor[1], p->mixed), MORA_LAG,
                                                          e->arg[1], e->arg[2])));
  return sum;
}

MoraExpr MoraExprSeparateLag(MoraExpr e)
{
  return MoraExprRewrite(e, SeparateRule, NULL);
}

/* The lag t reaches the start. */
static MoraExpr BeyondStart(MoraExpr limit)
{
  MoraExpr t = MoraVariable(limit->pool, MORA_T);

  return limit == t || MoraIsZero(limit) ? t : MoraApply(MORA_MAX, limit, t, NULL);
}

static MoraHereditary EarlyPart(MoraHereditary h)
{
  return (MoraHereditary){h.kernel, BeyondStart(h.lower), BeyondStart(h.upper), h.integrand};
}

MoraExpr MoraHereditaryBeforeStart(MoraHereditary h, MoraExpr g)
{
  return MoraExprSeparateLag(MoraHereditaryIntegral(EarlyPart(h), g));
}

static MoraExpr EarlyRule(MoraWalk walk, MoraExpr e, const void *initial)
{
  if (!MoraHasField(e)) return e;
  if (e->op != MORA_FIELD || e->when != MORA_MEMORY) return MoraWalkDescend(walk, e);
  MoraExpr early = MoraFieldRemembered(e, MORA_MEMORY, EarlyPart(MoraHereditaryOf(e->time)));

  return MoraAdd(e, MoraExprSeparateLag(MoraExprInsert(early, initial)));
}

MoraExpr MoraExprAddEarlyMemory(MoraExpr e, const MoraExpr initial[])
{
  return MoraExprRewrite(e, EarlyRule, initial);
}

static PetscReal FirstLag(MoraExpr field)
{
  const MoraHereditary h = MoraHereditaryOf(field->time);

  return MoraExprAt(MoraApply(MORA_MAX, h.lower, h.upper, NULL), MORA_T,
                    MoraConstant(field->pool, 0))
      ->value;
}

static bool ReachesBeyond(MoraExpr e, const void *lag)
{
  return MoraIsRememberedField(e) && FirstLag(e) > *(const PetscReal *)lag;
}

PetscReal MoraExprFirstLag(MoraExpr e)
{
  PetscReal lag = 0;

  for (MoraExpr field; (field = MoraExprFind(e, ReachesBeyond, &lag));) lag = FirstLag(field);
  return lag;
}

static bool IsBeyondExponentials(MoraExpr e, const void *context)
{
  (void)context;
  switch (e->op) {
  case MORA_CONSTANT:
  case MORA_VARIABLE:
  case MORA_ADD:
  case MORA_SUB:
  case MORA_NEG:
  case MORA_MUL: return false;
  case MORA_DIV: return e->arg[1]->op != MORA_CONSTANT;
  case MORA_POW:
    return e->arg[1]->op != MORA_CONSTANT || e->arg[1]->value != fabs(rint(e->arg[1]->value));
  case MORA_CALL:
    return (e->index != MORA_SIN && e->index != MORA_COS && e->index != MORA_EXP) ||
           !IsAffineIn(e->arg[0], LAG);
  default: return true;
  }
}

bool MoraKernelIsExponential(MoraExpr kernel)
{
  return !MoraExprFind(kernel, IsBeyondExponentials, NULL);
}
