/* The arguments of an unknown or of a name under `let`: which is the time, and which the place.

   The time is the argument that holds t, or a variable of integration that runs up to t. Where the
   arguments cannot tell, the place comes first. */
#include "formula/reading/reader.h"

static const uint64_t TIME = MORA_BIT(MORA_T);

/* One use of a name with arguments. */
typedef struct {
  const MoraReader *reader;
  const MoraSyntax *node;
  int               dim;
  bool              unknown;           /* the name's value holds the solution */
  bool              in_space, in_time; /* it varies with the place; with the time */
  uint64_t          variables;         /* that are free in it */
  MoraExpr          argument[4];
  PetscInt          time, place; /* the argument, and the first of `dim` arguments; or -1 */
} Call;

uint64_t MoraReaderTimes(const MoraReader *reader)
{
  uint64_t times = TIME;

  for (const MoraBound *b = reader->bound; b; b = b->outer)
    if (b->time) times |= MORA_BIT(b->variable);
  return times;
}

static bool HasMovingLimit(const MoraReader *reader, MoraExpr argument)
{
  for (const MoraBound *b = reader->bound; b; b = b->outer)
    if (b->moving && (argument->variables & MORA_BIT(b->variable))) return true;
  return false;
}

/* Does the text name t? Unlike its value, that of 0*t does. */
static bool NamesTime(const MoraSyntax *node)
{
  bool found = node->name && !strcmp(node->name, "t");

  for (PetscInt k = 0; k < node->narguments && !found; k++) found = NamesTime(node->argument[k]);
  return found;
}

bool MoraReaderHoldsEnd(const MoraReader *reader, const MoraSyntax *node, MoraExpr e)
{
  for (int side = 0; side < 2 && reader->scope->moving; side++) {
    MoraExpr end = reader->scope->side[side];

    if (!end || !(end->variables & TIME) || !MoraExprContains(e, end)) continue;
    if (end->op != MORA_VARIABLE || !NamesTime(node)) return true;
  }
  return false;
}

static bool IsAtEnd(const Call *c, PetscInt k)
{
  return c->in_space && MoraReaderHoldsEnd(c->reader, c->node->argument[k], c->argument[k]);
}

static bool IsLoneTime(const Call *c)
{
  const uint64_t held = c->argument[0]->variables;

  if (IsAtEnd(c, 0)) return false;

  if (held & TIME) return true;
  if (!c->in_time) return false;
  if (!c->unknown && c->variables == TIME) return true; /* it has no place to be moved to */
  if (held & MORA_SPACE) return false;
  if (c->unknown) return !c->in_space || (held & MoraReaderTimes(c->reader));
  /* In K(s) for K: exp(s - t), the argument only repeats what K depends on. */
  return held & MoraReaderTimes(c->reader) & ~c->variables;
}

/* u'(t - 1) is written by those who mean the rate. */
static PetscErrorCode NotePrimeAtTime(const Call *c)
{
  const MoraReader      *reader = c->reader;
  const MoraSyntax      *node = c->node, *time = node->argument[0];
  const MoraCoordinates *coordinates = &reader->scope->coordinates;
  const int              primes      = (int)PetscMin(node->token.value, MORA_MOST_RATES);
  const char            *joint       = MoraFindSubscript(coordinates, node->name) ? "" : "_";
  char                   reading[MORA_MESSAGE_SIZE] = "", letters[MORA_MESSAGE_SIZE] = "";

  MoraAppend(reading, sizeof(reading), "a derivative by %s", coordinates->name[MORA_X]);
  for (int k = 0; k < (int)node->token.value; k++)
    MoraAppend(letters, sizeof(letters), "%s", coordinates->name[MORA_X]);
  return MoraReaderNote(
      reader, node, &reader->scope->ambiguous, reading,
      "write %s%s%s(%.*s) for that; the derivative by t, %s%s%.*s(%.*s), takes the subscript t",
      node->name, joint, letters, MORA_TEXT_OF(reader, time), node->name, joint, primes, "tttt",
      MORA_TEXT_OF(reader, time));
}

static bool IsLoneArgumentAmbiguous(const Call *c)
{
  MoraExpr argument = c->argument[0];

  if (c->dim > 1 || !c->in_space) return false;
  if (IsAtEnd(c, 0)) return !c->node->argument[0]->name && NamesTime(c->node->argument[0]);
  if (c->time < 0) return c->in_time && HasMovingLimit(c->reader, argument);
  if (c->unknown) return false;
  /* A known function may be meant at a place that moves, as in f(x - t). */
  return !c->in_time || argument->variables != TIME;
}

static PetscErrorCode SortLoneArgument(Call *c)
{
  const MoraReader *reader = c->reader;
  const MoraSyntax *node = c->node, *argument = node->argument[0];
  MoraAmbiguities  *list = &reader->scope->ambiguous;

  PetscFunctionBegin;
  *(IsLoneTime(c) ? &c->time : &c->place) = 0;
  if (c->time == 0 && node->token.value > 0 && c->in_space && c->in_time)
    PetscCall(NotePrimeAtTime(c));
  if (!IsLoneArgumentAmbiguous(c)) PetscFunctionReturn(PETSC_SUCCESS);
  const int   length = (int)strcspn(reader->snippet->text + node->token.from, "(");
  const char *name   = reader->snippet->text + node->token.from; /* with its primes */
  const char *x      = reader->scope->coordinates.name[MORA_X];

  if (c->unknown)
    PetscCall(MoraReaderNote(reader, node, list,
                             IsAtEnd(c, 0) ? "a value at a place, since it holds a moving end"
                                           : "a value at a place, though a limit holds t",
                             "write %.*s(%.*s, t) for that, or %.*s(%s, %.*s) for a time", length,
                             name, MORA_TEXT_OF(reader, argument), length, name, x,
                             MORA_TEXT_OF(reader, argument)));
  else
    PetscCall(MoraReaderNote(
        reader, node, list, c->time < 0 ? "a value at a place" : "a value at a time",
        "write %.*s(%s, %.*s) for a time, or %.*s(%.*s, t) for a place", length, name, x,
        MORA_TEXT_OF(reader, argument), length, name, MORA_TEXT_OF(reader, argument)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spells both orders with the time last. */
static PetscErrorCode NoteOrder(const Call *c, MoraAmbiguities *list, const char *advice)
{
  const MoraReader  *reader   = c->reader;
  MoraSyntax *const *argument = c->node->argument;
  const char        *text = reader->snippet->text, *name = text + c->node->token.from;
  const size_t       rest = argument[1]->token.from, end = argument[c->dim]->token.to;

  return MoraReaderNote(
      reader, c->node, list, c->time ? "having the place first" : "having the time first",
      "write %.*s(%.*s, %.*s) if %.*s is the time, or %.*s + 0*t) if %.*s is%s",
      (int)strcspn(name, "("), name, (int)(end - rest), text + rest,
      MORA_TEXT_OF(reader, argument[0]), MORA_TEXT_OF(reader, argument[0]),
      (int)(end - c->node->token.from), name, MORA_TEXT_OF(reader, argument[c->dim]), advice);
}

static PetscErrorCode SortPlaceAndTime(Call *c)
{
  MoraScope     *scope = c->reader->scope;
  const uint64_t first = c->argument[0]->variables, last = c->argument[c->dim]->variables;
  uint64_t       others = NamesTime(c->node->argument[c->dim]) ? TIME : 0;

  PetscFunctionBegin;
  for (int k = 1; k <= c->dim; k++) others |= c->argument[k]->variables;
  const uint64_t times       = (first | others) & TIME ? TIME : MoraReaderTimes(c->reader);
  const bool     first_timed = first & times, others_timed = others & times;
  const bool     first_placed = first & MORA_SPACE, last_placed = last & MORA_SPACE;
  const bool     at_end = IsAtEnd(c, c->dim) && !IsAtEnd(c, 0);
  const bool time_first = first_timed && (!others_timed || at_end) && (!first_placed || c->unknown);

  c->time           = time_first ? 0 : c->dim;
  c->place          = time_first ? 1 : 0;
  scope->time_first = scope->time_first || time_first;
  /* The solution is refused at a moving place and at a fixed time, so one order at most passes. */
  if (c->unknown || !c->variables) PetscFunctionReturn(PETSC_SUCCESS);
  /* As in g(t, 0), g(x - t, 0) and g(0, x). */
  const bool doubtful = time_first ? !last_placed : first_timed || (last_placed && !first_placed);

  if (doubtful && !others_timed) PetscCall(NoteOrder(c, &scope->ambiguous, ""));
  else if (first_timed == others_timed && !first_placed)
    PetscCall(NoteOrder(c, &scope->ambiguous_order, "; and put the time last in all formulas"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsConstantDelay(MoraExpr time)
{
  return time->variables == TIME && !MoraHasField(time) &&
         !MoraExprFind(time, MoraTestJump, &TIME) &&
         MoraIsNumber(MoraExprDerivative(time, MORA_T), 1);
}

/* The place has been put in. A variable of integration that it does not hold runs over the past. */
static PetscErrorCode Delay(const MoraReader *reader, const MoraSyntax *node, MoraExpr time,
                            MoraValue *value)
{
  MoraExpr       both  = MoraAdd(value->re, value->im);
  const uint64_t bound = time->variables >> MORA_FIRST_BOUND;

  PetscFunctionBegin;
  if (bound & ~(both->variables >> MORA_FIRST_BOUND)) { /* the integral is examined as a whole */
    MoraReaderMeetTime(reader, node);
    reader->scope->met_memory = reader->scope->needs_values = true;
    *value = (MoraValue){MoraExprAtTime(value->re, time), MoraExprAtTime(value->im, time)};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (bound && (both->traits & MORA_HAS_INTEGRAL))
    MoraRefuseNode(
        reader, node,
        "an integral at a time that holds the variable of another is not supported; give "
        "it an unknown of its own");
  if (!(time->variables & TIME) && !MoraHasField(time))
    MoraRefuseNode(reader, node,
                   "the solution at a fixed time is not supported; write t or t - tau, and a "
                   "decimal comma as a point");
  if (IsConstantDelay(time)) {
    MoraExpr first = MoraExprAt(time, MORA_T, MoraConstant(time->pool, 0));

    PetscCall(MoraReaderSettle(reader, node, "this delay is not a finite number; check its formula",
                               &first));
    time = MoraSub(MoraVariable(time->pool, MORA_T), MoraNeg(first));
  } else if (MoraHasParameter(time)) reader->scope->needs_values = true; /* it may be constant */
  /* A derivative is taken before the time is put in, and is not one of that. */
  if (time->variables & MORA_SPACE)
    *value = (MoraValue){MoraExprExpand(value->re), MoraExprExpand(value->im)};
  time   = MoraExprExpand(time);
  *value = (MoraValue){MoraExprAtTime(value->re, time), MoraExprAtTime(value->im, time)};
  PetscCall(MoraReaderCheckFields(reader, node, *value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative distance by which a place may miss an end of the domain through rounding. */
static const PetscReal PLACE_SLACK = 4 * PETSC_MACHINE_EPSILON;

static void PresumeInside(MoraExpr place, MoraExpr a, MoraExpr b)
{
  if (place == a || place == b) return;
  MoraPresume(MoraLess(MoraAdd(a, MoraScale(PLACE_SLACK, MoraCall(MORA_ABS, a))), place));
  MoraPresume(MoraLess(place, MoraSub(b, MoraScale(PLACE_SLACK, MoraCall(MORA_ABS, b)))));
}

/* A fixed place must lie in the domain; one that misses an end by rounding is that end. */
static PetscErrorCode CheckPlace(const MoraReader *reader, const MoraSyntax *node, int d,
                                 MoraExpr *place)
{
  MoraAssume(*place);
  const MoraScope *scope = reader->scope;
  const PetscReal  a = scope->lower[d], b = scope->upper[d], x = (*place)->value;

  PetscFunctionBegin;
  if (scope->moving && !MoraScopeHoldsField(scope, *place)) PetscFunctionReturn(PETSC_SUCCESS);
  if (MoraHasField(*place))
    MoraRefuseNode(reader, node,
                   "a place that depends on the solution is not supported; for a product write "
                   "u*(...), and for a function of u its name alone");
  if ((*place)->variables & MORA_BIT(MORA_T))
    MoraRefuseNode(reader, node,
                   "a place that moves in time is not supported; only the time may hold t, as in "
                   "u(%s, t - tau)",
                   scope->coordinates.name[d]);
  if (!MoraIsUniform(*place) || !scope->dim) PetscFunctionReturn(PETSC_SUCCESS);
  const bool open = MoraHasParameter(*place) || scope->side[2 * d] || scope->side[2 * d + 1];

  if (open)
    PresumeInside(*place, MoraSidePosition(scope, 2 * d), MoraSidePosition(scope, 2 * d + 1));
  if (open || (*place)->op != MORA_CONSTANT) PetscFunctionReturn(PETSC_SUCCESS);
  if (!(x >= a - PLACE_SLACK * fabs(a) && x <= b + PLACE_SLACK * fabs(b)))
    MoraRefuseNode(reader, node, "%s = %g lies outside the domain [%g, %g]; choose a place in it",
                   scope->coordinates.name[d], x, a, b);
  if (x <= a + PLACE_SLACK * fabs(a)) *place = MoraConstant((*place)->pool, a);
  if (x >= b - PLACE_SLACK * fabs(b)) *place = MoraConstant((*place)->pool, b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In u(s, t - 1), the end s is that of the present. So y stands in for a place that moves, until
   the time has been put in. */
static PetscErrorCode DelayAtMovingPlace(const Call *c, MoraValue *value)
{
  MoraExpr place = c->argument[c->place], y = MoraVariable(place->pool, MORA_Y);

  PetscFunctionBegin;
  *value = (MoraValue){MoraExprAt(value->re, MORA_X, y), MoraExprAt(value->im, MORA_X, y)};
  PetscCall(Delay(c->reader, c->node->argument[c->time], c->argument[c->time], value));
  *value = (MoraValue){MoraExprAt(value->re, MORA_Y, place), MoraExprAt(value->im, MORA_Y, place)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place does not go into the time, which may hold x, as in g(0, t - x). */
static PetscErrorCode Move(Call *c, MoraValue *value)
{
  MoraSyntax *const *written = c->node->argument;
  int                variable[4], n = 0;
  MoraExpr           replacement[4];

  PetscFunctionBegin;
  if (c->time >= 0 && !c->unknown) {
    variable[n]      = MORA_T;
    replacement[n++] = c->argument[c->time];
  }
  for (int d = 0; c->place >= 0 && d < c->dim; d++, n++) {
    variable[n]    = MORA_X + d;
    replacement[n] = c->argument[c->place + d];
    if (c->unknown) PetscCall(CheckPlace(c->reader, written[c->place + d], d, &replacement[n]));
  }
  if (c->unknown && c->place >= 0 && c->time >= 0 &&
      (MoraHasField(c->argument[c->place]) ||
       (c->argument[c->place]->variables & MoraReaderTimes(c->reader))) &&
      c->reader->scope->moving)
    PetscFunctionReturn(DelayAtMovingPlace(c, value));
  *value = (MoraValue){MoraExprSubstitute(value->re, n, variable, replacement),
                       MoraExprSubstitute(value->im, n, variable, replacement)};
  if (c->time >= 0 && c->unknown)
    PetscCall(Delay(c->reader, written[c->time], c->argument[c->time], value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadPlaceAndTime(const MoraReader *reader, const MoraSyntax *node,
                                    MoraValue named, MoraValue *value)
{
  const PetscInt n = node->narguments;
  Call           c = {.reader    = reader,
                      .node      = node,
                      .dim       = MoraScopeCoordinates(reader->scope),
                      .unknown   = MoraHasField(named.re) || MoraHasField(named.im),
                      .variables = named.re->variables | named.im->variables,
                      .time      = -1,
                      .place     = -1};

  PetscFunctionBegin;
  c.in_space = c.variables & MORA_SPACE;
  c.in_time  = c.unknown || (c.variables & TIME);
  if (n != 1 && !c.dim)
    MoraRefuseNode(reader, node, "'%s' takes a time alone; for a place, " MORA_DOMAIN_MISSING,
                   node->name);
  if (n != 1 && n != c.dim && n != c.dim + 1)
    MoraRefuseNode(reader, node, "'%s' takes a time, a place, or a place and a time", node->name);
  for (PetscInt k = 0; k < n; k++)
    PetscCall(MoraReadReal(reader, node->argument[k], &c.argument[k]));
  MoraAssume(c.argument[0] && c.argument[n - 1]);
  if (n == 1) PetscCall(SortLoneArgument(&c));
  else if (n == c.dim) c.place = 0;
  else PetscCall(SortPlaceAndTime(&c));
  if (c.place >= 0 && n < c.dim)
    MoraRefuseNode(reader, node, "a place has %d coordinates here", c.dim);
  for (const MoraBound *b = reader->bound; b && c.time >= 0; b = b->outer)
    if (!strcmp(b->name, "t") &&
        (c.unknown || c.argument[c.time] != MoraVariable(named.re->pool, b->variable)))
      MoraRefuseNode(reader, node,
                     "t is the variable of the integral here, and no time; write the formula out, "
                     "or use another variable, such as s");
  if (n == 1 && !c.unknown && MoraScopeHoldsField(reader->scope, c.argument[0]) &&
      node->argument[0]->narguments == 2)
    PetscCall(MoraReaderNote(reader, node, &reader->scope->ambiguous,
                             c.time ? "a value at a place" : "a value at a time",
                             "write %s*(...) for a product, or give both the place and the time",
                             node->name));
  PetscCall(Move(&c, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
