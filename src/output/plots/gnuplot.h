/* Pictures through gnuplot. A plot NAME leaves NAME.png and NAME.svg, beside the script NAME.gp and
   its numbers NAME.dat; `gnuplot NAME.gp` in that folder draws them again.

     MoraPlot plot = {0};
     PetscCall(MoraPlotOpen(comm, folder, "errors", 1, 1, &plot));
     const int block = MoraPlotBlock(&plot, "elements error");
     for (...) MoraPlotRow(&plot, 2, (PetscReal[]){n, error});
     MoraPlotCommand(&plot, "set title %s", MoraPlotText(users).text);
     MoraPlotCommand(&plot, "plot data index %d with linespoints notitle", block);
     PetscCall(MoraPlotDraw(&plot));

   Functions that return an error code are collective; the others act on the first rank only.
   Real numbers go into commands as MoraWriteNumber(x).text, which no locale changes. */
#pragma once
#include "base/files.h"
#include "base/text.h"

typedef struct {
  MoraFile    script, data;
  const char *folder, *name;
  int         nblocks;
} MoraPlot;

/* Is -plot given? If so, refuses when gnuplot cannot run: call this before computing. */
PetscErrorCode MoraPlotWanted(MPI_Comm comm, bool *wanted);

/* Begins a picture in the house style, with room for columns x rows panels of 480 x 360 points.
   Several panels need `set multiplot`. Line types 1 to 8 are told apart by colour and symbol.
   `folder` and `name` must outlive the plot; `name` is not the user's. */
PetscErrorCode MoraPlotOpen(MPI_Comm comm, const char *folder, const char *name, double columns,
                            double rows, MoraPlot *plot);
/* Runs gnuplot. Each picture appears whole or not at all. */
PetscErrorCode MoraPlotDraw(MoraPlot *plot);

/* A line of the script, in which the variable `data` names the file of numbers. */
void MoraPlotCommand(MoraPlot *plot, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Begins a block of numbers, under a comment that names its columns; returns its `index`. A block
   needs at least one row. */
int MoraPlotBlock(MoraPlot *plot, const char *columns);
/* Numbers that are not finite leave a gap. A row of none ends a curve, or a line of a grid. */
void MoraPlotRow(MoraPlot *plot, PetscInt n, const PetscReal values[]);

/* Any text as `"..." noenhanced`, to follow `title`, `set label`, `set xlabel` and the like: it is
   shown as it stands, never as markup, a macro or a command. Very long text is cut. */
typedef struct {
  char text[1024];
} MoraQuoted;
MoraQuoted MoraPlotText(const char *text);
