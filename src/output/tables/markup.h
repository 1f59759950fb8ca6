/* The user's names and values in other languages, where they must stay text. */
#pragma once
#include "base/text.h"

/* Numbers and symbols become mathematics, and anything else typewriter text.
   The result needs no package. */
void MoraPrintLaTeX(FILE *stream, const char *text);
/* For a cell of a table. */
void MoraPrintMarkdown(FILE *stream, const char *text);
