equation: u_t = u_xx
domain: [0, pi]
boundary: {all: u = 0}
initial: sin(x)
time: 1
