/* Turns a syntax tree into expressions: arithmetic, and the meaning of names. */
#include "formula/reading/reader.h"
#include "formula/program.h"
#include "formula/reading/builtins.h"
#include "formula/reading/vocabulary.h"

enum { DEEPEST_READING = 3000, MOST_STEPS = 2000000 };

void MoraReaderMeetTime(const MoraReader *reader, const MoraSyntax *node)
{
  if (reader->scope->first_time.text) return;
  reader->scope->first_time            = *reader->snippet;
  reader->scope->first_time_token.from = node->token.from;
  reader->scope->first_time_token.to   = node->token.to;
}

PetscErrorCode MoraReaderNote(const MoraReader *reader, const MoraSyntax *node,
                              MoraAmbiguities *list, const char *reading, const char *format, ...)
{
  char    choice[MORA_MESSAGE_SIZE] = "", spellings[MORA_MESSAGE_SIZE] = "";
  va_list arguments;

  MoraAppend(choice, sizeof(choice), "%.*s is read as %s", MORA_TEXT_OF(reader, node), reading);
  va_start(arguments, format);
  MoraAppendList(spellings, sizeof(spellings), format, arguments);
  va_end(arguments);
  return MoraAmbiguitiesAdd(&reader->scope->arena, list, reader->snippet, node->token.from, choice,
                            spellings);
}

int MoraReaderCoordinate(const MoraReader *reader, const char *name)
{
  for (const MoraBound *b = reader->bound; b; b = b->outer)
    if (!strcmp(b->name, name)) return MORA_NO_VARIABLE; /* as t may be, in a steady problem */
  return MoraFindVariable(&reader->scope->coordinates, name);
}

MoraExpr MoraSidePosition(const MoraScope *scope, int side)
{
  if (scope->side[side]) return scope->side[side];
  return MoraConstant(scope->pool, (side % 2 ? scope->upper : scope->lower)[side / 2]);
}

MoraExpr MoraScopeComponent(const MoraScope *scope, int component)
{
  MoraExpr u = MoraField(scope->pool, MoraScopeCoordinates(scope), component);

  for (int d = 0; d < scope->dim && MoraScopeIsScalar(scope, component); d++)
    u = MoraExprAt(u, d,
                   scope->moving ? MoraConstant(scope->pool, scope->lower[d])
                                 : MoraSidePosition(scope, 2 * d));
  return u;
}

static bool IsNoScalar(MoraExpr e, const void *scope)
{
  return e->op == MORA_FIELD && !MoraScopeIsScalar(scope, e->index);
}

bool MoraScopeHoldsField(const MoraScope *scope, MoraExpr e)
{
  return MoraHasField(e) && MoraExprFind(e, IsNoScalar, scope);
}

static PetscErrorCode Parse(MoraScope *scope, const MoraSnippet *snippet, bool equation,
                            MoraSyntax **tree)
{
  const MoraVocabulary vocabulary = MoraScopeVocabulary(scope);

  PetscFunctionBegin;
  PetscCall(MoraParse(&scope->arena, &vocabulary, snippet, tree));
  MoraAssume(*tree);
  if (equation && (*tree)->token.kind == MORA_TOKEN_EQUAL) (*tree)->token.kind = MORA_TOKEN_IS;
  MoraRequireOf(((*tree)->token.kind == MORA_TOKEN_IS) == equation, snippet, "%s",
                equation ? "this is no equation; write both sides, with a single '=' between them"
                         : "a formula goes here, not an equation; write the right side alone");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDefinition(const MoraReader *reader, const MoraSyntax *node,
                                     MoraDefinition *definition, MoraValue *value)
{
  MoraReader inner = *reader;

  PetscFunctionBegin;
  if (definition->open)
    MoraRefuseNode(reader, node, "'%s' is defined in terms of itself; break this cycle in 'let'",
                   definition->name.text);
  if (definition->parameter) {
    definition->value = MoraReal(definition->parameter);
    definition->used  = true;
  } else if (!definition->used || definition->setting != reader->setting) {
    if (!definition->tree)
      PetscCall(Parse(reader->scope, &definition->formula, false, &definition->tree));
    inner.snippet             = &definition->formula;
    definition->open          = true;
    const PetscErrorCode code = MoraRead(&inner, definition->tree, &definition->value);
    definition->open          = false;
    PetscCall(code);
    definition->used    = true;
    definition->setting = reader->setting;
  }
  *value = definition->value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Names(const MoraSnippet *snippet, const char *name, size_t length)
{
  return !strncmp(snippet->text, name, length) && !snippet->text[length];
}

/* A constant may be written f(x, t), which no product looks like. */
static bool IsCalledAtNames(const MoraSyntax *node)
{
  return node->narguments > 1 && node->argument[0]->name;
}

/* In f(u) for f: u*(1 - u), the arguments only repeat the unknowns that f holds. */
static bool RepeatsUnknowns(const MoraScope *scope, const MoraSyntax *node, MoraValue value)
{
  MoraExpr both = MoraApply(MORA_HYPOT, value.re, value.im, NULL);

  for (PetscInt k = 0; k < node->narguments; k++) {
    const MoraSyntax *argument = node->argument[k];
    PetscInt          unknown  = 0;

    if (argument->token.kind != MORA_TOKEN_NAME || argument->narguments ||
        argument->token.value > 0)
      return false;
    while (unknown < scope->nunknowns && strcmp(argument->name, scope->unknown[unknown].text) != 0)
      unknown++;
    const PetscInt component = unknown * (scope->complex_unknowns ? 2 : 1);
    const bool     is_free   = MoraFindVariable(&scope->coordinates, argument->name) >= 0;

    if (is_free ? node->narguments == 1
                : unknown == scope->nunknowns || MoraScopeIsScalar(scope, (int)component) ||
                      !MoraExprFind(both, MoraTestComponent, &component))
      return false;
    if (!is_free && k == node->narguments - 1) return true;
  }
  return false;
}

/* The unknown or definition that the first `length` bytes of the node's name stand for, with the
   derivatives and arguments that follow. Null parts if there is none. */
static PetscErrorCode ReadUsersName(const MoraReader *reader, const MoraSyntax *node, size_t length,
                                    MoraValue *value)
{
  MoraScope *scope  = reader->scope;
  bool       called = false; /* a C function or a table has taken the arguments */

  PetscFunctionBegin;
  value->re = NULL;
  for (int k = 0; k < scope->nunknowns; k++) {
    if (!Names(&scope->unknown[k], node->name, length)) continue;
    *value = scope->complex_unknowns ? (MoraValue){MoraScopeComponent(scope, 2 * k),
                                                   MoraScopeComponent(scope, 2 * k + 1)}
                                     : MoraReal(MoraScopeComponent(scope, k));
  }
  for (MoraDefinition *d = scope->definition; d < scope->definition + scope->ndefinitions; d++) {
    if (!Names(&d->name, node->name, length)) continue;
    PetscCall(d->external ? MoraReadExternal(reader, node, d, &called, value)
                          : ReadDefinition(reader, node, d, value));
    if (!called && !d->external && node->narguments && RepeatsUnknowns(scope, node, *value)) {
      if (node->token.value > 0)
        MoraRefuseNode(reader, node,
                       "a derivative by an unknown is not supported; write it out under 'let'");
      called = true;
    }
    if (!node->narguments || called || IsCalledAtNames(node)) continue;
    if (MoraIsUniform(value->re) && MoraIsUniform(value->im)) scope->needs_values = true;
    if (value->re->op == MORA_CONSTANT && value->im->op == MORA_CONSTANT)
      MoraRefuseNode(reader, node, "'%s' is a number, not a function; for a product write %s*(...)",
                     d->name.text, d->name.text);
  }
  if (!value->re) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraValue named = *value;

  if (node->name[length])
    PetscCall(MoraReadSubscript(reader, node, node->name + length + 1, value));
  for (int k = 0; k < (int)node->token.value; k++)
    PetscCall(MoraReadDerivative(reader, node, "'", value));
  if (node->narguments && !called) PetscCall(MoraReadPlaceAndTime(reader, node, named, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *ArgumentsRemedy(const MoraSyntax *node, const MoraBuiltin *builtin)
{
  if (node->narguments < builtin->fewest) return ", with commas between them";
  for (PetscInt k = 1; k < node->narguments; k++) /* as in sin(0,5) */
    if (node->argument[k]->token.from == node->argument[k - 1]->token.to + 1 &&
        !node->argument[k]->name)
      return "; a decimal comma is written as a point";
  if (!strcmp(node->name, "log")) return "; write log(x)/log(b) for the base b";
  if (!strcmp(node->name, "atan")) return "; write atan2(y, x) for the angle of a point";
  return "; remove the others";
}

static PetscErrorCode ReadBuiltin(const MoraReader *reader, const MoraSyntax *node,
                                  const MoraBuiltin *builtin, MoraValue *value)
{
  MoraValue *arguments;

  PetscFunctionBegin;
  if (node->token.value > 0)
    MoraRefuseNode(reader, node, "a prime goes after the bracket, as in %s(x)'", node->name);
  if (!builtin->most && node->narguments)
    MoraRefuseNode(reader, node, "'%s' is a number, not a function; for a product write %s*(...)",
                   node->name, node->name);
  if (!node->narguments && builtin->fewest)
    MoraRefuseNode(reader, node,
                   "'%s' is a function; write %s(...), or give it a value under 'let'", node->name,
                   node->name);
  if (node->narguments < builtin->fewest || node->narguments > builtin->most)
    MoraRefuseNode(reader, node, "'%s' takes %d argument%s%s", node->name, builtin->fewest,
                   builtin->fewest > 1 ? "s" : "", ArgumentsRemedy(node, builtin));
  PetscCall(MoraArenaNew(&reader->scope->arena, node->narguments, &arguments));
  for (PetscInt k = 0; k < node->narguments; k++)
    PetscCall(MoraRead(reader, node->argument[k], &arguments[k]));
  *value = MoraBuiltinApply(builtin, reader->scope->pool, node->narguments, arguments);
  if (!value->re)
    MoraRefuseNode(reader, node, "'%s' takes real values only; use re(...), im(...) or abs(...)",
                   node->name);
  if (!node->narguments && !MoraIsReal(*value)) reader->scope->met_i = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the node by the user's name that is the same in print, or else refuses it. */
static PetscErrorCode ReadAlike(const MoraReader *reader, const MoraSyntax *node,
                                const char *suffix, MoraValue *value)
{
  MoraScope  *scope     = reader->scope;
  MoraSyntax  respelled = *node;
  const char *alike     = MoraScopeFindAlike(scope, node->name, strlen(node->name));
  char       *name;

  PetscFunctionBegin;
  for (const MoraBound *b = reader->bound; b && !alike; b = b->outer)
    if (MoraNamesAreAlike(b->name, node->name)) alike = b->name;
  if (alike || !suffix) suffix = "";
  else alike = MoraScopeFindAlike(scope, node->name, (size_t)(suffix - node->name));
  if (!alike || node->builtin) PetscFunctionReturn(MoraRefuseName(reader, node));
  const size_t size = strlen(alike) + strlen(suffix) + 1;

  PetscCall(MoraArenaNew(&scope->arena, size, &name));
  MoraAppend(name, size, "%s%s", alike, suffix);
  respelled.name = name;
  PetscCall(strcmp(name, node->name) ? MoraRead(reader, &respelled, value)
                                     : MoraRefuseName(reader, node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nearest meaning wins: a variable, then the user's names, then the built-in ones. */
static PetscErrorCode ReadName(const MoraReader *reader, const MoraSyntax *node, MoraValue *value)
{
  const char *suffix   = MoraFindSubscript(&reader->scope->coordinates, node->name);
  int         variable = MoraReaderCoordinate(reader, node->name);
  bool        found;

  PetscFunctionBegin;
  for (const MoraBound *b = reader->bound; b && variable < 0; b = b->outer)
    if (!strcmp(b->name, node->name)) variable = b->variable;
  if (variable >= 0 && !node->builtin) {
    if (node->narguments || node->token.value > 0)
      MoraRefuseNode(reader, node,
                     "'%s' is a variable, not a function; for a product write %s*(...)", node->name,
                     node->name);
    if (variable == MORA_T) MoraReaderMeetTime(reader, node);
    *value = MoraReal(MoraVariable(reader->scope->pool, variable));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  value->re = NULL;
  if (!node->builtin) PetscCall(ReadUsersName(reader, node, strlen(node->name), value));
  if (!value->re && suffix && !node->builtin) {
    PetscCall(ReadUsersName(reader, node, (size_t)(suffix - node->name), value));
    /* With D a number, D_x is a name that the user forgot, not a way to write 0. */
    if (value->re && MoraIsZero(value->re) && MoraIsReal(*value))
      MoraRefuseNode(
          reader, node,
          "unknown name '%s'; give it a value under 'let', or write d%s(...) for a derivative",
          node->name, reader->scope->coordinates.n ? reader->scope->coordinates.name[0] : "t");
  }
  if (value->re) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraReadOperator(reader, node, &found, value));
  /* With delta under `let`, δ(1 - u) is a product, and δ(x) is refused as delta(x) is. */
  const bool own_delta = !node->builtin && !strcmp(node->name, "δ") &&
                         MoraScopeFindAlike(reader->scope, node->name, strlen(node->name));

  if (!found && !own_delta) PetscCall(MoraReadField(reader, node, &found, value));
  if (found) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraBuiltin *builtin = MoraBuiltinFind(node->name);
  PetscCall(builtin ? ReadBuiltin(reader, node, builtin, value)
                    : ReadAlike(reader, node, suffix, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr Compare(MoraTokenKind kind, MoraExpr a, MoraExpr b)
{
  MoraExpr zero = MoraConstant(a->pool, 0), one = MoraConstant(a->pool, 1);

  switch (kind) {
  case MORA_TOKEN_LESS: return MoraLess(a, b);
  case MORA_TOKEN_GREATER: return MoraLess(b, a);
  case MORA_TOKEN_LESS_EQUAL: return MoraApply(MORA_LESS_EQUAL, a, b, NULL);
  case MORA_TOKEN_GREATER_EQUAL: return MoraApply(MORA_LESS_EQUAL, b, a, NULL);
  case MORA_TOKEN_EQUAL: return MoraApply(MORA_EQUAL, a, b, NULL);
  case MORA_TOKEN_UNEQUAL: return MoraSub(one, MoraApply(MORA_EQUAL, a, b, NULL));
  case MORA_TOKEN_AND: return MoraIf(a, MoraIf(b, one, zero), zero);
  default: return MoraIf(a, one, MoraIf(b, one, zero));
  }
}

static PetscErrorCode ReadOperation(const MoraReader *reader, const MoraSyntax *node,
                                    MoraValue *value)
{
  MoraValue a = MoraReal(MoraConstant(reader->scope->pool, 0)), b;

  PetscFunctionBegin;
  if (node->narguments == 2) PetscCall(MoraRead(reader, node->argument[0], &a));
  PetscCall(MoraRead(reader, node->argument[node->narguments - 1], &b));
  switch (node->token.kind) {
  case MORA_TOKEN_PLUS: *value = MoraValueAdd(a, b); break;
  case MORA_TOKEN_IS:
  case MORA_TOKEN_MINUS: *value = MoraValueSub(a, b); break;
  case MORA_TOKEN_TIMES: *value = MoraValueMul(a, b); break;
  case MORA_TOKEN_OVER: *value = MoraValueDiv(a, b); break;
  case MORA_TOKEN_POWER: *value = MoraValuePow(a, b); break;
  case MORA_TOKEN_PRIME:
    *value = b;
    if (node->name) PetscCall(MoraReadSubscript(reader, node, node->name + 1, value));
    for (int k = 0; k < (int)node->token.value; k++)
      PetscCall(MoraReadDerivative(reader, node, "'", value));
    break;
  default:
    if (!MoraIsReal(a) || !MoraIsReal(b))
      MoraRefuseNode(reader, node,
                     "complex values cannot be compared; use re(...), im(...) or abs(...)");
    *value = MoraReal(Compare(node->token.kind, a.re, b.re));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u^(4) is a power, unless the problem has too many conditions for that; see MoraScope. */
static PetscErrorCode ReadPowerOrOrder(const MoraReader *reader, const MoraSyntax *node,
                                       MoraValue *value)
{
  MoraScope *scope      = reader->scope;
  MoraSyntax derivative = *node->argument[0];

  PetscFunctionBegin;
  scope->met_order = scope->met_order || node->order > 2;
  derivative.token.value += node->order;
  PetscCall(scope->orders ? MoraRead(reader, &derivative, value)
                          : ReadOperation(reader, node, value));
  if (scope->orders || node->order > 2)
    PetscCall(MoraReaderNote(reader, node, &scope->ambiguous,
                             scope->orders ? "a derivative, as the number of conditions suggests"
                                           : "a power",
                             "write %s^%d for a power, or %s%.*s for a derivative", derivative.name,
                             node->order, derivative.name, node->order, "''''''"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRead(const MoraReader *reader, const MoraSyntax *node, MoraValue *value)
{
  MoraReader inner = *reader;

  PetscFunctionBegin;
  if (++inner.depth > DEEPEST_READING)
    MoraRefuseNode(reader, node,
                   "formulas and 'let' names are nested more than %d deep; simplify them",
                   DEEPEST_READING);
  if (++reader->scope->steps > MOST_STEPS)
    MoraRefuseNode(reader, node, "written out, this formula has more than %d parts; simplify it",
                   MOST_STEPS);
  if (node->token.kind == MORA_TOKEN_NUMBER)
    *value = MoraReal(MoraConstant(reader->scope->pool, node->token.value));
  else if (node->token.kind == MORA_TOKEN_NAME) PetscCall(ReadName(&inner, node, value));
  else PetscCall((node->order ? ReadPowerOrOrder : ReadOperation)(&inner, node, value));
  PetscCall(MoraPoolCheckAt(reader->scope->pool, reader->snippet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadReal(const MoraReader *reader, const MoraSyntax *node, MoraExpr *e)
{
  MoraValue value;

  PetscFunctionBegin;
  PetscCall(MoraRead(reader, node, &value));
  if (!MoraIsReal(value)) MoraRefuseNode(reader, node, "this must be real; use re(...)");
  *e = value.re;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A definition reads the same wherever the side, the domain and the kind of unknown are the same.
   The settings under integrals are positive. */
static int Setting(const MoraScope *scope, int side)
{
  return -(side + 2 + 8 * (scope->dim + 4 * (scope->complex_unknowns + 2 * scope->orders)));
}

static PetscErrorCode ReadText(MoraScope *scope, const MoraSnippet *snippet, bool equation,
                               int side, MoraValue *value)
{
  const MoraReader reader = {scope, snippet, NULL, side, 0, Setting(scope, side)};
  MoraSyntax      *tree;

  PetscFunctionBegin;
  if (!scope->coordinates.name[MORA_X])
    scope->coordinates = (MoraCoordinates){MoraScopeCoordinates(scope), {"x", "y", "z", "t"}};
  scope->integrals = scope->steps = 0;
  PetscCall(Parse(scope, snippet, equation, &tree));
  PetscCall(MoraRead(&reader, tree, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScopeFormula(MoraScope *scope, const MoraSnippet *snippet, MoraValue *value)
{
  return ReadText(scope, snippet, false, MORA_INTERIOR, value);
}

PetscErrorCode MoraScopeDefinition(MoraScope *scope, const MoraDefinition *definition,
                                   MoraValue *value)
{
  const MoraReader reader = {.scope = scope, .snippet = &definition->formula};
  const MoraSyntax whole  = {.token = {.to = SIZE_MAX}, .name = definition->name.text};

  if (definition->external)
    return MoraReadExternal(&reader, &whole, definition, &(bool){false}, value);
  return MoraScopeFormula(scope, &definition->formula, value);
}

PetscErrorCode MoraScopeEquation(MoraScope *scope, const MoraSnippet *snippet, int side,
                                 MoraValue *value)
{
  return ReadText(scope, snippet, true, side, value);
}

PetscErrorCode MoraScopeUniform(MoraScope *scope, const MoraSnippet *snippet, MoraExpr *e)
{
  MoraValue value;
  PetscReal number;

  PetscFunctionBegin;
  PetscCall(MoraScopeFormula(scope, snippet, &value));
  MoraRequireOf(MoraIsReal(value) && MoraIsUniform(value.re), snippet,
                "a real number goes here; use a formula without coordinates, t, i and unknowns");
  *e = value.re;
  if (MoraHasParameter(*e)) {
    PetscCall(MoraExprSetAdd(&scope->arena, &scope->numbers, *e, NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraExprEvaluate(*e, 1, NULL, &number));
  MoraRequireOf(isfinite(number), snippet, "this is %s; a finite number goes here",
                isnan(number) ? "NaN" : "infinite");
  *e = MoraConstant(scope->pool, number);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScopeNumber(MoraScope *scope, const MoraSnippet *snippet, PetscReal *number)
{
  MoraExpr e;

  PetscFunctionBegin;
  PetscCall(MoraScopeUniform(scope, snippet, &e));
  *number = e->value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScopeCheckUnused(MoraScope *scope)
{
  const bool        met_i      = scope->met_i;
  const MoraSnippet first_time = scope->first_time;

  PetscFunctionBegin;
  for (MoraDefinition *d = scope->definition; d < scope->definition + scope->ndefinitions; d++) {
    MoraValue value;

    if (!d->used && !d->external) PetscCall(MoraScopeFormula(scope, &d->name, &value));
  }
  scope->met_i      = met_i;
  scope->first_time = first_time;
  PetscFunctionReturn(PETSC_SUCCESS);
}
