/* Knot insertion on steeply graded meshes, and the supremum of polynomials. */
#include "discrete.h"
#include "space/knot_insertion.h"
#include "study/bernstein.h"

enum { TRIALS = 150, POINTS = 20 };

/* Neighbouring widths differ by factors of up to 1e6. */
static MoraSpace GradedSpace(int dim)
{
  MoraSpaceShape shape = {.dim = dim, .ncomponents = 2, .degree = Between(1, dim == 1 ? 9 : 3)};
  MoraSpace      space;

  shape.continuity = Between(0, shape.degree - 1);
  for (int d = 0; d < dim; d++) {
    MoraMesh *mesh = &shape.mesh[d];

    shape.periodic[d] = Between(0, 1);
    OK(MoraMeshUniform(0, 1, Between(1, 4) + shape.periodic[d] * shape.degree, mesh));
    for (PetscInt e = 0; e < mesh->nelements; e++)
      mesh->breaks[e + 1] = mesh->breaks[e] + pow(10, Uniform(-6, 0));
    for (PetscInt k = Between(-1, 2); k > 0; k--)
      OK(MoraMeshLimitContinuity(mesh, Between(0, mesh->nelements - 1), Between(0, 2)));
  }
  OK(MoraSpaceCreate(PETSC_COMM_SELF, &shape, &space));
  for (int d = 0; d < dim; d++) OK(MoraMeshDestroy(&shape.mesh[d]));
  return space;
}

static void CompareAtRandomPoint(MoraSpace space[2], Vec u[2])
{
  PetscReal x[3], values[2][2];

  for (int d = 0; d < space[0]->dim; d++) {
    const PetscReal *ends = space[0]->axis[d].breaks + Between(0, space[0]->axis[d].nelements - 1);

    x[d] = Uniform(ends[0], ends[1]);
  }
  for (int k = 0; k < 2; k++) OK(MoraSpaceEvaluate(space[k], u[k], 1, x, values[k]));
  for (int c = 0; c < 2; c++) assert_near(values[1][c], values[0][c], 1e-13);
}

static void test_a_spline_is_the_same_on_the_bisected_mesh(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraSpace     space[2] = {GradedSpace(1 + trial % 3)};
    MoraBisection bisection;
    Vec           u[2];

    OK(MoraSpaceBisect(PETSC_COMM_SELF, space[0], &space[1]));
    for (int k = 0; k < 2; k++) OK(DMCreateGlobalVector(space[k]->dm, &u[k]));
    Randomize(u[0], -1, 1);
    OK(MoraBisectionCreate(space[0], space[1], &bisection));
    OK(MoraBisectionApply(bisection, u[0], u[1]));
    for (int point = 0; point < POINTS; point++) CompareAtRandomPoint(space, u);
    OK(MoraBisectionDestroy(&bisection));
    for (int k = 0; k < 2; k++) OK(VecDestroy(&u[k]));
    for (int k = 0; k < 2; k++) OK(MoraSpaceDestroy(&space[k]));
  }
}

static double PeakOfBernstein(double index, double degree)
{
  const double x = index / degree;

  return tgamma(degree + 1) / tgamma(index + 1) / tgamma(degree - index + 1) * pow(x, index) *
         pow(1 - x, degree - index);
}

static void test_a_product_of_bernstein_polynomials_peaks_where_each_does(void **state)
{
  static PetscReal memory[MORA_PATCH_DEPTH * 2 * 6 * 6 * 6 * 6];

  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    MoraPatch patch = {.parts = 2, .coefficients = memory};
    PetscInt  place = 0, size = 2;
    double    peak = 5;

    for (int d = 0; d < MORA_PATCH_AXES; d++) {
      const PetscInt degree = Between(0, 5), index = Between(0, degree);

      patch.count[d] = degree + 1;
      place += index * size;
      size *= degree + 1;
      peak *= degree ? PeakOfBernstein(index, degree) : 1;
    }
    memset(memory, 0, size * sizeof(*memory));
    memory[place] = -3, memory[place + 1] = 4;
    assert_near(MoraPatchSupremum(&patch, 0), peak, 1e-8 * peak);
  }
}

/* 1 - (x - y + 0.1)^2 is largest all along a line. */
static void test_a_ridge_does_not_stall_the_search(void **state)
{
  const double line[] = {0, 0.5, 1}, square[] = {0, 0, 1};
  PetscReal    c[MORA_PATCH_DEPTH * 9];

  (void)state;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      c[3 * j + i] =
          0.99 - square[i] - square[j] + 2 * line[i] * line[j] - 0.2 * (line[i] - line[j]);
  assert_near(MoraPatchSupremum(&(MoraPatch){1, {3, 3, 1, 1}, c}, 0), 1, 1e-8);
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_spline_is_the_same_on_the_bisected_mesh),
      cmocka_unit_test(test_a_product_of_bernstein_polynomials_peaks_where_each_does),
      cmocka_unit_test(test_a_ridge_does_not_stall_the_search),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
