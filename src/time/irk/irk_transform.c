/* The Newton matrix of a collocation step, block by block. */
#include "time/irk/irk_transform.h"
#include "algebra/combine.h"

static bool IsPaired(const MoraTableau *tableau, PetscInt block)
{
  return tableau->start[block + 1] - tableau->start[block] == 2;
}

static PetscErrorCode CreateBlocks(MoraIRKTransform m, KSP first)
{
  PetscFunctionBegin;
  for (PetscInt b = 0; b < m->tableau->nblocks; b++) {
    KSP ksp = b ? NULL : first;

    PetscCall(ksp ? PetscObjectReference((PetscObject)ksp)
                  : KSPCreate(m->system->space->comm, &ksp));
    PetscCall(KSPSetOptionsPrefix(ksp, m->system->prefix));
    const PetscErrorCode code =
        MoraShiftedCreate(m->system, m->jacobian[0], IsPaired(m->tableau, b), ksp, &m->block[b]);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformCreate(MoraSystem system, const MoraTableau *tableau, KSP first,
                                      MoraIRKTransform *matrix)
{
  const PetscInt   narguments = system->form->narguments;
  MoraIRKTransform m;

  PetscFunctionBegin;
  PetscCall(PetscNew(&m));
  *matrix = m;
  *m      = (struct MoraIRKTransform_){.system = system, .tableau = tableau};
  PetscCall(PetscCalloc4(narguments, &m->jacobian, narguments, &m->weight, narguments, &m->p,
                         narguments, &m->q));
  PetscCall(MoraAssemblerCreateOperator(system->assembler, &m->jacobian[0]));
  PetscCall(MatGetLocalSize(m->jacobian[0], &m->size, NULL));
  PetscCall(PetscMalloc1((size_t)tableau->stages * m->size, &m->transformed));
  PetscCall(CreateBlocks(m, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformDestroy(MoraIRKTransform *matrix)
{
  MoraIRKTransform m = *matrix;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; b < m->tableau->nblocks; b++) PetscCall(MoraShiftedDestroy(&m->block[b]));
  for (PetscInt k = 0; m->jacobian && k < m->system->form->narguments; k++)
    PetscCall(MatDestroy(&m->jacobian[k]));
  PetscCall(PetscFree4(m->jacobian, m->weight, m->p, m->q));
  PetscCall(PetscFree(m->transformed));
  PetscCall(PetscFree(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformRenew(MoraIRKTransform m, PetscInt count, PetscReal t, Vec u,
                                     Vec rate)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    if (k == MORA_RATE && m->njacobians && m->system->form->constant_mass) continue;
    PetscCall(m->jacobian[k] ? MoraOperatorZero(m->jacobian[k])
                             : MoraOperatorDuplicate(m->jacobian[0], &m->jacobian[k]));
    m->weight[k] = 1;
    PetscCall(
        MoraSystemAddJacobian(m->system, MORA_ALL_ROWS, t, u, rate, m->weight, m->jacobian[k]));
    m->weight[k] = 0;
  }
  m->njacobians = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformSet(MoraIRKTransform m, PetscInt count, PetscReal t, PetscReal dt)
{
  const MoraTableau *tableau = m->tableau;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < tableau->nblocks; b++) {
    m->p[MORA_NOW] = 1;
    for (PetscInt k = MORA_RATE; k < count; k++) {
      MoraStageMatrix G;

      for (PetscInt i = 0; i < tableau->stages; i++) {
        PetscReal by_node[MORA_MAX_NODES];

        if (k > MORA_RATE)
          MoraSystemDelayWeights(m->system, k, t + tableau->node[i + 1] * dt, by_node);
        for (PetscInt j = 0; j < tableau->stages; j++)
          G[i][j] = k > MORA_RATE ? by_node[j + 1] : tableau->D[i][j] / dt;
      }
      MoraTableauProject(tableau, G, b, &m->p[k], &m->q[k]);
    }
    PetscCall(MoraShiftedSet(m->block[b], count, m->jacobian, m->p, m->q));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to = sign (T ⊗ I) from */
static void Transform(MoraIRKTransform m, PetscReal sign, const MoraStageMatrix T,
                      const PetscScalar from[], PetscScalar to[])
{
  const PetscInt     n = m->tableau->stages;
  const PetscScalar *terms[MORA_MAX_STAGES];
  PetscReal          weights[MORA_MAX_STAGES];

  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < n; j++)
      terms[j] = from + (size_t)j * m->size, weights[j] = sign * T[i][j];
    MoraCombineArrays(n, weights, terms, m->size, to + (size_t)i * m->size);
  }
}

PetscErrorCode MoraIRKTransformSolve(MoraIRKTransform m, Vec stages, bool *solved)
{
  PetscScalar *all;

  PetscFunctionBegin;
  PetscCall(VecGetArray(stages, &all));
  Transform(m, 1, m->tableau->Tinv, all, m->transformed);
  *solved       = true;
  m->iterations = 0;
  for (PetscInt b = 0; *solved && b < m->tableau->nblocks; b++) {
    PetscScalar *re = m->transformed + (size_t)m->tableau->start[b] * m->size;

    PetscCall(MoraShiftedSolve(m->block[b], re, re + m->size, solved));
    m->iterations += MoraShiftedIterations(m->block[b]);
  }
  Transform(m, -1, m->tableau->T, m->transformed, all);
  PetscCall(VecRestoreArray(stages, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (λ M/dt + J)⁻¹ turns a defect into the error that it builds up over part of the step in a slow
   component, and into the error that it stands for at once in a stiff or algebraic one. */
PetscErrorCode MoraIRKTransformFilter(MoraIRKTransform m, PetscScalar defect[])
{
  PetscScalar *im = m->transformed;
  bool         solved;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(im, m->size));
  PetscCall(MoraShiftedSolve(m->block[0], defect, im, &solved));
  for (PetscInt i = 0; i < m->size; i++) {
    defect[i] = IsPaired(m->tableau, 0) ? hypot(defect[i], im[i]) : fabs(defect[i]);
    if (!solved || !isfinite(defect[i])) defect[i] = 1e100;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
