/* Problems from C functions, against closed forms; and a caller who has set a locale. */
#include "reading.h"

#include <ftw.h>
#include <locale.h>
#include <morafunctions.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

/* Defines a callback from its value at one point, in the arguments A(0), A(1), ... */
#define A(k) arguments[k][i]
#define POINTWISE(name, value)                                                                     \
  static PetscErrorCode name(PetscInt n, const PetscReal *const arguments[], PetscReal values[],   \
                             void *context)                                                        \
  {                                                                                                \
    (void)context;                                                                                 \
    for (PetscInt i = 0; i < n; i++) values[i] = (value);                                          \
    return PETSC_SUCCESS;                                                                          \
  }

POINTWISE(Identity, A(0))
POINTWISE(Product, A(0) * A(1))
POINTWISE(Bratu, -exp(A(0)))
POINTWISE(Delayed, A(0) + exp(-2) * A(1))
POINTWISE(Source, 4 + 0 * A(0))
POINTWISE(Root, sqrt(A(0)))

static PetscErrorCode BratuSlope(PetscInt n, const PetscReal *const arguments[], PetscInt by,
                                 PetscReal values[], void *calls)
{
  assert_int_equal(by, 0);
  ++*(int *)calls;
  return Bratu(n, arguments, values, NULL);
}

static PetscErrorCode Fail(PetscInt n, const PetscReal *const arguments[], PetscReal values[],
                           void *context)
{
  (void)n, (void)arguments, (void)values, (void)context;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "the caller's own fault");
}

static MoraProblem Box(PetscInt dimension, PetscReal length)
{
  MoraProblem problem;

  OK(MoraProblemCreate(dimension, (PetscReal[]){0, 0}, (PetscReal[]){length, length}, &problem));
  return problem;
}

/* The solution at the end time and the point (x, x). Destroys the problem. */
static PetscReal Solve(MoraProblem problem, PetscReal x)
{
  MoraSolver  solver;
  MoraStatus  status;
  const char *reason;
  PetscReal   t, u;

  if (MoraSolverCreate(PETSC_COMM_SELF, problem, &solver)) fail_msg("%s", MoraErrorMessage());
  OK(MoraProblemDestroy(&problem));
  if (MoraSolverSetFromOptions(solver) || MoraSolverSolve(solver))
    fail_msg("%s", MoraErrorMessage());
  OK(MoraSolverGetStatus(solver, &status, &reason));
  if (status != MORA_DONE) fail_msg("%s", reason);
  OK(MoraSolverGetTime(solver, &t));
  OK(MoraSolverEvaluate(solver, t, 1, (PetscReal[]){x, x}, &u));
  OK(MoraSolverDestroy(&solver));
  return u;
}

static const MoraPointwise gradient[] = {{"u_x", Identity, NULL, NULL},
                                         {"u_y", Identity, NULL, NULL}};

static void test_bratu_has_its_closed_form_with_a_derivative_and_without(void **state)
{
  double theta = 1;
  int    calls = 0;

  (void)state;
  for (int k = 0; k < 50; k++) theta = M_SQRT2 * cosh(theta / 4);
  for (int given = 0; given < 2; given++) {
    MoraProblem problem = Box(1, 1);

    OK(MoraProblemAddEquation(
        problem, "u", &(MoraPointwise){"u", Bratu, given ? BratuSlope : NULL, &calls}, gradient));
    OK(MoraProblemAddCondition(problem, "all", "u = 0"));
    assert_near(Solve(problem, 0.5), 2 * log(cosh(theta / 4)), 1e-6);
    assert_int_equal(calls > 0, given);
  }
}

/* u_t = u_xx - e⁻² u(t - 1) is solved by exp(-2t) sin(x). */
static void test_a_callback_reads_the_rate_and_the_past(void **state)
{
  MoraProblem problem = Box(1, M_PI);

  (void)state;
  OK(MoraProblemAddEquation(problem, "u", &(MoraPointwise){"u_t, u(x, t - 1)", Delayed, NULL, NULL},
                            gradient));
  OK(MoraProblemAddCondition(problem, "all", "u = 0"));
  OK(MoraProblemSetInitial(problem, "u", "exp(-2*t)*sin(x)"));
  OK(MoraProblemSetEndTime(problem, 1.5));
  assert_near(Solve(problem, 1), exp(-3) * sin(1), 2e-6);
}

/* (u u')' = 4, with u u' = 4x + 1 and u(0) = 1. */
static void test_a_nonlinear_flux_takes_its_natural_condition(void **state)
{
  MoraProblem problem = Box(1, 1);

  (void)state;
  OK(MoraProblemAddEquation(problem, "u", &(MoraPointwise){"x", Source, NULL, NULL},
                            &(MoraPointwise){"u, u_x", Product, NULL, NULL}));
  OK(MoraProblemAddCondition(problem, "left", "u = 1"));
  OK(MoraProblemAddFlux(problem, "right", "u", "5"));
  OK(MoraProblemSetInitial(problem, "u", "1 + x"));
  assert_near(Solve(problem, 1), sqrt(7), 4e-6);
}

static void test_fluxes_in_a_square_point_outwards(void **state)
{
  MoraProblem problem = Box(2, 1);

  (void)state;
  OK(MoraProblemAddEquation(problem, "u", &(MoraPointwise){"x", Source, NULL, NULL}, gradient));
  OK(MoraProblemAddCondition(problem, "all", "u = x^2 + (y + 1)^2"));
  OK(MoraProblemAddFlux(problem, "bottom", "u", "-2"));
  OK(MoraProblemAddFlux(problem, "right", "u", "2"));
  assert_near(Solve(problem, 0.5), 2.5, 4e-6);
}

static void test_a_text_calls_a_c_function(void **state)
{
  MoraProblem problem;

  (void)state;
  OK(MoraProblemCreateFromText(
      "p", "{equation: u_t = root(u), domain: [0, 1], initial: (1 + x)^2, time: root(4)}",
      &problem));
  OK(MoraProblemAddFunction(problem, "root", 1, Root, NULL, NULL));
  assert_near(Solve(problem, 0.5), 2.5 * 2.5, 1e-5);
}

static void test_misuse_is_refused_and_a_callbacks_error_is_returned(void **state)
{
  MoraProblem problem = Box(1, 1), none;
  MoraSolver  solver;

  (void)state;
  assert_refusal(MoraProblemCreate(4, NULL, NULL, &none), "1, 2 or 3");
  assert_refusal(MoraSolverCreate(PETSC_COMM_SELF, problem, &solver), "no equation");
  assert_refusal(MoraProblemAddFunction(problem, "f", 0, Root, NULL, NULL), "1 to 64");
  assert_refusal(MoraProblemAddFunction(problem, "f", 1, NULL, NULL, NULL), "null");
  assert_refusal(MoraProblemAddFlux(problem, "left", "u", "0"), "has no f1");
  assert_refusal(MoraProblemSetEndTime(problem, 0), "positive");
  OK(MoraProblemAddEquation(problem, "u", &(MoraPointwise){"u", Fail, NULL, NULL}, gradient));
  OK(MoraProblemAddCondition(problem, "all", "u = 0"));
  PetscErrorCode code = MoraSolverCreate(PETSC_COMM_SELF, problem, &solver);
  if (!code) code = MoraSolverSolve(solver);
  assert_int_equal(code, PETSC_ERR_LIB);
  assert_string_equal(MoraErrorMessage(), "the caller's own fault");
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
}

static int Remove(const char *path, const struct stat *status, int kind, struct FTW *place)
{
  (void)status, (void)kind, (void)place;
  return remove(path);
}

static void SetGermanLocale(void)
{
  char  folder[] = "/tmp/mora-locale-XXXXXX", path[64] = "";
  pid_t child;

  assert_non_null(mkdtemp(folder));
  MoraAppend(path, sizeof(path), "%s/de", folder);
  assert_int_equal(posix_spawnp(&child, "localedef", NULL, NULL,
                                (char *[]){"localedef", "-ide_DE", "-fISO-8859-1", path, NULL},
                                environ),
                   0);
  assert_int_equal(waitpid(child, NULL, 0), child);
  assert_int_equal(setenv("LOCPATH", folder, 1), 0);
  assert_non_null(setlocale(LC_ALL, "de"));
  assert_int_equal(nftw(folder, Remove, 4, FTW_DEPTH | FTW_PHYS), 0);
  assert_string_equal(localeconv()->decimal_point, ",");
}

/* Two steps of the theta method for u_t = -u/2. */
static void test_a_locale_with_a_decimal_comma_changes_nothing(void **state)
{
  const double z = -0.5 * 0.25;
  MoraProblem  problem;

  (void)state;
  SetGermanLocale();
  OK(MoraProblemCreateFromText("p",
                               "equation: u_t = -0.5*u\ndomain: [0, 1.5]\ninitial: 2.5\noptions: "
                               "{elements: 2, ts_type: theta, ts_theta_theta: 0.75, ts_dt: 0.25}",
                               &problem));
  OK(MoraProblemSetEndTime(problem, 0.5));
  OK(MoraProblemInsertOptions(problem));
  assert_near(Solve(problem, 1.25), 2.5 * pow((1 + z / 4) / (1 - 3 * z / 4), 2), 1e-12);
  assert_refusal(Understand("equation: u = u(2.5)\ndomain: [0, 1.5]"), "x = 2.5 lies outside");
  assert_string_equal(localeconv()->decimal_point, ",");
}

/* u' = -u(x - 1) with u = 3 before 0 and u(0) = 1 is 1 - 3x, and from x = 1 on 2s + 3s²/2 more. */
static void test_a_shifted_argument_reads_the_outside_that_was_set_last(void **state)
{
  MoraProblem problem;

  (void)state;
  OK(MoraProblemCreateFromText("steps", "equation: u' = -u(x - 1)\ndomain: [0, 2]", &problem));
  OK(MoraProblemAddCondition(problem, "left", "u = 1"));
  OK(MoraProblemSetOutside(problem, "all", "all", "7"));
  OK(MoraProblemSetOutside(problem, "left", "u", "5"));
  OK(MoraProblemSetOutside(problem, "left", "u", "3"));
  assert_near(Solve(problem, 2), -1.5, 1e-6);
}

/* u' = -u^2 has the solution 1/(1 + t). */
POINTWISE(Riccati, A(0) + A(1) * A(1))

static void test_the_dimension_zero_gives_an_ordinary_equation(void **state)
{
  MoraProblem problem;

  (void)state;
  OK(MoraProblemCreate(0, NULL, NULL, &problem));
  OK(MoraProblemAddEquation(problem, "u", &(MoraPointwise){"u_t, u", Riccati, NULL, NULL}, NULL));
  OK(MoraProblemSetInitial(problem, "u", "1"));
  OK(MoraProblemSetEndTime(problem, 3));
  assert_near(Solve(problem, 0), 0.25, 2e-6);
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_bratu_has_its_closed_form_with_a_derivative_and_without),
      cmocka_unit_test(test_a_callback_reads_the_rate_and_the_past),
      cmocka_unit_test(test_a_nonlinear_flux_takes_its_natural_condition),
      cmocka_unit_test(test_fluxes_in_a_square_point_outwards),
      cmocka_unit_test(test_a_text_calls_a_c_function),
      cmocka_unit_test(test_the_dimension_zero_gives_an_ordinary_equation),
      cmocka_unit_test(test_a_shifted_argument_reads_the_outside_that_was_set_last),
      cmocka_unit_test(test_misuse_is_refused_and_a_callbacks_error_is_returned),
      cmocka_unit_test(test_a_locale_with_a_decimal_comma_changes_nothing)};

  return cmocka_run_group_tests(tests, StartQuietly, StopPetsc);
}
