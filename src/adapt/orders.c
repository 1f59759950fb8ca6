/* Error control: the degree of the splines, and the number of stages of Radau's scheme. */
#include "form/orders.h"
#include "adapt/rough_waves.h"

/* Below this tolerance, the scheme of order 9 is cheaper than that of order 5 from the start. In a
   box that is so far earlier, since its stages need no factors. */
static const PetscReal TIGHT_IN_TIME = 3e-8, TIGHT_IN_BOX = 3e-5;

/* An integral over the past makes each step dearer, and a singular one takes many at the start. */
static const PetscReal TIGHT_WITH_MEMORY = 3e-4;

/* An odd number of stages has a real system to filter the error estimate with. Beyond the most, the
   eigenvectors of the Butcher matrix lose too many digits. */
enum { FEWEST_STAGES = 3, TIGHT_STAGES = 5, MOST_STAGES = 7, STAGE_STRIDE = 2 };
/* The most stages pay below the first tolerance, and more than the fewest below the second. */
static const PetscReal FOR_MOST_STAGES = 3e-5, FOR_MORE_STAGES = 3e-3;

/* The higher the order, the less a margin costs; and the longer the steps, the less sure is their
   error estimate. Two further stages divide the tolerance by this, which shortens the steps by a
   quarter, and saves many a second attempt. Steps in a box or on moving knots cost too much for
   that. */
static const PetscReal MARGIN_PER_STRIDE = 8, DEAR_MARGIN_PER_STRIDE = 3;

/* Rounding errors in the estimate of a step reach some 1e-13, and a step of many stages grows only
   if that is a hundredth of its tolerance. Below this one, it gets no margin; below the second, no
   seventh stage. */
static const PetscReal NEAR_ROUNDING = 2e-11, AT_ROUNDING = 2e-12;

/* Each step votes. More stages lengthen a step that its error limits, which is one that could not
   be twice as long, if Newton's method has room for that. Otherwise they only make it dearer. */
static const PetscReal LITTLE_HEADROOM = 2;
enum {
  EASY_ITERATIONS = 5,
  HARD_ITERATIONS = 9,
  VOTES_FOR_MORE  = 5,
  VOTES_FOR_FEWER = 10,
  FEWEST_LEFT     = 20 /* steps to the end; fewer do not repay a change */
};

/* A higher degree pays as the tolerance falls, and does so later where elements cost more. In a
   box, B-splines of a high degree amplify rounding errors beyond the tightest tolerances. */
static PetscInt UsualDegree(int dim, PetscReal tolerance)
{
  static const struct {
    PetscReal above;
    PetscInt  degree;
  } table[3][4] = {{{3e-4, 3}, {3e-8, 5}, {0, 7}},
                   {{3e-4, 3}, {3e-8, 5}, {3e-11, 6}, {0, 5}},
                   {{3e-5, 3}, {3e-9, 4}, {0, 5}}};
  int k         = 0;

  while (tolerance <= table[dim - 1][k].above) k++;
  return table[dim - 1][k].degree;
}

/* Rounding errors grow like h^-k at order k. On an interval, a steady problem of high order
   therefore meets a tight tolerance with few elements of a high degree. */
static PetscInt DegreeAgainstRounding(MoraModel model, PetscReal tolerance)
{
  static const PetscReal TIGHT_ABOVE_FOUR = 3e-8, TIGHT_ABOVE_TWO = 3e-11;

  if (!model->steady || model->scope.dim != 1 || tolerance > TIGHT_ABOVE_FOUR) return 0;
  const int order = MoraModelSpaceOrder(model);

  return order > 4 ? 11 : order > 2 && tolerance <= TIGHT_ABOVE_TWO ? 9 : 0;
}

static PetscInt MostStages(MoraControl c)
{
  const PetscReal tolerance = c->state.time_tolerance / MORA_FIRST_SHARE;

  if (tolerance < FOR_MOST_STAGES && c->state.time_tolerance >= AT_ROUNDING) return MOST_STAGES;
  return tolerance < FOR_MORE_STAGES ? TIGHT_STAGES : FEWEST_STAGES;
}

static bool IsVaryingNeutral(MoraExpr e, const void *context)
{
  return MoraTestNeutral(e, context) && isnan(MoraFieldDelay(e));
}

/* Without a domain a step costs much the same whatever its stages. But with many of them, the
   iteration for a rate that is read inside the step may fail at every step size. */
static bool AffordsMostStages(MoraModel model)
{
  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (MoraExprFind(model->equation[k].residual, IsVaryingNeutral, NULL)) return false;
  return !model->scope.dim;
}

void MoraControlChooseOrders(MoraControl c)
{
  const int       dim      = c->model->scope.dim;
  const PetscReal in_space = dim == 1 ? c->state.space_tolerance / MORA_FIRST_SHARE : c->tolerance;
  const PetscReal below    = dim > 1                      ? TIGHT_IN_BOX
                             : c->model->scope.met_memory ? TIGHT_WITH_MEMORY
                                                          : TIGHT_IN_TIME;
  const bool      tight    = c->state.time_tolerance < below * MORA_FIRST_SHARE;

  if (c->space && !c->given->degree) {
    const PetscInt least =
        PetscMax(MoraModelLeastUsualDegree(c->model), DegreeAgainstRounding(c->model, in_space));
    const PetscInt usual =
        MoraControlChoosesDegree(c) ? MoraControlFirstBoxDegree(c) : UsualDegree(dim, in_space);

    c->settings.degree = PetscMax(PetscMax(usual, least), c->given->continuity + 1);
  }
  if (!c->time || c->given->scheme) return;
  c->settings.stages = AffordsMostStages(c->model) ? MostStages(c) : tight ? TIGHT_STAGES : 0;
  /* A kink is made of short waves, which fewer stages would damp a little at every step. */
  if (MoraRoughWaveIsUniform(c)) c->settings.stages = MOST_STAGES;
}

PetscReal MoraControlShareInTime(MoraControl c)
{
  const PetscInt  stages = MoraTSGetStepper((*c->run)->ts)->tableau.stages;
  const bool      dear   = (*c->run)->space->dim > 1 || c->state.following;
  const PetscReal margin = dear ? DEAR_MARGIN_PER_STRIDE : MARGIN_PER_STRIDE;
  const PetscReal beyond = PetscClipInterval(stages, FEWEST_STAGES, MOST_STAGES) - FEWEST_STAGES;

  return fmax(pow(margin, -beyond / STAGE_STRIDE),
              fmin(NEAR_ROUNDING / c->state.time_tolerance, 1));
}

static PetscErrorCode Vote(MoraStepper stepper, PetscInt *votes)
{
  const PetscReal headroom = pow(stepper->error, -1.0 / (stepper->tableau.stages + 1));
  PetscInt        iterations;

  PetscFunctionBegin;
  PetscCall(SNESGetIterationNumber(stepper->snes, &iterations));
  if (headroom > LITTLE_HEADROOM || iterations >= HARD_ITERATIONS) --*votes;
  else if (iterations <= EASY_ITERATIONS) ++*votes;
  *votes = PetscClipInterval(*votes, -VOTES_FOR_FEWER, VOTES_FOR_MORE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A change makes the TS anew, as a program that holds it expects only of a mesh that adapts. */
PetscErrorCode MoraControlChooseStages(MoraControl c, bool *changed)
{
  MoraRun        run     = *c->run;
  MoraStepper    stepper = MoraTSGetStepper(run->ts);
  const PetscInt stages  = stepper->tableau.stages;
  PetscInt      *votes = &c->state.votes, next = stages;
  PetscBool      given;

  PetscFunctionBegin;
  *changed = false;
  if (c->time != MORA_MOVING || c->space != MORA_MOVING || c->given->scheme || run->step < 1)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Vote(stepper, votes));
  if (*votes == VOTES_FOR_MORE && stages < MostStages(c)) next += STAGE_STRIDE;
  if (*votes == -VOTES_FOR_FEWER && stages > FEWEST_STAGES) next -= STAGE_STRIDE;
  if (next == stages || c->settings.end - run->t < FEWEST_LEFT * run->last_dt)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ts_radau_stages", &given));
  if (given) PetscFunctionReturn(PETSC_SUCCESS);
  run->settings.stages = next;
  *votes               = 0;
  *changed             = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}
