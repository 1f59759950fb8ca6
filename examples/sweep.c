/* A command: a table of errors and orders, read by columns, with no file in between.

     cc sweep.c $(pkg-config --cflags --libs mora) -o sweep && ./sweep */
#include <moracommand.h>

static const char heat[] = "equation: u_t = u_xx\n"
                           "domain: [0, pi]\n"
                           "boundary: {all: u = 0}\n"
                           "exact: exp(-t)*sin(x)\n"
                           "time: 1\n";

int main(int argc, char **argv)
{
  MoraProblem      problem;
  MoraCommand      sweep;
  MoraStatus       status;
  const char      *reason;
  const PetscReal *elements, *order;
  PetscInt         nrows;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MoraProblemCreateFromText("heat", heat, &problem));
  PetscCall(MoraCommandCreate(PETSC_COMM_WORLD, problem, MORA_COMMAND_SWEEP, &sweep));
  PetscCall(MoraCommandAssign(sweep, "elements=8,16,32"));
  PetscCall(MoraCommandSetOption(sweep, "-steps", "32"));
  PetscCall(MoraCommandSetFromOptions(sweep));
  PetscCall(MoraCommandRun(sweep));
  PetscCall(MoraCommandGetStatus(sweep, &status, &reason));
  PetscCheck(status == MORA_DONE, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "%s", reason);
  PetscCall(MoraCommandView(sweep, NULL));
  PetscCall(MoraCommandGetTable(sweep, "table", &nrows, NULL, NULL));
  PetscCall(MoraCommandGetColumn(sweep, "table", "elements", &elements, NULL));
  PetscCall(MoraCommandGetColumn(sweep, "table", "order_l2", &order, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "with %.0f elements the order is %.3f\n",
                        elements[nrows - 1], order[nrows - 1]));
  PetscCall(MoraCommandDestroy(&sweep));
  PetscCall(MoraProblemDestroy(&problem));
  PetscCall(PetscFinalize());
  return 0;
}
