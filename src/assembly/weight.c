/* Samples and landmarks of a known weight. */
#include "assembly/weight.h"
#include "formula/kernels.h"

enum { LAST = MORA_MOST_SAMPLES - 1, ZOOMS = 10 }; /* each zoom narrows the search 31-fold */
enum { MOST_SWEEPS = 40 };

/* Has the features of both, even if they are opposite. */
static MoraExpr Blend(MoraWalk walk, MoraExpr a, MoraExpr b)
{
  return MoraAdd(MoraWalkVisit(walk, a), MoraScale(0.618, MoraWalkVisit(walk, b)));
}

/* A kink or jump whose place depends on the solution is not known, and so not cut. */
static MoraExpr SmoothRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!MoraHasField(e) || e->op == MORA_FIELD) return e;
  if (e->op == MORA_IF && MoraHasField(e->arg[0])) return Blend(walk, e->arg[1], e->arg[2]);
  if (e->op == MORA_MIN || e->op == MORA_MAX) return Blend(walk, e->arg[0], e->arg[1]);
  if (e->op == MORA_CALL && e->index == MORA_ABS) return MoraWalkVisit(walk, e->arg[0]);
  const bool jumps = e->op != MORA_IF && MoraTestJump(e, &(uint64_t){MORA_SPACE});

  return jumps ? MoraConstant(e->pool, 1) : MoraWalkDescend(walk, e);
}

/* A factor in t moves no feature, but could hide one while it is 0. */
static MoraExpr ShapeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->variables == MORA_BIT(MORA_T)) return MoraConstant(e->pool, 0.6 + 0.3 * sin(e->id));
  if (e->op == MORA_DIV && (e->arg[1]->variables & MORA_SPACE))
    return MoraDiv(MoraWalkVisit(walk, e->arg[0]), e->arg[1]);
  return e->op >= MORA_ADD && e->op <= MORA_NEG ? MoraWalkDescend(walk, e) : e;
}

static MoraExpr Argument(MoraExpr e)
{
  switch (e->op) {
  case MORA_DIV: return e->arg[1];
  case MORA_POW: /* a high power is an exponential */
    return e->arg[1]->op == MORA_CONSTANT && fabs(e->arg[1]->value) <= 16
               ? e->arg[0]
               : MoraMul(e->arg[1], MoraCall(MORA_LOG, MoraCall(MORA_ABS, e->arg[0])));
  case MORA_CALL: return e->arg[0];
  case MORA_LESS:
  case MORA_LESS_EQUAL:
  case MORA_MIN:
  case MORA_MAX: return MoraSub(e->arg[0], e->arg[1]);
  case MORA_HYPOT: return e;
  default: return NULL;
  }
}

/* The zero of a square is no feature, but in a box it leads to the centre of one. */
static bool IsSquare(MoraExpr e)
{
  return e->op == MORA_POW && MoraIsNumber(e->arg[1], 2);
}

/* These functions have no feature where their argument changes by less than 1. */
static PetscReal Scale(MoraExpr e)
{
  static const int mild[] = {MORA_EXP,  MORA_SIN,  MORA_COS,  MORA_SINH,
                             MORA_COSH, MORA_TANH, MORA_ATAN, MORA_ERF};

  for (PetscInt k = 0; e->op == MORA_CALL && k < MORA_LENGTH(mild); k++)
    if (e->index == mild[k]) return 1;
  return 0;
}

static bool HasArgument(MoraExpr e, const void *context)
{
  (void)context;
  return (e->variables & MORA_SPACE) && !(e->variables >> MORA_FIRST_BOUND) && Argument(e);
}

static bool IsOpaque(MoraExpr e, const void *context)
{
  (void)context;
  return (e->op == MORA_EXTERNAL || e->op == MORA_INTEGRAL) && (e->variables & MORA_SPACE);
}

static PetscErrorCode AddArgument(MoraWeight *w, MoraExpr operation)
{
  const PetscInt known = w->arguments.n;
  PetscInt       at;

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&w->arena, known, &w->argument));
  PetscCall(MoraExprSetAdd(&w->arena, &w->arguments, Argument(operation), &at));
  MoraArgument *a = &w->argument[at];

  a->scale = at == known ? Scale(operation) : fmin(a->scale, Scale(operation));
  a->hides = a->hides || operation->op != MORA_CALL || operation->index != MORA_ABS;
  if (at == known) PetscCall(MoraProgramCreate(1, &w->arguments.item[at], MORA_SPACE, &a->program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListArguments(MoraWeight *w)
{
  const bool  box        = __builtin_popcountll(w->shape->variables & MORA_SPACE) > 1;
  MoraExprSet operations = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&w->arena, w->shape, HasArgument, NULL, &operations));
  for (PetscInt k = 0; k < operations.n; k++) {
    MoraExpr e = operations.item[k];

    for (int j = 0; j < 2 && e->arg[j]; j++)
      PetscCall(MoraExprCollect(&w->arena, e->arg[j], HasArgument, NULL, &operations));
    if (!(Argument(e)->variables & MORA_SPACE) || (!box && IsSquare(e))) continue;
    PetscCall(AddArgument(w, e));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightSetUp(MoraExpr integrand, MoraWeight *w)
{
  PetscFunctionBegin;
  integrand = MoraExprStandIn(MoraExprRewrite(integrand, SmoothRule, NULL));
  *w        = (MoraWeight){.shape = MoraExprRewrite(integrand, ShapeRule, NULL)};
  w->opaque = MoraExprFind(w->shape, IsOpaque, NULL);
  PetscCall(MoraProgramCreate(1, &w->shape, MORA_SPACE, &w->program));
  PetscCall(ListArguments(w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightDestroy(MoraWeight *w)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < w->arguments.n; k++)
    PetscCall(MoraProgramDestroy(&w->argument[k].program));
  PetscCall(MoraProgramDestroy(&w->program));
  PetscCall(MoraArenaDestroy(&w->arena));
  *w = (MoraWeight){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MoraProgram program, uint64_t reads, const MoraSlice *slice, PetscInt n,
                          const PetscReal x[], PetscReal values[])
{
  PetscReal        across[3][MORA_MOST_SAMPLES];
  const PetscReal *variables[] = {across[0], across[1], across[2], &slice->at[MORA_T]};

  PetscFunctionBegin;
  variables[slice->axis] = x;
  for (int d = 0; d < 3; d++)
    if (d != slice->axis && (reads & MORA_BIT(d)))
      for (PetscInt i = 0; i < n; i++) across[d][i] = slice->at[d];
  PetscCall(MoraProgramRunAt(program, n, variables, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightSample(const MoraWeight *w, const MoraSlice *slice, PetscInt n,
                                const PetscReal x[], PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(Run(w->program, w->shape->variables, slice, n, x, values));
  for (PetscInt i = 0; i < n; i++)
    if (!isfinite(values[i])) values[i] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Even samples of an argument's modulus. */
typedef struct {
  PetscReal x[LAST + 1], g[LAST + 1];
  bool      negative[LAST + 1];
  int       least, most;
} Scan;

static PetscErrorCode ScanBetween(const MoraWeight *w, PetscInt k, const MoraSlice *slice,
                                  PetscReal from, PetscReal to, Scan *s)
{
  PetscReal least = INFINITY, most = 0;

  PetscFunctionBegin;
  for (int i = 0; i < LAST; i++) s->x[i] = from + (to - from) * (1.0 / LAST) * i;
  s->x[LAST] = to;
  s->least = s->most = 0;
  PetscCall(
      Run(w->argument[k].program, w->arguments.item[k]->variables, slice, LAST + 1, s->x, s->g));
  for (int i = 0; i <= LAST; i++) {
    s->negative[i] = s->g[i] < 0;
    s->g[i]        = fabs(s->g[i]);
    if (s->g[i] < least) least = s->g[i], s->least = i;
    if (s->g[i] > most) most = s->g[i], s->most = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between two changes of sign lies a window. Its edges alone would not show it, so a point inside
 * becomes a landmark too. */
static PetscErrorCode MarkWindows(const Scan *s, int widest, MoraPlaces *landmarks)
{
  PetscFunctionBegin;
  for (int i = 1, start = 0; i <= LAST; i++) {
    if (s->negative[i] == s->negative[i - 1]) continue;
    if (start && i - start <= widest)
      PetscCall(MoraPlacesAdd(landmarks, s->x[(start + i - 1) / 2]));
    start = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Around sample i; far closer if the three samples lie on a V, whose tip is then known. */
static void Narrow(const Scan *s, int i, PetscReal *from, PetscReal *to)
{
  const int       left = PetscMax(i - 1, 0), right = PetscMin(i + 1, LAST);
  const PetscReal span = s->x[right] - s->x[left], rise = s->g[left] + s->g[right],
                  tip    = s->x[left] + span * s->g[left] / rise,
                  misfit = fabs(fabs(tip - s->x[i]) - span * s->g[i] / rise),
                  doubt  = 16 * (misfit + PETSC_MACHINE_EPSILON * (fabs(tip) + span));
  const bool straight    = right - left == 2 && doubt < 1e-6 * span && s->g[i] > 1e-3 * rise;

  *from = straight ? tip - doubt : s->x[left];
  *to   = straight ? tip + doubt : s->x[right];
}

/* Closes in on the minimum near sample i, until it is 0, or clearly is not, or is resolved.
 * `landmarks` may be null.
 */
static PetscErrorCode Zoom(const MoraWeight *w, PetscInt k, const MoraSlice *slice, Scan s, int i,
                           MoraPlaces *landmarks, PetscReal *x)
{
  PetscFunctionBegin;
  for (int zoom = 0; zoom < ZOOMS && s.g[i] > 0; zoom++) {
    const PetscReal beside = fmax(s.g[PetscMax(i - 1, 0)], s.g[PetscMin(i + 1, LAST)]);
    PetscReal       from, to;

    Narrow(&s, i, &from, &to);
    if (s.g[s.most] < 1.001 * s.g[i] || beside < w->argument[k].scale ||
        to - from <= 2 * PETSC_MACHINE_EPSILON * fabs(to))
      break;
    PetscCall(ScanBetween(w, k, slice, from, to, &s));
    i = s.least;
    if (landmarks && s.negative[0] == s.negative[LAST]) PetscCall(MarkWindows(&s, LAST, landmarks));
  }
  *x = s.x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightDescend(const MoraWeight *w, PetscInt k, PetscReal limits[3][2],
                                 PetscReal at[4])
{
  bool moved = true;
  Scan s;

  PetscFunctionBegin;
  for (int sweep = 0; moved && sweep < MOST_SWEEPS; sweep++) {
    moved = false;
    for (int d = 0; d < 3; d++) {
      const MoraSlice slice = {{at[0], at[1], at[2], at[MORA_T]}, d, limits[d][0], limits[d][1]};

      if (!(w->arguments.item[k]->variables & MORA_BIT(d))) continue;
      PetscCall(ScanBetween(w, k, &slice, slice.from, slice.to, &s));
      if (s.g[s.least] < s.g[s.most]) PetscCall(Zoom(w, k, &slice, s, s.least, NULL, &at[d]));
      moved = moved || fabs(at[d] - slice.at[d]) > 1e-9 * (slice.to - slice.from);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dip counts if it is the deepest, or steep enough to reach 0. Where there are many, others may
   lie between the samples, so the parts of the range are searched instead. */
static PetscErrorCode FindDips(const MoraWeight *w, PetscInt k, const MoraSlice *slice,
                               PetscReal from, PetscReal to, int level, MoraPlaces *landmarks)
{
  enum { FEW = 6, PARTS = 7, LEVELS = 3 };
  int  n = 0, dip[LAST + 1];
  Scan s;

  PetscFunctionBegin;
  PetscCall(ScanBetween(w, k, slice, from, to, &s));
  for (int i = 0; i <= LAST && s.g[s.least] < s.g[s.most]; i++) {
    const PetscReal left = s.g[i ? i - 1 : 1], right = s.g[i < LAST ? i + 1 : LAST - 1];

    if (i == s.least || (s.g[i] < left && s.g[i] <= right && 1.5 * s.g[i] < PetscMax(left, right)))
      dip[n++] = i;
  }
  const bool crowded = n > FEW && level < LEVELS;

  for (int i = 0; crowded && i < LAST; i += LAST / PARTS)
    PetscCall(FindDips(w, k, slice, s.x[i], s.x[i + LAST / PARTS], level + 1, landmarks));
  if (!crowded) PetscCall(MarkWindows(&s, PARTS, landmarks));
  for (int j = 0; !crowded && j < n; j++) {
    PetscReal x;

    PetscCall(Zoom(w, k, slice, s, dip[j], landmarks, &x));
    PetscCall(MoraPlacesAdd(landmarks, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraWeightLandmarks(const MoraWeight *w, const MoraSlice *slice,
                                   MoraPlaces *landmarks)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < w->arguments.n; k++)
    if (w->arguments.item[k]->variables & MORA_BIT(slice->axis))
      PetscCall(FindDips(w, k, slice, slice->from, slice->to, 0, landmarks));
  PetscCall(PetscSortRemoveDupsReal(&landmarks->n, landmarks->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
