/* Brings functions into a spline space. Both ways are least squares: over Gauss points, which is
   the L2 projection, or over the Greville points, which interpolates. The normal equations are a
   tensor product, and are solved along one axis at a time. */
#pragma once
#include "discrete/block.h"

typedef enum { MORA_PROJECT, MORA_INTERPOLATE } MoraFitKind;
typedef struct MoraFit_ *MoraFit;

/* `formulas`, in the coordinates and t, has one entry for each component. */
PetscErrorCode MoraFitCreate(MoraSpace space, MoraFitKind kind, const MoraExpr formulas[],
                             MoraFit *fit);
PetscErrorCode MoraFitDestroy(MoraFit *fit);
/* Where a formula is not finite, so is u, and nowhere else. */
PetscErrorCode MoraFitFormulas(MoraFit fit, PetscReal t, Vec u);
/* Turns the integrals of a function against the splines into its projection, in place. */
PetscErrorCode MoraFitSolve(MoraFit fit, Vec u);
