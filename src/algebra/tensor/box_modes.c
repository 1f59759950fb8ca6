/* Chooses the pencil of each axis, and keeps the modes and the diagonals in them. Equal matrices
   are one array, and equal pencils share their modes, so that pointers can be compared. */
#include "algebra/tensor/box_modes.h"
#include "algebra/tensor/symbol.h"

/* A mode that has less than this share of the largest square at an end vanishes there. */
static const PetscReal VANISHES = 1e-14;

/* A matrix of the whole axis; `pairs` is this rank's share, or null for a plain one. */
typedef struct {
  const MoraPairs *pairs;
  int              axis;
  const PetscReal *band;
  unsigned         level; /* the ends at which its columns are those of level functions */
} Factor;

typedef struct {
  const MoraAxisModes *modes;
  const PetscReal     *band;
  PetscReal           *part[2];
} Diagonal;

struct MoraBoxModes_ {
  MoraSpace           space;
  MoraArena           arena;
  MoraKroneckerSum    typical;
  const PetscReal    *plain[3][4][2]; /* by axis and level ends: ∫ φ ψ and ∫ φ' ψ' */
  PetscInt            nfactors, nbases, ndiagonals;
  Factor             *factor;
  MoraAxisModes     **basis;
  Diagonal           *diagonal;
  MoraComponentModes *component[2]; /* by set of rows */
};

PetscErrorCode MoraBoxModesCreate(MoraSpace space, const MoraKroneckerSum *typical,
                                  MoraBoxModes *modes)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(modes));
  (*modes)->space = space;
  PetscCall(MoraKroneckerSumAdd(&(*modes)->typical, 1, typical));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBoxModesDestroy(MoraBoxModes *modes)
{
  MoraBoxModes m = *modes;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < m->nbases; k++) PetscCall(MoraAxisModesDestroy(m->basis[k]));
  PetscCall(MoraKroneckerSumDestroy(&m->typical));
  PetscCall(MoraArenaDestroy(&m->arena));
  PetscCall(PetscFree(*modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t BandSize(const MoraAxis *axis)
{
  return (size_t)axis->size * (2 * axis->degree + 1);
}

static PetscReal Trace(const MoraAxis *axis, const PetscReal band[])
{
  PetscReal trace = 0;

  for (size_t k = (size_t)axis->degree; k < BandSize(axis); k += 2 * axis->degree + 1)
    trace += band[k];
  return trace;
}

static void CopyRows(const MoraPairs *pairs, PetscReal band[])
{
  const size_t n = (size_t)MoraRangeSize(pairs->rows), width = 2 * (size_t)pairs->degree + 1;

  for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < width; k++)
      band[(pairs->rows.begin + i) * width + k] = pairs->entry[k * n + i];
}

/* Adds the column of the outermost function to the next, at the level ends. */
static void LevelColumns(const MoraAxis *axis, unsigned level, PetscReal band[])
{
  const size_t p = (size_t)axis->degree, last = BandSize(axis) - 1;

  for (size_t i = 0; level && i <= p; i++) {
    const size_t outermost = i * (2 * p + 1) + p - i;

    if (level & 1) band[outermost + 1] += band[outermost];
    if (level & 2) band[last - outermost - 1] += band[last - outermost];
  }
}

static unsigned LevelEnds(MoraBoxModes m, PetscInt component, int d)
{
  return MoraKroneckerSumLevelEnds(&m->typical, component, d);
}

static PetscErrorCode AddFactor(MoraBoxModes m, Factor factor, const PetscReal **band)
{
  PetscFunctionBegin;
  for (const Factor *old = m->factor; old < m->factor + m->nfactors; old++)
    if (old->axis == factor.axis &&
        MoraBandsAgree(&m->space->axis[old->axis], old->band, factor.band))
      factor.band = old->band;
  PetscCall(MoraArenaGrow(&m->arena, m->nfactors, &m->factor));
  m->factor[m->nfactors++] = factor;
  *band                    = factor.band;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegratePlain(MoraBoxModes m, int d, unsigned level)
{
  const MoraAxis *axis  = &m->space->axis[d];
  const MoraRange whole = {MoraAxisElementFrom(axis, -axis->degree), axis->nelements};
  MoraRule1D      rule;
  MoraLine        line;

  PetscFunctionBegin;
  if (m->plain[d][level][0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRuleGauss(axis->degree + 1, &rule));
  PetscCall(MoraLineCreate(axis, whole, &rule, &line));
  for (int order = 0; order < 2; order++) {
    MoraPairs  pairs;
    PetscReal *band;

    PetscCall(MoraPairsCreate(&m->arena, &line, (MoraRange){0, axis->size},
                              MoraLevelTable(order, level), order, NULL, &pairs));
    PetscCall(MoraArenaNew(&m->arena, BandSize(axis), &band));
    CopyRows(&pairs, band);
    LevelColumns(axis, level, band);
    PetscCall(AddFactor(m, (Factor){NULL, d, band, level}, &m->plain[d][level][order]));
  }
  PetscCall(MoraLineDestroy(&line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A term's matrix along a whole axis. Of the ranks that hold the same rows, the one in the term's
   corner gives them. Collective. */
static PetscErrorCode Gather(MoraBoxModes m, const MoraKroneckerTerm *term, int d,
                             const PetscReal **band)
{
  MoraSpace        space = m->space;
  const MoraPairs *pairs = term->product.along[d];
  const unsigned   level = LevelEnds(m, term->product.column, d);
  PetscReal       *whole;
  bool             gives = true;

  PetscFunctionBegin;
  for (const Factor *old = m->factor; old < m->factor + m->nfactors; old++) {
    *band = old->band;
    if (old->pairs == pairs && old->level == level) PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int other = 0; other < space->dim; other++)
    if (other != d && space->owned[other].begin) gives = false;
  PetscCall(MoraArenaNew(&m->arena, BandSize(&space->axis[d]), &whole));
  if (gives) CopyRows(pairs, whole);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, whole, (PetscMPIInt)BandSize(&space->axis[d]), MPIU_REAL,
                             MPI_SUM, space->comm));
  LevelColumns(&space->axis[d], level, whole);
  PetscCall(AddFactor(m, (Factor){pairs, d, whole, level}, band));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsOwn(const MoraKroneckerTerm *term, PetscInt component, MoraRowSet rows)
{
  return term->product.row == component && term->product.column == component &&
         MoraKroneckerIsEssential(term) == (rows == MORA_FIXED_ROWS);
}

static bool IsPlainAlong(const MoraKroneckerTerm *term, int d)
{
  return !term->product.along[d]->test && !term->product.along[d]->trial;
}

static bool DiffusesAcross(const MoraKroneckerTerm *term, int d)
{
  for (int other = 0; other < 3; other++)
    if (other != d && term->product.along[other]->test && term->product.along[other]->trial)
      return true;
  return false;
}

/* The mass along an axis is the factor that goes with diffusion along another, if any does. */
static PetscErrorCode ChooseMass(MoraBoxModes m, PetscInt component, int d, const PetscReal **mass)
{
  const MoraKroneckerSum *sum = &m->typical;

  PetscFunctionBegin;
  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++)
    if (IsOwn(term, component, MORA_FREE_ROWS) && term->side < 0 && IsPlainAlong(term, d) &&
        DiffusesAcross(term, d))
      PetscFunctionReturn(Gather(m, term, d, mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the term the mass along all axes but d, and symmetric and something else along that? */
static PetscErrorCode IsStiffness(MoraBoxModes m, const MoraKroneckerTerm *term, int d,
                                  const PetscReal *const mass[3], bool *is)
{
  PetscFunctionBegin;
  const bool fixes_slope = MoraKroneckerIsEssential(term) && term->side / 2 == d &&
                           LevelEnds(m, term->product.row, d) >> term->side % 2 & 1;

  *is = term->product.along[d]->test + fixes_slope == term->product.along[d]->trial;
  for (int other = 0; *is && other < m->space->dim; other++) {
    const PetscReal *band;

    PetscCall(Gather(m, term, other, &band));
    *is = (band == mass[other]) == (other != d);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of such terms, with the trace 1, so that multiples of it are found equal. It takes in a
   Robin condition, and a potential along the axis. Without any, it is the plain stiffness. */
static PetscErrorCode ChooseStiffness(MoraBoxModes m, PetscInt component, MoraRowSet rows, int d,
                                      const PetscReal *const mass[3], const PetscReal **stiffness)
{
  const MoraKroneckerSum *sum  = &m->typical;
  const MoraAxis         *axis = &m->space->axis[d];
  const size_t            size = BandSize(axis);
  const PetscReal        *band;
  PetscReal              *total;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&m->arena, size, &total));
  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++) {
    bool wanted = IsOwn(term, component, rows);

    if (wanted) PetscCall(IsStiffness(m, term, d, mass, &wanted));
    if (!wanted) continue;
    PetscCall(Gather(m, term, d, &band));
    for (size_t k = 0; k < size; k++) total[k] += creal(MoraKroneckerFactor(term)) * band[k];
  }
  band = isnormal(Trace(axis, total)) ? total : m->plain[d][LevelEnds(m, component, d)][1];
  const PetscReal trace = Trace(axis, band);

  for (size_t k = 0; k < size; k++) total[k] = band[k] / trace;
  *stiffness = total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The free functions of an axis, and whether anything is convected along it. */
static MoraAxisPencil Survey(MoraBoxModes m, PetscInt component, MoraRowSet rows, int d)
{
  const MoraKroneckerSum *sum    = &m->typical;
  const MoraAxis         *axis   = &m->space->axis[d];
  MoraAxisPencil          pencil = {
               .axis = axis, .free = {0, axis->size}, .level = LevelEnds(m, component, d)};

  for (const MoraKroneckerTerm *term = sum->term; term < sum->term + sum->n; term++) {
    const bool fixes = MoraKroneckerIsEssential(term) && term->product.row == component;

    if (fixes && rows == MORA_FREE_ROWS && term->side == 2 * d) pencil.free.begin = 1;
    if (fixes && rows == MORA_FREE_ROWS && term->side == 2 * d + 1)
      pencil.free.end = axis->size - 1;
    if (term->product.along[d]->test != term->product.along[d]->trial) pencil.convected = true;
  }
  return pencil;
}

/* If the mass is not definite, the plain one stands in. */
static PetscErrorCode FindBasis(MoraBoxModes m, int d, MoraAxisPencil pencil,
                                const MoraAxisModes **basis)
{
  MoraAxisModes *made;
  bool           found;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < m->nbases; k++) {
    *basis = m->basis[k];
    if (MoraAxisPencilsAgree(&m->basis[k]->pencil, &pencil)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaNew(&m->arena, 1, &made));
  PetscCall(MoraArenaGrow(&m->arena, m->nbases, &m->basis));
  *basis = m->basis[m->nbases++] = made;
  PetscCall(MoraAxisModesCreate(m->space->comm, &pencil, made, &found));
  if (found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraAxisModesDestroy(made));
  pencil.mass      = m->plain[d][pencil.level][0];
  pencil.stiffness = m->plain[d][pencil.level][1];
  PetscCall(MoraAxisModesCreate(m->space->comm, &pencil, made, &found));
  PetscCheck(found, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT,
             "The B-splines of this mesh are dependent in double precision");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseModes(MoraBoxModes m, PetscInt component, MoraRowSet rows,
                                  MoraComponentModes *modes)
{
  const PetscReal *mass[3] = {NULL};

  PetscFunctionBegin;
  for (int d = 0; d < m->space->dim; d++) {
    PetscCall(IntegratePlain(m, d, LevelEnds(m, component, d)));
    mass[d] = m->plain[d][LevelEnds(m, component, d)][0];
  }
  for (int d = 0; rows == MORA_FREE_ROWS && d < m->space->dim; d++)
    PetscCall(ChooseMass(m, component, d, &mass[d]));
  for (int d = 0; d < m->space->dim; d++) {
    MoraAxisPencil pencil = Survey(m, component, rows, d);

    pencil.mass = mass[d];
    PetscCall(ChooseStiffness(m, component, rows, d, mass, &pencil.stiffness));
    PetscCall(FindBasis(m, d, pencil, &modes->along[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the last family with the same modes, if that has room. */
static void JoinFamily(MoraComponentModes modes[], PetscInt component)
{
  MoraComponentModes *own = &modes[component];
  PetscInt            c   = component - 1;

  while (c >= 0 && memcmp(modes[c].along, own->along, sizeof(own->along)) != 0) c--;
  const bool joins = c >= 0 && modes[c].member + 1 < MORA_MOST_IN_FAMILY;

  own->family = joins ? modes[c].family : component;
  own->member = joins ? modes[c].member + 1 : 0;
}

PetscErrorCode MoraBoxModesGet(MoraBoxModes m, MoraRowSet rows,
                               const MoraComponentModes **component)
{
  PetscFunctionBegin;
  if (!m->component[rows]) {
    PetscCall(MoraArenaNew(&m->arena, m->space->ncomponents, &m->component[rows]));
    for (PetscInt c = 0; c < m->space->ncomponents; c++) {
      PetscCall(ChooseModes(m, c, rows, &m->component[rows][c]));
      JoinFamily(m->component[rows], c);
    }
  }
  *component = m->component[rows];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DropRounding(PetscInt n, PetscReal squares[])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < n; i++) largest = fmax(largest, fabs(squares[i]));
  for (PetscInt i = 0; i < n; i++)
    if (fabs(squares[i]) < VANISHES * largest) squares[i] = 0;
}

PetscErrorCode MoraBoxModesDiagonal(MoraBoxModes m, const MoraKroneckerTerm *term, int d,
                                    const PetscReal *diagonal[2])
{
  const bool     essential = MoraKroneckerIsEssential(term);
  const PetscInt size      = m->space->axis[d].size;
  Diagonal       wanted    = {.modes = m->component[essential][term->product.row].along[d]};
  PetscInt       k         = 0;

  PetscFunctionBegin;
  PetscCall(Gather(m, term, d, &wanted.band));
  while (k < m->ndiagonals &&
         (m->diagonal[k].modes != wanted.modes || m->diagonal[k].band != wanted.band))
    k++;
  if (k == m->ndiagonals) {
    for (int j = 0; j < 2; j++) PetscCall(MoraArenaNew(&m->arena, size, &wanted.part[j]));
    PetscCall(MoraAxisModesDiagonal(wanted.modes, wanted.band, wanted.part[0], wanted.part[1]));
    if (essential && term->side / 2 == d) DropRounding(size, wanted.part[0]);
    PetscCall(MoraArenaGrow(&m->arena, m->ndiagonals, &m->diagonal));
    m->diagonal[m->ndiagonals++] = wanted;
  }
  for (int j = 0; j < 2; j++) diagonal[j] = m->diagonal[k].part[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}
