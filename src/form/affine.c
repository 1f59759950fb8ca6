/* Finds the part of a weak form that is affine in the solution and separable in time. */
#include "form/affine.h"
#include "formula/separate.h"
#include "formula/walk.h"

/* Each part costs a stored vector or matrix, and a pass over it in every residual. Beyond this many
   known factors, quadrature is no dearer. */
enum { MOST_FACTORS = 32 };

/* The groups of a product. The unknowns are in its mixed factor. */
enum { PLACE, TIME };

static bool IsNumber(MoraExpr e)
{
  return !(e->variables & MORA_SPACE) && !(e->traits & (MORA_HAS_FIELD | MORA_HAS_VARYING_INPUT));
}

static bool IsAffine(const MoraProduct *p)
{
  return p->mixed->op == MORA_FIELD || IsNumber(p->mixed);
}

static bool HasAffine(const MoraProducts *sum)
{
  for (int k = 0; k < sum->n; k++)
    if (IsAffine(&sum->term[k])) return true;
  return false;
}

/* Only what can yield an affine part is multiplied out, so that the rest stays as it was typed. */
static bool Expands(const MoraSeparation *how, MoraExpr e, const MoraProducts *a,
                    const MoraProducts *b)
{
  (void)how;
  if (e->op == MORA_DIV) return HasAffine(a) && b->n == 1 && !MoraProductsAreMixed(b);
  if (e->op != MORA_MUL) return HasAffine(a) || HasAffine(b);
  return (HasAffine(a) && !MoraProductsAreMixed(b)) || (HasAffine(b) && !MoraProductsAreMixed(a));
}

static const MoraSeparation IN_TIME = {
    .ngroups = 2,
    .group   = {[PLACE] = {MORA_SPACE, 0}, [TIME] = {MORA_BIT(MORA_T), 0}},
    .most    = MORA_MOST_PRODUCTS,
    .monic   = true, /* so that exp(t) and 2 exp(t) are one factor */
    .expands = Expands};

/* The part with this factor and kind, which is added if need be. Null if there are too many. */
static PetscErrorCode FindPart(MoraArena *arena, MoraForm form, MoraAffine *affine, MoraExpr factor,
                               MoraPartKind kind, MoraAffinePart **part)
{
  PetscInt known = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < affine->n; j++) {
    *part = &affine->part[j];
    if ((*part)->factor == factor && (*part)->kind == kind) PetscFunctionReturn(PETSC_SUCCESS);
    known += !MoraHasUnknown((*part)->factor);
  }
  *part = NULL;
  if (known == MOST_FACTORS && !MoraHasUnknown(factor)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(arena, affine->n, &affine->part));
  MoraAffinePart *new = &affine->part[affine->n++];

  *new = (MoraAffinePart){.factor = factor, .kind = kind};
  PetscCall(MoraArenaNew(arena, form->narguments, &new->reads));
  PetscCall(MoraArenaNew(arena, form->nterms, &new->f));
  for (PetscInt k = 0; k < form->nterms; k++) new->f[k] = MoraConstant(factor->pool, 0);
  *part = new;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds an affine product of term k to its part, unless there are too many parts. */
static PetscErrorCode Take(MoraArena *arena, MoraForm form, MoraAffine *affine, PetscInt k,
                           const MoraProduct *p, bool *taken)
{
  MoraExpr        factor = p->factor[TIME], f = p->factor[PLACE];
  MoraPartKind    kind = MORA_SOURCE;
  MoraAffinePart *part;

  PetscFunctionBegin;
  if (p->mixed->op == MORA_FIELD) {
    kind = MoraFieldOrder(p->mixed) ? MORA_OF_DERIVATIVES : MORA_OF_VALUES;
    f    = MoraMul(f, p->mixed);
  } else factor = MoraMul(factor, p->mixed);
  PetscCall(FindPart(arena, form, affine, factor, kind, &part));
  *taken = part != NULL;
  if (!part) PetscFunctionReturn(PETSC_SUCCESS);
  part->f[k] = MoraAdd(part->f[k], f);
  if (kind != MORA_SOURCE) part->reads[MoraFormArgumentOf(form, p->mixed)] |= form->term[k].kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAffineSplit(MoraArena *arena, MoraForm form, bool unknowns, MoraExpr f[],
                               MoraAffine *affine)
{
  PetscFunctionBegin;
  *affine = (MoraAffine){0};
  for (PetscInt k = 0; k < form->nterms; k++) {
    MoraProducts sum;

    if (form->term[k].site && form->term[k].site->moves) continue;
    MoraSeparate(&IN_TIME, f[k], &sum);
    f[k] = MoraConstant(f[k]->pool, 0);
    for (const MoraProduct *p = sum.term; p < sum.term + sum.n; p++) {
      bool taken = false;

      if (MoraIsZero(p->factor[PLACE])) continue;
      if (IsAffine(p) && (unknowns || !MoraHasUnknown(p->mixed)))
        PetscCall(Take(arena, form, affine, k, p, &taken));
      if (!taken)
        f[k] = MoraAdd(f[k], MoraMul(MoraMul(p->factor[TIME], p->factor[PLACE]), p->mixed));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
