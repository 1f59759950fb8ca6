/* Options that are misspelled, and options that went unused. */
#include "command/command.h"

#include <ctype.h>

static const char *const known[] = {
#include "known-options.inc"
};

static int Compare(const void *name, const void *option)
{
  return strcmp(name, *(const char *const *)option + 1);
}

/* The list is sorted, but the case of a letter does not count. */
static bool IsListed(const char *name)
{
  if (bsearch(name, known, (size_t)MORA_LENGTH(known), sizeof(*known), Compare)) return true;
  for (PetscInt k = 0; k < MORA_LENGTH(known); k++)
    if (!strcasecmp(name, known[k] + 1)) return true;
  return false;
}

/* An option of an inner solver has a prefix, as in -sub_pc_type; some hold a number. */
static bool IsKnown(const char *name)
{
  static const char NUMBERED[] = "pc_fieldsplit_";

  if (!IsListed("ksp_type")) return true; /* PETSc's library was not found at build time */
  if (IsListed(name)) return true;
  for (const char *bar = strchr(name, '_'); bar; bar = strchr(bar + 1, '_'))
    if (strchr(bar + 1, '_') && IsListed(bar + 1)) return true;
  return !strncmp(name, NUMBERED, strlen(NUMBERED)) &&
         isdigit((unsigned char)name[strlen(NUMBERED)]);
}

static PetscErrorCode Refuse(MoraProblem problem, const char *name)
{
  const MoraEntry *entry       = MoraEntriesFind(&problem->options, name);
  char             option[256] = "", remedy[320] = "; see 'mora -help'";
  MoraGuess        guess = {.word = option};

  PetscFunctionBegin;
  MoraAppend(option, sizeof(option), "-%s", name);
  for (PetscInt k = 0; k < MORA_LENGTH(known); k++) MoraGuessOffer(&guess, known[k]);
  if (MoraEntriesFind(&problem->let, name) || strchr(name, '=')) {
    guess.best = NULL;
    (void)snprintf(remedy, sizeof(remedy),
                   "; write a parameter as NAME=VALUE, and an option as -NAME VALUE");
  }
  if (!strncmp(name, "at_", strlen("at_"))) {
    guess.best = NULL;
    (void)snprintf(remedy, sizeof(remedy),
                   "; write -at_x, -at_y and -at_z for the first, second and third coordinate, "
                   "whatever their names, and -at_t for the time");
  }
  if (entry)
    MoraRefuseAt(&entry->name, 0, SIZE_MAX, "unknown option '%s'%s", option,
                 MoraGuessPhrase(&guess, remedy));
  MoraRefuse("unknown option '%s'%s", option, MoraGuessPhrase(&guess, remedy));
}

/* PETSc's database may hold the options of the calling program too. PETSc's -options_left tells of
   those that nobody reads. */
static bool IsImported(MoraCommand command, const char *name)
{
  return json_object_get(command->options.imported, name);
}

PetscErrorCode MoraCheckSpelling(MoraCommand command)
{
  PetscErrorCode code = PETSC_SUCCESS;
  PetscInt       n;
  char         **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n && !code; k++)
    if (!IsImported(command, names[k]) && !IsKnown(names[k]))
      code = Refuse(command->problem, names[k]);
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsReadAtExit(const char *name)
{
  static const char *const stems[] = {"log_",     "malloc_",   "memory_",        "options_",
                                      "objects_", "citations", "get_total_flops"};

  for (PetscInt k = 0; k < MORA_LENGTH(stems); k++)
    if (!strncmp(name, stems[k], strlen(stems[k]))) return true;
  return false;
}

PetscErrorCode MoraWarnOfUnusedOptions(MoraCommand command)
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n; k++)
    if (!IsImported(command, names[k]) && !IsReadAtExit(names[k]))
      MoraWarn(command, "the option -%s was not used", names[k]);
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
