/* Follows kinks through the shifts of an equation, and aligns a given mesh with them.

   In an equation of order k, a term with m derivatives on a shifted value makes the echo smoother
   than its source by k - m derivatives. */
#include "mesh/echoes.h"
#include "form/conditions/boundary.h"
#include "form/nonlocal/shifts.h"
#include "formula/interpolant.h"
#include "formula/shifted.h"

/* Places that differ by this share of the coordinates are one, as in the survey. */
static const PetscReal SAME_PLACE = 1e-13;

/* An echo with so many continuous derivatives gets no knot: no usual degree would notice. */
enum { SMOOTH = 7 };

typedef struct {
  MoraExpr place;
  PetscInt gain; /* in continuity */
} Shift;

typedef struct {
  MoraArena       arena;
  MoraAxisSurvey *data;
  int             axis;
  bool            periodic;
  PetscInt        nshifts, most;
  Shift          *shift;
} Echoes;

static PetscErrorCode FindShifts(Echoes *e, MoraForm form)
{
  const int   d = e->axis;
  MoraClosure closure;

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(form->model, &e->arena, &closure));
  for (PetscInt j = 0; j < form->nnonlocal; j++) {
    MoraExpr field = MoraNonlocalGetShifted(&form->nonlocal[j]);

    if (!field || field->arg[d] == MoraVariable(field->pool, d)) continue;
    if (field->arg[d]->variables & MORA_BIT(MORA_T)) continue; /* its echoes move */
    for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
      if (term->side != MORA_INTERIOR || term->row >= form->model->nfields) continue;
      if (!MoraExprContains(term->f, MoraInput(field->pool, (int)j, true))) continue;
      PetscCall(MoraArenaGrow(&e->arena, e->nshifts, &e->shift));
      e->shift[e->nshifts++] =
          (Shift){MoraPlaceUnclamp(field->arg[d], e->data->whole.lower, e->data->whole.upper),
                  PetscMax(closure.order[term->row][d] - term->test[d] - field->order[d], 0)};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a kink, or lowers the continuity of one. False if nothing changes. */
static bool Insert(const Echoes *e, PetscReal x, PetscInt continuity)
{
  MoraAxisSurvey *data  = e->data;
  const PetscReal close = SAME_PLACE * MoraIntervalMagnitude(data->whole);
  PetscInt        k     = 0;

  if (x < data->whole.lower + close || x > data->whole.upper - close) return false;
  while (k < data->njumps && data->jump[k] < x - close) k++;
  if (k < data->njumps && data->jump[k] <= x + close) {
    if (data->continuity[k] <= continuity) return false;
    data->continuity[k] = continuity;
    return true;
  }
  if (data->njumps == e->most) return false;
  for (PetscInt j = data->njumps++; j > k; j--) {
    data->jump[j]       = data->jump[j - 1];
    data->continuity[j] = data->continuity[j - 1];
  }
  data->jump[k]       = x;
  data->continuity[k] = continuity;
  return true;
}

/* One generation of echoes from the kinks of this continuity. The ends of a periodic axis are one
   of those, since they get the least continuity of any. */
static PetscErrorCode Propagate(Echoes *e, PetscInt continuity, bool *as_rough)
{
  const MoraInterval whole  = e->data->whole;
  MoraLevels         levels = {.period = e->periodic ? MoraIntervalWidth(whole) : 0};
  PetscInt           least  = SMOOTH, n;
  PetscReal         *source;
  PetscReal         *echo;

  PetscFunctionBegin;
  *as_rough = false;
  PetscCall(MoraArenaNew(&e->arena, e->data->njumps + 1, &source));
  levels.x = source;
  for (PetscInt j = 0; j < e->data->njumps; j++) least = PetscMin(least, e->data->continuity[j]);
  if (e->periodic && least == continuity) source[levels.n++] = whole.lower;
  for (PetscInt j = 0; j < e->data->njumps; j++)
    if (e->data->continuity[j] == continuity) source[levels.n++] = e->data->jump[j];
  for (const Shift *shift = e->shift; levels.n && shift < e->shift + e->nshifts; shift++) {
    if (continuity + shift->gain >= SMOOTH) continue;
    PetscCall(MoraPlaceFindCrossingsBetween(&e->arena, shift->place, e->axis, levels, whole.lower,
                                            whole.upper, &n, &echo));
    for (PetscInt k = 0; k < n; k++)
      if (Insert(e, echo[k], continuity + shift->gain) && !shift->gain) *as_rough = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEchoes(Echoes *e, MoraForm form, MoraArena *arena)
{
  const MoraAxisSurvey old = *e->data;

  PetscFunctionBegin;
  PetscCall(FindShifts(e, form));
  if (!e->nshifts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(arena, e->most, &e->data->jump));
  PetscCall(MoraArenaNew(arena, e->most, &e->data->continuity));
  PetscCall(PetscArraycpy(e->data->jump, old.jump, old.njumps));
  PetscCall(PetscArraycpy(e->data->continuity, old.continuity, old.njumps));
  for (PetscInt continuity = 0; continuity < SMOOTH; continuity++)
    for (bool again = true; again;) PetscCall(Propagate(e, continuity, &again));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyAddEchoes(MoraSurvey *survey, MoraForm form, int axis, PetscInt most)
{
  Echoes e = {.data     = &survey->along[axis],
              .axis     = axis,
              .periodic = form->model->periodic[axis],
              .most     = most};

  PetscFunctionBegin;
  if (!form->nnonlocal || !e.data->njumps || e.data->njumps > most)
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = AddEchoes(&e, form, &survey->arena);
  PetscCall(MoraArenaDestroy(&e.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh maps the numbers of its knots to their places, linearly in between. An anchor has the
   number `old` under that map, which need not be whole, and becomes knot `new`. */
typedef struct {
  PetscReal x, old;
  PetscInt new, continuity;
} Anchor;

static Anchor Locate(const MoraMesh *mesh, PetscReal x, PetscInt continuity)
{
  const PetscInt   e   = MoraFindNode(mesh->nelements, mesh->breaks, x);
  const PetscReal *end = mesh->breaks + e, old = e + (x - end[0]) / (end[1] - end[0]);
  const PetscInt   nearest = (PetscInt)round(old);

  if (fabs(x - mesh->breaks[nearest]) <= 4 * PETSC_MACHINE_EPSILON * fabs(x))
    return (Anchor){mesh->breaks[nearest], nearest, nearest, continuity};
  return (Anchor){x, old, nearest, continuity};
}

static PetscInt CountRougher(const MoraAxisSurvey *data, PetscInt continuity)
{
  PetscInt count = 0;

  for (PetscInt j = 0; j < data->njumps; j++) count += data->continuity[j] < continuity;
  return count;
}

/* Spreads the knots after one anchor, up to the next, evenly in their old numbers. */
static void Respace(const MoraMesh *old, const Anchor from[2], PetscReal breaks[])
{
  for (PetscInt k = from[0].new + 1; k < from[1].new; k++) {
    const PetscReal number =
        from[0].old + (from[1].old - from[0].old) * (k - from[0].new) / (from[1].new - from[0].new);
    const PetscInt e = PetscMin((PetscInt)number, old->nelements - 1);

    breaks[k] = old->breaks[e] + (number - e) * (old->breaks[e + 1] - old->breaks[e]);
  }
  breaks[from[1].new] = from[1].x;
}

PetscErrorCode MoraMeshAlignWithKinks(const MoraAxisSurvey *data, PetscInt degree, MoraMesh *mesh)
{
  const PetscInt n    = mesh->nelements;
  PetscInt       last = 0;
  MoraMesh       old;
  Anchor        *anchor;

  PetscFunctionBegin;
  if (!data->continuity) PetscFunctionReturn(PETSC_SUCCESS);
  while (CountRougher(data, degree) > n / 2) degree--;
  PetscCall(MoraMeshDuplicate(mesh, &old));
  PetscCall(PetscMalloc1(data->njumps + 2, &anchor));
  anchor[0] = Locate(&old, old.breaks[0], MORA_ANY_CONTINUITY);
  for (PetscInt j = 0; j < data->njumps; j++)
    if (data->continuity[j] < degree)
      anchor[++last] = Locate(&old, data->jump[j], data->continuity[j]);
  anchor[++last] = Locate(&old, old.breaks[n], MORA_ANY_CONTINUITY);
  for (PetscInt j = 1; j < last; j++)
    anchor[j].new = PetscMax(anchor[j].new, anchor[j - 1].new + 1);
  for (PetscInt j = last - 1; j > 0; j--)
    anchor[j].new = PetscMin(anchor[j].new, anchor[j + 1].new - 1);
  for (PetscInt j = 0; j < last; j++) {
    Respace(&old, anchor + j, mesh->breaks);
    PetscCall(MoraMeshLimitContinuity(mesh, anchor[j].new, anchor[j].continuity));
  }
  PetscCall(PetscFree(anchor));
  PetscCall(MoraMeshDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
