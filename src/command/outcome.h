/* What a solver did, in the report and in the summary. */
#pragma once
#include "command/report.h"
#include "output/series.h"
#include "study/norms.h"

/* After the set-up: the problem, and warnings about the mesh and the scheme. */
void MoraReportStart(MoraCommand command, MoraSolver solver);
void MoraReportSpace(MoraCommand command, MoraSpace space, const MoraMeshNotes *notes);
/* The space, the steps and the estimate of the error. */
void MoraReportDiscretisation(MoraCommand command, MoraSolver solver);
void MoraReportErrors(MoraCommand command, MoraSolver solver, const MoraErrorRecord *errors);
void MoraReportMonitors(MoraCommand command, MoraSolver solver, const MoraSeries *series);
