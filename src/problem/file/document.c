/* Loads a problem's text with libyaml, and explains its syntax errors. */
#include "problem/file/document.h"
#include "problem/file/shield.h"

enum { LARGEST_TEXT = 1 << 20, DEEPEST_NESTING = 16, MOST_ALIASES = 100 };
enum { WIDEST_TAB = 8 };

/* libyaml counts characters, not bytes. */
MoraSnippet MoraDocumentAt(MoraDocument *d, yaml_mark_t mark, const char *text)
{
  size_t length;

  if (mark.index < d->index) d->cursor = d->problem->document, d->index = 0;
  for (; d->index < mark.index && *d->cursor; d->index++) {
    MoraDecodeCharacter(d->cursor, &length);
    d->cursor += length;
  }
  return (MoraSnippet){text, d->problem->name, d->problem->document, d->cursor};
}

/* YAML forbids tabs. One becomes a space, so that columns stay, unless it indents a line where
   other lines have spaces: then it is as wide as their least indentation. */
static PetscErrorCode ExpandTabs(MoraArena *arena, const char *text, const char **expanded)
{
  size_t width = 0, size = 1;
  bool   indenting = true;
  char  *out;

  PetscFunctionBegin;
  for (const char *line = strstr(text, "\n "); line; line = strstr(line + 1, "\n ")) {
    const size_t spaces = strspn(line + 1, " ");

    if (!strchr("\n\t#", line[1 + spaces]) && (!width || spaces < width)) width = spaces;
  }
  width = PetscMax(1, PetscMin(width, WIDEST_TAB));
  for (const char *c = text; *c; c++) size += *c == '\t' ? width : 1;
  PetscCall(MoraArenaNew(arena, size, &out));
  for (*expanded = out; *text; text++) {
    indenting = *text == '\n' || (indenting && (*text == ' ' || *text == '\t'));
    if (*text != '\t') *out++ = *text;
    else
      for (size_t k = 0; k < (indenting ? width : 1); k++) *out++ = ' ';
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rewind(MoraDocument *d)
{
  PetscFunctionBegin;
  yaml_parser_delete(&d->parser);
  PetscCheck(yaml_parser_initialize(&d->parser), PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  yaml_parser_set_input_string(&d->parser, (const unsigned char *)d->shielded, strlen(d->shielded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseSyntax(MoraDocument *d)
{
  const yaml_parser_t *parser = &d->parser;

  PetscFunctionBegin;
  PetscCheck(parser->error != YAML_MEMORY_ERROR, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  const bool open =
      parser->context && (strstr(parser->context, "flow") || strstr(parser->context, "quoted") ||
                          strstr(parser->context, "simple key"));

  /* What was left open is noticed on a later line. */
  const bool        earlier = open && parser->context_mark.line < parser->problem_mark.line;
  const yaml_mark_t mark    = earlier ? parser->context_mark : parser->problem_mark;
  const char       *line    = MoraDocumentAt(d, mark, "").start;

  while (line > d->problem->document && line[-1] != '\n') line--;
  const char *shape = MoraKeyShape(line);

  MoraRefuseMark(d, mark,
                 "this is not valid YAML (%s); check the indentation, the brackets and the space "
                 "after each colon, or put the formula in quotes%s%s",
                 parser->problem, shape ? ". Write " : "", shape ? shape : "");
}

/* Checks the limits before libyaml builds anything. */
static PetscErrorCode Survey(MoraDocument *d)
{
  int depth = 0, aliases = 0, documents = 0;

  PetscFunctionBegin;
  for (yaml_event_type_t type = YAML_NO_EVENT; type != YAML_STREAM_END_EVENT;) {
    yaml_event_t event;

    if (!yaml_parser_parse(&d->parser, &event)) PetscCall(RefuseSyntax(d));
    const yaml_mark_t mark  = event.start_mark;
    const bool        empty = event.type == YAML_SCALAR_EVENT && !event.data.scalar.length;

    type = event.type;
    yaml_event_delete(&event);
    documents += depth == 0 && !empty && type >= YAML_ALIAS_EVENT;
    depth += (type == YAML_SEQUENCE_START_EVENT || type == YAML_MAPPING_START_EVENT) -
             (type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT);
    aliases += type == YAML_ALIAS_EVENT;
    if (documents > 1) MoraRefuseMark(d, mark, "a file holds one problem; remove this second one");
    if (depth > DEEPEST_NESTING)
      MoraRefuseMark(d, mark, "YAML is nested more than %d deep; a problem needs three levels",
                     DEEPEST_NESTING);
    if (aliases > MOST_ALIASES)
      MoraRefuseMark(d, mark, "more than %d YAML aliases; name formulas under 'let'", MOST_ALIASES);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDocumentOpen(MoraProblem problem, const char *text, MoraDocument *d)
{
  PetscFunctionBegin;
  *d = (MoraDocument){.problem = problem};
  MoraRequire(strlen(text) <= LARGEST_TEXT,
              "%s:1:1: a problem file is at most %d MiB; put data in a CSV table", problem->name,
              LARGEST_TEXT >> 20);
  PetscCall(MoraTextDecode(&problem->arena, problem->name, text, strlen(text), &text));
  PetscCall(ExpandTabs(&problem->arena, text, &problem->document));
  PetscCall(MoraShield(&problem->arena, problem->document, &d->shielded));
  d->cursor = problem->document;
  PetscCall(Rewind(d));
  PetscCall(Survey(d));
  PetscCall(Rewind(d));
  if (!yaml_parser_load(&d->parser, &d->tree)) PetscCall(RefuseSyntax(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraDocumentClose(MoraDocument *d)
{
  yaml_document_delete(&d->tree);
  yaml_parser_delete(&d->parser);
}
