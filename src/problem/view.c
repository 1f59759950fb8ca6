/* A problem as it now stands, by the keys of a problem file. */
#include "base/handle.h"
#include "problem/problem.h"

#include <morasolver.h>

static PetscErrorCode ViewEntry(const char *key, const MoraEntry *entry, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < entry->n; k++)
    if (entry->value[k].text)
      PetscCall(PetscViewerASCIIPrintf(viewer, "%s: %s\n", key, entry->value[k].text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lone formula is named by its key. */
static PetscErrorCode ViewEntries(const char *key, const MoraEntries *entries, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < entries->n; k++) {
    const char *name                    = entries->entry[k].name.text;
    char        path[MORA_MESSAGE_SIZE] = "";

    MoraAppend(path, sizeof(path), "%s", key);
    if (strcmp(name, key) != 0) MoraAppend(path, sizeof(path), ".%s", name);
    PetscCall(ViewEntry(path, &entries->entry[k], viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemView(MoraProblem p, PetscViewer viewer)
{
  PetscFunctionBegin;
  MoraCheckHandle(p, MoraProblem);
  const struct {
    const char        *key;
    const MoraEntries *entries;
  } maps[] = {{"domain", &p->domain},   {"boundary", &p->boundary}, {"outside", &p->outside},
              {"initial", &p->initial}, {"exact", &p->exact},       {"let", &p->let},
              {"monitor", &p->monitor}, {"sweep", &p->sweep},       {"options", &p->options}};

  PetscCall(MoraViewerBegin(PETSC_COMM_SELF, "MoraProblem", NULL, p->name, &viewer));
  PetscCall(ViewEntry("equation", &p->equation, viewer));
  for (PetscInt k = 0; k < p->unknowns.n; k++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s: %s\n",
                                     k < p->unknowns.n - p->nscalars ? "unknowns" : "scalars",
                                     p->unknowns.value[k].text));
  PetscCall(ViewEntry("time", &p->time, viewer));
  for (PetscInt k = 0; k < MORA_LENGTH(maps); k++)
    PetscCall(ViewEntries(maps[k].key, maps[k].entries, viewer));
  if (p->manufacture) PetscCall(MoraViewerLine(viewer, "manufacture: true"));
  PetscCall(MoraViewerEnd(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
