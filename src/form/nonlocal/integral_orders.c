/* Finds the derivatives under integrals, and the sides of x on which their kernels are singular. */
#include "form/nonlocal/integral_orders.h"
#include "form/checks/singular.h"
#include "formula/convolution.h"

typedef struct {
  MoraModel          model;
  MoraArena         *arena;
  MoraIntegralOrder *orders;
} Search;

static bool IsIntegralOfDerivative(MoraExpr e, const void *context)
{
  return e->op == MORA_INTEGRAL && MoraExprFind(e, MoraTestDerivative, context);
}

static PetscErrorCode FindSingularSides(MoraModel model, MoraExpr integral, MoraExpr field, int d,
                                        unsigned *sides)
{
  MoraExpr  kernel = MoraExprPartial(integral->arg[0], field);
  PetscReal at[4], limit;

  PetscFunctionBegin;
  *sides = 0;
  if (!(kernel->variables & MORA_BIT(d))) PetscFunctionReturn(PETSC_SUCCESS);
  MoraGenericPoint(model, at);
  for (int k = 1; k <= 2 && !(integral->arg[k]->variables >> MORA_FIRST_BOUND); k++) {
    bool singular = false;

    PetscCall(MoraEvaluateAt(integral->arg[k], at, &limit));
    if (limit != at[d])
      PetscCall(
          MoraIsSingularAtX(kernel, d, integral->index, limit < at[d] ? -1 : 1, at, &singular));
    if (singular) *sides |= limit < at[d] ? MORA_BELOW : MORA_ABOVE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteField(const Search *s, MoraExpr integral, MoraExpr u, int d)
{
  MoraIntegralOrder *order = &s->orders[u->index];
  MoraExpr           x     = MoraVariable(u->pool, d);
  unsigned           sides;

  PetscFunctionBegin;
  PetscCall(FindSingularSides(s->model, integral, u, d, &sides));
  if (sides) order->least[d] = PetscMax(order->least[d], u->order[d]);
  else if (integral->arg[2] == x) sides = MORA_BELOW;
  else if (integral->arg[1] == x) sides = MORA_ABOVE;
  if (sides) order->most[d] = PetscMax(order->most[d], u->order[d]);
  order->sides[d] |= sides;
  if (order->least[d] && order->sides[d] == MORA_BELOW + MORA_ABOVE)
    order->most[d] = PetscMax(order->most[d], 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Visit(const Search *s, MoraExpr e)
{
  MoraExprSet integrals = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(s->arena, e, IsIntegralOfDerivative, NULL, &integrals));
  for (const MoraExpr *integral = integrals.item; integral < integrals.item + integrals.n;
       integral++) {
    MoraExpr    variable = MoraVariable(e->pool, (*integral)->index);
    MoraExprSet fields   = {0};

    PetscCall(MoraExprCollect(s->arena, (*integral)->arg[0], MoraTestField, NULL, &fields));
    for (PetscInt k = 0; k < fields.n; k++)
      for (int d = 0; d < s->model->scope.dim; d++)
        if (fields.item[k]->arg[d] == variable && fields.item[k]->order[d])
          PetscCall(NoteField(s, *integral, fields.item[k], d));
    PetscCall(Visit(s, (*integral)->arg[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFindIntegralOrders(MoraModel model, MoraArena *arena, MoraExpr residual,
                                      MoraIntegralOrder orders[])
{
  Search s = {.model = model, .arena = arena, .orders = orders};

  PetscFunctionBegin;
  if (!(residual->traits & MORA_HAS_INTEGRAL)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Visit(&s, MoraExprIntegrateOverPlaces(residual)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
