/* Answers the calls by which a form looks up its past point by point. */
#include "discrete/lookups.h"

typedef struct {
  MoraAnswers answers;
  MoraLookup *lookup;
  MoraLag    *lag;
} Answer;

/* A reading that may be at fault. One that `initial` lacks has an infinite excess. */
typedef struct {
  PetscReal excess, t, time;
  PetscInt  lookup;
} Reading;

struct MoraAnswers_ {
  MoraForm         form;
  MoraHistory      history;
  MoraPointHistory cache;
  PetscInt         n;
  Answer          *answer;
  Reading          worst;
};

static bool MayJump(MoraExpr e, const void *context)
{
  (void)context;
  if (e->op == MORA_FIELD) return e->order[MORA_T];
  if (e->op == MORA_CALL) return MoraFunctionSteps(e->index);
  return e->op == MORA_LESS || e->op == MORA_LESS_EQUAL || e->op == MORA_EQUAL ||
         e->op == MORA_FMOD;
}

PetscErrorCode MoraAnswersCreate(MoraForm form, MoraLag lag[], MoraAnswers *answers)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(answers));
  MoraAnswers a = *answers;

  PetscCall(PetscCalloc1(form->lookups.n, &a->answer));
  for (a->form = form; a->n < form->lookups.n; a->n++) {
    MoraLookup *lookup = form->lookups.item[a->n];
    MoraExpr    time   = lookup->field->time;
    const bool  solved =
        !(time->variables & ~MORA_BIT(MORA_T)) && !MoraExprFind(time, MayJump, NULL);

    a->answer[a->n] = (Answer){a, lookup, &lag[a->n]};
    lag[a->n]       = (MoraLag){.kind   = solved ? MORA_LAG_SOLVED : MORA_LAG_UNTRACKED,
                                .rate   = lookup->field->order[MORA_T],
                                .delay  = NAN,
                                .window = MORA_WHOLE_LINE};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAnswersDestroy(MoraAnswers *answers)
{
  MoraAnswers a = *answers;

  PetscFunctionBegin;
  if (!a) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < a->n; k++) MoraLookupRest(a->answer[k].lookup);
  PetscCall(MoraPointHistoryDestroy(&a->cache));
  PetscCall(PetscFree(a->answer));
  PetscCall(PetscFree(*answers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of the step being solved in what is read, as if the solution were linear in it. That
   is 1 where the delay vanishes, which is where the Jacobian must be right. */
static void WeighPresent(const Answer *a, PetscInt n, const PetscReal time[], const PetscReal t[],
                         PetscReal weight[])
{
  const MoraStep *step = MoraHistoryTrial(a->answers->history);

  for (PetscInt i = 0; i < n; i++) {
    const bool within = step && !a->lag->rate && time[i] > step->start && t[i] > step->start;

    weight[i] = within ? fmin((time[i] - step->start) / (t[i] - step->start), 1) : 0;
  }
}

static void Watch(const Answer *a, PetscInt n, const PetscReal time[], const PetscReal t[],
                  const PetscReal values[])
{
  Reading *worst = &a->answers->worst;

  for (PetscInt i = 0; i < n; i++) {
    const bool      lacking = time[i] < 0 && isfinite(time[i]) && !isfinite(values[i]);
    const PetscReal excess  = lacking ? INFINITY : time[i] - t[i];

    if (excess >= worst->excess && isfinite(time[i]))
      *worst = (Reading){excess, t[i], time[i], (PetscInt)(a - a->answers->answer)};
  }
  if (n) a->lag->seen = time[0];
}

/* On a periodic axis a place wraps round. */
static const PetscReal *Wrap(MoraModel model, int d, PetscInt n, const PetscReal x[],
                             PetscReal wrapped[])
{
  const PetscReal lower = model->scope.lower[d], length = model->scope.upper[d] - lower;

  if (!model->periodic[d]) return x;
  for (PetscInt i = 0; i < n; i++) wrapped[i] = x[i] - length * floor((x[i] - lower) / length);
  return wrapped;
}

/* Beyond its window a value goes on along its tangent, so that the step stays smooth while its end
   is moved to the crossing. */
static PetscErrorCode Read(const Answer *a, MoraExpr field, PetscInt n,
                           const PetscReal *const arguments[], PetscReal values[])
{
  MoraAnswers      all   = a->answers;
  MoraModel        model = all->form->model;
  const int        dim   = model->scope.dim;
  const PetscReal *time = arguments[dim + MORA_LOOKUP_TIME], *t = arguments[dim + MORA_LOOKUP_NOW];
  PetscReal        wrapped[3][MORA_BATCH], held[MORA_BATCH], slope[MORA_BATCH];
  const PetscReal *at[4]  = {[MORA_T] = held};
  bool             beyond = false;

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) at[d] = Wrap(model, d, n, arguments[d], wrapped[d]);
  for (PetscInt i = 0; i < n; i++) {
    held[i] = MoraLagConfine(a->lag, t[i], time[i]);
    beyond  = beyond || held[i] != time[i];
  }
  PetscCall(
      MoraPointHistoryEvaluate(&all->cache, all->history, model->initial, field, n, at, values));
  if (!beyond) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPointHistoryEvaluate(&all->cache, all->history, model->initial,
                                     MoraFieldDerive(field, MORA_T, 1), n, at, slope));
  for (PetscInt i = 0; i < n; i++)
    if (isfinite(slope[i]) || isnan(time[i])) values[i] += slope[i] * (time[i] - held[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(void *context, PetscInt n, const PetscReal *const arguments[],
                               PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  const Answer    *a     = context;
  const int        dim   = a->answers->form->model->scope.dim;
  MoraExpr         field = a->lookup->field;
  const PetscReal *time = arguments[dim + MORA_LOOKUP_TIME], *t = arguments[dim + MORA_LOOKUP_NOW];

  PetscFunctionBegin;
  if (nwrt == 1 && wrt[0] == dim + MORA_LOOKUP_PRESENT) {
    WeighPresent(a, n, time, t, values);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < nwrt; k++) {
    if (wrt[k] > dim + MORA_LOOKUP_TIME) PetscFunctionReturn(PetscArrayzero(values, n));
    field = MoraFieldDerive(field, wrt[k] < dim ? (int)wrt[k] : MORA_T, 1);
  }
  PetscCall(Read(a, field, n, arguments, values));
  if (!nwrt) Watch(a, n, time, t, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAnswersPrepare(MoraAnswers a, MoraHistory history)
{
  PetscFunctionBegin;
  a->history = history;
  for (Answer *one = a->answer; one < a->answer + a->n; one++) {
    one->lookup->external.evaluate = Evaluate;
    one->lookup->external.context  = one;
    if (!history) MoraLookupRest(one->lookup);
  }
  if (history) PetscCall(MoraHistoryReplicate(history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraAnswersWatch(MoraAnswers a)
{
  a->worst = (Reading){0};
}

PetscErrorCode MoraAnswersGetFault(MoraAnswers a, MPI_Comm comm, PetscReal slack,
                                   char fault[MORA_MESSAGE_SIZE])
{
  struct {
    double excess;
    int    rank;
  } most          = {a->worst.excess, 0};
  Reading   r     = a->worst;
  MoraModel model = a->form->model;

  PetscFunctionBegin;
  fault[0] = 0;
  PetscCallMPI(MPI_Comm_rank(comm, &most.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm));
  if (most.excess <= slack) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(&r, sizeof(r), MPI_BYTE, most.rank, comm));
  const MoraLookup  *lookup = a->answer[r.lookup].lookup;
  const MoraPosition at     = MoraSnippetPosition(lookup->source, 0);

  MoraAppend(fault, MORA_MESSAGE_SIZE, "at t = %.7g, %s:%d:%d reads %s at the %stime %.7g%s",
             MoraModelClock(model, r.t), lookup->source->origin, at.line, at.column,
             model->names[lookup->field->index], isinf(r.excess) ? "" : "future ",
             MoraModelClock(model, r.time),
             isinf(r.excess) ? ", but 'initial' does not reach back so far; extend it"
                             : ": the delay has become negative");
  PetscFunctionReturn(PETSC_SUCCESS);
}
