/* mora stability: one analysis, or a chart over lists of values. */
#include "cli/amplification.h"
#include "cli/findings.h"
#include "cli/outcome.h"
#include "output/chart.h"
#include "output/plots/gnuplot.h"
#include "output/plots/spectrum.h"
#include "output/samples.h"

typedef struct {
  Invocation  *invocation;
  MoraAnalysis analysis;
  MoraSamples  samples; /* of the steady state */
  MoraCases    cases;
  bool         plot;
} Stability;

/* A comma or a colon outside brackets makes a list. */
static bool HasLists(const Arguments *arguments)
{
  for (int k = 0; k < arguments->nassignments; k++) {
    int depth = 0;

    for (const char *c = arguments->assignment[k]; *c; c++) {
      depth += (*c == '(') - (*c == ')');
      if (!depth && (*c == ',' || *c == ':')) return true;
    }
  }
  return false;
}

static PetscErrorCode WriteState(Stability *s, MoraSpectrum spectrum)
{
  Invocation *invocation = s->invocation;
  MoraPencil  pencil     = spectrum->pencil;
  MoraPeak    peak;

  PetscFunctionBegin;
  PetscCall(MoraSamplesSetUp(invocation->comm, spectrum->settings.mesh[0] ? pencil->space : NULL,
                             &s->samples));
  PetscCall(MoraSamplesTake(&s->samples, pencil->space, pencil->state));
  PetscCall(MoraSamplesWrite(&s->samples, invocation->comm, invocation->out, "solution.csv"));
  PetscCall(MoraSpaceFindPeak(pencil->space, pencil->state, &peak));
  if (peak.size < 1e-14) Report(invocation, "state", "linearised about the steady state 0");
  else
    Report(invocation, "state",
           "linearised about the steady state in solution.csv, whose largest modulus is about %.4g",
           peak.size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells of the problem and its steady state before the long search for roots. */
static PetscErrorCode BeginRoots(Stability *s, MoraStability stability)
{
  Invocation *invocation = s->invocation;

  PetscFunctionBegin;
  s->samples.model = stability->model;
  if (!stability->form->linear) PetscCall(MoraSamplesFromOptions(&s->samples));
  PetscCall(MoraStabilitySetUp(stability));
  MoraSpectrum spectrum = stability->spectrum;

  if (!stability->form->linear) InvocationExpectFile(invocation, "solution.csv");
  if (s->plot) InvocationExpectPicture(invocation, "spectrum");
  PetscCall(InvocationMakeFolder(invocation));
  ReportProblem(invocation, stability->form);
  ReportSpace(invocation, spectrum->pencil->space, &spectrum->notes);
  if (spectrum->notes.warning[0]) Warn(invocation, "%s", spectrum->notes.warning);
  if (!stability->form->linear && !MoraSpectrumFailed(spectrum)) PetscCall(WriteState(s, spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Stability *s)
{
  Invocation   *invocation = s->invocation;
  MoraAnalysis *a          = &s->analysis;

  PetscFunctionBegin;
  PetscCall(MoraAnalysisCreate(invocation->comm, invocation->problem, a));
  if (a->solver) InvocationExpectFile(invocation, "amplification.csv");
  if (a->solver && s->plot) InvocationExpectPicture(invocation, "amplification");
  if (a->stability) PetscCall(BeginRoots(s, a->stability));
  else if (a->solver) {
    PetscCall(InvocationMakeFolder(invocation));
    ReportProblem(invocation, a->solver->run->form);
  }
  PetscCall(MoraAnalysisRun(a));
  PetscCall(MoraAnalysisRecord(a, invocation->summary));
  if (a->stability) PetscCall(ReportFindings(invocation, a));
  if (a->solver) PetscCall(ReportAmplification(invocation, a, s->plot));
  if (s->plot && a->stability && a->stability->spectrum->roots.n)
    PetscCall(MoraSpectrumPlot(a->stability, invocation->out));
  PetscCall(InvocationFinish(invocation, MoraAnalysisFailure(a)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes for all cases together the remarks that a single run makes on its own. */
static void CountVerdicts(const Stability *s)
{
  int count[MORA_UNSTABLE + 1] = {0}, hidden_by_mesh = 0, hidden_by_scheme = 0, spurious = 0;

  for (PetscInt i = 0; i < s->cases->n; i++) {
    const json_t     *record  = s->cases->record[i];
    const MoraVerdict verdict = MoraChartVerdict(s->cases, i);

    count[verdict]++;
    spurious += MoraChartSchemeAloneGrows(s->cases, i);
    if (verdict != MORA_UNSTABLE) continue;
    hidden_by_mesh +=
        !json_equal(json_object_get(record, "verdict"), json_object_get(record, "mesh_verdict"));
    hidden_by_scheme += MoraAnalysisSchemeVerdict(record) == MORA_STABLE;
  }
  Report(s->invocation, "verdicts",
         "%d stable, %d unstable, %d marginal, %d undecided; see table.csv", count[MORA_STABLE],
         count[MORA_UNSTABLE], count[MORA_MARGINAL], count[MORA_UNDECIDED]);
  if (hidden_by_mesh)
    Report(s->invocation, "beware",
           "in %d of the unstable cases, the mesh is too coarse to show the growth",
           hidden_by_mesh);
  if (hidden_by_scheme)
    Report(s->invocation, "beware",
           "in %d of the unstable cases, the scheme is stable: its decay is spurious",
           hidden_by_scheme);
  if (spurious)
    Report(s->invocation, "beware",
           "the scheme is unstable in %d of the cases whose equation is not found to be; see "
           "spectral_radius",
           spurious);
}

static PetscErrorCode Chart(Stability *s)
{
  Invocation *invocation = s->invocation;
  PetscInt    axis[2];

  PetscFunctionBegin;
  PetscCall(InvocationReadCases(invocation, false, 1, &s->cases));
  MoraRequire(!s->plot || MoraChartAxes(s->cases, axis),
              "-plot draws a chart over one or two names whose values are numbers; give one value "
              "to each other name");
  InvocationExpectFile(invocation, "table.csv");
  if (s->plot) InvocationExpectPicture(invocation, "chart");
  PetscCall(InvocationRunCases(invocation, s->cases, &MoraStabilityJob));
  if (!s->cases->nshards) {
    PetscCall(MoraChartWrite(s->cases, invocation->comm, invocation->out));
    if (s->cases->teams.rank == 0) CountVerdicts(s);
    if (s->plot) PetscCall(MoraChartPlot(s->cases, invocation->comm, invocation->out));
  }
  PetscCall(InvocationFinishCases(invocation, s->cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Stability *s)
{
  const bool lists = HasLists(&s->invocation->arguments);

  PetscFunctionBegin;
  PetscCall(InvocationOpen(s->invocation, !lists));
  PetscCall(MoraPlotWanted(s->invocation->comm, &s->plot));
  PetscCall(lists ? Chart(s) : Analyse(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandStability(Invocation *invocation)
{
  Stability s = {.invocation = invocation};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(&s);
  PetscCall(MoraSamplesDestroy(&s.samples));
  PetscCall(MoraAnalysisDestroy(&s.analysis));
  PetscCall(MoraCasesDestroy(&s.cases));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
