/* From the fields of an expression to the arguments of a form. */
#include "form/argument.h"

/* A field carries its delay as a number. No number gives the time since the step's start, so such
   a field carries NaN, which counts neither as present (== 0) nor as delayed (> 0). */
MoraExpr MoraFieldAtStepStart(MoraExpr field)
{
  return MoraFieldWithDelay(field, NAN);
}

static MoraWhen When(MoraExpr field)
{
  if (isnan(field->value)) return MORA_STEP_START;
  if (field->value != 0) return MORA_EARLIER;
  return field->order[MORA_T] ? MORA_RATE : MORA_NOW;
}

MoraArgument MoraFieldArgument(MoraExpr field)
{
  MoraPool pool = field->pool;

  if (When(field) != MORA_EARLIER) return (MoraArgument){.when = When(field)};
  return (MoraArgument){.when = MORA_EARLIER,
                        .time =
                            MoraSub(MoraVariable(pool, MORA_T), MoraConstant(pool, field->value)),
                        .delay = field->value};
}

bool MoraArgumentIsReadBy(const MoraArgument *argument, MoraExpr field)
{
  if (argument->when != When(field)) return false;
  return argument->when != MORA_EARLIER || argument->delay == field->value;
}

bool MoraArgumentPrecedes(const MoraArgument *a, const MoraArgument *b)
{
  return a->when == b->when ? a->delay < b->delay : a->when < b->when;
}
