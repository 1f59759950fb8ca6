/* The modes of one axis. */
#include "algebra/tensor/axis_modes.h"

/* Entries that differ by less than this, relative to their row, differ by rounding. */
static const PetscReal ROUNDING = 1e-12;

static size_t Width(const MoraAxis *axis)
{
  return 2 * (size_t)axis->degree + 1;
}

static bool RowsAgree(size_t width, const PetscReal a[], const PetscReal b[])
{
  PetscReal size = 0, apart = 0;

  for (size_t k = 0; k < width; k++) size += fabs(a[k]), apart += fabs(a[k] - b[k]);
  return apart <= ROUNDING * size;
}

bool MoraBandsAgree(const MoraAxis *axis, const PetscReal a[], const PetscReal b[])
{
  const size_t width = Width(axis);

  for (size_t i = 0; i < (size_t)axis->size; i++)
    if (!RowsAgree(width, a + i * width, b + i * width)) return false;
  return true;
}

bool MoraAxisPencilsAgree(const MoraAxisPencil *a, const MoraAxisPencil *b)
{
  if (a->axis->size != b->axis->size || a->axis->periodic != b->axis->periodic) return false;
  if (a->free.begin != b->free.begin || a->free.end != b->free.end || a->level != b->level)
    return false;
  if (a->axis->periodic && a->convected != b->convected) return false;
  return MoraBandsAgree(a->axis, a->mass, b->mass) &&
         MoraBandsAgree(a->axis, a->stiffness, b->stiffness);
}

static bool IsCirculant(const MoraAxis *axis, const PetscReal band[])
{
  for (size_t i = 1; i < (size_t)axis->size; i++)
    if (!RowsAgree(Width(axis), band, band + i * Width(axis))) return false;
  return axis->periodic;
}

/* Real modes would leave out convection, so it takes Fourier modes at any length. A very long axis
   takes them for any coefficients, as an approximation. */
static bool WantsFourier(const MoraAxisPencil *pencil)
{
  enum { TOO_LONG_FOR_DENSE = 1500 };

  if (MoraAxisIsCirculant(pencil->axis) && pencil->axis->size > TOO_LONG_FOR_DENSE) return true;
  return IsCirculant(pencil->axis, pencil->mass) && IsCirculant(pencil->axis, pencil->stiffness) &&
         (pencil->convected || MoraFourierIsFast(pencil->axis->size));
}

/* About the geometric mean of the least and the largest eigenvalue. */
static PetscReal MiddleEigenvalue(const MoraAxisPencil *pencil)
{
  PetscReal least = INFINITY, most = 0;

  for (PetscInt i = pencil->free.begin; i < pencil->free.end; i++) {
    const size_t    at    = i * Width(pencil->axis) + pencil->axis->degree;
    const PetscReal ratio = pencil->stiffness[at] / pencil->mass[at];

    least = fmin(least, ratio), most = fmax(most, ratio);
  }
  return sqrt(least * most) / MoraRangeSize(pencil->free);
}

/* The errors of a dense eigensolver are relative to the largest eigenvalue, which would cost the
   low modes of a graded mesh their digits. M v = θ (K + σ M) v shares the loss between both ends of
   the spectrum. Where that matrix is not definite, it is K v = λ M v after all. */
static PetscErrorCode FindDense(MPI_Comm comm, MoraAxisModes *modes, bool *found)
{
  const MoraAxisPencil *pencil = &modes->pencil;
  const size_t          size   = pencil->axis->size * Width(pencil->axis);
  const PetscReal       sigma  = MiddleEigenvalue(pencil);
  PetscReal            *shifted;

  PetscFunctionBegin;
  *found = false;
  PetscCall(MoraEigenbasisCreate(pencil->axis, pencil->free, &modes->dense));
  PetscCall(PetscMalloc1(size, &shifted));
  for (size_t k = 0; k < size; k++) shifted[k] = pencil->stiffness[k] + sigma * pencil->mass[k];
  if (sigma > 0) PetscCall(MoraEigenbasisSolve(comm, &modes->dense, pencil->mass, shifted, found));
  PetscCall(PetscFree(shifted));
  if (!*found)
    PetscCall(MoraEigenbasisSolve(comm, &modes->dense, pencil->stiffness, pencil->mass, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisModesCreate(MPI_Comm comm, const MoraAxisPencil *pencil,
                                   MoraAxisModes *modes, bool *found)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  *modes = (MoraAxisModes){.pencil = *pencil};
  *found = true;
  PetscCall(MoraEventBegin("MoraModes", &event));
  PetscCall(WantsFourier(pencil) ? MoraFourierCreate(pencil->axis->size, &modes->fourier)
                                 : FindDense(comm, modes, found));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisModesDestroy(MoraAxisModes *modes)
{
  PetscFunctionBegin;
  PetscCall(MoraFourierDestroy(&modes->fourier));
  PetscCall(MoraEigenbasisDestroy(&modes->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisModesDiagonal(const MoraAxisModes *modes, const PetscReal band[],
                                     PetscReal re[], PetscReal im[])
{
  PetscFunctionBegin;
  if (modes->fourier) MoraFourierSymbol(modes->fourier, modes->pencil.axis->degree, band, re, im);
  else {
    PetscCall(MoraEigenbasisDiagonal(&modes->dense, band, re));
    PetscCall(PetscArrayzero(im, modes->pencil.axis->size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the basis of a pencil with level ends to the B-splines. */
static void ToSplines(const MoraAxisPencil *pencil, PetscInt outer, size_t inner,
                      PetscScalar lines[])
{
  const size_t length = pencil->axis->size * inner;

  for (PetscScalar *line = lines; line < lines + outer * length; line += length)
    for (size_t i = 0; i < inner; i++) {
      if (pencil->level & 1) line[i] += line[inner + i];
      if (pencil->level & 2) line[length - inner + i] += line[length - 2 * inner + i];
    }
}

PetscErrorCode MoraAxisModesApply(const MoraAxisModes *modes, bool back, PetscInt outer,
                                  PetscInt inner, int parts, PetscScalar *part[],
                                  PetscScalar **spare)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  if (modes->fourier) {
    PetscCall(MoraEventBegin("MoraFourier", &event));
    MoraFourierApply(modes->fourier, back, outer, inner, part[0], part[1]);
    PetscCall(MoraEventEnd(event));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int j = 0; j < parts; j++) {
    PetscScalar *in = part[j];

    PetscCall(MoraEigenbasisApply(&modes->dense, back, outer, inner, in, *spare));
    part[j] = *spare;
    *spare  = in;
    if (back && modes->pencil.level) ToSplines(&modes->pencil, outer, (size_t)inner, part[j]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
