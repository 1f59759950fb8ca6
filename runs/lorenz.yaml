# Lorenz's equations of convection, on their strange attractor.
# small: solve -ts_max_time 1
equation:
  - X' = sigma*(Y - X)
  - Y' = X*(rho - Z) - Y
  - Z' = X*Y - beta*Z
initial: {X: -8, Y: 8, Z: 27}
time: 15
let: {sigma: 10, rho: 28, beta: 8/3}
options: {tol: 1e-4}
