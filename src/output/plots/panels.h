/* The panels that show a field: its graph along an axis, and its map. */
#pragma once
#include "output/plots/scenes.h"

/* What a panel shows. `zoom` is null for the whole axis. */
typedef struct {
  const MoraSamples *samples;
  const MoraZoom    *zoom;
  PetscInt           quantity;
} MoraSubject;

/* The range of a graph along axis d. */
MoraLimits MoraPanelValues(MoraSubject subject, int d);
/* Along axis d, a curve for each of `count` times from number `first` on. They have the line types
   from 1 on. */
void MoraPanelGraph(MoraPage *page, MoraSubject subject, int d, PetscInt first, PetscInt count,
                    MoraLimits values);

/* The height of a map over its width; 0 if it runs over x and t, and has no shape of its own. */
PetscReal MoraPanelShape(const MoraSamples *samples);
/* Over x and t; or else over two coordinates, at the time with this number. */
void MoraPanelMap(MoraPage *page, MoraSubject subject, PetscInt time, MoraLimits colours);

/* "layer at x = 1", or nothing without a zoom. */
MoraLabel MoraPanelNameZoom(MoraSubject subject, int d);
