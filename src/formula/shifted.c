/* Recognises shifted values, and finds where their places pass given coordinates. */
#include "formula/shifted.h"
#include "formula/interpolant.h"
#include "formula/program.h"

/* A place that lies this many periods away is taken for a mistake. */
enum { MOST_LAPS = 1000 };
/* So many narrow any interval to neighbouring numbers, unless it is very close to 0. */
enum { BISECTIONS = 64 };

bool MoraIsShiftedField(MoraExpr e)
{
  uint64_t variables = 0;

  if (e->op != MORA_FIELD || MoraIsLocalField(e)) return false;
  for (int d = 0; d < 3 && e->arg[d]; d++) variables |= e->arg[d]->variables;
  return (variables & MORA_SPACE) && !(variables >> MORA_FIRST_BOUND);
}

bool MoraTestShifted(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsShiftedField(e);
}

/* In its coordinate, at each time. */
static bool IsAffine(MoraExpr place, int axis)
{
  return !(MoraExprDerivative(place, axis)->variables & MORA_BIT(axis)) &&
         !MoraExprFind(place, MoraTestJump, &(uint64_t){MORA_BIT(axis)});
}

bool MoraPlaceIsLinear(MoraExpr place, int axis, PetscReal *slope, PetscReal *offset)
{
  place           = MoraExprFold(place);
  MoraExpr rise   = MoraExprDerivative(place, axis);
  MoraExpr origin = MoraExprAt(place, axis, MoraConstant(place->pool, 0));

  *slope  = rise->value;
  *offset = origin->value;
  return rise->op == MORA_CONSTANT && origin->op == MORA_CONSTANT && IsAffine(place, axis);
}

MoraExpr MoraPlaceUnclamp(MoraExpr place, PetscReal lower, PetscReal upper)
{
  const bool clamps = place->op == MORA_MAX
                          ? MoraIsNumber(place->arg[1], lower)
                          : place->op == MORA_MIN && MoraIsNumber(place->arg[1], upper);

  return clamps ? MoraPlaceUnclamp(place->arg[0], lower, upper) : place;
}

PetscErrorCode MoraPlaceEvaluate(MoraExpr place, PetscReal t, PetscInt n, const PetscReal x[],
                                 PetscReal values[])
{
  MoraProgram program = NULL;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = MoraProgramCreate(1, &place, MORA_SPACE, &program);
  if (!code) code = MoraProgramRunAt(program, n, (const PetscReal *[]){x, x, x, &t}, &values);
  PetscCall(MoraProgramDestroy(&program));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels of all periods are numbered in one sequence, in which the first period starts at 0. */
static PetscInt64 CountUpTo(MoraLevels levels, PetscReal value)
{
  const PetscReal laps = levels.period > 0 ? floor((value - levels.x[0]) / levels.period) : 0;
  const PetscReal x    = value - laps * levels.period;

  return (PetscInt64)laps * levels.n +
         (x < levels.x[0] ? 0 : MoraFindNode(levels.n, levels.x, x) + 1);
}

/* The place passes `value` between two coordinates, and is below it at the first. */
typedef struct {
  PetscReal below, above, value;
} Bracket;

static PetscErrorCode FindBrackets(MoraArena *arena, MoraLevels levels, PetscInt n,
                                   const PetscReal sample[], const PetscReal value[],
                                   PetscInt *count, Bracket *brackets[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < n && levels.period > 0; i++)
    MoraRequire(!isfinite(value[i]) || fabs(value[i] - levels.x[0]) < MOST_LAPS * levels.period,
                "the place of an unknown lies more than %d periods away; reduce it", MOST_LAPS);
  for (PetscInt i = 0; i + 1 < n; i++) {
    if (!isfinite(value[i] - value[i + 1])) continue;
    const bool       rises = value[i] < value[i + 1];
    const PetscInt   low = i + !rises, high = i + rises;
    const PetscInt64 begin = CountUpTo(levels, value[low]), end = CountUpTo(levels, value[high]);

    for (PetscInt64 number = begin; number < end; number++) {
      const PetscInt   level = (PetscInt)((number % levels.n + levels.n) % levels.n);
      const PetscInt64 laps  = (number - level) / levels.n;

      PetscCall(MoraArenaGrow(arena, *count, brackets));
      (*brackets)[(*count)++] =
          (Bracket){sample[low], sample[high], levels.x[level] + (PetscReal)laps * levels.period};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All at once. `work` has room for 2n numbers. */
static PetscErrorCode Bisect(MoraExpr place, PetscReal t, PetscInt n, Bracket bracket[],
                             PetscReal work[])
{
  PetscReal *middle = work, *value = work + n;

  PetscFunctionBegin;
  for (int round = 0; round < BISECTIONS; round++) {
    for (PetscInt k = 0; k < n; k++) middle[k] = (bracket[k].below + bracket[k].above) / 2;
    PetscCall(MoraPlaceEvaluate(place, t, n, middle, value));
    for (PetscInt k = 0; k < n; k++)
      *(value[k] < bracket[k].value ? &bracket[k].below : &bracket[k].above) = middle[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPlaceFindCrossings(MoraArena *arena, MoraExpr place, int axis, PetscReal t,
                                      MoraLevels levels, PetscInt n, const PetscReal sample[],
                                      PetscInt *ncrossings, PetscReal *crossings[])
{
  Bracket   *bracket = NULL;
  PetscReal *value, *x, origin = 0, slope = 1, offset = 0;
  PetscInt   count = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, n, &value));
  PetscCall(MoraPlaceEvaluate(place, t, n, sample, value));
  if (levels.n) PetscCall(FindBrackets(arena, levels, n, sample, value, &count, &bracket));
  PetscCall(MoraArenaNew(arena, 2 * count, &x));
  const bool linear = IsAffine(place, axis);

  if (linear) {
    PetscCall(MoraPlaceEvaluate(MoraExprDerivative(place, axis), t, 1, &origin, &slope));
    PetscCall(MoraPlaceEvaluate(place, t, 1, &origin, &offset));
  } else PetscCall(Bisect(place, t, count, bracket, x));
  for (PetscInt k = 0; k < count; k++)
    x[k] = linear ? (bracket[k].value - offset) / slope : bracket[k].above;
  *crossings  = x;
  *ncrossings = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPlaceFindCrossingsBetween(MoraArena *arena, MoraExpr place, int axis,
                                             MoraLevels levels, PetscReal lower, PetscReal upper,
                                             PetscInt *ncrossings, PetscReal *crossings[])
{
  enum { PARTS = 128 };
  PetscReal sample[PARTS + 1];

  for (int k = 0; k <= PARTS; k++)
    sample[k] = k < PARTS ? lower + (upper - lower) * k / PARTS : upper;
  return MoraPlaceFindCrossings(arena, place, axis, 0, levels, PARTS + 1, sample, ncrossings,
                                crossings);
}
