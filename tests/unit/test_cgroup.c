/* The memory limits of control groups, on copies of the files that Linux shows. */
#include "base/cgroup.h"
#include "discrete.h"

#include <ftw.h>
#include <sys/stat.h>

static const char VERSION_1[] =
    "31 22 0:28 / /sys/fs/cgroup rw - tmpfs tmpfs rw,mode=755\n"
    "32 31 0:29 / /sys/fs/cgroup/cpu rw shared:7 - cgroup cgroup rw,cpu,cpuacct\n"
    "35 31 0:32 / /sys/fs/cgroup/memory rw shared:8 - cgroup cgroup rw,memory\n"
    "41 31 0:38 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n";
static const char VERSION_2[] = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                                "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n";

static char root[32];

static int MakeRoot(void **state)
{
  (void)state;
  (void)snprintf(root, sizeof(root), "/tmp/mora-cgroup-XXXXXX");
  return !mkdtemp(root);
}

static int Remove(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
  (void)status, (void)kind, (void)walk;
  return remove(path);
}

static int RemoveRoot(void **state)
{
  (void)state;
  return nftw(root, Remove, 8, FTW_DEPTH | FTW_PHYS);
}

static void Write(const char *name, const char *text)
{
  char path[256];

  (void)snprintf(path, sizeof(path), "%s/%s", root, name);
  for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
    *slash = 0;
    (void)mkdir(path, 0700);
  }
  FILE *stream = fopen(path, "w");

  assert_non_null(stream);
  assert_true(fputs(text, stream) >= 0 && !fclose(stream));
}

static void Expect(double limit, const char *folder)
{
  const MoraCgroup found = MoraCgroupFindLimit(root);

  assert_true(found.limit == limit);
  if (folder) assert_string_equal(found.folder + strlen(root), folder);
}

static void test_version_2_takes_the_least_limit_among_the_ancestors(void **state)
{
  (void)state;
  Write("proc/self/mountinfo", VERSION_2);
  Write("proc/self/cgroup", "0::/slurm/job_7/step_0/task_1\n");
  Write("sys/fs/cgroup/slurm/job_7/step_0/task_1/memory.max", "max\n");
  Write("sys/fs/cgroup/slurm/job_8/memory.max", "1000\n");
  Expect(INFINITY, NULL);
  Write("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "8589934592\n");
  Expect(8589934592, "/sys/fs/cgroup/slurm/job_7/step_0");
  Write("sys/fs/cgroup/slurm/job_7/memory.max", "4294967296\n");
  Write("sys/fs/cgroup/slurm/memory.max", "68719476736\n");
  Expect(4294967296, "/sys/fs/cgroup/slurm/job_7");
}

static void test_version_1_follows_the_memory_controller_alone(void **state)
{
  (void)state;
  Write("proc/self/mountinfo", VERSION_1);
  Write("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n");
  Write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  Write("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1000\n");
  Expect(INFINITY, NULL);
  Write("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "2147483648\n");
  Expect(2147483648, "/sys/fs/cgroup/memory/slurm/job_7");
}

static void test_a_container_finds_its_group_at_the_mount_point(void **state)
{
  (void)state;
  Write("proc/self/mountinfo", "9 8 0:32 /docker/ab /cg ro - cgroup cgroup rw,cpu,memory\n");
  Write("cg/memory.limit_in_bytes", "536870912\n");
  Write("proc/self/cgroup", "4:cpu,memory:/docker/ab\n");
  Expect(536870912, "/cg");
  Write("proc/self/cgroup", "4:cpu,memory:/docker/abc\n");
  Expect(INFINITY, NULL);
  Write("proc/self/mountinfo", VERSION_2);
  Write("sys/fs/cgroup/memory.max", "268435456\n");
  Write("proc/self/cgroup", "0::/\n");
  Expect(268435456, "/sys/fs/cgroup");
}

static void test_missing_or_broken_files_mean_no_limit(void **state)
{
  (void)state;
  Expect(INFINITY, NULL);
  Write("proc/self/cgroup", "\nnonsense\n0:\n0::/job");
  Expect(INFINITY, NULL);
  Write("proc/self/mountinfo", "\n - \n1 2 - cgroup2\n - cgroup2 a b\n");
  Expect(INFINITY, NULL);
  Write("proc/self/mountinfo", VERSION_2);
  Write("sys/fs/cgroup/job/memory.max", "");
  Expect(INFINITY, NULL);
}

#define IN_ROOT(test) cmocka_unit_test_setup_teardown(test, MakeRoot, RemoveRoot)

int main(void)
{
  const struct CMUnitTest tests[] = {
      IN_ROOT(test_version_2_takes_the_least_limit_among_the_ancestors),
      IN_ROOT(test_version_1_follows_the_memory_controller_alone),
      IN_ROOT(test_a_container_finds_its_group_at_the_mount_point),
      IN_ROOT(test_missing_or_broken_files_mean_no_limit)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
