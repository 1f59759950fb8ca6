/* A few lines at a time are copied to a buffer in the cache, and transformed there. The plans are
   estimated and not timed, so that runs can be repeated to the last digit. */
#include "algebra/tensor/fourier.h"

#include <fftw3.h>

enum { BATCH = 8 }; /* lines; side by side they fill a cache line */

/* In the buffers, the lines of a batch either follow each other or lie side by side. */
typedef enum { IN_SEQUENCE, SIDE_BY_SIDE } Layout;

struct MoraFourier_ {
  size_t        n;
  fftw_complex *in, *out;
  fftw_plan     plan[2]; /* by layout */
};

/* FFTW has straight code for the prime factors up to 13, and is several times slower beyond. */
bool MoraFourierIsFast(PetscInt n)
{
  enum { SHORTEST = 48, SHORTEST_OF_ANY_FACTORS = 600, LARGEST_FACTOR = 13 };
  PetscInt rest = n;

  for (PetscInt factor = 2; factor <= LARGEST_FACTOR; factor++)
    while (rest % factor == 0) rest /= factor;
  return n >= (rest == 1 ? SHORTEST : SHORTEST_OF_ANY_FACTORS);
}

PetscErrorCode MoraFourierCreate(PetscInt n, MoraFourier *fourier)
{
  const int   length = (int)n;
  MoraFourier f;

  PetscFunctionBegin;
  PetscCall(PetscNew(&f));
  *fourier = f;
  f->n     = (size_t)n;
  f->in    = fftw_alloc_complex(BATCH * f->n);
  f->out   = fftw_alloc_complex(BATCH * f->n);
  PetscCheck(f->in && f->out, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory for FFTW");
  memset(f->in, 0, sizeof(*f->in) * BATCH * f->n);
  for (Layout layout = IN_SEQUENCE; layout <= SIDE_BY_SIDE; layout++) {
    const int step = layout == SIDE_BY_SIDE ? BATCH : 1, apart = step > 1 ? 1 : length;

    f->plan[layout] = fftw_plan_many_dft(1, &length, BATCH, f->in, NULL, step, apart, f->out, NULL,
                                         step, apart, FFTW_FORWARD, FFTW_ESTIMATE);
    PetscCheck(f->plan[layout], PETSC_COMM_SELF, PETSC_ERR_LIB, "FFTW has made no plan");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFourierDestroy(MoraFourier *fourier)
{
  MoraFourier f = *fourier;

  PetscFunctionBegin;
  if (!f) PetscFunctionReturn(PETSC_SUCCESS);
  for (Layout layout = IN_SEQUENCE; layout <= SIDE_BY_SIDE; layout++)
    if (f->plan[layout]) fftw_destroy_plan(f->plan[layout]);
  fftw_free(f->in);
  fftw_free(f->out);
  PetscCall(PetscFree(*fourier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MORA_INLINE void Pack(size_t n, const PetscScalar *restrict re, const PetscScalar *restrict im,
                      fftw_complex *pairs)
{
  double *restrict z = (double *)pairs;

  for (size_t i = 0; i < n; i++) z[2 * i] = re[i], z[2 * i + 1] = im[i];
}

MORA_INLINE void Unpack(size_t n, fftw_complex *pairs, PetscScalar *restrict re,
                        PetscScalar *restrict im)
{
  const double *restrict z = (const double *)pairs;

  for (size_t i = 0; i < n; i++) re[i] = z[2 * i], im[i] = z[2 * i + 1];
}

MORA_INLINE void TransformSideBySide(MoraFourier f, size_t count, size_t inner, PetscScalar re[],
                                     PetscScalar im[])
{
  for (size_t k = 0; k < f->n; k++) Pack(count, re + k * inner, im + k * inner, f->in + k * BATCH);
  fftw_execute(f->plan[SIDE_BY_SIDE]);
  for (size_t k = 0; k < f->n; k++)
    Unpack(count, f->out + k * BATCH, re + k * inner, im + k * inner);
}

MORA_VECTORIZED static void Transform(MoraFourier f, size_t outer, size_t inner, PetscScalar re[],
                                      PetscScalar im[])
{
  for (size_t o = 0; inner == 1 && o < outer; o += BATCH) {
    const size_t count = PetscMin(BATCH, outer - o) * f->n;

    Pack(count, re + o * f->n, im + o * f->n, f->in);
    fftw_execute(f->plan[IN_SEQUENCE]);
    Unpack(count, f->out, re + o * f->n, im + o * f->n);
  }
  for (size_t o = 0; inner > 1 && o < outer; o++, re += f->n * inner, im += f->n * inner) {
    size_t i = 0;

    for (; i + BATCH <= inner; i += BATCH) TransformSideBySide(f, BATCH, inner, re + i, im + i);
    if (i < inner) TransformSideBySide(f, inner - i, inner, re + i, im + i);
  }
}

/* Exchanging the real and imaginary parts reverses the direction. */
void MoraFourierApply(MoraFourier f, bool back, PetscInt outer, PetscInt inner, PetscScalar re[],
                      PetscScalar im[])
{
  Transform(f, (size_t)outer, (size_t)inner, back ? im : re, back ? re : im);
}

/* The rows are summed into one, which is transformed. */
void MoraFourierSymbol(MoraFourier f, PetscInt degree, const PetscReal band[], PetscReal re[],
                       PetscReal im[])
{
  const size_t p = (size_t)degree;

  for (size_t i = 0; i < f->n; i++) re[i] = im[i] = 0;
  for (size_t i = 0; i < f->n; i++)
    for (size_t k = 0; k <= 2 * p; k++) re[(k + f->n - p) % f->n] += *band++;
  MoraFourierApply(f, true, 1, 1, re, im);
}
