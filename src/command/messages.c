/* Passes the report and the progress to the caller, and keeps the report for a view. */
#include "command/command.h"

static void KeepLines(MoraCommand command, const char *text)
{
  for (size_t length; *text; text += length + (text[length] == '\n')) {
    length = strcspn(text, "\n");
    json_array_append_new(command->report, json_stringn_nocheck(text, length));
  }
}

void MoraReportText(MoraCommand command, MoraReportKind kind, const char *label, const char *text)
{
  const char *shown = kind == MORA_REPORT_WARNING   ? "warning:"
                      : kind == MORA_REPORT_FAILURE ? "failed:"
                                                    : label;
  char       *line;

  if (!MoraCommandIsFirst(command)) return;
  if (command->reporter) command->reporter(kind, label, text, command->reporter_context);
  if (kind == MORA_REPORT_TABLE) KeepLines(command, text);
  else if (asprintf(&line, "%-10s %s", shown, text) >= 0) {
    KeepLines(command, line);
    free(line);
  }
}

/* A line may be as long as the user's equation. */
static void Format(MoraCommand command, MoraReportKind kind, const char *label, const char *format,
                   va_list arguments)
{
  va_list again;

  va_copy(again, arguments);
  const size_t size = (size_t)vsnprintf(NULL, 0, format, again) + 1;
  char        *text = calloc(size, 1);

  va_end(again);
  if (!text) return;
  MoraAppendList(text, size, format, arguments);
  MoraReportText(command, kind, label, text);
  free(text);
}

void MoraReport(MoraCommand command, const char *label, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  Format(command, MORA_REPORT_LINE, label, format, arguments);
  va_end(arguments);
}

void MoraWarn(MoraCommand command, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  Format(command, MORA_REPORT_WARNING, "", format, arguments);
  va_end(arguments);
}

void MoraWarnAndFail(MoraCommand command, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  Format(command, MORA_REPORT_WARNING, "", format, arguments);
  va_end(arguments);
  command->reason[0] = 0;
  va_start(arguments, format);
  MoraAppendList(command->reason, sizeof(command->reason), format, arguments);
  va_end(arguments);
}

void MoraReportProgress(MoraCommand command, PetscReal share, PetscReal reached, PetscReal goal)
{
  if (!command->progress) return;
  if (command->interval > 0) {
    const double now = MPI_Wtime();

    if (now - command->shown < command->interval) return;
    command->shown = now;
  }
  if (MoraCommandIsFirst(command))
    command->progress(share, reached, goal, command->progress_context);
}
