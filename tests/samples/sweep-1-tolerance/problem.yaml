# The records were made in 0.1.0, whose tolerance was relative to 1 + max |u|, by
#   mora sweep problem.yaml tol=1e-4,1e-7
equation: u_t = u_xx
domain: [0, pi]
boundary: {all: u = 0}
exact: exp(-9*t)*sin(3*x)
time: 1
