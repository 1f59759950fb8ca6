/* The solution at chosen places and times. */
#include "output/samples.h"

#include "discrete/ends.h"
#include "problem/options/options.h"

/* By default, tenths of the time, or thousandths without a domain; and along an axis, by dimension,
   so many places that a file has at most a few thousand rows at each time. */
enum { DEFAULT_TIMES = 11, ORDINARY_TIMES = 1001 };
static const PetscInt DEFAULT_PLACES[] = {101, 33, 17};
/* More numbers than these could overflow a 32-bit index. */
static const double MOST_NUMBERS = 1e9;
/* Another processor may round the default places otherwise, by this share. */
static const PetscReal PLACE_SLACK = 1e-14;

static void GetInterval(const MoraSamples *s, int v, PetscReal *from, PetscReal *to)
{
  *from = v == MORA_T ? s->model->scope.start : s->model->scope.lower[v];
  *to   = v == MORA_T ? MoraModelClock(s->model, s->end) : s->model->scope.upper[v];
}

static bool Has(const MoraSamples *s, int v)
{
  return v == MORA_T ? s->end > 0 : v < s->model->scope.dim;
}

PetscErrorCode MoraSamplesRead(MoraSamples *s, int v, const char *option)
{
  PetscReal from, to;

  PetscFunctionBegin;
  GetInterval(s, v, &from, &to);
  const PetscReal slack = 4 * PETSC_MACHINE_EPSILON * fmax(fabs(from), fabs(to));

  PetscCall(MoraOptionList(s->model, option, &s->arena, &s->count[v], &s->at[v]));
  if (v == MORA_X) s->given_places = s->count[v] > 0;
  if (v == MORA_X && s->model->scope.moving) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < s->count[v]; k++) {
    const PetscReal x = s->at[v][k];

    MoraRequire(x >= from - slack && x <= to + slack,
                "%s %s lies outside [%s, %s]; choose values inside", option,
                MoraWriteNumber(x).text, MoraWriteNumber(from).text, MoraWriteNumber(to).text);
    s->at[v][k] = PetscClipInterval(x, from, to);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplesFromOptions(MoraSamples *s)
{
  static const char *const options[] = {"-at_x", "-at_y", "-at_z", "-at_t"};

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++)
    if (Has(s, v)) PetscCall(MoraSamplesRead(s, v, options[v]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplesSpread(MoraSamples *s, int v, PetscReal from, PetscReal to,
                                 PetscInt count)
{
  PetscFunctionBegin;
  s->count[v] = count;
  PetscCall(MoraArenaNew(&s->arena, count, &s->at[v]));
  for (PetscInt k = 0; k < count; k++)
    s->at[v][k] = k + 1 == count ? to : from + (to - from) * k / (count - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the inner points so that every element gets as many of them. */
static void FollowKnots(const MoraAxis *axis, PetscInt count, PetscReal x[])
{
  for (PetscInt k = 1; k + 1 < count; k++) {
    const PetscReal  place = (PetscReal)k * axis->nelements / (count - 1);
    const PetscReal *ends  = axis->breaks + (PetscInt)place;

    x[k] = ends[0] + (place - floor(place)) * (ends[1] - ends[0]);
  }
}

static PetscErrorCode SetDefault(MoraSamples *s, int v, MoraSpace follow)
{
  const int      dim   = s->model->scope.dim;
  const PetscInt times = dim ? DEFAULT_TIMES : ORDINARY_TIMES;
  PetscReal      from, to;

  PetscFunctionBegin;
  GetInterval(s, v, &from, &to);
  PetscCall(MoraSamplesSpread(s, v, from, to,
                              !Has(s, v)    ? 1
                              : v == MORA_T ? times
                                            : DEFAULT_PLACES[dim - 1]));
  if (follow && v < follow->dim && !follow->axis[v].uniform)
    FollowKnots(&follow->axis[v], s->count[v], s->at[v]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplesSetUp(MPI_Comm comm, MoraSpace follow, MoraSamples *s)
{
  const int dim  = s->model->scope.dim;
  double    size = s->model->ncomponents + dim;

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++) {
    if (!s->count[v]) PetscCall(SetDefault(s, v, follow));
    size *= s->count[v];
  }
  MoraRequire(size < MOST_NUMBERS,
              "-at_x, -at_y, -at_z and -at_t ask for %.3g numbers; ask for fewer than 1e9", size);
  PetscCall(MoraMemoryRequire(comm, size * sizeof(PetscReal), "the output",
                              "ask for fewer places or times"));
  s->npoints = s->count[0] * s->count[1] * s->count[2];
  PetscCall(MoraArenaNew(&s->arena, s->npoints * dim, &s->points));
  for (PetscInt i = 0; i < s->npoints; i++)
    for (PetscInt d = 0, rest = i; d < dim; rest /= s->count[d++])
      s->points[i * dim + d] = s->at[d][rest % s->count[d]];
  PetscCall(
      MoraArenaNew(&s->arena, s->count[MORA_T] * s->npoints * s->model->ncomponents, &s->values));
  if (s->model->scope.moving && !s->given_places)
    PetscCall(MoraArenaNew(&s->arena, s->count[MORA_T], &s->ends));
  PetscCall(MoraArenaNew(&s->arena, s->count[MORA_T], &s->order));
  for (PetscInt k = 0; k < s->count[MORA_T]; k++) s->order[k] = k;
  PetscCall(PetscSortRealWithPermutation(s->count[MORA_T], s->at[MORA_T], s->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplesDestroy(MoraSamples *samples)
{
  return MoraArenaDestroy(&samples->arena);
}

PetscReal MoraSamplesPlace(const MoraSamples *s, PetscInt k, PetscInt i)
{
  return s->ends ? MoraPlaceOfFraction(s->ends[k], s->at[MORA_X][i])
                 : s->points[i * s->model->scope.dim];
}

/* Moves the points to where the fractions are at time number k, whose ends are known. */
static void PlacePoints(MoraSamples *s, PetscInt k)
{
  for (PetscInt i = 0; i < s->npoints; i++) s->points[i] = MoraSamplesPlace(s, k, i);
}

PetscErrorCode MoraSamplesTake(MoraSamples *s, MoraSpace space, Vec u)
{
  PetscFunctionBegin;
  s->next = 1;
  if (s->ends) {
    PetscCall(MoraStateGetEnds(s->model, space, u, 0, s->ends[0]));
    PlacePoints(s, 0);
  }
  PetscCall(MoraStateEvaluate(s->model, space, u, 0, s->npoints, s->points, s->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *samples)
{
  MoraSamples *s = samples;

  PetscFunctionBegin;
  if (step == 0) s->next = 0;
  for (; s->next < s->count[MORA_T] && s->at[MORA_T][s->order[s->next]] <= t; s->next++) {
    const PetscInt k = s->order[s->next];

    if (s->ends) {
      PetscCall(MoraSolverEvaluateEnds(solver, s->at[MORA_T][k], s->ends[k]));
      PlacePoints(s, k);
    }
    PetscCall(MoraSolverEvaluate(solver, s->at[MORA_T][k], s->npoints, s->points,
                                 s->values + (size_t)k * s->npoints * s->model->ncomponents));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepList(MoraSamples *s, int v, MoraCheckpoint checkpoint, bool *same)
{
  const char name[] = {"xyzt"[v], 0}, counter[] = {'n', name[0], 0};
  PetscInt   count = s->count[v];
  PetscReal *at;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointIntegers(checkpoint, counter, 1, &count));
  *same = count == s->count[v];
  if (!*same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &at));
  PetscCall(PetscArraycpy(at, s->at[v], count));
  const PetscErrorCode code = MoraCheckpointReals(checkpoint, name, count, at);

  for (PetscInt k = 0; k < count; k++)
    *same = *same && fabs(at[k] - s->at[v][k]) <= PLACE_SLACK * fmax(fabs(at[k]), fabs(at[0]));
  PetscCall(PetscFree(at));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSamplesKeep(MoraSamples *s, MoraCheckpoint checkpoint)
{
  bool same = true;

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T && same; v++)
    if (Has(s, v)) PetscCall(KeepList(s, v, checkpoint, &same));
  MoraRequire(same, "the checkpoint has its results at other places or times; resume with the "
                    "-at_ and -plot_ options of the run that saved it");
  PetscCall(MoraCheckpointIntegers(checkpoint, "reached", 1, &s->next));
  MoraRequire(s->next >= 0 && s->next <= s->count[MORA_T], "the checkpoint is damaged");
  if (s->ends) PetscCall(MoraCheckpointReals(checkpoint, "ends", 2 * s->count[MORA_T], *s->ends));
  PetscCall(MoraCheckpointReals(checkpoint, "values",
                                s->count[MORA_T] * s->npoints * s->model->ncomponents, s->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the solver reached time number k of the list? */
static bool IsReached(const MoraSamples *s, PetscInt k)
{
  return s->next && s->at[MORA_T][k] <= s->at[MORA_T][s->order[s->next - 1]];
}

void MoraSamplesPrintCSV(const MoraSamples *s, MoraCSV *csv)
{
  const PetscInt nc = s->model->ncomponents, dim = s->model->scope.dim;

  if (Has(s, MORA_T)) MoraCSVText(csv, "t");
  for (int d = 0; d < dim; d++) MoraCSVText(csv, s->model->scope.coordinates.name[d]);
  for (PetscInt c = 0; c < nc; c++) MoraCSVText(csv, s->model->names[c]);
  MoraCSVEndRow(csv);
  for (PetscInt k = 0; k < s->count[MORA_T]; k++)
    for (PetscInt i = 0; IsReached(s, k) && i < s->npoints; i++) {
      if (Has(s, MORA_T)) MoraCSVNumber(csv, s->at[MORA_T][k]);
      for (PetscInt d = 0; d < dim; d++)
        MoraCSVNumber(csv, d ? s->points[i * dim + d] : MoraSamplesPlace(s, k, i));
      for (PetscInt c = 0; c < nc; c++)
        MoraCSVNumber(csv, s->values[(k * s->npoints + i) * nc + c]);
      MoraCSVEndRow(csv);
    }
}
