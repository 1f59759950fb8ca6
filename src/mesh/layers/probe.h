/* The equation of one unknown as it looks along one axis, linearised about `initial`:

     -u'' - A u' + B u = the rest.

   A > 0 carries the solution towards the lower end. An equation of higher order is stood in for by
   the one of this form that has the same thinnest layers. */
#pragma once
#include "form/conditions/boundary.h"
#include "formula/program.h"

enum { MORA_PROBE_POINTS = 65 };

/* Both are NaN where the equation is singular or has no diffusion. */
typedef struct {
  PetscReal A, B;
} MoraBalance;

/* It looks along lines parallel to the axis, spread over the other coordinates and time. */
typedef struct {
  MoraModel   model;
  MoraProgram program; /* null if the unknown does not diffuse along the axis */
  int         axis, nlines, count[4];
  int         order; /* of the equation along the axis, but at least 2 */
  PetscReal   end;
  bool        nonlinear; /* A depends on the solution */
} MoraProbe;

/* `component` is the real part of a complex unknown. With `coupled`, B is lessened by the reactions
   with the other unknowns, as in Gershgorin's bound. */
PetscErrorCode MoraProbeCreate(MoraModel model, const MoraClosure *closure, int component, int axis,
                               PetscReal end, bool coupled, MoraProbe *probe);
PetscErrorCode MoraProbeDestroy(MoraProbe *probe);
PetscErrorCode MoraProbeRun(const MoraProbe *probe, int line, const PetscReal x[MORA_PROBE_POINTS],
                            MoraBalance balance[MORA_PROBE_POINTS]);
/* The same at equally spaced points, which it puts into x. */
PetscErrorCode MoraProbeScan(const MoraProbe *probe, int line, PetscReal from, PetscReal to,
                             PetscReal   x[MORA_PROBE_POINTS],
                             MoraBalance balance[MORA_PROBE_POINTS]);
