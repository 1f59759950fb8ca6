/* With g = exp(z), a mode's multipliers make  P(z) + exp(-m z) Q(z)  singular. Q holds the delayed
   terms, m steps back. For a small m they are the eigenvalues of a companion matrix. For a large
   one, they lie about 2π/m apart along the curves m z = log μ(z), where μ is an eigenvalue of
   -P⁻¹Q; so a few of them trace the outermost curve, and the cost grows only as log m. */
#include "stability/modes/multiplier.h"
#include "stability/dense.h"

#include <petscblaslapack.h>

enum { SHORT_DELAY = 12 }; /* steps, up to which the companion matrix is the cheaper way */
enum { MOST_DENSE = (SHORT_DELAY + 2) * MORA_MAX_NODES, AREA = MORA_MAX_NODES * MORA_MAX_NODES };
enum { SAMPLES = 8 };          /* of the curve, for angles from 0 to π */
enum { MOST_ITERATIONS = 30 }; /* of Newton's method */
/* A step this small, against the spacing 1/m of the roots, leaves an error near rounding. */
static const PetscReal CONVERGED = 1e-7;

typedef struct {
  const MoraRecurrence *r;
  const PetscReal      *coefficient;
  PetscInt              m;    /* the steps of the delay */
  PetscReal             best; /* the largest Re z so far */
} Mode;

static PetscReal TermCoefficient(const Mode *mode, const MoraRecurrenceTerm *term)
{
  return term->kinds & MORA_EVOLUTION ? mode->coefficient[term->argument] : 0;
}

/* The multiplier of largest modulus when terms beyond `depth` steps are left out. */
static double complex SolveCompanion(const Mode *mode, PetscInt depth)
{
  const PetscBLASInt n = (PetscBLASInt)mode->r->n, size = n * (PetscBLASInt)depth, one = 1,
                     room = 4 * size;
  PetscReal C[size * size], now[AREA] = {0}, re[MOST_DENSE], im[MOST_DENSE], work[4 * MOST_DENSE];
  PetscBLASInt   pivot[MORA_MAX_NODES], info;
  double complex largest = 0;

  memset(C, 0, sizeof(C));
  for (const MoraRecurrenceTerm *term = mode->r->term; term < mode->r->term + mode->r->nterms;
       term++)
    for (PetscInt k = 0; k < n * n && term->lag <= depth; k++) {
      const PetscReal entry = TermCoefficient(mode, term) * term->G[k % n][k / n];

      if (term->lag) C[((term->lag - 1) * n + k / n) * size + k % n] -= entry;
      else now[k] += entry;
    }
  for (PetscInt k = n; k < size; k++) C[(k - n) * size + k] = 1;
  LAPACKgesv_(&n, &size, now, &n, pivot, C, &size, &info);
  if (!info)
    LAPACKgeev_("N", "N", &size, C, &size, re, im, NULL, &one, NULL, &one, work, &room, &info);
  for (PetscInt k = 0; k < size && !info; k++)
    if (hypot(re[k], im[k]) > cabs(largest)) largest = CMPLX(re[k], im[k]);
  return info ? INFINITY : largest;
}

/* The eigenvalue of largest modulus of -Q against P; or, for Newton's method, the smallest of the
   whole matrix against its derivative. */
static double complex ExtremeEigenvalue(const Mode *mode, double complex z, bool newton)
{
  const PetscInt n = mode->r->n;
  double complex A[AREA], B[AREA], theta[MORA_MAX_NODES], work[8 * MORA_MAX_NODES], best = NAN;

  for (PetscInt k = 0; k < n * n; k++) A[k] = B[k] = 0;
  for (const MoraRecurrenceTerm *term = mode->r->term; term < mode->r->term + mode->r->nterms;
       term++) {
    const bool           far = term->lag >= mode->m;
    const double complex w =
        TermCoefficient(mode, term) * cexp(-z * (term->lag - (far && !newton ? mode->m : 0)));
    const double complex a = newton ? w : far ? -w : 0, b = newton ? -w * term->lag : far ? 0 : w;

    for (PetscInt k = 0; k < n * n; k++)
      A[k] += a * term->G[k / n][k % n], B[k] += b * term->G[k / n][k % n];
  }
  for (PetscInt k = MoraDenseEigenvalues(n, A, B, theta, work); k-- > 0;)
    if (!(newton ? cabs(theta[k]) >= cabs(best) : cabs(theta[k]) <= cabs(best))) best = theta[k];
  return best;
}

/* The real part of the root that Newton's method finds from z, or -∞. */
static PetscReal NewtonFrom(Mode *mode, double complex z)
{
  for (int k = 0; k < MOST_ITERATIONS && isfinite(cabs(z)); k++) {
    const double complex step = ExtremeEigenvalue(mode, z, true);

    z -= step;
    if (!(cabs(step) * mode->m < CONVERGED)) continue;
    mode->best = fmax(mode->best, creal(z));
    return creal(z);
  }
  return -INFINITY;
}

/* The real part of the root on the outermost curve whose imaginary part is nearest to `angle`. */
static PetscReal HeightOfCurve(Mode *mode, PetscReal angle)
{
  double complex z = CMPLX(isfinite(mode->best) ? mode->best : 0, angle);

  for (int k = 0; k < 2; k++) {
    const double complex logarithm = clog(ExtremeEigenvalue(mode, z, false));

    z = (logarithm +
         2 * PETSC_PI * I * round((mode->m * angle - cimag(logarithm)) / (2 * PETSC_PI))) /
        mode->m;
  }
  return NewtonFrom(mode, z);
}

/* Halves the step in the angle until it is below the spacing of the roots. */
static void RefinePeak(Mode *mode, PetscReal angle, PetscReal height)
{
  for (int level = 1; ldexp(mode->m, -level) > SAMPLES / 2.0; level++) {
    const PetscReal centre = angle;

    for (int side = -1; side <= 1; side += 2) {
      const PetscReal next  = centre + ldexp(side * PETSC_PI / SAMPLES, -level);
      const PetscReal there = next > 0 && next < PETSC_PI ? HeightOfCurve(mode, next) : -INFINITY;

      if (there > height) height = there, angle = next;
    }
  }
}

PetscReal MoraModeMultiplier(const MoraRecurrence *r, const PetscReal coefficient[],
                             double complex root)
{
  Mode      mode = {r, coefficient, PETSC_MAX_INT, -INFINITY};
  PetscReal height[SAMPLES + 1];

  for (const MoraRecurrenceTerm *term = r->term; term < r->term + r->nterms; term++)
    if (term->lag > 1 && TermCoefficient(&mode, term) != 0) mode.m = PetscMin(mode.m, term->lag);
  if (mode.m == PETSC_MAX_INT) return log(cabs(SolveCompanion(&mode, 1)));
  if (mode.m <= SHORT_DELAY) return log(cabs(SolveCompanion(&mode, r->depth)));
  const double complex pole = clog(SolveCompanion(&mode, 1)); /* roots near it are off the curves */
  const double complex starts[] = {root * r->dt, pole, pole + 1.0 / mode.m,
                                   pole + CMPLX(-1.0 / mode.m, 1.5 / mode.m)};

  for (PetscInt k = 0; k < MORA_LENGTH(starts); k++) (void)NewtonFrom(&mode, starts[k]);
  for (int k = 0; k <= SAMPLES; k++) height[k] = HeightOfCurve(&mode, k * PETSC_PI / SAMPLES);
  for (int k = 0; k <= SAMPLES; k++)
    if ((k == 0 || height[k] > height[k - 1]) && (k == SAMPLES || height[k] >= height[k + 1]))
      RefinePeak(&mode, k * PETSC_PI / SAMPLES, height[k]);
  return isfinite(mode.best) ? mode.best : NAN;
}
