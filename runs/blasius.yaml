# The boundary layer on a flat plate. The shear at the wall is 0.33205734.
unknowns: [f]
equation: f''' + f*f''/2 = 0
domain: [0, 15]
boundary: [f(0) = 0, f'(0) = 0, f'(15) = 1]
monitor: {shear: f''(0)}
