/* The L2 projection from one spline space to another, on an interval. The products of their
   functions are integrated exactly on the union of both meshes. Each rank projects the whole
   function. */
#include "discrete/transfer.h"
#include "algebra/banded/gram.h"
#include "base/quad.h"
#include "space/window.h"

enum { OVERRUN = 4 * MORA_MOST_QUADS };

struct MoraTransfer_ {
  MoraSpace  from, to;
  MoraWindow whole;
  MoraBand   gram;
  PetscInt   npieces;      /* intervals of the union */
  PetscInt (*element)[2];  /* by piece: in the target, and in the source */
  PetscReal *products;     /* by piece: [source function][target function], padded as columns are */
  PetscReal *coefficients; /* of one component, with room for an element to run over */
};

static size_t PieceSize(MoraTransfer t)
{
  return (size_t)MoraColumnLength(t->to->axis->degree + 1) * (t->from->axis->degree + 1);
}

static void IntegratePiece(MoraTransfer t, const MoraRule1D *rule, PetscReal left, PetscReal right)
{
  enum { WIDEST = MORA_MAX_DEGREE + 1 };
  const MoraAxis *axes[]  = {t->to->axis, t->from->axis};
  const PetscInt *element = t->element[t->npieces], width = axes[0]->degree + 1;
  PetscReal knots[2 * MORA_MAX_DEGREE], basis[2][WIDEST * WIDEST], fraction[WIDEST], weight[WIDEST];

  for (int k = 0; k < 2; k++) {
    const PetscReal *ends = axes[k]->breaks + element[k], length = ends[1] - ends[0];
    const PetscReal  start = (left - ends[0]) / length, share = (right - left) / length;

    for (PetscInt q = 0; q < rule->n; q++) fraction[q] = start + share * rule->x[q];
    MoraAxisKnots(axes[k], element[k], knots);
    MoraSplineTabulate(axes[k]->degree, knots, rule->n, fraction,
                       (MoraBasisTable[MORA_DERIVATIVES]){{.rows = basis[k]}});
  }
  for (PetscInt q = 0; q < rule->n; q++) weight[q] = rule->w[q] * (right - left);
  MoraAddProducts(rule->n, weight, axes[1]->degree + 1, basis[1], width, basis[0],
                  (size_t)MoraColumnLength(width), t->products + t->npieces * PieceSize(t));
}

static PetscErrorCode FactorGram(MoraTransfer t, const MoraRule1D *rule)
{
  MoraLine line;

  PetscFunctionBegin;
  PetscCall(MoraLineCreate(t->to->axis, (MoraRange){0, t->to->axis->nelements}, rule, &line));
  const PetscErrorCode code = MoraGramFactor(&line, &t->gram);
  PetscCall(MoraLineDestroy(&line));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferCreate(MoraSpace from, MoraSpace to, MoraTransfer *transfer)
{
  const MoraAxis *old = from->axis, *new = to->axis;
  const PetscInt  most = old->nelements + new->nelements;
  MoraRule1D      rule;
  MoraTransfer    t;

  PetscFunctionBegin;
  PetscCheck(from->dim == 1, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "A mesh changes in one dimension only");
  PetscCall(PetscNew(&t));
  *transfer = t;
  t->from   = MoraSpaceReference(from);
  t->to     = MoraSpaceReference(to);
  PetscCall(MoraWindowCreate(from, (MoraRange[3]){{0, old->nelements}}, &t->whole));
  PetscCall(PetscCalloc3(most, &t->element, most * PieceSize(t), &t->products, new->size + OVERRUN,
                         &t->coefficients));
  PetscCall(MoraRuleGauss(PetscMax(old->degree, new->degree) + 1, &rule));
  for (PetscInt i = 0, j = 0; i < new->nelements &&j < old->nelements; t->npieces++) {
    const PetscReal left  = fmax(new->breaks[i], old->breaks[j]),
                    right = fmin(new->breaks[i + 1], old->breaks[j + 1]);

    t->element[t->npieces][0] = i;
    t->element[t->npieces][1] = j;
    IntegratePiece(t, &rule, left, right);
    i += new->breaks[i + 1] == right;
    j += old->breaks[j + 1] == right;
  }
  PetscCall(FactorGram(t, &rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferDestroy(MoraTransfer *transfer)
{
  MoraTransfer t = *transfer;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWindowDestroy(&t->whole));
  PetscCall(MoraBandDestroy(&t->gram));
  PetscCall(MoraSpaceDestroy(&t->from));
  PetscCall(MoraSpaceDestroy(&t->to));
  PetscCall(PetscFree3(t->element, t->products, t->coefficients));
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the integrals of the source times each target function. */
MORA_INLINE void AddMoments(int nquads, MoraTransfer t, const PetscScalar source[], size_t stride)
{
  const MoraAxis  *old = t->from->axis, *new = t->to->axis;
  const PetscReal *product = t->products;

  for (PetscInt e = 0, piece = 0; e < new->nelements; e++) {
    MoraQuad sum[MORA_MOST_QUADS];

    for (int k = 0; k < nquads; k++) sum[k] = (MoraQuad){0};
    for (; piece < t->npieces && t->element[piece][0] == e; piece++) {
      const PetscScalar *u = source + MoraAxisFirst(old, t->element[piece][1]) * stride;

      for (PetscInt b = 0; b <= old->degree; b++)
        for (int k = 0; k < nquads; k++, product += 4) sum[k] += MORA_QUAD(product) * u[b * stride];
    }
    MoraAddQuads(nquads, 4 * nquads, sum, t->coefficients + MoraAxisFirst(new, e));
  }
}

MORA_VECTORIZED static void Project(MoraTransfer t, const PetscScalar source[], PetscInt stride)
{
  const MoraAxis *new = t->to->axis;

  memset(t->coefficients, 0, sizeof(PetscReal) * (size_t)(new->size + OVERRUN));
  MORA_FOR_QUADS(new->degree + 1, AddMoments, t, source, (size_t)stride);
  for (PetscInt i = 0; new->periodic &&i < new->degree; i++)
    t->coefficients[i] += t->coefficients[new->size + i];
  MoraBandSolve(t->gram, t->coefficients, t->coefficients);
}

PetscErrorCode MoraTransferApply(MoraTransfer t, Vec source, Vec target)
{
  static PetscLogEvent event;
  const MoraRange      own = t->to->owned[0];
  const PetscInt       nc  = t->to->ncomponents;
  const PetscScalar   *whole;
  PetscScalar         *owned;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraTransfer", &event));
  PetscCall(MoraWindowOpen(&t->whole, source, &whole));
  PetscCall(VecGetArrayWrite(target, &owned));
  for (PetscInt c = 0; c < nc; c++) {
    Project(t, whole + c, nc);
    for (PetscInt i = own.begin; i < own.end; i++)
      owned[(i - own.begin) * nc + c] = t->coefficients[i];
  }
  PetscCall(VecRestoreArrayWrite(target, &owned));
  PetscCall(MoraWindowClose(&t->whole, &whole));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferOnce(MoraSpace from, Vec source, MoraSpace to, Vec target)
{
  MoraTransfer transfer = NULL;

  PetscFunctionBegin;
  if (from != to) PetscCall(MoraTransferCreate(from, to, &transfer));
  PetscCall(transfer ? MoraTransferApply(transfer, source, target) : VecCopy(source, target));
  PetscCall(MoraTransferDestroy(&transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
