/* Formulas in the solution, evaluated at the points of a grid's tiles. */
#include "discrete/sampler.h"

PetscErrorCode MoraSamplerCreate(MoraForm form, PetscInt n, const MoraExpr formulas[],
                                 MoraSampler *sampler)
{
  MoraSampler s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *sampler    = s;
  s->noutputs = n;
  PetscCall(MoraProgramCreate(n, formulas, MORA_SPACE, &s->program));
  const MoraExprSet *leaves = MoraProgramLeaves(s->program);

  PetscCall(PetscCalloc4(n, &s->output, leaves->n, &s->buffer, leaves->n, &s->leaf, leaves->n,
                         &s->argument));
  for (PetscInt k = 0; k < leaves->n; k++)
    if (leaves->item[k]->op == MORA_FIELD)
      s->argument[k] =
          form ? MoraFormArgumentOf(form, leaves->item[k]) : leaves->item[k]->order[MORA_T];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplerDestroy(MoraSampler *sampler)
{
  MoraSampler s = *sampler;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraProgramDestroy(&s->program));
  PetscCall(PetscFree4(s->output, s->buffer, s->leaf, s->argument));
  PetscCall(PetscFree(s->memory));
  PetscCall(PetscFree(*sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(MoraSampler s, PetscInt npoints)
{
  const PetscInt nleaves = MoraProgramLeaves(s->program)->n;

  PetscFunctionBegin;
  if (npoints <= s->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  s->capacity = npoints;
  PetscCall(PetscFree(s->memory));
  PetscCall(PetscMalloc1((size_t)(nleaves + s->noutputs) * npoints, &s->memory));
  for (PetscInt k = 0; k < nleaves; k++) s->buffer[k] = s->memory + (size_t)k * npoints;
  for (PetscInt k = 0; k < s->noutputs; k++)
    s->output[k] = s->memory + (size_t)(nleaves + k) * npoints;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplerRun(MoraSampler s, MoraGrid grid, const MoraTile *tile,
                              const MoraValues *values, PetscInt offset)
{
  const MoraExprSet *leaves = MoraProgramLeaves(s->program);

  PetscFunctionBegin;
  PetscCall(Reserve(s, grid->most_points));
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr e = leaves->item[k];

    s->leaf[k] = s->buffer[k];
    if (e->op == MORA_INPUT)
      s->leaf[k] = values->input[e->index] +
                   (e->order[0] ? offset + (size_t)tile->groups[0].begin * grid->line[0].group : 0);
    else if (e->op == MORA_VARIABLE && e->index == MORA_T) s->leaf[k] = &values->t;
    else if (e->op == MORA_VARIABLE) MoraGridCoordinate(grid, tile, e->index, s->buffer[k]);
    else if (!values->argument[s->argument[k]])
      PetscCall(PetscArrayzero(s->buffer[k], tile->npoints));
    else
      PetscCall(MoraGridInterpolate(grid, tile, values->argument[s->argument[k]], e->index,
                                    e->order, s->buffer[k]));
  }
  PetscCall(MoraProgramRun(s->program, tile->npoints, s->leaf, s->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
