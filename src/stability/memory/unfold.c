/* Replaces the memories of a model, one by one. */
#include "stability/memory/unfold.h"
#include "discrete/memory/weights.h"
#include "form/nonlocal/memory.h"
#include "formula/hereditary.h"
#include "stability/memory/realisation.h"

#define UNDECIDED "the stability of an equation is not decided if "

/* A window is cut into so many panels. Its transform then has ten digits up to |s| τ = 60 whatever
   the kernel, and up to 300 if that is smooth. */
enum { PANELS = 32, TAPS = PANELS * MORA_MAX_NODES };
/* A part of a kernel with less than this share of the other is rounding. */
static const PetscReal ROUNDING = 1e-13;

/* What stands for the memories of one integrand, or for all those of one window. */
typedef struct {
  MoraExpr  key;
  PetscInt  unknown; /* the first of a chain */
  MoraExpr  time[2]; /* of the positive and the negative part of a window; or null */
  PetscReal mass[2];
} Stand;

typedef struct {
  MoraModel          model;
  const MoraSnippet *source;
  PetscErrorCode    *code;
  PetscInt           nstands;
  Stand             *stand;
} Unfolding;

static Stand *FindStand(const Unfolding *u, MoraExpr key)
{
  for (Stand *stand = u->stand; stand < u->stand + u->nstands; stand++)
    if (stand->key == key) return stand;
  return NULL;
}

static PetscErrorCode AddStand(Unfolding *u, MoraExpr key, Stand **stand)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&u->model->scope.arena, u->nstands, &u->stand));
  *stand  = &u->stand[u->nstands++];
  **stand = (Stand){.key = key};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr Unknown(MoraModel model, PetscInt c)
{
  return MoraField(model->scope.pool, model->scope.dim, (int)c);
}

/* What a memory remembers, with its derivatives in space, at the point (x, y, z). */
static MoraExpr Integrand(MoraModel model, MoraExpr field)
{
  MoraExpr g = MoraHereditaryOf(field->time).integrand;

  if (!g) g = MoraFieldDerive(Unknown(model, field->index), MORA_T, field->order[MORA_T]);
  for (int d = 0; d < 3; d++)
    for (int k = 0; k < field->order[d]; k++) g = MoraDiff(g, d);
  return g;
}

static MoraExpr AtPlaceOf(MoraExpr field, int dim, MoraExpr e)
{
  return MoraExprSubstitute(e, dim, (int[]){MORA_X, MORA_Y, MORA_Z}, field->arg);
}

static MoraExpr Earlier(MoraPool pool, PetscReal delay)
{
  return MoraSub(MoraVariable(pool, MORA_T), MoraConstant(pool, delay));
}

static bool IsReadAt(MoraExpr e, const void *time)
{
  return MoraIsDelayedField(e) && e->time == time;
}

static bool IsTaken(MoraModel model, MoraExpr time)
{
  for (PetscInt k = 0; k < model->nspreads; k++)
    if (model->spread[k].time == time) return true;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    if (MoraExprFind(model->equation[c].residual, IsReadAt, time)) return true;
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (MoraExprFind(model->condition[k].residual, IsReadAt, time)) return true;
  return false;
}

/* A spread delay is known by its time: that of the longest lag, or the next that no other has. */
static PetscErrorCode AddSpread(MoraModel model, PetscReal delay, const PetscReal lag[],
                                const PetscReal weight[], PetscReal mass, MoraExpr *time)
{
  MoraArena *arena  = &model->scope.arena;
  MoraSpread spread = {0};

  PetscFunctionBegin;
  while (IsTaken(model, spread.time = Earlier(model->scope.pool, delay)))
    delay = nextafter(delay, INFINITY);
  PetscCall(MoraArenaNew(arena, TAPS, &spread.lag));
  PetscCall(MoraArenaNew(arena, TAPS, &spread.weight));
  for (int i = 0; i < TAPS; i++) {
    if (!(weight[i] / mass > 0)) continue;
    spread.lag[spread.n]      = lag[i];
    spread.weight[spread.n++] = weight[i] / mass;
  }
  PetscCall(MoraArenaGrow(arena, model->nspreads, &model->spread));
  model->spread[model->nspreads++] = spread;
  *time                            = spread.time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The window at a time when it has just left the start behind. */
static PetscErrorCode FindTaps(MoraHereditary h, PetscReal nearer, PetscReal farther,
                               PetscReal lag[], PetscReal weight[])
{
  const PetscReal width   = (farther - nearer) / PANELS;
  MoraLagWeights  weights = NULL;
  MoraRule1D      gauss;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(MORA_MAX_NODES, &gauss));
  PetscErrorCode code = MoraLagWeightsCreate(h, farther, &weights);
  for (int i = 0; i < TAPS && !code; i += MORA_MAX_NODES) {
    const int       panel = i / MORA_MAX_NODES;
    const PetscReal start = panel * width,
                    end   = panel + 1 < PANELS ? start + width : farther - nearer;

    for (int j = 0; j < MORA_MAX_NODES; j++) lag[i + j] = farther - start - gauss.x[j] * width;
    code = MoraLagWeightsGet(weights, farther, start, end, MORA_MAX_NODES, weight + i);
  }
  PetscCall(MoraLagWeightsDestroy(&weights));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddWindow(Unfolding *u, MoraHereditary h, MoraExpr key, Stand **stand)
{
  const PetscReal farther = fmax(h.lower->value, h.upper->value);
  PetscReal       lag[TAPS], weight[TAPS];

  PetscFunctionBegin;
  PetscCall(FindTaps(h, fmin(h.lower->value, h.upper->value), farther, lag, weight));
  PetscCall(AddStand(u, key, stand));
  PetscReal *mass = (*stand)->mass;

  for (int i = 0; i < TAPS; i++) mass[weight[i] < 0] += weight[i];
  for (int k = 0; k < 2; k++)
    if (fabs(mass[k]) > ROUNDING * fabs(mass[!k]))
      PetscCall(AddSpread(u->model, farther, lag, weight, mass[k], &(*stand)->time[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A natural condition is put into the delayed slope, and a delay in it would then be a plain one.
 */
static bool HasDelayedCondition(MoraModel model)
{
  for (PetscInt k = 0; k < model->nconditions; k++) {
    MoraExpr g = model->condition[k].residual;

    if (MoraExprFind(g, MoraTestDerivative, NULL) &&
        (MoraExprFind(g, MoraTestDelayed, NULL) || MoraExprFind(g, MoraTestRemembered, NULL)))
      return true;
  }
  return false;
}

static PetscErrorCode UnfoldWindow(Unfolding *u, MoraExpr field, MoraExpr *result)
{
  MoraHereditary h     = MoraHereditaryOf(field->time);
  MoraExpr       g     = AtPlaceOf(field, u->model->scope.dim, Integrand(u->model, field));
  MoraExpr       key   = MoraFieldRemembered(Unknown(u->model, 0), MORA_MEMORY,
                                             (MoraHereditary){h.kernel, h.lower, h.upper, NULL});
  Stand         *stand = FindStand(u, key);

  PetscFunctionBegin;
  MoraRequireOf(!MoraExprFind(g, MoraTestRate, NULL), u->source,
                UNDECIDED "a window holds a rate; integrate that by parts");
  MoraRequireOf(!MoraIsLocalField(field) ||
                    !MoraExprFind(MoraExprExpand(g), MoraTestDerivative, NULL) ||
                    !HasDelayedCondition(u->model),
                u->source,
                UNDECIDED "a window holds derivatives and a condition on the slope reads the past; "
                          "watch 'mora solve'");
  if (!stand) PetscCall(AddWindow(u, h, key, &stand));
  *result = MoraConstant(g->pool, 0);
  for (int k = 0; k < 2; k++)
    if (stand->time[k])
      *result = MoraAdd(*result, MoraScale(stand->mass[k], MoraExprAtTime(g, stand->time[k])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an array of n entries one longer, in a copy. One that is null stays so. */
static PetscErrorCode Lengthen(MoraArena *arena, PetscInt n, size_t size, void *pointer)
{
  void *old, *longer;

  PetscFunctionBegin;
  memcpy(&old, pointer, sizeof(old));
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaAllocate(arena, (size_t)(n + 1) * size, &longer));
  memcpy(longer, old, (size_t)n * size);
  memcpy(pointer, &longer, sizeof(longer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#define LengthenArray(arena, n, pointer) Lengthen(arena, n, sizeof(**(pointer)), pointer)

/* Adds a component w with the equation w_t = rate. */
static PetscErrorCode AddComponent(Unfolding *u, MoraExpr rate, MoraExpr guess)
{
  enum { NAME_SIZE = 32 };
  MoraModel      model = u->model;
  MoraArena     *arena = &model->scope.arena;
  const PetscInt c     = model->ncomponents;
  MoraSnippet   *source;
  char          *name;

  PetscFunctionBegin;
  PetscCall(LengthenArray(arena, c, &model->equation));
  PetscCall(LengthenArray(arena, c, &model->names));
  PetscCall(LengthenArray(arena, c, &model->initial));
  PetscCall(Lengthen(arena, c, sizeof(const MoraSnippet *), &model->initial_source));
  PetscCall(MoraArenaNew(arena, 1, &source));
  PetscCall(MoraArenaNew(arena, NAME_SIZE, &name));
  MoraAppend(name, NAME_SIZE, "memory%" PetscInt_FMT, ++model->nmemories);
  *source            = *u->source;
  model->equation[c] = (MoraEquation){MoraSub(MoraFieldDerive(Unknown(model, c), MORA_T, 1), rate),
                                      MORA_INTERIOR, source};
  model->names[c]    = name;
  model->initial[c]  = guess;
  model->exact       = NULL;
  model->nfields = model->ncomponents = c + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a mesh, some values of a chain act on nothing, and have the kernel's poles as their roots. */
static PetscErrorCode NotePoles(Unfolding *u, const MoraRealisation *r)
{
  static const PetscReal ON_AXIS = 1e-6; /* as far as rounding splits a double pole */
  MoraModel              model   = u->model;

  PetscFunctionBegin;
  for (int j = 0; j < r->n && model->scope.dim; j++) {
    MoraRequireOf(creal(r->pole[j]) < -ON_AXIS * cabs(r->pole[j]), u->source,
                  UNDECIDED "it has a domain and a memory that does not fade; give the integral an "
                            "unknown of its own");
    PetscCall(MoraArenaGrow(&model->scope.arena, model->npoles, &model->pole));
    model->pole[model->npoles][0]   = creal(r->pole[j]);
    model->pole[model->npoles++][1] = fabs(cimag(r->pole[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w_j = ∫ K^(j) g has the rate K^(j)(0) g + w_(j+1). The guesses are steady for a steady g. */
static PetscErrorCode AddChain(Unfolding *u, MoraHereditary h, MoraExpr g)
{
  MoraModel       model = u->model;
  const PetscInt  first = model->ncomponents;
  MoraExpr        guess = MoraExprInsert(g, model->initial), last = MoraConstant(g->pool, 0);
  MoraRealisation r;

  PetscFunctionBegin;
  PetscCall(MoraRealise(h.kernel, h.lower->value, &r));
  MoraRequireOf(r.n, u->source,
                UNDECIDED
                "it has a fractional derivative, or a memory since the start whose kernel "
                "is no sum of polynomials times exponentials; cut a fading kernel off, as "
                "in integral(K*u(t - s), s, 0, 20), or watch 'mora solve'");
  MoraRequireOf(!model->scope.nscalars, u->source,
                UNDECIDED "it has both scalars and a memory since the start; give the integral an "
                          "unknown of its own");
  PetscCall(NotePoles(u, &r));
  PetscReal mass = -r.start[r.n - 1];

  for (int j = 1; j < r.n; j++) mass += r.c[j] * r.start[j - 1];
  mass = r.c[0] == 0 ? 0 : mass / r.c[0];
  g    = MoraExprAtTime(g, Earlier(g->pool, h.lower->value));
  for (int j = 0; j < r.n; j++) last = MoraAdd(last, MoraScale(r.c[j], Unknown(model, first + j)));
  for (int j = 0; j < r.n; j++)
    PetscCall(AddComponent(
        u, MoraAdd(MoraScale(r.start[j], g), j + 1 < r.n ? Unknown(model, first + j + 1) : last),
        MoraScale(j ? -r.start[j - 1] : mass, guess)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnfoldField(Unfolding *u, MoraExpr field, MoraExpr *result)
{
  MoraModel            model = u->model;
  const MoraHereditary h     = MoraHereditaryOf(field->time);

  PetscFunctionBegin;
  MoraRequireOf(MoraIsConvolution(h) && (!h.upper->variables || MoraReachesStart(h)), u->source,
                UNDECIDED "a kernel or a window changes with t; write the kernel as a function of "
                          "t - s, or watch 'mora solve'");
  if (!h.upper->variables) PetscFunctionReturn(UnfoldWindow(u, field, result));
  MoraExpr key   = MoraExprWith(field, Unknown(model, 0)->arg);
  Stand   *stand = FindStand(u, key);

  if (!stand) {
    PetscCall(AddStand(u, key, &stand));
    stand->unknown = model->ncomponents;
    PetscCall(AddChain(u, h, Integrand(model, field)));
  }
  *result = MoraExprWith(Unknown(model, stand->unknown), field->arg);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr DropVariationsRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->op == MORA_FIELD && e->when == MORA_VARIATION) return MoraConstant(e->pool, 0);
  return MoraWalkDescend(walk, e);
}

static MoraExpr UnfoldRule(MoraWalk walk, MoraExpr e, const void *context)
{
  Unfolding *u      = *(Unfolding *const *)context;
  MoraExpr   result = e;

  if (*u->code || !MoraExprFind(e, MoraTestRemembered, NULL)) return e;
  if (e->op == MORA_DIFF) return MoraWalkVisit(walk, MoraExprExpand(e));
  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  *u->code = UnfoldField(u, e, &result);
  return result;
}

static PetscErrorCode Unfold(Unfolding *u, MoraEquation q, MoraExpr *residual)
{
  PetscFunctionBegin;
  u->source = q.source;
  *residual =
      MoraExprRewrite(MoraExprRewrite(q.residual, DropVariationsRule, NULL), UnfoldRule, &u);
  PetscCall(*u->code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelUnfoldMemory(MoraModel model)
{
  const PetscInt written = model->ncomponents;
  PetscErrorCode code    = PETSC_SUCCESS;
  Unfolding      u       = {.model = model, .code = &code};
  MoraExpr       residual;

  PetscFunctionBegin;
  if (!model->scope.met_memory) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraModelRequireIntegrable(model));
  for (PetscInt c = 0; c < written; c++) { /* the array moves as it grows */
    PetscCall(Unfold(&u, model->equation[c], &residual));
    model->equation[c].residual = residual;
  }
  for (MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    PetscCall(Unfold(&u, *q, &q->residual));
  MoraRequireOf(!model->scope.complex_unknowns || model->nmemories % 2 == 0,
                model->equation->source,
                UNDECIDED "it is complex and has a real memory; give that an unknown of its own");
  PetscFunctionReturn(PETSC_SUCCESS);
}
