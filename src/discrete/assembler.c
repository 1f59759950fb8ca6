/* The residual of a weak form and its Jacobian, as sums over term operators. */
#include "discrete/assembler.h"
#include "algebra/linear.h"
#include "discrete/linearisation.h"
#include "discrete/sparsity.h"
#include "discrete/terms/moving_grids.h"
#include "discrete/terms/terms.h"

/* The kinds of term operator, in the order in which they take their parts of a form. */
static MoraTermTaker *const GENERAL[] = {MoraTakeLowRank,   MoraTakeKernels,    MoraTakeShifted,
                                         MoraTakeKronecker, MoraTakeQuadrature, NULL};
/* Those that are applied instead once a space has served for long. Nonlocal values and Jacobians
   still come from the general ones. */
static MoraTermTaker *const STORED[] = {MoraTakeShifted, MoraTakePrecomputed, MoraTakeKronecker,
                                        MoraTakeQuadrature, NULL};
/* On moving knots, nothing that is stored would last. */
static MoraTermTaker *const MOVING[] = {MoraTakeQuadrature, NULL};

struct MoraAssembler_ {
  MoraAssembly    assembly;
  MoraGraph       graph; /* of its matrices; found at the first need */
  MoraTerms       general, stored;
  PetscInt        until_stored; /* residuals of rows that evolve; negative for never, or no more */
  MoraOpenState   state[MORA_MOST_STATES];
  MoraMovingGrids moving;
  MoraLineariser  lineariser;
  bool            stores; /* its operators are made with entries */
};

static PetscErrorCode DivideForm(MoraAssembler a, MoraTermTaker *const takers[], MoraTerms *terms)
{
  MoraForm  form = a->assembly.form;
  MoraExpr *f;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&terms->arena, form->nterms, &f));
  for (PetscInt k = 0; k < form->nterms; k++) f[k] = form->term[k].f;
  for (; *takers; takers++) PetscCall((*takers)(&a->assembly, f, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Storing the affine part pays only if the space serves for more residuals than it costs. That is
   about a dozen, plus a fixed cost like that of a residual of 10000 unknowns. A nonlinear form
   keeps most of its quadrature, and so takes several times as long to gain. The stencils of a
   system hold all pairs of components, and cost accordingly. */
static PetscErrorCode ChooseWhenToStore(MoraAssembler a)
{
  enum { RESIDUALS = 12, FIXED_COST = 10000, NONLINEAR = 4 };
  PetscBool at_once = PETSC_FALSE, given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-precompute", &at_once, &given));
  a->until_stored = (PetscInt)(RESIDUALS + FIXED_COST / MoraSpaceSize(a->assembly.space));
  if (!a->assembly.form->linear) a->until_stored *= NONLINEAR;
  if (a->assembly.space->dim == 1) a->until_stored *= PetscSqr(a->assembly.space->ncomponents);
  if (given) a->until_stored = at_once ? 0 : -1;
  if (!a->assembly.space->dim)
    a->until_stored = -1; /* at a single point there is nothing to save */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblerCreate(MoraForm form, MoraSpace space, PetscInt npoints,
                                   MoraAssembler *assembler)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(assembler));
  MoraAssembler  a    = *assembler;
  PetscErrorCode code = MoraAssemblySetUp(form, space, npoints, &a->assembly);

  if (!code) code = ChooseWhenToStore(a);
  if (!code) code = DivideForm(a, GENERAL, &a->general);
  if (code) PetscCall(MoraAssemblerDestroy(assembler));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblerDestroy(MoraAssembler *assembler)
{
  MoraAssembler a = *assembler;

  PetscFunctionBegin;
  if (!a) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraTermsDestroy(&a->stored));
  PetscCall(MoraTermsDestroy(&a->general));
  PetscCall(MoraLineariserDestroy(&a->lineariser));
  PetscCall(MoraMovingGridsDestroy(&a->moving));
  PetscCall(MoraGraphDestroy(&a->graph));
  PetscCall(MoraAssemblyDestroy(&a->assembly));
  PetscCall(PetscFree(*assembler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssemblerMoveKnots(MoraAssembler a, MoraSpace space, PetscReal t)
{
  PetscFunctionBegin;
  PetscCall(MoraMovingGridsSet(&a->moving, space, t));
  if (a->assembly.moving) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraTermsDestroy(&a->stored));
  PetscCall(MoraTermsDestroy(&a->general));
  a->stored = a->general = (MoraTerms){0};
  a->assembly.moving     = &a->moving;
  a->until_stored        = -1;
  PetscCall(DivideForm(a, MOVING, &a->general));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraAssemblerQuadrature(MoraAssembler a)
{
  return a->assembly.rule.n;
}

/* Makes open state k that of `state`. `weight` is given for a Jacobian. */
static PetscErrorCode Open(MoraAssembler a, PetscInt k, unsigned kinds, const MoraState *state,
                           const PetscReal weight[])
{
  MoraOpenState *open = &a->state[k];

  PetscFunctionBegin;
  if (!open->assembly) PetscCall(MoraOpenStateSetUp(&a->assembly, open));
  open->kinds        = kinds;
  open->values.t     = state->t;
  open->argument     = state->argument;
  open->for_jacobian = weight != NULL;
  if (weight) PetscCall(PetscArraycpy(open->weight, weight, a->assembly.form->narguments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleResiduals(MoraAssembler a, PetscInt n, const MoraResidual residual[],
                                     Vec F)
{
  static PetscLogEvent event;
  PetscScalar         *owned;
  PetscInt             nopen = 0;

  PetscFunctionBegin;
  PetscCheck(n <= MORA_MOST_STATES, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many states");
  for (const MoraResidual *r = residual; r < residual + n; r++) {
    const unsigned kinds = r->kinds & a->assembly.form->kinds;

    if (!kinds) continue;
    if ((kinds & MORA_EVOLUTION) && a->until_stored >= 0 && a->until_stored-- == 0)
      PetscCall(DivideForm(a, STORED, &a->stored));
    PetscCall(Open(a, nopen, kinds, &r->state, NULL));
    a->state[nopen++].factor = r->factor;
  }
  if (!nopen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraResidual", &event));
  PetscCall(VecGetArray(F, &owned));
  PetscErrorCode code = MoraTermsEvaluate(&a->general, nopen, a->state);
  if (!code) code = MoraTermsApply(a->stored.n ? &a->stored : &a->general, nopen, a->state, owned);
  PetscCall(VecRestoreArray(F, &owned));
  for (PetscInt k = 0; k < nopen; k++) PetscCall(MoraOpenStateClose(&a->state[k]));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleResidual(MoraAssembler a, unsigned kinds, const MoraState *state,
                                    PetscReal factor, Vec F)
{
  return MoraAssembleResiduals(a, 1, &(MoraResidual){kinds, *state, factor}, F);
}

static PetscErrorCode AddOpenJacobian(MoraAssembler a, MoraParts wanted, Mat A)
{
  MoraOperatorParts parts;
  MoraStorage       storage;

  PetscFunctionBegin;
  PetscCall(MoraTermsEvaluate(&a->general, 1, a->state));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MoraMatrixGetStorage(parts.sparse, &storage));
  if (storage != MORA_STORED && (wanted & MORA_SPARSE_PART)) {
    PetscCall(MoraLinearise(&a->lineariser, &a->assembly, &a->general, a->state, parts.sparse));
    wanted = MORA_OTHER_PARTS;
  }
  PetscCall(MoraTermsAssemble(&a->general, a->state, wanted, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddJacobian(MoraAssembler a, unsigned kinds, const MoraState *state,
                                  const PetscReal weight[], MoraParts wanted, Mat A)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  if (!(kinds & a->assembly.form->kinds)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraJacobian", &event));
  PetscCall(Open(a, 0, kinds, state, weight));
  const PetscErrorCode code = AddOpenJacobian(a, wanted, A);
  PetscCall(MoraOpenStateClose(a->state));
  PetscCall(MoraEventEnd(event));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleJacobian(MoraAssembler a, unsigned kinds, const MoraState *state,
                                    const PetscReal weight[], Mat A)
{
  return AddJacobian(a, kinds, state, weight, MORA_ALL_PARTS, A);
}

PetscErrorCode MoraAssembleNonlocalJacobian(MoraAssembler a, unsigned kinds, const MoraState *state,
                                            const PetscReal weight[], Mat A)
{
  return AddJacobian(a, kinds, state, weight, MORA_OTHER_PARTS, A);
}

/* The row of a scalar's equation fits no modes, nor do two essential conditions on one side. */
static bool HasModes(MoraForm form)
{
  for (PetscInt k = 0; k < form->nterms; k++)
    if (form->term[k].single || form->term[k].depth) return false;
  return true;
}

PetscErrorCode MoraAssemblerCreateOperator(MoraAssembler a, Mat *A)
{
  MoraSpace   space = a->assembly.space;
  Mat         sparse;
  MoraStorage storage;

  PetscFunctionBegin;
  if (!a->graph.n && space->dim == 1 && space->ncomponents > MORA_FEW_COMPONENTS)
    PetscCall(MoraFormFindCouplings(a->assembly.form, &a->graph));
  PetscCall(space->dim > 1 && HasModes(a->assembly.form)
                ? MoraUnassembledCreateIfWanted(space, &sparse)
                : MoraSpaceCreateMatrix(space, &a->graph, &sparse));
  PetscCall(MoraMatrixGetStorage(sparse, &storage));
  a->stores = storage == MORA_STORED;
  PetscCall(MoraOperatorCreate(sparse, a->assembly.form->nnonlocal > 0, A));
  PetscCall(MatDestroy(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraAssemblerStoresMatrices(MoraAssembler a)
{
  return a->stores || (a->lineariser.assembled && !MoraSpaceIsSmall(a->assembly.space));
}

bool MoraAssemblerIsMatrixFree(MoraAssembler a)
{
  for (PetscInt k = 0; k < a->general.n; k++)
    if (a->general.item[k].type->matrix_free) return true;
  return false;
}

PetscErrorCode MoraAssemblerMarkRows(MoraAssembler a, unsigned kinds, Vec v)
{
  PetscScalar *array;
  bool        *marks;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(a->assembly.nrows, &marks));
  MoraAssemblyMarkRows(&a->assembly, kinds, marks);
  PetscCall(VecGetArrayWrite(v, &array));
  for (PetscInt i = 0; i < a->assembly.nrows; i++) array[i] = marks[i];
  PetscCall(VecRestoreArrayWrite(v, &array));
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAssembleNumbers(MoraAssembler a, const MoraState *state, PetscReal numbers[])
{
  MoraForm form = a->assembly.form;

  PetscFunctionBegin;
  PetscCall(Open(a, 0, 0, state, NULL));
  const PetscErrorCode code = MoraTermsEvaluate(&a->general, 1, a->state);
  PetscCall(MoraOpenStateClose(a->state));
  PetscCall(code);
  for (PetscInt j = 0; j < form->nnonlocal; j++)
    numbers[j] = form->nonlocal[j].varying ? 0 : a->state->nonlocal[j][0];
  PetscFunctionReturn(PETSC_SUCCESS);
}
