# checkpoint.mora has format 1, and must resume in every release. It was made in 0.1.0 by
#   mora solve problem.yaml -checkpoint_steps 3 -ts_max_steps 4
# on a mesh that was fitted to the start, which the solution outgrows later.
equation: u_t = laplace(u)/10 - u(t - 0.2)
domain: {x: [0, 1], y: [0, 2]}
boundary: {all: u = 0}
exact: sin(pi*x)*sin(pi*y/2) + max(t - 0.5, 0)^4*sin(5*pi*x)*sin(pi*y)*8
manufacture: true
time: 1
options: {tol: 1e-3, at_x: "0.3", at_y: "0.5", at_t: "0.01,0.5,1", vtk: 0}
