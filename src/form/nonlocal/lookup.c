/* Turns the fields whose time depends on the place or on the solution into calls, and so the
   delayed ones whose place depends on the time or on the solution. */
#include "form/nonlocal/lookup.h"

static PetscErrorCode EvaluateAtRest(void *context, PetscInt n, const PetscReal *const arguments[],
                                     PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  const MoraLookup *lookup  = context;
  const PetscInt    present = lookup->external.narguments - 1;
  const bool        rate    = lookup->field->order[MORA_T];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++)
    values[i] = rate ? 0 : nwrt ? nwrt == 1 && wrt[0] == present : arguments[present][i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraLookupRest(MoraLookup *lookup)
{
  lookup->external.evaluate = EvaluateAtRest;
  lookup->external.context  = lookup;
}

typedef struct {
  MoraArena         *arena;
  const MoraSnippet *source;
  MoraLookups       *lookups;
  PetscErrorCode    *code;
} Extraction;

static PetscErrorCode Register(const Extraction *x, MoraExpr field, int dim, MoraLookup **lookup)
{
  MoraLookups *list = x->lookups;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < list->n; k++) {
    *lookup = list->item[k];
    if ((*lookup)->field == field) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaNew(x->arena, 1, lookup));
  **lookup =
      (MoraLookup){{.narguments = dim + MORA_LOOKUP_ARGUMENTS, .of_past = true}, field, x->source};
  MoraLookupRest(*lookup);
  PetscCall(MoraArenaGrow(x->arena, list->n, &list->item));
  list->item[list->n++] = *lookup;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Volterra kernel is tabulated a little beyond its limits, where a delay like x - s would be
   negative. So the variable is kept between them in such a time. */
static MoraExpr ConfineRule(MoraWalk walk, MoraExpr e, const void *context)
{
  MoraExpr integral = context, a = integral->arg[1], b = integral->arg[2];

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  if (!MoraIsDelayedField(e) || MoraHasField(e->time) || !(e->time->variables & MORA_SPACE))
    return e;
  MoraExpr s = MoraVariable(e->pool, integral->index);

  s = MoraApply(MORA_MAX, s, MoraApply(MORA_MIN, a, b, NULL), NULL);
  s = MoraApply(MORA_MIN, s, MoraApply(MORA_MAX, a, b, NULL), NULL);
  return MoraFieldAtTime(e, MoraExprAt(e->time, integral->index, s));
}

static bool IsVolterra(MoraExpr e)
{
  return e->op == MORA_INTEGRAL && ((e->arg[1]->variables | e->arg[2]->variables) & MORA_SPACE);
}

/* As where a delayed value is read at the same x in a domain that has moved. */
static bool HasDriftingPlace(MoraExpr e)
{
  MoraExpr x = e->arg[MORA_X];

  return MoraIsDelayedField(e) && x && (MoraHasField(x) || (x->variables & MORA_BIT(MORA_T)));
}

/* The field whose change stands for that of the step. Any place serves, as it only guides Newton's
   method, and only where the delay is shorter than the step. */
static MoraExpr PresentValue(MoraExpr e)
{
  MoraExpr now = MoraFieldAtTime(e, MoraVariable(e->pool, MORA_T));

  now = MoraFieldDerive(now, MORA_T, -e->order[MORA_T]);
  if (!HasDriftingPlace(e)) return now;
  MoraExpr place =
      e->variables & MORA_SPACE ? MoraVariable(e->pool, MORA_X) : MoraConstant(e->pool, 0);

  return MoraExprWith(now, (MoraExpr[3]){place});
}

static MoraExpr LookupRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Extraction *x = context;
  MoraExpr          argument[3 + MORA_LOOKUP_ARGUMENTS], t = MoraVariable(e->pool, MORA_T);
  MoraLookup       *lookup;
  int               dim = 0;

  if (*x->code || !MoraHasField(e)) return e;
  if (IsVolterra(e))
    return MoraIntegral(MoraWalkVisit(walk, MoraExprRewrite(e->arg[0], ConfineRule, e)), e->index,
                        e->arg[1], e->arg[2]);
  if (!MoraIsPointwiseDelayed(e) && !HasDriftingPlace(e)) return MoraWalkDescend(walk, e);
  for (; dim < 3 && e->arg[dim]; dim++) argument[dim] = MoraWalkVisit(walk, e->arg[dim]);
  argument[dim + MORA_LOOKUP_TIME]    = MoraWalkVisit(walk, e->time);
  argument[dim + MORA_LOOKUP_NOW]     = t;
  argument[dim + MORA_LOOKUP_PRESENT] = PresentValue(e);
  const PetscErrorCode code           = Register(x, e, dim, &lookup);

  if (code) *x->code = code;
  return code ? e : MoraCallExternal(&lookup->external, argument);
}

PetscErrorCode MoraLookupsExtract(MoraArena *arena, const MoraSnippet *source, MoraLookups *lookups,
                                  MoraExpr *e)
{
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  *e = MoraExprRewrite(*e, LookupRule, &(Extraction){arena, source, lookups, &code});
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
