/* Pictures through gnuplot. */
#include "output/plots/gnuplot.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

/* Each terminal has its own units. With these factors, text is 8 points high in all of them, and
   lines and symbols are alike. An SVG file counts 96 pixels to the inch. */
static const char *const terminals[] = {
    "if (format eq 'png') {",
    "  set terminal pngcairo size width*dpi/72, height*dpi/72 font font fontscale dpi/96. \\",
    "    linewidth dpi/144. pointscale dpi/96. rounded",
    "}",
    "if (format eq 'svg') {",
    "  set terminal svg size width*4/3, height*4/3 font font fontscale 4/3. linewidth 2/3. \\",
    "    rounded background 'white'",
    "}",
    "if (format eq 'pdf') {",
    "  set terminal pdfcairo size width/72., height/72. font font fontscale 0.75 \\",
    "    pointscale 0.75 rounded",
    "}",
    NULL};
static const char *const animated_terminal[] = {
    "set terminal gif animate delay 10 size 2*width, 2*height font font fontscale 1.5", NULL};

/* Okabe and Ito's colours, which readers with a colour deficiency can tell apart. */
static const char *const style[] = {
    "set output prefix . name . '.' . format",
    "do for [k = 1:8] {",
    "  set linetype k linewidth 2 pointsize 0.6 pointtype int(word('7 5 9 13 11 6 4 8', k)) \\",
    "    linecolor rgb word('#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #000000 #808080', k)",
    "}",
    "set linetype cycle 8",
    "set border front linewidth 1",
    "set tics out nomirror scale 0.5",
    "set grid back linetype 1 linewidth 0.6 linecolor rgb '#e4e4e4'",
    "unset key; unset colorbox",
    NULL};

/* Appends text for the inside of double quotes, where ` would run a command. */
static void Escape(const char *text, char *buffer, size_t size)
{
  for (const char *c = text; *c; c++) {
    if (*c == '`' || *c == '@') MoraAppend(buffer, size, "\\%o", *c);
    else if (*c == '\n') MoraAppend(buffer, size, "\\n");
    else MoraAppend(buffer, size, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
  }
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
  if (!rank) Execute("set terminal svg; set terminal pngcairo; set terminal pdfcairo", failure);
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

PetscErrorCode MoraPlotOpen(MPI_Comm comm, const char *folder, const char *name, MoraPlot *plot)
{
  PetscFunctionBegin;
  *plot = (MoraPlot){.animated = plot->animated, .folder = folder, .name = name};
  PetscCall(OpenPart(comm, plot, "gp", &plot->script));
  const PetscErrorCode code = OpenPart(comm, plot, "dat", &plot->data);
  if (code) Discard(plot);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddLines(MoraPlot *plot, const char *const lines[])
{
  for (; *lines; lines++) MoraPlotCommand(plot, "%s", *lines);
}

/* A gnuplot that was built without libgd has no GIF, and leaves an animation out. */
void MoraPlotBegin(MoraPlot *plot, int width, int height)
{
  MoraFilePrint(&plot->script,
                "# To draw the pictures again, run in this folder: gnuplot %s.gp\n"
                "name = '%s'\ndata = name . '.dat'\nfont = 'Sans,8'\n"
                "width = %d; height = %d # in points\n"
                "X(points) = 1.*points/width; Y(points) = 1.*points/height\n"
                "if (!exists('dpi')) { dpi = 300 }\nif (!exists('prefix')) { prefix = '' }\n"
                "if (!exists('formats')) { formats = %s }\n\ndo for [format in formats] {\n",
                plot->name, plot->name, width, height,
                plot->animated ? "strstrt(GPVAL_TERMINALS, ' gif ') ? 'gif' : ''"
                               : "'png svg pdf'");
  MoraPlotCommand(plot, "reset; set encoding utf8");
  AddLines(plot, plot->animated ? animated_terminal : terminals);
  AddLines(plot, style);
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

int MoraPlotBlock(MoraPlot *plot, const char *format, ...)
{
  char    columns[256] = "";
  va_list arguments;

  va_start(arguments, format);
  MoraAppendList(columns, sizeof(columns), format, arguments);
  va_end(arguments);
  MoraFilePrint(&plot->data, "%s# index %d: %.*s\n", plot->nblocks ? "\n\n" : "", plot->nblocks,
                (int)strcspn(columns, "\r\n"), columns);
  plot->nlines += plot->nblocks ? 3 : 1;
  return plot->nblocks++;
}

void MoraPlotRow(MoraPlot *plot, PetscInt n, const PetscReal values[])
{
  for (PetscInt k = 0; plot->data.stream && k < n; k++)
    MoraFilePrint(&plot->data, "%s%s", k ? " " : "",
                  isfinite(values[k]) ? MoraWriteNumber(values[k]).text : "NaN");
  MoraFilePrint(&plot->data, "\n");
  plot->nlines++;
}

void MoraPlotRoundedRow(MoraPlot *plot, PetscInt n, const PetscReal values[], int digits)
{
  if (!plot->data.stream) return;
  (void)fputs(MoraWriteNumber(values[0]).text, plot->data.stream);
  for (PetscInt k = 1; k < n; k++) {
    MoraNumeral numeral = {""};

    MoraAppend(numeral.text, sizeof(numeral.text), " %.*g", digits, values[k]);
    (void)fputs(isfinite(values[k]) ? numeral.text : " NaN", plot->data.stream);
  }
  MoraFilePrint(&plot->data, "\n");
  plot->nlines++;
}

/* Cairo dates a PDF file near its end. Spaces take the place of that entry, which moves nothing, so
   that the same numbers give the same file. */
static void Undate(const char *path)
{
  static const char key[] = "/CreationDate (";
  enum { TAIL = 1 << 16 };
  const int file = open(path, O_RDWR | O_CLOEXEC);
  char      tail[TAIL];

  if (file < 0) return;
  const off_t   size = lseek(file, 0, SEEK_END), from = PetscMax(size - TAIL, 0);
  const ssize_t length = pread(file, tail, TAIL, from);
  char         *entry  = length > 0 ? memmem(tail, (size_t)length, key, strlen(key)) : NULL;
  const char   *last   = entry ? memchr(entry, ')', (size_t)(tail + length - entry)) : NULL;

  if (last) {
    const size_t n = (size_t)(last - entry) + 1;

    (void)!pwrite(file, memset(entry, ' ', n), n, from + (entry - tail));
  }
  (void)close(file);
}

/* gnuplot draws under a hidden name. A failure also removes pictures that an earlier run left,
   since they no longer show the numbers beside them. */
static void Draw(const MoraPlot *plot, char failure[MORA_MESSAGE_SIZE])
{
  static const char *const still[] = {"png", "svg", "pdf", NULL}, *const moving[] = {"gif", NULL};
  char commands[4 * PETSC_MAX_PATH_LEN + 256] = "", prefix[32] = "";

  MoraAppend(prefix, sizeof(prefix), ".%ld.", (long)getpid());
  MoraAppend(commands, sizeof(commands), "cd \"%s", plot->folder[0] == '/' ? "" : "./");
  Escape(plot->folder, commands, sizeof(commands));
  MoraAppend(commands, sizeof(commands), "\"; prefix = '%s'; load '%s.gp'", prefix, plot->name);
  Execute(commands, failure);
  for (const char *const *format = plot->animated ? moving : still; *format; format++) {
    char draft[PETSC_MAX_PATH_LEN + 64] = "", path[PETSC_MAX_PATH_LEN + 64] = "";

    MoraAppend(draft, sizeof(draft), "%s/%s%s.%s", plot->folder, prefix, plot->name, *format);
    MoraAppend(path, sizeof(path), "%s/%s.%s", plot->folder, plot->name, *format);
    if (!strcmp(*format, "pdf")) Undate(draft);
    if (!failure[0] && rename(draft, path) && !(plot->animated && errno == ENOENT))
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
