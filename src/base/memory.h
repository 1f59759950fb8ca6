/* The limits on memory. base.h has MoraMemoryRequire, which refuses work that would exceed one. */
#pragma once
#include "base/base.h"

/* Would MoraMemoryRequire let this rank's need of `bytes` pass? Collective. */
PetscErrorCode MoraMemoryFits(MPI_Comm comm, double bytes, bool *fits);

/* These three need neither MPI nor PETSc: */

/* Does `ulimit -v` or `ulimit -d` limit this process? Only then do small allocations fail; at any
   other limit, the kernel kills the process. */
bool MoraMemoryIsLimited(void);
/* The bytes that this process has left under its tightest limit. */
double MoraMemoryLeft(void);
/* The message for a failed allocation, with the limit in force. `remedy` may be null if only a
   higher limit helps. */
void MoraMemoryExplain(const char *remedy, char message[MORA_MESSAGE_SIZE]);

/* The remedy for a failed allocation whose purpose is unknown. */
#define MORA_USE_LESS_MEMORY "use fewer -elements or a lower -degree, or loosen any -tol"

/* Does this value of MUMPS's INFOG(1) mean that an allocation failed? */
static inline bool MoraMumpsLacksMemory(long status)
{
  enum { REALS_IN_ANALYSIS = -5, INTEGERS_IN_ANALYSIS = -7, WORKSPACE = -13 };

  return status == REALS_IN_ANALYSIS || status == INTEGERS_IN_ANALYSIS || status == WORKSPACE;
}
