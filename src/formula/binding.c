/* Gives values to parameters, and tells whether those values are generic. */
#include "formula/binding.h"
#include "formula/program.h"

static MoraExpr Rebuild(const MoraBinding *binding, MoraPool pool, MoraExpr e)
{
  struct MoraNode node = *e;

  if (e->op == MORA_PARAMETER) return binding->value[e->index];
  for (int k = 0; k < 3 && e->arg[k]; k++) node.arg[k] = MoraBoundExpr(binding, e->arg[k]);
  if (e->op != MORA_FIELD && e->arg[0]) return MoraExprWith(e, node.arg);
  if (e->time) node.time = MoraBoundExpr(binding, e->time);
  return e->time ? MoraFieldAtTime(MoraPoolIntern(pool, node), node.time)
                 : MoraPoolIntern(pool, node);
}

static bool IsAmong(MoraExpr e, const MoraExprSet *set)
{
  for (PetscInt k = 0; k < set->n; k++)
    if (set->item[k] == e) return true;
  return false;
}

/* A constant delay must stay positive, and u(a*x) must not become u. */
static bool FieldDegenerates(MoraExpr field, MoraExpr image)
{
  if (field->time && !(MoraFieldDelay(image) > 0) && MoraHasParameter(field->time)) return true;
  for (int d = 0; d < 3 && field->arg[d]; d++)
    if (image->arg[d]->op == MORA_VARIABLE && field->arg[d]->op != MORA_VARIABLE) return true;
  return false;
}

static bool Degenerates(MoraExpr e, MoraExpr image)
{
  if (image->op == MORA_CONSTANT && (image->value == 0 || !isfinite(image->value))) return true;
  if (image->variables != e->variables || MoraHasField(image) != MoraHasField(e)) return true;
  if (e->op == MORA_IF) return MoraIsUniform(e->arg[0]); /* one branch drops out */
  return e->op == MORA_FIELD && FieldDegenerates(e, image);
}

PetscErrorCode MoraPoolBind(MoraPool from, MoraPool to, MoraArena *arena, MoraBinding *binding)
{
  MoraExpr *nodes;
  int       n;

  PetscFunctionBegin;
  PetscCall(MoraPoolGetNodes(from, arena, &n, &nodes));
  PetscCall(MoraArenaNew(arena, n, &binding->image));
  binding->generic = true;
  for (int id = 0; id < n && binding->generic; id++) {
    MoraExpr  e = nodes[id], image = Rebuild(binding, to, e);
    PetscReal number;

    if (MoraIsUniform(e) && !MoraHasParameter(image) && IsAmong(e, &binding->numbers)) {
      PetscCall(MoraExprEvaluate(image, 1, NULL, &number));
      image = MoraConstant(to, number);
    }
    binding->image[id] = image;
    binding->generic   = !MoraHasParameter(e) || !Degenerates(e, MoraExprFold(image));
  }
  PetscCall(MoraPoolCheck(to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
