/* mora stability with -ts_type lsq: the Fourier amplification factor. */
#include "command/amplification.h"
#include "output/plots/amplification.h"

static void Tell(MoraCommand command, const MoraAnalysis *a)
{
  const MoraAmplification *factor = &a->factor;

  MoraReport(command, "scheme",
             "lsq of degree %" PetscInt_FMT " with weights of degree %" PetscInt_FMT
             "; h = %g, dt = %g",
             a->solver->run->space->axis[0].degree, factor->weight_degree, factor->h, factor->dt);
  MoraReport(command, "frozen", "at the least and the greatest initial speed, %.6g and %.6g",
             factor->speed[0], factor->speed[1]);
  if (!a->stability) /* or else the roots have given the verdict */
    MoraReport(command, "verdict", "%s",
               factor->neutral
                   ? "marginal for the equation: small waves on a constant state keep their energy"
                   : "undecided for the equation: Fourier analysis does not settle its stability");
  if (isnan(factor->onset)) {
    MoraReport(command, "factor", "at most 1: the scheme is stable");
    return;
  }
  MoraReport(command, "factor", "up to %.10g, at kh = %.6g: the scheme is unstable", factor->radius,
             factor->theta);
  MoraReport(command, "", "it first exceeds 1 at kh = %.6g%s", factor->onset,
             factor->singular ? ", and has a pole at the sawtooth, kh = pi" : "");
}

PetscErrorCode MoraReportAmplification(MoraCommand command, const MoraAnalysis *a, bool plot)
{
  PetscFunctionBegin;
  Tell(command, a);
  MoraCommandWriteTable(command, "amplification", MoraAmplificationPrintCSV, &a->factor);
  if (plot) PetscCall(MoraAmplificationPlot(&a->factor, command->comm, command->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}
