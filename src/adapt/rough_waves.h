/* Error control for rough waves, such as that of a plucked string.

   Their kinks travel without being damped, and shed short waves wherever the mesh changes. A mesh
   that follows them therefore asks for ever narrower elements. The first remedy relaxes the rates;
   see tolerance.h. If the mesh still chases the kinks, the run starts over on a uniform one, whose
   elements are counted by the global estimate alone. */
#pragma once
#include "adapt/control.h"

/* After a trial step, which its mesh may have `resolved`: sets up another attempt with one of these
   remedies, if that is due. */
bool MoraRoughWaveRetry(MoraControl control, bool resolved);

/* Has the run gone over to a uniform mesh? And makes it do so from the next attempt on. */
bool MoraRoughWaveIsUniform(MoraControl control);
void MoraRoughWaveUseUniform(MoraControl control);

/* After an attempt on such a mesh that has missed the tolerance: refines the mesh and sets `again`,
   or accepts the attempt with a warning that a rate jumps, or fails the run. */
void MoraRoughWaveJudge(MoraControl control);
