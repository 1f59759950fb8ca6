/* Pairs each equation with a component of the solution. This is an assignment problem, as in the
   structural analysis of a DAE; it is solved approximately, by local exchanges. */
#include "form/conditions/boundary.h"
#include "form/nonlocal/integral_orders.h"

static bool IsLocalField(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e);
}

/* How a component occurs in an equation: at all, with a time derivative, and to which order. */
typedef struct {
  bool          occurs, evolves;
  unsigned char order[3];
  unsigned char local[3], most[3]; /* the order outside integrals; that with optional conditions */
  unsigned char sides[3];          /* that the integrals look to */
} Role;

/* Adds what the integrals of an equation give to the roles in it. Without local terms, their
   optional conditions are needed. */
static PetscErrorCode AddIntegrals(MoraModel model, MoraArena *arena, const MoraEquation *equation,
                                   bool has_local, Role roles[], bool *hyperbolic)
{
  MoraIntegralOrder *orders;
  bool               occurs = has_local;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, model->nfields, &orders));
  PetscCall(MoraFindIntegralOrders(model, arena, MoraExprExpand(equation->residual), orders));
  for (PetscInt c = 0; c < model->nfields; c++)
    for (int d = 0; d < 3; d++) {
      const int needed = has_local || orders[c].least[d] ? orders[c].least[d] : orders[c].most[d];

      roles[c].order[d] = PetscMax(roles[c].order[d], needed);
      roles[c].most[d]  = orders[c].most[d];
      roles[c].sides[d] = orders[c].sides[d];
      if (needed) roles[c].occurs = occurs = true, *hyperbolic = false;
    }
  MoraRequireOf(
      occurs, equation->source,
      "an integral equation of the first kind, with the unknown under the integral alone, is not "
      "supported; differentiate it, or add a small multiple of the unknown");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry [i * n + c] is the role of component c in equation i. `hyperbolic`: every equation has a
   time derivative, and no derivative is of second order. */
static PetscErrorCode FindRoles(MoraModel model, MoraArena *arena, Role roles[], bool *hyperbolic)
{
  const PetscInt n = model->nfields;

  PetscFunctionBegin;
  *hyperbolic = true;
  for (PetscInt i = 0; i < n; i++) {
    MoraExprSet fields  = {0};
    bool        evolves = false;

    PetscCall(MoraExprCollect(arena, MoraExprExpand(model->equation[i].residual), IsLocalField,
                              NULL, &fields));
    for (PetscInt k = 0; k < fields.n; k++) {
      MoraExpr u    = fields.item[k];
      Role    *role = &roles[i * n + u->index];

      for (int d = 0; d < 3; d++)
        role->order[d] = role->local[d] = PetscMax(role->order[d], u->order[d]);
      role->occurs = true;
      if (MoraTestRate(u, NULL)) role->evolves = evolves = true;
      if (MoraFieldOrder(u) + u->order[MORA_T] > 1) *hyperbolic = false;
    }
    *hyperbolic = *hyperbolic && evolves;
    if (!fields.n || (model->equation[i].residual->traits & MORA_HAS_INTEGRAL))
      PetscCall(
          AddIntegrals(model, arena, &model->equation[i], fields.n, roles + i * n, hyperbolic));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives component a the equation of b, and b that of a or of a third component, if that raises the
   total score. */
static bool Exchange(PetscInt n, const int score[], PetscInt a, PetscInt b, PetscInt equation[])
{
  for (PetscInt c = 0; c < n; c++) {
    const PetscInt i = equation[a], j = equation[b], k = equation[c];
    const bool     three = c != a && c != b;
    const int      gain =
        score[j * n + a] - score[i * n + a] - score[j * n + b] +
        (three ? score[k * n + b] + score[i * n + c] - score[k * n + c] : score[i * n + b]);

    if (gain <= 0) continue;
    equation[a] = j;
    equation[b] = three ? k : i;
    if (three) equation[c] = i;
    return true;
  }
  return false;
}

/* Some component gains by any exchange that raises the score, so it can be taken as the first. */
static bool Improve(PetscInt n, const int score[], PetscInt equation[])
{
  bool improved = false;

  for (PetscInt b = 0; b < n; b++)
    for (PetscInt a = 0; a < n; a++)
      if (score[equation[b] * n + a] > score[equation[a] * n + a])
        improved |= Exchange(n, score, a, b, equation);
  return improved;
}

/* Prefers the pairing in which most components occur in their equations; among those, if
   `by_order`, the one of highest total order; and among those, the one with most time derivatives.
 */
static void Pair(PetscInt n, const Role roles[], bool by_order, int score[], PetscInt equation[])
{
  /* Each weight exceeds the sum of the lesser criteria over all n pairs. The orders along the 3
     axes of a box add up to at most 12. */
  const PetscInt order_weight = 2 * n, occurrence_weight = (12 + 1) * n * order_weight;

  for (PetscInt k = 0; k < n * n; k++) {
    const Role *r     = &roles[k];
    const int   order = by_order ? r->order[0] + r->order[1] + r->order[2] : 0;

    score[k] = r->occurs * occurrence_weight + order * order_weight + r->evolves;
  }
  for (PetscInt c = 0; c < n; c++) equation[c] = c;
  while (Improve(n, score, equation)) continue;
}

/* Optional conditions count as far as the file gives them. */
static void SetOrders(MoraModel model, const Role roles[], int d, MoraClosure *closure)
{
  const PetscInt n     = model->nfields;
  int            spare = 0;

  for (PetscInt k = 0; k < model->nconditions; k++) spare += model->condition[k].side / 2 == d;
  for (PetscInt c = 0; c < n; c++) spare -= roles[closure->equation[c] * n + c].order[d];
  for (PetscInt c = 0; c < n; c++) {
    const Role *role  = &roles[closure->equation[c] * n + c];
    const int   taken = PetscMax(PetscMin(role->most[d] - role->order[d], spare), 0);

    spare -= taken;
    closure->order[c][d]       = role->order[d] + taken;
    closure->by_integral[c][d] = closure->order[c][d] > role->local[d] ? role->sides[d] : 0;
    closure->total_order[d] += closure->order[c][d];
  }
}

/* The highest total order of a pairing is the order of the system. A hyperbolic system, such as
   u_t = v_x, v_t = u_x, is then paired again, so that u gets the equation with u_t. */
PetscErrorCode MoraClosurePair(MoraModel model, MoraArena *arena, MoraClosure *closure)
{
  const PetscInt n = model->nfields;
  Role          *roles;
  int           *score;

  PetscFunctionBegin;
  *closure = (MoraClosure){0};
  PetscCall(MoraArenaNew(arena, n * n, &roles));
  PetscCall(MoraArenaNew(arena, n * n, &score));
  PetscCall(MoraArenaNew(arena, n, &closure->equation));
  PetscCall(MoraArenaNew(arena, n, &closure->order));
  PetscCall(MoraArenaNew(arena, n, &closure->by_integral));
  PetscCall(FindRoles(model, arena, roles, &closure->hyperbolic));
  Pair(n, roles, true, score, closure->equation);
  for (int d = 0; d < 3; d++) SetOrders(model, roles, d, closure);
  if (!closure->hyperbolic) PetscFunctionReturn(PETSC_SUCCESS);
  Pair(n, roles, false, score, closure->equation);
  for (PetscInt c = 0; c < n; c++)
    for (int d = 0; d < 3; d++)
      for (PetscInt k = 0; k < n; k++)
        closure->order[c][d] |= roles[closure->equation[c] * n + k].order[d];
  PetscFunctionReturn(PETSC_SUCCESS);
}
