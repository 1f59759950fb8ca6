/* Sums of Kronecker products. */
#include "algebra/tensor/kronecker_sum.h"
#include "space/grid.h"

PetscErrorCode MoraKroneckerSumAppend(MoraKroneckerSum *sum, MoraKroneckerTerm term)
{
  PetscFunctionBegin;
  if (sum->n == sum->capacity) PetscCall(MoraArenaGrow(&sum->arena, sum->capacity++, &sum->term));
  sum->term[sum->n++] = term;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AreAlike(const MoraKroneckerTerm *a, const MoraKroneckerTerm *b)
{
  if (a->sampled || b->sampled) return false;
  for (int d = 0; d < 3; d++)
    if (a->product.along[d] != b->product.along[d]) return false;
  return a->product.row == b->product.row && a->product.column == b->product.column &&
         a->product.skip == b->product.skip;
}

PetscErrorCode MoraKroneckerSumAdd(MoraKroneckerSum *sum, double complex weight,
                                   const MoraKroneckerSum *other)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < other->n; j++) {
    MoraKroneckerTerm term = other->term[j];
    PetscInt          k    = 0;

    term.weight *= weight;
    term.inertia *= weight;
    while (k < sum->n && !AreAlike(&sum->term[k], &term)) k++;
    if (k == sum->n) PetscCall(MoraKroneckerSumAppend(sum, term));
    else sum->term[k].weight += term.weight, sum->term[k].inertia += term.inertia;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of all numbers, the middle of its range leaves the least of a coefficient to an iteration. */
PetscErrorCode MoraKroneckerSumJoinRanges(MoraKroneckerSum *sum, MPI_Comm comm)
{
  const PetscInt n = sum->n;
  PetscReal(*ends)[2];

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &ends));
  for (PetscInt k = 0; k < n; k++) ends[k][0] = -sum->term[k].least, ends[k][1] = sum->term[k].most;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ends, (PetscMPIInt)(2 * n), MPIU_REAL, MPI_MAX, comm));
  sum->n = 0;
  for (PetscInt k = 0; k < n; k++) {
    MoraKroneckerTerm term = sum->term[k];

    term.least    = -ends[k][0];
    term.most     = ends[k][1];
    term.stand_in = term.sampled ? (term.least + term.most) / 2 : 1;
    if (term.least != 0 || term.most != 0) sum->term[sum->n++] = term;
  }
  PetscCall(PetscFree(ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerSumDestroy(MoraKroneckerSum *sum)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaDestroy(&sum->arena));
  *sum = (MoraKroneckerSum){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

unsigned MoraKroneckerSumLevelEnds(const MoraKroneckerSum *sum, PetscInt component, int d)
{
  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++)
    if (term->product.row == component && term->side < 0)
      return MoraTableLevelEnds(term->product.along[d]->table);
  return 0;
}

/* The entry of the real 2 x 2 matrix that multiplies by z. */
static PetscReal RealEntry(double complex z, int row, int column)
{
  return row == column ? creal(z) : row ? cimag(z) : -cimag(z);
}

PetscErrorCode MoraKroneckerSumApply(const MoraKroneckerSum *sum, MoraSpace space, int parts,
                                     bool sampled, PetscReal factor, const PetscScalar x[],
                                     PetscScalar y[])
{
  const size_t   size = (size_t)MoraBoxSize(space->owned) * space->ncomponents;
  MoraPairsTerm *list;
  MoraView       view[2];
  Vec            part[2];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)parts * sum->n + 1, &list));
  for (int j = 0; j < parts; j++) {
    PetscCall(DMGetGlobalVector(space->dm, &part[j]));
    PetscCall(VecPlaceArray(part[j], x + j * size));
    PetscCall(MoraViewOpen(space, part[j], &view[j]));
  }
  for (int i = 0; i < parts; i++) {
    PetscInt n = 0;

    for (int j = 0; j < parts; j++)
      for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++) {
        const PetscReal entry = factor * RealEntry(MoraKroneckerFactor(term), i, j);

        if (entry != 0 && (sampled || !term->sampled))
          list[n++] = (MoraPairsTerm){&term->product, entry, view[j].array};
      }
    PetscCall(MoraPairsApply(space, n, list, y + i * size));
  }
  for (int j = 0; j < parts; j++) {
    PetscCall(MoraViewClose(space, &view[j]));
    PetscCall(VecResetArray(part[j]));
    PetscCall(DMRestoreGlobalVector(space->dm, &part[j]));
  }
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void BoundPairs(const MoraPairs *pairs, PetscReal bound[])
{
  const size_t n = (size_t)MoraRangeSize(pairs->rows);

  for (size_t i = 0; i < n; i++) bound[i] = 0;
  for (size_t k = 0; k <= 2 * (size_t)pairs->degree; k++)
    for (size_t i = 0; i < n; i++) bound[i] = PetscMax(bound[i], fabs(pairs->entry[k * n + i]));
}

PetscErrorCode MoraKroneckerSumBoundRows(const MoraKroneckerSum *sum, MoraSpace space,
                                         PetscReal bound[])
{
  const MoraRange *own = space->owned;
  const PetscInt   nc  = space->ncomponents;
  PetscReal       *along[3];
  PetscInt         at[3];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(bound, (size_t)MoraBoxSize(own) * nc));
  PetscCall(PetscMalloc3(MoraRangeSize(own[0]), &along[0], MoraRangeSize(own[1]), &along[1],
                         MoraRangeSize(own[2]), &along[2]));
  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++) {
    const MoraPairsProduct *p = &term->product;
    const PetscReal         size =
        cabs(term->weight) * (term->sampled ? fmax(fabs(term->least), fabs(term->most)) : 1);
    MoraRange      starts[] = {p->along[0]->rows, p->along[1]->rows, p->along[2]->rows};
    const PetscInt n        = MoraRangeSize(starts[0]);

    for (int d = 0; d < 3; d++) BoundPairs(p->along[d], along[d]);
    starts[0].end = starts[0].begin + (n > 0);
    MORA_FOR_BOX (starts, at) {
      const PetscInt row = MoraBoxIndex(own, at) * nc + p->row;

      MoraAddStrided(n,
                     size * along[1][at[1] - starts[1].begin] * along[2][at[2] - starts[2].begin],
                     along[0], nc, p->skip ? p->skip + row : NULL, bound + row);
    }
  }
  PetscCall(PetscFree3(along[0], along[1], along[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CountDerivatives(const MoraKroneckerTerm *term)
{
  int count = 0;

  for (int d = 0; d < 3; d++) count += term->product.along[d]->test + term->product.along[d]->trial;
  return count;
}

static bool IsSymmetric(const MoraKroneckerTerm *term)
{
  for (int d = 0; d < 3; d++)
    if (term->product.along[d]->test != term->product.along[d]->trial) return false;
  return true;
}

/* The coefficient of one derivative of one component, in one place of one row. */
typedef struct {
  double complex middle;
  PetscReal      radius;
  double complex inertia; /* the part that the rate gives */
  bool           uneven;  /* that part varies */
} Disc;

/* That of the terms which are like `one`, but for their row and column. */
static Disc Enclose(const MoraKroneckerSum *sum, const MoraKroneckerTerm *one, PetscInt row,
                    PetscInt column)
{
  Disc disc = {0};

  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++) {
    bool alike =
        term->product.row == row && term->product.column == column && term->side == one->side;

    for (int d = 0; alike && d < 3; d++)
      alike = term->product.along[d]->test == one->product.along[d]->test &&
              term->product.along[d]->trial == one->product.along[d]->trial;
    if (!alike) continue;
    disc.middle += term->weight * (term->least + term->most) / 2;
    disc.radius += cabs(term->weight) * (term->most - term->least) / 2;
    disc.inertia += term->inertia * term->least;
    if (term->inertia != 0 && term->least != term->most) disc.uneven = true;
  }
  return disc;
}

static PetscReal Share(PetscReal part, PetscReal whole)
{
  return part == 0 ? 0 : part < whole ? part / whole : 1;
}

/* Does an essential term fix what the modes take it to: the value, or at a level end the slope? */
static bool FixesAsExpected(const MoraKroneckerSum *sum, const MoraKroneckerTerm *term)
{
  if (term->product.row != term->product.column) return false;
  if (term->side < 0) return !CountDerivatives(term);
  const int d = term->side / 2;
  const int level =
      (int)(MoraKroneckerSumLevelEnds(sum, term->product.row, d) >> term->side % 2 & 1);

  return CountDerivatives(term) == level && term->product.along[d]->trial == level;
}

/* Beside a fourth derivative, a lower term counts most for the waves on which that derivative is as
   large as the mass. A term on a side counts as one with a derivative more. This is -1 if there is
   no fourth derivative. */
static PetscReal VariationBelowFourth(const MoraKroneckerSum *sum, const MoraKroneckerTerm *term,
                                      Disc own)
{
  const PetscReal power  = (CountDerivatives(term) + (term->side >= 0)) / 4.0;
  PetscReal       fourth = 0, mass = 0;

  for (const MoraKroneckerTerm *t = sum->term; t < sum->term + sum->n; t++) {
    if (t->product.row != term->product.row || t->product.column != t->product.row) continue;
    if (t->side >= 0) continue;
    if (CountDerivatives(t) == 4) fourth = fmax(fourth, cabs(t->weight * (t->least + t->most) / 2));
    if (CountDerivatives(t) == 0) mass = fmax(mass, cabs(t->inertia * t->least));
  }
  if (fourth == 0) return -1;
  return Share(own.radius, cabs(own.middle) + pow(fourth, power) * pow(mass, 1 - power));
}

/* A reaction that cancels an even mass is near a true resonance, which no stand-in is to blame for;
   so it counts against that mass at least.

   A coupling without derivatives counts by what it changes in the determinant of the two
   components. One that is neglected may cancel as much of the row's own coefficient as it is large.
 */
static PetscReal VariationOf(const MoraKroneckerSum *sum, const MoraKroneckerTerm *term,
                             const PetscInt family[])
{
  const PetscInt row = term->product.row, column = term->product.column;
  const bool     neglected = family && family[row] != family[column];
  const Disc     own       = Enclose(sum, term, row, column);

  if (MoraKroneckerIsEssential(term) && !FixesAsExpected(sum, term)) return 1;
  if (neglected && CountDerivatives(term)) return 1;
  const bool lower = term->side < 0 ? CountDerivatives(term) == 2
                                    : CountDerivatives(term) < 2 && !MoraKroneckerIsEssential(term);

  if (own.radius > 0 && row == column && lower) {
    const PetscReal below = VariationBelowFourth(sum, term, own);

    if (below >= 0) return below;
  }
  if (!IsSymmetric(term)) return 0;
  if (CountDerivatives(term) || (row == column && own.uneven))
    return Share(own.radius, cabs(own.middle));
  if (row == column)
    return Share(own.radius, fmax(cabs(own.middle), own.radius + cabs(own.inertia)));
  if (!neglected && own.radius == 0) return 0;
  const Disc first = Enclose(sum, term, row, row), second = Enclose(sum, term, column, column);
  const Disc back = Enclose(sum, term, column, row);

  if (neglected) return Share(first.radius + cabs(own.middle) + own.radius, cabs(first.middle));
  const PetscReal diagonal = fmax(cabs(first.middle), cabs(first.inertia)) *
                             fmax(cabs(second.middle), cabs(second.inertia));
  const PetscReal change = own.radius * (cabs(back.middle) + back.radius);

  return Share(change, diagonal + fmax(change, cabs(own.middle * back.middle)));
}

MoraVariation MoraKroneckerSumVariation(const MoraKroneckerSum *sum, const PetscInt family[])
{
  MoraVariation most = {0};

  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++) {
    const PetscReal variation = VariationOf(sum, term, family);
    const bool      own_flux  = term->product.row == term->product.column && CountDerivatives(term);

    most.all = fmax(most.all, variation);
    if (term->sampled && own_flux) most.sampled_flux = fmax(most.sampled_flux, variation);
  }
  return most;
}
