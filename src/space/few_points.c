/* Each result is a weighted sum over a window of the input. Vectors run over `inner`; or, along x,
   over a few results, whose windows then form a small dense block. */
#include "space/few_points.h"
#include "base/quad.h"

enum {
  AT_ONCE  = 4, /* vectors whose sums are held in registers */
  LINES    = 8, /* along x, at once: enough sums to keep two multipliers busy */
  TOGETHER = 2, /* results that share the loads of such vectors */
  WIDEST   = (MORA_MAX_DEGREE + MORA_LANES) * MORA_MOST_WEIGHTED_POINTS + 2 * MORA_MAX_POINTS
};

/* From functions to points, or the other way for a test. Both are counted within the groups. */
typedef struct {
  const MoraLine  *line;
  const PetscInt  *first;
  const PetscReal *table; /* [point][function of the element] */
  PetscInt         ngroups, nin, nout;
  MoraRange        support; /* the groups of the last function that was asked for */
} Map;

MORA_INLINE Map MakeMap(bool test, const MoraLine *line, MoraRange groups)
{
  const PetscInt *first = line->first + groups.begin, n = MoraRangeSize(groups);
  const PetscInt  span = first[n - 1] + line->width - first[0], npoints = n * line->group;

  return (Map){line,
               first,
               MoraLineBasis(line, test ? MORA_WEIGHTED : 0, groups.begin),
               n,
               test ? npoints : span,
               test ? span : npoints,
               {0, 0}};
}

/* The window of a result. Results must be asked for in ascending order. */
MORA_INLINE MoraRange GetWindow(bool test, Map *m, PetscInt result)
{
  const PetscInt group = m->line->group, width = m->line->width, function = m->first[0] + result;

  if (!test) {
    const PetscInt begin = m->first[result / group] - m->first[0];

    return (MoraRange){begin, begin + width};
  }
  while (m->support.end < m->ngroups && m->first[m->support.end] <= function) m->support.end++;
  while (m->first[m->support.begin] + width <= function) m->support.begin++;
  return (MoraRange){m->support.begin * group, m->support.end * group};
}

/* Those of the result whose window was asked for last, `step` apart. */
MORA_INLINE void CopyWeights(bool test, const Map *m, PetscInt result, size_t step, PetscReal to[])
{
  const PetscInt group = m->line->group, width = m->line->width;

  for (PetscInt a = 0; !test && a < width; a++) to[a * step] = m->table[result * width + a];
  for (PetscInt g = m->support.begin; test && g < m->support.end; g++)
    for (PetscInt q = g * group; q < (g + 1) * group; q++, to += step)
      *to = m->table[q * width + m->first[0] + result - m->first[g]];
}

/* On a uniform periodic axis a block is the one before it, shifted, unless the tile cuts it. */
MORA_INLINE bool Repeats(bool test, int ncolumns, const Map *m, PetscInt r)
{
  const MoraAxis *axis = m->line->axis;

  if (!r || !axis->periodic || !axis->uniform || axis->stride > 1) return false;
  if (test) return r - ncolumns >= m->line->width - 1 && r + ncolumns <= m->ngroups;
  return ncolumns % m->line->group == 0;
}

/* block[input][column]: the weights of `count` results from r on, with zeros in the other columns.
   It holds those of the results before, on the `last` inputs. Gives the inputs that it spans. */
MORA_INLINE MoraRange GetBlock(bool test, int ncolumns, Map *m, PetscInt r, PetscInt count,
                               MoraRange last, PetscReal block[])
{
  MoraRange all = {0, 0};

  if (count == ncolumns && Repeats(test, ncolumns, m, r)) {
    const PetscInt shift = test ? ncolumns * m->line->group : ncolumns / m->line->group;

    return (MoraRange){last.begin + shift, last.end + shift};
  }
  for (PetscInt j = 0; j < count; j++) {
    const MoraRange window = GetWindow(test, m, r + j);

    if (!j) all.begin = all.end = window.begin;
    for (; all.end < window.end; all.end++)
      for (int l = 0; l < ncolumns; l++) block[(all.end - all.begin) * ncolumns + l] = 0;
    CopyWeights(test, m, r + j, ncolumns, block + (window.begin - all.begin) * ncolumns + j);
  }
  return all;
}

MORA_INLINE void AddUpVectors(bool adds, int nvectors, PetscInt n, PetscInt count,
                              const PetscReal *restrict block, const PetscReal *restrict in,
                              size_t inner, PetscReal *restrict out)
{
  PetscReal sum[TOGETHER][AT_ONCE][MORA_LANES];

  for (int j = 0; j < TOGETHER; j++)
    for (int v = 0; v < nvectors; v++)
      MORA_FOR_LANES (l) sum[j][v][l] = 0;
  for (PetscInt k = 0; k < n; k++, in += inner, block += TOGETHER)
#pragma GCC unroll 4
    for (int v = 0; v < nvectors; v++)
#pragma GCC unroll 2
      for (int j = 0; j < TOGETHER; j++)
        MORA_FOR_LANES (l) sum[j][v][l] += block[j] * in[v * MORA_LANES + l];
#pragma GCC unroll 2
  for (int j = 0; j < TOGETHER; j++, out += inner)
#pragma GCC unroll 4
    for (int v = 0; v < nvectors; v++)
      if (j < count)
        MORA_FOR_LANES (l)
          out[v * MORA_LANES + l] = adds ? out[v * MORA_LANES + l] + sum[j][v][l] : sum[j][v][l];
}

MORA_INLINE void AddUp(bool adds, PetscInt n, PetscInt count, const PetscReal block[],
                       const PetscReal in[], size_t inner, PetscReal out[])
{
  const size_t most = (size_t)AT_ONCE * MORA_LANES;
  size_t       i    = 0;

  for (; i + most <= inner; i += most)
    AddUpVectors(adds, AT_ONCE, n, count, block, in + i, inner, out + i);
  for (; i + MORA_LANES <= inner; i += MORA_LANES)
    AddUpVectors(adds, 1, n, count, block, in + i, inner, out + i);
  for (; i < inner; i++)
    for (PetscInt j = 0; j < count; j++) {
      PetscReal sum = adds ? out[j * inner + i] : 0;

      for (PetscInt k = 0; k < n; k++) sum += block[k * TOGETHER + j] * in[k * inner + i];
      out[j * inner + i] = sum;
    }
}

MORA_INLINE void ApplyAcross(bool test, Map m, size_t outer, size_t inner, const PetscReal in[],
                             PetscReal out[])
{
  PetscReal block[WIDEST * TOGETHER];
  MoraRange window = {0, 0};

  for (PetscInt r = 0; r < m.nout; r += TOGETHER) {
    const PetscInt count = PetscMin(TOGETHER, m.nout - r);

    window = GetBlock(test, TOGETHER, &m, r, count, window, block);
    for (size_t o = 0; o < outer; o++)
      AddUp(test, MoraRangeSize(window), count, block, in + (o * m.nin + window.begin) * inner,
            inner, out + (o * m.nout + r) * inner);
  }
}

/* `count` results on each of some lines. */
MORA_INLINE void MultiplyBlock(bool adds, int nlines, const Map *m, PetscInt n, PetscInt count,
                               const PetscReal *restrict block, const PetscReal *restrict in,
                               PetscReal *restrict out)
{
  const size_t nin = (size_t)m->nin, nout = (size_t)m->nout;
  PetscReal    sum[LINES][MORA_LANES];

  for (int v = 0; v < nlines; v++)
    MORA_FOR_LANES (l) sum[v][l] = 0;
  for (PetscInt k = 0; k < n; k++, block += MORA_LANES)
#pragma GCC unroll 8
    for (int v = 0; v < nlines; v++)
      MORA_FOR_LANES (l) sum[v][l] += block[l] * in[v * nin + k];
#pragma GCC unroll 8
  for (int v = 0; v < nlines; v++) {
    PetscReal *to = out + v * nout, spare[MORA_LANES];

    if (count == MORA_LANES) {
      MORA_FOR_LANES (l) to[l] = adds ? to[l] + sum[v][l] : sum[v][l];
      continue;
    }
    MORA_FOR_LANES (l) spare[l] = sum[v][l];
    for (PetscInt l = 0; l < count; l++) to[l] = adds ? to[l] + spare[l] : spare[l];
  }
}

MORA_INLINE void ApplyAlongX(bool test, Map m, size_t outer, const PetscReal in[], PetscReal out[])
{
  _Alignas(64) PetscReal block[WIDEST * MORA_LANES];
  MoraRange              window = {0, 0};

  for (PetscInt r = 0; r < m.nout; r += MORA_LANES) {
    const PetscInt count = PetscMin(MORA_LANES, m.nout - r);

    window = GetBlock(test, MORA_LANES, &m, r, count, window, block);
    for (size_t o = 0; o < outer;) {
      const PetscReal *from = in + o * m.nin + window.begin;
      PetscReal       *to   = out + o * m.nout + r;
      const bool       many = o + LINES <= outer;

      if (many) MultiplyBlock(test, LINES, &m, MoraRangeSize(window), count, block, from, to);
      else MultiplyBlock(test, 1, &m, MoraRangeSize(window), count, block, from, to);
      o += many ? LINES : 1;
    }
  }
}

MORA_VECTORIZED void MoraInterpolateFewPoints(const MoraLine *line, MoraRange groups,
                                              PetscInt outer, PetscInt inner,
                                              const PetscReal coefficients[], PetscReal values[])
{
  const Map map = MakeMap(false, line, groups);

  if (inner == 1) ApplyAlongX(false, map, (size_t)outer, coefficients, values);
  else ApplyAcross(false, map, (size_t)outer, (size_t)inner, coefficients, values);
}

MORA_VECTORIZED void MoraTestFewPoints(const MoraLine *line, MoraRange groups, PetscInt outer,
                                       PetscInt inner, const PetscReal values[], PetscReal sums[])
{
  const Map map = MakeMap(true, line, groups);

  if (inner == 1) ApplyAlongX(true, map, (size_t)outer, values, sums);
  else ApplyAcross(true, map, (size_t)outer, (size_t)inner, values, sums);
}
