/* Makes equations of a higher order in time a system of the first order.

   An unknown u of order m is followed by m - 1 new ones, its rates u_t, u_tt, ..., each with the
   equation that defines it. Every formula then reads those in place of the derivatives. */
#include "problem/model.h"

/* Arrays are by unknown, as the user numbered them. */
typedef struct {
  MoraModel           model;
  int                 parts;  /* of an unknown */
  int                *order;  /* in time; at least 1 */
  PetscInt           *first;  /* its new number, which its rates follow */
  const MoraSnippet **source; /* of its highest derivative */
} Reduction;

static MoraEquation *EquationOrCondition(MoraModel model, PetscInt k)
{
  return k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];
}

/* A derivative at a single earlier time does not count, but one under an integral does. */
static bool RaisesOrder(MoraExpr e, const void *reduction)
{
  const Reduction *r = reduction;

  if (e->op != MORA_FIELD || e->order[MORA_T] <= r->order[e->index / r->parts]) return false;
  return !e->time || e->time->variables >> MORA_FIRST_BOUND;
}

/* The equation of a scalar may stand among the conditions. */
static bool RaisesOrderOfScalar(MoraExpr e, const void *reduction)
{
  return RaisesOrder(e, reduction) && e->index >= ((const Reduction *)reduction)->model->nfields;
}

static void FindOrders(Reduction *r)
{
  MoraModel model = r->model;

  for (PetscInt k = 0; k < model->scope.nunknowns; k++) r->order[k] = 1;
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q        = EquationOrCondition(model, k);
    MoraExpr            residual = MoraExprExpand(q->residual);
    MoraTest            test     = k < model->ncomponents ? RaisesOrder : RaisesOrderOfScalar;

    for (MoraExpr u; (u = MoraExprFind(residual, test, r));) {
      r->order[u->index / r->parts]  = u->order[MORA_T];
      r->source[u->index / r->parts] = q->source;
    }
  }
  for (PetscInt k = 0; k < model->scope.nunknowns; k++) r->first[k + 1] = r->first[k] + r->order[k];
}

static bool ExceedsOrder(MoraExpr e, const void *reduction)
{
  const Reduction *r = reduction;

  return e->op == MORA_FIELD && e->order[MORA_T] > r->order[e->index / r->parts];
}

static MoraExpr RateRule(MoraWalk walk, MoraExpr e, const void *reduction)
{
  const Reduction *r = reduction;

  if (!MoraHasField(e)) return e;
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  struct MoraNode node = *e;
  const int       k = e->index / r->parts, rate = PetscMin(e->order[MORA_T], r->order[k] - 1);

  node.index         = (int)(r->first[k] + rate) * r->parts + e->index % r->parts;
  node.order[MORA_T] = (unsigned char)(e->order[MORA_T] - rate);
  if (e->time) node.time = MoraWalkVisit(walk, e->time);
  for (int d = 0; d < 3 && e->arg[d]; d++) node.arg[d] = MoraWalkVisit(walk, e->arg[d]);
  return MoraPoolIntern(e->pool, node);
}

static PetscErrorCode Rewrite(const Reduction *r, const MoraSnippet *source, MoraExpr *e)
{
  MoraExpr excess = MoraExprFind(MoraExprExpand(*e), ExceedsOrder, r);

  PetscFunctionBegin;
  MoraRequireOf(!excess, source,
                "this has a derivative of order %d in time, but the equations are of order %d in "
                "%s; replace it with the help of the equation",
                excess->order[MORA_T], r->order[excess->index / r->parts],
                r->model->scope.unknown[excess->index / r->parts].text);
  const PetscInt n = r->model->scope.nunknowns;

  if (r->first[n] > n) *e = MoraExprRewrite(*e, RateRule, r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RewriteAll(const Reduction *r)
{
  MoraModel model = r->model;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++)
    PetscCall(Rewrite(r, EquationOrCondition(model, k)->source,
                      &EquationOrCondition(model, k)->residual));
  for (MoraQuantity *m = model->monitor; m < model->monitor + model->nmonitors; m++)
    PetscCall(Rewrite(r, &m->source, &m->value));
  for (int side = 0; side < 2 && model->scope.moving; side++)
    PetscCall(Rewrite(r, &model->problem->domain.entry->value[side], &model->ends[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry of `initial` for this derivative of unknown k, or null. */
static const MoraInitialRate *FindRate(MoraModel model, PetscInt k, int order)
{
  for (const MoraInitialRate *g = model->rate; g < model->rate + model->nrates; g++)
    if (g->unknown == k && g->order == order) return g;
  return NULL;
}

/* A rate is let pass if only the values under `let` have taken its term away. */
static PetscErrorCode RefuseSurplusRates(const Reduction *r)
{
  MoraModel model = r->model;

  PetscFunctionBegin;
  for (const MoraInitialRate *g = model->rate; g < model->rate + model->nrates; g++)
    MoraRequireOf(g->order < r->order[g->unknown] || model->scope.met_second_rate, &g->entry->name,
                  "the equations are of order %d in time, so they determine this rate; remove it",
                  r->order[g->unknown]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Name(MoraArena *arena, const char *name, int order, const char *part,
                           const char **full)
{
  const size_t size = strlen(name) + MORA_MOST_RATES + sizeof("__re");
  char        *text;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, size, &text));
  MoraAppend(text, size, "%s%s%.*s%s", name, order ? "_" : "", order, "tttt", part);
  *full = text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameUnknowns(const Reduction *r, MoraModel to)
{
  const MoraScope *scope = &r->model->scope;
  MoraArena       *arena = &to->scope.arena;
  MoraSnippet     *unknown;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, to->scope.nunknowns, &unknown));
  PetscCall(MoraArenaNew(arena, to->ncomponents, &to->names));
  PetscCall(MoraArenaNew(arena, to->scope.nunknowns, &to->rate_order));
  for (PetscInt k = 0; k < scope->nunknowns; k++)
    for (int order = 0; order < r->order[k]; order++) {
      const PetscInt j = r->first[k] + order;

      unknown[j]        = scope->unknown[k];
      to->rate_order[j] = order;
      PetscCall(Name(arena, scope->unknown[k].text, order, "", &unknown[j].text));
      for (int part = 0; part < r->parts; part++)
        PetscCall(Name(arena, unknown[j].text, 0,
                       r->parts == 1 ? ""
                       : part        ? "_im"
                                     : "_re",
                       &to->names[j * r->parts + part]));
    }
  to->scope.unknown = unknown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new equations follow those that were written. Each has a source of its own, since equations
   that share one count as the parts of a complex one. */
static PetscErrorCode DefineRates(const Reduction *r, MoraModel to)
{
  MoraModel from = r->model;
  PetscInt  n    = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&to->scope.arena, to->ncomponents, &to->equation));
  for (; n < from->ncomponents && from->equation[n].source; n++)
    to->equation[n] = from->equation[n];
  for (PetscInt k = 0; k < from->scope.nunknowns; k++)
    for (PetscInt j = r->first[k]; j + 1 < r->first[k + 1]; j++) {
      MoraSnippet *source;

      PetscCall(MoraArenaNew(&to->scope.arena, 1, &source));
      *source = *r->source[k];
      for (int c = (int)j * r->parts; c < (j + 1) * r->parts; c++) {
        MoraExpr rate = MoraExprDerivative(MoraScopeComponent(&to->scope, c), MORA_T);

        to->equation[n++] = (MoraEquation){
            MoraSub(rate, MoraScopeComponent(&to->scope, c + r->parts)), MORA_INTERIOR, source};
      }
    }
  for (; n < to->ncomponents; n++) to->equation[n] = from->equation[from->ncomponents - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendExact(const Reduction *r, MoraModel to)
{
  MoraModel from = r->model;

  PetscFunctionBegin;
  if (!from->exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&to->scope.arena, to->ncomponents, &to->exact));
  PetscCall(MoraArenaNew(&to->scope.arena, to->ncomponents, &to->exact_source));
  for (PetscInt c = 0; c < from->ncomponents; c++) {
    const PetscInt k = c / r->parts;
    MoraExpr       f = from->exact[c];

    for (PetscInt j = r->first[k]; j < r->first[k + 1]; j++, f = MoraExprDerivative(f, MORA_T)) {
      to->exact[j * r->parts + c % r->parts]        = f;
      to->exact_source[j * r->parts + c % r->parts] = from->exact_source[c];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HoldsTime(const MoraExpr f[], int parts)
{
  return (f[0]->variables | f[parts - 1]->variables) & MORA_BIT(MORA_T);
}

/* A rate that is not given is the derivative of an entry that holds t, or else that of `exact`. */
static PetscErrorCode StartRates(const Reduction *r, PetscInt k, MoraModel to)
{
  PetscInt c     = r->first[k] * r->parts;
  bool     timed = HoldsTime(&to->initial[c], r->parts);

  PetscFunctionBegin;
  for (int order = 1; order < r->order[k]; order++) {
    const MoraInitialRate *given = FindRate(r->model, k, order);
    const char            *name  = to->scope.unknown[r->first[k] + order].text;

    MoraRequireOf(given || timed || to->exact, r->source[k],
                  "an equation of order %d in time needs the start of %s too; write it under "
                  "'initial', as in {%s: ..., %s: 0}",
                  r->order[k], name, r->model->scope.unknown[k].text, name);
    c += r->parts;
    for (PetscInt j = c; j < c + r->parts; j++) {
      if (given) to->initial[j] = j > c ? given->value.im : given->value.re;
      else
        to->initial[j] =
            timed ? MoraExprDerivative(to->initial[j - r->parts], MORA_T) : to->exact[j];
      to->initial_source[j] = given ? given->entry->value : to->initial_source[j - r->parts];
    }
    if (given) timed = HoldsTime(&to->initial[c], r->parts);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendInitial(const Reduction *r, MoraModel to)
{
  MoraModel from = r->model;

  PetscFunctionBegin;
  if (!from->initial) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&to->scope.arena, to->ncomponents, &to->initial));
  PetscCall(MoraArenaNew(&to->scope.arena, to->ncomponents, &to->initial_source));
  for (PetscInt c = 0; c < from->ncomponents; c++) {
    const PetscInt j = r->first[c / r->parts] * r->parts + c % r->parts;

    to->initial[j]        = from->initial[c];
    to->initial_source[j] = from->initial_source[c];
  }
  for (PetscInt k = 0; k < from->scope.nunknowns; k++) PetscCall(StartRates(r, k, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelReduceTimeOrder(MoraModel model)
{
  MoraScope     *scope = &model->scope;
  const PetscInt n = scope->nunknowns, nfields = n - scope->nscalars;
  Reduction      r = {model, .parts = scope->complex_unknowns ? 2 : 1};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&scope->arena, n, &r.order));
  PetscCall(MoraArenaNew(&scope->arena, n + 1, &r.first));
  PetscCall(MoraArenaNew(&scope->arena, n, &r.source));
  FindOrders(&r);
  PetscCall(RefuseSurplusRates(&r));
  PetscCall(RewriteAll(&r));
  if (r.first[n] == n) PetscFunctionReturn(PETSC_SUCCESS);
  struct MoraModel_ written = *model;

  r.model            = &written;
  scope->nunknowns   = r.first[n];
  scope->nscalars    = r.first[n] - r.first[nfields];
  model->ncomponents = r.first[n] * r.parts;
  model->nfields     = r.first[nfields] * r.parts;
  PetscCall(NameUnknowns(&r, model));
  PetscCall(DefineRates(&r, model));
  PetscCall(ExtendExact(&r, model));
  PetscCall(ExtendInitial(&r, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr NameRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const struct MoraModel_ *model = context;
  const int                parts = model->scope.complex_unknowns ? 2 : 1;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  struct MoraNode node = *e;

  for (PetscInt k = e->index / parts + 1;
       node.order[MORA_T] && k < model->scope.nunknowns && model->rate_order[k]; k++) {
    node.index += parts;
    node.order[MORA_T]--;
  }
  return MoraPoolIntern(e->pool, node);
}

MoraExpr MoraModelNameRates(MoraModel model, MoraExpr e)
{
  return model->rate_order ? MoraExprRewrite(e, NameRule, model) : e;
}
