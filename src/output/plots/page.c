/* The layout of a figure. */
#include "output/plots/page.h"

#include <float.h>

/* A column is 84 mm wide and the text 174 mm, which most journals take without scaling. A figure
   stays within half a page unless it has several groups of panels. */
enum { COLUMN = 238, TEXT = 493, HALF_PAGE = 340, PAGE = 620, LEAST_HEIGHT = 45 };
/* Room for a line of text; for tics and a label, below and beside a panel; between panels without
   them; and at the edge, for half of the last tic's label. */
enum { LINE = 12, BELOW = 28, BESIDE = 42, BETWEEN = 16, EDGE = 11 };
/* A colour bar with its distance from the panels; a sample in the legend, and the gap after it. */
enum { BAR = 7, BAR_GAP = 7, SAMPLE = 16, SAMPLE_GAP = 4 };
static const PetscReal CHARACTER = 5, SHORT_LABEL = 2, GRAPH_SHAPE = 0.72,
                       TIC_DISTANCE[] = {30, 20};
/* A quantity changes sign if both signs reach this share of its largest modulus. */
static const PetscReal BOTH_SIGNS = 0.1;

static int CeilDivide(int a, int b)
{
  return (a + b - 1) / PetscMax(b, 1);
}

/* A single panel takes the width of the text too, if its legend needs that. */
static PetscReal FullWidth(const MoraPage *p)
{
  for (int k = 0; k < p->nentries; k++)
    if (SAMPLE + SAMPLE_GAP + p->entry[k].label.length * CHARACTER > COLUMN - EDGE) return TEXT;
  return p->groups * p->panels > 1 ? TEXT : COLUMN;
}

static void EndLine(MoraPage *p)
{
  if (p->nlines < MORA_HEADING_LINES && p->line[p->nlines].text[0]) p->nlines++;
  p->cut = false;
}

/* What does not fit is left out. The last line is kept for what follows EndLine. */
void MoraPageHeading(MoraPage *p, MoraLabel part)
{
  MoraLabel *line = &p->line[p->nlines];

  if (p->cut) return;
  MoraLabelComma(line);
  if (line->text[0] && (line->length + part.length) * CHARACTER > FullWidth(p) - 2 * EDGE) {
    if (p->nlines + 2 >= MORA_HEADING_LINES) {
      MoraLabelWords(line, "…");
      p->cut = true;
      return;
    }
    EndLine(p);
  }
  MoraLabelJoin(&p->line[p->nlines], &part);
}

void MoraPageParameters(MoraPage *p, json_t *let)
{
  const char *name;
  json_t     *value;

  json_object_foreach(let, name, value)
  {
    MoraLabel part = {0};

    if (!json_is_number(value)) continue;
    MoraLabelValue(&part, name, json_number_value(value));
    MoraPageHeading(p, part);
  }
  EndLine(p);
}

int MoraPageLegend(MoraPage *p, MoraSample sample, const char *style, MoraLabel label)
{
  if (p->nentries == MORA_MOST_ENTRIES) return p->nentries;
  p->entry[p->nentries].sample = sample;
  p->entry[p->nentries].label  = label;
  MoraAppend(p->entry[p->nentries].style, sizeof(p->entry->style), "%s", style);
  return ++p->nentries;
}

/* Of a column of the legend, which has so many. */
static PetscReal LegendWidth(const MoraPage *p, int column, int columns)
{
  PetscReal longest = 0;

  for (int k = column; k < p->nentries; k += columns)
    longest = fmax(longest, p->entry[k].label.length);
  return SAMPLE + SAMPLE_GAP + longest * CHARACTER + (column + 1 < columns ? 2 * SAMPLE_GAP : 0);
}

/* The columns of the legend in the fewest rows that fit; and its width. */
static int LegendColumns(const MoraPage *p, PetscReal *width)
{
  for (int rows = 1;; rows++) {
    const int columns = CeilDivide(p->nentries, rows);

    *width = 0;
    for (int c = 0; c < columns; c++) *width += LegendWidth(p, c, columns);
    if (columns <= 1 || *width <= FullWidth(p) - EDGE) return PetscMax(columns, 1);
  }
}

static int RowsOfGroup(const MoraPage *p)
{
  return PetscMax(CeilDivide(p->panels, p->columns), 1);
}

/* The height of so many rows from the top, in that of a cell. */
static PetscReal Height(const MoraPage *p, int rows)
{
  PetscReal sum = rows;

  for (int row = 0; row < rows; row++)
    if (row % RowsOfGroup(p) < MORA_LENGTH(p->lower_by)) sum -= p->lower_by[row % RowsOfGroup(p)];
  return sum;
}

/* Sizes the cells for the present number of columns. The result rates them: by their size, less
   for each cell that stays empty and for a figure that is too tall. */
static PetscReal SizeCells(MoraPage *p)
{
  const bool      single = p->panels == 1;
  const PetscReal bar    = p->bars ? BAR_GAP + BAR + BESIDE : 0;
  PetscReal       legend;
  const int       lines = p->nlines + CeilDivide(p->nentries, LegendColumns(p, &legend));

  p->rows   = single ? CeilDivide(p->groups, p->columns) : p->groups * RowsOfGroup(p);
  p->gap[0] = (p->shared[MORA_UP] ? BETWEEN : BESIDE + EDGE) + (single ? bar : 0);
  p->gap[1] = (p->shared[MORA_ACROSS] ? 0 : BELOW) + EDGE / 2. + LINE;
  const PetscReal around[] = {BESIDE + (p->columns - 1) * p->gap[0] + fmax(bar, EDGE),
                              BELOW + (p->rows - 1) * p->gap[1] + (lines + 1) * LINE +
                                  (lines ? 5 : 3)};
  const bool      tall     = p->groups > (single ? 6 : 1) || p->panels > 8;
  const PetscReal limit = tall ? PAGE : HALF_PAGE, room = limit - around[1],
                  height = Height(p, p->rows);

  p->cell[0] = (FullWidth(p) - around[0]) / p->columns;
  p->cell[1] = fmin(p->cell[0] * p->shape, fmax(room / height, LEAST_HEIGHT));
  if (p->keep_shape) p->cell[0] = p->cell[1] / p->shape;
  p->size[0]             = rint(around[0] + p->columns * p->cell[0]);
  p->size[1]             = rint(around[1] + height * p->cell[1]);
  p->top                 = BELOW + height * p->cell[1] + (p->rows - 1) * p->gap[1];
  const PetscReal filled = (PetscReal)p->groups * p->panels / (p->rows * p->columns);
  const PetscReal fits   = fmin(limit / p->size[1], 1);

  return p->cell[0] > 0 ? p->cell[1] * filled * filled * fits * fits : 0;
}

static void LayOut(MoraPage *p)
{
  const int n    = p->panels == 1 ? p->groups : p->panels;
  int       best = p->columns;
  PetscReal most = 0;

  EndLine(p);
  if (!(p->shape > 0)) p->shape = GRAPH_SHAPE;
  for (int columns = best ? 0 : n; columns > 0; columns--) {
    p->columns            = columns;
    const PetscReal score = SizeCells(p);

    if (score > most || (columns == 1 && !best)) most = score, best = columns;
  }
  p->columns = best;
  (void)SizeCells(p);
}

static void Write(MoraPage *p, const MoraLabel *label, PetscReal x, PetscReal y, const char *how)
{
  if (label->text[0])
    MoraPlotCommand(&p->plot, "set label \"%s\" at screen X(%.0f), Y(%.0f) %s front", label->text,
                    x, y, how);
}

/* Over the middle of the panels, as far as the edge allows. */
static PetscReal Middle(const MoraPage *p, PetscReal width)
{
  const PetscReal middle = BESIDE + (p->columns * (p->cell[0] + p->gap[0]) - p->gap[0]) / 2;

  return fmax(fmin(middle, p->size[0] - (width + EDGE) / 2), width / 2);
}

static void DrawHeading(MoraPage *p)
{
  PetscReal width, x = 0, y = p->size[1] - LINE / 2. - 2;
  const int columns = LegendColumns(p, &width);

  for (int k = 0; k < p->nlines; k++, y -= LINE)
    Write(p, &p->line[k], Middle(p, p->line[k].length * CHARACTER), y, "center");
  for (int k = 0; k < p->nentries; x += LegendWidth(p, k++ % columns, columns)) {
    if (k % columns == 0) x = Middle(p, width) - width / 2, y -= k ? LINE : 0;
    MoraPlotCommand(&p->plot, "set style line %d %s", k + 1, p->entry[k].style);
    if (p->entry[k].sample & MORA_LINE)
      MoraPlotCommand(&p->plot,
                      "set arrow from screen X(%.0f), Y(%.0f) rto screen X(%d), 0 nohead "
                      "linestyle %d",
                      x, y, SAMPLE, k + 1);
    if (p->entry[k].sample & MORA_POINTS)
      MoraPlotCommand(&p->plot, "set label '' at screen X(%.0f), Y(%.0f) point linestyle %d",
                      x + SAMPLE / 2., y, k + 1);
    Write(p, &p->entry[k].label, x + SAMPLE + SAMPLE_GAP, y, "left");
  }
}

void MoraPageBegin(MoraPage *p)
{
  if (p->rows) MoraPlotCommand(&p->plot, "unset multiplot; unset label; unset arrow");
  else {
    LayOut(p);
    MoraPlotBegin(&p->plot, (int)p->size[0], (int)p->size[1]);
  }
  MoraPlotCommand(&p->plot, "set multiplot%s", p->bars ? "; unset grid" : "");
  p->plotted = false;
  DrawHeading(p);
}

static void Enter(MoraPage *p)
{
  MoraFilePrint(&p->plot.script, "\n");
  if (p->plotted) MoraPlotCommand(&p->plot, "unset label; unset arrow; unset logscale");
  p->plotted = true;
  MoraPlotCommand(&p->plot,
                  "set margins at screen X(%s), at screen X(%s), at screen Y(%s), at screen Y(%s)",
                  MoraWriteNumber(rint(2 * p->corner[0]) / 2).text,
                  MoraWriteNumber(rint(2 * (p->corner[0] + p->extent[0])) / 2).text,
                  MoraWriteNumber(rint(2 * p->corner[1]) / 2).text,
                  MoraWriteNumber(rint(2 * (p->corner[1] + p->extent[1])) / 2).text);
}

static void FindCell(MoraPage *p, int group, int panel)
{
  const bool single = p->panels == 1;
  const int  place = single ? group : panel, column = place % p->columns;
  const int  row           = place / p->columns + (single ? 0 : group * RowsOfGroup(p));
  const bool last_of_group = place + p->columns >= (single ? p->groups : p->panels);
  const bool over_a_panel  = row + 1 < p->rows && place / p->columns + 1 == RowsOfGroup(p);

  p->corner[0]          = BESIDE + column * (p->cell[0] + p->gap[0]);
  p->corner[1]          = p->top - Height(p, row + 1) * p->cell[1] - row * p->gap[1];
  p->extent[0]          = p->cell[0];
  p->extent[1]          = (Height(p, row + 1) - Height(p, row)) * p->cell[1];
  p->outer[MORA_ACROSS] = !p->shared[MORA_ACROSS] || (last_of_group && (single || !over_a_panel));
  p->outer[MORA_UP]     = !p->shared[MORA_UP] || column == 0;
}

void MoraPagePanel(MoraPage *p, int group, int panel, PetscReal shape)
{
  FindCell(p, group, panel);
  if (shape > 0) {
    const PetscReal width = fmin(p->extent[0], p->extent[1] / shape);

    p->corner[0] += (p->extent[0] - width) / 2;
    p->corner[1] += (p->extent[1] - width * shape) / 2;
    p->extent[0] = width;
    p->extent[1] = width * shape;
  }
  Enter(p);
}

void MoraPageTitle(MoraPage *p, MoraLabel title)
{
  Write(p, &title, p->corner[0] + p->extent[0] / 2, p->corner[1] + p->extent[1] + LINE / 2. + 1,
        "center");
}

/* Beside an upright axis, on the side of this sign, beyond tics of so many characters. A short
   symbol is not turned. */
static void WriteBeside(MoraPage *p, const MoraLabel *label, int side, PetscReal tics)
{
  const bool      turned   = label->length > SHORT_LABEL;
  const PetscReal distance = fmin(tics * CHARACTER + LINE + 1, BESIDE - LINE / 2.);

  Write(p, label, p->corner[0] + (side > 0 ? p->extent[0] : 0) + side * distance,
        p->corner[1] + p->extent[1] / 2, turned ? "center rotate by 90" : "center");
}

/* `tics` is the length of the tics' labels, in characters. */
static void LabelAxis(MoraPage *p, MoraDirection d, const MoraLabel *label, PetscReal tics)
{
  if (!p->outer[d]) return;
  if (d == MORA_ACROSS)
    Write(p, label, p->corner[0] + p->extent[0] / 2, p->corner[1] - BELOW + LINE / 2. + 1,
          "center");
  else WriteBeside(p, label, -1, tics);
}

void MoraPageLabel(MoraPage *p, MoraDirection direction, MoraLabel label)
{
  LabelAxis(p, direction, &label, INFINITY);
}

static void SetTics(MoraPage *p, const char *axis, const MoraTics *tics, bool labelled)
{
  MoraFilePrint(&p->plot.script, "  set %stics offset %s (", axis,
                *axis == 'x' ? "0, 0.3"
                : axis[1]    ? "-0.6, 0"
                             : "0.6, 0");
  for (int k = 0; k < tics->n; k++)
    MoraFilePrint(&p->plot.script, "%s\"%s\" %s", k ? ", " : "",
                  labelled ? tics->label[k].text : "", MoraWriteNumber(tics->at[k]).text);
  MoraFilePrint(&p->plot.script, ")\n");
}

static void SetRange(MoraPage *p, const char *axis, MoraLimits range)
{
  MoraPlotCommand(&p->plot, "set %srange [%s:%s]", axis, MoraWriteNumber(range.from).text,
                  MoraWriteNumber(range.to).text);
}

/* The power of ten of an upright axis stands over it. */
static void WritePower(MoraPage *p, const MoraTics *tics, PetscReal x, const char *how)
{
  MoraLabel label = MoraLabelOfWords("×");

  MoraLabelPower(&label, tics->power);
  if (tics->power) Write(p, &label, x, p->corner[1] + p->extent[1] + LINE / 2. + 2, how);
}

static void FinishAxis(MoraPage *p, MoraDirection d, const MoraTics *tics, MoraLabel label)
{
  SetTics(p, d == MORA_ACROSS ? "x" : "y", tics, p->outer[d]);
  MoraLabelOffset(&label, tics->offset, DBL_DIG);
  if (d == MORA_UP && p->outer[d]) WritePower(p, tics, p->corner[0] + SAMPLE_GAP, "right");
  if (d == MORA_ACROSS) MoraLabelUnit(&label, tics->power);
  LabelAxis(p, d, &label, tics->longest);
}

void MoraPageAxis(MoraPage *p, MoraDirection d, MoraLimits range, PetscReal margin, MoraLabel label)
{
  const char *axis = d == MORA_ACROSS ? "x" : "y";
  MoraTics    tics;

  MoraTicsChoose(range, margin, p->extent[d] / TIC_DISTANCE[d], &tics);
  SetRange(p, axis, MoraLimitsWiden(range, margin));
  FinishAxis(p, d, &tics, label);
}

void MoraPageLogAxis(MoraPage *p, MoraDirection d, MoraLimits range, PetscReal margin,
                     MoraLabel label)
{
  const char      *axis = d == MORA_ACROSS ? "x" : "y";
  const MoraLimits decades =
      MoraLimitsWiden((MoraLimits){log10(range.from), log10(range.to)}, margin);
  MoraTics tics;

  range = (MoraLimits){pow(10, decades.from), pow(10, decades.to)};
  MoraTicsChooseLogarithmic(range, p->extent[d] / TIC_DISTANCE[d], &tics);
  SetRange(p, axis, range);
  MoraPlotCommand(&p->plot, "set logscale %s", axis);
  FinishAxis(p, d, &tics, label);
}

/* Viridis, which prints well in grey; or about 0, Brewer's blue and red. */
MoraLimits MoraPageColours(MoraPage *p, MoraLimits values)
{
  const PetscReal  size      = fmax(-values.from, values.to);
  const bool       diverging = size > 0 && fmin(-values.from, values.to) > BOTH_SIGNS * size;
  const MoraLimits range     = MoraLimitsWiden(diverging ? (MoraLimits){-size, size} : values, 0);

  MoraPlotCommand(&p->plot, "set palette defined (%s) maxcolors %d",
                  diverging ? "0 '#053061', 1 '#2166ac', 2 '#4393c3', 3.5 '#b2d5e7', 5 '#f7f7f7', "
                              "6.5 '#f9c0a5', 8 '#d6604d', 9 '#b2182b', 10 '#67001f'"
                            : "0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725'",
                  p->plot.animated ? 63 : 0);
  SetRange(p, "cb", range);
  return range;
}

/* An image, where gnuplot's own colour box is a stack of rectangles with seams between them. */
void MoraPageColourBar(MoraPage *p, int group, MoraLimits range, MoraLabel label)
{
  MoraTics tics;

  FindCell(p, group, p->panels - 1);
  const PetscReal bottom = p->corner[1];

  FindCell(p, group, PetscMin(p->panels, p->columns) - 1);
  p->corner[0] += p->cell[0] + BAR_GAP;
  p->extent[0] = BAR;
  p->extent[1] += p->corner[1] - bottom;
  p->corner[1] = bottom;
  Enter(p);
  MoraTicsChoose(range, 0, p->extent[1] / TIC_DISTANCE[MORA_UP], &tics);
  SetRange(p, "y2", range);
  SetTics(p, "y2", &tics, true);
  MoraLabelOffset(&label, tics.offset, DBL_DIG);
  WritePower(p, &tics, p->corner[0], "left");
  WriteBeside(p, &label, 1, tics.longest);
  MoraPlotCommand(&p->plot, "unset xtics; unset ytics; set y2tics out nomirror scale 0.5");
  MoraPlotCommand(&p->plot,
                  "set xrange [0:1]; set yrange [0:1]; set samples 2; set isosamples 128");
  MoraPlotCommand(&p->plot, "set urange [0.25:0.75]; set vrange [0.5/128:1 - 0.5/128]");
  MoraPlotCommand(&p->plot, "plot '++' using 1:2:(%s*(1 - $2) + %s*$2) with image",
                  MoraWriteNumber(range.from).text, MoraWriteNumber(range.to).text);
  MoraPlotCommand(&p->plot, "unset y2tics; set xtics out nomirror scale 0.5; "
                            "set ytics out nomirror scale 0.5");
}
