# Ice melts from a warm wall: the one-phase Stefan problem, with Neumann's similarity solution.
# The front is s = 2 λ √t, where λ exp(λ²) erf(λ) = Ste/√π. It has no length at t = 0, so the run
# starts a little later.
equation: [u_t = u_xx, s_t = -Ste*u_x(s)]
scalars: [s]
domain: [0, s]
boundary: {left: u = 1, right: u = 0}
time: [0.001, 1]
let: {lambda: 0.62, Ste: sqrt(pi)*lambda*exp(lambda^2)*erf(lambda)}
exact: {u: 1 - erf(x/(2*sqrt(t)))/erf(lambda), s: 2*lambda*sqrt(t)}
monitor: {front: s, heat: integral(u), probe: u(0.5)}
