/* Guesses for Newton's method: a lift of the boundary conditions, or a spline of another space. */
#include "discrete/guess.h"
#include "discrete/fit.h"
#include "discrete/steady.h"
#include "discrete/transfer.h"
#include "form/boundary.h"
#include "space/window.h"

/* The term of one side. An essential condition that does not hold the row's own unknown is left
   out, since Poisson's equations do not couple the components. */
static PetscErrorCode AddSide(MoraForm form, const MoraClosure *closure, int side, PetscInt c,
                              bool *fixed)
{
  const MoraEquation *essential = &closure->essential[side][c];
  MoraExpr            slope     = closure->natural[side][c];
  MoraTerm            term      = {.side = side, .row = (int)c};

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

/* One component of a spline, as a function that formulas can call. */
typedef struct {
  MoraExternal       function;
  MoraSpace          space;
  const PetscScalar *coefficients;
  PetscInt           component;
  PetscReal         *all; /* room for the values of all components */
} Reader;

static PetscErrorCode Read(void *context, PetscInt n, const PetscReal *const x[], PetscInt nwrt,
                           const PetscInt wrt[], PetscReal values[])
{
  const Reader *reader = context;

  PetscFunctionBegin;
  (void)nwrt, (void)wrt;
  for (PetscInt i = 0; i < n; i++) {
    PetscInt  element[3]  = {0};
    PetscReal fraction[3] = {0};

    for (int d = 0; d < reader->space->dim; d++)
      element[d] = MoraAxisLocate(&reader->space->axis[d], x[d][i], &fraction[d]);
    MoraSpaceEvaluateIn(reader->space, reader->coefficients, element, fraction, reader->all);
    values[i] = reader->all[reader->component];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(MoraSpace from, const PetscScalar coefficients[], MoraSpace to,
                                  Vec target)
{
  const PetscInt n = from->ncomponents;
  MoraPool       pool;
  MoraFit        fit;
  Reader        *readers;
  MoraExpr      *formulas;
  PetscReal     *all;

  PetscFunctionBegin;
  PetscCall(MoraPoolCreate(&pool));
  PetscCall(PetscMalloc3(n, &readers, n, &formulas, n, &all));
  const MoraExpr place[] = {MoraVariable(pool, MORA_X), MoraVariable(pool, MORA_Y),
                            MoraVariable(pool, MORA_Z)};

  for (PetscInt c = 0; c < n; c++) {
    const MoraExternal read = {.narguments = from->dim, .evaluate = Read, .context = &readers[c]};

    readers[c]  = (Reader){read, from, coefficients, c, all};
    formulas[c] = MoraCallExternal(&readers[c].function, place);
  }
  PetscCall(MoraFitCreate(to, MORA_INTERPOLATE, formulas, &fit));
  PetscCall(MoraFitFormulas(fit, 0, target));
  PetscCall(MoraFitDestroy(&fit));
  PetscCall(PetscFree3(readers, formulas, all));
  PetscCall(MoraPoolDestroy(&pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGuessCarry(MoraSpace from, Vec source, MoraSpace to, Vec target)
{
  MoraRange          everywhere[3] = {{0, 1}, {0, 1}, {0, 1}};
  MoraWindow         whole         = {0};
  const PetscScalar *coefficients;

  PetscFunctionBegin;
  if (!from->dim) PetscFunctionReturn(VecCopy(source, target));
  if (from == to || from->dim == 1) PetscFunctionReturn(MoraTransferOnce(from, source, to, target));
  for (int d = 0; d < from->dim; d++) everywhere[d].end = from->axis[d].nelements;
  PetscCall(MoraWindowCreate(from, everywhere, &whole));
  PetscCall(MoraWindowOpen(&whole, source, &coefficients));
  PetscCall(Interpolate(&whole.space, coefficients, to, target));
  PetscCall(MoraWindowClose(&whole, &coefficients));
  PetscCall(MoraWindowDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
