/* The verdict on the differential equation, from its high modes and its roots on several meshes. */
#pragma once
#include "stability/spectrum.h"

#include <morastability.h>

typedef struct {
  MoraVerdict verdict;
  char        reason[MORA_MESSAGE_SIZE];
  PetscReal   growth, error; /* the supremum of the real parts of its roots; NaN if unknown */
  enum { MORA_UNKNOWN, MORA_NO, MORA_YES } delay_independent;
} MoraJudgement;

/* The spectrum has its roots. */
PetscErrorCode MoraJudge(MoraSpectrum spectrum, MoraJudgement *judgement);
/* What the roots of this mesh alone say. */
MoraVerdict MoraSpectrumVerdict(MoraSpectrum spectrum);
