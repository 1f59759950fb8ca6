/* Which problem, which settings and which mesh a checkpoint belongs to. */
#include "base/digest.h"
#include "problem/identity.h"
#include "solve/checkpoint.h"

#include <ctype.h>

static const char OTHER_PROBLEM[] = "another problem", OTHER_OPTIONS[] = "a run with other options";

/* Layer meshes differ by rounding between processors. A knot may be off by this share of the
   elements beside it. */
static const PetscReal KNOT_SLACK = 1e-6;

static PetscErrorCode RequireSame(MoraCheckpoint c, bool same, const char *owner, const char *name)
{
  PetscFunctionBegin;
  MoraRequire(same, "'%s' belongs to %s: it differs in '%s'", c->path, owner, name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMark(MoraCheckpoint c, const char *owner, MoraMark mark)
{
  uint64_t stored = mark.digest;

  PetscFunctionBegin;
  PetscCall(MoraCheckpointBytes(c, mark.name, sizeof(stored), &stored));
  PetscCall(RequireSame(c, stored == mark.digest || stored == mark.verbatim, owner, mark.name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stored columns of the monitors have no names. Release 0.1.0 did not store their order. */
static PetscErrorCode KeepMonitorOrder(MoraCheckpoint c, const MoraEntries *monitors)
{
  static const char name[] = "the order of the monitors";
  uint64_t          digest = MORA_DIGEST_BASIS;

  PetscFunctionBegin;
  if (c->loading && !MoraCheckpointHas(c, name)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < monitors->n; k++)
    digest = MoraDigestText(digest, monitors->entry[k].name.text);
  PetscCall(KeepMark(c, OTHER_PROBLEM, (MoraMark){name, digest, digest}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepProblem(MoraCheckpoint c, MoraModel model)
{
  MoraProblem problem = model->problem;
  MoraMark    marks[MORA_NUM_PROBLEM_MARKS];

  PetscFunctionBegin;
  PetscCall(MoraProblemGetMarks(problem, marks));
  for (PetscInt k = 0; k < MORA_LENGTH(marks); k++) PetscCall(KeepMark(c, OTHER_PROBLEM, marks[k]));
  PetscCall(KeepMark(c, OTHER_PROBLEM, MoraEntriesMark("let", &model->let)));
  PetscCall(KeepMonitorOrder(c, &problem->monitor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t DigestNumbers(size_t n, const PetscReal numbers[])
{
  uint64_t digest = MORA_DIGEST_BASIS;

  for (size_t k = 0; k < n; k++) {
    unsigned char bytes[sizeof(*numbers)];

    memcpy(bytes, &numbers[k], sizeof(bytes));
    digest = MoraDigestBytes(digest, bytes, sizeof(bytes));
  }
  return digest;
}

static MoraMark MarkNumbers(const char *name, size_t n, const PetscReal effective[],
                            const PetscReal given[])
{
  return (MoraMark){name, DigestNumbers(n, effective), DigestNumbers(n, given)};
}

static MoraMark MarkNumber(const char *name, PetscReal effective, PetscReal given)
{
  return MarkNumbers(name, 1, &effective, &given);
}

static uint64_t DigestScheme(const MoraSettings *s)
{
  return MoraDigestText(MORA_DIGEST_BASIS, s->scheme ? s->scheme->name : NULL);
}

/* With no error control, the settings in effect are the run's, with the defaults filled in. With
   it, what the user left open stays open. Of -mesh, it counts here only whether it keeps the
   control from adapting the knots; MoraKeepRequireMesh compares the knots themselves. */
static PetscErrorCode KeepSettings(MoraCheckpoint c, MoraSolver solver)
{
  const MoraSettings *given = &solver->settings,
                     *s     = solver->control->estimating ? given : &solver->run->settings;
  const PetscReal span[]    = {given->end, solver->model->scope.start};
  const MoraMark  marks[]   = {
         MarkNumbers("time", span[1] != 0 ? 2 : 1, span, span),
         MarkNumbers("-elements", 3, (PetscReal[]){s->elements[0], s->elements[1], s->elements[2]},
                     (PetscReal[]){given->elements[0], given->elements[1], given->elements[2]}),
         MarkNumber("-degree", s->degree, given->degree),
         MarkNumber("-continuity", s->continuity, given->continuity),
         MarkNumber("-quadrature", s->quadrature, given->quadrature),
         {"-mesh", given->mesh[0] && !given->elements[0],
          MoraDigestText(MORA_DIGEST_BASIS, given->mesh)},
         {"-initial_fit", s->fit == MORA_INTERPOLATE, given->fit == MORA_INTERPOLATE},
         MarkNumber("-steps", s->steps, given->steps),
         MarkNumber("-ts_dt", s->dt, given->dt),
         {"-ts_type", DigestScheme(s), DigestScheme(given)},
         MarkNumber("-tol", s->tolerance, given->tolerance)};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(marks); k++) PetscCall(KeepMark(c, OTHER_OPTIONS, marks[k]));
  PetscCall(
      c->loading && !MoraCheckpointHas(c, "-step_grading")
          ? RequireSame(c, given->grading == 0, OTHER_OPTIONS, "-step_grading")
          : KeepMark(c, OTHER_OPTIONS, MarkNumber("-step_grading", s->grading, given->grading)));
  PetscCall(c->loading && !MoraCheckpointHas(c, "-atol") /* as in format 1 */
                ? RequireSame(c, given->absolute == 0, OTHER_OPTIONS, "-atol")
                : KeepMark(c, OTHER_OPTIONS, MarkNumber("-atol", s->absolute, given->absolute)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Release 0.1.0 stored these of PETSc's options, each as a mark of its own. */
static PetscErrorCode CheckListedOptions(MoraCheckpoint c)
{
  static const char *const listed[] = {
      "-ts_radau_stages",      "-ts_gauss_stages", "-ts_theta_theta", "-ts_theta_endpoint",
      "-ts_lsq_weight_degree", "-ts_rtol",         "-ts_atol",        "-ts_adapt_type"};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(listed); k++) {
    const char *text = NULL;
    PetscBool   set;

    if (!MoraCheckpointHas(c, listed[k])) continue;
    PetscCall(PetscOptionsFindPair(NULL, NULL, listed[k], &text, &set));
    const uint64_t digest = set ? MoraDigestText(MORA_DIGEST_BASIS, text) : 0;

    PetscCall(KeepMark(c, OTHER_OPTIONS, (MoraMark){listed[k], digest, digest}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each decisive option is a record that holds the digest of its value. */
static PetscErrorCode KeepOption(MoraCheckpoint c, const char *name, const char *value)
{
  const uint64_t digest      = MoraDigestValue(MORA_DIGEST_BASIS, value ? value : "");
  char           option[128] = "";

  PetscFunctionBegin;
  MoraAppend(option, sizeof(option), "-%s", name);
  for (char *letter = option; *letter; letter++) *letter = (char)tolower((unsigned char)*letter);
  PetscCall(RequireSame(c, !c->loading || MoraCheckpointHas(c, option), OTHER_OPTIONS, option));
  PetscCall(KeepMark(c, OTHER_OPTIONS, (MoraMark){option, digest, digest}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepDecisive(MoraCheckpoint c, const json_t *options)
{
  char        names[MORA_MESSAGE_SIZE / 2] = "";
  PetscInt    count                        = 0;
  const char *name;
  json_t     *value;

  PetscFunctionBegin;
  json_object_foreach((json_t *)options, name, value)
  {
    if (MoraOptionGetRole(name) != MORA_OPTION_DECISIVE) continue;
    PetscCall(KeepOption(c, name, json_string_value(value)));
    MoraAppend(names, sizeof(names), "%s'-%s'", count++ ? ", " : "", name);
  }
  PetscInt stored = count;

  PetscCall(MoraCheckpointIntegers(c, "count", 1, &stored));
  PetscCall(MoraCheckpointBytes(c, "names", sizeof(names), names));
  MoraRequire(stored == count, "'%s' belongs to %s: that run had %s", c->path, OTHER_OPTIONS,
              names);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKeepOptions(MoraCheckpoint c, const json_t *options)
{
  PetscFunctionBegin;
  MoraCheckpointEnter(c, "options");
  if (!c->loading || MoraCheckpointHas(c, "count")) PetscCall(KeepDecisive(c, options));
  MoraCheckpointLeave(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The database may also hold the options of a program that uses the library, such as the one that
   tells it to resume. Only those of PETSc's solvers are known to bear on the run. */
static PetscErrorCode ListSolverOptions(json_t *options)
{
  char       *all, *rest;
  const char *name = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetAll(NULL, &all));
  for (char *word = strtok_r(all, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
    const bool is_name = word[0] == '-' && isalpha((unsigned char)word[1]);

    if (is_name) name = MoraOptionIsOfSolver(word + 1) ? word + 1 : NULL;
    if (name) json_object_set_new(options, name, is_name ? json_true() : MoraJsonText(word));
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKeepIdentity(MoraCheckpoint c, MoraSolver solver)
{
  PetscFunctionBegin;
  MoraCheckpointEnter(c, "identity");
  PetscCall(KeepProblem(c, solver->model));
  PetscCall(KeepSettings(c, solver));
  if (c->loading) PetscCall(CheckListedOptions(c));
  json_t        *options = json_object();
  PetscErrorCode code    = ListSolverOptions(options);

  if (!code) code = MoraKeepOptions(c, options);
  json_decref(options);
  PetscCall(code);
  MoraCheckpointLeave(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HaveSameKnots(const MoraMesh *a, const MoraMesh *b)
{
  if (a->nelements != b->nelements || !a->continuity != !b->continuity) return false;
  for (PetscInt i = 0; a->continuity && b->continuity && i < a->nelements; i++)
    if (a->continuity[i] != b->continuity[i]) return false;
  for (PetscInt i = 1; i < a->nelements; i++) {
    const PetscReal *x        = a->breaks;
    const PetscReal  width    = fmin(x[i] - x[i - 1], x[i + 1] - x[i]);
    const PetscReal  rounding = 4 * PETSC_MACHINE_EPSILON * fabs(x[i]);

    if (fabs(b->breaks[i] - x[i]) > KNOT_SLACK * width + rounding) return false;
  }
  return true;
}

/* The mesh is built again, with the count and the degree that the loaded run has reached. That also
   gives the solver the description of this mesh, in place of that of its first attempt. */
PetscErrorCode MoraKeepRequireMesh(MoraCheckpoint c, MoraSolver solver)
{
  const bool           adapted  = solver->control->space == MORA_MOVING;
  const MoraSpaceShape stored   = MoraSpaceGetShape(solver->run->space);
  MoraSettings         settings = solver->run->settings;
  MoraSpace            space;
  bool                 same = true;

  PetscFunctionBegin;
  if (adapted) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < stored.dim; d++) settings.elements[d] = stored.mesh[d].nelements;
  PetscCall(MoraSpaceChoose(solver->comm, solver->model, MoraSettingsGetMesh(&settings),
                            &solver->notes, &space));
  const MoraSpaceShape wanted = MoraSpaceGetShape(space);

  for (int d = 0; d < stored.dim; d++)
    same = same && HaveSameKnots(&stored.mesh[d], &wanted.mesh[d]);
  PetscCall(MoraSpaceDestroy(&space));
  MoraRequire(same,
              "'%s' belongs to a run on another mesh: its knots are not those that the mesh "
              "options and files give now",
              c->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
