/* Finds the process's control group, and the least memory limit above it; see cgroups(7). */
#include "base/cgroup.h"
#include "base/text.h"

typedef char Path[PETSC_MAX_PATH_LEN];

typedef struct {
  const char *filesystem;
  const char *controller; /* that marks the hierarchy; version 2 has only one, and marks none */
  const char *limit_file;
} Version;

static const Version VERSIONS[] = {{"cgroup", "memory", "memory.limit_in_bytes"},
                                   {"cgroup2", "", "memory.max"}};

/* Version 1 writes "no limit" as a number near 2^63. */
static const double UNLIMITED = 0x1p62;

static FILE *Open(const char *folder, const char *name)
{
  Path path = "";

  MoraAppend(path, sizeof(path), "%s/%s", folder, name);
  return fopen(path, "r");
}

/* Is the word in a list with commas? Takes the list apart. */
static bool Lists(char *list, const char *word)
{
  while (list)
    if (!strcmp(strsep(&list, ","), word)) return true;
  return false;
}

/* A line of /proc/self/cgroup reads ID:CONTROLLERS:GROUP. */
static bool FindGroup(const char *root, const Version *version, Path group)
{
  FILE  *stream = Open(root, "proc/self/cgroup");
  char  *line   = NULL;
  size_t room   = 0;

  if (!stream) return false;
  while (!group[0] && getline(&line, &room, stream) > 0) {
    char *rest = line;

    (void)strsep(&rest, ":");
    char *controllers = strsep(&rest, ":");

    if (rest && Lists(controllers, version->controller))
      MoraAppend(group, sizeof(Path), "%s", strsep(&rest, "\n"));
  }
  free(line);
  (void)fclose(stream);
  return group[0];
}

/* The part of `group` below `top`, or null if it lies elsewhere. */
static const char *Below(const char *top, const char *group)
{
  const size_t length = strcmp(top, "/") ? strlen(top) : 0;

  if (strncmp(group, top, length) != 0 || (group[length] && group[length] != '/')) return NULL;
  if (!strncmp(group + length, "/..", 3)) return NULL; /* outside the process's namespace */
  return strcmp(group + length, "/") ? group + length : "";
}

static double ReadLimit(const char *folder, const Version *version)
{
  FILE *stream = Open(folder, version->limit_file);
  char  line[32];

  if (!stream) return INFINITY;
  const double limit = fgets(line, sizeof(line), stream) ? MoraReadNumber(line, NULL) : 0;

  (void)fclose(stream);
  return limit > 0 && limit < UNLIMITED ? limit : INFINITY; /* "max" is read as 0 */
}

/* A limit holds for all groups below it, and Slurm sets none on a task's own. */
static void Ascend(const char *root, const char *mount, const char *below, const Version *version,
                   MoraCgroup *least)
{
  for (size_t length = strlen(below);; length--) {
    if (below[length] == '/' || !below[length]) {
      MoraCgroup group = {0};

      MoraAppend(group.folder, sizeof(group.folder), "%s%s%.*s", root, mount, (int)length, below);
      group.limit = ReadLimit(group.folder, version);
      if (group.limit <= least->limit && isfinite(group.limit)) *least = group;
    }
    if (!length) return;
  }
}

/* A line of /proc/self/mountinfo reads ID PARENT DEVICE TOP MOUNT ... - FILESYSTEM SOURCE OPTIONS.
   TOP is the group that appears at MOUNT: in a container, often not the root of the hierarchy. */
static void SearchMount(const char *root, char *line, const Version *version, const char *group,
                        MoraCgroup *least)
{
  char *tail = strstr(line, " - ");

  if (!tail) return;
  tail += strlen(" - ");
  if (strcmp(strsep(&tail, " "), version->filesystem) != 0) return;
  (void)strsep(&tail, " ");
  if (version->controller[0] && !Lists(strsep(&tail, "\n"), version->controller)) return;
  for (int field = 0; field < 3; field++) (void)strsep(&line, " ");
  const char *top   = strsep(&line, " ");
  const char *mount = strsep(&line, " ");
  const char *below = mount ? Below(top, group) : NULL;

  if (below) Ascend(root, mount, below, version, least);
}

MoraCgroup MoraCgroupFindLimit(const char *root)
{
  MoraCgroup least = {.limit = INFINITY};

  for (const Version *version = VERSIONS; version < VERSIONS + MORA_LENGTH(VERSIONS); version++) {
    Path   group  = "";
    FILE  *mounts = FindGroup(root, version, group) ? Open(root, "proc/self/mountinfo") : NULL;
    char  *line   = NULL;
    size_t room   = 0;

    if (!mounts) continue;
    while (getline(&line, &room, mounts) > 0) SearchMount(root, line, version, group, &least);
    free(line);
    (void)fclose(mounts);
  }
  return least;
}
