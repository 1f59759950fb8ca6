/* -ts_type radau and gauss: collocation at s points, of order 2s - 1 and 2s.

   A step solves the equations of stages.h, by the simplified Newton iteration of irk_newton.c or
   on request by one of PETSc's solvers (irk_snes.c).

   The collocation polynomial is the dense output, of order s + 1, and it is its error that the
   estimate measures: delays and output read it. A Gauss step does not end at a stage, so its end
   is made to fit the constraints afterwards. */
#include "base/text.h"
#include "time/consistent.h"
#include "time/irk/irk_newton.h"
#include "time/irk/irk_snes.h"
#include "time/scheme.h"

enum { USUAL_STAGES = 3, MOST_REJECTIONS = 60 };

/* A new step size means new factorisations. So the size stays unless it may grow by this factor, or
   should shrink while the error is above this part of the tolerance. */
static const PetscReal WORTHWHILE_GROWTH = 1.25, NEAR_TOLERANCE = 0.7;

/* The share of the tolerance that Newton's errors get. They add up over the steps, of which each
   further stage about halves the number. Only linear stage equations take up that slack: their
   iteration contracts steadily, so what it leaves is known. Beyond the most, it would disturb the
   step's error estimate; a step without one gets a further factor. */
static const PetscReal NEWTON_SHARE = 1e-3, MOST_NEWTON_SHARE = 0.02, UNTESTED = 3;

typedef struct {
  MoraCollocationKind kind;
  PetscInt            nstages;
  MoraStages          stages;
  MoraIRKNewton       newton;      /* null if PETSc solves the stages */
  MoraConsistency     consistency; /* of Gauss's end */
  Vec                 end, error, work;
  PetscInt            nprobes;
  PetscReal           probe[3], weight[3]; /* where the defect is taken, and what it counts there */
  char                warning[MORA_MESSAGE_SIZE];
} Collocation;

/* A neutral term reads the errors of the stages divided by dt. */
static PetscReal NewtonShare(MoraStepper s, PetscReal end)
{
  const int further = (int)PetscMax(s->tableau.stages - USUAL_STAGES, 0);

  if (s->system->is.neutral) return fmin(NEWTON_SHARE, s->dt / end);
  if (!s->system->is.linear_now) return NEWTON_SHARE;
  return fmin(ldexp(NEWTON_SHARE, further), MOST_NEWTON_SHARE) * (s->dictated ? UNTESTED : 1);
}

static PetscErrorCode Attempt(MoraStepper s)
{
  Collocation        *c = s->data;
  PetscReal           tolerance;
  PetscReal           end;
  Vec                 allowed;
  SNESConvergedReason why;

  PetscFunctionBegin;
  PetscCall(TSGetTolerances(s->ts, &tolerance, &allowed, NULL, NULL));
  PetscCall(TSGetMaxTime(s->ts, &end));
  /* An adaptive step need not try hard, as a shorter one can follow. That is no help to a neutral
     term inside the step. */
  const bool          neutral = s->system->is.neutral;
  const PetscReal     share   = NewtonShare(s, end);
  const MoraStageGoal goal    = {.enough = s->adaptive ? share * tolerance : 0,
                                 .patient =
                                     !s->adaptive || (neutral && s->system->shortest_delay < s->dt),
                                 .allowed = s->adaptive ? allowed : NULL,
                                 .unit    = tolerance};

  c->stages->guide = s->guide;
  PetscCall(c->newton ? MoraIRKNewtonSolve(c->newton, s->t, s->dt, s->u, goal)
                      : MoraIRKSNESSolve(c->stages, s->snes, s->t, s->dt, s->u, goal));
  PetscCall(MoraHistoryEvaluate(s->system->history, s->t + s->dt, c->end));
  s->end = c->end;
  PetscCall(SNESGetConvergedReason(s->snes, &why));
  if (why < 0 && !s->adaptive) PetscCall(TSSetConvergedReason(s->ts, TS_DIVERGED_NONLINEAR_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(MoraStepper s, Vec *other, PetscInt *order)
{
  Collocation *c = s->data;

  PetscFunctionBegin;
  PetscCall(MoraStagesEstimate(c->stages, c->probe[0], c->error));
  for (PetscInt k = 1; k < c->nprobes; k++) {
    PetscCall(MoraStagesEstimate(c->stages, c->probe[k], c->work));
    PetscCall(VecScale(c->work, c->weight[k]));
    PetscCall(VecPointwiseMax(c->error, c->error, c->work));
  }
  if (s->t == 0 &&
      s->system->is.remembering) { /* a low power of t is missed before the first stage */
    PetscCall(MoraStagesEstimate(c->stages, s->tableau.node[1] / 4, c->work));
    PetscCall(VecPointwiseMax(c->error, c->error, c->work));
  }
  PetscCall(VecAYPX(c->error, 1, c->end));
  *other = c->error;
  *order = c->nstages + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps beyond the time scale of a reaction need Krylov iterations, at some ten times the cost.
   That pays only once the solution is nearly at rest on that scale. */
static PetscErrorCode KeepSolvesCheap(MoraStepper s, PetscReal *next_dt)
{
  static const PetscReal AT_REST = 0.005; /* the change in a step, over the size of the solution */
  MoraStages             stages  = ((Collocation *)s->data)->stages;
  const PetscReal        growth  = *next_dt / s->dt;
  const PetscReal        limited = MoraStageOperatorLimitGrowth(stages->matrix->solver, growth);
  PetscReal              change, size;

  PetscFunctionBegin;
  if (limited >= growth) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(stages->Z, NORM_INFINITY, &change));
  PetscCall(VecNorm(s->u, NORM_INFINITY, &size));
  if (change * limited > AT_REST * size) *next_dt = limited * s->dt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The output of a Gauss step passes through its corrected end too. */
static PetscErrorCode Accept(MoraStepper s, PetscReal *next_dt)
{
  Collocation *c       = s->data;
  const bool   grows   = *next_dt > WORTHWHILE_GROWTH * s->dt;
  const bool   shrinks = *next_dt < s->dt && s->error > NEAR_TOLERANCE;

  PetscFunctionBegin;
  if (!grows && !shrinks) *next_dt = s->dt;
  if (s->adaptive) PetscCall(KeepSolvesCheap(s, next_dt));
  if (!c->consistency) PetscFunctionReturn(PETSC_SUCCESS);
  MoraStep step = c->stages->step;

  PetscCall(MoraConsistencyApply(c->consistency, step.end, c->end));
  step.node[step.n]    = 1;
  step.value[step.n++] = c->end;
  MoraHistorySetTrial(s->system->history, &step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The defect vanishes at the stages, and between them is in proportion to this. */
static PetscReal NodePolynomial(const MoraTableau *tableau, PetscReal fraction)
{
  PetscReal product = 1;

  for (PetscInt i = 1; i <= tableau->stages; i++) product *= fraction - tableau->node[i];
  return fabs(product);
}

static void AddProbe(Collocation *c, const MoraTableau *tableau, PetscReal fraction)
{
  c->probe[c->nprobes] = fraction;
  c->weight[c->nprobes++] =
      NodePolynomial(tableau, c->probe[0]) / NodePolynomial(tableau, fraction);
}

/* The defect is taken midway between two nodes near the middle of the step. The long steps of more
   stages may end in something new, so theirs is also taken between the last two. A jump in the data
   before the first stage shows in the defect at the start alone. */
static void PlaceProbes(MoraStepper s)
{
  Collocation     *c    = s->data;
  const PetscReal *node = s->tableau.node;
  const PetscInt   last = c->nstages, gap = last == 1 ? 0 : (last + 1) / 2;

  c->nprobes = 0;
  AddProbe(c, &s->tableau, (node[gap] + node[gap + 1]) / 2);
  if (last > USUAL_STAGES) AddProbe(c, &s->tableau, (node[last - 1] + node[last]) / 2);
  if (MoraSystemMayJump(s->system)) AddProbe(c, &s->tableau, 0);
}

static PetscErrorCode Reset(Collocation *c)
{
  PetscFunctionBegin;
  PetscCall(MoraIRKNewtonDestroy(&c->newton));
  PetscCall(MoraStagesDestroy(&c->stages));
  PetscCall(MoraConsistencyDestroy(&c->consistency));
  PetscCall(VecDestroy(&c->end));
  PetscCall(VecDestroy(&c->error));
  PetscCall(VecDestroy(&c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraStepper s)
{
  Collocation *c     = s->data;
  KSP          first = NULL;
  PetscBool    simplified;

  PetscFunctionBegin;
  PetscCall(Reset(c));
  PetscCall(MoraTableauSetCollocation(c->kind, c->nstages, &s->tableau));
  PlaceProbes(s);
  PetscCall(PetscObjectTypeCompare((PetscObject)s->snes, SNESSIMPLIFIED, &simplified));
  if (simplified) PetscCall(SNESGetKSP(s->snes, &first));
  PetscCall(MoraStagesCreate(s->system, &s->tableau, first, &c->stages));
  PetscCall(MoraIRKTransformSetUp(c->stages->matrix, s->adaptive));
  PetscCall(simplified ? MoraIRKNewtonCreate(c->stages, s->snes, &c->newton)
                       : MoraIRKSNESSetUp(c->stages, s->snes));
  if (!MoraTableauEndsAtStage(&s->tableau))
    PetscCall(MoraConsistencyCreate(s->system, &c->consistency));
  PetscCall(MoraLayoutCreateVector(&s->system->layout, &c->end));
  PetscCall(VecDuplicate(c->end, &c->error));
  PetscCall(VecDuplicate(c->end, &c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(MoraStepper s, MoraOptionItems PetscOptionsObject)
{
  Collocation *c = s->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Collocation options");
  PetscCall(PetscOptionsInt(c->kind == MORA_RADAU ? "-ts_radau_stages" : "-ts_gauss_stages",
                            "Collocation points in a step", NULL, c->nstages, &c->nstages, NULL));
  PetscOptionsHeadEnd();
  MoraRequire(c->nstages >= 1 && c->nstages <= MORA_MAX_STAGES,
              "-ts_%s_stages takes a number from 1 to %d", s->scheme->name, MORA_MAX_STAGES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(MoraStepper s, PetscViewer ascii)
{
  return PetscViewerASCIIPrintf(ascii, "  %" PetscInt_FMT " stages, order %" PetscInt_FMT "\n",
                                s->tableau.stages, s->tableau.order);
}

static const char *Warning(TS ts)
{
  MoraStepper  s = MoraTSGetStepper(ts);
  Collocation *c = s->data;

  if (!s->nignored) return NULL;
  c->warning[0] = 0;
  for (PetscInt k = 0; k < s->nignored; k++)
    MoraAppend(c->warning, sizeof(c->warning), "%s-%s", k ? ", " : "", s->ignored[k]);
  MoraAppend(c->warning, sizeof(c->warning),
             " %s not used: %s never stores the Jacobian of all stages, and of PETSc's solvers "
             "takes newtonls and ksponly only",
             s->nignored > 1 ? "are" : "is", s->scheme->name);
  return c->warning;
}

static PetscErrorCode Create(MoraStepper s, PetscInt stages)
{
  Collocation *c;
  bool         by_petsc;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  s->data    = c;
  c->kind    = s->scheme == &MoraSchemeRadau ? MORA_RADAU : MORA_GAUSS;
  c->nstages = stages ? stages : USUAL_STAGES;
  PetscCall(MoraIRKSNESIsWanted(s, &by_petsc));
  PetscCall(by_petsc ? MoraIRKSNESSetDefaults(s->snes) : MoraIRKNewtonSetDefaults(s->snes));
  PetscCall(TSSetMaxSNESFailures(s->ts, -1));
  PetscCall(TSSetMaxStepRejections(s->ts, MOST_REJECTIONS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(MoraStepper s)
{
  PetscFunctionBegin;
  PetscCall(Reset(s->data));
  PetscCall(PetscFree(s->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define COLLOCATION                                                                                \
  .cautious = true, .create = Create, .destroy = Destroy, .set_from_options = SetFromOptions,      \
  .set_up = SetUp, .view = View, .attempt = Attempt, .estimate = Estimate, .accept = Accept,       \
  .warning = Warning

const MoraScheme MoraSchemeRadau = {
    .name = "radau", .adaptive = true, .remeshes = true, COLLOCATION};
const MoraScheme MoraSchemeGauss = {.name = "gauss", COLLOCATION};
