/* The roots of a characteristic polynomial, whose sizes may differ by many orders of magnitude. */
#include "mesh/layers/decay.h"

/* Laguerre's method converges cubically, but only linearly to a multiple root. */
enum { MOST_ITERATIONS = 60 };
static const PetscReal ACCURACY = 1e-12;
/* A real part below this share of the modulus belongs to a wave that does not decay. */
static const PetscReal UNDAMPED = 1e-4;

/* From near 0 it finds one of the least roots, whose deflation does not disturb the others. */
static double complex Laguerre(int n, const double complex a[])
{
  PetscReal radius = INFINITY;

  if (a[0] == 0) return 0;
  for (int j = 1; j <= n; j++) radius = fmin(radius, pow(cabs(a[0]) / cabs(a[j]), 1.0 / j));
  double complex z = radius * CMPLX(0.6, 0.5), step = z; /* off the axes of symmetry */

  for (int k = 0; k < MOST_ITERATIONS && cabs(step) > ACCURACY * cabs(z); k++) {
    double complex p = a[n], slope = 0, half_curvature = 0;

    for (int j = n - 1; j >= 0; j--)
      half_curvature = half_curvature * z + slope, slope = slope * z + p, p = p * z + a[j];
    if (p == 0) break;
    const double complex G = slope / p, H = G * G - 2 * half_curvature / p;
    const double complex root = csqrt((n - 1) * (n * H - G * G));

    step = n / (cabs(G + root) > cabs(G - root) ? G + root : G - root);
    z -= step;
  }
  return z;
}

void MoraDecayRates(int order, const double complex a[], PetscReal factor, PetscReal rate[2])
{
  double complex rest[MORA_MOST_ROOTS + 1], *p     = rest;
  PetscReal      real[MORA_MOST_ROOTS], fastest[2] = {0};

  MoraAssume(order > 0 && order <= MORA_MOST_ROOTS);
  for (int j = 0; j <= order; j++) rest[j] = a[j] / a[order];
  for (int n = order; n > 0; n--, p++) {
    const double complex root = Laguerre(n, p);

    for (int j = n - 1; j > 0; j--) p[j] += root * p[j + 1];
    real[n - 1]              = fabs(creal(root)) > UNDAMPED * cabs(root) ? creal(root) : 0;
    fastest[real[n - 1] > 0] = fmax(fastest[real[n - 1] > 0], fabs(real[n - 1]));
  }
  rate[0] = fastest[0], rate[1] = fastest[1];
  for (int k = 0; k < order; k++) {
    const int end = real[k] > 0;

    if (factor * fabs(real[k]) >= fastest[end]) rate[end] = fmin(rate[end], fabs(real[k]));
  }
}
