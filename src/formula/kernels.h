/* The operators and functions of formulas, on arrays. */
#pragma once
#include "base/base.h"

/* The kinds of node in an expression. The comments name the members of struct MoraNode. */
typedef enum {
  MORA_CONSTANT,  /* value */
  MORA_VARIABLE,  /* index */
  MORA_FIELD,     /* derivative `order` of component `index`, at the place `arg` and at `when` */
  MORA_INPUT,     /* number `index` of the evaluator's caller; order[0]: it varies in space */
  MORA_PARAMETER, /* entry `index` of `let`, whose value is `value`, or NaN if it is open */
  MORA_ADD,
  MORA_SUB,
  MORA_MUL,
  MORA_DIV,
  MORA_NEG,
  MORA_POW,
  MORA_LESS,
  MORA_LESS_EQUAL,
  MORA_EQUAL,
  MORA_IF,
  MORA_MIN,
  MORA_MAX,
  MORA_ATAN2,
  MORA_HYPOT,
  MORA_FMOD,
  MORA_POLYGAMMA, /* derivative arg[0] of the digamma function at arg[1] */
  MORA_CALL,      /* the MoraFunction `index` of arg[0] */
  MORA_DIFF,      /* d arg[0] / d variable `index`, not carried out, so that it can be a flux */
  MORA_INTEGRAL,  /* arg[0] over variable `index` from arg[1] to arg[2] */
  MORA_EXTERNAL,  /* `external` of the list arg[0], derived by the arguments order[k] - 1 */
  MORA_LIST       /* arg[0], then the list arg[1] */
} MoraOp;

/* The functions of one argument: constant, name in formulas, C function. */
/* clang-format off */
#define MORA_FUNCTIONS(X)                                                                          \
  X(SIN, sin, sin) X(COS, cos, cos) X(TAN, tan, tan) X(ASIN, asin, asin) X(ACOS, acos, acos)       \
  X(ATAN, atan, atan) X(SINH, sinh, sinh) X(COSH, cosh, cosh) X(TANH, tanh, tanh)                  \
  X(SECH, sech, Sech) X(ASINH, asinh, asinh) X(ACOSH, acosh, acosh) X(ATANH, atanh, atanh)         \
  X(EXP, exp, exp) X(EXP2, exp2, exp2) X(EXPM1, expm1, expm1) X(LOG, log, log)                     \
  X(LOG2, log2, log2) X(LOG10, log10, log10) X(LOG1P, log1p, log1p) X(SQRT, sqrt, sqrt)            \
  X(CBRT, cbrt, cbrt) X(ABS, abs, fabs) X(ERF, erf, erf) X(ERFC, erfc, erfc)                       \
  X(GAMMA, gamma, tgamma) X(LGAMMA, lgamma, lgamma) X(J0, j0, j0) X(J1, j1, j1) X(Y0, y0, y0)      \
  X(Y1, y1, y1) X(SIGN, sign, Sign) X(FLOOR, floor, floor) X(CEIL, ceil, ceil)                     \
  X(ROUND, round, round) X(TRUNC, trunc, trunc) X(RINT, rint, rint)
/* clang-format on */

#define MORA_ENUMERATE(constant, name, code) MORA_##constant,
typedef enum { MORA_FUNCTIONS(MORA_ENUMERATE) MORA_NUM_FUNCTIONS } MoraFunction;

/* Is the function constant between its jumps? */
static inline bool MoraFunctionSteps(int function)
{
  return function >= MORA_SIGN;
}

/* out = op(a, b, c) at n points; `out` overlaps no argument. A NaN always reaches the result,
   except from the branch that an `if` does not take. */
void MoraKernelApply(MoraOp op, int function, PetscInt n, const double *restrict a,
                     const double *restrict b, const double *restrict c, double *restrict out);
