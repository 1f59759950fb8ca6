/* The solver of Σ G ⊗ A, against products with each term. */
#include "algebra/operator.h"
#include "algebra/shifted.h"
#include "algebra/stage_operator.h"
#include "discrete.h"

enum { STAGES = 6, TERMS = 2, MOST_UNKNOWNS = 64 };

static const char *const PROBLEMS[] = {
    "equation: u_t = u_xx + x*u_x\ndomain: [0, 1]\nboundary: {all: u_x = 0}\ninitial: 0\ntime: 1",
    "equation: u_t = u_xx + x*integral(u)\ndomain: [0, 1]\nboundary: periodic\ninitial: 0\ntime: 1",
    ("equation: u_t = u_xx + integral(u(s), s, 0, x)\ndomain: [0, 1]\nboundary: {all: u_x = 0}\n"
     "initial: 0\ntime: 1")};

/* The Jacobian by one argument, with a G that has blocks of 1, 2 and 3 stages. */
static MoraStageTerm RandomTerm(Discrete d, PetscInt argument, PetscReal diagonal)
{
  static const int block_of[STAGES] = {0, 1, 1, 2, 2, 2};
  MoraStageTerm    term             = {0};
  PetscReal        weight[TERMS]    = {0};
  Vec              zero[TERMS];

  weight[argument] = 1;
  OK(DMCreateGlobalVector(d.space->dm, &zero[0]));
  zero[1] = zero[0];
  OK(MoraAssemblerCreateOperator(d.assembler, &term.A));
  OK(MoraAssembleJacobian(d.assembler, MORA_ALL_ROWS, &(MoraState){0, zero}, weight, term.A));
  OK(VecDestroy(&zero[0]));
  for (int a = 0; a < STAGES; a++)
    for (int b = 0; b < STAGES; b++)
      if (block_of[a] == block_of[b]) term.G[a][b] = diagonal * ((a == b) + Uniform(-0.2, 0.2));
  return term;
}

static void SolveAndCompare(const char *problem, bool indefinite)
{
  Discrete            d      = Discretise(problem, 2, 8);
  const MoraStageTerm term[] = {RandomTerm(d, MORA_NOW, 1), RandomTerm(d, MORA_RATE, 30)};
  const PetscInt      n      = STAGES * (PetscInt)MoraSpaceSize(d.space);
  MoraStageSetup      setup  = {
            .space = d.space,
            .like  = term->A,
            .traits = {.matrix_free = MoraAssemblerIsMatrixFree(d.assembler), .indefinite = indefinite},
            .blocks = MoraStageBlocksFind(STAGES, TERMS, term)};
  PetscScalar       x[STAGES * MOST_UNKNOWNS], y[STAGES * MOST_UNKNOWNS] = {0};
  MoraStageOperator op;
  Vec               work[2];
  bool              solved;

  assert_int_equal(setup.blocks.n, 3);
  assert_int_equal(setup.blocks.start[2], 3);
  OK(MatCreateVecs(term->A, &work[0], &work[1]));
  for (PetscInt i = 0; i < n; i++) x[i] = Uniform(-1, 1);
  for (int k = 0; k < TERMS; k++) OK(MoraStageTermMultiply(&term[k], STAGES, 1, x, y, work));
  OK(MoraStageOperatorCreate(&setup, &op));
  OK(MoraStageOperatorSet(op, 1, term + 1)); /* which must leave no trace */
  OK(MoraStageOperatorSet(op, TERMS, term));
  OK(MoraStageOperatorSolve(op, y, &solved, NULL));
  assert_true(solved);
  for (PetscInt i = 0; i < n; i++) assert_near(y[i], x[i], 1e-10);
  OK(MoraStageOperatorDestroy(&op));
  for (int k = 0; k < TERMS; k++) OK(MatDestroy(&(Mat){term[k].A}));
  for (int k = 0; k < 2; k++) OK(VecDestroy(&work[k]));
  Dispose(&d);
}

static void test_a_solve_undoes_the_product_with_every_kind_of_term(void **state)
{
  (void)state;
  for (PetscInt k = 0; k < 2 * MORA_LENGTH(PROBLEMS); k++) SolveAndCompare(PROBLEMS[k / 2], k % 2);
}

static void test_the_matrices_need_not_be_aij(void **state)
{
  (void)state;
  OK(PetscOptionsInsertString(NULL, "-mat_type baij -pc_type lu"));
  SolveAndCompare("equation: u_t = laplace(u) + u_x\ndomain: {x: [0, 1], y: [0, 1]}\n"
                  "boundary: periodic\ninitial: 0\ntime: 1",
                  true);
  OK(PetscOptionsClear(NULL));
}

/* The Jacobians by the value and the rate, as a real block and a complex one. */
static void SetShiftedTerms(Discrete d, MoraStageTerm term[TERMS])
{
  for (int k = 0; k < TERMS; k++) {
    const PetscReal p = k ? 30 : 1, q = k ? 40 : 0.1;

    term[k] = (MoraStageTerm){RandomTerm(d, k, 0).A, {{p}, {0, p, -q}, {0, q, p}}};
  }
}

static void test_tiles_solve_real_and_complex_combinations(void **state)
{
  static const char *const problems[] = {
      "equation: u_t = u_xx + x*u_x\ndomain: [0, 1]\nboundary: {all: u = 0}\ninitial: 0\ntime: 1",
      ("unknowns: [u, v, w]\nequation: [u_t = u_xx + v_x, v_t = v_xx - x*w, w_t = w_xx + u_x]\n"
       "domain: [0, 1]\nboundary: periodic\ninitial: {u: 0, v: 0, w: 0}\ntime: 1"),
      ("equation: u_t = u_xx + 9*x*integral(u) + integral(x*u_t)\ndomain: [0, 1]\n"
       "boundary: periodic\ninitial: 0\ntime: 1")};
  enum { LONGEST = 3 * 120 };

  (void)state;
  for (int trial = 0; trial < 30; trial++) {
    Discrete       d = Discretise(problems[trial % 3], Between(1, 9), Between(10, 30));
    const PetscInt n = (PetscInt)MoraSpaceSize(d.space);
    PetscScalar    x[LONGEST], y[LONGEST] = {0};
    MoraStageTerm  term[TERMS];
    MoraShifted    solver;
    Vec            work[2];
    bool           usable;

    SetShiftedTerms(d, term);
    OK(MatCreateVecs(term->A, &work[0], &work[1]));
    for (PetscInt i = 0; i < 3 * n; i++) x[i] = Uniform(-1, 1);
    for (int k = 0; k < TERMS; k++) OK(MoraStageTermMultiply(&term[k], 3, 1, x, y, work));
    MoraOperatorParts parts;

    OK(MoraOperatorGetParts(term->A, &parts));
    OK(MoraShiftedCreate(d.space, parts.sparse, 2, (int[]){1, 2}, &solver));
    OK(MoraShiftedFactor(solver, TERMS, (Mat[]){term[0].A, term[1].A},
                         (double complex[]){1, 30, 1 + 0.1 * I, 30 + 40 * I}, 1e-10, &usable));
    assert_true(usable);
    MoraShiftedSolve(solver, 0, y);
    MoraShiftedSolve(solver, 1, y + n);
    for (PetscInt i = 0; i < 3 * n; i++) assert_near(y[i], x[i], 1e-10);
    OK(MoraShiftedDestroy(&solver));
    for (int k = 0; k < TERMS; k++) OK(MatDestroy(&term[k].A));
    for (int k = 0; k < 2; k++) OK(VecDestroy(&work[k]));
    Dispose(&d);
  }
}

/* The first pivot is 0, or so small that elimination without exchanges loses every digit. */
static void test_a_matrix_that_needs_pivoting_is_still_solved(void **state)
{
  (void)state;
  for (int tiny = 0; tiny < 2; tiny++) {
    Discrete       d     = Discretise(PROBLEMS[0], 3, 12);
    MoraStageTerm  term  = {RandomTerm(d, MORA_RATE, 0).A, {{1}}};
    MoraStageSetup setup = {
        .space = d.space, .like = term.A, .blocks = {1, {0, 1}}, .accuracy = 1e-6};
    PetscScalar       x[MOST_UNKNOWNS] = {0}, y[MOST_UNKNOWNS] = {0};
    MoraStageOperator op;
    Vec               work[2];
    bool              solved;

    OK(MatSetValue(term.A, 0, 0, tiny * 1e-19, INSERT_VALUES));
    OK(MatAssemblyBegin(term.A, MAT_FINAL_ASSEMBLY));
    OK(MatAssemblyEnd(term.A, MAT_FINAL_ASSEMBLY));
    OK(MatCreateVecs(term.A, &work[0], &work[1]));
    for (PetscInt i = 0; i < MoraSpaceSize(d.space); i++) x[i] = Uniform(-1, 1);
    OK(MoraStageTermMultiply(&term, 1, 1, x, y, work));
    OK(MoraStageOperatorCreate(&setup, &op));
    OK(MoraStageOperatorSet(op, 1, &term));
    OK(MoraStageOperatorSolve(op, y, &solved, NULL));
    assert_true(solved);
    for (PetscInt i = 0; i < MoraSpaceSize(d.space); i++) assert_near(y[i], x[i], 1e-11);
    OK(MoraStageOperatorDestroy(&op));
    OK(MatDestroy(&term.A));
    for (int k = 0; k < 2; k++) OK(VecDestroy(&work[k]));
    Dispose(&d);
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_solve_undoes_the_product_with_every_kind_of_term),
      cmocka_unit_test(test_tiles_solve_real_and_complex_combinations),
      cmocka_unit_test(test_a_matrix_that_needs_pivoting_is_still_solved),
      cmocka_unit_test(test_the_matrices_need_not_be_aij),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
