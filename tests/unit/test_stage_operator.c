/* The solver of Σ G ⊗ A, against products with each term. */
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
  MoraStageSetup      setup  = {.space  = d.space,
                                .like   = term->A,
                                .traits = {MoraAssemblerIsMatrixFree(d.assembler), indefinite},
                                .blocks = MoraStageBlocksFind(STAGES, TERMS, term)};
  PetscScalar         x[STAGES * MOST_UNKNOWNS], y[STAGES * MOST_UNKNOWNS] = {0};
  MoraStageOperator   op;
  Vec                 work[2];
  bool                solved;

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

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_solve_undoes_the_product_with_every_kind_of_term),
      cmocka_unit_test(test_the_matrices_need_not_be_aij),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
