/* A formula is sampled at distances d, 2d, 4d, ... to either side of a point. The line through two
   neighbouring samples passes the point at some height below it. For a smooth function that height
   grows as d^2, and at a cusp as a lower power. Beyond the foot of a pulse it stays the same. */
#include "formula/search/profile.h"

enum { MOST_RUNGS = 112, PLATEAU = 3 }; /* rungs reach over 1e30; heights that must agree */

static const PetscReal LEVEL     = 0.25; /* how closely they agree */
static const PetscReal LOPSIDED  = 0.1;  /* a pulse's lower flank, over its higher one, at least */
static const PetscReal ROUNDING  = 1e-9; /* a height below this part of the values means nothing */
static const PetscReal THIN_PART = 1.0 / 64; /* of the side: a layer at its end is no wider */

static const PetscReal TAIL = 100; /* so far below the top of a layer, a point is in its tail */

/* The samples to one side, as far as the region reaches. */
typedef struct {
  int       n;
  PetscReal f[MOST_RUNGS + 1]; /* the first is at the point itself */
} Flank;

static PetscErrorCode Sample(MoraProfiler *p, const PetscReal at[], int side, PetscReal step,
                             Flank *flank)
{
  const MoraRegion *region = p->region;
  const PetscReal  *variables[MORA_MAX_VARIABLES];
  PetscReal         x[MORA_MOST_SIDES][MOST_RUNGS + 1];
  int               n = 1;

  PetscFunctionBegin;
  if (!p->program) PetscCall(MoraProgramCreate(1, &p->f, UINT64_MAX, &p->program));
  for (x[side][0] = at[side];
       n <= MOST_RUNGS && MoraIntervalHolds(region->side[side], at[side] + step); step *= 2)
    x[side][n++] = at[side] + step;
  for (int k = 0; k < region->nsides; k++) {
    variables[region->variable[k]] = x[k];
    for (int j = 0; k != side && j < n; j++) x[k][j] = at[k];
  }
  flank->n = n - 1;
  PetscCall(MoraProgramRunAt(p->program, n, variables, (PetscReal *[]){flank->f}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Height(const Flank *flank, int rung)
{
  return flank->f[0] - (2 * flank->f[rung + 1] - flank->f[rung + 2]);
}

static bool Reaches(const Flank *flank, int rung)
{
  return rung + PLATEAU < flank->n;
}

/* The height at a rung if the next ones have it too; else 0. */
static PetscReal Plateau(const Flank *flank, int rung)
{
  if (!Reaches(flank, rung)) return 0;
  const PetscReal height = Height(flank, rung);

  for (int k = 1; k < PLATEAU; k++)
    if (!(fabs(Height(flank, rung + k) - height) <= LEVEL * fabs(height))) return 0;
  return fabs(height) > ROUNDING * fmax(fabs(flank->f[0]), fabs(flank->f[rung + 1])) ? height : 0;
}

/* The largest departure from the point's own value, out to the end of a plateau. */
static PetscReal Departure(const Flank *flank, int rung)
{
  PetscReal largest = 0;

  for (int k = 1; k <= PetscMin(rung + 1 + PLATEAU, flank->n); k++)
    largest = fmax(largest, fabs(flank->f[k] - flank->f[0]));
  return largest;
}

PetscErrorCode MoraProfileMeasure(MoraProfiler *p, const PetscReal at[], int side,
                                  PetscReal nearest, MoraProfile *profile)
{
  const PetscReal length = MoraIntervalWidth(p->region->side[side]);
  Flank           left, right;

  PetscFunctionBegin;
  *profile = (MoraProfile){INFINITY, 0, false};
  nearest  = fmax(nearest, fmax(2 * PETSC_MACHINE_EPSILON * fabs(at[side]), 1e-30 * length));
  if (ldexp(nearest, PLATEAU) > length) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Sample(p, at, side, -nearest, &left));
  PetscCall(Sample(p, at, side, nearest, &right));
  for (int rung = 0; Reaches(&left, rung) || Reaches(&right, rung); rung++) {
    const PetscReal distance = ldexp(nearest, rung), a = Plateau(&left, rung),
                    b = Plateau(&right, rung), height = fmax(fabs(a), fabs(b));
    const bool layer = !Reaches(&left, rung) || !Reaches(&right, rung);

    if (height == 0 || isinf(height)) continue;
    if (layer && Departure(a == 0 ? &left : &right, rung) > TAIL * height) continue;
    if (layer ? distance <= THIN_PART * length
              : (a > 0) == (b > 0) && fmin(fabs(a), fabs(b)) >= LOPSIDED * height) {
      *profile = (MoraProfile){distance / 2, height, false};
      break;
    }
    profile->step = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
