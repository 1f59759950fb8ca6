# A mixture separates into two phases. Its mass stays, and its free energy falls.
equation: u_t = (u^3 - u - eps*u_xx)_xx
domain: [0, 1]
boundary: {all: [u_x = 0, u_xxx = 0]}
initial: 0.1 + 0.1*cos(2*pi*x) + 0.05*cos(pi*x)
time: 0.3
monitor: {mass: integral(u), energy: integral((u^2 - 1)^2/4 + eps*u_x^2/2)}
let: {eps: 0.01}
