/* The records of the integrals over the past. Each piece holds its values at Gauss points. */
#include "discrete/memory/record.h"
#include "algebra/combine.h"
#include "discrete/assembler.h"
#include "discrete/memory/pieces.h"
#include "formula/hereditary.h"

enum { NODES = MORA_MAX_NODES };

/* What does not change while the stages of a step are iterated, at one time. */
typedef struct {
  PetscReal t, end; /* of the trial step */
  PetscInt  n;
  PetscReal weight[NODES]; /* of that step's Gauss points */
  bool      summed;
  Vec       earlier; /* what the pieces contribute */
} Reading;

enum { READINGS = NODES + 4 }; /* the stages, and the times at which a defect is taken */

/* From the values of a step of size 1 with these nodes to those at its Gauss points, and the rates.
 */
typedef struct {
  PetscInt  n;
  PetscReal node[NODES], weight[2][NODES][NODES];
} Sampling;

typedef struct {
  MoraArgument   argument;
  MoraHereditary h;
  bool           folds;       /* it is a convolution since the start with a sum of exponentials */
  bool           in_equation; /* and not in a monitor alone */
  MoraLagWeights weights;
  Sampling       sampling;
  MoraHistory    pieces;
  Reading        reading[READINGS];
  PetscInt       nreadings;
  MoraStep       sampled; /* the integrand on a step, or room for a merged piece */
  /* For an integrand other than the solution or its rate: */
  MoraForm      form; /* ∫ φ g */
  MoraAssembler assembler;
  MoraStep      seen; /* a copy of the step that was sampled; without nodes if there is none */
} Record;

struct MoraMemories_ {
  MoraArena   arena;
  MoraModel   model;
  MoraHistory history; /* borrowed */
  MoraSpace   space;   /* that was last seen */
  MoraFit     fit;
  PetscInt    quadrature, n;
  PetscReal   end;
  Record     *record;
};

static PetscErrorCode CreateForm(MoraMemories all, MoraExpr field, Record *r)
{
  const MoraTerm     term   = {.f = r->h.integrand, .side = MORA_INTERIOR, .row = field->index};
  const MoraSnippet *source = all->model->equation->source;

  PetscFunctionBegin;
  PetscCall(MoraFormBegin(all->model, &r->form));
  PetscCall(MoraFormAddTerm(r->form, term, source));
  PetscCall(MoraFormFinish(r->form));
  MoraRequireOf(r->form->narguments == MORA_FIRST_PAST, source,
                "a nonlinear memory of derivatives is not supported beside a condition on the "
                "slope that reads the past; give the flux an unknown of its own");
  PetscCall(MoraFormRequireInside(r->form, all->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRecord(MoraMemories all, MoraExpr field, bool in_equation)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < all->n; k++)
    if (MoraArgumentIsReadBy(&all->record[k].argument, field)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&all->arena, all->n, &all->record));
  Record              *r      = &all->record[all->n++];
  const MoraHereditary h      = MoraHereditaryOf(field->time);
  const bool           window = h.lower->op == MORA_CONSTANT && h.upper->op == MORA_CONSTANT;

  *r       = (Record){.argument = MoraFieldArgument(field), .h = h, .in_equation = in_equation};
  r->folds = MoraIsConvolution(h) && MoraIsZero(h.lower) && MoraReachesStart(h) &&
             MoraKernelIsExponential(h.kernel);
  PetscCall(MoraLagWeightsCreate(h, all->end, &r->weights));
  PetscCall(MoraHistoryCreate(MoraHistorySpace(all->history), MORA_PROJECT, all->model->initial,
                              window ? fmax(h.lower->value, h.upper->value) : INFINITY,
                              &r->pieces));
  if (h.integrand) PetscCall(CreateForm(all, field, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsMemory(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->when == MORA_MEMORY;
}

PetscErrorCode MoraMemoriesCreate(MoraForm form, MoraHistory history, PetscInt quadrature,
                                  PetscReal end, MoraMemories *memories)
{
  MoraModel   model  = form->model;
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < form->nterms; k++)
    PetscCall(MoraExprCollect(&form->arena, form->term[k].f, IsMemory, NULL, &fields));
  for (const MoraNonlocal *a = form->nonlocal; a < form->nonlocal + form->nnonlocal; a++) {
    PetscCall(MoraExprCollect(&form->arena, a->integrand, IsMemory, NULL, &fields));
    if (a->kernel) PetscCall(MoraExprCollect(&form->arena, a->kernel, IsMemory, NULL, &fields));
  }
  const PetscInt in_form = fields.n;

  for (PetscInt k = 0; k < model->nmonitors; k++)
    PetscCall(MoraExprCollect(&form->arena, model->monitor[k].value, IsMemory, NULL, &fields));
  if (!fields.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(memories));
  **memories = (struct MoraMemories_){
      .model = model, .history = history, .quadrature = quadrature, .end = end};
  MoraHistorySetMemories(history, *memories);
  for (PetscInt k = 0; k < fields.n; k++)
    PetscCall(AddRecord(*memories, fields.item[k], k < in_form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveSpace(MoraMemories all)
{
  PetscFunctionBegin;
  for (Record *r = all->record; r < all->record + all->n; r++) {
    for (int k = 0; k < READINGS; k++) PetscCall(VecDestroy(&r->reading[k].earlier));
    for (int j = 0; j < NODES; j++) PetscCall(VecDestroy(&r->sampled.value[j]));
    for (int j = 0; j < NODES; j++) PetscCall(VecDestroy(&r->seen.value[j]));
    PetscCall(MoraAssemblerDestroy(&r->assembler));
    r->nreadings = 0;
    r->seen.n    = 0;
  }
  PetscCall(MoraFitDestroy(&all->fit));
  PetscCall(MoraSpaceDestroy(&all->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pieces stay in the spaces that they were made in, as the steps of a history do. */
static PetscErrorCode FollowSpace(MoraMemories all)
{
  MoraSpace space = MoraHistorySpace(all->history);

  PetscFunctionBegin;
  if (space == all->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LeaveSpace(all));
  all->space = MoraSpaceReference(space);
  PetscCall(MoraFitCreate(space, MORA_PROJECT, all->model->initial, &all->fit));
  for (Record *r = all->record; r < all->record + all->n; r++) {
    PetscCall(MoraHistorySetSpace(r->pieces, space));
    if (r->form) PetscCall(MoraAssemblerCreate(r->form, space, all->quadrature, &r->assembler));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMemoriesDestroy(MoraMemories *memories)
{
  MoraMemories all = *memories;

  PetscFunctionBegin;
  if (!all) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LeaveSpace(all));
  for (Record *r = all->record; r < all->record + all->n; r++) {
    PetscCall(MoraLagWeightsDestroy(&r->weights));
    PetscCall(MoraHistoryDestroy(&r->pieces));
    PetscCall(MoraFormDestroy(&r->form));
  }
  PetscCall(MoraArenaDestroy(&all->arena));
  PetscCall(PetscFree(*memories));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraHistory MoraMemoriesGetPieces(MoraMemories all, PetscInt k)
{
  return all && k < all->n ? all->record[k].pieces : NULL;
}

/* The number of stages of a collocation step; they follow node 0. A finished step of Gauss's has
   its end after them, which makes its nodes symmetric. 0 for the line of a theta method. */
static PetscInt CountStages(const MoraStep *step)
{
  static const PetscReal ROUNDING = 1e-12;
  const PetscInt         last     = step->n - 1;

  if (step->node[last] < 1) return last;
  if (last == 1) return 0;
  return fabs(step->node[1] + step->node[last - 1] - 1) < ROUNDING ? last - 1 : last;
}

/* An equation remembers the polynomial through the stages alone. With the kernel 1, that makes the
   integral what the Runge-Kutta method makes of w_t = u. Through the start of the step as well, the
   memory of a stiff term would be unstable. */
static PetscErrorCode FollowNodes(Record *r, const MoraStep *step)
{
  Sampling      *s      = &r->sampling;
  const PetscInt stages = r->in_equation ? CountStages(step) : 0;
  PetscBool      same;
  MoraRule1D     gauss;

  PetscFunctionBegin;
  PetscCall(PetscArraycmp(s->node, step->node, step->n, &same));
  if (same && s->n == step->n) PetscFunctionReturn(PETSC_SUCCESS);
  *s = (Sampling){.n = step->n};
  PetscCall(PetscArraycpy(s->node, step->node, s->n));
  PetscCall(MoraRuleGauss(s->n, &gauss));
  for (PetscInt j = 0; j < s->n; j++) {
    if (stages) MoraLagrange(stages, s->node + 1, gauss.x[j], s->weight[0][j] + 1);
    else MoraLagrange(s->n, s->node, gauss.x[j], s->weight[0][j]);
    MoraLagrangeSlopes(s->n, s->node, gauss.x[j], s->weight[1][j]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights of a step's values in Σ at_point[j] u_j, where u_j is the solution or its rate at
   Gauss point j. */
static PetscErrorCode WeighValues(Record *r, const MoraStep *step, bool rate,
                                  const PetscReal at_point[], PetscReal weights[])
{
  const PetscReal scale = rate ? 1 / (step->end - step->start) : 1;

  PetscFunctionBegin;
  PetscCall(FollowNodes(r, step));
  for (PetscInt k = 0; k < step->n; k++) {
    weights[k] = 0;
    for (PetscInt j = 0; j < step->n; j++)
      weights[k] += at_point[j] * r->sampling.weight[rate][j][k];
    weights[k] *= scale;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(Record *r, const MoraStep *step, bool rate, PetscInt point, Vec u)
{
  PetscReal pick[NODES] = {0}, weights[NODES];

  PetscFunctionBegin;
  pick[point] = 1;
  PetscCall(WeighValues(r, step, rate, pick, weights));
  PetscCall(MoraCombine(step->n, weights, step->value, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(MoraMemories all, Record *r, const MoraStep *step, PetscInt point,
                              Vec g)
{
  Vec             argument[MORA_FIRST_PAST];
  const MoraState state = {step->start + r->sampled.node[point] * (step->end - step->start),
                           argument};

  PetscFunctionBegin;
  for (int k = 0; k < MORA_FIRST_PAST; k++) {
    PetscCall(DMGetGlobalVector(all->space->dm, &argument[k]));
    PetscCall(Interpolate(r, step, k == MORA_RATE, point, argument[k]));
  }
  PetscCall(VecZeroEntries(g));
  const PetscErrorCode code = MoraAssembleResidual(r->assembler, MORA_ALL_ROWS, &state, 1, g);
  for (int k = 0; k < MORA_FIRST_PAST; k++)
    PetscCall(DMRestoreGlobalVector(all->space->dm, &argument[k]));
  PetscCall(code);
  PetscCall(MoraFitSolve(all->fit, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasSeen(const Record *r, const MoraStep *step, PetscBool *seen)
{
  PetscFunctionBegin;
  *seen =
      (PetscBool)(r->seen.n == step->n && r->seen.start == step->start && r->seen.end == step->end);
  for (PetscInt k = step->n - 1; *seen && k >= 0; k--)
    PetscCall(VecEqual(r->seen.value[k], step->value[k], seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteSeen(Record *r, const MoraStep *step)
{
  PetscFunctionBegin;
  r->seen.n = step->n, r->seen.start = step->start, r->seen.end = step->end;
  for (PetscInt k = 0; k < step->n; k++) {
    if (!r->seen.value[k]) PetscCall(VecDuplicate(step->value[k], &r->seen.value[k]));
    PetscCall(VecCopy(step->value[k], r->seen.value[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes `sampled` the integrand on a step. All stages read one projection of it. */
static PetscErrorCode Sample(MoraMemories all, Record *r, const MoraStep *step)
{
  MoraStep *piece = &r->sampled;
  PetscBool seen;

  PetscFunctionBegin;
  PetscCall(HasSeen(r, step, &seen));
  if (seen) PetscFunctionReturn(PETSC_SUCCESS);
  r->seen.n = 0;
  PetscCall(MoraPieceBegin(all->space, step->start, step->end, step->n, piece));
  for (PetscInt j = 0; j < piece->n; j++)
    PetscCall(r->form ? Project(all, r, step, j, piece->value[j])
                      : Interpolate(r, step, r->argument.rate, j, piece->value[j]));
  if (r->form) PetscCall(NoteSeen(r, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char RECORDS[] = "the past that an integral reads",
                  REMEDY[]  = "take longer steps or fewer -elements, or write the kernel as a "
                              "function of t - s, whose past is compressed";

static double BytesOf(MoraMemories all, double values)
{
  enum { BYTES_OF_A_VECTOR = 1600 }; /* beside its entries */
  MoraSpace space = MoraHistorySpace(all->history);

  return values * (BYTES_OF_A_VECTOR +
                   (double)sizeof(PetscScalar) * MoraBoxSize(space->owned) * space->ncomponents);
}

PetscErrorCode MoraMemoriesRequireRoom(MoraMemories all, PetscReal dt, PetscInt values)
{
  double steps = 0;

  PetscFunctionBegin;
  if (!all) PetscFunctionReturn(PETSC_SUCCESS);
  for (const Record *r = all->record; r < all->record + all->n; r++) {
    const MoraHereditary h      = r->h;
    const bool           window = !h.lower->variables && !h.upper->variables;

    if (!MoraIsConvolution(h) || !MoraReachesStart(h))
      steps += (window ? fmin(fmax(h.lower->value, h.upper->value), all->end) : all->end) / dt;
  }
  PetscCall(MoraMemoryRequire(MoraHistorySpace(all->history)->comm, BytesOf(all, steps * values),
                              RECORDS, REMEDY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adaptive steps are not known beforehand. Each time that a record has doubled, there must be room
   for it to double again. */
enum { FIRST_CHECK = 256 };

PetscErrorCode MoraMemoriesCommit(MoraMemories all)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  if (!all) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraStep *step = MoraHistoryStep(all->history, MoraHistoryCount(all->history) - 1);

  if (step->n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraRecord", &event));
  PetscCall(FollowSpace(all));
  for (Record *r = all->record; r < all->record + all->n; r++) {
    const PetscInt   before = MoraHistoryCount(r->pieces);
    const MoraPieces pieces = {r->pieces, r->weights, &r->sampled};

    PetscCall(Sample(all, r, step));
    MoraHistorySetTrial(r->pieces, &r->sampled);
    PetscCall(MoraHistoryCommit(r->pieces, step->end));
    PetscCall(MoraPiecesMerge(&pieces, step->end));
    if (r->folds) PetscCall(MoraPiecesFold(&pieces, step->end, all->end));
    r->seen.n            = 0;
    r->nreadings         = 0;
    const PetscInt count = MoraHistoryCount(r->pieces);

    if (count > before && count >= FIRST_CHECK && !(count & (count - 1)))
      PetscCall(
          MoraMemoryRequire(all->space->comm, BytesOf(all, count * step->n), RECORDS, REMEDY));
    PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " pieces at t = %g\n", count, step->end));
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A variation takes the weights of any memory with its kernel and its limits. */
static PetscErrorCode FindRecord(MoraMemories all, const MoraArgument *argument, Record **record)
{
  const MoraHereditary h = MoraHereditaryOf(argument->time);

  PetscFunctionBegin;
  PetscCall(FollowSpace(all));
  for (Record *r = all->record; r < all->record + all->n; r++) {
    const bool alike = r->h.kernel == h.kernel && r->h.lower == h.lower && r->h.upper == h.upper;
    const bool same  = r->argument.time == argument->time && r->argument.rate == argument->rate;

    *record = r;
    if (argument->when == MORA_VARIATION ? alike : same) PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_PLIB, "An integral over the past has no record");
}

/* The trial step, unless it is a single state. */
static const MoraStep *Trial(MoraMemories all)
{
  const MoraStep *step = MoraHistoryTrial(all->history);

  return step && step->n > 1 ? step : NULL;
}

static PetscErrorCode FindReading(MoraMemories all, Record *r, PetscReal t, Reading **reading)
{
  const MoraStep *trial = Trial(all);
  const PetscReal end   = trial ? trial->end : t;
  const PetscInt  n     = trial ? trial->n : 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < PetscMin(r->nreadings, READINGS); k++) {
    *reading = &r->reading[k];
    if ((*reading)->t == t && (*reading)->end == end && (*reading)->n == n)
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  *reading  = &r->reading[r->nreadings++ % READINGS];
  **reading = (Reading){.t = t, .end = end, .n = n, .earlier = (*reading)->earlier};
  if (trial) PetscCall(MoraLagWeightsGet(r->weights, t, trial->start, end, n, (*reading)->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumPieces(MoraMemories all, Record *r, Reading *reading)
{
  static PetscLogEvent event;
  PetscReal            weight[NODES + 1];
  Vec                  terms[NODES + 1];
  MoraStep             piece;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraMemory", &event));
  if (!reading->earlier) PetscCall(DMCreateGlobalVector(all->space->dm, &reading->earlier));
  PetscCall(VecZeroEntries(reading->earlier));
  for (PetscInt k = 0; k < MoraHistoryCount(r->pieces); k++) {
    PetscCall(MoraHistoryGetStep(r->pieces, k, &piece));
    PetscCall(MoraLagWeightsGet(r->weights, reading->t, piece.start, piece.end, piece.n, weight));
    PetscCall(PetscArraycpy(terms, piece.value, piece.n));
    terms[piece.n]  = reading->earlier;
    weight[piece.n] = 1;
    PetscCall(MoraCombine(piece.n + 1, weight, terms, reading->earlier));
  }
  reading->summed = true;
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMemoriesRead(MoraMemories all, const MoraArgument *argument, PetscReal t, Vec u)
{
  const MoraStep *trial = Trial(all);
  PetscReal       weight[NODES + 1];
  Vec             terms[NODES + 1];
  Record         *r;
  Reading        *reading;

  PetscFunctionBegin;
  PetscCall(FindRecord(all, argument, &r));
  PetscCall(FindReading(all, r, t, &reading));
  if (!reading->summed) PetscCall(SumPieces(all, r, reading));
  if (!trial) PetscFunctionReturn(VecCopy(reading->earlier, u));
  if (r->form) PetscCall(Sample(all, r, trial));
  PetscCall(r->form ? PetscArraycpy(weight, reading->weight, trial->n)
                    : WeighValues(r, trial, argument->rate, reading->weight, weight));
  PetscCall(PetscArraycpy(terms, r->form ? r->sampled.value : trial->value, trial->n));
  terms[trial->n]  = reading->earlier;
  weight[trial->n] = 1;
  PetscCall(MoraCombine(trial->n + 1, weight, terms, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMemoriesGetTrialWeights(MoraMemories all, const MoraArgument *argument,
                                           PetscReal t, PetscReal weights[MORA_MAX_NODES])
{
  Record  *r;
  Reading *reading;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(weights, NODES));
  if (MoraHereditaryOf(argument->time).integrand) /* its variation stands for it */
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindRecord(all, argument, &r));
  PetscCall(FindReading(all, r, t, &reading));
  PetscCall(WeighValues(r, Trial(all), argument->rate, reading->weight, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
