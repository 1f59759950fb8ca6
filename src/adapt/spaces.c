/* Error control: meshes that are tried on a given function, with no equations. Such
   a pass costs a projection, and no system, time stepper or companion. */
#include "adapt/control.h"

enum {
  FREE_PASSES  = 2, /* may also widen elements; later ones only refine, so as to come to an end */
  FIRST_PASSES = 60 /* enough to reach the thinnest element that rounding allows */
};
/* The passes towards a jump in the start end anyway, and each leaves fine elements beside it. */
static const PetscReal FREE_GROWTH = 1.5, ROUGH_GROWTH = 4;

/* A new mesh costs new matrices and factors, so a coarser one may keep only this share of the
   elements. It gets a few passes to resolve the solution. */
static const PetscReal WORTH_COARSENING = 0.7;
enum { COARSENING_PASSES = 3 };
/* A roughness below this is rounding. If it is also far below its limit, it does not tell how much
   wider the element may be. */
static const PetscReal NO_ROUGHNESS = 1e-14, FAR_BELOW = 1e-3;

/* A jump in `initial` is narrowed down to this share of the tolerance, times the length, so that it
   hardly adds to any integral. Other data are followed nearly to the thinnest element. */
static const PetscReal JUMP_WIDTH = 1e-3, SMOOTH_WIDTH = 1e-25;

PetscReal MoraControlGrowth(MoraControl c, int pass)
{
  if ((*c->run)->step < 0 && c->state.rough && !c->rays.n && !MoraControlAdaptsBox(c))
    return ROUGH_GROWTH;
  return pass < FREE_PASSES ? FREE_GROWTH : 1;
}

bool MoraControlHasNarrowedJump(MoraControl c, PetscReal tolerance)
{
  MoraControlState *state  = &c->state;
  const MoraAxis   *axis   = c->roughness.space->axis;
  const PetscReal  *error  = c->roughness.error[MORA_X];
  const PetscReal   length = MoraIntervalWidth(c->survey.along[MORA_X].whole);
  const PetscReal   share  = state->rough ? JUMP_WIDTH * state->space_tolerance : SMOOTH_WIDTH;
  PetscInt          worst  = 0;

  if (MoraControlAdaptsBox(c)) return false;
  for (PetscInt e = 0; e < axis->nelements; e++)
    if (error[e] > error[worst]) worst = e;
  if (error[worst] <= tolerance) return false;
  const bool narrow = MoraAxisWidth(axis, worst) < share * length;

  if (narrow || c->roughness.saturated) state->rough = true;
  return narrow;
}

static PetscErrorCode FitInitial(MoraControl c, MoraSpace space, Vec u)
{
  PetscFunctionBegin;
  PetscCall(MoraControlFitPieces(c, space, u));
  PetscCall(MoraToleranceInspect(&c->unknowns, u, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the roughness that `initial`, or else the state of a run that has started, has there. */
static PetscErrorCode Try(MoraControl c, MoraSpace space, PetscReal tolerance, PetscReal *excess)
{
  MoraRun run = *c->run;
  Vec     u;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(space->dm, &u));
  PetscErrorCode code =
      run->step < 0 ? FitInitial(c, space, u) : MoraTransferOnce(run->space, run->u, space, u);
  if (!code) code = MoraControlInspectIn(c, space, u, tolerance, excess);
  PetscCall(DMRestoreGlobalVector(space->dm, &u));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in c->roughness a space that resolves the function, if one with `most` elements is found.
 */
static PetscErrorCode Search(MoraControl c, PetscReal tolerance, PetscReal first_growth,
                             PetscInt most, int passes, bool *found)
{
  const PetscInt remeshes = c->state.remeshes;
  PetscReal      excess;

  PetscFunctionBegin;
  *found = false;
  for (int pass = 0; pass < passes && !*found; pass++) {
    const PetscReal growth = pass == 0 ? first_growth : MoraControlGrowth(c, pass);
    MoraSpace       space;

    PetscCall(MoraControlRemesh(c, tolerance, growth, most, &space));
    if (!space) break;
    const PetscErrorCode code = Try(c, space, tolerance, &excess);
    PetscCall(MoraSpaceDestroy(&space));
    PetscCall(code);
    *found = excess <= 1 || ((*c->run)->step < 0 && MoraControlHasNarrowedJump(c, tolerance));
  }
  c->state.remeshes = remeshes; /* only the mesh that is taken counts */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any element may widen, since the result is tried. */
static PetscErrorCode Coarsen(MoraControl c, PetscReal tolerance, bool *found)
{
  MoraSpace space = c->roughness.space;

  for (int d = 0; d < space->dim; d++) {
    PetscReal *error = c->roughness.error[d];

    for (PetscInt e = 0; e < space->axis[d].nelements; e++)
      if (error[e] < fmin(NO_ROUGHNESS, FAR_BELOW * tolerance)) error[e] = 0;
  }
  return Search(c, tolerance, INFINITY, (PetscInt)(WORTH_COARSENING * MoraControlSizeOf(space)),
                COARSENING_PASSES, found);
}

PetscErrorCode MoraControlFindCoarserSpace(MoraControl c, PetscReal tolerance, MoraSpace *space)
{
  bool found;

  PetscFunctionBegin;
  PetscCall(Coarsen(c, tolerance, &found));
  *space = found ? MoraSpaceReference(c->roughness.space) : NULL;
  c->state.remeshes += found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsFinite(const MoraTolerance *tol)
{
  for (PetscInt k = 0; k < tol->nunknowns; k++)
    if (!isfinite(tol->account[k].size)) return false;
  return true;
}

/* What goes wrong here is left for the start itself to find and to explain. */
PetscErrorCode MoraControlFindFirstSpace(MoraControl c, MoraSpace *space)
{
  const PetscReal tolerance = c->state.space_tolerance;
  PetscReal       excess;
  bool            found;

  PetscFunctionBegin;
  *space = NULL;
  PetscCall(Try(c, (*c->run)->space, tolerance, &excess));
  if (excess <= 1 || !IsFinite(&c->unknowns)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlStartsRough(c, &c->state.rough));
  PetscCall(Search(c, tolerance, FREE_GROWTH, MoraControlMostElements(c), FIRST_PASSES, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  *space = MoraSpaceReference(c->roughness.space);
  c->state.remeshes++;
  if (c->state.rough) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Coarsen(c, tolerance, &found)); /* refining alone leaves too many elements */
  if (found) PetscCall(MoraSpaceDestroy(space));
  if (found) *space = MoraSpaceReference(c->roughness.space);
  PetscFunctionReturn(PETSC_SUCCESS);
}
