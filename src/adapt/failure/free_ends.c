/* Surveys the equations with the scalars frozen at their present values. */
#include "adapt/failure/free_ends.h"
#include "discrete/ends.h"

typedef struct {
  MoraModel  model;
  PetscReal *values; /* by component */
} State;

static MoraExpr FreezeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const State *state = context;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  const bool scalar = e->index >= state->model->nfields;

  if (!scalar || !MoraIsPresentField(e) || e->order[MORA_T]) return e;
  return MoraConstant(e->pool, state->values[e->index]);
}

/* A jump in a source is followed by remeshing. One in such a coefficient gives the solution a kink,
 * which would need a knot that moves with it. */
static bool HasJumpingCoefficient(MoraExpr e, const void *residual)
{
  if (e->op != MORA_FIELD || MoraFieldOrder(e) < 2) return false;
  return MoraExprFind(MoraExprPartial(residual, e), MoraTestJump, &(uint64_t){MORA_SPACE});
}

static bool HasInterface(PetscInt n, const MoraExpr residuals[])
{
  for (PetscInt k = 0; k < n; k++) {
    MoraExpr expanded = MoraExprExpand(residuals[k]);

    if (MoraExprFind(expanded, HasJumpingCoefficient, expanded)) return true;
  }
  return false;
}

/* A pulse that its element may pass over, or null. One at an end is the flank of a wider one. */
static const MoraAxisPulse *FindUnseen(const MoraAxisSurvey *survey, const MoraAxis *axis)
{
  for (const MoraAxisPulse *p = survey->pulse; p < survey->pulse + survey->npulses; p++) {
    const PetscInt element = MoraAxisLocate(axis, p->centre, &(PetscReal){0});
    const bool     inside  = fmin(p->centre, 1 - p->centre) > MoraPulseSeeingLength(p);

    if (inside && MoraAxisWidth(axis, element) > MORA_BLIND * p->width) return p;
  }
  return NULL;
}

static PetscErrorCode Examine(MoraRun run, MoraSurvey *survey)
{
  MoraModel model = run->model;
  State     state = {model, NULL};
  MoraExpr *frozen;
  PetscReal ends[2];

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&survey->arena, model->ncomponents, &state.values));
  PetscCall(MoraArenaNew(&survey->arena, model->nfields, &frozen));
  PetscCall(MoraSpaceEvaluate(run->space, run->u, 1, &(PetscReal){0}, state.values));
  PetscCall(MoraModelEvaluateEnds(model, run->t, state.values, ends));
  for (PetscInt k = 0; k < model->nfields; k++)
    frozen[k] = MoraExprAt(MoraExprRewrite(model->equation[k].residual, FreezeRule, &state), MORA_T,
                           MoraConstant(model->scope.pool, run->t));
  PetscCall(MoraSurveyFormulas(survey, model, 0, model->nfields, frozen));
  const MoraAxisSurvey *axis   = &survey->along[MORA_X];
  const MoraAxisPulse  *unseen = FindUnseen(axis, run->space->axis);

  if (unseen || (axis->njumps && HasInterface(model->nfields, frozen)))
    MoraRunFail(
        run,
        "the equations have a %s at a fixed place, such as %s = %.6g, which is not supported "
        "where an end holds a scalar; %s over a hundredth of the domain or more",
        unseen ? "narrow pulse" : "diffusivity that jumps", model->scope.coordinates.name[MORA_X],
        MoraPlaceOfFraction(ends, unseen ? unseen->centre : axis->jump[0]),
        unseen ? "widen it to spread" : "smooth it, as with tanh,");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A survey costs as much as several steps. So it is made at both ends of the run, which between
 * them cover a domain that grows or shrinks, and at the steps 1, 2, 4, 8 and so on. */
PetscErrorCode MoraControlWatchData(MoraControl c)
{
  MoraRun    run    = *c->run;
  MoraModel  model  = c->model;
  MoraSurvey survey = {0};
  const bool due    = run->status == MORA_DONE || !(run->step & (run->step - 1));

  PetscFunctionBegin;
  if (!c->estimating || run->status == MORA_FAILED || !due) PetscFunctionReturn(PETSC_SUCCESS);
  if (!MoraHasField(model->ends[0]) && !MoraHasField(model->ends[1]))
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = Examine(run, &survey);
  PetscCall(MoraSurveyDestroy(&survey));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
