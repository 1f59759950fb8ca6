/* Assembled matrices against closed forms, and Jacobians against differences of the residual. */
#include "discrete.h"

enum { MOST_ARGUMENTS = 6 };

static Mat Jacobian(const Discrete *d, const Vec arguments[], PetscInt by)
{
  PetscReal weight[MOST_ARGUMENTS] = {0};
  Mat       A;

  weight[by] = 1;
  OK(MoraAssemblerCreateOperator(d->assembler, &A));
  OK(MoraAssembleJacobian(d->assembler, MORA_ALL_ROWS, &(MoraState){0.7, arguments}, weight, A));
  return A;
}

static void ExpectRow(Mat A, PetscInt row, PetscInt reach, double scale, const double expected[])
{
  for (PetscInt k = -reach; k <= reach; k++) {
    PetscScalar entry;

    OK(MatGetValue(A, row, row + k, &entry));
    assert_near(entry / scale, expected[PetscAbsInt(k)], 1e-13 * fabs(expected[0]));
  }
}

/* The rows are given from the diagonal outwards. */
static void ExpectMatrices(PetscInt degree, double mass_divisor, const double mass[],
                           double stiffness_divisor, const double stiffness[])
{
  Discrete     d = Discretise("{equation: u_t = u_xx, domain: [0, pi], boundary: {all: u = 0}, "
                                  "initial: 0, time: 1}",
                              degree, 16);
  const double h = PETSC_PI / 16;
  const Vec    zero[MOST_ARGUMENTS] = {NULL};
  Mat          B = Jacobian(&d, zero, MORA_RATE), A = Jacobian(&d, zero, MORA_NOW);

  for (PetscInt row = 2 * degree; row <= 16 - degree - 1; row++) {
    ExpectRow(B, row, degree, h / mass_divisor, mass);
    ExpectRow(A, row, degree, 1 / (h * stiffness_divisor), stiffness);
  }
  OK(MatDestroy(&A));
  OK(MatDestroy(&B));
  Dispose(&d);
}

static void test_mass_and_stiffness_have_their_closed_forms(void **state)
{
  (void)state;
  ExpectMatrices(1, 6, (double[]){4, 1}, 1, (double[]){2, -1});
  ExpectMatrices(2, 120, (double[]){66, 26, 1}, 6, (double[]){6, -2, -1});
  ExpectMatrices(3, 5040, (double[]){2416, 1191, 120, 1}, 120, (double[]){80, -15, -24, -1});
}

/* The central difference of the residual along v, in one argument. */
static void Difference(const Discrete *d, const Vec arguments[], PetscInt by, Vec v, Vec difference)
{
  const double step = 1e-5;

  OK(VecZeroEntries(difference));
  for (int sign = -1; sign <= 1; sign += 2) {
    OK(VecAXPY(arguments[by], sign * step, v));
    OK(MoraAssembleResidual(d->assembler, MORA_ALL_ROWS, &(MoraState){0.7, arguments},
                            sign / (2 * step), difference));
    OK(VecAXPY(arguments[by], -sign * step, v));
  }
}

/* In every argument, at a random state. Returns the counts of the nonlocal parts by the value. */
static MoraOperatorParts ExpectDifferences(const char *text, PetscInt narguments)
{
  Discrete          d     = Discretise(text, 3, 7);
  MoraOperatorParts parts = {0};
  Vec               like, *work;

  assert_int_equal(d.form->narguments, narguments);
  OK(DMCreateGlobalVector(d.space->dm, &like));
  OK(VecDuplicateVecs(like, narguments + 3, &work));
  for (PetscInt k = 0; k < narguments + 1; k++) Randomize(work[k], 0.3, 1);
  for (PetscInt by = 0; by < narguments; by++) {
    Vec v = work[narguments], product = work[narguments + 1], difference = work[narguments + 2];
    Mat A = Jacobian(&d, work, by);
    PetscReal size, error;

    if (by == MORA_NOW) OK(MoraOperatorGetParts(A, &parts));
    OK(MatMult(A, v, product));
    Difference(&d, work, by, v, difference);
    OK(VecNorm(difference, NORM_INFINITY, &size));
    OK(VecAXPY(difference, -1, product));
    OK(VecNorm(difference, NORM_INFINITY, &error));
    assert_true(size > 1e-3);
    assert_near(error / size, 0, 1e-7);
    OK(MatDestroy(&A));
  }
  OK(VecDestroyVecs(narguments + 3, &work));
  OK(VecDestroy(&like));
  Dispose(&d);
  return (MoraOperatorParts){.rank = parts.rank, .nterms = parts.nterms};
}

#define ON_THE_LINE "domain: [0, 1]\ninitial: 1\ntime: 1\n"

static void test_local_and_delayed_jacobians_match_differences(void **state)
{
  (void)state;
  ExpectDifferences("domain: [0, 1]\ninitial: {u: 1, v: 1}\ntime: 1\n"
                    "unknowns: [u, v]\n"
                    "equation:\n"
                    "  - (1 + v^2)*u_t - u_xxt = dx((1 + u^2)*u_x) + sin(u_x*v(t - 0.3))\n"
                    "  - v_t = exp(u)*v_xx + u*u_xx(t - 0.1) + t*v_x^2\n"
                    "boundary:\n"
                    "  left: [u + u^3 = v, v_x = u*v(t - 0.1)]\n"
                    "  right: [u_x + u^4 = 0, v = 1]\n",
                    4);
}

static void test_whole_domain_integrals_give_low_rank_jacobians(void **state)
{
  (void)state;
  const MoraOperatorParts parts = ExpectDifferences(
      ON_THE_LINE "equation: u_t = dx((1 + integral(u_x^2))*u_x) + u*u(0.4)\n"
                  "  + integral(sin(x - s)*u(s)*u(s, t - 0.2), s, 0, 1)\n"
                  "  + x*integral(u - t*x*u(t - 0.2))\n"
                  "boundary: {left: u = integral(t*x*u^2), right: u_x = integral(u_t)}\n",
      3);

  assert_int_equal(parts.rank, 6);
  assert_int_equal(parts.nterms, 0);
}

static void test_matrix_free_jacobians_match_differences(void **state)
{
  (void)state;
  const MoraOperatorParts parts = ExpectDifferences(
      ON_THE_LINE "equation: u_t = u_xx + u*integral(u(s)^3 + u_t(s), s, x/2, x) + u(1 - x)^2\n"
                  "  + integral(sin(u(x) - x*u(s)), s, 0, 1)\n"
                  "  + integral(u_x(s, t - 0.2)^2/sqrt(x - s), s, 0, x)\n"
                  "  + 50*integral(exp(-50*(x - s))*u(s)^2, s, 0, x)\n"
                  "boundary: {all: u_x = 0}\n",
      3);

  assert_true(parts.nterms >= 4);
}

static void test_jacobians_in_a_box_match_differences(void **state)
{
  (void)state;
  ExpectDifferences(
      "equation: u_t = dx(u*u_x) + dy(u_y) + u_x*u_y(t - 1) + i*u*integral(abs(u)^2)\n"
      "domain: {x: [0, 1], y: [0, 2]}\n"
      "boundary: {left: u = 0, all: u_n = u^2}\n"
      "initial: 1\ntime: 1\n",
      3);
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_mass_and_stiffness_have_their_closed_forms),
      cmocka_unit_test(test_local_and_delayed_jacobians_match_differences),
      cmocka_unit_test(test_whole_domain_integrals_give_low_rank_jacobians),
      cmocka_unit_test(test_matrix_free_jacobians_match_differences),
      cmocka_unit_test(test_jacobians_in_a_box_match_differences),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
