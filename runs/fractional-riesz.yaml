# The mean time in which a symmetric stable process leaves an interval: a fractional Laplacian,
# written as Riesz's derivative. The solution behaves like a power alpha/2 at both ends.
equation: dx(dx(integral(u(s)*abs(x - s)^(1 - alpha), s, -1, 1)))/c = 1
domain: [-1, 1]
boundary: u = 0
let: {alpha: 1.5, c: 2*cos(pi*alpha/2)*gamma(2 - alpha)}
exact: (1 - x^2)^(alpha/2)/gamma(1 + alpha)
