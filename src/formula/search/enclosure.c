/* Lists the parts of a formula, and runs through them for a box. */
#include "formula/search/enclosure.h"
#include "formula/scaled.h"
#include "formula/search/enclosure_rules.h"

/* Inputs from this number on stand for variables of integration; a caller's are never so many. */
enum { FIRST_BOUND_INPUT = 1 << 24 };

typedef struct {
  MoraEncloser encloser;
  uint64_t     variables; /* of the box */
  PetscInt     nintegrals;
  PetscInt     size, *position; /* of the part for a node's id, or 0 */
} Listing;

/* An equal formula of operations that have rules of their own; or e itself. */
static MoraExpr Reduce(const Listing *listing, MoraExpr e)
{
  MoraExpr a = e->arg[0], b = e->arg[1];

  if (!a || !b) return e;
  switch (e->op) {
  case MORA_DIV:
    return b->op == MORA_CONSTANT ? e : MoraMul(a, MoraPow(b, MoraConstant(e->pool, -1)));
  case MORA_MUL: return a == b ? MoraPow(a, MoraConstant(e->pool, 2)) : e;
  case MORA_HYPOT: return MoraCall(MORA_SQRT, MoraAdd(MoraMul(a, a), MoraMul(b, b)));
  case MORA_FMOD: return MoraSub(a, MoraMul(b, MoraCall(MORA_TRUNC, MoraDiv(a, b))));
  case MORA_POW:
    return (b->variables & listing->variables) || b->traits
               ? MoraCall(MORA_EXP, MoraMul(b, MoraCall(MORA_LOG, MoraCall(MORA_ABS, a))))
               : e;
  default: return e;
  }
}

static PetscErrorCode Append(Listing *listing, MoraExpr e, PetscInt n, const PetscInt operands[])
{
  MoraEncloser encloser = listing->encloser;
  MoraPart     part     = {.e = e, .noperands = n, .side = -1, .is.at = {NAN, NAN, NAN}};

  PetscFunctionBegin;
  for (int k = 0; k < encloser->nsides; k++)
    if (e->op == MORA_VARIABLE && e->index == encloser->variable[k]) part.side = k;
  part.varies = part.side >= 0;
  PetscCall(MoraArenaNew(&encloser->arena, n, &part.operand));
  for (PetscInt k = 0; k < n; k++) {
    part.operand[k] = operands[k];
    part.varies     = part.varies || encloser->part[operands[k]].varies;
  }
  if (e->id >= listing->size) {
    const PetscInt size = 2 * e->id + 1;

    PetscCall(PetscRealloc(sizeof(PetscInt) * (size_t)size, &listing->position));
    PetscCall(PetscArrayzero(listing->position + listing->size, size - listing->size));
    listing->size = size;
  }
  listing->position[e->id] = encloser->n;
  PetscCall(MoraArenaGrow(&encloser->arena, encloser->n, &encloser->part));
  encloser->part[encloser->n++] = part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode List(Listing *listing, MoraExpr e, PetscInt *position);

/* Two integrals may use one variable with different limits, so each gets an input in its place. */
static PetscErrorCode ListIntegral(Listing *listing, MoraExpr e)
{
  MoraExpr bound = MoraInput(e->pool, FIRST_BOUND_INPUT + (int)listing->nintegrals++, false);
  PetscInt operand[3];

  PetscFunctionBegin;
  for (int k = 1; k < 3; k++) PetscCall(List(listing, e->arg[k], &operand[k]));
  PetscCall(Append(listing, bound, 2, operand + 1));
  PetscCall(List(listing, MoraExprAt(e->arg[0], e->index, bound), &operand[0]));
  PetscCall(Append(listing, e, 3, operand));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOperation(Listing *listing, MoraExpr e)
{
  const bool compares =
      (e->op >= MORA_LESS && e->op <= MORA_EQUAL) || e->op == MORA_MIN || e->op == MORA_MAX;
  PetscInt operand[MORA_MAX_ARGUMENTS], n = 0;

  PetscFunctionBegin;
  if (e->op == MORA_EXTERNAL)
    for (MoraExpr list = e->arg[0]; list; list = list->arg[1])
      PetscCall(List(listing, list->arg[0], &operand[n++]));
  else
    for (int k = 0; k < 3 && e->arg[k]; k++) PetscCall(List(listing, e->arg[k], &operand[n++]));
  if (compares) PetscCall(List(listing, MoraSub(e->arg[0], e->arg[1]), &operand[n++]));
  PetscCall(Append(listing, e, n, operand));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode List(Listing *listing, MoraExpr e, PetscInt *position)
{
  PetscFunctionBegin;
  for (MoraExpr reduced; (reduced = Reduce(listing, e)) != e;) e = reduced;
  if (!listing->position || e->id >= listing->size || !listing->position[e->id])
    PetscCall(e->op == MORA_INTEGRAL ? ListIntegral(listing, e) : ListOperation(listing, e));
  MoraAssume(listing->position);
  *position = listing->position[e->id];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MoraExpr f, int nsides, const int variables[], MoraEncloser *encloser)
{
  Listing  listing = {0};
  PetscInt last;

  PetscFunctionBegin;
  PetscCheck(nsides <= MORA_MOST_SIDES && !(f->traits & (MORA_HAS_FIELD | MORA_HAS_DIFF)),
             PETSC_COMM_SELF, PETSC_ERR_PLIB, "A formula cannot be enclosed");
  PetscCall(PetscNew(encloser));
  listing.encloser    = *encloser;
  (*encloser)->nsides = nsides;
  for (int k = 0; k < nsides; k++) {
    (*encloser)->variable[k] = variables[k];
    listing.variables |= MORA_BIT(variables[k]);
  }
  PetscErrorCode code = MoraArenaGrow(&(*encloser)->arena, (*encloser)->n++, &(*encloser)->part);
  if (!code) code = List(&listing, f, &last);
  PetscCall(PetscFree(listing.position));
  PetscCall(code);
  PetscCall(MoraPoolCheck(f->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEncloserCreate(MoraExpr f, int nsides, const int variables[],
                                  MoraEncloser *encloser)
{
  PetscFunctionBegin;
  PetscCall(Create(f, nsides, variables, encloser));
  if ((f->range & MORA_HAS_EXPONENTIAL) && MoraExprFind(f, MoraTestCancelsExponentials, NULL))
    PetscCall(Create(MoraExprScaled(f), nsides, variables, &(*encloser)->scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEncloserDestroy(MoraEncloser *encloser)
{
  PetscFunctionBegin;
  if (!*encloser) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEncloserDestroy(&(*encloser)->scaled));
  PetscCall(MoraArenaDestroy(&(*encloser)->arena));
  PetscCall(PetscFree(*encloser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraEncloserFix(MoraEncloser encloser, MoraExpr leaf, PetscReal value)
{
  for (MoraPart *part = encloser->part + 1; part < encloser->part + encloser->n; part++)
    for (int j = 0; part->e == leaf && j < MORA_BOX_POINTS; j++) part->is.at[j] = value;
  if (encloser->scaled) MoraEncloserFix(encloser->scaled, leaf, value);
}

void MoraEncloserSetDomain(MoraEncloser encloser, const MoraInterval domain[])
{
  memcpy(encloser->domain, domain, sizeof(*domain) * (size_t)encloser->nsides);
  encloser->stale = true;
  if (encloser->scaled) MoraEncloserSetDomain(encloser->scaled, domain);
}

/* The first n values of a part. A C function is never handed the NaN of an integral's variable. */
static PetscErrorCode Evaluate(MoraEncloser encloser, MoraPart *part, PetscInt n)
{
  const PetscReal *a[MORA_MAX_ARGUMENTS];
  MoraExpr         e  = part->e;
  PetscReal       *at = part->is.at;

  PetscFunctionBegin;
  a[0] = a[1] = a[2] = at;
  for (PetscInt k = 0; k < part->noperands; k++) a[k] = encloser->part[part->operand[k]].is.at;
  if (e->op == MORA_CONSTANT) at[0] = at[1] = at[2] = e->value;
  else if (e->op == MORA_EXTERNAL && !(e->traits & MORA_HAS_INPUT))
    PetscCall(MoraExternalEvaluate(e, n, a, at));
  else if (e->op >= MORA_ADD && e->op <= MORA_CALL)
    MoraKernelApply(e->op, e->index, n, a[0], part->noperands > 1 ? a[1] : NULL,
                    part->noperands > 2 ? a[2] : NULL, at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MoraEncloser encloser, const MoraInterval box[], MoraEnclosure *enclosure)
{
  const MoraPartState *last = &encloser->part[encloser->n - 1].is;

  PetscFunctionBegin;
  encloser->box = box;
  for (MoraPart *part = encloser->part + 1; part < encloser->part + encloser->n; part++) {
    if (!part->varies && !encloser->stale) continue;
    if (part->side >= 0) {
      part->is.at[MORA_AT_LOWER]  = box[part->side].lower;
      part->is.at[MORA_AT_CENTRE] = MoraIntervalMiddle(box[part->side]);
      part->is.at[MORA_AT_UPPER]  = box[part->side].upper;
    } else PetscCall(Evaluate(encloser, part, MORA_BOX_POINTS));
    PetscCall(MoraPartEnclose(encloser, part));
  }
  encloser->stale = false;
  *enclosure      = (MoraEnclosure){last->range, last->at[MORA_AT_CENTRE], last->doubt};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A divisor or an argument of log that underflows shows as an overflow too. */
static bool HasOverflowed(MoraEncloser encloser)
{
  for (const MoraPart *part = encloser->part + 1; part < encloser->part + encloser->n; part++)
    if ((part->e->range & MORA_HAS_EXPONENTIAL) && isinf(MoraIntervalMagnitude(part->is.range)))
      return true;
  return false;
}

static MoraEncloser InCharge(MoraEncloser encloser)
{
  return encloser->scaled && encloser->overflows ? encloser->scaled : encloser;
}

PetscErrorCode MoraEncloserRun(MoraEncloser encloser, const MoraInterval box[],
                               MoraEnclosure *enclosure)
{
  PetscFunctionBegin;
  if (encloser->scaled && encloser->stale) {
    PetscCall(Run(encloser, encloser->domain, enclosure));
    encloser->overflows = HasOverflowed(encloser);
  }
  PetscCall(Run(InCharge(encloser), box, enclosure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the crossing's part exceed its level, at x on the edge of the box through its lower corner?
 */
static PetscErrorCode Exceeds(MoraEncloser encloser, const MoraInterval box[],
                              MoraCrossing crossing, PetscReal x, bool *exceeds)
{
  PetscFunctionBegin;
  for (MoraPart *part = encloser->part + 1; part <= encloser->part + crossing.part; part++) {
    if (part->side >= 0) part->is.at[0] = part->side == crossing.side ? x : box[part->side].lower;
    else if (part->varies) PetscCall(Evaluate(encloser, part, 1));
  }
  *exceeds = encloser->part[crossing.part].is.at[0] > crossing.level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraEncloserLocate(MoraEncloser encloser, const MoraInterval box[],
                                  MoraCrossing crossing, PetscReal finest, MoraInterval *bracket)
{
  bool below, here;

  PetscFunctionBegin;
  encloser = InCharge(encloser);
  *bracket = box[crossing.side];
  PetscCall(Exceeds(encloser, box, crossing, bracket->lower, &below));
  while (MoraIntervalWidth(*bracket) > finest) {
    /* Many crossings are at 0, which halving would approach but never meet. */
    const PetscReal x = bracket->lower < 0 && bracket->upper > 0 ? 0 : MoraIntervalMiddle(*bracket);

    if (x == bracket->lower || x == bracket->upper) break;
    PetscCall(Exceeds(encloser, box, crossing, x, &here));
    *(here == below ? &bracket->lower : &bracket->upper) = x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
