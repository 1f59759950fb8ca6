/* Reads the names of C functions and of tables. */
#include "formula/reading/reader.h"
#include "formula/reading/vocabulary.h"

/* Of a table's range. The clamp lies this far outside it, so that derivatives at the very ends are
   the table's own. The interpolant reaches twice as far. */
static const PetscReal CLAMP_MARGIN = 5e-5;

/* Of its range: the length over which the continuation of a table levels off. */
static const PetscReal LEVELLING = 0.1;

static MoraExpr End(MoraPool pool, const MoraTableAxis *axis, bool upper)
{
  const PetscReal margin = CLAMP_MARGIN * (axis->upper - axis->lower);

  return MoraConstant(pool, upper ? axis->upper + margin : axis->lower - margin);
}

static MoraExpr Clamp(MoraExpr a, const MoraTableAxis *axis)
{
  if (!MoraHasField(a)) return a;
  return MoraApply(MORA_MIN, MoraApply(MORA_MAX, a, End(a->pool, axis, false), NULL),
                   End(a->pool, axis, true), NULL);
}

/* a - Clamp(a), in a form whose interval bounds are exactly 0 within the range. */
static MoraExpr Excess(MoraExpr a, const MoraTableAxis *axis)
{
  MoraExpr zero = MoraConstant(a->pool, 0);

  if (!MoraHasField(a)) return zero;
  return MoraAdd(MoraApply(MORA_MIN, MoraSub(a, End(a->pool, axis, false)), zero, NULL),
                 MoraApply(MORA_MAX, MoraSub(a, End(a->pool, axis, true)), zero, NULL));
}

MoraExpr MoraTableUnclamp(MoraExpr argument)
{
  if (argument->op != MORA_MIN || argument->arg[0]->op != MORA_MAX) return argument;
  return argument->arg[0]->arg[0];
}

/* A table of unknowns, continued for the sake of Newton's method. It leaves its range along the
   tangent, so that a root at its very end can be found, and then levels off, so that a conductivity
   keeps its sign at a poor first guess:

     f(a) = f(c) + f'(c) (a - c) / (1 + |a - c| / L),  with c the nearest point of the range. */
static MoraExpr CallContinued(const MoraDefinition *table, const MoraExpr arguments[])
{
  const PetscInt n                           = table->external->narguments;
  MoraPool       pool                        = arguments[0]->pool;
  MoraExpr       nearest[MORA_MAX_ARGUMENTS] = {NULL};

  for (PetscInt k = 0; k < n; k++) nearest[k] = Clamp(arguments[k], &table->axis[k]);
  MoraExpr inside = MoraCallExternal(table->external, nearest), sum = inside;

  for (PetscInt k = 0; k < n && inside->op == MORA_EXTERNAL; k++) {
    const PetscReal length = LEVELLING * (table->axis[k].upper - table->axis[k].lower);
    MoraExpr        excess = Excess(arguments[k], &table->axis[k]);
    MoraExpr        damping =
        MoraAdd(MoraConstant(pool, 1), MoraScale(1 / length, MoraCall(MORA_ABS, excess)));
    struct MoraNode slope = *inside;

    slope.order[0] = (unsigned char)(k + 1);
    sum            = MoraAdd(sum, MoraMul(MoraDiv(excess, damping), MoraPoolIntern(pool, slope)));
  }
  return sum;
}

static bool IsTableOfUnknown(const MoraDefinition *definition)
{
  for (PetscInt k = 0; definition->axis && k < definition->external->narguments; k++)
    if (definition->axis[k].unknown >= 0) return true;
  return false;
}

/* What a table is taken at if it is named bare. */
static MoraExpr OwnArgument(const MoraScope *scope, const MoraTableAxis *axis)
{
  if (axis->unknown < 0) return MoraVariable(scope->pool, axis->variable);
  return MoraScopeComponent(scope, axis->unknown);
}

static PetscErrorCode ReadArguments(const MoraReader *reader, const MoraSyntax *node,
                                    const MoraDefinition *definition, MoraExpr arguments[])
{
  const PetscInt n    = definition->external->narguments;
  const char    *name = definition->name.text;

  PetscFunctionBegin;
  if (node->narguments != n)
    MoraRefuseNode(reader, node, "'%s' takes %" PetscInt_FMT " argument%s; write %s(...)", name, n,
                   n > 1 ? "s" : "", name);
  if (node->token.value > 0 || strcmp(node->name, name) != 0)
    MoraRefuseNode(reader, node, "a %s has no derivative by name; write dx(%s(...))",
                   definition->axis ? "table with arguments" : "C function", name);
  for (PetscInt k = 0; k < n; k++)
    PetscCall(MoraReadReal(reader, node->argument[k], &arguments[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool MayBePlaceOrTime(MoraScope *scope, MoraExpr argument)
{
  if (MoraIsUniform(argument) && (MoraHasParameter(argument) || scope->side[0] || scope->side[1]))
    scope->needs_values = true;
  if (argument->op != MORA_CONSTANT) return !MoraHasField(argument);
  return argument->value >= scope->lower[0] && argument->value <= scope->upper[0];
}

/* The arguments of any other name under `let` are a place or a time. */
static PetscErrorCode NoteArgument(const MoraReader *reader, const MoraSyntax *node, PetscInt k,
                                   const MoraTableAxis *axis)
{
  char reading[MORA_MESSAGE_SIZE] = "";

  MoraAppend(reading, sizeof(reading), "the table's value where %s is %.*s", axis->name,
             MORA_TEXT_OF(reader, node->argument[k]));
  return MoraReaderNote(reader, node, &reader->scope->ambiguous, reading,
                        "for the solution at a place or a time, write %s(%.*s) as the argument",
                        axis->name, MORA_TEXT_OF(reader, node->argument[k]));
}

/* The bare name of a C function that has a formula, which is its call with its own arguments. */
static PetscErrorCode ReadOwnCall(const MoraReader *reader, const MoraSyntax *node,
                                  const MoraDefinition *definition, MoraValue *value)
{
  MoraScope           *scope      = reader->scope;
  MoraDefinition      *own        = &scope->definition[definition - scope->definition];
  MoraReader           inner      = *reader;
  const MoraVocabulary vocabulary = MoraScopeVocabulary(scope);

  PetscFunctionBegin;
  if (own->open)
    MoraRefuseNode(reader, node, "'%s' is an argument of itself; rename that argument",
                   own->name.text);
  if (!own->tree) PetscCall(MoraParse(&scope->arena, &vocabulary, &own->formula, &own->tree));
  inner.snippet             = &own->formula;
  own->open                 = true;
  const PetscErrorCode code = MoraRead(&inner, own->tree, value);

  own->open = false;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadExternal(const MoraReader *reader, const MoraSyntax *node,
                                const MoraDefinition *definition, bool *called, MoraValue *value)
{
  const PetscInt n          = definition->external->narguments;
  const bool     of_unknown = IsTableOfUnknown(definition);
  MoraExpr      *arguments;

  PetscFunctionBegin;
  if (!definition->axis && definition->formula.text && !node->narguments)
    PetscFunctionReturn(ReadOwnCall(reader, node, definition, value));
  if (of_unknown && reader->scope->complex_unknowns)
    MoraRefuseNode(reader, node,
                   "a table of a complex unknown is not supported; write a real system");
  *called = !definition->axis || (of_unknown && node->narguments == n);
  PetscCall(MoraArenaNew(&reader->scope->arena, n, &arguments));
  if (*called) PetscCall(ReadArguments(reader, node, definition, arguments));
  for (PetscInt k = 0; definition->axis && k < n; k++) {
    const MoraTableAxis *axis = &definition->axis[k];

    if (!*called) arguments[k] = OwnArgument(reader->scope, axis);
    else if (axis->unknown >= 0 && MayBePlaceOrTime(reader->scope, arguments[k]))
      PetscCall(NoteArgument(reader, node, k, axis));
  }
  *value = MoraReal(of_unknown ? CallContinued(definition, arguments)
                               : MoraCallExternal(definition->external, arguments));
  if (value->re->variables & MORA_BIT(MORA_T)) MoraReaderMeetTime(reader, node);
  PetscCall(MoraReaderSettle(reader, node,
                             definition->axis ? "the table does not reach this far; extend it"
                                              : "this is not a finite number; check the arguments",
                             &value->re));
  PetscFunctionReturn(PETSC_SUCCESS);
}
