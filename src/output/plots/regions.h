/* The regions of a chart over two names, and the curves between them. */
#pragma once
#include "output/plots/page.h"
#include "study/analysis.h"

/* The distinct values of a swept name, ascending. */
typedef struct {
  PetscInt   swept, n;
  PetscReal *value;
  bool       logarithmic;
} MoraChartAxis;

typedef struct {
  MoraVerdict verdict; /* undecided where there is no case */
  PetscReal   growth;
} MoraChartNode;

typedef struct {
  MoraChartAxis  axis[2];
  MoraChartNode *node; /* the first axis runs fastest */
} MoraChartGrid;

/* Each writes a block of polygons or of segments, and returns its index; or -1 if there is none.
   The curve between two cases lies where their interpolated growth rate is 0. */
int MoraRegionsWriteArea(const MoraChartGrid *grid, MoraVerdict verdict, MoraPlot *plot);
int MoraRegionsWriteBoundary(const MoraChartGrid *grid, MoraPlot *plot);
