/* The draft folder of this process, which is also its claim on the result folder around it.

   A run makes its draft first and looks for others afterwards, so of two runs at least one sees the
   other. A killed run leaves its draft behind. To tell it from a live one across nodes, where locks
   may not hold, a thread touches the draft every few seconds. Only the first rank calls these. */
#pragma once
#include "command/folder/paths.h"

/* Makes `draft` in the folder and returns 0; or returns an errno. That is EBUSY if another run is
   at work there, and `draft` is then the other's. The drafts of dead runs are removed. */
int MoraClaimTake(const char *folder, MoraPath *draft);
/* Unless it is to be kept, the draft goes with its files. Harmless without a claim. */
void MoraClaimRelease(bool keep_draft);
