/* Collects the components that the terms of each row read. */
#include "discrete/sparsity.h"

typedef struct {
  MoraArena arena;
  PetscInt  n;
  MoraEdge *edge;
} Edges;

static PetscErrorCode AddEdge(Edges *edges, PetscInt row, PetscInt column)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&edges->arena, edges->n, &edges->edge));
  edges->edge[edges->n++] = (MoraEdge){row, column};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsFieldOrInput(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD || e->op == MORA_INPUT;
}

/* The kernel of an integral may read the solution at the row's own point. */
static PetscErrorCode AddReadings(Edges *edges, MoraForm form, PetscInt row, MoraExpr f)
{
  MoraExprSet leaves = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&edges->arena, f, IsFieldOrInput, NULL, &leaves));
  for (PetscInt k = 0; k < leaves.n; k++) {
    MoraExpr leaf = leaves.item[k];

    if (leaf->op == MORA_FIELD) PetscCall(AddEdge(edges, row, leaf->index));
    else if (form->nonlocal[leaf->index].kernel)
      PetscCall(AddReadings(edges, form, row, form->nonlocal[leaf->index].kernel));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFormFindCouplings(MoraForm form, MoraGraph *graph)
{
  const PetscInt n     = form->model->ncomponents;
  Edges          edges = {0};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < n; c++) PetscCall(AddEdge(&edges, c, c));
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++)
    PetscCall(AddReadings(&edges, form, term->row, term->f));
  PetscCall(MoraGraphCreate(n, edges.n, edges.edge, graph));
  PetscCall(MoraArenaDestroy(&edges.arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}
