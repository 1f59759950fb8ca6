/* Signals. The handlers may run in any thread, and call only what POSIX allows them. */
#include "cli/signals.h"

#include <errno.h>
#include <signal.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* timeout(1) sends its signal twice in a row. A person takes more than these seconds. */
static const double ECHO_TIME = 0.1;

static volatile sig_atomic_t stop, save, usr1_saves, held;
static volatile double       stopped_at;
static struct itimerval      grace;

/* A handler reads the current words while the next are being written. */
static const char           *speaker;
static char                  last_words[2][MORA_MESSAGE_SIZE];
static volatile sig_atomic_t current;
static bool                  on_terminal;

static void Handle(int number, void (*handler)(int))
{
  struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};

  (void)sigfillset(&action.sa_mask);
  (void)sigaction(number, &action, NULL);
}

/* The first process of a container is immune to its own signals. */
static void DieBy(int number)
{
  sigset_t only;

  Handle(number, SIG_DFL);
  (void)sigemptyset(&only);
  (void)sigaddset(&only, number);
  (void)pthread_sigmask(SIG_UNBLOCK, &only, NULL);
  (void)raise(number);
  _exit(128 + number);
}

static void End(void)
{
  const char *const parts[] = {
      on_terminal ? "\r\033[K" : "", speaker, ": stopped by ", MoraSignalName(stop), "; ",
      last_words[current],           "\n"};

  MoraClaimAbandon();
  for (PetscInt k = 0; speaker && k < MORA_LENGTH(parts); k++)
    if (write(STDERR_FILENO, parts[k], strlen(parts[k])) < 0) break;
  DieBy(stop);
}

static void StartGrace(void)
{
  if (timerisset(&grace.it_value)) (void)setitimer(ITIMER_REAL, &grace, NULL);
  else End();
}

static void OnAlarm(int number)
{
  (void)number;
  if (stop && !held) End();
}

static double Now(void)
{
  struct timespec now;

  (void)clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* A second SIGTERM means nothing: both Slurm and mpirun send one. */
static void OnSignal(int number)
{
  const int saved_errno = errno;

  if (number == SIGUSR1 && usr1_saves) save = 1;
  else if (!stop) {
    stopped_at = Now();
    stop       = number;
    if (!held) StartGrace();
  } else if (number == SIGINT && held != MORA_HOLD_FIRMLY && Now() - stopped_at > ECHO_TIME) {
    stop = number;
    End();
  }
  errno = saved_errno;
}

void SignalsListen(const char *name)
{
  speaker     = name;
  on_terminal = isatty(STDERR_FILENO);
  SignalsSetLastWords("no results were written");
  Handle(SIGINT, OnSignal);
  Handle(SIGTERM, OnSignal);
  Handle(SIGUSR1, OnSignal);
  Handle(SIGXFSZ, SIG_IGN); /* a limit on the size of files is then an error like a full disk */
}

void SignalsSetLastWords(const char *text)
{
  (void)snprintf(last_words[!current], MORA_MESSAGE_SIZE, "%s", text);
  current = !current;
}

void SignalsSaveOnUSR1(void)
{
  usr1_saves = 1;
  Handle(SIGUSR1, OnSignal);
}

void SignalsSetGrace(double seconds)
{
  const double capped = fmin(seconds, INT32_MAX), whole = floor(capped);

  Handle(SIGALRM, OnAlarm);
  grace.it_value = (struct timeval){(time_t)whole, (suseconds_t)(1e6 * (capped - whole))};
}

int SignalsPoll(void *unused)
{
  (void)unused;
  if (stop || !save) return stop;
  save = 0;
  return SIGUSR1;
}

void SignalsHold(MoraHold hold)
{
  held = (sig_atomic_t)hold;
  if (stop && !held) StartGrace();
}

void SignalsConclude(void)
{
  if (stop != SIGINT) return;
  (void)fflush(NULL);
  DieBy(SIGINT);
}
