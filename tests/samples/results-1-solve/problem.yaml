# Release 0.1.0 wrote this folder, by: mora solve problem.yaml -out .
equation: u_t = u_xx
domain: [0, 1]
boundary: {all: u = x^2 + 2*t}
exact: x^2 + 2*t
time: 1
monitor: {mass: integral(u)}
options: {degree: 2, elements: 2, steps: 2, at_x: "0.25,0.5", at_t: "0.5,1"}
