# The third state of the harmonic oscillator, whose eigenvalue is 5. The first guess selects it.
# small: solve
equation: -u'' + x^2*u = lambda*u
scalars: [lambda]
domain: [-6, 6]
boundary: [u(-6) = 0, u(6) = 0, integral(u^2) = 1]
initial: {u: (x^2 - 0.5)*exp(-x^2/2), lambda: 4}
