/* Derives a finer discretisation, carries it along, and measures the distance to it. */
#include "adapt/companion.h"
#include "discrete/ends.h"

MoraSettings MoraSettingsRefine(MoraSettings settings, MoraRefinement refinement)
{
  settings.degree += refinement.degree;
  settings.continuity += refinement.continuity;
  if (!refinement.same_quadrature) settings.quadrature = 0;
  if (refinement.radau_stages) {
    settings.scheme   = &MoraSchemeRadau;
    settings.stages   = refinement.radau_stages;
    settings.adaptive = true;
    settings.grading  = 0;
  } else settings.refinement <<= refinement.bisections;
  return settings;
}

static PetscErrorCode Disconnect(MoraCompanion *c)
{
  PetscFunctionBegin;
  PetscCall(MoraDistanceDestroy(&c->distance));
  PetscCall(MoraBoxDistanceDestroy(&c->box));
  PetscCall(MoraTransferDestroy(&c->embedding));
  for (int k = 0; k < MORA_MAX_NODES; k++) PetscCall(VecDestroy(&c->guide.value[k]));
  PetscCall(VecDestroy(&c->lifted));
  PetscCall(MoraBisectionDestroy(&c->bisection));
  PetscCall(MoraSpaceDestroy(&c->common));
  PetscCall(MoraSpaceDestroy(&c->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(MoraCompanion *c, MPI_Comm comm, MoraSpace coarse, bool bisect)
{
  PetscFunctionBegin;
  MoraSpaceReference(coarse); /* first, since it may be the one that is let go */
  PetscCall(Disconnect(c));
  c->coarse = coarse;
  if (bisect) {
    PetscCall(MoraSpaceBisect(comm, coarse, &c->common));
    PetscCall(MoraBisectionCreate(coarse, c->common, &c->bisection));
  } else c->common = MoraSpaceReference(coarse);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCompanionFollow(MoraCompanion *c, MPI_Comm comm, MoraModel model,
                                   MoraSettings settings, MoraSpace coarse,
                                   MoraRefinement refinement)
{
  const bool only_bisects = refinement.bisections && !refinement.degree && !refinement.continuity;
  MoraSpace  fine         = NULL;

  PetscFunctionBegin;
  PetscCall(Connect(c, comm, coarse, refinement.bisections > 0));
  MoraSpaceShape shape = MoraSpaceGetShape(c->common);

  settings            = MoraSettingsRefine(settings, refinement);
  settings.degree     = shape.degree += refinement.degree;
  settings.continuity = shape.continuity += refinement.continuity;
  if (refinement.mesh) PetscCall(PetscArraycpy(shape.mesh, refinement.mesh, shape.dim));
  if (c->run) c->run->settings.stages = settings.stages;
  if (only_bisects) fine = MoraSpaceReference(c->common);
  else PetscCall(MoraSpaceCreate(comm, &shape, &fine));
  const PetscErrorCode code =
      c->run ? MoraRunRemesh(c->run, fine) : MoraRunCreate(model, &settings, fine, &c->run);
  PetscCall(MoraSpaceDestroy(&fine));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCompanionReconnect(MoraCompanion *c, MPI_Comm comm)
{
  const bool finer = c->run->space->axis->nelements > c->coarse->axis->nelements;

  return Connect(c, comm, c->coarse, finer && c->coarse->dim == 1);
}

PetscErrorCode MoraCompanionDestroy(MoraCompanion *c)
{
  PetscFunctionBegin;
  PetscCall(Disconnect(c));
  PetscCall(MoraRunDestroy(&c->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCompanionStep(MoraCompanion *c, PetscReal limit)
{
  PetscFunctionBegin;
  PetscCall(MoraRunAttempt(c->run, limit));
  if (!c->run->status) PetscCall(MoraRunAccept(c->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess saves nothing where one solve is enough, and needs knots at rest. */
static bool WantsGuide(MoraRun run)
{
  return run->space->dim > 0 && !run->system->is.moving && !run->system->is.fixed_matrix;
}

static PetscErrorCode SetGuide(MoraCompanion *c, MoraRun followed)
{
  const MoraStep *step = MoraHistoryTrial(followed->history);

  PetscFunctionBegin;
  if (!c->embedding) PetscCall(MoraTransferCreate(followed->space, c->run->space, &c->embedding));
  c->guide.n = step->n;
  for (PetscInt k = 0; k < step->n; k++) {
    c->guide.node[k] = step->node[k];
    if (!c->guide.value[k]) PetscCall(VecDuplicate(c->run->u, &c->guide.value[k]));
    PetscCall(MoraTransferApply(c->embedding, step->value[k], c->guide.value[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCompanionShadow(MoraCompanion *c, MoraRun followed)
{
  MoraRun     run     = c->run;
  MoraStepper stepper = MoraTSGetStepper(run->ts);

  PetscFunctionBegin;
  if (run->step < 0) PetscFunctionReturn(MoraRunAttempt(run, 0));
  if (WantsGuide(run)) PetscCall(SetGuide(c, followed));
  run->nstops       = 0; /* those of the other run serve */
  stepper->dictated = true;
  stepper->guide    = WantsGuide(run) ? &c->guide : NULL;
  PetscCall(TSSetTimeStep(run->ts, followed->last_dt));
  PetscCall(MoraRunAttempt(run, followed->reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCompanionLift(const MoraCompanion *c, Vec u, Vec lifted)
{
  return c->bisection ? MoraBisectionApply(c->bisection, u, lifted) : VecCopy(u, lifted);
}

/* How far the ends of the coarse solution lie from those of the fine one, as shares of its length.
 */
static PetscErrorCode FindOffset(MoraModel model, PetscReal t, const MoraSnapshot *coarse,
                                 const MoraSnapshot *fine, PetscReal offset[2])
{
  PetscReal ends[2];

  PetscFunctionBegin;
  PetscCall(MoraStateGetEnds(model, coarse->space, coarse->u, t, offset));
  PetscCall(MoraStateGetEnds(model, fine->space, fine->u, t, ends));
  for (int side = 0; side < 2; side++)
    offset[side] = (offset[side] - ends[side]) / (ends[1] - ends[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(MoraCompanion *c, PetscReal t, const MoraSnapshot *coarse,
                              const MoraSnapshot *fine, MoraLeftOut left_out,
                              MoraDifference difference[])
{
  MoraModel      model     = c->run->model;
  const PetscInt parts     = model->ncomponents / model->scope.nunknowns;
  MoraSpace      first     = c->bisection ? c->common : coarse->space;
  const bool     free_ends = model->scope.moving && model->scope.nscalars;
  PetscReal      offset[2];

  PetscFunctionBegin;
  if (first->dim > 1) {
    PetscCall(MoraBoxDistanceSetSpaces(coarse->space, fine->space, &c->box));
    PetscFunctionReturn(MoraBoxDistanceMeasure(c->box, coarse->u, fine->u, parts, difference));
  }
  if (!c->lifted) PetscCall(DMCreateGlobalVector(c->common->dm, &c->lifted));
  PetscCall(MoraCompanionLift(c, coarse->u, c->lifted));
  PetscCall(MoraDistanceSetSpaces(first, fine->space, &c->distance));
  if (free_ends) PetscCall(FindOffset(model, t, coarse, fine, offset));
  PetscCall(MoraDistanceMeasure(c->distance, c->lifted, fine->u, parts, left_out,
                                free_ends ? offset : NULL, difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCompanionMeasure(MoraCompanion *c, MoraRun followed, PetscReal t,
                                    MoraLeftOut left_out, MoraDifference difference[])
{
  const MoraRun run[] = {followed, c->run};
  MoraSnapshot  at[2];

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    if (t < run[k]->reached) PetscCall(MoraHistorySnapshot(run[k]->history, t, &at[k]));
    else at[k] = (MoraSnapshot){.space = run[k]->space, .u = run[k]->u};
  PetscCall(Measure(c, t, &at[0], &at[1], left_out, difference));
  for (int k = 0; k < 2; k++)
    if (at[k].scratch) PetscCall(MoraSnapshotRestore(&at[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
