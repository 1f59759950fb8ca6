/* The public interface: errors come back as codes, failures as a status, and nothing is printed. */
#include "discrete.h"

#include <unistd.h>

#define ON_INTERVAL "domain: [0, 1]\nboundary: {all: u = 0}\n"

typedef struct {
  PetscErrorCode code;
  MoraStatus     status;
  char           message[1024];
} Outcome;

static PetscErrorCode Solve(const char *text, PetscInt size, MoraProblem *problem,
                            MoraSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(MoraProblemCreateFromText("text", text, problem));
  PetscCall(MoraSolverCreate(PETSC_COMM_SELF, *problem, solver));
  if (size) PetscCall(MoraSolverSetElements(*solver, &size));
  if (size && strstr(text, "time:")) PetscCall(MoraSolverSetSteps(*solver, size));
  PetscCall(MoraSolverSolve(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with standard output and error sent to a file, which must stay empty. */
static Outcome SolveSilently(const char *text, PetscInt size)
{
  FILE       *sink    = tmpfile();
  const int   saved[] = {dup(STDOUT_FILENO), dup(STDERR_FILENO)};
  const char *reason  = "";
  MoraProblem problem = NULL;
  MoraSolver  solver  = NULL;
  Outcome     outcome = {0};

  assert_non_null(sink);
  OK(PetscPushErrorHandler(MoraQuietErrorHandler, NULL));
  OK(fflush(NULL));
  for (int k = 0; k < 2; k++) assert_true(dup2(fileno(sink), STDOUT_FILENO + k) >= 0);
  outcome.code = Solve(text, size, &problem, &solver);
  if (outcome.code) reason = MoraErrorMessage();
  else OK(MoraSolverGetStatus(solver, &outcome.status, &reason));
  OK(PetscStrncpy(outcome.message, reason, sizeof(outcome.message)));
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
  OK(fflush(NULL));
  for (int k = 0; k < 2; k++)
    assert_true(dup2(saved[k], STDOUT_FILENO + k) >= 0 && !close(saved[k]));
  assert_int_equal(lseek(fileno(sink), 0, SEEK_END), 0);
  OK(fclose(sink));
  OK(PetscPopErrorHandler());
  return outcome;
}

static void test_bad_input_is_a_code_and_a_message(void **state)
{
  static const char *const cases[][2] = {
      {"equation: [u'' = 1\n", "text:"},
      {"equation: u'' = tua\nlet: {tau: 1}\n" ON_INTERVAL, "did you mean 'tau'"},
      {"equation: u_tt = u_xx\ninitial: 0\ntime: 1\n" ON_INTERVAL, "needs the start of u_t"},
      {"equation: u'' = integral(u(s), s, 0, 2*x)\n" ON_INTERVAL, "domain"}};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(cases); k++) {
    const Outcome outcome = SolveSilently(cases[k][0], 8);

    assert_int_equal(outcome.code, MORA_ERR_INPUT);
    assert_non_null(strstr(outcome.message, cases[k][1]));
  }
}

static void test_a_failed_computation_is_a_status_and_a_reason(void **state)
{
  static const char *const cases[][2] = {
      {"equation: u'' + 4*exp(u) = 0\n" ON_INTERVAL, "diverged"},
      {"equation: u_t = u_xx + u^2\ninitial: 100*sin(pi*x)\ntime: 1\n" ON_INTERVAL, "blow"}};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(cases); k++) {
    const Outcome outcome = SolveSilently(cases[k][0], 8);

    OK(outcome.code);
    assert_int_equal(outcome.status, MORA_FAILED);
    assert_non_null(strstr(outcome.message, cases[k][1]));
  }
}

/* On 8 elements, the program would warn of an unresolved layer. */
static void test_a_solution_is_found_in_silence(void **state)
{
  (void)state;
  for (PetscInt size = 0; size <= 8; size += 8) {
    const Outcome outcome = SolveSilently("equation: 1e-6*u'' = u - 1\n" ON_INTERVAL, size);

    OK(outcome.code);
    assert_int_equal(outcome.status, MORA_DONE);
  }
}

/* The solution decays to exp(-25), far below what the relative tolerance alone would see. */
static void test_an_absolute_tolerance_follows_a_decay(void **state)
{
  const PetscReal x = PETSC_PI / 2;
  MoraProblem     problem;
  MoraSolver      solver;
  PetscReal       u;

  (void)state;
  OK(MoraProblemCreateFromText("text",
                               "equation: u_t = u_xx\ndomain: [0, pi]\n"
                               "boundary: {all: u = 0}\ninitial: sin(x)\ntime: 25",
                               &problem));
  OK(MoraSolverCreate(PETSC_COMM_SELF, problem, &solver));
  OK(PetscPushErrorHandler(MoraQuietErrorHandler, NULL));
  assert_int_equal(MoraSolverSetAbsoluteTolerance(solver, 0), MORA_ERR_INPUT);
  OK(PetscPopErrorHandler());
  OK(MoraSolverSetAbsoluteTolerance(solver, 1e-18));
  OK(MoraSolverSolve(solver));
  OK(MoraSolverEvaluate(solver, 25, 1, &x, &u));
  assert_true(fabs(u / exp(-25) - 1) < 2e-6);
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_bad_input_is_a_code_and_a_message),
      cmocka_unit_test(test_a_failed_computation_is_a_status_and_a_reason),
      cmocka_unit_test(test_an_absolute_tolerance_follows_a_decay),
      cmocka_unit_test(test_a_solution_is_found_in_silence)};

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
