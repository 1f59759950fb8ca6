/* Pictures through gnuplot. */
#include "output/plots/gnuplot.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PANEL_WIDTH = 480, PANEL_HEIGHT = 360, LONGEST_TEXT = 200 };

/* Colours that readers with a colour deficiency can tell apart, and a palette that prints well in
   grey. The PNG has twice the size of the SVG. */
static const char *const style[] = {
    "reset",
    "set encoding utf8",
    "if (format eq 'png') {",
    "  set terminal pngcairo size 2*width, 2*height font 'Sans,9' fontscale 2 linewidth 2 \\",
    "    pointscale 2",
    "} else {",
    "  set terminal svg size width, height font 'Sans,12' background 'white'",
    "}",
    "set output prefix . name . '.' . format",
    "do for [k = 1:8] {",
    "  set linetype k linewidth 1.4 pointsize 0.6 pointtype int(word('7 5 9 13 11 6 4 8', k)) \\",
    "    linecolor rgb word('#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #000000 #808080', k)",
    "}",
    "set linetype cycle 8",
    "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')",
    "set border linewidth 0.7",
    "set tics out nomirror scale 0.5",
    "set grid back linetype 1 linewidth 0.4 linecolor rgb '#dddddd'",
    "set key Left reverse samplen 2",
    "",
};

/* Appends text for the inside of double quotes, where ` would run a command. */
static void Escape(const char *text, size_t length, char *buffer, size_t size)
{
  for (const char *c = text; c < text + length; c++) {
    if (*c == '`' || *c == '@') MoraAppend(buffer, size, "\\%o", *c);
    else if (*c == '\n') MoraAppend(buffer, size, "\\n");
    else MoraAppend(buffer, size, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
  }
}

MoraQuoted MoraPlotText(const char *text)
{
  MoraQuoted  quoted = {"\""};
  const char *c      = text;

  for (size_t length; *c && c < text + LONGEST_TEXT; c += length) {
    const uint32_t code = MoraDecodeCharacter(c, &length);

    /* Neither control characters nor stray bytes may stand in an SVG file. */
    if (code < ' ' || (code >= 0xFFFD && code <= 0xFFFF))
      MoraAppend(quoted.text, sizeof(quoted.text), code < ' ' ? " " : "?");
    else Escape(c, length, quoted.text, sizeof(quoted.text));
  }
  MoraAppend(quoted.text, sizeof(quoted.text), "%s\" noenhanced", *c ? "..." : "");
  return quoted;
}

/* Starts gnuplot with no shell and no start-up file, its messages going to `channel`. */
static int Spawn(const char *commands, int channel, pid_t *child)
{
  const char *const          argv[] = {"gnuplot", "-d", "-e", commands, NULL};
  posix_spawn_file_actions_t actions;
  int                        fault = posix_spawn_file_actions_init(&actions);

  if (fault) return fault;
  fault = posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  if (!fault) fault = posix_spawn_file_actions_adddup2(&actions, channel, STDOUT_FILENO);
  if (!fault) fault = posix_spawn_file_actions_adddup2(&actions, channel, STDERR_FILENO);
  if (!fault) fault = posix_spawnp(child, argv[0], &actions, NULL, (char *const *)argv, environ);
  (void)posix_spawn_file_actions_destroy(&actions);
  return fault;
}

/* Reads to the end, and keeps the last line that says something. */
static void KeepLastLine(int channel, char last[MORA_MESSAGE_SIZE])
{
  FILE *stream = fdopen(channel, "r");
  char  line[MORA_MESSAGE_SIZE];

  while (stream && fgets(line, sizeof(line), stream)) {
    const char *start = line + strspn(line, " \t\n");

    if (*start) (void)snprintf(last, MORA_MESSAGE_SIZE, "%.*s", (int)strcspn(start, "\n"), start);
  }
  (void)(stream ? fclose(stream) : close(channel));
}

/* Leaves `failure` empty if gnuplot carried out the commands. */
static void Execute(const char *commands, char failure[MORA_MESSAGE_SIZE])
{
  int   ends[2], status = 0, fault = pipe(ends) ? errno : 0;
  pid_t child = 0;

  (void)snprintf(failure, MORA_MESSAGE_SIZE, "it stopped without a message");
  if (!fault) {
    fault = Spawn(commands, ends[1], &child);
    (void)close(ends[1]);
    KeepLastLine(ends[0], failure);
  }
  while (!fault && waitpid(child, &status, 0) < 0) fault = errno == EINTR ? 0 : errno;
  if (fault) (void)snprintf(failure, MORA_MESSAGE_SIZE, "%s", strerror(fault));
  else if (WIFEXITED(status) && !WEXITSTATUS(status)) failure[0] = 0;
}

PetscErrorCode MoraPlotWanted(MPI_Comm comm, bool *wanted)
{
  char        failure[MORA_MESSAGE_SIZE] = "";
  PetscBool   plot                       = PETSC_FALSE;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-plot", &plot, NULL));
  *wanted = plot;
  if (!plot) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) Execute("set terminal svg; set terminal pngcairo", failure);
  PetscCallMPI(MPI_Bcast(failure, sizeof(failure), MPI_CHAR, 0, comm));
  MoraRequire(!failure[0],
              "-plot cannot run gnuplot (%s); install it with its cairo terminals (on Debian, "
              "gnuplot-nox), or leave out -plot",
              failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenPart(MPI_Comm comm, const MoraPlot *plot, const char *extension,
                               MoraFile *file)
{
  char name[256] = "";

  MoraAppend(name, sizeof(name), "%s.%s", plot->name, extension);
  return MoraFileOpen(comm, plot->folder, name, file);
}

static void Discard(MoraPlot *plot)
{
  MoraFileDiscard(&plot->script);
  MoraFileDiscard(&plot->data);
}

PetscErrorCode MoraPlotOpen(MPI_Comm comm, const char *folder, const char *name, double columns,
                            double rows, MoraPlot *plot)
{
  PetscFunctionBegin;
  *plot = (MoraPlot){.folder = folder, .name = name};
  PetscCall(OpenPart(comm, plot, "gp", &plot->script));
  const PetscErrorCode code = OpenPart(comm, plot, "dat", &plot->data);
  if (code) Discard(plot);
  PetscCall(code);
  MoraFilePrint(&plot->script,
                "# To draw the pictures again, run in this folder: gnuplot %s.gp\n"
                "name = '%s'\ndata = name . '.dat'\nwidth = %d\nheight = %d\n"
                "if (!exists('prefix')) { prefix = '' }\n\ndo for [format in 'png svg'] {\n",
                name, name, (int)(columns * PANEL_WIDTH), (int)(rows * PANEL_HEIGHT));
  for (PetscInt k = 0; k < MORA_LENGTH(style); k++) MoraPlotCommand(plot, "%s", style[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraPlotCommand(MoraPlot *plot, const char *format, ...)
{
  va_list arguments;

  if (!plot->script.stream) return;
  MoraFilePrint(&plot->script, "  ");
  va_start(arguments, format);
  (void)vfprintf(plot->script.stream, format, arguments);
  va_end(arguments);
  MoraFilePrint(&plot->script, "\n");
}

int MoraPlotBlock(MoraPlot *plot, const char *columns)
{
  MoraFilePrint(&plot->data, "%s# index %d: %.*s\n", plot->nblocks ? "\n\n" : "", plot->nblocks,
                (int)strcspn(columns, "\r\n"), columns);
  return plot->nblocks++;
}

void MoraPlotRow(MoraPlot *plot, PetscInt n, const PetscReal values[])
{
  for (PetscInt k = 0; plot->data.stream && k < n; k++)
    MoraFilePrint(&plot->data, "%s%s", k ? " " : "",
                  isfinite(values[k]) ? MoraWriteNumber(values[k]).text : "NaN");
  MoraFilePrint(&plot->data, "\n");
}

/* gnuplot draws under a hidden name. A failure also removes pictures that an earlier run left,
   since they no longer show the numbers beside them. */
static void Draw(const MoraPlot *plot, char failure[MORA_MESSAGE_SIZE])
{
  static const char *const formats[]                              = {"png", "svg"};
  char                     commands[4 * PETSC_MAX_PATH_LEN + 256] = "", prefix[32] = "";

  MoraAppend(prefix, sizeof(prefix), ".%ld.", (long)getpid());
  MoraAppend(commands, sizeof(commands), "cd \"%s", plot->folder[0] == '/' ? "" : "./");
  Escape(plot->folder, strlen(plot->folder), commands, sizeof(commands));
  MoraAppend(commands, sizeof(commands), "\"; prefix = '%s'; load '%s.gp'", prefix, plot->name);
  Execute(commands, failure);
  for (PetscInt k = 0; k < MORA_LENGTH(formats); k++) {
    char draft[PETSC_MAX_PATH_LEN + 64] = "", path[PETSC_MAX_PATH_LEN + 64] = "";

    MoraAppend(draft, sizeof(draft), "%s/%s%s.%s", plot->folder, prefix, plot->name, formats[k]);
    MoraAppend(path, sizeof(path), "%s/%s.%s", plot->folder, plot->name, formats[k]);
    if (!failure[0] && rename(draft, path))
      MoraAppend(failure, MORA_MESSAGE_SIZE, "%s", strerror(errno));
    if (failure[0]) (void)unlink(draft), (void)unlink(path);
  }
}

PetscErrorCode MoraPlotDraw(MoraPlot *plot)
{
  const bool first                      = plot->script.stream;
  char       failure[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  MoraFilePrint(&plot->script, "\n  unset multiplot\n  unset output\n}\n");
  PetscErrorCode code = MoraFileCommit(&plot->data);
  if (!code) code = MoraFileCommit(&plot->script);
  Discard(plot);
  PetscCall(code);
  if (first) Draw(plot, failure);
  PetscCallMPI(MPI_Bcast(failure, sizeof(failure), MPI_CHAR, 0, plot->script.comm));
  PetscCheck(!failure[0], plot->script.comm, PETSC_ERR_FILE_WRITE,
             "gnuplot could not draw '%s': %s", plot->script.path, failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}
