/* What `mora sweep` computes for a case: a solution and its errors. The record gets

     "elements"   an array, by direction
     "steps"      unless steady; and "dt" if the steps are equal
     "chosen"     {"elements": true, "steps": true}, for those that the user left to the solver
     "against"    "exact" or "double_mesh"
     "error_max", "error_knots", "error_l2", and each again after "final_"
     "monitor_first", "monitor_last"   objects, if there are monitors
     "warning"    if there is one */
#pragma once
#include "study/cases/cases.h"

enum { MORA_FINAL_NORMS = 3, MORA_NUM_NORMS = 6, MORA_MOST_LEVELS = 24 };

/* The three over all times, then from MORA_FINAL_NORMS on the three at the end. */
extern const struct MoraNorm {
  const char *name, *key; /* for -table_norm, and in records and tables */
} MoraNorms[MORA_NUM_NORMS];

/* Level k of a combination has 2^k times its elements and steps. */
extern const MoraJob MoraConvergenceJob;
