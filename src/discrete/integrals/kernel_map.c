/* Chooses how an integral is evaluated, and tells how long that choice serves. */
#include "discrete/integrals/kernel_map.h"
#include "formula/shape.h"

PetscErrorCode MoraKernelMapCreate(const MoraGather *gather, const MoraNonlocal *def,
                                   const MoraValues *values, PetscInt ntables,
                                   MoraKernelMap *handle)
{
  const MoraAssembly *a = gather->assembly;

  PetscFunctionBegin;
  PetscCall(PetscNew(handle));
  MoraKernelMap map = *handle;

  *map = (struct MoraKernelMap_){.references = 1, .def = *def, .t = values->t, .gather = gather};
  if (a->space->dim > 1 || def->convolves[MORA_X])
    PetscCall(MoraTensorOperatorCreate(a, def, values->t, &map->tensor));
  if (!map->tensor)
    PetscCall(MoraIntegralOperatorCreate(gather, MORA_X, def, values, ntables, &map->line));
  map->grid = map->tensor ? MoraTensorOperatorGetGrid(map->tensor) : a->grid[0];
  PetscCall(PetscMalloc1(MoraGridCountPoints(map->grid), &map->samples));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraKernelMap MoraKernelMapReference(MoraKernelMap map)
{
  map->references++;
  return map;
}

PetscErrorCode MoraKernelMapDestroy(MoraKernelMap *handle)
{
  MoraKernelMap map = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!map || --map->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraIntegralOperatorDestroy(&map->line));
  PetscCall(MoraTensorOperatorDestroy(&map->tensor));
  PetscCall(PetscFree(map->samples));
  PetscCall(PetscFree(map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The variables that the map depends on. In a box, its points follow the integrand's weight. */
static uint64_t Variables(MoraKernelMap map)
{
  const MoraNonlocal *def       = &map->def;
  const int           dim       = map->grid->space->dim;
  uint64_t            variables = def->kernel ? def->kernel->variables : 0;

  for (int d = 0; d < dim; d++) variables |= def->lower[d]->variables | def->upper[d]->variables;
  return dim > 1 ? variables | MoraExprShape(def->integrand)->variables : variables;
}

static bool SuitsIntegrand(MoraKernelMap map, const MoraNonlocal *def)
{
  if (map->def.integrand == def->integrand) return true;
  if (map->line) return map->line->rate == MoraSteepRate(map->line->axis, def);
  return map->grid->space->dim == 1 ||
         !(MoraExprShape(map->def.integrand)->variables | MoraExprShape(def->integrand)->variables);
}

bool MoraKernelMapServes(MoraKernelMap map, const MoraNonlocal *def, PetscReal t)
{
  if (!map || map->def.kernel != def->kernel || map->def.relative != def->relative) return false;
  if (def->kernel && MoraHasField(def->kernel)) return false;
  for (int d = 0; d < 3; d++)
    if (map->def.lower[d] != def->lower[d] || map->def.upper[d] != def->upper[d] ||
        map->def.wraps[d] != def->wraps[d])
      return false;
  return SuitsIntegrand(map, def) && (map->t == t || !(Variables(map) & MORA_BIT(MORA_T)));
}

PetscErrorCode MoraKernelMapApply(MoraKernelMap map, PetscReal values[])
{
  PetscFunctionBegin;
  if (map->tensor) PetscFunctionReturn(MoraTensorOperatorApply(map->tensor, map->samples, values));
  PetscCall(MoraGatherValues(map->gather, map->samples, map->gather->all));
  MoraIntegralOperatorApply(map->line, map->gather->all, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
