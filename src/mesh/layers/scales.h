/* The widths of the layers at one place. */
#pragma once
#include "mesh/layers/probe.h"

enum {
  MORA_THIN   = 16, /* a layer is this many times thinner than its span, or than the next layer */
  MORA_SMOOTH = 8   /* a higher power of the distance needs no fine mesh */
};

enum { MORA_MAX_SCALES = 16 }; /* each MORA_THIN times the last: more than double precision holds */

/* The layers at one place, thinnest first. There are several in a system with unlike diffusions,
   and where convection vanishes, since the solution is then a power of the distance. */
typedef struct {
  int       n;
  PetscReal width[MORA_MAX_SCALES];
  bool      weak; /* only slopes have them: under u_n = 0, or where the flow runs into a jump */
} MoraScales;

/* A stretch between the ends of the domain, or points inside where the flow meets or data jump. */
typedef struct {
  PetscReal  at[2]; /* lower, upper */
  MoraScales end[2];
} MoraSpan;

/* Adds a width, if it is thin for a span of this length. Widths within a factor MORA_THIN count as
   the larger. */
void MoraScalesAdd(MoraScales *scales, PetscReal width, PetscReal length);
/* Adds to one end of a span the widths that a line of the probe shows there. */
PetscErrorCode MoraScalesMeasure(const MoraProbe *probe, int line, MoraSpan *span, int end);
