# Hutchinson's population oscillates if r*tau > pi/2. Its history goes once through all phases
# around the origin, and that winds up into a spiral wave. Try -plot.
# small: solve -ts_max_time 2
equation: u_t = laplace(u)/4 + r*u*(1 - u(t - tau))
domain: {x: [-L, L], y: [-L, L]}
boundary: {all: u_n = 0}
initial: 1 + (X*cos(pi*t/2) + Y*sin(pi*t/2))/sqrt(1 + X^2 + Y^2)/2
time: 60
let: {r: 2.2, tau: 1, L: 16, X: L/2*sin(pi*x/(2*L)), Y: L/2*sin(pi*y/(2*L))}
options: {tol: 1e-3}
