/* A sparse matrix is probed along two axes, which leaves banded matrices along the third. */
#include "algebra/tensor/fast_diagonalisation.h"
#include "algebra/tensor/dirichlet_lift.h"
#include "base/quad.h"

_Static_assert(sizeof(MoraProbes) == sizeof(MoraQuad), "The probes fill one register");

static PetscInt Width(MoraSpace space, int d)
{
  return 2 * space->axis[d].degree + 1;
}

/* Where the probes of one entry lie in the result of Probe. */
static size_t Slot(MoraSpace space, PetscInt function, PetscInt row, PetscInt neighbour,
                   PetscInt column)
{
  const size_t nc = (size_t)space->ncomponents;

  return (((function * nc + row) * Width(space, 0) + neighbour) * nc + column) * MORA_PROBES;
}

/* Adds a row to the probes of its function along axes[2]. */
MORA_VECTORIZED static void ProbeRow(const MoraFastDiag *k, const int axes[3], const MoraRow *row,
                                     MoraProbes lines[])
{
  MoraSpace         space = k->space;
  const PetscInt    nc = space->ncomponents, family = k->family[row->component];
  const PetscInt    nx = MoraRangeSize(row->reach[0]), ny = MoraRangeSize(row->reach[1]);
  const PetscInt    stride[3] = {nc, nc * nx, nc * nx * ny};
  const MoraProbes *weight[2];
  PetscInt          count[3], skipped[3];

  for (int a = 0; a < 3; a++) {
    const int d = axes[a];

    count[a]   = MoraRangeSize(row->reach[d]);
    skipped[a] = row->reach[d].begin - row->at[d] + space->axis[d].degree;
    if (a < 2) weight[a] = k->modes[family][d].weight + row->at[d] * Width(space, d) + skipped[a];
  }
  for (PetscInt l = 0; l < count[2]; l++)
    for (PetscInt c = 0; c < nc; c++) {
      MoraProbes *out = lines + Slot(space, row->at[axes[2]], row->component, skipped[2] + l, c);

      for (PetscInt j = 0; j < count[1] && k->family[c] == family; j++) {
        const PetscScalar *entry = row->entry + l * stride[axes[2]] + j * stride[axes[1]] + c;
        const ptrdiff_t    step  = stride[axes[0]];
        MoraQuad           sum = {0}, other = {0}; /* two sums need not wait for each other */
        PetscInt           i = 0;

        for (; i + 1 < count[0]; i += 2, entry += 2 * step) {
          sum += MORA_QUAD(weight[0][i]) * entry[0];
          other += MORA_QUAD(weight[0][i + 1]) * entry[step];
        }
        if (i < count[0]) sum += MORA_QUAD(weight[0][i]) * entry[0];
        for (int h = 0; h < MORA_PROBES; h++) MORA_QUAD(out[h]) += weight[1][j][h] * (sum + other);
      }
    }
}

static PetscErrorCode Probe(const MoraFastDiag *k, MoraRows *rows, const int axes[3],
                            MoraProbes **lines)
{
  MoraSpace    space = k->space;
  const size_t size  = Slot(space, space->axis[axes[2]].size, 0, 0, 0);
  MoraRow      row;
  PetscMPIInt  count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size, lines));
  MORA_FOR_BOX (space->owned, row.at)
    for (row.component = 0; row.component < space->ncomponents; row.component++) {
      PetscCall(MoraRowsGet(rows, &row));
      ProbeRow(k, axes, &row, *lines);
    }
  PetscCall(PetscMPIIntCast((PetscInt)size * MORA_PROBES, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *lines, count, MPIU_REAL, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first moments of a sample of rows, relative to their sizes, along each axis. */
static PetscErrorCode MeasureDrift(MoraRows *rows, PetscReal drift[3])
{
  MoraSpace space = rows->space;
  MoraRow   row   = {0};
  MoraRange inner[3];
  PetscInt  at[3];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    const PetscInt margin = 2 * space->axis[d].degree, size = PetscMax(space->axis[d].size, 1);

    inner[d] = MoraRangeMeet(space->owned[d], (MoraRange){margin, size - margin});
    drift[d] = 0;
  }
  MORA_FOR_BOX (inner, row.at) {
    PetscReal moment[3] = {0}, size = 0;

    if ((row.at[0] + 3 * row.at[1] + 5 * row.at[2]) % 17) continue;
    PetscCall(MoraRowsGet(rows, &row));
    MORA_FOR_BOX (row.reach, at) {
      const PetscScalar entry = row.entry[(size_t)MoraBoxIndex(row.reach, at) * space->ncomponents];

      size = fmax(size, fabs(entry));
      for (int d = 0; d < 3; d++) moment[d] += entry * (at[d] - row.at[d]);
    }
    for (int d = 0; d < 3 && size > 0; d++) drift[d] += fabs(moment[d]) / size;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, drift, 3, MPIU_REAL, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The banded axis costs least and need not be symmetric. So it is the one of the strongest
   convection, unless another is much longer. */
static PetscErrorCode ChooseOrder(MoraFastDiag *k, MoraRows *rows)
{
  const MoraAxis *axis = k->space->axis;
  const int       dim  = k->space->dim;
  int             last = dim - 1;
  PetscReal       drift[3];

  PetscFunctionBegin;
  PetscCall(MeasureDrift(rows, drift));
  for (int d = dim - 2; d >= 0; d--)
    if (drift[d] > 1.5 * drift[last] + 1e-8) last = d;
  for (int d = dim - 1; d >= 0; d--)
    if (axis[d].size > 200 && axis[d].size > 2 * axis[last].size) last = d;
  k->order[0] = last == 0;
  k->order[1] = last == 2 ? 1 : 2;
  k->order[2] = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagSetUp(MoraFastDiag *k, MoraRows *rows)
{
  const PetscInt nc = k->space->ncomponents;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nc, &k->free, nc, &k->family, nc, &k->modes));
  PetscCall(MoraDirichletLiftFind(rows, k->free));
  PetscCall(ChooseOrder(k, rows));
  for (PetscInt c = 0; c < nc; c++)
    for (int a = 0; a < 2;) {
      const MoraRange own = k->free[c][k->order[a]], other = k->free[k->family[c]][k->order[a]];

      if (own.begin == other.begin && own.end == other.end) a++;
      else k->family[c]++, a = 0;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagDestroy(MoraFastDiag *k)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; k->modes && c < k->space->ncomponents; c++)
    for (int d = 0; d < 3; d++) PetscCall(MoraEigenbasisDestroy(&k->modes[c][d]));
  PetscCall(PetscFree3(k->free, k->family, k->modes));
  PetscCall(PetscFree(k->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes of a family along axis d: those of the smooth and the rough probe of the other axes,
   summed over its components, each scaled to the trace 1. */
static PetscErrorCode FindFamily(MoraFastDiag *k, PetscInt family, int d, MoraProbes lines[],
                                 bool *found)
{
  MoraSpace       space = k->space;
  MoraEigenbasis *modes = &k->modes[family][d];
  const PetscInt  width = Width(space, d), size = space->axis[d].size * width;
  PetscReal      *smooth, *rough;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(size, &smooth, size, &rough));
  for (PetscInt c = family; c < space->ncomponents; c++) {
    PetscReal trace = 0;

    for (PetscInt i = modes->free.begin; i < modes->free.end; i++)
      trace += lines[Slot(space, i, c, width / 2, c) + 1][1];
    for (PetscInt at = 0; k->family[c] == family && trace != 0 && at < size; at++) {
      smooth[at] += lines[Slot(space, at / width, c, at % width, c)][0] / trace;
      rough[at] += lines[Slot(space, at / width, c, at % width, c) + 1][1] / trace;
    }
  }
  PetscCall(MoraEigenbasisFind(space->comm, modes, smooth, rough, found));
  PetscCall(PetscFree2(smooth, rough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The probes along the banded axis avoid every function that some member has fixed. */
static PetscErrorCode ResetModes(MoraFastDiag *k, PetscInt family)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    MoraRange free = k->free[family][d];

    for (PetscInt c = family; c < k->space->ncomponents; c++)
      if (k->family[c] == family) free = MoraRangeMeet(free, k->free[c][d]);
    PetscCall(MoraEigenbasisDestroy(&k->modes[family][d]));
    PetscCall(MoraEigenbasisCreate(&k->space->axis[d], free, &k->modes[family][d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagFindModes(MoraFastDiag *k, MoraRows *rows, bool *found)
{
  const PetscInt nc       = k->space->ncomponents;
  const int      naxes    = k->space->dim - 1;
  MoraProbes    *lines[2] = {NULL};

  PetscFunctionBegin;
  *found = true;
  for (PetscInt c = 0; c < nc; c++)
    if (k->family[c] == c) PetscCall(ResetModes(k, c));
  for (int a = 0; a < naxes; a++)
    PetscCall(Probe(k, rows, (int[]){k->order[2], k->order[!a], k->order[a]}, &lines[a]));
  for (int a = 0; a < naxes; a++) {
    for (PetscInt c = 0; c < nc && *found; c++)
      if (k->family[c] == c) PetscCall(FindFamily(k, c, k->order[a], lines[a], found));
    PetscCall(PetscFree(lines[a]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagFindLines(MoraFastDiag *k, MoraRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(k->lines));
  PetscCall(Probe(k, rows, k->order, &k->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Σ first[g] second[h] probes[h][g] */
static inline PetscReal Mix(MoraProbes probes[], const MoraProbes first, const MoraProbes second)
{
  PetscReal sum = 0;

  for (int h = 0; h < MORA_PROBES; h++)
    for (int g = 0; second[h] != 0 && g < MORA_PROBES; g++)
      sum += second[h] * first[g] * probes[h][g];
  return sum;
}

static bool IsFree(const MoraFastDiag *k, PetscInt component, PetscInt function)
{
  const MoraRange free = k->free[component][k->order[2]];

  return k->space->axis[k->order[2]].periodic || (function >= free.begin && function < free.end);
}

/* entry[mode] += the mixture of the probes for that mode */
static void FillEntry(const MoraFastDiag *k, PetscInt family, MoraProbes probes[], PetscInt first,
                      PetscInt count, PetscReal entry[])
{
  const MoraRange along = k->space->owned[k->order[0]], across = k->space->owned[k->order[1]];
  const PetscInt  length = MoraRangeSize(along);

  for (PetscInt done = 0, n; done < count; done += n) {
    const PetscInt   i = (first + done) % length;
    const PetscReal *second =
        k->modes[family][k->order[1]].share[across.begin + (first + done) / length];
    MoraProbes *share = k->modes[family][k->order[0]].share + along.begin + i, mixed = {0};

    n = PetscMin(length - i, count - done);
    for (int h = 0; h < MORA_PROBES; h++)
      for (int g = 0; g < MORA_PROBES; g++) mixed[g] += second[h] * probes[h][g];
    for (PetscInt m = 0; m < n; m++)
      for (int g = 0; g < MORA_PROBES; g++) entry[done + m] += mixed[g] * share[m][g];
  }
}

void MoraFastDiagFill(const MoraFastDiag *k, PetscInt first, PetscInt count, MoraBand batch)
{
  const MoraAxis *axis = &k->space->axis[k->order[2]];
  const PetscInt  nc = k->space->ncomponents, p = axis->degree;

  MoraBandZero(batch);
  for (PetscInt row = 0; count && row < axis->size * nc; row++) {
    const PetscInt i = row / nc, component = row % nc, family = k->family[component];

    if (!IsFree(k, component, i)) {
      for (PetscInt m = 0; m < count; m++) MoraBandEntry(batch, row, row)[m] = 1;
      continue;
    }
    for (PetscInt j = i - p; j <= i + p; j++)
      for (PetscInt c = 0; c < nc; c++)
        if (k->family[c] == family && IsFree(k, c, j))
          FillEntry(k, family, k->lines + Slot(k->space, i, component, j - i + p, c), first, count,
                    MoraBandEntry(batch, row, (j + axis->size) % axis->size * nc + c));
  }
}

PetscErrorCode MoraFastDiagScale(const MoraFastDiag *k, MoraRows *rows, PetscReal scale[])
{
  MoraSpace      space = k->space;
  const PetscInt nc    = space->ncomponents;
  const int     *order = k->order;
  MoraRow        row;

  PetscFunctionBegin;
  MORA_FOR_BOX (space->owned, row.at)
    for (row.component = 0; row.component < nc; row.component++) {
      const PetscInt        family = k->family[row.component], *at = row.at;
      const MoraEigenbasis *modes = k->modes[family];
      PetscReal             model = 0, actual = 0;

      PetscCall(MoraRowsGet(rows, &row));
      for (PetscInt c = 0; c < nc; c++) {
        if (k->family[c] != family) continue;
        actual += fabs(row.entry[MoraBoxIndex(row.reach, at) * nc + c]);
        model += fabs(
            Mix(k->lines + Slot(space, at[order[2]], row.component, space->axis[0].degree, c),
                modes[order[0]].diagonal[at[order[0]]], modes[order[1]].diagonal[at[order[1]]]));
      }
      const PetscReal ratio = model / actual;

      scale[row.index] = isnormal(ratio) && fabs(ratio - 1) > 1e-8 ? sqrt(ratio) : 1;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
