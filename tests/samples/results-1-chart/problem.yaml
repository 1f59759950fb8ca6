# Release 0.1.0 wrote this folder, by: mora stability problem.yaml a=0.5,2 -out .
equation: u_t = u_xx + a*u
domain: [0, pi]
boundary: {all: u = 0}
let: {a: 1}
options: {degree: 4, elements: 8}
