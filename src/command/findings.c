/* The report of mora stability. */
#include "command/findings.h"

/* Roots closer than this, relative to their size and to the problem's rate, count as equal. */
static const PetscReal ROOT_SLACK = 1e-7;
/* The radius is printed to ten digits, so a larger relative error is worth showing. */
static const PetscReal NOTABLE_ERROR = 1e-8;

static void ReportRoots(MoraCommand command, MoraStability stability)
{
  const MoraRoots *roots = &stability->spectrum->roots;
  const PetscInt   n     = PetscMin(stability->count, roots->n);

  for (PetscInt k = 0; k < n; k++) {
    const MoraRoot *root          = &roots->root[k];
    char            imaginary[64] = "";

    if (cimag(root->s) > 0) MoraAppend(imaginary, sizeof(imaginary), "+- %.10gi", cimag(root->s));
    MoraReport(command, k ? "" : "roots", "%16.10g %-20s residual %.1e", creal(root->s), imaginary,
               root->residual);
  }
  if (!n) MoraReport(command, "roots", "none was found");
  else if (roots->complete == INFINITY)
    MoraReport(command, "", "others, of a higher frequency, may lie as far right");
  else if (roots->complete >
           creal(roots->root[n - 1].s) +
               ROOT_SLACK * (cabs(roots->root[n - 1].s) + stability->spectrum->symbol->rate))
    MoraReport(command, "", "the list may lack roots left of %.6g", roots->complete);
}

static void ReportScheme(MoraCommand command, MoraStability stability)
{
  const MoraRadius *r         = &stability->radius;
  char              doubt[64] = "";

  if (r->error > NOTABLE_ERROR * r->value) MoraAppend(doubt, sizeof(doubt), " +- %.1g", r->error);
  if (r->obstacle) MoraReport(command, "scheme", "no spectral radius: %s", r->obstacle);
  else if (r->dt > 0)
    MoraReport(command, "scheme",
               "%s with dt = %g has the spectral radius %.10g%s, a growth rate of %.6g", r->scheme,
               r->dt, r->value, doubt, log(r->value) / r->dt);
  else if (stability->settings.scheme)
    MoraReport(command, "scheme", "a spectral radius needs a fixed step; give -ts_dt or -steps");
}

/* Says so if the mesh, or the scheme on it, behaves otherwise than the equation. */
static void ReportDisagreement(MoraCommand command, MoraStability stability)
{
  const MoraVerdict verdict = stability->judgement.verdict,
                    mesh    = MoraSpectrumVerdict(stability->spectrum);
  const MoraVerdict scheme  = MoraAnalysisSchemeVerdict(command->summary);
  const bool        grows = scheme == MORA_UNSTABLE, decays = scheme == MORA_STABLE;

  if (verdict == MORA_UNDECIDED) return;
  if (mesh != MORA_UNDECIDED && mesh != verdict)
    MoraReport(command, "beware", "on this mesh the problem looks %s, though the equation is %s%s",
               MoraVerdicts[mesh], MoraVerdicts[verdict],
               verdict == MORA_UNSTABLE ? ": the mesh is too coarse to show the growth" : "");
  if (verdict == MORA_UNSTABLE ? decays : grows)
    MoraReport(command, "beware", "the scheme is %s, though the equation is %s: %s",
               grows ? "unstable" : "stable", MoraVerdicts[verdict],
               grows ? "the growth in a computed solution is spurious"
                     : "the decay in a computed solution is spurious");
}

static void ReportVerdict(MoraCommand command, MoraStability stability)
{
  const MoraJudgement *j     = &stability->judgement;
  const MoraLimit      limit = stability->spectrum->limit;

  if (limit.attained && isfinite(limit.value) && limit.value <= 0)
    MoraReport(command, "high modes", "the real parts of their roots tend to %.7g", limit.value);
  MoraReport(command, "verdict", "%s%s: %s", MoraVerdicts[j->verdict],
             j->delay_independent == MORA_YES && stability->form->ndelays ? " for every delay" : "",
             j->reason);
  if (j->verdict == MORA_STABLE && j->delay_independent == MORA_NO)
    MoraReport(command, "", "a longer delay would make it unstable; -critical finds which");
  ReportDisagreement(command, stability);
}

static void ReportCritical(MoraCommand command, const MoraAnalysis *a)
{
  const MoraCritical *c                      = &a->critical;
  char                how[MORA_MESSAGE_SIZE] = "";

  if (c->loss == MORA_LOSS_UNDECIDED) MoraReport(command, "critical", "undecided: %s", c->reason);
  else if (isnan(c->value))
    MoraReport(command, "critical", "none: %s for %s from %g to %g",
               c->loss == MORA_LOSS_ALWAYS ? "already unstable, and it stays so,"
               : c->starts_unstable ? "unstable at first, but once gained, stability is not lost"
                                    : "stability is not lost",
               a->name, a->from, a->to);
  if (isnan(c->value)) return;
  if (c->loss == MORA_LOSS_HIGH_MODES) MoraAppend(how, sizeof(how), "the high modes begin to grow");
  else if (c->loss == MORA_LOSS_STATE)
    MoraAppend(how, sizeof(how), "Newton's method stops finding a steady state, as at a fold");
  else if (c->frequency == 0) MoraAppend(how, sizeof(how), "a real root crosses 0 (frequency 0)");
  else
    MoraAppend(how, sizeof(how), "a pair of roots crosses at the frequency %.10g (period %.6g)",
               c->frequency, 2 * PETSC_PI / c->frequency);
  MoraReport(command, "critical", "%s = %.10g, where %s", a->name, c->value, how);
  if (isfinite(c->error) && a->stability->model->scope.dim)
    MoraReport(command, "", "the mesh may have moved this value by %.1g", c->error);
  if (c->starts_unstable)
    MoraReport(command, "", "%s = %g is unstable too; stability is gained in between", a->name,
               a->from);
}

PetscErrorCode MoraReportFindings(MoraCommand command, const MoraAnalysis *a)
{
  MoraStability stability = a->stability;
  MoraSpectrum  s         = stability->spectrum;
  PetscReal     least, greatest;

  PetscFunctionBegin;
  PetscCall(MoraStabilityGetEigenvalueRange(stability, &least, &greatest));
  if (!isnan(greatest))
    MoraReport(command, "lambda", "%.10g to %.10g, the eigenvalues of stiffness against mass",
               least, greatest);
  if (!MoraSpectrumFailed(s)) {
    ReportRoots(command, stability);
    if (!a->solver) ReportScheme(command, stability);
    ReportVerdict(command, stability);
  }
  if (a->name) ReportCritical(command, a);
  PetscFunctionReturn(PETSC_SUCCESS);
}
