/* Vectors come from grad and from the outward normal n, and end in div, in a product of two, or in
   a modulus. Their components are written out here, so that the reader meets only scalars. On an
   interval a vector is its one component, and may stand wherever a scalar does. */
#include "formula/reading/parser.h"

typedef struct {
  bool        vector;
  MoraSyntax *part[3]; /* a scalar has the first alone */
} Value;

PetscErrorCode MoraParserMeetNabla(MoraParser *p, const MoraSyntax *call)
{
  const MoraCoordinates *coordinates = &p->vocabulary->coordinates;
  bool                   curved      = false;

  PetscFunctionBegin;
  if (strcmp(call->name, "laplace") != 0) *p->has_vectors = true;
  for (int d = 0; d < coordinates->n; d++)
    curved = curved || MoraIsAmong(coordinates->name[d], "r ρ rho") ||
             (coordinates->n > 1 && MoraIsAmong(coordinates->name[d], "θ theta φ ϕ phi"));
  if (curved && MoraIsAmong(call->name, "laplace div"))
    PetscCall(MoraParserNote(p, call->token,
                             "a plain sum of derivatives, as in Cartesian coordinates",
                             "write out its terms for that, or those of polar or spherical "
                             "coordinates, as in u_rr + u_r/r + u_θθ/r^2"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Dimension(const MoraParser *p)
{
  return PetscMax(p->vocabulary->coordinates.n, 1);
}

static PetscErrorCode RequireScalar(const MoraParser *p, const MoraSyntax *node, Value value)
{
  const char *const *name = p->vocabulary->coordinates.name;

  PetscFunctionBegin;
  if (value.vector && Dimension(p) > 1)
    MoraRefuseToken(
        p, node->token,
        "this is a vector, and a scalar goes here; write the components, as in a*u_%s + b*u_%s",
        name[0], name[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same operation on other arguments. */
static PetscErrorCode Copy(MoraParser *p, const MoraSyntax *node, MoraSyntax *a, MoraSyntax *b,
                           MoraSyntax **copy)
{
  PetscFunctionBegin;
  PetscCall(MoraParserNode(p, node->token, a, b, copy));
  (*copy)->name    = node->name;
  (*copy)->builtin = node->builtin;
  (*copy)->bracket = node->bracket;
  (*copy)->order   = node->order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Along(MoraParser *p, const MoraSyntax *node, int d, MoraSyntax *a,
                            MoraSyntax **derivative)
{
  const char  *name = p->vocabulary->coordinates.name[d];
  const size_t size = strlen(name) + 2;
  char        *subscript;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(p->arena, size, &subscript));
  MoraAppend(subscript, size, "_%s", name);
  PetscCall(MoraParserOperation(p, node->token, MORA_TOKEN_PRIME, a, NULL, derivative));
  (*derivative)->name = subscript;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of two vectors, or without the first the divergence of the second. */
static PetscErrorCode Contract(MoraParser *p, const MoraSyntax *node, const Value *a, Value b,
                               Value *sum)
{
  PetscFunctionBegin;
  *sum = (Value){0};
  for (int d = 0; d < Dimension(p); d++) {
    MoraSyntax *term;

    PetscCall(
        a ? MoraParserOperation(p, node->token, MORA_TOKEN_TIMES, a->part[d], b.part[d], &term)
          : Along(p, node, d, b.part[d], &term));
    if (d)
      PetscCall(MoraParserOperation(p, node->token, MORA_TOKEN_PLUS, sum->part[0], term, &term));
    sum->part[0] = term;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |v|^q as (v·v)^(q/2), which for q = 2 is smooth where v vanishes. */
static PetscErrorCode RaiseModulus(MoraParser *p, const MoraSyntax *node, Value v,
                                   MoraSyntax *exponent, Value *power)
{
  MoraSyntax *two;

  PetscFunctionBegin;
  PetscCall(Contract(p, node, &v, v, power));
  if (!exponent)
    PetscFunctionReturn(MoraParserBuiltin(p, node->token, "sqrt", power->part[0], power->part));
  PetscCall(MoraParserNumber(p, node->token, 2, &two));
  PetscCall(MoraParserOperation(p, node->token, MORA_TOKEN_OVER, exponent, two, &exponent));
  PetscCall(
      MoraParserOperation(p, node->token, MORA_TOKEN_POWER, power->part[0], exponent, power->part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Calls(const MoraParser *p, const MoraSyntax *node, const char *name,
                  PetscInt narguments)
{
  return node->token.kind == MORA_TOKEN_NAME && node->narguments == narguments &&
         !strcmp(node->name, name) && (node->builtin || !MoraKindOfName(p->vocabulary, name));
}

/* The normal derivative of a coordinate is a component of the normal. */
static PetscErrorCode Normal(MoraParser *p, const MoraSyntax *node, Value *normal)
{
  PetscFunctionBegin;
  normal->vector = true;
  for (int d = 0; d < Dimension(p); d++) {
    PetscCall(MoraParserName(p, node->token, p->vocabulary->coordinates.name[d], &normal->part[d]));
    PetscCall(MoraParserBuiltin(p, node->token, "dn", normal->part[d], &normal->part[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the operation go through the components one by one? */
static bool IsLinear(const MoraSyntax *node, Value a, Value b)
{
  switch (node->token.kind) {
  case MORA_TOKEN_PLUS:
  case MORA_TOKEN_MINUS: return a.vector && (b.vector || node->narguments == 1);
  case MORA_TOKEN_TIMES: return a.vector != b.vector;
  case MORA_TOKEN_OVER: return a.vector && !b.vector;
  default: return node->token.kind == MORA_TOKEN_PRIME && a.vector;
  }
}

/* An operation on one or two arguments that have been expanded. */
static PetscErrorCode Combine(MoraParser *p, const MoraSyntax *node, Value a, Value b, Value *value)
{
  const MoraTokenKind kind = node->token.kind;
  const bool          grad = Calls(p, node, "grad", 1), box = Dimension(p) > 1;
  const bool square = kind == MORA_TOKEN_POWER && b.part[0]->token.kind == MORA_TOKEN_NUMBER &&
                      b.part[0]->token.value == 2;

  PetscFunctionBegin;
  if (Calls(p, node, "div", 1) || (grad && a.vector)) { /* ∇(k∇u) has no other scalar meaning */
    if (!a.vector && box)
      MoraRefuseToken(p, node->token,
                      "a divergence takes a vector, as in div(k*grad(u)); or write its components");
    PetscFunctionReturn(Contract(p, node, NULL, a, value));
  }
  if ((kind == MORA_TOKEN_TIMES || Calls(p, node, "dot", 2)) && a.vector && b.vector) {
    if (node->token.value == MORA_CROSS && box)
      MoraRefuseToken(
          p, node->token,
          "a cross product is not supported; write its components, as in u_x*v_y - u_y*v_x");
    PetscFunctionReturn(Contract(p, node, &a, b, value));
  }
  if (a.vector && box && (square || Calls(p, node, "abs", 1)))
    PetscFunctionReturn(RaiseModulus(p, node, a, b.part[0], value));
  *value = (Value){.vector = grad || IsLinear(node, a, b)};
  if (!value->vector) PetscCall(RequireScalar(p, node->argument[0], a));
  if (!value->vector) PetscCall(RequireScalar(p, node->argument[node->narguments - 1], b));
  for (int d = 0; d < (value->vector ? Dimension(p) : 1); d++)
    PetscCall(
        grad ? Along(p, node, d, a.part[0], &value->part[d])
             : Copy(p, node, a.part[a.vector ? d : 0], b.part[b.vector ? d : 0], &value->part[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expand(MoraParser *p, MoraSyntax *node, Value *value)
{
  Value a = {0}, b = {0};

  PetscFunctionBegin;
  *value = (Value){.part = {node}};
  if (Calls(p, node, "n", 0)) PetscFunctionReturn(Normal(p, node, value));
  if (node->narguments > 2) {
    PetscCall(Copy(p, node, NULL, NULL, value->part));
    for (PetscInt k = 0; k < node->narguments; k++) {
      PetscCall(Expand(p, node->argument[k], &a));
      PetscCall(RequireScalar(p, node->argument[k], a));
      PetscCall(MoraParserAdopt(p, value->part[0], a.part[0]));
    }
  } else if (node->narguments) {
    MoraSyntax *first = node->argument[0];
    const bool  modulus =
        node->token.kind == MORA_TOKEN_POWER && Calls(p, first, "abs", 1) && Dimension(p) > 1;

    PetscCall(Expand(p, modulus ? first->argument[0] : first, &a));
    if (node->narguments == 2) PetscCall(Expand(p, node->argument[1], &b));
    if (modulus && a.vector && !b.vector)
      PetscFunctionReturn(RaiseModulus(p, node, a, b.part[0], value));
    if (modulus) PetscCall(Combine(p, first, a, (Value){0}, &a));
    PetscCall(Combine(p, node, a, b, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraExpandVectors(MoraParser *p, MoraSyntax **tree)
{
  Value value;

  PetscFunctionBegin;
  PetscCall(Expand(p, *tree, &value));
  PetscCall(RequireScalar(p, *tree, value));
  *tree = value.part[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}
