/* Integration by parts. It writes ∫ φ R, for the residual R of an equation, as

     Σ ∫ ∂^α φ f_α  -  Σ ∮ ∂^α φ (flux_α · n),

   with about half the derivatives of each term on the test function φ.

   A term c ∂F of f_α, such as c u_xx with F = u_x, equals ∂(c F) - (∂c) F. So it gives -c F to the
   f with one more derivative on φ and to flux_α, and leaves -(∂c) F in f_α. That is repeated while
   u has at least two derivatives more than φ. A term that cannot be treated so stays in strong
   form, and needs smoother splines. */
#pragma once
#include "problem/model.h"

typedef struct {
  unsigned char test[3]; /* α */
  MoraExpr      f, flux[3];
} MoraWeakPart;

/* There are ten α up to the second derivative in a box, which is more than an interval has. */
enum { MORA_MOST_WEAK_PARTS = 10 };

/* Part 0 has α = 0, and part 1 + d the first derivative along axis d. */
typedef struct {
  int          n;
  MoraWeakPart part[MORA_MOST_WEAK_PARTS];
} MoraWeakParts;

/* `source` is blamed for a jump that stays under a derivative. The arena holds scratch memory. */
PetscErrorCode MoraIntegrateByParts(MoraArena *arena, MoraExpr residual, const MoraSnippet *source,
                                    MoraWeakParts *parts);
