/* The sparse parts and stored terms are factored in tiles, and Woodbury's formula adds those of low
 * rank. */
#include "algebra/shifted.h"
#include "algebra/banded/band.h"
#include "algebra/banded/tiled.h"
#include "algebra/operator.h"
#include "base/quad.h"

/* Tiles pad a narrow band with zeros, which costs little only while they stay in the caches. */
static const double MOST_BYTES = 64e6;

enum { MOST_RANK = MORA_TILE }; /* so that the capacitance matrix is one tile */

/* Stored terms may widen the band by so many tiles on either side, as a short shift does. */
enum { MOST_WIDENING = 4 };

static const MoraTiling ONE_TILE = {.size = MORA_TILE, .n = 1};

/* Vectors are in the order of the band, and fill whole tiles. */
typedef struct {
  int            parts;
  PetscReal     *factors;
  double complex weight[MOST_RANK]; /* of each term of rank one */
  PetscReal     *z[MOST_RANK];      /* the sparse part's solutions for their left vectors */
  PetscReal     *capacitance;       /* factored */
} Combination;

struct MoraShifted_ {
  MoraArena    arena;
  MoraTiling   tiling;
  PetscInt     widest; /* reach that the tiling may take on */
  PetscInt     count, rank;
  Combination *combination;
  PetscInt    *place;  /* by unknown: its row in the band */
  bool         folded; /* or else that is its own number */
  bool         summed; /* stored terms have gone into the tiles, beyond the sparse pattern */
  PetscReal   *matrix[MORA_MOST_SHIFTED], *left[MOST_RANK], *right[MOST_RANK];
  PetscReal   *trial, *image[MORA_MOST_SHIFTED]; /* a vector, and its product with each operator */
  PetscReal   *work;
};

static size_t Length(MoraShifted s)
{
  return (size_t)s->tiling.n * MORA_TILE;
}

/* Zeroed memory, unless the array exists. */
static PetscErrorCode Provide(MoraShifted s, size_t count, PetscReal **array)
{
  return *array ? PETSC_SUCCESS : MoraArenaAligned(&s->arena, count * sizeof(**array), array);
}

/* A periodic axis is folded in two, as in band.h. Without a domain there is one function. */
static PetscErrorCode SetTiling(MoraShifted s, MoraSpace space)
{
  const MoraAxis *axis = space->axis;
  const PetscInt  nc = space->ncomponents, functions = space->dim ? axis->size : 1,
                 size  = functions * nc;
  const PetscInt apart = axis->degree * (axis->periodic ? 2 : 1); /* functions that overlap */

  PetscFunctionBegin;
  s->folded = axis->periodic;
  s->tiling = (MoraTiling){.size = size, .n = (size + MORA_TILE - 1) / MORA_TILE};
  PetscCall(MoraArenaNew(&s->arena, size, &s->place));
  for (PetscInt k = 0; k < functions; k++) {
    const PetscInt first = nc * (s->folded ? MoraBandFold(axis->size, k) : k);
    const PetscInt last  = PetscMin(first + (apart + 1) * nc, size) - 1;

    for (PetscInt c = 0; c < nc; c++) s->place[k * nc + c] = first + c;
    s->tiling.reach = PetscMax(s->tiling.reach, last / MORA_TILE - first / MORA_TILE);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedCreate(MoraSpace space, Mat sparse, PetscInt count, const int parts[],
                                 MoraShifted *solver)
{
  const PetscReal irrational = 0.7548776662466927;
  PetscBool       sequential;
  double          matrices = 2; /* at least, beside the factors */

  PetscFunctionBegin;
  *solver = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)sparse, MATSEQAIJ, &sequential));
  if (space->dim > 1 || !sequential) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(solver));
  MoraShifted s = *solver;

  PetscCall(SetTiling(s, space));
  for (PetscInt j = 0; j < count; j++) matrices += parts[j];
  if (matrices * sizeof(PetscReal) * (double)MoraTilingCount(&s->tiling) > MOST_BYTES)
    PetscFunctionReturn(MoraShiftedDestroy(solver));
  s->widest = s->tiling.reach + MOST_WIDENING;
  s->count  = count;
  PetscCall(MoraArenaNew(&s->arena, count, &s->combination));
  for (PetscInt j = 0; j < count; j++) s->combination[j].parts = parts[j];
  PetscCall(Provide(s, 2 * Length(s), &s->work));
  PetscCall(Provide(s, Length(s), &s->trial));
  for (PetscInt i = 0; i < s->tiling.size; i++) /* as good as random, in [-1, 1] */
    s->trial[i] = 2 * (i * irrational - rint(i * irrational));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedDestroy(MoraShifted *solver)
{
  PetscFunctionBegin;
  if (*solver) PetscCall(MoraArenaDestroy(&(*solver)->arena));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += factor x, where x has `from` parts and y has `to`, which are no fewer. */
MORA_VECTORIZED static void AddMultiple(size_t length, double complex factor, int from,
                                        const PetscReal *restrict x, int to, PetscReal *restrict y)
{
  const PetscReal re = creal(factor), im = cimag(factor);

  for (size_t i = 0; i < length; i += MORA_TILE) {
    const PetscReal *a = x + i * from;
    PetscReal       *b = y + i * to;

    MORA_FOR_LANES (l) b[l] += re * a[l];
    if (to == 2)
      MORA_FOR_LANES (l) b[MORA_TILE + l] += im * a[l];
    if (from == 2)
      MORA_FOR_LANES (l) b[l] -= im * a[MORA_TILE + l];
    if (from == 2)
      MORA_FOR_LANES (l) b[MORA_TILE + l] += re * a[MORA_TILE + l];
  }
}

/* The product of a real vector with one of so many parts. */
MORA_VECTORIZED static double complex Dot(size_t length, const PetscReal x[], int parts,
                                          const PetscReal y[])
{
  PetscReal total[2] = {0};

  for (size_t part = 0; part < (size_t)parts; part++) {
    PetscReal sum[MORA_TILE] = {0};

    for (size_t i = 0; i < length; i += MORA_TILE)
      MORA_FOR_LANES (l) sum[l] += x[i + l] * y[i * parts + part * MORA_TILE + l];
    for (int l = 0; l < MORA_TILE; l++) total[part] += sum[l];
  }
  return total[0] + I * total[1];
}

static PetscErrorCode CopyMatrix(MoraShifted s, Mat A, PetscReal **tiles)
{
  MoraSparseRows rows;

  PetscFunctionBegin;
  PetscCall(Provide(s, MoraTilingCount(&s->tiling), tiles));
  PetscCall(MoraSparseRowsGet(A, &rows));
  for (PetscInt i = 0; i < rows.n; i++) {
    PetscReal *row = *tiles + MoraTilingIndex(&s->tiling, (size_t)s->place[i], 0);

    for (PetscInt k = rows.start[i], end = rows.start[i + 1]; k < end; k++)
      row[(size_t)s->place[rows.column[k]] * MORA_TILE] = rows.value[k];
  }
  PetscCall(MoraSparseRowsRestore(A, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddStored(MoraShifted s, PetscReal scale, Mat term, PetscReal tiles[])
{
  MoraSparseRows rows;

  PetscFunctionBegin;
  PetscCall(MoraSparseRowsGet(term, &rows));
  for (PetscInt i = 0; i < rows.n; i++) {
    PetscReal *row = tiles + MoraTilingIndex(&s->tiling, (size_t)s->place[i], 0);

    for (PetscInt k = rows.start[i], end = rows.start[i + 1]; k < end; k++)
      row[(size_t)s->place[rows.column[k]] * MORA_TILE] += scale * rows.value[k];
  }
  PetscCall(MoraSparseRowsRestore(term, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises `reach` to that of the terms of an operator. One that can only multiply has no bound. */
static PetscErrorCode FindReach(MoraShifted s, Mat A, PetscInt *reach)
{
  MoraOperatorParts parts;
  MoraSparseRows    rows;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  for (PetscInt j = 0; j < parts.nterms; j++) {
    if (!MoraTermIsStored(parts.term[j])) *reach = PETSC_MAX_INT;
    if (*reach > s->widest) break;
    PetscCall(MoraSparseRowsGet(parts.term[j], &rows));
    for (PetscInt i = 0; i < rows.n; i++)
      for (PetscInt k = rows.start[i]; k < rows.start[i + 1]; k++) {
        const PetscInt apart = s->place[i] / MORA_TILE - s->place[rows.column[k]] / MORA_TILE;

        *reach = PetscMax(*reach, PetscAbsInt(apart));
      }
    PetscCall(MoraSparseRowsRestore(parts.term[j], &rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room in the band for the stored terms, if they `fit`. Having one pattern, they do so once.
 */
static PetscErrorCode Widen(MoraShifted s, PetscInt nterms, const Mat A[], bool *fit)
{
  PetscInt reach = s->tiling.reach;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < nterms; k++) PetscCall(FindReach(s, A[k], &reach));
  *fit = reach <= s->widest;
  if (!*fit || reach == s->tiling.reach) PetscFunctionReturn(PETSC_SUCCESS);
  s->tiling.reach = reach;
  for (int k = 0; k < MORA_MOST_SHIFTED; k++) s->matrix[k] = NULL;
  for (PetscInt j = 0; j < s->count; j++) s->combination[j].factors = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyVector(MoraShifted s, Vec v, PetscReal **copy)
{
  const PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(Provide(s, Length(s), copy));
  PetscCall(VecGetArrayRead(v, &array));
  for (PetscInt i = 0; i < s->tiling.size; i++) (*copy)[s->place[i]] = array[i];
  PetscCall(VecRestoreArrayRead(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in operator k, whose shifts are `nterms` apart, unless it has too much beside its band. */
static PetscErrorCode CopyOperator(MoraShifted s, PetscInt nterms, PetscInt k, Mat A,
                                   const double complex shift[], bool *fits)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  *fits = s->rank + parts.rank <= MOST_RANK;
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->summed && s->matrix[k])
    PetscCall(PetscArrayzero(s->matrix[k], MoraTilingCount(&s->tiling)));
  PetscCall(CopyMatrix(s, parts.sparse, &s->matrix[k]));
  for (PetscInt j = 0; j < parts.nterms; j++)
    PetscCall(AddStored(s, parts.scale[j], parts.term[j], s->matrix[k]));
  s->summed = s->summed || parts.nterms;
  PetscCall(Provide(s, Length(s), &s->image[k]));
  MoraTiledMultiply(&s->tiling, s->matrix[k], s->trial, s->image[k]);
  for (PetscInt i = 0; i < parts.rank; i++) {
    const PetscInt r = s->rank++;

    PetscCall(CopyVector(s, parts.left[i], &s->left[r]));
    PetscCall(CopyVector(s, parts.right[i], &s->right[r]));
    AddMultiple(Length(s), parts.factor[i] * Dot(Length(s), s->right[r], 1, s->trial), 1,
                s->left[r], 1, s->image[k]);
    for (PetscInt j = 0; j < s->count; j++)
      s->combination[j].weight[r] = shift[j * nterms] * parts.factor[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds Z, and factors I + Rᵀ Z; see woodbury.h. */
static PetscErrorCode PrepareWoodbury(MoraShifted s, Combination *c)
{
  PetscReal tile[2][MORA_TILE_AREA] = {{0}}; /* the real part, and the imaginary one */

  PetscFunctionBegin;
  for (size_t k = 0; k < MORA_TILE; k++) tile[0][MoraTilingIndex(&ONE_TILE, k, k)] = 1;
  for (size_t j = 0; j < (size_t)s->rank; j++) {
    PetscCall(Provide(s, c->parts * Length(s), &c->z[j]));
    PetscCall(PetscArrayzero(c->z[j], c->parts * Length(s)));
    AddMultiple(Length(s), c->weight[j], 1, s->left[j], c->parts, c->z[j]);
    MoraTiledSolve(&s->tiling, c->parts, c->factors, c->z[j]);
    for (size_t i = 0; i < (size_t)s->rank; i++) {
      const double complex product = Dot(Length(s), s->right[i], c->parts, c->z[j]);

      tile[0][MoraTilingIndex(&ONE_TILE, i, j)] += creal(product);
      tile[1][MoraTilingIndex(&ONE_TILE, i, j)] += cimag(product);
    }
  }
  PetscCall(Provide(s, (size_t)c->parts * MORA_TILE_AREA, &c->capacitance));
  MoraTiledFactor(&ONE_TILE, c->parts, 2, (double complex[]){1, I},
                  (const PetscReal *[]){tile[0], tile[1]}, c->capacitance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SolveWork(MoraShifted s, const Combination *c)
{
  PetscReal amount[2 * MORA_TILE] = {0};

  MoraTiledSolve(&s->tiling, c->parts, c->factors, s->work);
  if (!s->rank) return;
  for (PetscInt r = 0; r < s->rank; r++) {
    const double complex product = Dot(Length(s), s->right[r], c->parts, s->work);

    amount[r] = creal(product), amount[MORA_TILE + r] = cimag(product);
  }
  MoraTiledSolve(&ONE_TILE, c->parts, c->capacitance, amount);
  for (PetscInt r = 0; r < s->rank; r++)
    AddMultiple(Length(s), -amount[r] - I * amount[MORA_TILE + r], c->parts, c->z[r], c->parts,
                s->work);
}

static bool PassesTrial(MoraShifted s, const Combination *c, PetscInt nterms,
                        const double complex shift[], PetscReal accuracy)
{
  const size_t n     = c->parts * Length(s);
  int64_t      wrong = 0;

  memset(s->work, 0, n * sizeof(*s->work));
  for (PetscInt k = 0; k < nterms; k++)
    AddMultiple(Length(s), shift[k], 1, s->image[k], c->parts, s->work);
  SolveWork(s, c);
  AddMultiple(Length(s), -1, 1, s->trial, c->parts, s->work);
  for (size_t i = 0; i < n; i++) wrong |= !(fabs(s->work[i]) <= accuracy);
  return !wrong;
}

PetscErrorCode MoraShiftedFactor(MoraShifted s, PetscInt nterms, const Mat A[],
                                 const double complex shift[], PetscReal accuracy, bool *usable)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraTiledLU", &event));
  s->rank = 0;
  PetscCall(Widen(s, nterms, A, usable));
  for (PetscInt k = 0; *usable && k < nterms; k++)
    PetscCall(CopyOperator(s, nterms, k, A[k], shift + k, usable));
  for (Combination *c = s->combination; *usable && c < s->combination + s->count; c++) {
    PetscCall(Provide(s, c->parts * MoraTilingCount(&s->tiling), &c->factors));
    MoraTiledFactor(&s->tiling, c->parts, nterms, shift, (const PetscReal **)s->matrix, c->factors);
    if (s->rank) PetscCall(PrepareWoodbury(s, c));
    *usable = PassesTrial(s, c, nterms, shift, accuracy);
    shift += nterms;
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between one part of a vector and its places in `work`, which starts at that part. */
MORA_INLINE void Exchange(MoraShifted s, int parts, bool back, PetscScalar *restrict x,
                          PetscReal *restrict work)
{
  const size_t size = (size_t)s->tiling.size, whole = s->folded ? 0 : size - size % MORA_TILE;

  for (size_t i = 0; i < whole; i += MORA_TILE)
    MORA_FOR_LANES (l)
      if (back) x[i + l] = work[i * parts + l];
      else work[i * parts + l] = x[i + l];
  for (size_t i = whole; i < size; i++)
    if (back) x[i] = work[MoraTiledPlace(parts, (size_t)s->place[i])];
    else work[MoraTiledPlace(parts, (size_t)s->place[i])] = x[i];
}

MORA_VECTORIZED void MoraShiftedSolve(MoraShifted s, PetscInt j, PetscScalar x[])
{
  const Combination *c     = &s->combination[j];
  const size_t       parts = (size_t)c->parts, size = (size_t)s->tiling.size;

  memset(s->work + parts * (Length(s) - MORA_TILE), 0, sizeof(*s->work) * parts * MORA_TILE);
  for (size_t k = 0; k < parts; k++)
    Exchange(s, c->parts, false, x + k * size, s->work + k * MORA_TILE);
  SolveWork(s, c);
  for (size_t k = 0; k < parts; k++)
    Exchange(s, c->parts, true, x + k * size, s->work + k * MORA_TILE);
}
