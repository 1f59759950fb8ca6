/* The slopes of an interpolant are limited, so its values at the rows and halfway between them show
   its range. */
#include "formula/search/interpolant_bounds.h"
#include "formula/interpolant.h"

/* A spike of one row covers two intervals, and a box that meets three has its centre on it. A box
   with more than MOST_POINTS is bisected unseen. */
enum { FEW_INTERVALS = 3, MOST_POINTS = 4096 };

/* The part of an axis that an argument covers. */
typedef struct {
  const PetscReal *node; /* the first at or before it */
  PetscInt         nintervals;
  MoraInterval     ends;
} Stretch;

/* Point 2k is the start of interval k, and point 2k + 1 its middle. */
static PetscReal Point(const Stretch *s, PetscInt j)
{
  const PetscReal from = j < 2 ? s->ends.lower : s->node[j / 2];

  if (j == 2 * s->nintervals) return s->ends.upper;
  return j % 2 ? (from + fmin(s->node[j / 2 + 1], s->ends.upper)) / 2 : from;
}

PetscErrorCode MoraInterpolantBound(MoraExpr call, const MoraInterval arguments[],
                                    MoraInterval *range, PetscInt *coarsest)
{
  const MoraInterpolant *p = call->external->context;
  Stretch                stretch[4];
  double                 npoints = 1;
  PetscInt               most    = FEW_INTERVALS;

  PetscFunctionBegin;
  *coarsest = -1;
  for (int d = 0; d < p->naxes; d++) {
    const PetscReal   *node = p->node[d], last = node[p->n[d] - 1];
    const MoraInterval ends  = {PetscClipInterval(arguments[d].lower, node[0], last),
                                PetscClipInterval(arguments[d].upper, node[0], last)};
    const PetscInt     first = MoraFindNode(p->n[d] - 1, node, ends.lower);

    stretch[d] =
        (Stretch){node + first, MoraFindNode(p->n[d] - 1, node, ends.upper) - first + 1, ends};
    npoints *= 2.0 * stretch[d].nintervals + 1;
    if (stretch[d].nintervals > most) most = stretch[d].nintervals, *coarsest = d;
  }
  *range = npoints > MOST_POINTS ? MORA_WHOLE_LINE : (MoraInterval){NAN, NAN};
  for (PetscInt i = 0; npoints <= MOST_POINTS && i < npoints; i++) {
    PetscReal x[4], value;

    for (PetscInt d = 0, rest = i; d < p->naxes; rest /= 2 * stretch[d++].nintervals + 1)
      x[d] = Point(&stretch[d], rest % (2 * stretch[d].nintervals + 1));
    PetscCall(MoraExternalEvaluate(call, 1, (const PetscReal *[]){x, x + 1, x + 2, x + 3}, &value));
    *range = MoraIntervalHull(*range, MoraIntervalPoint(value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
