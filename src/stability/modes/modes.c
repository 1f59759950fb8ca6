/* Equations that fall apart into modes, and the roots of one mode. */
#include "stability/modes/modes.h"

enum { MOST_ITERATIONS = 100 }; /* of Newton's method, which is slow at a double root */
enum { LARGEST_BATCH = 64 };    /* of eigenvalues; the cost of SLEPc's basis grows as its square */
/* A root that moves by more than this, relatively, within the error of λ has changed its branch. */
static const PetscReal OTHER_BRANCH = 1e-3;
/* At a double root the slope vanishes, and rounding moves the root by about √ε. */
static const PetscReal LEAST_SLOPE = 1e-8;

/* To within the rounding of a few operations. */
static bool AreEqual(PetscReal a, PetscReal b)
{
  return fabs(a - b) <= 1e-14 * fabs(a);
}

/* `axes` counts, for each argument, the directions in which it diffuses alike. */
static bool ReadInterior(MoraLinearised e, MoraModes *modes)
{
  int axes[3] = {0};

  for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++) {
    if (s->side != MORA_INTERIOR) continue;
    if (s->value->op != MORA_CONSTANT) return false;
    if (MoraSlopeOrder(s) && MoraSlopeDiffusionAxis(s) < 0) return false;
    if (!MoraSlopeOrder(s)) modes->b[s->argument] = s->value->value;
    else if (!axes[s->argument]++) modes->a[s->argument] = s->value->value;
    else if (!AreEqual(modes->a[s->argument], s->value->value)) return false;
  }
  for (int argument = 0; argument < 3; argument++)
    if (axes[argument] && axes[argument] != e->dim) return false;
  return true;
}

/* A side either fixes the value, or gives each argument the Robin term that belongs to its a A. */
static bool FitsSide(MoraLinearised e, const MoraModes *modes, int side)
{
  MoraExpr  kappa    = MoraRobinCoefficient(e, side, 0);
  PetscReal robin[3] = {0};

  if (kappa && kappa->op != MORA_CONSTANT) return false;
  for (const MoraSlope *s = e->slope; s < e->slope + e->nslopes; s++) {
    if (s->side != side) continue;
    if (MoraSlopeOrder(s) || (s->essential && s->argument != MORA_NOW)) return false;
    if (s->essential) continue;
    if (s->value->op != MORA_CONSTANT) return false;
    robin[s->argument] = s->value->value;
  }
  for (int argument = 0; argument < 3; argument++)
    if (!AreEqual(robin[argument], kappa ? kappa->value * modes->a[argument] : 0)) return false;
  return !kappa || kappa->value > 0 || modes->a[MORA_RATE] == 0; /* so that m > 0 */
}

bool MoraModesFind(MoraLinearised e, MoraModes *modes)
{
  *modes = (MoraModes){.delay = e->system->longest_delay};
  if (e->ncomponents > 1 || e->system->ndelays > 1 || e->system->is.nonlocal) return false;
  if (e->system->argument[e->system->narguments - 1].spread) return false;
  if (e->has_mass || e->system->is.neutral || !ReadInterior(e, modes)) return false;
  for (int side = 0; side < 2 * e->dim; side++)
    if (!FitsSide(e, modes, side)) return false;
  const PetscReal mass = modes->b[MORA_RATE];

  for (int argument = 0; argument < 3; argument++)
    modes->a[argument] /= mass, modes->b[argument] /= mass;
  return mass != 0 && modes->a[MORA_RATE] >= 0;
}

/* With w = (s + p) τ = exp(u), the equation s + p + q exp(-s τ) = 0 reads exp(u) + u = z, where z
   is p τ plus a logarithm of -q τ. So w is a branch of Lambert's W, of an argument that need not
   fit a floating-point number. This gives the start for Newton's method, from the asymptotic form
   of W or from its series at the branch point. */
static double complex StartOfBranch(double complex z, bool real, bool second)
{
  const PetscReal x = creal(z);

  if (real && cimag(z) == 0) return x > 1 ? log(x) : x;
  if (real) return CMPLX(second ? log(-2 * x) : x, PETSC_PI);
  if (cimag(z) < 4 && x < 1) return clog(CMPLX(2 * (x + 1) / 3 - 1, sqrt(2 * (x + 1))));
  return clog(z - clog(z));
}

static double complex SolveMode(PetscReal p, PetscReal q, PetscReal delay, PetscInt k)
{
  if (q == 0) return k ? -INFINITY : -p;
  const PetscReal      size      = log(fabs(q * delay));
  const bool           pair      = q > 0 && size + p * delay <= -1; /* two real roots lead */
  const bool           real      = pair ? k < 2 : q < 0 && k == 0;
  const PetscInt       turns     = pair && k ? k - 1 : k;
  const double complex logarithm = CMPLX(size, PETSC_PI * (2 * turns + (q > 0)));
  const double complex z         = logarithm + p * delay;
  double complex       u = StartOfBranch(z, real, k == 1), step = 1;

  for (int iteration = 0; iteration < MOST_ITERATIONS && cabs(step) > 1e-15 * (1 + cabs(u));
       iteration++) {
    const double complex w = real ? creal(cexp(u)) : cexp(u);

    step = w == -1 ? 0 : (w + u - z) / (w + 1);
    u -= step;
  }
  const double complex s = creal(u) > 0 ? (logarithm - u) / delay : cexp(u) / delay - p;
  return real ? creal(s) : s;
}

static double complex RootAt(const MoraModes *modes, PetscReal lambda, PetscInt k)
{
  const PetscReal m = MoraModeCoefficient(modes, MORA_RATE, lambda);

  return SolveMode(MoraModeCoefficient(modes, MORA_NOW, lambda) / m,
                   MoraModeCoefficient(modes, MORA_FIRST_PAST, lambda) / m, modes->delay, k);
}

MoraRoot MoraModeRoot(const MoraModes *modes, MoraEigenvalue lambda, PetscInt k)
{
  const double complex s = RootAt(modes, lambda.value, k);

  if (isinf(creal(s))) return (MoraRoot){.s = s};
  const double complex weight[3] = {1, s, cexp(-s * modes->delay)};
  double complex       sum = 0, slope = MoraModeCoefficient(modes, MORA_RATE, lambda.value);
  PetscReal            size = 1e-300;

  for (int argument = 0; argument < 3; argument++) {
    const PetscReal coefficient = MoraModeCoefficient(modes, argument, lambda.value);

    if (coefficient != 0) sum += weight[argument] * coefficient;
    if (coefficient != 0 && argument == MORA_FIRST_PAST)
      slope -= modes->delay * weight[argument] * coefficient;
    if (coefficient != 0 || argument != MORA_FIRST_PAST)
      size += cabs(weight[argument]) *
              (fabs(modes->a[argument] * lambda.value) + fabs(modes->b[argument]));
  }
  const PetscReal moved    = cabs(RootAt(modes, lambda.value + lambda.error, k) - s);
  const PetscReal rounding = 8 * PETSC_MACHINE_EPSILON * size / fmax(cabs(slope), LEAST_SLOPE);

  return (MoraRoot){s, fmax(cabs(sum) / size, lambda.residual),
                    (moved < OTHER_BRANCH * (1 + cabs(s)) ? moved : 0) + rounding};
}

/* A mode decays for every delay exactly when |c| <= k and c + k > 0. Both sides are linear in λ;
   in the limit of high modes the inequality must be strict. */
bool MoraModesDecayAlways(const MoraModes *modes, PetscReal lambda)
{
  const PetscReal k       = MoraModeCoefficient(modes, MORA_NOW, lambda),
                  c       = MoraModeCoefficient(modes, MORA_FIRST_PAST, lambda);
  const PetscReal present = modes->a[MORA_NOW], delayed = fabs(modes->a[MORA_FIRST_PAST]);

  return fabs(c) <= k && c + k > 0 && (delayed < present || (delayed == 0 && present == 0));
}

typedef struct {
  const MoraModes *modes;
  PetscInt         count;
  MoraRoots       *roots;
} Rightmost;

static PetscReal Abscissa(void *context, PetscReal lambda)
{
  return creal(RootAt(((Rightmost *)context)->modes, lambda, 0));
}

static PetscErrorCode TakeRoots(void *context, MoraEigenvalue lambda, PetscReal *threshold)
{
  Rightmost *r = context;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < r->count; k++) {
    const MoraRoot root = MoraModeRoot(r->modes, lambda, k);

    if (isinf(creal(root.s)) || creal(root.s) < MoraRootsLevel(r->roots, r->count) - root.error)
      break;
    PetscCall(MoraRootsAdd(r->roots, root));
  }
  *threshold = MoraRootsLevel(r->roots, r->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModesFindRoots(const MoraModes *modes, MoraLaplacian laplacian, PetscInt count,
                                  MoraRoots *roots)
{
  Rightmost            rightmost = {modes, count, roots};
  const MoraModeSearch search    = {Abscissa, TakeRoots, &rightmost,
                                    PetscMin(count + 2, LARGEST_BATCH)};

  return MoraModesSearch(laplacian, &search, &roots->complete);
}
