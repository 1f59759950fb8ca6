/* What may be wrong with a mesh. */
#include "mesh/checks.h"

/* The least that any solver takes: each rank has the knots and a few words for each element of each
   axis, and its part of some vectors; in one dimension, of a banded matrix too. There
   more nodes are no remedy, since each rank will factor the whole band. */
PetscErrorCode MoraMeshRequireSize(MPI_Comm comm, MoraModel model, const MoraSettings *settings)
{
  const double nc = model->ncomponents, p = settings->degree;
  double       unknowns = nc, elements = 0;
  char         what[64] = "";
  PetscMPIInt  size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  for (int d = 0; d < model->scope.dim; d++) {
    const double n = (double)settings->elements[d] * settings->refinement;

    elements += n;
    unknowns *= n * (p - settings->continuity) + settings->continuity + 1;
  }
  MoraRequire(unknowns <= MORA_MOST_UNKNOWNS,
              "this mesh has %.3g unknowns, and the limit is %.3g; use fewer -elements", unknowns,
              (double)MORA_MOST_UNKNOWNS);
  const double words = 12 + (model->scope.dim == 1 ? 3 * nc * (2 * p + 1) : 0);

  MoraAppend(what, sizeof(what), "a mesh with %.3g unknowns", unknowns);
  PetscCall(MoraMemoryRequire(
      comm, sizeof(PetscReal) * (2 * elements + words * unknowns / size), what,
      model->scope.dim == 1 ? "use fewer -elements"
                            : "use fewer -elements, or more ranks on more nodes"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Knots round to the numbers near them, which lie far apart except near 0. */
static bool IsTooThin(PetscReal width, PetscReal x)
{
  return !(width > 8 * PETSC_MACHINE_EPSILON * fabs(x));
}

PetscErrorCode MoraMeshRequireRoom(const MoraMesh *mesh, int axis)
{
  const PetscReal *x = mesh->breaks;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < mesh->nelements; e++)
    MoraRequire(!IsTooThin(x[e + 1] - x[e], x[e]),
                "the layer at %c = %.12g is too thin for double precision: numbers lie %.1g apart "
                "there, and %" PetscInt_FMT
                " elements would collapse; shift the domain so that the "
                "layer lies at %c = 0",
                'x' + axis, x[e], PETSC_MACHINE_EPSILON * fabs(x[e]), mesh->nelements, 'x' + axis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The width of the element that touches a place from below (end 1) or above. */
static PetscReal ElementAt(const MoraMesh *mesh, PetscReal x, int end)
{
  PetscInt e = 0;

  while (e < mesh->nelements - 1 && (end ? mesh->breaks[e + 1] < x : mesh->breaks[e + 1] <= x)) e++;
  return mesh->breaks[e + 1] - mesh->breaks[e];
}

#define Warn(notes, ...) ((void)snprintf((notes)->warning, MORA_MESSAGE_SIZE, __VA_ARGS__))

void MoraMeshWarn(const MoraLayers *layers, int axis, const MoraMesh *mesh, PetscInt degree,
                  MoraMeshNotes *notes)
{
  for (int k = 0; mesh && k < 2 * layers->nspans && !notes->hopeless; k++) {
    const MoraScales *scales = &layers->span[k / 2].end[k % 2];
    const PetscReal   x = layers->span[k / 2].at[k % 2], h = ElementAt(mesh, x, k % 2);

    if (!scales->n || scales->weak) continue;
    notes->hopeless = IsTooThin(scales->width[0], x);
    if (notes->hopeless)
      Warn(notes,
           "the coefficients allow a layer %.2g wide at %c = %g, which is too thin for double "
           "precision and stays unresolved; shift the domain so that the layer lies at %c = 0, and "
           "use -mesh shishkin",
           scales->width[0], 'x' + axis, x, 'x' + axis);
    else if (!notes->warning[0] && h > (degree + 1) * scales->width[0])
      Warn(notes,
           "the coefficients allow a layer %.2g wide at %c = %g, which is unresolved by an "
           "element %.2g wide; use -mesh shishkin or -mesh bakhvalov",
           scales->width[0], 'x' + axis, x, h);
  }
  if (layers->astray && !notes->warning[0])
    Warn(notes,
         "the flow along %c has an inner layer whose place is not fixed, so the mesh may leave it "
         "unresolved; compare with twice the -elements, or use -tol",
         'x' + axis);
  if (layers->crowded && !notes->warning[0])
    Warn(notes,
         "the data jump at more than %d places along %c, and the layers at the further ones are "
         "unresolved; use -tol without -mesh, or a file of knots",
         MORA_MAX_SPANS - 1, 'x' + axis);
}
