/* The settings of a stability analysis, by calls and by options; and its view. */
#include "solve/setters.h"
#include "base/handle.h"
#include "problem/options/options.h"
#include "solve/solver.h"
#include "stability/stability.h"

enum { MOST_ROOTS = 1000 };

#define CheckNotSetUp(s)                                                                           \
  do {                                                                                             \
    MoraCheckHandle(s, MoraStability);                                                             \
    PetscCheck(!(s)->spectrum, (s)->comm, PETSC_ERR_ARG_WRONGSTATE,                                \
               "Call %s before MoraStabilitySetUp", __func__);                                     \
  } while (0)

PetscErrorCode MoraStabilitySetElements(MoraStability s, const PetscInt elements[])
{
  CheckNotSetUp(s);
  MoraCheckPointer(elements);
  return MoraSettingsSetElements(s->model, elements, &s->settings);
}

PetscErrorCode MoraStabilitySetDegree(MoraStability s, PetscInt degree)
{
  CheckNotSetUp(s);
  return MoraSettingsSetDegree(degree, &s->settings);
}

PetscErrorCode MoraStabilitySetContinuity(MoraStability s, PetscInt continuity)
{
  CheckNotSetUp(s);
  return MoraSettingsSetContinuity(continuity, &s->settings);
}

PetscErrorCode MoraStabilitySetQuadrature(MoraStability s, PetscInt points)
{
  CheckNotSetUp(s);
  return MoraSettingsSetQuadrature(points, &s->settings);
}

PetscErrorCode MoraStabilitySetMesh(MoraStability s, const char *kind_or_file)
{
  CheckNotSetUp(s);
  MoraCheckPointer(kind_or_file);
  return MoraSettingsSetMesh(kind_or_file, &s->settings);
}

PetscErrorCode MoraStabilitySetScheme(MoraStability s, const char *name)
{
  CheckNotSetUp(s);
  MoraCheckPointer(name);
  return MoraSettingsSetScheme(s->model, name, &s->settings);
}

PetscErrorCode MoraStabilitySetTimeStep(MoraStability s, PetscReal dt)
{
  CheckNotSetUp(s);
  return MoraSettingsSetTimeStep(s->model, dt, &s->settings);
}

PetscErrorCode MoraStabilitySetRootCount(MoraStability s, PetscInt count)
{
  CheckNotSetUp(s);
  return MoraSetInRange("number of roots", count, 1, MOST_ROOTS, &s->count);
}

PetscErrorCode MoraStabilitySetOptionsPrefix(MoraStability s, const char *prefix)
{
  CheckNotSetUp(s);
  return MoraOwnOptionsSetPrefix(&s->options, prefix);
}

PetscErrorCode MoraStabilityGetOptionsPrefix(MoraStability s, const char **prefix)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  MoraCheckPointer(prefix);
  *prefix = s->options.prefix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySetFromOptions(MoraStability s)
{
  PetscFunctionBegin;
  CheckNotSetUp(s);
  PetscCall(MoraSettingsRead(s->comm, s->model, &s->options, &s->settings));
  MoraCallWithOptions(&s->options, MoraOptionInteger(s->model, "-roots", 1, MOST_ROOTS, &s->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFindings(MoraStability s, PetscViewer viewer)
{
  const MoraRoots *roots = &s->spectrum->roots;

  PetscFunctionBegin;
  PetscCall(MoraViewerLine(viewer, "verdict: %s: %s", MoraVerdicts[s->judgement.verdict],
                           s->judgement.reason));
  for (PetscInt k = 0; k < PetscMin(s->count, roots->n); k++)
    PetscCall(MoraViewerLine(viewer, "root: %.10g + %.10gi", creal(roots->root[k].s),
                             cimag(roots->root[k].s)));
  if (!isnan(s->radius.value))
    PetscCall(MoraViewerLine(viewer, "spectral radius: %.10g", s->radius.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityView(MoraStability s, PetscViewer viewer)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  PetscCall(MoraViewerBegin(s->comm, "MoraStability", s->options.prefix, s->model->problem->name,
                            &viewer));
  if (s->spectrum) PetscCall(MoraSpaceViewBriefly(s->spectrum->space, viewer));
  PetscCall(s->spectrum && s->solved ? ViewFindings(s, viewer)
                                     : MoraViewerLine(viewer, "not yet solved"));
  PetscCall(MoraViewerEnd(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
