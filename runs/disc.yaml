# Heat in a disc, with x for the radius and y for the angle. The centre takes no condition.
equation: u_t = u_xx + u_x/x + u_yy/x^2
domain: {x: [0, 1], y: [0, 2*pi]}
boundary: {right: u = 0, bottom: periodic, top: periodic}
exact: exp(-k^2*t)*j1(k*x)*cos(y)
time: 0.1
let: {k: 3.8317059702075125}
