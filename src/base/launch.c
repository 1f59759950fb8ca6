/* The start of MPI in a process that no launcher has started. */
#include "base/launch.h"

bool MoraHasLauncher(void)
{
  static const char *const signs[] = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD",
                                      "SLURM_STEP_ID"};

  for (PetscInt k = 0; k < MORA_LENGTH(signs); k++)
    if (getenv(signs[k])) return true;
  return false;
}

/* Open MPI need not start its daemon or look for a network. All such processes would then share one
   scratch folder, and the first to end would remove it; so they make none. */
void MoraPrepareLoneMPI(void)
{
  (void)setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  (void)setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  (void)setenv("OMPI_MCA_btl", "self", 0);
  (void)setenv("OMPI_MCA_pml", "ob1", 0);
  (void)setenv("OMPI_MCA_coll", "^adapt,han,inter,monitoring,sm,sync,tuned", 0);
  (void)setenv("OMPI_MCA_op", "^avx", 0);
  (void)setenv("HWLOC_PLUGINS_PATH", "", 0); /* they look for displays and graphics cards */
}
