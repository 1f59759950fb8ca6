/* Points at which formulas are sampled. */
#include "form/checks/sample_points.h"
#include "formula/program.h"

/* A Kronecker sequence. The steps are the fractional parts of the golden ratio, √2, √3 and √7. */
PetscReal MoraLowDiscrepancy(int i, int variable)
{
  static const PetscReal step[] = {0.6180339887498949, 0.4142135623730951, 0.7320508075688772,
                                   0.6457513110645906};
  const PetscReal        sum    = i * step[variable];

  return sum - floor(sum);
}

void MoraSamplePointsPlace(MoraModel model, int side, PetscReal from, PetscReal to,
                           PetscReal margin, MoraSamplePoints *points)
{
  const int dim = model->scope.dim;

  for (int v = 0; v <= MORA_T; v++) {
    const PetscReal a = v == MORA_T ? from : model->scope.lower[v];
    const PetscReal b = v == MORA_T ? to : model->scope.upper[v];

    for (int i = 0; i < MORA_SAMPLE_POINTS; i++) {
      const bool corner = i < 2 << dim; /* of the box in space and time */
      const bool upper  = i >> PetscMin(v, dim) & 1;

      if (side >= 0 && side / 2 == v) points->at[v][i] = side % 2 ? b : a;
      else if (corner) points->at[v][i] = upper ? b - margin * (b - a) : a + margin * (b - a);
      else points->at[v][i] = a + (b - a) * MoraLowDiscrepancy(i, v);
    }
  }
}

PetscErrorCode MoraSamplePointsEvaluate(const MoraSamplePoints *points, MoraExpr e,
                                        PetscReal values[MORA_SAMPLE_POINTS])
{
  const PetscReal *variables[] = {points->at[0], points->at[1], points->at[2], points->at[3]};

  PetscFunctionBegin;
  if (e->op != MORA_CONSTANT) PetscCall(MoraExprEvaluate(e, MORA_SAMPLE_POINTS, variables, values));
  else
    for (int i = 0; i < MORA_SAMPLE_POINTS; i++) values[i] = e->value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraPlaceName MoraNamePlace(MoraModel model, uint64_t variables, const PetscReal at[4])
{
  MoraPlaceName name = {""};

  for (int v = 0; v <= MORA_T; v++)
    if ((variables & MORA_BIT(v)) && (v == MORA_T ? !model->steady : v < model->scope.dim))
      MoraAppend(name.text, sizeof(name.text), "%s%s = %.4g", name.text[0] ? ", " : "",
                 MoraModelAxisName(model, v), v == MORA_T ? MoraModelClock(model, at[v]) : at[v]);
  return name;
}

MoraPlaceName MoraSamplePointsName(MoraModel model, uint64_t variables,
                                   const MoraSamplePoints *points, int i)
{
  const PetscReal at[] = {points->at[0][i], points->at[1][i], points->at[2][i], points->at[3][i]};

  return MoraNamePlace(model, variables, at);
}

PetscReal MoraLargest(PetscInt n, const PetscReal values[])
{
  PetscReal largest = 0;

  for (PetscInt k = 0; k < n; k++)
    if (isnan(values[k]) || fabs(values[k]) > largest) largest = fabs(values[k]);
  return largest;
}
