/* Each row has 2 degree + 1 entries, of which a short or an open axis repeats some columns. */
#include "algebra/banded/gram.h"

PetscErrorCode MoraGramFactor(MoraLine *line, MoraBand *gram)
{
  const MoraAxis *axis = line->axis;
  const PetscInt  n = axis->size, p = axis->degree, length = 2 * p + 1;
  PetscInt       *start, *column;
  PetscScalar    *value;
  bool            singular;

  PetscFunctionBegin;
  PetscCall(MoraLineTabulate(line, 0));
  PetscCall(
      PetscCalloc3(n + 1, &start, (size_t)n * length, &column, (size_t)(n + p) * length, &value));
  for (PetscInt g = 0; g < line->ngroups; g++) {
    const PetscReal *phi = MoraLineBasis(line, 0, g);

    MoraAddProducts(line->group, line->w + (size_t)g * line->group, p + 1, phi, p + 1, phi,
                    (size_t)length - 1, value + (size_t)line->first[g] * length + p);
  }
  for (PetscInt k = 0; axis->periodic && k < p * length; k++)
    value[k] += value[(size_t)n * length + k];
  for (PetscInt i = 0; i < n; i++) {
    start[i + 1] = start[i] + length;
    for (PetscInt j = i - p, *to = column + start[i]; j <= i + p; j++)
      *to++ = j >= 0 && j < n ? j : axis->periodic ? (j + n) % n : i;
  }
  const PetscErrorCode code =
      MoraBandFactorRows(&(MoraSparseRows){n, start, column, value}, 1, gram, &singular);

  PetscCall(PetscFree3(start, column, value));
  PetscCall(code);
  PetscCheck(!singular, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT,
             "The B-splines of this mesh are dependent in double precision");
  PetscFunctionReturn(PETSC_SUCCESS);
}
