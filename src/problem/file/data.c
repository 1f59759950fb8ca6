/* Functions from tables of measured data. */
#include "problem/file/data.h"
#include "base/files.h"

/* The length of the file's name in FILE or FILE:COLUMN; 0 if the text is a formula. */
static size_t PathLength(const char *text)
{
  static const char *const endings[] = {".csv", ".tsv", ".txt", ".dat"};

  for (const char *dot = strchr(text, '.'); dot; dot = strchr(dot + 1, '.'))
    for (PetscInt k = 0; k < MORA_LENGTH(endings); k++)
      if (!strncasecmp(dot, endings[k], 4) && (!dot[4] || dot[4] == ':'))
        return (size_t)(dot + 4 - text);
  return 0;
}

/* Refuses the name of a file that holds data, but not as text. */
static PetscErrorCode RequireTextFile(const MoraSnippet *value)
{
  static const struct {
    const char *endings, *remedy;
  } kinds[] = {
      {" xlsx xls xlsm xlsb ods numbers ", "save the sheet as CSV, and name that file"},
      {" gz bz2 xz zip zst ", "unpack it, and name the .csv file"},
      {" mat npy npz h5 hdf hdf5 nc json xml parquet pkl rds rdata sav dta vtk vtu ",
       "export its columns as CSV, and name that file"},
      {" tab data out asc prn xy xyz text log ", "if it is text, rename it to end in .txt"}};
  const char *dot        = strrchr(value->text, '.');
  const bool  is_path    = value->text[strspn(value->text, ".~")] == '/';
  char        ending[16] = "";

  PetscFunctionBegin;
  if (dot) MoraAppend(ending, sizeof(ending), " %.*s ", (int)strcspn(dot + 1, ":"), dot + 1);
  for (PetscInt k = 0; dot && k < MORA_LENGTH(kinds); k++)
    MoraRequireOf(!strcasestr(kinds[k].endings, ending), value,
                  "a table is a text file that ends in .csv, .tsv, .txt or .dat; %s",
                  kinds[k].remedy);
  MoraRequireOf(!is_path, value,
                "a table is a text file that ends in .csv, .tsv, .txt or .dat; name one of those");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t Digest(uint64_t hash, const char *text) /* FNV-1a */
{
  for (hash ^= 0xCBF29CE484222325U; *text; text++)
    hash = (hash ^ (unsigned char)*text) * 0x100000001B3U;
  return hash;
}

static PetscErrorCode ReadFile(MPI_Comm comm, MoraProblem problem, const MoraSnippet *value,
                               const char *path, MoraDataFile *file)
{
  const char *fault;

  PetscFunctionBegin;
  PetscCall(MoraFileProbe(comm, path, &fault));
  MoraRequireOf(!fault, value,
                "cannot read '%s': %s; a table is named alone, and in a problem file from that "
                "file's folder",
                path, fault);
  PetscCall(MoraSheetRead(comm, path, &problem->arena, &file->sheet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of several with one path, the last counts. */
static PetscErrorCode AddFile(MoraProblem problem, MoraDataFile *file)
{
  PetscFunctionBegin;
  file->path   = file->sheet.origin;
  file->text   = file->sheet.document;
  file->digest = Digest(0, file->text);
  PetscCall(MoraArenaGrow(&problem->arena, problem->nfiles, &problem->file));
  problem->file[problem->nfiles++] = file;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Null if the value is a formula. */
static PetscErrorCode GetFile(MPI_Comm comm, MoraProblem problem, const MoraSnippet *value,
                              MoraDataFile **file)
{
  const char  *slash    = strrchr(problem->name, '/');
  const size_t length   = PathLength(value->text);
  const bool   relative = slash && value->document == problem->document && value->text[0] != '/';
  char         path[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  *file = NULL;
  if (!length) PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(path, sizeof(path), "%.*s%.*s", relative ? (int)(slash + 1 - problem->name) : 0,
             problem->name, (int)length, value->text);
  for (PetscInt k = 0; k < problem->nfiles; k++)
    if (!strcmp(problem->file[k]->path, path)) *file = problem->file[k];
  if (*file) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&problem->arena, 1, file));
  PetscCall(ReadFile(comm, problem, value, path, *file));
  PetscCall(AddFile(problem, *file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemAddData(MoraProblem problem, const char *path, const char *text)
{
  MoraDataFile *file;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&problem->arena, 1, &file));
  PetscCall(MoraSheetParse(&problem->arena, path, text, &file->sheet));
  PetscCall(AddFile(problem, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountWords(MoraCell line)
{
  PetscInt count = 0;

  for (size_t k = 0; k < line.length; k++)
    count += !strchr(" \t", line.start[k]) && (!k || strchr(" \t", line.start[k - 1]));
  return count;
}

/* Release 0.1.0 knew no tables of unknowns. It dropped a header behind a comment sign or with
   blanks before its units, and took the first column for x. What it stored from such a table is
   wrong, so the digest must not match. */
static bool IsReadOtherwise(const MoraData *data)
{
  const MoraSheet *sheet   = &data->columns.sheet;
  bool             dropped = false;

  for (int k = 0; k < data->interpolant.naxes; k++)
    if (data->axis[k].unknown >= 0) return true;
  for (const MoraHeading *h = sheet->heading; h < sheet->heading + sheet->nheadings; h++)
    if (h->name && h->name == sheet->header)
      dropped = h->comment || (sheet->separator == ' ' && CountWords(h->line) > sheet->ncolumns);
  return dropped && (data->axis->variable != MORA_X || data->columns.values == 0);
}

/* The files of `let`, `initial` and `exact`, and if `swept` those of `sweep`. */
static PetscErrorCode GetFiles(MPI_Comm comm, MoraProblem problem, bool swept, uint64_t *digest)
{
  const MoraEntries sections[] = {problem->let, problem->initial, problem->exact, problem->sweep};

  PetscFunctionBegin;
  *digest = 0;
  for (const MoraEntries *s = sections; s < sections + 3 + swept; s++)
    for (const MoraEntry *entry = s->entry; entry < s->entry + s->n; entry++)
      for (PetscInt k = 0; k < entry->n; k++) {
        MoraDataFile   *file;
        const MoraData *data;

        if (s == &sections[3] && strpbrk(entry->value[k].text, ",=")) continue; /* several */
        PetscCall(GetFile(comm, problem, &entry->value[k], &file));
        if (!file || swept) continue;
        PetscCall(MoraProblemGetData(problem, entry->name.text, &entry->value[k], &data));
        MoraAssume(data); /* since the value names a file */
        *digest = Digest(*digest, entry->name.text) + file->digest + IsReadOtherwise(data);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemReadData(MPI_Comm comm, MoraProblem problem)
{
  return GetFiles(comm, problem, true, &(uint64_t){0});
}

PetscErrorCode MoraProblemDigestData(MoraProblem problem, uint64_t *digest)
{
  return GetFiles(PETSC_COMM_SELF, problem, false, digest);
}

static int CompareNumbers(const void *a, const void *b)
{
  const PetscReal x = *(const PetscReal *)a, y = *(const PetscReal *)b;

  return (x > y) - (x < y);
}

/* The distinct values of a column, ascending. */
static PetscErrorCode ReadAxis(MoraArena *arena, const MoraSheet *sheet, PetscInt column,
                               PetscInt *n, PetscReal **node)
{
  PetscFunctionBegin;
  *n = sheet->nrows;
  PetscCall(MoraArenaNew(arena, *n, node));
  for (PetscInt row = 0; row < *n; row++)
    PetscCall(MoraSheetNumber(sheet, row, column, &(*node)[row]));
  qsort(*node, (size_t)*n, sizeof(**node), CompareNumbers); /* PETSc's is slow on repeated values */
  for (PetscInt row = *n = 1; row < sheet->nrows; row++)
    if ((*node)[row] > (*node)[*n - 1]) (*node)[(*n)++] = (*node)[row];
  if (*n < 2)
    MoraRefuseCell(sheet, 0, column,
                   "this coordinate has one value only; add rows, or remove its column");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the axes of all the arguments that are needed to tell the rows apart. */
static PetscErrorCode ReadAxes(MoraArena *arena, MoraData *data)
{
  MoraColumns     *c     = &data->columns;
  MoraInterpolant *p     = &data->interpolant;
  double           total = 1;
  int              n     = 0;

  PetscFunctionBegin;
  for (; n < c->ncandidates; n++) {
    MoraArgumentColumn *a        = &c->candidate[n];
    const bool          required = n == 0 || n < c->nrequired;

    if (!required && total >= c->sheet.nrows) break;
    PetscCall(ReadAxis(arena, &c->sheet, a->column, &a->n, &a->node));
    a->axis.lower = a->node[0];
    a->axis.upper = a->node[a->n - 1];
    total *= a->n;
  }
  if (total > c->sheet.nrows)
    MoraRefuseCell(&c->sheet, -1, 0,
                   "the coordinates span a grid of %.0f points, but there are %" PetscInt_FMT
                   " rows; give a row for every combination",
                   total, c->sheet.nrows);
  PetscCall(MoraColumnsSelect(arena, c, n));
  for (p->naxes = 0; p->naxes < n; p->naxes++) {
    p->n[p->naxes]       = c->candidate[p->naxes].n;
    p->node[p->naxes]    = c->candidate[p->naxes].node;
    data->axis[p->naxes] = c->candidate[p->naxes].axis;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows may come in any order. */
static PetscErrorCode ReadValues(MoraArena *arena, MoraData *data)
{
  const MoraColumns *c     = &data->columns;
  const MoraSheet   *sheet = &c->sheet;
  MoraInterpolant   *p     = &data->interpolant;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, sheet->nrows, &p->data[0]));
  for (PetscInt k = 0; k < sheet->nrows; k++) p->data[0][k] = NAN;
  for (PetscInt row = 0; row < sheet->nrows; row++) {
    PetscInt  at = 0;
    PetscReal x;

    for (int d = p->naxes - 1; d >= 0; d--) {
      PetscCall(MoraSheetNumber(sheet, row, c->candidate[d].column, &x));
      at = at * p->n[d] + MoraFindNode(p->n[d], p->node[d], x);
    }
    if (!isnan(p->data[0][at]))
      MoraRefuseCell(
          sheet, row, c->candidate[0].column,
          "this point is given twice; remove one row, or write a decimal comma as a point");
    PetscCall(MoraSheetNumber(sheet, row, c->values, &p->data[0][at]));
  }
  PetscCall(MoraInterpolantSetUp(arena, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table that was read for the same entry before, or null. What its columns mean depends on the
   unknowns, to which a program may have added since. */
static const MoraData *Recall(MoraProblem problem, const MoraData *wanted)
{
  for (PetscInt k = 0; k < problem->ndata; k++) {
    const MoraData *old   = problem->data[k];
    const bool same_entry = !strcmp(old->name, wanted->name) && !strcmp(old->text, wanted->text);

    if (same_entry && old->file == wanted->file && old->nunknowns == wanted->nunknowns) return old;
  }
  return NULL;
}

PetscErrorCode MoraProblemGetData(MoraProblem problem, const char *name, const MoraSnippet *value,
                                  const MoraData **data)
{
  MoraArena    *arena = &problem->arena;
  MoraDataFile *file;
  MoraData     *fresh;
  MoraSnippet   source = *value;

  PetscFunctionBegin;
  *data = NULL;
  PetscCall(GetFile(PETSC_COMM_SELF, problem, value, &file));
  if (!file) PetscCall(RequireTextFile(value));
  if (!file) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraData wanted = {
      .file = file, .name = name, .text = value->text, .nunknowns = problem->unknowns.n};
  const char *colon = value->text + PathLength(value->text);

  *data = Recall(problem, &wanted);
  if (*data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(arena, 1, &fresh));
  *fresh = wanted;
  PetscCall(MoraArenaCopy(arena, name, strlen(name), &fresh->name));
  PetscCall(MoraArenaCopy(arena, value->text, strlen(value->text), &fresh->text));
  PetscCall(MoraProblemKeepSnippet(problem, arena, &source));
  PetscCall(MoraColumnsChoose(problem, &file->sheet, name, &source,
                              *colon ? colon + 1 + strspn(colon + 1, " ") : NULL, &fresh->columns));
  PetscCall(ReadAxes(arena, fresh));
  PetscCall(ReadValues(arena, fresh));
  PetscCall(MoraArenaGrow(arena, problem->ndata, &problem->data));
  *data = problem->data[problem->ndata++] = fresh;
  PetscFunctionReturn(PETSC_SUCCESS);
}
