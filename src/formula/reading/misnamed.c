/* Says what an unknown name may have been meant for. */
#include "formula/reading/builtins.h"
#include "formula/reading/foreign.h"
#include "formula/reading/reader.h"

/* The length of the unknown that `name` begins with, or 0. */
static size_t UnknownAt(const MoraScope *scope, const char *name)
{
  size_t longest = 0;

  for (PetscInt k = 0; k < scope->nunknowns; k++)
    if (!strncmp(name, scope->unknown[k].text, strlen(scope->unknown[k].text)))
      longest = PetscMax(longest, strlen(scope->unknown[k].text));
  return longest;
}

static bool IsField(const MoraScope *scope, const char *name)
{
  const size_t length = UnknownAt(scope, name);

  return length && (!name[length] || MoraFindSubscript(&scope->coordinates, name) == name + length);
}

/* A remedy for the notation of papers, or null. */
static const char *Notation(const MoraScope *scope, const char *name)
{
  const size_t length = UnknownAt(scope, name);

  if (!strcasecmp(name, "inf") || !strcasecmp(name, "infinity"))
    return "; infinite ranges are not supported, so cut them where the solution has died away";
  if (!strncmp(name, "Δ", strlen("Δ")) &&
      (!name[strlen("Δ")] || IsField(scope, name + strlen("Δ"))))
    return "; the Laplacian is written laplace(u)";
  if (scope->ordinary && !strcmp(name, "x"))
    return "; for the coordinate, " MORA_DOMAIN_MISSING ", or else list x under 'unknowns'";
  if (!strcmp(name, "j") || !strcmp(name, "I"))
    return "; give it a value under 'let', or write i for the imaginary unit";
  if (!strcmp(name, "div") || !strcmp(name, "grad"))
    return "; write the components, as in dx(k*u_x) + dy(k*u_y)";
  if ((name[0] == 'd' && IsField(scope, name + 1 + (name[1] == '2'))) ||
      (length && name[length] && !name[length + strspn(name + length, "xyzt")]))
    return "; a derivative is written like u_t or u_xx";
  if (length && IsField(scope, name + length)) return "; a product is written like u*u_x";
  return NULL;
}

PetscErrorCode MoraRefuseName(const MoraReader *reader, const MoraSyntax *node)
{
  const MoraScope *scope    = reader->scope;
  const char      *notation = Notation(scope, node->name);
  const char      *foreign  = MoraForeignName(node->name, strlen(node->name), node->narguments);
  MoraGuess        guess    = {.word = node->name};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < scope->ndefinitions; k++)
    MoraGuessOffer(&guess, scope->definition[k].name.text);
  for (PetscInt k = 0; k < scope->nunknowns; k++) MoraGuessOffer(&guess, scope->unknown[k].text);
  const bool own_name = guess.best && !strcasecmp(guess.best, node->name); /* but for capitals */

  if (foreign && !own_name)
    MoraRefuseAt(reader->snippet, node->token.from, node->token.from + strlen(node->name),
                 "unknown name '%s'; write %s", node->name, foreign);
  /* A function is no correction for a name without arguments, as tan is none for tau. */
  if (node->narguments) MoraBuiltinOffer(&guess);
  else if (!strcasecmp(node->name, "pi")) MoraGuessOffer(&guess, "pi");
  if (node->narguments) MoraOperatorOffer(&guess);
  MoraRefuseAt(reader->snippet, node->token.from, node->token.from + strlen(node->name),
               "unknown name '%s'%s", node->name,
               notation ? notation
                        : MoraGuessPhrase(&guess, MoraFindSubscript(&scope->coordinates, node->name)
                                                      ? "; list the unknowns under 'unknowns'"
                                                      : "; give it a value under 'let'"));
}
