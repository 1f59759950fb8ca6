# Burgers' equation with a viscosity that remembers, through a weakly singular kernel.
equation: u_t + u*u_x = nu*integral(u_xx(s)/sqrt(t - s), s, 0, t) + nu*u_xx
domain: [0, 1]
boundary: {all: u = 0}
initial: sin(pi*x)
time: 1
let: {nu: 0.02}
monitor:
  energy: integral(u^2)/2
