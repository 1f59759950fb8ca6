/* What a picture shows of the unknowns: a real one; or the real part, the imaginary part and the
   modulus of a complex one. These are numbered, with those of the fields first. */
#pragma once
#include "output/plots/page.h"
#include "output/samples.h"

enum { MORA_MOST_PLOTTED = 12 }; /* quantities, or monitors; the first are shown */
enum { MORA_MAX_PLOT_TIMES = 8 };

PetscInt MoraPlotQuantities(MoraModel model);
/* How many of them belong to fields. */
PetscInt  MoraPlotFields(MoraModel model);
MoraLabel MoraPlotName(MoraModel model, PetscInt q);
PetscReal MoraPlotValue(const MoraSamples *s, PetscInt q, PetscInt time, PetscInt point);
/* Extends `limits` by its values at the times that were reached: at all points, or at one. */
void MoraPlotInclude(const MoraSamples *s, PetscInt q, MoraLimits *limits);
void MoraPlotIncludePoint(const MoraSamples *s, PetscInt q, PetscInt point, MoraLimits *limits);

/* Appends "t = 0.25", with so many digits, or more if they tell the time from its neighbours. */
void MoraPlotNameTime(const MoraSamples *s, PetscInt time, int digits, MoraLabel *label);
/* Appends "y = 0.5, z = 0.5": the coordinates that are fixed. */
void MoraPlotNamePlace(const MoraSamples *s, MoraLabel *label);
/* Puts the values of a steady problem's scalars, such as an eigenvalue, in the heading. */
void MoraPlotNameScalars(const MoraSamples *s, MoraPage *page);
