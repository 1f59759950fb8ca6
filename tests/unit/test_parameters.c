/* Entries of `let` that are given new values, and derivatives by them. */
#include "discrete.h"
#include "formula/program.h"

#include <moracommand.h>
#include <morasolver.h>
#include <morastability.h>
#include <unistd.h>

/* The option makes PETSc count its memory. */
static int Start(void **state)
{
  (void)state;
  return PetscOptionsSetValue(NULL, "-malloc_dump", NULL) || SlepcInitializeNoArguments() ||
         PetscLogDefaultBegin() || PetscPushErrorHandler(MoraQuietErrorHandler, NULL);
}

static int Stop(void **state)
{
  (void)state;
  return SlepcFinalize();
}

/* How often the formulas of a problem have been read so far. */
static int Readings(void)
{
  PetscEventPerfInfo info;
  PetscLogEvent      event;

  OK(PetscLogEventGetId("MoraRead", &event));
  OK(PetscLogEventGetPerfInfo(0, event, &info));
  return info.count;
}

static MoraProblem Problem(const char *text, const char *a)
{
  char        whole[2048] = "";
  MoraProblem problem;

  MoraAppend(whole, sizeof(whole), "%s\nlet:\n  b: 2*a\n  g: exp(-t)*sin(a*x)\n  a: %s\n", text, a);
  OK(MoraProblemCreateFromText("test", whole, &problem));
  return problem;
}

static MoraSolver Solver(const char *text, const char *a)
{
  MoraProblem problem = Problem(text, a);
  MoraSolver  solver;

  OK(MoraSolverCreate(PETSC_COMM_SELF, problem, &solver));
  OK(MoraProblemDestroy(&problem));
  return solver;
}

/* An expression at one point, with a function in the place of each component. */
static double Probe(MoraExpr e)
{
  MoraExpr     x = MoraVariable(e->pool, MORA_X), t = MoraVariable(e->pool, MORA_T);
  MoraExpr     u  = MoraCall(MORA_EXP, MoraSub(MoraScale(0.7, x), MoraScale(0.3, t)));
  const double at = 0.37, now = 0.81;
  double       value;

  OK(MoraExprEvaluate(MoraExprInsert(MoraExprExpand(e), (MoraExpr[]){u, MoraMul(u, u)}), 1,
                      (const PetscReal *[]){&at, NULL, NULL, &now}, &value));
  return value;
}

static void AssertAlike(MoraExpr a, MoraExpr b)
{
  assert_int_equal(a->traits, b->traits);
  assert_int_equal(a->variables, b->variables);
  assert_true(MoraExprLongestDelay(a) == MoraExprLongestDelay(b));
  if (isfinite(Probe(b))) assert_near(Probe(a), Probe(b), 1e-13 * (1 + fabs(Probe(b))));
  else assert_false(isfinite(Probe(a)));
}

static void AssertSameModels(MoraModel a, MoraModel b)
{
  assert_true(a->scope.lower[0] == b->scope.lower[0] && a->scope.upper[0] == b->scope.upper[0]);
  assert_true(a->end == b->end && a->steady == b->steady);
  assert_int_equal(a->ncomponents, b->ncomponents);
  for (PetscInt c = 0; c < a->ncomponents; c++) {
    assert_string_equal(a->names[c], b->names[c]);
    AssertAlike(a->equation[c].residual, b->equation[c].residual);
    AssertAlike(a->initial[c], b->initial[c]);
  }
  assert_int_equal(a->nconditions, b->nconditions);
  for (PetscInt k = 0; k < a->nconditions; k++) {
    assert_int_equal(a->condition[k].side, b->condition[k].side);
    AssertAlike(a->condition[k].residual, b->condition[k].residual);
  }
  assert_int_equal(a->nmonitors, b->nmonitors);
  for (PetscInt k = 0; k < a->nmonitors; k++) {
    assert_string_equal(a->monitor[k].name, b->monitor[k].name);
    AssertAlike(a->monitor[k].value, b->monitor[k].value);
  }
  assert_int_equal(a->scope.ambiguous.n, b->scope.ambiguous.n);
  for (PetscInt k = 0; k < a->scope.ambiguous.n; k++)
    assert_string_equal(a->scope.ambiguous.item[k].warning, b->scope.ambiguous.item[k].warning);
}

/* Sets `a` in the problem, and compares with a file that has the value. Gives the readings taken.
 */
static int CompareWithFile(MoraProblem problem, const char *text, const char *a)
{
  MoraProblem file = Problem(text, a);
  MoraModel   expected, model;
  char        message[4 * MORA_MESSAGE_SIZE] = "";

  const PetscErrorCode code = MoraModelCreate(file, &expected);
  MoraAppend(message, sizeof(message), "%s", MoraErrorMessage());
  const int before = Readings();
  OK(MoraProblemSetParameter(problem, "a", a));
  if (MoraModelCreate(problem, &model) != code) fail_msg("a = %s in\n%s", a, text);
  if (code) assert_string_equal(MoraErrorMessage(), message);
  else AssertSameModels(model, expected);
  OK(MoraModelDestroy(&model));
  OK(MoraModelDestroy(&expected));
  OK(MoraProblemDestroy(&file));
  return Readings() - before;
}

#define UNIT "\ndomain: [0, 1]"

static void test_a_value_that_is_set_means_what_it_does_in_the_file(void **state)
{
  static const struct {
    const char *text, *generic; /* a value for which nothing is read, or null */
  } cases[] = {
      {"equation: u_t = a*u_xx - b*u + g_x" UNIT "\ninitial: g", "-0.3"},
      {"equation: u_t = u_xx + u(t - a) - u(t - b + 1/2) + g(x, t - a)" UNIT, "0.7"},
      {"equation: u_t = u_xx + u(t + a)" UNIT, "-0.3"},
      {"equation: u_t = u_xx + u_t(t - a)" UNIT, NULL},
      {"equation: u_t = u_xx + u(a*t)" UNIT, NULL},
      {"equation: u_t = u_xx + u(t - integral(s^a, s, 1, 2))" UNIT, "0.7"},
      {"equation: u_t = u_xx + u'(t - a)" UNIT, "0.7"},
      {"equation: u_t = u_xx + u(a) + integral(u(s), s, 0, a)" UNIT, "0.7"},
      {"equation: u_t = u_xx + integral(g(s), s, -a + t, t)" UNIT, NULL},
      {"equation: u_t = u_xx + a(x)" UNIT, NULL},
      {"equation: u_t = dx(abs(u)^a*u_x) + dx(dx(abs(x - 1/3)^a))" UNIT, "2.5"},
      {"equation: u_t = i*u_xx + u^a" UNIT "\nmonitor: {m: u(0.5)}", NULL},
      {"equation: u_t = u_xx" UNIT "\nmonitor: {m: u(0.5)*i^a}", "2.5"},
      {"equation: u_t = u_xx" UNIT "\nmonitor: {m: u(0.5) + i*(a - 1)}", "0.7"},
      {"equation: u_t = u_xx + integral(u)\ndomain: [0, a]\ntime: b\nboundary: [u(0) = 0, u'(a) = "
       "1]",
       "0.7"},
      {"equation: u'' = 1\ndomain: [a, 2]\nboundary: [u(1) = 0, u(2) = 1]", "-0.3"},
      {"equation: u'' = 1" UNIT "\nboundary: [u(0) + (a - 1)*u(1) = 0, u(1) = a]", "0.7"},
      {"equation: u'' = 1" UNIT "\nboundary: [u(0) = 0, 'if(a > 1, u(0), u(1)) = 1']", NULL},
      {"equation: a*u'' = 1/a + sqrt(a)" UNIT, "0.7"},
      {"equation: u_t = a*u_xx + u(t - a)" UNIT "\nexact: g\nmanufacture: true", "0.7"}};
  static const char *const values[] = {"2",  "0", "1",    "-1",     "0.5",  "1/4",
                                       "-2", "3", "pi/2", "1e-300", "1e308"};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(cases); k++) {
    MoraProblem problem = Problem(cases[k].text, "1");

    for (PetscInt j = 0; j < MORA_LENGTH(values); j++)
      CompareWithFile(problem, cases[k].text, values[j]);
    if (cases[k].generic && CompareWithFile(problem, cases[k].text, cases[k].generic))
      fail_msg("this was read again:\n%s", cases[k].text);
    OK(MoraProblemDestroy(&problem));
  }
}

static double ValueAt(MoraSolver solver, double x)
{
  PetscReal t, value;

  OK(MoraSolverSolve(solver));
  OK(MoraSolverGetTime(solver, &t));
  OK(MoraSolverEvaluate(solver, t, 1, &x, &value));
  return value;
}

/* By the method of steps, u(2a) = (1 - 2a + a²/2) sin(pi x / a). */
static const char delayed[] = "equation: u_t = u_xx + (pi/a)^2*u - u(t - a)\ndomain: [0, a]\n"
                              "boundary: {all: u = 0}\ninitial: sin(pi*x/a)\ntime: b";

static void test_a_used_solver_solves_again_without_reading(void **state)
{
  MoraSolver solver = Solver(delayed, "1");

  (void)state;
  OK(MoraSolverSetTolerance(solver, 1e-7));
  assert_near(ValueAt(solver, 0.5), -0.5, 1e-6);
  const int before = Readings();
  for (int k = 3; k < 6; k++) {
    const double a = k / 2.0;

    OK(MoraSolverSetParameter(solver, "a", a));
    assert_near(ValueAt(solver, a / 2), 1 - 2 * a + a * a / 2, 1e-6);
  }
  assert_int_equal(Readings(), before + 1);
  assert_int_equal(MoraSolverSetParameter(solver, "a", -1), MORA_ERR_INPUT);
  assert_non_null(strstr(MoraErrorMessage(), "test:2:13: the interval [0, -1] is empty"));
  assert_int_equal(MoraSolverSetParameter(solver, "a", NAN), MORA_ERR_INPUT);
  assert_int_equal(MoraSolverSetParameter(solver, "c", 1), MORA_ERR_INPUT);
  assert_near(ValueAt(solver, 1.25), 1 - 5 + 3.125, 1e-6);
  OK(MoraSolverDestroy(&solver));
}

static void test_an_end_time_that_was_set_outlasts_the_parameters(void **state)
{
  MoraSolver solver = Solver(delayed, "1");

  (void)state;
  OK(MoraSolverSetEndTime(solver, 2));
  OK(MoraSolverSetParameter(solver, "a", 3));
  assert_near(ValueAt(solver, 1.5), 1 - 2, 1e-5);
  OK(MoraSolverDestroy(&solver));
}

static void test_a_checkpoint_belongs_to_the_value_that_was_set(void **state)
{
  MoraSolver solver = Solver(delayed, "1"), other = Solver(delayed, "1"),
             same = Solver(delayed, "1.5");
  char path[]     = "/tmp/mora-parameters-XXXXXX";

  (void)state;
  assert_int_equal(close(mkstemp(path)), 0);
  OK(MoraSolverSetParameter(solver, "a", 1.5));
  for (int k = 0; k < 3; k++) OK(MoraSolverStep(solver));
  OK(MoraSolverSave(solver, path));
  assert_int_equal(MoraSolverLoad(other, path), MORA_ERR_INPUT);
  assert_non_null(strstr(MoraErrorMessage(), "differs in 'let'"));
  OK(MoraSolverLoad(same, path));
  assert_int_equal(remove(path), 0);
  assert_near(ValueAt(same, 0.75), 1 - 3 + 1.125, 1e-5);
  OK(MoraSolverDestroy(&solver));
  OK(MoraSolverDestroy(&other));
  OK(MoraSolverDestroy(&same));
}

static PetscErrorCode Meddle(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  (void)step, (void)t, (void)context;
  return MoraSolverSetParameter(solver, "a", 2);
}

static void test_an_observer_cannot_set_a_parameter(void **state)
{
  MoraSolver solver = Solver(delayed, "1");

  (void)state;
  OK(MoraSolverAddObserver(solver, Meddle, NULL));
  assert_int_equal(MoraSolverStep(solver), PETSC_ERR_ARG_WRONGSTATE);
  OK(MoraSolverSetParameter(solver, "a", 2));
  OK(MoraSolverDestroy(&solver));
}

static void test_memory_does_not_grow_with_the_settings(void **state)
{
  MoraProblem    problem = Problem(delayed, "1");
  MoraSolver     solver;
  PetscLogDouble used[2];

  (void)state;
  OK(MoraSolverCreate(PETSC_COMM_SELF, problem, &solver));
  for (int round = 0; round < 2; round++) {
    for (int k = 0; k < (round ? 400 : 2); k++) {
      OK(MoraProblemSetParameter(problem, k % 2 ? "a" : "b", "1.25"));
      OK(MoraSolverSetParameter(solver, "a", k % 2 ? 1.5 : 2 + k));
    }
    OK(PetscMallocGetCurrentUsage(&used[round]));
  }
  assert_true(used[0] > 0 && used[1] == used[0]);
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
}

/* The mode sin(x) has the root 1 - a, which crosses at a = 1. */
static const char decaying[] =
    "equation: u_t = a*u_xx + u\ndomain: [0, pi]\nboundary: {all: u = 0}\ninitial: sin(x)\ntime: 1";

static void test_roots_and_the_critical_value_take_one_reading(void **state)
{
  MoraProblem   problem = Problem(decaying, "2");
  MoraStability stability;
  PetscReal     value;

  (void)state;
  OK(MoraStabilityCreate(PETSC_COMM_SELF, problem, &stability));
  OK(MoraStabilitySetElements(stability, (PetscInt[]){16}));
  const int before = Readings();
  for (int a = 3; a < 5; a++) {
    OK(MoraStabilitySetParameter(stability, "a", a));
    OK(MoraStabilityGetRoot(stability, 0, &value, NULL, NULL));
    assert_near(value, 1 - a, 1e-7);
  }
  OK(MoraStabilityFindCritical(stability, "a", 2, 0.3, &value, NULL));
  assert_near(value, 1, 1e-7);
  assert_int_equal(Readings(), before + 1);
  OK(MoraStabilityDestroy(&stability));
  OK(MoraProblemDestroy(&problem));
}

static void test_a_sweep_and_the_commands_after_it_take_one_reading(void **state)
{
  MoraProblem problem = Problem(decaying, "2");
  MoraCommand command;
  MoraSolver  solver;
  const int   before = Readings();

  (void)state;
  for (int k = 0; k < 2; k++) {
    OK(MoraCommandCreate(PETSC_COMM_SELF, problem, k ? MORA_COMMAND_SOLVE : MORA_COMMAND_SWEEP,
                         &command));
    OK(MoraCommandAssign(command, k ? "a=3" : "a=0.5,2^-3,2"));
    OK(MoraCommandRun(command));
    if (!k) OK(MoraCommandDestroy(&command));
  }
  OK(MoraCommandGetSolver(command, &solver));
  assert_near(ValueAt(solver, M_PI_2), exp(-2), 2e-6);
  OK(MoraSolverSetParameter(solver, "a", 1.5));
  assert_near(ValueAt(solver, M_PI_2), exp(-0.5), 2e-6);
  assert_int_equal(Readings(), before + 1);
  OK(MoraCommandDestroy(&command));
  OK(MoraProblemDestroy(&problem));
}

static void test_sensitivities_are_the_derivatives_of_closed_forms(void **state)
{
  const double x = 0.3;
  const struct {
    const char *text;
    double      a, expected;
  } cases[] = {
      /* u = sinh(a x) / sinh(a) */
      {"equation: u'' = a^2*u" UNIT "\nboundary: [u(0) = 0, u(1) = 1]", 2,
       (x * cosh(2 * x) * sinh(2) - sinh(2 * x) * cosh(2)) / pow(sinh(2), 2)},
      /* u = x + a (x³ - x) / 6 + ..., at a value that takes the term away */
      {"equation: u'' = a*u" UNIT "\nboundary: [u(0) = 0, u(1) = 1]", 0, (x * x * x - x) / 6},
      /* u = 1 / (x + a) */
      {"equation: u'' = 2*u^3" UNIT "\ninitial: 0.4\nboundary: [a*u(0) = 1, u(1) = 1/(1 + a)]", 2,
       -1 / pow(x + 2, 2)},
      /* u = x / (1 + 2a), and at a = 0 the condition changes its kind */
      {"equation: u'' = 0" UNIT "\nboundary: {left: u = 0, right: b*u_x + u = 1}", 1, -2 * x / 9},
      {"equation: u'' = 0" UNIT "\nboundary: {left: u = 0, right: b*u_x + u = 1}", 0, -2 * x},
      /* u = x / (1 - a) */
      {"equation: u'' = 0" UNIT "\nboundary: {left: u = 0, right: u = u(a) + 1}", 0.5, 4 * x},
      /* u = x / (1 - a² / 2) */
      {"equation: u'' = 0" UNIT
       "\nboundary:\n  left: u = 0\n  right: u = integral(u(s), s, 0, a) + 1",
       0.5, 0.5 * x / pow(0.875, 2)},
      /* u = 1 / (1 + c), with c = (exp(a) - 1) / a */
      {"equation: u + integral(exp(a*s)*u(s), s, 0, 1) = 1" UNIT, 1, -exp(-2)},
      {"equation: u'' = 2" UNIT "\nboundary: {all: u = 0}", 1, 0}};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(cases); k++)
    for (int set = 0; set < 2; set++) {
      MoraSolver solver = Solver(cases[k].text, set ? "0.25" : MoraWriteNumber(cases[k].a).text);
      PetscReal  value;

      OK(MoraSolverSetElements(solver, (PetscInt[]){16}));
      OK(MoraSolverSetDegree(solver, 6));
      if (set) OK(MoraSolverSetParameter(solver, "a", cases[k].a));
      OK(MoraSolverSolve(solver));
      if (MoraSolverEvaluateSensitivity(solver, "a", 1, &x, &value))
        fail_msg("%s", MoraErrorMessage());
      assert_near(value, cases[k].expected, 1e-9);
      OK(MoraSolverDestroy(&solver));
    }
}

static void test_sensitivities_that_cannot_be_had_are_refused(void **state)
{
  MoraSolver steady = Solver("equation: u'' = 1\ndomain: [0, a]\nboundary: {all: u = 0}", "1");
  MoraSolver timed  = Solver(delayed, "1");
  PetscReal  x      = 0.5, value;

  (void)state;
  assert_int_equal(MoraSolverEvaluateSensitivity(steady, "b", 1, &x, &value),
                   PETSC_ERR_ARG_WRONGSTATE);
  OK(MoraSolverSolve(steady));
  assert_int_equal(MoraSolverEvaluateSensitivity(steady, "a", 1, &x, &value), MORA_ERR_INPUT);
  assert_non_null(strstr(MoraErrorMessage(), "moves the domain"));
  assert_int_equal(MoraSolverEvaluateSensitivity(steady, "g", 1, &x, &value), MORA_ERR_INPUT);
  assert_non_null(strstr(MoraErrorMessage(), "needs a real number"));
  assert_int_equal(MoraSolverEvaluateSensitivity(timed, "a", 1, &x, &value), MORA_ERR_INPUT);
  OK(MoraSolverDestroy(&steady));
  OK(MoraSolverDestroy(&timed));
}

/* With a = 0 the first equation is that of v. Otherwise u = a x (1 - x) / (1 - a²). */
static void test_a_sensitivity_is_refused_where_the_rows_change_places(void **state)
{
  MoraSolver solver = Solver("unknowns: [u, v]\nequation: [v'' + a*u'' = 2, u'' + a*v'' = 0]" UNIT
                             "\nboundary: {all: [u = 0, v = 0]}",
                             "0");
  PetscReal  x      = 0.5, values[2];

  (void)state;
  OK(MoraSolverSolve(solver));
  assert_int_equal(MoraSolverEvaluateSensitivity(solver, "a", 1, &x, values), MORA_ERR_INPUT);
  assert_non_null(strstr(MoraErrorMessage(), "move the value a little"));
  OK(MoraSolverSetParameter(solver, "a", 1e-6));
  OK(MoraSolverSolve(solver));
  OK(MoraSolverEvaluateSensitivity(solver, "a", 1, &x, values));
  assert_near(values[0], 0.25, 1e-7);
  OK(MoraSolverDestroy(&solver));
}

/* B-splines sum to 1, so the rows of ∂F/∂a sum to the integral of ∂/∂a of -u(t - 2a)² - u(t - 1).
   With u = x (1 + t) that is 4 (1 + t - 2a) / 3, also where the two delays are one. */
static void test_the_derivative_by_a_delay_reads_the_rate_of_the_past(void **state)
{
  Discrete d = Discretise(
      "equation: u_t = u(t - 2*a)^2 + u(t - 1)" UNIT "\ninitial: x*(1 + t)\nlet: {a: 0.5}", 2, 4);
  MoraStep    step = {.start = 0, .end = 3, .n = 2, .node = {0, 1}};
  MoraHistory history;
  MoraSystem  system;
  PetscReal   sum;
  Vec         F;

  (void)state;
  OK(MoraHistoryCreate(d.space, MORA_PROJECT, d.model->initial, 3, &history));
  OK(MoraSystemCreate(d.form, d.space, 0, history, &system));
  OK(MoraLayoutCreateVector(&system->layout, &F));
  for (int k = 0; k < 2; k++) {
    OK(VecDuplicate(F, &step.value[k]));
    OK(MoraHistoryEvaluateInitial(history, 3 * k, step.value[k]));
  }
  MoraHistorySetTrial(history, &step);
  OK(MoraHistoryCommit(history, step.end));
  for (int k = 0; k < 3; k++) { /* it reads `initial`, then the step, and at rest nothing moves */
    const MoraEvaluation at = {.kinds   = MORA_EVOLUTION,
                               .factor  = 1,
                               .t       = 0.5 + 2 * k,
                               .u       = step.value[0],
                               .at_rest = k == 2};

    OK(VecZeroEntries(F));
    OK(MoraSystemAddParameterDerivative(system, &at, "a", F));
    OK(VecSum(F, &sum));
    assert_near(sum, at.at_rest ? 0 : 4 * at.t / 3, 1e-12);
  }
  for (int k = 0; k < 2; k++) OK(VecDestroy(&step.value[k]));
  OK(VecDestroy(&F));
  OK(MoraSystemDestroy(&system));
  OK(MoraHistoryDestroy(&history));
  Dispose(&d);
}

/* The reader still refuses such a time, but expressions carry it. */
static void test_a_time_that_varies_composes_and_obeys_the_chain_rule(void **state)
{
  MoraPool pool;

  (void)state;
  OK(MoraPoolCreate(&pool));
  MoraExpr t = MoraVariable(pool, MORA_T), u = MoraField(pool, 1, 0);
  MoraExpr earlier = MoraSub(t, MoraConstant(pool, 1)),
           half    = MoraFieldAtTime(u, MoraScale(0.5, t));

  assert_true(MoraFieldDelay(MoraExprAtTime(MoraFieldAtTime(u, earlier), earlier)) == 2);
  assert_true(isinf(MoraExprLongestDelay(half)));
  assert_near(Probe(MoraExprDerivative(MoraExprAtTime(half, earlier), MORA_T)),
              -0.15 * exp(0.7 * 0.37 - 0.15 * (0.81 - 1)), 1e-15);
  OK(MoraPoolDestroy(&pool));
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_value_that_is_set_means_what_it_does_in_the_file),
      cmocka_unit_test(test_a_used_solver_solves_again_without_reading),
      cmocka_unit_test(test_an_end_time_that_was_set_outlasts_the_parameters),
      cmocka_unit_test(test_a_checkpoint_belongs_to_the_value_that_was_set),
      cmocka_unit_test(test_an_observer_cannot_set_a_parameter),
      cmocka_unit_test(test_memory_does_not_grow_with_the_settings),
      cmocka_unit_test(test_roots_and_the_critical_value_take_one_reading),
      cmocka_unit_test(test_a_sweep_and_the_commands_after_it_take_one_reading),
      cmocka_unit_test(test_sensitivities_are_the_derivatives_of_closed_forms),
      cmocka_unit_test(test_sensitivities_that_cannot_be_had_are_refused),
      cmocka_unit_test(test_a_sensitivity_is_refused_where_the_rows_change_places),
      cmocka_unit_test(test_the_derivative_by_a_delay_reads_the_rate_of_the_past),
      cmocka_unit_test(test_a_time_that_varies_composes_and_obeys_the_chain_rule)};

  return cmocka_run_group_tests(tests, Start, Stop);
}
