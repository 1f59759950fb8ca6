/* For unit tests of the discretisation: PETSc, seeded random numbers, and a system from a text. */
#pragma once
#include "discrete/system.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#define OK(call) assert_int_equal(call, PETSC_SUCCESS)
#define assert_near(value, expected, tolerance)                                                    \
  do {                                                                                             \
    const double value_ = (value), expected_ = (expected);                                         \
    if (!(fabs(value_ - expected_) <= (tolerance)))                                                \
      fail_msg("%s is %.17g, not %.17g", #value, value_, expected_);                               \
  } while (0)

static inline int StartPetsc(void **state)
{
  (void)state;
  srand48(20240607);
  return PetscInitializeNoArguments();
}

static inline int StopPetsc(void **state)
{
  (void)state;
  return PetscFinalize();
}

static inline double Uniform(double from, double to)
{
  return from + (to - from) * drand48();
}

static inline PetscInt Between(PetscInt least, PetscInt most)
{
  return least + (PetscInt)(drand48() * (double)(most - least + 1));
}

static inline void Randomize(Vec v, double from, double to)
{
  PetscScalar *array;
  PetscInt     n;

  OK(VecGetLocalSize(v, &n));
  OK(VecGetArrayWrite(v, &array));
  for (PetscInt i = 0; i < n; i++) array[i] = Uniform(from, to);
  OK(VecRestoreArrayWrite(v, &array));
}

typedef struct {
  MoraProblem   problem;
  MoraModel     model;
  MoraForm      form;
  MoraSpace     space;
  MoraAssembler assembler;
} Discrete;

/* The problem on smoothest splines over a uniform mesh. */
static inline Discrete Discretise(const char *text, PetscInt degree, PetscInt nelements)
{
  Discrete d;

  OK(MoraProblemCreateFromText("test", text, &d.problem));
  OK(MoraModelCreate(d.problem, &d.model));
  OK(MoraFormCreate(d.model, MORA_GALERKIN, &d.form));
  const MoraScope *scope = &d.model->scope;
  MoraSpaceShape   shape = {.dim         = scope->dim,
                            .ncomponents = d.model->ncomponents,
                            .degree      = degree,
                            .continuity  = degree - 1};

  for (int k = 0; k < shape.dim; k++) {
    shape.periodic[k] = d.model->periodic[k];
    OK(MoraMeshUniform(scope->lower[k], scope->upper[k], nelements, &shape.mesh[k]));
  }
  OK(MoraSpaceCreate(PETSC_COMM_SELF, &shape, &d.space));
  for (int k = 0; k < shape.dim; k++) OK(MoraMeshDestroy(&shape.mesh[k]));
  OK(MoraAssemblerCreate(d.form, d.space, 0, &d.assembler));
  return d;
}

static inline void Dispose(Discrete *d)
{
  OK(MoraAssemblerDestroy(&d->assembler));
  OK(MoraSpaceDestroy(&d->space));
  OK(MoraFormDestroy(&d->form));
  OK(MoraModelDestroy(&d->model));
  OK(MoraProblemDestroy(&d->problem));
}
