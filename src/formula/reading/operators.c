/* Reads what is not pointwise: derivatives and integrals. */
#include "formula/hereditary.h"
#include "formula/program.h"
#include "formula/reading/reader.h"

enum { DEEPEST_INTEGRAL = 3, MOST_INTEGRALS = 10000 };
enum { HIGHEST_ORDER = 6, HIGHEST_IN_BOX = 4 }; /* of a derivative in space */

static const char *const operators[] = {"integral", "caputo", "laplace", "dx",
                                        "dy",       "dz",     "dt",      "dn"};

void MoraOperatorOffer(MoraGuess *guess)
{
  for (PetscInt k = 0; k < MORA_LENGTH(operators); k++) MoraGuessOffer(guess, operators[k]);
}

static const char *FieldFault(MoraExpr e)
{
  if (MoraFieldOrder(e) > HIGHEST_ORDER)
    return "a seventh derivative in space is not supported; write a system, with an unknown for "
           "u_xx";
  if (e->arg[MORA_Y] && MoraFieldOrder(e) > HIGHEST_IN_BOX)
    return "in a box, a fifth derivative in space is not supported; write a system, with an "
           "unknown for laplace(u)";
  if (e->order[MORA_T] > MORA_MOST_RATES)
    return "a fifth derivative in time is not supported; write a system, with an unknown for u_t";
  if (MoraFieldOrder(e) >= 2 && MoraIsDelayedField(e) && (e->time->variables & MORA_SPACE))
    return "a second derivative at a time that depends on the place is not supported; write a "
           "system, with an unknown for u_xx";
  if (MoraFieldDelay(e) < 0)
    return "a negative delay, which is a future time, is not supported; write u(t - tau) with tau "
           ">= 0";
  return NULL;
}

static bool IsFaultyField(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && FieldFault(e);
}

PetscErrorCode MoraReaderCheckFields(const MoraReader *reader, const MoraSyntax *node,
                                     MoraValue value)
{
  PetscFunctionBegin;
  MoraExpr faulty = MoraExprFind(MoraExprExpand(value.re), IsFaultyField, NULL);
  if (!faulty) faulty = MoraExprFind(MoraExprExpand(value.im), IsFaultyField, NULL);
  if (faulty) MoraRefuseNode(reader, node, "%s", FieldFault(faulty));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsDelayedValue(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsDelayedField(e) && !MoraFieldOrder(e);
}

/* A prime is d/dx, but it is d/dt to those who write ordinary equations. */
static PetscErrorCode NotePrime(const MoraReader *reader, const MoraSyntax *node, MoraValue value)
{
  MoraScope *scope   = reader->scope;
  MoraExpr   both    = MoraAdd(value.re, value.im);
  const bool in_time = MoraHasField(both) || (both->variables & MORA_BIT(MORA_T));
  const bool uniform = !(both->variables & MORA_SPACE);
  const bool after_delay =
      node->token.kind == MORA_TOKEN_PRIME && MoraExprFind(both, IsDelayedValue, NULL);

  PetscFunctionBegin;
  if (!in_time || !(after_delay || uniform || !node->narguments))
    PetscFunctionReturn(PETSC_SUCCESS);
  const char *x                          = scope->coordinates.name[MORA_X];
  char        reading[MORA_MESSAGE_SIZE] = "";

  MoraAppend(reading, sizeof(reading), "a derivative by %s%s", x,
             uniform && !after_delay ? ", which is 0" : "");
  PetscCall(MoraReaderNote(
      reader, node, after_delay || uniform ? &scope->ambiguous : &scope->ambiguous_primes, reading,
      "write d%s(...) for that, or dt(...) for a derivative by t", x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scalar has no other derivative than that by t, and nor has a moving end. */
static bool IsOfTimeAlone(const MoraReader *reader, const MoraSyntax *node, MoraValue value)
{
  MoraExpr both = MoraApply(MORA_HYPOT, value.re, value.im, NULL);

  if ((both->variables & MORA_SPACE) || MoraScopeHoldsField(reader->scope, both)) return false;
  return MoraHasField(both) || MoraReaderHoldsEnd(reader, node, both);
}

PetscErrorCode MoraReadDerivative(const MoraReader *reader, const MoraSyntax *node,
                                  const char *letters, MoraValue *value)
{
  const MoraCoordinates *coordinates = &reader->scope->coordinates;

  PetscFunctionBegin;
  for (; *letters; letters++) {
    int    variable = *letters == 't' ? MORA_T : *letters - 'x';
    double sign     = 1;

    if (reader->scope->ordinary) {
      if (*letters != '\'' && *letters != 't') MoraRefuseNode(reader, node, MORA_DOMAIN_MISSING);
      variable = MORA_T;
    } else if (*letters == '\'' && IsOfTimeAlone(reader, node, *value)) {
      variable = MORA_T;
    } else if (*letters == '\'') {
      if (reader->scope->dim > 1)
        MoraRefuseNode(reader, node, "a prime has no direction in a box; write u_%s or u_%s",
                       coordinates->name[MORA_X], coordinates->name[MORA_Y]);
      PetscCall(NotePrime(reader, node, *value));
      variable = MORA_X;
    } else if (*letters == 'n') {
      if (reader->side == MORA_INTERIOR)
        MoraRefuseNode(reader, node,
                       "the normal derivative exists in boundary conditions only; write u_%s",
                       coordinates->name[MORA_X]);
      variable = reader->side / 2;
      sign     = reader->side % 2 ? 1 : -1;
    }
    if (variable == MORA_T && MoraFindVariable(coordinates, "t") != MORA_T)
      MoraRefuseNode(reader, node,
                     "this needs a time, but t is the coordinate; write the range of t under "
                     "'time', and start values under 'initial'");
    if (variable == MORA_T) MoraReaderMeetTime(reader, node);
    if (variable == MORA_T && MoraExprFind(value->re, MoraTestRate, NULL))
      reader->scope->met_second_rate = true;
    *value = (MoraValue){MoraScale(sign, MoraDiff(value->re, variable)),
                         MoraScale(sign, MoraDiff(value->im, variable))};
    PetscCall(MoraReaderCheckFields(reader, node, *value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadSubscript(const MoraReader *reader, const MoraSyntax *node,
                                 const char *letters, MoraValue *value)
{
  const MoraCoordinates *coordinates = &reader->scope->coordinates;

  PetscFunctionBegin;
  while (*letters) {
    const int variable = MoraTakeVariable(coordinates, &letters);

    MoraAssume(variable != MORA_NO_VARIABLE);
    if (variable == MORA_ABSENT_AXIS && reader->scope->ordinary)
      MoraRefuseNode(reader, node, MORA_DOMAIN_MISSING);
    if (variable == MORA_ABSENT_AXIS)
      MoraRefuseNode(reader, node, "the domain has no direction %c, only %s; add it under 'domain'",
                     letters[-1], MoraListVariables(coordinates, false).text);
    PetscCall(MoraReadDerivative(
        reader, node, variable == MORA_NORMAL ? "n" : (char[]){"xyzt"[variable], 0}, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of f in which a coordinate is the variable of integration. */
static MoraExpr OverCoordinate(MoraExpr f, int d, MoraExpr lower, MoraExpr upper)
{
  const int s = MoraFreshVariable(f->variables | lower->variables | upper->variables);

  return MoraIntegral(MoraExprAt(f, d, MoraVariable(f->pool, s)), s, lower, upper);
}

static bool IsFieldAt(MoraExpr e, const void *variable)
{
  return e->op == MORA_FIELD && (e->variables & MORA_BIT(*(const int *)variable));
}

static bool IsUnknown(const MoraScope *scope, const char *name)
{
  for (PetscInt k = 0; k < scope->nunknowns; k++) {
    const size_t length = strlen(scope->unknown[k].text);

    if (!strncmp(name, scope->unknown[k].text, length) && (!name[length] || name[length] == '_'))
      return true;
  }
  return false;
}

static bool IsDefinedByUnknown(const MoraScope *scope, const char *name)
{
  for (const MoraDefinition *d = scope->definition; d < scope->definition + scope->ndefinitions;
       d++)
    if (d->used && !strcmp(name, d->name.text)) return MoraHasField(d->value.re);
  return false;
}

/* A name without arguments that passes the test, outside inner integrals; or null. */
static const MoraSyntax *FindBare(const MoraScope *scope, const MoraSyntax *node,
                                  bool (*test)(const MoraScope *scope, const char *name))
{
  const MoraSyntax *found = NULL;

  if (node->name && !node->narguments) return test(scope, node->name) ? node : NULL;
  if (node->name && !strcmp(node->name, "integral")) return NULL;
  for (PetscInt k = 0; k < node->narguments && !found; k++)
    found = FindBare(scope, node->argument[k], test);
  return found;
}

/* If no unknown under an integral is taken at its variable, the user may have meant one to be. */
static PetscErrorCode CheckIntegrand(const MoraReader *reader, const MoraSyntax *integrand,
                                     MoraValue value)
{
  MoraScope       *scope = reader->scope;
  const MoraBound *bound = reader->bound;
  MoraExpr         both  = MoraAdd(value.re, value.im);

  PetscFunctionBegin;
  if (!MoraHasField(both) || MoraExprFind(both, IsFieldAt, &bound->variable))
    PetscFunctionReturn(PETSC_SUCCESS);
  const bool in_time = bound->time || scope->ordinary;

  if (FindBare(scope, integrand, IsUnknown))
    MoraRefuseNode(reader, integrand, "say %s the unknown is taken: write u(%s), or u(%s)",
                   in_time ? "when" : "where", bound->name,
                   scope->coordinates.name[in_time ? MORA_T : MORA_X]);
  const MoraSyntax *name = FindBare(scope, integrand, IsDefinedByUnknown);

  if (name && bound->time)
    PetscCall(MoraReaderNote(reader, name, &scope->ambiguous, "its value at the time t",
                             "write %s(t) for that, or %s(%s) for its past", name->name, name->name,
                             bound->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the limit one of the `times`, or one of them minus something? */
static bool ReachesBack(MoraExpr limit, uint64_t times)
{
  if (limit->op == MORA_VARIABLE) return limit->variables & times;
  if (limit->op == MORA_SUB) return ReachesBack(limit->arg[0], times);
  for (int k = 0; k < 2 && limit->op == MORA_ADD; k++) { /* as in -1 + t, or t - a + b */
    MoraExpr term = limit->arg[k], other = limit->arg[!k];

    if (term->op == MORA_SUB && ReachesBack(term, times)) return true;
    if (other->op == MORA_CONSTANT && other->value < 0 && term->op != MORA_SUB)
      return ReachesBack(term, times);
  }
  return false;
}

/* One over the past keeps its fluxes. It takes the lag as its variable, so that Leibniz's rule does
   not differentiate a singular kernel. */
static MoraExpr Integrate(MoraExpr f, int variable, MoraExpr lower, MoraExpr upper)
{
  MoraExpr integral = MoraIntegral(f, variable, lower, upper);

  if (!MoraTestOverPast(integral, NULL))
    return MoraIntegral(MoraExprExpand(f), variable, lower, upper);
  MoraExpr by_lag = MoraIntegralByLag(integral);

  return by_lag ? by_lag : integral;
}

static bool IsAllowedLimit(const MoraScope *scope, MoraExpr limit)
{
  return scope->moving ? !MoraScopeHoldsField(scope, limit) : !MoraHasField(limit);
}

static PetscErrorCode ReadIntegralWithLimits(const MoraReader *reader, const MoraSyntax *node,
                                             MoraValue *value)
{
  const MoraSyntax *name  = node->argument[1];
  const uint64_t    times = MoraReaderTimes(reader);
  MoraReader        inner = *reader;
  MoraExpr          lower, upper;

  PetscFunctionBegin;
  if (!name->name || name->narguments || name->token.value > 0)
    MoraRefuseNode(reader, name,
                   "the variable of integration goes here, as in integral(u(s), s, 0, x)");
  const int coordinate = MoraReaderCoordinate(reader, name->name);
  MoraBound bound      = {.name     = name->name,
                          .variable = reader->bound ? reader->bound->variable + 1 : MORA_FIRST_BOUND,
                          .outer    = reader->bound};

  if (coordinate == MORA_T && reader->scope->timed)
    MoraRefuseNode(reader, name,
                   "t is the time, and cannot be the variable of an integral; use another name, "
                   "such as s");
  if (bound.variable >= MORA_FIRST_BOUND + DEEPEST_INTEGRAL ||
      ++reader->scope->integrals > MOST_INTEGRALS)
    MoraRefuseNode(reader, node,
                   "more than %d integrals, or more than %d in one another; simplify them",
                   MOST_INTEGRALS, DEEPEST_INTEGRAL);
  PetscCall(MoraReadReal(reader, node->argument[2], &lower));
  PetscCall(MoraReadReal(reader, node->argument[3], &upper));
  if (!IsAllowedLimit(reader->scope, lower) || !IsAllowedLimit(reader->scope, upper))
    MoraRefuseNode(reader, node, "a limit that depends on the solution is not supported");
  if (coordinate >= 0 && coordinate != MORA_T) {
    PetscCall(MoraRead(reader, node->argument[0], value));
    *value = (MoraValue){OverCoordinate(value->re, coordinate, lower, upper),
                         OverCoordinate(value->im, coordinate, lower, upper)};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < 2; k++) { /* whether t + a reaches back depends on the sign of a */
    MoraExpr limit = k ? upper : lower;

    if (MoraHasParameter(limit) && (limit->variables & times)) reader->scope->needs_values = true;
  }
  const bool to_end = MoraReaderHoldsEnd(reader, node->argument[2], lower) ||
                      MoraReaderHoldsEnd(reader, node->argument[3], upper);

  bound.time    = !to_end && (ReachesBack(lower, times) || ReachesBack(upper, times));
  bound.moving  = !to_end && !bound.time && ((lower->variables | upper->variables) & times);
  inner.bound   = &bound;
  inner.setting = ++reader->scope->settings;
  PetscCall(MoraRead(&inner, node->argument[0], value));
  PetscCall(CheckIntegrand(&inner, node->argument[0], *value));
  *value = (MoraValue){Integrate(value->re, bound.variable, lower, upper),
                       Integrate(value->im, bound.variable, lower, upper)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReaderSettle(const MoraReader *reader, const MoraSyntax *node, const char *fault,
                                MoraExpr *e)
{
  PetscReal number;

  PetscFunctionBegin;
  if (!MoraIsUniform(*e)) PetscFunctionReturn(PETSC_SUCCESS);
  if (MoraHasParameter(*e)) {
    PetscCall(MoraExprSetAdd(&reader->scope->arena, &reader->scope->numbers, *e, NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraExprEvaluate(*e, 1, NULL, &number));
  if (!isfinite(number)) MoraRefuseNode(reader, node, "%s", fault);
  *e = MoraConstant((*e)->pool, number);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadIntegral(const MoraReader *reader, const MoraSyntax *node,
                                   MoraValue *value)
{
  const MoraScope *scope = reader->scope;
  const char      *fault =
      "this integral does not converge; check that the integrand is defined between the limits";

  PetscFunctionBegin;
  if (node->narguments == 4) PetscCall(ReadIntegralWithLimits(reader, node, value));
  else {
    if (node->narguments == 1 && scope->ordinary) MoraRefuseNode(reader, node, MORA_DOMAIN_MISSING);
    if (node->narguments != 1 || !scope->dim)
      MoraRefuseNode(reader, node,
                     "write integral(f) for the whole domain, or integral(f, s, from, to)");
    PetscCall(MoraRead(reader, node->argument[0], value));
    for (int d = 0; d < scope->dim; d++) {
      MoraExpr a = MoraSidePosition(scope, 2 * d), b = MoraSidePosition(scope, 2 * d + 1);

      *value = (MoraValue){OverCoordinate(value->re, d, a, b), OverCoordinate(value->im, d, a, b)};
    }
  }
  PetscCall(MoraReaderSettle(reader, node, fault, &value->re));
  PetscCall(MoraReaderSettle(reader, node, fault, &value->im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsOverLag(MoraExpr e, const void *context)
{
  return MoraTestOverPast(e, context) || (e->op == MORA_INTEGRAL && e->index == MORA_LAG);
}

/* With m = ⌈α⌉, Caputo's derivative is ∫ r^(m - α - 1)/Γ(m - α) ∂ᵐu(t - r) dr, back to the start.
 */
static PetscErrorCode ReadCaputo(const MoraReader *reader, const MoraSyntax *node, MoraValue *value)
{
  MoraScope *scope = reader->scope;
  MoraPool   pool  = scope->pool;
  MoraExpr   order;

  PetscFunctionBegin;
  if (node->narguments != 2)
    MoraRefuseNode(reader, node, "'caputo' takes a formula and an order, as in caputo(u, 0.5)");
  PetscCall(MoraRead(reader, node->argument[0], value));
  PetscCall(MoraReadReal(reader, node->argument[1], &order));
  if (!MoraIsUniform(order))
    MoraRefuseNode(reader, node->argument[1],
                   "an order that varies is not supported; give a number");
  const PetscReal alpha = MoraExprFold(order)->value, m = ceil(alpha);
  MoraExpr        both = MoraApply(MORA_HYPOT, value->re, value->im, NULL);

  scope->met_memory = scope->needs_values = scope->met_second_rate = true;
  if (!(alpha > 0 && alpha <= 2))
    MoraRefuseNode(reader, node->argument[1], "the order is %g; choose one between 0 and 2", alpha);
  if (MoraExprFind(both, IsOverLag, NULL) ||
      (both->variables & MoraReaderTimes(reader) & ~MORA_BIT(MORA_T)))
    MoraRefuseNode(reader, node,
                   "an integral over the past inside another is not supported; give the inner one "
                   "an unknown of its own");
  PetscCall(MoraReadDerivative(reader, node, m > 1 ? "tt" : "t", value));
  if (alpha == m) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr             rest = MoraSub(MoraConstant(pool, m), order);
  const MoraHereditary h    = {
         .kernel = MoraDiv(MoraPow(MoraVariable(pool, MORA_LAG), MoraSub(rest, MoraConstant(pool, 1))),
                           MoraCall(MORA_GAMMA, rest)),
         .lower  = MoraConstant(pool, 0),
         .upper  = MoraSub(MoraVariable(pool, MORA_T), MoraConstant(pool, scope->start))};

  *value = (MoraValue){MoraExprSeparateLag(MoraHereditaryIntegral(h, value->re)),
                       MoraExprSeparateLag(MoraHereditaryIntegral(h, value->im))};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLaplacian(const MoraReader *reader, const MoraSyntax *node,
                                    MoraValue *value)
{
  const MoraValue argument = *value;

  PetscFunctionBegin;
  if (reader->scope->ordinary) MoraRefuseNode(reader, node, MORA_DOMAIN_MISSING);
  *value = MoraReal(MoraConstant(reader->scope->pool, 0));
  for (int d = 0; d < reader->scope->dim; d++) {
    MoraValue term = argument;

    PetscCall(MoraReadDerivative(reader, node, (char[]){"xyz"[d], "xyz"[d], 0}, &term));
    *value = MoraValueAdd(*value, term);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadOperator(const MoraReader *reader, const MoraSyntax *node, bool *found,
                                MoraValue *value)
{
  PetscFunctionBegin;
  *found = MoraIsDerivativeOperator(&reader->scope->coordinates, node->name);
  for (PetscInt k = 0; k < MORA_LENGTH(operators); k++)
    *found = *found || !strcmp(node->name, operators[k]);
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  if (node->token.value > 0) MoraRefuseNode(reader, node, "a prime goes after the bracket");
  if (!strcmp(node->name, "integral")) PetscCall(ReadIntegral(reader, node, value));
  else if (!strcmp(node->name, "caputo")) PetscCall(ReadCaputo(reader, node, value));
  else {
    if (node->narguments != 1)
      MoraRefuseNode(reader, node, "'%s' takes one argument, as in %s(u)", node->name, node->name);
    PetscCall(MoraRead(reader, node->argument[0], value));
    PetscCall(node->name[0] == 'd' ? MoraReadSubscript(reader, node, node->name + 1, value)
                                   : ReadLaplacian(reader, node, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
