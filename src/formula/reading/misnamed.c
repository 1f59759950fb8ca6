/* Says what an unknown name may have been meant for. */
#include "formula/reading/builtins.h"
#include "formula/reading/foreign.h"
#include "formula/reading/reader.h"
#include "formula/reading/vocabulary.h"

/* The length of the unknown that `name` begins with, or 0. */
static size_t UnknownAt(const MoraScope *scope, const char *name)
{
  size_t longest = 0;

  for (PetscInt k = 0; k < scope->nunknowns; k++)
    if (!strncmp(name, scope->unknown[k].text, strlen(scope->unknown[k].text)))
      longest = PetscMax(longest, strlen(scope->unknown[k].text));
  return longest;
}

/* Is it an unknown and then variables, as uxx is? A PDF loses the subscript so. */
static bool IsFlattened(const MoraScope *scope, const char *name)
{
  const char *rest = name + UnknownAt(scope, name);

  if (rest == name || !*rest) return false;
  while (*rest)
    if (MoraTakeVariable(&scope->coordinates, &rest) < 0) return false;
  return true;
}

/* A remedy for the notation of papers, or null. */
static const char *Notation(const MoraScope *scope, const char *name)
{
  if (!strcasecmp(name, "inf") || !strcasecmp(name, "infinity"))
    return "; infinite ranges are not supported, so cut them where the solution has died away";
  if (scope->ordinary && !strcmp(name, "x"))
    return "; for the coordinate, " MORA_DOMAIN_MISSING ", or else list x under 'unknowns'";
  if (MoraIsAmong(name, "j I"))
    return "; give it a value under 'let', or write i for the imaginary unit";
  if (!strcmp(name, "E")) return "; give it a value under 'let', or write e for Euler's number";
  if (MoraIsAmong(name, "div grad curl rot"))
    return "; write div(k*grad(u)), or the components, as in dx(k*u_x) + dy(k*u_y)";
  if (MoraIsAmong(name, "D_t Dt"))
    return "; write u_t, or caputo(u, alpha) for Caputo's derivative";
  const char *operand = name + 1 + (*name && name[1] == '2');

  if (*name == 'd' && *operand && !operand[UnknownAt(scope, operand)])
    return "; a derivative is written like u_t, du/dt or d^2u/dt^2, by t or a coordinate";
  return NULL;
}

/* Gives the spelling of a name whose subscript or whose signs of multiplication were lost. */
static void Respell(MoraScope *scope, const char *name, char remedy[MORA_MESSAGE_SIZE])
{
  const MoraVocabulary vocabulary                 = MoraScopeVocabulary(scope);
  char                 product[MORA_MESSAGE_SIZE] = "";
  const int            first                      = (int)UnknownAt(scope, name);
  const char          *last                       = IsFlattened(scope, name) ? name : name + first;
  const int            stem                       = (int)UnknownAt(scope, last);

  if (IsFlattened(scope, last))
    MoraAppend(remedy, MORA_MESSAGE_SIZE,
               "; a derivative is written like u_t or u_xx, so write %.*s%s%.*s_%s",
               (int)(last - name), name, last > name ? "*" : "", stem, last, last + stem);
  else if (MoraSpellProduct(&vocabulary, name, product))
    MoraAppend(remedy, MORA_MESSAGE_SIZE, "; give it a value under 'let', or write %s", product);
}

PetscErrorCode MoraRefuseName(const MoraReader *reader, const MoraSyntax *node)
{
  MoraScope   *scope    = reader->scope;
  const char  *notation = Notation(scope, node->name);
  const char  *foreign  = MoraForeignName(node->name, strlen(node->name), node->narguments);
  const size_t from     = node->token.from,
               written  = MoraScanName(reader->snippet->text + from, NULL, 0);
  const size_t to       = written ? PetscMin(from + written, node->token.to) : node->token.to;
  MoraGuess    guess    = {.word = node->name};
  char         respelled[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  for (PetscInt k = 0; k < scope->ndefinitions; k++)
    MoraGuessOffer(&guess, scope->definition[k].name.text);
  for (PetscInt k = 0; k < scope->nunknowns; k++) MoraGuessOffer(&guess, scope->unknown[k].text);
  const bool own_name = guess.best && !strcasecmp(guess.best, node->name); /* but for capitals */

  if (foreign && !own_name)
    MoraRefuseAt(reader->snippet, from, to, "unknown name '%s'; write %s", node->name, foreign);
  /* A function is no correction for a name without arguments, as tan is none for tau. */
  if (node->narguments) MoraBuiltinOffer(&guess);
  else if (!strcasecmp(node->name, "pi")) MoraGuessOffer(&guess, "pi");
  if (node->narguments) MoraOperatorOffer(&guess);
  /* A slip in a longer name is likelier than a product, as tua is tau rather than t*u*a. */
  if (!own_name && (!guess.best || strlen(guess.best) < 3)) Respell(scope, node->name, respelled);
  if (!notation && *respelled) notation = respelled;
  if (!notation && !guess.best && MoraIsAmong(node->name, "x y z") && !scope->ordinary) {
    MoraAppend(respelled, sizeof(respelled),
               "; give it a value under 'let', or write %s, as 'domain' has it",
               MoraListVariables(&scope->coordinates, false).text);
    notation = respelled;
  }
  MoraRefuseAt(reader->snippet, from, to, "unknown name '%s'%s", node->name,
               notation ? notation
                        : MoraGuessPhrase(&guess, MoraFindSubscript(&scope->coordinates, node->name)
                                                      ? "; list the unknowns under 'unknowns'"
                                                      : "; give it a value under 'let'"));
}
