/* Names of files, and the contents of folders. */
#include "command/folder/paths.h"
#include "base/text.h"

#include <dirent.h>
#include <ftw.h>

MoraPath MoraPathJoin(const char *folder, const char *name)
{
  MoraPath path = {""};

  MoraAppend(path.text, sizeof(path.text), "%s/%s", folder, name);
  return path;
}

bool MoraPathExists(const char *path)
{
  struct stat status;

  return !lstat(path, &status);
}

json_t *MoraPathList(const char *folder)
{
  struct dirent **entries = NULL;
  json_t         *names   = json_array();
  const int       n       = scandir(folder, &entries, NULL, alphasort);

  for (int k = 0; k < n; k++) {
    if (strcmp(entries[k]->d_name, ".") != 0 && strcmp(entries[k]->d_name, "..") != 0)
      json_array_append_new(names, json_string_nocheck(entries[k]->d_name));
    free(entries[k]);
  }
  free(entries);
  return names;
}

static int RemoveEntry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
  (void)status, (void)kind, (void)place;
  return remove(path);
}

void MoraPathRemoveTree(const char *path)
{
  (void)nftw(path, RemoveEntry, 8, FTW_DEPTH | FTW_PHYS);
}
