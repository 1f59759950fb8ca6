/* Which components of a system couple: a directed graph, with an edge from the component of each
   row to that of each column in which the row has entries. */
#pragma once
#include "base/base.h"

#include <petscmat.h>

/* Up to so many components count as all coupled. Their matrix is a band with little room to save,
   and its loops are faster than any that skip blocks. */
enum { MORA_FEW_COMPONENTS = 6 };

/* Component c reads neighbour[start[c]] to before neighbour[start[c + 1]]. These ascend, and
   include c. Zeroed, the graph stands for the complete one. */
typedef struct {
  PetscInt n, *start, *neighbour;
} MoraGraph;

typedef struct {
  PetscInt row, column;
} MoraEdge;

/* Sorts the edges, which may repeat. Each component must have one to itself. */
PetscErrorCode MoraGraphCreate(PetscInt n, PetscInt nedges, MoraEdge edges[], MoraGraph *graph);
/* Read from the rows of this rank's first point, in a matrix of a space. It is left zeroed if all
   components couple, or if the matrix is no AIJ matrix. */
PetscErrorCode MoraGraphOfMatrix(Mat A, PetscInt ncomponents, MoraGraph *graph);
/* Puts n fully coupled components in the place of each. */
PetscErrorCode MoraGraphWiden(MoraGraph *graph, PetscInt n);
PetscErrorCode MoraGraphDestroy(MoraGraph *graph);

static inline PetscInt MoraGraphDegree(const MoraGraph *graph, PetscInt c)
{
  return graph->start[c + 1] - graph->start[c];
}

/* The place of `column` among the neighbours of `row`, or -1. */
PetscInt MoraGraphFind(const MoraGraph *graph, PetscInt row, PetscInt column);

/* Numbers groups of components so that each reads those before it, as far as cycles allow.
   A strongly connected set of up to `most` components is one group. A larger one is cut up, but
   runs of up to `most_alike` components with the same neighbours stay together. */
PetscErrorCode MoraGraphPartition(const MoraGraph *graph, PetscInt most, PetscInt most_alike,
                                  PetscInt *ngroups, PetscInt group[]);
