/* Pictures through gnuplot. A plot NAME leaves NAME.png, NAME.svg and NAME.pdf, or if it is
   animated NAME.gif, beside the script NAME.gp and its numbers NAME.dat. `gnuplot NAME.gp` in that
   folder draws them again. page.h lays out the panels, and shows the order of the calls.

   Functions that return an error code are collective; the others act on the first rank only.
   Real numbers go into commands as MoraWriteNumber(x).text, which no locale changes. */
#pragma once
#include "base/files.h"
#include "base/text.h"

typedef struct {
  bool        animated; /* set by the caller: each multiplot is then a frame */
  MoraFile    script, data;
  const char *folder, *name;
  int         nblocks, nlines; /* of the numbers */
} MoraPlot;

/* Is -plot given? If so, refuses when gnuplot cannot run: call this before computing. */
PetscErrorCode MoraPlotWanted(MPI_Comm comm, bool *wanted);

/* `folder` and `name` must outlive the plot; `name` is not the user's. */
PetscErrorCode MoraPlotOpen(MPI_Comm comm, const char *folder, const char *name, MoraPlot *plot);
/* Begins the script of a picture of this size in points, in the house style. A line of width 1 is
   half a point wide. Line types 1 to 8 are told apart by colour and symbol. */
void MoraPlotBegin(MoraPlot *plot, int width, int height);
/* Runs gnuplot. Each picture appears whole or not at all. */
PetscErrorCode MoraPlotDraw(MoraPlot *plot);

/* A line of the script. The variable `data` names the file of numbers, and X(points) and Y(points)
   are lengths in screen coordinates. */
void MoraPlotCommand(MoraPlot *plot, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Begins a block of numbers, under a comment that names its columns; returns its `index`. A block
   needs at least one row. */
int MoraPlotBlock(MoraPlot *plot, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Numbers that are not finite leave a gap. A row of none ends a curve, or a line of a grid. */
void MoraPlotRow(MoraPlot *plot, PetscInt n, const PetscReal values[]);
/* The same with so many digits for all but the first, which is quicker and shorter. */
void MoraPlotRoundedRow(MoraPlot *plot, PetscInt n, const PetscReal values[], int digits);
