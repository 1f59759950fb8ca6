/* The search for a steady solution. It tries the plans of a table in turn, each a guess and a way
   to solve from it. A plan first attacks the problem itself, and then uses continuation.

   The continuation multiplies the highest derivatives by a factor that falls from some large value
   to 1. That starts from a problem which is nearly Laplace's, and lets layers form gradually, with
   the mesh following them. */
#include "adapt/continuation.h"
#include "discrete/guess.h"
#include "discrete/pseudo_transient.h"
#include "discrete/transfer.h"
#include "form/orders.h"

typedef struct {
  PetscReal bulge;
  bool      lifts;   /* it starts from MoraGuessLift with this bulge, and not from `initial` */
  bool      settles; /* pseudo-transient continuation precedes each solve by Newton's method */
} Plan;

/* The order decides which of several solutions is found, and results depend on it: add plans only
   at the end. `initial`, or 0, comes first; Newton's first step from it meets linear conditions.
   A bulge mends an equation that is singular or undefined at the harmonic lift. */
static const Plan PLANS[] = {
    {.lifts = false},
    {.lifts = true},
    {.settles = true},
    {.lifts = true, .bulge = 1},
    {.lifts = true, .bulge = -1},
    {.lifts = true, .settles = true},
    {.lifts = true, .bulge = 1, .settles = true},
    {.lifts = true, .bulge = -1, .settles = true},
};

/* A stage of a continuation is only the guess for the next, and at first gets a loose tolerance. A
   corner layer is as low as it is thin, and once it is below the tolerance, the mesh loses it. The
   tolerance then falls, down to where the roughness is mere rounding. */
static const PetscReal STAGE_TOLERANCE = 1e-5, TIGHTENING = 1e-3, TIGHTEST_STAGE = 1e-14;
static const PetscReal RETREAT = 30; /* of the factor, for a descent at a tighter tolerance */

/* Limits on the elements, beyond those that the data take. A solution that needs more is taken to
   be spurious, as one with an unresolved layer oscillates everywhere. */
enum {
  EASY_ELEMENTS   = 100,  /* in the first stage, which should be smooth */
  DIRECT_ELEMENTS = 1500, /* in later ones, and before continuation is tried */
  BOX_BREADTH     = 100   /* a box may have so many times as many functions */
};

/* Each pass solves on a mesh fitted to the last solution. The first few may widen elements freely,
   and the later ones hardly, so that the meshes do not cycle. */
enum { FREE_PASSES = 8, MOST_PASSES = 50 };
static const PetscReal FREE_GROWTH = 4, LATE_GROWTH = 1.2;

/* The first factor is sought among the powers of 10 up to 1000, and then among those of 1000, up to
   one that would outweigh any small parameter that double precision can resolve. */
static const PetscReal SMALL_LEAP = 10, GREAT_LEAP = 1000, GREATEST_FACTOR = 1e30;

/* The stride is the ratio of the factors of two stages. Its logarithm grows after a success, and is
   halved after a failure. A stride near 1 means a fold, beyond which the branch has no solution.
   Pseudo-transient continuation needs no close guess, so it gives up at a longer stride. */
static const PetscReal FIRST_STRIDE = 4, STRIDE_POWER = 1.3, LONGEST_STRIDE = 10,
                       SHORTEST_STRIDE = 1.01, SHORTEST_SETTLING = 1.5;
enum { MOST_STAGES = 300 }; /* ten for each digit of the greatest factor */

/* An element of fewer units of rounding than this suggests that rounding stopped the refinement. */
static const PetscReal FEW_ROUNDINGS = 1e4;

/* One problem of a continuation, and how it is to be solved and resolved. */
typedef struct {
  PetscReal factor, tolerance;
  PetscInt  most;
  bool      settles;
} Stage;

typedef struct {
  MoraControl control;
  MoraSpace   first;     /* the space of the guesses */
  Vec         guess;     /* of the present plan */
  bool        settles;   /* the same */
  PetscReal   tolerance; /* of the stages */
  MoraRun     best;      /* the stage of the least factor that has been solved; or null */
  PetscReal   factor;    /* infinite without such a stage */
  bool        was_sound; /* the easy stage was far from singular */
} Search;

typedef struct {
  PetscReal factor;
  int       order;
} Stiffening;

static MoraExpr StiffenRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Stiffening *s = context;

  if (e->op != MORA_DIFF && e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  const int order = e->op == MORA_DIFF ? MoraExprSpaceOrder(e) : MoraFieldOrder(e);

  return order == s->order ? MoraScale(s->factor, e) : e;
}

/* Multiplies the highest derivatives, in divergence form or not, unless they are first ones. */
static MoraExpr Stiffen(MoraExpr residual, PetscReal factor)
{
  const Stiffening s = {factor, PetscMax(MoraExprSpaceOrder(residual), 2)};

  return MoraExprRewrite(residual, StiffenRule, &s);
}

static bool CanStiffen(MoraModel model)
{
  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (Stiffen(model->equation[k].residual, 2) != model->equation[k].residual) return true;
  return false;
}

/* So many elements, beside those that any solution takes, however easy. */
static PetscInt BeyondData(MoraControl c, PetscInt elements)
{
  const double all = elements + c->state.elements[0] + MoraSurveyCountElements(&c->survey, MORA_X);

  return (PetscInt)fmin(c->model->scope.dim > 1 ? BOX_BREADTH * all : all, PETSC_MAX_INT);
}

static PetscErrorCode CreateRun(MoraControl c, PetscReal factor, MoraSpace space, MoraRun *run)
{
  MoraModel     model = c->model;
  MoraEquation *own   = model->equation, *stiffened;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(model->ncomponents, &stiffened));
  for (PetscInt k = 0; k < model->ncomponents; k++) {
    stiffened[k]          = own[k];
    stiffened[k].residual = Stiffen(own[k].residual, factor);
  }
  model->equation           = stiffened; /* for as long as it takes to derive the weak form */
  const PetscErrorCode code = MoraRunCreate(model, &(*c->run)->settings, space, run);
  model->equation           = own;
  PetscCall(PetscFree(stiffened));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Attempts the run from a guess in some space. Only the problem itself must have one solution. */
static PetscErrorCode SolveFrom(MoraRun run, Stage stage, MoraSpace space, Vec guess)
{
  bool settled = true;

  PetscFunctionBegin;
  if (run->form->linear) PetscCall(MoraHistoryEvaluateInitial(run->history, 0, run->u));
  else PetscCall(MoraTransferOnce(space, guess, run->space, run->u));
  if (stage.settles)
    PetscCall(MoraPseudoTransientSettle(run->system, run->settings.quadrature, run->u, &settled));
  if (settled) PetscCall(MoraRunAttemptFromGuess(run, stage.factor == 1));
  else MoraRunFail(run, "the pseudo-transient flow does not come to rest");
  PetscCall(PetscInfo(NULL, "Factor %g, tolerance %g, %" PetscInt_FMT " elements%s: %s\n",
                      stage.factor, stage.tolerance, run->space->axis->nelements,
                      stage.settles ? ", settling" : "", run->status ? run->reason : "solved"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves again on better meshes until `run`, which has been attempted, is resolved or has failed.
   A mesh that would be too large leaves it running, but not resolved. */
static PetscErrorCode Resolve(MoraControl c, Stage stage, MoraRun *run, bool *resolved)
{
  PetscFunctionBegin;
  *resolved = !(*run)->status && c->space != MORA_MOVING;
  for (int pass = 0; pass < MOST_PASSES && !(*run)->status && !*resolved; pass++) {
    MoraRun   next = NULL;
    MoraSpace space;
    PetscReal excess;

    PetscCall(MoraControlInspect(c, *run, stage.tolerance, &excess));
    *resolved = excess <= 1;
    if (*resolved) break;
    PetscCall(MoraControlRemesh(c, stage.tolerance, pass < FREE_PASSES ? FREE_GROWTH : LATE_GROWTH,
                                stage.most, &space));
    if (!space) break;
    PetscErrorCode code = CreateRun(c, stage.factor, space, &next);
    if (!code) code = SolveFrom(next, stage, (*run)->space, (*run)->u);
    PetscCall(MoraSpaceDestroy(&space));
    PetscCall(MoraRunDestroy(code ? &next : run));
    PetscCall(code);
    *run = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves a stage from the solution of another, or else from the plan's guess. On success it becomes
   the best. */
static PetscErrorCode TryStage(Search *s, MoraRun from, PetscReal factor, PetscInt elements,
                               bool *solved)
{
  const Stage stage = {factor, s->tolerance, BeyondData(s->control, elements), s->settles};
  MoraSpace   space = from ? from->space : s->first;
  MoraRun     run   = NULL;

  PetscFunctionBegin;
  *solved             = false;
  PetscErrorCode code = CreateRun(s->control, factor, space, &run);
  if (!code) code = SolveFrom(run, stage, space, from ? from->u : s->guess);
  if (!code) code = Resolve(s->control, stage, &run, solved);
  PetscCall(MoraRunDestroy(*solved ? &s->best : &run));
  if (*solved) s->best = run, s->factor = factor;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindEasyStage(Search *s)
{
  MoraSensitivity rounding;
  bool            solved = false;

  PetscFunctionBegin;
  for (PetscReal factor = 1; !solved && factor < GREATEST_FACTOR;) {
    factor *= factor < GREAT_LEAP ? SMALL_LEAP : GREAT_LEAP;
    PetscCall(TryStage(s, NULL, factor, EASY_ELEMENTS, &solved));
  }
  if (solved) PetscCall(MoraSteadyMeasureSensitivity(s->best->steady, s->best->u, &rounding));
  s->was_sound = solved && rounding.change <= MORA_NEARLY_SINGULAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers the factor from the best stage, as far as it can. */
static PetscErrorCode Descend(Search *s)
{
  const PetscReal shortest = s->settles ? SHORTEST_SETTLING : SHORTEST_STRIDE;
  PetscReal       stride   = FIRST_STRIDE;

  PetscFunctionBegin;
  for (int k = 0; k < MOST_STAGES && s->factor != 1 && stride > shortest; k++) {
    const PetscReal next = fmax(s->factor / stride, 1);
    bool            solved;

    PetscCall(TryStage(s, s->best, next, DIRECT_ELEMENTS, &solved));
    stride = solved ? fmin(pow(stride, STRIDE_POWER), LONGEST_STRIDE) : sqrt(s->factor / next);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last resort: descends again on ever finer meshes, while those gain more than a fold would
   allow. The last stages before a halt oscillate, so each descent begins well before them, if it
   can get there. */
static PetscErrorCode DescendTighter(Search *s)
{
  bool helps = s->control->space == MORA_MOVING && s->first->dim == 1;

  PetscFunctionBegin;
  while (helps && s->factor != 1 && s->tolerance > TIGHTEST_STAGE) {
    Search again = *s;

    again.best          = NULL;
    again.tolerance     = fmax(s->tolerance * TIGHTENING, TIGHTEST_STAGE);
    PetscErrorCode code = TryStage(&again, s->best, s->factor * RETREAT, DIRECT_ELEMENTS, &helps);
    if (!code && !helps) code = TryStage(&again, s->best, s->factor, DIRECT_ELEMENTS, &helps);
    if (!code && helps) code = Descend(&again);
    helps = helps && (again.factor == 1 || again.factor * SHORTEST_SETTLING < s->factor);
    PetscCall(MoraRunDestroy(helps ? &s->best : &again.best));
    if (helps) *s = again;
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeGuess(Search *s, const Plan *plan, bool *usable)
{
  MoraRun   run = NULL;
  PetscReal size;

  PetscFunctionBegin;
  *usable    = true;
  s->settles = plan->settles;
  if (plan->lifts) {
    PetscCall(MoraGuessLift(s->control->model, s->first, plan->bulge, s->guess, usable));
    PetscCall(VecNorm(s->guess, NORM_INFINITY, &size));
    if (size == 0 && !s->control->model->initial_source) *usable = false; /* it has been tried */
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscErrorCode code = CreateRun(s->control, 1, s->first, &run);
  if (!code) code = MoraHistoryEvaluateInitial(run->history, 0, s->guess);
  PetscCall(MoraRunDestroy(&run));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HaveSameGuess(const Plan *a, const Plan *b)
{
  return a->lifts == b->lifts && a->bulge == b->bulge;
}

/* The caller has attacked the problem by the first plan. All easy stages lie on one branch, so one
   is enough. Settling is dear, and of the guesses only the one that led to that stage gets it. */
static PetscErrorCode FollowPlans(Search *s, PetscInt nplans)
{
  const bool  continues = CanStiffen(s->control->model);
  const Plan *easy      = NULL;

  PetscFunctionBegin;
  for (const Plan *plan = PLANS; plan < PLANS + nplans && s->factor != 1; plan++) {
    bool usable, solved = false;

    if (plan->settles && easy && !HaveSameGuess(plan, easy)) continue;
    PetscCall(MakeGuess(s, plan, &usable));
    if (!usable) continue;
    if (plan > PLANS) PetscCall(TryStage(s, NULL, 1, DIRECT_ELEMENTS, &solved));
    if (plan->settles && easy) PetscCall(Descend(s));
    if (s->best || !continues || plan->settles) continue;
    PetscCall(FindEasyStage(s));
    if (!s->best) continue;
    easy = plan;
    PetscCall(Descend(s));
  }
  s->settles = false;
  if (easy) PetscCall(DescendTighter(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraFindThinLayer(MoraSpace space)
{
  const MoraAxis *axis = space->axis;

  for (PetscInt e = 0; e < axis->nelements; e++)
    if (MoraAxisWidth(axis, e) <= FEW_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(axis->breaks[e]))
      return axis->breaks[e];
  return NAN;
}

/* Says what stopped the continuation: a thin layer, rounding errors, or else a fold. */
static PetscErrorCode Explain(const Search *s, MoraRun run)
{
  const PetscReal layer     = MoraFindThinLayer(s->best->space);
  const char     *stiffened = run->form->order > 2 ? "highest" : "second";
  MoraSensitivity rounding;

  PetscFunctionBegin;
  PetscCall(MoraSteadyMeasureSensitivity(s->best->steady, s->best->u, &rounding));
  if (!isnan(layer))
    MoraRunFail(run,
                "the layer at %s = %.8g is too thin for double precision, unless the %s "
                "derivatives are %.1g times as large; shift the domain so that it lies at %s = 0",
                run->space->coordinate[MORA_X], layer, stiffened, s->factor,
                run->space->coordinate[MORA_X]);
  else if (run->status && s->was_sound && rounding.change > MORA_NEARLY_SINGULAR)
    MoraRunFail(run,
                "the steady problem is singular to working precision: it is nearly singular even "
                "with the %s derivatives %.3g times as large, where rounding errors can change "
                "the solution by %.0e of its size, most near %s. Widen its layers, or solve on a "
                "part of the domain, with a condition that fixes the solution there",
                stiffened, s->factor, rounding.change, rounding.place);
  else if (run->status && !run->form->linear)
    MoraRunFail(
        run,
        "no solution was found: Newton's method diverged from every guess, and continuation "
        "finds one only with the %s derivatives %.3g times as large, as happens beyond "
        "a fold. There may be no solution; if there is, give a closer guess as 'initial'",
        stiffened, s->factor);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExplainWithoutStage(MoraRun run)
{
  char first[MORA_MESSAGE_SIZE] = "";

  MoraAppend(first, sizeof(first), "%s", run->reason);
  MoraRunFail(run, "no solution was found, from any guess. From %s, %s",
              run->model->initial_source ? "'initial'" : "the guess 0", first);
  if (!strstr(first, "'initial'"))
    MoraAppend(run->reason, sizeof(run->reason), "; or give a closer guess as 'initial'");
}

/* Replaces the run, which has failed or is not resolved, if a plan solves the problem. One that is
   linear or has not failed needs no other guess, but continuation may lead the mesh to its layers.
 */
static PetscErrorCode Rescue(MoraControl c, MoraSpace first, PetscReal tolerance)
{
  MoraRun   *run         = c->run;
  const bool needs_guess = (*run)->status && !(*run)->form->linear;
  Search     s = {.control = c, .first = first, .tolerance = tolerance, .factor = INFINITY};

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(first->dm, &s.guess));
  PetscErrorCode code = FollowPlans(&s, needs_guess ? MORA_LENGTH(PLANS) : 1);
  if (!code && s.factor == 1) {
    MoraRun replaced = *run;

    *run   = s.best;
    s.best = replaced;
    if (s.tolerance < tolerance) /* or the next mesh would lose the layer again */
      c->state.space_tolerance = fmin(c->state.space_tolerance, s.tolerance);
  } else if (!code && s.best) code = Explain(&s, *run);
  else if (!code && needs_guess) ExplainWithoutStage(*run);
  PetscCall(MoraRunDestroy(&s.best));
  PetscCall(VecDestroy(&s.guess));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where quadrature half sees a source, the discrete solution may be huge, and no guess. */
PetscErrorCode MoraControlResolvePulses(MoraControl c)
{
  const PetscReal tolerance = c->state.space_tolerance;
  MoraRun        *run       = c->run;

  PetscFunctionBegin;
  if (c->space != MORA_MOVING || (*run)->form->linear) PetscFunctionReturn(PETSC_SUCCESS);
  for (int pass = 0; pass < MOST_PASSES; pass++) {
    MoraRun   next  = NULL;
    MoraSpace space = NULL;
    PetscReal excess;

    PetscCall(VecZeroEntries((*run)->u)); /* so that only the pulses count */
    PetscCall(MoraControlInspect(c, *run, tolerance, &excess));
    if (excess > 1)
      PetscCall(MoraControlRemesh(c, tolerance, 1, MoraControlMostElements(c), &space));
    if (!space) break;
    const PetscErrorCode code = CreateRun(c, 1, space, &next);
    PetscCall(MoraSpaceDestroy(&space));
    PetscCall(MoraRunDestroy(code ? &next : run));
    PetscCall(code);
    *run = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The turning points of all components on an interval, but for ripples. */
static PetscErrorCode CountTurns(MoraRun run, int *turns)
{
  enum { POINTS = 400 };
  static const PetscReal RIPPLE = 1e-4; /* of the component's size */
  const MoraScope       *scope  = &run->model->scope;
  const PetscInt         n      = run->space->ncomponents;
  PetscReal              x[POINTS], *values;

  PetscFunctionBegin;
  for (int i = 0; i < POINTS; i++)
    x[i] =
        scope->lower[MORA_X] + (scope->upper[MORA_X] - scope->lower[MORA_X]) * (i + 0.5) / POINTS;
  PetscCall(PetscMalloc1(POINTS * n, &values));
  const PetscErrorCode code = MoraSpaceEvaluate(run->space, run->u, POINTS, x, values);

  *turns = 0;
  for (const PetscReal *u = values; !code && u < values + n; u++) {
    PetscReal size = 0, last = u[0], rise = 0;

    for (PetscInt i = 0; i < POINTS; i++) size = fmax(size, fabs(u[i * n]));
    for (PetscInt i = 0; i < POINTS; i++) {
      if (fabs(u[i * n] - last) <= RIPPLE * size) continue;
      *turns += rise * (u[i * n] - last) < 0;
      rise = u[i * n] - last;
      last = u[i * n];
    }
  }
  PetscCall(PetscFree(values));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Above the second order, Newton's first step from 0 is a polynomial that overshoots the data. It
   may lead to a solution with reversed flow, as in Falkner and Skan's equation. So may the lift,
   whose solution is therefore taken only if it turns less often. */
static PetscErrorCode PreferPlainer(MoraControl c, MoraSpace first)
{
  Search s = {.control = c, .first = first, .tolerance = c->state.space_tolerance};
  int    turns, other = INT_MAX;
  bool   usable = false, solved = false;

  PetscFunctionBegin;
  PetscCall(CountTurns(*c->run, &turns));
  if (!turns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateGlobalVector(first->dm, &s.guess));
  PetscErrorCode code = MakeGuess(&s, &(Plan){.lifts = true}, &usable);
  if (!code && usable) code = TryStage(&s, NULL, 1, DIRECT_ELEMENTS, &solved);
  if (!code && solved) code = CountTurns(s.best, &other);
  PetscCall(MoraRunDestroy(other < turns ? c->run : &s.best));
  if (other < turns) *c->run = s.best;
  PetscCall(VecDestroy(&s.guess));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlFindSolution(MoraControl c)
{
  MoraRun       *run      = c->run;
  MoraSpace      first    = MoraSpaceReference((*run)->space);
  const PetscInt most     = PetscMin(BeyondData(c, DIRECT_ELEMENTS), MoraControlMostElements(c));
  bool           resolved = false;

  PetscFunctionBegin;
  PetscErrorCode code = MoraRunAttempt(*run, 0);
  if (!code) code = Resolve(c, (Stage){1, c->state.space_tolerance, most, false}, run, &resolved);
  /* In a box, a solution that needs a large mesh is too dear to be sought again. */
  const bool helps = first->dim == 1 ? c->space == MORA_MOVING || !(*run)->form->linear
                                     : (*run)->status && !(*run)->form->linear;

  if (!code && !resolved && helps)
    code = Rescue(c, first, fmax(STAGE_TOLERANCE, c->state.space_tolerance));
  if (!code && !(*run)->status && (*run)->form->order > 2 && !(*run)->form->linear &&
      first->dim == 1 && !c->model->initial_source)
    code = PreferPlainer(c, first);
  PetscCall(MoraSpaceDestroy(&first));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solution that was good enough for a coarse mesh may be too poor a guess for a fine one. */
PetscErrorCode MoraControlResolveSolution(MoraControl c)
{
  MoraRun    *run   = c->run;
  MoraSpace   first = MoraSpaceReference((*run)->space);
  const Stage stage = {1, c->state.space_tolerance, MoraControlMostElements(c), false};
  bool        resolved;

  PetscFunctionBegin;
  PetscErrorCode code = Resolve(c, stage, run, &resolved);
  if (!code && (*run)->status && !(*run)->form->linear) code = Rescue(c, first, stage.tolerance);
  PetscCall(MoraSpaceDestroy(&first));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
