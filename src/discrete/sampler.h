/* Formulas in the solution, evaluated at the points of a grid's tiles. */
#pragma once
#include "form/form.h"
#include "formula/program.h"
#include "space/grid.h"

/* What the formulas read. */
typedef struct {
  PetscReal t;
  const PetscScalar *
      *argument; /* ghosted coefficients for each argument of the form; null stands for 0 */
  const PetscReal **input; /* one number, or for an input that varies, one for each point */
} MoraValues;

typedef struct MoraSampler_ {
  MoraProgram       program;
  PetscInt          noutputs, capacity, *argument;
  PetscReal       **output; /* the results of the last run, which the caller may overwrite */
  PetscReal       **buffer, *memory;
  const PetscReal **leaf;
  PetscInt nfields, *field; /* the leaves that are fields, those of the same derivative together */
} * MoraSampler;

/* Values at all points of a grid are stored tile after tile. Those of this one start here. */
size_t MoraTileStart(MoraGrid grid, const MoraTile *tile);
size_t MoraGridCountPoints(MoraGrid grid);

/* Without a form, fields read the arguments MORA_NOW and MORA_RATE. */
PetscErrorCode MoraSamplerCreate(MoraForm form, PetscInt n, const MoraExpr formulas[],
                                 MoraSampler *sampler);
PetscErrorCode MoraSamplerDestroy(MoraSampler *sampler);
/* Without a domain, where the coefficients are the values. */
PetscErrorCode MoraSamplerRunAtPoint(MoraSampler sampler, const MoraValues *values);
/* The grid's first point has number `offset` in the inputs that vary. */
PetscErrorCode MoraSamplerRun(MoraSampler sampler, MoraGrid grid, const MoraTile *tile,
                              const MoraValues *values, PetscInt offset);
