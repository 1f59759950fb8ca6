/* Properties of B-splines on random meshes, for random degrees and continuities. */
#include "discrete.h"
#include "space/basis.h"
#include "space/motion.h"

enum { TRIALS = 400, WIDEST = MORA_MAX_DEGREE + 1 };

static MoraAxis RandomAxis(bool periodic)
{
  const PetscInt degree = Between(1, 9);
  MoraMesh       mesh;
  MoraAxis       axis;

  OK(MoraMeshUniform(-1, 1, Between(periodic ? degree + 1 : 2, 14), &mesh));
  for (PetscInt e = 1; e < mesh.nelements; e++)
    mesh.breaks[e] += Uniform(-0.9, 0.9) / mesh.nelements;
  for (PetscInt k = Between(-2, 3); k > 0; k--)
    OK(MoraMeshLimitContinuity(&mesh, Between(0, mesh.nelements - 1), Between(0, 3)));
  OK(MoraAxisCreate(&mesh, degree, Between(0, degree - 1), periodic, &axis));
  OK(MoraMeshDestroy(&mesh));
  return axis;
}

/* A derivative of the spline with these coefficients. `size` is the sum of the terms' moduli. */
static double Spline(const MoraAxis *axis, const double coefficient[], PetscInt element,
                     double fraction, PetscInt derivative, double *size)
{
  PetscReal knots[2 * WIDEST], values[WIDEST], sum = 0;

  MoraAxisKnots(axis, element, knots);
  MoraSplineEvaluate(axis->degree, knots, fraction, derivative, values);
  *size = 0;
  for (PetscInt k = 0; k <= axis->degree; k++) {
    sum += values[k] * coefficient[(MoraAxisFirst(axis, element) + k) % axis->size];
    *size += fabs(values[k]);
  }
  return sum;
}

static void test_splines_are_a_partition_of_unity(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraAxis axis = RandomAxis(trial % 2);
    double   ones[256], size;

    for (PetscInt k = 0; k < axis.size; k++) ones[k] = 1;
    assert_near(Spline(&axis, ones, Between(0, axis.nelements - 1), drand48(), 0, &size), 1, 1e-14);
    assert_near(size, 1, 1e-14); /* so none is negative */
    OK(MoraAxisDestroy(&axis));
  }
}

/* Marsden's identity gives (x - y)^p the coefficients Π (knot - y), over a function's inner knots.
 */
static void test_tables_reproduce_a_power_and_its_derivatives(void **state)
{
  enum { MOST = 20 };

  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraAxis       axis = RandomAxis(trial % 2);
    const PetscInt p = axis.degree, n = Between(2, MOST), length = MoraColumnLength(n);
    PetscReal      knots[2 * WIDEST], fraction[MOST], memory[MORA_DERIVATIVES][2][MOST * WIDEST];
    MoraBasisTable table[MORA_TABLES] = {{0}};

    MoraAxisKnots(&axis, Between(0, axis.nelements - 1), knots);
    const double y = Uniform(-1, 2) * knots[p];

    for (PetscInt q = 0; q < n; q++) fraction[q] = drand48();
    for (int d = 0; d < MORA_DERIVATIVES; d++)
      if (Between(0, 2)) table[d] = (MoraBasisTable){memory[d][0], memory[d][1]};
    MoraSplineTabulate(p, knots, NULL, n, fraction, table);
    for (int d = 0; d < MORA_DERIVATIVES; d++)
      for (PetscInt q = 0; table[d].rows && q < n; q++) {
        double sum = 0, size = 0, expected = pow(fraction[q] * knots[p] - y, (double)(p - d));

        for (int k = 0; k < d; k++) expected *= (double)(p - k);
        for (PetscInt a = 0; a <= p; a++) {
          double term = table[d].rows[q * (p + 1) + a];

          assert_true(term == table[d].columns[a * length + q]);
          for (PetscInt k = 0; k < p; k++) term *= knots[a + k] - y;
          sum += term, size += fabs(term);
        }
        assert_near(sum, expected, 1e-12 * size);
      }
    OK(MoraAxisDestroy(&axis));
  }
}

static void test_greville_points_reproduce_x_and_its_derivatives(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraAxis       axis = RandomAxis(false);
    double         greville[256], size, fraction;
    const double   x = Uniform(-1, 1), expected[] = {x, 1, 0};
    const PetscInt element = MoraAxisLocate(&axis, x, &fraction);

    for (PetscInt k = 0; k < axis.size; k++) greville[k] = MoraAxisGreville(&axis, k);
    for (int derivative = 0; derivative < 3; derivative++) {
      const double value = Spline(&axis, greville, element, fraction, derivative, &size);

      assert_near(value, expected[derivative], 1e-14 * size);
    }
    OK(MoraAxisDestroy(&axis));
  }
}

static void test_splines_have_exactly_their_continuity_at_knots(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraAxis       axis = RandomAxis(trial % 2);
    const PetscInt left = Between(0, axis.nelements - 1 - !axis.periodic),
                   continuity =
                       PetscMin(axis.degree - axis.stride,
                                axis.continuity ? axis.continuity[(left + 1) % axis.nelements]
                                                : MORA_ANY_CONTINUITY);
    double coefficient[256], size[2];

    for (PetscInt k = 0; k < axis.size; k++) coefficient[k] = Uniform(-1, 1);
    for (PetscInt derivative = 0; derivative <= PetscMin(continuity + 1, 2); derivative++) {
      const double jump =
          Spline(&axis, coefficient, left, 1, derivative, &size[0]) -
          Spline(&axis, coefficient, (left + 1) % axis.nelements, 0, derivative, &size[1]);

      assert_int_equal(fabs(jump) <= 1e-13 * (size[0] + size[1]), derivative <= continuity);
    }
    OK(MoraAxisDestroy(&axis));
  }
}

static void test_derivatives_of_splines_match_differences(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraAxis       axis       = RandomAxis(trial % 2);
    const PetscInt e          = Between(0, axis.nelements - 1),
                   derivative = Between(1, PetscMin(axis.degree, 2));
    const double at = Uniform(0.01, 0.99), step = 1e-5;
    double       coefficient[256], size;

    for (PetscInt k = 0; k < axis.size; k++) coefficient[k] = Uniform(-1, 1);
    const double rise = Spline(&axis, coefficient, e, at + step, derivative - 1, &size) -
                        Spline(&axis, coefficient, e, at - step, derivative - 1, &size),
                 slope = Spline(&axis, coefficient, e, at, derivative, &size);

    assert_near(rise / (2 * step * MoraAxisWidth(&axis, e)), slope, 1e-6 * size);
    OK(MoraAxisDestroy(&axis));
  }
}

/* A derivative of the spline at x, after its breaks have moved for the time dt. */
static double MovedSpline(const MoraAxis *axis, const double coefficient[], PetscInt element,
                          double x, PetscInt derivative, double dt, double *size)
{
  PetscReal breaks[16];
  MoraAxis  moved = *axis;

  moved.breaks = breaks;
  for (PetscInt k = 0; k <= axis->nelements; k++)
    breaks[k] = axis->breaks[k] + dt * axis->velocity[k];
  return Spline(&moved, coefficient, element,
                (x - breaks[element]) / (breaks[element + 1] - breaks[element]), derivative, size);
}

static void test_the_drift_of_splines_matches_differences_in_time(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraAxis        axis = RandomAxis(trial % 2);
    const PetscInt  e = Between(0, axis.nelements - 1), derivative = Between(0, 2);
    const PetscReal at = drand48(), x = axis.breaks[e] + at * MoraAxisWidth(&axis, e), dt = 1e-6;
    PetscReal       velocity[16] = {0}, knots[2][2 * WIDEST], drift[WIDEST];
    double          coefficient[256], rate = 0, size;

    for (PetscInt k = 1; k < axis.nelements; k++) velocity[k] = Uniform(-0.1, 0.1);
    for (PetscInt k = 0; k < axis.size; k++) coefficient[k] = Uniform(-1, 1);
    axis.velocity = velocity;
    axis.uniform  = false;
    MoraAxisKnots(&axis, e, knots[0]);
    MoraAxisKnotVelocities(&axis, e, knots[1]);
    MoraBasisTable table[MORA_TABLES] = {{0}};

    table[MORA_DRIFT + derivative] = (MoraBasisTable){.rows = drift};
    MoraSplineTabulate(axis.degree, knots[0], knots[1], 1, &at, table);
    for (PetscInt k = 0; k <= axis.degree; k++)
      rate += drift[k] * coefficient[(MoraAxisFirst(&axis, e) + k) % axis.size];
    const double change = MovedSpline(&axis, coefficient, e, x, derivative, dt, &size) -
                          MovedSpline(&axis, coefficient, e, x, derivative, -dt, &size);

    assert_near(rate, change / (2 * dt), 1e-7 * (1 + size));
    OK(MoraAxisDestroy(&axis));
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_splines_are_a_partition_of_unity),
      cmocka_unit_test(test_tables_reproduce_a_power_and_its_derivatives),
      cmocka_unit_test(test_greville_points_reproduce_x_and_its_derivatives),
      cmocka_unit_test(test_splines_have_exactly_their_continuity_at_knots),
      cmocka_unit_test(test_derivatives_of_splines_match_differences),
      cmocka_unit_test(test_the_drift_of_splines_matches_differences_in_time),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
