/* The L2 projection from one spline space to another, on an interval. The products of their
   functions are integrated exactly on the union of both meshes. Each rank projects the whole
   function. */
#include "discrete/transfer.h"
#include "algebra/banded/band.h"
#include "space/line.h"
#include "space/window.h"

struct MoraTransfer_ {
  MoraSpace  from, to;
  MoraWindow whole;
  MoraBand   gram;
  PetscInt   npieces;      /* intervals of the union */
  PetscInt (*element)[2];  /* by piece: in the target, and in the source */
  PetscReal *products;     /* by piece: [target function][source function] */
  PetscReal *coefficients; /* of one component */
};

static size_t PieceSize(MoraTransfer t)
{
  return (size_t)(t->to->axis->degree + 1) * (t->from->axis->degree + 1);
}

static void IntegratePiece(MoraTransfer t, const MoraRule1D *rule, PetscReal left, PetscReal right)
{
  const MoraAxis *axes[]  = {t->to->axis, t->from->axis};
  const PetscInt *element = t->element[t->npieces], width = axes[1]->degree + 1;
  PetscReal       knots[2][2 * MORA_MAX_DEGREE], basis[2][MORA_MAX_DEGREE + 1],
      *products = t->products + t->npieces * PieceSize(t);

  for (int k = 0; k < 2; k++) MoraAxisKnots(axes[k], element[k], knots[k]);
  for (PetscInt q = 0; q < rule->n; q++) {
    for (int k = 0; k < 2; k++) {
      const PetscReal *ends = axes[k]->breaks + element[k];

      MoraSplineEvaluate(axes[k]->degree, knots[k],
                         (left - ends[0] + rule->x[q] * (right - left)) / (ends[1] - ends[0]), 0,
                         basis[k]);
    }
    for (PetscInt a = 0; a <= axes[0]->degree; a++)
      for (PetscInt b = 0; b < width; b++)
        products[a * width + b] += rule->w[q] * (right - left) * basis[0][a] * basis[1][b];
  }
}

static PetscErrorCode FactorGram(MoraTransfer t, const MoraRule1D *rule)
{
  MoraLine line;
  Mat      G;
  bool     singular;

  PetscFunctionBegin;
  PetscCall(MoraLineCreate(t->to->axis, (MoraRange){0, t->to->axis->nelements}, rule, &line));
  PetscCall(MoraLineProducts(&line, 0, 0, &G));
  PetscCall(MoraLineDestroy(&line));
  PetscCall(MoraBandFactor(G, &t->gram, &singular));
  PetscCall(MatDestroy(&G));
  PetscCheck(!singular, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT,
             "The B-splines of this mesh are dependent in double precision");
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
  PetscCall(PetscCalloc3(most, &t->element, most * PieceSize(t), &t->products, new->size,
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

static void Project(MoraTransfer t, const PetscScalar source[], PetscInt stride)
{
  const MoraAxis  *old = t->from->axis, *new = t->to->axis;
  const PetscReal *product = t->products;

  memset(t->coefficients, 0, sizeof(PetscReal) * (size_t) new->size);
  for (PetscInt k = 0; k < t->npieces; k++)
    for (PetscInt a = 0; a <= new->degree; a++) {
      PetscReal moment = 0;

      for (PetscInt b = 0; b <= old->degree; b++)
        moment += *product++ * source[(MoraAxisFirst(old, t->element[k][1]) + b) * stride];
      t->coefficients[(MoraAxisFirst(new, t->element[k][0]) + a) % new->size] += moment;
    }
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
