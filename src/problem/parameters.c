/* Makes the model for a set of values of `let`, where it can without reading the problem again.

   An entry is a *parameter* if it has been given a number in place of the file's value. The problem
   keeps one *generic model*, which was read with its parameters left open. A model is made from
   that by binding their values, which folds constants as reading does; so nothing else in Mora
   meets a parameter. Values that are not generic, in the sense of formula/binding.h, are read with
   the text. All bad values are among them, so each refusal comes from the reader, with its place.

   Which way is taken depends on the values alone, and not on what was computed before. */
#include "formula/binding.h"
#include "formula/callback.h"
#include "problem/model.h"

/* The value of an entry if it is a real number by itself, such as 2^-10; else NaN. */
static PetscErrorCode Evaluate(MoraScope *scope, const MoraDefinition *entry, PetscReal *number)
{
  MoraScope trial = {.pool         = scope->pool,
                     .coordinates  = scope->coordinates,
                     .nunknowns    = scope->nunknowns,
                     .unknown      = scope->unknown,
                     .ndefinitions = scope->ndefinitions};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&trial.arena, trial.ndefinitions, &trial.definition));
  for (PetscInt k = 0; k < trial.ndefinitions; k++) /* an open name is refused, as in a cycle */
    trial.definition[k] = (MoraDefinition){.name = scope->definition[k].name, .open = true};
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const PetscErrorCode code = MoraScopeNumber(&trial, &entry->formula, number);
  PetscCall(PetscPopErrorHandler());
  if (code || trial.met_i || trial.first_time.text) *number = NAN;
  PetscCall(MoraArenaDestroy(&trial.arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By entry of `let`: its value if it is a parameter, or else null. */
static PetscErrorCode FindParameters(MoraModel model, MoraExpr *values[], bool *any)
{
  MoraScope *scope = &model->scope;

  PetscFunctionBegin;
  *any = false;
  PetscCall(MoraArenaNew(&scope->arena, model->let.n, values));
  for (PetscInt k = 0; k < model->let.n; k++) {
    const MoraDefinition *entry  = &scope->definition[k];
    PetscReal             number = NAN;

    if (entry->formula.start != model->problem->written[k] && !entry->external)
      PetscCall(Evaluate(scope, entry, &number));
    if (isnan(number)) continue;
    (*values)[k] = MoraConstant(scope->pool, number);
    *any         = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place counts too, since warnings name it. */
static bool AreSame(const MoraSnippet *a, const MoraSnippet *b)
{
  return !strcmp(a->text, b->text) && a->start - a->document == b->start - b->document &&
         (a->document == b->document || !strcmp(a->document, b->document));
}

/* Does the generic model differ from this one in the values of its parameters alone? */
static bool Generalises(MoraModel generic, MoraModel model, const MoraExpr values[])
{
  if (!generic || generic->revision != model->revision) return false;
  for (PetscInt k = 0; k < model->let.n; k++) {
    const MoraDefinition *entry = &generic->scope.definition[k];

    if (!entry->parameter != !values[k]) return false;
    if (!values[k] && !AreSame(&entry->formula, model->let.entry[k].value)) return false;
  }
  return true;
}

/* A refusal may not hold for all values, as that of u_t(t - tau) does not for tau = 0. Nor may
   a number that a C function gave, as in f(0), hold for later solves. */
static PetscErrorCode ReadGeneric(MoraModel generic, MoraModel model, const MoraExpr values[])
{
  MoraScope *scope = &generic->scope;

  PetscFunctionBegin;
  PetscCall(MoraModelDeclare(generic, &model->let));
  for (PetscInt k = 0; k < model->let.n; k++)
    if (values[k]) scope->definition[k].parameter = MoraParameter(scope->pool, (int)k, NAN);
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const uint64_t calls = MoraCallbackCount();

  if (MoraModelRead(generic) || MoraCallbackCount() != calls) scope->needs_values = true;
  PetscCall(PetscPopErrorHandler());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The generic model holds no reference to the problem, which owns it. */
static PetscErrorCode ReplaceGeneric(MoraModel model, const MoraExpr values[])
{
  MoraProblem problem = model->problem;
  MoraArena   arena   = NULL;
  MoraModel   generic;

  PetscFunctionBegin;
  problem->generic.model = NULL;
  PetscCall(MoraPoolDestroy(&problem->generic.pool));
  PetscCall(MoraArenaDestroy(&problem->generic.arena));
  PetscCall(MoraArenaNew(&arena, 1, &generic));
  *generic                  = (struct MoraModel_){.problem = problem, .scope.arena = arena};
  const PetscErrorCode code = ReadGeneric(generic, model, values);

  problem->generic.pool  = generic->scope.pool;
  problem->generic.arena = generic->scope.arena;
  PetscCall(code);
  problem->generic.model = generic;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define DuplicateText(arena, pointer) MoraArenaDuplicate(arena, strlen(*(pointer)) + 1, pointer)

static PetscErrorCode DuplicateAmbiguities(MoraArena *arena, MoraAmbiguities *list)
{
  const MoraAmbiguities original = *list;

  PetscFunctionBegin;
  *list = (MoraAmbiguities){0};
  PetscCall(MoraAmbiguitiesJoin(arena, list, original));
  for (MoraAmbiguity *a = list->item; a < list->item + list->n; a++) {
    PetscCall(DuplicateText(arena, &a->reading));
    PetscCall(DuplicateText(arena, &a->warning));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over what reading found out, beside the names that the scope has declared itself. */
static PetscErrorCode BindScope(const MoraBinding *binding, const MoraScope *generic,
                                MoraModel model)
{
  MoraScope      *scope = &model->scope;
  const MoraScope own   = *scope;

  PetscFunctionBegin;
  *scope            = *generic;
  scope->arena      = own.arena;
  scope->pool       = own.pool;
  scope->definition = own.definition;
  scope->numbers    = (MoraExprSet){0};
  for (PetscInt k = 0; k < scope->ndefinitions; k++) {
    const MoraDefinition *from = &generic->definition[k];
    MoraDefinition       *to   = &scope->definition[k];

    if (!from->used) continue;
    to->used    = true;
    to->setting = from->setting;
    to->value =
        (MoraValue){MoraBoundExpr(binding, from->value.re), MoraBoundExpr(binding, from->value.im)};
  }
  for (int side = 0; side < MORA_NUM_SIDES; side++) {
    if (!generic->side[side]) continue;
    MoraExpr position = MoraBoundExpr(binding, generic->side[side]);

    (side % 2 ? scope->upper : scope->lower)[side / 2] = position->value;
    scope->side[side] = MoraHasParameter(position) ? position : NULL;
  }
  PetscCall(MoraProblemKeepSnippet(model->problem, &scope->arena, &scope->first_time));
  PetscCall(DuplicateAmbiguities(&scope->arena, &scope->ambiguous));
  PetscCall(DuplicateAmbiguities(&scope->arena, &scope->ambiguous_order));
  PetscCall(DuplicateAmbiguities(&scope->arena, &scope->ambiguous_primes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindEquations(const MoraBinding *binding, MoraArena *arena, PetscInt n,
                                    MoraEquation *equations[])
{
  PetscFunctionBegin;
  PetscCall(MoraArenaDuplicate(arena, n, equations));
  for (PetscInt k = 0; k < n; k++)
    (*equations)[k].residual = MoraBoundExpr(binding, (*equations)[k].residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindFunctions(const MoraBinding *binding, MoraArena *arena, PetscInt n,
                                    MoraExpr *functions[], const MoraSnippet **sources[])
{
  PetscFunctionBegin;
  PetscCall(MoraArenaDuplicate(arena, n, functions));
  PetscCall(MoraArenaDuplicate(arena, n, sources));
  for (PetscInt k = 0; k < n && *functions; k++)
    (*functions)[k] = MoraBoundExpr(binding, (*functions)[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The model may outlive the generic one, and so shares no memory with it. */
static PetscErrorCode BindModel(const MoraBinding *binding, MoraModel generic, MoraModel model)
{
  const struct MoraModel_ own   = *model;
  MoraArena              *arena = &model->scope.arena;
  const PetscInt          n     = generic->ncomponents;

  PetscFunctionBegin;
  *model       = *generic;
  model->let   = own.let;
  model->scope = own.scope;
  PetscCall(BindScope(binding, &generic->scope, model));
  if (generic->end_formula) {
    model->end_formula = MoraBoundExpr(binding, generic->end_formula);
    model->end         = MoraExprFold(model->end_formula)->value;
  }
  PetscCall(BindEquations(binding, arena, n, &model->equation));
  PetscCall(BindEquations(binding, arena, model->nconditions, &model->condition));
  PetscCall(BindFunctions(binding, arena, n, &model->initial, &model->initial_source));
  PetscCall(BindFunctions(binding, arena, n, &model->exact, &model->exact_source));
  PetscCall(MoraArenaDuplicate(arena, model->nfields * MORA_NUM_SIDES, &model->outside));
  for (PetscInt k = 0; model->outside && k < model->nfields * MORA_NUM_SIDES; k++)
    if (model->outside[k]) model->outside[k] = MoraBoundExpr(binding, model->outside[k]);
  PetscCall(MoraArenaDuplicate(arena, model->nrates, &model->rate));
  for (MoraInitialRate *r = model->rate; r < model->rate + model->nrates; r++)
    r->value =
        (MoraValue){MoraBoundExpr(binding, r->value.re), MoraBoundExpr(binding, r->value.im)};
  PetscCall(MoraArenaDuplicate(arena, model->ntables, &model->table));
  PetscCall(MoraArenaDuplicate(arena, n, &model->names));
  for (PetscInt c = 0; c < n; c++) PetscCall(DuplicateText(arena, &model->names[c]));
  PetscCall(MoraArenaDuplicate(arena, model->nmonitors, &model->monitor));
  for (MoraQuantity *m = model->monitor; m < model->monitor + model->nmonitors; m++) {
    m->value = MoraBoundExpr(binding, m->value);
    PetscCall(DuplicateText(arena, &m->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills a model whose names are declared. An entry that has a `parameter` keeps that. */
static PetscErrorCode TryBinding(MoraModel model, bool *bound)
{
  MoraProblem problem = model->problem;
  MoraScope  *scope   = &model->scope;
  MoraExpr   *values;
  bool        any;

  PetscFunctionBegin;
  *bound = false;
  PetscCall(FindParameters(model, &values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < model->let.n; k++) {
    if (!scope->definition[k].parameter) continue;
    if (!values[k]) PetscFunctionReturn(PETSC_SUCCESS);
    values[k] = scope->definition[k].parameter;
  }
  if (!Generalises(problem->generic.model, model, values)) PetscCall(ReplaceGeneric(model, values));
  MoraModel   generic = problem->generic.model;
  MoraBinding binding = {.value = values, .numbers = generic->scope.numbers};

  if (generic->scope.needs_values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPoolBind(generic->scope.pool, scope->pool, &scope->arena, &binding));
  *bound = binding.generic;
  if (*bound) PetscCall(BindModel(&binding, generic, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry `kept`, unless that is -1, stays a parameter with this value. */
typedef struct {
  MoraProblem problem;
  MoraEntries let;
  PetscInt    kept;
  PetscReal   value;
} Request;

static PetscErrorCode Fill(const Request *r, MoraModel model)
{
  MoraScope *scope = &model->scope;
  bool       bound;

  PetscFunctionBegin;
  PetscCall(MoraModelDeclare(model, &r->let));
  if (r->kept >= 0)
    scope->definition[r->kept].parameter = MoraParameter(scope->pool, (int)r->kept, r->value);
  PetscCall(TryBinding(model, &bound));
  if (!bound) PetscCall(MoraModelRead(model));
  PetscCall(MoraModelComplete(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const Request *r, MoraModel *model)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(model));
  (*model)->problem = r->problem;
  r->problem->references++;
  const PetscErrorCode code = Fill(r, *model);
  if (code) PetscCall(MoraModelDestroy(model));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelCreate(MoraProblem problem, MoraModel *model)
{
  return Create(&(Request){.problem = problem, .let = problem->let, .kept = -1}, model);
}

static PetscErrorCode CreateAt(MoraModel like, const char *name, PetscReal value, MoraArena *arena,
                               MoraModel *model)
{
  Request     request = {.problem = like->problem, .let = like->let, .kept = -1};
  MoraSnippet text;
  PetscInt    k;

  PetscFunctionBegin;
  MoraRequire(isfinite(value), "the value of '%s' must be finite, not %g", name, value);
  PetscCall(
      MoraProblemAssignment(like->problem, name, MoraWriteNumber(value).text, arena, &k, &text));
  PetscCall(MoraArenaDuplicate(arena, request.let.n, &request.let.entry));
  request.let.entry[k].value = &text;
  PetscCall(Create(&request, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelCreateAt(MoraModel like, const char *name, PetscReal value,
                                 MoraModel *model)
{
  MoraArena arena = NULL;

  PetscFunctionBegin;
  *model                    = NULL;
  const PetscErrorCode code = CreateAt(like, name, value, &arena, model);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelCreateSymbolic(MoraModel like, const char *name, MoraExpr *parameter,
                                       MoraModel *model)
{
  const MoraEntry *entry = MoraEntriesFind(&like->let, name);

  PetscFunctionBegin;
  *model = NULL;
  MoraRequire(entry, "%s has no '%s' under 'let'; add it there", like->problem->name, name);
  MoraRequire(like->revision == like->problem->revision,
              "the problem has changed since this solver was made; create another");
  const PetscInt        k = (PetscInt)(entry - like->let.entry);
  const MoraDefinition *d = &like->scope.definition[k];

  MoraRequireOf(d->used && d->value.re->op == MORA_CONSTANT && MoraIsReal(d->value), entry->value,
                "a derivative by '%s' needs a real number here; name a factor of it instead", name);
  PetscCall(Create(&(Request){like->problem, like->let, k, d->value.re->value}, model));
  *parameter = (*model)->scope.definition[k].parameter;
  PetscFunctionReturn(PETSC_SUCCESS);
}
