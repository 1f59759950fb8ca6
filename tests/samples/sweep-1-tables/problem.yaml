equation: u_t = u_xx
domain: [0, 1]
boundary: {left: u = g, right: u = g}
time: 1
exact: 10*t + 5*x*(x - 1)
let: {g: plain.csv}
sweep: {g: [plain.csv, commented.csv]}
options: {elements: 2, steps: 2}
