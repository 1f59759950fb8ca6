/* Expressions compiled for evaluation on batches of points. */
#pragma once
#include "formula/walk.h"

typedef struct MoraProgram_ *MoraProgram;

/* The variables in the mask `varying` differ from point to point, as do fields and varying inputs.
   What depends on none of them is computed once, and kept while its own inputs stay the same. */
PetscErrorCode MoraProgramCreate(PetscInt n, const MoraExpr outputs[], uint64_t varying,
                                 MoraProgram *program);
PetscErrorCode MoraProgramDestroy(MoraProgram *program);

/* The variables, fields and inputs that the program reads, in the order that a run takes them. */
const MoraExprSet *MoraProgramLeaves(MoraProgram program);

/* leaves[k] holds n values of leaf k if it varies, and one if not. Each output gets n values. */
PetscErrorCode MoraProgramRun(MoraProgram program, PetscInt n, const PetscReal *const leaves[],
                              PetscReal *const outputs[]);

/* A run of a program that reads variables alone; `variables` is indexed by MORA_X, ..., MORA_T. */
PetscErrorCode MoraProgramRunAt(MoraProgram program, PetscInt n, const PetscReal *const variables[],
                                PetscReal *const outputs[]);

/* The same for a program that reads t alone. */
PetscErrorCode MoraProgramRunAtTime(MoraProgram program, PetscReal t, PetscReal *const outputs[]);

/* A formula in the coordinates and t at n points, all of which vary. Compiles at each call. */
PetscErrorCode MoraExprEvaluate(MoraExpr e, PetscInt n, const PetscReal *const variables[],
                                PetscReal values[]);
