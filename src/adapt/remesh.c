/* Error control: the mesh that the roughness of a solution asks for. */
#include "adapt/control.h"
#include "mesh/waves.h"
#include "problem/masses.h"

static const PetscReal MARGIN = 12; /* a new mesh is so many times better than needed, to last */
enum { STEPS_AHEAD = 4 };           /* a moving mesh is made for the pulses of so many steps */

/* A spline rings around a young point mass, far beyond the tolerance of later times. That dies away
   by the element, and so a gentle slope keeps it from the wide ones, where it would last. */
static const PetscReal SLOPE_AT_MASS = 0.1;

/* Limits that keep a hopeless search short. */
enum {
  MOST_WITH_KERNEL = 800, /* elements; the table of a kernel grows with their square */
  MOST_IN_TIME     = 40000,
  MOST_IF_STEADY   = 200000,
  MOST_BELOW_CUBIC = 2000000 /* such elements are cheap, and many are needed */
};

/* Scaled meshes aim so many times below their limit, so that one more attempt is enough. An axis
   that is near its limit is scaled along with one that is over it. */
static const PetscReal SCALING_MARGIN = 3, LAYER_MARGIN = 4, NEAR_LIMIT = 0.5;
/* The most that a count grows at once, since an unresolved solution gives no true order. */
static const PetscReal INTERVAL_SCALING = 4, BOX_SCALING = 2.5, BOX_LAYER_SCALING = 2;
enum { LAYER_MULTIPLE = 8 }; /* the count of a layer mesh, so that its zones get equal shares */

/* A periodic axis needs more elements than the degree of the companion. */
PetscInt MoraControlFewestElements(MoraControl c, int d, PetscInt degree)
{
  static const PetscInt usual[] = {8, 4, 4};
  MoraModel             model   = c->model;

  return PetscMax(usual[model->scope.dim - 1], model->periodic[d] ? degree + 3 : 0);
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

/* Marks as rough the elements that are too wide for a pulse or a wave in the data, or for a band.
 */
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
  for (int d = 0; d < run->space->dim; d++) {
    const MoraAxisSurvey *data = &c->survey.along[d];
    const PetscReal       wave = run->ts && run->t == 0 ? data->first_wavelength : data->wavelength;

    if (wave > 0)
      MoraRoughnessLimitWidths(&c->roughness, d, data->whole, wave / MORA_ELEMENTS_TO_SEE_WAVE,
                               tolerance);
  }
}

PetscErrorCode MoraControlInspectIn(MoraControl c, MoraSpace space, Vec u, PetscReal tolerance,
                                    PetscReal *excess)
{
  Vec relative;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(space->dm, &relative));
  PetscCall(MoraToleranceNormalise(&c->unknowns, u, relative));
  PetscCall(MoraRoughnessMeasure(&c->roughness, space, relative));
  PetscCall(DMRestoreGlobalVector(space->dm, &relative));
  if (MoraControlAdaptsBox(c))
    MoraSingularitiesFind(&c->singularities, tolerance, fmin(tolerance, c->state.space_tolerance),
                          &c->roughness);
  if (c->space != MORA_GIVEN) AddDemandsOfData(c, *c->run, tolerance);
  *excess = c->roughness.largest / tolerance;
  if (*excess <= 1) c->answered = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlInspect(MoraControl c, MoraRun run, PetscReal tolerance,
                                  PetscReal *excess)
{
  Vec scratch, u = run->u;

  PetscFunctionBegin;
  const bool blanked = MoraControlAdaptsBox(c) && MoraModelHasPointSource(c->model);

  PetscCall(DMGetGlobalVector(run->space->dm, &scratch));
  if (blanked) PetscCall(VecCopy(u, scratch));
  if (blanked) PetscCall(MoraSingularitiesBlankSources(&c->singularities, run->space, scratch));
  PetscCall(MoraToleranceInspect(&c->unknowns, blanked ? scratch : u,
                                 run->ts ? run->reached - run->t : 0));
  if ((MoraControlAdaptsBox(c) || c->model->starts_as_mass) && run->ts && run->step < 0)
    u = scratch;
  if (u == scratch) PetscCall(MoraControlFitPieces(c, run->space, u));
  PetscCall(MoraControlInspectIn(c, run->space, u, tolerance, excess));
  PetscCall(DMRestoreGlobalVector(run->space->dm, &scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraControlMostElements(MoraControl c)
{
  MoraForm form = (*c->run)->form;

  if (c->model->scope.dim > 1) return PETSC_MAX_INT; /* it has a limit for each degree */
  for (PetscInt k = 0; k < form->nnonlocal; k++)
    if (form->nonlocal[k].kernel || form->dense) return MOST_WITH_KERNEL;
  if (c->settings.degree < 3) return MOST_BELOW_CUBIC;
  return c->model->steady ? MOST_IF_STEADY : MOST_IN_TIME;
}

static PetscReal ChooseSlope(MoraControl c)
{
  const bool young = c->model->unbounded && isfinite(MoraControlAge(c, (*c->run)->t));

  return young ? fmin(c->state.slope, SLOPE_AT_MASS) : c->state.slope;
}

static PetscErrorCode RemeshInterval(MoraControl c, PetscReal tolerance, PetscReal growth,
                                     PetscInt most, MoraSpace *space)
{
  /* A jump that sets out from `initial` needs a knot at first, or its fit would lose mass. */
  const MoraSurvey  *data  = c->rays.n && (*c->run)->t == 0 ? &c->rays.start : &c->survey;
  const MoraMeshGoal goal  = {.aim    = tolerance / MARGIN,
                              .slope  = ChooseSlope(c),
                              .growth = growth,
                              .degree = c->roughness.space->axis->degree,
                              .fewest = MoraControlFewestElements(c, MORA_X, c->settings.degree),
                              .most   = most,
                              .singular_ends = (*c->run)->form->dense,
                              .data          = &data->along[MORA_X]};
  MoraSpaceShape     shape = MoraSpaceGetShape(c->roughness.space);

  PetscFunctionBegin;
  MoraBandsLookAhead(&c->rays, tolerance, (*c->run)->t, &c->roughness);
  PetscCall(MoraRoughnessRemesh(&c->roughness, MORA_X, &goal, shape.mesh));
  if (!shape.mesh->breaks) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = MoraSpaceCreate(c->comm, &shape, space);
  PetscCall(MoraMeshDestroy(shape.mesh));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlRemesh(MoraControl c, PetscReal tolerance, PetscReal growth,
                                 PetscInt most, MoraSpace *space)
{
  PetscFunctionBegin;
  *space = NULL;
  PetscCall((c->model->scope.dim == 1 ? RemeshInterval : MoraControlRemeshBox)(c, tolerance, growth,
                                                                               most, space));
  c->state.remeshes += *space != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraControlSizeOf(MoraSpace space)
{
  return space->dim == 1 ? space->axis->nelements
                         : (PetscInt)(MoraSpaceSize(space) / space->ncomponents);
}

static bool IsAffordable(MoraControl c, const PetscInt elements[])
{
  MoraSpace      space     = c->roughness.space;
  const PetscInt p         = space->axis->degree;
  double         functions = 1;

  if (space->dim == 1) return elements[0] <= MoraControlMostElements(c);
  for (int d = 0; d < space->dim; d++) functions *= (double)elements[d] * space->axis->stride + p;
  return functions <= MoraControlMostInBox(c, p);
}

static PetscReal ExcessAlong(MoraControl c, int d)
{
  return c->roughness.worst[d] / c->state.space_tolerance;
}

bool MoraControlEnlarge(MoraControl c)
{
  MoraSpace space       = c->roughness.space;
  PetscInt  elements[3] = {0};

  if (c->space != MORA_SCALED) return false;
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
