/* Reads a problem's formulas into a model. */
#include "problem/model.h"
#include "base/handle.h"
#include "formula/hereditary.h"
#include "problem/file/data.h"
#include "problem/file/domain.h"
#include "problem/unplaced.h"

/* Pairing the equations with the unknowns takes a table of the square of their number. */
enum { MOST_UNKNOWNS = 1000 };

static int Parts(MoraModel model)
{
  return model->scope.complex_unknowns ? 2 : 1;
}

static MoraExpr Part(MoraValue value, int part)
{
  return part ? value.im : value.re;
}

static PetscErrorCode NamePart(MoraModel model, const char *name, int part, bool complex_valued,
                               const char **full)
{
  const size_t size = strlen(name) + 4;
  char        *text;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&model->scope.arena, size, &text));
  MoraAppend(text, size, "%s%s", name, !complex_valued ? "" : part ? "_im" : "_re");
  *full = text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckName(MoraModel model, const MoraSnippet *name, PetscInt earlier_unknowns)
{
  const char *text     = name->text;
  const int   variable = MoraFindVariable(&model->scope.coordinates, text);

  PetscFunctionBegin;
  MoraRequireOf(MoraIsName(text), name, "'%s' is not a name; %s", text,
                strchr(text, '(')     ? "leave out the arguments, as in [u, v]"
                : strpbrk(text, ", ") ? "write a list like [u, v]"
                                      : "use letters, digits and _");
  MoraRequireOf(variable == MORA_NO_VARIABLE, name, "'%s' is reserved for %s; choose another name",
                text, variable == MORA_T ? "the time" : "a coordinate");
  for (PetscInt k = 0; k < earlier_unknowns; k++)
    MoraRequireOf(strcmp(text, model->scope.unknown[k].text), name,
                  "'%s' is already an unknown; choose another name", text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Define(MoraModel model, const MoraEntry *entry, MoraDefinition *d)
{
  MoraScope      *scope = &model->scope;
  const MoraData *data;

  PetscFunctionBegin;
  PetscCall(MoraProblemGetData(model->problem, entry->name.text, entry->value, &data));
  *d = (MoraDefinition){.name = entry->name, .formula = entry->value[0]};
  if (!data) PetscFunctionReturn(PETSC_SUCCESS);
  d->external = &data->interpolant.external;
  d->axis     = data->axis;
  for (PetscInt k = 0; k < model->ntables; k++)
    if (model->table[k] == data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&scope->arena, model->ntables, &model->table));
  model->table[model->ntables++] = data;
  PetscCall(MoraAmbiguitiesJoin(&scope->arena, &scope->ambiguous, data->columns.ambiguous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyLet(MoraModel model, const MoraEntries *let)
{
  MoraArena *arena = &model->scope.arena;

  PetscFunctionBegin;
  for (const MoraEntry *given = let->entry; given < let->entry + let->n; given++) {
    MoraEntry *entry;

    PetscCall(MoraEntriesAdd(arena, &model->let, given->name, &entry));
    PetscCall(MoraArenaNew(arena, entry->n = 1, &entry->value));
    entry->value[0] = given->value[0];
    PetscCall(MoraProblemKeepSnippet(model->problem, arena, entry->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelDeclare(MoraModel model, const MoraEntries *let)
{
  static const MoraSnippet u       = {"u", "unknowns", "u", "u"};
  MoraProblem              problem = model->problem;
  MoraScope               *scope   = &model->scope;

  PetscFunctionBegin;
  MoraRequire(problem->equation.n, "the problem has no equation; add one");
  PetscCall(MoraPoolCreate(&scope->pool));
  PetscCall(CopyLet(model, let));
  model->revision    = problem->revision;
  scope->nscalars    = problem->nscalars;
  scope->timed       = problem->time.n;
  scope->ordinary    = !problem->domain.n;
  scope->coordinates = MoraProblemCoordinates(problem);
  PetscCall(MoraAmbiguitiesJoin(&scope->arena, &scope->ambiguous, problem->ambiguous));
  scope->nunknowns = PetscMax(problem->unknowns.n, 1);
  scope->unknown   = problem->unknowns.n ? problem->unknowns.value : &u;
  MoraRequireOf(scope->nunknowns <= MOST_UNKNOWNS, &problem->unknowns.name,
                "more than %d unknowns are not supported; use fewer", MOST_UNKNOWNS);
  for (PetscInt k = 0; k < scope->nunknowns; k++)
    PetscCall(CheckName(model, &scope->unknown[k], k));
  scope->ndefinitions = let->n + problem->nfunctions;
  PetscCall(MoraArenaNew(&scope->arena, scope->ndefinitions, &scope->definition));
  for (PetscInt k = 0; k < scope->ndefinitions; k++) {
    MoraDefinition *d = &scope->definition[k];

    if (k < let->n) PetscCall(Define(model, &model->let.entry[k], d));
    else *d = problem->function[k - let->n];
    PetscCall(CheckName(model, &d->name, scope->nunknowns));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An end that holds a parameter is kept as an expression. */
static PetscErrorCode ReadInterval(MoraScope *scope, int d, const MoraSnippet ends[2])
{
  MoraExpr a, b;

  PetscFunctionBegin;
  PetscCall(MoraScopeUniform(scope, &ends[0], &a));
  PetscCall(MoraScopeUniform(scope, &ends[1], &b));
  scope->lower[d]        = a->value;
  scope->upper[d]        = b->value;
  scope->side[2 * d]     = MoraHasParameter(a) ? a : NULL;
  scope->side[2 * d + 1] = MoraHasParameter(b) ? b : NULL;
  if (MoraHasParameter(a) || MoraHasParameter(b)) {
    MoraPresume(MoraLess(MoraConstant(scope->pool, 0), MoraSub(b, a)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraRequireOf(isfinite(b->value - a->value), &ends[1],
                "this interval is too long for double precision; change the unit");
  MoraRequireOf(a->value < b->value, &ends[1],
                "the interval [%g, %g] is empty; write the smaller end first", a->value, b->value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEndTime(MoraModel model, const MoraSnippet *text)
{
  PetscFunctionBegin;
  PetscCall(MoraScopeUniform(&model->scope, text, &model->end_formula));
  MoraExpr end = model->end_formula;

  model->end = MoraExprFold(end)->value;
  if (MoraHasParameter(end)) MoraPresume(MoraLess(MoraConstant(end->pool, 0), end));
  else
    MoraRequireOf(model->end > 0, text,
                  "the end time must be positive; leave 'time' out for a steady problem");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTimeSpan(MoraModel model, const MoraSnippet ends[2])
{
  MoraExpr start, finish;

  PetscFunctionBegin;
  PetscCall(MoraScopeUniform(&model->scope, &ends[0], &start));
  PetscCall(MoraScopeUniform(&model->scope, &ends[1], &finish));
  if (MoraHasParameter(start) || MoraHasParameter(finish)) model->scope.needs_values = true;
  model->scope.start = MoraExprFold(start)->value;
  model->finish      = MoraExprFold(finish)->value;
  model->end         = model->finish - model->scope.start;
  MoraRequireOf(model->end > 0 && isfinite(model->end), &ends[1],
                "the end must come after the start; time does not run backwards");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDomain(MoraModel model)
{
  const MoraEntries *domain = &model->problem->domain;
  MoraScope         *scope  = &model->scope;

  PetscFunctionBegin;
  for (const MoraEntry *entry = domain->entry; entry < domain->entry + domain->n; entry++) {
    const int d = (int)(entry - domain->entry);

    MoraRequireOf(entry->n == 2, &entry->name,
                  "an interval has two ends, in square brackets; write [0, 1], or for a box "
                  "{x: [0, 1], y: [0, 2]}, with a point in decimal numbers");
    PetscCall(MoraModelDetectMotion(model, entry->value));
    if (!scope->moving) PetscCall(ReadInterval(scope, d, entry->value));
  }
  scope->dim = (int)domain->n;
  MoraSidesFindPeriodic(scope, &model->problem->boundary);
  if (model->problem->time.n == 1) PetscCall(ReadEndTime(model, model->problem->time.value));
  if (model->problem->time.n == 2) PetscCall(ReadTimeSpan(model, model->problem->time.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scalar may have a condition in place of an equation, which is left empty here. */
static PetscErrorCode ReadEquations(MoraModel model)
{
  const MoraEntry *equations = &model->problem->equation;
  MoraScope       *scope     = &model->scope;
  const PetscInt   nfields   = scope->nunknowns - scope->nscalars;

  PetscFunctionBegin;
  MoraRequireOf(equations->n >= nfields && equations->n <= scope->nunknowns, &equations->name,
                "%" PetscInt_FMT " equations for %" PetscInt_FMT
                " unknowns; list one name for each equation under 'unknowns'",
                equations->n, scope->nunknowns);
  model->ncomponents = scope->nunknowns * Parts(model);
  model->nfields     = nfields * Parts(model);
  PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, &model->equation));
  PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, &model->names));
  for (PetscInt k = 0, c = 0; k < scope->nunknowns; k++) {
    const MoraSnippet *source = k < equations->n ? &equations->value[k] : NULL;
    MoraValue          value  = MoraReal(MoraConstant(scope->pool, 0));

    if (source) PetscCall(MoraScopeEquation(scope, source, MORA_INTERIOR, &value));
    for (int part = 0; part < Parts(model); part++, c++) {
      model->equation[c] = (MoraEquation){Part(value, part), MORA_INTERIOR, source};
      PetscCall(
          NamePart(model, scope->unknown[k].text, part, scope->complex_unknowns, &model->names[c]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry for unknown k, or null. A lone formula is named by its key. */
static const MoraEntry *FindFunction(const MoraScope *scope, const MoraEntries *entries,
                                     const char *key, PetscInt k)
{
  const MoraEntry *entry = MoraEntriesFind(entries, scope->unknown[k].text);
  const bool       lone_field =
      k == 0 && (scope->nunknowns - scope->nscalars == 1 || !strcmp(key, "initial"));

  return !entry && lone_field ? MoraEntriesFind(entries, key) : entry;
}

static PetscErrorCode ReadKnown(MoraModel model, PetscInt k, const MoraEntry *entry,
                                const char *key, MoraValue *value)
{
  MoraScope     *scope  = &model->scope;
  const bool     scalar = k >= scope->nunknowns - scope->nscalars;
  MoraDefinition known;

  PetscFunctionBegin;
  PetscCall(Define(model, &(MoraEntry){scope->unknown[k], entry->value, 1}, &known));
  PetscCall(MoraScopeDefinition(scope, &known, value));
  MoraExpr both = MoraApply(MORA_HYPOT, value->re, value->im, NULL);

  MoraRequireOf(scalar ? !MoraHasField(both) : !MoraScopeHoldsField(scope, both), entry->value,
                "'%s' cannot hold an unknown; write a formula in %s", key,
                MoraListVariables(&scope->coordinates, true).text);
  MoraRequireOf(!scalar || !((value->re->variables | value->im->variables) & MORA_SPACE),
                entry->value, "'%s' is a scalar, so its value cannot depend on the place",
                scope->unknown[k].text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many derivatives in time of unknown k the name stands for, as u_t does; or 0. */
static int CountRates(const MoraScope *scope, PetscInt k, const char *name)
{
  const size_t length = strlen(scope->unknown[k].text);

  if (strncmp(name, scope->unknown[k].text, length) != 0) return 0;
  const bool   subscript = name[length] == '_';
  const char  *marks     = name + length + subscript;
  const size_t count     = strspn(marks, subscript ? "t" : scope->ordinary ? "'" : "");

  return marks[count] || count >= MORA_MOST_RATES ? 0 : (int)count;
}

static PetscErrorCode ReadInitialRates(MoraModel model)
{
  const MoraEntries *entries = &model->problem->initial;
  MoraScope         *scope   = &model->scope;

  PetscFunctionBegin;
  model->nrates = 0;
  PetscCall(MoraArenaNew(&scope->arena, entries->n, &model->rate));
  for (const MoraEntry *entry = entries->entry; entry < entries->entry + entries->n; entry++) {
    MoraInitialRate rate = {.entry = entry};
    bool            own  = false; /* an unknown has this very name */

    for (PetscInt k = 0; k < scope->nunknowns; k++) {
      own = own || !strcmp(entry->name.text, scope->unknown[k].text);
      if (!rate.order) rate.order = CountRates(scope, rate.unknown = k, entry->name.text);
    }
    if (own || !rate.order) continue;
    PetscCall(ReadKnown(model, rate.unknown, entry, "initial", &rate.value));
    model->rate[model->nrates++] = rate;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A known function for each component; null if there are no entries. What `initial` leaves
   out gets 0, and has no source. */
static PetscErrorCode ReadFunctions(MoraModel model, const MoraEntries *entries, const char *key,
                                    MoraExpr **functions, const MoraSnippet ***sources)
{
  MoraScope *scope  = &model->scope;
  PetscInt   nfound = entries == &model->problem->initial ? model->nrates : 0;

  PetscFunctionBegin;
  *functions = NULL;
  if (!entries->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, functions));
  PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, sources));
  for (PetscInt k = 0; k < scope->nunknowns; k++)
    nfound += FindFunction(scope, entries, key, k) != NULL;
  for (PetscInt c = 0; c < model->ncomponents; c++) (*functions)[c] = MoraConstant(scope->pool, 0);
  for (PetscInt k = 0; k < scope->nunknowns; k++) {
    const MoraEntry *entry = FindFunction(scope, entries, key, k);
    MoraValue        value;

    if (!entry && entries == &model->problem->initial && entries->n == nfound) continue;
    MoraRequireOf(entry && entries->n == nfound, &entries->entry->name,
                  "'%s' takes one formula for each unknown and no other, as in {%s: ...}", key,
                  scope->unknown[k].text);
    PetscCall(ReadKnown(model, k, entry, key, &value));
    for (int part = 0; part < Parts(model); part++) {
      (*functions)[k * Parts(model) + part] = Part(value, part);
      (*sources)[k * Parts(model) + part]   = entry->value;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field's entry may name a scalar, as 1 - x/s does, and then means that scalar's own entry. */
static void InsertScalars(MoraModel model)
{
  const MoraExpr *start = model->initial ? model->initial : model->exact;

  for (PetscInt c = 0; c < model->nfields; c++) {
    if (model->initial) model->initial[c] = MoraExprInsert(model->initial[c], model->initial);
    if (model->exact) model->exact[c] = MoraExprInsert(model->exact[c], model->exact);
  }
  for (MoraInitialRate *r = model->rate; r < model->rate + model->nrates; r++)
    r->value = (MoraValue){MoraExprInsert(r->value.re, start), MoraExprInsert(r->value.im, start)};
}

static PetscErrorCode ReadMonitors(MoraModel model)
{
  const MoraEntries *monitors = &model->problem->monitor;

  PetscFunctionBegin;
  model->nmonitors = 0;
  PetscCall(MoraArenaNew(&model->scope.arena, 2 * monitors->n, &model->monitor));
  for (const MoraEntry *entry = monitors->entry; entry < monitors->entry + monitors->n; entry++) {
    MoraValue value;

    MoraRequireOf(strcmp(entry->name.text, "t"), &entry->name,
                  "'t' is reserved for the time; choose another name");
    PetscCall(MoraScopeFormula(&model->scope, entry->value, &value));
    MoraRequireOf(
        !((value.re->variables | value.im->variables) & MORA_SPACE), entry->value,
        "a monitor is one number at each time; write integral(...) or a place, as in u(0.5)");
    for (int part = 0; part < (MoraIsReal(value) ? 1 : 2); part++) {
      MoraQuantity *monitor = &model->monitor[model->nmonitors++];

      *monitor = (MoraQuantity){NULL, Part(value, part), entry->value[0]};
      PetscCall(NamePart(model, entry->name.text, part, !MoraIsReal(value), &monitor->name));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFormulas(MoraModel model)
{
  PetscFunctionBegin;
  if (model->scope.moving) PetscCall(MoraModelReadEnds(model));
  PetscCall(ReadEquations(model));
  PetscCall(MoraSidesRead(&model->scope, &model->problem->boundary, model->periodic,
                          &model->nconditions, &model->condition));
  PetscCall(MoraModelReadOutside(model));
  PetscCall(ReadInitialRates(model));
  PetscCall(ReadFunctions(model, &model->problem->initial, "initial", &model->initial,
                          &model->initial_source));
  PetscCall(
      ReadFunctions(model, &model->problem->exact, "exact", &model->exact, &model->exact_source));
  if (model->scope.nscalars) InsertScalars(model);
  PetscCall(ReadMonitors(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under `manufacture`, subtracts the residual of `exact`, which thereby becomes the solution. */
static PetscErrorCode Complete(MoraModel model, PetscInt n, MoraEquation equations[])
{
  PetscFunctionBegin;
  for (MoraEquation *q = equations; q < equations + n; q++) {
    MoraRequireOf(MoraHasField(q->residual), q->source,
                  "no unknown is left in this equation; check its names and coefficients");
    if (!model->problem->manufacture) continue;
    MoraRequireOf(model->exact, q->source,
                  "'manufacture' needs the solution to aim at; add 'exact'");
    q->residual =
        MoraSub(q->residual, MoraExprSeparateLag(MoraExprInsert(q->residual, model->exact)));
    PetscCall(MoraPoolCheckAt(model->scope.pool, q->source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasRate(MoraModel model)
{
  for (PetscInt c = 0; c < model->ncomponents; c++)
    if (MoraExprFind(MoraExprExpand(model->equation[c].residual), MoraTestRate, NULL)) return true;
  return false;
}

/* Adds the warnings about notation that depend on the whole problem, not on one formula. */
static PetscErrorCode GatherAmbiguities(MoraModel model)
{
  MoraScope *scope = &model->scope;

  PetscFunctionBegin;
  if (scope->time_first)
    PetscCall(MoraAmbiguitiesJoin(&scope->arena, &scope->ambiguous, scope->ambiguous_order));
  if (scope->ambiguous_primes.n && !model->steady && !HasRate(model))
    PetscCall(MoraAmbiguitiesJoin(&scope->arena, &scope->ambiguous, scope->ambiguous_primes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Are there more conditions, or rates under `initial`, than equations of the second order take? */
static bool IsOfHighOrder(MoraModel model)
{
  for (PetscInt k = 0; k < model->nrates && model->scope.ordinary; k++)
    if (model->rate[k].order > 1) return true;
  return model->scope.dim == 1 && model->nconditions > model->ncomponents + model->nfields;
}

static PetscErrorCode Read(MoraModel model)
{
  MoraScope *scope = &model->scope;

  PetscFunctionBegin;
  PetscCall(ReadDomain(model));
  const MoraAmbiguities declared = scope->ambiguous;

  PetscCall(ReadFormulas(model));
  scope->orders = scope->met_order && IsOfHighOrder(model);
  if (scope->orders) { /* the notes of the first reading no longer hold */
    scope->ambiguous = declared;
    for (PetscInt k = 0; k < scope->ndefinitions; k++) scope->definition[k].tree = NULL;
  }
  if (scope->met_i || scope->orders) { /* read again, with complex unknowns or with derivatives */
    scope->complex_unknowns = scope->met_i;
    PetscCall(ReadFormulas(model));
  }
  PetscCall(MoraScopeCheckUnused(scope));
  model->steady = !model->problem->time.n && !scope->first_time.text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelRead(MoraModel model)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraRead", &event));
  const PetscErrorCode code = Read(model);
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelComplete(MoraModel model)
{
  MoraScope *scope = &model->scope;

  PetscFunctionBegin;
  if (!scope->moving) PetscCall(MoraModelApplyOutside(model));
  PetscCall(MoraModelStartFollowers(model));
  PetscCall(MoraModelReduceTimeOrder(model));
  if (scope->moving) PetscCall(MoraModelFixDomain(model));
  MoraModelShiftTime(model);
  if (!model->initial) model->initial = model->exact, model->initial_source = model->exact_source;
  if (!model->initial) {
    PetscCall(MoraArenaNew(&scope->arena, model->ncomponents, &model->initial));
    for (PetscInt c = 0; c < model->ncomponents; c++)
      model->initial[c] = MoraConstant(scope->pool, 0);
  }
  if (scope->met_delta) PetscCall(MoraModelFindMasses(model));
  if (scope->nscalars) MoraModelPlaceScalars(model);
  PetscCall(MoraModelFindMemory(model));
  if (scope->nscalars) PetscCall(MoraModelSortScalars(model));
  PetscCall(MoraModelPlaceConditions(model));
  PetscCall(Complete(model, model->ncomponents, model->equation));
  PetscCall(Complete(model, model->nconditions, model->condition));
  if (scope->met_delta && model->problem->manufacture) PetscCall(MoraModelManufactureMasses(model));
  PetscCall(GatherAmbiguities(model));
  PetscCall(MoraPoolCheck(scope->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelDestroy(MoraModel *model)
{
  PetscFunctionBegin;
  if (!*model) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPoolDestroy(&(*model)->scope.pool));
  PetscCall(MoraArenaDestroy(&(*model)->scope.arena));
  PetscCall(MoraProblemDestroy(&(*model)->problem));
  PetscCall(PetscFree(*model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MoraModelAxisName(MoraModel model, int axis)
{
  return model->scope.moving && axis == MORA_X ? "(place - left end)/length"
                                               : model->scope.coordinates.name[axis];
}

PetscReal MoraModelLongestDelay(MoraModel model)
{
  PetscReal delay = 0;

  for (PetscInt k = 0; k < model->nconditions; k++)
    delay = fmax(delay, MoraExprLongestDelay(model->condition[k].residual));
  for (PetscInt c = 0; c < model->ncomponents; c++)
    delay = fmax(delay, MoraExprLongestDelay(model->equation[c].residual));
  return delay;
}

bool MoraModelContains(MoraModel model, PetscInt component, PetscInt except)
{
  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (k != except && MoraExprFind(model->equation[k].residual, MoraTestComponent, &component))
      return true;
  return false;
}

static PetscErrorCode CopyWarnings(MoraModel model, PetscInt *n, const char *const *warnings[])
{
  const MoraAmbiguities *list  = &model->scope.ambiguous;
  MoraArena             *arena = &model->problem->arena;
  const char           **copy;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, list->n, &copy));
  for (PetscInt k = 0; k < list->n; k++)
    PetscCall(MoraArenaCopy(arena, list->item[k].warning, strlen(list->item[k].warning), &copy[k]));
  *n        = list->n;
  *warnings = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemGetWarnings(MoraProblem problem, PetscInt *n,
                                      const char *const *warnings[])
{
  MoraModel model;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(n);
  MoraCheckPointer(warnings);
  PetscCall(MoraModelCreate(problem, &model));
  const PetscErrorCode code = CopyWarnings(model, n, warnings);
  PetscCall(MoraModelDestroy(&model));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
