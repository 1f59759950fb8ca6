/* The projection between spline spaces, in one to three dimensions. */
#include "discrete.h"
#include "discrete/transfer.h"
#include "space/tensor_map.h"

enum { TRIALS = 45, POINTS = 10 };

/* On the unit box, with widths that differ by factors of up to 100. */
static MoraSpaceShape RandomShape(int dim, const bool periodic[])
{
  MoraSpaceShape shape = {.dim = dim, .ncomponents = 2, .degree = Between(1, dim < 3 ? 7 : 3)};

  shape.continuity = shape.degree - Between(1, PetscMin(2, shape.degree));
  for (int d = 0; d < dim; d++) {
    MoraMesh      *mesh = &shape.mesh[d];
    const PetscInt n    = Between(1, dim < 3 ? 30 : 4) + periodic[d] * shape.degree;

    shape.periodic[d] = periodic[d];
    OK(MoraMeshUniform(0, 1, n, mesh));
    for (PetscInt e = 0; e < n; e++)
      mesh->breaks[e + 1] = mesh->breaks[e] + pow(10, Uniform(-2, 0));
    for (PetscInt e = 1; e <= n; e++) mesh->breaks[e] /= mesh->breaks[n];
    OK(MoraMeshLimitContinuity(mesh, Between(0, n - 1), Between(0, 3)));
  }
  return shape;
}

static void CreateSpline(const MoraSpaceShape *shape, MoraSpace *space, Vec *u)
{
  OK(MoraSpaceCreate(PETSC_COMM_SELF, shape, space));
  OK(DMCreateGlobalVector((*space)->dm, u));
  Randomize(*u, -1, 1);
}

static void DestroySpline(MoraSpaceShape *shape, MoraSpace *space, Vec *u)
{
  OK(VecDestroy(u));
  OK(MoraSpaceDestroy(space));
  for (int d = 0; d < shape->dim; d++) OK(MoraMeshDestroy(&shape->mesh[d]));
}

static void test_a_space_that_contains_a_spline_receives_it_unchanged(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    const bool     periodic[] = {Between(0, 1), Between(0, 1), Between(0, 1)};
    MoraSpaceShape shape      = RandomShape(1 + trial % 3, periodic);
    MoraSpace      space[2];
    Vec            u[2];

    CreateSpline(&shape, &space[0], &u[0]);
    shape.degree += Between(0, 2);
    for (int d = 0; d < shape.dim; d++) OK(MoraMeshRefine(&shape.mesh[d], Between(2, 3)));
    CreateSpline(&shape, &space[1], &u[1]);
    OK(MoraTransferOnce(space[0], u[0], space[1], u[1]));
    for (int point = 0; point < POINTS; point++) {
      const PetscReal x[] = {Uniform(0, 1), Uniform(0, 1), Uniform(0, 1)};
      PetscReal       values[2][2];

      for (int k = 0; k < 2; k++) OK(MoraSpaceEvaluate(space[k], u[k], 1, x, values[k]));
      for (int c = 0; c < 2; c++) assert_near(values[1][c], values[0][c], 1e-11);
    }
    for (int k = 0; k < 2; k++) DestroySpline(&shape, &space[k], &u[k]);
  }
}

/* The integral of the second component, by Gauss's rule on the values of a grid. */
static double Integrate(MoraSpace space, Vec u)
{
  MoraRule1D       rule;
  MoraLine         line[3];
  PetscInt         count[3];
  PetscReal       *x[3];
  MoraTensorMap    map;
  const PetscReal *values;
  size_t           n;
  double           sum = 0;

  OK(MoraRuleGauss(space->axis->degree / 2 + 1, &rule));
  const int dim = space->dim;

  MoraAssume(dim <= 3);
  for (int d = 0; d < dim; d++) {
    OK(MoraLineCreate(&space->axis[d], space->elements[d], &rule, &line[d]));
    count[d] = line[d].ngroups * line[d].group;
    x[d]     = line[d].x;
  }
  OK(MoraTensorMapCreateAt(space, count, x, &map));
  OK(MoraTensorMapApply(map, u, &n, &values));
  for (size_t i = 0; i < n; i++) {
    double term = values[n + i];
    size_t rest = i;

    for (int d = 0; d < dim; rest /= count[d++]) term *= line[d].w[rest % count[d]];
    sum += term;
  }
  OK(MoraTensorMapDestroy(&map));
  for (int d = 0; d < dim; d++) OK(MoraLineDestroy(&line[d]));
  return sum;
}

static void test_a_transfer_between_unrelated_meshes_keeps_the_integral(void **state)
{
  (void)state;
  for (int trial = 0; trial < TRIALS; trial++) {
    const bool     periodic[] = {Between(0, 1), Between(0, 1), Between(0, 1)};
    MoraSpaceShape shape[2];
    MoraSpace      space[2];
    Vec            u[2];

    for (int k = 0; k < 2; k++) {
      shape[k] = RandomShape(1 + trial % 3, periodic);
      CreateSpline(&shape[k], &space[k], &u[k]);
    }
    OK(MoraTransferOnce(space[0], u[0], space[1], u[1]));
    assert_near(Integrate(space[1], u[1]), Integrate(space[0], u[0]), 1e-13);
    for (int k = 0; k < 2; k++) DestroySpline(&shape[k], &space[k], &u[k]);
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_a_space_that_contains_a_spline_receives_it_unchanged),
      cmocka_unit_test(test_a_transfer_between_unrelated_meshes_keeps_the_integral),
  };

  return cmocka_run_group_tests(tests, StartPetsc, StopPetsc);
}
