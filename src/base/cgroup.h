/* The memory limit that Linux's control groups put on this process, as batch systems and containers
   use them. */
#pragma once
#include "base/base.h"

typedef struct {
  double limit;                      /* in bytes; infinite if there is none */
  char   folder[PETSC_MAX_PATH_LEN]; /* of the group that sets it */
} MoraCgroup;

/* The least limit on the process's own group and on its ancestors, in version 1 or 2. `root` stands
   before every path that is read, and is "" for the running system. */
MoraCgroup MoraCgroupFindLimit(const char *root);
