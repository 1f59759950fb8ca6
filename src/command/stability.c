/* mora stability: one analysis, or a chart over lists of values. */
#include "command/amplification.h"
#include "command/findings.h"
#include "command/outcome.h"
#include "output/chart.h"
#include "output/plots/chart.h"
#include "output/plots/spectrum.h"
#include "output/samples.h"

/* A steady state this small is 0 but for rounding. */
static const PetscReal NEGLIGIBLE_STATE = 1e-14;

typedef struct {
  MoraCommand  command;
  MoraAnalysis analysis;
  MoraSamples  samples; /* of the steady state */
  MoraCases    cases;
  bool         plot;
} Stability;

/* A comma or a colon outside brackets makes a list. */
static bool HasLists(MoraCommand command)
{
  for (int k = 0; k < command->nassignments; k++) {
    int depth = 0;

    for (const char *c = command->assignment[k]; *c; c++) {
      depth += (*c == '(') - (*c == ')');
      if (!depth && (*c == ',' || *c == ':')) return true;
    }
  }
  return false;
}

static PetscErrorCode WriteState(Stability *s, MoraSpectrum spectrum)
{
  MoraCommand command = s->command;
  MoraPeak    peak;

  PetscFunctionBegin;
  PetscCall(MoraSamplesSetUp(command->comm, spectrum->settings.mesh[0] ? spectrum->space : NULL,
                             &s->samples));
  PetscCall(MoraSamplesTake(&s->samples, spectrum->space, spectrum->state));
  MoraCommandWriteTable(command, "solution", MoraSamplesPrintCSV, &s->samples);
  PetscCall(MoraSpaceFindPeak(spectrum->space, spectrum->state, &peak));
  if (peak.size < NEGLIGIBLE_STATE)
    MoraReport(command, "state", "linearised about the steady state 0");
  else
    MoraReport(
        command, "state",
        "linearised about the steady state in solution.csv, whose largest modulus is about %.4g",
        peak.size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells of the problem and its steady state before the long search for roots. */
static PetscErrorCode BeginRoots(Stability *s, MoraStability stability)
{
  MoraCommand command = s->command;

  PetscFunctionBegin;
  s->samples.model = stability->model;
  if (!stability->form->linear) PetscCall(MoraSamplesFromOptions(&s->samples));
  PetscCall(MoraStabilitySetUp(stability));
  MoraSpectrum spectrum = stability->spectrum;

  if (!stability->form->linear) MoraCommandExpectFile(command, "solution.csv");
  if (s->plot) MoraCommandExpectPicture(command, "spectrum");
  PetscCall(MoraCommandMakeFolder(command));
  MoraReportProblem(command, stability->form);
  MoraReportSpace(command, spectrum->space, &spectrum->notes);
  if (spectrum->notes.warning[MORA_OF_LAYERS][0])
    MoraWarn(command, "%s", spectrum->notes.warning[MORA_OF_LAYERS]);
  if (!stability->form->linear && !MoraSpectrumFailed(spectrum)) PetscCall(WriteState(s, spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Stability *s)
{
  MoraCommand   command = s->command;
  MoraAnalysis *a       = &s->analysis;

  PetscFunctionBegin;
  PetscCall(MoraAnalysisCreate(command->comm, command->problem, a));
  if (a->solver) MoraCommandExpectFile(command, "amplification.csv");
  if (a->solver && s->plot) MoraCommandExpectPicture(command, "amplification");
  if (a->stability) PetscCall(BeginRoots(s, a->stability));
  else if (a->solver) {
    PetscCall(MoraCommandMakeFolder(command));
    MoraReportProblem(command, a->solver->run->form);
  }
  PetscCall(MoraAnalysisRun(a));
  PetscCall(MoraAnalysisRecord(a, command->summary));
  if (a->stability) PetscCall(MoraReportFindings(command, a));
  if (a->solver) PetscCall(MoraReportAmplification(command, a, s->plot));
  if (s->plot && a->stability && a->stability->spectrum->roots.n)
    PetscCall(MoraSpectrumPlot(a, json_object_get(command->summary, "let"), command->out));
  PetscCall(MoraCommandFinish(command, MoraAnalysisFailure(a)));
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
  MoraReport(s->command, "verdicts",
             "%d stable, %d unstable, %d marginal, %d undecided; see table.csv", count[MORA_STABLE],
             count[MORA_UNSTABLE], count[MORA_MARGINAL], count[MORA_UNDECIDED]);
  if (hidden_by_mesh)
    MoraReport(s->command, "beware",
               "in %d of the unstable cases, the mesh is too coarse to show the growth",
               hidden_by_mesh);
  if (hidden_by_scheme)
    MoraReport(s->command, "beware",
               "in %d of the unstable cases, the scheme is stable: its decay is spurious",
               hidden_by_scheme);
  if (spurious)
    MoraReport(s->command, "beware",
               "the scheme is unstable in %d of the cases whose equation is not found to be; see "
               "spectral_radius",
               spurious);
}

static PetscErrorCode Chart(Stability *s)
{
  MoraCommand command = s->command;
  PetscInt    axis[2];

  PetscFunctionBegin;
  PetscCall(MoraCommandReadCases(command, false, 1, &s->cases));
  MoraRequire(!s->plot || MoraChartAxes(s->cases, axis),
              "-plot draws a chart over one or two names whose values are numbers; give one value "
              "to each other name");
  MoraCommandExpectFile(command, "table.csv");
  if (s->plot) MoraCommandExpectPicture(command, "chart");
  PetscCall(MoraCommandRunCases(command, s->cases, &MoraStabilityJob));
  if (!s->cases->nshards) {
    MoraCommandWriteTable(command, "table", MoraChartPrintCSV, s->cases);
    if (s->cases->teams.rank == 0) CountVerdicts(s);
    if (s->plot)
      PetscCall(MoraChartPlot(s->cases, json_object_get(command->summary, "let"), command->comm,
                              command->out));
  }
  PetscCall(MoraCommandFinishCases(command, s->cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Stability *s)
{
  const bool lists = HasLists(s->command);

  PetscFunctionBegin;
  PetscCall(MoraCommandOpen(s->command, !lists));
  PetscCall(MoraCommandWantsPlot(s->command, &s->plot));
  PetscCall(lists ? Chart(s) : Analyse(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRunStability(MoraCommand command)
{
  Stability s = {.command = command};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(&s);
  PetscCall(MoraSamplesDestroy(&s.samples));
  PetscCall(MoraAnalysisDestroy(&s.analysis));
  PetscCall(MoraCasesDestroy(&s.cases));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
