/* A MoraCommand, through the public interface alone. Expected values are closed forms. */
#include "reading.h"

#include <dirent.h>
#include <jansson.h>
#include <moracommand.h>
#include <signal.h>
#include <slepcsys.h>
#include <unistd.h>

/* u = exp(-a t) sin x, whose integral is 2 exp(-a t). */
static const char HEAT[] = "equation: u_t = a*u_xx\n"
                           "domain: [0, pi]\n"
                           "boundary: {all: u = 0}\n"
                           "exact: exp(-a*t)*sin(x)\n"
                           "time: 1\n"
                           "let: {a: 1}\n"
                           "monitor: {mass: integral(u)}\n"
                           "options: {degree: 3}\n";
/* The lowest mode has the root r - 1. */
static const char GROWTH[] = "equation: u_t = u_xx + r*u\n"
                             "domain: [0, pi]\n"
                             "boundary: {all: u = 0}\n"
                             "let: {r: 0.5}\n";

static char scratch[] = "/tmp/mora-command-XXXXXX";

/* `words` are as on the command line, and each option has a value. */
static MoraCommand Create(MoraProblem problem, MoraCommandKind kind, const char *words)
{
  char       *copy = strdup(words), *rest;
  MoraCommand command;

  OK(MoraCommandCreate(PETSC_COMM_WORLD, problem, kind, &command));
  for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
    OK(word[0] == '-' ? MoraCommandSetOption(command, word, strtok_r(NULL, " ", &rest))
                      : MoraCommandAssign(command, word));
  free(copy);
  return command;
}

static MoraCommand CreateFromText(const char *text, MoraCommandKind kind, const char *words)
{
  MoraProblem problem;

  OK(MoraProblemCreateFromText("text", text, &problem));
  MoraCommand command = Create(problem, kind, words);

  OK(MoraProblemDestroy(&problem));
  return command;
}

static MoraCommand Run(MoraCommand command, MoraStatus expected)
{
  MoraStatus status;

  OK(MoraCommandRun(command));
  OK(MoraCommandGetStatus(command, &status, NULL));
  assert_int_equal(status, expected);
  return command;
}

static PetscReal Value(MoraCommand command, const char *path)
{
  PetscReal number;

  OK(MoraCommandGetValue(command, path, &number, NULL));
  return number;
}

static const PetscReal *Column(MoraCommand command, const char *table, const char *heading,
                               PetscInt nrows)
{
  const PetscReal *numbers;
  PetscInt         n;

  OK(MoraCommandGetTable(command, table, &n, NULL, NULL));
  assert_int_equal(n, nrows);
  OK(MoraCommandGetColumn(command, table, heading, &numbers, NULL));
  return numbers;
}

static const char *Reason(MoraCommand command)
{
  const char *reason;

  OK(MoraCommandGetStatus(command, NULL, &reason));
  return reason;
}

static int CountFiles(const char *folder)
{
  DIR *list = opendir(folder);
  int  n    = -2; /* . and .. */

  assert_non_null(list);
  while (readdir(list)) n++;
  OK(closedir(list));
  return n;
}

static void test_a_solve_without_a_folder_gives_its_tables_and_writes_nothing(void **state)
{
  const int   files   = CountFiles(".");
  MoraCommand command = Run(
      CreateFromText(HEAT, MORA_COMMAND_SOLVE, "a=2 elements=32 -steps 20 -at_x 1,2 -at_t 0.5,1"),
      MORA_DONE);
  const PetscReal *t    = Column(command, "solution", "t", 4),
                  *x    = Column(command, "solution", "x", 4),
                  *u    = Column(command, "solution", "u", 4),
                  *mass = Column(command, "monitors", "mass", 21);
  PetscReal  last;
  MoraSolver solver;

  (void)state;
  for (int i = 0; i < 4; i++) {
    assert_true(t[i] == (i < 2 ? 0.5 : 1) && x[i] == 1 + i % 2);
    assert_near(u[i], exp(-2 * t[i]) * sin(x[i]), 1e-6);
  }
  for (int k = 0; k <= 20; k++) assert_near(mass[k], 2 * exp(-0.1 * k), 1e-6);
  assert_near(Value(command, "monitor_last.mass"), 2 * exp(-2), 1e-6);
  assert_true(Value(command, "error_max") > 0 && Value(command, "error_max") < 1e-6);
  OK(MoraCommandGetSolver(command, &solver));
  OK(MoraSolverEvaluate(solver, 1, 1, (PetscReal[]){0.3}, &last));
  assert_near(last, exp(-2) * sin(0.3), 1e-6);
  assert_refusal(MoraCommandGetColumn(command, "solution", "v", &u, NULL), "among t, x, u");
  assert_refusal(MoraCommandGetValue(command, "error_maks", &last, NULL), "has no 'error_maks'");
  assert_int_equal(CountFiles("."), files);
  OK(MoraCommandDestroy(&command));
}

static void test_a_sweep_gives_the_theoretical_order(void **state)
{
  MoraCommand command =
      Run(CreateFromText(HEAT, MORA_COMMAND_SWEEP, "degree=2,3 elements=8 steps=16 -refine 2"),
          MORA_DONE);
  const PetscReal   *order = Column(command, "table", "order_l2", 4);
  const char *const *status;

  (void)state;
  assert_true(isnan(order[0]) && Column(command, "table", "elements", 4)[1] == 16);
  assert_near(order[1], 3, 0.15);
  assert_near(order[3], 4, 0.15);
  OK(MoraCommandGetColumn(command, "table", "status", NULL, &status));
  assert_string_equal(status[3], "ok");
  OK(MoraCommandDestroy(&command));
}

static void test_stability_gives_roots_critical_values_and_charts(void **state)
{
  MoraCommand one = Run(
      CreateFromText(GROWTH, MORA_COMMAND_STABILITY, "-elements 16 -critical r:0:3"), MORA_DONE);
  MoraCommand chart =
      Run(CreateFromText(GROWTH, MORA_COMMAND_STABILITY, "r=0.5,2 -elements 16"), MORA_DONE);
  const char *const *verdicts;

  (void)state;
  assert_near(Value(one, "roots.0.re"), -0.5, 1e-6);
  assert_near(Value(one, "roots.1.re"), -3.5, 1e-5);
  assert_near(Value(one, "critical"), 1, 1e-6);
  assert_near(Column(chart, "table", "root_re", 2)[1], 1, 1e-6);
  OK(MoraCommandGetColumn(chart, "table", "verdict", NULL, &verdicts));
  assert_string_equal(verdicts[0], "stable");
  assert_string_equal(verdicts[1], "unstable");
  OK(MoraCommandDestroy(&one));
  OK(MoraCommandDestroy(&chart));
}

static void test_a_check_measures_a_wrong_exact_solution(void **state)
{
  MoraCommand command = Run(CreateFromText("equation: u'' = 5\ndomain: [0, 1]\n"
                                           "boundary: {all: u = 0}\nexact: x*(x - 1)\n",
                                           MORA_COMMAND_CHECK, ""),
                            MORA_FAILED);

  (void)state;
  assert_near(Value(command, "residual"), 3, 1e-12);
  assert_true(Value(command, "mismatches.0.holds") == 0 &&
              Value(command, "mismatches.1.holds") == 1);
  assert_non_null(strstr(Reason(command), "does not solve"));
  OK(MoraCommandDestroy(&command));
}

static void test_neither_options_nor_assignments_reach_the_next_command(void **state)
{
  MoraProblem problem;
  PetscBool   leaked;

  (void)state;
  OK(PetscOptionsSetValue(NULL, "-steps", "3"));
  OK(MoraProblemCreateFromText("heat", HEAT, &problem));
  MoraCommand first =
      Run(Create(problem, MORA_COMMAND_SWEEP, "a=2,3 -elements 4 -steps 2 -degree 2"), MORA_DONE);
  MoraCommand second = Run(Create(problem, MORA_COMMAND_SOLVE, "-tol 1e-4"), MORA_DONE);

  assert_near(Value(second, "monitor_last.mass"), 2 * exp(-1), 1e-3);
  assert_true(Value(second, "degree") == 3);
  assert_refusal(MoraCommandGetValue(second, "options.steps", NULL, NULL), "has no");
  OK(PetscOptionsHasName(NULL, NULL, "-degree", &leaked));
  assert_false(leaked);
  OK(PetscOptionsClearValue(NULL, "-steps"));
  OK(MoraCommandDestroy(&first));
  OK(MoraCommandDestroy(&second));
  OK(MoraProblemDestroy(&problem));
}

/* An option that PETSc has marked as used still tells the records of two sweeps apart. */
static void test_a_folder_keeps_records_by_the_prefixed_options(void **state)
{
  static const char *const steps[] = {"2", "2", "4"};

  (void)state;
  OK(PetscOptionsSetValue(NULL, "-my_own_flag", NULL));
  for (int k = 0; k < 3; k++) {
    MoraCommand command = CreateFromText(HEAT, MORA_COMMAND_SWEEP, "elements=4");

    if (k != 1) OK(PetscOptionsSetValue(NULL, "-my_steps", steps[k]));
    OK(MoraCommandSetOptionsPrefix(command, "my_"));
    OK(MoraCommandSetFromOptions(command));
    OK(MoraCommandSetFolder(command, "sweep"));
    assert_true(Value(Run(command, MORA_DONE), "cases.reused") == (k == 1));
    assert_true(Column(command, "table", "steps", 1)[0] == (k < 2 ? 2 : 4));
    OK(access("sweep/table.tex", R_OK));
    OK(MoraCommandDestroy(&command));
  }
  OK(PetscOptionsClear(NULL));
}

static int StopAtZero(void *countdown)
{
  return --*(int *)countdown > 0 ? 0 : SIGINT;
}

static void test_a_poll_stops_a_solve_and_the_next_command_resumes(void **state)
{
  (void)state;
  for (int k = 0; k < 2; k++) {
    MoraCommand command   = CreateFromText(HEAT, MORA_COMMAND_SOLVE, "elements=32 steps=10");
    int         countdown = k ? 100 : 4; /* the first poll comes after the state at t = 0 */

    OK(MoraCommandSetFolder(command, "solve"));
    OK(MoraCommandSetPoll(command, StopAtZero, &countdown));
    Run(command, k ? MORA_DONE : MORA_FAILED);
    if (!k) assert_non_null(strstr(Reason(command), "stopped by SIGINT at t = 0.3;"));
    else {
      assert_near(Value(command, "resumed_at"), 0.3, 1e-15);
      assert_near(Column(command, "monitors", "mass", 11)[10], 2 * exp(-1), 1e-6);
    }
    OK(MoraCommandDestroy(&command));
  }
}

static void test_a_poll_stops_a_sweep_between_cases(void **state)
{
  MoraCommand command   = CreateFromText(HEAT, MORA_COMMAND_SWEEP, "a=1,2,3 elements=4 steps=2");
  int         countdown = 2;

  (void)state;
  OK(MoraCommandSetPoll(command, StopAtZero, &countdown));
  assert_true(Value(Run(command, MORA_FAILED), "cases.missing") == 2);
  OK(MoraCommandDestroy(&command));
}

static void Collect(MoraReportKind kind, const char *label, const char *text, void *warnings)
{
  (void)label;
  if (kind == MORA_REPORT_WARNING) MoraAppend(warnings, MORA_MESSAGE_SIZE, "%s", text);
}

static void Advance(PetscReal share, PetscReal reached, PetscReal goal, void *last)
{
  assert_true(share >= *(PetscReal *)last && share == reached / goal);
  *(PetscReal *)last = share;
}

static void test_warnings_and_progress_reach_the_callbacks(void **state)
{
  MoraCommand command = CreateFromText(HEAT, MORA_COMMAND_SOLVE, "elements=4 steps=2 -roots 3");
  char        warnings[MORA_MESSAGE_SIZE] = "";
  PetscReal   share                       = 0;

  (void)state;
  OK(MoraCommandSetReporter(command, Collect, warnings));
  OK(MoraCommandSetProgressMonitor(command, Advance, &share));
  Run(command, MORA_DONE);
  assert_string_equal(warnings, "the option -roots was not used");
  assert_true(share == 1);
  assert_int_equal(MoraCommandRun(command), PETSC_ERR_ARG_WRONGSTATE);
  OK(MoraCommandDestroy(&command));
}

static void test_bad_input_gets_the_message_of_the_program(void **state)
{
  static const char *const cases[][2] = {{"-elemnts 4", "did you mean '-elements'"},
                                         {"b=1", "has no 'b' under 'let'"},
                                         {"-shard 1/2", "name it with -out"}};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(cases); k++) {
    MoraCommand command = CreateFromText(HEAT, MORA_COMMAND_SWEEP, cases[k][0]);

    assert_refusal(MoraCommandRun(command), cases[k][1]);
    OK(MoraCommandDestroy(&command));
  }
}

static void test_shards_in_a_named_folder_merge_into_one_table(void **state)
{
  static const char *const parts[][2] = {{"-shard", "1/2"}, {"-shard", "2/2"}, {"-merge", NULL}};

  (void)state;
  for (int k = 0; k < 3; k++) {
    MoraCommand command =
        CreateFromText(HEAT, MORA_COMMAND_SWEEP, "a=1,2 elements=16 steps=8 -out parts");
    const char *const *names, *folder;
    PetscInt           n;

    OK(MoraCommandSetOption(command, parts[k][0], parts[k][1]));
    OK(MoraCommandGetTables(Run(command, MORA_DONE), &n, &names));
    assert_int_equal(n, k == 2);
    OK(MoraCommandGetFolder(command, &folder));
    assert_string_equal(folder, "parts");
    if (n) assert_near(Column(command, names[0], "monitor_last.mass", 2)[1], 2 * exp(-2), 1e-5);
    OK(MoraCommandDestroy(&command));
  }
}

static PetscErrorCode CountStates(MoraSolver solver, PetscInt step, PetscReal t, void *count)
{
  (void)solver, (void)step, (void)t;
  ++*(int *)count;
  return PETSC_SUCCESS;
}

static void test_an_observer_sees_each_state_and_the_summary_is_json(void **state)
{
  MoraCommand command = CreateFromText(HEAT, MORA_COMMAND_SOLVE, "elements=4 steps=5");
  const char *text;
  int         count = 0;

  (void)state;
  OK(MoraCommandSetObserver(command, CountStates, &count));
  assert_int_equal(MoraCommandGetSummary(command, &text), PETSC_ERR_ARG_WRONGSTATE);
  OK(MoraCommandGetSummary(Run(command, MORA_DONE), &text));
  json_t *summary = json_loads(text, 0, NULL);

  assert_int_equal(count, 6);
  assert_int_equal(json_integer_value(json_object_get(summary, "steps")), 5);
  json_decref(summary);
  OK(MoraCommandDestroy(&command));
}

static int Start(void **state)
{
  (void)state;
  return !mkdtemp(scratch) || chdir(scratch) || SlepcInitializeNoArguments() ||
         PetscPushErrorHandler(MoraQuietErrorHandler, NULL);
}

static int Stop(void **state)
{
  (void)state;
  return chdir("/") || PetscRMTree(scratch) || SlepcFinalize();
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_solve_without_a_folder_gives_its_tables_and_writes_nothing),
      cmocka_unit_test(test_a_sweep_gives_the_theoretical_order),
      cmocka_unit_test(test_stability_gives_roots_critical_values_and_charts),
      cmocka_unit_test(test_a_check_measures_a_wrong_exact_solution),
      cmocka_unit_test(test_neither_options_nor_assignments_reach_the_next_command),
      cmocka_unit_test(test_a_folder_keeps_records_by_the_prefixed_options),
      cmocka_unit_test(test_a_poll_stops_a_solve_and_the_next_command_resumes),
      cmocka_unit_test(test_a_poll_stops_a_sweep_between_cases),
      cmocka_unit_test(test_warnings_and_progress_reach_the_callbacks),
      cmocka_unit_test(test_shards_in_a_named_folder_merge_into_one_table),
      cmocka_unit_test(test_an_observer_sees_each_state_and_the_summary_is_json),
      cmocka_unit_test(test_bad_input_gets_the_message_of_the_program)};

  return cmocka_run_group_tests(tests, Start, Stop);
}
