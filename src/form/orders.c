/* The orders of the derivatives in space that formulas hold. */
#include "form/orders.h"

static bool Exceeds(MoraExpr e, const void *order)
{
  return e->op == MORA_FIELD && MoraFieldOrder(e) > *(const int *)order;
}

static bool ExceedsLocally(MoraExpr e, const void *order)
{
  return Exceeds(e, order) && MoraIsLocalField(e);
}

static bool ExceedsAtPoint(MoraExpr e, const void *order)
{
  return Exceeds(e, order) && !(e->variables >> MORA_FIRST_BOUND);
}

/* The highest order that `exceeds` finds, if that is above the given one. */
static int Raise(int order, MoraExpr e, MoraTest exceeds)
{
  e = MoraExprExpand(e);
  for (MoraExpr u; (u = MoraExprFind(e, exceeds, &order));) order = MoraFieldOrder(u);
  return order;
}

int MoraExprSpaceOrder(MoraExpr e)
{
  return Raise(0, e, ExceedsLocally);
}

int MoraModelSpaceOrder(MoraModel model)
{
  int order = 0;

  for (PetscInt k = 0; k < model->nfields; k++)
    order = Raise(order, model->equation[k].residual, ExceedsLocally);
  return order;
}

int MoraModelMonitorOrder(MoraModel model)
{
  int order = 0;

  for (PetscInt k = 0; k < model->nmonitors; k++)
    order = Raise(order, model->monitor[k].value, ExceedsAtPoint);
  return order;
}

PetscInt MoraModelLeastUsualDegree(MoraModel model)
{
  int order = 2;

  for (PetscInt k = 0; k < model->ncomponents; k++)
    order = Raise(order, model->equation[k].residual, Exceeds);
  for (PetscInt k = 0; k < model->nmonitors; k++)
    order = Raise(order, model->monitor[k].value, Exceeds);
  return order > 2 ? (order + 1) | 1 : 1;
}
