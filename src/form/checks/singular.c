/* The search for features cuts a range wherever an integrand may be unbounded. The values next to
   such a cut tell whether it is. */
#include "form/checks/singular.h"
#include "formula/program.h"
#include "formula/search/bisection.h"

static const PetscReal ROUNDING = 1e-9; /* a change below this part of a value means nothing */
/* The integrand is probed at these fractions of a length from the cut. That length is at least
   LEAST_LENGTH of the cut's coordinate, so that rounding does not put the last probe on the cut. */
static const PetscReal PROBE[] = {1e-4, 1e-8, 1e-12}, LEAST_LENGTH = 1e-3;
/* From probe to probe, a logarithm changes by equal amounts and a negative power by growing ones.
   At a removable singularity, as in sin(s)/s, or a narrow peak, the changes shrink. A ratio of the
   changes above this counts as divergence. */
static const PetscReal DIVERGENT_RATIO = 0.4;

/* The golden section of each axis and of the time. */
void MoraGenericPoint(MoraModel model, PetscReal at[4])
{
  static const PetscReal GOLDEN = 0.618034;

  for (int d = 0; d < 3; d++)
    at[d] = model->scope.lower[d] + GOLDEN * (model->scope.upper[d] - model->scope.lower[d]);
  at[MORA_T] = GOLDEN * model->end;
}

PetscErrorCode MoraEvaluateAt(MoraExpr e, const PetscReal at[4], PetscReal *value)
{
  e      = MoraExprFold(e);
  *value = e->value;
  if (e->op == MORA_CONSTANT) return PETSC_SUCCESS;
  return MoraExprEvaluate(e, 1, (const PetscReal *[]){at, at + 1, at + 2, at + 3}, value);
}

static PetscErrorCode Diverges(MoraProgram program, PetscReal place, PetscReal away, bool *diverges)
{
  const PetscReal s[] = {place + PROBE[0] * away, place + PROBE[1] * away, place + PROBE[2] * away};
  PetscReal       f[3];

  PetscFunctionBegin;
  PetscCall(MoraProgramRun(program, 3, (const PetscReal *[]){s}, (PetscReal *[]){f}));
  const PetscReal early = f[1] - f[0], late = f[2] - f[1];

  *diverges =
      isinf(f[2]) || (fabs(early) > ROUNDING * fabs(f[0]) && late / early > DIVERGENT_RATIO);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchBetween(MoraSearch *search, MoraProgram program, PetscReal from,
                                    PetscReal to, PetscReal *place)
{
  PetscFunctionBegin;
  PetscCall(MoraSearchLine(search, &(MoraInterval){from, to}));
  for (const MoraCell *cell = search->cell + 1; cell < search->cell + search->n; cell++) {
    const PetscReal edge = cell->side->lower, room = fmin(edge - from, to - edge);
    bool            singular = false;

    if (room <= ROUNDING * (to - from)) continue;
    if (!cell->after_crossing && !MoraCellIsUnbounded(cell)) continue;
    for (int sign = -1; sign <= 1 && !singular; sign += 2)
      PetscCall(Diverges(program, edge, sign * fmax(room, LEAST_LENGTH * fabs(edge)), &singular));
    if (singular) *place = edge;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFindInnerSingularity(MoraExpr f, int axis, int variable,
                                        const MoraExpr limits[2], const PetscReal at[4],
                                        PetscReal *place)
{
  MoraSearch  search  = {0};
  MoraProgram program = NULL;
  PetscReal   end[2];

  PetscFunctionBegin;
  *place          = NAN;
  f               = MoraExprStandIn(f);
  const bool of_x = f->variables & MORA_BIT(axis);

  for (int v = 0; v <= MORA_T; v++) f = MoraExprAt(f, v, MoraConstant(f->pool, at[v]));
  if (f->variables != MORA_BIT(variable)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2; k++) PetscCall(MoraEvaluateAt(limits[k], at, &end[k]));
  const PetscReal from = fmin(end[0], end[1]), to = fmax(end[0], end[1]),
                  cut = of_x ? PetscClipInterval(at[axis], from, to) : to;

  PetscErrorCode code = MoraSearchSetUp(&search, f, 1, &variable);
  if (!code) code = MoraProgramCreate(1, &f, MORA_BIT(variable), &program);
  if (!code && from < cut) code = SearchBetween(&search, program, from, cut, place);
  if (!code && cut < to) code = SearchBetween(&search, program, cut, to, place);
  PetscCall(MoraProgramDestroy(&program));
  PetscCall(MoraSearchDestroy(&search));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between these distances from x a logarithm doubles, and a negative power grows far more. */
static const PetscReal NEAR = 1e-40, NEARER = 1e-80, LEAST_GROWTH = 1.5;

PetscErrorCode MoraIsSingularAtX(MoraExpr f, int axis, int variable, int sign,
                                 const PetscReal at[4], bool *singular)
{
  PetscReal size[2];

  PetscFunctionBegin;
  f = MoraExprFold(MoraExprStandIn(f));
  for (int k = 0; k < 2; k++) {
    MoraExpr g = MoraExprAnchor(f, variable, MoraVariable(f->pool, axis),
                                MoraConstant(f->pool, sign * (k ? NEARER : NEAR)));

    for (int v = MORA_FIRST_BOUND; g->variables >> MORA_FIRST_BOUND; v++)
      g = MoraExprAt(g, v, MoraGenericValue(MoraVariable(f->pool, v)));
    PetscCall(MoraEvaluateAt(g, at, &size[k]));
  }
  *singular = fabs(size[1]) > LEAST_GROWTH * fabs(size[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
