/* The report and the progress bar. */
#include "cli/terminal.h"

#include <unistd.h>

enum { WIDTH = 24 };
static const double PATIENCE = 1, INTERVAL = 0.2; /* seconds: before the bar shows; between draws */

/* Below this share of the work, the time left cannot be estimated. */
static const double LEAST_SHARE = 1e-6;

static struct {
  PetscBool wanted, forced;
  bool      begun, shown;
  double    started, next; /* when it may be drawn again */
  double    reached;       /* at the last call */
  int       restarts;      /* how often a run has gone back to its start */
} bar;

/* mpirun hands its ranks a pipe, and copies that to its own standard error. */
static bool LauncherIsAtTerminal(void)
{
  char link[64] = "", target[16] = "";

  if (!getenv("OMPI_COMM_WORLD_SIZE") && !getenv("PMI_RANK")) return false;
  MoraAppend(link, sizeof(link), "/proc/%ld/fd/2", (long)getppid());
  if (readlink(link, target, sizeof(target) - 1) < 0) return false;
  return !strncmp(target, "/dev/pts/", 9) || !strncmp(target, "/dev/tty", 8);
}

PetscErrorCode TerminalReadOptions(void)
{
  bar.wanted = isatty(STDERR_FILENO) || LauncherIsAtTerminal();
  return PetscOptionsGetBool(NULL, NULL, "-progress", &bar.wanted, &bar.forced);
}

static void DrawBar(double share, const char *label, double elapsed)
{
  char marks[WIDTH + 1] = "";

  for (int k = 0; k < WIDTH; k++) marks[k] = k < share * WIDTH - 0.5 ? '#' : '.';
  (void)fprintf(stderr, "\r[%s] %3.0f%%  %s", marks, 100 * share, label);
  if (share > LEAST_SHARE && elapsed > 0) {
    const long left = lround(elapsed * (1 - share) / share);

    (void)fprintf(stderr, "  %ld:%02ld:%02ld left", left / 3600, left / 60 % 60, left % 60);
  }
  (void)fputs("\033[K", stderr);
  bar.shown = true;
}

/* The first call comes as the work begins, and only starts the clock. A run that starts over
   starts it anew, since the time left is that of the attempt. */
void TerminalShowProgress(PetscReal share, PetscReal reached, PetscReal goal, void *kind)
{
  const bool solves    = *(MoraCommandKind *)kind == MORA_COMMAND_SOLVE;
  char       label[64] = "";

  if (!bar.wanted) return;
  const double now = MPI_Wtime();

  if (!bar.begun) {
    bar.begun   = true;
    bar.started = now;
    bar.next    = now + (bar.forced ? 0 : PATIENCE);
    return;
  }
  if (solves && reached <= bar.reached) {
    bar.restarts++;
    bar.started = now;
    if (bar.shown || bar.forced) bar.next = now;
  }
  bar.reached = reached;
  if (now < bar.next) return;
  if (solves) MoraAppend(label, sizeof(label), "t = %.4g", reached);
  else MoraAppend(label, sizeof(label), "%.0f of %.0f cases", reached, goal);
  if (bar.restarts) MoraAppend(label, sizeof(label), ", attempt %d", bar.restarts + 1);
  DrawBar(share, label, now - bar.started);
  bar.next = now + INTERVAL;
}

void TerminalEraseBar(void)
{
  if (bar.shown) (void)fputs("\r\033[K", stderr);
  bar.shown = false;
}

void TerminalReport(MoraReportKind kind, const char *label, const char *text, void *path)
{
  TerminalEraseBar();
  if (kind == MORA_REPORT_LINE) (void)printf("%-10s %s\n", label, text);
  else if (kind == MORA_REPORT_TABLE) (void)fputs(text, stdout);
  else if (kind == MORA_REPORT_WARNING) (void)fprintf(stderr, "%-10s %s\n", "warning:", text);
  else (void)fprintf(stderr, "%s: %s\n", (const char *)path, text);
  (void)fflush(stdout);
}
