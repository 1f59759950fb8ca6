/* A problem on one mesh, with what is known of its roots. */
#pragma once
#include "mesh/mesh.h"
#include "stability/modes/modes.h"
#include "stability/symbol/symbol.h"
#include "time/run.h"

typedef struct MoraSpectrum_ {
  MPI_Comm       comm;
  MoraSettings   settings;
  MoraMeshNotes  notes;
  MoraSpace      space;
  MoraSystem     system;
  Vec            state;  /* the steady state, or 0 if the system is linear */
  MoraPencil     pencil; /* after a failure to find the steady state, nothing below is set */
  MoraLinearised equation;
  MoraSymbol     symbol;
  /* The same with the shifted values, which short waves feel; the symbol is null without any. */
  MoraLinearised with_shifts;
  MoraSymbol     shifted_symbol;
  MoraLimit      limit;
  bool           modal;
  MoraModes      modes;
  MoraLaplacian  laplacian; /* null without a domain */
  MoraRoots      roots;
} * MoraSpectrum;

/* The settings must be complete, and the form must outlive the spectrum. `guess`, of the steady
   state, may be null. On an error, the caller destroys it. */
PetscErrorCode MoraSpectrumCreate(MPI_Comm comm, MoraForm form, const MoraSettings *settings,
                                  Vec guess, MoraSpectrum *spectrum);
/* For a form whose delays vary: makes those of its model the constants that they are at the steady
   state. That is the linearisation, as a change of a delay does not change what is steady. If no
   such state is found, `failure` says why, and the delays are frozen at the guess. */
PetscErrorCode MoraSpectrumFreezeDelays(MPI_Comm comm, MoraForm form, const MoraSettings *settings,
                                        Vec guess, char failure[MORA_MESSAGE_SIZE]);
/* The same problem with other settings; and a run of it with these, in the same space. */
PetscErrorCode MoraSpectrumCreateLike(MoraSpectrum spectrum, const MoraSettings *settings,
                                      MoraSpectrum *other);
PetscErrorCode MoraSpectrumCreateRun(MoraSpectrum spectrum, MoraRun *run);
PetscErrorCode MoraSpectrumDestroy(MoraSpectrum *spectrum);
/* `hint` may be null, or the roots on another mesh. */
PetscErrorCode MoraSpectrumFindRoots(MoraSpectrum spectrum, PetscInt count, const MoraRoots *hint);

/* The settings of mesh number 1, 2, ... to compare this one with: finer ones, or if those would
   cost too much, one that is coarser. False if there are no more. */
bool MoraSpectrumCompanion(MoraSpectrum spectrum, int number, MoraSettings *settings);
bool MoraSpectrumHasMoreElements(MoraSpectrum spectrum, MoraSpectrum other);

/* With an integral over the past, the size of a term changes with its lags. */
static inline bool MoraSpectrumHasSpreadDelay(MoraSpectrum spectrum)
{
  for (PetscInt k = 0; k < spectrum->system->narguments; k++)
    if (spectrum->system->argument[k].spread) return true;
  return false;
}

static inline bool MoraSpectrumFailed(MoraSpectrum spectrum)
{
  return spectrum->pencil->failure[0];
}
