/* A weak form's list of terms, and the properties that follow from it. */
#include "form/form.h"
#include "formula/hereditary.h"

static PetscErrorCode AddArgument(MoraForm form, MoraArgument argument)
{
  PetscInt k = form->narguments;

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&form->arena, form->narguments++, &form->argument));
  for (; k && MoraArgumentPrecedes(&argument, &form->argument[k - 1]); k--)
    form->argument[k] = form->argument[k - 1];
  for (PetscInt j = 0; j < form->model->nspreads; j++)
    if (form->model->spread[j].time == argument.time) argument.spread = &form->model->spread[j];
  form->argument[k] = argument;
  if (argument.when == MORA_EARLIER) form->ndelays++;
  if (argument.when == MORA_MEMORY) form->remembers = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormBegin(MoraModel model, MoraForm *form)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(form));
  (*form)->model = model;
  PetscCall(AddArgument(*form, (MoraArgument){.when = MORA_NOW}));
  PetscCall(AddArgument(*form, (MoraArgument){.when = MORA_RATE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormDestroy(MoraForm *form)
{
  PetscFunctionBegin;
  if (*form && (*form)->parameter) PetscCall(MoraModelDestroy(&(*form)->model));
  if (*form) PetscCall(MoraArenaDestroy(&(*form)->arena));
  PetscCall(PetscFree(*form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Too high a derivative in space, or a second in time. */
static bool IsUnsupported(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (e->order[MORA_T] > 1 || MoraFieldOrder(e) > MORA_HIGHEST_ORDER);
}

/* By its place, u(a) has one derivative more. A delay that holds an integral is left no number. */
static bool IsUnsupportedInDerivative(MoraExpr e, const void *context)
{
  return IsUnsupported(e, context) || (e->op == MORA_FIELD && isnan(MoraFieldDelay(e)));
}

static PetscErrorCode Differentiate(MoraForm form, const MoraSnippet *source, MoraExpr *f)
{
  PetscFunctionBegin;
  *f = MoraExprFold(MoraExprByParameter(*f, form->parameter));
  MoraRequireOf(!MoraExprFind(*f, IsUnsupportedInDerivative, NULL), source,
                "the derivative of this by '%s' is not supported; take differences of solutions",
                form->model->let.entry[form->parameter->index].name.text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Would a derivative that the field takes of `initial` pass over a jump? */
static bool DifferentiatesJump(MoraExpr field, const void *initial)
{
  if (field->op != MORA_FIELD) return false;
  MoraExpr f = ((const MoraExpr *)initial)[field->index];

  if (MoraIsRememberedField(field) && MoraHereditaryOf(field->time).integrand)
    f = MoraExprInsert(MoraHereditaryOf(field->time).integrand, initial);
  for (int v = 0; v <= MORA_T; v++)
    for (int k = 0; k < field->order[v]; k++, f = MoraExprDerivative(f, v))
      if (MoraExprFind(f, MoraTestJump, &(uint64_t){MORA_BIT(v)})) return true;
  return false;
}

static bool RemembersJump(MoraExpr e, const void *initial)
{
  if (e->when != MORA_MEMORY || !(MoraExprFirstLag(e) > 0)) return false;
  MoraExpr g = MoraHereditaryOf(e->time).integrand;

  return DifferentiatesJump(e, initial) || (g && MoraExprFind(g, DifferentiatesJump, initial));
}

/* A memory is a field from the start on. What lies before is known, and is integrated as such. */
static PetscErrorCode AddEarlyMemory(MoraForm form, const MoraSnippet *source, MoraExpr *f)
{
  const MoraExpr *initial = form->model->initial;

  PetscFunctionBegin;
  if (!form->model->scope.met_memory || form->style == MORA_GALERKIN_LATE)
    PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(!MoraExprFind(*f, RemembersJump, initial), source,
                "an integral over the past reads a derivative of 'initial' before the start, where "
                "that may be infinite; smooth its jumps, and write kinks with abs, min or max");
  *f = MoraExprAddEarlyMemory(*f, initial);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormAddTerm(MoraForm form, MoraTerm term, const MoraSnippet *source)
{
  PetscFunctionBegin;
  term.f = MoraExprExpand(term.f);
  if (MoraIsZero(term.f)) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(!MoraExprFind(term.f, IsUnsupported, NULL), source,
                "the weak form of this needs a seventh derivative, or a second one in "
                "time, which is not supported; write a system");
  PetscCall(AddEarlyMemory(form, source, &term.f));
  term.kind =
      MoraExprFind(MoraExprFold(term.f), MoraTestRate, NULL) ? MORA_EVOLUTION : MORA_CONSTRAINT;
  /* A term whose derivative is 0 stays, since it decides the kind of its rows. */
  if (form->parameter) PetscCall(Differentiate(form, source, &term.f));
  if (form->model->nsources) PetscCall(MoraFormExtractMasses(form, source, &term));
  PetscCall(MoraFormAppendTerm(form, term, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormAppendTerm(MoraForm form, MoraTerm term, const MoraSnippet *source)
{
  PetscFunctionBegin;
  if (form->model->scope.dim) PetscCall(MoraFormExtractNonlocal(form, source, &term.f));
  else PetscCall(MoraLookupsExtract(&form->arena, source, &form->lookups, &term.f));
  PetscCall(MoraArenaGrow(&form->arena, form->nterms, &form->term));
  form->term[form->nterms++] = term;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The essential terms of each side form rows of their own, and so does a single one. */
static bool AreInSameRows(const MoraTerm *a, const MoraTerm *b)
{
  if (a->row != b->row || a->essential != b->essential || a->single != b->single) return false;
  return !a->essential || (a->side == b->side && a->depth == b->depth);
}

/* A row is differential if any of its terms has a time derivative. */
static void ClassifyRows(MoraForm form)
{
  for (MoraTerm *a = form->term; a < form->term + form->nterms; a++) {
    for (const MoraTerm *b = form->term; b < form->term + form->nterms; b++)
      if (AreInSameRows(a, b) && b->kind == MORA_EVOLUTION) a->kind = MORA_EVOLUTION;
    form->kinds |= a->kind;
  }
}

static bool IsUnknown(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD || e->op == MORA_INPUT;
}

/* Does the field or input `leaf` contain a field that passes the test? */
static bool LeafContains(MoraForm form, MoraExpr leaf, MoraTest test)
{
  if (leaf->op == MORA_FIELD) return test(leaf, NULL);
  const MoraNonlocal *nonlocal = &form->nonlocal[leaf->index];
  return MoraExprFind(nonlocal->integrand, test, NULL) ||
         (nonlocal->kernel && MoraExprFind(nonlocal->kernel, test, NULL));
}

/* An integral over the past reads the step that is being solved. */
static bool IsPresentOrRemembered(MoraExpr e, const void *context)
{
  return MoraTestPresent(e, context) || MoraIsRememberedField(e);
}

static bool IsPresent(MoraExpr e, const void *form)
{
  return IsUnknown(e, NULL) && LeafContains((MoraForm)form, e, IsPresentOrRemembered);
}

/* Where a formula stands. */
typedef struct {
  const unsigned char *test;
  bool                 timed; /* it is multiplied by something that depends on t */
  bool                 inner; /* it is under an integral */
  int                  fixed; /* the axis along which it is read at one point only, or -1 */
} Setting;

/* To be integrated, derivative k needs splines that are C^(k-1). At a point, C1 is enough. */
static void NoteDerivatives(MoraForm form, MoraExpr field, const Setting *in)
{
  form->order =
      PetscMax(form->order, MoraFieldOrder(field) + in->test[0] + in->test[1] + in->test[2]);
  for (int d = 0; d < 3; d++) {
    const int order      = PetscMax(field->order[d], in->test[d]);
    const int continuity = d == in->fixed ? PetscMin(order - 1, 1) : order - 1;

    form->least_degree     = PetscMax(form->least_degree, order);
    form->least_continuity = PetscMax(form->least_continuity, continuity);
  }
}

/* Clears the properties of the form that `e` contradicts, and adds the arguments that it reads. */
static PetscErrorCode Examine(MoraForm form, MoraExpr e, Setting in)
{
  const bool  affine = MoraExprDependence(e, IsUnknown, NULL) != MORA_NONLINEAR;
  MoraExprSet leaves = {0};

  PetscFunctionBegin;
  form->linear     = form->linear && affine;
  form->linear_now = form->linear_now && MoraExprDependence(e, IsPresent, form) != MORA_NONLINEAR;
  PetscCall(MoraExprCollect(&form->arena, e, IsUnknown, NULL, &leaves));
  for (PetscInt k = 0; k < leaves.n; k++) {
    MoraExpr   leaf = leaves.item[k], derivative = MoraExprPartial(e, leaf);
    const bool depends_on_t = in.timed || (derivative->variables & MORA_BIT(MORA_T));
    /* A nonlinear term with the derivative 0 is a jump, as in if(u > 0, 1, 0). */
    const bool nonlinear = (derivative->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT)) ||
                           (!affine && MoraIsZero(derivative));
    const bool fixed = !depends_on_t && !nonlinear;

    if (depends_on_t) form->autonomous = false;
    if (!fixed && LeafContains(form, leaf, MoraTestRate)) form->constant_mass = false;
    if (!fixed && LeafContains(form, leaf, MoraTestPresent)) {
      form->fixed_matrix = false;
      form->fixed_sparse = form->fixed_sparse && (in.inner || leaf->op == MORA_INPUT);
    }
    if (leaf->op != MORA_FIELD) continue;
    if (leaf->when == MORA_VARIATION) form->linear = form->linear_now = false;
    if (MoraFormArgumentOf(form, leaf) < 0) PetscCall(AddArgument(form, MoraFieldArgument(leaf)));
    NoteDerivatives(form, leaf, &in);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindPinned(MoraForm form)
{
  const MoraTerm *end = form->term + form->nterms;

  PetscFunctionBegin;
  for (const MoraTerm *term = form->term; term < end && !form->pinned; term++)
    if (term->pinned)
      PetscCall(MoraArenaNew(&form->arena, form->model->ncomponents, &form->pinned));
  for (const MoraTerm *term = form->term; term < end && form->pinned; term++)
    if (term->essential) form->pinned[term->row][term->side] |= 1 << term->pinned;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ExceedsOrder(MoraExpr e, const void *order)
{
  return e->op == MORA_FIELD && MoraFieldOrder(e) > *(const int *)order;
}

/* Is nonlocal value j a fractional derivative, or an integral with more derivatives than the local
   terms have? form->order must be theirs. */
static bool IsPrincipal(MoraForm form, int j)
{
  const MoraNonlocal *a     = &form->nonlocal[j];
  MoraExpr            input = MoraInput(a->integrand->pool, j, a->varying);

  if (a->point || !a->varying || a->relative) return a->relative;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    const int harmless = (a->singular ? 0 : form->order) - term->test[MORA_X] - term->test[MORA_Y] -
                         term->test[MORA_Z];

    if (MoraExprContains(term->f, input) && MoraExprFind(a->integrand, ExceedsOrder, &harmless))
      return true;
  }
  return false;
}

PetscErrorCode MoraFormFinish(MoraForm form)
{
  static const unsigned char UNTESTED[3];

  PetscFunctionBegin;
  PetscCall(FindPinned(form));
  ClassifyRows(form);
  if (form->kinds & MORA_EVOLUTION) PetscCall(MoraFormFindAlgebraic(form));
  form->linear = form->linear_now = form->autonomous = form->constant_mass = form->fixed_matrix =
      form->fixed_sparse                                                   = true;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    const int across = term->side == MORA_INTERIOR ? -1 : term->side / 2;

    PetscCall(Examine(form, term->f, (Setting){term->test, .fixed = across}));
  }
  for (int j = 0; j < form->nnonlocal; j++) form->dense = form->dense || IsPrincipal(form, j);
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++) {
    uint64_t variables = 0;

    for (int d = 0; d < form->model->scope.dim; d++)
      variables |= a->lower[d]->variables | a->upper[d]->variables;
    MoraExpr whole = a->integrand;
    for (int d = 0; a->kernel && d < form->model->scope.dim; d++)
      whole = MoraExprAt(whole, d, MoraVariable(whole->pool, MORA_INNER_X + d));
    if (a->kernel) whole = MoraMul(a->kernel, whole);
    if (a->kernel && MoraHasField(a->kernel)) form->fixed_sparse = false; /* it may hold u(x) */
    PetscCall(Examine(form, whole,
                      (Setting){UNTESTED, .timed = variables & MORA_BIT(MORA_T), .inner = true,
                                .fixed = a->point && !a->varying ? MORA_X : -1}));
  }
  for (PetscInt k = MORA_FIRST_PAST; k < form->narguments; k++)
    if (form->argument[k].when == MORA_EARLIER && form->argument[k].rate) form->neutral = true;
  for (PetscInt k = 0; k < form->lookups.n; k++)
    if (form->lookups.item[k]->field->order[MORA_T]) form->neutral = true;
  if (MoraFormHasVaryingDelay(form)) form->autonomous = false; /* its share of a step changes */
  PetscCall(MoraPoolCheck(form->model->scope.pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraFormArgumentOf(MoraForm form, MoraExpr field)
{
  for (PetscInt k = 0; k < form->narguments; k++)
    if (MoraArgumentIsReadBy(&form->argument[k], field)) return k;
  return -1;
}

bool MoraFormHasVaryingDelay(MoraForm form)
{
  return form->lookups.n ||
         (form->ndelays && isnan(form->argument[form->narguments - form->ndelays].delay));
}

PetscReal MoraFormShortestDelay(MoraForm form)
{
  if (MoraFormHasVaryingDelay(form)) return 0;
  return form->ndelays ? form->argument[form->narguments - form->ndelays].delay : 0;
}

PetscReal MoraFormLongestDelay(MoraForm form)
{
  return MoraFormHasVaryingDelay(form) ? INFINITY : form->argument[form->narguments - 1].delay;
}

bool MoraFormIsEssential(MoraForm form, int side, int row)
{
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->essential && term->side == side && term->row == row) return true;
  return false;
}
