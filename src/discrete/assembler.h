/* Vectors and matrices from a weak form and a space. */
#pragma once
#include "algebra/operator.h"
#include "form/form.h"
#include "space/space.h"

typedef struct MoraAssembler_ *MoraAssembler;

/* Where a form is evaluated: a global vector for each of its arguments, or null for 0. */
typedef struct {
  PetscReal  t;
  const Vec *argument;
} MoraState;

/* In the place of a number of Gauss points: the default, but in a box weighted quadrature for
   smooth terms without derivatives. It keeps the order, and changes the error a little. */
enum { MORA_FEWEST_POINTS = -1 };

/* The form and the space must outlive the assembler, and the assembler its operators.
   `npoints` is the number of Gauss points along an element, or 0 for the default. */
PetscErrorCode MoraAssemblerCreate(MoraForm form, MoraSpace space, PetscInt npoints,
                                   MoraAssembler *assembler);
PetscErrorCode MoraAssemblerDestroy(MoraAssembler *assembler);

/* From now on the knots move; `space` is their snapshot at time t. For a local form only. */
PetscErrorCode MoraAssemblerMoveKnots(MoraAssembler assembler, MoraSpace space, PetscReal t);

/* The number of Gauss points along an element. */
PetscInt MoraAssemblerQuadrature(MoraAssembler assembler);

/* factor * residual at a state, in the rows of the given kinds. */
typedef struct {
  unsigned  kinds;
  MoraState state;
  PetscReal factor;
} MoraResidual;

/* Adds to F the sum of one or two of these, or a single one. Two cost less together than apart if
   their states share a vector. After many residuals the affine part is stored; see -precompute. */
PetscErrorCode MoraAssembleResiduals(MoraAssembler assembler, PetscInt n,
                                     const MoraResidual residual[], Vec F);
PetscErrorCode MoraAssembleResidual(MoraAssembler assembler, unsigned kinds, const MoraState *state,
                                    PetscReal factor, Vec F);

/* A zeroed MoraOperator that can hold a Jacobian; does it get matrix-free terms? */
PetscErrorCode MoraAssemblerCreateOperator(MoraAssembler assembler, Mat *A);
bool           MoraAssemblerIsMatrixFree(MoraAssembler assembler);
/* Have these operators needed their entries? In a box they start without, and smallness alone does
   not count as a need. */
bool MoraAssemblerStoresMatrices(MoraAssembler assembler);

/* A += Σ weight[argument] ∂residual/∂argument, in the rows of the given kinds; A stays assembled.
   The second function adds only what comes through integrals and point values. */
PetscErrorCode MoraAssembleJacobian(MoraAssembler assembler, unsigned kinds, const MoraState *state,
                                    const PetscReal weight[], Mat A);
PetscErrorCode MoraAssembleNonlocalJacobian(MoraAssembler assembler, unsigned kinds,
                                            const MoraState *state, const PetscReal weight[],
                                            Mat A);

/* Sets v to 1 in the rows of the given kinds, and to 0 in the others. */
PetscErrorCode MoraAssemblerMarkRows(MoraAssembler assembler, unsigned kinds, Vec v);

/* The values of the form's nonlocal quantities that do not vary in space, by their number. */
PetscErrorCode MoraAssembleNumbers(MoraAssembler assembler, const MoraState *state,
                                   PetscReal numbers[]);
