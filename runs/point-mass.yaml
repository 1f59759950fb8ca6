# A pollutant is released at one point, drifts and spreads.
equation: u_t + u_x = u_xx/2
domain: [-8, 10]
boundary: {all: u = 0}
initial: delta(x)
exact: exp(-(x - t)^2/(2*t))/sqrt(2*pi*t)
time: 1
