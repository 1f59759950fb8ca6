/* The kinds of mesh, and the size of a space before it is made. */
#include "mesh/request.h"

const char *const MoraMeshKindNames[] = {"uniform", "shishkin", "bakhvalov"};

MoraMeshKind MoraMeshKindOf(const char *name)
{
  for (MoraMeshKind kind = MORA_UNIFORM; kind < MORA_KNOT_FILE; kind++)
    if (!strcasecmp(name, MoraMeshKindNames[kind])) return kind;
  return name[0] ? MORA_KNOT_FILE : MORA_UNIFORM;
}

double MoraMeshCountUnknowns(MoraModel model, const MoraMeshRequest *request)
{
  const double per_element = request->degree - request->continuity;
  double       unknowns    = model->ncomponents;

  for (int d = 0; d < model->scope.dim; d++)
    unknowns *= per_element * request->elements[d] * request->refinement + request->continuity + 1;
  return unknowns;
}
