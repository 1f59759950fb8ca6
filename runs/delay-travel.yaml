# A neural field: a signal takes the time |x - y|/c to arrive.
equation: u_t = -u + integral(2*exp(-abs(x - y))*tanh(u(y, t - abs(x - y)/c)), y, -1, 1)
domain: [-1, 1]
initial: cos(x)
time: 2
let: {c: 2}
options: {tol: 1e-4}
