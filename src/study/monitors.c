/* The numbers under `monitor`. They are the nonlocal quantities of a form without terms. */
#include "study/monitors.h"
#include "formula/hereditary.h"

struct MoraMonitors_ {
  MoraForm          form;
  MoraProgram       program;
  MoraSystem        system; /* on the space and history that were last seen */
  bool              rates;
  PetscReal        *numbers, **outputs;
  const PetscReal **leaves;
};

PetscErrorCode MoraMonitorsCreate(MoraModel model, MoraMonitors *monitors)
{
  MoraMonitors m;
  MoraExpr    *formulas;

  PetscFunctionBegin;
  PetscCall(PetscNew(&m));
  *monitors = m;
  PetscCall(MoraFormBegin(model, &m->form));
  MoraArena *arena = &m->form->arena;

  PetscCall(MoraArenaNew(arena, model->nmonitors, &formulas));
  for (PetscInt k = 0; k < model->nmonitors; k++) {
    formulas[k] = MoraExprAddEarlyMemory(model->monitor[k].value, model->initial);
    m->rates    = m->rates || MoraExprFind(formulas[k], MoraTestRate, NULL);
    PetscCall(MoraFormExtractNonlocal(m->form, &model->monitor[k].source, &formulas[k]));
  }
  PetscCall(MoraFormFinish(m->form));
  PetscCall(MoraProgramCreate(model->nmonitors, formulas, 0, &m->program));
  PetscCall(MoraArenaNew(arena, m->form->nnonlocal, &m->numbers));
  PetscCall(MoraArenaNew(arena, model->nmonitors, &m->outputs));
  PetscCall(MoraArenaNew(arena, MoraProgramLeaves(m->program)->n, &m->leaves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMonitorsDestroy(MoraMonitors *monitors)
{
  PetscFunctionBegin;
  if (!*monitors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSystemDestroy(&(*monitors)->system));
  PetscCall(MoraProgramDestroy(&(*monitors)->program));
  PetscCall(MoraFormDestroy(&(*monitors)->form));
  PetscCall(PetscFree(*monitors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMonitorsEvaluate(MoraMonitors m, MoraRun run, PetscReal values[])
{
  const MoraExprSet *leaves                   = MoraProgramLeaves(m->program);
  Vec                rate                     = NULL;
  char               fault[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (!m->system) PetscCall(MoraFormRequireInside(m->form, run->settings.end));
  if (m->system && m->system->layout.fields != run->space) PetscCall(MoraSystemDestroy(&m->system));
  if (!m->system)
    PetscCall(
        MoraSystemCreate(m->form, run->space, run->settings.quadrature, run->history, &m->system));
  m->system->history  = run->history;
  MoraAnswers answers = MoraPastGetAnswers(m->system->past);

  if (answers) MoraAnswersWatch(answers);
  if (run->model->watched)
    PetscCall(MoraSpaceEvaluate(run->space, run->u, 1, &(PetscReal){0}, run->model->watched));
  if (m->rates) {
    PetscCall(DMGetGlobalVector(run->space->dm, &rate));
    PetscCall(MoraHistoryEvaluateRate(run->history, run->t, rate));
  }
  PetscCall(MoraSystemGetNumbers(
      m->system, &(MoraEvaluation){.t = run->t, .u = run->u, .rate = rate}, m->numbers));
  if (rate) PetscCall(DMRestoreGlobalVector(run->space->dm, &rate));
  for (PetscInt k = 0; k < leaves->n; k++)
    m->leaves[k] =
        leaves->item[k]->op == MORA_INPUT ? &m->numbers[leaves->item[k]->index] : &run->t;
  for (PetscInt k = 0; k < run->model->nmonitors; k++) m->outputs[k] = &values[k];
  PetscCall(MoraProgramRun(m->program, 1, m->leaves, m->outputs));
  if (answers)
    PetscCall(MoraAnswersGetFault(answers, run->space->comm, MoraRunFutureSlack(run), fault));
  MoraRequire(!fault[0], "%s", fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}
