# Logistic growth that is checked by the mean population of the last unit of time.
# small: solve -steps 80
equation: u' = r*u*(1 - integral(u(s), s, t - 1, t))
initial: 0.5
time: 20
let: {r: 5.5}
