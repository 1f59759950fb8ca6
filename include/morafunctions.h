/* Mora: problems whose terms are C functions. Nothing here is collective; every rank makes the same
   calls. Changes reach the solvers that are created afterwards. */
#ifndef MORAFUNCTIONS_H
#define MORAFUNCTIONS_H

#include <mora.h>

/* A function of real arguments at n points: values[i] = f(arguments[0][i], arguments[1][i], ...).
   It must depend on its arguments alone, since values are kept and reused. */
typedef PetscErrorCode (*MoraCallback)(PetscInt n, const PetscReal *const arguments[],
                                       PetscReal values[], void *context);
/* Its partial derivative by argument `by`. */
typedef PetscErrorCode (*MoraCallbackDerivative)(PetscInt n, const PetscReal *const arguments[],
                                                 PetscInt by, PetscReal values[], void *context);

/* Lets the problem's formulas call `name` with 1 to 64 arguments. Without `derivative`, central
   differences stand in; their steps suit arguments that vary on a scale of 1 or more. */
MORA_EXTERN PetscErrorCode MoraProblemAddFunction(MoraProblem problem, const char *name,
                                                  PetscInt narguments, MoraCallback function,
                                                  MoraCallbackDerivative derivative, void *context);

/* The same in the place of an entry of `let`, which is then gone. Unless `arguments` is null, the
   bare name stands for the call with these, such as "x, t". */
MORA_EXTERN PetscErrorCode MoraProblemSetFunction(MoraProblem problem, const char *name,
                                                  PetscInt narguments, const char *arguments,
                                                  MoraCallback           function,
                                                  MoraCallbackDerivative derivative, void *context);
/* Makes an entry of `let` a table, which means what a file with these headings and
   numbers[row * ncolumns + column] would mean. `headings` may be null. Both are copied. */
MORA_EXTERN PetscErrorCode MoraProblemSetTable(MoraProblem problem, const char *name,
                                               PetscInt nrows, PetscInt ncolumns,
                                               const char *const headings[],
                                               const PetscReal   numbers[]);
/* Entry k of `let`; beyond the last one, the name is null. The texts belong to the problem. */
MORA_EXTERN PetscErrorCode MoraProblemGetParameter(MoraProblem problem, PetscInt k,
                                                   const char **name, const char **formula);
/* The text that the problem was read from, as UTF-8. */
MORA_EXTERN PetscErrorCode MoraProblemGetText(MoraProblem problem, const char **text);

/* A function, and the formulas that it is called with, such as "x, t, u, u_x, u_t, u(t - 1)".
   List only what it reads: the order of the equation follows from the list. */
typedef struct {
  const char            *arguments;
  MoraCallback           function;
  MoraCallbackDerivative derivative; /* or null */
  void                  *context;
} MoraPointwise;

/* A problem on a box of 1 to 3 dimensions, as yet without equations. With the dimension 0 it has no
 * domain, its equations are ordinary ones, and the corners may be null. */
MORA_EXTERN PetscErrorCode MoraProblemCreate(PetscInt dimension, const PetscReal lower[],
                                             const PetscReal upper[], MoraProblem *problem);
/* Adds an unknown, and its equation f0 - div f1 = 0, whose weak form is the integral of
   phi f0 + grad phi . f1. `f1` has an entry for each axis, or is null. */
MORA_EXTERN PetscErrorCode MoraProblemAddEquation(MoraProblem problem, const char *unknown,
                                                  const MoraPointwise *f0,
                                                  const MoraPointwise  f1[]);
/* `side` is left, right, bottom, top, back, front, or all for those not named. `condition` is an
   equation, such as "u = g(t)", or the word periodic. */
MORA_EXTERN PetscErrorCode MoraProblemAddCondition(MoraProblem problem, const char *side,
                                                   const char *condition);
/* The natural condition of an unknown's equation: f1 . outward normal = `formula`. */
MORA_EXTERN PetscErrorCode MoraProblemAddFlux(MoraProblem problem, const char *side,
                                              const char *unknown, const char *formula);
/* The unknown beyond a side, for shifted values such as u(x - 1). Either name may be all. */
MORA_EXTERN PetscErrorCode MoraProblemSetOutside(MoraProblem problem, const char *side,
                                                 const char *unknown, const char *formula);
/* The unknown for t <= 0, or the first guess of a steady problem. */
MORA_EXTERN PetscErrorCode MoraProblemSetInitial(MoraProblem problem, const char *unknown,
                                                 const char *formula);
/* Without an end time, the problem is steady. */
MORA_EXTERN PetscErrorCode MoraProblemSetEndTime(MoraProblem problem, PetscReal time);
/* The same with a start other than 0. The initial function then holds up to that. */
MORA_EXTERN PetscErrorCode MoraProblemSetTimeSpan(MoraProblem problem, PetscReal start,
                                                  PetscReal end);

#endif
