/* Error control: the mesh that the roughness of a solution asks for. */
#include "adapt/control.h"

/* A new mesh is so many times better than it need be, so that it lasts. In a box elements cost
   more, and a fine strip runs right across, so the margin is smaller and the grading steeper. */
static const PetscReal MARGIN = 8, BOX_MARGIN = 4, BOX_SLOPE = 0.6;
enum { STEPS_AHEAD = 4 }; /* a moving mesh is made for the pulses of so many steps */

/* Limits that keep a hopeless search short. */
enum {
  MOST_WITH_KERNEL = 800, /* elements; the table of a kernel grows with their square */
  MOST_IN_TIME     = 40000,
  MOST_IF_STEADY   = 200000,
  MOST_BELOW_CUBIC = 2000000,  /* such elements are cheap, and many are needed */
  MOST_BOX_PAIRS   = 60000000, /* entries of the companion's matrix, which then takes about 1 GB */
  MOST_FIRST_FITS  = 14        /* of a box to a start or to a steady solution */
};

/* Scaled meshes aim so many times below their limit, so that one more attempt is enough. An axis
   that is near its limit is scaled along with one that is over it. */
static const PetscReal SCALING_MARGIN = 3, LAYER_MARGIN = 4, NEAR_LIMIT = 0.5;
/* The most that a count grows at once, since an unresolved solution gives no true order. */
static const PetscReal INTERVAL_SCALING = 4, BOX_SCALING = 2.5, BOX_LAYER_SCALING = 2;
enum { LAYER_MULTIPLE = 8 }; /* the count of a layer mesh, so that its zones get equal shares */

/* The most that an element of a box widens. Before the run has started, a new mesh is cheap. After
   that it costs a new attempt, so no element widens; and after a few such attempts all shrink,
   since the solution evidently moves. */
static const PetscReal UNSTARTED_GROWTH = 1.5, PERSISTENT_GROWTH = 0.7;
enum { GENTLE_REFITS = 3 };

/* A periodic axis needs more elements than the degree of the companion. */
PetscInt MoraControlFewestElements(MoraControl c, int d)
{
  static const PetscInt usual[] = {8, 4, 4};
  MoraModel             model   = c->model;

  return PetscMax(usual[model->scope.dim - 1], model->periodic[d] ? c->settings.degree + 3 : 0);
}

/* A pulse at an end is a boundary layer, which a layer mesh resolves in its own way. */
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

/* Marks as rough the elements that are too wide for a pulse in the data, or for a band. */
static void AddDemandsOfData(MoraControl c, MoraRun run, PetscReal tolerance)
{
  const MoraInterval times = MoraControlMeshTimes(c, run);

  MoraBandsSetRoughness(&c->rays, tolerance, times, &c->roughness);
  for (int d = 0; d < run->space->dim; d++)
    for (PetscInt k = 0; k < c->survey.along[d].npulses; k++) {
      const MoraAxisPulse *pulse = &c->survey.along[d].pulse[k];

      if (c->space == MORA_LAYERED && IsLayer(&c->survey.along[d], pulse)) continue;
      if (MoraIntervalsOverlap(pulse->during, times))
        MoraRoughnessAddPulse(&c->roughness, d, pulse, tolerance, 1);
    }
}

PetscErrorCode MoraControlInspect(MoraControl c, MoraRun run, PetscReal tolerance,
                                  PetscReal *excess)
{
  Vec relative;

  PetscFunctionBegin;
  PetscCall(MoraToleranceInspect(&c->unknowns, run->u, run->ts ? run->reached - run->t : 0));
  PetscCall(DMGetGlobalVector(run->space->dm, &relative));
  PetscCall(MoraToleranceNormalise(&c->unknowns, run->u, relative));
  PetscCall(MoraRoughnessMeasure(&c->roughness, run->space, relative));
  PetscCall(DMRestoreGlobalVector(run->space->dm, &relative));
  if (c->space != MORA_GIVEN) AddDemandsOfData(c, run, tolerance);
  *excess = c->roughness.largest / tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraControlMostElements(MoraControl c)
{
  MoraForm form = (*c->run)->form;

  for (PetscInt k = 0; k < form->nnonlocal; k++)
    if (form->nonlocal[k].kernel) return MOST_WITH_KERNEL;
  if (c->settings.degree < 3) return MOST_BELOW_CUBIC;
  return c->model->steady ? MOST_IF_STEADY : MOST_IN_TIME;
}

PetscErrorCode MoraControlRemesh(MoraControl c, PetscReal tolerance, PetscReal growth,
                                 PetscInt most, MoraSpace *space)
{
  /* A jump that sets out from `initial` needs a knot at first, or its fit would lose mass. */
  const MoraSurvey  *data  = c->rays.n && (*c->run)->t == 0 ? &c->rays.start : &c->survey;
  const MoraMeshGoal goal  = {.aim    = tolerance / MARGIN,
                              .slope  = c->state.slope,
                              .growth = growth,
                              .fewest = MoraControlFewestElements(c, MORA_X),
                              .most   = most,
                              .data   = &data->along[MORA_X]};
  MoraSpaceShape     shape = MoraSpaceGetShape(c->roughness.space);

  PetscFunctionBegin;
  *space = NULL;
  MoraBandsLookAhead(&c->rays, tolerance, (*c->run)->t, &c->roughness);
  PetscCall(MoraRoughnessRemesh(&c->roughness, MORA_X, &goal, shape.mesh));
  if (!shape.mesh->breaks) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = MoraSpaceCreate(c->comm, &shape, space);
  PetscCall(MoraMeshDestroy(shape.mesh));
  PetscCall(code);
  c->state.remeshes++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a box the companion has degree p + 1, so along an axis a function overlaps 2p + 3 others. */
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
  return c->roughness.worst[d] / c->state.space_tolerance;
}

/* More elements of the kind of mesh that the user chose. */
static bool ScaleElements(MoraControl c)
{
  MoraSpace space       = c->roughness.space;
  PetscInt  elements[3] = {0};

  for (int d = 0; d < space->dim; d++) {
    const PetscReal excess = ExcessAlong(c, d),
                    factor = pow(SCALING_MARGIN * excess, 1.0 / (space->axis->degree + 1));

    elements[d] = c->state.elements[d];
    if (excess > NEAR_LIMIT)
      elements[d] = (PetscInt)ceil(elements[d] *
                                   fmin(factor, space->dim == 1 ? INTERVAL_SCALING : BOX_SCALING));
  }
  if (!IsAffordable(c, elements)) return false;
  memcpy(c->state.elements, elements, sizeof(elements));
  return true;
}

/* The logarithmic factor in the error of a layer mesh costs about one order. */
bool MoraControlScaleLayers(MoraControl c, PetscReal excess)
{
  const int       dim         = c->roughness.space->dim;
  const PetscReal wanted      = pow(LAYER_MARGIN * excess, 1.0 / c->settings.degree);
  const PetscReal factor      = fmin(wanted, dim == 1 ? INTERVAL_SCALING : BOX_LAYER_SCALING);
  PetscInt        elements[3] = {0};

  for (int d = 0; d < dim; d++)
    elements[d] = LAYER_MULTIPLE * (PetscInt)ceil(c->state.elements[d] * factor / LAYER_MULTIPLE);
  if (!IsAffordable(c, elements)) return false;
  memcpy(c->state.elements, elements, sizeof(elements));
  return true;
}

static PetscReal GrowthAlong(MoraControl c, int d)
{
  if ((*c->run)->step < 0) return UNSTARTED_GROWTH;
  return c->state.refits >= GENTLE_REFITS && ExcessAlong(c, d) > 1 ? PERSISTENT_GROWTH : 1;
}

/* Fits each axis of a box to the roughness along it. */
static PetscErrorCode FitAxes(MoraControl c, MoraSpaceShape *shape)
{
  PetscInt elements[3] = {0};

  PetscFunctionBegin;
  for (int d = 0; d < shape->dim; d++) {
    const MoraMeshGoal goal = {.aim    = c->state.space_tolerance / BOX_MARGIN,
                               .slope  = BOX_SLOPE,
                               .growth = GrowthAlong(c, d),
                               .fewest = MoraControlFewestElements(c, d),
                               .most   = MORA_MOST_ELEMENTS,
                               .data   = &c->survey.along[d]};

    PetscCall(MoraRoughnessRemesh(&c->roughness, d, &goal, &shape->mesh[d]));
    elements[d] = shape->mesh[d].nelements;
  }
  if (IsAffordable(c, elements)) PetscCall(MoraSpaceCreate(c->comm, shape, &c->fitted));
  if ((*c->run)->step >= 0) c->state.refits++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlEnlarge(MoraControl c, bool *enlarged)
{
  MoraSpaceShape shape = MoraSpaceGetShape(c->roughness.space);

  PetscFunctionBegin;
  *enlarged = c->space == MORA_SCALED && ScaleElements(c);
  if (c->space != MORA_FITTED || c->state.remeshes - c->state.refits >= MOST_FIRST_FITS)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < shape.dim; d++) shape.mesh[d] = (MoraMesh){0};
  const PetscErrorCode code = FitAxes(c, &shape);
  for (int d = 0; d < shape.dim; d++) PetscCall(MoraMeshDestroy(&shape.mesh[d]));
  PetscCall(code);
  *enlarged = c->fitted != NULL;
  c->state.remeshes += *enlarged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraInterval MoraControlWidths(MoraControl c)
{
  MoraSpace    space  = (*c->run)->space;
  MoraInterval widths = {INFINITY, 0};

  for (const MoraAxis *axis = space->axis; axis < space->axis + space->dim; axis++)
    for (PetscInt e = 0; e < axis->nelements; e++) {
      widths.lower = fmin(widths.lower, MoraAxisWidth(axis, e));
      widths.upper = fmax(widths.upper, MoraAxisWidth(axis, e));
    }
  return widths;
}
