/* Best-first bisection. The cells form a heap, with the one that may hide most mass on top. */
#include "formula/search/bisection.h"

/* No side gets thinner than this part of the box. It matters near 0, where numbers are dense. */
static const PetscReal FINEST = 1e-30;

/* For quadrature: what rounding loses anyway; and cells enough for some thousand pulses. */
static const PetscReal ROUNDING = 1e-15;
enum { MOST_ON_A_LINE = 1 << 16, MOST_UNDER_AN_INTEGRAL = 256 };

PetscErrorCode MoraSearchSetUp(MoraSearch *search, MoraExpr f, int nsides, const int variables[])
{
  PetscFunctionBegin;
  search->nsides = nsides;
  search->frugal = f->traits & MORA_HAS_INTEGRAL;
  PetscCall(MoraEncloserCreate(f, nsides, variables, &search->encloser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSearchDestroy(MoraSearch *search)
{
  PetscFunctionBegin;
  PetscCall(MoraEncloserDestroy(&search->encloser));
  PetscCall(PetscFree(search->cell));
  *search = (MoraSearch){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Finest(const MoraSearch *search, int side)
{
  return FINEST * MoraIntervalWidth(search->box[side]);
}

static bool CanBisect(const MoraSearch *search, const MoraCell *cell, int k)
{
  const MoraInterval side   = cell->side[k];
  const PetscReal    middle = MoraIntervalMiddle(side);

  return side.lower < middle && middle < side.upper && MoraIntervalWidth(side) > Finest(search, k);
}

/* The mass that a cell may hide; 0 if nothing more can be learnt of it. */
static PetscReal HiddenMass(const MoraCell *cell)
{
  return cell->kind == MORA_CELL_OPEN ? cell->f.doubt.height * cell->share : 0;
}

static bool Precedes(const MoraCell *a, const MoraCell *b)
{
  const PetscReal mass = HiddenMass(a), other = HiddenMass(b);

  return mass > other || (isinf(mass) && mass == other && a->share > b->share);
}

static PetscErrorCode Push(MoraSearch *search, const MoraCell *cell)
{
  PetscInt k = search->n++;

  PetscFunctionBegin;
  if (search->n > search->capacity) {
    search->capacity = 2 * search->n;
    PetscCall(PetscRealloc(sizeof(*cell) * (size_t)search->capacity, &search->cell));
  }
  for (; k && Precedes(cell, &search->cell[(k - 1) / 2]); k = (k - 1) / 2)
    search->cell[k] = search->cell[(k - 1) / 2];
  search->cell[k] = *cell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraCell Pop(MoraSearch *search)
{
  MoraCell      *heap = search->cell;
  const MoraCell top = heap[0], last = heap[--search->n];
  PetscInt       k = 0;

  for (PetscInt child; (child = 2 * k + 1) < search->n; k = child) {
    child += child + 1 < search->n && Precedes(&heap[child + 1], &heap[child]);
    if (!Precedes(&heap[child], &last)) break;
    heap[k] = heap[child];
  }
  heap[k] = last;
  return top;
}

static PetscErrorCode Enclose(MoraSearch *search, MoraCell *cell)
{
  PetscFunctionBegin;
  PetscCall(MoraEncloserRun(search->encloser, cell->side, &cell->f));
  const MoraDoubt *doubt = &cell->f.doubt;
  const bool       open =
      doubt->height > 0 && (doubt->crossing.part || CanBisect(search, cell, doubt->side));
  const PetscReal typical = doubt->height == 0 && !isnan(cell->f.centre)
                                ? fabs(cell->f.centre)
                                : MoraIntervalDistance(cell->f.range, 0);

  cell->kind = open ? MORA_CELL_OPEN : MORA_CELL_RESOLVED;
  if (isfinite(typical)) search->mean = fmax(search->mean, typical * cell->share);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraCell Slice(const MoraCell *cell, int side, PetscReal from, PetscReal to)
{
  MoraCell slice = *cell;

  slice.side[side] = (MoraInterval){from, to};
  if (from > cell->side[side].lower) slice.after_crossing = cell->f.doubt.crossing.part;
  slice.share *= (to - from) / MoraIntervalWidth(cell->side[side]);
  return slice;
}

/* Cuts a cell at its crossing, where a jump gets a cell of its own; or else in the middle. */
static PetscErrorCode Split(MoraSearch *search, const MoraCell *cell, int *n, MoraCell parts[3])
{
  const MoraCrossing crossing = cell->f.doubt.crossing;
  const int          k        = crossing.part ? crossing.side : cell->f.doubt.side;
  const MoraInterval side     = cell->side[k];
  MoraInterval       cut      = MoraIntervalPoint(MoraIntervalMiddle(side));

  PetscFunctionBegin;
  if (crossing.part)
    PetscCall(MoraEncloserLocate(search->encloser, cell->side, crossing, Finest(search, k), &cut));
  if (crossing.part && !crossing.jumps)
    cut = MoraIntervalPoint(cut.lower > side.lower ? cut.lower : cut.upper);
  *n = 0;
  if (side.lower < cut.lower) parts[(*n)++] = Slice(cell, k, side.lower, cut.lower);
  if (cut.upper < side.upper) parts[(*n)++] = Slice(cell, k, cut.upper, side.upper);
  if (*n == 1 && cut.lower == cut.upper) parts[0].kind = MORA_CELL_RESOLVED; /* it is too thin */
  else
    for (int j = 0; j < *n; j++) PetscCall(Enclose(search, &parts[j]));
  if (cut.lower == cut.upper) PetscFunctionReturn(PETSC_SUCCESS);
  MoraCell *jump = &parts[(*n)++];

  *jump              = Slice(cell, k, cut.lower, cut.upper);
  jump->kind         = MORA_CELL_JUMP;
  jump->f.doubt.side = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSearchRun(MoraSearch *search, const MoraInterval box[], PetscReal negligible,
                             PetscInt most)
{
  MoraCell parts[3] = {{.share = 1}};
  int      n        = 1;

  PetscFunctionBegin;
  search->n = search->nopen = 0;
  search->mean              = 0;
  for (int k = 0; k < search->nsides; k++) search->box[k] = parts->side[k] = box[k];
  MoraEncloserSetDomain(search->encloser, box);
  PetscCall(Enclose(search, parts));
  for (;;) {
    for (int j = 0; j < n; j++) PetscCall(Push(search, &parts[j]));
    if (search->n >= most || !(HiddenMass(search->cell) > negligible * search->mean)) break;
    const MoraCell worst = Pop(search);

    PetscCall(Split(search, &worst, &n, parts));
  }
  for (MoraCell *cell = search->cell; cell < search->cell + search->n; cell++) {
    if (HiddenMass(cell) > negligible * search->mean) search->nopen++;
    else if (cell->kind == MORA_CELL_OPEN) cell->kind = MORA_CELL_RESOLVED;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int MoraCellCompare(const void *a, const void *b)
{
  const MoraInterval *p = ((const MoraCell *)a)->side, *q = ((const MoraCell *)b)->side;

  for (int k = 0; k < MORA_MOST_SIDES; k++)
    if (p[k].lower != q[k].lower) return p[k].lower < q[k].lower ? -1 : 1;
  return 0;
}

/* An inner integral smooths what its integrand has along a ridge, but its enclosure stays in doubt
   there, and each cell costs many inner integrals. So such a formula gets few cells. */
PetscErrorCode MoraSearchLine(MoraSearch *search, const MoraInterval box[])
{
  PetscFunctionBegin;
  PetscCall(MoraSearchRun(search, box, ROUNDING,
                          search->frugal ? MOST_UNDER_AN_INTEGRAL : MOST_ON_A_LINE));
  qsort(search->cell, (size_t)search->n, sizeof(*search->cell), MoraCellCompare);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The doubt of a ridge or a jump stays as its cell shrinks, until the cell is as narrow as the
   feature. A part in which it has dropped sharply holds only a tail. */
PetscErrorCode MoraSearchDescend(MoraSearch *search, MoraCell *cell)
{
  static const PetscReal SHARP_DROP = 0.1;

  PetscFunctionBegin;
  while (cell->kind == MORA_CELL_OPEN) {
    MoraCell        parts[3] = {{.kind = MORA_CELL_RESOLVED}};
    const MoraCell *next     = parts;
    int             n;

    PetscCall(Split(search, cell, &n, parts));
    for (int j = 1; j < n; j++)
      if (parts[j].f.doubt.height > next->f.doubt.height) next = &parts[j];
    if (isfinite(cell->f.doubt.height) && next->f.doubt.height < SHARP_DROP * cell->f.doubt.height)
      break;
    *cell = *next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
