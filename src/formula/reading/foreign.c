/* Translations from Python, MATLAB, Mathematica, Maple, R, Fortran, spreadsheets and print. */
#include "formula/reading/foreign.h"

/* `names` has a space before and after each name. */
typedef struct {
  const char *names, *spelling;
} Translation;

static const Translation functions[] = {
    {" sgn signum ", "sign(x)"},
    {" tg ", "tan(x)"},
    {" ctg cotg cotan ", "cot(x)"},
    {" cosec ", "csc(x)"},
    {" sen ", "sin(x)"},
    {" sh ", "sinh(x)"},
    {" ch ", "cosh(x)"},
    {" th tgh ", "tanh(x)"},
    {" cth ctgh cotanh ", "coth(x)"},
    {" cosech ", "csch(x)"},
    {" arctg atn ", "atan(x)"},
    {" arctan2 ", "atan2(y, x)"},
    {" acot arccot arcctg ", "atan(1/x), or atan2(1, x) for values from 0 to pi"},
    {" asec arcsec ", "acos(1/x)"},
    {" acsc arccsc ", "asin(1/x)"},
    {" arcsinh arsinh arsh ", "asinh(x)"},
    {" arccosh arcosh arch ", "acosh(x)"},
    {" arctanh artanh arth ", "atanh(x)"},
    {" sind ", "sin(pi*x/180)"},
    {" cosd ", "cos(pi*x/180)"},
    {" tand ", "tan(pi*x/180)"},
    {" sinpi ", "sin(pi*x)"},
    {" cospi ", "cos(pi*x)"},
    {" sinc ", "sin(x)/x, or sin(pi*x)/(pi*x) as NumPy and MATLAB have it"},
    {" lg alog10 ", "log10(x)"},
    {" lb ld ", "log2(x)"},
    {" alog dlog ", "log(x)"},
    {" dexp ", "exp(x)"},
    {" dsqrt ", "sqrt(x)"},
    {" exp10 ", "10^x"},
    {" sqr square sq ", "x^2, or sqrt(x) for the root"},
    {" power ", "x^y"},
    {" root nthroot surd ", "x^(1/n)"},
    {" absolute dabs ", "abs(x)"},
    {" ceiling ", "ceil(x)"},
    {" fix aint ", "trunc(x)"},
    {" nint anint ", "round(x)"},
    {" frac ", "x - floor(x), or a/b for a fraction"},
    {" rem ", "fmod(a, b)"},
    {" modulo ", "mod(a, b)"},
    {" maximum pmax ", "max(a, b)"},
    {" minimum pmin ", "min(a, b)"},
    {" clip clamp ", "min(max(x, a), b)"},
    {" relu ramp ", "max(x, 0)"},
    {" where ifelse iif conditional piecewise ", "if(condition, a, b)"},
    {" h step unitstep heavisidetheta heav ",
     "heaviside(x) for the unit step; a function of your own goes under 'let'"},
    {" sigmoid expit logistic ", "1/(1 + exp(-x))"},
    {" real ", "re(z)"},
    {" imag aimag ", "im(z)"},
    {" angle phase ", "arg(z)"},
    {" conjugate conjg ", "conj(z)"},
    {" factorial fact ", "gamma(n + 1)"},
    {" gammaln loggamma lngamma ", "lgamma(x)"},
    {" besselj jv jn ", "j0(x) or j1(x); there are no other orders"},
    {" bessely yv yn ", "y0(x) or y1(x); there are no other orders"},
    {" diff derivative deriv gradient ", "u_x or dx(...), and u_t or dt(...)"},
    {" integrate nintegrate quad trapz ", "integral(f), or integral(f, s, from, to)"},
    {" int ", "integral(f, s, from, to), or trunc(x) for the whole part"},
    {" laplacian lap del2 ", "laplace(u)"},
    {" dirac diracdelta ", "delta(x - a)"},
    {" rand randn randnfun rnorm runif noise ",
     "random(length), a field with features of that size"}};

static const Translation constants[] = {{" m_pi ", "pi"}, {" m_e ", "e"}};

static const Translation operators[] = {{" and ", "a && b"},
                                        {" or ", "a || b"},
                                        {" if then else ", "if(condition, a, b)"},
                                        {" mod ", "mod(a, b)"}};

static const char *Translate(PetscInt n, const Translation table[], const char *name, size_t length)
{
  char word[32];

  if (length + 3 > sizeof(word)) return NULL;
  (void)snprintf(word, sizeof(word), " %.*s ", (int)length, name);
  for (PetscInt k = 0; k < n; k++)
    if (strcasestr(table[k].names, word)) return table[k].spelling;
  return NULL;
}

const char *MoraForeignName(const char *name, size_t length, bool called)
{
  if (called) return Translate(MORA_LENGTH(functions), functions, name, length);
  return Translate(MORA_LENGTH(constants), constants, name, length);
}

const char *MoraForeignOperator(const char *word, size_t length)
{
  return Translate(MORA_LENGTH(operators), operators, word, length);
}
