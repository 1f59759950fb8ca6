/* Where one linear solve makes a theta step, it is taken directly, in a third of the passes over
   memory. PETSc's own step takes over if anything asks for the SNES or the stages. */
#include "algebra/combine.h"
#include "problem/database.h"
#include "time/theta.h"

#include <petsc/private/snesimpl.h>
#include <petsc/private/tsimpl.h>

static PetscErrorCode MayStepDirectly(TS ts, const MoraTheta *th, bool *may)
{
  PetscBool fixed, single;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTNONE, &fixed));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->snes, SNESKSPONLY, &single));
  *may = th->direct && fixed && single && !ts->snes->numbermonitors && !ts->prestage &&
         !ts->poststage && ts->snes->jacobian == th->A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSStep_Direct(TS ts)
{
  MoraTheta         *th;
  KSPConvergedReason why;
  PetscReal          theta;
  PetscBool          endpoint;
  bool               may;

  PetscFunctionBegin;
  PetscCall(MoraObjectGet((PetscObject)ts, MoraThetaKey, &th));
  PetscCall(MayStepDirectly(ts, th, &may));
  if (!may) PetscFunctionReturn(th->step(ts));
  PetscCall(MoraThetaGetForm(ts, &theta, &endpoint));
  const PetscReal reach = endpoint && !th->one_leg ? 1 : theta,
                  t     = ts->ptime + reach * ts->time_step;
  Vec u = ts->vec_sol, F = th->slope, update = th->end;

  PetscCall(MoraThetaResidual(ts, t, u, NULL, F, th));
  PetscCall(MoraThetaJacobian(ts, t, u, NULL, 0, th->A, NULL, th));
  PetscCall(KSPSolve(ts->snes->ksp, F, update));
  PetscCall(KSPGetConvergedReason(ts->snes->ksp, &why));
  PetscCall(KSPGetIterationNumber(ts->snes->ksp, &ts->snes->linear_its));
  ts->ksp_its += ts->snes->linear_its; /* the counts that -ts_view shows */
  ts->snes->iter = ts->snes->nfuncs = 1;
  ts->snes_its++;
  ts->snes->reason = why < 0 ? SNES_DIVERGED_LINEAR_SOLVE : SNES_CONVERGED_ITS;
  if (why < 0) ts->reason = TS_DIVERGED_NONLINEAR_SOLVE;
  PetscCall(MoraCombine(2, (PetscReal[]){1, -1 / reach}, (Vec[]){u, update}, u));
  ts->ptime += ts->time_step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSInterpolate_History(TS ts, PetscReal t, Vec u)
{
  MoraTheta *th;

  PetscFunctionBegin;
  PetscCall(MoraObjectGet((PetscObject)ts, MoraThetaKey, &th));
  PetscCall(MoraHistoryEvaluate(th->system->history, t, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool EvolvesWithoutTime(MoraForm form)
{
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (term->kind == MORA_EVOLUTION &&
        ((term->f->variables & MORA_BIT(MORA_T)) || (term->f->traits & MORA_HAS_INPUT)))
      return false;
  return true;
}

PetscErrorCode MoraThetaAllowDirectSteps(TS ts, MoraTheta *th)
{
  const char *prefix = ((PetscObject)ts)->prefix;
  bool        tunes_snes, extrapolates;

  PetscFunctionBegin;
  PetscCall(MoraOptionsHaveStem(prefix, "snes_", NULL, &tunes_snes));
  PetscCall(MoraOptionsHaveStem(prefix, "ts_theta_initial_guess_extrapolate", NULL, &extrapolates));
  th->direct           = !tunes_snes && !extrapolates;
  th->one_leg          = th->system->form->linear && EvolvesWithoutTime(th->system->form);
  th->step             = ts->ops->step;
  ts->ops->step        = TSStep_Direct;
  ts->ops->interpolate = TSInterpolate_History;
  PetscFunctionReturn(PETSC_SUCCESS);
}
