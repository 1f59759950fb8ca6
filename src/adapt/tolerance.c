/* The tolerance of each unknown. */
#include "adapt/tolerance.h"
#include "adapt/own_data.h"
#include "algebra/components.h"
#include "form/orders.h"

/* The growth of an unknown is expected to go on for this share of the time. Over a whole run that
   amplifies by 1e16, that overrates its size by a factor of 6. */
static const PetscReal FORESIGHT = 0.05;

/* An error that was made under a forecast of so many times P stays, even if the forecast falls. The
   run is not steered by it until it has grown by the second factor; the verdict will see. */
static const PetscReal GENEROUS = 2, ADVANCE_MARGIN = 3;

/* Rounding errors of a quantity stay below this share of it, even in its second derivatives. */
static const PetscReal ROUNDING = 1e-10;
/* What the errors of the other unknowns feed into one that should be zero is at most so many times
   their tolerance, and the companion has less than this share of it. */
static const PetscReal SPILL = 10, VANISHING = 1.0 / 3;
/* The two solutions of such an unknown have no digit in common. They are taken for a true one if
   they agree to the first share throughout, or to the second, which is no chance, at any time. */
static const PetscReal ALWAYS_AGREE = 0.1, ONCE_AGREE = 1e-3;

/* An unknown may outgrow its scale within one step, as when a source is switched on. This share of
   the step's tolerance is therefore relative to the new values. */
static const PetscReal SHARE_OF_NEW = 0.1;

static const PetscReal LEAST_SCALE = 1e-280; /* its tolerances must not underflow */

/* Does the equation u_t = v make the component a rate, as problem/rewriting/time_order.c does? */
static bool IsRate(MoraModel model, PetscInt parts, PetscInt c)
{
  if (!model->scope.met_second_rate || c < parts || c >= model->nfields) return false;
  MoraExpr u = MoraScopeComponent(&model->scope, (int)(c - parts));
  MoraExpr definition =
      MoraSub(MoraExprDerivative(u, MORA_T), MoraScopeComponent(&model->scope, (int)c));

  for (PetscInt k = 0; k < model->nfields; k++)
    if (model->equation[k].residual == definition) return true;
  return false;
}

bool MoraToleranceRelaxRates(MoraTolerance *tol)
{
  bool any = false;

  if (tol->relaxed || !tol->model->scope.met_second_rate) return false;
  const PetscReal root = MoraModelSpaceOrder(tol->model) > 2 ? 3 : 2;

  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    if (!IsRate(tol->model, tol->parts, k * tol->parts)) continue;
    tol->lenience[k] = pow(fmin(tol->relative, 1), 1 / root - 1);
    any              = true;
  }
  return tol->relaxed = any;
}

PetscErrorCode MoraToleranceCreate(MoraModel model, PetscReal relative, PetscReal absolute,
                                   PetscReal end, MoraTolerance *tol)
{
  const PetscInt n = model->scope.nunknowns, nc = model->ncomponents;

  PetscFunctionBegin;
  *tol = (MoraTolerance){.model     = model,
                         .relative  = relative,
                         .absolute  = absolute,
                         .end       = end,
                         .nunknowns = n,
                         .parts     = nc / n};
  PetscCall(PetscCalloc6(n, &tol->account, n, &tol->marked, nc, &tol->scale, n, &tol->cancelled, n,
                         &tol->lenience, nc, &tol->work));
  for (PetscInt k = 0; k < n; k++) {
    tol->account[k].ceiling = 1;
    tol->cancelled[k]       = NAN;
    tol->lenience[k]        = 1;
  }
  if (model->scope.met_second_rate && MoraModelSpaceOrder(model) > 2)
    (void)MoraToleranceRelaxRates(tol);
  PetscCall(MoraToleranceRescale(tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraToleranceDestroy(MoraTolerance *tol)
{
  return PetscFree6(tol->account, tol->marked, tol->scale, tol->cancelled, tol->lenience,
                    tol->work);
}

static PetscReal Largest(const MoraAccount *a)
{
  return fmax(a->peak, a->size);
}

/* The size of what may have cancelled to leave this unknown: the others, or its data. */
static PetscReal Background(const MoraTolerance *tol, PetscInt k)
{
  PetscReal background = isnan(tol->cancelled[k]) ? 0 : tol->cancelled[k];

  for (PetscInt j = 0; j < tol->nunknowns; j++)
    if (j != k) background = fmax(background, Largest(&tol->account[j]));
  return background;
}

/* A small size alone is no sign, since it may be a matter of units. */
bool MoraToleranceIsVoid(const MoraTolerance *tol, PetscInt k)
{
  const MoraAccount *a = &tol->account[k];

  if (tol->absolute > 0 || a->confirmed || a->error < ALWAYS_AGREE * a->peak) return false;
  const PetscReal background = Background(tol, k);

  if (Largest(a) <= ROUNDING * background) return true;
  return a->finer_peak < VANISHING * a->peak && a->peak <= SPILL * tol->relative * background;
}

void MoraToleranceRestart(MoraTolerance *tol)
{
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    MoraAccount *a = &tol->account[k];

    if (a->error < ALWAYS_AGREE * a->peak) a->confirmed = true;
    if (a->peak > 0 && !MoraToleranceIsVoid(tol, k)) a->ceiling = fmin(1, a->peak);
  }
  for (MoraAccount *a = tol->account; a < tol->account + tol->nunknowns; a++)
    *a = (MoraAccount){.ceiling = a->ceiling, .confirmed = a->confirmed};
}

/* The forecast of min(1, P), or what stands in its place. */
static PetscReal Floor(const MoraTolerance *tol, PetscInt k)
{
  const MoraAccount *a      = &tol->account[k];
  const PetscReal    so_far = fmax(a->reached, a->size);

  if (tol->absolute > 0) return tol->absolute / tol->relative;
  if (so_far == 0) return a->ceiling;
  if (MoraToleranceIsVoid(tol, k)) return Background(tol, k);
  return fmin(so_far * exp(a->growth * FORESIGHT * tol->end), fmax(a->ceiling, fmin(1, a->peak)));
}

/* Only a tiny unknown is worth a look at the formulas. */
static PetscErrorCode ExamineData(MoraTolerance *tol, PetscInt k)
{
  MoraAccount *a = &tol->account[k];
  bool         driven;

  PetscFunctionBegin;
  if (!isnan(tol->cancelled[k]) || a->confirmed || Largest(a) == 0 ||
      Largest(a) > fmax(SPILL * tol->relative, ROUNDING) * fmax(Background(tol, k), 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraExamineOwnData(tol->model, k, tol->end, ROUNDING, &driven, &tol->cancelled[k]));
  a->confirmed = driven;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraToleranceRescale(MoraTolerance *tol)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    PetscCall(ExamineData(tol, k));
    for (PetscInt part = 0; part < tol->parts; part++)
      tol->scale[k * tol->parts + part] =
          PetscSqr(tol->lenience[k]) * fmax(tol->account[k].size + Floor(tol, k), LEAST_SCALE);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraToleranceInspect(MoraTolerance *tol, Vec u, PetscReal dt)
{
  PetscFunctionBegin;
  PetscCall(MoraComponentNorms(u, tol->model->ncomponents, tol->work));
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    const PetscReal *norm = tol->work + k * tol->parts;
    MoraAccount     *a    = &tol->account[k];

    a->size   = fmax(norm[0], norm[tol->parts - 1]);
    a->growth = dt > 0 && a->size > a->reached ? log(a->size / a->reached) / dt : 0;
  }
  PetscCall(MoraToleranceRescale(tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraToleranceAccept(MoraTolerance *tol)
{
  for (MoraAccount *a = tol->account; a < tol->account + tol->nunknowns; a++)
    a->reached = fmax(a->reached, a->size);
}

PetscErrorCode MoraToleranceNormalise(MoraTolerance *tol, Vec u, Vec out)
{
  const PetscInt n = tol->model->ncomponents;

  for (PetscInt c = 0; c < n; c++) tol->work[c] = 1 / tol->scale[c];
  return MoraComponentScale(u, n, tol->work, out);
}

/* A scalar is its first coefficient. The others copy that through a mass matrix, with rounding
 * errors that grow with the degree up to about this factor, and that no iteration removes. */
static const PetscReal COPY_SLACK = 1e4;

static PetscErrorCode ExcuseCopies(MoraModel model, Vec allowed)
{
  const PetscInt n = model->ncomponents;
  PetscInt       first, end;
  PetscScalar   *entry;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(allowed, &first, &end));
  PetscCall(VecGetArray(allowed, &entry));
  for (PetscInt i = PetscMax(first, n); i < end; i++)
    if (i % n >= model->nfields) entry[i - first] *= COPY_SLACK;
  PetscCall(VecRestoreArray(allowed, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scalar tolerance, which PETSc then ignores, is the least of them. */
PetscErrorCode MoraToleranceImpose(MoraTolerance *tol, PetscReal share, PetscReal slack, TS ts)
{
  const PetscInt n     = tol->model->ncomponents;
  PetscReal      least = INFINITY;
  Vec            u, allowed;
  DM             own, kept = NULL;

  PetscFunctionBegin;
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(TSGetTolerances(ts, NULL, &allowed, NULL, NULL));
  PetscCall(VecGetDM(u, &own));
  if (allowed) PetscCall(VecGetDM(allowed, &kept));
  PetscCall(kept == own ? PetscObjectReference((PetscObject)allowed) : VecDuplicate(u, &allowed));
  for (PetscInt c = 0; c < n; c++) {
    tol->work[c] = share * tol->scale[c] + slack;
    least        = fmin(least, tol->work[c]);
  }
  PetscCall(MoraComponentScale(NULL, n, tol->work, allowed));
  if (tol->model->scope.nscalars && tol->model->scope.dim)
    PetscCall(ExcuseCopies(tol->model, allowed));
  PetscCall(TSSetTolerances(ts, least, allowed, SHARE_OF_NEW * share, NULL));
  PetscCall(VecDestroy(&allowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Share(PetscReal error, PetscReal allowed)
{
  return error == 0 ? 0 : error / allowed;
}

/* When min(1, P) grows, all earlier errors are allowed more by the same amount. Adding that to
   `allowed` keeps the share exact if the largest error was also the worst, and safe otherwise. */
static void Enter(const MoraTolerance *tol, const MoraDifference *d, PetscReal lenience,
                  MoraAccount *a)
{
  const PetscReal before = fmin(1, a->peak), after = fmin(1, fmax(a->peak, d->size[0]));
  const PetscReal allowed =
      lenience *
      (tol->relative * d->size[0] + (tol->absolute > 0 ? tol->absolute : tol->relative * after));

  if (tol->absolute == 0) a->allowed += lenience * tol->relative * (after - before);
  const PetscReal share = fmax(Share(a->error, a->allowed), Share(d->largest, allowed));

  a->peak       = fmax(a->peak, d->size[0]);
  a->finer_peak = fmax(a->finer_peak, d->size[1]);
  a->error      = fmax(a->error, d->largest);
  a->allowed    = share > 0 && isfinite(share) ? a->error / share : allowed;
  if (d->largest > 0 && d->largest < ONCE_AGREE * d->size[0]) a->confirmed = true;
}

PetscErrorCode MoraToleranceRecord(MoraTolerance *tol, const MoraDifference difference[],
                                   PetscReal *excess)
{
  PetscFunctionBegin;
  *excess = 0;
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    const MoraDifference *d = &difference[k];
    MoraAccount          *a = &tol->account[k];

    Enter(tol, d, tol->lenience[k], a);
    const PetscReal foreseen = Floor(tol, k);
    const PetscReal allowed  = tol->lenience[k] * tol->relative * (d->size[0] + foreseen);
    const bool      expects  = tol->absolute == 0 && foreseen > GENEROUS * fmin(1, a->peak);

    if (expects && d->largest <= allowed) a->advance = fmax(a->advance, d->largest);
    *excess = fmax(*excess, Share(d->largest, fmax(allowed, ADVANCE_MARGIN * a->advance)));
  }
  PetscCall(MoraToleranceRescale(tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraToleranceMark(MoraTolerance *tol)
{
  memcpy(tol->marked, tol->account, (size_t)tol->nunknowns * sizeof(*tol->account));
}

/* What the formulas have told stays known. */
PetscErrorCode MoraToleranceUndo(MoraTolerance *tol)
{
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    tol->marked[k].confirmed = tol->account[k].confirmed;
    tol->account[k]          = tol->marked[k];
  }
  return MoraToleranceRescale(tol);
}

PetscReal MoraToleranceExcess(const MoraTolerance *tol, PetscInt *unknown)
{
  PetscReal excess = 0;

  if (unknown) *unknown = 0;
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    const MoraAccount *a     = &tol->account[k];
    const PetscReal    share = Share(a->error, a->allowed);

    if (share <= excess || (isfinite(a->error) && MoraToleranceIsVoid(tol, k))) continue;
    excess = share;
    if (unknown) *unknown = k;
  }
  return excess;
}
