/* A sorted set of roots. */
#include "stability/roots.h"

/* Two roots that are this close, relatively, are one, whatever their estimated errors. */
static const PetscReal SAME_ROOT = 1e-11;

static const PetscReal NEAR_FALSE_ROOT = 1e-4; /* rounding splits a triple one so far */

static bool Precedes(MoraRoot a, MoraRoot b)
{
  const PetscReal lead = creal(a.s) - creal(b.s);

  return fabs(lead) > a.error + b.error ? lead > 0 : cimag(a.s) < cimag(b.s);
}

PetscErrorCode MoraRootsAdd(MoraRoots *roots, MoraRoot root)
{
  PetscInt at = roots->n;

  PetscFunctionBegin;
  /* Adding 0 turns -0 into 0, and a frequency within the error is none. */
  root.s = CMPLX(creal(root.s) + 0.0, fabs(cimag(root.s)) > root.error ? fabs(cimag(root.s)) : 0);
  for (PetscInt k = 0; k < roots->nfalse; k++)
    if (cabs(CMPLX(roots->false_root[k][0], roots->false_root[k][1]) - root.s) <=
        NEAR_FALSE_ROOT * cabs(root.s) + 2 * root.error)
      PetscFunctionReturn(PETSC_SUCCESS);
  for (const MoraRoot *known = roots->root; known < roots->root + roots->n; known++)
    if (cabs(known->s - root.s) <= SAME_ROOT * cabs(root.s) + 2 * (known->error + root.error))
      PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&roots->arena, roots->n++, &roots->root));
  for (; at > 0 && Precedes(root, roots->root[at - 1]); at--) roots->root[at] = roots->root[at - 1];
  roots->root[at] = root;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraRootsLevel(const MoraRoots *roots, PetscInt count)
{
  return roots->n < count ? -INFINITY : creal(roots->root[count - 1].s);
}
