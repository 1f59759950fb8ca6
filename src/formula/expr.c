/* Constructors of expressions, and the simplifications that they make. */
#include "formula/expr.h"

MoraExpr MoraConstant(MoraPool pool, double value)
{
  return MoraPoolIntern(pool,
                        (struct MoraNode){.op = MORA_CONSTANT, .value = value == 0 ? 0 : value});
}

MoraExpr MoraVariable(MoraPool pool, int variable)
{
  return MoraPoolIntern(pool, (struct MoraNode){.op = MORA_VARIABLE, .index = variable});
}

MoraExpr MoraInput(MoraPool pool, int index, bool varying)
{
  return MoraPoolIntern(pool,
                        (struct MoraNode){.op = MORA_INPUT, .index = index, .order = {varying}});
}

MoraExpr MoraParameter(MoraPool pool, int index, double value)
{
  return MoraPoolIntern(pool,
                        (struct MoraNode){.op = MORA_PARAMETER, .index = index, .value = value});
}

MoraExpr MoraField(MoraPool pool, int dim, int component)
{
  struct MoraNode node = {.op = MORA_FIELD, .index = component};

  for (int d = 0; d < dim; d++) node.arg[d] = MoraVariable(pool, d);
  return MoraPoolIntern(pool, node);
}

MoraExpr MoraFieldDerive(MoraExpr field, int variable, int change)
{
  struct MoraNode node = *field;

  node.order[variable] = (unsigned char)(node.order[variable] + change);
  return MoraPoolIntern(field->pool, node);
}

static bool IsTime(MoraExpr e)
{
  return e->op == MORA_VARIABLE && e->index == MORA_T;
}

/* t - time, if `time` is t with numbers added or subtracted; else null. */
static MoraExpr UniformDelay(MoraExpr time)
{
  if (IsTime(time)) return MoraConstant(time->pool, 0);
  if (time->op != MORA_ADD && time->op != MORA_SUB) return NULL;
  const int k     = time->op == MORA_ADD && MoraIsUniform(time->arg[0]);
  MoraExpr  shift = time->arg[!k], rest = MoraIsUniform(shift) ? UniformDelay(time->arg[k]) : NULL;

  if (!rest) return NULL;
  return time->op == MORA_ADD ? MoraSub(rest, shift) : MoraAdd(rest, shift);
}

/* Constant delays are summed, so that (t - 1) - 2 and t - 3 give one field. */
MoraExpr MoraFieldAtTime(MoraExpr field, MoraExpr time)
{
  struct MoraNode node  = *field;
  MoraExpr        delay = UniformDelay(time);

  if (delay) time = MoraSub(MoraVariable(time->pool, MORA_T), delay);
  node.when = IsTime(time) ? MORA_NOW : MORA_EARLIER;
  node.time = IsTime(time) ? NULL : time;
  return MoraPoolIntern(field->pool, node);
}

MoraExpr MoraFieldAtStepStart(MoraExpr field)
{
  struct MoraNode node = *field;

  node.when = MORA_STEP_START;
  node.time = NULL;
  return MoraPoolIntern(field->pool, node);
}

static MoraExpr Prepend(MoraExpr e, MoraExpr list)
{
  return MoraPoolIntern(e->pool, (struct MoraNode){.op = MORA_LIST, .arg = {e, list}});
}

MoraExpr MoraFieldRemembered(MoraExpr field, MoraWhen when, MoraHereditary h)
{
  struct MoraNode node = *field;
  MoraExpr        last = h.integrand ? Prepend(h.integrand, NULL) : NULL;

  node.when = when;
  node.time = Prepend(h.kernel, Prepend(h.lower, Prepend(h.upper, last)));
  return MoraPoolIntern(field->pool, node);
}

MoraHereditary MoraHereditaryOf(MoraExpr time)
{
  MoraExpr part[4] = {time, time, time, NULL}; /* the list is NaN if its pool has overflowed */

  for (int k = 0; time && time->op == MORA_LIST && k < 4; k++, time = time->arg[1])
    part[k] = time->arg[0];
  return (MoraHereditary){part[0], part[1], part[2], part[3]};
}

double MoraFieldDelay(MoraExpr field)
{
  MoraExpr time = field->time;

  if (field->when != MORA_EARLIER) return 0;
  const bool constant =
      time->op == MORA_SUB && IsTime(time->arg[0]) && time->arg[1]->op == MORA_CONSTANT;

  return constant ? time->arg[1]->value : NAN;
}

bool MoraIsLocalField(MoraExpr e)
{
  if (e->op != MORA_FIELD) return false;
  for (int d = 0; d < 3 && e->arg[d]; d++)
    if (e->arg[d]->op != MORA_VARIABLE || e->arg[d]->index != d) return false;
  return true;
}

static MoraExpr SimplifySum(MoraExpr a, MoraExpr b)
{
  if (MoraIsZero(a)) return b;
  if (MoraIsZero(b)) return a;
  if (a->op == MORA_NEG) return MoraSub(b, a->arg[0]);
  return b->op == MORA_NEG ? MoraSub(a, b->arg[0]) : NULL;
}

static MoraExpr SimplifyDifference(MoraExpr a, MoraExpr b)
{
  if (a == b) return MoraConstant(a->pool, 0);
  if (MoraIsZero(b)) return a;
  if (MoraIsZero(a)) return MoraNeg(b);
  return b->op == MORA_NEG ? MoraAdd(a, b->arg[0]) : NULL;
}

static MoraExpr SimplifyProduct(MoraExpr a, MoraExpr b)
{
  if (b->op == MORA_CONSTANT) return MoraMul(b, a);
  if (MoraIsZero(a)) return a;
  if (MoraIsNumber(a, 1)) return b;
  if (MoraIsNumber(a, -1)) return MoraNeg(b);
  if (a->op == MORA_NEG) return MoraNeg(MoraMul(a->arg[0], b));
  if (b->op == MORA_NEG) return MoraNeg(MoraMul(a, b->arg[0]));
  if (a->op == MORA_CONSTANT && b->op == MORA_MUL && b->arg[0]->op == MORA_CONSTANT)
    return MoraMul(MoraMul(a, b->arg[0]), b->arg[1]);
  return NULL;
}

static MoraExpr SimplifyPower(MoraExpr a, MoraExpr b)
{
  if (MoraIsZero(b)) return MoraConstant(a->pool, 1);
  if (MoraIsNumber(b, 1)) return a;
  if (MoraIsNumber(b, 0.5)) return MoraCall(MORA_SQRT, a);
  if (MoraIsNumber(a, M_E)) return MoraCall(MORA_EXP, b);
  if (b->op != MORA_CONSTANT || fmod(b->value, 2) != 0) return NULL;
  /* An even power of a modulus is smooth, and so must its derivatives be. */
  if (a->op == MORA_CALL && a->index == MORA_ABS) return MoraPow(a->arg[0], b);
  if (a->op != MORA_HYPOT) return NULL;
  return MoraPow(MoraAdd(MoraMul(a->arg[0], a->arg[0]), MoraMul(a->arg[1], a->arg[1])),
                 MoraScale(0.5, b));
}

/* A simpler expression of the same value, or null. */
static MoraExpr Simplify(MoraOp op, MoraExpr a, MoraExpr b, MoraExpr c)
{
  switch (op) {
  case MORA_ADD: return SimplifySum(a, b);
  case MORA_SUB: return SimplifyDifference(a, b);
  case MORA_MUL: return SimplifyProduct(a, b);
  case MORA_POW: return SimplifyPower(a, b);
  case MORA_DIV: return MoraIsZero(a) || MoraIsNumber(b, 1) ? a : NULL;
  case MORA_NEG: return a->op == MORA_NEG ? a->arg[0] : NULL;
  case MORA_IF:
    if (b == c) return b;
    if (a->op != MORA_CONSTANT || isnan(a->value)) return NULL;
    return MoraIsZero(a) ? c : b;
  default: return NULL;
  }
}

static MoraExpr Operate(struct MoraNode node)
{
  MoraExpr a = node.arg[0], b = node.arg[1];
  double   values[3] = {0}, result;
  bool     constant  = true;

  MoraAssume(a && (b || node.op == MORA_NEG || node.op == MORA_CALL));
  for (int k = 0; k < 3 && node.arg[k]; k++) {
    constant  = constant && node.arg[k]->op == MORA_CONSTANT;
    values[k] = node.arg[k]->value;
  }
  if (constant) {
    MoraKernelApply(node.op, node.index, 1, &values[0], &values[1], &values[2], &result);
    return MoraFoldConstants(&node, result);
  }
  MoraExpr simpler = Simplify(node.op, a, b, node.arg[2]);
  if (simpler) return simpler;
  /* Commuting arguments stand in one order, a constant first. */
  const bool commutes = node.op == MORA_ADD || node.op == MORA_MUL;

  if (commutes && a->op != MORA_CONSTANT && (b->op == MORA_CONSTANT || b->id < a->id)) {
    node.arg[0] = b;
    node.arg[1] = a;
  }
  return MoraPoolIntern(a->pool, node);
}

MoraExpr MoraApply(MoraOp op, MoraExpr a, MoraExpr b, MoraExpr c)
{
  return Operate((struct MoraNode){.op = op, .arg = {a, b, c}});
}

MoraExpr MoraCall(int function, MoraExpr a)
{
  return Operate((struct MoraNode){.op = MORA_CALL, .index = function, .arg = {a}});
}

MoraExpr MoraIntegral(MoraExpr integrand, int variable, MoraExpr lower, MoraExpr upper)
{
  if (lower == upper || !(integrand->variables & MORA_BIT(variable)))
    return MoraMul(MoraSub(upper, lower), integrand);
  return MoraPoolIntern(
      integrand->pool,
      (struct MoraNode){.op = MORA_INTEGRAL, .index = variable, .arg = {integrand, lower, upper}});
}

MoraExpr MoraCallExternal(const MoraExternal *external, const MoraExpr arguments[])
{
  MoraPool pool = arguments[0]->pool;
  MoraExpr list = NULL;

  for (PetscInt k = external->narguments - 1; k >= 0; k--) list = Prepend(arguments[k], list);
  return MoraPoolIntern(
      pool, (struct MoraNode){.op = MORA_EXTERNAL, .arg = {list}, .external = external});
}

PetscErrorCode MoraExternalEvaluate(MoraExpr call, PetscInt n, const PetscReal *const arguments[],
                                    PetscReal values[])
{
  PetscInt wrt[4], nwrt = 0;

  for (; nwrt < 4 && call->order[nwrt]; nwrt++) wrt[nwrt] = call->order[nwrt] - 1;
  return call->external->evaluate(call->external->context, n, arguments, nwrt, wrt, values);
}
