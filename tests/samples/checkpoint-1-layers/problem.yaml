# checkpoint.mora has format 1, and must resume in every release. It was made in 0.1.0 by
#   mora solve problem.yaml -checkpoint_steps 5 -ts_max_steps 6
equation: u_t = eps*u_xx - u - u(t - 0.2)
domain: [0, 1]
boundary: {all: u = (1 + t)*layer}
exact: (1 + t)*layer
manufacture: true
time: 1
let: {eps: 1e-4, layer: exp(-x/sqrt(eps))}
options: {mesh: shishkin, elements: 32, degree: 3, steps: 10, ts_type: theta, ts_theta_theta: 0.6,
          at_x: "0.005,0.01,0.5", at_t: "0.2,1"}
