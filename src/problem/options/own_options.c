/* An options database that belongs to one object. */
#include "problem/options/own_options.h"
#include "base/text.h"
#include "problem/options/database.h"

#include <ctype.h>

typedef struct {
  char text[PETSC_MAX_OPTION_NAME];
} Option;

static Option WithDash(const char *name)
{
  Option option = {""};

  MoraAppend(option.text, sizeof(option.text), "-%s", name);
  return option;
}

PetscErrorCode MoraOwnOptionsBegin(MoraOwnOptions *own)
{
  PetscFunctionBegin;
  if (own->database) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsCreate(&own->database));
  own->imported = json_object();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOwnOptionsSetPrefix(MoraOwnOptions *own, const char *prefix)
{
  const bool none = !prefix || !prefix[0];
  char      *copy;

  PetscFunctionBegin;
  PetscCheck(none || isalpha((unsigned char)prefix[0]), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "An options prefix begins with a letter, as in \"heat_\"; this one is \"%s\"", prefix);
  PetscCheck(!json_object_size(own->imported), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "Set the options prefix before reading the options");
  PetscCall(PetscStrallocpy(none ? NULL : prefix, &copy));
  PetscCall(PetscFree(own->prefix));
  own->prefix = copy;
  if (!none) PetscCall(MoraOwnOptionsBegin(own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOwnOptionsDestroy(MoraOwnOptions *own)
{
  PetscFunctionBegin;
  if (own->database) PetscCall(PetscOptionsDestroy(&own->database));
  PetscCall(PetscFree(own->prefix));
  json_decref(own->imported);
  *own = (MoraOwnOptions){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `name` has no dash. */
static PetscErrorCode Import(MoraOwnOptions *own, const char *name, const char *value)
{
  const char  *prefix = own->prefix ? own->prefix : "";
  const size_t length = strlen(prefix);

  PetscFunctionBegin;
  if (strncasecmp(name, prefix, length) != 0 || !isalpha((unsigned char)name[length]))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsSetValue(own->database, WithDash(name + length).text, value));
  json_object_set_new_nocheck(own->imported, name + length, json_false());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A visit cuts a value such as "a -b" short. Looking the option up gives all of it. */
static PetscErrorCode ImportIfUsed(const char *option, const char *value, void *own)
{
  PetscBool used;

  PetscFunctionBegin;
  PetscCall(PetscOptionsUsed(NULL, option + 1, &used));
  if (!used) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &value, &used));
  PetscCall(Import(own, option + 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A look-up would mark an unused option as used, so those come from PETSc's list of them. */
PetscErrorCode MoraOwnOptionsImport(MoraOwnOptions *own)
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  if (!own->database) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOptionsVisit(ImportIfUsed, own));
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n; k++) PetscCall(Import(own, names[k], values[k]));
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOwnOptionsEnter(MoraOwnOptions *own)
{
  PetscFunctionBegin;
  if (own->database && own->depth++ == 0) PetscCall(PetscOptionsPush(own->database));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOwnOptionsLeave(MoraOwnOptions *own)
{
  const char *name;
  json_t     *marked;

  PetscFunctionBegin;
  if (!own->database || --own->depth > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsPop());
  json_object_foreach(own->imported, name, marked)
  {
    PetscBool used = PETSC_FALSE;

    if (json_is_false(marked)) PetscCall(PetscOptionsUsed(own->database, name, &used));
    if (!used) continue;
    PetscCall(PetscOptionsHasName(NULL, own->prefix, WithDash(name).text, &used));
    json_object_set_new_nocheck(own->imported, name, json_true());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
