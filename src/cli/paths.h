/* Names of files, and the contents of folders. Nothing here is collective. */
#pragma once
#include "base/json.h"

typedef struct {
  char text[PETSC_MAX_PATH_LEN];
} Path;

Path PathJoin(const char *folder, const char *name);
/* A symbolic link counts as there, wherever it points. */
bool PathExists(const char *path);
/* The names in a folder, sorted, as a new array. They need not be UTF-8. */
json_t *PathList(const char *folder);
void    PathRemoveTree(const char *path);
