"""Equations in space as papers and textbooks print them, solved by the plain command.

The expected values are closed forms, published constants, or SciPy's solution of the same problem.
"""
import numpy as np
from numpy import cos, cosh, e, exp, pi, sin, sqrt
from pytest import approx
from scipy import integrate, optimize, special, stats


def values(mora, problem, options, column):
    return np.array(mora("solve", problem, options).column(column))


def within_tolerance(expected, size):
    """The default -tol, for an unknown whose largest modulus is `size`."""
    return approx(expected, abs=1e-6 * (size + min(1, size)), rel=0)


def collocate(slopes, conditions, components, mesh):
    found = integrate.solve_bvp(slopes, conditions, mesh, np.zeros((components, mesh.size)),
                                tol=1e-8, max_nodes=100000)
    assert found.success
    return found.sol


def test_hiemenz_flow_at_a_stagnation_point(mora):
    summary = mora("solve", """
        equation: f''' + f*f'' + 1 - f'^2 = 0
        domain: {η: [0, 10]}
        boundary: [f(0) = 0, f'(0) = 0, f'(10) = 1]
        """, "-at_x 10")
    assert summary.column("η") == [10]
    assert summary.column("f") == within_tolerance([10 - 0.6479004744], 9.4)  # displacement


def test_berman_flow_in_a_porous_channel(mora):
    f = collocate(lambda y, f: [f[1], f[2], f[3], 5 * (f[1] * f[2] - f[0] * f[3])],
                  lambda a, b: [a[0], a[2], b[0] - 1, b[1]], 4, np.linspace(0, 1, 50))
    assert values(mora, """
        equation: f'''' = R*(f'*f'' - f*f''')
        domain: {y: [0, 1]}
        boundary: [f(0) = 0, f''(0) = 0, f(1) = 1, f'(1) = 0]
        let: {R: 5}
        """, "-at_x 0.3,0.8", "f") == within_tolerance(f([0.3, 0.8])[0], 1)


def test_a_nonlinear_problem_of_sixth_order(mora):
    assert values(mora, """
        equation: y^(6)(x) = e^(-x)*y(x)^2
        domain: 0 < x < 1
        boundary:
          - y(0) = y''(0) = y''''(0) = 1
          - y(1) = y''(1) = y''''(1) = e
        """, "-at_x 0.3,0.7", "y") == within_tolerance(exp([0.3, 0.7]), e)


def test_the_solitary_wave_of_kawahara(mora):
    x = np.array([0, 2, 9])
    assert values(mora, """
        equation: u_t + u*u_x + u_{xxx} - u_{xxxxx} = 0
        domain: [-50, 50]
        boundary: periodic
        initial: u(x, 0) = 105/169*sech(x/(2*sqrt(13)))^4
        time: 10
        """, "-at_x 0,2,9 -at_t 10", "u") == within_tolerance(
            105 / 169 / cosh((x - 360 / 169) / (2 * sqrt(13)))**4, 0.62)


def test_the_solitary_wave_of_sawada_and_kotera(mora):
    x, k = np.array([-2, 0, 3]), 0.5
    assert values(mora, """
        equation: u_t + 45*u^2*u_x + 15*u_x*u_xx + 15*u*u_xxx + u_xxxxx = 0
        domain: [-25, 25]
        boundary: periodic
        initial: 2*k^2*sech(k*x)^2
        time: 2
        let: {k: 0.5}
        """, "-at_x -2,0,3 -at_t 2", "u") == within_tolerance(
            2 * k**2 / cosh(k * (x - 32 * k**4))**2, 0.5)


def test_the_solitary_wave_of_the_rosenau_rlw_equation(mora):
    x = np.array([0, 12, 20])
    assert values(mora, """
        equation: u_t - u_xxt + u_xxxxt + u_x + (u^2)_x = 0
        domain: [-60, 80]
        boundary: {all: [u = 0, u_xx = 0]}
        initial: 15/38*sech(x/sqrt(52))^4
        time: 10
        """, "-at_x 0,12,20 -at_t 10", "u") == within_tolerance(
            15 / 38 / cosh((x - 1690 / 133) / sqrt(52))**4, 0.39)


def test_the_soliton_of_the_good_boussinesq_equation(mora):
    x = np.array([0, 4, 8])
    assert values(mora, """
        equation: u_tt = u_xx - u_xxxx + (u^2)_xx
        domain: [-50, 50]
        boundary: periodic
        initial: -A*sech(sqrt(A/6)*(x - c*t))^2
        time: 5
        let: {A: 0.5, c: sqrt(1 - 2*A/3)}
        """, "-at_x 0,4,8 -at_t 5", "u") == within_tolerance(
            -0.5 / cosh((x - 5 * sqrt(2 / 3)) / sqrt(12))**2, 0.5)


def test_the_first_frequency_of_a_cantilever(mora):
    root = optimize.brentq(lambda b: cos(b) * cosh(b) + 1, 1, 3, xtol=1e-14)
    assert values(mora, """
        equation: W'''' = ω^2*W
        scalars: [ω]
        domain: [0, 1]
        boundary: [W(0) = 0, W'(0) = 0, W''(1) = 0, W'''(1) = 0, W(1) = 1]
        initial: {W: x^2, ω: 3}
        """, "-at_x 1", "ω") == within_tolerance([root**2], 3.5)


def test_naviers_simply_supported_plate(mora):
    m, n = np.meshgrid(np.arange(1, 800, 2.0), np.arange(1, 800, 2.0))
    series = sin(m * pi / 2) * sin(n * pi / 2) / (m * n * (m**2 + n**2 / 4)**2)
    assert values(mora, """
        equation: D*(w_xxxx + 2*w_xxyy + w_yyyy) = q
        domain: {x: [0, 1], y: [0, 2]}
        boundary:
          left: [w = 0, w_xx = 0]
          right: [w = 0, w_xx = 0]
          bottom: [w = 0, w_yy = 0]
          top: [w = 0, w_yy = 0]
        let: {D: 1, q: 1}
        """, "-at_x 0.5 -at_y 1", "w") == within_tolerance([16 / pi**6 * series.sum()], 0.0101)


def test_the_unstable_mode_of_orr_and_sommerfeld(mora):
    """Orszag's wave speed for plane Poiseuille flow is 0.23752649 + 0.00373967 i."""
    found = mora("stability", """
        equation: (φ_yy - φ)_t + i*U*(φ_yy - φ) - i*U_yy*φ = (φ_yyyy - 2*φ_yy + φ)/Re
        domain: {y: [-1, 1]}
        boundary: {all: [φ = 0, φ_y = 0]}
        initial: 0
        time: 1
        let: {U: 1 - y^2, Re: 10000}
        """)
    first = found.summary["roots"][0]
    assert found.summary["verdict"] == "unstable"
    assert (first["re"], abs(first["im"])) == approx((0.00373967, 0.23752649), abs=1e-6)


def test_convection_and_diffusion_with_a_unit_shift(mora):
    """The two halves of the interval are the two unknowns of SciPy's system."""
    u = collocate(lambda x, u: [u[1], (3 * u[1] - 1) * 100, u[3], (3 * u[3] - u[0]) * 100],
                  lambda a, b: [a[0] - 1, b[0] - a[2], b[1] - a[3], b[2] - 2], 4,
                  np.linspace(0, 1, 1000))
    assert values(mora, r"""
        equation: -\epsilon*u''(x) + 3*u'(x) - u(x - 1) = 0
        domain: [0, 2]
        boundary: [u(0) = 1, u(2) = 2]
        outside: 1
        let: {epsilon: 0.01}
        """, "-at_x 0.5,1,1.5,1.995", "u") == within_tolerance(
            [*u([0.5, 1])[0], *u([0.5, 0.995])[2]], 2)


def test_shifts_to_both_sides_after_lange_and_miura(mora):
    """SciPy's unknowns are y on each twentieth of the interval."""
    def slopes(x, y):
        pieces = np.vstack([np.ones_like(x), y[::2], np.zeros((2, x.size))])
        curvature = (1 + 2 * pieces[:-3] + pieces[1:-2] + 2 * pieces[3:]) / 0.1**2
        return np.stack([y[1::2], curvature], axis=1).reshape(y.shape)

    y = collocate(slopes, lambda a, b: [a[0] - 1, *(b[:-2] - a[2:]), b[-2]], 40,
                  np.linspace(0, 0.05, 20))
    assert values(mora, """
        equation: ε^2*y''(x) - 2*y(x - δ) - y(x) - 2*y(x + η) = 1
        domain: [0, 1]
        boundary: [y(0) = 1, y(1) = 0]
        outside: {left: 1, right: 0}
        let: {ε: 0.1, δ: 0.5*ε, η: ε}
        """, "-at_x 0.02,0.52,0.92", "y") == within_tolerance(y(0.02)[[0, 20, 36]], 1)


def test_mathieus_fourth_even_eigenvalue(mora):
    assert values(mora, """
        equation: y'' + (λ - 2*q*cos(2*x))*y = 0
        scalars: [λ]
        domain: [0, pi]
        boundary: [y'(0) = 0, y'(pi) = 0, y(0) = 1]
        initial: {y: cos(4*x), λ: 15}
        let: {q: 5}
        """, "-at_x 0", "λ") == within_tolerance([special.mathieu_a(4, 5)], 17)


def test_the_speed_of_nagumos_front(mora):
    assert values(mora, """
        equation: U'' + c*U' + U*(1 - U)*(U - a) = 0
        scalars: [c]
        domain: {ξ: [-30, 30]}
        boundary: [U(-30) = 1, U(30) = 0, U(0) = 1/2]
        initial: {U: 1/(1 + exp(ξ))}
        let: {a: 0.25}
        """, "-at_x 0", "c") == within_tolerance([sqrt(2) / 4], 0.35)


def test_neumanns_melting_front(mora):
    root = optimize.brentq(lambda a: a * exp(a * a) * special.erf(a) - 1 / sqrt(pi), 0, 1,
                           xtol=1e-15)
    assert values(mora, f"""
        equation:
          - ∂T/∂t = ∂²T/∂x²
          - ds/dt = -T_x(s(t), t)
        scalars: [s]
        domain: 0 < x < s(t)
        boundary:
          - T(0, t) = 1
          - T(s(t), t) = 0
        initial: {{T: 1 - erf(x/(2*sqrt(0.1)))/erf(λ), s: 2*λ*sqrt(0.1)}}
        time: [0.1, 2]
        let: {{λ: {root}}}
        """, "-at_x 0 -at_t 2", "s") == within_tolerance([2 * root * sqrt(2)], 1.75)


def test_the_oxygen_problem_of_crank_and_gupta(mora):
    """Hansen and Hougaard give five and six digits."""
    found = mora("solve", """
        equation: u_t = u_xx - 1
        scalars: [s]
        domain: [0, s]
        boundary: {left: u_x = 0, right: [u = 0, u_x = 0]}
        initial: {u: (1 - x)^2/2, s: 1}
        time: 0.1
        """, "-at_x 0 -at_t 0.1")
    assert found.column("s") == approx([0.93501], abs=2e-5)
    assert found.column("u") == approx([0.143177], abs=1e-6)


def test_a_sphere_that_takes_up_solute_from_a_stirred_bath(mora):
    """Crank's series, for a bath of the sphere's volume. The start is the series at t = 0.05."""
    q = np.array([optimize.brentq(lambda q: (3 + q * q) * sin(q) - 3 * q * cos(q), n * pi,
                                  (n + 0.5) * pi, xtol=1e-15) for n in range(1, 9)])
    weight = 6 / (18 + q**2)
    start = " + ".join(f"{w * exp(-0.05 * k * k) / sin(k)}*sin({k}*r)/r" for w, k in zip(weight, q))
    assert values(mora, f"""
        equation:
          - ∂C/∂t = (r^2*C_r)_r/r^2
          - dB/dt = -3*C_r(1, t)
        scalars: [B]
        domain: {{r: [0, 1]}}
        boundary: {{right: C = B}}
        initial: {{C: 1/2 + {start}, B: {0.5 + weight @ exp(-0.05 * q**2)}}}
        time: [0.05, 0.2]
        """, "-at_x 0 -at_t 0.2", "B") == within_tolerance([0.5 + weight @ exp(-0.2 * q**2)], 0.6)


def test_the_radius_of_a_polytrope(mora):
    """The first zero of the Lane-Emden function of index 3."""
    assert values(mora, """
        equation: (ξ^2*θ')'/ξ^2 + θ^3 = 0
        scalars: [R]
        domain: {ξ: [0, R]}
        boundary: [θ(0) = 1, θ(R) = 0]
        initial: {θ: 1 - ξ/6, R: 6}
        """, "-at_x 0", "R") == within_tolerance([6.896848619], 6.9)


def test_the_price_of_a_call_by_black_and_scholes(mora):
    price = np.array([0.8, 1, 1.3])
    d = (np.log(price) + 0.05 + 0.02) / 0.2
    assert values(mora, """
        equation: V_t = σ^2*S^2*V_SS/2 + r*S*V_S - r*V
        domain: {S: [0, 4]}
        boundary: {right: V = S - K*exp(-r*t)}
        initial: max(S - K, 0)
        time: 1
        let: {σ: 0.2, r: 0.05, K: 1}
        """, "-at_x 0.8,1,1.3 -at_t 1", "V") == within_tolerance(
            price * stats.norm.cdf(d) - exp(-0.05) * stats.norm.cdf(d - 0.2), 3)


def test_norths_energy_balance_between_the_poles(mora):
    x = np.array([-1, 0.3, 1])
    assert values(mora, """
        equation: -d/dx(D*(1 - x^2)*dT/dx) + A + B*T = Q*(1 - 0.482*(3*x^2 - 1)/2)
        domain: [-1, 1]
        let: {D: 0.649, A: 203.3, B: 2.09, Q: 238}
        """, "-at_x -1,0.3,1", "T") == within_tolerance(
            34.7 / 2.09 - 238 * 0.482 / (6 * 0.649 + 2.09) * (3 * x**2 - 1) / 2, 26)


def test_a_population_with_ages_after_mckendrick(mora):
    assert values(mora, """
        equation: ∂n/∂t + ∂n/∂a = -μ*n
        domain: {a: [0, 2]}
        boundary:
          - n(0, t) = integral(β*n(a, t), a, 0, 2)
        initial: exp(-a)
        time: 3
        let: {μ: 0.7, β: 1/(1 - exp(-2))}
        """, "-at_x 0,1.5 -at_t 3", "n") == within_tolerance(exp(0.9 - np.array([0, 1.5])), 2.46)


def test_nonlocal_dispersal(mora):
    x = np.array([0, 1])
    growth = [2 * (1 - cos(k)) / k**2 - 1 for k in (1, 5)]
    assert values(mora, """
        equation: u_t = integral(J*(u(x - y, t) - u(x, t)), y, -1, 1)
        domain: [-pi, pi]
        boundary: periodic
        initial: 1 + cos(x) + sin(5*x)
        time: 2
        let: {J: 1 - |y|}
        """, "-at_x 0,1 -at_t 2", "u") == within_tolerance(
            1 + exp(2 * growth[0]) * cos(x) + exp(2 * growth[1]) * sin(5 * x), 2)


def test_fractional_diffusion_after_tadjeran_meerschaert_and_scheffler(mora):
    assert values(mora, """
        equation: u_t = d*(integral(u(ξ, t)/(x - ξ)^(α - 1), ξ, 0, x))_xx/gamma(2 - α) + q
        domain: [0, 1]
        boundary: {left: u = 0, right: u = exp(-t)}
        initial: x^3
        time: 1
        let: {α: 1.8, d: gamma(2.2)*x^2.8/6, q: -(1 + x)*exp(-t)*x^3}
        """, "-at_x 0.2,0.7 -at_t 1", "u") == within_tolerance(np.array([0.2, 0.7])**3 / e, 1 / e)


def test_a_steady_discharge_into_a_river(mora):
    x, m = np.array([-0.5, 0, 3]), sqrt(1 + 4 * 2 * 0.5)
    assert values(mora, """
        equation: U*dc/dx = E*d^2c/dx^2 - k*c + W*δ(x)
        domain: [-10, 20]
        boundary: [c(-10) = 0, c(20) = 0]
        let: {U: 1, E: 0.5, k: 2, W: 3}
        """, "-at_x -0.5,0,3", "c") == within_tolerance(3 / m * exp(x - m * abs(x)), 1.34)


def test_a_beam_on_winklers_foundation_under_a_point_load(mora):
    x = np.array([0, 1, 3])
    assert values(mora, """
        equation: EI*w'''' + k*w = P*delta(x)
        domain: [-20, 20]
        boundary: {all: [w'' = 0, w''' = 0]}
        let: {EI: 1, k: 4, P: 8}
        """, "-at_x 0,1,3", "w") == within_tolerance(exp(-x) * (cos(x) + sin(x)), 1)


def test_heat_in_a_square_with_a_condition_along_lines(mora):
    assert values(mora, """
        equation: u_t = Δu
        domain: {x: [0, 1], y: [0, 1]}
        boundary:
          left: u = integral(u(s, y, t), s, 0, 1)/(e - 1)
          all: u = exp(x + y + 2*t)
        initial: exp(x + y)
        time: 0.5
        """, "-at_x 0,0.5 -at_y 0.4 -at_t 0.5", "u") == within_tolerance(exp([1.4, 1.9]), 20)


def test_diffusion_on_a_sphere(mora):
    theta = np.array([0, 1, pi])
    assert values(mora, """
        equation: u_t = (sin(θ)*u_θ)_θ/sin(θ) + u_φφ/sin(θ)^2
        domain: {θ: [0, π], φ: [0, 2*π]}
        boundary: {bottom: periodic, top: periodic}
        initial: cos(θ) + sin(θ)^2*cos(2*φ)
        time: 0.2
        """, "-at_x 0,1,pi -at_y 0 -at_t 0.2", "u") == within_tolerance(
            exp(-0.4) * cos(theta) + exp(-1.2) * sin(theta)**2, 0.7)
