/* Each part of each component is a plane, an array of its own. A plane goes to the modes one axis
   after the other, and stays in whole lines along the last while the symbol divides it. */
#include "algebra/tensor/modal.h"
#include "algebra/combine.h"
#include "algebra/tensor/box_modes.h"
#include "algebra/tensor/symbol.h"
#include "space/transpose.h"

struct MoraModal_ {
  MoraSpace     space;
  MoraBoxModes  modes;
  const bool   *fixed; /* null if no rank has such rows */
  MoraArena     arena;
  MoraTranspose transpose[3];
  size_t        room; /* of a plane */
  PetscScalar *(*plane)[2], *spare;
  PetscScalar *lifted[2]; /* by part */
  MoraSymbol   symbol;
  PetscInt     capacity; /* of its terms */
  PetscInt    *family;   /* by component */
};

/* Finding the modes of an axis takes the cube of its length. */
bool MoraModalSuits(MoraSpace space)
{
  enum { SHORT_AXIS = 256, MOST_ASPECT = 8 };
  const double functions = (double)MoraSpaceSize(space) / space->ncomponents;

  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++) {
    const bool dear = axis->size > SHORT_AXIS && axis->size > MOST_ASPECT * functions / axis->size;

    if (dear && !MoraAxisIsCirculant(axis)) return false;
  }
  return space->dim > 1;
}

PetscErrorCode MoraModalCreate(MoraSpace space, const MoraKroneckerSum *typical, const bool fixed[],
                               MoraModal *modal)
{
  PetscInt  outer = MoraBoxSize(space->owned), inner = 1;
  MoraModal m;

  PetscFunctionBegin;
  PetscCall(PetscNew(&m));
  *modal   = m;
  m->space = MoraSpaceReference(space);
  m->room  = (size_t)outer;
  for (PetscInt k = 0; k < typical->n; k++)
    if (MoraKroneckerIsEssential(&typical->term[k])) m->fixed = fixed;
  PetscCall(MoraBoxModesCreate(space, typical, &m->modes));
  for (int d = 0; d < space->dim; d++) {
    outer /= MoraRangeSize(space->owned[d]);
    PetscCall(MoraTransposeCreate(space, d, outer, inner, &m->transpose[d]));
    inner *= MoraRangeSize(space->owned[d]);
    m->room = PetscMax(m->room, MoraTransposeSize(&m->transpose[d]));
  }
  m->symbol.nslices = m->transpose[space->dim - 1].length;
  m->symbol.nplaces = m->transpose[space->dim - 1].inner;
  PetscCall(MoraArenaNew(&m->arena, space->ncomponents, &m->plane));
  PetscCall(MoraArenaNew(&m->arena, space->ncomponents, &m->family));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModalDestroy(MoraModal *modal)
{
  MoraModal m = *modal;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) PetscCall(MoraTransposeDestroy(&m->transpose[d]));
  PetscCall(MoraBoxModesDestroy(&m->modes));
  PetscCall(MoraArenaDestroy(&m->arena));
  PetscCall(MoraSpaceDestroy(&m->space));
  PetscCall(PetscFree(*modal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(MoraModal m, size_t size, PetscScalar **array)
{
  return *array ? PETSC_SUCCESS : MoraArenaAligned(&m->arena, size * sizeof(**array), array);
}

static size_t PartSize(MoraModal m)
{
  return (size_t)MoraBoxSize(m->space->owned) * m->space->ncomponents;
}

/* Fourier modes make a real vector complex. */
static int CountPlanes(const MoraComponentModes *modes, int parts)
{
  for (int d = 0; d < 3; d++)
    if (modes->along[d] && modes->along[d]->fourier) return 2;
  return parts;
}

MORA_INLINE void CopyStrided(size_t n, const PetscScalar *restrict from, size_t from_step,
                             PetscScalar *restrict to, size_t to_step)
{
  for (size_t i = 0; i < n; i++) to[i * to_step] = from[i * from_step];
}

MORA_VECTORIZED static void Copy(size_t n, const PetscScalar from[], size_t from_step,
                                 PetscScalar to[], size_t to_step)
{
  if (from_step == 1 && to_step == 1) memcpy(to, from, n * sizeof(*to));
  else if (from_step == 2 && to_step == 1) CopyStrided(n, from, 2, to, 1);
  else CopyStrided(n, from, from_step, to, to_step);
}

static PetscErrorCode Transpose(MoraModal m, int d, bool back, int nplanes, PetscScalar *plane[])
{
  PetscFunctionBegin;
  for (int j = 0; m->transpose[d].nranks > 1 && j < nplanes; j++) {
    PetscScalar *from = plane[j];

    PetscCall(
        (back ? MoraTransposeScatter : MoraTransposeGather)(&m->transpose[d], from, m->spare));
    plane[j] = m->spare;
    m->spare = from;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeBasis(MoraModal m, const MoraComponentModes *modes, bool back,
                                  int nplanes, PetscScalar *plane[])
{
  const int last = m->space->dim - 1;

  PetscFunctionBegin;
  for (int k = 0; k <= last; k++) {
    const int d = back ? last - k : k;

    if (d < last || !back) PetscCall(Transpose(m, d, false, nplanes, plane));
    PetscCall(MoraAxisModesApply(modes->along[d], back, m->transpose[d].outer,
                                 m->transpose[d].inner, nplanes, plane, &m->spare));
    if (d < last || back) PetscCall(Transpose(m, d, true, nplanes, plane));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term of the symbol with this entry and this diagonal along the last axis. */
static PetscErrorCode FindSymbolTerm(MoraModal m, MoraSymbolTerm wanted, MoraSymbolTerm **found)
{
  MoraSymbol *s = &m->symbol;

  PetscFunctionBegin;
  for (*found = s->term; *found < s->term + s->nterms; ++*found)
    if ((*found)->row == wanted.row && (*found)->column == wanted.column &&
        (*found)->along[0] == wanted.along[0])
      PetscFunctionReturn(PETSC_SUCCESS);
  if (s->nterms == m->capacity) PetscCall(MoraArenaGrow(&m->arena, m->capacity++, &s->term));
  *found = &s->term[s->nterms++];
  for (int j = 0; j < 2; j++) {
    PetscCall(Reserve(m, (size_t)s->nplaces + 1, &(*found)->across[j]));
    wanted.across[j] = (*found)->across[j];
    PetscCall(PetscArrayzero(wanted.across[j], s->nplaces));
  }
  **found = wanted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToSymbol(MoraModal m, const MoraComponentModes modes[],
                                  const MoraKroneckerTerm *term)
{
  const MoraRange *own            = m->space->owned;
  const int        dim            = m->space->dim;
  const PetscInt   nx             = MoraRangeSize(own[0]);
  const PetscReal *diagonal[3][2] = {{NULL}};
  MoraSymbolTerm  *sum;

  PetscFunctionBegin;
  MoraAssume(dim == 2 || dim == 3);
  for (int d = 0; d < dim; d++) PetscCall(MoraBoxModesDiagonal(m->modes, term, d, diagonal[d]));
  PetscCall(FindSymbolTerm(m,
                           (MoraSymbolTerm){.row    = modes[term->product.row].member,
                                            .column = modes[term->product.column].member,
                                            .along  = {diagonal[dim - 1][0], diagonal[dim - 1][1]}},
                           &sum));
  for (PetscInt done = 0, n; done < m->symbol.nplaces; done += n) {
    const PetscInt   place = m->transpose[dim - 1].first + done, j = own[1].begin + place / nx;
    const PetscReal *re = diagonal[0][0] + own[0].begin + place % nx,
                    *im = diagonal[0][1] + own[0].begin + place % nx;
    double complex z    = MoraKroneckerFactor(term);

    n = PetscMin(nx - place % nx, m->symbol.nplaces - done);
    if (dim == 3) z *= CMPLX(diagonal[1][0][j], diagonal[1][1][j]);
    for (PetscInt i = 0; i < n; i++) {
      sum->across[0][done + i] += creal(z) * re[i] - cimag(z) * im[i];
      sum->across[1][done + i] += creal(z) * im[i] + cimag(z) * re[i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Divide(MoraModal m, const MoraKroneckerSum *sum, MoraRowSet rows,
                             const MoraComponentModes modes[], PetscInt family, int nplanes)
{
  PetscScalar *x[MORA_MOST_IN_FAMILY][2] = {{NULL}};

  PetscFunctionBegin;
  m->symbol.nterms = m->symbol.order = 0;
  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++)
    if (modes[term->product.row].family == family && modes[term->product.column].family == family &&
        MoraKroneckerIsEssential(term) == (rows == MORA_FIXED_ROWS))
      PetscCall(AddToSymbol(m, modes, term));
  for (PetscInt c = family; c < m->space->ncomponents; c++) {
    if (modes[c].family != family) continue;
    for (int j = 0; j < nplanes; j++) x[modes[c].member][j] = m->plane[c][j];
    m->symbol.order++;
  }
  MoraSymbolDivide(&m->symbol, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves in one set of rows. The modes of the free rows pass over the others, and give them 0. */
static PetscErrorCode SolveRows(MoraModal m, const MoraKroneckerSum *sum, MoraRowSet rows,
                                int parts, PetscScalar *const b[], PetscScalar *const x[])
{
  const size_t              nc = (size_t)m->space->ncomponents, n = PartSize(m) / nc;
  const MoraComponentModes *modes;

  PetscFunctionBegin;
  PetscCall(MoraBoxModesGet(m->modes, rows, &modes));
  PetscCall(Reserve(m, m->room, &m->spare));
  for (size_t c = 0; c < nc; c++) {
    const int nplanes = CountPlanes(&modes[c], parts);

    for (int j = 0; j < nplanes; j++) {
      PetscCall(Reserve(m, m->room, &m->plane[c][j]));
      if (j < parts) Copy(n, b[j] + c, nc, m->plane[c][j], 1);
      else PetscCall(PetscArrayzero(m->plane[c][j], n));
    }
    PetscCall(ChangeBasis(m, &modes[c], false, nplanes, m->plane[c]));
  }
  for (size_t c = 0; c < nc; c++) {
    const int nplanes = CountPlanes(&modes[c], parts);

    if (!modes[c].member) PetscCall(Divide(m, sum, rows, modes, (PetscInt)c, nplanes));
    PetscCall(ChangeBasis(m, &modes[c], true, nplanes, m->plane[c]));
    for (int j = 0; j < parts; j++) Copy(n, m->plane[c][j], 1, x[j] + c, nc);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds a function that meets the essential conditions, and takes its image from x. */
static PetscErrorCode Lift(MoraModal m, const MoraKroneckerSum *sum, int parts, PetscScalar x[])
{
  const size_t size = PartSize(m);

  PetscFunctionBegin;
  PetscCall(Reserve(m, 2 * size, &m->lifted[0]));
  m->lifted[1] = m->lifted[0] + size;
  for (int j = 0; j < parts; j++)
    for (size_t i = 0; i < size; i++) m->lifted[j][i] = m->fixed[i] ? x[j * size + i] : 0;
  PetscCall(SolveRows(m, sum, MORA_FIXED_ROWS, parts, m->lifted, m->lifted));
  PetscCall(MoraKroneckerSumApply(sum, m->space, parts, true, -1, m->lifted[0], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraModalHasFixedRows(MoraModal m)
{
  return m->fixed != NULL;
}

/* A sample of the other rows is enough. Its period is a prime, so that it follows no grid line. */
PetscErrorCode MoraModalNeedsLift(MoraModal m, int parts, const PetscScalar b[],
                                  const PetscReal bound[], PetscReal share, bool *lift)
{
  enum { SAMPLE_PERIOD = 17 };
  const size_t size       = PartSize(m);
  const bool  *end        = m->fixed + size;
  PetscReal    largest[2] = {0}; /* by set of rows */

  PetscFunctionBegin;
  for (int j = 0; j < parts; j++, b += size) {
    for (size_t i = 0; i < size; i += SAMPLE_PERIOD)
      if (!m->fixed[i])
        largest[MORA_FREE_ROWS] = PetscMax(largest[MORA_FREE_ROWS], fabs(b[i]) / bound[i]);
    for (const bool *mark = m->fixed; (mark = memchr(mark, true, (size_t)(end - mark))); mark++)
      largest[MORA_FIXED_ROWS] =
          PetscMax(largest[MORA_FIXED_ROWS], fabs(b[mark - m->fixed]) / bound[mark - m->fixed]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, m->space->comm));
  *lift = largest[MORA_FIXED_ROWS] > share * largest[MORA_FREE_ROWS];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModalSolve(MoraModal m, const MoraKroneckerSum *sum, int parts, bool lift,
                              const PetscScalar b[], PetscScalar x[])
{
  static PetscLogEvent event;
  const size_t         size = PartSize(m);
  PetscScalar         *from = lift ? x : (PetscScalar *)b;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraModalSolve", &event));
  if (lift && b != x) PetscCall(PetscArraycpy(x, b, parts * size));
  if (lift) PetscCall(Lift(m, sum, parts, x));
  PetscCall(SolveRows(m, sum, MORA_FREE_ROWS, parts, (PetscScalar *[]){from, from + size},
                      (PetscScalar *[]){x, x + size}));
  if (lift)
    MoraCombineArrays(2, (PetscReal[]){1, 1}, (const PetscScalar *[]){x, m->lifted[0]},
                      (PetscInt)(parts * size), x);
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbol leaves out the couplings between families. */
PetscErrorCode MoraModalGetVariation(MoraModal m, const MoraKroneckerSum *sum,
                                     MoraVariation *variation)
{
  const MoraComponentModes *modes;

  PetscFunctionBegin;
  PetscCall(MoraBoxModesGet(m->modes, MORA_FREE_ROWS, &modes));
  for (PetscInt c = 0; c < m->space->ncomponents; c++) m->family[c] = modes[c].family;
  *variation = MoraKroneckerSumVariation(sum, m->family);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModalView(MoraModal m, PetscViewer ascii)
{
  const MoraComponentModes *modes;

  PetscFunctionBegin;
  PetscCall(MoraBoxModesGet(m->modes, MORA_FREE_ROWS, &modes));
  for (int d = 0; d < m->space->dim; d++)
    PetscCall(PetscViewerASCIIPrintf(ascii, "  %s modes along %c\n",
                                     modes->along[d]->fourier ? "Fourier" : "dense", 'x' + d));
  PetscFunctionReturn(PETSC_SUCCESS);
}
