/* The graph of the couplings between components. */
#include "space/graph.h"

static PetscErrorCode Allocate(PetscInt n, PetscInt nedges, MoraGraph *graph)
{
  graph->n = n;
  return PetscCalloc2(n + 1, &graph->start, nedges, &graph->neighbour);
}

PetscErrorCode MoraGraphDestroy(MoraGraph *graph)
{
  PetscFunctionBegin;
  if (graph->n) PetscCall(PetscFree2(graph->start, graph->neighbour));
  graph->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareEdges(const void *first, const void *second)
{
  const MoraEdge *a = first, *b = second;
  const PetscInt  difference = a->row != b->row ? a->row - b->row : a->column - b->column;

  return (difference > 0) - (difference < 0);
}

PetscErrorCode MoraGraphCreate(PetscInt n, PetscInt nedges, MoraEdge edges[], MoraGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(Allocate(n, nedges, graph));
  qsort(edges, (size_t)nedges, sizeof(*edges), CompareEdges);
  for (PetscInt k = 0, count = 0; k < nedges; k++) {
    if (k && !CompareEdges(&edges[k - 1], &edges[k])) continue;
    graph->neighbour[count++]      = edges[k].column;
    graph->start[edges[k].row + 1] = count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row's first columns are those of the first point. */
static PetscErrorCode ReadRows(PetscInt n, const PetscInt start[], const PetscInt column[],
                               MoraGraph *graph)
{
  PetscInt64 count = 0;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < n; c++)
    for (PetscInt k = start[c]; k < start[c + 1] && column[k] < n; k++) count++;
  if (count == (PetscInt64)n * n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Allocate(n, (PetscInt)count, graph));
  for (PetscInt c = 0, at = 0; c < n; graph->start[++c] = at)
    for (PetscInt k = start[c]; k < start[c + 1] && column[k] < n; k++)
      graph->neighbour[at++] = column[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGraphOfMatrix(Mat A, PetscInt ncomponents, MoraGraph *graph)
{
  const PetscInt *start, *column;
  PetscBool       sequential, parallel, done;
  PetscInt        n;

  PetscFunctionBegin;
  *graph = (MoraGraph){0};
  if (ncomponents <= MORA_FEW_COMPONENTS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (!sequential && !parallel) PetscFunctionReturn(PETSC_SUCCESS);
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &A, NULL, NULL));
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscCall(ReadRows(ncomponents, start, column, graph));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGraphWiden(MoraGraph *graph, PetscInt n)
{
  MoraGraph wide;

  PetscFunctionBegin;
  if (!graph->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Allocate(n * graph->n, n * n * graph->start[graph->n], &wide));
  for (PetscInt c = 0, at = 0; c < wide.n; wide.start[++c] = at)
    for (PetscInt k = graph->start[c / n]; k < graph->start[c / n + 1]; k++)
      for (PetscInt j = 0; j < n; j++) wide.neighbour[at++] = n * graph->neighbour[k] + j;
  PetscCall(MoraGraphDestroy(graph));
  *graph = wide;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraGraphFind(const MoraGraph *graph, PetscInt row, PetscInt column)
{
  const PetscInt *neighbour = graph->neighbour + graph->start[row];
  PetscInt        low = 0, high = MoraGraphDegree(graph, row);

  while (high - low > 1) {
    const PetscInt middle = (low + high) / 2;

    if (column < neighbour[middle]) high = middle;
    else low = middle;
  }
  return neighbour[low] == column ? low : -1;
}

/* Tarjan's depth-first search for the strongly connected sets. It finishes each after all those
   that it reads. */
typedef struct {
  const MoraGraph *graph;
  PetscInt         most;
  PetscInt        *leader; /* by component: the first of its run of alike ones */
  PetscInt        *number; /* by component: counts from 1 in the order of the visits */
  PetscInt        *stack, height, visits;
  PetscInt        *group, ngroups; /* -1 until a component has left the stack */
} Search;

/* The stack unwinds from what is read to what reads it. So of a ring, only one edge points ahead.
 */
static void TakeSet(Search *s, PetscInt bottom)
{
  const bool whole = s->height - bottom <= s->most;

  while (s->height > bottom) {
    const PetscInt c = s->stack[--s->height], leader = s->leader[c];

    if (whole) s->group[c] = s->ngroups;
    else if (s->group[c] < 0) {
      for (PetscInt k = leader; k < s->graph->n && s->leader[k] == leader; k++)
        s->group[k] = s->ngroups;
      s->ngroups++;
    }
  }
  if (whole) s->ngroups++;
}

/* Gives the lowest number on the stack that c reaches. */
static PetscInt Visit(Search *s, PetscInt c)
{
  const PetscInt bottom = s->height;
  PetscInt       lowest = ++s->visits;

  s->number[c]          = lowest;
  s->stack[s->height++] = c;
  for (PetscInt k = s->graph->start[c]; k < s->graph->start[c + 1]; k++) {
    const PetscInt next = s->graph->neighbour[k];

    if (s->group[next] >= 0) continue;
    const PetscInt reached = s->number[next] ? s->number[next] : Visit(s, next);

    lowest = PetscMin(lowest, reached);
  }
  if (lowest == s->number[c]) TakeSet(s, bottom);
  return lowest;
}

static bool AreAlike(const MoraGraph *graph, PetscInt a, PetscInt b)
{
  const PetscInt n = MoraGraphDegree(graph, a);

  return n == MoraGraphDegree(graph, b) &&
         !memcmp(graph->neighbour + graph->start[a], graph->neighbour + graph->start[b],
                 sizeof(PetscInt) * (size_t)n);
}

PetscErrorCode MoraGraphPartition(const MoraGraph *graph, PetscInt most, PetscInt most_alike,
                                  PetscInt *ngroups, PetscInt group[])
{
  const PetscInt n = graph->n;
  Search         s = {.graph = graph, .most = most, .group = group};

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &s.leader, n, &s.number, n, &s.stack));
  for (PetscInt c = 0; c < n; c++) {
    const bool follows = c && c - s.leader[c - 1] < most_alike && AreAlike(graph, c - 1, c);

    s.leader[c] = follows ? s.leader[c - 1] : c;
    group[c]    = -1;
  }
  for (PetscInt c = 0; c < n; c++)
    if (!s.number[c]) Visit(&s, c);
  *ngroups = s.ngroups;
  PetscCall(PetscFree3(s.leader, s.number, s.stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}
