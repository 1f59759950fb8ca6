/* The term operator for any formula: it is sampled at the Gauss points and integrated at each call.
   Nonlocal values count as given; their own operators add the Jacobian that comes through them. */
#include "discrete/terms/moving_grids.h"
#include "discrete/terms/terms.h"
#include "space/weighted.h"

/* A list of the matrices along one axis that have 1 for their coefficient. */
typedef struct Plain {
  MoraPairs     pairs;
  struct Plain *next;
} Plain;

typedef struct {
  MoraArena    arena;
  MoraExpr    *f;        /* by term */
  bool         weighted; /* it takes that rule in place of Gauss's */
  MoraBlockSet residual, jacobian;
  bool         differentiated; /* at the first Jacobian, which many forms never need */
  unsigned    *reads;          /* by argument: the kinds of row that have a derivative by it */
  /* For Kronecker products that stand in for the Jacobian; made at the first need. */
  MoraGrid coarse; /* of the interior, on which the ranges of the coefficients are sampled */
  Plain   *plain[MORA_NUM_REGIONS][3]; /* by region and axis */
} Quadrature;

static PetscErrorCode AddPiece(const Quadrature *q, MoraBlockSet *set, const MoraAssembly *a,
                               PetscInt k, MoraExpr f, MoraExpr field)
{
  MoraTerm     term = a->form->term[k];
  MoraAssembly view;

  if (!q->weighted) return MoraBlockSetAdd(set, a, &term, f, field);
  view         = *a;
  view.grid[0] = a->weighted;
  memset(term.test, MORA_WEIGHTED, (size_t)a->space->dim);
  return MoraBlockSetAdd(set, &view, &term, f, field);
}

static PetscErrorCode Apply(void *data, PetscInt n, MoraOpenState state[], PetscScalar owned[])
{
  Quadrature *q = data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(MoraMovingGridsPlace(&state[k], &q->residual));
    PetscCall(MoraBlockSetAddToVector(&q->residual, &state[k], state[k].factor, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Quadrature *q, const MoraAssembly *a)
{
  PetscFunctionBegin;
  if (q->differentiated) PetscFunctionReturn(PETSC_SUCCESS);
  q->differentiated = true;
  PetscCall(MoraArenaNew(&q->arena, a->form->narguments, &q->reads));
  for (PetscInt k = 0; k < a->form->nterms; k++) {
    MoraExprSet fields = {0};

    PetscCall(MoraExprCollect(&q->arena, q->f[k], MoraTestField, NULL, &fields));
    for (PetscInt j = 0; j < fields.n; j++) {
      MoraExpr u = fields.item[j];

      q->reads[MoraFormArgumentOf(a->form, u)] |= a->form->term[k].kind;
      PetscCall(AddPiece(q, &q->jacobian, a, k,
                         MoraWeighDerivative(a->form, u, MoraExprPartial(q->f[k], u)), u));
    }
  }
  PetscCall(MoraBlockSetCompile(&q->jacobian, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(void *data, MoraOpenState *state, MoraRows *rows, Mat A)
{
  Quadrature *q = data;

  PetscFunctionBegin;
  (void)A;
  if (!rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Differentiate(q, state->assembly));
  PetscCall(MoraMovingGridsPlace(state, &q->jacobian));
  PetscCall(MoraBlockSetAddToMatrix(&q->jacobian, state, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of a piece, with 1 for its coefficient. */
static PetscErrorCode GetPlainProduct(Quadrature *q, const MoraAssembly *a, int region,
                                      const MoraPiece *piece, MoraPairsProduct *product)
{
  PetscFunctionBegin;
  *product = (MoraPairsProduct){.row = piece->row, .column = piece->column, .skip = piece->skip};
  for (int d = 0; d < 3; d++) {
    const int test = q->weighted ? 0 : piece->test[d], trial = piece->trial[d];
    Plain   **plain = &q->plain[region][d];

    while (*plain && ((*plain)->pairs.table != test || (*plain)->pairs.trial != trial))
      plain = &(*plain)->next;
    if (!*plain) {
      PetscCall(MoraArenaNew(&q->arena, 1, plain));
      PetscCall(MoraPairsCreate(&q->arena, &a->grid[region]->line[d], a->space->owned[d], test,
                                trial, NULL, &(*plain)->pairs));
    }
    product->along[d] = &(*plain)->pairs;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountPoints(MoraGrid grid)
{
  PetscInt points = 1;

  for (int d = 0; d < grid->space->dim; d++)
    points *= grid->line[d].group / grid->space->axis[d].stride;
  return points;
}

/* The ranges only guide a preconditioner, so the middles of the elements are enough, unless there
   are nonlocal values that are known at the Gauss points alone. */
static PetscErrorCode SeparateBlock(Quadrature *q, MoraOpenState *state, int b,
                                    MoraKroneckerSum *sum)
{
  const MoraAssembly *a      = state->assembly;
  const int           region = b % MORA_NUM_REGIONS;
  MoraBlock          *block  = &q->jacobian.block[b];
  const PetscInt      first  = sum->n;
  MoraRule1D          rule;

  PetscFunctionBegin;
  const bool few = region || q->weighted || a->npoints;

  PetscCall(MoraRuleGauss(1, &rule));
  if (!q->coarse && !few)
    PetscCall(MoraGridCreate(a->space, a->space->elements, &rule, MORA_INTERIOR, &q->coarse));
  MoraGrid grid = few ? block->grid : q->coarse;

  for (PetscInt k = 0; k < block->n; k++) {
    MoraKroneckerTerm term = {
        .weight = 1, .side = region - 1, .sampled = true, .least = INFINITY, .most = -INFINITY};

    term.points = region ? 0 : CountPoints(block->grid);
    PetscCall(GetPlainProduct(q, a, region, &block->piece[k], &term.product));
    PetscCall(MoraKroneckerSumAppend(sum, term));
  }
  for (PetscInt index = 0; index < grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(grid, index);

    PetscCall(MoraSamplerRun(block->sampler, grid, &tile, &state->values, block->offset));
    for (PetscInt k = 0; k < block->n; k++) {
      const PetscReal *f     = block->sampler->output[k];
      PetscReal        least = sum->term[first + k].least, most = sum->term[first + k].most;

      for (PetscInt i = 0; i < tile.npoints; i++)
        least = PetscMin(f[i], least), most = PetscMax(most, f[i]);
      sum->term[first + k].least = least, sum->term[first + k].most = most;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsWanted(const Quadrature *q, const MoraOpenState *state, int b)
{
  if (!q->jacobian.block[b].n) return false;
  for (PetscInt k = 0; k < state->assembly->form->narguments; k++)
    if (state->weight[k] != 0 && MoraBlockIsOf(b, q->reads[k] & state->kinds)) return true;
  return false;
}

static PetscErrorCode Separate(void *data, MoraOpenState *state, MoraKroneckerSum *sum,
                               bool *sampled)
{
  Quadrature *q = data;

  PetscFunctionBegin;
  PetscCall(Differentiate(q, state->assembly));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) {
    if (!IsWanted(q, state, b)) continue;
    *sampled = true;
    PetscCall(MoraOpenStateFetchAll(state));
    PetscCall(SeparateBlock(q, state, b, sum));
  }
  if (q->jacobian.sites) *sampled = true; /* no product stands in for a point mass */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(void *data, MoraOpenState *state, const PetscScalar direction[],
                               PetscScalar owned[])
{
  Quadrature *q = data;

  PetscFunctionBegin;
  for (int b = 0; b < MORA_NUM_BLOCKS; b++) {
    if (!IsWanted(q, state, b)) continue;
    PetscCall(MoraOpenStateFetchAll(state));
    PetscCall(MoraBlockMultiply(&q->jacobian.block[b], &state->values, direction, owned));
  }
  for (MoraSiteBlock *b = q->jacobian.sites; b; b = b->next) {
    if (!(b->kind & state->kinds)) continue;
    PetscCall(MoraOpenStateAtSite(b, state));
    PetscCall(MoraBlockMultiply(&b->block, &state->values, direction, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Quadrature *q = data;

  PetscFunctionBegin;
  PetscCall(MoraBlockSetDestroy(&q->residual));
  PetscCall(MoraBlockSetDestroy(&q->jacobian));
  PetscCall(MoraGridDestroy(&q->coarse));
  PetscCall(MoraArenaDestroy(&q->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Take(MoraAssembly *a, bool weighted, MoraExpr f[], MoraTerms *terms)
{
  static const MoraTermType type = {.apply    = Apply,
                                    .assemble = Assemble,
                                    .separate = Separate,
                                    .multiply = Multiply,
                                    .destroy  = Destroy};
  Quadrature               *q;

  PetscFunctionBegin;
  PetscCall(MoraTermsAppend(terms, &type, sizeof(*q), &q));
  PetscCall(MoraArenaNew(&q->arena, a->form->nterms, &q->f));
  q->weighted = weighted;
  for (PetscInt k = 0; k < a->form->nterms; k++) {
    q->f[k] = a->moving ? MoraAddDrift(f[k]) : f[k];
    f[k]    = MoraConstant(f[k]->pool, 0);
    PetscCall(AddPiece(q, &q->residual, a, k, q->f[k], NULL));
  }
  PetscCall(MoraBlockSetCompile(&q->residual, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* May the node have a jump or a kink in space? The derivative of a spline counts as rough too, and
   so does what is known at the Gauss points alone. */
static bool IsRough(MoraExpr e, const void *context)
{
  const uint64_t space = MORA_SPACE;

  (void)context;
  if (e->op == MORA_FIELD) return MoraFieldOrder(e) > 0;
  if (e->op == MORA_INPUT) return e->traits & MORA_HAS_VARYING_INPUT;
  if (!(e->variables & space)) return false;
  if (e->op == MORA_MIN || e->op == MORA_MAX || e->op == MORA_EXTERNAL) return true;
  return MoraTestJump(e, &space) || (e->op == MORA_CALL && e->index == MORA_ABS);
}

/* Adds each summand of sign e to the smooth or to the rough sum. */
static void SplitSum(MoraExpr e, double sign, MoraExpr *smooth, MoraExpr *rough)
{
  if (!MoraExprFind(e, IsRough, NULL)) *smooth = MoraAdd(*smooth, MoraScale(sign, e));
  else if (e->op == MORA_NEG) SplitSum(e->arg[0], -sign, smooth, rough);
  else if (e->op == MORA_ADD || e->op == MORA_SUB) {
    SplitSum(e->arg[0], sign, smooth, rough);
    SplitSum(e->arg[1], e->op == MORA_ADD ? sign : -sign, smooth, rough);
  } else *rough = MoraAdd(*rough, MoraScale(sign, e));
}

static PetscErrorCode TakeSmooth(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  const PetscInt n = a->form->nterms;
  MoraExpr      *smooth, *rough;
  bool           some = false;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&terms->arena, n, &smooth));
  PetscCall(MoraArenaNew(&terms->arena, n, &rough));
  for (PetscInt k = 0; k < n; k++) {
    const MoraTerm *term  = &a->form->term[k];
    const bool      plain = term->side == MORA_INTERIOR && !term->single && !term->site &&
                       term->test[0] + term->test[1] + term->test[2] == 0;

    smooth[k] = MoraConstant(f[k]->pool, 0);
    rough[k]  = plain ? smooth[k] : f[k];
    if (plain) SplitSum(f[k], 1, &smooth[k], &rough[k]);
    some = some || !MoraIsZero(smooth[k]);
  }
  if (some && !a->weighted) PetscCall(MoraGridCreateWeighted(a->grid[0], &a->arena, &a->weighted));
  if (!some || !a->weighted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Take(a, true, smooth, terms));
  PetscCall(PetscArraycpy(f, rough, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTakeQuadrature(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  PetscFunctionBegin;
  if (a->frugal && !a->form->pinned) PetscCall(TakeSmooth(a, f, terms));
  PetscCall(Take(a, false, f, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
