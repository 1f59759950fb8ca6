/* A problem on one mesh, with what is known of its roots. */
#pragma once
#include "mesh/mesh.h"
#include "stability/modes/modes.h"
#include "stability/symbol/symbol.h"
#include "time/settings.h"

typedef struct MoraSpectrum_ {
  MPI_Comm      comm;
  MoraSettings  settings;
  MoraMeshNotes notes;
  MoraPencil    pencil; /* after a failure to find the steady state, nothing below is set */
  MoraSymbol    symbol;
  MoraLimit     limit;
  bool          modal;
  MoraModes     modes;
  MoraLaplacian laplacian;
  MoraRoots     roots;
} * MoraSpectrum;

/* The settings must be complete, and the form must outlive the spectrum. `guess`, of the steady
   state, may be null. On an error, the caller destroys it. */
PetscErrorCode MoraSpectrumCreate(MPI_Comm comm, MoraForm form, const MoraSettings *settings,
                                  Vec guess, MoraSpectrum *spectrum);
PetscErrorCode MoraSpectrumDestroy(MoraSpectrum *spectrum);
/* `hint` may be null, or the roots on another mesh. */
PetscErrorCode MoraSpectrumFindRoots(MoraSpectrum spectrum, PetscInt count, const MoraRoots *hint);

/* The settings of mesh number 1, 2, ... to compare this one with: finer ones, or if those would
   cost too much, one that is coarser. False if there are no more. */
bool MoraSpectrumCompanion(MoraSpectrum spectrum, int number, MoraSettings *settings);

static inline bool MoraSpectrumFailed(MoraSpectrum spectrum)
{
  return spectrum->pencil->failure[0];
}
