/* The companion: the same problem solved more accurately alongside, to estimate the error. */
#include "adapt/control.h"

PetscErrorCode MoraControlDismiss(MoraControl c)
{
  PetscFunctionBegin;
  PetscCall(MoraDistanceDestroy(&c->distance));
  PetscCall(MoraRunDestroy(&c->companion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the solution is singular, a higher degree alone gains too little to reveal the error. A
   steady problem can afford a bisected mesh as well; one in time gets it if its data call for it.
 */
static PetscErrorCode CreateCompanionSpace(MoraControl c, MoraSpaceShape shape, MoraSpace *space)
{
  MoraRun    run    = c->solver->run;
  const bool narrow = c->survey.along->sharpness > 200;
  MoraMesh   own    = shape.mesh[0];
  bool       bisect = shape.dim == 1 && c->space && (run->steady || narrow);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < run->form->nnonlocal; k++)
    bisect = bisect || (shape.dim == 1 && c->space && run->form->nonlocal[k].kernel);
  PetscCall(PetscMalloc1(own.nelements + 1, &shape.mesh->breaks));
  PetscCall(PetscArraycpy(shape.mesh->breaks, own.breaks, own.nelements + 1));
  PetscCall(MoraMeshRefine(shape.mesh, bisect ? 2 : 1));
  const PetscErrorCode code = MoraSpaceCreate(c->solver->comm, &shape, space);
  PetscCall(MoraMeshDestroy(shape.mesh));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In one dimension the degree rises by 2: with convection, odd and even degrees behave unalike. */
PetscErrorCode MoraControlAccompany(MoraControl c)
{
  MoraRun        run      = c->solver->run;
  MoraSettings   settings = run->settings;
  MoraSpaceShape shape    = MoraSpaceGetShape(run->space);
  MoraSpace      space    = NULL;

  PetscFunctionBegin;
  settings.degree     = PetscMin(shape.degree + (shape.dim == 1 ? 2 : 1), MORA_MAX_DEGREE);
  settings.continuity = settings.degree > shape.degree
                            ? shape.continuity + settings.degree - shape.degree
                            : shape.continuity / 2;
  for (int d = 0; d < shape.dim; d++) /* a short periodic axis holds it only if it is less smooth */
    while (shape.periodic[d] && settings.continuity &&
           shape.mesh[d].nelements * (settings.degree - settings.continuity) <= settings.degree)
      settings.continuity--;
  shape.degree        = settings.degree;
  shape.continuity    = settings.continuity;
  settings.quadrature = 0;
  settings.fit        = MORA_PROJECT;
  settings.prefix     = "estimate_";
  if (run->ts) {
    settings.stages = PetscMin(PetscMax(3, (MoraSchemeOrder(settings.scheme, run->ts) + 1) / 2 + 2),
                               MORA_MAX_NODES - 2);
    settings.scheme = &MoraSchemeRadau;
    settings.adaptive = true;
  }
  PetscCall(run->ts ? MoraDistanceDestroy(&c->distance) : MoraControlDismiss(c));
  PetscCall(CreateCompanionSpace(c, shape, &space));
  PetscErrorCode code = c->companion ? MoraRunRemesh(c->companion, space)
                                     : MoraRunCreate(run->model, &settings, space, &c->companion);
  if (!code) code = MoraDistanceCreate(run->space, space, &c->distance);
  PetscCall(MoraSpaceDestroy(&space));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureDistance(MoraControl c, PetscReal t, PetscReal *difference,
                                      PetscReal *size)
{
  MoraRun run = c->solver->run;
  Vec     scratch, u = run->u;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(run->space->dm, &scratch));
  if (t < run->t) PetscCall(MoraHistoryPeek(run->history, t, scratch, &u));
  PetscCall(MoraDistanceMeasure(c->distance, u, c->companion->u, difference, size));
  PetscCall(DMRestoreGlobalVector(run->space->dm, &scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlCompare(MoraControl c, PetscReal t)
{
  MoraControlState *state      = &c->state;
  MoraRun           run        = c->solver->run;
  PetscReal         difference = INFINITY, size;

  PetscFunctionBegin;
  state->unaccompanied = c->companion->status == MORA_FAILED;
  if (state->unaccompanied) PetscCall(VecNorm(run->u, NORM_INFINITY, &size));
  else PetscCall(MeasureDistance(c, t, &difference, &size));
  if (!MoraControlCounts(c, t) && !state->unaccompanied) PetscFunctionReturn(PETSC_SUCCESS);
  state->size     = fmax(state->size, size);
  state->estimate = fmax(state->estimate, difference);
  if (state->estimate <= c->tolerance * (1 + state->size)) {
    state->horizon      = t;
    state->horizon_size = state->size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
