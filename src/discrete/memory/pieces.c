/* Merges and folds the pieces of a record. */
#include "discrete/memory/pieces.h"
#include "algebra/combine.h"

#include <petscblaslapack.h>

enum { NODES = MORA_MAX_NODES };

PetscErrorCode MoraPieceBegin(MoraSpace space, PetscReal start, PetscReal end, PetscInt n,
                              MoraStep *piece)
{
  MoraRule1D gauss;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(n, &gauss));
  piece->start = start, piece->end = end, piece->n = n;
  for (PetscInt j = 0; j < n; j++) {
    piece->node[j] = gauss.x[j];
    if (!piece->value[j]) PetscCall(DMCreateGlobalVector(space->dm, &piece->value[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to `merged` the least-squares polynomial of a part of it. By the orthogonality of the
   Lagrange polynomials of Gauss points, value j is ∫ l_j g over ∫ l_j. */
static PetscErrorCode AddPart(const MoraStep *part, bool first, MoraStep *merged)
{
  const PetscReal width = merged->end - merged->start, share = (part->end - part->start) / width;
  PetscReal       weight[NODES][NODES + 1] = {{0}}, from[NODES] = {0}, to[NODES];
  Vec             terms[NODES + 1];
  MoraRule1D      gauss;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(NODES, &gauss));
  for (int q = 0; q < NODES; q++) {
    if (part->n < NODES) MoraLagrange(part->n, part->node, gauss.x[q], from);
    MoraLagrange(NODES, gauss.x, (part->start - merged->start) / width + share * gauss.x[q], to);
    for (int j = 0; j < NODES; j++) {
      const PetscReal mass = share * gauss.w[q] * to[j] / gauss.w[j];

      if (part->n == NODES) weight[j][q] = mass;
      else
        for (PetscInt k = 0; k < part->n; k++) weight[j][k] += mass * from[k];
    }
  }
  PetscCall(PetscArraycpy(terms, part->value, part->n));
  for (int j = 0; j < NODES; j++) {
    terms[part->n]     = merged->value[j];
    weight[j][part->n] = 1;
    PetscCall(MoraCombine(part->n + !first, weight[j], terms, merged->value[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Merge(const MoraPieces *p, PetscInt first, PetscInt count)
{
  MoraStep part;

  PetscFunctionBegin;
  PetscCall(MoraPieceBegin(MoraHistorySpace(p->stored), MoraHistoryStep(p->stored, first)->start,
                           MoraHistoryStep(p->stored, first + count - 1)->end, NODES, p->room));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MoraHistoryGetStep(p->stored, first + k, &part));
    PetscCall(AddPart(&part, k == 0, p->room));
  }
  PetscCall(MoraHistoryReplace(p->stored, first, count, p->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges as many neighbours as the kernel allows, unless that would double the values. */
PetscErrorCode MoraPiecesMerge(const MoraPieces *p, PetscReal t)
{
  PetscFunctionBegin;
  for (PetscInt first = 0; first + 1 < MoraHistoryCount(p->stored); first++) {
    const MoraStep *oldest = MoraHistoryStep(p->stored, first);
    PetscInt        count = 1, values = oldest->n;

    for (; first + count < MoraHistoryCount(p->stored); count++) {
      const MoraStep *next = MoraHistoryStep(p->stored, first + count);
      PetscReal       width;

      PetscCall(MoraLagWeightsSmoothWidth(p->weights, t - next->end, &width));
      if (next->end - oldest->start > width) break;
      values += next->n;
    }
    if (count > 1 && values > NODES / 2) PetscCall(Merge(p, first, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifts of a sum of exponentials span a space of few dimensions. So whatever it will ever read
   of the oldest piece, it can read of a correction to the next. That keeps the record short,
   however slowly the kernel fades. The correction is fitted at times from now to the end, and taken
   if it fits. */
static PetscErrorCode FitCorrection(const MoraPieces *p, PetscReal t, PetscReal end,
                                    PetscReal correction[NODES][NODES], bool *fits)
{
  enum { TIMES = 32, WORK = 1024 };
  static const PetscReal NEGLIGIBLE = 1e-10;
  const MoraStep    *older = MoraHistoryStep(p->stored, 0), *next = MoraHistoryStep(p->stored, 1);
  const PetscBLASInt m = TIMES, n = NODES, size = WORK;
  PetscReal          rows[2][TIMES][NODES], A[NODES][TIMES], X[NODES][TIMES];
  PetscReal          values[NODES], work[WORK], cutoff = NEGLIGIBLE / 100, largest = 0;
  PetscBLASInt       rank, info;

  PetscFunctionBegin;
  for (int i = 0; i < TIMES; i++) {
    const PetscReal first = (next->end - next->start) / 8, last = fmax(end - t, 16 * first);
    const PetscReal later = t + first * (pow(last / first + 1, i / (TIMES - 1.0)) - 1);

    PetscCall(MoraLagWeightsGet(p->weights, later, older->start, older->end, NODES, rows[0][i]));
    PetscCall(MoraLagWeightsGet(p->weights, later, next->start, next->end, NODES, rows[1][i]));
    for (int j = 0; j < NODES; j++) {
      X[j][i] = rows[0][i][j], A[j][i] = rows[1][i][j];
      largest = fmax(largest, fabs(X[j][i]));
    }
  }
  PetscCallBLAS("LAPACKgelss", LAPACKgelss_(&m, &n, &n, A[0], &m, X[0], &m, values, &cutoff, &rank,
                                            work, &size, &info));
  *fits = !info;
  for (int k = 0; k < NODES; k++) {
    for (int j = 0; j < NODES; j++) correction[j][k] = X[k][j];
    for (int i = 0; i < TIMES; i++) {
      PetscReal miss = rows[0][i][k];

      for (int j = 0; j < NODES; j++) miss -= rows[1][i][j] * X[k][j];
      *fits = *fits && fabs(miss) <= NEGLIGIBLE * largest;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* So many pieces stay, so that the two oldest have stopped growing. */
enum { UNFOLDED = 4 };

PetscErrorCode MoraPiecesFold(const MoraPieces *p, PetscReal t, PetscReal end)
{
  PetscReal correction[NODES][NODES], weight[NODES + 1] = {[NODES] = 1};
  Vec       terms[NODES + 1];
  MoraStep  older, next;
  bool      fits;

  PetscFunctionBegin;
  if (MoraHistoryCount(p->stored) <= UNFOLDED) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < 2; k++)
    if (MoraHistoryStep(p->stored, k)->n < NODES) PetscCall(Merge(p, k, 1));
  PetscCall(FitCorrection(p, t, end, correction, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraHistoryGetStep(p->stored, 0, &older));
  PetscCall(MoraHistoryGetStep(p->stored, 1, &next));
  PetscCall(MoraPieceBegin(MoraHistorySpace(p->stored), next.start, next.end, NODES, p->room));
  PetscCall(PetscArraycpy(terms, older.value, NODES));
  for (int j = 0; j < NODES; j++) {
    PetscCall(PetscArraycpy(weight, correction[j], NODES));
    terms[NODES] = next.value[j];
    PetscCall(MoraCombine(NODES + 1, weight, terms, p->room->value[j]));
  }
  PetscCall(MoraHistoryReplace(p->stored, 0, 2, p->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}
