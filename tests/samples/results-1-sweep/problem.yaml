# Release 0.1.0 wrote this folder, by: mora sweep problem.yaml -out .
equation: -u'' = 2*a*c
domain: [0, 1]
boundary: {all: u = 0}
exact: a*c*x*(1 - x)
let: {a: 1, c: c.csv}
sweep: {a: [1, 3]}
options: {degree: 1, mesh: knots.txt, refine: 2}
