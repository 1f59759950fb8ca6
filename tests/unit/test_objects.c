/* What PETSc's users expect of public objects: checked handles, prefixes, setters, getters, views.
 */
#include "reading.h"

#include <moracommand.h>
#include <morafunctions.h>
#include <morasolver.h>
#include <morastability.h>
#include <unistd.h>

#define ON_INTERVAL "domain: [0, pi]\nboundary: {all: u = 0}\n"

static const char HEAT[] = "equation: u_t = a*u_xx\nexact: exp(-a*t)*sin(x)\ntime: 1\n"
                           "let: {a: 1}\nmonitor: {mass: integral(u)}\n" ON_INTERVAL;

static MoraSolver CreateSolver(const char *text)
{
  MoraProblem problem;
  MoraSolver  solver;

  OK(MoraProblemCreateFromText("text", text, &problem));
  OK(MoraSolverCreate(PETSC_COMM_SELF, problem, &solver));
  OK(MoraProblemDestroy(&problem));
  return solver;
}

/* The solution in the middle, at the end; there sin x = 1. */
static PetscReal SolveForMiddle(MoraSolver solver)
{
  PetscReal end, u;

  OK(MoraSolverSolve(solver));
  OK(MoraSolverGetEndTime(solver, &end));
  OK(MoraSolverEvaluate(solver, end, 1, (PetscReal[]){PETSC_PI / 2}, &u));
  return u;
}

static void assert_error(PetscErrorCode code, PetscErrorCode expected, const char *message)
{
  assert_int_equal(code, expected);
  assert_string_equal(MoraErrorMessage(), message);
}

static void test_a_null_a_destroyed_and_a_foreign_handle_are_named(void **state)
{
  MoraSolver solver = CreateSolver(HEAT), stale = solver;
  Vec        vector;

  (void)state;
  assert_error(MoraSolverSolve(NULL), PETSC_ERR_ARG_NULL,
               "MoraSolverSolve: the MoraSolver is null");
  assert_error(MoraStabilitySolve((MoraStability)solver), PETSC_ERR_ARG_WRONG,
               "MoraStabilitySolve: a MoraStability is needed, and this is a MoraSolver");
  assert_int_equal(MoraProblemSetInitial((MoraProblem)solver, "u", "0"), PETSC_ERR_ARG_WRONG);
  assert_int_equal(MoraCommandRun((MoraCommand)solver), PETSC_ERR_ARG_WRONG);
  assert_error(MoraSolverGetTime(solver, NULL), PETSC_ERR_ARG_NULL,
               "MoraSolverGetTime: the argument 't' is null");
  OK(VecCreateSeq(PETSC_COMM_SELF, 1, &vector));
  assert_int_equal(MoraSolverStep((MoraSolver)vector), PETSC_ERR_ARG_CORRUPT);
  OK(VecDestroy(&vector));
  OK(MoraSolverDestroy(&solver));
  assert_error(MoraSolverSetDegree(stale, 2), PETSC_ERR_ARG_CORRUPT,
               "MoraSolverSetDegree: the MoraSolver has been destroyed, or was never created");
  assert_int_equal(MoraSolverDestroy(&stale), PETSC_ERR_ARG_CORRUPT);
}

/* A step of the theta method multiplies sin x by (1 - (1 - θ) dt) / (1 + θ dt). */
static void test_a_prefix_applies_to_mora_and_to_the_solvers_inside(void **state)
{
  MoraSolver  one = CreateSolver(HEAT), plain = CreateSolver(HEAT);
  const char *prefix;
  PetscBool   used;
  KSPType     type;
  KSP         ksp;

  (void)state;
  OK(PetscOptionsInsertString(NULL, "-elements 32 -steps 2 -ts_type beuler -one_elements 24 "
                                    "-one_steps 4 -one_ts_type theta -one_ts_theta_theta 3/4 "
                                    "-one_ksp_type bcgs -one_ksp_rtol 1e-12 -one_roots 2"));
  OK(MoraSolverSetOptionsPrefix(one, "one_"));
  OK(MoraSolverGetOptionsPrefix(one, &prefix));
  assert_string_equal(prefix, "one_");
  OK(MoraSolverSetFromOptions(one));
  OK(MoraSolverSetFromOptions(plain));
  OK(MoraSolverStep(one));
  assert_near(SolveForMiddle(plain), pow(1 / 1.5, 2), 1e-6);
  assert_near(SolveForMiddle(one), pow((1 - 0.0625) / (1 + 0.1875), 4), 1e-6);
  OK(MoraSolverGetKSP(one, &ksp));
  OK(KSPGetType(ksp, &type));
  assert_string_equal(type, KSPBCGS);
  OK(MoraSolverGetKSP(plain, &ksp));
  OK(KSPGetType(ksp, &type));
  assert_string_not_equal(type, KSPBCGS);
  OK(PetscOptionsUsed(NULL, "one_ksp_type", &used));
  assert_true(used);
  OK(PetscOptionsUsed(NULL, "one_roots", &used));
  assert_false(used);
  OK(MoraSolverDestroy(&one));
  OK(MoraSolverDestroy(&plain));
  OK(PetscOptionsClear(NULL));
}

/* One step of the theta method over the whole time gives (1 - (1 - θ) a) / (1 + θ a). */
static void test_formulas_in_options_follow_the_parameters_beside_a_prefix(void **state)
{
  static const struct {
    const char *prefix, *a;
    PetscReal   expected;
  } solves[] = {{NULL, "1", 0.5}, {"one_", "1", 0.75 / 1.75}, {NULL, "0.5", 0.75 / 1.25}};
  MoraProblem problem;

  (void)state;
  OK(MoraProblemCreateFromText("heat", HEAT, &problem));
  OK(PetscOptionsInsertString(NULL, "-ts_theta_theta a -one_ts_theta_theta 3*a/4"));
  for (PetscInt k = 0; k < MORA_LENGTH(solves); k++) {
    MoraSolver solver;

    OK(MoraProblemSetParameter(problem, "a", solves[k].a));
    OK(MoraSolverCreate(PETSC_COMM_SELF, problem, &solver));
    OK(MoraSolverSetOptionsPrefix(solver, solves[k].prefix) || MoraSolverSetFromOptions(solver));
    OK(MoraSolverSetElements(solver, (PetscInt[]){32}) || MoraSolverSetSteps(solver, 1));
    OK(MoraSolverSetScheme(solver, "theta"));
    assert_near(SolveForMiddle(solver), solves[k].expected, 1e-6);
    OK(MoraSolverDestroy(&solver));
  }
  OK(MoraProblemDestroy(&problem));
  OK(PetscOptionsClear(NULL));
}

static void test_a_refusal_under_a_prefix_restores_the_database(void **state)
{
  MoraSolver solver = CreateSolver(HEAT);
  PetscBool  set;

  (void)state;
  OK(PetscOptionsSetValue(NULL, "-one_degree", "99"));
  OK(MoraSolverSetOptionsPrefix(solver, "one_"));
  assert_refusal(MoraSolverSetFromOptions(solver), "from 1 to 15");
  OK(PetscOptionsHasName(NULL, NULL, "-one_degree", &set));
  assert_true(set);
  OK(MoraSolverDestroy(&solver));
  OK(PetscOptionsClear(NULL));
}

/* Backward Euler gives (1 + dt)^-n sin x, whose integral is twice its height. */
static void test_setters_reach_the_solution_its_monitors_and_its_errors(void **state)
{
  MoraSolver      solver = CreateSolver(HEAT);
  const PetscReal height = pow(1.25, -8), error = height - exp(-2);
  PetscReal       mass, max, l2;
  PetscInt        n;
  const char     *name;

  (void)state;
  OK(MoraSolverSetElements(solver, (PetscInt[]){32}));
  OK(MoraSolverSetSteps(solver, 100));
  OK(MoraSolverSetTimeStep(solver, 0.25));
  OK(MoraSolverSetEndTime(solver, 2));
  OK(MoraSolverSetScheme(solver, "beuler"));
  assert_refusal(MoraSolverSetScheme(solver, "bueler"), "did you mean 'beuler'");
  assert_near(SolveForMiddle(solver), height, 1e-6);
  OK(MoraSolverGetStepNumber(solver, &n));
  assert_int_equal(n, 8);
  OK(MoraSolverGetScheme(solver, &name));
  assert_string_equal(name, "beuler");
  OK(MoraSolverGetMonitorCount(solver, &n));
  OK(MoraSolverGetMonitorName(solver, n - 1, &name));
  assert_string_equal(name, "mass");
  OK(MoraSolverEvaluateMonitors(solver, &mass));
  assert_near(mass, 2 * height, 1e-6);
  OK(MoraSolverComputeErrors(solver, &max, NULL, &l2));
  assert_near(max, error, 1e-6);
  assert_near(l2, error * sqrt(PETSC_PI / 2), 1e-6);
  assert_int_equal(MoraSolverSetEndTime(solver, 3), PETSC_ERR_ARG_WRONGSTATE);
  OK(MoraSolverDestroy(&solver));
}

static void test_a_mesh_file_gives_the_knots_and_interpolation_their_values(void **state)
{
  MoraSolver       solver = CreateSolver(HEAT);
  char             path[] = "/tmp/mora-knots-XXXXXX";
  const int        file   = mkstemp(path);
  const PetscReal *knots;
  PetscInt         n, degree, continuity;
  PetscReal        u;

  (void)state;
  assert_true(dprintf(file, "0\n0.5\n2\n%.17g\n", PETSC_PI) > 0 && !close(file));
  OK(MoraSolverSetMesh(solver, path));
  OK(MoraSolverSetDegree(solver, 1));
  OK(MoraSolverSetSteps(solver, 2));
  OK(MoraSolverSetInitialFit(solver, MORA_FIT_INTERPOLATE));
  OK(MoraSolverGetKnots(solver, 0, &n, &knots));
  assert_true(n == 3 && knots[1] == 0.5 && knots[2] == 2);
  OK(MoraSolverGetDegree(solver, &degree, &continuity));
  assert_true(degree == 1 && continuity == 0);
  OK(MoraSolverStep(solver));
  OK(MoraSolverEvaluate(solver, 0, 1, (PetscReal[]){2}, &u));
  assert_near(u, sin(2), 1e-14);
  OK(MoraSolverDestroy(&solver));
  OK(unlink(path));
}

static void test_a_checkpoint_refuses_a_solver_that_one_setter_has_changed(void **state)
{
  static const char *const differences[] = {NULL,           "'time'",   "-quadrature",
                                            "-initial_fit", "-ts_type", "-steps"};
  char                     path[]        = "/tmp/mora-checkpoint-XXXXXX";

  (void)state;
  OK(close(mkstemp(path)));
  for (PetscInt k = 0; k < MORA_LENGTH(differences); k++) {
    MoraSolver solver = CreateSolver(HEAT);

    OK(MoraSolverSetElements(solver, (PetscInt[]){4}));
    OK(MoraSolverSetEndTime(solver, k == 1 ? 2 : 1));
    OK(MoraSolverSetQuadrature(solver, k == 2 ? 6 : 5));
    OK(MoraSolverSetInitialFit(solver, k == 3 ? MORA_FIT_INTERPOLATE : MORA_FIT_PROJECT));
    OK(MoraSolverSetScheme(solver, k == 4 ? "cn" : "beuler"));
    OK(MoraSolverSetTimeStep(solver, k == 5 ? 0.125 : 0.25));
    if (k) assert_refusal(MoraSolverLoad(solver, path), differences[k]);
    else OK(MoraSolverStep(solver) || MoraSolverSave(solver, path));
    OK(MoraSolverDestroy(&solver));
  }
  OK(unlink(path));
}

static void test_getters_give_the_shape_of_a_complex_problem(void **state)
{
  MoraSolver solver = CreateSolver("equation: laplace(u) = i\ndomain: {x: [0, 1], y: [-2, 3]}\n"
                                   "boundary: {all: u = 0}\n");
  const PetscReal   *lower, *upper;
  const char *const *names;
  PetscInt           dimension, n;

  (void)state;
  OK(MoraSolverGetDimension(solver, &dimension));
  OK(MoraSolverGetDomain(solver, &lower, &upper));
  OK(MoraSolverGetComponents(solver, &n, &names));
  assert_true(dimension == 2 && lower[1] == -2 && upper[1] == 3 && n == 2);
  assert_string_equal(names[0], "u_re");
  assert_string_equal(names[1], "u_im");
  assert_refusal(MoraSolverSetTimeStep(solver, 1), "a steady problem has no time step");
  OK(MoraSolverDestroy(&solver));
}

/* The roots are -a k². Backward Euler multiplies the first mode by 1/(1 + a dt). */
static MoraStability CreateStability(MoraProblem problem)
{
  MoraStability stability;

  OK(MoraStabilityCreate(PETSC_COMM_SELF, problem, &stability));
  OK(MoraStabilitySetElements(stability, (PetscInt[]){16}));
  OK(MoraStabilitySetDegree(stability, 5));
  OK(MoraStabilitySetRootCount(stability, 2));
  OK(MoraStabilitySetScheme(stability, "beuler"));
  OK(MoraStabilitySetTimeStep(stability, 0.25));
  return stability;
}

static void test_an_analysis_takes_setters_and_prefixed_options(void **state)
{
  MoraProblem problem;
  PetscInt    count, iterations;
  PetscReal   re, radius;
  EPS         eps;

  (void)state;
  OK(MoraProblemCreateFromText("heat", HEAT, &problem));
  OK(PetscOptionsInsertString(NULL, "-roots 5 -eps_max_it 55 -one_roots 3 -one_eps_max_it 77"));
  MoraStability stability = CreateStability(problem);

  OK(MoraStabilitySetOptionsPrefix(stability, "one_"));
  OK(MoraStabilitySetFromOptions(stability));
  OK(MoraStabilityGetEPS(stability, &eps));
  OK(EPSGetTolerances(eps, NULL, &iterations));
  assert_int_equal(iterations, 77);
  OK(MoraStabilityGetRootCount(stability, &count));
  assert_int_equal(count, 3);
  OK(MoraStabilityGetRoot(stability, 2, &re, NULL, NULL));
  assert_near(re, -9, 1e-7);
  OK(MoraStabilityGetSpectralRadius(stability, &radius));
  assert_near(radius, 0.8, 1e-9);
  OK(MoraStabilityDestroy(&stability));
  OK(MoraProblemDestroy(&problem));
  OK(PetscOptionsClear(NULL));
}

static void test_views_show_each_object_as_it_stands(void **state)
{
  static const char *const lines[] = {
      "MoraProblem: heat\n",
      "  let.a: 2\n",
      "  not yet set up\n",
      "  space: 4 elements of degree 3 and continuity 2; 7 unknowns",
      "  time: 2 steps of radau to t = 1",
      "  TS Object",
      "  verdict: stable",
      "  root: -8 + 0i\n  spectral radius",
      "  exact      solves the problem\n"};
  char       *text;
  size_t      size;
  FILE       *stream = open_memstream(&text, &size);
  PetscViewer viewer;
  MoraProblem problem;
  MoraSolver  solver = CreateSolver(HEAT);
  MoraCommand check;

  (void)state;
  OK(PetscViewerASCIIOpenWithFILE(PETSC_COMM_SELF, stream, &viewer));
  OK(MoraProblemCreateFromText("heat", HEAT, &problem));
  OK(MoraProblemSetParameter(problem, "a", "2"));
  MoraStability stability = CreateStability(problem);

  OK(MoraProblemView(problem, viewer) || MoraSolverView(solver, viewer));
  OK(MoraSolverSetElements(solver, (PetscInt[]){4}) || MoraSolverSetSteps(solver, 2));
  OK(MoraSolverSolve(solver) || MoraSolverView(solver, viewer));
  OK(MoraStabilitySolve(stability) || MoraStabilityView(stability, viewer));
  OK(MoraCommandCreate(PETSC_COMM_SELF, problem, MORA_COMMAND_CHECK, &check));
  OK(MoraCommandRun(check) || MoraCommandView(check, viewer));
  OK(PetscViewerDestroy(&viewer) || fclose(stream));
  for (PetscInt k = 0; k < MORA_LENGTH(lines); k++)
    if (!strstr(text, lines[k])) fail_msg("'%s' is not in:\n%s", lines[k], text);
  free(text);
  OK(MoraCommandDestroy(&check) || MoraStabilityDestroy(&stability));
  OK(MoraSolverDestroy(&solver) || MoraProblemDestroy(&problem));
}

static int Start(void **state)
{
  (void)state;
  return SlepcInitializeNoArguments() || PetscPushErrorHandler(MoraQuietErrorHandler, NULL);
}

static int Stop(void **state)
{
  (void)state;
  return SlepcFinalize();
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_null_a_destroyed_and_a_foreign_handle_are_named),
      cmocka_unit_test(test_a_prefix_applies_to_mora_and_to_the_solvers_inside),
      cmocka_unit_test(test_formulas_in_options_follow_the_parameters_beside_a_prefix),
      cmocka_unit_test(test_a_refusal_under_a_prefix_restores_the_database),
      cmocka_unit_test(test_setters_reach_the_solution_its_monitors_and_its_errors),
      cmocka_unit_test(test_a_mesh_file_gives_the_knots_and_interpolation_their_values),
      cmocka_unit_test(test_a_checkpoint_refuses_a_solver_that_one_setter_has_changed),
      cmocka_unit_test(test_getters_give_the_shape_of_a_complex_problem),
      cmocka_unit_test(test_an_analysis_takes_setters_and_prefixed_options),
      cmocka_unit_test(test_views_show_each_object_as_it_stands)};

  return cmocka_run_group_tests(tests, Start, Stop);
}
