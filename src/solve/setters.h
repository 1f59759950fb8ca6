/* Checked changes to settings, for the public setters of a solver and of a stability analysis. */
#pragma once
#include "problem/options/own_options.h"
#include "time/settings.h"

/* `name` is for the message, such as "degree". */
PetscErrorCode MoraSetInRange(const char *name, PetscInt value, PetscInt least, PetscInt most,
                              PetscInt *setting);
PetscErrorCode MoraSettingsSetElements(MoraModel model, const PetscInt elements[], MoraSettings *s);
PetscErrorCode MoraSettingsSetDegree(PetscInt degree, MoraSettings *s);
PetscErrorCode MoraSettingsSetContinuity(PetscInt continuity, MoraSettings *s);
PetscErrorCode MoraSettingsSetQuadrature(PetscInt points, MoraSettings *s);
PetscErrorCode MoraSettingsSetMesh(const char *kind_or_file, MoraSettings *s);
PetscErrorCode MoraSettingsSetScheme(MoraModel model, const char *name, MoraSettings *s);
PetscErrorCode MoraSettingsSetTimeStep(MoraModel model, PetscReal dt, MoraSettings *s);
/* Imports and reads the options, and counts the elements of a mesh file. Collective. */
PetscErrorCode MoraSettingsRead(MPI_Comm comm, MoraModel model, MoraOwnOptions *own,
                                MoraSettings *s);
