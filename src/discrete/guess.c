/* A guess for Newton's method: a lift of the boundary conditions. */
#include "discrete/guess.h"
#include "discrete/steady.h"
#include "form/conditions/boundary.h"

/* The term of one side. An essential condition that does not hold the row's own unknown is left
   out, since Poisson's equations do not couple the components. */
static PetscErrorCode AddSide(MoraForm form, const MoraClosure *closure, int side, PetscInt c,
                              bool *fixed)
{
  const MoraEssential *essential = closure->essential[side][c];
  MoraExpr             slope     = closure->natural[side][c][1];
  MoraTerm             term      = {.side = side, .row = (int)c};

  PetscFunctionBegin;
  if (essential->residual && MoraExprFind(essential->residual, MoraTestComponent, &c)) {
    term.f         = essential->residual;
    term.essential = *fixed = true;
  } else if (slope) term.f = side % 2 ? MoraNeg(slope) : slope;
  if (term.f) PetscCall(MoraFormAddTerm(form, term, form->model->equation->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -Δu = k bulge, or k (bulge - u) if no side fixes u. On an interval, k = 8/L² makes a parabola as
   high as the bulge. */
static PetscErrorCode AddRow(MoraForm form, const MoraClosure *closure, PetscInt c, PetscReal bulge)
{
  const MoraScope   *scope  = &form->model->scope;
  const MoraSnippet *source = form->model->equation->source;
  MoraExpr           u      = MoraField(scope->pool, scope->dim, (int)c);
  PetscReal          k      = 0;
  bool               fixed  = false;

  PetscFunctionBegin;
  for (int d = 0; d < scope->dim; d++) {
    MoraTerm flux = {.f = MoraFieldDerive(u, d, 1), .side = MORA_INTERIOR, .row = (int)c};

    flux.test[d] = 1;
    PetscCall(MoraFormAddTerm(form, flux, source));
    for (int side = 2 * d; side < 2 * d + 2 && !form->model->periodic[d]; side++)
      PetscCall(AddSide(form, closure, side, c, &fixed));
    k += 8 / PetscSqr(scope->upper[d] - scope->lower[d]);
  }
  MoraExpr height = MoraConstant(scope->pool, bulge);
  MoraExpr f      = MoraScale(k, fixed ? MoraNeg(height) : MoraSub(u, height));

  PetscCall(
      MoraFormAddTerm(form, (MoraTerm){.f = f, .side = MORA_INTERIOR, .row = (int)c}, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildPoisson(MoraForm form, PetscReal bulge)
{
  MoraClosure closure = {0};

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(form->model, &form->arena, &closure));
  for (PetscInt c = 0; c < form->model->ncomponents; c++)
    PetscCall(AddRow(form, &closure, c, bulge));
  PetscCall(MoraFormFinish(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGuessLift(MoraModel model, MoraSpace space, PetscReal bulge, Vec u, bool *found)
{
  MoraForm   form                      = NULL;
  MoraSystem system                    = NULL;
  MoraSteady newton                    = NULL;
  char       reason[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  PetscCall(VecSet(u, bulge)); /* for conditions that are nonlinear */
  *found = true;
  if (model->nfields < model->ncomponents || !space->dim) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = MoraFormBegin(model, &form);
  if (!code) code = BuildPoisson(form, bulge);
  if (!code) code = MoraSystemCreate(form, space, 0, NULL, &system);
  if (!code) system->prefix = "guess_";
  if (!code) code = MoraSteadyCreate(system, &newton);
  if (!code) code = MoraSteadySolve(newton, false, u, reason);
  *found = !reason[0];
  PetscCall(MoraSteadyDestroy(&newton));
  PetscCall(MoraSystemDestroy(&system));
  PetscCall(MoraFormDestroy(&form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
