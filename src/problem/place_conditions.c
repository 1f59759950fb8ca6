/* Gives a condition that names no end to the end that has fewer. Where both have as many, the order
   is odd or another such condition follows; it then goes to the end at which waves enter. */
#include "formula/program.h"
#include "problem/model.h"
#include "problem/unplaced.h"

enum { LEFT, RIGHT };

bool MoraConditionsAreCopies(const MoraEquation *a, const MoraEquation *b)
{
  return a->source == b->source && a->residual == b->residual &&
         !(a->residual->variables & MORA_SPACE);
}

static MoraEquation *FindCopy(MoraModel model, const MoraEquation *q)
{
  for (MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++)
    if (c->side != q->side && q->residual && MoraConditionsAreCopies(c, q)) return c;
  return NULL;
}

/* How many more of the settled conditions the right end has than the left. Given a field, only
   those count that hold its component. */
static int Imbalance(MoraModel model, MoraExpr field)
{
  int excess = 0;

  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
    if (!c->residual || FindCopy(model, c)) continue;
    if (field && !MoraExprFind(c->residual, MoraTestComponent, &(PetscInt){field->index})) continue;
    excess += c->side == RIGHT ? 1 : -1;
  }
  return excess;
}

typedef struct {
  int component, above;
} Derivative;

static bool IsHigher(MoraExpr e, const void *context)
{
  const Derivative *than = context;

  return MoraIsLocalField(e) && e->index == than->component && MoraFieldOrder(e) > than->above;
}

/* In u_t + c u_x = 0, the flow enters on the left if c > 0. In u_t + c u_xxx = 0, the left end
   takes two conditions if c < 0; and so on in turns. The coefficients are taken at the start. */
static PetscErrorCode EntersOnLeft(MoraModel model, int component, bool *left)
{
  MoraExpr        u = MoraField(model->scope.pool, 1, component), highest = u;
  MoraExpr        rate = MoraFieldDerive(u, MORA_T, 1), residual = NULL;
  const PetscReal x = (model->scope.lower[MORA_X] + model->scope.upper[MORA_X]) / 2, t = 0;
  PetscReal       speed;

  PetscFunctionBegin;
  *left = false;
  for (PetscInt k = 0; k < model->nfields && !residual; k++)
    if (MoraExprContains(model->equation[k].residual, rate))
      residual = MoraExprExpand(model->equation[k].residual);
  if (!residual) PetscFunctionReturn(PETSC_SUCCESS);
  for (MoraExpr v;
       (v = MoraExprFind(residual, IsHigher, &(Derivative){component, MoraFieldOrder(highest)}));)
    highest = v;
  if (MoraFieldOrder(highest) % 2 == 0) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr c = MoraMul(MoraExprPartial(residual, highest), MoraExprPartial(residual, rate));

  PetscCall(MoraExprEvaluate(MoraExprFold(MoraExprInsert(c, model->initial)), 1,
                             (const PetscReal *[]){&x, NULL, NULL, &t}, &speed));
  *left = MoraFieldOrder(highest) % 4 == 1 ? speed > 0 : speed < 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other things being equal it is the right end, since the left one may be an axis. */
static PetscErrorCode ChooseEnd(MoraModel model, const MoraEquation *q, bool *left)
{
  MoraExpr field  = MoraExprFind(q->residual, MoraTestField, NULL);
  int      excess = Imbalance(model, NULL);

  PetscFunctionBegin;
  if (!excess) excess = Imbalance(model, field);
  *left = excess > 0;
  if (!excess && field) PetscCall(EntersOnLeft(model, field->index, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelPlaceConditions(MoraModel model)
{
  const MoraSnippet *last = NULL; /* the parts of a complex condition stay together */
  bool               left = false;
  PetscInt           kept = 0;

  PetscFunctionBegin;
  if (model->scope.dim != 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    MoraEquation *copy = q->side == LEFT ? FindCopy(model, q) : NULL;

    if (!copy) continue;
    if (q->source != last) PetscCall(ChooseEnd(model, q, &left));
    last                        = q->source;
    (left ? copy : q)->residual = NULL;
  }
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    if (q->residual) model->condition[kept++] = *q;
  model->nconditions = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}
