/* Finds the algebraic unknowns, and a higher index, from the structure of a form. */
#include "form/form.h"

static bool IsAlgebraicNow(MoraExpr e, const void *is)
{
  return MoraIsPresentField(e) && ((const bool *)is)[e->index];
}

static bool ReadsAlgebraic(MoraForm form, MoraExpr f, const bool is[])
{
  if (MoraExprFind(f, IsAlgebraicNow, is)) return true;
  for (int j = 0; j < form->nnonlocal; j++)
    if (MoraExprContains(f, MoraInput(f->pool, j, form->nonlocal[j].varying)) &&
        MoraExprFind(form->nonlocal[j].integrand, IsAlgebraicNow, is))
      return true;
  return false;
}

/* Is a scalar's equation a constraint that holds an algebraic unknown? Its other rows say that its
   variation in space is 0, and that variation may have been added to the equation. */
static bool ScalarDetermines(MoraForm form, int row, const bool is[])
{
  const MoraTerm *equation = NULL, *variation = NULL;

  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->row == row) *(term->single ? &equation : &variation) = term;
  if (!equation || !variation || equation->kind != MORA_CONSTRAINT) return false;
  return ReadsAlgebraic(
      form, MoraExprReplace(equation->f, variation->f, MoraConstant(equation->f->pool, 0)), is);
}

/* The same for any row, as it stands inside or on a side. */
static bool Determines(MoraForm form, int side, int row, const bool is[])
{
  const bool essential = MoraFormIsEssential(form, side, row);

  if (row >= form->model->nfields) return ScalarDetermines(form, row, is);
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    if (term->row != row || term->essential != essential || term->kind != MORA_CONSTRAINT) continue;
    if (term->side != side && (essential || term->side != MORA_INTERIOR)) continue;
    if (ReadsAlgebraic(form, term->f, is)) return true;
  }
  return false;
}

static bool LacksConstraint(MoraForm form, int side, const MoraAlgebraic *algebraic)
{
  PetscInt rows = 0;

  for (int row = 0; row < form->model->ncomponents; row++)
    rows += Determines(form, side, row, algebraic->is);
  return rows < algebraic->count;
}

PetscErrorCode MoraFormFindAlgebraic(MoraForm form)
{
  MoraAlgebraic *algebraic = &form->algebraic;
  MoraArena     *arena     = &form->arena;
  const PetscInt n         = form->model->ncomponents;
  MoraExprSet    rates     = {0};

  PetscFunctionBegin;
  *algebraic = (MoraAlgebraic){0};
  PetscCall(MoraArenaNew(arena, n, &algebraic->is));
  for (PetscInt k = 0; k < form->nterms; k++)
    PetscCall(MoraExprCollect(arena, form->term[k].f, MoraTestRate, NULL, &rates));
  for (PetscInt k = 0; k < form->nnonlocal; k++)
    PetscCall(MoraExprCollect(arena, form->nonlocal[k].integrand, MoraTestRate, NULL, &rates));
  for (PetscInt c = 0; c < n; c++) algebraic->is[c] = true;
  for (PetscInt k = 0; k < rates.n; k++) algebraic->is[rates.item[k]->index] = false;
  for (PetscInt c = 0; c < n; c++) algebraic->count += algebraic->is[c];
  if (!algebraic->count) PetscFunctionReturn(PETSC_SUCCESS);
  algebraic->hidden = LacksConstraint(form, MORA_INTERIOR, algebraic);
  for (int side = 0; side < 2 * form->model->scope.dim; side++)
    if (LacksConstraint(form, side, algebraic)) algebraic->hidden = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}
