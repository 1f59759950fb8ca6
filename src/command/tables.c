/* Writes a command's tables, and keeps them in memory. */
#include "command/command.h"

PetscErrorCode MoraCommandOpenTable(MoraCommand command, const char *name, MoraTableWriter *writer)
{
  char file[64] = "";

  PetscFunctionBegin;
  *writer = (MoraTableWriter){.name = name};
  MoraAppend(file, sizeof(file), "%s.csv", name);
  if (command->folder[0])
    PetscCall(MoraFileOpen(command->comm, command->out, file, &writer->csv.file));
  if (!command->host && MoraCommandIsFirst(command))
    writer->csv.copy = open_memstream(&writer->bytes, &writer->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every rank the first one's copy of the cells. */
static PetscErrorCode Share(MoraCommand command, MoraTableWriter *writer)
{
  FILE      *copy  = writer->csv.copy;
  const bool whole = copy && !ferror(copy);
  int size = copy && !fclose(copy) && whole && writer->size < INT_MAX ? (int)writer->size : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&size, 1, MPI_INT, 0, command->comm));
  MoraRequire(size, "the table '%s' is too large to keep in memory; ask for fewer places or times",
              writer->name);
  writer->size = (size_t)size;
  if (!writer->bytes) writer->bytes = malloc(writer->size);
  PetscCheck(writer->bytes, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  PetscCallMPI(MPI_Bcast(writer->bytes, size, MPI_CHAR, 0, command->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *NextCell(const char *cell)
{
  return cell + 1 +
         (*cell == MORA_CELL_NUMBER ? sizeof(PetscReal)
          : *cell == MORA_CELL_TEXT ? strlen(cell + 1) + 1
                                    : 0);
}

/* Row -1 holds the headings. */
static PetscErrorCode KeepCell(MoraArena *arena, const char *cell, PetscInt row, PetscInt column,
                               MoraKeptTable *table)
{
  const char *content = cell + 1;

  PetscFunctionBegin;
  if (row < 0) {
    PetscCall(MoraArenaCopy(arena, content, strlen(content), &table->heading[column]));
    PetscCall(MoraArenaNew(arena, table->nrows, &table->numbers[column]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  table->numbers[column][row] = NAN;
  if (*cell == MORA_CELL_NUMBER) memcpy(&table->numbers[column][row], content, sizeof(PetscReal));
  else if (*content) {
    if (!table->texts[column]) PetscCall(MoraArenaNew(arena, table->nrows, &table->texts[column]));
    PetscCall(MoraArenaCopy(arena, content, strlen(content), &table->texts[column][row]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(MoraCommand command, const MoraTableWriter *writer)
{
  MoraArena    *arena = &command->arena;
  const char   *end   = writer->bytes + writer->size;
  MoraKeptTable table = {.nrows = -1};
  PetscInt      row = -1, column = 0;

  PetscFunctionBegin;
  for (const char *cell = writer->bytes; cell < end; cell = NextCell(cell))
    if (*cell == MORA_ROW_END) table.nrows++;
    else if (table.nrows < 0) table.ncolumns++;
  PetscCall(MoraArenaNew(arena, table.ncolumns, &table.heading));
  PetscCall(MoraArenaNew(arena, table.ncolumns, &table.numbers));
  PetscCall(MoraArenaNew(arena, table.ncolumns, &table.texts));
  for (const char *cell = writer->bytes; cell < end; cell = NextCell(cell))
    if (*cell == MORA_ROW_END) row++, column = 0;
    else PetscCall(KeepCell(arena, cell, row, column++, &table));
  PetscCall(MoraArenaGrow(arena, command->ntables, &command->table));
  PetscCall(MoraArenaGrow(arena, command->ntables, &command->table_name));
  PetscCall(MoraArenaCopy(arena, writer->name, strlen(writer->name),
                          &command->table_name[command->ntables]));
  command->table[command->ntables++] = table;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandCloseTable(MoraCommand command, MoraTableWriter *writer)
{
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!command->host) code = Share(command, writer);
  if (!command->host && !code) code = Keep(command, writer);
  free(writer->bytes);
  if (code) MoraFileDiscard(&writer->csv.file);
  PetscCall(code);
  if (command->folder[0]) PetscCall(MoraFileCommit(&writer->csv.file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
