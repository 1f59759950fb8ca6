# For mora sweep: the L1 scheme on graded steps has the order 2 - alpha, though u starts as t^alpha.
equation: caputo(u, alpha) = u_xx + gamma(1 + alpha)*x*(1 - x) + 2*t^alpha
domain: [0, 1]
boundary: {all: u = 0}
exact: t^alpha*x*(1 - x)
time: 1
let: {alpha: 0.6}
sweep: {steps: [64, 128, 256, 512, 1024]}
options: {degree: 2, elements: 4, ts_type: l1, step_grading: 2/alpha}
