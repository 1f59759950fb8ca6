/* Each combination is an unassembled matrix, with a KSP if it comes to need one. */
#include "algebra/modal_stages.h"
#include "algebra/ladder.h"
#include "algebra/operator.h"
#include "algebra/unassembled.h"
#include "algebra/woodbury.h"

/* Where a coefficient is far below its stand-in, updates are far below the errors that they should
   mend, and an outer iteration would stop too soon. Up to this variation, it is by 5 at most. */
static const PetscReal MOST_VARIATION = 0.8;
/* Steps aim at this variation. No contrast of positive coefficients exceeds the second. */
static const PetscReal AIMED_VARIATION = 0.7, CONTRAST = 1.001;
/* The reductions of the residual that an inexact solve asks for, up to that variation and beyond,
   where the scales of the rows are as uncertain. */
static const PetscReal LOOSE_TOLERANCE = 1e-3, WARY_TOLERANCE = 1e-6;
/* A share of an update that the next may be left to mend, and one that needs no mending. */
static const PetscReal NEGLIGIBLE = 1e-6, ROUNDING = 1e-14;
/* After the first failure, so many new matrices go by without approximate solves. Each further one
   doubles that. */
enum { FIRST_PAUSE = 4, LONGEST_PAUSE = 1024 };

typedef struct {
  int parts;
  Mat matrix, sparse; /* the second is borrowed from the first */
  KSP ksp;
} Combination;

struct MoraModalStages_ {
  MoraModalStagesSetup setup;
  PetscInt             count;
  Combination         *combination;
  Vec                  b[2], x[2];           /* by the number of parts, less 1 */
  PetscReal            variation, tolerance; /* the second is the full one */
  bool     exact; /* one iteration has solved the first combination to the full accuracy */
  PetscInt pause, next_pause;
};

static bool IsInexact(MoraModalStages s)
{
  return s->setup.free && s->setup.iterated;
}

static PetscErrorCode CreateSolver(MoraModalStages s, Combination *c, KSP given)
{
  KSP sparse;
  PC  pc;

  PetscFunctionBegin;
  c->ksp = given;
  PetscCall(given ? PetscObjectReference((PetscObject)given)
                  : KSPCreate(s->setup.space->comm, &c->ksp));
  PetscCall(KSPSetOptionsPrefix(c->ksp, s->setup.prefix));
  PetscCall(MoraLinearSolverConfigure(c->ksp, s->setup.space, c->matrix,
                                      (MoraOperatorTraits){.matrix_free = s->setup.matrix_free}));
  PetscCall(KSPGetTolerances(c->ksp, &s->tolerance, NULL, NULL, NULL));
  if (!s->setup.nonlocal || !IsInexact(s)) PetscFunctionReturn(PETSC_SUCCESS);
  /* Woodbury's formula may magnify the errors of the solves within it. */
  PetscCall(KSPGetPC(c->ksp, &pc));
  PetscCall(MoraWoodburyGetKSP(pc, &sparse));
  PetscCall(KSPSetTolerances(sparse, WARY_TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors of a run, its history and its solver: so many, and so many more for each stage. */
static PetscErrorCode RequireRoom(MoraSpace space, PetscInt count, const int parts[])
{
  enum { VECTORS = 24, VECTORS_PER_STAGE = 8 };
  double vectors = VECTORS;

  for (PetscInt j = 0; j < count; j++) vectors += VECTORS_PER_STAGE * parts[j];
  return MoraUnassembledRequireRoom(space, vectors);
}

PetscErrorCode MoraModalStagesCreate(const MoraModalStagesSetup *setup, PetscInt count,
                                     const int parts[], MoraModalStages *solver)
{
  MoraModalStages s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *solver = s;
  *s      = (struct MoraModalStages_){.setup = *setup, .next_pause = FIRST_PAUSE};
  PetscCall(RequireRoom(setup->space, count, parts));
  PetscCall(PetscCalloc1(count, &s->combination));
  s->count = count;
  for (PetscInt j = 0; j < count; j++) {
    Combination *c = &s->combination[j];

    c->parts = parts[j];
    PetscCall(MoraUnassembledCreateCombination(setup->space, c->parts, &c->sparse));
    PetscCall(MoraOperatorCreate(c->sparse, setup->nonlocal, &c->matrix));
    PetscCall(PetscObjectDereference((PetscObject)c->sparse));
  }
  if (setup->first) PetscCall(CreateSolver(s, s->combination, setup->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModalStagesDestroy(MoraModalStages *solver)
{
  MoraModalStages s = *solver;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  for (Combination *c = s->combination; c < s->combination + s->count; c++) {
    if (c->ksp) PetscCall(KSPReset(c->ksp)); /* the first may go on to serve another matrix */
    PetscCall(KSPDestroy(&c->ksp));
    PetscCall(MatDestroy(&c->matrix));
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&s->b[k]));
    PetscCall(VecDestroy(&s->x[k]));
  }
  PetscCall(PetscFree(s->combination));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to = z from, for a real vector `from`. */
static PetscErrorCode Widen(const Combination *c, double complex z, Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayWrite(to, &out));
  for (PetscInt i = 0; i < n; i++) out[i] = creal(z) * in[i];
  for (PetscInt i = 0; c->parts == 2 && i < n; i++) out[n + i] = cimag(z) * in[i];
  PetscCall(VecRestoreArrayWrite(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real matrix that can only multiply, times a complex number. */
typedef struct {
  Mat            term;
  double complex factor;
  Vec            part, image;
} Multiple;

static PetscErrorCode MatMult_Multiple(Mat A, Vec x, Vec y)
{
  Multiple          *m;
  const PetscScalar *in, *image;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &m));
  PetscCall(VecGetLocalSize(m->part, &n));
  PetscCall(VecZeroEntries(y));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  for (size_t j = 0; j < 2; j++) {
    const double complex z = j ? I * m->factor : m->factor;

    PetscCall(VecPlaceArray(m->part, in + j * n));
    PetscCall(MatMult(m->term, m->part, m->image));
    PetscCall(VecResetArray(m->part));
    PetscCall(VecGetArrayRead(m->image, &image));
    for (PetscInt i = 0; i < n; i++)
      out[i] += creal(z) * image[i], out[n + i] += cimag(z) * image[i];
    PetscCall(VecRestoreArrayRead(m->image, &image));
  }
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Multiple(Mat A)
{
  Multiple *m;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &m));
  PetscCall(MatDestroy(&m->term));
  PetscCall(VecDestroy(&m->part));
  PetscCall(VecDestroy(&m->image));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMultiple(const Combination *c, double complex factor, Mat term)
{
  Multiple *m;
  PetscInt  n;
  Mat       A;

  PetscFunctionBegin;
  if (c->parts == 1) PetscFunctionReturn(MoraOperatorAddTerm(c->matrix, creal(factor), term));
  PetscCall(PetscNew(&m));
  *m = (Multiple){.term = term, .factor = factor};
  PetscCall(PetscObjectReference((PetscObject)term));
  PetscCall(MatCreateVecs(term, &m->part, &m->image));
  PetscCall(MatGetLocalSize(c->matrix, &n, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)term), n, n, PETSC_DETERMINE,
                           PETSC_DETERMINE, m, &A));
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))MatMult_Multiple));
  PetscCall(MatShellSetOperation(A, MATOP_DESTROY, (void (*)(void))MatDestroy_Multiple));
  PetscCall(MoraOperatorAddTerm(c->matrix, 1, A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In real numbers, z l rᵀ = (z l) rᵀ + (i z l) (i r)ᵀ. */
static PetscErrorCode AddOperator(const Combination *c, double complex shift, Mat A)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MoraUnassembledAXPY(c->sparse, shift, parts.sparse));
  for (PetscInt k = 0; k < parts.rank; k++)
    for (int j = 0; j < c->parts; j++) {
      Vec left = NULL, right = NULL;

      PetscCall(MoraOperatorAddRankOne(c->matrix, parts.factor[k], &left, &right));
      PetscCall(Widen(c, j ? I * shift : shift, parts.left[k], left));
      PetscCall(Widen(c, j ? I : 1, parts.right[k], right));
    }
  for (PetscInt k = 0; k < parts.nterms && shift != 0; k++)
    PetscCall(AddMultiple(c, shift * parts.scale[k], parts.term[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModalStagesSet(MoraModalStages s, PetscInt nterms, const Mat A[],
                                  const double complex shift[])
{
  PetscFunctionBegin;
  s->variation = 0;
  s->exact     = false;
  if (s->pause) s->pause--;
  for (const Combination *c = s->combination; c < s->combination + s->count; c++) {
    MoraVariation variation;

    PetscCall(MoraOperatorZero(c->matrix));
    for (PetscInt k = 0; k < nterms; k++) PetscCall(AddOperator(c, *shift++, A[k]));
    PetscCall(MoraOperatorTouch(c->matrix));
    PetscCall(MoraUnassembledGetVariation(c->sparse, &variation));
    s->variation = fmax(s->variation, variation.all);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraModalStagesAreApproximate(MoraModalStages s)
{
  return IsInexact(s) && !s->setup.nonlocal && !s->pause && s->variation <= MOST_VARIATION;
}

void MoraModalStagesTighten(MoraModalStages s)
{
  s->pause      = s->next_pause + 1;
  s->next_pause = PetscMin(2 * s->next_pause, LONGEST_PAUSE);
}

/* The variation of a reaction is about in proportion to the step. One that is too large but below 1
   may be that of a contrast or of a stiff decay, which no such cut would lessen. */
PetscReal MoraModalStagesLimitGrowth(MoraModalStages s, PetscReal growth)
{
  if (!IsInexact(s) || s->setup.nonlocal || s->pause || s->variation == 0) return growth;
  if (s->variation > MOST_VARIATION && s->variation <= CONTRAST) return growth;
  return fmin(growth, AIMED_VARIATION / s->variation);
}

static PetscErrorCode PrepareKrylov(MoraModalStages s, Combination *c, bool rough)
{
  const PetscReal tolerance = s->variation <= MOST_VARIATION ? LOOSE_TOLERANCE : WARY_TOLERANCE;
  const int       k         = c->parts - 1;

  PetscFunctionBegin;
  if (!c->ksp) PetscCall(CreateSolver(s, c, NULL));
  if (s->setup.free)
    PetscCall(KSPSetTolerances(c->ksp, rough || s->setup.iterated ? tolerance : s->tolerance,
                               PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  if (s->x[k]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(c->sparse, &s->x[k], NULL));
  PetscCall(VecDuplicate(s->x[k], &s->b[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModalStagesSolve(MoraModalStages s, PetscInt j, bool rough, PetscScalar x[],
                                    PetscInt *iterations, bool *given_up)
{
  Combination       *c = &s->combination[j];
  KSPConvergedReason reason;
  MoraStorage        storage;

  PetscFunctionBegin;
  *iterations = 1;
  *given_up   = false;
  if (MoraModalStagesAreApproximate(s))
    PetscFunctionReturn(MoraUnassembledInvert(c->sparse, NEGLIGIBLE, x, x));
  if (s->exact && (j || rough))
    PetscFunctionReturn(MoraUnassembledInvert(c->sparse, rough ? NEGLIGIBLE : ROUNDING, x, x));
  PetscCall(PrepareKrylov(s, c, rough));
  Vec b = s->b[c->parts - 1], solution = s->x[c->parts - 1];

  PetscCall(VecPlaceArray(b, x));
  PetscCall(KSPSolve(c->ksp, b, solution));
  PetscCall(KSPGetConvergedReason(c->ksp, &reason));
  PetscCall(KSPGetIterationNumber(c->ksp, iterations));
  PetscCall(MoraMatrixGetStorage(c->sparse, &storage));
  *given_up = storage == MORA_GIVEN_UP;
  if (!j && !rough) s->exact = s->setup.free && !s->setup.iterated && MoraLadderWasExact(c->ksp);
  if (!*given_up) PetscCall(reason > 0 ? VecCopy(solution, b) : VecSet(b, INFINITY));
  PetscCall(VecResetArray(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
