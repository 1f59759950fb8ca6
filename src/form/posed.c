/* What a problem needs before it can be solved. */
#include "form/posed.h"
#include "formula/program.h"

/* An additive recurrence with irrational steps. */
PetscReal MoraLowDiscrepancy(int i, int variable)
{
  static const PetscReal step[] = {0.6180339887498949, 0.4142135623730951, 0.7320508075688772,
                                   0.6457513110645906};
  const PetscReal        sum    = i * step[variable];

  return sum - floor(sum);
}

void MoraSpotsPlace(MoraModel model, int side, PetscReal from, PetscReal to, PetscReal margin,
                    MoraSpots *spots)
{
  const int dim = model->scope.dim;

  for (int v = 0; v <= MORA_T; v++) {
    const PetscReal a = v == MORA_T ? from : model->scope.lower[v];
    const PetscReal b = v == MORA_T ? to : model->scope.upper[v];

    for (int i = 0; i < MORA_SPOTS; i++) {
      const bool upper = i >> PetscMin(v, dim) & 1;

      if (side >= 0 && side / 2 == v) spots->at[v][i] = side % 2 ? b : a;
      else if (i < 2 << dim) spots->at[v][i] = upper ? b - margin * (b - a) : a + margin * (b - a);
      else spots->at[v][i] = a + (b - a) * MoraLowDiscrepancy(i, v);
    }
  }
}

PetscErrorCode MoraSpotsEvaluate(const MoraSpots *spots, MoraExpr e, PetscReal values[MORA_SPOTS])
{
  const PetscReal *variables[] = {spots->at[0], spots->at[1], spots->at[2], spots->at[3]};

  PetscFunctionBegin;
  if (e->op != MORA_CONSTANT) PetscCall(MoraExprEvaluate(e, MORA_SPOTS, variables, values));
  else
    for (int i = 0; i < MORA_SPOTS; i++) values[i] = e->value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraPlaceName MoraNamePlace(MoraModel model, uint64_t variables, const PetscReal at[4])
{
  MoraPlaceName name = {""};

  for (int v = 0; v <= MORA_T; v++)
    if ((variables & MORA_BIT(v)) && (v == MORA_T ? !model->steady : v < model->scope.dim))
      MoraAppend(name.text, sizeof(name.text), "%s%c = %.4g", name.text[0] ? ", " : "",
                 MoraVariableName(v), at[v]);
  return name;
}

MoraPlaceName MoraSpotsName(MoraModel model, uint64_t variables, const MoraSpots *spots, int i)
{
  const PetscReal at[] = {spots->at[0][i], spots->at[1][i], spots->at[2][i], spots->at[3][i]};

  return MoraNamePlace(model, variables, at);
}

PetscReal MoraLargest(PetscInt n, const PetscReal values[])
{
  PetscReal largest = 0;

  for (PetscInt k = 0; k < n; k++)
    if (isnan(values[k]) || fabs(values[k]) > largest) largest = fabs(values[k]);
  return largest;
}

PetscReal MoraModelLongestDelay(MoraModel model)
{
  PetscReal delay = 0;

  for (PetscInt k = 0; k < model->nconditions; k++)
    delay = fmax(delay, MoraExprLongestDelay(model->condition[k].residual));
  for (PetscInt c = 0; c < model->ncomponents; c++)
    delay = fmax(delay, MoraExprLongestDelay(model->equation[c].residual));
  return delay;
}

bool MoraModelHolds(MoraModel model, PetscInt component, PetscInt except)
{
  for (PetscInt k = 0; k < model->ncomponents; k++)
    if (k != except && MoraExprFind(model->equation[k].residual, MoraTestComponent, &component))
      return true;
  return false;
}

static bool IsValueOf(MoraExpr e, const void *component)
{
  return e->op == MORA_FIELD && e->index == *(const int *)component && !MoraFieldOrder(e);
}

static bool HoldsValue(PetscInt n, const MoraEquation equations[], int component)
{
  for (PetscInt k = 0; k < n; k++)
    if (MoraExprFind(MoraExprExpand(equations[k].residual), IsValueOf, &component)) return true;
  return false;
}

/* A constant may be added to an unknown that occurs under derivatives alone. Subtler cases, such
   as resonance, show when the matrix is factored. */
static PetscErrorCode RequireLevel(MoraModel model)
{
  PetscFunctionBegin;
  for (int c = 0; c < model->ncomponents; c++)
    MoraRequireOf(HoldsValue(model->ncomponents, model->equation, c) ||
                      HoldsValue(model->nconditions, model->condition, c) ||
                      !(model->nconditions || model->periodic[0]),
                  model->nconditions ? model->condition->source : model->equation[c].source,
                  "the steady problem is singular: %s occurs under derivatives alone, so any "
                  "constant may be added to it; fix a value, as with %s = 0 on one side",
                  model->names[c], model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireAllOccur(MoraModel model)
{
  const int parts = model->scope.complex_unknowns ? 2 : 1;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    MoraRequireOf(MoraModelHolds(model, c, -1), &model->scope.unknown[c / parts],
                  "no equation holds %s; give it one, or remove it", model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireStartAndEnd(MoraModel model)
{
  const MoraScope *scope   = &model->scope;
  MoraProblem      problem = model->problem;

  PetscFunctionBegin;
  if (!problem->time.n)
    MoraRefuseAt(&scope->first_time, scope->first_time_token.from, scope->first_time_token.to,
                 "this speaks of time, but there is no end time; add a line like 'time: 1'");
  MoraRequireOf(problem->initial.n || problem->exact.n, &problem->time.name,
                "a problem in time needs a start; add a line like 'initial: sin(x)'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelRequireTime(MoraModel model)
{
  PetscFunctionBegin;
  PetscCall(RequireAllOccur(model));
  PetscCall(model->steady ? RequireLevel(model) : RequireStartAndEnd(model));
  PetscCall(MoraModelRequireDefined(model));
  if (!model->steady) PetscCall(MoraModelRequireForward(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
