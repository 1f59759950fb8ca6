/* A sparse matrix of a rectangle or a box whose entries are not stored. It is a sum of linear maps,
   each of which multiplies by sum factorisation, and so takes memory for a few vectors only.
   Whoever needs the entries has it assembled, and from then on the same Mat is an AIJ matrix. */
#pragma once
#include "algebra/tensor/modal.h"

/* The first member of the data of a map. */
typedef struct MoraLinearMap_ *MoraLinearMap;
struct MoraLinearMap_ {
  int              references;
  MoraKroneckerSum terms;
  MoraModal        modal; /* borrowed; the same for all maps of a matrix */
  /* y += (what the sampled terms stand in for) x. Null if there is no such part. */
  PetscErrorCode (*multiply)(MoraLinearMap map, Vec x, PetscScalar y[]);
  /* A += factor map, for an AIJ matrix that stays assembled. */
  PetscErrorCode (*assemble)(MoraLinearMap map, PetscReal factor, Mat A);
  PetscErrorCode (*destroy)(MoraLinearMap map);
};

PetscErrorCode MoraLinearMapRelease(MoraLinearMap *map);

/* Refuses a solve that needs so many vectors, if they do not fit in memory. Collective. */
PetscErrorCode MoraUnassembledRequireRoom(MoraSpace space, double vectors);

/* A zero matrix of the space. It is unassembled, unless the options ask for entries or the space
   does not suit. */
PetscErrorCode MoraUnassembledCreateIfWanted(MoraSpace space, Mat *A);
/* A zero matrix for a real or complex combination of others, of 1 or 2 `parts` as in
   kronecker_sum.h. It cannot be assembled: if asked to, it is given up, and its owner must turn to
   the others. */
PetscErrorCode MoraUnassembledCreateCombination(MoraSpace space, int parts, Mat *A);

typedef enum { MORA_STORED, MORA_UNASSEMBLED, MORA_COMBINATION, MORA_GIVEN_UP } MoraStorage;

/* These take any matrix. The first tells its solvers which space it belongs to, and the second
   gives null if it has not been told. */
PetscErrorCode MoraMatrixSetSpace(Mat A, MoraSpace space);
PetscErrorCode MoraMatrixGetSpace(Mat A, MoraSpace *space);
PetscErrorCode MoraMatrixGetStorage(Mat A, MoraStorage *storage);
PetscErrorCode MoraMatrixAssemble(Mat A);

/* A += weight map; and A += weight X, where X is unassembled too. */
PetscErrorCode MoraUnassembledAddMap(Mat A, double complex weight, MoraLinearMap map);
PetscErrorCode MoraUnassembledAXPY(Mat A, double complex weight, Mat X);

/* x = the inverse, by fast diagonalisation, of the Kronecker products that stand for A, times b. It
   may be in place, and need not heed what is `negligible` relative to x. Collective. */
PetscErrorCode MoraUnassembledInvert(Mat A, PetscReal negligible, const PetscScalar b[],
                                     PetscScalar x[]);
PetscErrorCode MoraUnassembledGetVariation(Mat A, MoraVariation *variation);

/* An iteration with that inverse, against one with stored entries. */
typedef struct {
  double cost;
  /* It is the better if it leaves at most this share of the residual; 0 if it is known not to. */
  PetscReal break_even;
} MoraTradeOff;

PetscErrorCode MoraUnassembledGetTradeOff(Mat A, MoraTradeOff *trade);
PetscErrorCode MoraUnassembledView(Mat A, PetscViewer ascii);
