/* Shifted values in a form, and their checks.

   On a wave exp(ikx), the term u^(m)(x + δ) is (ik)^m exp(ikδ). So a shift turns the phase of a
   term, through every angle as k grows. In a term of the highest order it may so turn damping into
   growth without bound. */
#include "form/nonlocal/shifts.h"
#include "form/checks/sample_points.h"
#include "form/orders.h"
#include "formula/shifted.h"

#include <complex.h>

enum { WAVES = 64 }; /* that are tried at each point */
/* A growth rate below this share of the terms that make it up is rounding. */
static const PetscReal NEGLIGIBLE_GROWTH = 1e-9;

MoraExpr MoraNonlocalGetShifted(const MoraNonlocal *nonlocal)
{
  return nonlocal->point && nonlocal->varying ? MoraExprWith(nonlocal->integrand, nonlocal->lower)
                                              : NULL;
}

static bool HasMoreDerivatives(MoraExpr e, const void *field)
{
  MoraExpr u = field;

  return MoraIsLocalField(e) && e->index == u->index && MoraFieldOrder(e) > MoraFieldOrder(u);
}

typedef struct {
  MoraModel model;
  int       order; /* of the local terms of one equation */
} Row;

/* Short waves are damped in a row of a higher order, and in an unknown of one. A value needs one of
   the two, and a derivative both. */
static bool IsLeadingShift(MoraExpr e, const void *context)
{
  const Row *row    = context;
  bool       smooth = false;

  if (!MoraIsShiftedField(e)) return false;
  for (PetscInt c = 0; c < row->model->nfields; c++)
    smooth = smooth ||
             MoraExprFind(MoraExprExpand(row->model->equation[c].residual), HasMoreDerivatives, e);
  const int reasons = smooth + (row->order > MoraFieldOrder(e));

  return e->order[MORA_T] || reasons < (MoraFieldOrder(e) ? 2 : 1);
}

bool MoraFormHasLeadingShift(MoraForm form)
{
  for (PetscInt c = 0; form->nnonlocal && c < form->model->nfields; c++) {
    MoraExpr residual = MoraExprExpand(form->model->equation[c].residual);

    if (MoraExprFind(residual, IsLeadingShift, &(Row){form->model, MoraExprSpaceOrder(residual)}))
      return true;
  }
  return false;
}

/* A term of the principal part, with its coefficient at the sample points. */
typedef struct {
  MoraExpr  field;
  PetscReal shift[3], coefficient[MORA_SAMPLE_POINTS];
} Term;

static bool IsTranslation(const MoraScope *scope, MoraExpr field, PetscReal shift[3])
{
  for (int d = 0; d < scope->dim; d++) {
    MoraExpr  place = MoraPlaceUnclamp(field->arg[d], scope->lower[d], scope->upper[d]);
    PetscReal slope;

    if (!MoraPlaceIsLinear(place, d, &slope, &shift[d]) || slope != 1) return false;
  }
  return true;
}

/* The rates, and the derivatives of the highest order. There are none unless all are translations.
 */
static PetscErrorCode FindPrincipalTerms(MoraModel model, MoraExpr residual, MoraArena *arena,
                                         PetscInt *n, Term *terms[])
{
  MoraExprSet      fields = {0};
  MoraSamplePoints points;
  int              order = 0;

  PetscFunctionBegin;
  MoraSamplePointsPlace(model, MORA_INTERIOR, 0, 0, MORA_SAMPLE_MARGIN, &points);
  PetscCall(MoraExprCollect(arena, residual, MoraTestPresent, NULL, &fields));
  PetscCall(MoraArenaNew(arena, fields.n, terms));
  for (PetscInt k = 0; k < fields.n; k++) order = PetscMax(order, MoraFieldOrder(fields.item[k]));
  for (PetscInt k = 0; order && k < fields.n; k++) {
    MoraExpr u = fields.item[k], c = MoraExprPartial(residual, u);
    Term    *term = &(*terms)[*n];

    if (!u->order[MORA_T] && MoraFieldOrder(u) < order) continue;
    if (!IsTranslation(&model->scope, u, term->shift) || (u->order[MORA_T] && MoraFieldOrder(u))) {
      *n = 0;
      break;
    }
    term->field = u;
    PetscCall(
        MoraSamplePointsEvaluate(&points, MoraExprInsert(c, model->initial), term->coefficient));
    ++*n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the principal part let this wave along axis d grow, at sample point i? */
static bool Grows(PetscInt n, const Term term[], int i, int d, PetscReal k)
{
  double complex mass = 0, stiffness = 0;
  PetscReal      size = 0;

  for (const Term *q = term; q < term + n; q++) {
    double complex factor = q->coefficient[i] * cexp(I * k * q->shift[d]);

    if (q->field->order[d] != MoraFieldOrder(q->field)) continue;
    for (int j = 0; j < q->field->order[d]; j++) factor *= I;
    *(q->field->order[MORA_T] ? &mass : &stiffness) += factor;
    if (!q->field->order[MORA_T]) size += cabs(factor);
  }
  return cabs(mass) > 0 && -creal(stiffness / mass) > NEGLIGIBLE_GROWTH * size / cabs(mass);
}

/* The waves turn each shift through all angles. On a periodic axis they must fit the period. */
static bool SomeWaveGrows(MoraModel model, PetscInt n, const Term term[], int d)
{
  const PetscReal lowest = 2 * PETSC_PI / (model->scope.upper[d] - model->scope.lower[d]);

  for (const Term *q = term; q < term + n; q++)
    for (int wave = 1; q->shift[d] != 0 && wave <= WAVES; wave++) {
      PetscReal k = 2 * PETSC_PI * wave / WAVES / fabs(q->shift[d]);

      if (model->periodic[d]) k = lowest * ceil(k / lowest);
      for (int i = 0; i < MORA_SAMPLE_POINTS; i++)
        if (Grows(n, term, i, d, k)) return true;
    }
  return false;
}

static PetscErrorCode RequireDamping(MoraModel model, MoraExpr residual)
{
  MoraArena arena = NULL;
  Term     *term  = NULL;
  PetscInt  n     = 0;
  bool      grows = false;

  PetscFunctionBegin;
  const PetscErrorCode code = FindPrincipalTerms(model, residual, &arena, &n, &term);
  for (int d = 0; !code && d < model->scope.dim; d++)
    grows = grows || SomeWaveGrows(model, n, term, d);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  MoraRequireOf(!grows, model->equation->source,
                "a shift in a derivative of the highest order lets short waves grow without bound "
                "here, which is ill-posed; a diffusion u_xx without a shift must outweigh it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsShiftAbove(MoraExpr e, const void *order)
{
  return MoraIsShiftedField(e) && MoraFieldOrder(e) > *(const int *)order;
}

PetscErrorCode MoraModelCheckShifts(MoraModel model)
{
  MoraExpr first = model->equation->residual;

  PetscFunctionBegin;
  if (!model->steady && model->ncomponents == 1 && MoraExprFind(first, MoraTestShifted, NULL))
    PetscCall(RequireDamping(model, MoraExprExpand(first)));
  for (PetscInt c = 0; model->reaches && c < model->nfields; c++)
    MoraRequireOf(!MoraExprFind(MoraExprExpand(model->equation[c].residual), IsShiftAbove,
                                &(int){MoraModelSpaceOrder(model)}),
                  model->equation[c].source,
                  "a highest derivative that stands at a shifted place alone is not supported; "
                  "substitute x so that it stands at x itself");
  PetscFunctionReturn(PETSC_SUCCESS);
}
