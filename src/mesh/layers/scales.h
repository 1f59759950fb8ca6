/* The widths of the layers at one place. */
#pragma once
#include "mesh/layers/layers.h"
#include "mesh/layers/probe.h"

enum {
  MORA_THIN   = 16, /* a layer is this many times thinner than its span, or than the next layer */
  MORA_SMOOTH = 8   /* a higher power of the distance needs no fine mesh */
};

/* Adds to one end of a span the widths that a line of the probe shows there. */
PetscErrorCode MoraScalesMeasure(const MoraProbe *probe, int line, MoraSpan *span, int end);
