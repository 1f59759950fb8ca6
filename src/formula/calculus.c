/* Symbolic derivatives. */
#include "formula/walk.h"

/* The derivative of the call `e` by its argument. */
static MoraExpr OuterDerivative(MoraExpr e)
{
  MoraAssume(e->arg[0]);
  MoraExpr a = e->arg[0], zero = MoraConstant(e->pool, 0), one = MoraConstant(e->pool, 1);
  MoraExpr two = MoraConstant(e->pool, 2);

  switch (e->index) {
  case MORA_SIN: return MoraCall(MORA_COS, a);
  case MORA_COS: return MoraNeg(MoraCall(MORA_SIN, a));
  case MORA_TAN: return MoraAdd(one, MoraMul(e, e));
  case MORA_ASIN:
  case MORA_ACOS:
    return MoraDiv(e->index == MORA_ASIN ? one : MoraNeg(one),
                   MoraCall(MORA_SQRT, MoraSub(one, MoraMul(a, a))));
  case MORA_ATAN: return MoraDiv(one, MoraAdd(one, MoraMul(a, a)));
  case MORA_SINH: return MoraCall(MORA_COSH, a);
  case MORA_COSH: return MoraCall(MORA_SINH, a);
  case MORA_TANH: return MoraPow(MoraCall(MORA_SECH, a), two);
  case MORA_SECH: return MoraNeg(MoraMul(e, MoraCall(MORA_TANH, a)));
  case MORA_ASINH: return MoraDiv(one, MoraApply(MORA_HYPOT, a, one, NULL));
  case MORA_ACOSH: return MoraDiv(one, MoraCall(MORA_SQRT, MoraSub(MoraMul(a, a), one)));
  case MORA_ATANH: return MoraDiv(one, MoraSub(one, MoraMul(a, a)));
  case MORA_EXP: return e;
  case MORA_EXP2: return MoraScale(M_LN2, e);
  case MORA_EXPM1: return MoraCall(MORA_EXP, a);
  case MORA_LOG: return MoraDiv(one, a);
  case MORA_LOG2: return MoraDiv(one, MoraScale(M_LN2, a));
  case MORA_LOG10: return MoraDiv(one, MoraScale(M_LN10, a));
  case MORA_LOG1P: return MoraDiv(one, MoraAdd(one, a));
  case MORA_SQRT: return MoraDiv(one, MoraScale(2, e));
  case MORA_CBRT: return MoraDiv(one, MoraScale(3, MoraMul(e, e)));
  case MORA_ABS: return MoraCall(MORA_SIGN, a);
  case MORA_ERF:
  case MORA_ERFC:
    return MoraScale(e->index == MORA_ERF ? M_2_SQRTPI : -M_2_SQRTPI,
                     MoraCall(MORA_EXP, MoraNeg(MoraMul(a, a))));
  case MORA_GAMMA: return MoraMul(e, MoraApply(MORA_POLYGAMMA, zero, a, NULL));
  case MORA_LGAMMA: return MoraApply(MORA_POLYGAMMA, zero, a, NULL);
  case MORA_J0: return MoraNeg(MoraCall(MORA_J1, a));
  case MORA_J1: return MoraIf(a, MoraSub(MoraCall(MORA_J0, a), MoraDiv(e, a)), MoraDiv(one, two));
  case MORA_Y0: return MoraNeg(MoraCall(MORA_Y1, a));
  case MORA_Y1: return MoraSub(MoraCall(MORA_Y0, a), MoraDiv(e, a));
  default: return zero; /* the step functions */
  }
}

static bool IsModulus(MoraExpr e)
{
  return e->op == MORA_HYPOT || (e->op == MORA_CALL && e->index == MORA_ABS);
}

/* Two kinds of constant exponent are special: those between 0 and 1, and even ones of a modulus. */
static void PresumeOrdinaryExponent(MoraExpr a, MoraExpr b)
{
  MoraPresume(MoraLess(b, MoraMul(b, b)));
  if (IsModulus(a)) MoraPresume(MoraApply(MORA_FMOD, b, MoraConstant(b->pool, 2), NULL));
}

static MoraExpr PowerRule(MoraExpr e, MoraExpr da, MoraExpr db)
{
  MoraAssume(e->arg[0] && e->arg[1]);
  MoraExpr a = e->arg[0], b = e->arg[1], one = MoraConstant(e->pool, 1);
  MoraExpr by_base = MoraMul(MoraMul(b, MoraPow(a, MoraSub(b, one))), da);

  if (MoraHasParameter(b) && MoraIsUniform(b)) PresumeOrdinaryExponent(a, b);
  /* A power of a function that decays, such as sech(x)^0.5, has no slope where both underflow. */
  if (b->op == MORA_CONSTANT && b->value > 0 && b->value < 1)
    by_base = MoraIf(da, by_base, MoraConstant(e->pool, 0));
  if (MoraIsZero(db)) return by_base;
  /* a^b log(a) vanishes with a^b. */
  return MoraAdd(
      by_base, MoraMul(MoraIf(e, MoraMul(e, MoraCall(MORA_LOG, a)), MoraConstant(e->pool, 0)), db));
}

static MoraExpr ExternalRule(MoraWalk walk, MoraExpr e)
{
  MoraExpr      sum      = MoraConstant(e->pool, 0);
  unsigned char position = 1;

  for (MoraExpr list = e->arg[0]; list && list->op == MORA_LIST; list = list->arg[1], position++) {
    MoraExpr        inner = MoraWalkVisit(walk, list->arg[0]);
    struct MoraNode outer = *e;

    if (MoraIsZero(inner)) continue;
    if (outer.order[3]) return MoraPoolGiveUp(e->pool);
    memmove(outer.order + 1, outer.order, 3);
    outer.order[0] = position;
    sum            = MoraAdd(sum, MoraMul(MoraPoolIntern(e->pool, outer), inner));
  }
  return sum;
}

/* The derivative of an operation, from those of its arguments. */
static MoraExpr ChainRule(MoraWalk walk, MoraExpr e)
{
  MoraExpr a = e->arg[0], b = e->arg[1], c = e->arg[2], zero = MoraConstant(e->pool, 0);

  if (e->op == MORA_EXTERNAL) return ExternalRule(walk, e);
  MoraExpr da = a ? MoraWalkVisit(walk, a) : zero, db = b ? MoraWalkVisit(walk, b) : zero,
           dc = c ? MoraWalkVisit(walk, c) : zero;

  if (da == zero && db == zero && dc == zero) return zero;
  switch (e->op) {
  case MORA_ADD: return MoraAdd(da, db);
  case MORA_SUB: return MoraSub(da, db);
  case MORA_NEG: return MoraNeg(da);
  case MORA_MUL: return MoraAdd(MoraMul(da, b), MoraMul(a, db));
  case MORA_DIV: return MoraDiv(MoraSub(da, MoraMul(e, db)), b);
  case MORA_POW: return PowerRule(e, da, db);
  case MORA_IF: return MoraIf(a, db, dc);
  case MORA_MIN: return MoraIf(MoraLess(a, b), da, db);
  case MORA_MAX: return MoraIf(MoraLess(a, b), db, da);
  case MORA_ATAN2:
    return MoraDiv(MoraSub(MoraMul(b, da), MoraMul(a, db)), MoraAdd(MoraMul(a, a), MoraMul(b, b)));
  case MORA_HYPOT: return MoraIf(e, MoraDiv(MoraAdd(MoraMul(a, da), MoraMul(b, db)), e), zero);
  case MORA_FMOD: return MoraSub(da, MoraMul(MoraCall(MORA_TRUNC, MoraDiv(a, b)), db));
  case MORA_POLYGAMMA:
    return MoraMul(MoraApply(MORA_POLYGAMMA, MoraAdd(a, MoraConstant(e->pool, 1)), b, NULL), db);
  case MORA_CALL: return MoraMul(OuterDerivative(e), da);
  case MORA_INTEGRAL: /* Leibniz */
    return MoraAdd(
        MoraIntegral(da, e->index, b, c),
        MoraSub(MoraMul(MoraExprAt(a, e->index, c), dc), MoraMul(MoraExprAt(a, e->index, b), db)));
  default: return zero; /* comparisons */
  }
}

/* The derivative of a field, from those of its place and of its time. */
static MoraExpr FieldRule(MoraWalk walk, MoraExpr e, MoraExpr dtime)
{
  MoraExpr sum = MoraIsZero(dtime) ? dtime : MoraMul(MoraFieldDerive(e, MORA_T, 1), dtime);

  for (int d = 0; d < 3 && e->arg[d]; d++)
    sum = MoraAdd(sum, MoraMul(MoraFieldDerive(e, d, 1), MoraWalkVisit(walk, e->arg[d])));
  return sum;
}

/* The line on which the variable s of an integral equals a coordinate x. */
typedef struct {
  int x, s;
} Diagonal;

static bool JumpsWithBoth(MoraExpr e, const Diagonal *line)
{
  return MoraTestJump(e, &(uint64_t){MORA_BIT(line->x)}) &&
         MoraTestJump(e, &(uint64_t){MORA_BIT(line->s)});
}

static bool JumpsAtFixedPlace(MoraExpr e, const void *context)
{
  const Diagonal *line = context;

  return MoraTestJump(e, &(uint64_t){MORA_BIT(line->s)}) && !JumpsWithBoth(e, line);
}

/* Does the operation jump at a place that moves with x, or may it be infinite where s = x? */
static bool IsRoughAlong(MoraExpr e, const void *context)
{
  const Diagonal *line     = context;
  MoraExpr        vanishes = NULL;

  if (e->op == MORA_DIV) vanishes = e->arg[1];
  if (e->op == MORA_CALL && e->index == MORA_LOG) vanishes = e->arg[0];
  if (e->op == MORA_POW && (e->arg[1]->op != MORA_CONSTANT || e->arg[1]->value < 0))
    vanishes = e->arg[0];
  if (!vanishes || !(vanishes->variables & MORA_BIT(line->s))) return JumpsWithBoth(e, line);
  return MoraIsZero(MoraExprAt(vanishes, line->s, MoraVariable(e->pool, line->x)));
}

static MoraExpr TotalRule(MoraWalk walk, MoraExpr e, const void *mask);

/* Leibniz's rule with x - s held fixed. It differentiates what stands beside a kernel K(x - s), and
   so holds for one that is singular or jumps:

     d/dx ∫ f ds = ∫ (f_x + f_s) ds + f(b) (b' - 1) - f(a) (a' - 1). */
static MoraExpr DiagonalLeibniz(MoraWalk walk, MoraExpr e, uint64_t variables)
{
  MoraExpr f = e->arg[0];
  MoraExpr sum =
      MoraIntegral(MoraExprRewrite(f, TotalRule, &(uint64_t){variables | MORA_BIT(e->index)}),
                   e->index, e->arg[1], e->arg[2]);

  for (int k = 1; k <= 2; k++) {
    MoraExpr lag = MoraSub(MoraWalkVisit(walk, e->arg[k]), MoraConstant(e->pool, 1));

    if (!MoraIsZero(lag))
      sum = MoraApply(k == 1 ? MORA_SUB : MORA_ADD, sum,
                      MoraMul(MoraExprAt(f, e->index, e->arg[k]), lag), NULL);
  }
  return sum;
}

static bool NeedsDiagonal(MoraExpr integral, uint64_t variables)
{
  if (!(variables & MORA_SPACE & integral->arg[0]->variables)) return false;
  const Diagonal line = {__builtin_ctzll(variables), integral->index};

  return MoraExprFind(integral->arg[0], IsRoughAlong, &line) &&
         !MoraExprFind(integral->arg[0], JumpsAtFixedPlace, &line);
}

/* The sum of the derivatives by the variables of a mask. */
static MoraExpr TotalRule(MoraWalk walk, MoraExpr e, const void *mask)
{
  const uint64_t variables = *(const uint64_t *)mask;
  const bool     evolves   = variables == MORA_BIT(MORA_T) && MoraHasField(e);

  if (!evolves && !(e->variables & variables)) return MoraConstant(e->pool, 0);
  if (e->op == MORA_VARIABLE) return MoraConstant(e->pool, 1);
  if (e->op == MORA_DIFF) return MoraWalkVisit(walk, MoraExprExpand(e));
  if (e->op == MORA_INTEGRAL && NeedsDiagonal(e, variables))
    return DiagonalLeibniz(walk, e, variables);
  if (e->op != MORA_FIELD) return ChainRule(walk, e);
  if (MoraIsRememberedField(e)) /* its rate is no field; it gets an order that a form refuses */
    return evolves ? MoraFieldDerive(e, MORA_T, 2) : FieldRule(walk, e, MoraConstant(e->pool, 0));
  return FieldRule(walk, e,
                   e->time ? MoraWalkVisit(walk, e->time) : MoraConstant(e->pool, evolves));
}

MoraExpr MoraExprDerivative(MoraExpr e, int variable)
{
  return MoraExprRewrite(e, TotalRule, &(uint64_t){MORA_BIT(variable)});
}

MoraExpr MoraDiff(MoraExpr a, int variable)
{
  const bool varies_in_space = variable != MORA_T && (a->variables & MORA_BIT(variable));
  const bool is_flux         = varies_in_space && MoraHasField(a) && a->op != MORA_FIELD;

  if (!is_flux) return MoraExprDerivative(a, variable);
  return MoraPoolIntern(a->pool, (struct MoraNode){.op = MORA_DIFF, .index = variable, .arg = {a}});
}

static MoraExpr PartialRule(MoraWalk walk, MoraExpr e, const void *context)
{
  MoraExpr node = context;

  if (e->id <= node->id || e->op == MORA_FIELD || e->op == MORA_DIFF)
    return MoraConstant(e->pool, e == node);
  return ChainRule(walk, e);
}

MoraExpr MoraExprPartial(MoraExpr e, MoraExpr node)
{
  return MoraExprRewrite(e, PartialRule, node);
}

static MoraExpr ParameterRule(MoraWalk walk, MoraExpr e, const void *parameter)
{
  if (!MoraHasParameter(e) || e->op == MORA_PARAMETER) return MoraConstant(e->pool, e == parameter);
  if (e->op != MORA_FIELD) return ChainRule(walk, e);
  return FieldRule(walk, e, e->time ? MoraWalkVisit(walk, e->time) : MoraConstant(e->pool, 0));
}

MoraExpr MoraExprByParameter(MoraExpr e, MoraExpr parameter)
{
  return MoraExprRewrite(MoraExprExpand(e), ParameterRule, parameter);
}

static MoraExpr ExpandRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!(e->traits & MORA_HAS_DIFF)) return e;
  if (e->op != MORA_DIFF) return MoraWalkDescend(walk, e);
  return MoraExprDerivative(MoraWalkVisit(walk, e->arg[0]), e->index);
}

MoraExpr MoraExprExpand(MoraExpr e)
{
  return MoraExprRewrite(e, ExpandRule, NULL);
}
