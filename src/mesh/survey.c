/* Projects the features of a problem's data on each axis and on time. */
#include "mesh/survey.h"
#include "form/form.h"
#include "form/known.h"

enum { MOST_REPEATED = 100000 }; /* pulses in time; later echoes are left to the error control */

/* Relative to the coordinates: places that differ only by rounding, and the least distance of a
   jump from the upper end that leaves room for an element or a step behind it. */
static const PetscReal SAME_PLACE = 1e-13, LEAST_ROOM = 1e-10;
/* The history is surveyed up to this share short of the delay, where it joins the start. */
static const PetscReal SHORT_OF_START = 1e-10;
/* The ratio of neighbouring widths in a steeply graded mesh. */
static const PetscReal GRADING      = 4.0 / 3;
static const PetscReal MOST_COUNTED = 1e8; /* elements; sums of such counts still fit an integer */
enum { MOST_EXTRA_DIGITS = 14 };           /* of a place in a message; a double has no more */

static PetscErrorCode AddPulse(MoraSurvey *survey, int variable, MoraAxisPulse pulse)
{
  MoraAxisSurvey *axis = &survey->along[variable];

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&survey->arena, axis->npulses, &axis->pulse));
  axis->pulse[axis->npulses++] = pulse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A jump at an end is ignored. One in space gets a knot only if it is `lasting`, a part of the
   equations at all times. */
static PetscErrorCode AddJump(MoraSurvey *survey, const MoraJump *jump, bool lasting)
{
  MoraAxisSurvey *axis = &survey->along[jump->side];
  const PetscReal size = MoraIntervalMagnitude(axis->whole), x = jump->between.lower;
  const bool      in_time  = jump->side == MORA_T;
  const bool      at_start = in_time ? x <= 0 : x < axis->whole.lower + SAME_PLACE * size;
  const bool      at_end   = x > axis->whole.upper - LEAST_ROOM * size;

  PetscFunctionBegin;
  if (at_start || at_end) PetscFunctionReturn(PETSC_SUCCESS);
  if (!in_time && !lasting) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&survey->arena, axis->njumps, &axis->jump));
  axis->jump[axis->njumps++] = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(MoraSurvey *survey, const MoraFeatures *features, bool lasting)
{
  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++) {
    survey->along[v].sharpness = fmax(survey->along[v].sharpness, features->sharpness[v]);
    for (PetscInt k = 0; k < features->npulses; k++) {
      const MoraPulse *p = &features->pulse[k];

      if (isfinite(p->width[v]))
        PetscCall(AddPulse(
            survey, v, (MoraAxisPulse){p->at[v], p->width[v], p->extent[v], p->extent[MORA_T], 0}));
    }
  }
  for (PetscInt k = 0; k < features->njumps; k++)
    if (features->jump[k].side <= MORA_T) PetscCall(AddJump(survey, &features->jump[k], lasting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Add(MoraSurvey *survey, MoraModel model, MoraExpr formula, int side,
                          PetscReal until, bool lasting)
{
  MoraFeatures features = {0};

  PetscFunctionBegin;
  PetscErrorCode code =
      MoraKnownFindFeatures(model, formula, side, (MoraInterval){0, until}, &features);
  if (!code) code = Project(survey, &features, lasting);
  PetscCall(MoraFeaturesDestroy(&features));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Until a delay has passed, the history is data too. How it joins the start is no part of it. A
   delay that varies is data itself. */
static PetscErrorCode AddHistory(MoraSurvey *survey, MoraModel model, MoraExpr formula,
                                 PetscReal end)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&survey->arena, formula, MoraTestDelayed, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    MoraExpr field = fields.item[k];

    if (!isnan(MoraFieldDelay(field))) {
      PetscCall(Add(survey, model, MoraExprAtTime(model->initial[field->index], field->time),
                    MORA_INTERIOR, fmin(MoraFieldDelay(field) * (1 - SHORT_OF_START), end), false));
      continue;
    }
    if (field->time->variables >> MORA_FIRST_BOUND) continue;
    PetscCall(Add(survey, model, field->time, MORA_INTERIOR, end, false));
    if (MoraHasField(field->time)) continue;
    MoraExpr before =
        MoraApply(MORA_MIN, field->time, MoraConstant(field->pool, -SHORT_OF_START * end), NULL);

    PetscCall(Add(survey, model, MoraExprAtTime(model->initial[field->index], before),
                  MORA_INTERIOR, end, false));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsIntegralOfSolution(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL && MoraHasField(e) && (e->variables & MORA_SPACE);
}

/* An integral that varies with x is summed over the mesh's own points, so the mesh must see the
   factors in s of its integrand. The weak form has these. */
static PetscErrorCode AddIntegrands(MoraSurvey *survey, MoraModel model, PetscReal end)
{
  MoraForm form = NULL;
  bool     some = false;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++)
    some = some ||
           MoraExprFind(k < model->ncomponents ? model->equation[k].residual
                                               : model->condition[k - model->ncomponents].residual,
                        IsIntegralOfSolution, NULL);
  if (!some) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = MoraFormCreate(model, MORA_GALERKIN_LATE, &form);
  for (PetscInt k = 0; !code && k < form->nnonlocal; k++)
    if (form->nonlocal[k].varying)
      code = Add(survey, model, form->nonlocal[k].integrand, MORA_INTERIOR, end, true);
  PetscCall(MoraFormDestroy(&form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int StartsEarlier(const void *a, const void *b)
{
  const MoraAxisPulse *p = a, *q = b;
  const PetscReal      x = p->extent.lower, y = q->extent.lower;

  return x != y ? (x > y) - (x < y) : (p->width > q->width) - (p->width < q->width);
}

static void SortPulses(MoraAxisSurvey *axis)
{
  if (axis->npulses) qsort(axis->pulse, (size_t)axis->npulses, sizeof(*axis->pulse), StartsEarlier);
  for (PetscInt k = 0; k < axis->npulses; k++)
    axis->pulse[k].furthest =
        fmax(axis->pulse[k].extent.upper, k ? axis->pulse[k - 1].furthest : -INFINITY);
}

static void Begin(MoraSurvey *survey, MoraModel model, PetscReal end)
{
  survey->start                    = model->scope.start;
  survey->coordinates              = model->scope.coordinates;
  survey->coordinates.name[MORA_X] = MoraModelAxisName(model, MORA_X);
  for (int d = 0; d < model->scope.dim; d++)
    survey->along[d].whole = (MoraInterval){model->scope.lower[d], model->scope.upper[d]};
  survey->along[MORA_T].whole = (MoraInterval){0, end};
}

/* Jumps that rounding alone sets apart, as the two of sign(x), are one knot. */
static PetscErrorCode Finish(MoraSurvey *survey)
{
  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++) {
    MoraAxisSurvey *axis  = &survey->along[v];
    const PetscReal close = v == MORA_T ? 0 : SAME_PLACE * MoraIntervalMagnitude(axis->whole);
    const PetscInt  all   = axis->njumps;

    SortPulses(axis);
    PetscCall(PetscSortReal(all, axis->jump));
    axis->njumps = PetscMin(all, 1);
    for (PetscInt k = 1; k < all; k++)
      if (axis->jump[k] > axis->jump[axis->njumps - 1] + close)
        axis->jump[axis->njumps++] = axis->jump[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyModel(MoraSurvey *survey, MoraModel model, PetscReal end)
{
  PetscFunctionBegin;
  Begin(survey, model, end);
  for (PetscInt k = 0; k < model->ncomponents; k++) {
    PetscCall(Add(survey, model, model->equation[k].residual, MORA_INTERIOR, end, true));
    PetscCall(Add(survey, model, model->initial[k], MORA_INTERIOR, 0, false));
    PetscCall(AddHistory(survey, model, model->equation[k].residual, end));
  }
  for (PetscInt k = 0; k < model->nconditions; k++) {
    PetscCall(
        Add(survey, model, model->condition[k].residual, model->condition[k].side, end, false));
    PetscCall(AddHistory(survey, model, model->condition[k].residual, end));
  }
  PetscCall(AddIntegrands(survey, model, end));
  PetscCall(Finish(survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyFormulas(MoraSurvey *survey, MoraModel model, PetscReal end, PetscInt n,
                                  const MoraExpr formulas[])
{
  PetscFunctionBegin;
  Begin(survey, model, end);
  for (PetscInt k = 0; k < n; k++)
    PetscCall(Add(survey, model, formulas[k], MORA_INTERIOR, end, true));
  PetscCall(Finish(survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyDestroy(MoraSurvey *survey)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaDestroy(&survey->arena));
  *survey = (MoraSurvey){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyRepeatPulses(MoraSurvey *survey, PetscInt n, const PetscReal delays[])
{
  MoraAxisSurvey *time  = &survey->along[MORA_T];
  const PetscInt  first = time->npulses;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt k = 0; k < first && time->npulses < MOST_REPEATED; k++) {
      MoraAxisPulse echo = time->pulse[k];

      echo.centre += delays[j];
      echo.extent = MoraIntervalAdd(echo.extent, MoraIntervalPoint(delays[j]));
      if (echo.extent.lower < time->whole.upper) PetscCall(AddPulse(survey, MORA_T, echo));
    }
  SortPulses(time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first pulse that may reach beyond x. */
static PetscInt FirstBeyond(const MoraAxisSurvey *axis, PetscReal x)
{
  PetscInt low = 0, high = axis->npulses;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (axis->pulse[middle].furthest <= x) low = middle + 1;
    else high = middle;
  }
  return low;
}

PetscReal MoraSurveyLimitStep(const MoraSurvey *survey, PetscReal t, PetscReal dt)
{
  const MoraAxisSurvey *time = &survey->along[MORA_T];

  for (PetscInt k = FirstBeyond(time, t); k < time->npulses && time->pulse[k].extent.lower < t + dt;
       k++)
    if (t < time->pulse[k].extent.upper)
      dt = fmin(dt, fmax(MoraPulseSeeingLength(&time->pulse[k]), time->pulse[k].extent.lower - t));
  return dt;
}

PetscReal MoraSurveyCountSteps(const MoraSurvey *survey)
{
  const MoraAxisSurvey *time  = &survey->along[MORA_T];
  PetscReal             steps = 0;

  for (PetscInt k = 0; k < time->npulses; k++) {
    const MoraAxisPulse *p    = &time->pulse[k];
    const PetscReal      from = k ? fmax(p->extent.lower, p[-1].furthest) : p->extent.lower;

    steps += fmax(p->extent.upper - from, 0) / MoraPulseSeeingLength(p);
  }
  return steps;
}

/* One for each width across a pulse, and a graded run of elements to either side; two at a kink. */
PetscInt MoraSurveyCountElements(const MoraSurvey *survey, int axis)
{
  const MoraAxisSurvey *along = &survey->along[axis];
  PetscReal             count = along->continuity ? 2.0 * along->njumps : 0;

  for (PetscInt k = 0; k < along->npulses; k++)
    count += MoraIntervalWidth(along->pulse[k].extent) / along->pulse[k].width +
             2 * log(MoraIntervalWidth(along->whole) / along->pulse[k].width) / log(GRADING);
  return (PetscInt)fmin(count, MOST_COUNTED);
}

/* At the centre of a pulse, or all along a ridge. The tails do not count. */
static PetscReal WidestElement(const MoraAxis *axis, const MoraAxisPulse *pulse)
{
  const PetscReal half   = MoraIntervalWidth(pulse->extent) / 2 - MORA_PULSE_TAIL * pulse->width;
  PetscReal       widest = 0, fraction;

  for (PetscInt e = MoraAxisLocate(axis, pulse->centre - fmax(half, 0), &fraction);
       e < axis->nelements && axis->breaks[e] <= pulse->centre + fmax(half, 0); e++)
    widest = fmax(widest, MoraAxisWidth(axis, e));
  return widest;
}

/* Steps of twice the seeing length may have no stage on a pulse. */
static bool IsUnseen(const MoraAxisPulse *pulse, int variable, MoraSpace space, PetscReal blind,
                     PetscReal dt)
{
  if (variable == MORA_T) return dt > 2 * MoraPulseSeeingLength(pulse);
  return WidestElement(&space->axis[variable], pulse) >= blind * pulse->width;
}

bool MoraSurveyFindUnseen(const MoraSurvey *survey, MoraSpace space, PetscReal blind, PetscReal dt,
                          MoraInterval times, char text[MORA_MESSAGE_SIZE])
{
  for (int v = 0; v <= MORA_T; v++) {
    const MoraAxisPulse *unseen = NULL;

    for (PetscInt k = 0; k < survey->along[v].npulses; k++) {
      const MoraAxisPulse *p = &survey->along[v].pulse[k];

      if (unseen && unseen->width <= p->width) continue;
      if (MoraIntervalsOverlap(p->during, times) && IsUnseen(p, v, space, blind, dt)) unseen = p;
    }
    if (!unseen) continue;
    const PetscReal centre = unseen->centre + (v == MORA_T ? survey->start : 0);
    const int       digits =
        2 + (int)fmin(fmax(log10(fabs(centre) / unseen->width), 0), MOST_EXTRA_DIGITS);

    (void)snprintf(text, MORA_MESSAGE_SIZE,
                   "a pulse of width %.1g near %s = %.*g, which the %s not see", unseen->width,
                   survey->coordinates.name[v], digits, centre,
                   v == MORA_T ? "steps do" : "mesh does");
    return true;
  }
  return false;
}
