/* Error control: the mesh that the roughness of a solution asks for. */
#include "adapt/control.h"

static const PetscReal MARGIN         = 8;   /* a new mesh is this much better than it need be */
static const PetscReal BOX_MARGIN     = 4;   /* in a box, where elements cost more */
static const PetscReal BOX_SLOPE      = 0.6; /* and where a fine strip runs right across */
static const double    MOST_BOX_PAIRS = 6e7; /* of the companion's functions that overlap */
enum { STEPS_AHEAD = 4 }; /* a moving mesh is made for the pulses of so many steps */
enum { GENTLE_REFITS = 3, MOST_REFITS = 14, LAYER_SHARES = 8 };

PetscInt MoraControlFewestElements(MoraControl c, int d)
{
  static const PetscInt usual[] = {8, 4, 4};
  MoraModel             model   = c->solver->model;

  return PetscMax(usual[model->scope.dim - 1], model->periodic[d] ? c->settings.degree + 3 : 0);
}

static bool IsLayer(const MoraAxisSurvey *axis, const MoraAxisPulse *pulse)
{
  return pulse->extent.lower == axis->whole.lower || pulse->extent.upper == axis->whole.upper;
}

MoraInterval MoraControlMeshTimes(MoraControl c, MoraRun run)
{
  if (c->space != MORA_MOVING || !run->ts) return MORA_WHOLE_LINE;
  if (run->step < 0) return MoraIntervalPoint(0);
  return (MoraInterval){run->t, run->t + STEPS_AHEAD * fmax(run->reached - run->t, 0)};
}

PetscErrorCode MoraControlInspect(MoraControl c, MoraRun run, PetscReal tolerance,
                                  PetscReal *excess)
{
  const MoraInterval times = MoraControlMeshTimes(c, run);
  PetscReal          size;

  PetscFunctionBegin;
  PetscCall(MoraRoughnessMeasure(&c->roughness, run->space, run->u));
  PetscCall(VecNorm(run->u, NORM_INFINITY, &size));
  c->scale = 1 + fmax(c->state.size, size);
  for (int d = 0; c->space && d < run->space->dim; d++)
    for (PetscInt k = 0; k < c->survey.along[d].npulses; k++) {
      const MoraAxisPulse *p = &c->survey.along[d].pulse[k];

      if (MoraIntervalsOverlap(p->during, times) &&
          (c->space != MORA_LAYERED || !IsLayer(&c->survey.along[d], p)))
        MoraRoughnessAddPulse(&c->roughness, d, p, tolerance, c->scale);
    }
  for (int end = 0; end < 2; end++) {
    const PetscReal x     = end ? c->survey.along->whole.upper : c->survey.along->whole.lower,
                    reach = c->inflow[end];

    if (reach > 0)
      MoraRoughnessLimitWidths(&c->roughness, MORA_X, (MoraInterval){x - reach, x + reach}, reach,
                               tolerance * c->scale);
  }
  *excess = c->roughness.largest / (tolerance * c->scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Limits that keep a hopeless search short. A table for a kernel grows with the square. */
PetscInt MoraControlMostElements(MoraControl c)
{
  MoraForm form = c->solver->run->form;

  for (PetscInt k = 0; k < form->nnonlocal; k++)
    if (form->nonlocal[k].kernel) return 800;
  return c->settings.degree < 3 ? 2000000 : form->model->steady ? 200000 : 40000;
}

PetscErrorCode MoraControlRemesh(MoraControl c, PetscReal tolerance, PetscReal growth,
                                 PetscInt most, MoraSpace *space)
{
  const MoraMeshWish wish  = {.aim    = tolerance * c->scale / MARGIN,
                              .slope  = c->state.slope,
                              .growth = growth,
                              .fewest = MoraControlFewestElements(c, MORA_X),
                              .most   = most,
                              .data   = &c->survey.along[MORA_X]};
  MoraSpaceShape     shape = MoraSpaceGetShape(c->roughness.space);

  PetscFunctionBegin;
  *space = NULL;
  PetscCall(MoraRoughnessRemesh(&c->roughness, MORA_X, &wish, shape.mesh));
  if (!shape.mesh->breaks) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = MoraSpaceCreate(c->solver->comm, &shape, space);
  PetscCall(MoraMeshDestroy(shape.mesh));
  PetscCall(code);
  c->state.remeshes++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsAffordable(MoraControl c, const PetscInt elements[])
{
  MoraSpace      space = c->roughness.space;
  const PetscInt p     = space->axis->degree;
  double         pairs = PetscSqr(space->ncomponents);

  if (space->dim == 1) return elements[0] <= MoraControlMostElements(c);
  for (int d = 0; d < space->dim; d++)
    pairs *= ((double)elements[d] * space->axis->stride + p) * (2 * p + 3);
  return pairs <= MOST_BOX_PAIRS;
}

static PetscReal ExcessAlong(MoraControl c, int d)
{
  return c->roughness.worst[d] / (c->state.space_tolerance * c->scale);
}

/* More elements of the kind of mesh that the user chose. */
static bool ScaleElements(MoraControl c)
{
  MoraSpace space       = c->roughness.space;
  PetscInt  elements[3] = {0};

  for (int d = 0; d < space->dim; d++) {
    const PetscReal excess = ExcessAlong(c, d),
                    factor = pow(3 * excess, 1.0 / (space->axis->degree + 1));

    elements[d] = c->state.elements[d];
    if (excess > 0.5)
      elements[d] = (PetscInt)ceil(elements[d] * fmin(factor, space->dim == 1 ? 4 : 2.5));
  }
  if (!IsAffordable(c, elements)) return false;
  memcpy(c->state.elements, elements, sizeof(elements));
  return true;
}

bool MoraControlScaleLayers(MoraControl c, PetscReal excess)
{
  const int       dim         = c->roughness.space->dim;
  const PetscReal factor      = fmin(pow(4 * excess, 1.0 / c->settings.degree), dim == 1 ? 4 : 2);
  PetscInt        elements[3] = {0};

  for (int d = 0; d < dim; d++)
    elements[d] = LAYER_SHARES * (PetscInt)ceil(c->state.elements[d] * factor / LAYER_SHARES);
  if (!IsAffordable(c, elements)) return false;
  memcpy(c->state.elements, elements, sizeof(elements));
  return true;
}

/* Fits each axis of a box to the roughness along it. A run in time must start over on the new mesh,
   so that stays as fine as it was, and if it keeps falling short it is refined all over. */
static PetscErrorCode FitAxes(MoraControl c, MoraSpaceShape *shape)
{
  const bool started = c->solver->run->step >= 0, persists = c->state.refits >= GENTLE_REFITS;
  PetscInt   elements[3] = {0};

  PetscFunctionBegin;
  for (int d = 0; d < shape->dim; d++) {
    const MoraMeshWish wish = {.aim    = c->state.space_tolerance * c->scale / BOX_MARGIN,
                               .slope  = BOX_SLOPE,
                               .growth = !started                            ? 1.5
                                         : persists && ExcessAlong(c, d) > 1 ? 0.7
                                                                             : 1,
                               .fewest = MoraControlFewestElements(c, d),
                               .most   = MORA_MOST_ELEMENTS,
                               .data   = &c->survey.along[d]};

    PetscCall(MoraRoughnessRemesh(&c->roughness, d, &wish, &shape->mesh[d]));
    elements[d] = shape->mesh[d].nelements;
  }
  if (IsAffordable(c, elements)) PetscCall(MoraSpaceCreate(c->solver->comm, shape, &c->fitted));
  c->state.refits += started;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlEnlarge(MoraControl c, bool *enlarged)
{
  MoraSpaceShape shape = MoraSpaceGetShape(c->roughness.space);

  PetscFunctionBegin;
  *enlarged = c->space == MORA_SCALED && ScaleElements(c);
  if (c->space != MORA_FITTED || c->state.remeshes - c->state.refits >= MOST_REFITS)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < shape.dim; d++) shape.mesh[d] = (MoraMesh){0};
  const PetscErrorCode code = FitAxes(c, &shape);
  for (int d = 0; d < shape.dim; d++) PetscCall(MoraMeshDestroy(&shape.mesh[d]));
  PetscCall(code);
  *enlarged = c->fitted != NULL;
  c->state.remeshes += *enlarged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraControlThinnest(MoraControl c, PetscReal *widest)
{
  MoraSpace space    = c->solver->run->space;
  PetscReal thinnest = INFINITY;

  *widest = 0;
  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++)
    for (PetscInt e = 0; e < axis->nelements; e++) {
      thinnest = fmin(thinnest, MoraAxisWidth(axis, e));
      *widest  = fmax(*widest, MoraAxisWidth(axis, e));
    }
  return thinnest;
}
