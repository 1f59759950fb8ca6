/* The time schemes as linear recurrences. */
#include "stability/schemes/recurrence.h"

/* Node 0 of a step is the last node of the step before. */
static PetscErrorCode Add(MoraRecurrence *r, PetscInt argument, unsigned kinds, PetscInt row,
                          PetscInt lag, PetscInt node, PetscReal value)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  if (!node) lag++, node = r->n;
  if (value == 0 || !(kinds & r->form->kinds) || (r->horizon && lag > r->horizon))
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

/* A delayed value from the polynomial of the step that holds it. That of the present step has only
   `present` nodes. */
static PetscErrorCode AddDelayed(MoraRecurrence *r, PetscInt argument, unsigned kinds, PetscInt row,
                                 PetscInt node, PetscInt present, PetscReal factor)
{
  const PetscReal delay = r->form->argument[argument].delay;
  const PetscReal back = fmin(delay / r->dt, 1e9) - r->node[node], slack = 1e-13 * (1 + fabs(back));
  const PetscInt  lag = (PetscInt)floor(back + slack) + 1, n = lag ? r->n + 1 : present;
  PetscReal       fraction = lag - back, weight[MORA_MAX_NODES];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++)
    if (fabs(fraction - r->node[j]) <= 2 * slack) fraction = r->node[j];
  MoraLagrange(n, r->node, fraction, weight);
  for (PetscInt j = 0; j < n; j++)
    PetscCall(Add(r, argument, kinds, row, lag, j, factor * exp(-r->shift * delay) * weight[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All of the equation but its rate, at a node. */
static PetscErrorCode AddValues(MoraRecurrence *r, unsigned kinds, PetscInt row, PetscInt node,
                                PetscInt present, PetscReal factor)
{
  PetscFunctionBegin;
  PetscCall(Add(r, MORA_NOW, kinds, row, 0, node, factor));
  PetscCall(Add(r, MORA_RATE, kinds, row, 0, node, factor * r->shift));
  for (PetscInt argument = MORA_FIRST_PAST; argument < r->form->narguments; argument++)
    PetscCall(r->form->argument[argument].when == MORA_STEP_START
                  ? Add(r, argument, kinds, row, 0, 0, factor)
                  : AddDelayed(r, argument, kinds, row, node, present, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRecurrenceSetTheta(MoraRecurrence *r, PetscReal theta)
{
  PetscFunctionBegin;
  r->n       = 1;
  r->node[1] = 1;
  PetscCall(Add(r, MORA_RATE, MORA_ALL_ROWS, 0, 0, 1, 1 / r->dt));
  PetscCall(Add(r, MORA_RATE, MORA_ALL_ROWS, 0, 0, 0, -1 / r->dt));
  PetscCall(AddValues(r, MORA_ALL_ROWS, 0, 1, 2, theta));
  PetscCall(AddValues(r, MORA_EVOLUTION, 0, 0, 2, 1 - theta));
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

PetscErrorCode MoraRecurrenceSetCollocation(MoraRecurrence *r, MoraCollocationKind kind,
                                            PetscInt stages, bool decouple)
{
  MoraTableau tableau;

  PetscFunctionBegin;
  PetscCall(MoraTableauCompute(kind, stages, &tableau));
  PetscCall(PetscArraycpy(r->node, tableau.node, stages + 1));
  r->n          = stages + (kind == MORA_GAUSS);
  r->node[r->n] = 1;
  for (PetscInt i = 0; i < stages; i++) {
    PetscReal slope[MORA_MAX_NODES];

    MoraLagrangeSlopes(stages + 1, r->node, r->node[i + 1], slope);
    for (PetscInt j = 0; j <= stages; j++)
      PetscCall(Add(r, MORA_RATE, MORA_ALL_ROWS, i, 0, j, slope[j] / r->dt));
    PetscCall(AddValues(r, MORA_ALL_ROWS, i, i + 1, stages + 1, 1));
  }
  if (kind == MORA_GAUSS) PetscCall(AddEnd(r));
  for (PetscInt k = 0; decouple && k < r->nterms; k++) Transform(&tableau, r->term[k].G);
  PetscFunctionReturn(PETSC_SUCCESS);
}
