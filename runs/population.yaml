# A population that diffuses, and whose growth is checked by its size one time unit before.
equation: u_t = eps*u_xx + r*u*(1 - u(t - tau))
domain: [0, 1]
boundary:
  left: u = 0
  right: u_x + u = integral(x*u)
initial: sin(pi*x)^2/2
time: 20
let: {eps: 1e-3, r: 2, tau: 1}
# small: solve -elements 16 -steps 80
