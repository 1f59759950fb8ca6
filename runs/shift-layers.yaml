# A reaction-diffusion problem with a large shift. It has layers of width sqrt(eps/5) at both ends,
# and the shift makes two more beside x = 1. The closed form neglects terms of the size exp(-k).
#
#   mora sweep runs/shift-layers.yaml
equation: -eps*u'' + 5*u - u(x - 1) = 1
domain: [0, 2]
boundary: [u(0) = 1, u(2) = 0]
outside: 1
let:
  eps: 1e-4
  k: sqrt(5/eps)
  first: 0.4 + 0.6*exp(-k*x) - 0.03*exp(-k*abs(x - 1))
  second: 0.28 + (0.09 + 0.06*k*(x - 1))*exp(-k*abs(x - 1)) - (0.28 + 0.003*k*(2 - x))*exp(-k*(2 - x))
exact: if(x < 1, first, second)
sweep:
  eps: [1e-4, 1e-8, 1e-12, 1e-16]
options: {mesh: shishkin, degree: 2, elements: 64, refine: 5}
