/* What the parser may know of the names in a scope. */
#include "formula/reading/vocabulary.h"
#include "formula/reading/builtins.h"

/* A formula that takes more tokens to examine, with those of the names in it, counts as varying. */
enum { LONGEST_CONSTANT = 100, LONGEST_NAME = 128 };

const char *MoraScopeFindAlike(const MoraScope *scope, const char *name, size_t length)
{
  const PetscInt n = scope->coordinates.n, all = n + scope->nunknowns + scope->ndefinitions;
  const char    *found              = NULL;
  char           word[LONGEST_NAME] = "";

  if (length >= sizeof(word)) return NULL;
  memcpy(word, name, length);
  for (PetscInt k = 0; k < all; k++) {
    const char *own = k < n ? scope->coordinates.name[k]
                      : k < n + scope->nunknowns
                          ? scope->unknown[k - n].text
                          : scope->definition[k - n - scope->nunknowns].name.text;

    if (!MoraNamesAreAlike(word, own)) continue;
    if (found) return NULL;
    found = own;
  }
  return found;
}

static const MoraDefinition *FindDefinition(const MoraScope *scope, const char *name)
{
  for (const MoraDefinition *d = scope->definition; d < scope->definition + scope->ndefinitions;
       d++)
    if (!strcmp(d->name.text, name)) return d;
  return NULL;
}

static MoraNameKind ExactKind(const MoraScope *scope, const char *name)
{
  const MoraDefinition *definition = FindDefinition(scope, name);

  if (definition) return definition->external ? MORA_NAMES_EXTERNAL : MORA_NAMES_FORMULA;
  for (PetscInt k = 0; k < scope->nunknowns; k++)
    if (!strcmp(scope->unknown[k].text, name))
      return k < scope->nunknowns - scope->nscalars ? MORA_NAMES_FIELD : MORA_NAMES_SCALAR;
  return MoraFindVariable(&scope->coordinates, name) < 0 ? MORA_UNDEFINED : MORA_NAMES_VARIABLE;
}

static const char *Resolve(const MoraScope *scope, const char *name)
{
  if (ExactKind(scope, name) || MoraBuiltinFind(name)) return name;
  const char *alike = MoraScopeFindAlike(scope, name, strlen(name));

  return alike ? alike : name;
}

static MoraNameKind Kind(const void *scope, const char *name)
{
  return ExactKind(scope, Resolve(scope, name));
}

static bool IsConstantWithin(const MoraScope *scope, const char *name, int *budget)
{
  const MoraDefinition *d = FindDefinition(scope, Resolve(scope, name));

  if (!d) return !ExactKind(scope, name) && MoraBuiltinFind(name);
  if (d->parameter) return true;
  if (d->external || !d->formula.text) return false;
  for (const char *c = d->formula.text; *c;) {
    char   word[LONGEST_NAME];
    double number;
    size_t length = MoraScanNumber(c, &number);

    if (--*budget < 0) return false;
    if (!length && (length = MoraScanName(c, word, sizeof(word))) &&
        !IsConstantWithin(scope, word, budget))
      return false;
    c += PetscMax(length, 1);
  }
  return true;
}

static bool IsConstant(const void *scope, const char *name)
{
  return IsConstantWithin(scope, name, &(int){LONGEST_CONSTANT});
}

MoraVocabulary MoraScopeVocabulary(MoraScope *scope)
{
  return (MoraVocabulary){scope->coordinates, Kind, IsConstant, scope, false, &scope->ambiguous};
}
