/* The term operator for shifted values, such as u(x - 1). It takes each summand that reads one, or
   `outside` in its place, and integrates that on a cut grid. There is one for the interior, and one
   for each side that has such summands. */
#include "formula/shifted.h"
#include "algebra/operator.h"
#include "discrete/shifts/shifted_jacobian.h"
#include "discrete/terms/terms.h"
#include "form/nonlocal/shifts.h"

/* A leaf of the formulas, with its values on the grid if it varies. */
typedef struct {
  MoraExpr       node;
  MoraExpr       field; /* that it reads, local or shifted; or null */
  MoraPointBasis basis[3];
  PetscReal     *values;
} Leaf;

/* Formulas that are evaluated together. */
typedef struct {
  MoraProgram       program;
  const Leaf      **leaf;
  const PetscReal **input;
  PetscReal       **output;
} Formulas;

/* What does not depend on the places. */
typedef struct {
  int              side;
  PetscInt         n;
  const MoraTerm **term;
  MoraExpr        *f;
  unsigned         kinds;
  MoraExprSet      fields; /* the shifted ones of the form */
  bool             moving; /* their places hold t, as they do in a domain that moves */
} Summands;

typedef struct {
  Summands    summands;
  MoraArena   arena;
  MoraCutGrid grid;
  MoraPointBasis (*test)[3]; /* by summand */
  PetscInt          npieces, nleaves;
  Leaf            **leaf;
  PetscScalar     **whole; /* by argument; null unless a leaf reads it */
  Formulas          residual, jacobian;
  MoraShiftedPiece *piece;
  Mat               pattern;
  MoraPointBasis   *uncut; /* by nonlocal value; see Evaluate */
} Shifted;

/* The field that a leaf reads: itself, or the shifted one that an input stands for. */
static MoraExpr FieldOf(MoraForm form, MoraExpr leaf)
{
  if (leaf->op == MORA_FIELD) return leaf;
  if (leaf->op != MORA_INPUT || leaf->index >= form->nnonlocal) return NULL;
  return MoraNonlocalGetShifted(&form->nonlocal[leaf->index]);
}

static bool ReadsField(MoraExpr e, const void *form)
{
  return FieldOf((MoraForm)form, e);
}

static PetscErrorCode GetLeaf(Shifted *s, MoraExpr node, const Leaf **result)
{
  const MoraAssembly *a = s->grid.assembly;
  Leaf               *leaf;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->nleaves; k++)
    if ((*result = s->leaf[k])->node == node) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&s->arena, s->nleaves, &s->leaf));
  PetscCall(MoraArenaNew(&s->arena, 1, &leaf));
  *result = s->leaf[s->nleaves++] = leaf;
  *leaf                           = (Leaf){.node = node, .field = FieldOf(a->form, node)};
  const bool coordinate           = node->op == MORA_VARIABLE && node->index != MORA_T;
  const bool integral = !leaf->field && (node->traits & MORA_HAS_VARYING_INPUT); /* that varies */

  if (leaf->field || coordinate || integral)
    PetscCall(MoraArenaNew(&s->arena, s->grid.npoints, &leaf->values));
  if (coordinate) MoraCutGridCoordinate(&s->grid, node->index, leaf->values);
  if (integral) PetscCall(MoraCutGridGetLagrange(&s->grid, s->summands.side, leaf->basis));
  if (!leaf->field) PetscFunctionReturn(PETSC_SUCCESS);
  PetscScalar **whole = &s->whole[MoraFormArgumentOf(a->form, leaf->field)];

  if (!*whole) PetscCall(MoraArenaNew(&s->arena, MoraSpaceSize(a->space), whole));
  PetscCall(MoraCutGridGetTrial(&s->grid, leaf->field, leaf->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compile(Shifted *s, PetscInt n, const MoraExpr f[], Formulas *formulas)
{
  PetscFunctionBegin;
  PetscCall(MoraProgramCreate(n, f, MORA_SPACE, &formulas->program));
  const MoraExprSet *leaves = MoraProgramLeaves(formulas->program);

  PetscCall(MoraArenaNew(&s->arena, leaves->n, &formulas->leaf));
  PetscCall(MoraArenaNew(&s->arena, leaves->n, &formulas->input));
  PetscCall(MoraArenaNew(&s->arena, n, &formulas->output));
  for (PetscInt k = 0; k < leaves->n; k++)
    PetscCall(GetLeaf(s, leaves->item[k], &formulas->leaf[k]));
  for (PetscInt k = 0; k < n; k++)
    PetscCall(MoraArenaNew(&s->arena, s->grid.npoints, &formulas->output[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(Shifted *s, const MoraOpenState *state)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < state->assembly->form->narguments; k++)
    if (s->whole[k]) PetscCall(MoraCutGridGather(&s->grid, state->argument[k], s->whole[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Read(Shifted *s, MoraExpr field, const MoraPointBasis basis[3], PetscReal values[])
{
  const MoraAssembly *a = s->grid.assembly;

  MoraCutGridInterpolate(&s->grid, basis,
                         s->whole[MoraFormArgumentOf(a->form, field)] + field->index,
                         a->space->ncomponents, values);
}

static PetscErrorCode Run(Shifted *s, const Formulas *formulas, const MoraOpenState *state)
{
  const MoraValues *values = &state->values;

  PetscFunctionBegin;
  PetscCall(Gather(s, state));
  for (PetscInt k = 0; k < MoraProgramLeaves(formulas->program)->n; k++) {
    const Leaf      *leaf = formulas->leaf[k];
    const PetscReal *given =
        leaf->node->op == MORA_INPUT ? values->input[leaf->node->index] : &values->t;

    if (leaf->field) Read(s, leaf->field, leaf->basis, leaf->values);
    else if (leaf->basis->width)
      MoraCutGridInterpolate(&s->grid, leaf->basis, given, 1, leaf->values);
    formulas->input[k] = leaf->values ? leaf->values : given;
  }
  if (s->grid.npoints)
    PetscCall(
        MoraProgramRun(formulas->program, s->grid.npoints, formulas->input, formulas->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Shifted *s = data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&s->pattern));
  PetscCall(MoraProgramDestroy(&s->residual.program));
  PetscCall(MoraProgramDestroy(&s->jacobian.program));
  PetscCall(MoraCutGridDestroy(&s->grid));
  PetscCall(MoraArenaDestroy(&s->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsIntegralOrPointValue(MoraExpr e, const void *form)
{
  return e->op == MORA_INPUT && !FieldOf((MoraForm)form, e);
}

static PetscErrorCode PrepareUncut(Shifted *s, MoraForm form)
{
  bool mixed = false;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->summands.n; k++)
    mixed = mixed || MoraExprFind(s->summands.f[k], IsIntegralOrPointValue, form);
  if (!mixed) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(form->model->scope.dim == 1, form->model->equation->source,
                "in a box, a shifted value in one term with an integral, a point value or a scalar "
                "is not supported; give the shifted value an unknown of its own");
  PetscCall(MoraArenaNew(&s->arena, form->nnonlocal, &s->uncut));
  for (PetscInt k = 0; k < s->nleaves; k++) {
    const Leaf *leaf = s->leaf[k];

    if (leaf->field && leaf->field != leaf->node)
      PetscCall(MoraCutGridGetUncutTrial(&s->grid, leaf->field, &s->uncut[leaf->node->index]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Shifted *s, const MoraAssembly *a, PetscReal t)
{
  const Summands *summands = &s->summands;

  PetscFunctionBegin;
  PetscCall(MoraCutGridSetUp(a, summands->side, &summands->fields, t, &s->grid));
  PetscCall(MoraArenaNew(&s->arena, a->form->narguments, &s->whole));
  PetscCall(MoraArenaNew(&s->arena, summands->n, &s->test));
  for (PetscInt k = 0; k < summands->n; k++)
    PetscCall(MoraCutGridGetTest(&s->grid, summands->term[k], s->test[k]));
  PetscCall(Compile(s, summands->n, summands->f, &s->residual));
  PetscCall(PrepareUncut(s, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Places that move take a new grid at each time. */
static PetscErrorCode Follow(Shifted *s, const MoraOpenState *state)
{
  PetscFunctionBegin;
  if (!s->summands.moving || s->grid.t == state->values.t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Destroy(s));
  *s = (Shifted){.summands = s->summands};
  PetscCall(SetUp(s, state->assembly, state->values.t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Jacobian through an integral or a point value is that of another operator, on the uncut
   grid. In a product such as integral(u)*u(x - 1), it reads the shifted values there. */
static PetscErrorCode Evaluate(void *data, PetscInt n, MoraOpenState state[])
{
  Shifted *s    = data;
  MoraForm form = state->assembly->form;

  PetscFunctionBegin;
  (void)n; /* a Jacobian has one state */
  if (!state->for_jacobian || !s->uncut) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Follow(s, state));
  PetscCall(Gather(s, state));
  for (PetscInt j = 0; j < form->nnonlocal; j++)
    if (s->uncut[j].width) Read(s, form->nonlocal[j].integrand, &s->uncut[j], state->nonlocal[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(void *data, PetscInt n, MoraOpenState states[], PetscScalar owned[])
{
  Shifted *s = data;

  PetscFunctionBegin;
  for (const MoraOpenState *state = states; state < states + n; state++) {
    if (!(s->summands.kinds & state->kinds)) continue;
    PetscCall(Follow(s, state));
    PetscCall(Run(s, &s->residual, state));
    for (PetscInt k = 0; k < s->summands.n; k++) {
      const MoraTerm *term = s->summands.term[k];

      if (!(term->kind & state->kinds)) continue;
      MoraCutGridWeigh(&s->grid, s->residual.output[k]);
      MoraCutGridTest(&s->grid, term, s->test[k], state->factor, s->residual.output[k], owned);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a place has left the domain, the derivative by its value is 0. To store those zeros would
   fill the columns of the splines at that end, and with them the factors. */
static PetscErrorCode Mask(Shifted *s, MoraExpr field, MoraExpr derivative, MoraShiftedPiece *piece)
{
  const MoraScope *scope = &s->grid.assembly->form->model->scope;
  MoraExpr         place = MoraPlaceUnclamp(field->arg[MORA_X], scope->lower[0], scope->upper[0]);
  MoraExpr         zero = MoraConstant(field->pool, 0), one = MoraConstant(field->pool, 1);
  MoraExpr         beyond = zero;
  PetscReal       *values;
  bool            *masked;

  PetscFunctionBegin;
  if (scope->dim > 1 || place == field->arg[MORA_X]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2; side++) {
    MoraExpr end    = MoraSidePosition(scope, side);
    MoraExpr passed = side ? MoraLess(end, place) : MoraLess(place, end);

    if (MoraExprReplace(derivative, passed, one) == zero) beyond = MoraAdd(beyond, passed);
  }
  PetscCall(MoraArenaNew(&s->arena, s->grid.npoints, &values));
  PetscCall(MoraArenaNew(&s->arena, s->grid.npoints, &masked));
  PetscCall(MoraPlaceEvaluate(beyond, s->grid.t, s->grid.npoints, s->grid.line->x, values));
  for (PetscInt i = 0; i < s->grid.npoints; i++) masked[i] = values[i] != 0;
  piece->masked = masked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Shifted *s, MoraForm form)
{
  MoraExpr *derivative = NULL;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->summands.n; k++) {
    MoraExprSet leaves = {0};

    PetscCall(MoraExprCollect(&s->arena, s->summands.f[k], ReadsField, form, &leaves));
    for (PetscInt j = 0; j < leaves.n; j++) {
      MoraExpr field = FieldOf(form, leaves.item[j]);

      PetscCall(MoraArenaGrow(&s->arena, s->npieces, &s->piece));
      PetscCall(MoraArenaGrow(&s->arena, s->npieces, &derivative));
      derivative[s->npieces] =
          MoraWeighDerivative(form, field, MoraExprPartial(s->summands.f[k], leaves.item[j]));
      MoraShiftedPiece *piece = &s->piece[s->npieces++];

      *piece = (MoraShiftedPiece){.term     = s->summands.term[k],
                                  .column   = field->index,
                                  .argument = MoraFormArgumentOf(form, field)};
      memcpy(piece->test, s->test[k], sizeof(piece->test));
      PetscCall(MoraCutGridGetTrial(&s->grid, field, piece->trial));
      PetscCall(Mask(s, field, derivative[s->npieces - 1], piece));
    }
  }
  PetscCall(Compile(s, s->npieces, derivative, &s->jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsWanted(const MoraShiftedPiece *piece, const MoraOpenState *state)
{
  return (piece->term->kind & state->kinds) && state->weight[piece->argument] != 0;
}

/* On an interval the Jacobian is stored, so that it can be factored: a shifted derivative may
   outweigh all local terms. That takes one pattern for good, so those of the ends and of places
   that move are wrapped, and only multiply. In a box it would take too many entries. */
static PetscErrorCode CreateJacobian(Shifted *s, Mat *J)
{
  MoraSpace space = s->grid.assembly->space;

  PetscFunctionBegin;
  if (space->dim > 1)
    PetscFunctionReturn(MoraShiftedJacobianCreateShell(&s->grid, s->npieces, s->piece, J));
  if (!s->pattern)
    PetscCall(MoraShiftedJacobianCreatePattern(&s->grid, s->npieces, s->piece, &s->pattern));
  PetscCall(MoraShiftedJacobianCreateStored(&s->grid, s->npieces, s->piece, s->pattern, J));
  if (s->summands.side == MORA_INTERIOR && !s->summands.moving) PetscFunctionReturn(PETSC_SUCCESS);
  Mat stored = *J;

  PetscCall(MatCreateComposite(space->comm, 1, &stored, J));
  PetscCall(MatDestroy(&stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(void *data, MoraOpenState *state, MoraRows *rows, Mat A)
{
  Shifted *s    = data;
  Mat      J    = NULL;
  bool     some = false;

  PetscFunctionBegin;
  (void)rows;
  PetscCall(Follow(s, state));
  if (!s->jacobian.program) PetscCall(Differentiate(s, state->assembly->form));
  for (PetscInt k = 0; k < s->npieces; k++) some = some || IsWanted(&s->piece[k], state);
  if (!some) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Run(s, &s->jacobian, state));
  for (PetscInt k = 0; k < s->npieces; k++) {
    MoraCutGridWeigh(&s->grid, s->jacobian.output[k]);
    s->piece[k].coefficient = IsWanted(&s->piece[k], state) ? s->jacobian.output[k] : NULL;
  }
  PetscErrorCode code = CreateJacobian(s, &J);
  if (!code) code = MoraOperatorAddTerm(A, 1, J);
  PetscCall(MatDestroy(&J));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MoraForm    form;
  MoraExprSet fields; /* the shifted ones */
} Search;

/* A shifted value, or a switch at the point where its place leaves the domain. */
static bool IsShifted(MoraExpr e, const void *context)
{
  const Search    *search    = context;
  const MoraScope *scope     = &search->form->model->scope;
  const bool       is_switch = e->op == MORA_LESS || e->op == MORA_MIN || e->op == MORA_MAX;

  if (e->op == MORA_INPUT) return FieldOf(search->form, e);
  for (PetscInt k = 0; is_switch && k < search->fields.n; k++)
    for (int d = 0; d < scope->dim; d++) {
      MoraExpr clamped = search->fields.item[k]->arg[d];
      MoraExpr place   = MoraPlaceUnclamp(clamped, scope->lower[d], scope->upper[d]);

      if (place != clamped && (e->arg[0] == place || e->arg[1] == place)) return true;
    }
  return false;
}

/* e = *shifted + *rest, with as little in the first as sums and their multiples allow. */
static void Split(const Search *search, MoraExpr e, MoraExpr *shifted, MoraExpr *rest)
{
  MoraExpr zero = MoraConstant(e->pool, 0), part[2][3] = {{NULL}};
  bool     holds[2] = {false};

  *shifted = MoraExprFind(e, IsShifted, search) ? e : zero;
  *rest    = *shifted == e ? zero : e;
  if (*shifted == zero) return;
  for (int k = 0; k < 2 && e->arg[k]; k++) holds[k] = MoraExprFind(e->arg[k], IsShifted, search);
  const bool is_sum = e->op == MORA_ADD || e->op == MORA_SUB || e->op == MORA_NEG;
  const bool is_multiple =
      e->op == MORA_MUL ? holds[0] != holds[1] : e->op == MORA_DIV && !holds[1];

  if (!is_sum && !is_multiple) return;
  for (int k = 0; k < 2 && e->arg[k]; k++)
    if (is_sum || holds[k]) Split(search, e->arg[k], &part[0][k], &part[1][k]);
    else part[0][k] = part[1][k] = e->arg[k];
  *shifted = MoraExprWith(e, part[0]);
  *rest    = MoraExprWith(e, part[1]);
}

static PetscErrorCode TakeOn(MoraAssembly *a, const Search *search, int side, MoraExpr f[],
                             MoraTerms *terms)
{
  static const MoraTermType type  = {.evaluate    = Evaluate,
                                     .apply       = Apply,
                                     .assemble    = Assemble,
                                     .destroy     = Destroy,
                                     .matrix_free = true};
  MoraForm                  form  = a->form;
  Summands                  taken = {.side = side, .fields = search->fields};
  Shifted                  *s;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&terms->arena, form->nterms, &taken.term));
  PetscCall(MoraArenaNew(&terms->arena, form->nterms, &taken.f));
  for (PetscInt k = 0; k < form->nterms; k++) {
    if (form->term[k].side != side || !MoraExprFind(f[k], IsShifted, search)) continue;
    Split(search, f[k], &taken.f[taken.n], &f[k]);
    taken.kinds |= form->term[k].kind;
    taken.term[taken.n++] = &form->term[k];
  }
  if (!taken.n) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < taken.fields.n; k++)
    if (taken.fields.item[k]->arg[MORA_X]->variables & MORA_BIT(MORA_T)) taken.moving = true;
  PetscCall(MoraTermsAppend(terms, &type, sizeof(*s), &s));
  s->summands = taken;
  PetscCall(SetUp(s, a, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTakeShifted(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  Search search = {.form = a->form};

  PetscFunctionBegin;
  for (PetscInt j = 0; j < a->form->nnonlocal; j++) {
    MoraExpr field = MoraNonlocalGetShifted(&a->form->nonlocal[j]);

    if (field) PetscCall(MoraExprSetAdd(&terms->arena, &search.fields, field, NULL));
  }
  for (int side = MORA_INTERIOR; search.fields.n && side < 2 * a->space->dim; side++)
    PetscCall(TakeOn(a, &search, side, f, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
