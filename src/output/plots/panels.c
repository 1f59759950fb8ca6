/* The graph and the map of a field. */
#include "output/plots/panels.h"

/* The digits of a value in a map. A frame of an animation needs no more than its colours show. */
enum { MAP_DIGITS = 9, FRAME_DIGITS = 4 };
enum { DISC_POINTS = 241, ARC_POINTS = 181 }; /* across a disc, and along its rim */
/* A domain that is longer than this, against its width, is drawn shorter. */
static const PetscReal LONGEST = 8;
/* gnuplot reads a matrix in single precision. Coordinates or values whose size is beyond this
   range, or so many times their spread, are therefore written as shares of their axis. */
static const PetscReal FLOAT_RANGE = 1e30, NEARLY_CONSTANT = 30;
/* Shares of a range that stay free at each end, or the frame would hide a layer. */
static const PetscReal SIDE_MARGIN = 0.02, VALUE_MARGIN = 0.04;

/* A domain that moves spans all places that it has covered. */
static MoraLimits Extent(const MoraSamples *s, int v)
{
  MoraLimits covered = MORA_NO_RANGE;

  for (PetscInt k = 0; v == MORA_X && s->ends && k < s->next; k++)
    for (int side = 0; side < 2; side++) MoraLimitsInclude(&covered, s->ends[k][side]);
  if (covered.from < covered.to) return covered;
  return (MoraLimits){s->at[v][0], s->at[v][(v == MORA_T ? s->next : s->count[v]) - 1]};
}

static PetscReal Length(MoraLimits limits)
{
  return limits.to - limits.from;
}

/* Number i of n equally spaced. */
static PetscReal Between(MoraLimits limits, PetscInt i, PetscInt n)
{
  return limits.from + Length(limits) * (PetscReal)i / (PetscReal)(n - 1);
}

/* A zoom counts from its layer, in a power of ten, so that its tics stay short at any width. */
static int Power(const MoraZoom *zoom)
{
  return zoom ? (int)floor(log10(fmax(-zoom->from, zoom->to))) : 0;
}

static MoraLimits Abscissas(MoraSubject f, int d)
{
  const PetscReal unit = pow(10, Power(f.zoom));

  return f.zoom ? (MoraLimits){f.zoom->from / unit, f.zoom->to / unit} : Extent(f.samples, d);
}

static MoraLabel NameAbscissa(MoraSubject f, int d)
{
  MoraLabel label = MoraLabelOfSymbol(f.samples->model->scope.coordinates.name[d]);

  if (f.zoom) MoraLabelOffset(&label, f.zoom->origin, MORA_LABEL_DIGITS);
  MoraLabelUnit(&label, Power(f.zoom));
  return label;
}

MoraLabel MoraPanelNameZoom(MoraSubject f, int d)
{
  MoraLabel label = MoraLabelOfWords(f.zoom ? "layer at " : "");

  if (f.zoom) MoraLabelValue(&label, f.samples->model->scope.coordinates.name[d], f.zoom->origin);
  return label;
}

static const char *NameOfUnknown(MoraSubject f)
{
  const MoraScope *scope = &f.samples->model->scope;

  return scope->unknown[f.quantity / (scope->complex_unknowns ? 3 : 1)].text;
}

static bool IsShown(MoraSubject f, int d, PetscInt point)
{
  const PetscReal x = f.samples->at[d][point];

  return !f.zoom || (x >= f.zoom->origin + f.zoom->from && x <= f.zoom->origin + f.zoom->to);
}

MoraLimits MoraPanelValues(MoraSubject f, int d)
{
  MoraLimits values = MORA_NO_RANGE;

  for (PetscInt i = 0; i < f.samples->npoints; i++)
    if (IsShown(f, d, i)) MoraPlotIncludePoint(f.samples, f.quantity, i, &values);
  return values;
}

/* Each time has its own places. A dot marks each end. */
static void PlotMovingGraph(MoraPlot *plot, MoraSubject f, PetscInt first, PetscInt count)
{
  const MoraSamples *s = f.samples;
  const int block      = MoraPlotBlock(plot, "the abscissa and %s, at each time", NameOfUnknown(f));

  for (PetscInt i = 0; i < s->npoints; i++) {
    PetscReal row[2 * MORA_MAX_PLOT_TIMES];

    for (PetscInt k = 0; k < count; k++) {
      row[2 * k]     = MoraSamplesPlace(s, first + k, i);
      row[2 * k + 1] = MoraPlotValue(s, f.quantity, first + k, i);
    }
    MoraPlotRow(plot, 2 * count, row);
  }
  MoraPlotCommand(plot,
                  "plot for [k = 1:%d] data index %d using 2*k-1:2*k with linespoints linetype k "
                  "pointtype 7 pointsize 0.4 pointinterval %d",
                  (int)count, block, (int)s->npoints - 1);
}

void MoraPanelGraph(MoraPage *page, MoraSubject f, int d, PetscInt first, PetscInt count,
                    MoraLimits values)
{
  const MoraSamples *s    = f.samples;
  const MoraZoom    *zoom = f.zoom;

  MoraPageAxis(page, MORA_ACROSS, Abscissas(f, d), SIDE_MARGIN, NameAbscissa(f, d));
  MoraPageAxis(page, MORA_UP, values, VALUE_MARGIN, MoraPlotName(s->model, f.quantity));
  if (s->ends) {
    PlotMovingGraph(&page->plot, f, first, count);
    return;
  }
  const int block =
      MoraPlotBlock(&page->plot, "the abscissa, then %s at each time", NameOfUnknown(f));

  for (PetscInt i = 0; i < s->npoints; i++) {
    const PetscReal x = s->at[d][i];
    PetscReal       row[1 + MORA_MAX_PLOT_TIMES];

    if (!IsShown(f, d, i)) continue;
    row[0] = zoom ? (x - zoom->origin) / pow(10, Power(zoom)) : x;
    for (PetscInt k = 0; k < count; k++) row[1 + k] = MoraPlotValue(s, f.quantity, first + k, i);
    MoraPlotRow(&page->plot, 1 + count, row);
  }
  MoraPlotCommand(&page->plot,
                  "plot for [k = 1:%d] data index %d using 1:k+1 with lines linetype k", (int)count,
                  block);
}

static void GetAxes(const MoraSamples *s, int *across, int *up)
{
  *across = s->count[0] > 1 ? 0 : 1;
  *up     = s->model->scope.dim == 1 ? MORA_T : s->count[2] > 1 ? 2 : 1;
}

static bool IsNamed(const MoraSamples *s, int d, const char *const names[])
{
  while (*names && strcmp(*names, s->model->scope.coordinates.name[d]) != 0) names++;
  return *names;
}

/* The axis of the angle, if the map runs over a radius and an angle, as their names tell; or -1. */
static int FindAngle(const MoraSamples *s)
{
  static const char *const radii[]  = {"r", "rho", "ρ", NULL};
  static const char *const angles[] = {"theta", "θ", "ϑ", "phi", "φ", "ϕ", NULL};
  int                      axis[2];

  GetAxes(s, &axis[0], &axis[1]);
  for (int k = 0; k < 2 && axis[1] != MORA_T; k++)
    if (IsNamed(s, axis[k], angles) && IsNamed(s, axis[!k], radii) && s->at[axis[!k]][0] >= 0 &&
        Length(Extent(s, axis[k])) <= 2 * PETSC_PI * (1 + PETSC_SQRT_MACHINE_EPSILON))
      return axis[k];
  return -1;
}

/* A disc, a ring or a sector of one, within its bounding box. */
typedef struct {
  int        radius, angle; /* the axes */
  MoraLimits r, theta, box[2];
} Sector;

static Sector GetSector(const MoraSamples *s)
{
  Sector c = {.angle = FindAngle(s), .box = {MORA_NO_RANGE, MORA_NO_RANGE}};
  int    a, b;

  GetAxes(s, &a, &b);
  c.radius = a + b - c.angle;
  c.r      = Extent(s, c.radius);
  c.theta  = Extent(s, c.angle);
  for (int k = 0; k < 2 * ARC_POINTS; k++) {
    const PetscReal r = k % 2 ? c.r.to : c.r.from, theta = Between(c.theta, k / 2, ARC_POINTS);

    MoraLimitsInclude(&c.box[0], r * cos(theta));
    MoraLimitsInclude(&c.box[1], r * sin(theta));
  }
  return c;
}

PetscReal MoraPanelShape(const MoraSamples *s)
{
  int a, b;

  GetAxes(s, &a, &b);
  if (b == MORA_T) return 0;
  MoraLimits sides[] = {Extent(s, a), Extent(s, b)};

  if (FindAngle(s) >= 0) {
    const Sector sector = GetSector(s);

    sides[0] = sector.box[0], sides[1] = sector.box[1];
  }
  return PetscClipInterval(Length(sides[1]) / Length(sides[0]), 1 / LONGEST, LONGEST);
}

/* An image, as gnuplot's `nonuniform matrix`: the first row has the abscissas, and the first column
   the ordinates. */
typedef struct {
  MoraSubject subject;
  PetscInt    time, n[2];
  MoraLimits  side[2];
  Sector      sector;
} Image;

static PetscReal Sampled(const Image *m, PetscInt i, PetscInt j)
{
  const MoraSamples *s = m->subject.samples;

  return s->model->scope.dim == 1 ? MoraPlotValue(s, m->subject.quantity, j, i)
                                  : MoraPlotValue(s, m->subject.quantity, m->time, j * m->n[0] + i);
}

/* Linear between the samples, which follow the ends; NaN beyond these. */
static PetscReal BetweenEnds(const Image *m, PetscInt i, PetscInt j)
{
  const PetscReal *ends  = m->subject.samples->ends[j];
  const PetscReal  cells = (PetscReal)(m->n[0] - 1);
  const PetscReal place = cells * (Between(m->side[0], i, m->n[0]) - ends[0]) / (ends[1] - ends[0]);

  if (!(place >= 0 && place <= cells * (1 + PETSC_SQRT_MACHINE_EPSILON))) return NAN;
  const PetscInt  cell = (PetscInt)fmin(place, cells - 1);
  const PetscReal w    = place - (PetscReal)cell;

  return (1 - w) * Sampled(m, cell, j) + w * Sampled(m, cell + 1, j);
}

/* Bilinear in the radius and the angle; NaN outside the sector. */
static PetscReal Resampled(const Image *m, PetscInt i, PetscInt j)
{
  const MoraSamples *s = m->subject.samples;
  const Sector      *c = &m->sector;
  const PetscReal    x = Between(m->side[0], i, m->n[0]), y = Between(m->side[1], j, m->n[1]);
  const PetscReal    turns   = (atan2(y, x) - c->theta.from) / (2 * PETSC_PI);
  const PetscReal    share[] = {(hypot(x, y) - c->r.from) / Length(c->r),
                                2 * PETSC_PI * (turns - floor(turns)) / Length(c->theta)};
  const int          axis[]  = {c->radius, c->angle};
  PetscInt           point   = 0, stride[2];
  PetscReal          w[2], sum = 0;

  for (int k = 0; k < 2; k++) {
    if (!(share[k] >= 0 && share[k] <= 1 + PETSC_SQRT_MACHINE_EPSILON)) return NAN;
    const PetscInt cells = s->count[axis[k]] - 1;
    const PetscInt cell  = PetscMin((PetscInt)(share[k] * (PetscReal)cells), cells - 1);

    stride[k] = axis[k] < axis[!k] ? 1 : s->count[axis[!k]];
    w[k]      = share[k] * (PetscReal)cells - (PetscReal)cell;
    point += cell * stride[k];
  }
  for (int a = 0; a < 2; a++)
    for (int b = 0; b < 2; b++)
      sum += (a ? w[0] : 1 - w[0]) * (b ? w[1] : 1 - w[1]) *
             MoraPlotValue(s, m->subject.quantity, m->time, point + a * stride[0] + b * stride[1]);
  return sum;
}

/* What 0 and 1 stand for in a matrix. */
static MoraLimits ChooseScale(MoraLimits range)
{
  const PetscReal size = fmax(fabs(range.from), fabs(range.to));
  const bool      fits = size < FLOAT_RANGE && size > 1 / FLOAT_RANGE;

  return fits && size < NEARLY_CONSTANT * Length(range) ? (MoraLimits){0, 1} : range;
}

static PetscReal Share(MoraLimits scale, PetscReal value)
{
  return (value - scale.from) / Length(scale);
}

/* Begins the command `plot`. To find a matrix by its index, gnuplot would parse all before it. */
static void PlotImage(MoraPlot *plot, const Image                                      *m,
                      PetscReal (*value)(const Image *, PetscInt, PetscInt), MoraLimits colours)
{
  const MoraLimits scale[]                      = {ChooseScale(m->side[0]), ChooseScale(m->side[1]),
                                                   ChooseScale(colours)};
  PetscReal        row[1 + MORA_MAX_MAP_POINTS] = {(PetscReal)m->n[0]};

  (void)MoraPlotBlock(plot, "a map of %s", NameOfUnknown(m->subject));
  MoraFilePrint(&plot->script, "  plot data skip %d index 0 nonuniform matrix using", plot->nlines);
  for (int k = 0; k < 3; k++)
    if (scale[k].from == 0 && scale[k].to == 1)
      MoraFilePrint(&plot->script, "%c%d", k ? ':' : ' ', k + 1);
    else
      MoraFilePrint(&plot->script, "%c(%s + %s*$%d)", k ? ':' : ' ',
                    MoraWriteNumber(scale[k].from).text, MoraWriteNumber(Length(scale[k])).text,
                    k + 1);
  MoraFilePrint(&plot->script, " with image");
  for (PetscInt i = 0; i < m->n[0]; i++)
    row[1 + i] = Share(scale[0], Between(m->side[0], i, m->n[0]));
  MoraPlotRow(plot, 1 + m->n[0], row);
  for (PetscInt j = 0; j < m->n[1]; j++) {
    row[0] = Share(scale[1], Between(m->side[1], j, m->n[1]));
    for (PetscInt i = 0; i < m->n[0]; i++) row[1 + i] = Share(scale[2], value(m, i, j));
    MoraPlotRoundedRow(plot, 1 + m->n[0], row, plot->animated ? FRAME_DIGITS : MAP_DIGITS);
  }
}

/* The outline hides the steps of the pixels. A full turn has no straight sides. */
static int WriteOutline(MoraPlot *plot, const Sector *c)
{
  const bool full  = Length(c->theta) > 2 * PETSC_PI * (1 - PETSC_SQRT_MACHINE_EPSILON);
  const int  block = MoraPlotBlock(plot, "the outline");

  for (int k = 0; k < 2 * ARC_POINTS + !full; k++) {
    const bool      inner = k / ARC_POINTS == 1;
    const int       i     = inner ? 2 * ARC_POINTS - 1 - k : k % ARC_POINTS;
    const PetscReal r = inner ? c->r.from : c->r.to, theta = Between(c->theta, i, ARC_POINTS);

    if (full && inner && r == 0) break;
    if (full && k == ARC_POINTS) MoraPlotRow(plot, 0, NULL);
    MoraPlotRow(plot, 2, (PetscReal[]){r * cos(theta), r * sin(theta)});
  }
  return block;
}

static void DrawSector(MoraPage *page, Image *m, MoraLimits colours)
{
  static const char *const projections[] = {" cos ", " sin "};
  MoraModel                model         = m->subject.samples->model;

  m->sector = GetSector(m->subject.samples);
  for (int k = 0; k < 2; k++) {
    MoraLabel label = MoraLabelOfSymbol(model->scope.coordinates.name[m->sector.radius]);

    MoraLabelWords(&label, "%s", projections[k]);
    MoraLabelSymbol(&label, model->scope.coordinates.name[m->sector.angle]);
    m->side[k] = m->sector.box[k];
    if (!page->plot.animated) m->n[k] = DISC_POINTS;
    MoraPageAxis(page, k, m->side[k], SIDE_MARGIN, label);
  }
  PlotImage(&page->plot, m, Resampled, colours);
  MoraPlotCommand(&page->plot, ", data index %d with lines linetype 7",
                  WriteOutline(&page->plot, &m->sector));
}

static int WritePaths(MoraPlot *plot, const MoraSamples *s)
{
  const int block = MoraPlotBlock(plot, "t, then the two ends");

  for (PetscInt k = 0; k < s->next; k++)
    MoraPlotRow(plot, 3, (PetscReal[]){s->at[MORA_T][k], s->ends[k][0], s->ends[k][1]});
  return block;
}

void MoraPanelMap(MoraPage *page, MoraSubject f, PetscInt time, MoraLimits colours)
{
  const MoraSamples *s = f.samples;
  int                a, b;

  GetAxes(s, &a, &b);
  Image m = {.subject = f,
             .time    = time,
             .n       = {s->count[a], b == MORA_T ? s->next : s->count[b]},
             .side    = {Abscissas(f, a), Extent(s, b)}};

  if (FindAngle(s) >= 0) {
    DrawSector(page, &m, colours);
    return;
  }
  MoraPageAxis(page, MORA_ACROSS, m.side[0], 0, NameAbscissa(f, a));
  MoraPageAxis(page, MORA_UP, m.side[1], 0, MoraLabelOfSymbol(s->model->scope.coordinates.name[b]));
  PlotImage(&page->plot, &m, s->ends ? BetweenEnds : Sampled, colours);
  if (s->ends)
    MoraFilePrint(&page->plot.script,
                  ", for [k = 2:3] data index %d using k:1 with lines linetype 7",
                  WritePaths(&page->plot, s));
  MoraFilePrint(&page->plot.script, "\n");
}
