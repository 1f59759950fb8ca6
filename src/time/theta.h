/* What theta.c and theta_direct.c share. */
#pragma once
#include "time/scheme.h"

typedef struct {
  MoraSystem system;
  Mat        A;
  Vec        end, slope;
  PetscReal *weight, *assembled; /* by evaluation and argument: for this stage, and those in A */
  PetscErrorCode (*step)(TS);    /* PETSc's */
  bool direct;                   /* the step may be taken directly */
  bool one_leg; /* and then in the one-leg form, which is the same for this equation */
} MoraTheta;

extern const char MoraThetaKey[]; /* under which the TS owns it */

PetscErrorCode MoraThetaGetForm(TS ts, PetscReal *theta, PetscBool *endpoint);
/* The IFunction and IJacobian. Without Xdot, they are those of a whole step from X. */
PetscErrorCode MoraThetaResidual(TS ts, PetscReal t, Vec X, Vec Xdot, Vec F, void *context);
PetscErrorCode MoraThetaJacobian(TS ts, PetscReal t, Vec X, Vec Xdot, PetscReal shift, Mat A, Mat P,
                                 void *context);

PetscErrorCode MoraThetaAllowDirectSteps(TS ts, MoraTheta *th);
