/* What the two ways of solving the stage equations share. */
#pragma once
#include "algebra/anderson.h"
#include "time/irk/irk_newton.h"
#include "time/irk/irk_update.h"

struct MoraIRKNewton_ {
  MoraSystem       system;
  MoraTableau      tableau;
  SNES             snes;
  PetscInt         size;      /* this rank's entries of one stage */
  MoraStep         step;      /* U_0 and the stage values */
  Vec              Z, update; /* all stages, one after the other */
  Vec              u, rate, F;
  MoraIRKTransform matrix;
  PetscInt         count; /* of the arguments that the step's own stages feed */
  bool             fixed; /* their Jacobians never change */
  PetscReal        dt;    /* for which the matrix is set, or 0 */
  bool             stale; /* the Jacobian should be renewed */
  /* Of the simplified iteration. */
  MoraIRKUpdate drift; /* or null */
  MoraAnderson  anderson;
  bool          reports; /* the options ask for a view or a reason after each solve */
  /* Of PETSc's iterations; zero under the simplified one. */
  Vec  values;  /* U_0 + Z */
  bool renewed; /* the Jacobians, since the matrix was set */
};

/* Brings the stage values up to date with Z. */
PetscErrorCode MoraIRKNewtonUpdateValues(MoraIRKNewton stages);
/* The residuals of all stages at those values, one after the other. */
PetscErrorCode MoraIRKNewtonResidual(MoraIRKNewton stages, Vec residual);
/* Assembles the Jacobians in the middle of the step; and combines them into the matrix. */
PetscErrorCode MoraIRKNewtonRenewJacobians(MoraIRKNewton stages);
PetscErrorCode MoraIRKNewtonSetMatrix(MoraIRKNewton stages);

/* Defaults for PETSc's iterations, which options may still override. */
PetscErrorCode MoraIRKNewtonSetNewtonDefaults(SNES snes);
/* Gives the equations to a SNES of one of PETSc's types; and lets it solve them, from Z on. */
PetscErrorCode MoraIRKNewtonSetUpSNES(MoraIRKNewton stages);
PetscErrorCode MoraIRKNewtonSolveBySNES(MoraIRKNewton stages);
