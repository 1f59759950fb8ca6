/* A residual from stored vectors and matrices. */
#include "discrete/precomputed.h"
#include "algebra/banded/stencil.h"
#include "algebra/combine.h"
#include "discrete/internal.h"
#include "form/affine.h"
#include "formula/program.h"

/* In the rows of one kind, a share's factor times: a stencil applied to an argument; or a vector,
   alone or times the dot product of `right` with an argument. */
typedef struct {
  unsigned    kind;
  PetscInt    share, argument;
  MoraStencil stencil;
  PetscInt    n, *row; /* the vector's entries, and their rows if they are few */
  PetscReal  *entry;
  Vec         right;
  PetscReal   owed; /* the factor that one call has left to the next */
} Item;

struct MoraPrecomputed_ {
  MoraSpace         space;
  MoraArena         arena;
  MoraAffine        affine;
  MoraAssembler     whole, rest; /* whole: borrowed */
  MoraProgram       program;     /* of the shares' factors */
  PetscReal        *factor, **output;
  const PetscReal **leaf;
  PetscReal         t;
  PetscInt          nitems;
  Item             *item;
  bool             *rows[MORA_ALL_ROWS]; /* the owned rows of each kind */
};

static PetscErrorCode Append(MoraPrecomputed p, Item item)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&p->arena, p->nitems, &p->item));
  p->item[p->nitems++] = item;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dot product takes all ranks, so they all keep a vector that is not 0 on one of them. */
static PetscErrorCode KeepVector(MoraPrecomputed p, Item item, Vec v, PetscReal factor, Vec right)
{
  const bool        *rows = p->rows[item.kind];
  const PetscScalar *entries;
  PetscInt           size, count = 0, most;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &size));
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt i = 0; i < size; i++) count += rows[i] && entries[i] != 0;
  if (count <= size / 4) PetscCall(MoraArenaNew(&p->arena, count + 1, &item.row));
  PetscCall(MoraArenaNew(&p->arena, item.row ? count : size, &item.entry));
  for (PetscInt i = 0; i < size; i++) {
    if (item.row && (!rows[i] || entries[i] == 0)) continue;
    if (item.row) item.row[item.n] = i;
    item.entry[item.n++] = rows[i] ? factor * entries[i] : 0;
  }
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCallMPI(MPI_Allreduce(&count, &most, 1, MPIU_INT, MPI_MAX, p->space->comm));
  item.right = right;
  if (most) PetscCall(PetscObjectReference((PetscObject)right));
  if (most) PetscCall(Append(p, item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shares with the same factor have one stencil for an argument. */
static PetscErrorCode KeepOperator(MoraPrecomputed p, Item item, Mat A)
{
  const MoraShare  *share = p->affine.share;
  MoraOperatorParts parts;
  MoraStencil       stencil = NULL;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  for (PetscInt j = 0; j < parts.rank; j++)
    if (parts.factor[j] != 0)
      PetscCall(KeepVector(p, item, parts.left[j], parts.factor[j], parts.right[j]));
  for (const Item *old = p->item; old < p->item + p->nitems; old++)
    if (old->stencil && old->kind == item.kind && old->argument == item.argument &&
        share[old->share].factor == share[item.share].factor)
      stencil = old->stencil;
  if (!stencil) {
    PetscCall(MoraStencilCreate(p->space, &stencil));
    item.stencil = stencil;
    PetscCall(Append(p, item));
  }
  PetscCall(MoraStencilAdd(stencil, parts.sparse, p->rows[item.kind],
                           share[item.share].kind == MORA_OF_DERIVATIVES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleShares(MoraPrecomputed p, MoraAssembler assembler, Vec work)
{
  const PetscInt narguments = p->affine.shares->narguments;
  PetscReal     *weight;
  Vec           *zero;
  Mat            A = NULL;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, narguments, &weight));
  PetscCall(MoraArenaNew(&p->arena, narguments, &zero));
  for (PetscInt k = 0; k < p->affine.n; k++) {
    const MoraShare *share = &p->affine.share[k];
    const MoraState  state = {k, zero};

    if (share->kind == MORA_SOURCE) {
      PetscCall(VecZeroEntries(work));
      PetscCall(MoraAssembleResidual(assembler, MORA_ALL_ROWS, &state, 1, work));
      for (unsigned kind = MORA_EVOLUTION; kind <= MORA_CONSTRAINT; kind++)
        PetscCall(KeepVector(p, (Item){.kind = kind, .share = k, .argument = -1}, work, 1, NULL));
    }
    for (PetscInt argument = 0; argument < narguments; weight[argument++] = 0) {
      if (!share->reads[argument]) continue;
      weight[argument] = 1;
      PetscCall(A ? MoraOperatorZero(A) : MoraAssemblerCreateOperator(assembler, &A));
      PetscCall(MoraAssembleJacobian(assembler, MORA_ALL_ROWS, &state, weight, A));
      for (unsigned kind = MORA_EVOLUTION; kind <= MORA_CONSTRAINT; kind++)
        if (share->reads[argument] & kind)
          PetscCall(KeepOperator(p, (Item){.kind = kind, .share = k, .argument = argument}, A));
    }
  }
  PetscCall(MatDestroy(&A));
  for (Item *item = p->item; item < p->item + p->nitems; item++)
    if (item->stencil) PetscCall(MoraStencilFinish(item->stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkRows(MoraPrecomputed p, MoraAssembler assembler, Vec work)
{
  const PetscScalar *marks;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(MoraAssemblerMarkRows(assembler, MORA_CONSTRAINT, work));
  PetscCall(VecGetLocalSize(work, &n));
  PetscCall(MoraArenaNew(&p->arena, n, &p->rows[MORA_EVOLUTION]));
  PetscCall(MoraArenaNew(&p->arena, n, &p->rows[MORA_CONSTRAINT]));
  PetscCall(VecGetArrayRead(work, &marks));
  for (PetscInt i = 0; i < n; i++)
    p->rows[marks[i] != 0 ? MORA_CONSTRAINT : MORA_EVOLUTION][i] = true;
  PetscCall(VecRestoreArrayRead(work, &marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompileFactors(MoraPrecomputed p)
{
  MoraExpr *factors;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, p->affine.n, &factors));
  PetscCall(MoraArenaNew(&p->arena, p->affine.n, &p->factor));
  PetscCall(MoraArenaNew(&p->arena, p->affine.n, &p->output));
  for (PetscInt k = 0; k < p->affine.n; k++) {
    factors[k]   = p->affine.share[k].factor;
    p->output[k] = &p->factor[k];
  }
  PetscCall(MoraProgramCreate(p->affine.n, factors, 0, &p->program));
  const MoraExprSet *leaves = MoraProgramLeaves(p->program);

  PetscCall(MoraArenaNew(&p->arena, leaves->n, &p->leaf));
  for (PetscInt k = 0; k < leaves->n; k++)
    p->leaf[k] = leaves->item[k]->op == MORA_INPUT
                     ? p->whole->quantity[leaves->item[k]->index].value
                     : &p->t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPrecomputedCreate(MoraAssembler whole, MoraPrecomputed *precomputed)
{
  static PetscLogEvent event;
  MoraSpace            space   = whole->space;
  const PetscInt       npoints = whole->rule.n;
  MoraAssembler        assembler;
  MoraPrecomputed      p;
  Vec                  work;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraPrecompute", &event));
  PetscCall(PetscNew(&p));
  *precomputed = p;
  p->space     = space;
  p->whole     = whole;
  PetscCall(MoraAffineCreate(whole->form, space->dim == 1, &p->affine));
  PetscCall(CompileFactors(p));
  PetscCall(MoraAssemblerCreate(p->affine.shares, space, npoints, &assembler));
  PetscCall(DMGetGlobalVector(space->dm, &work));
  PetscErrorCode code = MarkRows(p, assembler, work);
  if (!code) code = AssembleShares(p, assembler, work);
  PetscCall(DMRestoreGlobalVector(space->dm, &work));
  PetscCall(MoraAssemblerDestroy(&assembler));
  PetscCall(code);
  if (p->affine.rest) PetscCall(MoraAssemblerCreate(p->affine.rest, space, npoints, &p->rest));
  if (p->rest) p->rest->lender = whole;
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPrecomputedDestroy(MoraPrecomputed *precomputed)
{
  MoraPrecomputed p = *precomputed;

  PetscFunctionBegin;
  if (!p) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < p->nitems; k++) {
    PetscCall(MoraStencilDestroy(&p->item[k].stencil));
    PetscCall(VecDestroy(&p->item[k].right));
  }
  PetscCall(MoraProgramDestroy(&p->program));
  PetscCall(MoraAssemblerDestroy(&p->rest));
  PetscCall(MoraAffineDestroy(&p->affine));
  PetscCall(MoraArenaDestroy(&p->arena));
  PetscCall(PetscFree(*precomputed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateFactors(MoraPrecomputed p, unsigned kinds, const MoraState *state)
{
  const MoraExprSet *leaves = MoraProgramLeaves(p->program);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr e = leaves->item[k];

    if (e->op != MORA_INPUT || !(p->whole->quantity[e->index].kinds & kinds)) continue;
    PetscCall(MoraAssemblerOpen(p->whole, state));
    const PetscErrorCode code =
        MoraQuantityEvaluate(p->whole, &p->whole->quantity[e->index], false);
    PetscCall(MoraAssemblerClose(p->whole));
    PetscCall(code);
  }
  p->t = state->t;
  PetscCall(MoraProgramRun(p->program, 1, p->leaf, p->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddVector(const Item *item, PetscReal factor, PetscScalar owned[])
{
  if (!item->row)
    MoraCombineArrays(2, (PetscReal[]){1, factor}, (const PetscScalar *[]){owned, item->entry},
                      item->n, owned);
  else
    for (PetscInt i = 0; i < item->n; i++) owned[item->row[i]] += factor * item->entry[i];
}

static PetscErrorCode AddItem(MoraPrecomputed p, const Item *item, const MoraState *state,
                              PetscReal factor, PetscScalar owned[])
{
  PetscScalar dot = 1;
  MoraView    view;

  PetscFunctionBegin;
  if (item->argument >= 0 && !state->argument[item->argument]) PetscFunctionReturn(PETSC_SUCCESS);
  if (item->right) PetscCall(VecDot(state->argument[item->argument], item->right, &dot));
  if (item->stencil) {
    PetscCall(MoraViewOpen(p->space, state->argument[item->argument], &view));
    MoraStencilApply(item->stencil, factor, view.array, owned);
    PetscCall(MoraViewClose(p->space, &view));
  } else AddVector(item, factor * dot, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPrecomputedResidual(MoraPrecomputed p, unsigned kinds, const MoraState *state,
                                       PetscReal factor, bool more, Vec F)
{
  static PetscLogEvent event;

  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraAffine", &event));
  PetscCall(EvaluateFactors(p, kinds, state));
  PetscCall(VecGetArray(F, &owned));
  for (Item *item = p->item; item < p->item + p->nitems; item++) {
    if (!(item->kind & kinds)) continue;
    const PetscReal amount = factor * p->factor[item->share] + item->owed;
    const bool      waits  = more && item->kind == MORA_EVOLUTION && item->argument <= MORA_NOW;

    item->owed = waits ? amount : 0;
    if (!waits) PetscCall(AddItem(p, item, state, amount, owned));
  }
  PetscCall(VecRestoreArray(F, &owned));
  PetscCall(MoraEventEnd(event));
  if (p->rest) PetscCall(MoraAssembleResidual(p->rest, kinds, state, factor, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}
