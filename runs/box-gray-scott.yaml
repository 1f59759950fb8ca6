# The reaction of Gray and Scott: drops of v grow into loops and stripes. Try -plot, and F=0.03.
# small: solve -ts_max_time 10
equation:
  - u_t = 2e-5*laplace(u) - u*v^2 + F*(1 - u)
  - v_t = 1e-5*laplace(v) + u*v^2 - (F + k)*v
unknowns: [u, v]
domain: {x: [0, 1], y: [0, 1]}
boundary: periodic
initial: {u: 1 - drops/2, v: drops/2}
time: 500
let:
  F: 0.04
  k: 0.06
  X: 2*pi*x
  Y: 2*pi*y
  drops: exp(2*(cos(3*X + 2*sin(Y)) + cos(3*Y + 2*cos(X + Y)) - 2))
options: {tol: 1e-2}
