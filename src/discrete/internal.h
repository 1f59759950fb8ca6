/* The inside of an assembler, shared by the files of this folder. */
#pragma once
#include "discrete/assembler.h"
#include "discrete/integrals/functional.h"
#include "discrete/kronecker_terms.h"

/* Blocks by the kind of their rows, then by region: the interior, then the sides. */
enum { MORA_NUM_REGIONS = 1 + MORA_NUM_SIDES, MORA_NUM_BLOCKS = 2 * MORA_NUM_REGIONS };

static inline bool MoraBlockIsOf(int block, unsigned kinds)
{
  return kinds & (block < MORA_NUM_REGIONS ? MORA_EVOLUTION : MORA_CONSTRAINT);
}

/* A linear map from values at the Gauss points of the whole axis to this rank's points. */
typedef struct MoraIntegralOperator_ *MoraIntegralOperator;

/* A nonlocal quantity. The assembler has those of the form, then, for each field in a kernel, one
   with the kernel's derivative by that field, which only the Jacobian needs. */
typedef struct {
  MoraNonlocal         def;
  PetscInt             parent; /* the quantity that it derives from, or -1 */
  MoraExpr             by;     /* the field by which it does */
  MoraBlock            integrand, trial, test[MORA_NUM_BLOCKS];
  unsigned             kinds; /* of the rows that read it */
  PetscReal            number, *value;
  MoraCubature         cubature; /* of one that does not vary */
  MoraIntegralOperator spread;   /* of one that varies */
  MoraFunctional       functional;
  /* If the derivative of the rows by it is g(t) times a fixed vector: g, and that vector by kinds.
   */
  MoraProgram amplitude;
  Vec         left[MORA_ALL_ROWS + 1];
} MoraQuantityState;

struct MoraAssembler_ {
  MoraForm           form;
  MoraSpace          space;
  MoraArena          arena;
  MoraRule1D         rule;
  MoraGrid           grid[MORA_NUM_REGIONS];
  bool              *replaced; /* the owned rows that essential terms fill */
  MoraKroneckerTerms separated;
  MoraExpr          *rest; /* by term: what is left to quadrature */
  MoraBlock          residual[MORA_NUM_BLOCKS], jacobian[MORA_NUM_BLOCKS];
  bool               differentiated;
  PetscInt           nquantities;
  MoraQuantityState *quantity;
  MoraAssembler      lender;   /* of the functionals, if this one makes residuals alone; or null */
  MoraValues         values;   /* inputs: the quantities, then the weights of the arguments */
  const Vec         *argument; /* of the open state */
  MoraView          *view;
  PetscReal         *weight;
  /* In one dimension, for quantities that vary. The points are the interior grid's, then both ends.
   */
  PetscInt     npoints;
  PetscReal   *local, *gathered;
  PetscMPIInt *counts, *starts;
};

/* The block and the piece, with f still to be set, of a term. */
int       MoraTermBlock(const MoraTerm *term);
MoraPiece MoraTermPiece(MoraAssembler assembler, const MoraTerm *term);
void      MoraBlocksPlace(MoraAssembler assembler, MoraBlock blocks[MORA_NUM_BLOCKS]);
/* `slope` times the weight of the field's argument. A weight of 0 also removes an infinite slope.
 */
MoraExpr MoraWeighSlope(MoraAssembler assembler, MoraExpr field, MoraExpr slope);

PetscErrorCode MoraAssemblerOpen(MoraAssembler assembler, const MoraState *state);
PetscErrorCode MoraAssemblerClose(MoraAssembler assembler);

PetscErrorCode MoraQuantitiesCreate(MoraAssembler assembler);
PetscErrorCode MoraQuantitiesDestroy(MoraAssembler assembler);
/* At the open state: one, or those that rows of these kinds read; with kinds = 0, all. They are
 * `derived` for the Jacobian. */
PetscErrorCode MoraQuantityEvaluate(MoraAssembler assembler, MoraQuantityState *quantity,
                                    bool derived);
PetscErrorCode MoraQuantitiesEvaluate(MoraAssembler assembler, unsigned kinds, bool derived);
/* Collects the values in `local`, at each rank's Gauss points, into `gathered`. */
PetscErrorCode MoraGatherPoints(MoraAssembler assembler, const PetscReal local[],
                                PetscReal gathered[]);

/* The Jacobian through the quantities, once they are evaluated. */
PetscErrorCode MoraCouplingDifferentiate(MoraAssembler assembler);
PetscErrorCode MoraCouplingAdd(MoraAssembler assembler, unsigned kinds, Mat A);

/* Brings a quantity's map up to the open state. A map that is shared is replaced, not changed. */
PetscErrorCode MoraIntegralOperatorUpdate(MoraAssembler assembler, MoraQuantityState *quantity);
PetscErrorCode MoraIntegralOperatorApply(MoraIntegralOperator spread, const PetscReal gathered[],
                                         PetscReal values[]);
MoraIntegralOperator MoraIntegralOperatorReference(MoraIntegralOperator spread);
PetscErrorCode       MoraIntegralOperatorDestroy(MoraIntegralOperator *spread);
