# Subdiffusion. The mode sin(x) decays as the Mittag-Leffler function of -t^alpha.
# Try alpha=0.1, or -ts_type l1 -steps 200 -step_grading 3.
equation: caputo(u, alpha) = u_xx
domain: [0, pi]
boundary: {all: u = 0}
initial: sin(x)
time: 1
let: {alpha: 0.5}
