/* The banded solver on random matrices, which need row exchanges. */
#include "algebra/banded/band.h"
#include "discrete.h"

/* A cyclic one has entries in its corners. The row `empty`, if there is one, holds zeros. */
static Mat RandomMatrix(PetscInt n, bool cyclic, PetscInt empty)
{
  const PetscInt lower = Between(0, 5), upper = Between(0, 5);
  const bool     hollow = lower && upper && n > 1;
  Mat            A;

  OK(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, PetscMin(n, lower + upper + 1), NULL, &A));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = i - lower; j <= i + upper; j++) {
      const double size = i == empty ? 0 : i == j && hollow && i % 2 == 0 ? 1e-14 : 1;

      if (cyclic || (j >= 0 && j < n))
        OK(MatSetValue(A, i, (j + 5 * n) % n, size * Uniform(-1, 1), INSERT_VALUES));
    }
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

/* |A x - b| / |x| for a random b, with the rows as they were before a wild rescaling. */
static double BackwardError(Mat A, MoraBand *band)
{
  Vec          x, b, scale;
  PetscScalar *array;
  PetscReal    residual, size;
  bool         singular;

  OK(MatCreateVecs(A, &x, &b));
  OK(VecDuplicate(b, &scale));
  Randomize(scale, -20, 20);
  OK(VecExp(scale));
  OK(MatDiagonalScale(A, scale, NULL));
  Randomize(b, -1, 1);
  OK(VecPointwiseMult(b, b, scale));
  OK(VecCopy(b, x));
  OK(MoraBandFactor(A, band, &singular));
  assert_false(singular);
  OK(VecGetArray(x, &array));
  MoraBandSolve(*band, array, array);
  OK(VecRestoreArray(x, &array));
  OK(VecScale(b, -1));
  OK(MatMultAdd(A, x, b, b));
  OK(VecReciprocal(scale));
  OK(MatDiagonalScale(A, scale, NULL));
  OK(VecPointwiseMult(b, b, scale));
  OK(VecNorm(b, NORM_INFINITY, &residual));
  OK(VecNorm(x, NORM_INFINITY, &size));
  OK(VecDestroy(&x));
  OK(VecDestroy(&b));
  OK(VecDestroy(&scale));
  return residual / size;
}

static void test_banded_and_cyclic_solves_are_backward_stable(void **state)
{
  (void)state;
  for (int trial = 0; trial < 600; trial++) {
    Mat      A    = RandomMatrix(Between(1, 60), trial % 2, -1);
    MoraBand band = NULL;

    assert_near(BackwardError(A, &band), 0, 1e-11);
    assert_near(BackwardError(A, &band), 0, 1e-11); /* in the memory of the first */
    OK(MoraBandDestroy(&band));
    OK(MatDestroy(&A));
  }
}

static void test_a_row_of_zeros_is_found_singular(void **state)
{
  (void)state;
  for (int trial = 0; trial < 50; trial++) {
    Mat      A    = RandomMatrix(20, trial % 2, Between(0, 19));
    MoraBand band = NULL;
    bool     singular;

    OK(MoraBandFactor(A, &band, &singular));
    assert_true(singular);
    OK(MoraBandDestroy(&band));
    OK(MatDestroy(&A));
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_banded_and_cyclic_solves_are_backward_stable),
      cmocka_unit_test(test_a_row_of_zeros_is_found_singular),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
