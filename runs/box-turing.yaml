# Schnakenberg's reaction: ripples on the uniform state grow into some twenty spots across.
# Try -plot. The angles X and Y make the ripples periodic.
# small: solve -tol 1e-2 -ts_max_time 0.5
equation:
  - u_t = laplace(u) + a - u + u^2*v
  - v_t = d*laplace(v) + b - u^2*v
unknowns: [u, v]
domain: {x: [0, L], y: [0, L]}
boundary: periodic
initial:
  u: a + b + (cos(20*X + 3*sin(3*Y)) + cos(10*X + 17*Y + 2*cos(4*X)) + cos(9*X - 18*Y + 3*sin(2*X + Y)))/20
  v: b/(a + b)^2
time: 40
let: {a: 0.1, b: 0.9, d: 15, L: 220, X: 2*pi*x/L, Y: 2*pi*y/L}
options: {tol: 1e-4}
