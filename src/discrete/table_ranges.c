/* For each argument of a table, a weak form counts the quadrature points at which the problem needs
   the table outside its range. Delays, places, integrals and sides are thus treated as they are in
   the equations. The residual of that form is 0 if all is well. */
#include "discrete/table_ranges.h"
#include "problem/file/data.h"

static const PetscReal LEAST_SLACK = 1e-4; /* as in MoraInterpolantCovers */

typedef struct {
  const MoraData *table;
  int             axis;
  PetscReal       lower, upper; /* with the slack */
  MoraForm        form;
  MoraSystem      system; /* on the space that was last seen */
} Range;

struct MoraTableRanges_ {
  MoraArena arena;
  PetscInt  n;
  Range    *range;
};

static MoraExpr IsOutside(const Range *range, MoraExpr call)
{
  MoraExpr list = call->arg[0];

  for (int d = 0; d < range->axis; d++) list = list->arg[1];
  MoraExpr argument = MoraTableUnclamp(list->arg[0]);

  if (!MoraHasField(argument)) return MoraConstant(call->pool, 0);
  return MoraAdd(MoraLess(argument, MoraConstant(call->pool, range->lower)),
                 MoraLess(MoraConstant(call->pool, range->upper), argument));
}

/* A formula that is 0 wherever `e` needs the table only within its range. */
static MoraExpr OutsideRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Range *range = context;
  MoraExpr     count = MoraConstant(e->pool, 0);

  if (e->op == MORA_FIELD && e->when == MORA_MEMORY && MoraHereditaryOf(e->time).integrand)
    return MoraWalkVisit(walk, MoraHereditaryOf(e->time).integrand); /* as it enters the past */
  if (!MoraHasField(e) || e->op == MORA_FIELD) return count;
  if (e->op == MORA_IF) {
    MoraExpr branch =
        MoraIf(e->arg[0], MoraWalkVisit(walk, e->arg[1]), MoraWalkVisit(walk, e->arg[2]));

    return MoraAdd(MoraWalkVisit(walk, e->arg[0]), branch);
  }
  if (e->op == MORA_INTEGRAL)
    return MoraIntegral(MoraWalkVisit(walk, e->arg[0]), e->index, e->arg[1], e->arg[2]);
  if (e->op == MORA_EXTERNAL && e->external == &range->table->interpolant.external)
    count = IsOutside(range, e);
  for (int k = 0; k < 3 && e->arg[k]; k++) count = MoraAdd(count, MoraWalkVisit(walk, e->arg[k]));
  return count;
}

static PetscErrorCode AddTerm(Range *range, MoraExpr e, int side, const MoraSnippet *source)
{
  MoraModel model = range->form->model;
  MoraExpr  count = MoraExprRewrite(e, OutsideRule, range);

  PetscFunctionBegin;
  if (side != MORA_INTERIOR && model->scope.dim == 1)
    count = MoraExprAt(count, MORA_X, MoraSidePosition(&model->scope, side));
  if (side != MORA_INTERIOR) count = MoraSideLocalise(&model->scope, side, count);
  PetscCall(MoraFormAddTerm(range->form, (MoraTerm){.f = count, .side = side}, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateForm(MoraModel model, bool monitors, Range *range)
{
  PetscFunctionBegin;
  PetscCall(MoraFormBegin(model, &range->form));
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    PetscCall(AddTerm(range, q->residual, q->side, q->source));
  }
  for (PetscInt k = 0; monitors && k < model->nmonitors; k++)
    PetscCall(AddTerm(range, model->monitor[k].value, MORA_INTERIOR, &model->monitor[k].source));
  PetscCall(MoraFormFinish(range->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HoldsUnknown(const MoraData *table)
{
  for (int d = 0; d < table->interpolant.naxes; d++)
    if (table->axis[d].unknown >= 0) return true;
  return false;
}

PetscErrorCode MoraTableRangesCreate(MoraModel model, PetscReal slack, bool monitors,
                                     MoraTableRanges *ranges)
{
  PetscFunctionBegin;
  *ranges = NULL;
  for (PetscInt k = 0; k < model->ntables; k++) {
    const MoraData *table = model->table[k];

    if (!HoldsUnknown(table)) continue;
    if (!*ranges) PetscCall(PetscNew(ranges));
    MoraTableRanges r = *ranges;

    for (int d = 0; d < table->interpolant.naxes; d++) {
      const MoraTableAxis *axis   = &table->axis[d];
      const PetscReal      margin = fmax(slack, LEAST_SLACK) * (axis->upper - axis->lower);

      PetscCall(MoraArenaGrow(&r->arena, r->n, &r->range));
      r->range[r->n] = (Range){table, d, axis->lower - margin, axis->upper + margin, NULL, NULL};
      PetscCall(CreateForm(model, monitors, &r->range[r->n++]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTableRangesDestroy(MoraTableRanges *ranges)
{
  MoraTableRanges r = *ranges;

  PetscFunctionBegin;
  if (!r) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < r->n; k++) {
    PetscCall(MoraSystemDestroy(&r->range[k].system));
    PetscCall(MoraFormDestroy(&r->range[k].form));
  }
  PetscCall(MoraArenaDestroy(&r->arena));
  PetscCall(PetscFree(*ranges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `rate` is room for u_t. */
static PetscErrorCode Count(MoraSystem system, PetscReal t, Vec u, Vec rate, Vec counts)
{
  const bool has_rate     = system->history && t > 0 && (system->form->kinds & MORA_EVOLUTION);
  const MoraEvaluation at = {.kinds   = MORA_ALL_ROWS,
                             .factor  = 1,
                             .t       = t,
                             .u       = u,
                             .rate    = has_rate ? rate : NULL,
                             .at_rest = !system->history};

  PetscFunctionBegin;
  if (has_rate) PetscCall(MoraHistoryEvaluateRate(system->history, t, rate));
  PetscCall(VecZeroEntries(counts));
  PetscCall(MoraSystemAddResiduals(system, 1, &at, counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Range *range, PetscReal t, Vec u, char fault[MORA_MESSAGE_SIZE])
{
  const MoraTableAxis *axis  = &range->table->axis[range->axis];
  MoraSpace            space = range->system->layout.fields;
  MoraPeak             peak;
  Vec                  rate, counts;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(space->dm, &rate));
  PetscCall(DMGetGlobalVector(space->dm, &counts));
  PetscErrorCode code = Count(range->system, t, u, rate, counts);
  if (!code) code = MoraSpaceFindPeak(space, counts, &peak);
  PetscCall(DMRestoreGlobalVector(space->dm, &counts));
  PetscCall(DMRestoreGlobalVector(space->dm, &rate));
  PetscCall(code);
  if (peak.size > 0)
    MoraAppend(fault, MORA_MESSAGE_SIZE,
               "the solution leaves the table '%s', which covers %s from %g to %g, near %s; extend "
               "the table, with room for the overshoot of a coarse mesh",
               range->table->file->path, axis->name, axis->lower, axis->upper, peak.place);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTableRangesCheck(MoraTableRanges ranges, MoraSpace space, PetscInt quadrature,
                                    MoraHistory history, PetscReal t, Vec u,
                                    char fault[MORA_MESSAGE_SIZE])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; ranges && k < ranges->n && !fault[0]; k++) {
    Range *range = &ranges->range[k];

    if (!range->form->nterms) continue;
    if (range->system && range->system->layout.fields != space)
      PetscCall(MoraSystemDestroy(&range->system));
    if (!range->system)
      PetscCall(MoraSystemCreate(range->form, space, quadrature, history, &range->system));
    range->system->history = history;
    PetscCall(Check(range, t, u, fault));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
