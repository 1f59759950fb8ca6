# Heat in a square. In place of a condition on the left side, the heat along each line across the
# square is given.
equation: u_t = laplace(u)
domain: {x: [0, 1], y: [0, 1]}
boundary:
  left: integral(u(s, y), s, 0, 1) = (e - 1)*exp(y + 2*t)
  all: u = exp(x + y + 2*t)
time: 0.5
exact: exp(x + y + 2*t)
monitor:
  middle: integral(u(s, 0.5), s, 0, 1)
