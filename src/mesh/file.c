/* Files of knots. */
#include "mesh/file.h"

#include "base/sheet.h"
#include "mesh/request.h"

#include <ctype.h>
#include <unistd.h>

/* An end knot is moved onto the end of the domain if it is within both of these. */
static const PetscReal SAVED_PRECISION = 5e-6; /* of the coordinates: half a unit in six digits */
static const PetscReal END_SLACK = 0.1; /* of the last element, whose width must hardly change */

/* A column headed `continuity` limits that of the splines at each knot. */
static PetscErrorCode ReadContinuity(const MoraSheet *sheet, MoraMesh *mesh)
{
  static const char name[] = "continuity";

  PetscFunctionBegin;
  mesh->nelements = sheet->nrows - 1;
  for (PetscInt k = 0; sheet->header && sheet->nrows > 1 && k < sheet->ncolumns; k++) {
    if ((size_t)sheet->header[k].length != strlen(name) ||
        strncasecmp(sheet->header[k].start, name, strlen(name)) != 0)
      continue;
    for (PetscInt i = 0; i < sheet->nrows; i++) {
      PetscReal limit;

      PetscCall(MoraSheetNumber(sheet, i, k, &limit));
      if (limit < 0 || limit != floor(limit))
        MoraRefuseCell(sheet, i, k,
                       "a continuity counts derivatives; write 0 for a kink, or %d for no limit",
                       MORA_ANY_CONTINUITY);
      PetscCall(MoraMeshLimitContinuity(mesh, i, (PetscInt)fmin(limit, MORA_ANY_CONTINUITY)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The column headed by the name, in these capitals or else in any; or -1. */
static PetscInt FindColumn(const MoraSheet *sheet, const char *name)
{
  PetscInt column = -1;

  for (PetscInt k = 0; sheet->header && k < sheet->ncolumns; k++) {
    const MoraCell cell = sheet->header[k];

    if (cell.length != strlen(name) || strncasecmp(cell.start, name, cell.length) != 0) continue;
    if (column < 0 || !strncmp(cell.start, name, cell.length)) column = k;
  }
  return column;
}

/* Keeps, as one column, the cells that hold the knots. */
static PetscErrorCode SelectKnots(MoraSheet *sheet, const char *coordinate)
{
  const PetscInt column = sheet->ncolumns == 1 ? 0 : FindColumn(sheet, coordinate);

  PetscFunctionBegin;
  if (sheet->nrows == 1) sheet->nrows = sheet->ncolumns;
  else if (column < 0)
    MoraRefuseCell(sheet, 0, 1,
                   "a mesh file takes one knot on each line, or a column headed '%s'; if this is a "
                   "decimal comma, write a decimal point",
                   coordinate);
  else
    for (PetscInt row = 0; row < sheet->nrows; row++)
      sheet->cell[row] = sheet->cell[row * sheet->ncolumns + column];
  sheet->ncolumns = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKnots(const MoraSheet *sheet, MoraMesh *mesh)
{
  PetscFunctionBegin;
  mesh->nelements = sheet->nrows - 1;
  PetscCall(PetscMalloc1(sheet->nrows, &mesh->breaks));
  for (PetscInt i = 0; i < sheet->nrows; i++) {
    const PetscReal *x = mesh->breaks;

    PetscCall(MoraSheetNumber(sheet, i, 0, &mesh->breaks[i]));
    if (i && x[i] == x[i - 1])
      MoraRefuseCell(sheet, i, 0,
                     "this knot repeats the one before it; save more digits, or list it once and "
                     "lower the smoothness with -continuity");
    if (i && x[i] < x[i - 1])
      MoraRefuseCell(sheet, i, 0, "this knot lies below the one before it, %s; sort the knots",
                     MoraWriteNumber(x[i - 1]).text);
  }
  if (!mesh->nelements)
    MoraRefuseCell(sheet, 0, 0, "a mesh needs two knots or more, ends included");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitEnds(const MoraSheet *sheet, const PetscReal ends[2], MoraMesh *mesh)
{
  const PetscReal rounding = SAVED_PRECISION * fmax(fabs(ends[0]), fabs(ends[1]));

  PetscFunctionBegin;
  for (int end = 0; end < 2; end++) {
    const PetscInt  i = end * mesh->nelements;
    const PetscReal h = mesh->breaks[i + 1 - end] - mesh->breaks[i - end];

    if (fabs(mesh->breaks[i] - ends[end]) > fmin(rounding, END_SLACK * h))
      MoraRefuseCell(sheet, i, 0, "the %s knot must be the end of the domain, %s",
                     end ? "last" : "first", MoraWriteNumber(ends[end]).text);
    mesh->breaks[i] = ends[end];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A name that is no file is likely a misspelled kind of mesh. */
static PetscErrorCode RequireFile(MPI_Comm comm, const MoraSnippet *name, const char *path)
{
  MoraGuess guess = {.word = name->text};
  int       found = !access(path, F_OK);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, comm));
  for (PetscInt k = 0; k < MORA_LENGTH(MoraMeshKindNames); k++)
    MoraGuessOffer(&guess, MoraMeshKindNames[k]);
  MoraRequireOf(found, name, "there is no mesh file '%s'%s", path,
                MoraGuessPhrase(&guess, "; write uniform, shishkin, bakhvalov or a file of knots"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshRead(MPI_Comm comm, MoraModel model, int axis, const MoraSnippet *name,
                            MoraMesh *mesh)
{
  const char *slash = name->text[0] == '/' ? NULL : strrchr(name->origin, '/');
  char        path[2 * PETSC_MAX_PATH_LEN] = "";
  MoraArena   arena                        = NULL;
  MoraSheet   sheet;

  PetscFunctionBegin;
  MoraAppend(path, sizeof(path), "%.*s%s", slash ? (int)(slash + 1 - name->origin) : 0,
             name->origin, name->text);
  PetscCall(RequireFile(comm, name, path));
  PetscErrorCode code = MoraSheetRead(comm, path, &arena, &sheet);
  if (!code) code = ReadContinuity(&sheet, mesh);
  if (!code) code = SelectKnots(&sheet, model->scope.coordinates.name[axis]);
  if (!code) code = ReadKnots(&sheet, mesh);
  if (!code)
    code = FitEnds(&sheet, (PetscReal[]){model->scope.lower[axis], model->scope.upper[axis]}, mesh);
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
