/* The term operator for the affine part of a form (see form/affine.h), which it assembles once: the
   sources as vectors, and for a few components on an interval the linear maps as stencils.
   Elsewhere those are left to Kronecker products, which need far less memory. */
#include "algebra/banded/stencil.h"
#include "algebra/combine.h"
#include "discrete/terms/terms.h"
#include "form/affine.h"

/* A vector is stored with the numbers of its rows if at most one entry in so many is not 0. */
enum { SPARSE = 4 };

/* In the rows of one kind, a part's factor times a vector, or times a stencil on an argument. */
typedef struct {
  unsigned    kind;
  PetscInt    part, argument;
  MoraStencil stencil;
  PetscInt    n, *row; /* `row` is null for a dense vector */
  PetscReal  *entry;
} Item;

typedef struct {
  MoraArena         arena;
  MoraAffine        affine;
  PetscInt          nitems;
  Item             *item;
  MoraProgram       program; /* of the parts' factors */
  const PetscReal **leaf;
  PetscReal        *factor[MORA_MOST_STATES], **output[MORA_MOST_STATES];
} Precomputed;

static PetscErrorCode EvaluateFactors(Precomputed *p, const MoraValues *values, PetscReal *output[])
{
  const MoraExprSet *leaves = MoraProgramLeaves(p->program);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr e = leaves->item[k];

    p->leaf[k] = e->op == MORA_INPUT ? values->input[e->index] : &values->t;
  }
  PetscCall(MoraProgramRun(p->program, 1, p->leaf, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddItem(const Item *item, MoraOpenState *state, PetscReal multiple,
                              PetscScalar owned[])
{
  PetscFunctionBegin;
  if (item->stencil) {
    if (!state->argument[item->argument]) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MoraOpenStateFetch(state, item->argument));
    MoraStencilApply(item->stencil, multiple, state->values.argument[item->argument], owned);
  } else if (item->row)
    for (PetscInt i = 0; i < item->n; i++) owned[item->row[i]] += multiple * item->entry[i];
  else
    MoraCombineArrays(2, (PetscReal[]){1, multiple}, (const PetscScalar *[]){owned, item->entry},
                      item->n, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does an item add a multiple of the same vector at state b as at state a? */
static bool AddsTheSame(const Item *item, const MoraOpenState *a, const MoraOpenState *b)
{
  return (item->kind & b->kinds) &&
         (!item->stencil || a->argument[item->argument] == b->argument[item->argument]);
}

/* Where states share a vector, as both ends of a Crank-Nicolson step share the old solution, their
   multiples are added first, and the product is made once. */
static PetscErrorCode Apply(void *data, PetscInt n, MoraOpenState state[], PetscScalar owned[])
{
  static PetscLogEvent event;
  Precomputed         *p = data;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraAffine", &event));
  for (PetscInt k = 0; k < n; k++) PetscCall(EvaluateFactors(p, &state[k].values, p->output[k]));
  for (PetscInt i = 0; i < p->nitems; i++) {
    const Item *item = &p->item[i];

    for (PetscInt k = 0, next = 1; k < n; k = next++) {
      PetscReal multiple = state[k].factor * p->factor[k][item->part];

      if (!(item->kind & state[k].kinds)) continue;
      for (; next < n && AddsTheSame(item, &state[k], &state[next]); next++)
        multiple += state[next].factor * p->factor[next][item->part];
      PetscCall(AddItem(item, &state[k], multiple, owned));
    }
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Precomputed *p = data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < p->nitems; k++) PetscCall(MoraStencilDestroy(&p->item[k].stencil));
  PetscCall(MoraProgramDestroy(&p->program));
  PetscCall(MoraArenaDestroy(&p->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is needed while the parts are assembled. */
typedef struct {
  MoraArena     arena;
  MoraOpenState state; /* all its arguments are 0 */
  MoraTerms     terms; /* of the current part */
  PetscScalar  *vector;
  Mat           matrix;
  bool         *rows[MORA_ALL_ROWS]; /* the owned rows of each kind */
} Scratch;

static PetscErrorCode Append(Precomputed *p, Item item)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&p->arena, p->nitems, &p->item));
  p->item[p->nitems++] = item;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreSource(Precomputed *p, Scratch *s, Item item)
{
  const PetscInt size  = s->state.assembly->nrows;
  PetscInt       count = 0;

  PetscFunctionBegin;
  s->state.kinds = item.kind;
  PetscCall(PetscArrayzero(s->vector, size));
  PetscCall(MoraTermsApply(&s->terms, 1, &s->state, s->vector));
  for (PetscInt i = 0; i < size; i++) count += s->vector[i] != 0;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  if (count <= size / SPARSE) PetscCall(MoraArenaNew(&p->arena, count, &item.row));
  PetscCall(MoraArenaNew(&p->arena, item.row ? count : size, &item.entry));
  for (PetscInt i = 0; i < size; i++) {
    if (item.row && s->vector[i] == 0) continue;
    if (item.row) item.row[item.n] = i;
    item.entry[item.n++] = s->vector[i];
  }
  PetscCall(Append(p, item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Parts with the same factor have one stencil for an argument. */
static PetscErrorCode FindStencil(Precomputed *p, MoraSpace space, Item item, MoraStencil *stencil)
{
  const MoraAffinePart *part = p->affine.part;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < p->nitems; k++) {
    const Item *old = &p->item[k];

    *stencil = old->stencil;
    if (old->stencil && old->kind == item.kind && old->argument == item.argument &&
        part[old->part].factor == part[item.part].factor)
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraStencilCreate(space, &item.stencil));
  PetscCall(Append(p, item));
  *stencil = item.stencil;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreMap(Precomputed *p, Scratch *s, PetscInt j, PetscInt argument)
{
  const MoraAffinePart *part  = &p->affine.part[j];
  MoraSpace             space = s->state.assembly->space;
  MoraStencil           stencil;

  PetscFunctionBegin;
  PetscCall(s->matrix ? MatZeroEntries(s->matrix)
                      : MoraSpaceCreateMatrix(space, &(MoraGraph){0}, &s->matrix));
  s->state.kinds            = part->reads[argument];
  s->state.weight[argument] = 1;
  PetscCall(MoraTermsAssemble(&s->terms, &s->state, MORA_ALL_PARTS, s->matrix));
  s->state.weight[argument] = 0;
  for (unsigned kind = MORA_EVOLUTION; kind <= MORA_CONSTRAINT; kind++) {
    if (!(part->reads[argument] & kind)) continue;
    PetscCall(
        FindStencil(p, space, (Item){.kind = kind, .part = j, .argument = argument}, &stencil));
    PetscCall(MoraStencilAdd(stencil, s->matrix, s->rows[kind], part->kind == MORA_OF_DERIVATIVES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each part is a form of its own, which the general operators assemble. */
static PetscErrorCode StoreParts(Precomputed *p, MoraAssembly *a, Scratch *s)
{
  PetscFunctionBegin;
  PetscCall(MoraOpenStateSetUp(a, &s->state));
  s->state.factor = 1;
  PetscCall(MoraArenaNew(&s->arena, a->form->narguments, &s->state.argument));
  PetscCall(MoraArenaNew(&s->arena, a->nrows, &s->vector));
  for (unsigned kind = MORA_EVOLUTION; kind <= MORA_CONSTRAINT; kind++) {
    PetscCall(MoraArenaNew(&s->arena, a->nrows, &s->rows[kind]));
    MoraAssemblyMarkRows(a, kind, s->rows[kind]);
  }
  for (PetscInt j = 0; j < p->affine.n; j++) {
    const MoraAffinePart *part = &p->affine.part[j];

    PetscCall(MoraTakeKronecker(a, part->f, &s->terms));
    PetscCall(MoraTakeQuadrature(a, part->f, &s->terms));
    for (unsigned kind = MORA_EVOLUTION; kind <= MORA_CONSTRAINT; kind++)
      if (part->kind == MORA_SOURCE) PetscCall(StoreSource(p, s, (Item){.kind = kind, .part = j}));
    for (PetscInt argument = 0; argument < a->form->narguments; argument++)
      if (part->reads[argument]) PetscCall(StoreMap(p, s, j, argument));
    PetscCall(MoraTermsDestroy(&s->terms));
  }
  PetscCall(MatDestroy(&s->matrix));
  for (PetscInt k = 0; k < p->nitems; k++)
    if (p->item[k].stencil) PetscCall(MoraStencilFinish(p->item[k].stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompileFactors(Precomputed *p)
{
  const PetscInt n = p->affine.n;
  MoraExpr      *factors;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, n, &factors));
  for (PetscInt j = 0; j < n; j++) factors[j] = p->affine.part[j].factor;
  PetscCall(MoraProgramCreate(n, factors, 0, &p->program));
  PetscCall(MoraArenaNew(&p->arena, MoraProgramLeaves(p->program)->n, &p->leaf));
  for (int k = 0; k < MORA_MOST_STATES; k++) {
    PetscCall(MoraArenaNew(&p->arena, n, &p->factor[k]));
    PetscCall(MoraArenaNew(&p->arena, n, &p->output[k]));
    for (PetscInt j = 0; j < n; j++) p->output[k][j] = &p->factor[k][j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTakePrecomputed(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  static const MoraTermType type = {.apply = Apply, .destroy = Destroy};
  static PetscLogEvent      event;
  const bool   stencils = a->space->dim == 1 && a->space->ncomponents <= MORA_FEW_COMPONENTS;
  Scratch      scratch  = {0};
  Precomputed *p;

  PetscFunctionBegin;
  PetscCall(MoraTermsAppend(terms, &type, sizeof(*p), &p));
  PetscCall(MoraAffineSplit(&p->arena, a->form, stencils, f, &p->affine));
  PetscCall(CompileFactors(p));
  PetscCall(MoraEventBegin("MoraPrecompute", &event));
  const PetscErrorCode code = StoreParts(p, a, &scratch);
  PetscCall(MoraTermsDestroy(&scratch.terms));
  PetscCall(MatDestroy(&scratch.matrix));
  PetscCall(MoraArenaDestroy(&scratch.arena));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
