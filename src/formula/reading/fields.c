/* Reads the two built-in names that stand for more than a function of their arguments: the point
   mass delta, and the random field. */
#include "formula/delta.h"
#include "formula/random.h"
#include "formula/reading/reader.h"

/* Of the lattice of a random field. No mesh that Mora chooses resolves a larger one. */
static const double MOST_NODES    = 3e7;
static const double GREATEST_SEED = 0x1p53; /* up to which a double holds each whole number */
/* How far a moving end will go is not known, so the field repeats after so many of its lengths. */
static const double FEATURES_ON_LINE = 0x1p15;

/* A call of random in the text, with the values that it was read with. */
struct MoraRandomCall_ {
  const char             *place;
  MoraRandomShape         shape;
  const MoraExternal     *field;
  struct MoraRandomCall_ *next;
};

static PetscErrorCode ReadDelta(const MoraReader *reader, const MoraSyntax *node, MoraValue *value)
{
  MoraExpr argument;

  PetscFunctionBegin;
  if (node->narguments != 1)
    MoraRefuseNode(reader, node,
                   "delta takes one argument; for a point in a box write "
                   "delta(x - a)*delta(y - b)");
  if (reader->bound) MoraRefuseNode(reader, node, MORA_DELTA_UNDER_INTEGRAL);
  PetscCall(MoraReadReal(reader, node->argument[0], &argument));
  reader->scope->met_delta = true;
  *value                   = MoraReal(MoraDelta(argument));
  for (int k = 0; k < (int)node->token.value; k++) { /* a prime is by the argument */
    struct MoraNode derivative = *value->re;

    if (k == MORA_LENGTH(derivative.order))
      MoraRefuseNode(reader, node, "no equation takes so high a derivative of delta");
    derivative.order[k] = 1;
    value->re           = MoraPoolIntern(argument->pool, derivative);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN if it is no number. */
static PetscErrorCode ReadNumber(const MoraReader *reader, const MoraSyntax *node,
                                 PetscReal *number)
{
  MoraExpr e;

  PetscFunctionBegin;
  PetscCall(MoraReadReal(reader, node, &e));
  if (MoraHasParameter(e) && !isnan(MoraExprFold(e)->value))
    MoraRefuseNode(reader, node, "a random field has no derivative by its length or its seed");
  *number = e->op == MORA_CONSTANT ? e->value : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The calls without a seed get -1, -2, ... in the order in which they are first read. */
static int64_t ChooseSeed(const MoraScope *scope, const char *place)
{
  int64_t least = 0;

  for (const struct MoraRandomCall_ *call = scope->random; call; call = call->next) {
    if (call->place == place) return call->shape.seed;
    least = PetscMin(least, call->shape.seed);
  }
  return least - 1;
}

static PetscErrorCode FindField(MoraScope *scope, const char *place, const MoraRandomShape *shape,
                                const MoraExternal **field)
{
  struct MoraRandomCall_ *call = scope->random;

  PetscFunctionBegin;
  while (call && (call->shape.seed != shape->seed || call->shape.length != shape->length))
    call = call->next;
  if (!call) {
    PetscCall(MoraArenaNew(&scope->arena, 1, &call));
    *call = (struct MoraRandomCall_){place, *shape, NULL, scope->random};
    PetscCall(MoraRandomCreate(&scope->arena, shape, &call->field));
    scope->random = call;
  }
  *field = call->field;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRandom(const MoraReader *reader, const MoraSyntax *node, MoraValue *value)
{
  MoraScope          *scope = reader->scope;
  const char         *place = reader->snippet->start + node->token.from;
  MoraRandomShape     shape = {.dim = scope->dim};
  MoraExpr            x[3];
  const MoraExternal *field;
  PetscReal           seed = 0;

  PetscFunctionBegin;
  scope->needs_values = true;
  if (!scope->dim)
    MoraRefuseNode(reader, node, "random is a field in space, and %s",
                   scope->ordinary ? MORA_DOMAIN_MISSING : "a number goes here");
  if (node->narguments > 2 || node->token.value > 0)
    MoraRefuseNode(reader, node, "write random(length), or random(length, seed)");
  PetscCall(ReadNumber(reader, node->argument[0], &shape.length));
  if (!(shape.length > 0 && isfinite(shape.length)))
    MoraRefuseNode(reader, node->argument[0],
                   "the size of the features goes here, a positive number, as in random(0.1)");
  if (node->narguments > 1) PetscCall(ReadNumber(reader, node->argument[1], &seed));
  if (!(seed >= 0 && seed <= GREATEST_SEED && seed == rint(seed)))
    MoraRefuseNode(reader, node->argument[1],
                   "a seed is a whole number from 0, as in random(%g, 1)", shape.length);
  shape.seed = node->narguments > 1 ? (int64_t)seed : ChooseSeed(scope, place);
  for (int d = 0; d < scope->dim; d++) {
    shape.lower[d]    = scope->lower[d];
    shape.upper[d]    = scope->upper[d];
    shape.periodic[d] = scope->periodic[d];
    x[d]              = MoraVariable(scope->pool, d);
  }
  if (scope->moving) shape.upper[MORA_X] = FEATURES_ON_LINE * shape.length;
  if (!(MoraRandomCount(&shape) <= MOST_NODES))
    MoraRefuseNode(reader, node, "no mesh resolves so many features; choose a greater length");
  PetscCall(FindField(scope, place, &shape, &field));
  *value = MoraReal(MoraCallExternal(field, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadField(const MoraReader *reader, const MoraSyntax *node, bool *found,
                             MoraValue *value)
{
  const bool delta = !strcmp(node->name, "delta") || !strcmp(node->name, "δ");

  PetscFunctionBegin;
  *found = node->narguments && (delta || !strcmp(node->name, "random"));
  if (*found) PetscCall((delta ? ReadDelta : ReadRandom)(reader, node, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
