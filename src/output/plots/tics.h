/* The range and the tics of a linear axis. */
#pragma once
#include "output/plots/labels.h"

/* Empty as MORA_NO_RANGE. */
typedef struct {
  PetscReal from, to;
} MoraLimits;
#define MORA_NO_RANGE ((MoraLimits){INFINITY, -INFINITY})

/* Numbers that are not finite are passed over. */
void MoraLimitsInclude(MoraLimits *range, PetscReal value);
/* With this share of its length added at each end; and with a length, if it had none. */
MoraLimits MoraLimitsWiden(MoraLimits range, PetscReal share);

enum { MORA_MOST_TICS = 12 };

/* A tic at x reads (x - offset) / 10^power, which keeps it within five characters. */
typedef struct {
  int       n, power;
  PetscReal offset, longest; /* the latter in characters */
  PetscReal at[MORA_MOST_TICS];
  MoraLabel label[MORA_MOST_TICS];
} MoraTics;

/* At round numbers, which cut the range into at most so many parts; or at multiples of π, if both
   ends are such. The range is first widened by `margin`. */
void MoraTicsChoose(MoraLimits range, PetscReal margin, PetscReal parts, MoraTics *tics);
/* For a logarithmic axis: at powers of ten; in a short range at 2 and 5 times them too; and in a
   still shorter one as on a linear axis. */
void MoraTicsChooseLogarithmic(MoraLimits range, PetscReal parts, MoraTics *tics);
