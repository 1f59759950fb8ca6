/* The rows of the scalars in a weak form.

   A scalar p is kept as a constant spline, so that it is stepped, stored, carried to other meshes
   and shared out among the ranks as a field is. Formulas read it as the point value p(a) at the
   lower corner. The row of its first function holds its equation g = 0, and the others keep it
   constant:

     ∫ φ_0 g = 0,     ∫ φ_i (p - p(a)) = 0  for i > 0.

   The second rows are algebraic, so a scalar adds to the DAE just the one unknown that it is. */
#pragma once
#include "form/form.h"

/* In time, refuses equations that do not determine the scalars or their rates, and a start that
   lacks a value or contradicts them. */
PetscErrorCode MoraFormAddScalars(MoraForm form);
