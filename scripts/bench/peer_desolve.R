# The Mackey-Glass equation by deSolve's dede, as its manual writes a delay equation.
# usage: Rscript peer_desolve.R TOLERANCE REPEATS
# Prints the median CPU time of a solve, and then the solution at t = 30, 60, ..., 300.
library(deSolve)
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))

rate <- function(t, u, parameters) {
  past <- if (t < 14) 0.5 else lagvalue(t - 14)
  list(0.2 * past / (1 + past^10) - 0.1 * u)
}
solve <- function() {
  dede(0.5, seq(0, 300, 30), rate, NULL, rtol = arguments[1], atol = arguments[1], maxsteps = 1e6)
}

solution <- solve()
seconds <- replicate(arguments[2], sum(system.time(solve(), gcFirst = FALSE)[1:2]))
cat(median(seconds), sprintf("%.17g", solution[-1, 2]), "\n")
