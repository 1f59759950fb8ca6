# Heat flow with a fading memory of the temperature. The mode sin(x) decays as exp(-t) cos(t).
equation: u_t = u_xx - integral(exp(s - t)*u(s), s, 0, t)
domain: [0, pi]
boundary: {all: u = 0}
exact: exp(-t)*cos(t)*sin(x)
time: 3
