/* mora stability with -ts_type lsq: the Fourier amplification factor. */
#include "cli/amplification.h"
#include "output/plots/amplification.h"

static void Tell(const Invocation *invocation, const MoraAnalysis *a)
{
  const MoraAmplification *factor = &a->factor;

  Report(invocation, "scheme",
         "lsq of degree %" PetscInt_FMT " with weights of degree %" PetscInt_FMT
         "; h = %g, dt = %g",
         a->solver->run->space->axis[0].degree, factor->weight_degree, factor->h, factor->dt);
  Report(invocation, "frozen", "at the least and the greatest initial speed, %.6g and %.6g",
         factor->speed[0], factor->speed[1]);
  if (!a->stability) /* or else the roots have given the verdict */
    Report(invocation, "verdict", "%s",
           factor->neutral
               ? "marginal for the equation: small waves on a constant state keep their energy"
               : "undecided for the equation: Fourier analysis does not settle its stability");
  if (isnan(factor->onset)) {
    Report(invocation, "factor", "at most 1: the scheme is stable");
    return;
  }
  Report(invocation, "factor", "up to %.10g, at kh = %.6g: the scheme is unstable", factor->radius,
         factor->theta);
  Report(invocation, "", "it first exceeds 1 at kh = %.6g%s", factor->onset,
         factor->singular ? ", and has a pole at the sawtooth, kh = pi" : "");
}

PetscErrorCode ReportAmplification(const Invocation *invocation, const MoraAnalysis *a, bool plot)
{
  PetscFunctionBegin;
  Tell(invocation, a);
  PetscCall(MoraAmplificationWrite(&a->factor, invocation->comm, invocation->out));
  if (plot) PetscCall(MoraAmplificationPlot(&a->factor, invocation->comm, invocation->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}
