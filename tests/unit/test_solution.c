/* Kept solutions, stops half-way, and functions and tables under `let`, through the public
   interface alone. Expected values are closed forms. */
#include "reading.h"

#include <morabinding.h>
#include <moracommand.h>
#include <morafunctions.h>
#include <morasolution.h>
#include <signal.h>
#include <slepcsys.h>

/* u = exp(-t) sin x. */
static const char HEAT[] = "equation: u_t = k*u_xx\n"
                           "domain: [0, pi]\n"
                           "boundary: {all: u = 0}\n"
                           "initial: sin(x)\n"
                           "time: 1\n"
                           "let: {k: 1, other: 2}\n";

static MoraProblem Read(const char *text)
{
  MoraProblem problem;

  OK(MoraProblemCreateFromText("text", text, &problem));
  return problem;
}

/* Destroys the problem. */
static MoraSolution Keep(MoraProblem problem, PetscReal memory)
{
  MoraSolution solution;
  MoraSolver   solver;

  OK(MoraSolutionCreate(&solution));
  OK(MoraSolutionSetMemory(solution, memory));
  OK(MoraSolverCreate(PETSC_COMM_WORLD, problem, &solver));
  OK(MoraSolverSetTolerance(solver, 1e-8));
  OK(MoraSolverAddObserver(solver, MoraSolutionObserve, solution));
  OK(MoraSolverSolve(solver));
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
  return solution;
}

static PetscReal At(MoraSolution solution, const char *quantity, PetscReal x, PetscReal t)
{
  PetscReal value;

  OK(MoraSolutionEvaluate(solution, quantity, 1, &t, &x, &value));
  return value;
}

static void test_a_solution_outlives_its_solver_in_memory_and_in_files(void **state)
{
  (void)state;
  for (int in_files = 0; in_files < 2; in_files++) {
    MoraSolution solution = Keep(Read(HEAT), in_files ? 1000 : INFINITY);
    PetscReal    value;

    for (int k = 0; k <= 7; k++) {
      const PetscReal t = k / 7.0;

      assert_true(fabs(At(solution, "u", 1, t) - exp(-t) * sin(1)) < 2e-8);
      assert_true(fabs(At(solution, "u_xt", 1, t) + exp(-t) * cos(1)) < 1e-5);
    }
    assert_int_equal(
        MoraSolutionEvaluate(solution, "u", 1, &(PetscReal){1.5}, &(PetscReal){1}, &value),
        MORA_ERR_INPUT);
    assert_int_equal(
        MoraSolutionEvaluate(solution, "u_y", 1, &(PetscReal){1}, &(PetscReal){1}, &value),
        MORA_ERR_INPUT);
    OK(MoraSolutionDestroy(&solution));
  }
}

static PetscErrorCode Two(PetscInt n, const PetscReal *const arguments[], PetscReal values[],
                          void *context)
{
  (void)arguments, (void)context;
  for (PetscInt i = 0; i < n; i++) values[i] = 2;
  return PETSC_SUCCESS;
}

static void test_a_function_or_a_table_takes_the_place_of_an_entry(void **state)
{
  (void)state;
  for (int table = 0; table < 2; table++) {
    MoraProblem problem = Read(HEAT);
    const char *first;

    OK(table ? MoraProblemSetTable(problem, "k", 2, 2, (const char *[]){"t", "k"},
                                   (PetscReal[]){0, 2, 1, 2})
             : MoraProblemSetFunction(problem, "k", 2, "x, other", Two, NULL, NULL));
    OK(MoraProblemGetParameter(problem, 0, &first, NULL));
    assert_string_equal(first, table ? "k" : "other");
    MoraSolution solution = Keep(problem, INFINITY);

    assert_true(fabs(At(solution, "u", 1, 0.5) - exp(-1) * sin(1)) < 2e-8);
    OK(MoraSolutionDestroy(&solution));
  }
}

static int StopWhenSpent(void *left)
{
  return --*(int *)left < 0 ? SIGINT : 0;
}

/* Is it stopped, if the poll says so after this many calls? `words` are options with values. */
static bool IsStopped(MoraProblem problem, MoraCommandKind kind, const char *const words[],
                      int polls)
{
  MoraCommand command;
  MoraStatus  status;
  const char *reason;

  OK(MoraCommandCreate(PETSC_COMM_WORLD, problem, kind, &command));
  for (; *words; words += 2) OK(MoraCommandSetOption(command, words[0], words[1]));
  OK(MoraCommandSetPoll(command, StopWhenSpent, &polls));
  OK(MoraCommandSetPollInterval(command, 0));
  if (MoraCommandRun(command)) fail_msg("%s", MoraErrorMessage());
  OK(MoraCommandGetStatus(command, &status, &reason));
  assert_int_equal(status, polls < 0 ? MORA_FAILED : MORA_DONE);
  if (polls < 0) assert_non_null(strstr(reason, "stopped"));
  OK(MoraCommandDestroy(&command));
  return polls < 0;
}

static void test_a_stop_half_way_leaves_nothing_behind(void **state)
{
  static const char BRATU[]  = "equation: u_xx + exp(u) = 0\ndomain: [0, 1]\nboundary: u = 0\n";
  static const char SQUARE[] = "equation: dx((1 + x*y + u^2)*u_x) + u_yy = 1\n"
                               "domain: {x: [0, 1], y: [0, 1]}\nboundary: u = 0\n";
  static const char DELAY[]  = "equation: u_t = u_xx - x*u(t - tau)\ndomain: [0, 1]\n"
                               "boundary: u = 0\nlet: {tau: 1}\n";
  static const char MODAL[] =
      "equation: u_t = u_xx + r*u\ndomain: [0, pi]\nboundary: u = 0\nlet: {r: 0}\n";
  static const struct {
    const char     *text;
    MoraCommandKind kind;
    const char     *words[5];
  } runs[] = {{BRATU, MORA_COMMAND_SOLVE, {NULL}},
              {SQUARE, MORA_COMMAND_SOLVE, {"-elements", "8"}},
              {HEAT, MORA_COMMAND_SOLVE, {"-snes_atol", "1/10^12"}},
              {HEAT, MORA_COMMAND_SWEEP, {"-refine", "1"}},
              {DELAY, MORA_COMMAND_STABILITY, {"-elements", "4", "-roots", "1"}},
              {MODAL, MORA_COMMAND_STABILITY, {"-elements", "4", "-critical", "r:0:2"}}};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(runs); k++) {
    MoraProblem    problem = Read(runs[k].text);
    PetscLogDouble before, after;
    int            stops = 0;

    assert_false(IsStopped(problem, runs[k].kind, runs[k].words, INT_MAX));
    OK(PetscMallocGetCurrentUsage(&before));
    for (int polls = 0; IsStopped(problem, runs[k].kind, runs[k].words, polls);
         polls += 1 + polls / 2)
      stops++;
    OK(PetscMallocGetCurrentUsage(&after));
    assert_true(stops > 2 && before > 0);
    assert_int_equal(after, before);
    OK(MoraProblemDestroy(&problem));
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_solution_outlives_its_solver_in_memory_and_in_files),
      cmocka_unit_test(test_a_function_or_a_table_takes_the_place_of_an_entry),
      cmocka_unit_test(test_a_stop_half_way_leaves_nothing_behind)};

  if (PetscOptionsSetValue(NULL, "-malloc_dump", NULL) || MoraInitialize() || MoraEnter()) return 1;
  const int failed = cmocka_run_group_tests(tests, NULL, NULL);

  return MoraLeave() || MoraFinalize() || failed;
}
