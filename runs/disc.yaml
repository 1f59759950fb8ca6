# Heat in a disc, in polar coordinates. The centre takes no condition.
equation: u_t = u_rr + u_r/r + u_θθ/r^2
domain: {r: [0, 1], θ: [0, 2*pi]}
boundary: {right: u = 0, bottom: periodic, top: periodic}
exact: exp(-k^2*t)*j1(k*r)*cos(θ)
time: 0.1
let: {k: 3.8317059702075125}
