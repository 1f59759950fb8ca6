# Delayed negative feedback, whose delay vanishes at each multiple of pi.
# small: solve
equation: u' = -2*u(t - sin(t)^2)
initial: 1
time: 10
