/* Separation of variables, and the term operators that rest on it. */
#include "discrete.h"
#include "form/affine.h"
#include "formula/kernels.h"
#include "formula/program.h"
#include "formula/separate.h"

static double ValueAt(MoraExpr e, double x, double t)
{
  double value;

  OK(MoraExprEvaluate(e, 1, (const PetscReal *[]){&x, NULL, NULL, &t}, &value));
  return value;
}

/* Separates e in x and t, and checks the products at one point. */
static void ExpectProducts(MoraExpr e, bool identities, int n, bool mixed, double value)
{
  const MoraSeparation how = {.ngroups    = 2,
                              .group      = {{MORA_BIT(MORA_X), 0}, {MORA_BIT(MORA_T), 0}},
                              .most       = 4,
                              .identities = identities};
  MoraProducts         sum;
  double               total = 0;

  MoraSeparate(&how, e, &sum);
  assert_int_equal(sum.n, n);
  assert_int_equal(MoraProductsAreMixed(&sum), mixed);
  for (const MoraProduct *p = sum.term; p < sum.term + sum.n; p++) /* NaN: what it must not read */
    total +=
        ValueAt(p->factor[0], 3, NAN) * ValueAt(p->factor[1], NAN, 2) * ValueAt(p->mixed, 3, 2);
  assert_near(total, value, 1e-13);
}

static void test_a_formula_comes_apart_into_the_products_that_it_has(void **state)
{
  MoraPool pool;

  (void)state;
  OK(MoraPoolCreate(&pool));
  MoraExpr x = MoraVariable(pool, MORA_X), t = MoraVariable(pool, MORA_T), d = MoraSub(x, t);

  ExpectProducts(MoraMul(d, MoraAdd(x, t)), false, 3, false, 5);
  ExpectProducts(MoraDiv(d, MoraMul(x, t)), false, 2, false, 1.0 / 6);
  ExpectProducts(MoraDiv(x, MoraAdd(x, t)), false, 1, true, 0.6);
  ExpectProducts(MoraCall(MORA_COS, d), false, 1, true, cos(1));
  ExpectProducts(MoraCall(MORA_COS, d), true, 2, false, cos(1));
  ExpectProducts(MoraCall(MORA_SINH, d), true, 2, false, sinh(1));
  ExpectProducts(MoraCall(MORA_EXP, d), true, 1, false, exp(1));
  ExpectProducts(MoraCall(MORA_SIN, MoraMul(x, t)), true, 1, true, sin(6));
  ExpectProducts(MoraPow(MoraAdd(x, t), MoraConstant(pool, 2)), true, 3, false, 25);
  ExpectProducts(MoraPow(MoraAdd(x, t), MoraConstant(pool, 4)), true, 1, true, 625); /* too many */
  OK(MoraPoolDestroy(&pool));
}

#define NO_FLUX "domain: [0, 1]\nboundary: {all: u_x = 0}\ninitial: 1\ntime: 1\n"

static void test_an_affine_form_leaves_nothing_to_quadrature(void **state)
{
  Discrete d =
      Discretise(NO_FLUX "equation: u_t = u_xx + exp(t)*x*u - 2*exp(t)*u + x*integral(u)^2", 2, 4);
  MoraArena  arena = NULL;
  MoraExpr   f[8];
  MoraAffine affine;

  (void)state;
  assert_in_range(d.form->nterms, 1, MORA_LENGTH(f));
  for (PetscInt k = 0; k < d.form->nterms; k++) f[k] = d.form->term[k].f;
  OK(MoraAffineSplit(&arena, d.form, true, f, &affine));
  for (PetscInt k = 0; k < d.form->nterms; k++) assert_true(MoraIsZero(f[k]));
  assert_int_equal(affine.n, 4); /* u_t; u_xx; both terms with exp(t); the integral */
  OK(MoraArenaDestroy(&arena));
  Dispose(&d);
}

/* The splines add up to 1, so the entries of a residual add up to the integral of the equation. For
   a constant solution u, with p in its past, that is -(t u + p/2 + t + (u - 2 p)/2 + u^2 + u/2). */
static void ExpectSumOfResiduals(const char *precompute)
{
  OK(PetscOptionsSetValue(NULL, "-precompute", precompute));
  Discrete d = Discretise(NO_FLUX "equation: u_t = u_xx + t*u + x*u(t - 1) + t + u^2\n"
                                  "  + x*integral(u - 2*u(t - 1)) + integral(u(s), s, 0, x)",
                          2, 5);
  Vec      like, *v;
  double   sum;

  OK(DMCreateGlobalVector(d.space->dm, &like));
  OK(VecDuplicateVecs(like, 3, &v));
  for (int k = 0; k < 3; k++) OK(VecSet(v[k], 2 + k));
  for (int shared = 0; shared < 2; shared++) {
    const double       u          = shared ? 2 : 4;
    const MoraResidual residual[] = {
        {MORA_ALL_ROWS, {0.5, (Vec[]){v[0], NULL, v[1]}}, 1},
        {MORA_ALL_ROWS, {0.25, (Vec[]){v[shared ? 0 : 2], NULL, v[2]}}, 3}};

    OK(VecZeroEntries(like));
    OK(MoraAssembleResiduals(d.assembler, 2, residual, like));
    OK(VecSum(like, &sum));
    assert_near(-sum, (1 + 0.5 + 2 + 4 - 1.5) + 3 * (0.25 * u + 0.25 + u + u * u - 2), 1e-12);
  }
  OK(VecDestroyVecs(3, &v));
  OK(VecDestroy(&like));
  Dispose(&d);
  OK(PetscOptionsClearValue(NULL, "-precompute"));
}

static void test_two_states_add_their_residuals_whatever_they_share(void **state)
{
  (void)state;
  ExpectSumOfResiduals("0");
  ExpectSumOfResiduals("1");
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_formula_comes_apart_into_the_products_that_it_has),
      cmocka_unit_test(test_an_affine_form_leaves_nothing_to_quadrature),
      cmocka_unit_test(test_two_states_add_their_residuals_whatever_they_share),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
