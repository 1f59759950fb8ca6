/* SIGINT, SIGTERM and SIGUSR1. They end the process at once, wherever it is, which is safe because
   files are written under other names and then renamed. A run that can save its state asks for time
   to do so. Each rank acts on its own signals, so nothing here is collective. */
#pragma once
#include "base/base.h"

/* From now on, a signal ends the process with a message that begins with `name`, unless that is
   null. */
void SignalsListen(const char *name);
/* What follows "stopped by SIGTERM; " in that message. */
void SignalsSetLastWords(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* From now on, SIGUSR1 asks for a checkpoint and does not end the process. */
void SignalsSaveOnUSR1(void);
/* From now on, the process has these seconds to stop by itself. A second Ctrl-C cuts them short. */
void SignalsSetGrace(double seconds);

/* The signal that asks the process to stop, or 0. */
int         SignalsStopAsked(void);
const char *SignalsName(int number);
/* Has SIGUSR1 come since the last call? */
bool SignalsTakeSaveRequest(void);

/* Between these two calls the process does not end; the grace then starts anew. */
typedef enum {
  HOLD_NONE,
  HOLD_LOOSELY, /* but for a second Ctrl-C */
  HOLD_FIRMLY   /* for a few renames that belong together */
} SignalHold;

void SignalsHold(SignalHold hold);
void SignalsRelease(void);

/* As the last act. After Ctrl-C the process dies by that signal, so that a loop in the shell stops
   too. */
void SignalsConclude(void);
