/* What a command that has run can be asked. */
#include "base/handle.h"
#include "command/command.h"

#include <ctype.h>

#define CheckHasRun(command)                                                                       \
  do {                                                                                             \
    MoraCheckHandle(command, MoraCommand);                                                         \
    PetscCheck((command)->summary_text, (command)->comm, PETSC_ERR_ARG_WRONGSTATE,                 \
               "Call %s after MoraCommandRun has returned without an error", __func__);            \
  } while (0)

PetscErrorCode MoraCommandGetStatus(MoraCommand command, MoraStatus *status, const char **reason)
{
  PetscFunctionBegin;
  MoraCheckHandle(command, MoraCommand);
  if (status) *status = command->status;
  if (reason) *reason = command->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandView(MoraCommand command, PetscViewer viewer)
{
  PetscFunctionBegin;
  MoraCheckHandle(command, MoraCommand);
  PetscCall(MoraViewerBegin(command->comm, "MoraCommand", command->options.prefix,
                            command->problem->name, &viewer));
  PetscCall(MoraViewerLine(viewer, "%s%s", MoraCommandKinds[command->kind],
                           command->report ? "" : ", not yet run"));
  for (size_t k = 0; k < json_array_size(command->report); k++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n",
                                     json_string_value(json_array_get(command->report, k))));
  PetscCall(MoraViewerEnd(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandGetSummary(MoraCommand command, const char **json)
{
  PetscFunctionBegin;
  CheckHasRun(command);
  MoraCheckPointer(json);
  *json = command->summary_text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows keys and indices between dots. Null if there is no such value. */
static const json_t *Follow(const json_t *value, const char *path)
{
  const size_t length                 = strcspn(path, ".");
  char         key[MORA_MESSAGE_SIZE] = "", *end;

  MoraAppend(key, sizeof(key), "%.*s", (int)length, path);
  const size_t index    = strtoul(key, &end, 10);
  const bool   is_index = json_is_array(value) && isdigit((unsigned char)key[0]) && !*end;

  value = is_index ? json_array_get(value, index) : json_object_get(value, key);
  return value && path[length] ? Follow(value, path + length + 1) : value;
}

PetscErrorCode MoraCommandGetValue(MoraCommand command, const char *path, PetscReal *number,
                                   const char **text)
{
  PetscFunctionBegin;
  CheckHasRun(command);
  MoraCheckPointer(path);
  const json_t *value = Follow(command->summary, path);

  MoraRequire(value, "the summary has no '%s'", path);
  if (number) *number = json_is_number(value) ? json_number_value(value) : NAN;
  if (number && json_is_boolean(value)) *number = json_is_true(value);
  if (text) *text = json_string_value(value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandGetTables(MoraCommand command, PetscInt *n, const char *const *names[])
{
  PetscFunctionBegin;
  CheckHasRun(command);
  if (n) *n = command->ntables;
  if (names) *names = command->table_name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `what` is "table" or "column". */
static PetscErrorCode Find(const char *what, const char *name, PetscInt n,
                           const char *const names[], PetscInt *index)
{
  char list[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  for (*index = 0; *index < n; ++*index) {
    if (!strcmp(names[*index], name)) PetscFunctionReturn(PETSC_SUCCESS);
    MoraAppend(list, sizeof(list), "%s%s", *index ? ", " : "", names[*index]);
  }
  MoraRequire(n, "there is no %s '%s', nor any other", what, name);
  MoraRefuse("there is no %s '%s'; choose among %s", what, name, list);
}

PetscErrorCode MoraCommandGetTable(MoraCommand command, const char *table, PetscInt *nrows,
                                   PetscInt *ncolumns, const char *const *headings[])
{
  PetscInt k;

  PetscFunctionBegin;
  CheckHasRun(command);
  MoraCheckPointer(table);
  PetscCall(Find("table", table, command->ntables, command->table_name, &k));
  if (nrows) *nrows = command->table[k].nrows;
  if (ncolumns) *ncolumns = command->table[k].ncolumns;
  if (headings) *headings = command->table[k].heading;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandGetColumn(MoraCommand command, const char *table, const char *heading,
                                    const PetscReal *numbers[], const char *const *texts[])
{
  PetscInt k, column;

  PetscFunctionBegin;
  CheckHasRun(command);
  MoraCheckPointer(table);
  MoraCheckPointer(heading);
  PetscCall(Find("table", table, command->ntables, command->table_name, &k));
  const MoraKeptTable *kept = &command->table[k];

  PetscCall(Find("column", heading, kept->ncolumns, kept->heading, &column));
  if (numbers) *numbers = kept->numbers[column];
  if (texts) *texts = kept->texts[column];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandGetSolver(MoraCommand command, MoraSolver *solver)
{
  PetscFunctionBegin;
  CheckHasRun(command);
  MoraCheckPointer(solver);
  PetscCheck(command->solver, command->comm, PETSC_ERR_ARG_WRONG,
             "Only MORA_COMMAND_SOLVE has a solver, unless it was abandoned");
  *solver = command->solver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandGetFolder(MoraCommand command, const char **folder)
{
  PetscFunctionBegin;
  CheckHasRun(command);
  MoraCheckPointer(folder);
  /* Without a status in the summary nothing was published, and the draft is gone. */
  *folder = json_object_get(command->summary, "status") ? command->out : command->folder;
  PetscFunctionReturn(PETSC_SUCCESS);
}
