/* Turns an integral of the solution into a sum of nonlocal values, each with a known factor. */
#include "form/checks/singular.h"
#include "form/nonlocal/kernel_split.h"
#include "formula/convolution.h"

#define SUBSTITUTE                                                                                 \
  "under an integral, an unknown is taken at one place like u(s) or u(x - s), and else at x or "   \
  "at "                                                                                            \
  "a fixed place; substitute the variable so that it reads u(s)"
#define NESTED                                                                                     \
  "an integral of the solution inside another that it depends on is not supported; give it an "    \
  "unknown of its own"

static const uint64_t BOUND = ~(MORA_BIT(MORA_FIRST_BOUND) - 1);
/* Values that differ by less than this share of their size are equal but for rounding. */
static const PetscReal ROUNDING = 1e-11;

typedef struct {
  MoraForm           form;
  MoraModel          model;
  const MoraSnippet *source;
  int                dim;
  MoraNonlocal       range; /* its limits */
  PetscReal          at[4]; /* where formulas are probed */
  MoraExpr           sum;   /* the result so far */
} Integral;

static MoraExpr Source(const Integral *in, int d)
{
  return MoraVariable(in->model->scope.pool, MORA_INNER_X + d);
}

static MoraExpr Coordinate(const Integral *in, int d)
{
  return MoraVariable(in->model->scope.pool, d);
}

/* If f is a multiple of an integral that holds an `outer` variable, that with the factor inside. */
static MoraExpr AsInnerIntegral(MoraExpr f, uint64_t outer)
{
  if (!MoraHasField(f) || !(f->traits & MORA_HAS_INTEGRAL)) return NULL;
  if (f->op == MORA_INTEGRAL) return f->variables & outer ? f : NULL;
  if (f->op != MORA_NEG && f->op != MORA_MUL && f->op != MORA_DIV) return NULL;
  for (int k = 0; k <= (f->op == MORA_MUL); k++) {
    MoraExpr inner = AsInnerIntegral(f->arg[k], outer), arg[3] = {f->arg[0], f->arg[1]};

    if (!inner || (arg[!k] && (arg[!k]->variables & MORA_BIT(inner->index)))) continue;
    arg[k] = inner->arg[0];
    return MoraIntegral(MoraExprWith(f, arg), inner->index, inner->arg[1], inner->arg[2]);
  }
  return NULL;
}

static bool IsNested(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL && MoraHasField(e);
}

static bool IsElsewhere(MoraExpr e, const void *field)
{
  return MoraTestPlacedBy(e, &BOUND) && memcmp(e->arg, ((MoraExpr)field)->arg, sizeof(e->arg)) != 0;
}

/* Sets the limits along axis d, where the unknown has the argument `place`. If that is the variable
   of one of the nested integrals, that is taken from the list. */
static PetscErrorCode SetLimits(Integral *in, int d, MoraExpr place, MoraExpr layer[3],
                                int *variable)
{
  MoraExpr *lower = &in->range.lower[d], *upper = &in->range.upper[d];

  PetscFunctionBegin;
  *lower = *upper = place;
  *variable       = MORA_INNER_X + d;
  for (int k = 0; k < 3; k++) {
    if (!layer[k] || place != MoraVariable(place->pool, layer[k]->index)) continue;
    *variable = layer[k]->index;
    *lower    = layer[k]->arg[1];
    *upper    = layer[k]->arg[2];
    layer[k]  = NULL;
  }
  const uint64_t variables = (*lower)->variables | (*upper)->variables;

  MoraRequireOf(*lower != place || !(variables & BOUND), in->source, SUBSTITUTE);
  MoraRequireOf(
      *lower != place || place == Coordinate(in, d) || !(variables & MORA_SPACE), in->source,
      "in an integral along a line, each other argument of the unknown is a number or its "
      "own coordinate, as in u(s, y); give the integral an unknown of its own");
  MoraRequireOf(!(variables & BOUND), in->source,
                "an integral of the solution over a region that is no box is not supported; "
                "integrate over a box, with a factor like (r^2 + s^2 < 1)");
  MoraRequireOf(!(variables & MORA_SPACE & ~MORA_BIT(d)), in->source,
                "a limit that holds the coordinate of another axis is not supported");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr SourceRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Integral *in       = context;
  MoraExpr        place[3] = {NULL};

  if (!MoraTestPlacedBy(e, &BOUND)) return MoraWalkDescend(walk, e);
  for (int d = 0; d < in->dim; d++)
    place[d] = e->arg[d] == Coordinate(in, d) ? e->arg[d] : Source(in, d);
  return MoraExprWith(e, place);
}

/* Strips the nested integrals from f, and writes it in the variables of a MoraNonlocal. The
   arguments of an unknown, as in u(r, s), tell which variable runs along which axis. */
static PetscErrorCode Unwrap(Integral *in, MoraExpr *f)
{
  MoraExpr layer[3] = {*f}, source[3];
  uint64_t outer    = 0;
  int      variable[3];

  PetscFunctionBegin;
  for (int k = 0; k < in->dim && layer[k]; k++) {
    outer |= MORA_BIT(layer[k]->index);
    *f = layer[k]->arg[0];
    if (k + 1 < in->dim) layer[k + 1] = AsInnerIntegral(*f, outer);
  }
  PetscCall(MoraFormExtractNonlocal(in->form, in->source, f));
  MoraRequireOf(!MoraExprFind(*f, IsNested, NULL), in->source, NESTED);
  MoraExpr field = MoraExprFind(*f, MoraTestPlacedBy, &BOUND);

  MoraRequireOf(!field || !MoraExprFind(*f, IsElsewhere, field), in->source, SUBSTITUTE);
  for (int d = 0; d < in->dim; d++) {
    MoraExpr place = layer[d] ? MoraVariable((*f)->pool, layer[d]->index) : Coordinate(in, d);

    PetscCall(SetLimits(in, d, field ? field->arg[d] : place, layer, &variable[d]));
    source[d] = Source(in, d);
  }
  MoraRequireOf(!layer[0] && !layer[1] && !layer[2], in->source, NESTED);
  *f = MoraExprRewrite(MoraExprSubstitute(*f, in->dim, variable, source), SourceRule, in);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least and the greatest value of a limit along axis d less `slope` times the coordinate, at
   the ends and inside, and at the start and the end of the time. They widen `span`. */
static PetscErrorCode Probe(const Integral *in, int d, MoraExpr limit, int slope, PetscReal span[2])
{
  const PetscReal x[]   = {in->model->scope.lower[d], in->at[d], in->model->scope.upper[d]};
  PetscReal       at[4] = {0}, value;

  PetscFunctionBegin;
  for (int k = 0; k < 2 * MORA_LENGTH(x); k++) {
    at[d]      = x[k / 2];
    at[MORA_T] = k % 2 ? in->model->end : 0;
    PetscCall(MoraEvaluateAt(limit, at, &value));
    span[0] = fmin(span[0], value - slope * at[d]);
    span[1] = fmax(span[1], value - slope * at[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Do the limits pass the ends of a periodic axis? */
static PetscErrorCode GoesRound(const Integral *in, bool *round)
{
  PetscFunctionBegin;
  *round = false;
  for (int d = 0; d < in->dim; d++) {
    const PetscReal a = in->model->scope.lower[d], b = in->model->scope.upper[d];
    PetscReal       span[2] = {a, b};

    if (!in->model->periodic[d]) continue;
    PetscCall(Probe(in, d, in->range.lower[d], 0, span));
    PetscCall(Probe(in, d, in->range.upper[d], 0, span));
    *round = *round || span[1] - span[0] > (1 + ROUNDING) * (b - a);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Addition theorems turn a kernel into weights, which would not wrap round. In a box, they serve
   only where they leave integrals that are numbers. */
static PetscErrorCode Split(const Integral *in, MoraExpr f, MoraProducts *products)
{
  uint64_t variables = 0;
  bool     round;

  PetscFunctionBegin;
  for (int d = 0; d < in->dim; d++)
    variables |= in->range.lower[d]->variables | in->range.upper[d]->variables;
  PetscCall(GoesRound(in, &round));
  const bool identities = !round && (in->dim == 1 || !(variables & MORA_SPACE));

  PetscCall(MoraKernelSplit(in->model, f, &in->range, identities, products));
  if (identities && in->dim > 1 && MoraProductsAreMixed(products))
    PetscCall(MoraKernelSplit(in->model, f, &in->range, false, products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak singularity gets a rule of its own where s = x. At a limit, the plain rule would converge
   too slowly to be trusted. */
static PetscErrorCode CheckLimits(const Integral *in, MoraExpr f, int d)
{
  MoraExpr  limits[] = {in->range.lower[d], in->range.upper[d]};
  PetscReal value;

  PetscFunctionBegin;
  if (limits[0] == limits[1]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2; k++) {
    MoraExpr g = MoraExprAt(MoraExprStandIn(f), MORA_INNER_X + d, limits[k]);

    if (limits[k] == Coordinate(in, d) || (g->variables & BOUND)) continue;
    PetscCall(MoraEvaluateAt(g, in->at, &value));
    MoraRequireOf(!isinf(value), in->source,
                  "a kernel that is singular at a limit other than x is not supported; substitute "
                  "the variable to remove the singularity");
  }
  PetscCall(MoraFindInnerSingularity(f, d, MORA_INNER_X + d, limits, in->at, &value));
  MoraRequireOf(
      isnan(value), in->source,
      "a kernel that is singular inside its range, here near %.6g, is supported only where "
      "the variable equals x; substitute the variable to remove the singularity",
      value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Do the limits along axis d, and a formula, depend on the distance from x alone? */
static bool MovesWithX(const Integral *in, MoraExpr f, int d)
{
  for (int k = 0; k < 2; k++) {
    MoraExpr limit = (k ? in->range.upper : in->range.lower)[d];

    if (!MoraIsShiftInvariant(MoraSub(limit, Source(in, d)), d, MORA_INNER_X + d)) return false;
  }
  return MoraIsShiftInvariant(f, d, MORA_INNER_X + d);
}

/* The integral of a known function. That of a convolution's kernel is the same for all x. */
static MoraExpr IntegrateKnown(const Integral *in, MoraExpr f)
{
  for (int d = 0; d < in->dim; d++) {
    if (!MoraNonlocalIntegrates(&in->range, d)) continue;
    const bool uniform = MovesWithX(in, f, d);

    f = MoraIntegral(f, MORA_INNER_X + d, in->range.lower[d], in->range.upper[d]);
    if (uniform) f = MoraExprAt(f, d, MoraConstant(f->pool, 0));
  }
  return f;
}

/* The inner factor of a product, in the coordinates. */
static MoraExpr AtX(const Integral *in, MoraExpr inner)
{
  for (int d = 0; d < in->dim; d++) inner = MoraExprAt(inner, MORA_INNER_X + d, Coordinate(in, d));
  return inner;
}

static PetscErrorCode IsPeriodic(const Integral *in, MoraExpr integrand, int d, bool *periodic)
{
  enum { PROBES = 7 };
  const PetscReal a = in->model->scope.lower[d], period = in->model->scope.upper[d] - a;
  MoraExpr        weight = MoraExprStandIn(integrand);
  PetscReal       at[4], value[2], size = 0, change = 0;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(at, in->at, 4));
  for (int k = 0; in->model->periodic[d] && (weight->variables & MORA_BIT(d)) && k < PROBES; k++) {
    for (int lap = 0; lap < 2; lap++) {
      at[d] = a + (in->at[d] - a + k * period) / PROBES + lap * period;
      PetscCall(MoraEvaluateAt(weight, at, &value[lap]));
    }
    size += fabs(value[0]);
    change += fabs(value[1] - value[0]);
  }
  *periodic = in->model->periodic[d] && change <= ROUNDING * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSingular(const Integral *in, MoraExpr kernel, int d, bool *singular)
{
  PetscFunctionBegin;
  for (int sign = -1; sign <= 1 && kernel && !*singular; sign += 2)
    PetscCall(MoraIsSingularAtX(kernel, d, MORA_INNER_X + d, sign, in->at, singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Do the products with this kernel add up to differences, as in (u(s) - u(x))/|x - s|, with x
   between the limits? Each alone may then diverge. */
static PetscErrorCode AreDifferences(const Integral *in, const MoraProducts *products,
                                     MoraExpr kernel, bool *differences)
{
  PetscReal sum = 0, size = 0, value, span[2][2] = {{0, 0}, {0, 0}};
  bool      singular = false;

  PetscFunctionBegin;
  *differences = false;
  if (in->dim > 1 || products->n < 2 || MoraHasUnknown(kernel)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsSingular(in, kernel, MORA_X, &singular));
  if (!singular) PetscFunctionReturn(PETSC_SUCCESS);
  for (const MoraProduct *p = products->term; p < products->term + products->n; p++) {
    if (p->mixed != kernel) continue;
    MoraExpr product = MoraMul(p->factor[MORA_OUTER], AtX(in, p->factor[MORA_INNER]));

    PetscCall(MoraEvaluateAt(MoraExprStandIn(product), in->at, &value));
    sum += value, size += fabs(value);
  }
  PetscCall(Probe(in, MORA_X, in->range.lower[MORA_X], 1, span[0]));
  PetscCall(Probe(in, MORA_X, in->range.upper[MORA_X], 1, span[1]));
  *differences = fabs(sum) < ROUNDING * size && span[0][1] == 0 && span[1][0] == 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddValue(Integral *in, MoraNonlocal value, MoraExpr outer)
{
  MoraExpr input;

  PetscFunctionBegin;
  for (int d = 0; d < in->dim; d++) {
    if (value.factor[d] && in->dim > 1) PetscCall(CheckLimits(in, value.factor[d], d));
    PetscCall(IsSingular(in, value.factor[d], d, &value.singular));
    value.convolves[d] = value.kernel && value.wraps[d] && MovesWithX(in, value.kernel, d);
  }
  PetscCall(MoraFormAddNonlocal(in->form, in->source, value, &input));
  in->sum = MoraAdd(in->sum, MoraMul(outer, input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a box a kernel acts axis by axis, or as a whole on Fourier modes. In a plane, the second is
   cheaper than a sum of the first. */
static PetscErrorCode AddKernelInBox(Integral *in, MoraNonlocal value, MoraExpr outer)
{
  MoraAxisProduct products[MORA_MOST_PRODUCTS];
  const int       n           = MoraKernelFactorise(value.kernel, products);
  int             naxes       = 0;
  bool            convolution = true;

  PetscFunctionBegin;
  MoraRequireOf(!MoraHasField(value.kernel), in->source,
                "in a box, an integrand must be a sum of known kernels, each times a function of "
                "the unknowns at the variables of integration; multiply it out");
  for (int d = 0; d < in->dim; d++) {
    if (!(value.kernel->variables & MoraAxisVariables(d))) continue;
    naxes++;
    convolution = convolution && value.wraps[d] && MovesWithX(in, value.kernel, d);
  }
  if (convolution && naxes > 1 && (!n || (n > 1 && naxes == 2)))
    PetscFunctionReturn(AddValue(in, value, outer));
  MoraRequireOf(n, in->source,
                "in a box, a kernel must be a sum of products with a factor for each axis, as "
                "exp(-(x - r)^2 - (y - s)^2) is, or else be that of a convolution like "
                "w*u(x + r, y + s) along periodic axes");
  for (const MoraAxisProduct *p = products; p < products + n; p++) {
    MoraExpr scale = MoraMul(outer, p->scale), kernel = MoraConstant(outer->pool, 1);

    for (int d = 0; d < in->dim; d++) {
      value.factor[d] = MoraNonlocalIntegrates(&value, d) ? p->factor[d] : NULL;
      if (value.factor[d]) kernel = MoraMul(kernel, p->factor[d]);
      else if (p->factor[d]) scale = MoraMul(scale, p->factor[d]);
    }
    value.kernel = MoraIsNumber(kernel, 1) ? NULL : kernel;
    PetscCall(AddValue(in, value, scale));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddProduct(Integral *in, const MoraProducts *products, const MoraProduct *p)
{
  MoraExpr     outer = p->factor[MORA_OUTER], inner = p->factor[MORA_INNER];
  MoraNonlocal value = in->range;

  PetscFunctionBegin;
  MoraRequireOf(!(p->mixed->traits & MORA_HAS_INPUT), in->source,
                "a point value or integral inside a kernel that does not separate is not "
                "supported; give it an unknown of its own");
  value.kernel    = MoraIsNumber(p->mixed, 1) ? NULL : p->mixed;
  value.integrand = AtX(in, inner);
  if (value.kernel) PetscCall(AreDifferences(in, products, value.kernel, &value.relative));
  if (!MoraHasField(inner) && !MoraHasField(p->mixed)) {
    if (value.relative) inner = MoraSub(inner, value.integrand);
    in->sum = MoraAdd(in->sum, MoraMul(outer, IntegrateKnown(in, MoraMul(p->mixed, inner))));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int d = 0; d < in->dim; d++) {
    PetscCall(CheckLimits(in, MoraMul(p->mixed, inner), d));
    PetscCall(IsPeriodic(in, value.integrand, d, &value.wraps[d]));
  }
  if (in->dim == 1) value.factor[MORA_X] = value.kernel;
  PetscCall((in->dim > 1 && value.kernel ? AddKernelInBox : AddValue)(in, value, outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormExtractIntegral(MoraForm form, const MoraSnippet *source, MoraExpr *e)
{
  Integral     in = {form, form->model, source, form->model->scope.dim,
                     .sum = MoraConstant((*e)->pool, 0)};
  MoraProducts products;

  PetscFunctionBegin;
  MoraAssume(in.dim >= 1 && in.dim <= 3);
  MoraGenericPoint(in.model, in.at);
  PetscCall(Unwrap(&in, e));
  PetscCall(Split(&in, *e, &products));
  for (int k = 0; k < products.n; k++) PetscCall(AddProduct(&in, &products, &products.term[k]));
  *e = in.sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}
