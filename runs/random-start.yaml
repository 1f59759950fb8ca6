# Allen and Cahn's equation separates two phases, from smooth noise.
equation: u_t = u_xx + u - u^3
domain: [0, 100]
boundary: periodic
initial: random(2, seed)/10
time: 20
let: {seed: 1}
