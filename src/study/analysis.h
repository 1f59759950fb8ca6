/* All that mora stability computes for one set of parameters, and its record. A single run and
   each case of a chart go through these same functions. */
#pragma once
#include "solve/solver.h"
#include "stability/critical.h"
#include "study/amplification.h"
#include "study/cases/cases.h"

typedef struct {
  /* The roots. In a single run under -ts_type lsq, null unless -roots or -critical asks for them,
     since a travelling wave has no steady state to linearise about. */
  MoraStability stability;
  const char   *name; /* of -critical NAME:FROM:TO, or null */
  PetscReal     from, to;
  MoraCritical  critical;
  /* The Fourier analysis of -ts_type lsq; the solver is null under any other scheme. */
  MoraSolver        solver;
  MoraAmplification factor;
  char              obstacle[MORA_MESSAGE_SIZE]; /* why a case of a chart under lsq has none */
} MoraAnalysis;

/* Reads the options, and computes only the amplification factor, which is quick. On an error, the
   caller destroys the analysis. */
PetscErrorCode MoraAnalysisCreate(MPI_Comm comm, MoraProblem problem, MoraAnalysis *analysis);
PetscErrorCode MoraAnalysisDestroy(MoraAnalysis *analysis);
PetscErrorCode MoraAnalysisRun(MoraAnalysis *analysis);
/* Why it failed, or "". */
const char *MoraAnalysisFailure(const MoraAnalysis *analysis);
/* Adds the keys of summary.json. */
PetscErrorCode MoraAnalysisRecord(const MoraAnalysis *analysis, json_t *record);

/* Does the record show the time scheme to grow, or to decay, beyond the error of its radius?
   Marginal if neither, and undecided if it has no radius. */
MoraVerdict MoraAnalysisSchemeVerdict(const json_t *record);

/* The analysis of each case of a chart. */
extern const MoraJob MoraStabilityJob;
