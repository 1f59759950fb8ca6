/* Where the coefficients of a problem allow thin layers, and how thin. A layer of width w dies away
   at least as fast as exp(-distance / w). Whether the data excite it is not asked. */
#pragma once
#include "mesh/layers/scales.h"

enum { MORA_MAX_SPANS = 32 };

typedef enum {
  MORA_NO_LAYERS,
  MORA_NO_CONVECTION,
  MORA_REACTION_DOMINATED,
  MORA_CONVECTION_DOMINATED,
  MORA_TURNING /* convection vanishes somewhere */
} MoraRegime;

typedef struct {
  MoraRegime regime;
  int        nspans;
  MoraSpan   span[MORA_MAX_SPANS];
  /* The widths at both ends that follow from bounds over the whole domain, as in the theory of one
     equation with two small parameters; 0 where that theory does not fit. They may be infinite. */
  PetscReal bound[2];
  bool      astray;  /* an inner layer may move, or run askew, and so leave its place */
  bool      crowded; /* there are more inner layers than spans for them */
} MoraLayers;

/* Along one axis, for times up to `end`, which is 0 if steady. A periodic axis has no layers. */
PetscErrorCode MoraLayersFind(MoraModel model, int axis, PetscReal end, MoraLayers *layers);

/* The layers at the lower (0) or upper (1) end of the domain. */
static inline MoraScales *MoraLayersAtEnd(MoraLayers *layers, int end)
{
  return &layers->span[end ? layers->nspans - 1 : 0].end[end];
}
bool MoraLayersAny(const MoraLayers *layers);

const char *MoraRegimeName(MoraRegime regime);
