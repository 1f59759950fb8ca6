/* The Newton matrix of a collocation step, block by block. */
#include "time/irk/irk_transform.h"
#include "algebra/combine.h"

_Static_assert((int)MORA_MAX_STAGES <= (int)MORA_MAX_COUPLED, "A stage term holds every tableau");

static bool IsPaired(const MoraTableau *tableau, PetscInt block)
{
  return tableau->start[block + 1] - tableau->start[block] == 2;
}

/* What a solve must achieve if it is the only one of a step, and if an iteration corrects it. */
static const PetscReal FINAL_ACCURACY = 1e-11, ITERATED_ACCURACY = 1e-6;

static PetscErrorCode CreateSolver(MoraIRKTransform m)
{
  const MoraProperties *is    = &m->system->is;
  MoraStageSetup        setup = {.like   = m->jacobian[MORA_NOW],
                                 .blocks = {.n = m->basis.nblocks},
                                 .prefix = m->system->prefix,
                                 .first  = m->first};

  PetscFunctionBegin;
  setup.iterated = m->first && !is->fixed_matrix;
  if (m->adaptive)
    setup.accuracy = is->linear || is->fixed_matrix ? FINAL_ACCURACY : ITERATED_ACCURACY;
  PetscCall(PetscArraycpy(setup.blocks.start, m->basis.start, setup.blocks.n + 1));
  PetscCall(MoraSystemCreateStageOperator(m->system, setup, &m->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformSetUp(MoraIRKTransform m, bool adaptive)
{
  m->adaptive = adaptive;
  return CreateSolver(m);
}

PetscErrorCode MoraIRKTransformCreate(MoraSystem system, const MoraTableau *tableau, KSP first,
                                      MoraIRKTransform *matrix)
{
  const PetscInt   narguments = system->narguments;
  MoraIRKTransform m;

  PetscFunctionBegin;
  PetscCall(PetscNew(&m));
  *matrix = m;
  *m      = (struct MoraIRKTransform_){
           .system = system, .tableau = tableau, .basis = *tableau, .first = first};
  PetscCall(PetscCalloc2(narguments, &m->jacobian, narguments, &m->term));
  PetscCall(MoraSystemCreateOperator(system, &m->jacobian[0]));
  m->size = system->layout.size;
  PetscCall(PetscMalloc1((size_t)tableau->stages * m->size, &m->transformed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformDestroy(MoraIRKTransform *matrix)
{
  MoraIRKTransform m = *matrix;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraStageOperatorDestroy(&m->solver));
  for (PetscInt k = 0; m->jacobian && k < m->system->narguments; k++)
    PetscCall(MatDestroy(&m->jacobian[k]));
  PetscCall(PetscFree2(m->jacobian, m->term));
  PetscCall(PetscFree(m->transformed));
  PetscCall(PetscFree(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformRenew(MoraIRKTransform m, PetscInt count, PetscReal t, Vec u,
                                     Vec rate)
{
  const MoraEvaluation at = {.kinds = MORA_ALL_ROWS, .t = t, .u = u, .rate = rate};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    if (k == MORA_RATE && m->njacobians && m->system->is.constant_mass) continue;
    PetscCall(m->jacobian[k] ? MoraOperatorZero(m->jacobian[k])
                             : MoraOperatorDuplicate(m->jacobian[0], &m->jacobian[k]));
    PetscCall(MoraSystemAddJacobian(m->system, &at, MoraSystemPick(m->system, k), m->jacobian[k]));
  }
  m->njacobians = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* G[i][j] is the derivative of an argument other than the value, at stage i, by stage j. */
static PetscErrorCode GetCoupling(MoraIRKTransform m, PetscInt argument, PetscReal t, PetscReal dt,
                                  MoraStageMatrix G)
{
  const MoraTableau *tableau = m->tableau;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < tableau->stages; i++) {
    PetscReal by_node[MORA_MAX_NODES];

    if (argument > MORA_RATE)
      PetscCall(
          MoraSystemGetTrialWeights(m->system, argument, t + tableau->node[i + 1] * dt, by_node));
    for (PetscInt j = 0; j < tableau->stages; j++)
      G[i][j] = argument > MORA_RATE ? by_node[j + 1] : tableau->D[i][j] / dt;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coupling of a fractional derivative changes with the step only by a factor, so the first step
   shows its eigenvectors. */
static PetscErrorCode ChooseBasis(MoraIRKTransform m, PetscReal t, PetscReal dt)
{
  MoraStageMatrix G = {{0}};

  PetscFunctionBegin;
  if (!m->system->is.fractional || m->term->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetCoupling(m, MORA_FIRST_PAST, t, dt, G));
  PetscCall(MoraTableauChangeBasis(m->tableau, G, &m->basis, &m->rebased));
  if (m->basis.nblocks == m->tableau->nblocks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraStageOperatorDestroy(&m->solver));
  PetscCall(CreateSolver(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKTransformSet(MoraIRKTransform m, PetscInt count, PetscReal t, PetscReal dt)
{
  PetscFunctionBegin;
  PetscCall(ChooseBasis(m, t, dt));
  m->exact = m->rebased && count == MORA_FIRST_PAST + 1;
  for (PetscInt k = 0; k < count; k++) {
    MoraStageTerm  *term = &m->term[k];
    MoraStageMatrix G;

    term->A = m->jacobian[k];
    if (k != MORA_NOW) PetscCall(GetCoupling(m, k, t, dt, G));
    for (PetscInt b = 0; b < m->basis.nblocks; b++) {
      const PetscInt i = m->basis.start[b];
      PetscReal      p = 1, q = 0;

      if (MoraArgumentRemembers(&m->system->argument[k]))
        MoraTableauMatchEnd(&m->basis, G, b, &p, &q);
      else if (k != MORA_NOW) MoraTableauProject(&m->basis, G, b, &p, &q);
      term->G[i][i] = p;
      if (!IsPaired(&m->basis, b)) continue;
      term->G[i][i + 1]     = -q;
      term->G[i + 1][i]     = q;
      term->G[i + 1][i + 1] = p;
    }
  }
  PetscCall(MoraStageOperatorSet(m->solver, count, m->term));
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
  Transform(m, 1, m->basis.Tinv, all, m->transformed);
  PetscCall(MoraStageOperatorSolve(m->solver, m->transformed, solved, &m->iterations));
  Transform(m, -1, m->basis.T, m->transformed, all);
  PetscCall(VecRestoreArray(stages, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (λ M/dt + J)⁻¹ turns a defect into the error that it builds up over part of the step in a slow
   component, and into the error that it stands for at once in a stiff or algebraic one. */
PetscErrorCode MoraIRKTransformFilter(MoraIRKTransform m, PetscScalar defect[])
{
  const bool   paired = IsPaired(&m->basis, 0);
  PetscScalar *re = paired ? m->transformed : defect, *im = m->transformed + m->size;
  bool         solved;

  PetscFunctionBegin;
  if (paired) {
    PetscCall(PetscArraycpy(re, defect, m->size));
    PetscCall(PetscArrayzero(im, m->size));
  }
  PetscCall(MoraStageOperatorEstimate(m->solver, re, &solved));
  PetscCall(MoraLayoutSample(&m->system->layout, re));
  if (paired) PetscCall(MoraLayoutSample(&m->system->layout, im));
  for (PetscInt i = 0; i < m->size; i++) {
    defect[i] = paired ? hypot(re[i], im[i]) : fabs(re[i]);
    if (!solved || !isfinite(defect[i])) defect[i] = 1e100;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
