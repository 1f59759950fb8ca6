/* Refusals and warnings about a mesh. */
#include "mesh/checks.h"

/* The least storage that any solver takes, in real numbers. */
enum {
  WORDS_PER_ELEMENT = 2,  /* of each axis, on every rank: the knots */
  WORDS_PER_UNKNOWN = 12, /* vectors */
  WORDS_PER_ENTRY   = 3   /* of the band, on an interval: the matrix and its factors */
};

/* Knots that are fewer units of rounding apart than this may coincide or change their order. */
enum { FEWEST_ROUNDINGS = 8 };

/* On an interval more nodes are no remedy, since each rank factors the whole band. */
PetscErrorCode MoraMeshRequireSize(MPI_Comm comm, MoraModel model, const MoraMeshRequest *request)
{
  const bool   banded   = model->scope.dim == 1;
  const double unknowns = MoraMeshCountUnknowns(model, request);
  const double band     = banded ? model->ncomponents * (2.0 * request->degree + 1) : 0;
  char         what[64] = "";
  PetscMPIInt  size;

  PetscFunctionBegin;
  MoraRequire(unknowns <= MORA_MOST_UNKNOWNS,
              "this mesh has %.3g unknowns, and the limit is %.3g; use fewer -elements", unknowns,
              (double)MORA_MOST_UNKNOWNS);
  PetscCallMPI(MPI_Comm_size(comm, &size));
  double words = (WORDS_PER_UNKNOWN + WORDS_PER_ENTRY * band) * unknowns / size;

  for (int d = 0; d < model->scope.dim; d++)
    words += (double)WORDS_PER_ELEMENT * request->elements[d] * request->refinement;
  MoraAppend(what, sizeof(what), "a mesh with %.3g unknowns", unknowns);
  PetscCall(MoraMemoryRequire(comm, sizeof(PetscReal) * words, what,
                              banded ? "use fewer -elements"
                                     : "use fewer -elements, or more ranks on more nodes"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spacing of floating-point numbers grows with |x|, so only near 0 is there always room. */
static bool IsTooThin(PetscReal width, PetscReal x)
{
  return !(width > FEWEST_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(x));
}

PetscErrorCode MoraMeshRequireRoom(const MoraMesh *mesh, const char *coordinate)
{
  const PetscReal *x = mesh->breaks;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < mesh->nelements; e++)
    MoraRequire(!IsTooThin(x[e + 1] - x[e], x[e]),
                "the layer at %s = %.12g is too thin for double precision: numbers lie %.1g apart "
                "there, and %" PetscInt_FMT
                " elements would collapse; shift the domain so that the "
                "layer lies at %s = 0",
                coordinate, x[e], PETSC_MACHINE_EPSILON * fabs(x[e]), mesh->nelements, coordinate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The width of the element that touches a place from below (end 1) or above. */
static PetscReal ElementAt(const MoraMesh *mesh, PetscReal x, int end)
{
  PetscInt e = 0;

  while (e < mesh->nelements - 1 && (end ? mesh->breaks[e + 1] < x : mesh->breaks[e + 1] <= x)) e++;
  return mesh->breaks[e + 1] - mesh->breaks[e];
}

#define Warn(notes, ...)                                                                           \
  ((void)snprintf((notes)->warning[MORA_OF_LAYERS], MORA_MESSAGE_SIZE, __VA_ARGS__))

void MoraMeshWarn(const MoraLayers *layers, const char *coordinate, const MoraMesh *mesh,
                  PetscInt degree, MoraMeshNotes *notes)
{
  for (int k = 0; mesh && k < 2 * layers->nspans && !notes->hopeless; k++) {
    const MoraScales *scales = &layers->span[k / 2].end[k % 2];
    const PetscReal   x = layers->span[k / 2].at[k % 2], h = ElementAt(mesh, x, k % 2);

    if (!scales->n || scales->weak) continue;
    /* A polynomial of degree p follows exp(-s / width) for about p + 1 widths. */
    const bool unresolved = h > (degree + 1) * scales->width[0];

    notes->hopeless = IsTooThin(scales->width[0], x);
    if (notes->hopeless)
      Warn(notes,
           "the coefficients allow a layer %.2g wide at %s = %g, which is too thin for double "
           "precision and stays unresolved; shift the domain so that the layer lies at %s = 0, and "
           "use -mesh shishkin",
           scales->width[0], coordinate, x, coordinate);
    else if (unresolved && !notes->warning[MORA_OF_LAYERS][0])
      Warn(notes,
           "the coefficients allow a layer %.2g wide at %s = %g, which is unresolved by an "
           "element %.2g wide; use -mesh shishkin or -mesh bakhvalov",
           scales->width[0], coordinate, x, h);
  }
  if (layers->astray && !notes->warning[MORA_OF_LAYERS][0])
    Warn(notes,
         "the flow along %s has an inner layer whose place is not fixed, so the mesh may leave it "
         "unresolved; compare with twice the -elements, or use -tol",
         coordinate);
  if (layers->crowded && !notes->warning[MORA_OF_LAYERS][0])
    Warn(notes,
         "the data jump at more than %d places along %s, and the layers at the further ones are "
         "unresolved; use -tol without -mesh, or a file of knots",
         layers->nspans - 1, coordinate);
}
