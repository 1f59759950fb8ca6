/* mora sweep: many solutions, and a table of their errors and orders. */
#include "command/command.h"
#include "output/plots/errors.h"
#include "output/plots/gnuplot.h"
#include "output/tables/csv.h"
#include "output/tables/layout.h"
#include "problem/options/options.h"

typedef struct {
  MoraCommand command;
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
  PetscCall(MoraCommandWantsPlot(s->command, &s->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The files that hold the table in one norm, as papers print it. */
static const struct {
  const char *name;
  void (*print)(const MoraTable *table, int norm, FILE *stream);
} formats[] = {{"table.tex", MoraTablePrintLaTeX}, {"table.md", MoraTablePrintMarkdown}};

static void ExpectFiles(const Sweep *s)
{
  MoraCommandExpectFile(s->command, "table.csv");
  for (PetscInt k = 0; k < MORA_LENGTH(formats); k++)
    MoraCommandExpectFile(s->command, formats[k].name);
  if (s->plot) MoraCommandExpectPicture(s->command, "errors");
}

static PetscErrorCode ReportTable(const Sweep *s)
{
  char  *text = NULL;
  size_t size;
  FILE  *stream = open_memstream(&text, &size);

  PetscFunctionBegin;
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  MoraTablePrintText(&s->table, s->norm, stream);
  if (!fclose(stream)) MoraReportText(s->command, MORA_REPORT_TABLE, "", text);
  free(text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteTables(Sweep *s)
{
  PetscFunctionBegin;
  if (s->cases->teams.rank == 0) {
    PetscCall(MoraTableSetUp(s->cases, &s->table));
    PetscCall(ReportTable(s));
  }
  MoraCommandWriteTable(s->command, "table", MoraTablePrintCSV, &s->table);
  for (PetscInt k = 0; s->command->folder[0] && k < MORA_LENGTH(formats); k++) {
    MoraFile file;

    PetscCall(MoraFileOpen(s->command->comm, s->command->out, formats[k].name, &file));
    if (file.stream) formats[k].print(&s->table, s->norm, file.stream);
    PetscCall(MoraFileCommit(&file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Sweep *s)
{
  MoraCommand command = s->command;
  PetscInt    nlevels = 1;
  bool        drawn   = true;

  PetscFunctionBegin;
  PetscCall(MoraCommandOpen(command, false));
  PetscCall(ReadOptions(s, &nlevels));
  PetscCall(MoraCommandReadCases(command, true, nlevels, &s->cases));
  ExpectFiles(s);
  if (s->cases->dry) {
    PetscCall(MoraCommandRehearseCases(command, s->cases, &MoraConvergenceJob));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraCommandRunCases(command, s->cases, &MoraConvergenceJob));
  if (!s->cases->nshards) PetscCall(WriteTables(s));
  if (!s->cases->nshards && s->plot)
    PetscCall(MoraPlotErrors(command->comm, command->out, &s->table, s->norm, &drawn));
  if (!drawn) MoraWarn(command, "no case has an error above 0, so there is nothing to plot");
  PetscCall(MoraCommandFinishCases(command, s->cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRunSweep(MoraCommand command)
{
  Sweep s = {.command = command};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(&s);
  PetscCall(MoraTableDestroy(&s.table));
  PetscCall(MoraCasesDestroy(&s.cases));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
