/* What a program may do with a solver on several ranks. It runs under mpirun. */
#include "discrete.h"

#include <mora.h>

enum { ELEMENTS = 80 };

static void Solve(const char *text, const char *options, MoraProblem *problem, MoraSolver *solver)
{
  MoraStatus status;

  OK(MoraProblemCreateFromText("text", text, problem));
  OK(MoraSolverCreate(PETSC_COMM_WORLD, *problem, solver));
  OK(PetscOptionsClear(NULL));
  OK(PetscOptionsInsertString(NULL, options));
  OK(MoraSolverSetFromOptions(*solver));
  OK(MoraSolverSetDegree(*solver, 1));
  OK(MoraSolverSetElements(*solver, (PetscInt[]){ELEMENTS, ELEMENTS}));
  OK(MoraSolverSolve(*solver));
  OK(MoraSolverGetStatus(*solver, &status, NULL));
  assert_int_equal(status, MORA_DONE);
}

/* The first rank reads a row of an inner spline while the others read none. */
static void CheckDiagonal(SNES snes, PetscReal expected)
{
  PetscMPIInt rank;
  PetscScalar entry = 0;
  PetscInt    row;
  Mat         A;

  OK(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  OK(SNESGetJacobian(snes, &A, NULL, NULL, NULL));
  OK(MatGetOwnershipRange(A, NULL, &row));
  row -= ELEMENTS + 11;
  if (rank > 0) return;
  OK(MatGetValues(A, 1, &row, 1, &row, &entry));
  assert_true(fabs(entry - expected) < 1e-10);
}

#define ON_SQUARE "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0}\nmanufacture: true\n"

/* Linear splines have 8/3 on the diagonal of the stiffness matrix. */
static void test_a_jacobian_borrowed_after_the_solve_shows_its_entries(void **state)
{
  MoraProblem problem;
  MoraSolver  solver;
  SNES        snes;

  (void)state;
  Solve("equation: -laplace(u) = 0\nexact: x*y\n" ON_SQUARE, "", &problem, &solver);
  OK(MoraSolverGetSNES(solver, &snes));
  CheckDiagonal(snes, 8.0 / 3);
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
}

/* They have 4 h^2 / 9 on that of the mass matrix, which is divided by a step of 1. */
static void test_so_does_the_jacobian_of_a_borrowed_ts(void **state)
{
  MoraProblem problem;
  MoraSolver  solver;
  SNES        snes;
  TS          ts;

  (void)state;
  Solve("equation: u_t = laplace(u)\nexact: t*x*y\ntime: 2\n" ON_SQUARE, "-ts_type beuler -steps 2",
        &problem, &solver);
  OK(MoraSolverGetTS(solver, &ts));
  OK(TSGetSNES(ts, &snes));
  CheckDiagonal(snes, 8.0 / 3 + 4.0 / (9 * ELEMENTS * ELEMENTS));
  OK(MoraSolverDestroy(&solver));
  OK(MoraProblemDestroy(&problem));
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_jacobian_borrowed_after_the_solve_shows_its_entries),
      cmocka_unit_test(test_so_does_the_jacobian_of_a_borrowed_ts)};

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
