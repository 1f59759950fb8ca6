/* Recognises short shifts, and drops them. */
#include "mesh/layers/short_shifts.h"
#include "formula/shifted.h"

/* The share of an axis that a short shift stays below: that of the widest layer. */
static const PetscReal SHORT = 1.0 / 16;

PetscReal MoraValueAlong(MoraExpr e, int axis, PetscReal x)
{
  e = MoraExprAt(e, axis, MoraConstant(e->pool, x));
  return e->op == MORA_CONSTANT ? e->value : NAN;
}

static bool IsShortPlace(const MoraScope *scope, MoraExpr place, int d)
{
  enum { PARTS = 4 };
  const PetscReal length = scope->upper[d] - scope->lower[d];

  for (int k = 0; k <= PARTS; k++) {
    const PetscReal x = scope->lower[d] + length * k / PARTS;

    if (!(fabs(MoraValueAlong(place, d, x) - x) < SHORT * length)) return false;
  }
  return true;
}

bool MoraTestShortShift(MoraExpr e, const void *context)
{
  const MoraScope *scope = context;

  if (!MoraIsShiftedField(e)) return false;
  for (int d = 0; d < scope->dim; d++)
    if (!IsShortPlace(scope, e->arg[d], d)) return false;
  return true;
}

/* The comparison by which a short shift switches to `outside`. */
static bool IsShortSwitch(const MoraScope *scope, MoraExpr e)
{
  for (int side = 0; e->op == MORA_LESS && side < 2 * scope->dim; side++)
    if (e->arg[1 - side % 2] == MoraSidePosition(scope, side) &&
        IsShortPlace(scope, e->arg[side % 2], side / 2))
      return true;
  return false;
}

typedef struct {
  const MoraScope *scope;
  bool             shifts; /* go too, and not only their switches */
} Dropping;

static MoraExpr DropRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Dropping *drop = context;

  if (IsShortSwitch(drop->scope, e)) return MoraConstant(e->pool, 0);
  if (!drop->shifts || !MoraTestShortShift(e, drop->scope)) return MoraWalkDescend(walk, e);
  return MoraExprWith(e, MoraField(e->pool, drop->scope->dim, e->index)->arg);
}

MoraExpr MoraDropShortShifts(MoraModel model, MoraExpr e)
{
  return model->reaches ? MoraExprRewrite(e, DropRule, &(Dropping){&model->scope, true}) : e;
}

MoraExpr MoraDropShortSwitches(MoraModel model, MoraExpr e)
{
  return MoraExprRewrite(e, DropRule, &(Dropping){&model->scope, false});
}
