/* The symbol of a sum of Kronecker products: what is left of it in the modes of all axes. For each
   mode it is a small complex matrix, between the components of a family. It is never stored. */
#pragma once
#include "base/base.h"

enum { MORA_MOST_IN_FAMILY = 8 };

/* The modes form an array [slice][place]. A term adds along[slice] across[place] to one entry.
   Complex arrays are given by their real and imaginary parts. */
typedef struct {
  int              row, column;
  const PetscReal *along[2];
  PetscReal       *across[2];
} MoraSymbolTerm;

typedef struct {
  int             order; /* of the matrices */
  PetscInt        nslices, nplaces, nterms;
  MoraSymbolTerm *term;
} MoraSymbol;

/* Solves with the matrix of each mode, in place on x[member][part]. Without imaginary parts, those
   arrays are null. Where a matrix is 0, so is the solution. */
void MoraSymbolDivide(const MoraSymbol *symbol, PetscScalar *x[][2]);
