/* A tableau as a linear recurrence. */
#include "stability/schemes/recurrence.h"

/* Node 0 of a step is the last node of the step before. */
static PetscErrorCode Add(MoraRecurrence *r, PetscInt argument, unsigned kinds, PetscInt row,
                          PetscInt lag, PetscInt node, PetscReal value)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  if (!node) lag++, node = r->n;
  if (value == 0 || !(kinds & r->system->kinds) || (r->horizon && lag > r->horizon))
    PetscFunctionReturn(PETSC_SUCCESS);
  while (k < r->nterms &&
         (r->term[k].argument != argument || r->term[k].kinds != kinds || r->term[k].lag != lag))
    k++;
  if (k == r->nterms) {
    PetscCall(MoraArenaGrow(&r->arena, r->nterms++, &r->term));
    r->term[k] = (MoraRecurrenceTerm){.argument = argument, .lag = lag, .kinds = kinds};
  }
  r->term[k].G[row][node - 1] += value;
  r->depth = PetscMax(r->depth, lag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All of the equation but its rate, at a node. The step being solved has `nsolving` nodes. */
static PetscErrorCode AddValues(MoraRecurrence *r, unsigned kinds, PetscInt row, PetscInt node,
                                PetscInt nsolving, PetscReal factor)
{
  const MoraEqualSteps steps = {r->dt, r->node, r->n + 1, nsolving, r->shift};

  PetscFunctionBegin;
  if (factor == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Add(r, MORA_NOW, kinds, row, 0, node, factor));
  PetscCall(Add(r, MORA_RATE, kinds, row, 0, node, factor * r->shift));
  for (PetscInt k = MORA_FIRST_PAST; k < r->system->narguments; k++) {
    MoraArgument      argument = r->system->argument[k];
    const MoraSpread *spread   = argument.spread;

    for (PetscInt i = 0; i < (spread ? spread->n : 1); i++) {
      if (spread) argument.delay = spread->lag[i];
      const PetscReal share = (spread ? spread->weight[i] : 1) * exp(-r->shift * argument.delay);
      PetscReal       weight[MORA_MAX_NODES];
      PetscInt        lag;
      const PetscInt  n = MoraPastOfEqualSteps(&argument, &steps, r->node[node], &lag, weight);

      for (PetscInt j = 0; j < n; j++)
        PetscCall(Add(r, k, kinds, row, lag, j, factor * share * weight[j]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Constraints have no rate, so the mass matrix of all rows serves every term. */
static PetscErrorCode AddTerm(MoraRecurrence *r, const MoraTableauTerm *term, PetscInt nnodes)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < nnodes; j++)
    PetscCall(
        Add(r, MORA_RATE, MORA_ALL_ROWS, term->stage, 0, j, term->factor * term->rate[j] / r->dt));
  for (PetscInt j = 0; j < nnodes; j++)
    PetscCall(AddValues(r, term->kinds, term->stage, j, nnodes, term->factor * term->value[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Gauss step ends where its polynomial does, made to fit the constraints. */
static PetscErrorCode AddEnd(MoraRecurrence *r)
{
  PetscReal weight[MORA_MAX_NODES];

  PetscFunctionBegin;
  MoraLagrange(r->n, r->node, 1, weight);
  weight[r->n] = -1;
  for (PetscInt j = 0; j <= r->n; j++)
    PetscCall(Add(r, MORA_RATE, MORA_ALL_ROWS, r->n - 1, 0, j, weight[j] / r->dt));
  PetscCall(AddValues(r, MORA_CONSTRAINT, r->n - 1, r->n, r->n, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* G becomes T⁻¹ G T, with exact zeros where it has rounding errors. */
static void Transform(const MoraTableau *tableau, MoraNodeMatrix G)
{
  const PetscInt n       = tableau->stages;
  MoraNodeMatrix result  = {{0}};
  PetscReal      largest = 0;

  for (PetscInt a = 0; a < n; a++)
    for (PetscInt b = 0; b < n; b++) {
      for (PetscInt k = 0; k < n * n; k++)
        result[a][b] += tableau->Tinv[a][k / n] * G[k / n][k % n] * tableau->T[k % n][b];
      largest = fmax(largest, fabs(result[a][b]));
    }
  for (PetscInt a = 0; a < n; a++)
    for (PetscInt b = 0; b < n; b++)
      G[a][b] = fabs(result[a][b]) > 1e-12 * largest ? result[a][b] : 0;
}

PetscErrorCode MoraRecurrenceSet(MoraRecurrence *r, const MoraTableau *tableau, bool decouple)
{
  const PetscInt stages = tableau->stages;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(r->node, tableau->node, stages + 1));
  r->n          = MoraTableauEndsAtStage(tableau) ? stages : stages + 1;
  r->node[r->n] = 1;
  for (PetscInt k = 0; k < tableau->nterms; k++)
    PetscCall(AddTerm(r, &tableau->term[k], stages + 1));
  if (r->n > stages) PetscCall(AddEnd(r));
  for (PetscInt k = 0; decouple && k < r->nterms; k++) Transform(tableau, r->term[k].G);
  PetscFunctionReturn(PETSC_SUCCESS);
}
