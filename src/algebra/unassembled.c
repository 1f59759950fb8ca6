/* A MATSHELL that MatHeaderReplace turns into an AIJ matrix. */
#include "algebra/unassembled.h"
#include "algebra/combine.h"
#include "problem/options/database.h"

typedef struct {
  double complex weight;
  MoraLinearMap  map;
} Summand;

typedef struct {
  MoraSpace        space;
  MoraStorage      storage;
  int              parts;
  size_t           size; /* of a part, on this rank */
  MoraArena        arena;
  PetscInt         n, capacity;
  Summand         *summand;
  MoraKroneckerSum terms; /* of all */
  PetscReal       *bound; /* on the entries of each row */
  bool             bounded;
} Unassembled;

static const char KEY[] = "MoraUnassembled", SPACE_KEY[] = "MoraSpace";

static PetscErrorCode ReleaseSpace(void *data)
{
  MoraSpace space = data;

  return MoraSpaceDestroy(&space);
}

PetscErrorCode MoraMatrixSetSpace(Mat A, MoraSpace space)
{
  return MoraObjectOwn((PetscObject)A, SPACE_KEY, MoraSpaceReference(space), ReleaseSpace);
}

PetscErrorCode MoraMatrixGetSpace(Mat A, MoraSpace *space)
{
  PetscObject container;

  PetscFunctionBegin;
  *space = NULL;
  PetscCall(PetscObjectQuery((PetscObject)A, SPACE_KEY, &container));
  if (container) PetscCall(MoraObjectGet((PetscObject)A, SPACE_KEY, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearMapRelease(MoraLinearMap *map)
{
  MoraLinearMap m = *map;

  PetscFunctionBegin;
  *map = NULL;
  if (!m || --m->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraKroneckerSumDestroy(&m->terms));
  PetscCall(m->destroy(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Get(Mat A, Unassembled **u)
{
  return MoraObjectGet((PetscObject)A, KEY, u);
}

PetscErrorCode MoraMatrixGetStorage(Mat A, MoraStorage *storage)
{
  PetscObject  container;
  Unassembled *u = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, KEY, &container));
  if (container) PetscCall(Get(A, &u));
  *storage = u ? u->storage : MORA_STORED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Empty(Unassembled *u)
{
  PetscFunctionBegin;
  while (u->n) PetscCall(MoraLinearMapRelease(&u->summand[--u->n].map));
  u->terms.n = 0;
  u->bounded = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Free(void *data)
{
  Unassembled *u = data;

  PetscFunctionBegin;
  PetscCall(Empty(u));
  PetscCall(MoraKroneckerSumDestroy(&u->terms));
  PetscCall(MoraArenaDestroy(&u->arena));
  PetscCall(MoraSpaceDestroy(&u->space));
  PetscCall(PetscFree(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMatrixAssemble(Mat A)
{
  MoraStorage  storage;
  Unassembled *u;
  Mat          stored;

  PetscFunctionBegin;
  PetscCall(MoraMatrixGetStorage(A, &storage));
  if (storage == MORA_STORED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Get(A, &u));
  if (storage != MORA_UNASSEMBLED) {
    u->storage = MORA_GIVEN_UP;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscInfo(A, "Assembling the matrix\n"));
  PetscCall(MoraSpaceCreateMatrix(u->space, &(MoraGraph){0}, &stored));
  PetscErrorCode code = MoraMatrixSetSpace(stored, u->space);
  for (const Summand *s = u->summand; !code && s < u->summand + u->n; s++)
    code = s->map->assemble(s->map, creal(s->weight), stored);
  PetscCall(code ? MatDestroy(&stored) : MatHeaderReplace(A, &stored));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledAddMap(Mat A, double complex weight, MoraLinearMap map)
{
  Unassembled *u;

  PetscFunctionBegin;
  if (weight == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Get(A, &u));
  if (u->n == u->capacity) PetscCall(MoraArenaGrow(&u->arena, u->capacity++, &u->summand));
  u->summand[u->n++] = (Summand){weight, map};
  u->bounded         = false;
  map->references++;
  PetscCall(MoraKroneckerSumAdd(&u->terms, weight, &map->terms));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledAXPY(Mat A, double complex weight, Mat X)
{
  Unassembled *x;

  PetscFunctionBegin;
  PetscCall(Get(X, &x));
  for (const Summand *s = x->summand; s < x->summand + x->n; s++)
    PetscCall(MoraUnassembledAddMap(A, weight * s->weight, s->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Part i of the product is the map of part i of weight x. */
static PetscErrorCode AddSampled(const Unassembled *u, const Summand *s, const PetscScalar x[],
                                 PetscScalar y[])
{
  const PetscReal re = creal(s->weight), im = cimag(s->weight), mix[2][2] = {{re, -im}, {im, re}};
  PetscScalar    *array;
  Vec             mixed;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(u->space->dm, &mixed));
  for (int i = 0; i < u->parts; i++) {
    PetscCall(VecGetArrayWrite(mixed, &array));
    MoraCombineArrays(u->parts, mix[i], (const PetscScalar *[]){x, x + u->size}, (PetscInt)u->size,
                      array);
    PetscCall(VecRestoreArrayWrite(mixed, &array));
    PetscCall(s->map->multiply(s->map, mixed, y + i * u->size));
  }
  PetscCall(DMRestoreGlobalVector(u->space->dm, &mixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Unassembled(Mat A, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  Unassembled       *u;

  PetscFunctionBegin;
  PetscCall(Get(A, &u));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(PetscArrayzero(out, u->parts * u->size));
  PetscCall(MoraKroneckerSumApply(&u->terms, u->space, u->parts, false, 1, in, out));
  for (const Summand *s = u->summand; s < u->summand + u->n; s++)
    if (s->map->multiply) PetscCall(AddSampled(u, s, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroEntries_Unassembled(Mat A)
{
  Unassembled *u;

  PetscFunctionBegin;
  PetscCall(Get(A, &u));
  PetscCall(Empty(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundRows(Unassembled *u)
{
  PetscFunctionBegin;
  if (!u->bound) PetscCall(MoraArenaNew(&u->arena, u->size, &u->bound));
  if (!u->bounded) PetscCall(MoraKroneckerSumBoundRows(&u->terms, u->space, u->bound));
  u->bounded = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bound serves to scale the rows. */
static PetscErrorCode MatGetRowMaxAbs_Unassembled(Mat A, Vec sizes, PetscInt columns[])
{
  PetscScalar *array;
  Unassembled *u;

  PetscFunctionBegin;
  PetscCheck(!columns, PETSC_COMM_SELF, PETSC_ERR_SUP, "An unassembled matrix has no columns");
  PetscCall(Get(A, &u));
  PetscCall(BoundRows(u));
  PetscCall(VecGetArrayWrite(sizes, &array));
  for (int j = 0; j < u->parts; j++)
    PetscCall(PetscArraycpy(array + j * u->size, u->bound, u->size));
  PetscCall(VecRestoreArrayWrite(sizes, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program that has borrowed the matrix may read it in these ways. Each assembles it first. */

static PetscErrorCode MatGetValues_Unassembled(Mat A, PetscInt m, const PetscInt rows[], PetscInt n,
                                               const PetscInt columns[], PetscScalar values[])
{
  return MoraMatrixAssemble(A) ?: MatGetValues(A, m, rows, n, columns, values);
}

static PetscErrorCode MatGetRow_Unassembled(Mat A, PetscInt row, PetscInt *n,
                                            const PetscInt *columns[], const PetscScalar *values[])
{
  return MoraMatrixAssemble(A) ?: MatGetRow(A, row, n, columns, values);
}

static PetscErrorCode MatGetDiagonal_Unassembled(Mat A, Vec diagonal)
{
  return MoraMatrixAssemble(A) ?: MatGetDiagonal(A, diagonal);
}

static PetscErrorCode MatNorm_Unassembled(Mat A, NormType type, PetscReal *norm)
{
  return MoraMatrixAssemble(A) ?: MatNorm(A, type, norm);
}

static PetscErrorCode MatMultTranspose_Unassembled(Mat A, Vec x, Vec y)
{
  return MoraMatrixAssemble(A) ?: MatMultTranspose(A, x, y);
}

/* The view of a solver shows no entries. */
static PetscErrorCode MatView_Unassembled(Mat A, PetscViewer viewer)
{
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO || format == PETSC_VIEWER_ASCII_INFO_DETAIL)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMatrixAssemble(A));
  PetscCall(MatView(A, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MoraSpace space, MoraStorage storage, int parts, Mat *A);

static PetscErrorCode MatDuplicate_Unassembled(Mat A, MatDuplicateOption option, Mat *B)
{
  Unassembled *u;

  PetscFunctionBegin;
  PetscCall(Get(A, &u));
  PetscCall(Create(u->space, u->storage, u->parts, B));
  if (option == MAT_COPY_VALUES) PetscCall(MoraUnassembledAXPY(*B, 1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MoraSpace space, MoraStorage storage, int parts, Mat *A)
{
  const PetscInt size = MoraBoxSize(space->owned) * space->ncomponents;
  const PetscInt all  = parts * (PetscInt)MoraSpaceSize(space);
  Unassembled   *u;

  PetscFunctionBegin;
  PetscCall(PetscNew(&u));
  *u = (Unassembled){MoraSpaceReference(space), storage, parts, .size = (size_t)size};
  PetscCall(MatCreate(space->comm, A));
  PetscCall(MoraObjectOwn((PetscObject)*A, KEY, u, Free));
  PetscCall(MatSetSizes(*A, parts * size, parts * size, all, all));
  PetscCall(MatSetBlockSize(*A, space->ncomponents));
  PetscCall(MatSetType(*A, MATSHELL));
  PetscCall(MatShellSetManageScalingShifts(*A));
  PetscCall(MatSetUp(*A));
  PetscCall(MatSetDM(*A, space->dm));
  PetscCall(MatSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Unassembled));
  PetscCall(MatSetOperation(*A, MATOP_ZERO_ENTRIES, (void (*)(void))MatZeroEntries_Unassembled));
  PetscCall(
      MatSetOperation(*A, MATOP_GET_ROW_MAX_ABS, (void (*)(void))MatGetRowMaxAbs_Unassembled));
  PetscCall(MatSetOperation(*A, MATOP_DUPLICATE, (void (*)(void))MatDuplicate_Unassembled));
  if (storage != MORA_UNASSEMBLED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetOperation(*A, MATOP_GET_DIAGONAL, (void (*)(void))MatGetDiagonal_Unassembled));
  PetscCall(MatSetOperation(*A, MATOP_NORM, (void (*)(void))MatNorm_Unassembled));
  PetscCall(
      MatSetOperation(*A, MATOP_MULT_TRANSPOSE, (void (*)(void))MatMultTranspose_Unassembled));
  PetscCall(MatSetOperation(*A, MATOP_VIEW, (void (*)(void))MatView_Unassembled));
  if (size < all) PetscFunctionReturn(PETSC_SUCCESS);
  /* These are not collective, as assembling is. */
  PetscCall(MatSetOperation(*A, MATOP_GET_VALUES, (void (*)(void))MatGetValues_Unassembled));
  PetscCall(MatSetOperation(*A, MATOP_GET_ROW, (void (*)(void))MatGetRow_Unassembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledRequireRoom(MoraSpace space, double vectors)
{
  const double size = (double)MoraBoxSize(space->owned) * space->ncomponents;

  return MoraMemoryRequire(space->comm, vectors * size * sizeof(PetscScalar),
                           "a solve on this mesh",
                           "use fewer -elements, or more ranks on more nodes");
}

PetscErrorCode MoraUnassembledCreateIfWanted(MoraSpace space, Mat *A)
{
  static const char *const need_entries[] = {
      "pc_",       "mat_",    "_mat",    "_pmat",     "ksp_type",     "ksp_ladder", "rim_",
      "snes_type", "snes_fd", "snes_mf", "snes_test", "snes_compare", NULL};
  enum {
    VECTORS = 24
  }; /* of a problem that one iteration solves, with Newton's method and the modes */
  bool stored = !MoraModalSuits(space);

  PetscFunctionBegin;
  if (!stored) PetscCall(MoraOptionsMention(need_entries, &stored));
  if (stored) PetscFunctionReturn(MoraSpaceCreateMatrix(space, &(MoraGraph){0}, A));
  PetscCall(MoraUnassembledRequireRoom(space, VECTORS));
  PetscCall(Create(space, MORA_UNASSEMBLED, 1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledCreateCombination(MoraSpace space, int parts, Mat *A)
{
  return Create(space, MORA_COMBINATION, parts, A);
}

static PetscErrorCode GetNonZero(Mat A, Unassembled **u)
{
  PetscFunctionBegin;
  PetscCall(Get(A, u));
  PetscCheck((*u)->n, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The matrix has no terms");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledInvert(Mat A, PetscReal negligible, const PetscScalar b[],
                                     PetscScalar x[])
{
  Unassembled *u;

  PetscFunctionBegin;
  PetscCall(GetNonZero(A, &u));
  MoraModal modal = u->summand->map->modal;
  bool      lift  = MoraModalHasFixedRows(modal);

  if (lift) PetscCall(BoundRows(u));
  if (lift) PetscCall(MoraModalNeedsLift(modal, u->parts, b, u->bound, negligible, &lift));
  PetscCall(MoraModalSolve(modal, &u->terms, u->parts, lift, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledGetVariation(Mat A, MoraVariation *variation)
{
  Unassembled *u;

  PetscFunctionBegin;
  PetscCall(GetNonZero(A, &u));
  PetscCall(MoraModalGetVariation(u->summand->map->modal, &u->terms, variation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Costs for each unknown, in the time of a product with one stored entry: of what any iteration
   does, and of one sampled term at one point. */
static const double ITERATION_COST = 50, POINT_COST = 3;
/* What an iteration with stored entries typically leaves, with its set-up counted in. */
static const PetscReal STORED_RATE = 0.3;
/* A matrix of more entries than this (200 MB) is not stored just to save some time. */
static const double    MODEST        = 1 << 24;
static const PetscReal RATE_IF_LARGE = 0.5, SLOWEST_RATE = 0.8;

PetscErrorCode MoraUnassembledGetTradeOff(Mat A, MoraTradeOff *trade)
{
  Unassembled *u;
  double       cost = ITERATION_COST;

  PetscFunctionBegin;
  PetscCall(Get(A, &u));
  const double    row       = (double)u->parts * MoraSpaceStencil(u->space);
  const bool      large     = row * u->parts * (double)MoraSpaceSize(u->space) > MODEST;
  const PetscReal variation = MoraKroneckerSumVariation(&u->terms, NULL).sampled_flux;
  const PetscReal chebyshev = variation / (1 + sqrt(1 - variation * variation));

  for (PetscInt k = 0; k < u->terms.n; k++)
    cost += POINT_COST * u->terms.term[k].points / u->space->ncomponents;
  trade->cost = cost / (ITERATION_COST + row);
  trade->break_even =
      PetscClipInterval(pow(STORED_RATE, trade->cost), large ? RATE_IF_LARGE : 0, SLOWEST_RATE);
  if (!u->n || chebyshev > trade->break_even) trade->break_even = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraUnassembledView(Mat A, PetscViewer ascii)
{
  Unassembled *u;

  PetscFunctionBegin;
  PetscCall(Get(A, &u));
  if (u->n) PetscCall(MoraModalView(u->summand->map->modal, ascii));
  PetscFunctionReturn(PETSC_SUCCESS);
}
