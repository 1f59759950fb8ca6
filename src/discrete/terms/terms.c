/* Lists of term operators. */
#include "discrete/terms/terms.h"
#include "algebra/operator.h"

PetscErrorCode MoraTermsAppend(MoraTerms *terms, const MoraTermType *type, size_t size,
                               void *pointer)
{
  void *data;

  PetscFunctionBegin;
  PetscCall(MoraArenaAllocate(&terms->arena, size, &data));
  PetscCall(MoraArenaGrow(&terms->arena, terms->n, &terms->item));
  terms->item[terms->n++] = (MoraTermOperator){type, data};
  memcpy(pointer, &data, sizeof(data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTermsDestroy(MoraTerms *terms)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < terms->n; k++)
    PetscCall(terms->item[k].type->destroy(terms->item[k].data));
  PetscCall(MoraArenaDestroy(&terms->arena));
  *terms = (MoraTerms){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTermsEvaluate(const MoraTerms *terms, PetscInt n, MoraOpenState state[])
{
  static PetscLogEvent event;
  PetscErrorCode       code = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!state->assembly->form->nnonlocal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraIntegrals", &event));
  for (PetscInt k = 0; !code && k < terms->n; k++) {
    const MoraTermOperator *op = &terms->item[k];

    if (op->type->evaluate) code = op->type->evaluate(op->data, n, state);
  }
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTermsApply(const MoraTerms *terms, PetscInt n, MoraOpenState state[],
                              PetscScalar owned[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < terms->n; k++) {
    const MoraTermOperator *op = &terms->item[k];

    if (op->type->apply) PetscCall(op->type->apply(op->data, n, state, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTermsAssemble(const MoraTerms *terms, MoraOpenState *state, MoraParts wanted,
                                 Mat A)
{
  const bool        sparse = wanted & MORA_SPARSE_PART;
  MoraOperatorParts parts;
  MoraRows          rows;
  PetscErrorCode    code = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  if (sparse) PetscCall(MoraRowsOpen(state->assembly->space, parts.sparse, true, &rows));
  for (PetscInt k = 0; !code && k < terms->n; k++) {
    const MoraTermOperator *op = &terms->item[k];

    if (!(wanted & MORA_OTHER_PARTS) && !op->type->separate) continue;
    if (op->type->assemble) code = op->type->assemble(op->data, state, sparse ? &rows : NULL, A);
  }
  if (sparse) PetscCall(MoraRowsClose(&rows));
  PetscCall(code);
  if (sparse) {
    PetscCall(MatAssemblyBegin(parts.sparse, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(parts.sparse, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MoraOperatorTouch(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTermsSeparate(const MoraTerms *terms, MoraOpenState *state,
                                 MoraKroneckerSum *sum, bool *sampled)
{
  const bool only_rate = state->weight[MORA_RATE] != 0 && state->weight[MORA_NOW] == 0;

  PetscFunctionBegin;
  *sampled = false;
  for (const MoraTermOperator *op = terms->item; op < terms->item + terms->n; op++)
    if (op->type->separate) PetscCall(op->type->separate(op->data, state, sum, sampled));
  for (PetscInt k = 0; only_rate && k < sum->n; k++) sum->term[k].inertia = sum->term[k].weight;
  PetscCall(MoraKroneckerSumJoinRanges(sum, state->assembly->space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTermsMultiply(const MoraTerms *terms, MoraOpenState *state,
                                 const PetscScalar direction[], PetscScalar owned[])
{
  PetscFunctionBegin;
  for (const MoraTermOperator *op = terms->item; op < terms->item + terms->n; op++)
    if (op->type->multiply) PetscCall(op->type->multiply(op->data, state, direction, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
