/* Error control for a steady problem: the solution is refined until its companion agrees. */
#include "adapt/continuation.h"
#include "discrete/transfer.h"
#include "mesh/layers/meshes.h"

/* The tolerance that a nearly singular problem is offered is so many times its sensitivity, which
   varies with the mesh. A greater sensitivity than is offered may be only that of the mesh. */
static const PetscReal ROUNDING_MARGIN = 10, LOOSEST_OFFER = 1e-3;

/* On N elements of an interval, a sound problem has a sensitivity of about N² roundings; or N^k,
   if it is of a higher order k. */
static const PetscReal SOUND_ROUNDINGS = 100;

/* A mesh hides a nearly null vector if a layer mesh is so many times as sensitive. That mesh has so
   many elements for each layer and each smooth part, which thinner layers have no room for. */
static const PetscReal HIDDEN = 1e3, THINNEST_LAYER = 1e-11;
enum { LAYER_ELEMENTS = 64 };

static PetscErrorCode StartOver(MoraControl c)
{
  PetscFunctionBegin;
  PetscCall(MoraControlBegin(c));
  PetscCall(MoraControlFindSolution(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the roughness within its limit, as far as the size of the mesh allows. */
static PetscErrorCode Refine(MoraControl c)
{
  MoraRun  *run = c->run;
  PetscReal excess;
  bool      enlarged = true;

  PetscFunctionBegin;
  if ((*run)->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlResolveSolution(c));
  while (!(*run)->status) {
    PetscCall(MoraControlInspect(c, *run, c->state.space_tolerance, &excess));
    if (excess <= 1) break;
    enlarged = MoraControlEnlarge(c);
    if (!enlarged) break;
    PetscCall(StartOver(c));
  }
  c->state.cramped = c->space >= MORA_SCALED && !enlarged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the run's solution, so that it stays on the same branch. */
static PetscErrorCode SolveCompanion(MoraControl c)
{
  MoraRun run = *c->run, finer = c->companion.run;

  PetscFunctionBegin;
  PetscCall(MoraTransferOnce(run->space, run->u, finer->space, finer->u));
  PetscCall(MoraRunAttemptFromGuess(finer, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the cause of a missed tolerance, if the roughest elements are too thin to be cut. */
static bool BlameThinLayer(MoraControl c)
{
  MoraRun run = *c->run;

  if (!run->status || c->space != MORA_MOVING || run->space->dim > 1 || !c->roughness.saturated)
    return false;
  const PetscReal layer = MoraFindThinLayer(run->space);

  if (isnan(layer)) return false;
  MoraRunFail(run,
              "the tolerance %g cannot be met: the layer or singularity at %s = %.8g is too thin "
              "for double precision; shift the domain so that it lies at %s = 0",
              c->tolerance, run->space->coordinate[MORA_X], layer, run->space->coordinate[MORA_X]);
  return true;
}

/* Fails a run whose rounding errors may exceed the tolerance, since the estimate could miss them by
   luck. They must have shown, by stalling Newton's method or by keeping the companion away; or be
   far beyond both the tolerance and those of a sound problem. */
static PetscErrorCode BlameRounding(MoraControl c)
{
  MoraRun         run   = *c->run;
  const bool      shown = run->status || MoraSteadyHasStalled(run->steady);
  const PetscReal size  = (PetscReal)run->space->axis->size;
  const PetscReal unseen =
      fmax(SOUND_ROUNDINGS * PETSC_MACHINE_EPSILON * pow(size, PetscMax(run->form->order, 2)),
           ROUNDING_MARGIN * c->tolerance);
  MoraSensitivity rounding;

  PetscFunctionBegin;
  if (!shown && (run->space->dim != 1 || !c->estimating)) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->state.singular > 0 || c->state.cramped) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSteadyMeasureSensitivity(run->steady, run->u, &rounding));
  if (rounding.change <= fmax(shown ? c->tolerance : unseen, MORA_NEARLY_SINGULAR))
    PetscFunctionReturn(PETSC_SUCCESS);
  MoraRunFail(run,
              "the steady problem is nearly singular: rounding errors can change its solution by "
              "%.0e of its size, most near %s. Move a parameter off the eigenvalue, or widen the "
              "layers%s",
              rounding.change, rounding.place,
              run->form->order > 2 ? ", or take fewer -elements of a higher -degree" : "");
  if (ROUNDING_MARGIN * rounding.change <= LOOSEST_OFFER)
    MoraAppend(run->reason, sizeof(run->reason), "; or accept -tol %.0e",
               ROUNDING_MARGIN * rounding.change);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Can double precision put elements into all of the layers? */
static bool AreWideEnough(const MoraLayers *layers)
{
  for (int k = 0; k < 2 * layers->nspans; k++) {
    const MoraSpan *span = &layers->span[k / 2];

    if (span->end[k % 2].n && span->end[k % 2].width[0] < THINNEST_LAYER * fabs(span->at[k % 2]))
      return false;
  }
  return true;
}

static bool HasLayersAtBothEnds(const MoraLayers *layers)
{
  for (const MoraSpan *span = layers->span; span < layers->span + layers->nspans; span++)
    if (span->end[0].n && span->end[1].n && !span->end[0].weak && !span->end[1].weak) return true;
  return false;
}

/* The sensitivity of the run's solution on a mesh for all layers that the coefficients allow. */
static PetscErrorCode MeasureOnLayerMesh(MoraControl c, const MoraLayers *layers,
                                         MoraSensitivity *rounding)
{
  MoraRun        run = *c->run, layered = NULL;
  MoraSpaceShape shape = MoraSpaceGetShape(run->space);
  MoraSpace      space = NULL;

  PetscFunctionBegin;
  shape.mesh[0]       = (MoraMesh){0};
  PetscErrorCode code = MoraMeshBakhvalov(layers, LAYER_ELEMENTS * MoraLayersShares(layers),
                                          shape.degree + 2, shape.mesh);
  if (!code) code = MoraSpaceCreate(c->comm, &shape, &space);
  if (!code) code = MoraRunCreate(c->model, &run->settings, space, &layered);
  if (!code) code = MoraTransferOnce(run->space, run->u, space, layered->u);
  if (!code) code = MoraSteadyMeasureSensitivity(layered->steady, layered->u, rounding);
  PetscCall(MoraRunDestroy(&layered));
  PetscCall(MoraSpaceDestroy(&space));
  PetscCall(MoraMeshDestroy(shape.mesh));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the flow leaves a turning point both ways, as in ε u'' = x u', exponentially small terms
   decide which side gets the layer. A mesh that is coarse on one side decides it instead. It hides
   the nearly null vector, which has both layers, and so does the companion's mesh. If the run has
   failed, this is the cause that no looser tolerance would mend. */
static PetscErrorCode CheckTurningPoints(MoraControl c)
{
  MoraRun         run = *c->run;
  MoraLayers      layers;
  MoraSensitivity own = {0}, layered;

  PetscFunctionBegin;
  if (c->space != MORA_MOVING || run->space->dim > 1 || c->notes->regime[MORA_X] != MORA_TURNING ||
      !run->form->linear)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraLayersFind(c->model, MORA_X, 0, &layers));
  if (!AreWideEnough(&layers)) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->status && !HasLayersAtBothEnds(&layers)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!run->status) PetscCall(MoraSteadyMeasureSensitivity(run->steady, run->u, &own));
  PetscCall(MeasureOnLayerMesh(c, &layers, &layered));
  PetscCall(
      PetscInfo(NULL, "Sensitivity %g, and %g on a layer mesh\n", own.change, layered.change));
  if (layered.change > fmax(run->status ? c->tolerance : HIDDEN * own.change, MORA_NEARLY_SINGULAR))
    MoraRunFail(run,
                "the steady problem is singular to working precision: the flow leaves a turning "
                "point both ways, and exponentially small terms decide the solution between "
                "its layers. Widen the layers, or solve on each side of that point, with the "
                "value there given");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlSolveSteady(MoraControl c)
{
  MoraControlState *state = &c->state;

  PetscFunctionBegin;
  PetscCall(MoraControlResolvePulses(c));
  PetscCall(MoraControlFindSolution(c));
  while (c->estimating) {
    PetscCall(Refine(c));
    MoraRun run = *c->run;

    if (run->status) PetscFunctionReturn(CheckTurningPoints(c));
    state->estimate = state->size = state->steered = state->elsewhere = 0;
    state->roughest                                                   = c->roughness.largest;
    PetscCall(MoraControlAccompany(c));
    PetscCall(SolveCompanion(c));
    PetscCall(MoraControlCompare(c, 0, NULL));
    MoraControlJudge(c);
    if (state->again) {
      if (c->space == MORA_LAYERED) PetscCall(StartOver(c));
      else MoraToleranceRestart(&c->unknowns);
      continue;
    }
    if (!BlameThinLayer(c)) PetscCall(BlameRounding(c));
    PetscCall(CheckTurningPoints(c));
    /* A solution that misses the tolerance is still given. */
    const MoraStatus verdict = run->status;

    PetscCall(MoraRunAccept(run));
    if (verdict) run->status = verdict;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!(*c->run)->status) PetscCall(BlameRounding(c));
  if (!(*c->run)->status) PetscCall(MoraRunAccept(*c->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}
