/* Separates the variables of an integrand. */
#include "form/kernel_split.h"
#include "formula/program.h"

/* Addition theorems and binomials may overflow or cancel. They are used if, at sample points, the
   products are at most this many times larger than their sum. */
static const double GREATEST_GROWTH = 1e4;
enum { SAMPLES = 12, DEEPEST = 40 };

typedef struct {
  uint64_t bound;
  bool     identities;
  int     *budget; /* of steps; shared subexpressions could make them exponentially many */
} Setting;

static void Separate(const Setting *setting, MoraExpr e, int depth, MoraProducts *result);

static bool Append(MoraProducts *sum, MoraProduct p)
{
  for (MoraProduct *q = sum->term; q < sum->term + sum->n; q++) {
    if (q->kernel != p.kernel || q->inner != p.inner) continue;
    q->outer = MoraAdd(q->outer, p.outer);
    return true;
  }
  if (sum->n == MORA_MOST_PRODUCTS) return false;
  sum->term[sum->n++] = p;
  return true;
}

/* sum += factor a b */
static bool AddProduct(MoraProducts *sum, double factor, const MoraProducts *a,
                       const MoraProducts *b)
{
  for (const MoraProduct *p = a->term; p < a->term + a->n; p++)
    for (const MoraProduct *q = b->term; q < b->term + b->n; q++)
      if (!Append(sum, (MoraProduct){MoraScale(factor, MoraMul(p->outer, q->outer)),
                                     MoraMul(p->kernel, q->kernel), MoraMul(p->inner, q->inner)}))
        return false;
  return true;
}

static bool HasKernel(const MoraProducts *sum)
{
  for (int k = 0; k < sum->n; k++)
    if (!MoraIsNumber(sum->term[k].kernel, 1)) return true;
  return false;
}

/* f(a + b), with a outer and b inner. */
static bool AdditionTheorem(int function, const MoraProducts *argument, MoraProducts *result)
{
  MoraExpr one = MoraConstant(argument->term->outer->pool, 1), a = MoraSub(one, one), b = a;

  for (const MoraProduct *p = argument->term; p < argument->term + argument->n; p++) {
    if (p->inner == one) a = MoraAdd(a, p->outer);
    else if (!(p->outer->variables & MORA_SPACE) &&
             !(p->outer->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT)))
      b = MoraAdd(b, MoraMul(p->outer, p->inner));
    else return false;
  }
  const bool circular = function == MORA_SIN || function == MORA_COS;
  const int  even = circular ? MORA_COS : MORA_COSH, odd = circular ? MORA_SIN : MORA_SINH;

  if (function == MORA_EXP)
    return Append(result, (MoraProduct){MoraCall(MORA_EXP, a), one, MoraCall(MORA_EXP, b)});
  if (function != even && function != odd) return false;
  MoraExpr slope =
      MoraScale(function == MORA_COS ? -1 : 1, MoraCall(function == even ? odd : even, a));
  return Append(result, (MoraProduct){MoraCall(function, a), one, MoraCall(even, b)}) &&
         Append(result, (MoraProduct){slope, one, MoraCall(odd, b)});
}

static bool Power(const MoraProducts *base, double n, MoraProducts *result)
{
  *result = *base;
  for (int k = 1; k < n; k++) {
    const MoraProducts so_far = *result;

    result->n = 0;
    if (!AddProduct(result, 1, &so_far, base)) return false;
  }
  return true;
}

/* An operation on both kinds of variable. */
static bool SeparateOperation(const Setting *setting, MoraExpr e, int depth, MoraProducts *result)
{
  MoraExpr           one = MoraConstant(e->pool, 1), second = e->arg[1];
  const MoraProducts unit = {1, {{one, one, one}}};
  MoraProducts       a, b = unit;

  if (e->op < MORA_ADD || (e->op > MORA_POW && e->op != MORA_CALL)) return false;
  Separate(setting, e->arg[0], depth + 1, &a);
  if (second) Separate(setting, second, depth + 1, &b);
  /* Beside a kernel an identity gains nothing, and would part sin(x - s) from its divisor x - s. */
  if (setting->identities &&
      ((e->op == MORA_DIV && b.n > 1) ||
       ((e->op == MORA_MUL || e->op == MORA_DIV) && (HasKernel(&a) || HasKernel(&b)))))
    return SeparateOperation(&(Setting){setting->bound, false, setting->budget}, e, depth, result);
  switch (e->op) {
  case MORA_ADD:
  case MORA_SUB:
    /* A sum that is part of a kernel stays whole: its terms would each cost a table. */
    if (!MoraHasField(e) && (!setting->identities || HasKernel(&a) || HasKernel(&b))) return false;
    return AddProduct(result, 1, &a, &unit) &&
           AddProduct(result, e->op == MORA_ADD ? 1 : -1, &b, &unit);
  case MORA_NEG: return AddProduct(result, -1, &a, &unit);
  case MORA_MUL: return AddProduct(result, 1, &a, &b);
  case MORA_DIV:
    b.term[0] = b.n == 1 ? (MoraProduct){MoraDiv(one, b.term->outer), MoraDiv(one, b.term->kernel),
                                         MoraDiv(one, b.term->inner)}
                         : (MoraProduct){one, MoraDiv(one, second), one};
    b.n       = 1;
    return AddProduct(result, 1, &a, &b);
  case MORA_POW:
    return setting->identities && !HasKernel(&a) && second && second->op == MORA_CONSTANT &&
           second->value == rint(second->value) && second->value > 0 &&
           second->value < MORA_MOST_PRODUCTS && Power(&a, second->value, result);
  default: return setting->identities && !HasKernel(&a) && AdditionTheorem(e->index, &a, result);
  }
}

static void Separate(const Setting *setting, MoraExpr e, int depth, MoraProducts *result)
{
  MoraExpr one = MoraConstant(e->pool, 1);

  result->n = 0;
  if (!(e->variables & setting->bound)) Append(result, (MoraProduct){e, one, one});
  else if (!(e->variables & MORA_SPACE) && !(e->traits & MORA_HAS_INPUT))
    Append(result, (MoraProduct){one, one, e});
  else if (depth > DEEPEST || --*setting->budget < 0 ||
           !SeparateOperation(setting, e, depth, result))
    *result = (MoraProducts){1, {{one, e, one}}};
}

static PetscErrorCode IsAccurate(MoraModel model, MoraExpr f, int s, const MoraExpr limits[2],
                                 const MoraProducts *products, bool *accurate)
{
  enum { N = SAMPLES * SAMPLES };
  MoraExpr  size = MoraConstant(f->pool, 0), fraction = MoraVariable(f->pool, MORA_Y);
  PetscReal x[N], y[N], t[N], values[2][N], largest[2] = {0};

  PetscFunctionBegin;
  for (const MoraProduct *p = products->term; p < products->term + products->n; p++)
    size = MoraAdd(size, MoraCall(MORA_ABS, MoraMul(MoraMul(p->outer, p->kernel), p->inner)));
  for (int i = 0; i < N; i++) {
    x[i] = model->scope.lower[0] +
           (model->scope.upper[0] - model->scope.lower[0]) * fmod(0.618034 * (i + 1), 1);
    y[i] = fmod(0.414214 * (i + 1), 1);
    t[i] = model->end * (i + 1) / N;
  }
  for (int k = 0; k < 2; k++) {
    MoraExpr e = MoraExprAt(MoraExprStandIn(k ? size : f), s,
                            MoraAdd(limits[0], MoraMul(fraction, MoraSub(limits[1], limits[0]))));

    PetscCall(MoraExprEvaluate(e, N, (const PetscReal *[]){x, y, NULL, t}, values[k]));
    for (int i = 0; i < N; i++)
      if (isfinite(values[0][i]))
        largest[k] = isfinite(values[k][i]) ? fmax(largest[k], fabs(values[k][i])) : INFINITY;
  }
  *accurate = largest[1] <= GREATEST_GROWTH * largest[0];
  /* Exponentials are also evaluated outside the limits, and at the very ends. */
  for (const MoraProduct *p = products->term; p < products->term + products->n; p++)
    for (int k = 0; k < 2; k++) {
      PetscCall(MoraExprEvaluate(
          MoraExprAt(MoraExprStandIn(k ? p->outer : p->inner), s, MoraVariable(f->pool, MORA_X)), N,
          (const PetscReal *[]){x, y, NULL, t}, values[k]));
      for (int i = 0; i < N; i++) *accurate = *accurate && !(fabs(values[k][i]) > 1e250);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKernelSplit(MoraModel model, MoraExpr f, uint64_t bound, MoraExpr lower,
                               MoraExpr upper, MoraProducts *products)
{
  int  budget   = 10000;
  bool accurate = true;

  PetscFunctionBegin;
  Separate(&(Setting){bound, true, &budget}, f, 0, products);
  if (model->scope.dim == 1)
    PetscCall(IsAccurate(model, f, __builtin_ctzll(bound), (MoraExpr[]){lower, upper}, products,
                         &accurate));
  budget = 10000;
  if (!accurate) Separate(&(Setting){bound, false, &budget}, f, 0, products);
  PetscFunctionReturn(PETSC_SUCCESS);
}
