/* The set of live public objects, and the frame of their views. */
#include "base/handle.h"
#include "base/text.h"

#include <search.h>

typedef struct {
  const void *handle;
  const char *class_name;
} Entry;

static void *live; /* the root of a search tree of entries */

static int Compare(const void *a, const void *b)
{
  const uintptr_t first  = (uintptr_t)((const Entry *)a)->handle,
                  second = (uintptr_t)((const Entry *)b)->handle;

  return (first > second) - (first < second);
}

static Entry *Find(const void *handle)
{
  Entry *const *node = tfind(&(Entry){.handle = handle}, &live, Compare);

  return node ? *node : NULL;
}

PetscErrorCode MoraHandleRegister(const void *handle, const char *class_name)
{
  Entry *entry;

  PetscFunctionBegin;
  PetscCall(PetscNew(&entry));
  *entry = (Entry){handle, class_name};
  PetscCheck(tsearch(entry, &live, Compare), PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraHandleForget(const void *handle)
{
  Entry *entry = Find(handle);

  if (!entry) return;
  (void)tdelete(entry, &live, Compare);
  (void)PetscFree(entry);
}

PetscErrorCode MoraHandleCheck(const void *handle, const char *class_name, const char *caller)
{
  const Entry *entry = Find(handle);

  PetscFunctionBegin;
  PetscCheck(handle, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "%s: the %s is null", caller, class_name);
  PetscCheck(entry, PETSC_COMM_SELF, PETSC_ERR_ARG_CORRUPT,
             "%s: the %s has been destroyed, or was never created", caller, class_name);
  PetscCheck(!strcmp(entry->class_name, class_name), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "%s: a %s is needed, and this is a %s", caller, class_name, entry->class_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraViewerBegin(MPI_Comm comm, const char *class_name, const char *prefix,
                               const char *name, PetscViewer *viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  if (!*viewer) PetscCall(PetscViewerASCIIGetStdout(comm, viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)*viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, comm, PETSC_ERR_SUP, "Mora's objects can be viewed only by an ASCII viewer");
  PetscCall(prefix ? MoraViewerLine(*viewer, "%s (%s): %s", class_name, prefix, name)
                   : MoraViewerLine(*viewer, "%s: %s", class_name, name));
  PetscCall(PetscViewerASCIIPushTab(*viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraViewerLine(PetscViewer viewer, const char *format, ...)
{
  char    line[2 * MORA_MESSAGE_SIZE] = "";
  va_list arguments;

  va_start(arguments, format);
  MoraAppendList(line, sizeof(line), format, arguments);
  va_end(arguments);
  return PetscViewerASCIIPrintf(viewer, "%s\n", line);
}

PetscErrorCode MoraViewerEnd(PetscViewer viewer)
{
  return PetscViewerASCIIPopTab(viewer);
}
