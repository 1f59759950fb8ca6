/* The user's names and numbers as mathematics, for tables and pictures alike. */
#pragma once
#include "base/base.h"

/* LaTeX's mathematics, without the dollars and with no package; or gnuplot's enhanced text. */
typedef enum { MORA_LATEX, MORA_GNUPLOT } MoraDialect;

typedef struct {
  char      text[192]; /* empty for what is neither a symbol nor a number */
  PetscReal length;    /* as printed, in characters of full size */
} MoraNotation;

/* A symbol is a letter or the name of a Greek one, perhaps with a subscript: k, eps, tau1, u_t,
   T_max. A number is 0.5, 1e-10, 2.5e-3 or 2^-4. */
MoraNotation MoraTypeset(const char *text, MoraDialect dialect);

/* LaTeX's mathematics for a Greek letter or a minus sign; null for any other character. */
const char *MoraCharacterInLaTeX(uint32_t code);
