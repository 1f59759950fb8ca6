/* The operators and functions of formulas, on arrays. */
#include "formula/kernels.h"

/* glibc offers its vector math only under -ffast-math, which would hide NaNs. These declarations
   ask for it alone. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTOR_MATH __attribute__((simd("notinbranch"))) double
VECTOR_MATH sin(double), cos(double), exp(double), log(double), pow(double, double);
#if __GLIBC_PREREQ(2, 35)
VECTOR_MATH tan(double), asin(double), acos(double), atan(double), sinh(double), cosh(double),
    tanh(double), asinh(double), acosh(double), atanh(double), exp2(double), expm1(double),
    log2(double), log10(double), log1p(double), cbrt(double), erf(double), erfc(double),
    atan2(double, double), hypot(double, double);
#endif
#endif

MORA_INLINE double Sech(double x)
{
  return 1 / cosh(x);
}

MORA_INLINE double Sign(double x)
{
  return x > 0 ? 1 : x < 0 ? -1 : x;
}

/* The recurrence moves x in steps of 1 to where the asymptotic series holds to rounding. The lowest
   argument bounds the number of those steps. */
static double Polygamma(double n, double x)
{
  static const double bernoulli[] = {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730};
  const double        asymptotic = 20, lowest = -1e6;
  double              sum = 0;

  if (!(x > lowest)) return NAN;
  while (x < asymptotic) {
    sum += tgamma(n + 1) / pow(x, n + 1);
    x += 1;
  }
  sum += (n > 0 ? tgamma(n) / pow(x, n) : -log(x)) + tgamma(n + 1) / (2 * pow(x, n + 1));
  for (int k = 1; k <= MORA_LENGTH(bernoulli); k++)
    sum += bernoulli[k - 1] * tgamma(2 * k + n) / (tgamma(2 * k + 1) * pow(x, 2 * k + n));
  return fmod(n, 2) == 0 ? -sum : sum;
}

#define EACH(value)                                                                                \
  for (PetscInt i = 0; i < n; i++) out[i] = (value);                                               \
  break
#define UNLESS_NAN(value) EACH(isunordered(a[i], b[i]) ? NAN : (double)(value))
#define FUNCTION_CASE(constant, name, code)                                                        \
  case MORA_##constant: EACH(code(a[i]));

/* glibc's vector exp falls back on much slower scalar code for an argument that underflows, as all
   do far from a pulse or a layer. So these are replaced by 0 first, in a loop of its own, or the
   compiler would undo it. Returns false, with nothing done, if no argument underflows. */
MORA_INLINE bool ExpUnderflows(PetscInt n, const double *restrict a, double *restrict out)
{
  const double underflow = -746; /* exp rounds to 0 below log(2^-1075) = -745.1 */
  int64_t      some      = 0;

  for (PetscInt i = 0; i < n; i++) some |= a[i] < underflow;
  if (!some) return false;
  for (PetscInt i = 0; i < n; i++) out[i] = a[i] < underflow ? 0 : a[i];
  for (PetscInt i = 0; i < n; i++) out[i] = exp(out[i]) * (a[i] < underflow ? 0 : 1);
  return true;
}

MORA_VECTORIZED static void ApplyFunction(int function, PetscInt n, const double *restrict a,
                                          double *restrict out)
{
  if (function == MORA_EXP && ExpUnderflows(n, a, out)) return;
  switch (function) {
    MORA_FUNCTIONS(FUNCTION_CASE)
  default: EACH(NAN);
  }
}

MORA_VECTORIZED static void ApplyOperator(MoraOp op, PetscInt n, const double *restrict a,
                                          const double *restrict b, const double *restrict c,
                                          double *restrict out)
{
  switch (op) {
  case MORA_ADD: EACH(a[i] + b[i]);
  case MORA_SUB: EACH(a[i] - b[i]);
  case MORA_MUL: EACH(a[i] * b[i]);
  case MORA_DIV: EACH(a[i] / b[i]);
  case MORA_NEG: EACH(-a[i]);
  case MORA_POW: EACH(pow(a[i], b[i]));
  case MORA_LESS: UNLESS_NAN(a[i] < b[i]);
  case MORA_LESS_EQUAL: UNLESS_NAN(a[i] <= b[i]);
  case MORA_EQUAL: UNLESS_NAN(a[i] == b[i]);
  case MORA_MIN: UNLESS_NAN(a[i] < b[i] ? a[i] : b[i]);
  case MORA_MAX: UNLESS_NAN(a[i] < b[i] ? b[i] : a[i]);
  case MORA_IF: EACH(isnan(a[i]) ? NAN : a[i] != 0 ? b[i] : c[i]);
  case MORA_ATAN2: EACH(atan2(a[i], b[i]));
  case MORA_HYPOT: EACH(hypot(a[i], b[i]));
  case MORA_FMOD: EACH(fmod(a[i], b[i]));
  case MORA_POLYGAMMA: EACH(Polygamma(a[i], b[i]));
  default: EACH(NAN);
  }
}

void MoraKernelApply(MoraOp op, int function, PetscInt n, const double *restrict a,
                     const double *restrict b, const double *restrict c, double *restrict out)
{
  if (op == MORA_CALL) ApplyFunction(function, n, a, out);
  else ApplyOperator(op, n, a, b, c, out);
}
