/* -pc_type band: the banded factorisation as a preconditioner. */
#include "algebra/banded/band.h"

#include <petsc/private/pcimpl.h>

static PetscErrorCode PCReset_Band(PC pc)
{
  MoraBand band = pc->data;

  PetscFunctionBegin;
  PetscCall(MoraBandDestroy(&band));
  pc->data = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Band(PC pc)
{
  PetscBool sequential;
  bool      singular;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)pc->pmat, MATSEQAIJ, &sequential));
  MoraRequire(sequential, "-pc_type band works on one rank; on several, use -pc_type redundant "
                          "-redundant_pc_type band");
  if (pc->flag != SAME_NONZERO_PATTERN) PetscCall(PCReset_Band(pc));
  MoraBand             band = pc->data;
  const PetscErrorCode code = MoraBandFactor(pc->pmat, &band, &singular);

  pc->data = band;
  PetscCall(code);
  pc->failedreason = singular ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Band(PC pc, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (pc->failedreason) PetscFunctionReturn(VecSet(x, INFINITY)); /* KSP calls it even so */
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  MoraBandSolve(pc->data, in, out);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Band(PC pc, PetscViewer viewer)
{
  return MoraBandView(pc->data, viewer);
}

PetscErrorCode PCCreate_Band(PC pc)
{
  PetscFunctionBegin;
  pc->ops->setup   = PCSetUp_Band;
  pc->ops->apply   = PCApply_Band;
  pc->ops->view    = PCView_Band;
  pc->ops->reset   = PCReset_Band;
  pc->ops->destroy = PCReset_Band;
  PetscFunctionReturn(PETSC_SUCCESS);
}
