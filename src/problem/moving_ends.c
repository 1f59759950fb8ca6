/* Reads the ends of an interval that moves, and evaluates them. */
#include "problem/moving_ends.h"
#include "formula/program.h"

PetscErrorCode MoraModelDetectMotion(MoraModel model, const MoraSnippet ends[2])
{
  MoraScope *scope = &model->scope;

  PetscFunctionBegin;
  for (const MoraSnippet *end = ends; end < ends + 2; end++) {
    MoraValue value;

    PetscCall(MoraScopeFormula(scope, end, &value));
    if (!MoraHasField(value.re) && !(value.re->variables & MORA_BIT(MORA_T))) continue;
    MoraRequireOf(model->problem->domain.n == 1, end,
                  "a moving end is supported on an interval only; in a box, scale the coordinate "
                  "so that the domain is fixed");
    scope->moving = scope->needs_values = true;
    scope->lower[MORA_X]                = 0;
    scope->upper[MORA_X]                = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsNoPresentValue(MoraExpr e, const void *context)
{
  return e->op == MORA_FIELD && (!MoraIsPresentField(e) || MoraTestDerivative(e, context));
}

PetscErrorCode MoraModelReadEnds(MoraModel model)
{
  MoraScope         *scope = &model->scope;
  const MoraSnippet *text  = model->problem->domain.entry->value;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    MoraValue end;

    PetscCall(MoraScopeFormula(scope, &text[side], &end));
    MoraRequireOf(MoraIsReal(end), &text[side],
                  "an end must be real, and where i occurs a scalar is complex too; use re(...)");
    MoraRequireOf(!end.re->variables || end.re->variables == MORA_BIT(MORA_T), &text[side],
                  "an end is a formula in t and scalars; list its unknown under 'scalars'");
    MoraRequireOf(!MoraScopeHoldsField(scope, end.re) &&
                      !MoraExprFind(end.re, IsNoPresentValue, NULL),
                  &text[side],
                  "an end is a formula in t and the present values of scalars; give this one a "
                  "scalar of its own");
    MoraRequireOf(!MoraExprFind(end.re, MoraTestJump, &(uint64_t){MORA_BIT(MORA_T)}), &text[side],
                  "an end cannot jump; write its kinks with abs, min or max");
    model->ends[side] = scope->side[side] = end.re;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelRequireLength(MoraModel model)
{
  const MoraSnippet  *text    = model->problem->domain.entry->value;
  const MoraExpr     *start   = model->initial ? model->initial : model->exact;
  const MoraSnippet **sources = model->initial ? model->initial_source : model->exact_source;
  const PetscReal    *time[]  = {&(PetscReal){0}, NULL, NULL, &model->scope.start};
  PetscReal           at[2];

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    MoraExpr end = MoraExprFold(model->ends[side]);

    for (PetscInt c = model->nfields; c < model->ncomponents; c++)
      MoraRequireOf((start && sources[c]) || !MoraExprFind(end, MoraTestComponent, &c), &text[side],
                    "this end needs a start, or in a steady problem a first guess; give one under "
                    "'initial', as in {%s: ..., %s: 1}",
                    model->scope.unknown->text,
                    model->scope.unknown[c * model->scope.nunknowns / model->ncomponents].text);
    PetscCall(MoraExprEvaluate(MoraExprFold(MoraExprInsert(end, start)), 1, time, &at[side]));
  }
  MoraRequireOf(at[0] != at[1] || model->steady, &text[1],
                "the domain has no length at the start, where its equations are singular; %s",
                MoraHasField(MoraSub(model->ends[1], model->ends[0])) && model->initial
                    ? "give it a tiny one under 'initial', such as 1e-6 of the length to come"
                    : "start a little later, as with 'time: [1e-6, 1]'");
  MoraRequireOf(at[0] < at[1] && isfinite(at[1] - at[0]), &text[1],
                "at the start the interval is [%g, %g]; its ends must be finite, the smaller first",
                at[0], at[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MoraProgram program, PetscReal t, const PetscReal values[],
                          PetscReal ends[2])
{
  const MoraExprSet *leaves = MoraProgramLeaves(program);
  const PetscReal  **leaf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(leaves->n, &leaf));
  for (PetscInt k = 0; k < leaves->n; k++)
    leaf[k] = leaves->item[k]->op == MORA_FIELD ? values + leaves->item[k]->index : &t;
  const PetscErrorCode code = MoraProgramRun(program, 1, leaf, (PetscReal *[]){ends, ends + 1});
  PetscCall(PetscFree(leaf));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelEvaluateEnds(MoraModel model, PetscReal t, const PetscReal values[],
                                     PetscReal ends[2])
{
  MoraExpr    formula[2];
  MoraProgram program = NULL;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++)
    formula[side] = values ? model->ends[side] : MoraExprInsert(model->ends[side], model->initial);
  PetscErrorCode code = MoraProgramCreate(2, formula, 0, &program);
  if (!code) code = Run(program, t, values, ends);
  PetscCall(MoraProgramDestroy(&program));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr LocalRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD ? MoraField(e->pool, 1, e->index) : MoraWalkDescend(walk, e);
}

MoraExpr MoraModelLocalLength(MoraModel model)
{
  return MoraExprRewrite(MoraSub(model->ends[1], model->ends[0]), LocalRule, NULL);
}

MoraExpr MoraModelExactAtSamePlace(MoraModel model, MoraExpr exact)
{
  MoraExpr zero = MoraConstant(exact->pool, 0), one = MoraConstant(exact->pool, 1);
  MoraExpr xi = MoraVariable(exact->pool, MORA_X), miss[2];

  for (int side = 0; side < 2; side++)
    miss[side] = MoraSub(MoraExprRewrite(model->ends[side], LocalRule, NULL),
                         MoraExprInsert(model->ends[side], model->exact));
  MoraExpr length = MoraExprInsert(MoraSub(model->ends[1], model->ends[0]), model->exact);
  MoraExpr shift  = MoraAdd(MoraMul(MoraSub(one, xi), miss[0]), MoraMul(xi, miss[1]));
  MoraExpr own    = MoraAdd(xi, MoraDiv(shift, length));

  return MoraExprAt(exact, MORA_X,
                    MoraApply(MORA_MIN, MoraApply(MORA_MAX, own, zero, NULL), one, NULL));
}
