/* The lines of the report that say how the problem was understood. */
#pragma once
#include "command/command.h"
#include "form/form.h"

void MoraReportProblem(MoraCommand command, MoraForm form);
