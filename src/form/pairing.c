/* Finds the unknown that each equation governs. */
#include "form/boundary.h"

static bool IsLocalField(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e);
}

/* How an equation holds a component. */
typedef struct {
  bool occurs, evolves;
  int  order[3];
} Role;

/* Entry [i * n + c] is the role of component c in equation i. `waves`: every equation has a rate,
   and no derivative is of second order. */
static PetscErrorCode FindRoles(MoraModel model, MoraArena *arena, Role roles[], bool *waves)
{
  const PetscInt n = model->ncomponents;

  PetscFunctionBegin;
  *waves = true;
  for (PetscInt i = 0; i < n; i++) {
    MoraExprSet fields  = {0};
    bool        evolves = false;

    PetscCall(MoraExprCollect(arena, MoraExprExpand(model->equation[i].residual), IsLocalField,
                              NULL, &fields));
    MoraRequireOf(
        fields.n, model->equation[i].source,
        "an integral equation of the first kind, with the unknown under the integral alone, is not "
        "supported; differentiate it, or add a small multiple of the unknown");
    for (PetscInt k = 0; k < fields.n; k++) {
      MoraExpr u    = fields.item[k];
      Role    *role = &roles[i * n + u->index];

      for (int d = 0; d < 3; d++) role->order[d] = PetscMax(role->order[d], u->order[d]);
      role->occurs = true;
      if (u->order[MORA_T]) role->evolves = evolves = true;
      if (MoraFieldOrder(u) + u->order[MORA_T] > 1) *waves = false;
    }
    *waves = *waves && evolves;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Exchanges the equations of two or three components, if that raises the total score. */
static bool Improve(PetscInt n, const int score[], PetscInt equation[])
{
  for (PetscInt a = 0; a < n; a++)
    for (PetscInt b = 0; b < n; b++)
      for (PetscInt c = 0; c < n && a != b; c++) {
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

/* The pairing in which all components occur; then, if `by_order`, the one of highest total order;
   then the one with most rates. */
static void Pair(PetscInt n, const Role roles[], bool by_order, int score[], PetscInt equation[])
{
  for (PetscInt k = 0; k < n * n; k++) {
    const Role *r = &roles[k];

    score[k] = (r->occurs * 7 * n + by_order * (r->order[0] + r->order[1] + r->order[2])) * 2 * n +
               r->evolves;
  }
  for (PetscInt c = 0; c < n; c++) equation[c] = c;
  while (Improve(n, score, equation)) continue;
}

/* The highest total order is the order of the system. In a system of waves, such as u_t = v_x,
   v_t = u_x, the equation of u is yet the one with u_t. */
PetscErrorCode MoraClosurePair(MoraModel model, MoraArena *arena, MoraClosure *closure)
{
  const PetscInt n = model->ncomponents;
  Role          *roles;
  int           *score;

  PetscFunctionBegin;
  *closure = (MoraClosure){0};
  PetscCall(MoraArenaNew(arena, n * n, &roles));
  PetscCall(MoraArenaNew(arena, n * n, &score));
  PetscCall(MoraArenaNew(arena, n, &closure->equation));
  PetscCall(MoraArenaNew(arena, n, &closure->order));
  PetscCall(FindRoles(model, arena, roles, &closure->waves));
  Pair(n, roles, true, score, closure->equation);
  for (PetscInt c = 0; c < n; c++)
    for (int d = 0; d < 3; d++) {
      closure->order[c][d] = roles[closure->equation[c] * n + c].order[d];
      closure->total[d] += closure->order[c][d];
    }
  if (!closure->waves) PetscFunctionReturn(PETSC_SUCCESS);
  Pair(n, roles, false, score, closure->equation);
  for (PetscInt c = 0; c < n; c++)
    for (int d = 0; d < 3; d++)
      for (PetscInt k = 0; k < n; k++)
        closure->order[c][d] |= roles[closure->equation[c] * n + k].order[d];
  PetscFunctionReturn(PETSC_SUCCESS);
}
