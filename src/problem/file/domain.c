/* The names of a problem's coordinates, and their order. */
#include "problem/file/domain.h"

MoraCoordinates MoraProblemCoordinates(MoraProblem p)
{
  MoraCoordinates coordinates = {(int)p->domain.n, {"x", "y", "z", "t"}};

  for (int d = 0; d < coordinates.n; d++) coordinates.name[d] = p->domain.entry[d].name.text;
  return coordinates;
}

static bool IsDefined(MoraProblem p, const char *word)
{
  for (PetscInt k = 0; k < p->unknowns.n; k++)
    if (!strcmp(word, p->unknowns.value[k].text)) return true;
  return MoraEntriesFind(&p->let, word);
}

/* Does some word that the problem does not define use the letter as x, u_xx and dx use x? */
static bool EntryUses(MoraProblem p, const MoraEntry *entry, char letter)
{
  for (PetscInt k = 0; k < entry->n; k++)
    for (const char *c = entry->value[k].text; *c; c += PetscMax(MoraNameLength(c), 1)) {
      char word[64] = "";

      MoraAppend(word, sizeof(word), "%.*s", (int)MoraNameLength(c), c);
      const char *subscript = strrchr(word, '_'), *rest = word + (*word == 'd');
      const bool uses = subscript ? strchr(subscript, letter) != NULL : *rest == letter && !rest[1];

      if (uses && !IsDefined(p, word)) return true;
    }
  return false;
}

static bool Uses(MoraProblem p, char letter)
{
  const MoraEntries sections[] = {p->boundary, p->outside, p->initial,
                                  p->exact,    p->let,     p->monitor};

  for (const MoraEntries *s = sections; s < sections + MORA_LENGTH(sections); s++)
    for (PetscInt k = 0; k < s->n; k++)
      if (EntryUses(p, &s->entry[k], letter)) return true;
  return EntryUses(p, &p->equation, letter);
}

/* Keys may have capitals, so X means x unless the formulas say X. */
static void FoldCapitals(MoraProblem p)
{
  static const char *const small[] = {"x", "y", "z"};

  for (MoraEntry *entry = p->domain.entry; entry < p->domain.entry + p->domain.n; entry++) {
    const char letter = entry->name.text[0];

    if (letter < 'X' || letter > 'Z' || entry->name.text[1]) continue;
    const char *name = small[letter - 'X'];

    if (!MoraEntriesFind(&p->domain, name) && (Uses(p, *name) || !Uses(p, letter)))
      entry->name.text = name;
  }
}

static PetscErrorCode ExtractTime(MoraProblem p)
{
  MoraEntry *time = MoraEntriesFind(&p->domain, "t");

  PetscFunctionBegin;
  if (!time) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(
      !p->time.n, &time->name,
      "t is the time, whose range is under 'time' already; remove one of the two, or give "
      "this coordinate another name");
  if (p->domain.n == 1 && p->boundary.n) PetscFunctionReturn(PETSC_SUCCESS);
  p->time = *time;
  p->domain.n--;
  memmove(time, time + 1, sizeof(*time) * (size_t)(p->domain.entry + p->domain.n - time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coordinates x and y, or x, y and z, are in that order however they are written. */
static PetscErrorCode SortUsualNames(MoraProblem p)
{
  MoraEntry sorted[3];
  bool      moved = false;

  PetscFunctionBegin;
  for (int d = 0; d < p->domain.n; d++) {
    const MoraEntry *entry = MoraEntriesFind(&p->domain, (char[]){"xyz"[d], 0});

    if (!entry) PetscFunctionReturn(PETSC_SUCCESS);
    sorted[d] = *entry;
    moved     = moved || entry != &p->domain.entry[d];
  }
  if (!moved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraAmbiguitiesAdd(
      &p->arena, &p->ambiguous, &p->domain.entry->name, 0,
      "the coordinates are read in the order x, y, z, so left and right are the ends of x",
      "write them in that order for that, or give them other names for the order as written"));
  PetscCall(PetscArraycpy(p->domain.entry, sorted, p->domain.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemSettleDomain(MoraProblem p)
{
  PetscFunctionBegin;
  PetscCall(ExtractTime(p));
  MoraRequireOf(p->domain.n <= 3, &p->domain.entry[3].name,
                "more than three coordinates are not supported; remove this one");
  FoldCapitals(p);
  PetscCall(SortUsualNames(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
