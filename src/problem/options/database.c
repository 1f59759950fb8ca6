/* PETSc's options database as a whole. */
#include "problem/options/database.h"

#include <ctype.h>

const char *const MoraStepOptions[] = {"-steps", "-ts_dt", "-ts_time_step"};

bool MoraIsStepOption(const char *name)
{
  for (int k = 0; k < MORA_NUM_STEP_OPTIONS; k++)
    if (!strcasecmp(name, MoraStepOptions[k] + 1)) return true;
  return false;
}

/* Is this the space before the next option, or at the end of the list? "-1" is no option. */
static bool EndsValue(const char *c)
{
  if (c[0] != ' ') return false;
  return !c[1] || (c[1] == '-' && isalpha((unsigned char)c[2]));
}

/* Cuts the first "-name value " off a list of options, and returns the rest. */
static char *CutOption(char *list, char **value)
{
  char *end = *value = list + strcspn(list, " ");

  while (*end && !EndsValue(end)) end++;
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

PetscErrorCode MoraOptionsHaveAny(const char *prefix, const char *const names[], bool *found)
{
  PetscBool given = PETSC_FALSE;

  PetscFunctionBegin;
  for (const char *const *name = names; *name && !given; name++) {
    char option[128];

    (void)snprintf(option, sizeof(option), "-%s", *name);
    PetscCall(PetscOptionsHasName(NULL, prefix, option, &given));
  }
  *found = given;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *const *words;
  bool               found;
} Mention;

static PetscErrorCode NoteMention(const char *option, const char *value, void *context)
{
  Mention *mention = context;

  (void)value;
  for (const char *const *word = mention->words; *word; word++)
    if (strcasestr(option, *word)) mention->found = true;
  return PETSC_SUCCESS;
}

PetscErrorCode MoraOptionsMention(const char *const words[], bool *found)
{
  Mention mention = {.words = words};

  PetscFunctionBegin;
  PetscCall(MoraOptionsVisit(NoteMention, &mention));
  *found = mention.found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
