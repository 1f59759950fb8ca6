/* From the fields of an expression to the arguments of a form. */
#include "form/argument.h"

MoraArgument MoraFieldArgument(MoraExpr field)
{
  const bool rate = field->order[MORA_T];

  if (field->when == MORA_NOW) return (MoraArgument){.when = rate ? MORA_RATE : MORA_NOW};
  return (MoraArgument){field->when, field->time, MoraFieldDelay(field), rate, NULL};
}

bool MoraArgumentIsReadBy(const MoraArgument *argument, MoraExpr field)
{
  const MoraArgument read = MoraFieldArgument(field);

  return argument->when == read.when && argument->time == read.time && argument->rate == read.rate;
}

bool MoraArgumentPrecedes(const MoraArgument *a, const MoraArgument *b)
{
  if (a->when != b->when) return a->when < b->when;
  if (a->when == MORA_MEMORY) return a->rate > b->rate;
  return a->delay < b->delay || (isnan(a->delay) && !isnan(b->delay));
}
