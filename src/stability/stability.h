/* The inside of a MoraStability, for the parts of Mora that are built on it. */
#pragma once
#include "problem/options/own_options.h"
#include "stability/schemes/radius.h"
#include "stability/verdict.h"

struct MoraStability_ {
  MPI_Comm       comm;
  MoraModel      model;
  MoraForm       form;
  MoraSettings   settings; /* as the user gave them; the spectrum has them complete */
  PetscInt       count;    /* of the roots that are wanted */
  MoraSpectrum   spectrum; /* null before the set-up */
  Vec            guess;    /* of the steady state, borrowed; null for `initial` */
  MoraOwnOptions options;  /* in use if there is a prefix */
  bool           solved;
  MoraJudgement  judgement;
  MoraRadius     radius;
};

/* The analysis takes the model over, on an error too. */
PetscErrorCode MoraStabilityCreateOfModel(MPI_Comm comm, MoraModel model, MoraStability *stability);
/* The settings made complete, with all their refusals; nothing is computed. */
PetscErrorCode MoraStabilityCompleteSettings(MoraStability stability, MoraSettings *settings);
