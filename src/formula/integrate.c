/* Adaptive Clenshaw-Curtis quadrature, starting from the cells of a search for narrow features.
   Points are offsets from an anchor, which is a limit or x, so that a weak singularity there can be
   approached to any distance. */
#include "formula/integrate.h"
#include "formula/delta.h"
#include "formula/search/bisection.h"

enum { ORDER = 32, POINTS = ORDER + 1 };
/* The error that is accepted, relative to the integral of |f|: rounding level at first, more after
   FEW_SPLITS bisections, and more again at MOST_SPLITS, where a larger one gives NaN. */
enum { FEW_SPLITS = 200, MOST_SPLITS = 4000 };
static const PetscReal FIRST_TOLERANCE = 1e-14, LATER_TOLERANCE = 1e-12, LAST_TOLERANCE = 1e-9;
enum { MOST_SINGULAR = 3 }; /* nodes of a panel where f is not finite; with more, it is undefined */
enum { NARROW = 16 };       /* a cell so many widths from its anchor becomes its own anchor */
enum { ANCHOR = -1, OFFSET = -2 }; /* sources of a leaf, beside the operands */

typedef struct {
  PetscReal anchor, from, to, value, size, error;
  bool      logarithmic; /* the rule is applied to the logarithm of the offset */
  bool      unbounded;   /* the integrand is infinite at the anchor, which is an end */
} Panel;

struct MoraIntegrator_ {
  MoraProgram integrand;
  PetscInt    source[MORA_MAX_ARGUMENTS], x; /* x: its operand, or 0 if the integrand lacks it */
  PetscReal   node[POINTS], fine[POINTS], coarse[POINTS], operand[MORA_MAX_ARGUMENTS];
  PetscInt    noperands, npanels, capacity;
  MoraSearch  search;
  bool        in_doubt; /* a search for the present integral has run out of cells */
  bool        hopeless; /* that was so for an earlier one, which then had no finite value */
  Panel      *panel;
};

/* Weight j of the rule with n + 1 points on [0, 1]. */
static PetscReal Weight(int n, int j)
{
  PetscReal sum = 1;

  for (int k = 1; k <= n / 2; k++)
    sum -= (2 * k == n ? 1 : 2) * cos(2 * PETSC_PI * k * j / n) / (4 * k * k - 1);
  return sum / (j % n ? n : 2 * n);
}

PetscErrorCode MoraIntegratorCreate(MoraExpr integral, PetscInt *noperands,
                                    MoraExpr        operands[MORA_MAX_ARGUMENTS],
                                    MoraIntegrator *integrator)
{
  MoraExpr  f      = integral->arg[0];
  const int anchor = MoraFreshVariable(f->variables),
            offset = MoraFreshVariable(f->variables | MORA_BIT(anchor));
  MoraIntegrator q;

  PetscFunctionBegin;
  PetscCheck(!(f->traits & (MORA_HAS_FIELD | MORA_HAS_VARYING_INPUT)), PETSC_COMM_SELF,
             PETSC_ERR_PLIB, "An integral of the solution was left in a formula");
  MoraRequire(!MoraExprFind(f, MoraTestDelta, NULL), MORA_DELTA_UNDER_INTEGRAL);
  PetscCall(PetscNew(&q));
  *integrator = q;
  f           = MoraExprAnchor(f, integral->index, MoraVariable(f->pool, anchor),
                               MoraVariable(f->pool, offset));
  PetscCall(MoraProgramCreate(1, &f, MORA_BIT(offset), &q->integrand));
  PetscCall(MoraSearchSetUp(&q->search, f, 1, &offset));
  const MoraExprSet *leaves = MoraProgramLeaves(q->integrand);

  MoraRequire(leaves->n + 2 <= MORA_MAX_ARGUMENTS,
              "an integrand depends on too many other integrals");
  operands[q->noperands++] = integral->arg[1];
  operands[q->noperands++] = integral->arg[2];
  for (PetscInt k = 0; k < leaves->n; k++) {
    MoraExpr  leaf     = leaves->item[k];
    const int variable = leaf->op == MORA_VARIABLE ? leaf->index : -1;

    if (variable == anchor || variable == offset)
      q->source[k] = variable == anchor ? ANCHOR : OFFSET;
    else {
      if (variable == MORA_X) q->x = q->noperands;
      q->source[k]             = q->noperands;
      operands[q->noperands++] = leaf;
    }
  }
  for (int j = 0; j < POINTS; j++) {
    q->node[j]   = PetscSqr(sin(PETSC_PI * j / (2 * ORDER)));
    q->fine[j]   = Weight(ORDER, j);
    q->coarse[j] = j % 2 ? 0 : Weight(ORDER / 2, j / 2);
  }
  *noperands = q->noperands;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIntegratorDestroy(MoraIntegrator *integrator)
{
  PetscFunctionBegin;
  if (!*integrator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraProgramDestroy(&(*integrator)->integrand));
  PetscCall(MoraSearchDestroy(&(*integrator)->search));
  PetscCall(PetscFree((*integrator)->panel));
  PetscCall(PetscFree(*integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An isolated point where the integrand is not finite counts as 0; bisection then shows whether
   the singularity is integrable. */
static PetscErrorCode Measure(MoraIntegrator q, Panel *panel)
{
  const PetscReal  anchor = panel->anchor, from = panel->from, to = panel->to;
  const PetscReal  width = panel->logarithmic ? log(to / from) : to - from;
  const PetscReal *leaves[MORA_MAX_ARGUMENTS];
  PetscReal        offset[POINTS], f[POINTS], fine = 0, coarse = 0, size = 0;
  int              singular = 0;

  PetscFunctionBegin;
  for (int j = 0; j < POINTS; j++)
    offset[j] = panel->logarithmic ? from * exp(width * q->node[j]) : from + width * q->node[j];
  for (PetscInt k = 0; k < MoraProgramLeaves(q->integrand)->n; k++)
    leaves[k] = q->source[k] == ANCHOR   ? &anchor
                : q->source[k] == OFFSET ? offset
                                         : &q->operand[q->source[k]];
  PetscCall(MoraProgramRun(q->integrand, POINTS, leaves, (PetscReal *[]){f}));
  panel->unbounded = (from == 0 && isinf(f[0])) || (to == 0 && isinf(f[ORDER]));
  for (int j = 0; j < POINTS; j++) {
    if (!isfinite(f[j])) singular++, f[j] = 0;
    if (panel->logarithmic) f[j] *= offset[j];
    fine += q->fine[j] * f[j];
    coarse += q->coarse[j] * f[j];
    size += q->fine[j] * fabs(f[j]);
  }
  panel->value = singular > MOST_SINGULAR ? NAN : width * fine;
  panel->size  = fabs(width * size);
  panel->error = fabs(width * (fine - coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPanel(MoraIntegrator q, Panel panel)
{
  PetscFunctionBegin;
  if (q->npanels == q->capacity) {
    q->capacity = 2 * q->capacity + 16;
    PetscCall(PetscRealloc(sizeof(Panel) * (size_t)q->capacity, &q->panel));
  }
  q->panel[q->npanels] = panel;
  PetscCall(Measure(q, &q->panel[q->npanels++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(MoraIntegrator q, PetscReal anchor, PetscReal from, PetscReal to)
{
  const MoraExprSet *leaves = MoraProgramLeaves(q->integrand);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < leaves->n; k++)
    if (q->source[k] != OFFSET)
      MoraEncloserFix(q->search.encloser, leaves->item[k],
                      q->source[k] == ANCHOR ? anchor : q->operand[q->source[k]]);
  PetscCall(MoraSearchLine(&q->search, (MoraInterval[]){MoraIntervalBetween(from, to)}));
  if (q->search.nopen) q->in_doubt = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a panel for each cell between two offsets. That of a jump is too thin to count. */
static PetscErrorCode CoverCells(MoraIntegrator q, PetscReal anchor, PetscReal from, PetscReal to)
{
  PetscFunctionBegin;
  PetscCall(Search(q, anchor, from, to));
  for (const MoraCell *cell = q->search.cell; cell < q->search.cell + q->search.n; cell++) {
    const MoraInterval side = cell->side[0];

    if (cell->kind == MORA_CELL_JUMP) continue;
    const PetscReal start = from < to ? side.lower : side.upper,
                    end   = from < to ? side.upper : side.lower;

    /* Offsets across a narrow cell far from the anchor would differ in their last digits only. */
    if (NARROW * MoraIntervalWidth(side) < MoraIntervalDistance(side, 0))
      PetscCall(
          AddPanel(q, (Panel){.anchor = anchor + start, .to = (anchor + end) - (anchor + start)}));
    else PetscCall(AddPanel(q, (Panel){.anchor = anchor, .from = start, .to = end}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each half of [a, b] is anchored at its outer end. */
static PetscErrorCode Cover(MoraIntegrator q, PetscReal a, PetscReal b)
{
  PetscFunctionBegin;
  PetscCall(CoverCells(q, a, 0, (b - a) / 2));
  PetscCall(CoverCells(q, b, (a - b) / 2, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the error of a panel the rounding in its integrand, as in exp(-((s/L - c)/w)^2) with a small
   w? Both parts then have their share of it. A smooth integrand would leave far less in both, and a
   jump or a singularity in one. */
static bool IsRounding(const Panel *whole, const Panel *left, const Panel *right)
{
  static const PetscReal MOST_NOISE = 1e-6, LEAST_SHARE = 0.1;

  return fmax(whole->error, left->error + right->error) <= MOST_NOISE * whole->size &&
         fmin(left->error, right->error) >= LEAST_SHARE * whole->error;
}

/* A panel at the anchor is cut nearer to that. If the integrand is unbounded there, the distance
   shrinks to its square, as a share of the whole `length`: in the logarithm of the offset, a power
   is smooth over many decades. */
static void Split(const Panel *whole, PetscReal length, Panel *first, Panel *second)
{
  static const PetscReal GRADING = 0.25, NEAREST = 1e-280;
  const PetscReal        from = whole->from, to = whole->to, far = from + to;
  const bool             leaps = whole->unbounded && fabs(far) > NEAREST / GRADING;
  PetscReal              cut   = from == 0 || to == 0 ? GRADING * far : far / 2;

  if (whole->logarithmic) cut = from * sqrt(to / from);
  if (leaps) cut = copysign(fmax(fabs(far) * fmin(GRADING, fabs(far) / length), NEAREST), far);
  *first = *second = *whole;
  first->to = second->from = cut;
  if (leaps) (from == 0 ? second : first)->logarithmic = true;
}

/* Splits the worst panel until the total error is at rounding level. Noise that is not recognised
   keeps it from getting there, and is accepted at the end if it is small. */
static PetscErrorCode Refine(MoraIntegrator q, PetscReal *value)
{
  const PetscInt most = MOST_SPLITS + q->npanels;

  PetscFunctionBegin;
  for (PetscInt splits = 0;; splits++) {
    PetscReal size = 0, error = 0;
    Panel    *worst = q->panel;

    *value = 0;
    for (Panel *p = q->panel; p < q->panel + q->npanels; p++) {
      *value += p->value, size += p->size, error += p->error;
      if (p->error > worst->error) worst = p;
    }
    const PetscReal allowed = splits < FEW_SPLITS ? FIRST_TOLERANCE
                              : splits < most     ? LATER_TOLERANCE
                                                  : LAST_TOLERANCE;
    if (isnan(*value) || error <= allowed * size) break;
    if (splits == most) {
      *value = NAN;
      break;
    }
    const Panel     old   = *worst;
    const ptrdiff_t index = worst - q->panel; /* the panels may move */
    Panel           second;

    Split(&old, fabs(q->operand[1] - q->operand[0]), worst, &second);
    PetscCall(Measure(q, worst));
    PetscCall(AddPanel(q, second));
    Panel *left = q->panel + index, *right = q->panel + q->npanels - 1;

    if (IsRounding(&old, left, right)) left->error = right->error = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(MoraIntegrator q, PetscReal *value)
{
  const PetscReal a = q->operand[0], b = q->operand[1], x = q->operand[q->x];
  Panel           whole = {.anchor = a, .to = b - a};

  PetscFunctionBegin;
  q->in_doubt = false;
  PetscCall(Measure(q, &whole));
  *value = whole.value;
  if (!isfinite(b - a)) PetscFunctionReturn(PETSC_SUCCESS);
  if (whole.error <= FIRST_TOLERANCE * whole.size) {
    PetscCall(Search(q, a, 0, b - a));
    if (q->search.n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  }
  q->npanels = 0;
  if ((x - a) * (b - x) > 0) {
    PetscCall(Cover(q, a, x));
    PetscCall(Cover(q, x, b));
  } else PetscCall(Cover(q, a, b));
  if (q->hopeless && q->in_doubt) *value = NAN;
  else PetscCall(Refine(q, value));
  /* An integrand that overflows on a stretch would use up all cells again at every point. */
  if (q->in_doubt && !isfinite(*value) && !q->search.frugal) q->hopeless = q->search.frugal = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIntegratorRun(MoraIntegrator q, PetscInt n, const PetscReal *const operands[],
                                 PetscReal values[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt k = 0; k < q->noperands; k++) q->operand[k] = operands[k][i];
    values[i] = 0;
    if (q->operand[0] != q->operand[1]) PetscCall(Integrate(q, &values[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
