# The reaction of Gray and Scott: two drops of v grow into a labyrinth. Try -plot, and F=0.03.
# small: solve -ts_max_time 10
equation:
  - u_t = 2e-5*laplace(u) - u*v^2 + F*(1 - u)
  - v_t = 1e-5*laplace(v) + u*v^2 - (F + k)*v
unknowns: [u, v]
domain: {x: [0, 1], y: [0, 1]}
boundary: periodic
initial: {u: 1 - drops/2, v: drops/2}
time: 2000
let:
  F: 0.04
  k: 0.06
  drops: exp(-625*(x - 0.4)^2 - 1250*(y - 0.42)^2) + exp(-1250*(x - 0.62)^2 - 625*(y - 0.58)^2)
options: {tol: 1e-3}
