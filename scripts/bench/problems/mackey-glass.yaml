equation: u' = 0.2*u(t - 14)/(1 + u(t - 14)^10) - 0.1*u
initial: 0.5
time: 300
