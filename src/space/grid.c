/* A grid of points and its tiles. */
#include "space/grid.h"
#include "space/few_points.h"

/* By dimension, the points of a tile along each axis: few enough for its arrays to stay in cache,
   and most along x, where the loops are vectorised. */
static const PetscInt TILE_POINTS[4][3] = {{1, 1, 1}, {768, 1, 1}, {64, 32, 1}, {24, 12, 12}};
/* With the few points of weighted quadrature, such tiles would overlap too much. */
static const PetscInt WEIGHTED_TILE_POINTS[4][3] = {
    {1, 1, 1}, {768, 1, 1}, {64, 96, 1}, {32, 32, 32}};

/* The scratch arrays follow the grid in memory, each at the start of a cache line. */
PetscErrorCode MoraGridCreateFromLines(MoraSpace space, const MoraLine lines[], MoraGrid *grid)
{
  enum { LINE = 8 }; /* reals in a cache line */
  MoraGrid g = &(struct MoraGrid_){0};

  PetscFunctionBegin;
  g->space  = space;
  g->ntiles = g->most_points = 1;
  g->scratch_size            = 1;
  for (int d = 0; d < 3; d++) {
    const MoraLine *line = &g->line[d];
    PetscInt        span = 1;

    if (d < space->dim) g->line[d] = lines[d];
    else PetscCall(MoraLineCreate(NULL, (MoraRange){0, 1}, NULL, &g->line[d]));
    MoraAssume(space->dim >= 0 && space->dim <= 3);
    const PetscInt points =
        (MoraLineIsWeighted(line) ? WEIGHTED_TILE_POINTS : TILE_POINTS)[space->dim][d];

    g->chunk[d] = PetscMax(1, PetscMin(points / line->group, line->ngroups));
    for (PetscInt k = 0; k < line->ngroups; k += g->chunk[d])
      span = PetscMax(span, line->first[PetscMin(k + g->chunk[d], line->ngroups) - 1] -
                                line->first[k] + line->width);
    g->ntiles *= (line->ngroups + g->chunk[d] - 1) / g->chunk[d];
    g->most_points *= g->chunk[d] * line->group;
    g->scratch_size *= (size_t)PetscMax(g->chunk[d] * line->group,
                                        span * (d < space->dim - 1 ? 2 * line->width - 1 : 1));
  }
  g->scratch_size = (g->scratch_size + LINE - 1) / LINE * LINE;
  PetscCall(PetscMalloc(sizeof(*g) + (2 * g->scratch_size + LINE) * sizeof(PetscReal), grid));
  PetscReal *room = (PetscReal *)(*grid + 1);

  g->scratch[0] = room + (LINE - (uintptr_t)room / sizeof(*room) % LINE);
  g->scratch[1] = g->scratch[0] + g->scratch_size;
  **grid        = *g;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal BringInside(const MoraAxis *axis, PetscReal x)
{
  const PetscReal lower = axis->breaks[0], upper = axis->breaks[axis->nelements];

  if (axis->periodic) x -= (upper - lower) * floor((x - lower) / (upper - lower));
  return PetscClipInterval(x, lower, upper);
}

PetscErrorCode MoraGridCreateAt(MoraSpace space, const MoraRange elements[3],
                                const MoraRule1D *rule, const PetscReal at[3], MoraGrid *grid)
{
  MoraLine lines[3];

  PetscFunctionBegin;
  for (int d = 0; d < PetscMin(space->dim, MORA_LENGTH(lines)); d++) {
    const MoraAxis *axis = &space->axis[d];

    if (isnan(at[d])) PetscCall(MoraLineCreate(axis, elements[d], rule, &lines[d]));
    else
      PetscCall(MoraLineCreateAt(axis, elements[d], 1, &(PetscReal){BringInside(axis, at[d])},
                                 &lines[d]));
  }
  PetscCall(MoraGridCreateFromLines(space, lines, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridCreate(MoraSpace space, const MoraRange elements[3], const MoraRule1D *rule,
                              int side, MoraGrid *grid)
{
  PetscReal at[] = {NAN, NAN, NAN};

  if (side >= 0) {
    const MoraAxis *axis = &space->axis[side / 2];

    at[side / 2] = axis->breaks[side % 2 ? axis->nelements : 0];
  }
  return MoraGridCreateAt(space, elements, rule, at, grid);
}

PetscErrorCode MoraGridDestroy(MoraGrid *grid)
{
  PetscFunctionBegin;
  if (!*grid) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) PetscCall(MoraLineDestroy(&(*grid)->line[d]));
  PetscCall(PetscFree(*grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraTile MoraGridTileOf(MoraGrid grid, const MoraRange groups[3])
{
  MoraTile tile = {.npoints = 1, .nfunctions = 1};

  for (int d = 0; d < 3; d++) {
    const MoraLine *line = &grid->line[d];

    tile.groups[d] = groups[d];
    tile.count[d]  = MoraRangeSize(groups[d]) * line->group;
    tile.first[d]  = line->first[groups[d].begin];
    tile.span[d]   = line->first[groups[d].end - 1] + line->width - tile.first[d];
    tile.npoints *= tile.count[d];
    tile.nfunctions *= tile.span[d];
  }
  return tile;
}

MoraTile MoraGridTile(MoraGrid grid, PetscInt index)
{
  MoraRange groups[3];

  for (int d = 0; d < 3; d++) {
    const PetscInt n = grid->line[d].ngroups, along = (n + grid->chunk[d] - 1) / grid->chunk[d],
                   begin = index % along * grid->chunk[d];

    groups[d] = (MoraRange){begin, PetscMin(begin + grid->chunk[d], n)};
    index /= along;
  }
  return MoraGridTileOf(grid, groups);
}

void MoraGridCoordinate(MoraGrid grid, const MoraTile *tile, int axis, PetscReal x[])
{
  const PetscReal *along =
      grid->line[axis].x + (size_t)tile->groups[axis].begin * grid->line[axis].group;

  for (PetscInt k = 0; k < tile->count[2]; k++)
    for (PetscInt j = 0; j < tile->count[1]; j++, x += tile->count[0]) {
      if (axis == 0) memcpy(x, along, sizeof(*x) * (size_t)tile->count[0]);
      else
        for (PetscInt i = 0; i < tile->count[0]; i++) x[i] = along[axis == 1 ? j : k];
    }
}

MORA_VECTORIZED void MoraGridWeigh(MoraGrid grid, const MoraTile *tile, PetscReal values[])
{
  const PetscReal *w[3];

  for (int d = 0; d < 3; d++)
    w[d] = grid->line[d].w + (size_t)tile->groups[d].begin * grid->line[d].group;
  for (PetscInt k = 0; k < tile->count[2]; k++)
    for (PetscInt j = 0; j < tile->count[1]; j++, values += tile->count[0]) {
      const PetscReal across = w[1][j] * w[2][k];

      for (PetscInt i = 0; i < tile->count[0]; i++) values[i] *= across * w[0][i];
    }
}

PetscReal MoraGridSum(MoraGrid grid, const MoraTile *tile, const PetscReal values[])
{
  const PetscReal *w[3];
  PetscInt         from[3] = {0};
  PetscReal        sum     = 0;

  for (int d = 0; d < 3; d++) {
    const MoraLine *line = &grid->line[d];

    w[d] = line->w + (size_t)tile->groups[d].begin * line->group;
    for (PetscInt g = tile->groups[d].begin;
         g < tile->groups[d].end && line->first[g] < grid->space->owned[d].begin; g++)
      from[d] += line->group;
  }
  for (PetscInt k = from[2]; k < tile->count[2]; k++)
    for (PetscInt j = from[1]; j < tile->count[1]; j++) {
      const PetscReal *row   = values + (size_t)(k * tile->count[1] + j) * tile->count[0];
      PetscReal        along = 0;

      for (PetscInt i = from[0]; i < tile->count[0]; i++) along += w[0][i] * row[i];
      sum += w[1][j] * w[2][k] * along;
    }
  return sum;
}

MORA_VECTORIZED void MoraAddStrided(PetscInt n, PetscReal factor, const PetscReal from[],
                                    PetscInt step, const bool skip[], PetscScalar to[])
{
  if (step > 1) {
    if (skip && n && !memchr(skip, true, (size_t)(n - 1) * step + 1)) skip = NULL;
    for (size_t i = 0; i < (size_t)n; i++)
      if (!skip || !skip[i * step]) to[i * step] += factor * from[i];
    return;
  }
  for (PetscInt i = 0, end; i < n; i = end + 1) {
    const bool *mark = skip ? memchr(skip + i, true, (size_t)(n - i)) : NULL;

    for (end = mark ? (PetscInt)(mark - skip) : n; i < end; i++) to[i] += factor * from[i];
  }
}

void MoraGridScatter(MoraGrid grid, const MoraTile *tile, PetscReal factor, const PetscReal sums[],
                     PetscInt component, const bool skip[], PetscScalar owned[])
{
  const PetscInt nc = grid->space->ncomponents;
  MoraRange      functions[3], starts[3];
  PetscInt       at[3];

  for (int d = 0; d < 3; d++) {
    functions[d] = (MoraRange){tile->first[d], tile->first[d] + tile->span[d]};
    starts[d]    = MoraRangeMeet(functions[d], grid->space->owned[d]);
  }
  const PetscInt n = MoraRangeSize(starts[0]);

  starts[0].end = starts[0].begin + (n > 0);
  MORA_FOR_BOX (starts, at) {
    const PetscInt row = MoraBoxIndex(grid->space->owned, at) * nc + component;

    MoraAddStrided(n, factor, sums + MoraBoxIndex(functions, at), nc, skip ? skip + row : NULL,
                   owned + row);
  }
}
