/* SIGINT, SIGTERM and SIGUSR1. They end the process at once, wherever it is, which is safe because
   files are written under other names and then renamed. A run that can save its state asks for time
   to do so. Each rank acts on its own signals, so nothing here is collective. */
#pragma once
#include "command/host.h"

/* From now on, a signal ends the process with a message that begins with `name`, unless that is
   null. */
void SignalsListen(const char *name);
/* What follows "stopped by SIGTERM; " in that message. */
void SignalsSetLastWords(const char *text);
/* From now on, SIGUSR1 asks for a checkpoint and does not end the process. */
void SignalsSaveOnUSR1(void);
/* From now on, the process has these seconds to stop by itself. A second Ctrl-C cuts them short. */
void SignalsSetGrace(double seconds);

/* A MoraPoll: the signal that asks the process to stop; or SIGUSR1 if that has come since the last
   call; or 0. */
int SignalsPoll(void *unused);

/* During a hold the process does not end. After it, the grace starts anew. */
void SignalsHold(MoraHold hold);

/* As the last act. After Ctrl-C the process dies by that signal, so that a loop in the shell stops
   too. */
void SignalsConclude(void);
