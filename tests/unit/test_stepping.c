/* The time schemes as PETSc's objects, and the times at which they read the past. */
#include "discrete.h"
#include "solve/solver.h"

typedef struct {
  MoraProblem problem;
  MoraSolver  solver;
  TS          ts;
} Stepping;

/* u_t = -term from u = 1 up to t = 1. The solution is constant in x. */
static Stepping Begin(const char *term, const char *scheme, int steps)
{
  Stepping s;
  char     text[256];

  (void)snprintf(text, sizeof(text),
                 "{equation: u_t = u_xx - %s, domain: [0, 1], boundary: periodic, initial: 1, "
                 "time: 1, options: {elements: 4, degree: 1, steps: %d, ts_type: %s}}",
                 term, steps, scheme);
  OK(PetscOptionsClear(NULL));
  OK(MoraProblemCreateFromText("test", text, &s.problem));
  OK(MoraProblemInsertOptions(s.problem));
  OK(MoraSolverCreate(PETSC_COMM_SELF, s.problem, &s.solver));
  OK(MoraSolverSetFromOptions(s.solver));
  OK(MoraSolverSetUp(s.solver));
  OK(MoraSolverGetTS(s.solver, &s.ts));
  return s;
}

static double Finish(Stepping *s)
{
  MoraStatus status;
  PetscReal  end;

  OK(MoraSolverSolve(s->solver));
  OK(MoraSolverGetStatus(s->solver, &status, NULL));
  assert_int_equal(status, MORA_DONE);
  OK(VecMax(s->solver->run->u, NULL, &end));
  OK(MoraSolverDestroy(&s->solver));
  OK(MoraProblemDestroy(&s->problem));
  return end;
}

/* For u' = -u. */
static double ThetaFactor(double theta, double dt)
{
  return (1 - (1 - theta) * dt) / (1 + theta * dt);
}

static void test_the_functions_of_tstheta_steer_a_theta_method(void **state)
{
  Stepping  s = Begin("u", "theta", 4);
  PetscReal theta;
  TSType    type;

  (void)state;
  OK(TSGetType(s.ts, &type));
  assert_string_equal(type, TSTHETA);
  OK(TSThetaSetTheta(s.ts, 0.75));
  OK(TSThetaSetEndpoint(s.ts, PETSC_TRUE));
  OK(TSThetaGetTheta(s.ts, &theta));
  assert_near(theta, 0.75, 0);
  assert_near(Finish(&s), pow(ThetaFactor(0.75, 0.25), 4), 1e-14);
}

static PetscErrorCode Count(SNES snes, PetscInt iteration, PetscReal norm, void *count)
{
  (void)snes, (void)norm;
  *(int *)count += !iteration;
  return PETSC_SUCCESS;
}

static void test_a_monitor_added_between_linear_steps_sees_the_rest(void **state)
{
  Stepping s = Begin("u", "cn", 5);
  SNES     snes;
  int      count = 0;

  (void)state;
  for (int k = 0; k < 3; k++) OK(MoraSolverStep(s.solver)); /* the start, and two steps */
  OK(TSGetSNES(s.ts, &snes));
  OK(SNESMonitorSet(snes, Count, &count, NULL));
  assert_near(Finish(&s), pow(ThetaFactor(0.5, 0.2), 5), 1e-14);
  assert_int_equal(count, 3);
}

static void test_collocation_keeps_and_shows_its_iteration_after_the_set_up(void **state)
{
  Stepping s = Begin("u^2", "radau", 16);
  SNESType type;
  SNES     snes;

  (void)state;
  OK(TSGetSNES(s.ts, &snes));
  OK(SNESSetType(snes, SNESNEWTONLS));
  for (int k = 0; k < 2; k++) OK(MoraSolverStep(s.solver));
  OK(SNESGetType(snes, &type));
  assert_string_equal(type, "simplified");
  assert_near(Finish(&s), 0.5, 1e-9);
}

static PetscErrorCode Decay(TS ts, PetscReal t, Vec u, Vec rate, void *context)
{
  (void)ts, (void)t, (void)context;
  return VecAXPBY(rate, -1, 0, u);
}

static void test_a_program_keeps_petscs_own_cn(void **state)
{
  Stepping  s = Begin("u", "cn", 1);
  PetscReal end;
  TS        ts;
  Vec       u;

  (void)state;
  OK(VecCreateSeq(PETSC_COMM_SELF, 1, &u));
  OK(VecSet(u, 1));
  OK(PetscOptionsSetValue(NULL, "-own_snes_mf", NULL));
  OK(TSCreate(PETSC_COMM_SELF, &ts));
  OK(TSSetOptionsPrefix(ts, "own_"));
  OK(TSSetType(ts, TSCN));
  OK(TSSetRHSFunction(ts, NULL, Decay, NULL));
  OK(TSSetTimeStep(ts, 0.25));
  OK(TSSetMaxSteps(ts, 4));
  OK(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  OK(TSSetFromOptions(ts));
  OK(TSSolve(ts, u));
  OK(VecMax(u, NULL, &end));
  assert_near(end, pow(ThetaFactor(0.5, 0.25), 4), 1e-7);
  OK(TSDestroy(&ts));
  OK(VecDestroy(&u));
  assert_near(Finish(&s), ThetaFactor(0.5, 1), 1e-14);
}

/* The error at t = 1 for the pantograph equation u' = -u(t/2), whose solution is a power series.
   Its delay vanishes at 0, so the first step reads itself and the later ones do not. */
static double PantographError(const char *scheme, int steps)
{
  Stepping s     = Begin("u(t/2)", scheme, steps);
  double   exact = 0, term = 1;

  for (int n = 0; n < 12; n++) {
    exact += term;
    term *= -ldexp(1, -n) / (n + 1);
  }
  return fabs(Finish(&s) - exact);
}

static void test_steps_read_the_past_at_the_time_that_the_argument_gives(void **state)
{
  (void)state;
  assert_near(log2(PantographError("cn", 16) / PantographError("cn", 32)), 2, 0.05);
  assert_near(log2(PantographError("theta", 16) / PantographError("theta", 32)), 2, 0.05);
  assert_near(PantographError("radau", 16), 0, 1e-9);
  assert_near(PantographError("gauss", 16), 0, 1e-9);
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_the_functions_of_tstheta_steer_a_theta_method),
      cmocka_unit_test(test_a_monitor_added_between_linear_steps_sees_the_rest),
      cmocka_unit_test(test_collocation_keeps_and_shows_its_iteration_after_the_set_up),
      cmocka_unit_test(test_a_program_keeps_petscs_own_cn),
      cmocka_unit_test(test_steps_read_the_past_at_the_time_that_the_argument_gives),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
