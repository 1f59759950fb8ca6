/* The linearisation about a steady state. */
#include "stability/pencil.h"
#include "stability/state.h"

static bool DependsOnTime(MoraExpr e)
{
  return e && (e->variables & MORA_BIT(MORA_T));
}

static bool IsForcedInTime(MoraForm form)
{
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    if (DependsOnTime(term->f)) return true;
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++)
    if (DependsOnTime(a->integrand) || DependsOnTime(a->kernel)) return true;
  return false;
}

/* The first equation or condition in which t appears. */
static const MoraSnippet *BlameTime(MoraModel model)
{
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *equation =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    if (DependsOnTime(equation->residual)) return equation->source;
  }
  return model->equation->source;
}

PetscErrorCode MoraPencilCheckForm(MoraForm form)
{
  PetscFunctionBegin;
  MoraRequireOf(form->kinds & MORA_EVOLUTION, form->model->equation->source,
                "without a time derivative nothing grows or decays; write the equation in time, as "
                "in u_t = u_xx + exp(u), to learn whether its steady state is stable");
  MoraRequireOf(form->autonomous, BlameTime(form->model),
                "a coefficient depends on t, so solutions are not sums of exp(s t) and there are "
                "no characteristic roots; freeze the coefficient, or watch 'mora solve'");
  MoraRequireOf(form->linear || !IsForcedInTime(form), BlameTime(form->model),
                "a nonlinear problem with a source that depends on t has no steady state to "
                "linearise about; freeze the source, or watch 'mora solve'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B-splines sum to 1, so a state is constant if its coefficients are. */
static PetscErrorCode FindLevels(MoraPencil p, MoraExpr level[])
{
  PetscFunctionBegin;
  p->uniform = true;
  for (PetscInt c = 0; c < p->space->ncomponents; c++) {
    PetscReal low, high;

    PetscCall(VecStrideMin(p->state, c, NULL, &low));
    PetscCall(VecStrideMax(p->state, c, NULL, &high));
    p->uniform = p->uniform && high - low <= 1e-12 * fabs(high);
    level[c]   = MoraConstant(p->form->model->scope.pool, (low + high) / 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is it a boundary term other than a Dirichlet condition on its own row? */
static bool Couples(const MoraSlope *slope)
{
  if (slope->term->side == MORA_INTERIOR) return false;
  return !slope->term->essential || slope->argument != MORA_NOW || MoraSlopeOrder(slope) ||
         slope->field->index != slope->term->row;
}

static PetscErrorCode FindSlopes(MoraPencil p)
{
  MoraForm  form = p->form;
  MoraExpr *level;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, p->space->ncomponents, &level));
  PetscCall(FindLevels(p, level));
  for (PetscInt k = 0; k < form->nnonlocal; k++)
    p->feeds_back = p->feeds_back || form->nonlocal[k].point;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    MoraExprSet fields = {0};

    PetscCall(MoraExprCollect(&p->arena, term->f, MoraTestField, NULL, &fields));
    for (PetscInt k = 0; k < fields.n; k++) {
      MoraExpr  field = fields.item[k];
      MoraSlope slope = {term, field, MoraExprPartial(term->f, field),
                         MoraFormArgumentOf(form, field)};

      if (p->uniform) slope.value = MoraExprInsert(slope.value, level);
      if (MoraIsZero(slope.value)) continue;
      p->feeds_back = p->feeds_back || Couples(&slope);
      PetscCall(MoraArenaGrow(&p->arena, p->nslopes, &p->slope));
      p->slope[p->nslopes++] = slope;
    }
  }
  p->coupled = p->feeds_back || form->nnonlocal;
  PetscCall(MoraPoolCheck(form->model->scope.pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilCreate(MoraForm form, MoraSpace space, const MoraSettings *settings,
                                Vec guess, bool steady, MoraPencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(pencil));
  MoraPencil p = *pencil;

  *p = (struct MoraPencil_){.form       = form,
                            .space      = MoraSpaceReference(space),
                            .quadrature = settings->quadrature,
                            .narguments = form->narguments};
  PetscCall(MoraSystemCreate(form, space, settings->quadrature, NULL, &p->system));
  PetscCall(MoraLayoutCreateVector(&p->system->layout, &p->state));
  p->size = p->system->layout.size;
  PetscCall(MoraArenaNew(&p->arena, p->narguments, &p->part));
  PetscCall(MoraArenaNew(&p->arena, p->narguments, &p->rows));
  for (int k = 0; k < 2; k++) PetscCall(VecDuplicate(p->state, &p->work[k]));
  if (guess) PetscCall(VecCopy(guess, p->state));
  else if (!form->linear)
    PetscCall(MoraStateFitInitial(form->model, space, settings->fit, p->state));
  if (!form->linear && !steady)
    PetscCall(MoraStateFindSteady(form->model, p->system, p->quadrature, p->state, p->failure));
  if (!p->failure[0]) PetscCall(FindSlopes(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilDestroy(MoraPencil *pencil)
{
  MoraPencil p = *pencil;

  PetscFunctionBegin;
  if (!p) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; p->part && k < p->narguments; k++)
    for (int kinds = 0; kinds <= MORA_ALL_ROWS; kinds++) PetscCall(MatDestroy(&p->part[k][kinds]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&p->work[k]));
  PetscCall(VecDestroy(&p->state));
  PetscCall(MoraSystemDestroy(&p->system));
  PetscCall(MoraSpaceDestroy(&p->space));
  PetscCall(MoraArenaDestroy(&p->arena));
  PetscCall(PetscFree(*pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraPencilFail(MoraPencil pencil, const char *reason)
{
  if (!pencil->failure[0]) MoraAppend(pencil->failure, sizeof(pencil->failure), "%s", reason);
}

/* The time lies beyond the delays, where no form reads `initial` any more. */
PetscErrorCode MoraPencilGetPart(MoraPencil p, PetscInt argument, unsigned kinds, Mat *A)
{
  const MoraEvaluation at = {
      .kinds = kinds, .t = 2 * MoraFormLongestDelay(p->form), .u = p->state, .at_rest = true};
  Mat *part = &p->part[argument][kinds];

  PetscFunctionBegin;
  if (!*part) {
    PetscCall(MoraSystemCreateOperator(p->system, part));
    PetscCall(MoraSystemAddJacobian(p->system, &at, MoraSystemPick(p->system, argument), *part));
  }
  *A = *part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of a row shows the integrals, whose entries are not at hand. */
PetscErrorCode MoraPencilGetRowSizes(MoraPencil p, PetscInt argument, const PetscReal **rows)
{
  MoraOperatorParts  parts;
  const PetscScalar *sizes;
  Mat                A;

  PetscFunctionBegin;
  if (!p->rows[argument]) {
    PetscCall(MoraArenaNew(&p->arena, p->size + 1, &p->rows[argument]));
    PetscCall(MoraPencilGetPart(p, argument, MORA_ALL_ROWS, &A));
    PetscCall(MoraOperatorGetParts(A, &parts));
    PetscCall(VecSet(p->work[0], 1));
    PetscCall(MatMult(A, p->work[0], p->work[1]));
    PetscCall(MatGetRowMaxAbs(parts.sparse, p->work[0], NULL));
    PetscCall(VecPointwiseMaxAbs(p->work[0], p->work[0], p->work[1]));
    PetscCall(VecGetArrayRead(p->work[0], &sizes));
    PetscCall(PetscArraycpy(p->rows[argument], sizes, p->size));
    PetscCall(VecRestoreArrayRead(p->work[0], &sizes));
  }
  *rows = p->rows[argument];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilFastestRate(MoraPencil p, PetscReal *rate)
{
  const PetscReal *mass, *value;

  PetscFunctionBegin;
  PetscCall(MoraPencilGetRowSizes(p, MORA_RATE, &mass));
  PetscCall(MoraPencilGetRowSizes(p, MORA_NOW, &value));
  *rate = 0;
  for (PetscInt i = 0; i < p->size; i++)
    if (mass[i] > 0) *rate = fmax(*rate, value[i] / mass[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, rate, 1, MPIU_REAL, MPI_MAX, p->system->layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraPencilDelay(MoraPencil pencil, PetscInt argument)
{
  return pencil->form->argument[argument].delay;
}

double complex MoraPencilWeight(MoraPencil pencil, PetscInt argument, double complex s,
                                bool derived)
{
  return MoraPastOfExponential(&pencil->form->argument[argument], s, derived);
}

int MoraSlopeDiffusionAxis(const MoraSlope *slope)
{
  for (int d = 0; d < 3 && MoraSlopeOrder(slope) == 2; d++)
    if (slope->term->test[d] == 1 && slope->field->order[d] == 1) return d;
  return -1;
}
