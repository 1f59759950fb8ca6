/* The common eigenvectors of two banded matrices. If both are the same read from either end, the
   modes are even or odd, and each kind is found and applied on half a line. */
#include "algebra/tensor/eigenbasis.h"
#include "algebra/tensor/dense_product.h"
#include "base/quad.h"

#include <slepcblaslapack.h>

/* Entries that differ by less than this, relative to the diagonal, differ by rounding. */
static const PetscReal MIRRORED = 1e-13;

static PetscInt Width(const MoraEigenbasis *modes)
{
  return 2 * modes->axis->degree + 1;
}

/* The free function, counted from the first, in column k of the row of free function i; or -1. */
static PetscInt Neighbour(const MoraEigenbasis *modes, PetscInt i, PetscInt k)
{
  const PetscInt n = MoraRangeSize(modes->free), j = i + k - modes->axis->degree;

  return modes->axis->periodic ? (j + n) % n : j >= 0 && j < n ? j : -1;
}

/* A smooth function that vanishes at the fixed ends, at free function i. */
static PetscReal Bump(const MoraEigenbasis *modes, PetscInt i)
{
  const MoraAxis *axis = modes->axis;

  if (!axis->size) return 1;
  const PetscReal a = axis->breaks[0], b = axis->breaks[axis->nelements],
                  s = (MoraAxisGreville(axis, modes->free.begin + i) - a) / (b - a);
  return (modes->free.begin ? s : 1) * (modes->free.end < axis->size ? 1 - s : 1);
}

PetscErrorCode MoraEigenbasisCreate(const MoraAxis *axis, MoraRange free, MoraEigenbasis *modes)
{
  const PetscInt size = PetscMax(axis->size, 1);

  PetscFunctionBegin;
  *modes = (MoraEigenbasis){.axis = axis, .free = free};
  PetscCall(PetscCalloc3(size * Width(modes), &modes->weight, size, &modes->share, size,
                         &modes->diagonal));
  for (PetscInt i = 0; i < size; i++) modes->share[i][0] = modes->diagonal[i][0] = 1;
  for (PetscInt i = 0; i < MoraRangeSize(free); i++) {
    MoraProbes *weight = modes->weight + (size_t)(free.begin + i) * Width(modes);

    weight[axis->degree][1] = Bump(modes, i) * Bump(modes, i);
    for (PetscInt k = 0; k < Width(modes); k++)
      if (Neighbour(modes, i, k) >= 0)
        weight[k][0] = Bump(modes, i) * Bump(modes, Neighbour(modes, i, k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEigenbasisDestroy(MoraEigenbasis *modes)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(modes->weight, modes->share, modes->diagonal));
  PetscCall(PetscFree3(modes->vectors[0], modes->vectors[1], modes->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each pair of mirror images becomes its sum, in the first half, and its difference. This map is
   its own transpose. */
MORA_VECTORIZED static void Fold(PetscInt n, size_t inner, PetscScalar line[])
{
  if (inner == 1) {
    PetscScalar *restrict a = line, *restrict b = line + n - 1;

    for (PetscInt i = 0; i < n / 2; i++) {
      const PetscScalar sum = a[i] + b[-i];

      b[-i] = a[i] - b[-i];
      a[i]  = sum;
    }
    return;
  }
  for (PetscInt i = 0; i < n / 2; i++) {
    PetscScalar *restrict a = line + i * inner, *restrict b = line + (n - 1 - i) * inner;

    for (size_t k = 0; k < inner; k++) {
      const PetscScalar sum = a[k] + b[k];

      b[k] = a[k] - b[k];
      a[k] = sum;
    }
  }
}

/* The symmetric part among the free functions, as a dense matrix. */
static void ExpandBand(const MoraEigenbasis *modes, const PetscReal band[], PetscReal dense[])
{
  const size_t n = (size_t)MoraRangeSize(modes->free);

  band += (size_t)modes->free.begin * Width(modes);
  for (size_t i = 0; i < n; i++)
    for (PetscInt k = 0; k < Width(modes); k++, band++) {
      const PetscInt j = Neighbour(modes, (PetscInt)i, k);

      if (j >= 0) dense[i * n + j] += *band / 2, dense[j * n + i] += *band / 2;
    }
}

static bool IsMirrored(size_t n, const PetscReal dense[])
{
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < n; j++)
      if (!(fabs(dense[i * n + j] - dense[n * n - 1 - i * n - j]) <=
            MIRRORED * fabs(dense[i * n + i])))
        return false;
  return true;
}

/* A v = λ B v for the block of order n at the start of two matrices with `lead` rows. */
static PetscErrorCode Diagonalise(PetscInt order, PetscInt lead, PetscReal A[], PetscReal B[],
                                  PetscReal values[], PetscReal vectors[], bool *found)
{
  PetscBLASInt n = (PetscBLASInt)order, ld = (PetscBLASInt)lead, kind = 1, info, *integers;
  PetscBLASInt nwork = 1 + 6 * n + 2 * n * n, nintegers = 3 + 5 * n;
  PetscReal   *work;

  PetscFunctionBegin;
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(nwork, &work, nintegers, &integers));
  PetscCallBLAS("LAPACKsygvd", LAPACKsygvd_(&kind, "V", "L", &n, A, &ld, B, &ld, values, work,
                                            &nwork, integers, &nintegers, &info));
  PetscCall(PetscFree2(work, integers));
  *found = !info;
  for (size_t k = 0; k < (size_t)n; k++) PetscCall(PetscArraycpy(vectors + k * n, A + k * ld, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mode k on the free functions. */
static void GetMode(const MoraEigenbasis *modes, PetscInt k, PetscReal v[])
{
  const PetscInt n = MoraRangeSize(modes->free), odd = k >= modes->even,
                 first = odd ? modes->even : 0;
  const size_t count   = (size_t)(odd ? n - modes->even : modes->even);

  memset(v, 0, sizeof(*v) * (size_t)n);
  memcpy(v + first, modes->vectors[odd] + (k - first) * count, sizeof(*v) * count);
  if (modes->even < n) Fold(n, 1, v);
}

/* The groups are the lowest mode, the next eighth, the bulk, and the highest mode. Each mode's
   `share` interpolates linearly in λ between the means of the groups. */
static PetscErrorCode GroupModes(MoraEigenbasis *modes, const PetscReal values[], int probe[],
                                 PetscInt members[MORA_PROBES])
{
  const PetscInt n    = MoraRangeSize(modes->free);
  MoraProbes     mean = {0};
  PetscInt      *sorted;
  int            last = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &sorted));
  for (PetscInt k = 0; k < n; k++) sorted[k] = k;
  PetscCall(PetscSortRealWithPermutation(n, values, sorted));
  for (PetscInt r = 0; r < n; r++) {
    last += r > 0 && (r == 1 || r == n / 8 + 2 || r == n - 1);
    probe[sorted[r]] = last;
    mean[last] += (values[sorted[r]] - mean[last]) / ++members[last];
  }
  PetscCall(PetscFree(sorted));
  for (PetscInt k = 0; last && k < n; k++) {
    PetscReal *share = modes->share[modes->free.begin + k];
    int        g     = 0;

    while (g + 1 < last && values[k] > mean[g + 1]) g++;
    const PetscReal t = (values[k] - mean[g]) / (mean[g + 1] - mean[g]);

    share[0]     = 0;
    share[g + 1] = t > 0 ? fmin(t, 1) : 0;
    share[g]     = 1 - share[g + 1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets `weight` and `diagonal`. Since Vᵀ rough V = I, row k of V⁻¹ is rough v_k. */
static PetscErrorCode MakeProbes(MPI_Comm comm, MoraEigenbasis *modes, const PetscReal rough[],
                                 const PetscReal values[])
{
  const PetscInt n = MoraRangeSize(modes->free), width = Width(modes), first = modes->free.begin;
  PetscInt       members[MORA_PROBES] = {0};
  PetscReal     *v, *image;
  int           *probe;
  PetscMPIInt    rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc3(n, &v, n, &image, n, &probe));
  PetscCall(GroupModes(modes, values, probe, members));
  PetscCall(PetscArrayzero(modes->weight, (size_t)modes->axis->size * width));
  PetscCall(PetscArrayzero(modes->diagonal, modes->axis->size));
  for (PetscInt mode = rank; mode < n; mode += size) {
    const PetscReal part = 1.0 / members[probe[mode]];

    GetMode(modes, mode, v);
    PetscCall(PetscArrayzero(image, n));
    for (PetscInt i = 0, at = first * width; i < n; i++)
      for (PetscInt k = 0; k < width; k++, at++) {
        const PetscInt j = Neighbour(modes, i, k);

        if (j < 0) continue;
        modes->weight[at][probe[mode]] += part * v[i] * v[j];
        image[i] += rough[at] * v[j] / 2, image[j] += rough[at] * v[i] / 2;
      }
    for (PetscInt i = 0; i < n; i++)
      for (int g = 0; g < MORA_PROBES; g++)
        modes->diagonal[first + i][g] += modes->share[first + mode][g] * image[i] * image[i];
  }
  PetscCall(PetscFree3(v, image, probe));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, modes->weight,
                             (PetscMPIInt)(modes->axis->size * width * MORA_PROBES), MPIU_REAL,
                             MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, modes->diagonal,
                             (PetscMPIInt)(modes->axis->size * MORA_PROBES), MPIU_REAL, MPI_SUM,
                             comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first rank finds the even modes, and the last the odd ones. */
static PetscErrorCode FindModes(MPI_Comm comm, MoraEigenbasis *modes, PetscReal *const dense[2],
                                bool *found)
{
  const PetscInt n = MoraRangeSize(modes->free), order[] = {modes->even, n - modes->even},
                 first[] = {0, modes->even};
  PetscMPIInt rank, size, count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscFree3(modes->vectors[0], modes->vectors[1], modes->values));
  PetscCall(PetscMalloc3((size_t)order[0] * order[0], &modes->vectors[0],
                         (size_t)order[1] * order[1], &modes->vectors[1], n, &modes->values));
  PetscReal *values = modes->values;

  for (int k = 0; k < 2; k++) {
    const size_t corner = (size_t)first[k] * (n + 1);

    if (order[k] && rank == k * (size - 1))
      PetscCall(Diagonalise(order[k], n, dense[0] + corner, dense[1] + corner, values + first[k],
                            modes->vectors[k], found));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 1, MPI_C_BOOL, MPI_LAND, comm));
  for (int k = 0; *found && k < 2; k++) {
    PetscCall(PetscMPIIntCast(order[k] * order[k], &count));
    PetscCallMPI(MPI_Bcast(modes->vectors[k], count, MPIU_REAL, k * (size - 1), comm));
    PetscCallMPI(
        MPI_Bcast(values + first[k], (PetscMPIInt)order[k], MPIU_REAL, k * (size - 1), comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEigenbasisSolve(MPI_Comm comm, MoraEigenbasis *modes, const PetscReal smooth[],
                                   const PetscReal rough[], bool *found)
{
  const PetscInt n      = MoraRangeSize(modes->free);
  const size_t   square = (size_t)n * n;
  PetscReal     *dense[2];

  PetscFunctionBegin;
  *found = true;
  PetscCall(PetscCalloc2(square, &dense[0], square, &dense[1]));
  ExpandBand(modes, smooth, dense[0]);
  ExpandBand(modes, rough, dense[1]);
  modes->even = IsMirrored(n, dense[0]) && IsMirrored(n, dense[1]) ? (n + 1) / 2 : n;
  for (int k = 0; k < 2 && modes->even < n; k++) {
    Fold(n, n, dense[k]);
    for (size_t i = 0; i < (size_t)n; i++) Fold(n, 1, dense[k] + i * n);
  }
  PetscCall(FindModes(comm, modes, dense, found));
  PetscCall(PetscFree2(dense[0], dense[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEigenbasisFind(MPI_Comm comm, MoraEigenbasis *modes, const PetscReal smooth[],
                                  const PetscReal rough[], bool *found)
{
  PetscFunctionBegin;
  PetscCall(MoraEigenbasisSolve(comm, modes, smooth, rough, found));
  if (*found) PetscCall(MakeProbes(comm, modes, rough, modes->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* vᵀ X v, for X by diagonals, and v with `degree` more entries on either side. */
MORA_VECTORIZED static PetscReal QuadraticForm(size_t n, size_t degree, const PetscReal *restrict X,
                                               const PetscReal *restrict v,
                                               PetscReal *restrict image)
{
  PetscReal sum  = 0;
  MoraQuad  quad = {0};
  size_t    done = 0;

  for (size_t i = 0; i < n; i++) image[i] = 0;
  for (size_t k = 0; k <= 2 * degree; k++)
    for (size_t i = 0; i < n; i++) image[i] += X[k * n + i] * v[i + k];
  for (; done + 4 <= n; done += 4) quad += MORA_QUAD(v + degree + done) * MORA_QUAD(image + done);
  for (; done < n; done++) sum += v[degree + done] * image[done];
  return sum + (quad[0] + quad[1]) + (quad[2] + quad[3]);
}

PetscErrorCode MoraEigenbasisDiagonal(const MoraEigenbasis *modes, const PetscReal band[],
                                      PetscReal diagonal[])
{
  const size_t n = (size_t)MoraRangeSize(modes->free), first = (size_t)modes->free.begin;
  const size_t p = (size_t)modes->axis->degree, width = (size_t)Width(modes);
  PetscReal   *X, *v, *image;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(diagonal, modes->axis->size));
  PetscCall(PetscCalloc3(n * width, &X, n + 2 * p, &v, n, &image));
  for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < width; k++) X[k * n + i] = band[(first + i) * width + k];
  for (size_t mode = 0; mode < n; mode++) {
    GetMode(modes, (PetscInt)mode, v + p);
    for (size_t k = 0; modes->axis->periodic && k < p; k++)
      v[k] = v[n + k], v[n + p + k] = v[p + k];
    diagonal[first + mode] = QuadraticForm(n, p, X, v, image);
  }
  PetscCall(PetscFree3(X, v, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One kind of modes, on the `order` places of each line from the first of `in` and `out`. */
static PetscErrorCode Multiply(const PetscReal V[], PetscInt order, bool back, PetscInt outer,
                               PetscInt length, PetscInt inner, const PetscScalar in[],
                               PetscScalar out[])
{
  PetscFunctionBegin;
  if (!order) PetscFunctionReturn(PETSC_SUCCESS);
  if (inner == 1)
    PetscCall(MoraDenseProduct(outer, order, order, (MoraDense){in, length, false},
                               (MoraDense){V, order, !back}, out, length));
  for (size_t o = 0, at = 0; inner > 1 && o < (size_t)outer; o++, at += (size_t)length * inner)
    PetscCall(MoraDenseProduct(order, inner, order, (MoraDense){V, order, back},
                               (MoraDense){in + at, inner, false}, out + at, inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEigenbasisApply(const MoraEigenbasis *modes, bool back, PetscInt outer,
                                   PetscInt inner, PetscScalar in[], PetscScalar out[])
{
  const PetscInt n = MoraRangeSize(modes->free), size = modes->axis->size;
  const size_t   line = (size_t)size * inner, first = (size_t)modes->free.begin * inner,
               middle = first + (size_t)modes->even * inner, end = (size_t)modes->free.end * inner;

  PetscFunctionBegin;
  if (!outer || !inner) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt o = 0; !back && modes->even < n && o < outer; o++)
    Fold(n, inner, in + o * line + first);
  PetscCall(
      Multiply(modes->vectors[0], modes->even, back, outer, size, inner, in + first, out + first));
  PetscCall(Multiply(modes->vectors[1], n - modes->even, back, outer, size, inner, in + middle,
                     out + middle));
  for (PetscInt o = 0; o < outer; o++, out += line) {
    if (back && modes->even < n) Fold(n, inner, out + first);
    for (size_t k = 0; k < first; k++) out[k] = 0;
    for (size_t k = end; k < line; k++) out[k] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
