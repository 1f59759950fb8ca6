/* The state of reading one formula in a scope. Private to this folder. */
#pragma once
#include "formula/reading/scope.h"
#include "formula/reading/syntax.h"
#include "formula/walk.h"

/* A variable of integration, and those of the integrals around it. */
typedef struct MoraBound {
  const char             *name;
  int                     variable;
  bool                    time;   /* a limit is t, or t minus something */
  bool                    moving; /* a limit holds t in another way */
  const struct MoraBound *outer;
} MoraBound;

typedef struct {
  MoraScope         *scope;
  const MoraSnippet *snippet;
  const MoraBound   *bound;
  int                side, depth;
  int                setting; /* differs whenever a definition might read differently */
} MoraReader;

#define MoraRefuseNode(reader, node, ...)                                                          \
  MoraRefuseAt((reader)->snippet, (node)->token.from, (node)->token.to, __VA_ARGS__)

/* The text of a node, for "%.*s". */
#define MORA_TEXT_OF(reader, node)                                                                 \
  (int)((node)->token.to - (node)->token.from), (reader)->snippet->text + (node)->token.from

/* Adds to a list of the scope that the node "is read as `reading`". The format gives the spelling
   of each reading. */
PetscErrorCode MoraReaderNote(const MoraReader *reader, const MoraSyntax *node,
                              MoraAmbiguities *list, const char *reading, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

PetscErrorCode MoraRead(const MoraReader *reader, const MoraSyntax *node, MoraValue *value);
PetscErrorCode MoraReadReal(const MoraReader *reader, const MoraSyntax *node, MoraExpr *e);
PetscErrorCode MoraRefuseName(const MoraReader *reader, const MoraSyntax *node);
/* Reads a C function or a table. `called` tells whether that has used the node's arguments. */
PetscErrorCode MoraReadExternal(const MoraReader *reader, const MoraSyntax *node,
                                const MoraDefinition *definition, bool *called, MoraValue *value);

/* Reads delta and random; `found` tells whether the node is one of them. */
PetscErrorCode MoraReadField(const MoraReader *reader, const MoraSyntax *node, bool *found,
                             MoraValue *value);

/* The operations that are not pointwise. */

/* Differentiates by each variable that the letters of a subscript name, as rr or θt do. */
PetscErrorCode MoraReadSubscript(const MoraReader *reader, const MoraSyntax *node,
                                 const char *letters, MoraValue *value);
/* The same for x, y and z as the three axes, whatever their names; t, n and the prime. */
PetscErrorCode MoraReadDerivative(const MoraReader *reader, const MoraSyntax *node,
                                  const char *letters, MoraValue *value);
/* Moves `value` to the place and time that the node's arguments give. `named` is what the node's
   name stands for, without its derivatives; it decides what a lone argument means. */
PetscErrorCode MoraReadPlaceAndTime(const MoraReader *reader, const MoraSyntax *node,
                                    MoraValue named, MoraValue *value);
/* Reads integral, laplace, dx and its kin; `found` tells whether the node is one of them. */
PetscErrorCode MoraReadOperator(const MoraReader *reader, const MoraSyntax *node, bool *found,
                                MoraValue *value);
void           MoraOperatorOffer(MoraGuess *guess);
/* An integral or a call that is a plain number becomes that number, once. */
PetscErrorCode MoraReaderSettle(const MoraReader *reader, const MoraSyntax *node, const char *fault,
                                MoraExpr *e);
/* Refuses derivatives and delays of the solution that are not supported. */
PetscErrorCode MoraReaderCheckFields(const MoraReader *reader, const MoraSyntax *node,
                                     MoraValue value);
/* Does the value `e` of this node hold an end that is a formula in t? It is then a place, though it
 * holds the time. An end that is t itself counts only under another name. */
bool MoraReaderHoldsEnd(const MoraReader *reader, const MoraSyntax *node, MoraExpr e);
/* t, and the variables of integration that are times. */
uint64_t MoraReaderTimes(const MoraReader *reader);
/* Notes that the formula speaks of time. */
void MoraReaderMeetTime(const MoraReader *reader, const MoraSyntax *node);
/* MORA_X to MORA_T, or -1. */
int MoraReaderCoordinate(const MoraReader *reader, const char *name);
