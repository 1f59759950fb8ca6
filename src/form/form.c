/* A weak form's list of terms, and the properties that follow from it. */
#include "form/form.h"

PetscErrorCode MoraFormBegin(MoraModel model, MoraForm *form)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(form));
  (*form)->model = model;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormDestroy(MoraForm *form)
{
  PetscFunctionBegin;
  if (*form) PetscCall(MoraArenaDestroy(&(*form)->arena));
  PetscCall(PetscFree(*form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasNoSlot(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (e->order[MORA_T] > (e->value == 0) || MoraFieldOrder(e) > 2);
}

PetscErrorCode MoraFormAddTerm(MoraForm form, MoraTerm term, const MoraSnippet *source)
{
  PetscFunctionBegin;
  term.f = MoraExprExpand(term.f);
  if (MoraIsZero(term.f)) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(!MoraExprFind(term.f, HasNoSlot, NULL), source,
                "the weak form of this needs a third derivative, or a second or delayed one in "
                "time, which is not supported; write a system");
  term.kind = MoraExprFind(term.f, MoraTestRate, NULL) ? MORA_EVOLUTION : MORA_CONSTRAINT;
  PetscCall(MoraFormExtractNonlocal(form, source, &term.f));
  PetscCall(MoraArenaGrow(&form->arena, form->nterms, &form->term));
  form->term[form->nterms++] = term;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row evolves if any of its terms has a rate. The essential terms of each side are rows apart. */
static void SpreadKinds(MoraForm form)
{
  for (MoraTerm *a = form->term; a < form->term + form->nterms; a++) {
    for (const MoraTerm *b = form->term; b < form->term + form->nterms; b++)
      if (a->row == b->row && a->essential == b->essential &&
          (!a->essential || a->side == b->side) && b->kind == MORA_EVOLUTION)
        a->kind = MORA_EVOLUTION;
    form->kinds |= a->kind;
  }
}

static bool IsUnknown(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD || e->op == MORA_INPUT;
}

static PetscErrorCode NoteDelay(MoraForm form, PetscReal delay)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < form->ndelays; k++)
    if (form->delay[k] == delay) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&form->arena, form->ndelays, &form->delay));
  form->delay[form->ndelays++] = delay;
  PetscCall(PetscSortReal(form->ndelays, form->delay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPresentField(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->value == 0;
}

/* Does the field or input `leaf` hold a field that passes the test? */
static bool Holds(MoraForm form, MoraExpr leaf, MoraTest test)
{
  if (leaf->op == MORA_FIELD) return test(leaf, NULL);
  const MoraNonlocal *nonlocal = &form->nonlocal[leaf->index];
  return MoraExprFind(nonlocal->integrand, test, NULL) ||
         (nonlocal->kernel && MoraExprFind(nonlocal->kernel, test, NULL));
}

static bool IsPresent(MoraExpr e, const void *form)
{
  return IsUnknown(e, NULL) && Holds((MoraForm)form, e, IsPresentField);
}

/* `timed`: `e` is multiplied by something that depends on t. `inner`: it is under an integral. */
static PetscErrorCode Examine(MoraForm form, MoraExpr e, bool timed, bool inner)
{
  const bool  affine = MoraExprDependence(e, IsUnknown, NULL) != MORA_NONLINEAR;
  MoraExprSet leaves = {0};

  PetscFunctionBegin;
  form->linear     = form->linear && affine;
  form->linear_now = form->linear_now && MoraExprDependence(e, IsPresent, form) != MORA_NONLINEAR;
  PetscCall(MoraExprCollect(&form->arena, e, IsUnknown, NULL, &leaves));
  for (PetscInt k = 0; k < leaves.n; k++) {
    MoraExpr   leaf = leaves.item[k], slope = MoraExprPartial(e, leaf);
    const bool moves = timed || (slope->variables & MORA_BIT(MORA_T));
    const bool fixed = !moves && !(slope->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT)) &&
                       (affine || !MoraIsZero(slope));

    if (moves) form->autonomous = false;
    if (!fixed && Holds(form, leaf, MoraTestRate)) form->constant_mass = false;
    if (!fixed && Holds(form, leaf, IsPresentField)) {
      form->fixed_matrix = false;
      form->fixed_sparse = form->fixed_sparse && (inner || leaf->op == MORA_INPUT);
    }
    if (leaf->op != MORA_FIELD) continue;
    if (leaf->value != 0) PetscCall(NoteDelay(form, leaf->value));
    for (int d = 0; d < 3; d++) form->needs_slopes = form->needs_slopes || leaf->order[d] == 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormFinish(MoraForm form)
{
  PetscFunctionBegin;
  SpreadKinds(form);
  form->linear = form->linear_now = form->autonomous = form->constant_mass = form->fixed_matrix =
      form->fixed_sparse                                                   = true;
  for (PetscInt k = 0; k < form->nterms; k++)
    PetscCall(Examine(form, form->term[k].f, false, false));
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++) {
    uint64_t variables = 0;

    for (int d = 0; d < form->model->scope.dim; d++)
      variables |= a->lower[d]->variables | a->upper[d]->variables;
    MoraExpr whole = a->integrand;
    if (a->kernel)
      whole = MoraMul(a->kernel, MoraExprAt(whole, MORA_X, MoraVariable(whole->pool, a->variable)));
    if (a->kernel && MoraHasField(a->kernel)) form->fixed_sparse = false; /* it may hold u(x) */
    PetscCall(Examine(form, whole, variables & MORA_BIT(MORA_T), true));
  }
  PetscCall(MoraPoolCheck(form->model->scope.pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraFormSlotOf(MoraForm form, MoraExpr field)
{
  for (PetscInt k = 0; k < form->ndelays; k++)
    if (form->delay[k] == field->value) return MORA_SLOT_DELAY + k;
  return field->order[MORA_T] ? MORA_SLOT_RATE : MORA_SLOT_VALUE;
}

PetscReal MoraFormLongestDelay(MoraForm form)
{
  return form->ndelays ? PetscMax(form->delay[form->ndelays - 1], 0) : 0;
}

bool MoraFormIsEssential(MoraForm form, int side, int row)
{
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->essential && term->side == side && term->row == row) return true;
  return false;
}
