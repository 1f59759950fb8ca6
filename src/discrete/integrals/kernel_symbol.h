/* The symbol of a convolution along periodic axes: the Fourier coefficients of its kernel w.

   The modes of an axis are cos(0), sin(0), cos(θ), sin(θ), cos(2θ) and so on, where θ goes once
   round the axis. For each product φ of modes, the symbol holds ∫ w(r) φ(r) dr between the limits.
   These may span any number of periods. */
#pragma once
#include "form/form.h"
#include "space/space.h"

typedef struct {
  PetscInt   nmodes[3];   /* 1 along an axis that takes no part */
  PetscReal *coefficient; /* fastest along x */
  bool       complete;    /* all further modes are negligible */
} MoraKernelSymbol;

/* The first n modes at an angle; n is even. */
void MoraFourierModes(PetscReal angle, PetscInt n, PetscReal values[]);

/* For `kernel`, a part of the integral's that `convolves` along the axes with most[d] > 0, with at
   most so many modes. The coefficients are the arena's. They are null if their quadrature has
   failed, and may be so along one axis if they would not be complete. */
PetscErrorCode MoraKernelSymbolFind(MoraArena *arena, const MoraNonlocal *integral, MoraExpr kernel,
                                    MoraSpace space, const PetscInt most[3], PetscReal t,
                                    MoraKernelSymbol *symbol);

/* From the coefficients of h in an array of these extents, to those of ∫ w(r) h(x + r) dr. */
void MoraKernelSymbolApply(const MoraKernelSymbol *symbol, const PetscInt extent[3],
                           const PetscReal from[], PetscReal to[]);
