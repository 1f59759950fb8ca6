/* Text for a picture, put together from words, symbols and numbers. Whatever the user has written
   is shown as text, and never taken for markup, a macro or a command. Very long text is cut. */
#pragma once
#include "base/text.h"

/* Enough digits to tell times and parameters apart, and few enough to hide their rounding. */
enum { MORA_LABEL_DIGITS = 6 };

/* Starts zeroed. The text is gnuplot's enhanced text, to stand between double quotes. */
typedef struct {
  char      text[1024];
  PetscReal length; /* as printed, in characters */
} MoraLabel;

/* These append to a label: words as they stand; a name or a value, as a symbol if it is one; and a
   number with at most so many digits. */
void MoraLabelWords(MoraLabel *label, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void MoraLabelSymbol(MoraLabel *label, const char *text);
void MoraLabelNumber(MoraLabel *label, PetscReal value, int digits);
void MoraLabelJoin(MoraLabel *label, const MoraLabel *more);
/* Appends a comma, unless the label is empty. */
void MoraLabelComma(MoraLabel *label);
/* Appends "name = value". */
void MoraLabelValue(MoraLabel *label, const char *name, PetscReal value);
/* Append " − offset" and ", in units of 10^power", unless these are 0; and 10^power alone. */
void MoraLabelOffset(MoraLabel *label, PetscReal offset, int digits);
void MoraLabelUnit(MoraLabel *label, int power);
void MoraLabelPower(MoraLabel *label, int power);

MoraLabel MoraLabelOfWords(const char *text);
MoraLabel MoraLabelOfSymbol(const char *text);
