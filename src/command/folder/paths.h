/* Names of files, and the contents of folders. Nothing here is collective. */
#pragma once
#include "base/json.h"

typedef struct {
  char text[PETSC_MAX_PATH_LEN];
} MoraPath;

MoraPath MoraPathJoin(const char *folder, const char *name);
/* A symbolic link counts as there, wherever it points. */
bool MoraPathExists(const char *path);
/* The names in a folder, sorted, as a new array. They need not be UTF-8. */
json_t *MoraPathList(const char *folder);
void    MoraPathRemoveTree(const char *path);
