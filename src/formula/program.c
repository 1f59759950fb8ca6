/* Compiles expressions to a list of array operations, and runs it block by block. Points
   that overflow or underflow has spoilt get their values from a second program; see scaled.h. */
#include "formula/program.h"
#include "formula/integrate.h"
#include "formula/overflow.h"
#include "formula/scaled.h"

/* Points at a time, so that the registers stay in the first-level cache. */
enum { BLOCK = MORA_BATCH };

typedef struct {
  MoraExpr         e;
  bool             varies, pinned; /* a pinned register is never reused */
  bool             of_past;        /* it may change though the leaves do not */
  PetscInt         noperands, *operand, last_use, leaf;
  PetscReal       *storage; /* the register */
  const PetscReal *data;    /* the values in the current block */
  MoraIntegrator   integrator;
  /* See overflow.h. A second program has neither exponentials nor triggers. */
  bool     exponential;
  unsigned triggers;
  MoraRisk risk;
  double   factors;
} Instruction;

/* The second program, made at the first need. Only some ranks may have that need, and they must
   number their nodes alike, so it has a pool of its own. */
typedef struct {
  MoraPool          pool;
  MoraProgram       program;
  PetscInt         *source; /* by leaf: its instruction in the first program */
  const PetscReal **leaves;
  PetscReal       **outputs;
} Rescue;

/* What has been seen of the range of the values at some points. */
typedef struct {
  unsigned extremes;
  bool     any;           /* some point is spoilt */
  int64_t  spoilt[BLOCK]; /* valid once there are extremes */
} Watch;

struct MoraProgram_ {
  MoraArena    arena;
  uint64_t     varying;
  MoraExprSet  leaves;
  PetscInt     n, noutputs, *output, *position; /* position: 1 + the instruction of a node's id */
  Instruction *code;
  bool         of_past;          /* some uniform value is */
  PetscInt     filled;           /* how many copies of each uniform value are current */
  double       factors;          /* the most of any instruction */
  unsigned     uniform_extremes; /* these two as in a Watch */
  bool         uniform_spoilt;
  Rescue       rescue;
};

static MoraExpr IntegerPower(MoraExpr a, int n)
{
  if (n == 1) return a;
  MoraExpr half = IntegerPower(a, n / 2), even = MoraMul(half, half);
  return n % 2 ? MoraMul(a, even) : even;
}

/* Whole and half-integer powers up to this one become products and a square root. */
enum { HIGHEST_EXPANDED_POWER = 16 };

static MoraExpr CheapenRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->op == MORA_FIELD || e->op == MORA_INTEGRAL) return e;
  e = MoraWalkDescend(walk, e);
  if (e->op != MORA_POW || e->arg[1]->op != MORA_CONSTANT) return e;
  const double n = e->arg[1]->value;

  if (fabs(n) > HIGHEST_EXPANDED_POWER || 2 * n != rint(2 * n)) return e;
  MoraExpr power = fabs(n) < 1 ? MoraConstant(e->pool, 1) : IntegerPower(e->arg[0], (int)fabs(n));
  if (n != rint(n)) power = MoraMul(power, MoraCall(MORA_SQRT, e->arg[0]));
  return n > 0 ? power : MoraDiv(MoraConstant(e->pool, 1), power);
}

static PetscErrorCode Emit(MoraProgram program, MoraExpr e, PetscInt *position);

/* The nodes whose values an instruction reads. */
static PetscErrorCode GetOperands(Instruction *in, MoraExpr operands[MORA_MAX_ARGUMENTS])
{
  MoraExpr e = in->e;

  PetscFunctionBegin;
  PetscCheck(e->op != MORA_DIFF, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A derivative was not expanded");
  if (e->op == MORA_INTEGRAL)
    PetscCall(MoraIntegratorCreate(e, &in->noperands, operands, &in->integrator));
  else if (e->op == MORA_EXTERNAL)
    for (MoraExpr list = e->arg[0]; list; list = list->arg[1])
      operands[in->noperands++] = list->arg[0];
  else if (e->op != MORA_FIELD)
    for (int k = 0; k < 3 && e->arg[k]; k++) operands[in->noperands++] = e->arg[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmitOperands(MoraProgram program, Instruction *in)
{
  MoraExpr found[MORA_MAX_ARGUMENTS] = {NULL};

  PetscFunctionBegin;
  PetscCall(GetOperands(in, found));
  PetscCall(MoraArenaNew(&program->arena, in->noperands, &in->operand));
  for (PetscInt k = 0; k < in->noperands && found[k]; k++)
    PetscCall(Emit(program, found[k], &in->operand[k]));
  for (PetscInt k = 0; k < in->noperands; k++) program->code[in->operand[k]].last_use = program->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AssessRange(MoraProgram program, Instruction *in)
{
  double first = 0, others = 0;

  for (PetscInt k = 0; k < in->noperands; k++) {
    const double factors = program->code[in->operand[k]].factors;

    if (k) others = fmax(others, factors);
    else first = factors;
  }
  in->exponential  = MoraIsExponential(in->e);
  in->risk         = MoraRiskOf(in->e);
  in->triggers     = MoraRiskTriggers(in->e);
  in->factors      = MoraCountFactors(in->e, first, others);
  program->factors = fmax(program->factors, in->factors);
}

static PetscErrorCode Emit(MoraProgram program, MoraExpr e, PetscInt *position)
{
  PetscFunctionBegin;
  if (!program->position[e->id]) {
    Instruction in = {.e = e, .leaf = -1};

    in.varies = (e->variables & program->varying) ||
                (e->traits & (MORA_HAS_FIELD | MORA_HAS_VARYING_INPUT));
    in.pinned = !in.varies;
    PetscCall(EmitOperands(program, &in));
    in.of_past = e->op == MORA_EXTERNAL && e->external->of_past;
    for (PetscInt k = 0; k < in.noperands; k++) in.of_past |= program->code[in.operand[k]].of_past;
    if (in.of_past && !in.varies) program->of_past = true;
    if (e->range) AssessRange(program, &in);
    if (e->op == MORA_VARIABLE || e->op == MORA_FIELD || e->op == MORA_INPUT)
      PetscCall(MoraExprSetAdd(&program->arena, &program->leaves, e, &in.leaf));
    PetscCall(MoraArenaGrow(&program->arena, program->n, &program->code));
    program->code[program->n++] = in;
    program->position[e->id]    = program->n;
  }
  *position = program->position[e->id] - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A register is free again after the last instruction that reads it. */
static PetscErrorCode AllocateRegisters(MoraProgram program)
{
  PetscReal **spare;
  PetscInt    nspare = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&program->arena, program->n, &spare));
  for (PetscInt k = 0; k < program->noutputs; k++) program->code[program->output[k]].pinned = true;
  for (PetscInt i = 0; i < program->n; i++) {
    Instruction *in = &program->code[i];

    if (in->varies && in->leaf >= 0) continue;
    if (in->varies && nspare) in->storage = spare[--nspare];
    else PetscCall(MoraArenaAligned(&program->arena, BLOCK * sizeof(PetscReal), &in->storage));
    in->data = in->storage;
    for (PetscInt k = 0; k < in->noperands; k++) {
      Instruction *operand = &program->code[in->operand[k]];

      if (operand->pinned || !operand->storage || operand->last_use != i) continue;
      spare[nspare++]   = operand->storage;
      operand->last_use = -1;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProgramCreate(PetscInt n, const MoraExpr outputs[], uint64_t varying,
                                 MoraProgram *program)
{
  MoraProgram p;
  MoraExpr   *cheaper;
  int         largest = 0;

  PetscFunctionBegin;
  PetscCall(PetscNew(&p));
  *program    = p;
  p->varying  = varying;
  p->noutputs = n;
  PetscCall(MoraArenaNew(&p->arena, n, &cheaper));
  PetscCall(MoraArenaNew(&p->arena, n, &p->output));
  for (PetscInt k = 0; k < n; k++) {
    cheaper[k] = MoraExprRewrite(MoraExprFold(outputs[k]), CheapenRule, NULL);
    largest    = PetscMax(largest, cheaper[k]->id);
  }
  if (n) PetscCall(MoraPoolCheck(outputs[0]->pool));
  PetscCall(PetscCalloc1(largest + 1, &p->position));
  for (PetscInt k = 0; k < n; k++) PetscCall(Emit(p, cheaper[k], &p->output[k]));
  PetscCall(PetscFree(p->position));
  PetscCall(AllocateRegisters(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProgramDestroy(MoraProgram *program)
{
  PetscFunctionBegin;
  if (!*program) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < (*program)->n; i++)
    PetscCall(MoraIntegratorDestroy(&(*program)->code[i].integrator));
  PetscCall(MoraProgramDestroy(&(*program)->rescue.program));
  PetscCall(MoraPoolDestroy(&(*program)->rescue.pool));
  PetscCall(PetscFree((*program)->position));
  PetscCall(MoraArenaDestroy(&(*program)->arena));
  PetscCall(PetscFree(*program));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MoraExprSet *MoraProgramLeaves(MoraProgram program)
{
  return &program->leaves;
}

static PetscErrorCode Execute(MoraProgram program, const Instruction *in, PetscInt n)
{
  const PetscReal *operands[MORA_MAX_ARGUMENTS];
  MoraExpr         e = in->e;

  PetscFunctionBegin;
  operands[0] = operands[1] = operands[2] = NULL;
  for (PetscInt k = 0; k < in->noperands; k++) operands[k] = program->code[in->operand[k]].data;
  if (e->op == MORA_CONSTANT) in->storage[0] = e->value;
  else if (e->op == MORA_INTEGRAL)
    PetscCall(MoraIntegratorRun(in->integrator, n, operands, in->storage));
  else if (e->op == MORA_EXTERNAL) PetscCall(MoraExternalEvaluate(e, n, operands, in->storage));
  else MoraKernelApply(e->op, e->index, n, operands[0], operands[1], operands[2], in->storage);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After the instruction has run at n points. */
static void Inspect(MoraProgram program, const Instruction *in, PetscInt n, Watch *watch)
{
  if (watch->extremes & in->triggers) {
    const PetscReal *a = program->code[in->operand[0]].data,
                    *b = program->code[in->operand[in->noperands - 1]].data;

    if (MoraMarkSpoilt(in->risk, n, a, b, watch->spoilt)) watch->any = true;
  }
  const unsigned found = in->exponential ? MoraFindExtremes(program->factors, n, in->data) : 0;

  if (found && !watch->extremes) memset(watch->spoilt, 0, sizeof(*watch->spoilt) * (size_t)n);
  watch->extremes |= found;
}

static void InspectUniform(MoraProgram program)
{
  Watch watch;

  watch.extremes = 0;
  watch.any      = false;
  for (const Instruction *in = program->code; in < program->code + program->n; in++)
    if (!in->varies && (in->exponential || in->triggers)) Inspect(program, in, 1, &watch);
  program->uniform_extremes = watch.extremes;
  program->uniform_spoilt   = watch.any;
}

/* Copies an expression to the pool of the second program. Fields become inputs, numbered below 0.
 */
static MoraExpr CopyRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const struct MoraProgram_ *program = context;
  struct MoraNode            node    = *e;

  if (e->op == MORA_FIELD) return MoraInput(program->rescue.pool, -1 - e->id, true);
  for (int k = 0; k < 3 && e->arg[k]; k++) node.arg[k] = MoraWalkVisit(walk, e->arg[k]);
  return MoraPoolIntern(program->rescue.pool, node);
}

static PetscErrorCode CreateRescue(MoraProgram p)
{
  Rescue   *r = &p->rescue;
  MoraExpr *scaled;

  PetscFunctionBegin;
  PetscCall(MoraPoolCreate(&r->pool));
  PetscCall(MoraArenaNew(&p->arena, p->noutputs, &scaled));
  PetscCall(MoraArenaNew(&p->arena, p->noutputs, &r->outputs));
  for (PetscInt k = 0; k < p->noutputs; k++) {
    scaled[k] = MoraExprScaled(MoraExprRewrite(p->code[p->output[k]].e, CopyRule, p));
    PetscCall(MoraArenaNew(&p->arena, BLOCK, &r->outputs[k]));
  }
  PetscCall(MoraProgramCreate(p->noutputs, scaled, p->varying, &r->program));
  for (Instruction *in = r->program->code; in < r->program->code + r->program->n; in++)
    in->exponential = false, in->triggers = 0;
  const MoraExprSet *leaves = &r->program->leaves;

  PetscCall(MoraArenaNew(&p->arena, leaves->n, &r->source));
  PetscCall(MoraArenaNew(&p->arena, leaves->n, &r->leaves));
  for (PetscInt i = 0; i < p->n; i++) {
    MoraExpr copy = p->code[i].leaf < 0 ? NULL : MoraExprRewrite(p->code[i].e, CopyRule, p);

    for (PetscInt k = 0; copy && k < leaves->n; k++)
      if (leaves->item[k] == copy) r->source[k] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the spoilt values of the current block, which begins at `start`. An exponent that is
   itself infinite, as in exp(-1/x) at 0, can leave the second program with a NaN and no better. */
static PetscErrorCode Repair(MoraProgram program, const Watch *watch, PetscInt start, PetscInt n,
                             PetscReal *const outputs[])
{
  const Rescue *r = &program->rescue;

  PetscFunctionBegin;
  if (!r->pool) PetscCall(CreateRescue(program));
  for (PetscInt k = 0; k < r->program->leaves.n; k++)
    r->leaves[k] = program->code[r->source[k]].data;
  PetscCall(MoraProgramRun(r->program, n, r->leaves, r->outputs));
  for (PetscInt k = 0; k < program->noutputs; k++)
    for (PetscInt i = 0; i < n; i++)
      if ((watch->spoilt[i] || program->uniform_spoilt) && !isnan(r->outputs[k][i]))
        outputs[k][start + i] = r->outputs[k][i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings n copies of each value that is the same at all points up to date. */
static PetscErrorCode RunUniform(MoraProgram program, PetscInt n, const PetscReal *const leaves[])
{
  bool stale = !program->filled;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < program->n; i++) {
    const Instruction *in = &program->code[i];

    if (in->varies || in->leaf < 0 || in->storage[0] == leaves[in->leaf][0]) continue;
    in->storage[0] = leaves[in->leaf][0];
    stale          = true;
  }
  if (!stale && !program->of_past && n <= program->filled) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < program->n; i++) {
    const Instruction *in = &program->code[i];

    if (in->varies || (in->e->op == MORA_CONSTANT && n <= program->filled)) continue;
    if ((stale || in->of_past) && in->leaf < 0) PetscCall(Execute(program, in, 1));
    const PetscReal value = in->storage[0];
    for (PetscInt j = 1; j < n; j++) in->storage[j] = value;
  }
  program->filled = n;
  if (stale || program->of_past) InspectUniform(program);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProgramRun(MoraProgram program, PetscInt n, const PetscReal *const leaves[],
                              PetscReal *const outputs[])
{
  PetscFunctionBegin;
  if (n > 0) PetscCall(RunUniform(program, PetscMin(n, BLOCK), leaves));
  for (PetscInt start = 0; start < n; start += BLOCK) {
    const PetscInt count = PetscMin(BLOCK, n - start);
    Watch          watch;

    watch.extremes = program->uniform_extremes;
    watch.any      = program->uniform_spoilt;
    if (watch.extremes || watch.any) memset(watch.spoilt, 0, sizeof(*watch.spoilt) * (size_t)count);
    for (PetscInt i = 0; i < program->n; i++) {
      Instruction *in = &program->code[i];

      if (!in->varies) continue;
      if (in->leaf >= 0) in->data = leaves[in->leaf] + start;
      else PetscCall(Execute(program, in, count));
      if (in->exponential || (watch.extremes & in->triggers)) Inspect(program, in, count, &watch);
    }
    for (PetscInt k = 0; k < program->noutputs; k++)
      memcpy(outputs[k] + start, program->code[program->output[k]].data,
             sizeof(PetscReal) * (size_t)count);
    if (watch.any) PetscCall(Repair(program, &watch, start, count, outputs));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProgramRunAt(MoraProgram program, PetscInt n, const PetscReal *const variables[],
                                PetscReal *const outputs[])
{
  const PetscReal *leaves[MORA_MAX_VARIABLES];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < program->leaves.n; k++) {
    MoraExpr leaf = program->leaves.item[k];

    PetscCheck(leaf->op == MORA_VARIABLE && variables && variables[leaf->index], PETSC_COMM_SELF,
               PETSC_ERR_PLIB, "A formula lacks a value");
    leaves[k] = variables[leaf->index];
  }
  PetscCall(MoraProgramRun(program, n, leaves, outputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProgramRunAtTime(MoraProgram program, PetscReal t, PetscReal *const outputs[])
{
  return MoraProgramRunAt(program, 1, (const PetscReal *[]){NULL, NULL, NULL, &t}, outputs);
}

PetscErrorCode MoraExprEvaluate(MoraExpr e, PetscInt n, const PetscReal *const variables[],
                                PetscReal values[])
{
  MoraProgram program = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraProgramCreate(1, &e, MORA_SPACE | MORA_BIT(MORA_T), &program);
  if (!code) code = MoraProgramRunAt(program, n, variables, &values);
  PetscCall(MoraProgramDestroy(&program));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
