/* Error control near the moments at which a solution is not smooth in time.

   When a boundary value jumps, or `initial` does not fit it, no mesh and step can follow the
   solution at first. What goes wrong is confined to a region that shrinks with the time since, and
   is forgotten by the time that errors count again. A delay under a second derivative, or in a
   boundary condition, repeats such a moment undiminished in its order. */
#include "adapt/control.h"
#include "formula/program.h"
#include "time/breaking_points.h"

#include <float.h>

enum { DEEPEST_ECHO = 400, MOST_MOMENTS = 20000, USUAL_OUTPUTS = 10 };

static bool IsDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && (MoraFieldOrder(e) || e->order[MORA_T]);
}

static bool IsDelayed(MoraExpr e, const void *least_order)
{
  return e->op == MORA_FIELD && e->value > 0 && MoraFieldOrder(e) >= *(const int *)least_order;
}

/* A formula at time t, at some point of a side, or inside if `side` is -1. */
static PetscErrorCode Sample(MoraModel model, MoraExpr f, int side, PetscReal t, PetscReal *value)
{
  const MoraScope *scope = &model->scope;
  PetscReal        at[4] = {[MORA_T] = t};

  PetscFunctionBegin;
  for (int d = 0; d < scope->dim; d++)
    at[d] = side < 0 || d != side / 2 ? 0.618 * scope->lower[d] + 0.382 * scope->upper[d]
            : side % 2                ? scope->upper[d]
                                      : scope->lower[d];
  PetscCall(MoraExprEvaluate(f, 1, (const PetscReal *[]){&at[0], &at[1], &at[2], &at[3]}, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlStartsRough(MoraControl c, bool *rough)
{
  MoraModel      model = c->solver->model;
  const uint64_t space = MORA_SPACE;

  PetscFunctionBegin;
  *rough = false;
  for (PetscInt k = 0; k < model->ncomponents && c->space != MORA_MOVING; k++)
    *rough = *rough || MoraExprFind(model->initial[k], MoraTestJump, &space);
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    PetscReal mismatch;

    if (MoraExprFind(q->residual, IsDerivative, NULL)) continue;
    PetscCall(Sample(model, MoraExprInsert(q->residual, model->initial), q->side, 0, &mismatch));
    *rough = *rough || fabs(mismatch) > c->state.space_tolerance * c->scale;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far the conditions on values, and the equations without a rate, jump just after t. */
static PetscErrorCode MeasureJump(MoraModel model, PetscReal t, PetscReal *jump)
{
  PetscFunctionBegin;
  *jump = 0;
  for (PetscInt k = 0; k < model->nconditions + model->ncomponents; k++) {
    const bool          inner = k >= model->nconditions;
    const MoraEquation *q = inner ? &model->equation[k - model->nconditions] : &model->condition[k];
    MoraExpr            f = MoraExprExpand(q->residual);
    PetscReal           sides[2];

    if (MoraExprFind(f, inner ? MoraTestRate : IsDerivative, NULL)) continue;
    for (int after = 0; after < 2; after++)
      PetscCall(Sample(model, MoraExprStandIn(f), inner ? -1 : q->side,
                       after ? nextafter(t, INFINITY) : t, &sides[after]));
    *jump = fmax(*jump, fabs(sides[1] - sides[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Echoes(MoraModel model)
{
  static const int any = 0, second = 2;
  bool             found = false;

  for (PetscInt k = 0; k < model->ncomponents; k++)
    found = found || MoraExprFind(MoraExprExpand(model->equation[k].residual), IsDelayed, &second);
  for (PetscInt k = 0; k < model->nconditions; k++)
    found = found || MoraExprFind(model->condition[k].residual, IsDelayed, &any);
  return found;
}

/* Adds a moment, and those to which the delays carry it. */
static PetscErrorCode Add(MoraControl c, MoraMoment first, bool echoes)
{
  const PetscInt depth = echoes && (first.rough || first.inherited) ? DEEPEST_ECHO
                         : first.t > 0                              ? 2
                                                                    : 0;
  PetscReal     *later;
  PetscInt       n;

  PetscFunctionBegin;
  PetscCall(
      MoraBreakingPointsFind(c->solver->run->form, depth, c->settings.end - first.t, &n, &later));
  for (PetscInt k = 0; k < n && c->nmoments < MOST_MOMENTS; k++) {
    MoraMoment moment = first;

    if (k) moment.t += later[k - 1];
    if (k && !echoes) moment.rough = false;
    PetscCall(MoraArenaGrow(&c->arena, c->nmoments, &c->moments));
    c->moments[c->nmoments++] = moment;
  }
  PetscCall(PetscFree(later));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Earlier(const void *a, const void *b)
{
  const PetscReal s = ((const MoraMoment *)a)->t, t = ((const MoraMoment *)b)->t;

  return (s > t) - (s < t);
}

/* The stretches that do not count are a small part of the time, and hold no time of output. */
static void ChooseSettling(MoraControl c)
{
  const MoraSettings *s     = &c->settings;
  PetscInt            count = 0;

  c->settled = s->end / 100;
  for (const MoraMoment *m = c->moments; m < c->moments + c->nmoments; m++) {
    if (!m->rough && !m->inherited) continue;
    c->settled = fmin(c->settled, s->end / (10 * ++count));
    for (PetscInt k = 0; k < (s->noutputs ? s->noutputs : USUAL_OUTPUTS); k++) {
      const PetscReal age = (s->noutputs ? s->outputs[k] : s->end * (k + 1) / USUAL_OUTPUTS) - m->t;

      if (age > 1e-9 * m->t) c->settled = fmin(c->settled, age);
    }
  }
}

/* The solution may share a brief pulse of the data, and the delays bring that back. */
static PetscErrorCode RepeatPulses(MoraControl c, bool echoes)
{
  PetscReal *later;
  PetscInt   n;

  PetscFunctionBegin;
  PetscCall(MoraBreakingPointsFind(c->solver->run->form, echoes ? DEEPEST_ECHO : 2, c->settings.end,
                                   &n, &later));
  PetscCall(MoraSurveyRepeatPulses(&c->survey, n - 1, later));
  PetscCall(PetscFree(later));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlFindMoments(MoraControl c)
{
  MoraModel        model    = c->solver->model;
  const bool       echoes   = Echoes(model);
  const PetscReal *switches = c->survey.along[MORA_T].jump;
  PetscReal        jump;

  PetscFunctionBegin;
  PetscCall(Add(c, (MoraMoment){.inherited = true}, echoes));
  PetscCall(RepeatPulses(c, echoes));
  for (PetscInt k = 0; k < c->survey.along[MORA_T].njumps; k++) {
    PetscCall(MeasureJump(model, switches[k], &jump));
    PetscCall(Add(c, (MoraMoment){switches[k], jump > 0.01 * c->tolerance, false}, echoes));
    c->jump = fmax(c->jump, jump);
  }
  qsort(c->moments, (size_t)c->nmoments, sizeof(*c->moments), Earlier);
  ChooseSettling(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of moments before t. */
static PetscInt Before(MoraControl c, PetscReal t)
{
  PetscInt low = 0, high = c->nmoments;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (c->moments[middle].t < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

static bool IsRough(MoraControl c, const MoraMoment *moment)
{
  return moment->rough || (moment->inherited && c->state.rough);
}

PetscInt MoraControlRoughMoments(MoraControl c)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < c->nmoments; k++) count += IsRough(c, &c->moments[k]);
  return count;
}

static PetscReal After(PetscReal t)
{
  return t * (1 + 1e-12) + DBL_MIN;
}

PetscReal MoraControlAge(MoraControl c, PetscReal t)
{
  for (PetscInt k = Before(c, After(t)) - 1; k >= 0 && t - c->moments[k].t < c->settled; k--)
    if (IsRough(c, &c->moments[k])) return fmax(t - c->moments[k].t, 0);
  return INFINITY;
}

bool MoraControlCounts(MoraControl c, PetscReal t)
{
  return MoraControlAge(c, t > 0 ? t * (1 - 2e-12) : 0) >= c->settled * (1 - 1e-6);
}

PetscReal MoraControlRelaxed(MoraControl c, PetscReal tolerance, PetscReal from, PetscReal to)
{
  const PetscReal age = MoraControlAge(c, from) + (to - from);

  return age < c->settled ? fmin(tolerance * c->settled / age, 1) : tolerance;
}

PetscReal MoraControlNextMoment(MoraControl c, PetscReal t, PetscReal limit)
{
  for (PetscInt k = Before(c, After(t)); k < c->nmoments && After(c->moments[k].t) < limit; k++)
    if (!c->moments[k].inherited || c->state.rough) return c->moments[k].t;
  return limit;
}
