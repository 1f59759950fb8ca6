/* To probe a matrix along an axis is to sum its entries with weights such as v_i v_j, for a vector
   v on that axis; see eigenbasis.h. Probing along two axes leaves banded matrices along the third.
   Done with simple vectors, this gives the pair of matrices whose eigenvectors are the modes of the
   third axis. Done with the modes, it gives the banded systems. */
#include "algebra/tensor/fast_diagonalisation.h"
#include "algebra/tensor/dirichlet_lift.h"
#include "base/quad.h"

/* An axis is made the banded one if its convection is this much stronger, and above rounding; */
static const PetscReal STRONGER = 1.5, NO_CONVECTION = 1e-8;
/* or if it is twice as long and has more splines than this, which makes its dense modes dear. */
enum { LONG_AXIS = 200 };
/* One row in so many shows the convection; a prime, so that the sample follows no grid line. */
enum { SAMPLE_PERIOD = 17 };
/* A diagonal that is matched this closely differs by rounding alone, and needs no scaling. */
static const PetscReal MATCHED = 1e-8;

_Static_assert(sizeof(MoraProbes) == sizeof(MoraQuad), "The probes fill one register");

static PetscInt Width(MoraSpace space, int d)
{
  return 2 * space->axis[d].degree + 1;
}

/* Where the probes of one entry lie in the result of Probe. */
static size_t ProbeIndex(MoraSpace space, PetscInt function, PetscInt row, PetscInt neighbour,
                         PetscInt column)
{
  const size_t nc = (size_t)space->ncomponents;

  return (((function * nc + row) * Width(space, 0) + neighbour) * nc + column) * MORA_PROBES;
}

/* Adds a row to the probes of its function along axes[2]. */
MORA_VECTORIZED static void ProbeRow(const MoraFastDiag *diag, const int axes[3],
                                     const MoraRow *row, MoraProbes lines[])
{
  MoraSpace         space = diag->space;
  const PetscInt    nc = space->ncomponents, family = diag->family[row->component];
  const PetscInt    nx = MoraRangeSize(row->reach[0]), ny = MoraRangeSize(row->reach[1]);
  const PetscInt    stride[3] = {nc, nc * nx, nc * nx * ny};
  const MoraProbes *weight[2];
  PetscInt          count[3], skipped[3];

  for (int a = 0; a < 3; a++) {
    const int d = axes[a];

    count[a]   = MoraRangeSize(row->reach[d]);
    skipped[a] = row->reach[d].begin - row->at[d] + space->axis[d].degree;
    if (a < 2)
      weight[a] = diag->modes[family][d].weight + row->at[d] * Width(space, d) + skipped[a];
  }
  for (PetscInt l = 0; l < count[2]; l++)
    for (PetscInt c = 0; c < nc; c++) {
      MoraProbes *out =
          lines + ProbeIndex(space, row->at[axes[2]], row->component, skipped[2] + l, c);

      for (PetscInt j = 0; j < count[1] && diag->family[c] == family; j++) {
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

static PetscErrorCode Probe(const MoraFastDiag *diag, MoraRows *rows, const int axes[3],
                            MoraProbes **lines)
{
  MoraSpace    space = diag->space;
  const size_t size  = ProbeIndex(space, space->axis[axes[2]].size, 0, 0, 0);
  MoraRow      row;
  PetscMPIInt  count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size, lines));
  MORA_FOR_BOX (space->owned, row.at)
    for (row.component = 0; row.component < space->ncomponents; row.component++) {
      PetscCall(MoraRowsGet(rows, &row));
      ProbeRow(diag, axes, &row, *lines);
    }
  PetscCall(PetscMPIIntCast((PetscInt)size * MORA_PROBES, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *lines, count, MPIU_REAL, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Convection makes a row lopsided. This sums the first moments of a sample of inner rows along each
   axis, relative to their largest entries. */
static PetscErrorCode MeasureConvection(MoraRows *rows, PetscReal convection[3])
{
  MoraSpace space = rows->space;
  MoraRow   row   = {0};
  MoraRange inner[3];
  PetscInt  at[3];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    const PetscInt margin = 2 * space->axis[d].degree, size = PetscMax(space->axis[d].size, 1);

    inner[d]      = MoraRangeMeet(space->owned[d], (MoraRange){margin, size - margin});
    convection[d] = 0;
  }
  MORA_FOR_BOX (inner, row.at) {
    PetscReal moment[3] = {0}, size = 0;

    if ((row.at[0] + 3 * row.at[1] + 5 * row.at[2]) % SAMPLE_PERIOD) continue;
    PetscCall(MoraRowsGet(rows, &row));
    MORA_FOR_BOX (row.reach, at) {
      const PetscScalar entry = row.entry[(size_t)MoraBoxIndex(row.reach, at) * space->ncomponents];

      size = fmax(size, fabs(entry));
      for (int d = 0; d < 3; d++) moment[d] += entry * (at[d] - row.at[d]);
    }
    for (int d = 0; d < 3 && size > 0; d++) convection[d] += fabs(moment[d]) / size;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, convection, 3, MPIU_REAL, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The banded axis costs least and need not be symmetric. So it is the one of the strongest
   convection, unless another is much longer. Without convection it is one with ends: the modes of
   an angle suit all radii of a disc, but no modes of the radius suit all waves along the angle. */
static PetscErrorCode ChooseOrder(MoraFastDiag *diag, MoraRows *rows)
{
  const MoraAxis *axis = diag->space->axis;
  const int       dim  = diag->space->dim;
  int             last = dim - 1;
  PetscReal       convection[3];

  PetscFunctionBegin;
  PetscCall(MeasureConvection(rows, convection));
  for (int d = dim - 2; d >= 0; d--)
    if (axis[last].periodic && !axis[d].periodic) last = d;
  for (int d = dim - 1; d >= 0; d--)
    if (convection[d] > STRONGER * convection[last] + NO_CONVECTION) last = d;
  for (int d = dim - 1; d >= 0; d--)
    if (axis[d].size > LONG_AXIS && axis[d].size > 2 * axis[last].size) last = d;
  diag->order[0] = last == 0;
  diag->order[1] = last == 2 ? 1 : 2;
  diag->order[2] = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Are two components fixed on the same sides of the axes that have modes? */
static bool AreFixedAlike(const MoraFastDiag *diag, PetscInt c, PetscInt other)
{
  for (int a = 0; a < 2; a++) {
    const MoraRange x = diag->free[c][diag->order[a]], y = diag->free[other][diag->order[a]];

    if (x.begin != y.begin || x.end != y.end) return false;
  }
  return true;
}

PetscErrorCode MoraFastDiagSetUp(MoraFastDiag *diag, MoraRows *rows)
{
  const PetscInt nc = diag->space->ncomponents;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nc, &diag->free, nc, &diag->family, nc, &diag->modes));
  PetscCall(MoraDirichletLiftFind(rows, diag->free));
  PetscCall(ChooseOrder(diag, rows));
  for (PetscInt c = 0; c < nc; c++)
    while (!AreFixedAlike(diag, c, diag->family[c])) diag->family[c]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagDestroy(MoraFastDiag *diag)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; diag->modes && c < diag->space->ncomponents; c++)
    for (int d = 0; d < 3; d++) PetscCall(MoraEigenbasisDestroy(&diag->modes[c][d]));
  PetscCall(PetscFree3(diag->free, diag->family, diag->modes));
  PetscCall(PetscFree(diag->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes of a family along axis d: those of the smooth and the rough probe of the other axes,
   summed over its components, each scaled to the trace 1. */
static PetscErrorCode FindFamilyModes(MoraFastDiag *diag, PetscInt family, int d,
                                      MoraProbes lines[], bool *found)
{
  MoraSpace       space = diag->space;
  MoraEigenbasis *modes = &diag->modes[family][d];
  const PetscInt  width = Width(space, d), size = space->axis[d].size * width;
  PetscReal      *smooth, *rough;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(size, &smooth, size, &rough));
  for (PetscInt c = family; c < space->ncomponents; c++) {
    PetscReal trace = 0;

    for (PetscInt i = modes->free.begin; i < modes->free.end; i++)
      trace += lines[ProbeIndex(space, i, c, width / 2, c) + 1][1];
    for (PetscInt at = 0; diag->family[c] == family && trace != 0 && at < size; at++) {
      smooth[at] += lines[ProbeIndex(space, at / width, c, at % width, c)][0] / trace;
      rough[at] += lines[ProbeIndex(space, at / width, c, at % width, c) + 1][1] / trace;
    }
  }
  PetscCall(MoraEigenbasisFind(space->comm, modes, smooth, rough, found));
  PetscCall(PetscFree2(smooth, rough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The probes along the banded axis avoid every function that some member has fixed. */
static PetscErrorCode ResetModes(MoraFastDiag *diag, PetscInt family)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    MoraRange free = diag->free[family][d];

    for (PetscInt c = family; c < diag->space->ncomponents; c++)
      if (diag->family[c] == family) free = MoraRangeMeet(free, diag->free[c][d]);
    PetscCall(MoraEigenbasisDestroy(&diag->modes[family][d]));
    PetscCall(MoraEigenbasisCreate(&diag->space->axis[d], free, &diag->modes[family][d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagFindModes(MoraFastDiag *diag, MoraRows *rows, bool *found)
{
  const PetscInt nc       = diag->space->ncomponents;
  const int      naxes    = diag->space->dim - 1;
  MoraProbes    *lines[2] = {NULL};

  PetscFunctionBegin;
  *found = true;
  for (PetscInt c = 0; c < nc; c++)
    if (diag->family[c] == c) PetscCall(ResetModes(diag, c));
  for (int a = 0; a < naxes; a++)
    PetscCall(
        Probe(diag, rows, (int[]){diag->order[2], diag->order[!a], diag->order[a]}, &lines[a]));
  for (int a = 0; a < naxes; a++) {
    for (PetscInt c = 0; c < nc && *found; c++)
      if (diag->family[c] == c)
        PetscCall(FindFamilyModes(diag, c, diag->order[a], lines[a], found));
    PetscCall(PetscFree(lines[a]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFastDiagFindLines(MoraFastDiag *diag, MoraRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(diag->lines));
  PetscCall(Probe(diag, rows, diag->order, &diag->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Σ first[g] second[h] probes[h][g] */
static inline PetscReal InterpolateProbes(MoraProbes probes[], const MoraProbes first,
                                          const MoraProbes second)
{
  PetscReal sum = 0;

  for (int h = 0; h < MORA_PROBES; h++)
    for (int g = 0; second[h] != 0 && g < MORA_PROBES; g++)
      sum += second[h] * first[g] * probes[h][g];
  return sum;
}

static bool IsFree(const MoraFastDiag *diag, PetscInt component, PetscInt function)
{
  const MoraRange free = diag->free[component][diag->order[2]];

  return diag->space->axis[diag->order[2]].periodic ||
         (function >= free.begin && function < free.end);
}

/* entry[mode] += the mixture of the probes for that mode */
static void FillEntry(const MoraFastDiag *diag, PetscInt family, MoraProbes probes[],
                      PetscInt first, PetscInt count, PetscReal entry[])
{
  const MoraRange along  = diag->space->owned[diag->order[0]],
                  across = diag->space->owned[diag->order[1]];
  const PetscInt length  = MoraRangeSize(along);

  for (PetscInt done = 0, n; done < count; done += n) {
    const PetscInt   i = (first + done) % length;
    const PetscReal *second =
        diag->modes[family][diag->order[1]].share[across.begin + (first + done) / length];
    MoraProbes *share = diag->modes[family][diag->order[0]].share + along.begin + i, mixed = {0};

    n = PetscMin(length - i, count - done);
    for (int h = 0; h < MORA_PROBES; h++)
      for (int g = 0; g < MORA_PROBES; g++) mixed[g] += second[h] * probes[h][g];
    for (PetscInt m = 0; m < n; m++)
      for (int g = 0; g < MORA_PROBES; g++) entry[done + m] += mixed[g] * share[m][g];
  }
}

void MoraFastDiagFill(const MoraFastDiag *diag, PetscInt first, PetscInt count, MoraBand batch)
{
  const MoraAxis *axis = &diag->space->axis[diag->order[2]];
  const PetscInt  nc = diag->space->ncomponents, p = axis->degree;

  MoraBandZero(batch);
  for (PetscInt row = 0; count && row < axis->size * nc; row++) {
    const PetscInt i = row / nc, component = row % nc, family = diag->family[component];

    if (!IsFree(diag, component, i)) {
      for (PetscInt m = 0; m < count; m++) MoraBandEntry(batch, row, row)[m] = 1;
      continue;
    }
    for (PetscInt j = i - p; j <= i + p; j++)
      for (PetscInt c = 0; c < nc; c++)
        if (diag->family[c] == family && IsFree(diag, c, j))
          FillEntry(diag, family, diag->lines + ProbeIndex(diag->space, i, component, j - i + p, c),
                    first, count,
                    MoraBandEntry(batch, row, (j + axis->size) % axis->size * nc + c));
  }
}

PetscErrorCode MoraFastDiagScale(const MoraFastDiag *diag, MoraRows *rows, PetscReal scale[])
{
  MoraSpace      space = diag->space;
  const PetscInt nc    = space->ncomponents;
  const int     *order = diag->order;
  MoraRow        row;

  PetscFunctionBegin;
  MORA_FOR_BOX (space->owned, row.at)
    for (row.component = 0; row.component < nc; row.component++) {
      const PetscInt        family = diag->family[row.component], *at = row.at;
      const MoraEigenbasis *modes = diag->modes[family];
      PetscReal             model = 0, actual = 0;

      PetscCall(MoraRowsGet(rows, &row));
      for (PetscInt c = 0; c < nc; c++) {
        if (diag->family[c] != family) continue;
        actual += fabs(row.entry[MoraBoxIndex(row.reach, at) * nc + c]);
        model += fabs(InterpolateProbes(
            diag->lines + ProbeIndex(space, at[order[2]], row.component, space->axis[0].degree, c),
            modes[order[0]].diagonal[at[order[0]]], modes[order[1]].diagonal[at[order[1]]]));
      }
      const PetscReal ratio = model / actual;

      scale[row.index] = isnormal(ratio) && fabs(ratio - 1) > MATCHED ? sqrt(ratio) : 1;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
