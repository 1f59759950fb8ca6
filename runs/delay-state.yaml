# A time that depends on the solution, and so do its breaking points, e and e^2.
# small: solve
equation: u' = u*u(log(u))/t
initial: 1
exact: if(t < 1, 1, if(t < e, t, if(t < e^2, exp(t/e), (e/(3 - log(t)))^e)))
time: [1, 10]
