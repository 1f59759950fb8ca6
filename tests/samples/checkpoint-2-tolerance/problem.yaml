# checkpoint.mora has format 2, and must resume in every release. It was made by
#   mora solve problem.yaml -checkpoint_steps 14 -ts_max_steps 15
# in the middle of the run, with the delay reading computed steps, and a small second unknown.
unknowns: [u, v]
equation:
  - u_t = u_xx - 2*u(t - 0.3) + v
  - v_t = v_xx - v*u(t - 0.3)
domain: [0, 1]
boundary: {all: [u = 0, v = 0]}
exact: {u: cos(4*t)*sin(pi*x), v: exp(-t)*x*(1 - x)/10}
manufacture: true
time: 2
monitor: {mass: integral(u)}
options: {tol: 1e-5, at_x: "0.25,0.5", at_t: "0.1,0.5,1,2"}
