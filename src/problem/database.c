/* PETSc's options database as a whole. */
#include "problem/database.h"

#include <ctype.h>

const char *const MoraStepOptions[] = {"-steps", "-ts_dt", "-ts_time_step"};

bool MoraIsStepOption(const char *name)
{
  for (int k = 0; k < MORA_NUM_STEP_OPTIONS; k++)
    if (!strcasecmp(name, MoraStepOptions[k] + 1)) return true;
  return false;
}

/* Cuts the first "-name value " off a list of options, and returns the rest. */
static char *CutOption(char *list, char **value)
{
  char *end = *value = list + strcspn(list, " ");

  while (*end && !(end[0] == ' ' && (!end[1] || (end[1] == '-' && isalpha((unsigned char)end[2])))))
    end++;
  char *rest = end + (*end == ' ');

  *end = 0;
  if (**value) *(*value)++ = 0;
  return rest;
}

PetscErrorCode MoraOptionsVisit(MoraOptionVisitor visit, void *context)
{
  PetscErrorCode code = PETSC_SUCCESS;
  char          *all, *value;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetAll(NULL, &all));
  for (char *option = all, *rest; *option && !code; option = rest) {
    rest = CutOption(option, &value);
    code = visit(option, value, context);
  }
  PetscCall(PetscFree(all));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char        *prefix, *stem;
  const char *const *except;
  bool              *found;
} Query;

static PetscErrorCode Match(const char *option, const char *value, void *context)
{
  const Query *query = context;

  (void)value;
  if (strncasecmp(option + 1, query->prefix, strlen(query->prefix)) != 0) return PETSC_SUCCESS;
  const char *name    = option + 1 + strlen(query->prefix);
  bool        matches = !strncasecmp(name, query->stem, strlen(query->stem));

  for (const char *const *other = query->except; other && *other; other++)
    if (!strcasecmp(name, *other)) matches = false;
  if (matches) *query->found = true;
  return PETSC_SUCCESS;
}

PetscErrorCode MoraOptionsHaveStem(const char *prefix, const char *stem, const char *const except[],
                                   bool *found)
{
  *found = false;
  return MoraOptionsVisit(Match, &(Query){prefix ? prefix : "", stem, except, found});
}
