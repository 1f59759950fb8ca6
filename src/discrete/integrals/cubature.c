/* The limits of an integral, and its grid. */
#include "discrete/integrals/cubature.h"
#include "discrete/integrals/cuts.h"

/* With more points, a single integral would take many seconds. */
static const double MOST_POINTS = 2e9;

PetscErrorCode MoraCubatureSetUp(const MoraNonlocal *integral, MoraGrid whole,
                                 const MoraRule1D *rule, MoraCubature *c)
{
  MoraSpace space = whole->space;
  /* In a box the panels of the axes multiply, so they get a higher order and are few. */
  const PetscInt npoints =
      space->dim > 1 ? PetscMin(3, MORA_MAX_POINTS / rule->n) * rule->n : rule->n;

  PetscFunctionBegin;
  *c = (MoraCubature){.def = integral, .whole = whole, .t = NAN};
  for (int d = 0; d < space->dim; d++) {
    c->panels[d] = (MoraPanels){.axis = &space->axis[d], .plain = *rule};
    PetscCall(MoraRuleGauss(npoints, &c->panels[d].rule));
  }
  if (!integral->point) PetscCall(MoraWeightSetUp(integral->integrand, &c->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCubatureDestroy(MoraCubature *c)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    PetscCall(MoraPlacesClear(&c->panels[d].cuts));
    PetscCall(MoraPlacesClear(&c->panels[d].edges));
  }
  PetscCall(MoraWeightDestroy(&c->weight));
  PetscCall(MoraGridDestroy(&c->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateLimit(MoraExpr limit, MoraSpace space, int d, PetscReal t,
                                    PetscReal *x)
{
  const MoraAxis *axis = &space->axis[d];
  const PetscReal from = axis->breaks[0], to = axis->breaks[axis->nelements],
                  slack = 4 * PETSC_MACHINE_EPSILON * PetscMax(fabs(from), fabs(to));

  PetscFunctionBegin;
  *x = limit->value;
  if (limit->op != MORA_CONSTANT)
    PetscCall(MoraExprEvaluate(limit, 1, (const PetscReal *[]){NULL, NULL, NULL, &t}, x));
  MoraRequire(
      *x >= from - slack && *x <= to + slack,
      "an integral of the solution reaches %s = %g, outside the domain [%g, %g]; change its limits",
      space->coordinate[d], *x, from, to);
  *x = PetscClipInterval(*x, from, to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cuts for one spot run right across a box, so many spots cost their number to the third power.
   No more points than a mesh twice as fine would have are always allowed. */
static PetscErrorCode CheckSize(const MoraCubature *c)
{
  double added = 1, fine = 1;

  PetscFunctionBegin;
  for (const MoraPanels *p = c->panels; p < c->panels + c->whole->space->dim; p++) {
    added *= (double)p->cuts.n * p->rule.n + (double)p->axis->nelements * p->plain.n;
    fine *= 2.0 * p->axis->nelements * p->rule.n;
  }
  MoraRequire(added <= fmax(MOST_POINTS, fine),
              "the weight of an integral has so many narrow features that it needs %.1g points; "
              "write it as a sum of integrals, one for each",
              added);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCubatureUpdate(MoraCubature *c, PetscReal t)
{
  MoraSpace  space        = c->whole->space;
  const bool first        = isnan(c->t);
  const bool weight_moves = !c->def->point && (c->weight.shape->variables & MORA_BIT(MORA_T));
  bool       same         = !first && !weight_moves;

  PetscFunctionBegin;
  if (t == c->t) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < space->dim; d++)
    for (int k = 0; k < 2; k++) {
      const PetscReal old = c->box[d][k];

      PetscCall(EvaluateLimit(k ? c->def->upper[d] : c->def->lower[d], space, d, t, &c->box[d][k]));
      same = same && c->box[d][k] == old;
    }
  c->t = t;
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraGridDestroy(&c->grid));
  if (!c->def->point) PetscCall(MoraCutsFind(&c->weight, t, c->box, first, c->panels));
  PetscCall(CheckSize(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCubatureCreateLine(const MoraCubature *c, int d, MoraRange elements,
                                      MoraLine *line)
{
  const MoraPanels *panels = &c->panels[d];
  const PetscReal  *breaks = panels->axis->breaks;
  MoraRange         cuts   = {0, panels->cuts.n};

  if (!MoraNonlocalIntegrates(c->def, d))
    return MoraLineCreateAt(panels->axis, elements, 1, c->box[d], line);
  if (elements.begin >= 0)
    cuts = MoraPlacesBetween(&panels->cuts, nextafter(breaks[elements.begin], -INFINITY),
                             breaks[elements.end]);
  return MoraLineCreateBetween(
      panels->axis, elements, &panels->plain, c->box[d],
      &(MoraCuts){MoraRangeSize(cuts), cuts.begin ? panels->cuts.x + cuts.begin : panels->cuts.x,
                  &panels->rule},
      line);
}

PetscErrorCode MoraCubatureCreatePart(const MoraCubature *c, MoraRange elements, MoraGrid *grid)
{
  MoraSpace space = c->whole->space;
  MoraLine  lines[3];

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    PetscCall(MoraCubatureCreateLine(c, d, d ? space->touching[d] : elements, &lines[d]));
  PetscCall(MoraGridCreateFromLines(space, lines, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCubatureGetGrid(MoraCubature *c, MoraGrid *grid)
{
  MoraSpace space = c->whole->space;
  bool      whole = !c->def->point;

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    whole = whole && !c->panels[d].cuts.n && c->box[d][0] == space->axis[d].breaks[0] &&
            c->box[d][1] == space->axis[d].breaks[space->axis[d].nelements];
  if (!whole && !c->grid) PetscCall(MoraCubatureCreatePart(c, space->touching[0], &c->grid));
  *grid = whole ? c->whole : c->grid;
  PetscFunctionReturn(PETSC_SUCCESS);
}
