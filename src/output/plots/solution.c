/* Profiles and maps of a solution. Each picture is a table of panels with a row for each quantity:
   a real unknown, or the real part, imaginary part and modulus of a complex one. */
#include "output/plots/solution.h"
#include "output/plots/gnuplot.h"

typedef struct {
  char text[256];
} Label;

PetscInt MoraPlotQuantities(MoraModel model)
{
  return model->scope.nunknowns * (model->scope.complex_unknowns ? 3 : 1);
}

static PetscInt CountQuantities(MoraModel model)
{
  return PetscMin(MoraPlotQuantities(model), MORA_MOST_PLOTTED);
}

static Label NameQuantity(MoraModel model, PetscInt q)
{
  static const char *const before[] = {"re ", "im ", "|"};
  const bool               parts    = model->scope.complex_unknowns;
  Label                    label    = {""};

  MoraAppend(label.text, sizeof(label.text), "%s%s%s", parts ? before[q % 3] : "",
             model->scope.unknown[parts ? q / 3 : q].text, parts && q % 3 == 2 ? "|" : "");
  return label;
}

static PetscReal Quantity(const MoraSamples *s, PetscInt q, PetscInt time, PetscInt point)
{
  const PetscReal *u = s->values + ((size_t)time * s->npoints + point) * s->model->ncomponents;

  if (!s->model->scope.complex_unknowns) return u[q];
  u += 2 * (q / 3);
  return q % 3 == 2 ? hypot(u[0], u[1]) : u[q % 3];
}

/* Appends "y = 0.5, z = 0.5": the coordinates that are fixed. */
static void NamePlace(const MoraSamples *s, Label *label)
{
  for (int d = 0; d < s->model->scope.dim; d++)
    if (s->count[d] == 1)
      MoraAppend(label->text, sizeof(label->text), "%s%c = %g", label->text[0] ? ", " : "", 'x' + d,
                 s->at[d][0]);
}

/* A zoom counts from its layer, in a power of ten, so that its tics stay short at any width. */
static PetscReal Unit(const MoraZoom *zoom)
{
  return zoom ? pow(10, floor(log10(fmax(-zoom->from, zoom->to)))) : 1;
}

/* `margin` is a share of the range that stays free at each end. */
static void SetAbscissa(MoraPlot *plot, const MoraSamples *s, int d, const MoraZoom *zoom,
                        PetscReal margin)
{
  const PetscReal from = zoom ? zoom->from / Unit(zoom) : s->at[d][0],
                  to   = zoom ? zoom->to / Unit(zoom) : s->at[d][s->count[d] - 1];
  Label label          = {{(char)('x' + d)}};

  if (zoom && zoom->origin != 0)
    MoraAppend(label.text, sizeof(label.text), " %s %g", zoom->origin > 0 ? "−" : "+",
               fabs(zoom->origin));
  if (zoom)
    MoraAppend(label.text, sizeof(label.text), ", in units of 10^{%.0f}", log10(Unit(zoom)));
  MoraPlotCommand(plot, "set xlabel '%s'; set xrange [%s:%s]", label.text,
                  MoraWriteNumber(from - margin * (to - from)).text,
                  MoraWriteNumber(to + margin * (to - from)).text);
}

/* A block with the coordinate, then the quantity at each time. */
static void DrawProfile(MoraPlot *plot, const MoraSamples *s, int d, const MoraZoom *zoom,
                        PetscInt q)
{
  const Label name  = NameQuantity(s->model, q);
  Label       title = {""}, columns = {""};

  MoraAppend(columns.text, sizeof(columns.text), "the abscissa, then %s at each time", name.text);
  const int block = MoraPlotBlock(plot, columns.text);

  for (PetscInt i = 0; i < s->npoints; i++) {
    PetscReal row[1 + MORA_MAX_PLOT_TIMES] = {s->at[d][i] - (zoom ? zoom->origin : 0)};

    if (zoom && (s->at[d][i] < zoom->origin + zoom->from || s->at[d][i] > zoom->origin + zoom->to))
      continue;
    row[0] /= Unit(zoom);
    for (PetscInt k = 0; k < s->next; k++) row[1 + k] = Quantity(s, q, k, i);
    MoraPlotRow(plot, 1 + s->next, row);
  }
  if (zoom) MoraAppend(title.text, sizeof(title.text), "layer at %c = %g", 'x' + d, zoom->origin);
  NamePlace(s, &title);
  MoraPlotCommand(plot, "set title '%s'; set ylabel %s", title.text[0] ? title.text : " ",
                  MoraPlotText(name.text).text);
  SetAbscissa(plot, s, d, zoom, 0.02); /* or the frame would hide a layer */
  MoraPlotCommand(plot,
                  "plot for [k = 1:words(times)] data index %d using 1:k+1 with lines linetype k "
                  "title 't = ' . word(times, k)",
                  block);
  MoraPlotCommand(plot, "unset key"); /* the first panel's serves all */
}

static PetscErrorCode PlotProfiles(const MoraScenes *s, MPI_Comm comm, const char *folder)
{
  const int dim     = s->model->scope.dim;
  const int nq      = (int)CountQuantities(s->model);
  int       columns = 1;
  Label     times   = {""};
  MoraPlot  plot    = {0};

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) columns = PetscMax(columns, 1 + (int)s->nzooms[d]);
  const bool zoomed = columns > 1; /* then each axis has a row of its own */
  const int  rows   = zoomed ? nq * dim : nq;

  if (!zoomed) columns = dim;
  for (PetscInt k = 0; k < s->profile->next; k++)
    MoraAppend(times.text, sizeof(times.text), "%s%.7g", k ? " " : "", s->profile->at[MORA_T][k]);
  PetscCall(MoraPlotOpen(comm, folder, "profiles", fmax(columns, 1.4), rows + 0.1, &plot));
  MoraPlotCommand(&plot, "times = '%s'", times.text);
  MoraPlotCommand(&plot, "set multiplot layout %d,%d title ' '; set bmargin 4", rows, columns);
  MoraPlotCommand(&plot, "set offsets 0, 0, graph 0.03, graph 0.03; set autoscale yfix");
  MoraPlotCommand(&plot, s->profile->end > 0
                             ? "set key at screen 0.5, 0.995 center top horizontal maxrows 1"
                             : "unset key");
  for (int q = 0; q < nq; q++)
    for (int d = 0; d < dim; d++)
      for (int k = 0; k < (zoomed ? columns : 1); k++)
        if (k > s->nzooms[d]) MoraPlotCommand(&plot, "set multiplot next");
        else DrawProfile(&plot, &s->profile[d], d, k ? &s->zoom[d][k - 1] : NULL, q);
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A map runs over x and t, or else over two coordinates at one time. */
static void GetAxes(const MoraSamples *s, int *across, int *up)
{
  *across = s->count[0] > 1 ? 0 : 1;
  *up     = s->model->scope.dim == 1 ? MORA_T : s->count[2] > 1 ? 2 : 1;
}

/* Gnuplot's `nonuniform matrix`: the first row has the abscissas, and the first column the
   ordinates. A zoom gets its places before rounding, since an image needs equal steps. */
static void WriteMatrix(MoraPlot *plot, const MoraSamples *s, const MoraZoom *zoom, PetscInt q,
                        PetscInt time)
{
  PetscReal row[1 + MORA_MAX_MAP_POINTS];
  int       a, b;

  GetAxes(s, &a, &b);
  const PetscInt width = s->count[a];

  row[0] = width;
  for (PetscInt i = 0; i < width; i++)
    row[1 + i] =
        zoom ? (zoom->from + (zoom->to - zoom->from) * i / (width - 1)) / Unit(zoom) : s->at[a][i];
  MoraPlotRow(plot, 1 + width, row);
  for (PetscInt j = 0; j < (b == MORA_T ? s->next : s->count[b]); j++) {
    row[0] = s->at[b][j];
    for (PetscInt i = 0; i < width; i++)
      row[1 + i] = b == MORA_T ? Quantity(s, q, j, i) : Quantity(s, q, time, j * width + i);
    MoraPlotRow(plot, 1 + width, row);
  }
}

static void DrawMap(MoraPlot *plot, const MoraSamples *s, const MoraZoom *zoom, PetscInt q,
                    PetscInt time)
{
  Label title = NameQuantity(s->model, q);
  int   a, b;

  GetAxes(s, &a, &b);
  const PetscReal bottom = s->at[b][0], top = s->at[b][(b == MORA_T ? s->next : s->count[b]) - 1];
  const PetscReal shape = (top - bottom) / (s->at[a][s->count[a] - 1] - s->at[a][0]);

  if (b != MORA_T && s->end > 0)
    MoraAppend(title.text, sizeof(title.text), ", t = %.7g", s->at[MORA_T][time]);
  if (zoom) MoraAppend(title.text, sizeof(title.text), ", layer at x = %g", zoom->origin);
  NamePlace(s, &title);
  const int block = MoraPlotBlock(plot, title.text);

  WriteMatrix(plot, s, zoom, q, time);
  MoraPlotCommand(plot, "set title %s", MoraPlotText(title.text).text);
  if (b != MORA_T) /* a domain keeps its shape, unless it is very long */
    MoraPlotCommand(plot, "set size ratio %s",
                    MoraWriteNumber(PetscClipInterval(shape, 0.4, 1.5)).text);
  SetAbscissa(plot, s, a, zoom, 0);
  MoraPlotCommand(plot, "set ylabel '%c'; set yrange [%s:%s]", "xyzt"[b],
                  MoraWriteNumber(bottom).text, MoraWriteNumber(top).text);
  MoraPlotCommand(plot, "plot data index %d nonuniform matrix with image notitle", block);
}

/* Side by side stand the zooms, or else the times; or the planes, if there is only one time. */
static PetscErrorCode PlotMaps(const MoraScenes *s, MPI_Comm comm, const char *folder)
{
  const bool history = s->model->scope.dim == 1;
  const int  nq = (int)CountQuantities(s->model), ntimes = history ? 1 : (int)s->map->next;
  const int  columns = ntimes > 1 ? ntimes : (int)s->nmaps,
            rows     = nq * (int)s->nmaps * ntimes / columns;
  MoraPlot plot      = {0};

  PetscFunctionBegin;
  PetscCall(MoraPlotOpen(comm, folder, "map", fmax(0.9 * columns, 1.2),
                         rows == 1 && columns == 1 ? 1.25 : 0.9 * rows, &plot));
  MoraPlotCommand(&plot, "set multiplot layout %d,%d; unset grid; set autoscale cbfix", rows,
                  columns);
  MoraPlotCommand(&plot, "set lmargin 9; set rmargin 7; set bmargin 4; set format cb '%%.3h'");
  for (int q = 0; q < nq; q++)
    for (PetscInt k = 0; k < s->nmaps; k++)
      for (int time = 0; time < ntimes; time++)
        DrawMap(&plot, &s->map[k], history && k ? &s->zoom[0][k - 1] : NULL, q, time);
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DrawCurves(MoraPlot *plot, const MoraSamples *s)
{
  const PetscInt nq    = CountQuantities(s->model);
  const int      block = MoraPlotBlock(plot, "t, then each quantity");

  for (PetscInt k = 0; k < s->next; k++) {
    PetscReal row[1 + MORA_MOST_PLOTTED] = {s->at[MORA_T][k]};

    for (PetscInt q = 0; q < nq; q++) row[1 + q] = Quantity(s, q, k, 0);
    MoraPlotRow(plot, 1 + nq, row);
  }
  MoraPlotCommand(plot, "set xlabel 't'; set autoscale xfix; set key above horizontal");
  for (int q = 0; q < nq; q++)
    MoraPlotCommand(plot, "%s data index %d using 1:%d with lines linetype %d title %s%s",
                    q ? "    " : "plot", block, q + 2, q + 1,
                    MoraPlotText(NameQuantity(s->model, q).text).text, q + 1 < nq ? ", \\" : "");
}

/* The second quantity against the first; or a lone one against its delayed value. */
static void DrawPhasePlane(MoraPlot *plot, const MoraScenes *s)
{
  const bool         delayed = s->nmaps > 1;
  const MoraSamples *across = &s->map[delayed], *up = &s->map[s->nmaps - 1];
  Label              label = NameQuantity(s->model, 0);
  const int          block = MoraPlotBlock(plot, "the phase plane");

  for (PetscInt k = 0; k < up->next; k++)
    MoraPlotRow(plot, 2, (PetscReal[]){Quantity(across, 0, k, 0), Quantity(up, !delayed, k, 0)});
  if (delayed)
    MoraAppend(label.text, sizeof(label.text), "(t − %g)",
               up->at[MORA_T][0] - s->model->scope.start);
  MoraPlotCommand(plot, "set autoscale x; set xlabel %s", MoraPlotText(label.text).text);
  MoraPlotCommand(plot, "set ylabel %s", MoraPlotText(NameQuantity(s->model, !delayed).text).text);
  MoraPlotCommand(plot, "plot data index %d with lines linetype 1 notitle", block);
}

static PetscErrorCode PlotCurves(const MoraScenes *s, MPI_Comm comm, const char *folder)
{
  const bool phase = s->nmaps > 1 ? s->map[s->nmaps - 1].next > 1 : s->model->ncomponents > 1;
  MoraPlot   plot  = {0};

  PetscFunctionBegin;
  if (s->map->next < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPlotOpen(comm, folder, "curves", phase ? 2 : 1.4, 1, &plot));
  MoraPlotCommand(&plot, "set multiplot layout 1,%d; set tmargin 3; set bmargin 4", 1 + phase);
  DrawCurves(&plot, s->map);
  if (phase) DrawPhasePlane(&plot, s);
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScenesPlot(const MoraScenes *scenes, MPI_Comm comm, const char *folder)
{
  const PetscInt fewest = scenes->model->scope.dim == 1 ? 2 : 1;

  PetscFunctionBegin;
  if (!scenes->model->scope.dim) PetscFunctionReturn(PlotCurves(scenes, comm, folder));
  if (scenes->profile->next) PetscCall(PlotProfiles(scenes, comm, folder));
  if (scenes->nmaps && scenes->map[scenes->nmaps - 1].next >= fewest)
    PetscCall(PlotMaps(scenes, comm, folder));
  PetscFunctionReturn(PETSC_SUCCESS);
}
