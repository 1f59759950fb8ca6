/* What planning and running cases share. */
#pragma once
#include "study/cases/cases.h"
#include "study/cases/records.h"

/* Applies the case, and makes what its job is handed. */
PetscErrorCode MoraCaseBegin(MoraCases cases, MPI_Comm comm, PetscInt index, MoraCase *one);
/* Swallows an error that the whole team has; one that only some of its ranks have is raised. */
PetscErrorCode MoraCasesContain(MoraCases cases, PetscErrorCode code);

/* All that changes the result of a case, which has been applied, as a new JSON string. */
json_t *MoraCasesKey(MoraCases cases, const MoraJob *job, PetscInt index);
/* The same as records of format 1 have it, and the part of that which all cases share. */
json_t  *MoraCasesKeyFormat1(MoraCases cases, const MoraJob *job, PetscInt index);
uint64_t MoraCasesDigestFormat1(MoraCases cases);
/* Revokes the folder's records of the cases that are to be computed. On the first rank. */
PetscErrorCode MoraCasesRevoke(MoraCases cases, const MoraJob *job, MoraJournal *journal);

/* Notes which options the last case read. */
PetscErrorCode MoraCasesNoteOptions(MoraCases cases);
/* Marks as used on every rank the options that some case read. Collective. */
PetscErrorCode MoraCasesShareOptions(MoraCases cases);
