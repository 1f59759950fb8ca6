/* The symbol of the linearised equation: its coefficients are taken at one point, and it is applied
   to a plane wave exp(i ξ·x), which leaves the small matrix s M + K + Σ exp(-s τ_j) K_j. A neutral
   K_j has the factor s too. It tells, without a mesh, how the high modes behave and where roots can
   lie. It knows nothing of boundaries and integrals. Without a domain, it is the characteristic
   matrix itself. */
#pragma once
#include "discrete/linearised/samples.h"

typedef struct MoraSymbol_ {
  MoraLinearised equation; /* borrowed */
  MoraSystem     system;   /* its own, for the delays */
  MoraArena      arena;
  PetscInt       n, npoints;         /* components; points at which the coefficients differ */
  PetscReal     *value;              /* [point][slope of the equation]; 0 for those on a side */
  PetscReal (*place)[3], spacing[3]; /* of each point; and of their grid */
  PetscInt        ndirections;
  MoraPulsePoints pulses;  /* of the known functions; a zoomed symbol borrows them */
  bool            spiked;  /* the steady state gives a coefficient a peak that the mesh may miss */
  PetscReal       lowest;  /* the wave number that fits the domain */
  PetscReal       rate;    /* how fast the longest waves change: the unit for what is small */
  PetscReal level, *bound; /* the last that was asked for; by argument, its largest factor there */
  PetscReal chain; /* neutral terms bring roots of any frequency up to this real part; or -inf */
  /* For the wave in hand. */
  double complex *part;        /* [argument][n][n]: K, M and the K_j */
  double complex *factor;      /* by argument: what stands for exp(-s τ_j) */
  double complex *mass, *rest; /* M and K, each with its share of Σ factor K_j */
  double complex *eigenvalue, *work;
} * MoraSymbol;

/* Every rank gets the same points. On an error, the caller destroys the symbol. */
PetscErrorCode MoraSymbolCreate(MoraLinearised equation, MoraSymbol *symbol);
/* The same for the cells around one point of another symbol. */
PetscErrorCode MoraSymbolZoom(MoraSymbol wide, PetscInt point, MoraSymbol *symbol);
PetscErrorCode MoraSymbolDestroy(MoraSymbol *symbol);

/* A root with Re s >= level is an eigenvalue of s M + K + Σ z_j K_j for some |z_j| <= exp(-level
   τ_j). These are the extremes of such eigenvalues, of modulus `cutoff` or more, for one wave. */
typedef struct {
  double complex rightmost;
  PetscReal      reach;    /* the largest |s - level| of those with Re s >= level; 0 for none */
  PetscReal      slowest;  /* the largest, over waves and phases, of the least |s| that is not 0 */
  PetscReal      noise;    /* the rounding error of a real part */
  bool           singular; /* the constraints do not determine the unknowns that have no rate */
} MoraExtremes;

typedef struct {
  PetscInt  point, direction;
  PetscReal number; /* |ξ| */
} MoraWave;

MoraExtremes MoraSymbolExtremes(MoraSymbol symbol, MoraWave wave, PetscReal level,
                                PetscReal cutoff);
/* The same over all points and directions, and wave numbers from `from` to `to`. */
MoraExtremes MoraSymbolSurvey(MoraSymbol symbol, PetscReal from, PetscReal to, PetscReal level);

/* The value for `chain`. */
PetscReal MoraSymbolFindChain(MoraSymbol symbol);

/* The largest real part that the symbol allows a root of this wave number, to a few digits. */
PetscReal MoraSymbolAbscissa(MoraSymbol symbol, PetscReal number);
/* Has the symbol a root right of `level`, for some wave number in this range? Where that would cost
   too much to tell, the answer is yes. */
bool MoraSymbolGrows(MoraSymbol symbol, PetscReal from, PetscReal to, PetscReal level);
/* The wave number from which the highest derivatives outweigh all else. */
PetscReal MoraSymbolOnset(MoraSymbol symbol);

/* Where the real parts of the roots go in the high modes. */
typedef struct {
  PetscReal value, error; /* the value may be infinite */
  bool      attained;     /* roots do come that far right */
  bool      bounds;       /* they come no further */
} MoraLimit;
PetscErrorCode MoraSymbolFindLimit(MoraSymbol symbol, MoraLimit *limit);

/* Does the energy estimate show decay for all delays, given the least eigenvalue of -Δ? */
bool MoraSymbolDissipates(MoraSymbol symbol, PetscReal lambda);
