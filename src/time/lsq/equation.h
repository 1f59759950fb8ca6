/* The equations that -ts_type lsq solves:  u_t - μ u_xxt + a u_x = f. */
#pragma once
#include "form/form.h"

typedef struct {
  MoraExpr mu, source; /* μ and f, in x and t */
  MoraExpr speed;      /* a, in u, x and t */
  bool     fixed[2];   /* is u given at the left end, and at the right? */
} MoraLongWave;

/* Finds the coefficients, however the equation is arranged. Refuses any other problem. */
PetscErrorCode MoraLongWaveFind(MoraForm form, MoraLongWave *wave);

/* The one unknown of such an equation, with derivatives by x and t. */
MoraExpr MoraLongWaveField(MoraPool pool, int by_x, int by_t);
