/* A known formula is looked at from each of its landmarks, at distances that halve. A pulse is a
   bounded departure from the straight line that the formula follows further out. */
#include "mesh/pulses.h"
#include "assembly/weight.h"

enum { RUNGS = 40, MOST_FORMULAS = 64 };

typedef struct {
  MoraWeight   formula;
  PetscReal    limits[3][2], times[2];
  int          axis;
  PetscReal    reach; /* of the view from a landmark */
  bool         jumps; /* are they wanted of this formula? */
  MoraCeiling *ceiling;
} Search;

/* What is seen to one side. */
typedef struct {
  PetscReal base, height, width; /* base: of the line at the landmark */
} Flank;

static PetscErrorCode Look(const Search *s, const MoraSlice *slice, PetscReal centre, int side,
                           Flank *flank)
{
  PetscReal x[RUNGS], f[RUNGS], away[RUNGS], size = 0;

  PetscFunctionBegin;
  *flank                = (Flank){NAN, 0, 0};
  const PetscReal reach = fmin(s->reach, side < 0 ? centre - slice->from : slice->to - centre);

  if (reach < s->reach / 1e6) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < RUNGS; k++) x[k] = centre + side * ldexp(reach, -k);
  PetscCall(MoraWeightSample(&s->formula, slice, RUNGS, x, f));
  flank->base = 2 * f[1] - f[0];
  for (int k = 0; k < RUNGS; k++) {
    away[k]       = fabs(f[k] - flank->base - ldexp(f[0] - flank->base, -k));
    flank->height = fmax(flank->height, away[k]);
    size          = fmax(size, fabs(f[k]));
  }
  const bool local   = away[2] < 0.1 * flank->height && flank->height > 1e-9 * size,
             bounded = fabs(away[RUNGS - 1] - away[RUNGS - 8]) < 0.01 * flank->height;

  for (int k = RUNGS - 1; local && bounded && k > 0; k--)
    if (away[k] > flank->height / 3) flank->width = fabs(x[k - 1] - centre);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the width 0 unless there is a pulse. Where the two lines do not meet, it is a step. */
static PetscErrorCode Measure(const Search *s, const MoraSlice *slice, MoraPulse *pulse)
{
  Flank left, right;

  PetscFunctionBegin;
  PetscCall(Look(s, slice, pulse->centre, -1, &left));
  PetscCall(Look(s, slice, pulse->centre, 1, &right));
  pulse->width = fmax(left.width, right.width);
  if (fabs(left.base - right.base) > fmax(left.height, right.height) / 2) pulse->width = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Record(MoraCeiling *ceiling, MoraPulse new)
{
  for (const MoraPulse *old = ceiling->pulse; old < ceiling->pulse + ceiling->npulses; old++)
    if (fabs(old->centre - new.centre) < new.width && old->width < 2 * new.width) return;
  if (ceiling->npulses < MORA_MOST_PULSES) ceiling->pulse[ceiling->npulses++] = new;
}

/* The change across a jump does not shrink with the distance. One that moves, or is oblique, is not
 * there a little later and aside. */
static PetscErrorCode NoteJump(const Search *s, MoraSlice slice, PetscReal centre)
{
  MoraCeiling    *ceiling = s->ceiling;
  const PetscReal near    = 1e-13 * fmax(fabs(slice.from), fabs(slice.to)),
                  x[] = {centre - 100 * near, centre - near, centre + near, centre + 100 * near};
  PetscReal f[4];
  bool      jumps = s->jumps && x[0] > slice.from && x[3] < slice.to;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < ceiling->njumps; k++)
    jumps = jumps && fabs(ceiling->jump[k] - centre) > 100 * near;
  for (int j = 0; jumps && j < 2; j++) {
    slice.at[MORA_T] = s->times[j];
    for (int d = 0; j && d < 3; d++) slice.at[d] += 1e-6 * (s->limits[d][1] - s->limits[d][0]);
    PetscCall(MoraWeightSample(&s->formula, &slice, 4, x, f));
    jumps = fabs(f[2] - f[1]) > 0.9 * fabs(f[3] - f[0]) + 1e-9 * fabs(f[1]);
  }
  if (jumps && ceiling->njumps < MORA_MOST_PULSES) ceiling->jump[ceiling->njumps++] = centre;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pulse that stays in place is there at both times. */
static PetscErrorCode SearchSlice(const Search *s, MoraSlice slice, MoraPlaces *landmarks)
{
  PetscFunctionBegin;
  PetscCall(MoraPlacesClear(landmarks));
  PetscCall(MoraWeightLandmarks(&s->formula, &slice, landmarks));
  for (PetscInt k = 0; k < landmarks->n; k++) {
    MoraPulse pulse = {landmarks->x[k], INFINITY};

    for (int j = 0; j < 2 && pulse.width > 0; j++) {
      slice.at[MORA_T] = s->times[j];
      PetscCall(Measure(s, &slice, &pulse));
    }
    if (pulse.width > 0) Record(s->ceiling, pulse);
    PetscCall(NoteJump(s, slice, pulse.centre));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a box, slices pass through the landmarks of the other axes. */
static PetscErrorCode SearchFormula(Search *s, MoraExpr e, MoraPlaces *landmarks)
{
  MoraSlice slice = {.axis = s->axis, .from = s->ceiling->from, .to = s->ceiling->to};

  PetscFunctionBegin;
  PetscCall(MoraWeightSetUp(e, &s->formula));
  for (int d = 0; d < 3; d++)
    slice.at[d] = s->limits[d][0] + 0.618034 * (s->limits[d][1] - s->limits[d][0]);
  slice.at[MORA_T] = s->times[0];
  PetscCall(SearchSlice(s, slice, landmarks));
  for (PetscInt k = s->formula.arguments.n - 1;
       k >= 0 && (e->variables & MORA_SPACE & ~MORA_BIT(s->axis)); k--) {
    PetscCall(MoraWeightDescend(&s->formula, k, s->limits, slice.at));
    PetscCall(SearchSlice(s, slice, landmarks));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Known, and a function of this variable. One of t or of an integral's variable has no other. */
static bool IsData(MoraExpr e, const void *context)
{
  const int      variable = *(const int *)context;
  const uint64_t allowed  = variable < MORA_T ? MORA_SPACE | MORA_BIT(MORA_T) : MORA_BIT(variable);

  return !e->traits && e->op > MORA_INPUT && e->op != MORA_LIST &&
         (e->variables & MORA_BIT(variable)) && !(e->variables & ~allowed);
}

/* Adds the data in a variable as formulas along `axis`. */
static PetscErrorCode Collect(MoraArena *arena, MoraExpr e, int variable, int axis,
                              MoraExprSet *all)
{
  MoraExprSet found = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(arena, e, IsData, &variable, &found));
  for (PetscInt k = 0; k < found.n; k++)
    PetscCall(MoraExprSetAdd(
        arena, all, MoraExprAt(found.item[k], variable, MoraVariable(e->pool, axis)), NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike the weight of a number, that of a function of x shows in the solution. */
static bool IsVaryingIntegral(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL && MoraHasField(e) &&
         ((e->arg[1]->variables | e->arg[2]->variables) & MORA_SPACE);
}

/* Those of the equations come first, `leading` in number. */
static PetscErrorCode ListData(MoraModel model, int variable, int axis, MoraArena *arena,
                               MoraExprSet *data, PetscInt *leading)
{
  MoraExprSet integrals = {0};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    PetscCall(Collect(arena, model->equation[c].residual, variable, axis, data));
  *leading = data->n;
  for (PetscInt c = 0; variable != MORA_T && c < model->ncomponents; c++) {
    PetscCall(Collect(arena, model->initial[c], variable, axis, data));
    PetscCall(
        MoraExprCollect(arena, model->equation[c].residual, IsVaryingIntegral, NULL, &integrals));
  }
  for (PetscInt k = 0; (variable == MORA_T || model->scope.dim > 1) && k < model->nconditions; k++)
    PetscCall(Collect(arena, model->condition[k].residual, variable, axis, data));
  for (PetscInt k = 0; k < integrals.n; k++)
    PetscCall(Collect(arena, integrals.item[k]->arg[0], integrals.item[k]->index, axis, data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPulsesFind(MoraModel model, int variable, PetscReal end, MoraCeiling *ceiling)
{
  /* The first mesh of a box is coarser than the samples. */
  const int   parts     = variable != MORA_T && model->scope.dim > 1 ? 8 : MORA_CEILING_CELLS / 8;
  MoraArena   arena     = NULL;
  MoraExprSet data      = {0};
  PetscInt    leading   = 0;
  MoraPlaces  landmarks = {0};
  Search      s         = {.times   = {0.618034 * end, 0.236068 * end},
                           .axis    = variable == MORA_T ? MORA_X : variable,
                           .reach   = (ceiling->to - ceiling->from) / parts,
                           .ceiling = ceiling};

  PetscFunctionBegin;
  for (int d = 0; d < model->scope.dim; d++)
    s.limits[d][0] = model->scope.lower[d], s.limits[d][1] = model->scope.upper[d];
  PetscErrorCode code = ListData(model, variable, s.axis, &arena, &data, &leading);
  for (PetscInt k = 0; !code && k < PetscMin(data.n, MOST_FORMULAS); k++) {
    s.jumps = variable != MORA_T && k < leading;
    code    = SearchFormula(&s, data.item[k], &landmarks);
    PetscCall(MoraWeightDestroy(&s.formula));
  }
  PetscCall(MoraPlacesClear(&landmarks));
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscCall(PetscSortReal(ceiling->njumps, ceiling->jump));
  PetscFunctionReturn(PETSC_SUCCESS);
}
