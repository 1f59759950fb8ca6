/* Marching squares for several verdicts. Each side of a cell is cut at one point, and each corner
   owns the quadrilateral between itself, the cuts beside it, and a centre. The centre is the mean
   of the cuts at which the verdict changes, so a curve crosses a cell straight. */
#include "output/plots/regions.h"

/* In coordinates that are logarithms on such an axis. */
typedef struct {
  PetscReal at[2];
} Point;

/* Anticlockwise from the lower left. Side k runs from corner k to the next. */
typedef struct {
  MoraChartNode node[4];
  Point         corner[4], cut[4], centre;
  bool          changes[4];
  int           nchanges;
} Cell;

enum { BISECTIONS = 40 };

static PetscReal Coordinate(const MoraChartAxis *axis, PetscInt k)
{
  return axis->logarithmic ? log(axis->value[k]) : axis->value[k];
}

/* At node k of the line along axis d through `index`; NaN if there is none. */
static PetscReal Growth(const MoraChartGrid *g, const PetscInt index[2], int d, PetscInt k)
{
  if (k < 0 || k >= g->axis[d].n) return NAN;
  const MoraChartNode node = g->node[(d ? k : index[1]) * g->axis[0].n + (d ? index[0] : k)];

  if (node.verdict == MORA_MARGINAL) return 0;
  return node.verdict != MORA_UNDECIDED && isfinite(node.growth) ? node.growth : NAN;
}

/* The second divided difference of the growth rate about node k. */
static PetscReal Bend(const MoraChartGrid *g, const PetscInt index[2], int d, PetscInt k)
{
  PetscReal x[3], y[3];

  for (int m = 0; m < 3; m++) {
    if (isnan(y[m] = Growth(g, index, d, k - 1 + m))) return NAN;
    x[m] = Coordinate(&g->axis[d], k - 1 + m);
  }
  return ((y[2] - y[1]) / (x[2] - x[1]) - (y[1] - y[0]) / (x[1] - x[0])) / (x[2] - x[0]);
}

/* Where the verdict changes between a node and the next along axis d: at the zero of a parabola,
   and half-way if there is none. The growth rate has a kink where another root takes the lead, so
   the third point is the neighbour that bends it less, as in ENO interpolation. */
static PetscReal Crossing(const MoraChartGrid *g, const PetscInt index[2], int d)
{
  const PetscInt  k = index[d];
  const PetscReal x = Coordinate(&g->axis[d], k), h = Coordinate(&g->axis[d], k + 1) - x;
  const PetscReal from = Growth(g, index, d, k), to = Growth(g, index, d, k + 1);
  const PetscReal before = Bend(g, index, d, k), after = Bend(g, index, d, k + 1);
  const PetscReal bend = isnan(after) || fabs(before) < fabs(after) ? before : after;
  PetscReal       low = 0, high = 1;

  if (from == 0 || to == 0) return from == 0 ? x : x + h;
  if (!((from < 0 && to > 0) || (from > 0 && to < 0))) return x + h / 2;
  for (int n = 0; n < BISECTIONS; n++) {
    const PetscReal s = (low + high) / 2;
    const PetscReal y = from + s * (to - from) + (isnan(bend) ? 0 : bend * h * h * s * (s - 1));

    *((y > 0) == (from > 0) ? &low : &high) = s;
  }
  return x + low * h;
}

static Cell GetCell(const MoraChartGrid *g, PetscInt i, PetscInt j)
{
  Cell c = {0};

  for (int k = 0; k < 4; k++) {
    const PetscInt index[] = {i + (k == 1 || k == 2), j + (k >= 2)};

    c.node[k] = g->node[index[1] * g->axis[0].n + index[0]];
    for (int d = 0; d < 2; d++) c.corner[k].at[d] = Coordinate(&g->axis[d], index[d]);
  }
  for (int k = 0; k < 4; k++) {
    const int next = (k + 1) % 4, along = k % 2;

    for (int d = 0; d < 2; d++) c.cut[k].at[d] = (c.corner[k].at[d] + c.corner[next].at[d]) / 2;
    c.changes[k] = c.node[k].verdict != c.node[next].verdict;
    if (!c.changes[k]) continue;
    c.nchanges++;
    c.cut[k].at[along] = Crossing(g, (PetscInt[]){i + (k == 1), j + (k == 2)}, along);
    for (int d = 0; d < 2; d++) c.centre.at[d] += c.cut[k].at[d];
  }
  for (int d = 0; d < 2; d++) c.centre.at[d] /= PetscMax(c.nchanges, 1);
  return c;
}

/* A polygon is closed. `block` is -1 before the first path. */
static void WritePath(const MoraChartGrid *g, int n, const Point point[], const char *what,
                      MoraPlot *plot, int *block)
{
  if (*block < 0) *block = MoraPlotBlock(plot, "x y, of %s", what);
  else MoraPlotRow(plot, 0, NULL);
  for (int k = 0; k < n + (n > 2); k++) {
    PetscReal row[2];

    for (int d = 0; d < 2; d++)
      row[d] = g->axis[d].logarithmic ? exp(point[k % n].at[d]) : point[k % n].at[d];
    MoraPlotRow(plot, 2, row);
  }
}

static bool IsWithin(const Cell *c, MoraVerdict verdict)
{
  return !c->nchanges && c->node->verdict == verdict;
}

/* Cells that lie wholly within the region are joined along their row. */
int MoraRegionsWriteArea(const MoraChartGrid *g, MoraVerdict verdict, MoraPlot *plot)
{
  const char *name  = MoraVerdicts[verdict];
  int         block = -1;

  for (PetscInt j = 0; j + 1 < g->axis[1].n; j++)
    for (PetscInt i = 0; i + 1 < g->axis[0].n; i++) {
      Cell c = GetCell(g, i, j);

      for (; IsWithin(&c, verdict) && i + 2 < g->axis[0].n; i++) {
        const Cell next = GetCell(g, i + 1, j);

        if (!IsWithin(&next, verdict)) break;
        c.corner[1] = next.corner[1], c.corner[2] = next.corner[2];
      }
      if (IsWithin(&c, verdict)) WritePath(g, 4, c.corner, name, plot, &block);
      for (int k = 0; c.nchanges && k < 4; k++)
        if (c.node[k].verdict == verdict)
          WritePath(g, 4, (Point[]){c.corner[k], c.cut[k], c.centre, c.cut[(k + 3) % 4]}, name,
                    plot, &block);
    }
  return block;
}

/* Where the verdict is unknown on one side, so is the curve. */
int MoraRegionsWriteBoundary(const MoraChartGrid *g, MoraPlot *plot)
{
  int block = -1;

  for (PetscInt j = 0; j + 1 < g->axis[1].n; j++)
    for (PetscInt i = 0; i + 1 < g->axis[0].n; i++) {
      const Cell c = GetCell(g, i, j);

      for (int k = 0; k < 4; k++)
        if (c.changes[k] && c.node[k].verdict != MORA_UNDECIDED &&
            c.node[(k + 1) % 4].verdict != MORA_UNDECIDED)
          WritePath(g, 2, (Point[]){c.cut[k], c.centre}, "the boundary", plot, &block);
    }
  return block;
}
