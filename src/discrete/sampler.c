/* Formulas in the solution, evaluated at the points of a grid's tiles. */
#include "discrete/sampler.h"
#include "space/along_x.h"

size_t MoraTileStart(MoraGrid grid, const MoraTile *tile)
{
  size_t start = 0, layer = 1;

  for (int d = 0; d < 3; d++) {
    const MoraLine *line = &grid->line[d];

    start = start * tile->count[d] + layer * tile->groups[d].begin * line->group;
    layer *= (size_t)line->ngroups * line->group;
  }
  return start;
}

size_t MoraGridCountPoints(MoraGrid grid)
{
  size_t count = 1;

  for (int d = 0; d < 3; d++) count *= (size_t)grid->line[d].ngroups * grid->line[d].group;
  return count;
}

/* Compares the derivatives in space of two leaves. */
static int CompareOrders(const MoraExprSet *leaves, PetscInt a, PetscInt b)
{
  return memcmp(leaves->item[a]->order, leaves->item[b]->order, 3);
}

static void InsertField(MoraSampler s, const MoraExprSet *leaves, PetscInt leaf)
{
  PetscInt at = s->nfields++;

  for (; at && CompareOrders(leaves, s->field[at - 1], leaf) > 0; at--)
    s->field[at] = s->field[at - 1];
  s->field[at] = leaf;
}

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

  PetscCall(PetscCalloc5(n, &s->output, leaves->n, &s->buffer, leaves->n, &s->leaf, leaves->n,
                         &s->argument, leaves->n, &s->field));
  for (PetscInt k = 0; k < leaves->n; k++) {
    if (leaves->item[k]->op != MORA_FIELD) continue;
    s->argument[k] =
        form ? MoraFormArgumentOf(form, leaves->item[k]) : leaves->item[k]->order[MORA_T];
    InsertField(s, leaves, k);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplerDestroy(MoraSampler *sampler)
{
  MoraSampler s = *sampler;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraProgramDestroy(&s->program));
  PetscCall(PetscFree5(s->output, s->buffer, s->leaf, s->argument, s->field));
  PetscCall(PetscFree(s->memory));
  PetscCall(PetscFree(*sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(MoraSampler s, PetscInt npoints)
{
  enum { LINE = 8 }; /* reals in a cache line */
  const PetscInt nleaves = MoraProgramLeaves(s->program)->n;

  PetscFunctionBegin;
  if (npoints <= s->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  s->capacity = npoints = (npoints + LINE - 1) / LINE * LINE;
  PetscCall(PetscFree(s->memory));
  PetscCall(PetscMalloc1((size_t)(nleaves + s->noutputs) * npoints + LINE, &s->memory));
  PetscReal *aligned = s->memory + (LINE - (uintptr_t)s->memory / sizeof(PetscReal) % LINE);

  for (PetscInt k = 0; k < nleaves; k++) s->buffer[k] = aligned + (size_t)k * npoints;
  for (PetscInt k = 0; k < s->noutputs; k++)
    s->output[k] = aligned + (size_t)(nleaves + k) * npoints;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateFields(MoraSampler s, MoraGrid grid, const MoraTile *tile,
                                        const MoraValues *values)
{
  const MoraExprSet *leaves = MoraProgramLeaves(s->program);
  const PetscScalar *from[MORA_LINES_AT_ONCE];
  PetscReal         *to[MORA_LINES_AT_ONCE];

  PetscFunctionBegin;
  for (PetscInt i = 0, n = 0; i < s->nfields; i++) {
    const PetscInt     k        = s->field[i];
    const PetscScalar *argument = values->argument[s->argument[k]];
    const bool         last     = i + 1 == s->nfields || CompareOrders(leaves, k, s->field[i + 1]);

    if (argument) from[n] = argument + leaves->item[k]->index, to[n++] = s->buffer[k];
    else PetscCall(PetscArrayzero(s->buffer[k], tile->npoints));
    if (!n || (!last && n < MORA_LINES_AT_ONCE)) continue;
    PetscCall(MoraGridInterpolateMany(grid, tile, n, from, leaves->item[k]->order, to));
    n = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplerRunAtPoint(MoraSampler s, const MoraValues *values)
{
  static const PetscReal zero   = 0;
  const MoraExprSet     *leaves = MoraProgramLeaves(s->program);

  PetscFunctionBegin;
  if (!s->capacity) PetscCall(Reserve(s, 1));
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr           e        = leaves->item[k];
    const PetscScalar *argument = e->op == MORA_FIELD ? values->argument[s->argument[k]] : NULL;

    if (e->op == MORA_FIELD) s->leaf[k] = argument ? argument + e->index : &zero;
    else s->leaf[k] = e->op == MORA_INPUT ? values->input[e->index] : &values->t;
  }
  PetscCall(MoraProgramRun(s->program, 1, s->leaf, s->output));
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
      s->leaf[k] = values->input[e->index] + (e->order[0] ? offset + MoraTileStart(grid, tile) : 0);
    else if (e->op == MORA_VARIABLE && e->index == MORA_T) s->leaf[k] = &values->t;
    else if (e->op == MORA_VARIABLE) MoraGridCoordinate(grid, tile, e->index, s->buffer[k]);
  }
  PetscCall(InterpolateFields(s, grid, tile, values));
  PetscCall(MoraProgramRun(s->program, tile->npoints, s->leaf, s->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
