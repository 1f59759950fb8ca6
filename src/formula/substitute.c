/* Putting one expression in the place of another. */
#include "formula/walk.h"

typedef struct {
  uint64_t replaced, introduced;
  MoraExpr value[MORA_MAX_VARIABLES];
} Substitution;

int MoraFreshVariable(uint64_t taken)
{
  int variable = MORA_FIRST_BOUND;

  while (variable < MORA_MAX_VARIABLES - 1 && (taken & MORA_BIT(variable))) variable++;
  return variable;
}

static MoraExpr SubstituteRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Substitution *s = context;

  if (!(e->variables & s->replaced)) return e;
  if (e->op == MORA_VARIABLE) return s->value[e->index];
  /* A flux stays one unless its place changes. */
  if (e->op == MORA_DIFF && ((s->replaced | s->introduced) & MORA_SPACE))
    return MoraWalkVisit(walk, MoraExprExpand(e));
  if (e->op == MORA_INTEGRAL && (MORA_BIT(e->index) & (s->replaced | s->introduced))) {
    /* The variable of integration must neither be replaced nor capture what comes in. */
    const int fresh   = MoraFreshVariable(s->replaced | s->introduced | e->arg[0]->variables);
    MoraExpr  renamed = MoraExprAt(e->arg[0], e->index, MoraVariable(e->pool, fresh));

    return MoraIntegral(MoraWalkVisit(walk, renamed), fresh, MoraWalkVisit(walk, e->arg[1]),
                        MoraWalkVisit(walk, e->arg[2]));
  }
  return MoraWalkDescend(walk, e);
}

MoraExpr MoraExprSubstitute(MoraExpr e, int n, const int variables[], const MoraExpr values[])
{
  Substitution s = {0};

  for (int k = 0; k < n; k++) {
    if (values[k] == MoraVariable(e->pool, variables[k])) continue;
    s.replaced |= MORA_BIT(variables[k]);
    s.introduced |= values[k]->variables;
    s.value[variables[k]] = values[k];
  }
  return MoraExprRewrite(e, SubstituteRule, &s);
}

MoraExpr MoraExprAt(MoraExpr e, int variable, MoraExpr value)
{
  return MoraExprSubstitute(e, 1, &variable, &value);
}

static MoraExpr ReplaceRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const MoraExpr *pair = context;

  if (e == pair[0]) return pair[1];
  return e->id < pair[0]->id || e->op == MORA_DIFF ? e : MoraWalkDescend(walk, e);
}

MoraExpr MoraExprReplace(MoraExpr e, MoraExpr node, MoraExpr replacement)
{
  return MoraExprRewrite(e, ReplaceRule, (MoraExpr[]){node, replacement});
}

static MoraExpr TimeRule(MoraWalk walk, MoraExpr e, const void *time)
{
  if (e->op == MORA_VARIABLE && e->index == MORA_T) return time;
  if (MoraIsRememberedField(e))
    return MoraPoolGiveUp(e->pool); /* it is kept for the present alone */
  MoraExpr moved = MoraWalkDescend(walk, e);

  if (e->op != MORA_FIELD || e->when == MORA_STEP_START) return moved;
  return MoraFieldAtTime(moved, e->time ? MoraWalkVisit(walk, e->time) : time);
}

MoraExpr MoraExprAtTime(MoraExpr e, MoraExpr time)
{
  return time ? MoraExprRewrite(e, TimeRule, time) : e;
}

static MoraExpr FoldRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!MoraHasParameter(e)) return e;
  if (e->op == MORA_PARAMETER) return MoraConstant(e->pool, e->value);
  MoraExpr folded = MoraWalkDescend(walk, e);

  return MoraIsDelayedField(e) ? MoraFieldAtTime(folded, MoraWalkVisit(walk, e->time)) : folded;
}

MoraExpr MoraExprFold(MoraExpr e)
{
  return MoraHasParameter(e) ? MoraExprRewrite(e, FoldRule, NULL) : e;
}

/* The memory of a known function. */
static MoraExpr Recall(MoraHereditary h, MoraExpr f)
{
  MoraExpr time = MoraSub(MoraVariable(f->pool, MORA_T), MoraVariable(f->pool, MORA_LAG));

  return MoraIntegral(MoraMul(h.kernel, MoraExprAt(f, MORA_T, time)), MORA_LAG, h.lower, h.upper);
}

static MoraExpr InsertRule(MoraWalk walk, MoraExpr e, const void *context)
{
  if (!MoraHasField(e)) return e;
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  MoraExpr             value       = ((const MoraExpr *)context)[e->index], at[4];
  int                  variable[4] = {MORA_X, MORA_Y, MORA_Z}, n = 0;
  const MoraHereditary h = e->when == MORA_MEMORY ? MoraHereditaryOf(e->time) : (MoraHereditary){0};

  if (e->when == MORA_VARIATION) return MoraConstant(e->pool, 0);
  if (h.integrand) value = MoraWalkVisit(walk, h.integrand);
  for (int v = 0; v <= MORA_T; v++)
    for (int k = 0; k < e->order[v]; k++) value = MoraExprDerivative(value, v);
  if (h.kernel) value = Recall(h, value);
  for (; n < 3 && e->arg[n]; n++) at[n] = MoraWalkVisit(walk, e->arg[n]);
  if (MoraIsDelayedField(e)) variable[n] = MORA_T, at[n++] = MoraWalkVisit(walk, e->time);
  return MoraExprSubstitute(value, n, variable, at);
}

MoraExpr MoraExprInsert(MoraExpr e, const MoraExpr components[])
{
  return MoraExprRewrite(e, InsertRule, components);
}

enum { HIGHEST_ANCHORED_POWER = 8 };

/* n if `e` is variable^n with a whole n up to that, else 0. */
static int Degree(MoraExpr e, MoraExpr variable)
{
  if (e == variable) return 1;
  if (e->arg[0] != variable) return 0;
  if (e->op == MORA_MUL && e->arg[1] == variable) return 2;
  for (int n = 2; n <= HIGHEST_ANCHORED_POWER && e->op == MORA_POW; n++)
    if (MoraIsNumber(e->arg[1], n)) return n;
  return 0;
}

/* (a + d)^n - a^n, without cancellation. */
static MoraExpr Increment(MoraExpr a, MoraExpr d, int n)
{
  if (n == 1) return d;
  return MoraAdd(MoraMul(Increment(a, d, n - 1), MoraAdd(a, d)),
                 MoraMul(MoraPow(a, MoraConstant(a->pool, n - 1)), d));
}

static MoraExpr AnchorRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const MoraExpr *parts    = context;
  MoraExpr        variable = parts[0], anchor = parts[1], offset = parts[2];

  if (!(e->variables & variable->variables)) return e;
  if (e == variable || e->op == MORA_INTEGRAL)
    return MoraExprAt(e, variable->index, MoraAdd(anchor, offset));
  for (int k = 0; k < 2 && e->op == MORA_SUB; k++) {
    const int n = Degree(e->arg[k], variable);

    if (!n) continue;
    MoraExpr rest =
        MoraSub(MoraExprAt(e->arg[k], variable->index, anchor), MoraWalkVisit(walk, e->arg[!k]));
    MoraExpr sum = MoraAdd(rest, Increment(anchor, offset, n));

    return k ? MoraNeg(sum) : sum;
  }
  return MoraWalkDescend(walk, e);
}

MoraExpr MoraExprAnchor(MoraExpr e, int variable, MoraExpr anchor, MoraExpr offset)
{
  return MoraExprRewrite(e, AnchorRule,
                         (MoraExpr[]){MoraVariable(e->pool, variable), anchor, offset});
}

MoraExpr MoraGenericValue(MoraExpr e)
{
  return MoraConstant(e->pool, 0.6 + 0.3 * sin(e->id));
}

/* A value of the past is positive and bounded, and has the kinks of its place and time. */
static MoraExpr StandInForPast(MoraWalk walk, MoraExpr call)
{
  MoraExpr sum = MoraGenericValue(call);

  for (MoraExpr list = call->arg[0]; list; list = list->arg[1])
    sum = MoraAdd(sum, MoraWalkVisit(walk, list->arg[0]));
  return MoraAdd(MoraConstant(call->pool, 2), MoraCall(MORA_ATAN, sum));
}

static MoraExpr StandInRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->op == MORA_EXTERNAL && e->external->of_past) return StandInForPast(walk, e);
  return e->op == MORA_FIELD || e->op == MORA_INPUT ? MoraGenericValue(e)
                                                    : MoraWalkDescend(walk, e);
}

MoraExpr MoraExprStandIn(MoraExpr e)
{
  return MoraExprRewrite(e, StandInRule, NULL);
}
