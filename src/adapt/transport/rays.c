/* Traces rays: dx/dt = λ(x, t), for each eigenvalue λ of B in u_t + B u_x + rest = 0.

   They start where `initial` or its rate jumps, where it does not fit a condition or the rate of
   one, and at the inflow whenever the data jump. A condition that reads the solution sends back in
   what arrives, and a delay repeats it. */
#include "adapt/transport/rays.h"
#include "form/checks/sample_points.h"
#include "form/stabilisation.h"
#include "formula/program.h"

#include <petscblaslapack.h>

/* A band reaches this share of the domain to either side, or of the way that it goes if that is
   less. The number of steps is in inverse proportion. */
static const PetscReal BAND_SHARE = 0.04;
/* Where characteristics converge, a band keeps this share of its first width. */
static const PetscReal NARROWEST = 0.25;
/* A family below this share of the greatest speed is still, and has a band of that other share. */
static const PetscReal STILL = 1e-3, STILL_SHARE = 0.3;
/* A kink that elements of this share of a band would resolve needs no band. */
static const PetscReal FINE_SHARE = 0.03;
enum { MOST_SAMPLES = 1000000 }; /* of a ray; no run could follow it further */

static bool IsDiffusingField(MoraExpr e, const void *context)
{
  const MoraRays *rays = context;

  return MoraIsLocalField(e) && e->index < rays->nfields && rays->diffuses[e->index];
}

static bool IsCarriedField(MoraExpr e, const void *rays)
{
  return MoraIsLocalField(e) && !IsDiffusingField(e, rays);
}

static bool OnlyDiffuses(const MoraRays *rays, MoraExpr f)
{
  return MoraExprFind(f, IsDiffusingField, rays) && !MoraExprFind(f, IsCarriedField, rays);
}

bool MoraRaysCarry(const MoraRays *rays, MoraExpr residual)
{
  return rays->n && !MoraExprFind(residual, IsDiffusingField, rays);
}

/* A time around which a jump or a kink is at one end of the domain. */
typedef struct {
  int       side;
  PetscReal t, duration, born;
  PetscInt  order;
} Event;

typedef struct {
  MoraModel     model;
  MoraRays     *rays;
  MoraArena     arena;
  MoraTransport system;
  MoraProgram   program; /* gives the entries of B */
  MoraSurvey    sources;
  MoraInterval  domain;
  PetscReal     end, fastest;
  bool          diagonal;
  PetscReal    *B, **entry, *speed, *work;
  PetscInt      nevents;
  Event        *event; /* those that have sent rays in */
} Tracer;

/* Sets the speeds: by component if B is diagonal, and else ascending. Outside the domain and its
   time they are those at the nearest point. */
static PetscErrorCode FindSpeeds(Tracer *w, PetscReal x, PetscReal t)
{
  const PetscBLASInt n = (PetscBLASInt)w->model->nfields, lwork = 4 * n;
  const PetscReal    length = MoraIntervalWidth(w->domain);
  PetscBLASInt       info;

  PetscFunctionBegin;
  if (w->model->periodic[MORA_X]) x -= length * floor((x - w->domain.lower) / length);
  x = PetscClipInterval(x, w->domain.lower, w->domain.upper);
  t = PetscClipInterval(t, 0, w->end);
  PetscCall(MoraProgramRunAt(w->program, 1, (const PetscReal *[]){&x, &x, &x, &t}, w->entry));
  for (PetscInt k = 0; k < n * n; k++)
    if (!isfinite(w->B[k])) w->B[k] = 0;
  for (PetscInt k = 0; k < n; k++) w->speed[k] = w->B[k * n + k];
  if (w->diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  LAPACKgeev_("N", "N", &n, w->B, &n, w->speed, w->work, NULL, &n, NULL, &n, w->work + n, &lwork,
              &info);
  PetscCall(PetscSortReal(n, w->speed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of the classical Runge-Kutta method. */
static PetscErrorCode Move(Tracer *w, PetscInt family, PetscReal t, PetscReal *x)
{
  static const PetscReal node[] = {0, 0.5, 0.5, 1}, weight[] = {1, 2, 2, 1};
  const PetscReal        dt    = w->rays->spacing;
  PetscReal              slope = 0, sum = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(node); k++) {
    PetscCall(FindSpeeds(w, *x + node[k] * dt * slope, t + node[k] * dt));
    slope = w->speed[family];
    sum += weight[k] * slope;
  }
  *x += dt * sum / 6;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasLeft(const Tracer *w, MoraInterval band, MoraInterval before)
{
  if (w->model->periodic[MORA_X]) return false;
  if (band.lower > w->domain.upper) return band.lower > before.lower;
  return band.upper < w->domain.lower && band.upper < before.upper;
}

/* Adds the ray that has this band at its start. It goes on a little beyond the end, since the edge
   of a band arrives before its middle. */
static PetscErrorCode Trace(Tracer *w, MoraRay ray, MoraInterval band)
{
  MoraRays       *rays  = w->rays;
  const PetscReal least = NARROWEST * MoraIntervalWidth(band);

  PetscFunctionBegin;
  if (rays->n == MORA_MOST_RAYS || ray.start >= w->end) PetscFunctionReturn(PETSC_SUCCESS);
  for (ray.n = 0; ray.n < MOST_SAMPLES;) {
    PetscCall(MoraArenaGrow(&rays->arena, ray.n, &ray.band));
    ray.end           = ray.start + ray.n * rays->spacing;
    ray.band[ray.n++] = band;
    if (ray.n > 1 && HasLeft(w, band, ray.band[ray.n - 2])) break;
    if (ray.end > w->end + 2 * rays->duration) break;
    PetscCall(Move(w, ray.family, ray.end, &band.lower));
    PetscCall(Move(w, ray.family, ray.end, &band.upper));
    band = MoraIntervalWiden(band, fmax(least - MoraIntervalWidth(band), 0) / 2);
  }
  PetscCall(MoraArenaGrow(&rays->arena, rays->n, &rays->ray));
  rays->ray[rays->n++] = ray;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsOtherLocalField(MoraExpr e, const void *component)
{
  return MoraIsLocalField(e) && e->index != *(const PetscInt *)component;
}

/* Would a family that stands still keep a mark of a jump that starts from its place? */
static bool KeepsMark(const Tracer *w, PetscInt family)
{
  const uint64_t space = MORA_SPACE;

  return !w->diagonal || MoraExprFind(w->model->initial[family], MoraTestJump, &space) ||
         MoraExprFind(w->system.residual[family], IsOtherLocalField, &family);
}

/* Starts a ray of each family that goes from x in the direction `inward`, or either way if that is
   0. The middle of its band is there at the event's time. */
static PetscErrorCode Emit(Tracer *w, PetscReal x, int inward, Event event)
{
  const PetscReal start = fmax(event.t - event.duration, 0);

  PetscFunctionBegin;
  for (PetscInt family = 0; family < w->model->nfields; family++) {
    if (w->diagonal && w->system.diffuses[family]) continue;
    PetscCall(FindSpeeds(w, x, event.t));
    const PetscReal speed = w->speed[family];
    const bool      still = fabs(speed) < STILL * w->fastest;
    const PetscReal reach = (still ? STILL_SHARE * w->fastest : fabs(speed)) * event.duration;
    const bool moves = !w->diagonal || !MoraIsZero(w->system.B[family * (w->model->nfields + 1)]);

    if (still ? !moves && !KeepsMark(w, family) : speed * inward < 0) continue;
    PetscCall(Trace(w, (MoraRay){event.order, family, start, .born = event.born},
                    MoraIntervalWiden(MoraIntervalPoint(x + speed * (start - event.t)), reach)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Place(const Tracer *w, int side)
{
  return side ? w->domain.upper : w->domain.lower;
}

static PetscErrorCode Enter(Tracer *w, Event event)
{
  PetscFunctionBegin;
  if (event.order > 1 || event.t - event.duration >= w->end) PetscFunctionReturn(PETSC_SUCCESS);
  if (w->nevents == MORA_MOST_RAYS) PetscFunctionReturn(PETSC_SUCCESS);
  for (const Event *e = w->event; e < w->event + w->nevents; e++)
    if (e->side == event.side && fabs(e->t - event.t) < FINE_SHARE * event.duration)
      PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&w->arena, w->nevents, &w->event));
  w->event[w->nevents++] = event;
  PetscCall(Emit(w, Place(w, event.side), event.side ? -1 : 1, event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsReading(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD || (e->op == MORA_INTEGRAL && MoraHasField(e));
}

/* Passes an event on to the conditions that read its end. An integral smooths it by one order. */
static PetscErrorCode Echo(Tracer *w, Event event)
{
  MoraModel model = w->model;

  PetscFunctionBegin;
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    MoraExprSet readings = {0};

    if (OnlyDiffuses(w->rays, q->residual)) continue;
    PetscCall(MoraExprCollect(&w->arena, q->residual, IsReading, NULL, &readings));
    for (PetscInt k = 0; k < readings.n; k++) {
      MoraExpr e    = readings.item[k];
      Event    echo = event;

      echo.side = q->side;
      echo.t += MoraExprLongestDelay(e);
      if (e->op == MORA_INTEGRAL) echo.order++;
      else if (MoraIsLocalField(e) ? q->side != event.side
                                   : !MoraIsNumber(e->arg[MORA_X], Place(w, event.side)))
        continue;
      PetscCall(Enter(w, echo));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Echoes a ray where its middle leaves the domain. */
static PetscErrorCode EchoExit(Tracer *w, MoraRay ray)
{
  PetscFunctionBegin;
  for (PetscInt k = 1; k < ray.n; k++) {
    const PetscReal from  = MoraIntervalMiddle(ray.band[k - 1]),
                    to    = MoraIntervalMiddle(ray.band[k]);
    const PetscReal speed = (to - from) / w->rays->spacing;
    const int       side  = speed > 0;
    const PetscReal share = (Place(w, side) - from) / (to - from);

    if (!(share > 0 && share <= 1)) continue;
    const PetscReal duration = MoraIntervalWidth(ray.band[k]) / (2 * fabs(speed));

    PetscCall(Echo(w, (Event){side, ray.start + (k - 1 + share) * w->rays->spacing,
                              fmin(duration, w->rays->duration / NARROWEST), ray.born, ray.order}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsDelayedLocalField(MoraExpr e, const void *context)
{
  return MoraIsLocalField(e) && MoraTestDelayed(e, context);
}

static bool IsTraced(const MoraRays *rays, const MoraRay *ray)
{
  for (const MoraRay *other = rays->ray; other < rays->ray + rays->n; other++)
    if (other->family == ray->family && other->band->lower == ray->band->lower &&
        fabs(other->start - ray->start) < FINE_SHARE * rays->duration)
      return true;
  return false;
}

/* A delay in an equation is a source that jumps along the ray, that much later. */
static PetscErrorCode Repeat(Tracer *w, MoraRay ray)
{
  MoraExprSet delayed = {0};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < w->model->nfields; c++)
    PetscCall(
        MoraExprCollect(&w->arena, w->system.residual[c], IsDelayedLocalField, NULL, &delayed));
  for (PetscInt k = 0; k < delayed.n; k++) {
    MoraRay later = ray;

    later.start += MoraExprLongestDelay(delayed.item[k]);
    if (IsTraced(w->rays, &later)) continue;
    later.band = NULL;
    PetscCall(Trace(w, later, ray.band[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr AtNumber(MoraExpr f, int variable, PetscReal value)
{
  return MoraExprAt(f, variable, MoraConstant(f->pool, value));
}

static PetscErrorCode Value(MoraExpr f, PetscReal x, PetscReal t, PetscReal *value)
{
  return MoraExprEvaluate(f, 1, (const PetscReal *[]){&x, &x, &x, &t}, value);
}

/* Raises `size` to the largest modulus of a formula on a side or inside, up to a time. */
static PetscErrorCode RaiseSize(const Tracer *w, MoraExpr f, int side, PetscReal until,
                                PetscReal *size)
{
  MoraSamplePoints points;
  PetscReal        values[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  MoraSamplePointsPlace(w->model, side, 0, until, MORA_SAMPLE_MARGIN, &points);
  PetscCall(MoraSamplePointsEvaluate(&points, f, values));
  for (int i = 0; i < MORA_SAMPLE_POINTS; i++) *size = fmax(*size, fabs(values[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order of the ray that a mismatch at x starts at t = 0: 2 if there is none to speak of. The
   mismatch is a formula in t, with the solution's expansion to first order put in. */
static PetscErrorCode Classify(const Tracer *w, MoraExpr mismatch, PetscReal x,
                               PetscReal negligible, PetscInt *order)
{
  PetscReal jump, kink;

  PetscFunctionBegin;
  PetscCall(Value(mismatch, x, 0, &jump));
  PetscCall(Value(MoraExprDerivative(mismatch, MORA_T), x, 0, &kink));
  *order = fabs(kink) * FINE_SHARE * w->rays->duration > negligible ? 1 : 2;
  if (fabs(jump) > negligible) *order = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromCorners(Tracer *w, const MoraExpr expansion[], PetscReal negligible)
{
  MoraModel model = w->model;

  PetscFunctionBegin;
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    Event     event = {.side = q->side, .duration = w->rays->duration};
    PetscReal size  = 0;

    if (OnlyDiffuses(w->rays, q->residual)) continue;
    PetscCall(RaiseSize(w, MoraExprInsert(q->residual, model->initial), q->side, w->end, &size));
    for (PetscInt c = 0; c < model->nfields; c++)
      if (MoraExprFind(q->residual, MoraTestComponent, &c))
        PetscCall(RaiseSize(w, model->initial[c], MORA_INTERIOR, 0, &size));
    PetscCall(Classify(w, MoraExprInsert(q->residual, expansion), Place(w, q->side),
                       negligible * size, &event.order));
    PetscCall(Enter(w, event));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromSeam(Tracer *w, const MoraExpr expansion[], PetscReal negligible)
{
  Event event = {.duration = w->rays->duration, .order = 2};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < w->model->nfields; c++) {
    MoraExpr  gap  = MoraSub(expansion[c], AtNumber(expansion[c], MORA_X, w->domain.upper));
    PetscReal size = 0;
    PetscInt  order;

    if (w->system.diffuses[c]) continue;
    PetscCall(RaiseSize(w, w->model->initial[c], MORA_INTERIOR, 0, &size));
    PetscCall(Classify(w, gap, w->domain.lower, negligible * size, &order));
    event.order = PetscMin(event.order, order);
  }
  if (event.order < 2) PetscCall(Emit(w, w->domain.lower, 0, event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromSwitches(Tracer *w, const MoraAxisSurvey *time, PetscInt order)
{
  MoraModel model = w->model;

  PetscFunctionBegin;
  for (const PetscReal *t = time->jump; t < time->jump + time->njumps; t++)
    for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
      if (!OnlyDiffuses(w->rays, q->residual))
        PetscCall(Enter(w, (Event){q->side, *t, w->rays->duration, *t, order}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first rays. Kinks in the data are the jumps of their rates. */
static PetscErrorCode Start(Tracer *w, const MoraSurvey *survey, PetscReal negligible)
{
  MoraModel      model = w->model;
  const PetscInt n     = model->nfields;
  MoraExpr       t     = MoraVariable(model->scope.pool, MORA_T), *expansion, *formula;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&w->arena, model->ncomponents, &expansion));
  PetscCall(PetscArraycpy(expansion, model->initial, model->ncomponents));
  PetscCall(MoraArenaNew(&w->arena, 2 * n + model->nconditions, &formula));
  for (PetscInt c = 0; c < n; c++) {
    MoraExpr defect = MoraExprInsert(w->system.residual[c], model->initial);
    MoraExpr rate   = MoraSub(MoraExprDerivative(model->initial[c], MORA_T), defect);

    formula[c]     = AtNumber(model->initial[c], MORA_T, 0);
    formula[n + c] = AtNumber(rate, MORA_T, 0);
    expansion[c]   = MoraIf(MoraLess(t, MoraConstant(t->pool, 0)), model->initial[c],
                            MoraAdd(formula[c], MoraMul(t, formula[n + c])));
    if (w->system.diffuses[c]) formula[c] = formula[n + c] = MoraConstant(t->pool, 0);
  }
  for (PetscInt k = 0; k < model->nconditions; k++) {
    MoraExpr data = MoraExprStandIn(model->condition[k].residual);

    formula[2 * n + k] =
        MoraExprDerivative(AtNumber(data, MORA_X, Place(w, model->condition[k].side)), MORA_T);
  }
  PetscCall(MoraSurveyFormulas(&w->sources, model, w->end, 2 * n + model->nconditions, formula));
  PetscCall(model->periodic[MORA_X] ? StartFromSeam(w, expansion, negligible)
                                    : StartFromCorners(w, expansion, negligible));
  for (PetscInt k = 0; k < w->sources.along[MORA_X].njumps; k++)
    PetscCall(Emit(w, w->sources.along[MORA_X].jump[k], 0, (Event){.duration = w->rays->duration}));
  PetscCall(StartFromSwitches(w, &survey->along[MORA_T], 0));
  PetscCall(StartFromSwitches(w, &w->sources.along[MORA_T], 1));
  for (PetscInt c = 0; c < n; c++) formula[n + c] = model->equation[c].residual;
  if (w->rays->n) PetscCall(MoraSurveyFormulas(&w->rays->start, model, 0, 2 * n, formula));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Tracer *w)
{
  const PetscInt   n = w->model->nfields;
  MoraSamplePoints points;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&w->arena, n * n + 6 * n, &w->B));
  PetscCall(MoraArenaNew(&w->arena, n * n, &w->entry));
  w->speed    = w->B + n * n;
  w->work     = w->speed + n;
  w->diagonal = true;
  for (PetscInt k = 0; k < n * n; k++) {
    w->entry[k] = &w->B[k];
    if (k % (n + 1) && !MoraIsZero(w->system.B[k])) w->diagonal = false;
  }
  PetscCall(MoraProgramCreate(n * n, w->system.B, MORA_SPACE | MORA_BIT(MORA_T), &w->program));
  MoraSamplePointsPlace(w->model, MORA_INTERIOR, 0, w->end, MORA_SAMPLE_MARGIN, &points);
  for (int i = 0; i < MORA_SAMPLE_POINTS; i++) {
    PetscCall(FindSpeeds(w, points.at[MORA_X][i], points.at[MORA_T][i]));
    w->fastest = fmax(w->fastest, MoraLargest(n, w->speed));
  }
  w->rays->duration = BAND_SHARE * fmin(MoraIntervalWidth(w->domain) / w->fastest, w->end);
  w->rays->spacing  = w->rays->duration / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TraceAll(Tracer *w, const MoraSurvey *survey, PetscReal negligible)
{
  MoraRays *rays = w->rays;

  PetscFunctionBegin;
  PetscCall(MoraTransportFind(w->model, &w->arena, &w->system));
  if (!w->system.B) PetscFunctionReturn(PETSC_SUCCESS);
  rays->nfields = w->model->nfields;
  PetscCall(MoraArenaNew(&rays->arena, rays->nfields, &rays->diffuses));
  PetscCall(PetscArraycpy(rays->diffuses, w->system.diffuses, rays->nfields));
  PetscCall(SetUp(w));
  if (w->fastest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Start(w, survey, negligible));
  for (PetscInt events = 0, traced = 0; events < w->nevents || traced < rays->n;) {
    while (events < w->nevents) PetscCall(Echo(w, w->event[events++]));
    if (traced == rays->n) break;
    PetscCall(EchoExit(w, rays->ray[traced]));
    PetscCall(Repeat(w, rays->ray[traced++]));
  }
  for (PetscInt k = 0; k < w->model->ncomponents; k++)
    PetscCall(MoraExprCollect(&rays->arena, w->model->equation[k].residual, MoraTestDelayed, NULL,
                              &rays->delayed));
  for (PetscInt k = 0; k < w->model->nconditions; k++)
    PetscCall(MoraExprCollect(&rays->arena, w->model->condition[k].residual, MoraTestDelayed, NULL,
                              &rays->delayed));
  rays->passages = 1;
  for (const MoraRay *ray = rays->ray; ray < rays->ray + rays->n; ray++)
    if (ray->order == 0)
      rays->passages = fmax(rays->passages, (ray->end - ray->born) * BAND_SHARE / rays->duration);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRaysTrace(MoraModel model, const MoraSurvey *survey, PetscReal negligible,
                             MoraRays *rays)
{
  Tracer w = {.model  = model,
              .rays   = rays,
              .domain = survey->along[MORA_X].whole,
              .end    = survey->along[MORA_T].whole.upper};

  PetscFunctionBegin;
  const PetscErrorCode code = TraceAll(&w, survey, negligible);
  PetscCall(MoraProgramDestroy(&w.program));
  PetscCall(MoraSurveyDestroy(&w.sources));
  PetscCall(MoraArenaDestroy(&w.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRaysDestroy(MoraRays *rays)
{
  PetscFunctionBegin;
  PetscCall(MoraSurveyDestroy(&rays->start));
  PetscCall(MoraArenaDestroy(&rays->arena));
  *rays = (MoraRays){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraInterval MoraRayBand(const MoraRays *rays, const MoraRay *ray, PetscReal t)
{
  const PetscReal     at    = PetscClipInterval((t - ray->start) / rays->spacing, 0, ray->n - 1);
  const PetscInt      k     = PetscMin((PetscInt)at, ray->n - 2);
  const MoraInterval *band  = ray->band + k;
  const PetscReal     share = at - k;

  return (MoraInterval){band[0].lower + share * (band[1].lower - band[0].lower),
                        band[0].upper + share * (band[1].upper - band[0].upper)};
}
