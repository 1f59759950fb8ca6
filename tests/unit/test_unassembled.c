/* What a program may do with the solvers of a box, whose matrices start without entries. */
#include "algebra/tensor/dense_product.h"
#include "algebra/unassembled.h"
#include "discrete.h"
#include "solve/solver.h"

#define ON_SQUARE "domain: {x: [0, 1], y: [0, 1]}\nboundary: {all: u = 0}\nmanufacture: true\n"

typedef struct {
  MoraProblem problem;
  MoraSolver  solver;
  SNES        snes;
} Case;

static Case SetUp(const char *text, const char *options)
{
  Case c;

  OK(MoraProblemCreateFromText("text", text, &c.problem));
  OK(MoraSolverCreate(PETSC_COMM_SELF, c.problem, &c.solver));
  OK(PetscOptionsClear(NULL));
  OK(PetscOptionsInsertString(NULL, options));
  OK(MoraSolverSetFromOptions(c.solver));
  OK(MoraSolverSetUp(c.solver));
  OK(MoraSolverFindSNES(c.solver, &c.snes));
  return c;
}

/* Each solution is 1/4 in the middle at the end, and the splines and the steps hold it. */
static void Finish(Case *c, PetscReal end)
{
  MoraStatus  status;
  const char *reason;
  PetscReal   value;

  OK(MoraSolverSolve(c->solver));
  OK(MoraSolverGetStatus(c->solver, &status, &reason));
  assert_int_equal(status, MORA_DONE);
  OK(MoraSolverEvaluate(c->solver, end, 1, (PetscReal[]){0.5, 0.5}, &value));
  assert_true(fabs(value - 0.25) < 1e-10);
}

static void Destroy(Case *c)
{
  OK(MoraSolverDestroy(&c->solver));
  OK(MoraProblemDestroy(&c->problem));
}

static MoraStorage StorageOf(KSP ksp)
{
  MoraStorage storage;
  Mat         P;

  OK(KSPGetOperators(ksp, NULL, &P));
  OK(MoraMatrixGetStorage(P, &storage));
  return storage;
}

static void test_a_factorisation_chosen_between_steps_gets_its_matrix(void **state)
{
  static const char *const schemes[] = {"-ts_type beuler", "-ts_type radau", "-ts_radau_stages 2"};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(schemes); k++) {
    char options[MORA_MESSAGE_SIZE] = "";
    KSP  ksp;
    PC   pc;

    MoraAppend(options, sizeof(options), "-elements 44 -degree 2 -steps 3 %s", schemes[k]);
    Case c = SetUp("equation: u_t = laplace(u) - u^2\nexact: t*x*y\ntime: 1\n" ON_SQUARE, options);

    for (int step = 0; step < 2; step++) OK(MoraSolverStep(c.solver));
    OK(SNESGetKSP(c.snes, &ksp));
    assert_int_not_equal(StorageOf(ksp), MORA_STORED);
    OK(KSPSetType(ksp, KSPPREONLY));
    OK(KSPGetPC(ksp, &pc));
    OK(PCSetType(pc, PCLU));
    Finish(&c, 1);
    assert_int_equal(StorageOf(ksp), MORA_STORED);
    Destroy(&c);
  }
}

/* An inner row of linear splines has 8/3 on the diagonal. */
static void test_a_borrowed_jacobian_shows_its_entries(void **state)
{
  const PetscInt row = 30 * 61 + 30;
  Case c = SetUp("equation: -laplace(u) = 0\nexact: x*y\n" ON_SQUARE, "-elements 60 -degree 1");
  PetscScalar entry;
  KSP         ksp;
  Mat         A;

  (void)state;
  Finish(&c, 0);
  OK(SNESGetKSP(c.snes, &ksp));
  assert_int_equal(StorageOf(ksp), MORA_UNASSEMBLED);
  OK(SNESGetJacobian(c.snes, &A, NULL, NULL, NULL));
  OK(MatGetValues(A, 1, &row, 1, &row, &entry));
  assert_true(fabs(entry - 8.0 / 3) < 1e-12);
  Destroy(&c);
}

static PetscErrorCode CountSolve(KSP ksp, void *count)
{
  (void)ksp;
  ++*(int *)count;
  return PETSC_SUCCESS;
}

static void test_a_borrowed_ksp_does_the_solves(void **state)
{
  static const char *const runs[][2] = {
      {"equation: u_t = laplace(u) - u^2\nexact: t*x*y\ntime: 1\n" ON_SQUARE,
       "-elements 44 -degree 2 -steps 3"},
      {"equation: u_t = u_xx - u^2\nexact: t*x/2\ntime: 1\ndomain: [0, 1]\n"
       "boundary: {all: u = 0}\nmanufacture: true\n",
       "-elements 44 -degree 2"}};

  (void)state;
  for (PetscInt k = 0; k < MORA_LENGTH(runs); k++) {
    Case c      = SetUp(runs[k][0], runs[k][1]);
    int  solves = 0;
    KSP  ksp;

    OK(MoraSolverGetKSP(c.solver, &ksp));
    OK(KSPConvergedReasonViewSet(ksp, CountSolve, &solves, NULL));
    Finish(&c, 1);
    assert_true(solves >= 3);
    assert_int_equal(StorageOf(ksp), MORA_STORED);
    Destroy(&c);
  }
}

static PetscReal Entry(MoraDense A, PetscInt i, PetscInt j)
{
  return A.transposed ? A.entry[j * A.lead + i] : A.entry[i * A.lead + j];
}

/* Whole numbers make the sums exact. The sizes leave parts of tiles, panels and blocks. */
static void test_a_dense_product_is_the_sum_of_its_terms(void **state)
{
  enum { LEAD = 400 };
  static const PetscInt sizes[][3] = {
      {1, 1, 1}, {7, 13, 5}, {6, 32, 128}, {391, 51, 131}, {11, 89, 260}};
  static PetscReal a[LEAD * LEAD], b[LEAD * LEAD], c[LEAD * LEAD];

  (void)state;
  for (PetscInt i = 0; i < LEAD * LEAD; i++) a[i] = i % 13 - 6, b[i] = i % 7 - 2;
  for (PetscInt trial = 0; trial < 4 * MORA_LENGTH(sizes); trial++) {
    const PetscInt *size = sizes[trial / 4];
    const MoraDense A = {a, LEAD, trial & 1}, B = {b, LEAD, trial & 2};

    for (PetscInt i = 0; i < LEAD * LEAD; i++) c[i] = 0.5;
    OK(MoraDenseProduct(size[0], size[1], size[2], A, B, c, LEAD));
    for (PetscInt i = 0; i <= size[0]; i++)
      for (PetscInt j = 0; j <= size[1]; j++) {
        const bool inside = i < size[0] && j < size[1];
        PetscReal  sum    = inside ? 0 : 0.5;

        for (PetscInt k = 0; inside && k < size[2]; k++) sum += Entry(A, i, k) * Entry(B, k, j);
        assert_true(c[i * LEAD + j] == sum);
      }
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_factorisation_chosen_between_steps_gets_its_matrix),
      cmocka_unit_test(test_a_borrowed_jacobian_shows_its_entries),
      cmocka_unit_test(test_a_borrowed_ksp_does_the_solves),
      cmocka_unit_test(test_a_dense_product_is_the_sum_of_its_terms)};

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
