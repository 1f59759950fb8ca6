/* The estimate of the global error: the distance to a companion of higher order. */
#include "adapt/rough_waves.h"
#include "problem/masses.h"

/* The companion's Radau scheme has more stages than a collocation scheme of the run's order needs:
   one on the same steps, and two on steps of its own, which should be long. Its dense output takes
   two nodes beside the stages. */
enum { FEWEST_STAGES = 3, MOST_STAGES = MORA_MAX_NODES - 2 };

/* From this degree on, the error in a box is mostly in waves that are too short for its mesh at any
   degree. The companion then gets a mesh that cuts the error so many times, whatever the wave. */
enum { HIGH_DEGREE = 5 };
static const PetscReal GAIN = 5, LEAST_DENSITY = 1.2;

/* The solution of a fractional equation is like a power of the distance from an end. There the
   companion only about halves the error, which so is twice the distance. */
static const PetscReal FRACTIONAL_FACTOR = 2;
/* It gains little more at the travelling kinks of a rough wave, on a uniform mesh. */
static const PetscReal ROUGH_WAVE_FACTOR = 1.6;

/* The fit of a jump may be so many times as large as the data. */
static const PetscReal OVERSHOOT = 1.5;

/* Where the solution is singular, the companion gains too little to reveal the error. On an
   interval, a steady problem can afford a bisected mesh as well. A kernel calls for it, unless that
   is a bounded one that wraps round, and so has no end to be singular at, or each step would
   have to factor a dense matrix of twice the size. */
static bool NeedsBisection(MoraControl c)
{
  MoraRun  run  = *c->run;
  MoraForm form = run->form;

  if (run->space->dim > 1 || c->space == MORA_GIVEN) return false;
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (a->kernel && !form->dense && (a->singular || !a->convolves[MORA_X])) return true;
  return run->steady != NULL;
}

/* A periodic axis needs more functions than the degree. */
static bool IsTooShort(const MoraSpaceShape *shape, PetscInt degree, PetscInt continuity)
{
  for (int d = 0; d < shape->dim; d++)
    if (shape->periodic[d] && shape->mesh[d].nelements * (degree - continuity) <= degree)
      return true;
  return false;
}

/* The degree rises by 1. On an interval the continuity stays, which doubles the functions: a smooth
   spline of any degree misses the waves that are shorter than two elements, and at a steep front
   those are much of the error. At the highest degree, the space grows by being less smooth. */
static MoraRefinement ChooseRefinement(MoraControl c)
{
  MoraRun              run   = *c->run;
  const MoraSpaceShape shape = MoraSpaceGetShape(run->space);
  const PetscInt       raise = PetscMin(1, MORA_MAX_DEGREE - shape.degree);
  PetscInt continuity        = raise ? shape.continuity + (shape.dim > 1) : shape.continuity / 2;
  PetscInt stages            = 0;

  while (continuity && IsTooShort(&shape, shape.degree + raise, continuity)) continuity--;
  if (run->ts) {
    const PetscInt own = (MoraSchemeOrder(run->settings.scheme, run->ts) + 1) / 2;

    stages = PetscClipInterval(own + (c->time == MORA_MOVING ? 1 : 2), FEWEST_STAGES, MOST_STAGES);
  }
  return (MoraRefinement){.degree       = raise,
                          .continuity   = continuity - shape.continuity,
                          .bisections   = NeedsBisection(c),
                          .radau_stages = stages};
}

PetscErrorCode MoraControlAccompany(MoraControl c)
{
  MoraRun        run        = *c->run;
  MoraSettings   settings   = run->settings;
  MoraRefinement refinement = ChooseRefinement(c);
  const PetscInt degree     = run->space->axis->degree;
  MoraMesh       mesh[3]    = {0};

  PetscFunctionBegin;
  settings.fit    = MORA_PROJECT;
  settings.prefix = "estimate_";
  if (run->steady) PetscCall(MoraCompanionDestroy(&c->companion)); /* it has no history to carry */
  if (MoraControlAdaptsBox(c)) {
    const bool high = degree >= HIGH_DEGREE;

    PetscCall(MoraControlCondense(c, high ? fmax(pow(GAIN, 1.0 / (degree + 1)), LEAST_DENSITY) : 1,
                                  mesh));
    refinement.mesh = mesh;
    if (high) refinement.degree = refinement.continuity = 0;
  }
  const PetscErrorCode code =
      MoraCompanionFollow(&c->companion, c->comm, c->model, settings, run->space, refinement);
  for (int d = 0; d < 3; d++) PetscCall(MoraMeshDestroy(&mesh[d]));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureDistance(MoraControl c, PetscReal t)
{
  MoraInterval   zone[MORA_MOST_ZONES];
  const PetscInt n =
      MoraBandsGetZones(&c->rays, (*c->run)->space->axis, MoraIntervalPoint(t), zone);

  PetscFunctionBegin;
  PetscCall(MoraCompanionMeasure(&c->companion, *c->run, t, (MoraLeftOut){n, zone}, c->difference));
  if (MoraModelHasPointSource(c->model))
    PetscCall(MoraBoxDistanceLeaveOutSources(c->companion.box, c->model, c->difference));
  for (PetscInt k = 0; (*c->run)->form->dense && k < c->unknowns.nunknowns; k++)
    c->difference[k].largest *= FRACTIONAL_FACTOR;
  for (PetscInt k = 0; MoraRoughWaveIsUniform(c) && k < c->unknowns.nunknowns; k++)
    c->difference[k].largest *= ROUGH_WAVE_FACTOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of a rough start does not count, but its size does: it may be all but gone later. That
   of a point mass is only the mesh's. */
static PetscErrorCode NoteRoughStart(MoraControl c)
{
  PetscFunctionBegin;
  if (c->model->starts_as_mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureDistance(c, 0));
  for (PetscInt k = 0; k < c->unknowns.nunknowns; k++) {
    c->unknowns.account[k].peak       = c->difference[k].size[0] / OVERSHOOT;
    c->unknowns.account[k].finer_peak = c->difference[k].size[1] / OVERSHOOT;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes what the singularities of a box do to the last measurement. A run is steered by its errors
   elsewhere, so `excess` becomes theirs. */
static PetscErrorCode NoteSingularities(MoraControl c, PetscReal *excess)
{
  MoraControlState *state = &c->state;
  const bool        any   = MoraSingularitiesAny(&c->singularities) && !state->unaccompanied;

  PetscFunctionBegin;
  if (any) *excess = 0;
  for (PetscInt k = 0; k < c->unknowns.nunknowns; k++) {
    const PetscReal allowed = c->tolerance * c->unknowns.scale[k * c->unknowns.parts];
    const PetscReal error   = c->difference[k].largest;
    PetscReal       away = error, place[3] = {0};

    if (any)
      PetscCall(MoraBoxDistanceExamine(c->companion.box, k, &c->singularities, place, &away));
    if (any) *excess = fmax(*excess, away / allowed);
    state->elsewhere = fmax(state->elsewhere, away);
    if (error <= fmax(fmax(away, allowed), state->singular)) continue;
    state->singular = error;
    PetscCall(PetscArraycpy(state->place, place, 3));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once the companion has failed, the estimate is infinite. */
PetscErrorCode MoraControlCompare(MoraControl c, PetscReal t, PetscReal *share)
{
  MoraControlState *state = &c->state;
  PetscReal         excess;

  PetscFunctionBegin;
  if (share) *share = 0;
  state->unaccompanied = c->companion.run->status == MORA_FAILED;
  if (state->unaccompanied)
    for (PetscInt k = 0; k < c->unknowns.nunknowns; k++)
      c->difference[k] = (MoraDifference){INFINITY, {c->unknowns.account[k].size}};
  else if (MoraControlCounts(c, t)) PetscCall(MeasureDistance(c, t));
  else PetscFunctionReturn(t == 0 ? NoteRoughStart(c) : PETSC_SUCCESS);
  for (PetscInt k = 0; k < c->unknowns.nunknowns; k++) {
    state->size     = fmax(state->size, c->difference[k].size[0]);
    state->estimate = fmax(state->estimate, c->difference[k].largest);
    if (t >= (*c->run)->reached) state->at_steps = fmax(state->at_steps, c->difference[k].largest);
  }
  PetscCall(MoraToleranceRecord(&c->unknowns, c->difference, &excess));
  if (MoraControlAdaptsBox(c)) PetscCall(NoteSingularities(c, &excess));
  if (share) *share = excess;
  state->steered = fmax(state->steered, excess);
  if (state->steered <= 1 && state->singular == 0) {
    state->horizon      = t;
    state->horizon_size = state->size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
