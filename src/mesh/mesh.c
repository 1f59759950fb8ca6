/* Chooses the mesh along each axis, and describes it. */
#include "mesh/mesh.h"
#include "mesh/checks.h"
#include "mesh/file.h"
#include "mesh/kinks.h"
#include "mesh/layers/meshes.h"
#include "problem/options/options.h"

/* A weak layer is taken to be at least this wide, relative to its coordinate: some thousands of
   units of rounding, which leaves room for the elements inside it. */
static const PetscReal THINNEST_WEAK_LAYER = 1e-12;

/* The choice along one axis. */
typedef struct {
  MoraModel              model;
  const MoraMeshRequest *request;
  MoraMeshNotes         *notes;
  int                    axis;
  MoraSnippet            name;
  MoraLayers             layers;
  MoraMesh              *mesh;
} Choice;

#define Describe(choice, ...)                                                                      \
  MoraAppend((choice)->notes->description, MORA_MESSAGE_SIZE, __VA_ARGS__)

/* -mesh has one name for all directions, or one for each. */
static PetscErrorCode NameMesh(MoraModel model, const char *mesh, int axis, MoraSnippet *name)
{
  const MoraEntry *entry = MoraEntriesFind(&model->problem->options, "mesh");
  MoraSnippet     *names = NULL;
  PetscInt         n;

  PetscFunctionBegin;
  *name = MoraOptionSnippet(model, "-mesh", mesh);
  if (model->scope.dim == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSnippetSplit(name, ',', &model->scope.arena, &n, &names));
  MoraRequireOf(n == 1 || n == model->scope.dim, name,
                "the domain has %d directions; give one mesh for all, or one for each",
                model->scope.dim);
  *name = names[axis % n];
  name->text += strspn(name->text, " ");
  if (entry && entry->n == n && !strcmp(entry->value[axis % n].text, name->text))
    *name = entry->value[axis % n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshCountElements(MPI_Comm comm, MoraModel model, const char *mesh,
                                     PetscInt elements[3])
{
  PetscFunctionBegin;
  for (int d = 0; d < model->scope.dim; d++) {
    MoraMesh    knots = {0};
    MoraSnippet name;

    PetscCall(NameMesh(model, mesh, d, &name));
    if (elements[d] || MoraMeshKindOf(name.text) != MORA_KNOT_FILE) continue;
    const PetscErrorCode code = MoraMeshRead(comm, model, d, &name, &knots);
    elements[d]               = knots.nelements;
    PetscCall(MoraMeshDestroy(&knots));
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads an option with one length for all sides, or one for each. Leaves `lengths` if unset. */
static PetscErrorCode ReadSides(const Choice *c, const char *option, PetscReal lengths[2])
{
  PetscReal *list = NULL;
  PetscInt   n    = 0;

  PetscFunctionBegin;
  PetscCall(MoraOptionList(c->model, option, &c->model->scope.arena, &n, &list));
  MoraRequire(n <= 1 || n == 2 * c->model->scope.dim,
              "%s takes one length for all sides, or %d in the order left,right%s", option,
              2 * c->model->scope.dim, c->model->scope.dim > 1 ? ",bottom,top,..." : "");
  for (int end = 0; n && end < 2; end++) {
    lengths[end] = list[(2 * c->axis + end) % n];
    MoraRequire(lengths[end] >= 0 &&
                    lengths[end] < c->model->scope.upper[c->axis] - c->model->scope.lower[c->axis],
                "%s %g is no distance from a side within the domain; write 0 for no layer", option,
                lengths[end]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetWidth(MoraLayers *layers, int end, PetscReal width)
{
  MoraLayersAtEnd(layers, end)->n        = width > 0;
  MoraLayersAtEnd(layers, end)->width[0] = width;
}

/* A layer in the slope alone changes the solution by about its width, so one that is too thin for
   double precision needs no refusal. */
static void WidenWeak(MoraLayers *layers)
{
  for (int k = 0; k < 2 * layers->nspans; k++) {
    MoraScales *scales = &layers->span[k / 2].end[k % 2];

    for (int j = 0; scales->weak && j < scales->n; j++)
      scales->width[j] =
          fmax(scales->width[j], THINNEST_WEAK_LAYER * fabs(layers->span[k / 2].at[k % 2]));
  }
}

static void DescribeLayered(Choice *c, MoraMeshKind kind, const PetscReal sigma[2])
{
  Describe(c, "%s", MoraMeshKindNames[kind]);
  if (c->layers.regime) Describe(c, ", %s", MoraRegimeName(c->layers.regime));
  for (int end = 0; end < 2; end++) {
    const MoraScales *scales = MoraLayersAtEnd(&c->layers, end);

    Describe(c, "%s %s ", end ? "," : ";", MoraSideNames[2 * c->axis + end]);
    if (kind == MORA_SHISHKIN) Describe(c, "transition %.6g", sigma[end]);
    else if (scales->n) Describe(c, "layer %.3g wide", scales->width[0]);
    else Describe(c, "no layer");
    if (scales->n > 1) Describe(c, " (%d scales)", scales->n);
  }
  for (int k = 1; k < c->layers.nspans; k++)
    Describe(c, ", inner layer at %.6g", c->layers.span[k].at[0]);
}

/* Beyond its transition point a layer has fallen to N^-constant, which must be below the error
   N^-(degree + 1) inside it. One power more allows for bounds that are not sharp, and gives
   quadratics their customary 4. */
static PetscErrorCode BuildLayered(Choice *c, MoraMeshKind kind)
{
  const PetscInt n        = c->request->elements[c->axis];
  PetscReal      constant = c->request->degree + 2, width[2] = {-1, -1}, fixed[2] = {-1, -1};
  PetscReal     *sigma = c->notes->transition + 2 * c->axis;

  PetscFunctionBegin;
  PetscCall(MoraOptionPositive(c->model, "-mesh_constant", &constant));
  PetscCall(ReadSides(c, "-mesh_width", width));
  PetscCall(ReadSides(c, "-mesh_transition", fixed));
  const PetscReal reach = constant * log(n);

  for (int end = 0; end < 2 && kind == MORA_SHISHKIN; end++)
    if (c->layers.bound[end] > 0) SetWidth(&c->layers, end, c->layers.bound[end]);
  WidenWeak(&c->layers);
  for (int end = 0; end < 2; end++) {
    if (width[end] >= 0) SetWidth(&c->layers, end, width[end]);
    if (fixed[end] >= 0) SetWidth(&c->layers, end, fixed[end] / reach);
  }
  if (!MoraLayersAny(&c->layers)) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequire(n >= MoraLayersShares(&c->layers),
              "the layers in %s need at least %" PetscInt_FMT " elements; raise -elements",
              c->model->scope.coordinates.name[c->axis], MoraLayersShares(&c->layers));
  if (kind == MORA_SHISHKIN)
    PetscCall(MoraMeshShishkin(&c->layers, n, reach, fixed, sigma, c->mesh));
  else PetscCall(MoraMeshBakhvalov(&c->layers, n, constant, c->mesh));
  DescribeLayered(c, kind, sigma);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildFromFile(MPI_Comm comm, Choice *c)
{
  const PetscInt n = c->request->elements[c->axis];

  PetscFunctionBegin;
  PetscCall(MoraMeshRead(comm, c->model, c->axis, &c->name, c->mesh));
  MoraRequireOf(n % c->mesh->nelements == 0, &c->name,
                "this mesh has %" PetscInt_FMT " elements, not %" PetscInt_FMT
                "; leave out -elements, or give a multiple to cut each element equally",
                c->mesh->nelements, n);
  Describe(c, "knots from %s", c->name.text);
  PetscCall(MoraMeshRefine(c->mesh, n / c->mesh->nelements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseMesh(MPI_Comm comm, Choice *c)
{
  const MoraScope *scope = &c->model->scope;
  const int        d     = c->axis;

  PetscFunctionBegin;
  PetscCall(NameMesh(c->model, c->request->mesh, d, &c->name));
  PetscCall(MoraLayersFind(c->model, d, c->request->end, &c->layers));
  const MoraMeshKind kind    = MoraMeshKindOf(c->name.text);
  const bool         layered = kind == MORA_SHISHKIN || kind == MORA_BAKHVALOV;

  c->notes->regime[d] = c->layers.regime;
  if (scope->dim > 1) Describe(c, "%s%s: ", d ? "; " : "", scope->coordinates.name[d]);
  if (layered) PetscCall(BuildLayered(c, kind));
  if (kind == MORA_KNOT_FILE) PetscCall(BuildFromFile(comm, c));
  const bool uniform = !c->mesh->breaks;

  if (uniform) {
    PetscCall(MoraMeshUniform(scope->lower[d], scope->upper[d], c->request->elements[d], c->mesh));
    Describe(c, "uniform");
    if (layered && !c->layers.regime) Describe(c, ", since the coefficients show no layer");
  }
  if ((uniform || kind == MORA_KNOT_FILE) && c->layers.regime)
    Describe(c, ", %s", MoraRegimeName(c->layers.regime));
  if (kind != MORA_KNOT_FILE) PetscCall(MoraMeshFitKinks(c->model, d, c->request, c->mesh));
  PetscCall(MoraMeshRefine(c->mesh, c->request->refinement));
  if (layered && !uniform) PetscCall(MoraMeshRequireRoom(c->mesh, scope->coordinates.name[d]));
  MoraMeshWarn(&c->layers, scope->coordinates.name[d], layered ? NULL : c->mesh, c->request->degree,
               c->notes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceChoose(MPI_Comm comm, MoraModel model, MoraMeshRequest request,
                               MoraMeshNotes *notes, MoraSpace *space)
{
  MoraSpaceShape shape = {.dim         = model->scope.dim,
                          .ncomponents = model->ncomponents,
                          .degree      = request.degree,
                          .continuity  = request.continuity};

  PetscFunctionBegin;
  *notes              = (MoraMeshNotes){0};
  PetscErrorCode code = MoraMeshRequireSize(comm, model, &request);
  for (int d = 0; !code && d < shape.dim; d++) {
    Choice choice = {
        .model = model, .request = &request, .notes = notes, .axis = d, .mesh = &shape.mesh[d]};

    shape.periodic[d] = model->periodic[d];
    code              = ChooseMesh(comm, &choice);
  }
  if (!code) code = MoraSpaceCreate(comm, &shape, space);
  for (int d = 0; d < shape.dim; d++) PetscCall(MoraMeshDestroy(&shape.mesh[d]));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
