/* The spelling of names, and of the subscripts that ask for derivatives. */
#pragma once
#include "formula/expr.h"

/* The names of the n coordinates, by MORA_X to MORA_Z, and that of the time. An axis that the
   domain lacks has its usual name. In a steady problem, a coordinate may be called t. */
typedef struct {
  int         n;
  const char *name[MORA_T + 1];
} MoraCoordinates;

/* What a subscript may hold beside MORA_X to MORA_T: n, or an x, y or z that is no coordinate. */
enum { MORA_NO_VARIABLE = -1, MORA_NORMAL = -2, MORA_ABSENT_AXIS = -3 };

/* The bytes of the name at `text`, or 0. */
size_t MoraNameLength(const char *text);
bool   MoraIsName(const char *text);

/* Is the word one of those in the list, which has spaces between them? */
bool MoraIsAmong(const char *word, const char *list);

/* The Greek letter that these bytes spell, as theta and vartheta do; or null. */
const char *MoraGreekLetter(const char *word, size_t length);
/* Are these one name in print, as ε_0, eps0 and epsilon₀ are? */
bool MoraNamesAreAlike(const char *a, const char *b);

/* MORA_X to MORA_T, or MORA_NO_VARIABLE. */
int MoraFindVariable(const MoraCoordinates *coordinates, const char *name);
/* Takes the longest name of a variable off the front of the text, which may be the letters of a
   subscript. A Greek name may be spelled out, or the reverse. */
int MoraTakeVariable(const MoraCoordinates *coordinates, const char **text);
/* The end of the name that asks for derivatives, as _xx does in u_xx; or null. */
const char *MoraFindSubscript(const MoraCoordinates *coordinates, const char *name);
/* Is the name d and a variable, as dx and dθ are? */
bool MoraIsDerivativeOperator(const MoraCoordinates *coordinates, const char *name);

/* Is it that, or integral, laplace or another name that acts on a whole formula? */
bool MoraIsOperatorName(const MoraCoordinates *coordinates, const char *name);

/* "x and t", or "r, θ and t". */
typedef struct {
  char text[160];
} MoraVariableList;
MoraVariableList MoraListVariables(const MoraCoordinates *coordinates, bool with_time);
