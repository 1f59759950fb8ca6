/* A problem's text as a YAML document, within limits. */
#pragma once
#include "problem/problem.h"

#include <yaml.h>

typedef struct {
  MoraProblem     problem;
  yaml_parser_t   parser;
  yaml_document_t tree;
  const char     *shielded; /* the text that YAML reads */
  const char     *cursor;   /* in the problem's text, at character `index` */
  size_t          index;
} MoraDocument;

/* Decodes `text` into the problem's document, and loads that. Close follows even a failure. */
PetscErrorCode MoraDocumentOpen(MoraProblem problem, const char *text, MoraDocument *document);
void           MoraDocumentClose(MoraDocument *document);
/* `text`, as it stands at the mark. */
MoraSnippet MoraDocumentAt(MoraDocument *document, yaml_mark_t mark, const char *text);

#define MoraRefuseMark(document, mark, ...)                                                        \
  do {                                                                                             \
    const MoraSnippet place = MoraDocumentAt(document, mark, "");                                  \
    MoraRefuseAt(&place, 0, 0, __VA_ARGS__);                                                       \
  } while (0)
/* How to write the value of the key with which the line begins; null if it begins with none. */
const char *MoraKeyShape(const char *line);
