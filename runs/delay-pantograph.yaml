# A proportional delay. The solution is exp(t), and needs no history.
# small: solve
equation: u' = u/2 + exp(t/2)*u(t/2)/2
initial: 1
time: 1
monitor: {miss: u - exp(t)}
