# Cells that adhere to one another, after Armstrong, Painter and Sherratt. Each moves towards those
# within a distance 1 of it, so a nearly uniform density breaks up into clusters.
equation: u_t = u_xx - (u*a*integral(sign(s)*u(x + s)*(2 - u(x + s)), s, -1, 1))_x
domain: [0, 10]
boundary: periodic
initial: 0.5 + 0.05*cos(4*pi*x/10) + 0.02*sin(2*pi*x/10)
time: 5
let: {a: 4}
monitor: {mass: integral(u)}
