/* mora check: how the problem was understood, and whether `exact` solves it. */
#include "command/checkpoints.h"
#include "command/report.h"
#include "command/results.h"
#include "form/conditions/boundary.h"
#include "study/mismatch.h"
#include "study/monitors.h"

typedef struct {
  MoraSolver      solver;
  MoraResults     results;
  MoraCheckpoints checkpoints;
  MoraMonitors    monitors;
  MoraForm        form;
} Check;

static void ReportPole(MoraCommand command, MoraModel model, const MoraClosure *closure, int side)
{
  char names[MORA_MESSAGE_SIZE] = "";

  for (PetscInt c = 0; c < model->nfields; c++)
    if (closure->pole[side][c].singular)
      MoraAppend(names, sizeof(names), "%s%s", names[0] ? ", " : "", model->names[c]);
  if (names[0])
    MoraReport(command, MoraSideNames[side], "%s bounded (the equation is singular there)", names);
}

static PetscErrorCode ReportConditions(MoraCommand command, MoraForm form)
{
  MoraModel   model = form->model;
  MoraClosure closure;

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(model, &form->arena, &closure));
  for (int side = 0; side < 2 * model->scope.dim; side++) {
    const MoraSnippet *last                    = NULL;
    char               text[MORA_MESSAGE_SIZE] = "", fixed[MORA_MESSAGE_SIZE] = "";

    for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
      if (c->side != side || c->source == last) continue;
      MoraAppend(text, sizeof(text), "%s%s", last ? "; " : "", c->source->text);
      last = c->source;
    }
    for (int row = 0; row < model->ncomponents; row++)
      if (MoraFormIsEssential(form, side, row))
        MoraAppend(fixed, sizeof(fixed), "%s%s",
                   fixed[0] ? ", " : "imposed exactly, in the row of ", model->names[row]);
    if (last)
      MoraReport(command, MoraSideNames[side], "%s (%s)", text,
                 fixed[0] ? fixed : "imposed through the flux");
    ReportPole(command, model, &closure, side);
  }
  for (PetscInt c = model->nfields; c < model->ncomponents; c++)
    if (model->equation[c].source != model->equation[c - 1].source)
      MoraReport(command, c == model->nfields ? "scalars" : "", "%s",
                 model->equation[c].source->text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(MoraCommand command, MoraModel model, char failure[MORA_MESSAGE_SIZE])
{
  MoraMismatch *all, *worst = NULL;
  PetscInt      n;
  PetscReal     residual = 0;
  json_t       *list     = json_array();

  PetscFunctionBegin;
  json_object_set_new(command->summary, "mismatches", list);
  PetscCall(MoraMismatchesFind(model, &n, &all));
  for (MoraMismatch *m = all; m < all + n; m++) {
    MoraReport(command, m == all ? "mismatch" : "", "%-11s %.3e%s%s", m->what, m->size,
               m->holds ? " (negligible)" : " at ", m->holds ? "" : m->where.text);
    json_array_append_new(list, json_pack("{s:s, s:o, s:s, s:b}", "in", m->what, "residual",
                                          MoraJsonNumber(m->size), "at", m->where.text, "holds",
                                          m->holds));
    if (isnan(m->size) || m->size > residual) residual = m->size;
    if (!m->holds && (!worst || m->size > worst->size)) worst = m;
  }
  json_object_set_new(command->summary, "residual", MoraJsonNumber(residual));
  if (worst)
    MoraAppend(failure, MORA_MESSAGE_SIZE,
               "'exact' does not solve the problem: the largest mismatch is %.3e, in '%s' at %s",
               worst->size, worst->what, worst->where.text);
  else MoraReport(command, "exact", "solves the problem");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some input is refused only when it is first assembled, such as a kernel that is too singular. */
static PetscErrorCode AssembleOnce(Check *c)
{
  MoraRun    run = c->solver->run;
  PetscReal *values;
  Vec        F;

  PetscFunctionBegin;
  PetscCall(MoraHistoryEvaluateInitial(run->history, 0, run->u));
  PetscCall(VecDuplicate(run->u, &F));
  const PetscErrorCode code =
      MoraSystemAddResidual(run->system, MORA_ALL_ROWS, 0, run->u, NULL, 1, F);
  PetscCall(VecDestroy(&F));
  PetscCall(code);
  if (!run->model->nmonitors) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->ts) PetscCall(MoraRunStep(run)); /* the state at t = 0, without which there is no u_t */
  if (run->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&c->solver->arena, run->model->nmonitors, &values));
  PetscCall(MoraMonitorsCreate(run->model, &c->monitors));
  PetscCall(MoraMonitorsEvaluate(c->monitors, run, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes the way of mora solve as far as its first solve, and so refuses what that refuses. */
static PetscErrorCode Rehearse(MoraCommand command, Check *c)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverCreate(command->comm, command->problem, &c->solver));
  PetscCall(MoraSolverSetFromOptions(c->solver));
  PetscCall(MoraResultsSetUp(command, c->solver, &c->results));
  PetscCall(MoraCheckpointsSetUp(command, c->solver, &c->checkpoints));
  PetscCall(AssembleOnce(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MoraCommand command, Check *c)
{
  char failure[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  PetscCall(MoraCommandOpen(command, true));
  PetscCall(Rehearse(command, c));
  MoraModel model = c->solver->model;

  PetscCall(MoraFormCreate(model, MORA_GALERKIN, &c->form));
  PetscCall(MoraCommandMakeFolder(command));
  MoraReportProblem(command, c->form);
  PetscCall(ReportConditions(command, c->form));
  if (model->exact) PetscCall(Compare(command, model, failure));
  else MoraReport(command, "exact", "not given, so there is nothing to compare");
  PetscCall(MoraCommandFinish(command, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRunCheck(MoraCommand command)
{
  Check c = {0};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(command, &c);
  PetscCall(MoraFormDestroy(&c.form));
  PetscCall(MoraMonitorsDestroy(&c.monitors));
  PetscCall(MoraResultsDestroy(&c.results));
  PetscCall(MoraSolverDestroy(&c.solver));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
