/* The constants and pointwise functions that every formula knows by name. */
#include "formula/reading/builtins.h"

enum {
  FUNCTION,
  RECIPROCAL,
  OPERATOR,
  PI,
  EULER,
  UNIT,
  RE,
  IM,
  CONJ,
  ARG,
  POWER,
  IF,
  MOD,
  COPYSIGN,
  HEAVISIDE,
  FDIM,
  FMA,
  REMAINDER,
  LDEXP
};

#define FUNCTION_ROW(constant, name, code) {#name, 1, 1, FUNCTION, MORA_##constant},

static const MoraBuiltin builtins[] = {
    MORA_FUNCTIONS(FUNCTION_ROW) /* and the other names and functions: */
    {"ln", 1, 1, FUNCTION, MORA_LOG},
    {"fabs", 1, 1, FUNCTION, MORA_ABS},
    {"tgamma", 1, 1, FUNCTION, MORA_GAMMA},
    {"arcsin", 1, 1, FUNCTION, MORA_ASIN},
    {"arccos", 1, 1, FUNCTION, MORA_ACOS},
    {"arctan", 1, 1, FUNCTION, MORA_ATAN},
    {"sec", 1, 1, RECIPROCAL, MORA_COS},
    {"csc", 1, 1, RECIPROCAL, MORA_SIN},
    {"cot", 1, 1, RECIPROCAL, MORA_TAN},
    {"csch", 1, 1, RECIPROCAL, MORA_SINH},
    {"coth", 1, 1, RECIPROCAL, MORA_TANH},
    {"min", 2, MORA_MAX_ARGUMENTS, OPERATOR, MORA_MIN},
    {"max", 2, MORA_MAX_ARGUMENTS, OPERATOR, MORA_MAX},
    {"fmin", 2, 2, OPERATOR, MORA_MIN},
    {"fmax", 2, 2, OPERATOR, MORA_MAX},
    {"atan2", 2, 2, OPERATOR, MORA_ATAN2},
    {"hypot", 2, 3, OPERATOR, MORA_HYPOT},
    {"fmod", 2, 2, OPERATOR, MORA_FMOD},
    {"pi", 0, 0, PI, 0},
    {"π", 0, 0, PI, 0},
    {"e", 0, 0, EULER, 0},
    {"i", 0, 0, UNIT, 0},
    {"re", 1, 1, RE, 0},
    {"im", 1, 1, IM, 0},
    {"conj", 1, 1, CONJ, 0},
    {"arg", 1, 1, ARG, 0},
    {"pow", 2, 2, POWER, 0},
    {"if", 3, 3, IF, 0},
    {"mod", 2, 2, MOD, MORA_FLOOR},
    {"copysign", 2, 2, COPYSIGN, 0},
    {"nearbyint", 1, 1, FUNCTION, MORA_RINT},
    {"fdim", 2, 2, FDIM, 0},
    {"fma", 3, 3, FMA, 0},
    {"remainder", 2, 2, REMAINDER, MORA_RINT},
    {"ldexp", 2, 2, LDEXP, 0},
    {"heaviside", 1, 1, HEAVISIDE, 0}};

const MoraBuiltin *MoraBuiltinFind(const char *name)
{
  for (PetscInt k = 0; k < MORA_LENGTH(builtins); k++)
    if (!strcmp(name, builtins[k].name)) return &builtins[k];
  return NULL;
}

void MoraBuiltinOffer(MoraGuess *guess)
{
  for (PetscInt k = 0; k < MORA_LENGTH(builtins); k++) MoraGuessOffer(guess, builtins[k].name);
}

static MoraExpr ApplyReal(const MoraBuiltin *builtin, PetscInt n, const MoraValue z[])
{
  MoraExpr a = z[0].re, zero = z[0].im;

  switch (builtin->kind) {
  case MOD:
  case REMAINDER: return MoraSub(a, MoraMul(z[1].re, MoraCall(builtin->code, MoraDiv(a, z[1].re))));
  case FDIM: return MoraApply(MORA_MAX, MoraSub(a, z[1].re), zero, NULL);
  case FMA: return MoraAdd(MoraMul(a, z[1].re), z[2].re);
  case LDEXP: return MoraMul(a, MoraCall(MORA_EXP2, z[1].re));
  case COPYSIGN:
    return MoraIf(MoraLess(z[1].re, zero), MoraNeg(MoraCall(MORA_ABS, a)), MoraCall(MORA_ABS, a));
  case HEAVISIDE: return MoraApply(MORA_LESS_EQUAL, zero, a, NULL);
  default:
    for (PetscInt k = 1; k < n; k++) a = MoraApply((MoraOp)builtin->code, a, z[k].re, NULL);
    return a;
  }
}

MoraValue MoraBuiltinApply(const MoraBuiltin *builtin, MoraPool pool, PetscInt n,
                           const MoraValue z[])
{
  const MoraValue none = {NULL, NULL}, one = MoraReal(MoraConstant(pool, 1));

  switch (builtin->kind) {
  case PI: return MoraReal(MoraConstant(pool, M_PI));
  case EULER: return MoraReal(MoraConstant(pool, M_E));
  case UNIT: return (MoraValue){one.im, one.re};
  case FUNCTION: return MoraValueCall((MoraFunction)builtin->code, z[0]);
  case RECIPROCAL: return MoraValueDiv(one, MoraValueCall((MoraFunction)builtin->code, z[0]));
  case RE: return MoraReal(z[0].re);
  case IM: return MoraReal(z[0].im);
  case CONJ: return (MoraValue){z[0].re, MoraNeg(z[0].im)};
  case ARG: return MoraReal(MoraApply(MORA_ATAN2, z[0].im, z[0].re, NULL));
  case POWER: return MoraValuePow(z[0], z[1]);
  case IF:
    return MoraIsReal(z[0])
               ? (MoraValue){MoraIf(z[0].re, z[1].re, z[2].re), MoraIf(z[0].re, z[1].im, z[2].im)}
               : none;
  default:
    for (PetscInt k = 0; k < n; k++)
      if (!MoraIsReal(z[k])) return none;
    return MoraReal(ApplyReal(builtin, n, z));
  }
}
