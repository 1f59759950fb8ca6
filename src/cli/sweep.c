/* mora sweep: many solutions, and a table of their errors and orders. */
#include "cli/cli.h"
#include "output/plots/errors.h"
#include "output/plots/gnuplot.h"
#include "output/tables/csv.h"
#include "output/tables/layout.h"
#include "problem/options.h"

typedef struct {
  Invocation *invocation;
  MoraCases   cases;
  MoraTable   table; /* on the first rank */
  int         norm;
  bool        plot;
} Sweep;

static PetscErrorCode ReadOptions(Sweep *s, PetscInt *nlevels)
{
  const char *text;
  char       *end = "";

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-refine", &text));
  const long rows = text ? strtol(text, &end, 10) : 1;

  MoraRequire(!*end && rows >= 1 && rows <= MORA_MOST_LEVELS,
              "-refine takes the number of rows for each combination, from 1 to %d, not %s",
              MORA_MOST_LEVELS, text);
  *nlevels = (PetscInt)rows;
  PetscCall(MoraOptionText("-table_norm", &text));
  while (text && s->norm < MORA_NUM_NORMS && strcasecmp(text, MoraNorms[s->norm].name) != 0)
    s->norm++;
  MoraRequire(s->norm < MORA_NUM_NORMS,
              "-table_norm %s is unknown; write max, knots or l2, or final_max and the like", text);
  PetscCall(MoraPlotWanted(s->invocation->comm, &s->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintCSV(const MoraTable *table, int norm, FILE *stream)
{
  (void)norm;
  MoraTablePrintCSV(table, stream);
}

static const struct {
  const char *name;
  void (*print)(const MoraTable *table, int norm, FILE *stream);
} formats[] = {{"table.csv", PrintCSV},
               {"table.tex", MoraTablePrintLaTeX},
               {"table.md", MoraTablePrintMarkdown}};

static void ExpectFiles(const Sweep *s)
{
  for (PetscInt k = 0; k < MORA_LENGTH(formats); k++)
    InvocationExpectFile(s->invocation, formats[k].name);
  if (s->plot) InvocationExpectPicture(s->invocation, "errors");
}

static PetscErrorCode WriteTables(Sweep *s)
{
  PetscFunctionBegin;
  if (s->cases->teams.rank == 0) {
    PetscCall(MoraTableSetUp(s->cases, &s->table));
    MoraTablePrintText(&s->table, s->norm, stdout);
    (void)fflush(stdout);
  }
  for (PetscInt k = 0; k < MORA_LENGTH(formats); k++) {
    MoraFile file;

    PetscCall(MoraFileOpen(s->invocation->comm, s->invocation->out, formats[k].name, &file));
    if (file.stream) formats[k].print(&s->table, s->norm, file.stream);
    PetscCall(MoraFileCommit(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Sweep *s)
{
  Invocation *invocation = s->invocation;
  PetscInt    nlevels    = 1;
  bool        drawn      = true;

  PetscFunctionBegin;
  PetscCall(InvocationOpen(invocation, false));
  PetscCall(ReadOptions(s, &nlevels));
  PetscCall(InvocationReadCases(invocation, true, nlevels, &s->cases));
  ExpectFiles(s);
  if (s->cases->dry) {
    PetscCall(InvocationRehearseCases(invocation, s->cases, &MoraConvergenceJob));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(InvocationRunCases(invocation, s->cases, &MoraConvergenceJob));
  if (!s->cases->nshards) PetscCall(WriteTables(s));
  if (!s->cases->nshards && s->plot)
    PetscCall(MoraPlotErrors(invocation->comm, invocation->out, &s->table, s->norm, &drawn));
  if (!drawn) Warn(invocation, "no case has an error above 0, so there is nothing to plot");
  PetscCall(InvocationFinishCases(invocation, s->cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandSweep(Invocation *invocation)
{
  Sweep s = {.invocation = invocation};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(&s);
  PetscCall(MoraTableDestroy(&s.table));
  PetscCall(MoraCasesDestroy(&s.cases));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
