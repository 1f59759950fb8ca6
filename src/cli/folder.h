/* What the start of a run and its end both ask of the result folder, on the first rank. */
#pragma once
#include "cli/cli.h"
#include "cli/ledger.h"

/* Does the folder hold results of this problem: of the same file, perhaps edited since, or of the
   same text, perhaps moved? */
bool FolderHoldsSameProblem(const Invocation *invocation, const Ledger *ledger);
/* Does it hold more than what mora check found, which is had again at once? */
bool FolderHoldsResults(const Ledger *ledger);
/* Says what forbids writing files whose names match these patterns; or leaves `obstacle` empty. */
void FolderFindObstacle(const Invocation *invocation, const Ledger *ledger, const json_t *patterns,
                        char obstacle[MORA_MESSAGE_SIZE]);
