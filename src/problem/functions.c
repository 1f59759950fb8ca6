/* Builds a problem from C functions and arrays, by writing the formulas that name them. */
#include "base/handle.h"
#include "formula/callback.h"
#include "problem/file/data.h"
#include "problem/options/options.h"

/* The text as a snippet of its own, which messages place in the call `origin`. */
__attribute__((format(printf, 4, 5))) static PetscErrorCode
Write(MoraProblem problem, const char *origin, MoraSnippet *snippet, const char *format, ...)
{
  va_list arguments;
  char   *text;

  PetscFunctionBegin;
  va_start(arguments, format);
  const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  PetscCall(MoraArenaNew(&problem->arena, size, &text));
  va_start(arguments, format);
  (void)vsnprintf(text, size, format, arguments);
  va_end(arguments);
  *snippet = MoraSnippetOf(origin, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Into a new array, since solvers may point into the old. */
static PetscErrorCode Append(MoraProblem problem, MoraEntry *entry, MoraSnippet value)
{
  MoraSnippet *values;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&problem->arena, entry->n + 1, &values));
  for (PetscInt k = 0; k < entry->n; k++) values[k] = entry->value[k];
  problem->revision++;
  values[entry->n++] = value;
  entry->value       = values;
  if (!entry->name.text) entry->name = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendTo(MoraProblem problem, MoraEntries *entries, const char *name,
                               MoraSnippet value)
{
  MoraEntry  *entry = MoraEntriesFind(entries, name);
  MoraSnippet key;

  PetscFunctionBegin;
  PetscCall(Write(problem, value.origin, &key, "%s", name));
  if (!entry) PetscCall(MoraEntriesAdd(&problem->arena, entries, key, &entry));
  PetscCall(Append(problem, entry, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Register(MoraProblem problem, MoraDefinition definition)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&problem->arena, problem->nfunctions, &problem->function));
  problem->function[problem->nfunctions++] = definition;
  problem->revision++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemAddFunction(MoraProblem problem, const char *name, PetscInt narguments,
                                      MoraCallback function, MoraCallbackDerivative derivative,
                                      void *context)
{
  MoraDefinition definition = {0};

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(name);
  bool taken = MoraEntriesFind(&problem->let, name);

  for (PetscInt k = 0; k < problem->nfunctions; k++)
    taken = taken || !strcmp(problem->function[k].name.text, name);
  MoraRequire(MoraIsName(name), "'%s' is not a name; use letters, digits and _", name);
  MoraRequire(!taken, "'%s' is defined already; choose another name", name);
  PetscCall(Write(problem, __func__, &definition.name, "%s", name));
  PetscCall(MoraCallbackWrap(&problem->arena, narguments, function, derivative, context,
                             &definition.external));
  PetscCall(Register(problem, definition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindEntry(MoraProblem problem, const char *name, PetscInt *k)
{
  const MoraEntry *entry = MoraEntriesFind(&problem->let, name);

  PetscFunctionBegin;
  MoraRequire(entry, "%s has no '%s' under 'let'; add it there", problem->name, name);
  *k = (PetscInt)(entry - problem->let.entry);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemSetFunction(MoraProblem problem, const char *name, PetscInt narguments,
                                      const char *arguments, MoraCallback function,
                                      MoraCallbackDerivative derivative, void *context)
{
  MoraDefinition definition = {0};
  PetscInt       k          = 0;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(name);
  PetscCall(FindEntry(problem, name, &k));
  definition.name = problem->let.entry[k].name;
  if (arguments)
    PetscCall(Write(problem, "function", &definition.formula, "%s(%s)", name, arguments));
  PetscCall(MoraCallbackWrap(&problem->arena, narguments, function, derivative, context,
                             &definition.external));
  PetscCall(Register(problem, definition));
  for (problem->let.n--; k < problem->let.n; k++) {
    problem->let.entry[k] = problem->let.entry[k + 1];
    problem->written[k]   = problem->written[k + 1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The numbers are written so that they read back as they are. Messages can then show their row. */
PetscErrorCode MoraProblemSetTable(MoraProblem problem, const char *name, PetscInt nrows,
                                   PetscInt ncolumns, const char *const headings[],
                                   const PetscReal numbers[])
{
  MoraSnippet path;
  char       *text, *end;
  PetscInt    k;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(name);
  PetscCall(FindEntry(problem, name, &k));
  MoraRequire(nrows >= 2 && ncolumns >= 2, "the table '%s' needs two rows and two columns at least",
              name);
  MoraCheckPointer(numbers);
  const size_t ncells = (size_t)nrows * (size_t)ncolumns;
  size_t       size   = ncells * sizeof(MoraNumeral) + 1;

  for (size_t i = 0; i < ncells; i++)
    MoraRequire(isfinite(numbers[i]), "the table '%s' has %s in row %zu; remove that row", name,
                isnan(numbers[i]) ? "nan" : "an infinity", i / (size_t)ncolumns + 1);
  for (PetscInt j = 0; headings && j < ncolumns; j++) size += strlen(headings[j]) + 1;
  PetscCall(MoraArenaNew(&problem->arena, size, &text));
  end = text;
  for (PetscInt j = 0; headings && j < ncolumns; j++)
    end = stpcpy(stpcpy(end, headings[j]), j + 1 < ncolumns ? "," : "\n");
  for (size_t i = 0; i < ncells; i++)
    end = stpcpy(stpcpy(end, MoraWriteNumber(numbers[i]).text),
                 (i + 1) % (size_t)ncolumns ? "," : "\n");
  PetscCall(Write(problem, __func__, &path, "<%s>.csv", name));
  PetscCall(MoraProblemAddData(problem, path.text, text));
  PetscCall(MoraProblemSetParameter(problem, name, path.text));
  problem->revision++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemGetParameter(MoraProblem problem, PetscInt k, const char **name,
                                       const char **formula)
{
  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  const MoraEntry *entry = k >= 0 && k < problem->let.n ? &problem->let.entry[k] : NULL;

  if (name) *name = entry ? entry->name.text : NULL;
  if (formula) *formula = entry ? entry->value->text : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemGetText(MoraProblem problem, const char **text)
{
  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(text);
  *text = problem->document;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemCreate(PetscInt dimension, const PetscReal lower[],
                                 const PetscReal upper[], MoraProblem *problem)
{
  PetscFunctionBegin;
  MoraCheckPointer(problem);
  *problem = NULL;

  MoraRequire(dimension >= 0 && dimension <= 3, "the dimension is 0, 1, 2 or 3, not %" PetscInt_FMT,
              dimension);
  if (dimension) {
    MoraCheckPointer(lower);
    MoraCheckPointer(upper);
  }
  PetscCall(MoraProblemBegin("problem", problem));
  for (int k = 0; k < 2 * dimension; k++) {
    MoraSnippet end;

    PetscCall(Write(*problem, __func__, &end, "%s",
                    MoraWriteNumber((k % 2 ? upper : lower)[k / 2]).text));
    PetscCall(AppendTo(*problem, &(*problem)->domain, (char[]){"xyz"[k / 2], 0}, end));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the function f0_UNKNOWN, f1x_UNKNOWN, ... and writes its call. */
static PetscErrorCode WriteCall(MoraProblem problem, const char *stem, const char *unknown,
                                const MoraPointwise *f, MoraSnippet *call)
{
  const char *origin = "MoraProblemAddEquation";
  MoraSnippet name, *parts;
  PetscInt    n;

  PetscFunctionBegin;
  MoraRequire(f && f->arguments, "%s of '%s' has no arguments; list them, as in \"x, u, u_t\"",
              stem, unknown);
  PetscCall(Write(problem, origin, &name, "%s_%s", stem, unknown));
  PetscCall(Write(problem, origin, call, "%s", f->arguments));
  PetscCall(MoraSnippetSplit(call, ',', &problem->arena, &n, &parts));
  PetscCall(MoraProblemAddFunction(problem, name.text, n, f->function, f->derivative, f->context));
  PetscCall(Write(problem, origin, call, "%s(%s)", name.text, f->arguments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemAddEquation(MoraProblem problem, const char *unknown,
                                      const MoraPointwise *f0, const MoraPointwise f1[])
{
  static const char *const stems[] = {"f1x", "f1y", "f1z"};
  MoraSnippet              sum, flux, name;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(unknown);
  MoraRequire(!problem->nscalars, "a problem with 'scalars' takes all its equations from its text");
  MoraRequire(problem->unknowns.n == problem->equation.n,
              "the problem's text leaves its unknown unnamed; list it under 'unknowns'");
  PetscCall(WriteCall(problem, "f0", unknown, f0, &sum));
  for (int d = 0; f1 && d < PetscMin(problem->domain.n, 3); d++) {
    PetscCall(WriteCall(problem, stems[d], unknown, &f1[d], &flux));
    PetscCall(AppendTo(problem, &problem->flux, unknown, flux));
    PetscCall(Write(problem, __func__, &sum, "%s - d%s(%s)", sum.text,
                    problem->domain.entry[d].name.text, flux.text));
  }
  PetscCall(Write(problem, __func__, &sum, "%s = 0", sum.text));
  PetscCall(Write(problem, __func__, &name, "%s", unknown));
  PetscCall(Append(problem, &problem->equation, sum));
  PetscCall(Append(problem, &problem->unknowns, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemAddCondition(MoraProblem problem, const char *side, const char *condition)
{
  MoraSnippet text;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(side);
  MoraCheckPointer(condition);
  PetscCall(Write(problem, __func__, &text, "%s", condition));
  PetscCall(AppendTo(problem, &problem->boundary, side, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The normal derivative of a coordinate is a component of the normal. */
PetscErrorCode MoraProblemAddFlux(MoraProblem problem, const char *side, const char *unknown,
                                  const char *formula)
{
  MoraSnippet sum = {.text = ""};

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(side);
  MoraCheckPointer(unknown);
  MoraCheckPointer(formula);
  const MoraEntry *flux = MoraEntriesFind(&problem->flux, unknown);

  MoraRequire(flux, "'%s' has no f1; give it to MoraProblemAddEquation first", unknown);
  for (int d = 0; d < flux->n; d++)
    PetscCall(Write(problem, __func__, &sum, "%s%sdn(%s)*%s", sum.text, d ? " + " : "",
                    problem->domain.entry[d].name.text, flux->value[d].text));
  PetscCall(Write(problem, __func__, &sum, "%s = %s", sum.text, formula));
  PetscCall(AppendTo(problem, &problem->boundary, side, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemSetInitial(MoraProblem problem, const char *unknown, const char *formula)
{
  MoraSnippet text;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(unknown);
  MoraCheckPointer(formula);
  MoraEntry *old = MoraEntriesFind(&problem->initial, unknown);

  if (old) old->n = 0;
  else if (MoraEntriesFind(&problem->initial, "initial")) problem->initial = (MoraEntries){0};
  PetscCall(Write(problem, __func__, &text, "%s", formula));
  PetscCall(AppendTo(problem, &problem->initial, unknown, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemSetOutside(MoraProblem problem, const char *side, const char *unknown,
                                     const char *formula)
{
  MoraSnippet name, text;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(side);
  MoraCheckPointer(unknown);
  MoraCheckPointer(formula);
  PetscCall(Write(problem, __func__, &name, "%s.%s", unknown, side));
  MoraEntry *old = MoraEntriesFind(&problem->outside, name.text);

  if (old) old->n = 0;
  PetscCall(Write(problem, __func__, &text, "%s", formula));
  PetscCall(AppendTo(problem, &problem->outside, name.text, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemSetTimeSpan(MoraProblem problem, PetscReal start, PetscReal end)
{
  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraRequire(end > start && isfinite(end - start),
              "the end, %g, must come a finite time after the start, %g", end, start);
  problem->time = (MoraEntry){0};
  for (int k = 0; k < 2; k++) {
    MoraSnippet text;

    PetscCall(Write(problem, __func__, &text, "%s", MoraWriteNumber(k ? end : start).text));
    PetscCall(Append(problem, &problem->time, text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A start that was given stays. */
PetscErrorCode MoraProblemSetEndTime(MoraProblem problem, PetscReal time)
{
  MoraSnippet text;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  const bool has_start = problem->time.n == 2;

  MoraRequire((time > 0 || has_start) && isfinite(time), "the end time must be positive, not %g",
              time);
  PetscCall(Write(problem, __func__, &text, "%s", MoraWriteNumber(time).text));
  if (has_start) {
    const MoraSnippet start = problem->time.value[0];

    problem->time = (MoraEntry){0};
    PetscCall(Append(problem, &problem->time, start));
  } else problem->time = (MoraEntry){0};
  PetscCall(Append(problem, &problem->time, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
