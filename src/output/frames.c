/* A time series of VTK files. */
#include "output/frames.h"
#include "base/files.h"
#include "output/vtk.h"
#include "problem/options/options.h"

typedef struct {
  char text[48];
} Name;

static Name NameOf(PetscInt k)
{
  Name name = {""};

  MoraAppend(name.text, sizeof(name.text), "solution-%04" PetscInt_FMT ".vtr", k);
  return name;
}

/* Time number k in ascending order. */
static PetscReal TimeOf(const MoraFrames *frames, PetscInt k)
{
  return frames->samples->at[MORA_T][frames->samples->order[k]];
}

static bool IsRepeat(const MoraFrames *frames, PetscInt k)
{
  return k && TimeOf(frames, k) == TimeOf(frames, k - 1);
}

PetscErrorCode MoraFramesFromOptions(MoraFrames *frames)
{
  MoraModel model = frames->samples->model;

  PetscFunctionBegin;
  PetscCall(MoraOptionInteger(model, "-vtk_parts", 1, 1000, &frames->parts));
  PetscBool wanted = model->scope.dim > 1 || frames->parts ? PETSC_TRUE : PETSC_FALSE;

  PetscCall(PetscOptionsGetBool(NULL, NULL, "-vtk", &wanted, NULL));
  MoraRequire(
      !wanted || model->scope.dim,
      "a problem without a domain has nothing for VTK to show; leave out -vtk and -vtk_parts");
  frames->wanted = wanted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A viewer joins the points by straight lines, so a coarse mesh of curved elements is cut up. */
static void ChooseParts(const MoraFrames *frames, MoraSpace space, PetscInt parts[3])
{
  static const PetscInt enough[] = {512, 64, 24}; /* parts along an axis, by dimension */

  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis = &space->axis[d];

    parts[d] = frames->parts       ? frames->parts
               : axis->degree == 1 ? 1
                                   : (enough[space->dim - 1] - 1) / axis->nelements + 1;
  }
}

PetscErrorCode MoraFramesCheck(const MoraFrames *frames, MoraSpace space)
{
  double points = 1;

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    points *= (double)space->axis[d].nelements * frames->parts + 1;
  MoraRequire(points <= MORA_MOST_UNKNOWNS,
              "-vtk_parts asks for %.3g points in a file, and the limit is %.3g; ask for fewer",
              points, (double)MORA_MOST_UNKNOWNS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteFrame(const MoraFrames *frames, MoraSolver solver, PetscInt k)
{
  MoraRun      run = solver->run;
  PetscInt     parts[3];
  MoraSnapshot at;

  PetscFunctionBegin;
  PetscCall(MoraFramesCheck(frames, run->space));
  PetscCall(MoraHistorySnapshot(run->history,
                                MoraModelElapsed(run->model, TimeOf(frames, k), run->t), &at));
  ChooseParts(frames, at.space, parts);
  const PetscErrorCode code =
      MoraVtkWrite(solver->comm, run->model, at.space, at.u, TimeOf(frames, k), parts,
                   frames->folder, NameOf(k).text);
  PetscCall(MoraSnapshotRestore(&at));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that starts over may not get as far again. */
static PetscErrorCode Forget(MoraFrames *frames, MPI_Comm comm)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  for (PetscInt k = 0; !rank && k < frames->next; k++) {
    char path[PETSC_MAX_PATH_LEN] = "";

    MoraAppend(path, sizeof(path), "%s/%s", frames->folder, NameOf(k).text);
    (void)remove(path);
  }
  frames->next = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFramesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  MoraFrames *f = context;

  PetscFunctionBegin;
  if (step == 0) PetscCall(Forget(f, solver->comm));
  for (; f->next < f->samples->count[MORA_T] && TimeOf(f, f->next) <= t; f->next++)
    if (!IsRepeat(f, f->next)) PetscCall(WriteFrame(f, solver, f->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFramesWriteList(const MoraFrames *frames, MPI_Comm comm)
{
  MoraFile file;

  PetscFunctionBegin;
  PetscCall(MoraFileOpen(comm, frames->folder, "solution.pvd", &file));
  MoraFilePrint(&file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n"
                       " <Collection>\n");
  for (PetscInt k = 0; k < frames->next; k++)
    if (!IsRepeat(frames, k))
      MoraFilePrint(&file, "  <DataSet timestep=\"%s\" part=\"0\" file=\"%s\"/>\n",
                    MoraWriteNumber(TimeOf(frames, k)).text, NameOf(k).text);
  MoraFilePrint(&file, " </Collection>\n</VTKFile>\n");
  PetscCall(MoraFileCommit(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
