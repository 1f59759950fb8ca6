# The nonlinear Schrödinger equation. Two solitons that are bound together contract and spread again
# with the period pi/4.
# small: solve -tol 1e-2 -ts_max_time 0.1
equation: i*psi_t + psi_xx + 2*abs(psi)^2*psi = 0
unknowns: [psi]
domain: [-8, 8]
boundary: periodic
initial: 2*sech(x)
time: pi/2
options: {tol: 1e-4}
