/* Reads the header of a table. */
#include "problem/file/columns.h"
#include "problem/file/domain.h"

/* How a cell of the header spells a name: not at all; in other capitals, or with a unit as in t/s
   or "t in s"; exactly, perhaps with a unit in brackets. */
typedef enum { NO_MATCH, LOOSE, EXACT } Match;

/* The names that a column may have. */
typedef struct {
  MoraCoordinates    coordinates;
  PetscInt           nunknowns;
  const MoraSnippet *unknown;
  bool               known; /* the table is an initial or exact value, which holds no unknown */
} Names;

/* What a cell says of its column. */
typedef struct {
  MoraTableAxis axis; /* its name is null if the column is no argument */
  bool          required;
} Meaning;

static Match Spells(MoraCell cell, const char *name, bool any_case)
{
  const size_t length = strlen(name);

  if (cell.length < length || (any_case ? strncasecmp : strncmp)(cell.start, name, length))
    return NO_MATCH;
  if (cell.length == length) return EXACT;
  const char *unit = cell.start + length + strspn(cell.start + length, " \t");

  if (strchr("([", *unit)) return EXACT;
  return *unit == '/' || !strncmp(cell.start + length, " in ", 4) ? LOOSE : NO_MATCH;
}

/* As theta is θ. */
static bool IsAlike(MoraCell cell, const char *name)
{
  char word[64] = "";

  MoraAppend(word, sizeof(word), "%.*s", (int)PetscMin(cell.length, MoraNameLength(cell.start)),
             cell.start);
  return *word && MoraNamesAreAlike(word, name) && Spells(cell, word, false);
}

/* The name of an unknown wins over the same name as a variable. */
static Meaning Understand(const Names *names, MoraCell cell)
{
  for (int k = 0; k < names->nunknowns; k++) {
    const char *name = names->unknown[k].text;

    if (!Spells(cell, name, false)) continue;
    return (Meaning){.axis = {names->known ? NULL : name, -1, k, 0, 0}};
  }
  for (int k = 0; k < 2 * (MORA_T + 1); k++) { /* first as it is written, then in any capitals */
    const int   v    = k % (MORA_T + 1);
    const char *name = names->coordinates.name[v];
    const Match word = v == MORA_T ? Spells(cell, "time", true) : NO_MATCH;

    if (v != MORA_T && v >= names->coordinates.n) continue;
    if (word || Spells(cell, name, k > v) || (k > v && IsAlike(cell, name)))
      return (Meaning){{name, v, -1, 0, 0}, word == EXACT || Spells(cell, name, false) == EXACT};
  }
  return (Meaning){0};
}

/* How likely a heading is the header; 0 if it names no argument. A plain line outweighs a comment,
   and a name that is beyond doubt one that is not. */
static int Likelihood(const Names *names, const MoraSheet *sheet, const MoraHeading *heading)
{
  int certainty = 0;

  for (PetscInt k = 0; heading->name && k < sheet->ncolumns; k++) {
    const Meaning meaning = Understand(names, heading->name[k]);

    if (meaning.axis.name) certainty = PetscMax(certainty, 1 + meaning.required);
  }
  if (!certainty || (heading->numeric && heading->name != sheet->header)) return 0;
  return certainty + (heading->comment ? 0 : 2);
}

static PetscErrorCode Note(MoraArena *arena, MoraColumns *c, MoraCell cell, const char *reading,
                           const char *spellings)
{
  enum { LONGEST_QUOTE = 80 };
  char text[MORA_MESSAGE_SIZE] = "";

  MoraAppend(text, sizeof(text), "'%.*s' in %s %s", (int)PetscMin(cell.length, LONGEST_QUOTE),
             cell.start, c->sheet.origin, reading);
  return MoraAmbiguitiesAdd(arena, &c->ambiguous, &MoraSheetSnippet(&c->sheet, cell), 0, text,
                            spellings);
}

/* A remark such as "# initial u" has a word for each of two columns, too. A header in a comment is
   beyond doubt if it begins with an argument, and parts its names as the rows do or by commas. */
static bool MayBeRemark(const Names *names, const MoraSheet *sheet, const MoraHeading *heading)
{
  const MoraCell line   = heading->line;
  const bool     parted = strchr(" \t", sheet->separator) || memchr(line.start, ',', line.length) ||
                      memchr(line.start, ';', line.length);

  if (!heading->comment || heading->name == sheet->header) return false;
  return !parted || !Understand(names, heading->name[0]).axis.name;
}

/* Takes the likeliest heading as the header; of equals, the sheet's own choice or else the last.
   Another that may be the header is not passed over in silence. */
static PetscErrorCode ChooseHeader(MoraArena *arena, const Names *names, MoraColumns *c,
                                   bool *found)
{
  const MoraSheet    sheet = c->sheet;
  const MoraHeading *best  = NULL;
  int                most  = 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < sheet.nheadings; k++) {
    const int  likelihood = Likelihood(names, &sheet, &sheet.heading[k]);
    const bool own_choice = best && best->name == sheet.header;

    if (likelihood < most + own_choice) continue;
    best = &sheet.heading[k];
    most = likelihood;
  }
  *found = best;
  if (!best) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSheetSetHeader(&c->sheet, best));
  if (MayBeRemark(names, &sheet, best))
    PetscCall(Note(arena, c, best->line, "is read as the header",
                   "remove its comment sign for that; if it is a remark, add a header such as "
                   "'x,value' below it"));
  for (const MoraHeading *h = sheet.heading; h < sheet.heading + sheet.nheadings; h++) {
    const bool below_comment = best->comment && h > best && h->name && !h->comment;

    if (h != best && (below_comment || Likelihood(names, &sheet, h) == most))
      PetscCall(Note(arena, c, h->line, "is not read as the header, since another line is",
                     "keep only the line that names the columns"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseHeader(const Names *names, const MoraColumns *c)
{
  const char *x = names->coordinates.name[MORA_X];

  MoraRefuseCell(&c->sheet, -1, 0,
                 "no column is headed %s or t, or under 'let' by the name of an unknown; begin the "
                 "table with a line like '%s,u', and write a decimal comma as a point",
                 x, x);
}

/* Two columns without a header are the first coordinate and the value. */
static PetscErrorCode AssumeHeader(MoraArena *arena, const Names *names, MoraColumns *c)
{
  const char        *x     = names->coordinates.name[MORA_X];
  const MoraSheet   *sheet = &c->sheet;
  const MoraHeading *last  = NULL;

  PetscFunctionBegin;
  if (sheet->ncolumns != 2) PetscCall(RefuseHeader(names, c));
  for (PetscInt k = 0; k < sheet->nheadings; k++) {
    if (sheet->heading[k].like_row) PetscCall(RefuseHeader(names, c));
    if (!last || !last->name || sheet->heading[k].name) last = &sheet->heading[k];
  }
  char reading[MORA_MESSAGE_SIZE] = "", spellings[MORA_MESSAGE_SIZE] = "";

  MoraAppend(reading, sizeof(reading),
             "is not understood as a header, so the first column is read as %s", x);
  MoraAppend(spellings, sizeof(spellings),
             "add the line '%s,value' above the rows for that, or 't,value' for the time", x);
  if (last) PetscCall(Note(arena, c, last->line, reading, spellings));
  c->sheet.header = NULL;
  c->candidate[0] = (MoraArgumentColumn){.column = 0, .axis = {x, MORA_X, -1, 0, 0}};
  c->values = c->nrequired = c->ncandidates = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The column headed `name`; -1 if there is none, or if two match equally well. */
static PetscInt FindColumn(const MoraSheet *sheet, const char *name, bool any_case)
{
  PetscInt found = -1;
  Match    best  = NO_MATCH;

  for (PetscInt k = 0; sheet->header && *name && k < sheet->ncolumns; k++) {
    const Match match = Spells(sheet->header[k], name, any_case);

    if (match && match >= best) found = match > best ? k : -1;
    best = PetscMax(best, match);
  }
  return found;
}

/* The values are in the column that has the entry's name; else in the only one that can be no
   argument; else in the last that need not be one. */
static PetscErrorCode FindValues(const Names *names, const char *name, MoraColumns *c)
{
  const PetscInt own   = FindColumn(&c->sheet, name, false);
  PetscInt       spare = -1, nspare = 0, optional = -1, nothers = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < c->sheet.ncolumns; k++) {
    const Meaning meaning = Understand(names, c->sheet.header[k]);

    if (!meaning.axis.name && c->sheet.header[k].length) spare = k, nspare++;
    if (meaning.axis.name && !meaning.required) optional = k;
    nothers += meaning.axis.name && k != own;
  }
  c->named = own >= 0 && nothers && !Understand(names, c->sheet.header[own]).required;
  MoraRequireOf(c->named || nspare < 2, &c->source,
                "the table has several columns of values; choose one, as in FILE.csv:COLUMN");
  c->values = c->named ? own : nspare ? spare : optional;
  MoraRequireOf(c->values >= 0, &c->source,
                "the table has no column of values beside its coordinates; add one");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsListed(const MoraColumns *c, MoraTableAxis axis)
{
  for (int k = 0; k < c->ncandidates; k++)
    if (!strcmp(c->candidate[k].axis.name, axis.name)) return true;
  return false;
}

/* Beside a column headed t, one headed T is some other measurement. */
static PetscErrorCode ListCandidates(const Names *names, bool required, MoraColumns *c)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < c->sheet.ncolumns; k++) {
    const Meaning meaning = Understand(names, c->sheet.header[k]);

    if (k == c->values || !meaning.axis.name || meaning.required != required) continue;
    if (!IsListed(c, meaning.axis))
      c->candidate[c->ncandidates++] = (MoraArgumentColumn){.column = k, .axis = meaning.axis};
    else if (required || meaning.axis.unknown >= 0)
      MoraRefuseCell(&c->sheet, -1, k, "two columns are headed %s; remove one", meaning.axis.name);
    else
      MoraRequireOf(c->named, &c->source,
                    "the table has several columns of values; choose one, as in FILE.csv:COLUMN");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Names NamesOf(MoraProblem problem, const char *entry)
{
  static const MoraSnippet u     = {.text = "u"};
  Names                    names = {.coordinates = MoraProblemCoordinates(problem),
                                    .nunknowns   = PetscMax(problem->unknowns.n, 1),
                                    .unknown = problem->unknowns.n ? problem->unknowns.value : &u};

  for (PetscInt k = 0; k < names.nunknowns; k++)
    if (!strcmp(entry, names.unknown[k].text)) names.known = true;
  return names;
}

PetscErrorCode MoraColumnsChoose(MoraProblem problem, const MoraSheet *sheet, const char *name,
                                 const MoraSnippet *source, const char *chosen, MoraColumns *c)
{
  const Names names = NamesOf(problem, name);
  MoraArena  *arena = &problem->arena;
  bool        found;

  PetscFunctionBegin;
  *c = (MoraColumns){.sheet = *sheet, .source = *source, .named = chosen};
  PetscCall(MoraArenaNew(arena, MORA_T + 1 + names.nunknowns, &c->candidate));
  if (sheet->grouping_point && !sheet->decimal_comma)
    PetscCall(Note(arena, c, MoraSheetCell(sheet, 0, 0),
                   "begins rows whose points could group thousands, but are read as decimal points",
                   "write 1,5 for one and a half, or 1500 for fifteen hundred"));
  PetscCall(ChooseHeader(arena, &names, c, &found));
  if (chosen) {
    c->values = FindColumn(&c->sheet, chosen, false);
    if (c->values < 0) c->values = FindColumn(&c->sheet, chosen, true);
    MoraRequireOf(c->values >= 0, source,
                  "'%s' must head one column of the table; check its first line", chosen);
  }
  if (!found) {
    PetscCall(chosen ? RefuseHeader(&names, c) : AssumeHeader(arena, &names, c));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!chosen) PetscCall(FindValues(&names, name, c));
  PetscCall(ListCandidates(&names, true, c));
  c->nrequired = c->ncandidates;
  PetscCall(ListCandidates(&names, false, c));
  if (!c->ncandidates) PetscCall(RefuseHeader(&names, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ByVariable(const void *a, const void *b)
{
  return ((const MoraArgumentColumn *)a)->axis.variable -
         ((const MoraArgumentColumn *)b)->axis.variable;
}

static int ByColumn(const void *a, const void *b)
{
  return (int)(((const MoraArgumentColumn *)a)->column - ((const MoraArgumentColumn *)b)->column);
}

static PetscErrorCode NoteCandidate(MoraArena *arena, MoraColumns *c, int k, bool selected)
{
  const MoraTableAxis *axis = &c->candidate[k].axis;
  const MoraCell       cell = MoraSheetCell(&c->sheet, -1, c->candidate[k].column);

  PetscFunctionBegin;
  if (selected && axis->variable == MORA_T && Spells(cell, "T", false))
    PetscCall(Note(arena, c, cell, "is read as the time",
                   "head the column t for that, or by the name of an unknown for a function of "
                   "that unknown"));
  if (!selected && axis->unknown >= 0)
    PetscCall(Note(arena, c, cell,
                   "is read as no argument, since other columns tell the rows apart",
                   "rename the column for that, or remove the others for a function of this "
                   "unknown"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A table of unknowns can be called with arguments, which then follow the order of the file. */
PetscErrorCode MoraColumnsSelect(MoraArena *arena, MoraColumns *c, int n)
{
  bool of_unknown = false;

  PetscFunctionBegin;
  MoraRequireOf(n <= MORA_MOST_TABLE_AXES, &c->source,
                "a table takes at most %d arguments; write it as a product or a sum of tables",
                MORA_MOST_TABLE_AXES);
  MoraRequireOf(c->named || n == c->ncandidates, &c->source,
                "the table has several columns of values; choose one, as in FILE.csv:COLUMN");
  for (int k = 0; k < c->ncandidates; k++) PetscCall(NoteCandidate(arena, c, k, k < n));
  for (int k = 0; k < n; k++) of_unknown = of_unknown || c->candidate[k].axis.unknown >= 0;
  c->ncandidates = n;
  qsort(c->candidate, (size_t)n, sizeof(*c->candidate), of_unknown ? ByColumn : ByVariable);
  PetscFunctionReturn(PETSC_SUCCESS);
}
