/* A figure at its printed size: a grid of panels under a heading and a legend. One panel fills a
   journal's column, and several the width of its text. Lengths are in points. Mora places all of
   it, since gnuplot's own margins and keys differ from one terminal to the next.

     MoraPage page = {.groups = 1, .panels = 1};
     PetscCall(MoraPlotOpen(comm, folder, "errors", &page.plot));
     const int block = MoraPlotBlock(&page.plot, "elements error");
     for (...) MoraPlotRow(&page.plot, 2, (PetscReal[]){n, error});
     const int style = MoraPageLegend(&page, MORA_LINE, "linetype 1", label);
     MoraPageBegin(&page);
     MoraPagePanel(&page, 0, 0, 0);
     MoraPageAxis(&page, MORA_ACROSS, range, 0, label);
     MoraPlotCommand(&page.plot, "plot data index %d with lines linestyle %d", block, style);
     PetscCall(MoraPlotDraw(&page.plot)); */
#pragma once
#include "output/plots/gnuplot.h"
#include "output/plots/tics.h"

#include <jansson.h>

enum { MORA_MOST_ENTRIES = 24, MORA_HEADING_LINES = 6 };

typedef enum { MORA_LINE = 1, MORA_POINTS = 2, MORA_LINE_AND_POINTS = 3 } MoraSample;
typedef enum { MORA_ACROSS, MORA_UP } MoraDirection;

typedef struct {
  MoraPlot plot;
  /* Set by the caller. A group of several panels begins a row, and single panels stand side by
     side. `columns` may be 0, which leaves the choice open; and so may `shape`. */
  int       groups, panels, columns;
  PetscReal shape;       /* the height of a panel over its width */
  PetscReal lower_by[3]; /* the first rows of each group are lower by these shares */
  bool      keep_shape;  /* a tall figure gets narrower, not flatter */
  bool      bars;        /* each group has a colour bar, and no grid */
  bool      shared[2];   /* only the outer panels label this axis */
  /* Kept by the page: */
  int       nlines, nentries;
  MoraLabel line[MORA_HEADING_LINES];
  bool      cut; /* the present line ends in dots */
  struct {
    MoraSample sample;
    char       style[96];
    MoraLabel  label;
  } entry[MORA_MOST_ENTRIES];
  int       rows;
  PetscReal size[2], cell[2], gap[2], top; /* `top` is that of the first row of panels */
  PetscReal corner[2], extent[2];          /* of the present panel */
  bool      outer[2];                      /* it labels this axis */
  bool      plotted;                       /* it is not the first */
} MoraPage;

/* These come before MoraPageBegin. The parts of the heading follow one another, between commas. */
void MoraPageHeading(MoraPage *page, MoraLabel part);
/* Heads the figure with the numbers in an object of names, on lines of their own. */
void MoraPageParameters(MoraPage *page, json_t *let);
/* Adds an entry to the legend, and returns the number of its `linestyle`. */
int MoraPageLegend(MoraPage *page, MoraSample sample, const char *style, MoraLabel label);

/* Begins the figure; or in an animation, the next frame. */
void MoraPageBegin(MoraPage *page);
/* Begins a panel, which one `plot` command ends. Unless `shape` is 0, the panel takes that shape
   within its cell. */
void MoraPagePanel(MoraPage *page, int group, int panel, PetscReal shape);
void MoraPageTitle(MoraPage *page, MoraLabel title);
/* A linear axis, with its tics. The share `margin` of the range stays free at each end. */
void MoraPageAxis(MoraPage *page, MoraDirection direction, MoraLimits range, PetscReal margin,
                  MoraLabel label);
/* A logarithmic axis. */
void MoraPageLogAxis(MoraPage *page, MoraDirection direction, MoraLimits range, PetscReal margin,
                     MoraLabel label);
/* Labels an axis whose range and tics the caller sets. */
void MoraPageLabel(MoraPage *page, MoraDirection direction, MoraLabel label);

/* Sets the colours of the maps that follow, and returns the range that they span. */
MoraLimits MoraPageColours(MoraPage *page, MoraLimits values);
/* After the panels of a group, draws its colour bar. */
void MoraPageColourBar(MoraPage *page, int group, MoraLimits range, MoraLabel label);
