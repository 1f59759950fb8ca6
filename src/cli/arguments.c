/* Sorts the words of the command line. */
#include "cli/cli.h"
#include "formula/reading/syntax.h"

#include <ctype.h>

static bool IsOption(const char *word)
{
  return word[0] == '-' && isalpha((unsigned char)word[1 + (word[1] == '-')]);
}

static bool IsAssignment(const char *word)
{
  const size_t length = strcspn(word, "=");
  char         name[256];

  (void)snprintf(name, sizeof(name), "%.*s", (int)length, word);
  return word[length] && MoraIsName(name);
}

/* Their values may look like an option (-pi/2) or an assignment (a folder eps=1). */
static bool TakesAnyValue(const char *option)
{
  return !strncmp(option, "-at_", 4) || !strcmp(option, "-out") || !strcmp(option, "-mesh");
}

bool SortArguments(int argc, char **argv, Arguments *a)
{
  *a = (Arguments){.assignment = calloc(3 * ((size_t)argc + 1), sizeof(char *))};
  if (!a->assignment) return false;
  a->petsc              = a->assignment + argc + 1;
  a->verbatim           = a->petsc + argc + 1;
  a->petsc[a->npetsc++] = argv[0];
  for (int k = 1; k < argc; k++) {
    char *word = argv[k], *next = k + 1 < argc ? argv[k + 1] : NULL;

    if (IsOption(word)) {
      word += word[1] == '-';
      a->help    = a->help || !strcmp(word, "-help") || !strcmp(word, "-h");
      a->version = a->version || !strcmp(word, "-version");
      if (TakesAnyValue(word) && next && (word[1] == 'a' || !IsOption(next))) {
        a->verbatim[a->nverbatim++] = word;
        a->verbatim[a->nverbatim++] = argv[++k];
        continue;
      }
      a->petsc[a->npetsc++] = word;
      if (next && !IsOption(next) && !IsAssignment(next) && (a->path || !a->help))
        a->petsc[a->npetsc++] = argv[++k];
    } else if (!a->command) a->command = word;
    else if (!a->path) a->path = word;
    else if (IsAssignment(word)) a->assignment[a->nassignments++] = word;
    else if (!a->stray) a->stray = word;
  }
  return true;
}

void FreeArguments(Arguments *arguments)
{
  free(arguments->assignment);
}
