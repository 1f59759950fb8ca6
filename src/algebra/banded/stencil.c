/* Products with a banded matrix, a stretch of rows at a time. */
#include "algebra/banded/stencil.h"

enum { LANES = 32, STRETCH = 512 }; /* rows in the registers, and about those of a stretch */

/* Entries that differ by less, relatively, are the same but for rounding. */
static const PetscReal SAME = 32 * PETSC_MACHINE_EPSILON;

/* The part of a diagonal in one stretch, and what its first entry multiplies. */
typedef struct {
  const PetscReal *entry, *operand;
  bool             on_values;
} Strip;

/* With nc components, the diagonals are those on u[i + d] for |d| < nc, then those on
   u[i + d + nc] - u[i + d] for -reach <= d <= reach - nc. */
struct MoraStencil_ {
  MoraSpace   space;
  MoraArena   arena;
  PetscInt    n, nc, reach, ndiagonals, stretch, nstretches;
  PetscReal **dense; /* of each stretch with entries, by diagonal and row, until it is finished */
  PetscReal  *values, *differences; /* around the current stretch */
  Strip      *strip;                /* those that are not 0 */
  PetscInt   *first;                /* strip of each stretch */
};

PetscErrorCode MoraStencilCreate(MoraSpace space, MoraStencil *stencil)
{
  const PetscInt nc = space->ncomponents, unit = LANES * nc;
  MoraStencil    s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *stencil      = s;
  s->space      = space;
  s->nc         = nc;
  s->n          = (space->owned[0].end - space->owned[0].begin) * nc;
  s->reach      = (space->axis[0].degree + 1) * nc - 1;
  s->ndiagonals = 2 * s->reach + nc;
  s->stretch    = (PetscMin(s->n, STRETCH) + unit - 1) / unit * unit;
  s->nstretches = (s->n + s->stretch - 1) / s->stretch;
  PetscCall(MoraArenaNew(&s->arena, s->nstretches, &s->dense));
  PetscCall(MoraArenaNew(&s->arena, s->stretch + 2 * s->reach, &s->values));
  PetscCall(MoraArenaNew(&s->arena, s->stretch + 2 * s->reach, &s->differences));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStencilDestroy(MoraStencil *stencil)
{
  PetscFunctionBegin;
  if (!*stencil) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; (*stencil)->dense && b < (*stencil)->nstretches; b++)
    PetscCall(PetscFree((*stencil)->dense[b]));
  PetscCall(MoraArenaDestroy(&(*stencil)->arena));
  PetscCall(PetscFree(*stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A coefficient is that of the row's own function, plus the differences on the way to it. */
static void AddRow(MoraStencil s, PetscInt row, PetscInt n, const PetscInt columns[],
                   const PetscScalar a[], bool balanced)
{
  const MoraAxis *axis = &s->space->axis[0];
  const PetscInt  nc = s->nc, function = s->space->owned[0].begin + row / nc;
  PetscReal      *entry = s->dense[row / s->stretch] + row % s->stretch;

  for (PetscInt k = 0; k < n; k++) {
    const PetscInt d    = columns[k] % nc - row % nc;
    PetscInt       away = columns[k] / nc - function;

    if (PetscAbsInt(away) > axis->degree) away += away < 0 ? axis->size : -axis->size;
    if (!balanced) entry[(size_t)(d + nc - 1) * s->stretch] += a[k];
    for (PetscInt j = PetscMin(away, 0); j < PetscMax(away, 0); j++)
      entry[(size_t)(2 * nc - 1 + s->reach + d + j * nc) * s->stretch] += away < 0 ? -a[k] : a[k];
  }
}

PetscErrorCode MoraStencilAdd(MoraStencil s, Mat A, const bool rows[], bool balanced)
{
  const PetscInt start = s->space->owned[0].begin * s->nc;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < s->n; row++) {
    const PetscInt    *columns;
    const PetscScalar *a;
    PetscInt           n;

    if (!rows[row]) continue;
    if (!s->dense[row / s->stretch])
      PetscCall(PetscCalloc1((size_t)s->ndiagonals * s->stretch, &s->dense[row / s->stretch]));
    PetscCall(MatGetRow(A, start + row, &n, &columns, &a));
    AddRow(s, row, n, columns, a, balanced);
    PetscCall(MatRestoreRow(A, start + row, &n, &columns, &a));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null `kept` stands for zeros. */
static bool Repeats(PetscInt n, const PetscReal entry[], const PetscReal kept[])
{
  for (PetscInt i = 0; i < n; i++)
    if (!(kept ? fabs(entry[i] - kept[i]) <= SAME * fabs(kept[i]) : entry[i] == 0)) return false;
  return true;
}

PetscErrorCode MoraStencilFinish(MoraStencil s)
{
  PetscReal **kept; /* the latest strip of each diagonal */
  PetscInt    n = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&s->arena, s->ndiagonals, &kept));
  PetscCall(MoraArenaNew(&s->arena, (size_t)s->nstretches * s->ndiagonals, &s->strip));
  PetscCall(MoraArenaNew(&s->arena, s->nstretches + 1, &s->first));
  for (PetscInt b = 0; b < s->nstretches; s->first[++b] = n) {
    for (PetscInt k = 0; s->dense[b] && k < s->ndiagonals; k++) {
      const PetscReal *entry = s->dense[b] + (size_t)k * s->stretch;
      const PetscInt   shift = k - (2 * s->nc - 1); /* negative for the diagonals on values */

      if (Repeats(s->stretch, entry, NULL)) continue;
      if (!Repeats(s->stretch, entry, kept[k])) {
        PetscCall(MoraArenaNew(&s->arena, s->stretch, &kept[k]));
        PetscCall(PetscArraycpy(kept[k], entry, s->stretch));
      }
      s->strip[n++] = (Strip){
          kept[k], shift < 0 ? s->values + s->reach + shift + s->nc : s->differences + shift,
          shift < 0};
    }
    PetscCall(PetscFree(s->dense[b]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `values` and `differences` around the stretch from row `start`, with 0 beyond the ends. */
MORA_INLINE void Load(MoraStencil s, PetscInt start, bool with_values,
                      const PetscScalar *restrict ghosted)
{
  const MoraRange have = s->space->ghosted[0];
  const PetscInt  nc = s->nc, n = s->stretch + 2 * s->reach;
  const PetscInt  shift = (s->space->owned[0].begin - have.begin) * nc + start - s->reach;
  const PetscInt from = PetscMax(-shift, 0), to = PetscMin((have.end - have.begin) * nc - shift, n);
  PetscReal *restrict values = s->values, *restrict differences = s->differences;

  for (PetscInt i = 0; i < from; i++) values[i] = differences[i] = 0;
  for (PetscInt i = from; i < to - nc; i++)
    differences[i] = ghosted[shift + i + nc] - ghosted[shift + i];
  for (PetscInt i = from; i < to - nc && with_values; i++) values[i] = ghosted[shift + i];
  for (PetscInt i = to - nc; i < to; i++) values[i] = ghosted[shift + i], differences[i] = 0;
  for (PetscInt i = to; i < n; i++) values[i] = differences[i] = 0;
}

MORA_VECTORIZED void MoraStencilApply(MoraStencil s, PetscReal factor, const PetscScalar ghosted[],
                                      PetscScalar owned[])
{
  for (PetscInt b = 0; b < s->nstretches; b++) {
    const Strip   *first = s->strip + s->first[b], *end = s->strip + s->first[b + 1];
    const PetscInt start = b * s->stretch, n = PetscMin(s->stretch, s->n - start);

    if (first == end) continue;
    Load(s, start, first->on_values, ghosted); /* such strips come first */
    for (PetscInt i = 0; i < n; i += LANES) {
      PetscScalar *restrict out = owned + start + i;
      PetscReal sum[LANES];

      for (int j = 0; j < LANES; j++) sum[j] = first->entry[i + j] * first->operand[i + j];
      for (const Strip *strip = first + 1; strip < end; strip++)
        for (int j = 0; j < LANES; j++) sum[j] += strip->entry[i + j] * strip->operand[i + j];
      if (i + LANES <= n)
        for (int j = 0; j < LANES; j++) out[j] += factor * sum[j];
      else
        for (int j = 0; j < n - i; j++) out[j] += factor * sum[j];
    }
  }
}
