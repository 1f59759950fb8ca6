equation: u_t + c*u_x = mu*u_xxt
domain: [0, 1]
boundary: periodic
initial: sin(8*pi*x)
time: 0.02
let: {c: 1, mu: 0.01}
monitor: {square: integral(u^2)}
options: {elements: 9, ts_dt: 0.005}
