# Kuang and Feldstein's food-limited population. The rate jumps at every whole t.
# small: solve
equation: u' = r*u*(1 - u(t - 1) - c*u'(t - 1))
initial: 2 + t
time: 40
let: {r: pi/sqrt(3) + 1/20, c: sqrt(3)/(2*pi) - 1/25}
