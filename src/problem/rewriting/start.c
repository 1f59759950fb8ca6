/* Counts a model's time from its start. Everything that follows then begins at t = 0, where small
   steps keep their digits; only results, options and messages add the start again. */
#include "problem/model.h"

static bool IsTime(MoraExpr e)
{
  return e->op == MORA_VARIABLE && e->index == MORA_T;
}

/* Is it t with something added or subtracted? */
static bool IsOffsetTime(MoraExpr e)
{
  if (e->op == MORA_ADD) return IsOffsetTime(e->arg[0]) || IsOffsetTime(e->arg[1]);
  return e->op == MORA_SUB ? IsOffsetTime(e->arg[0]) : IsTime(e);
}

/* The time of a field, counted from the start. One that is t less a delay stays so. */
static MoraExpr ShiftFieldTime(MoraWalk walk, MoraExpr time, MoraExpr start)
{
  if (IsTime(time)) return time;
  if (!IsOffsetTime(time)) return MoraSub(MoraWalkVisit(walk, time), start);
  const int k      = !IsOffsetTime(time->arg[0]);
  MoraExpr  arg[3] = {NULL};

  arg[k]  = ShiftFieldTime(walk, time->arg[k], start);
  arg[!k] = MoraWalkVisit(walk, time->arg[!k]);
  return MoraExprWith(time, arg);
}

/* t - a becomes t + (start - a), so that sqrt(t - start) loses no digits; and t < a becomes
   t < a - start, so that it switches exactly at the start. */
static MoraExpr ShiftRule(MoraWalk walk, MoraExpr e, const void *context)
{
  MoraExpr start = context;

  if (IsTime(e)) return MoraAdd(e, start);
  if (e->op == MORA_SUB && IsTime(e->arg[0]) && MoraIsUniform(e->arg[1]))
    return MoraAdd(e->arg[0], MoraSub(start, e->arg[1]));
  for (int k = 0; k < 2 && (e->op == MORA_LESS || e->op == MORA_LESS_EQUAL); k++) {
    MoraExpr arg[3] = {e->arg[0], e->arg[1]};

    if (!IsTime(arg[k]) || !MoraIsUniform(arg[!k])) continue;
    arg[!k] = MoraSub(arg[!k], start);
    return MoraExprWith(e, arg);
  }
  MoraExpr shifted = MoraWalkDescend(walk, e);

  if (!MoraIsDelayedField(e)) return shifted;
  return MoraFieldAtTime(shifted, ShiftFieldTime(walk, e->time, start));
}

static void Shift(MoraExpr start, MoraExpr *e)
{
  *e = MoraExprRewrite(*e, ShiftRule, start);
}

void MoraModelShiftTime(MoraModel model)
{
  if (model->scope.start == 0) return;
  MoraExpr start = MoraConstant(model->scope.pool, model->scope.start);

  for (PetscInt c = 0; c < model->ncomponents; c++) {
    Shift(start, &model->equation[c].residual);
    if (model->initial) Shift(start, &model->initial[c]);
    if (model->exact) Shift(start, &model->exact[c]);
  }
  for (PetscInt k = 0; k < model->nconditions; k++) Shift(start, &model->condition[k].residual);
  for (PetscInt k = 0; k < model->nmonitors; k++) Shift(start, &model->monitor[k].value);
  for (int side = 0; side < 2 && model->scope.moving; side++) Shift(start, &model->ends[side]);
}

/* Where a difference rounds, the user's end is still to come back as it was written. */
PetscReal MoraModelClock(MoraModel model, PetscReal elapsed)
{
  return model->scope.start != 0 && elapsed == model->end ? model->finish
                                                          : model->scope.start + elapsed;
}

PetscReal MoraModelElapsed(MoraModel model, PetscReal t, PetscReal reached)
{
  const PetscReal elapsed = t - model->scope.start;

  return t <= MoraModelClock(model, reached) ? fmin(elapsed, reached) : elapsed;
}
