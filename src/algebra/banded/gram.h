/* The Gram matrix Σ weight φ ψ of the B-splines of an axis, factored. */
#pragma once
#include "algebra/banded/band.h"
#include "space/line.h"

/* The line must cover the whole axis. `*gram` starts null. */
PetscErrorCode MoraGramFactor(MoraLine *line, MoraBand *gram);
