/* A .vtr file: XML, followed by raw arrays, each after its length in bytes. The ranks evaluate
   their own elements slab by slab across the last axis, and the first rank writes each slab. */
#include "output/vtk.h"
#include "base/files.h"
#include "discrete/ends.h"
#include "space/grid.h"

enum { SLAB = 1 << 14 }; /* points, unless one layer has more */

typedef struct {
  MoraSpace  space;
  MoraArena  arena;
  MoraFile   file;
  MoraView   view;
  MoraGrid   grid; /* this rank's part of the slab */
  PetscInt   count[3];
  PetscReal *at[3], *slab, *tile;
  PetscReal *x;            /* the places that are written for the first axis */
  int        last;         /* axis */
  size_t     layer, thick; /* the points in a layer, and the layers in a slab */
} Writer;

static PetscErrorCode LayOut(Writer *w, const PetscInt parts[3])
{
  PetscFunctionBegin;
  w->layer = 1;
  for (int d = 0; d < 3; d++) {
    const MoraAxis *axis = &w->space->axis[d];

    w->count[d] = d > w->last ? 1 : axis->nelements * parts[d] + 1;
    PetscCall(MoraArenaNew(&w->arena, w->count[d], &w->at[d]));
    for (PetscInt i = 0; d <= w->last && i < w->count[d]; i++) {
      const PetscInt e = i / parts[d], k = i % parts[d];

      w->at[d][i] = axis->breaks[e] + (k ? MoraAxisWidth(axis, e) * k / parts[d] : 0);
    }
    if (d < w->last) w->layer *= (size_t)w->count[d];
  }
  w->thick = PetscMax(SLAB / w->layer, 1);
  PetscCall(MoraArenaNew(&w->arena, w->layer * w->thick, &w->slab));
  PetscCall(MoraArenaNew(&w->arena, w->layer * w->thick, &w->tile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid of a moving domain spans it as it is at the time t since the start. */
static PetscErrorCode FindPlaces(Writer *w, MoraModel model, Vec u, PetscReal t)
{
  PetscReal ends[2];

  PetscFunctionBegin;
  w->x = w->at[MORA_X];
  if (!model->scope.moving) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraStateGetEnds(model, w->space, u, t, ends));
  PetscCall(MoraArenaNew(&w->arena, w->count[MORA_X], &w->x));
  for (PetscInt i = 0; i < w->count[MORA_X]; i++)
    w->x[i] = MoraPlaceOfFraction(ends, w->at[MORA_X][i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Declare(Writer *w, const char *name, size_t n, size_t *offset)
{
  MoraFilePrint(
      &w->file,
      "    <DataArray type=\"Float64\" Name=\"%s\" format=\"appended\" offset=\"%zu\"/>\n", name,
      *offset);
  *offset += sizeof(uint64_t) + n * sizeof(PetscReal);
}

static void WriteHeader(Writer *w, MoraModel model, PetscReal t)
{
  char   extent[96] = "";
  size_t offset     = 0;

  for (int d = 0; d < 3; d++)
    MoraAppend(extent, sizeof(extent), "%s0 %" PetscInt_FMT, d ? " " : "", w->count[d] - 1);
  MoraFilePrint(&w->file,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"RectilinearGrid\" version=\"1.0\" "
                "byte_order=\"%sEndian\" header_type=\"UInt64\">\n"
                " <RectilinearGrid WholeExtent=\"%s\">\n  <FieldData>\n"
                "   <DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
                "format=\"ascii\">%s</DataArray>\n  </FieldData>\n"
                "  <Piece Extent=\"%s\">\n   <Coordinates>\n",
                PetscBinaryBigEndian() ? "Big" : "Little", extent, MoraWriteNumber(t).text, extent);
  for (int d = 0; d < 3; d++) Declare(w, model->scope.coordinates.name[d], w->count[d], &offset);
  MoraFilePrint(&w->file, "   </Coordinates>\n   <PointData Scalars=\"%s\">\n", model->names[0]);
  for (PetscInt c = 0; c < model->ncomponents; c++)
    Declare(w, model->names[c], w->layer * w->count[w->last], &offset);
  MoraFilePrint(&w->file, "   </PointData>\n  </Piece>\n </RectilinearGrid>\n"
                          " <AppendedData encoding=\"raw\">\n_");
}

/* The commit tells of a failure. */
static void Put(Writer *w, const void *data, size_t bytes)
{
  if (w->file.stream) (void)fwrite(data, 1, bytes, w->file.stream);
}

static void BeginArray(Writer *w, size_t n)
{
  Put(w, &(uint64_t){n * sizeof(PetscReal)}, sizeof(uint64_t));
}

/* Copies a tile into the slab, in which this rank's points begin at `first`. */
static void PlaceTile(Writer *w, const MoraTile *tile, const PetscInt first[3])
{
  const PetscReal *row = w->tile;

  for (PetscInt k = tile->groups[2].begin; k < tile->groups[2].end; k++)
    for (PetscInt j = tile->groups[1].begin; j < tile->groups[1].end; j++, row += tile->count[0]) {
      const size_t line = (size_t)(first[2] + k) * w->count[1] + first[1] + j;

      memcpy(w->slab + line * w->count[0] + first[0] + tile->groups[0].begin, row,
             sizeof(*row) * tile->count[0]);
    }
}

/* This rank's values in `thick` layers from number `from` on; the rest of the slab is 0. */
static PetscErrorCode FillSlab(Writer *w, PetscInt component, PetscInt from, PetscInt thick)
{
  MoraLine lines[3];
  PetscInt first[3] = {0};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(w->slab, w->layer * thick));
  for (int d = 0; d <= w->last; d++) {
    const PetscReal *x = w->at[d] + (d == w->last ? from : 0);

    PetscCall(MoraLineCreateAt(&w->space->axis[d], w->space->elements[d],
                               d == w->last ? thick : w->count[d], x, &lines[d]));
    while (lines[d].ngroups && x[first[d]] < lines[d].x[0]) first[d]++;
  }
  PetscCall(MoraGridCreateFromLines(w->space, lines, &w->grid));
  for (PetscInt index = 0; index < w->grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(w->grid, index);

    PetscCall(MoraGridInterpolate(w->grid, &tile, w->view.array, component, (unsigned char[3]){0},
                                  w->tile));
    PlaceTile(w, &tile, first);
  }
  PetscCall(MoraGridDestroy(&w->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteComponent(Writer *w, PetscInt component)
{
  const PetscInt nlayers = w->count[w->last];
  PetscMPIInt    rank, n;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(w->space->comm, &rank));
  BeginArray(w, w->layer * nlayers);
  for (PetscInt from = 0; from < nlayers; from += (PetscInt)w->thick) {
    const PetscInt thick = PetscMin((PetscInt)w->thick, nlayers - from);

    PetscCall(FillSlab(w, component, from, thick));
    PetscCall(PetscMPIIntCast((PetscInt)(w->layer * thick), &n));
    PetscCallMPI(MPI_Reduce(rank ? w->slab : MPI_IN_PLACE, w->slab, n, MPIU_REAL, MPI_SUM, 0,
                            w->space->comm));
    Put(w, w->slab, sizeof(PetscReal) * n);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteArrays(Writer *w, Vec u)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    BeginArray(w, w->count[d]);
    Put(w, d ? w->at[d] : w->x, sizeof(PetscReal) * w->count[d]);
  }
  PetscCall(MoraViewOpen(w->space, u, &w->view));
  for (PetscInt c = 0; c < w->space->ncomponents; c++) PetscCall(WriteComponent(w, c));
  PetscCall(MoraViewClose(w->space, &w->view));
  MoraFilePrint(&w->file, "\n </AppendedData>\n</VTKFile>\n");
  PetscCall(MoraFileCommit(&w->file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraVtkWrite(MPI_Comm comm, MoraModel model, MoraSpace space, Vec u, PetscReal t,
                            const PetscInt parts[3], const char *folder, const char *name)
{
  Writer w = {.space = space, .last = space->dim - 1};

  PetscFunctionBegin;
  PetscErrorCode code = LayOut(&w, parts);
  if (!code) code = FindPlaces(&w, model, u, t - model->scope.start);
  if (!code) code = MoraFileOpen(comm, folder, name, &w.file);
  if (!code) WriteHeader(&w, model, t);
  if (!code) code = WriteArrays(&w, u);
  MoraFileDiscard(&w.file);
  PetscCall(MoraArenaDestroy(&w.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
