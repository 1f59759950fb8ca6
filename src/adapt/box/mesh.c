/* Error control: the space that the roughness of a solution asks for in a rectangle or a box. Each
   axis is fitted on its own, and the degree is the one that promises the least work. */
#include "adapt/control.h"
#include "mesh/density.h"
#include "mesh/kinks.h"

/* A solution that outgrew its mesh within a step will go on so. The next mesh gets that factor as a
   further margin, up to this. */
static const PetscReal GREATEST_FORESIGHT = 8;

/* A fine strip runs right across a box, so the grading is so many times as steep as on an interval,
   and at least the second number. Towards elements thinner than the third share it is steepest. */
static const PetscReal STEEPER = 2, GENTLEST = 0.1, THIN = 1e-3;

/* The spline rings ahead of the layer of a jump, and a new mesh would make that lasting. It dies
   away by the element, so a gentler slope keeps it from the wide ones. */
static const PetscReal SETTLING_SLOPE = 0.25;

/* A uniform axis needs fewer tables, and lasts while a pattern moves. It may take so many times the
   elements of a graded one; more if it is periodic, for the sake of the FFT, or if the meshes have
   not lasted, so that their slope has fallen by this factor. */
static const PetscReal UNIFORM_EXCESS = 1.2, GREAT_EXCESS = 1.6, RESTLESS = 0.5;

/* A refinement has stalled if it gained less than the first factor, and the second is still to go.
 */
static const PetscReal LITTLE_GAIN = 10, FAR_OFF = 10;

static const PetscReal GRADED = 0.1; /* an element of this share of the widest shows a grading */

enum { LOWEST_DEGREE = 3, DEGREE_STRIDE = 2 };
/* The forecast for another degree is rough, so it must promise this share of the work or less. */
static const PetscReal WORTH_CHANGING = 0.9;

/* Limits that keep a hopeless search short. The first three are of unknowns. */
static const double MOST_IN_TIME = 1e6, MOST_IF_STEADY = 3e6;
static const double MOST_AT_JUMP = 1.5e5; /* no mesh follows a curved jump in `initial` */
static const double MOST_ENTRIES = 4e7;   /* of a stored matrix; with the companion's, about 1 GB */
enum {
  MOST_ALONG_AXIS = 4000
}; /* a transfer takes the square of this, and eigenvectors the cube */
/* A mesh that has to fit a limit aims lower by this factor at a time. It is then within the second
   factor of the limit. */
static const PetscReal CONCESSION = 1.5, NEARLY_FULL = 1.5;

/* The B-splines of a high degree are ill-conditioned, and each axis multiplies that. */
static PetscInt HighestDegree(int dim, PetscReal tolerance)
{
  if (dim == 2) return tolerance > 1e-10 ? 9 : tolerance > 1e-12 ? 7 : 5;
  return tolerance > 1e-10 ? 7 : 5;
}

/* A high degree costs little on the first, coarse mesh, and often needs no other. */
PetscInt MoraControlFirstBoxDegree(MoraControl c)
{
  const PetscReal tolerance = c->state.space_tolerance;

  return PetscMin(tolerance > 1e-4   ? 5
                  : tolerance > 1e-8 ? 7
                                     : 9,
                  HighestDegree(c->model->scope.dim, tolerance));
}

bool MoraControlChoosesDegree(MoraControl c)
{
  return MoraControlAdaptsBox(c) && !c->given->degree && c->given->continuity < 0 &&
         !c->given->quadrature;
}

static bool StoresMatrices(MoraControl c)
{
  return MoraAssemblerStoresMatrices((*c->run)->system->assembler);
}

static double CountEntriesInRow(MoraControl c, PetscInt degree)
{
  return c->model->ncomponents * pow(2.0 * degree + 1, c->model->scope.dim);
}

/* Of one function, in any unit. Without a matrix, much of it does not depend on the degree. */
static double Work(MoraControl c, PetscInt degree)
{
  return StoresMatrices(c) ? CountEntriesInRow(c, degree) : 5.0 + degree;
}

static double CountFunctions(const MoraSpaceShape *shape)
{
  double count = 1;

  for (int d = 0; d < shape->dim; d++) {
    if (!shape->mesh[d].breaks) return INFINITY;
    count *= (double)shape->mesh[d].nelements * (shape->degree - shape->continuity) +
             (shape->periodic[d] ? 0 : shape->continuity + 1);
  }
  return count;
}

/* Is it just after a jump? The tolerance is then wide, but only what stems from the jump fades. */
static bool IsSettling(MoraControl c)
{
  return !c->model->steady && isfinite(MoraControlAge(c, (*c->run)->t));
}

static bool MakesConcessions(MoraControl c)
{
  return IsSettling(c) && (*c->run)->step >= 0 && MoraInitialJumps(c->model);
}

double MoraControlMostInBox(MoraControl c, PetscInt degree)
{
  double unknowns = MakesConcessions(c) ? MOST_AT_JUMP
                    : c->model->steady  ? MOST_IF_STEADY
                                        : MOST_IN_TIME;

  if (StoresMatrices(c)) unknowns = fmin(unknowns, MOST_ENTRIES / CountEntriesInRow(c, degree));
  return unknowns / c->model->ncomponents;
}

bool MoraControlIsBoxFull(MoraControl c)
{
  const MoraSpaceShape shape = MoraSpaceGetShape(c->roughness.space);

  if (shape.dim < 2 || !MakesConcessions(c)) return false;
  return NEARLY_FULL * CountFunctions(&shape) > MoraControlMostInBox(c, shape.degree);
}

/* The fit of `initial` is exact only with knots on its jumps, so those get them at first. */
static const MoraAxisSurvey *JumpsAlong(MoraControl c, int d)
{
  const bool starts = !c->model->steady && (*c->run)->t == 0;

  return starts && c->start.along[d].njumps && !c->survey.along[d].continuity ? &c->start.along[d]
                                                                              : &c->survey.along[d];
}

static bool IsRestless(MoraControl c)
{
  return c->state.slope < RESTLESS * MORA_STEEPEST;
}

static PetscReal SlopeAlong(MoraControl c, const MoraAxis *axis)
{
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];

  if (IsSettling(c)) return SETTLING_SLOPE;
  for (PetscInt e = 0; e < axis->nelements; e++)
    if (MoraAxisWidth(axis, e) < THIN * length) return STEEPER * MORA_STEEPEST;
  return fmax(STEEPER * c->state.slope, GENTLEST);
}

static PetscErrorCode DestroyMeshes(MoraSpaceShape *shape)
{
  PetscFunctionBegin;
  for (int d = 0; d < shape->dim; d++) PetscCall(MoraMeshDestroy(&shape->mesh[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `goal` has the aim, the growth and the degree. The shape owns its meshes. */
static PetscErrorCode FitAxes(MoraControl c, MoraMeshGoal goal, MoraSpaceShape *shape)
{
  PetscFunctionBegin;
  *shape = MoraSpaceGetShape(c->roughness.space);
  shape->continuity += goal.degree - shape->degree;
  shape->degree = goal.degree;
  goal.most     = MOST_ALONG_AXIS;
  for (int d = 0; d < shape->dim; d++) {
    goal.slope  = SlopeAlong(c, &c->roughness.space->axis[d]);
    goal.fewest = MoraControlFewestElements(c, d, goal.degree);
    goal.data   = JumpsAlong(c, d);
    PetscCall(MoraRoughnessRemesh(&c->roughness, d, &goal, &shape->mesh[d]));
    if (shape->mesh[d].breaks && !goal.data->njumps)
      PetscCall(
          MoraMeshPreferUniform(shape->periodic[d] || IsRestless(c) ? GREAT_EXCESS : UNIFORM_EXCESS,
                                shape->periodic[d], &shape->mesh[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Infinite beyond the limit on the size. */
static double PredictWork(MoraControl c, const MoraSpaceShape *shape)
{
  const double count = CountFunctions(shape);

  return count <= MoraControlMostInBox(c, shape->degree) ? count * Work(c, shape->degree)
                                                         : INFINITY;
}

/* The present degree, or one of its neighbours. Without a `forecast` for those, only the limit on
   the size makes it change. */
static PetscErrorCode FitWithBestDegree(MoraControl c, MoraMeshGoal goal, bool forecast,
                                        MoraSpaceShape *best)
{
  const PetscInt own     = goal.degree;
  const PetscInt highest = HighestDegree(c->model->scope.dim, c->state.space_tolerance);

  PetscFunctionBegin;
  PetscCall(FitAxes(c, goal, best));
  double least = own > highest ? INFINITY : WORTH_CHANGING * PredictWork(c, best);

  if (!MoraControlChoosesDegree(c) || (!forecast && isfinite(least)))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int sign = -1; sign <= 1; sign += 2) {
    MoraSpaceShape other;

    goal.degree = own + sign * DEGREE_STRIDE;
    if (goal.degree < LOWEST_DEGREE || goal.degree > PetscMax(highest, own)) continue;
    PetscCall(FitAxes(c, goal, &other));
    const double work = PredictWork(c, &other);

    PetscCall(DestroyMeshes(work < least ? best : &other));
    if (work < least) *best = other, least = work;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a refinement gained little, there is a layer or a singularity. The spline rings around it,
   and elements spent on that ringing would be wasted. */
static bool FocusOnPeaks(MoraControl c, PetscReal tolerance, PetscReal aim)
{
  MoraRoughness  *r        = &c->roughness;
  const PetscReal largest  = r->largest;
  bool            focused  = false;
  const bool      expected = IsSettling(c) && (*c->run)->step >= 0;
  const bool      stalled  = c->answered > 0 && largest > c->answered / LITTLE_GAIN;

  if (!(expected || stalled) || largest < FAR_OFF * tolerance) return false;
  for (int d = 0; d < r->space->dim; d++)
    if (r->worst[d] > largest / LITTLE_GAIN && MoraRoughnessFocus(r, d, expected, aim))
      focused = true;
  return focused;
}

/* A pass that has nearly succeeded is followed by one that only refines, and aims lower. */
static MoraMeshGoal ChooseGoal(MoraControl c, PetscReal tolerance, PetscReal growth)
{
  const PetscReal excess = c->roughness.largest / tolerance;
  const bool      nearly = c->answered > 0 && excess < FAR_OFF;
  PetscReal       margin = MORA_BOX_MARGIN;

  if (nearly) margin *= MORA_BOX_MARGIN;
  else if ((*c->run)->step > 0 && !IsSettling(c))
    margin *= PetscClipInterval(excess, 1, GREATEST_FORESIGHT);
  /* A pattern that moves comes back, so a step that was too rough widens nothing. */
  const bool outgrown = (*c->run)->step > 0 && excess > 1;
  /* A point mass soon spreads far beyond the elements of its first step. */
  const bool spreads      = c->model->starts_as_mass && (*c->run)->step > 0;
  const bool only_refines = nearly || outgrown || (IsSettling(c) && !spreads);

  return (MoraMeshGoal){.aim    = tolerance / margin,
                        .growth = only_refines ? fmin(growth, 1) : growth,
                        .degree = c->roughness.space->axis->degree};
}

/* A mesh that is too large gives up its margin, and at a jump in `initial` its aim too. */
static PetscErrorCode FitWithin(MoraControl c, MoraMeshGoal goal, PetscReal tolerance,
                                PetscInt most, MoraSpaceShape *shape, bool *fits)
{
  const bool refines  = c->roughness.largest > tolerance;
  const bool concedes = refines && MakesConcessions(c);
  const bool focused  = FocusOnPeaks(c, tolerance, goal.aim);
  /* Towards a peak all degrees take the same mesh, so a stored matrix gets a low one meanwhile. */
  const bool      forecast = (!focused || StoresMatrices(c)) && !IsSettling(c);
  const PetscReal loosest  = concedes ? c->roughness.largest : tolerance / CONCESSION;

  PetscFunctionBegin;
  do {
    PetscCall(FitWithBestDegree(c, goal, forecast, shape));
    *fits = isfinite(PredictWork(c, shape)) && CountFunctions(shape) <= most;
    if (*fits) break;
    PetscCall(DestroyMeshes(shape));
    if (concedes) c->state.cramped = true;
    goal.aim *= CONCESSION;
  } while (refines && goal.aim < loosest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlRemeshBox(MoraControl c, PetscReal tolerance, PetscReal growth,
                                    PetscInt most, MoraSpace *space)
{
  const PetscReal largest = c->roughness.largest;
  MoraSpaceShape  shape;
  bool            fits;

  PetscFunctionBegin;
  PetscCall(FitWithin(c, ChooseGoal(c, tolerance, growth), tolerance, most, &shape, &fits));
  c->answered = largest > tolerance ? largest : 0;
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(NULL,
                      "At t = %g, a roughness of %.2g times its limit asks for %g functions of "
                      "degree %" PetscInt_FMT "\n",
                      (*c->run)->t, largest / tolerance, CountFunctions(&shape), shape.degree));
  const PetscErrorCode code = MoraSpaceCreate(c->comm, &shape, space);
  PetscCall(DestroyMeshes(&shape));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution may be singular at a side or a kink whose element is no wider than this. */
static PetscReal SuspectWidth(MoraControl c, int d)
{
  const MoraAxis *axis   = &(*c->run)->space->axis[d];
  PetscReal       widest = 0;

  if (c->survey.along[d].sharpness > MORA_SHARP_DATA) return INFINITY;
  for (PetscInt e = 0; e < axis->nelements; e++) widest = fmax(widest, MoraAxisWidth(axis, e));
  return GRADED * widest;
}

PetscErrorCode MoraControlCondense(MoraControl c, PetscReal density, MoraMesh mesh[3])
{
  MoraSpace space = (*c->run)->space;

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++) {
    PetscCall(MoraMeshCondense(&space->axis[d], density, &mesh[d]));
    PetscCall(MoraMeshFitJumps(JumpsAlong(c, d), space->axis[d].periodic, &mesh[d]));
    PetscCall(MoraMeshDeepen(SuspectWidth(c, d), space->axis[d].periodic, &mesh[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
