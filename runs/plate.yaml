# A square plate under a uniform load, clamped on one edge and free on the others.
unknowns: [w]
equation: laplace(laplace(w)) = 1
domain: {x: [0, 1], y: [0, 1]}
boundary:
  left: [w = 0, w_x = 0]
  right: [w_xx + nu*w_yy = 0, w_xxx + (2 - nu)*w_xyy = 0]
  all: [w_yy + nu*w_xx = 0, w_yyy + (2 - nu)*w_xxy = 0]
monitor: {tip: "w(1, 0.5)"}
let: {nu: 0.3}
