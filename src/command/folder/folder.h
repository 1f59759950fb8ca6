/* What the start of a run and its end both ask of the result folder, on the first rank. */
#pragma once
#include "command/command.h"
#include "command/folder/ledger.h"

/* Does the folder hold results of this problem: of the same file, perhaps edited since, or of the
   same text, perhaps moved? */
bool MoraFolderHoldsSameProblem(MoraCommand command, const MoraLedger *ledger);
/* Does it hold more than what mora check found, which is had again at once? */
bool MoraFolderHoldsResults(const MoraLedger *ledger);
/* Says what forbids writing files whose names match these patterns; or leaves `obstacle` empty. */
void MoraFolderFindObstacle(MoraCommand command, const MoraLedger *ledger, const json_t *patterns,
                            char obstacle[MORA_MESSAGE_SIZE]);
