/* Reads tables of numbers. */
#include "base/sheet.h"
#include "base/files.h"

enum { MOST_COLUMNS = 1 << 20, LONGEST_NUMBER = 64 };
#define NOT_A_NUMBER "a finite number goes here; write one like 1.5e-3, or remove the row"

typedef struct {
  MoraArena *arena;
  char       separator; /* a space stands for any run of blanks */
  PetscInt   n, room;   /* the cells of the current line, without empty ones at its end */
  MoraCell  *cell;
} Splitter;

static const char *SkipBlanks(const char *text)
{
  return text + strspn(text, " \t");
}

static const char *NextLine(const char *line)
{
  line += strcspn(line, "\n");
  return line + (*line == '\n');
}

/* What a spreadsheet saves for a failed cell begins like a comment. */
static bool IsFailedCell(const char *text)
{
  static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?", "#NULL!",
                                       "#NUM!",   "#REF!", "#VALUE!"};

  for (PetscInt k = 0; *text == '#' && k < MORA_LENGTH(errors); k++)
    if (!strncmp(text, errors[k], strlen(errors[k]))) return true;
  return false;
}

static bool IsComment(const char *line)
{
  line = SkipBlanks(line);
  return (*line == '#' && !IsFailedCell(line)) || *line == '%';
}

static bool IsEmpty(const char *line)
{
  return strchr("\n", line[strspn(line, " \t,;\"")]);
}

/* Judged from the last row, where no title can mislead. A comma is the weakest sign, since it may
   be a decimal comma. */
static char FindSeparator(const char *text)
{
  const char *last   = text;
  char        best   = ' ';
  bool        quoted = false, comma = false;

  for (const char *line = text; *line; line = NextLine(line))
    if (!IsComment(line) && !IsEmpty(line)) last = line;
  for (const char *c = SkipBlanks(last); *c && *c != '\n' && *c != '#'; c++) {
    quoted = quoted != (*c == '"');
    if (quoted) continue;
    if (*c == ';') return ';';
    if (*c == '\t' && c[-1] != ',' && !IsEmpty(c)) best = '\t';
    comma = comma || *c == ',';
  }
  if (best == '\t' && !comma) return strstr(text, "\t\t") ? ' ' : '\t';
  return best == ' ' && comma ? ',' : best;
}

/* The cell at `c`, without blanks and quotes; returns where it ends. */
static const char *Cut(char separator, const char *c, MoraCell *cell)
{
  const char  stops[] = {'\n', separator, separator == ' ' ? '\t' : 0, 0};
  const char *close   = c;

  c += strspn(c, separator == '\t' ? " " : " \t");
  if (*c == '"' || *c == '\'') close = c + 1 + strcspn(c + 1, (char[]){*c, '\n', 0});
  const bool  quoted = close > c && *close == *c;
  const char *after = quoted ? close : c, *stop = after + strcspn(after, stops), *end = stop;

  for (const char *mark = after; mark < end; mark++)
    if (*mark == '#' && (mark == c || mark[-1] == ' ') && !IsFailedCell(mark))
      end = mark, stop = mark + strcspn(mark, "\n");
  while (end > c && strchr(" \t", end[-1])) end--;
  if (quoted && end == close + 1) {
    c = SkipBlanks(c + 1);
    for (end = close; end > c && end[-1] == ' ';) end--;
  }
  *cell = (MoraCell){c, (size_t)(end - c)};
  return stop;
}

static PetscErrorCode Split(Splitter *s, const MoraSheet *sheet, const char *line)
{
  PetscFunctionBegin;
  s->n = 0;
  for (PetscInt k = 0;; k++, line++) {
    if (k == s->room) PetscCall(MoraArenaGrow(s->arena, s->room++, &s->cell));
    line = Cut(s->separator, line, &s->cell[k]);
    if (k == MOST_COLUMNS)
      MoraRefuseInSheet(sheet, s->cell[k], "more than %d columns; write one point on each line",
                        MOST_COLUMNS);
    if (s->cell[k].length) s->n = k + 1;
    if (!*line || *line == '\n') break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ReadCell(MoraCell cell, PetscReal *value)
{
  const size_t sign = cell.length && (*cell.start == '-' || *cell.start == '+');

  if (cell.length == sign || sign + MoraScanNumber(cell.start + sign, value) != cell.length)
    return false;
  if (*cell.start == '-') *value = -*value;
  return true;
}

static bool HasDecimalComma(MoraCell cell)
{
  return memchr(cell.start, ',', cell.length) &&
         strspn(cell.start, "+-0123456789.,eE") >= cell.length;
}

/* Is the cell like 1,234 or -12,345,678, with `mark` for the comma? */
static bool MayGroupThousands(MoraCell cell, char mark)
{
  const char  *digits = "0123456789", *end = cell.start + cell.length;
  const char  *c    = cell.start + (*cell.start == '-' || *cell.start == '+');
  const size_t lead = strspn(c, digits);

  if (lead < 1 || lead > 3 || *c == '0' || c[lead] != mark) return false;
  for (c += lead; c < end && *c == mark; c += 4)
    if (strspn(c + 1, digits) != 3) return false;
  return c == end || (mark == ',' && *c == '.');
}

/* Between semicolons, one comma that cannot group thousands shows that all are decimal commas. */
static void FindDecimalMark(MoraSheet *sheet)
{
  bool      any_point = false, decimal_point = false;
  PetscReal value;

  for (PetscInt k = 0; k < sheet->nrows * sheet->ncolumns; k++) {
    const MoraCell cell = sheet->cell[k];

    if (HasDecimalComma(cell) && !MayGroupThousands(cell, ',')) sheet->decimal_comma = true;
    if (!memchr(cell.start, '.', cell.length) || !ReadCell(cell, &value)) continue;
    any_point = true;
    if (!MayGroupThousands(cell, '.')) decimal_point = true;
  }
  sheet->grouping_point = any_point && !decimal_point;
}

static bool ReadWithDecimalComma(MoraCell cell, PetscReal *value)
{
  char text[LONGEST_NUMBER] = "";

  if (cell.length >= sizeof(text) || MayGroupThousands(cell, '.')) return false;
  memcpy(text, cell.start, cell.length);
  char *comma = strchr(text, ',');

  if (comma) *comma = '.';
  return ReadCell((MoraCell){text, cell.length}, value);
}

/* A row begins with a number, or has a label and then two. */
static bool IsRow(const Splitter *s)
{
  PetscReal value;
  int       numbers = 0;

  for (PetscInt k = 0; k < s->n; k++) {
    numbers += ReadCell(s->cell[k], &value) || HasDecimalComma(s->cell[k]);
    if (numbers > (k > 0) && (k == 0 || s->separator != ' ')) return true;
  }
  return false;
}

/* Joins the words of a line that was split at blanks into names: a unit in brackets stays with the
   word before it, and with `wide`, so does any word after a single space. */
static void JoinWords(Splitter *s, bool wide)
{
  PetscInt n     = 0;
  int      depth = 0; /* of brackets */

  for (PetscInt k = 0; k < s->n; k++) {
    const MoraCell word = s->cell[k];
    MoraCell      *name = &s->cell[PetscMax(n - 1, 0)];
    const bool     unit = depth > 0 || strchr("([/", *word.start);
    const bool     near = word.start == name->start + name->length + 1 && word.start[-1] == ' ';

    if (n && (unit || (wide && near)))
      name->length = (size_t)(word.start - name->start) + word.length;
    else s->cell[n++] = word;
    for (size_t i = 0; i < word.length; i++)
      depth += !!strchr("([", word.start[i]) - !!strchr(")]", word.start[i]);
  }
  s->n = n;
}

/* Tries to find a name for each column. A heading need not have the separator of the rows. */
static PetscErrorCode SplitHeading(Splitter *s, const MoraSheet *sheet, const char *line)
{
  const char own = s->separator, separators[] = {own, ';', ',', '\t', ' '};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(separators); k++) {
    s->separator = separators[k];
    if (own == ' ' && k == 0 && line[strcspn(line, ",;\n")] > '\n') continue; /* as in "t, g" */
    /* Between blanks: words with their units, then phrases, then bare words. */
    for (int way = 0; way < (s->separator == ' ' ? 3 : 1); way++) {
      PetscCall(Split(s, sheet, line));
      if (s->separator == ' ' && way < 2) JoinWords(s, way == 1);
      if (s->n == sheet->ncolumns) break;
    }
    if (s->n == sheet->ncolumns) break;
  }
  s->separator = own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddHeading(Splitter *s, const char *line, MoraSheet *sheet)
{
  const bool  comment = IsComment(line);
  const char *text    = comment ? line + strspn(line, " \t#%") : line;
  MoraHeading heading = {.line = {line, strcspn(line, "\n")}, .comment = comment};
  PetscReal   value;

  PetscFunctionBegin;
  if (IsEmpty(text) || !strncasecmp(line, "sep=", 4)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplitHeading(s, sheet, text));
  if (s->n == sheet->ncolumns) {
    PetscCall(MoraArenaNew(s->arena, s->n, &heading.name));
    PetscCall(PetscArraycpy(heading.name, s->cell, s->n));
    for (PetscInt k = 1; k < s->n; k++)
      heading.numeric =
          heading.numeric || ReadCell(s->cell[k], &value) || HasDecimalComma(s->cell[k]);
  }
  PetscCall(MoraArenaGrow(s->arena, sheet->nheadings, &sheet->heading));
  sheet->heading[sheet->nheadings++] = heading;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSheetSetHeader(MoraSheet *sheet, const MoraHeading *heading)
{
  PetscFunctionBegin;
  sheet->header = heading->name;
  for (const MoraHeading *h = heading + 1; h < sheet->heading + sheet->nheadings; h++)
    if (h->like_row && h->numeric) MoraRefuseInSheet(sheet, h->name[0], NOT_A_NUMBER);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The likeliest header is the first heading that is split as the rows are, or a comment that begins
   with a one-letter name, as NumPy writes it. */
static PetscErrorCode ReadHeadings(Splitter *s, const char *rows, MoraSheet *sheet)
{
  PetscInt named = 0; /* the cells of the last line that is no comment */

  PetscFunctionBegin;
  for (const char *line = sheet->document; line < rows; line = NextLine(line))
    PetscCall(AddHeading(s, line, sheet));
  for (PetscInt k = 0; k < sheet->nheadings; k++) {
    MoraHeading *h = &sheet->heading[k];

    if (h->comment) continue;
    PetscCall(Split(s, sheet, h->line.start));
    named       = s->n;
    h->like_row = h->name && named == sheet->ncolumns;
  }
  for (PetscInt k = 0; k < sheet->nheadings && !sheet->header; k++) {
    const MoraHeading *h = &sheet->heading[k];
    const bool         commented_header =
        h->comment && h->name && h->name->length == 1 && !h->numeric; /* # x u */

    if (h->like_row || commented_header) PetscCall(MoraSheetSetHeader(sheet, h));
  }
  if (!sheet->header && named > 1 && s->separator != ' ')
    MoraRefuseCell(sheet, 0, 0,
                   "this row has %" PetscInt_FMT " cells and the header %" PetscInt_FMT
                   "; name every column, and write a decimal comma as a point",
                   sheet->ncolumns, named);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRow(const Splitter *s, MoraSheet *sheet)
{
  PetscFunctionBegin;
  if (!sheet->nrows) sheet->ncolumns = s->n;
  if (s->n != sheet->ncolumns)
    MoraRefuseInSheet(sheet, s->cell[PetscMin(s->n - 1, sheet->ncolumns)],
                      "this row has %" PetscInt_FMT " cells and the first %" PetscInt_FMT
                      "; fill or remove the row, and write a decimal comma as a point",
                      s->n, sheet->ncolumns);
  for (PetscInt k = 0, at = sheet->nrows * s->n; k < s->n; k++, at++) {
    PetscCall(MoraArenaGrow(s->arena, at, &sheet->cell));
    sheet->cell[at] = s->cell[k];
  }
  sheet->nrows++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSheetParse(MoraArena *arena, const char *origin, const char *text,
                              MoraSheet *sheet)
{
  Splitter    s    = {.arena = arena, .separator = FindSeparator(text)};
  const char *rows = NULL;

  PetscFunctionBegin;
  *sheet = (MoraSheet){.origin = origin, .document = text, .separator = s.separator};
  for (const char *line = text; *line; line = NextLine(line)) {
    if (IsComment(line) || IsEmpty(line)) continue;
    PetscCall(Split(&s, sheet, line));
    if (!rows && IsRow(&s)) rows = line;
    if (rows && s.n) PetscCall(AddRow(&s, sheet));
  }
  if (!sheet->nrows)
    MoraRefuseInSheet(sheet, ((MoraCell){text, 0}),
                      "there are no rows of numbers; write one on each line, with commas between "
                      "the columns");
  if (s.separator == ';') FindDecimalMark(sheet);
  PetscCall(ReadHeadings(&s, rows, sheet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSheetRead(MPI_Comm comm, const char *path, MoraArena *arena, MoraSheet *sheet)
{
  const char *text, *origin;

  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(arena, path, strlen(path), &origin));
  PetscCall(MoraFileRead(comm, path, arena, &text));
  PetscCall(MoraSheetParse(arena, origin, text, sheet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraCell MoraSheetCell(const MoraSheet *sheet, PetscInt row, PetscInt column)
{
  if (row < 0 && sheet->header) return sheet->header[column];
  return sheet->cell[PetscMax(row, 0) * sheet->ncolumns + column];
}

PetscErrorCode MoraSheetNumber(const MoraSheet *sheet, PetscInt row, PetscInt column,
                               PetscReal *value)
{
  const MoraCell cell = MoraSheetCell(sheet, row, column);

  PetscFunctionBegin;
  const bool read = (sheet->decimal_comma ? ReadWithDecimalComma : ReadCell)(cell, value);

  if (read && isfinite(*value)) PetscFunctionReturn(PETSC_SUCCESS);
  if (sheet->decimal_comma && (MayGroupThousands(cell, '.') || HasDecimalComma(cell)))
    MoraRefuseInSheet(sheet, cell,
                      "beside decimal commas, this seems to group thousands; write numbers like "
                      "1234,5");
  MoraRefuseInSheet(sheet, cell, "%s",
                    HasDecimalComma(cell)
                        ? "this comma may be a decimal comma or group thousands; write numbers "
                          "like 1234.5"
                        : NOT_A_NUMBER);
}
