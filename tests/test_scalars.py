"""Unknowns that do not depend on the place: alone, without a domain, and beside fields."""
import cmath
import math

import numpy as np
import pytest

# By the method of steps, u = Σ (-1)^k (t - k + 1)^k / k!, summed while t > k - 1.
DELAYED = "equation: u'(t) = -u(t - 1)\ninitial: 1\ntime: 4\n"
OSCILLATOR = """
    equation: [x' = y, y' = -x]
    unknowns: [x, y]
    exact: {x: sin(t), y: cos(t)}
    time: 2
    monitor: {energy: x^2 + y^2}
    """
# A rod that exchanges heat with a stirred bath at its end.
BATH = """
    equation: [p_t = -u_x(1) + f, u_t = u_xx]
    scalars: [p]
    domain: [0, 1]
    boundary: [u(0) = 0, u(1) = p]
    exact: {u: exp(-t)*sin(x), p: exp(-t)*sin(1)}
    let: {f: exp(-t)*(cos(1) - sin(1))}
    time: 1
    """
# The rate p = 1 + t^2 is found from a measured integral, which does not hold it.
CONTROL = """
    equation:
      - u_t = u_xx + p*u + (pi^2 - t^2)*exp(t)*cos(pi*x) - t^2*x*exp(t)
      - integral((1 + x^2)*u) = exp(t)*(3/4 - 2/pi^2) + miss
    scalars: [p]
    domain: [0, 1]
    boundary: {left: u = exp(t), right: u = 0}
    initial: x + cos(pi*x)
    time: 1
    let: {miss: 0}
    """
ORDERS = [("beuler", 1), ("cn", 2), ("radau -ts_radau_stages 2", 3)]


def by_steps(t):
    return sum((-1) ** k * (t - k + 1) ** k / math.factorial(k) for k in range(math.floor(t) + 2))


def roots(result):
    return [complex(root["re"], root["im"]) for root in result.summary["roots"]]


def newton(f, z):
    for _ in range(50):
        z -= 2e-6 * f(z) / (f(z + 1e-6) - f(z - 1e-6))
    return z


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_delay_equation_without_a_domain_meets_the_tolerance(mora, ranks):
    result = mora("solve", DELAYED, "-tol 1e-8", ranks)
    assert list(result.rows()[0]) == ["t", "u"] and "elements" not in result.summary
    assert result.column("u") == pytest.approx([by_steps(t) for t in result.column("t")], abs=2e-8)


def test_x_and_y_are_free_names_without_a_domain(mora):
    result = mora("solve", OSCILLATOR, "-tol 1e-9")
    assert result.summary["error_max"] < 2e-9
    assert result.summary["monitor_last"]["energy"] == pytest.approx(1, abs=1e-8)
    assert mora("check", OSCILLATOR).summary["residual"] < 1e-14


def test_an_algebraic_unknown_and_a_complex_one_need_no_domain(mora):
    result = mora("solve", """
        equation: [z' = i*w*z, w = 2*t]
        scalars: [z, w]
        initial: {z: 1, w: 0}
        time: 1
        """, "-at_t 1 -tol 1e-9")
    z = complex(*result.column("z_re"), *result.column("z_im"))
    assert z == pytest.approx(cmath.exp(1j), abs=1e-8)


def test_a_steady_problem_without_a_domain_is_an_algebraic_equation(mora):
    assert mora("solve", "equation: u^2 = 2\ninitial: 1\n").column("u") == pytest.approx([2 ** 0.5])


@pytest.mark.parametrize("scheme, order", ORDERS)
@pytest.mark.parametrize("problem, space", [(OSCILLATOR, ""), (BATH, "-degree 7 -elements 4")],
                         ids=["alone", "beside a field"])
def test_the_schemes_keep_their_order(mora, problem, space, scheme, order):
    errors = [mora("solve", problem, f"-ts_type {scheme} -steps {steps} {space}")
              .summary["final_error_max"] for steps in (40, 80)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


def test_a_sweep_without_a_domain_finds_the_order_by_halved_steps(mora):
    rows = mora("sweep", DELAYED, "-ts_type cn -steps 40 -refine 2").rows("table.csv")
    assert float(rows[-1]["order_max"]) == pytest.approx(2, abs=0.1)


def test_a_run_without_a_domain_is_resumed_from_its_checkpoint(mora, tmp_path):
    out, options = tmp_path / "run", "-tol 1e-9 -at_t 4"
    mora("solve", DELAYED, f"{options} -checkpoint_steps 3 -ts_max_steps 7", status=1, out=out)
    result = mora("solve", DELAYED, options, out=out)
    assert "resumed" in result.stdout
    assert result.column("u") == pytest.approx([by_steps(4)], abs=2e-9)


@pytest.mark.parametrize("problem", [DELAYED, OSCILLATOR], ids=["delay", "system"])
def test_curves_and_a_phase_plane_are_drawn(mora, problem):
    folder = mora("solve", problem, "-plot").folder
    assert (folder / "curves.png").exists() and "phase plane" in (folder / "curves.dat").read_text()


def test_hutchinsons_equation_loses_stability_at_half_pi(mora):
    result = mora("stability", "equation: u' = u*(1 - u(t - tau))\ninitial: 0.9\nlet: {tau: 1}\n",
                  "-critical tau:1:2")
    assert result.summary["verdict"] == "stable"
    assert roots(result)[0] == pytest.approx(newton(lambda s: s + cmath.exp(-s), -0.3 + 1.3j))
    assert result.summary["critical"] == pytest.approx(math.pi / 2, abs=1e-8)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_roots_of_an_ordinary_system_are_its_eigenvalues(mora, ranks):
    """Lorenz's system at one of its two foci, with backward Euler's multiplier 1 / (1 - s dt)."""
    result = mora("stability", """
        equation: [x' = 10*(y - x), y' = x*(10 - z) - y, z' = x*y - 8/3*z]
        unknowns: [x, y, z]
        initial: {x: 5, y: 5, z: 9}
        """, "-ts_type beuler -ts_dt 0.1", ranks)
    c = 24 ** 0.5
    exact = np.linalg.eigvals([[-10, 10, 0], [1, -1, -c], [c, c, -8 / 3]])
    assert roots(result) == pytest.approx(sorted(exact[exact.imag >= 0], key=lambda s: -s.real))
    assert result.summary["verdict"] == "stable"
    assert result.summary["spectral_radius"] == pytest.approx(max(1 / abs(1 - 0.1 * exact)))


def test_a_delayed_oscillator_has_the_root_of_its_characteristic_equation(mora):
    result = mora("stability", "equation: [u' = v, v' = -u(t - 1) - v/2]\nunknowns: [u, v]\n")
    root = newton(lambda s: s * s + s / 2 + cmath.exp(-s), 0.2 + 0.9j)
    assert roots(result)[0] == pytest.approx(root) and result.summary["verdict"] == "unstable"


@pytest.mark.parametrize("text", [
    "equation: u_t = u_xx\ninitial: 1", "equation: u_t = laplace(u)\ninitial: 1",
    "equation: u_t = -u\ninitial: sin(x)", "equation: u_t = integral(u)\ninitial: 1",
    "equation: -u'' = 1\nboundary: {all: u = 0}", "equation: u_t = u(0, t)\ninitial: 1"])
def test_a_forgotten_domain_is_still_asked_for(mora, text):
    assert "the domain is missing" in mora("solve", text + "\ntime: 1\n", status=2).stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_scalar_evolves_beside_a_field(mora, ranks):
    result = mora("solve", BATH, "-tol 1e-8 -at_t 1", ranks)
    assert result.summary["error_max"] < 2e-8
    assert result.column("p") == pytest.approx([math.sin(1) / math.e] * 101, abs=2e-8)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("conditions, value", [
    ("u(0) = 0, u(1) = 0, integral(u^2) = 1/18", math.pi ** 2),  # the sparse part is singular
    ("u(0) = 0, u(1) = 0, u'(0) = 1", math.pi ** 2),
    ("u(0) = 0, u'(0) = 1, u(1) = integral(u)/2",
     newton(lambda k: 2 * k * math.sin(k) + math.cos(k) - 1, 3) ** 2)])
def test_an_eigenvalue_is_found_as_a_scalar(mora, conditions, value, ranks):
    result = mora("solve", f"""
        equation: -u'' = lambda*u
        scalars: [lambda]
        domain: [0, 1]
        boundary: [{conditions}]
        initial: {{u: sin(3*x)/3, lambda: 9}}
        """, "-tol 1e-9 -at_x 0.5", ranks)
    assert result.column("lambda") == pytest.approx([value], rel=2e-9)


def test_the_eigenvalue_of_a_square_is_found(mora):
    result = mora("solve", """
        equation: [-laplace(u) = lambda*u, integral(u) = 4/pi^2]
        scalars: [lambda]
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {all: u = 0}
        initial: {u: 16*x*(1 - x)*y*(1 - y), lambda: 20}
        """, "-at_x 0.5 -at_y 0.5")
    assert result.column("lambda") == pytest.approx([2 * math.pi ** 2], rel=2e-6)
    assert result.column("u") == pytest.approx([1], rel=2e-6)


def test_scalars_with_delays_are_manufactured_on_a_ring(mora):
    result = mora("solve", """
        equation: [u_t = u_xx - p*u + q(t - 1), q = integral(u^2) + p, p_t = u(1) - p(t - 1)]
        scalars: [p, q]
        domain: [0, 2*pi]
        boundary: periodic
        exact: {u: sin(x + t), p: cos(t), q: 1 + t}
        manufacture: true
        time: 2
        """)
    assert result.summary["error_max"] < 4e-6


def test_a_control_is_found_from_an_integral_that_does_not_hold_it(mora):
    result = mora("solve", CONTROL, "-at_x 0.25")
    assert result.column("p") == pytest.approx([1 + t * t for t in result.column("t")], abs=3e-6)
    assert result.column("u")[-1] == pytest.approx(math.e * (0.25 + 0.5 ** 0.5), abs=4e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_scalar_adds_no_root_of_its_own_storage(mora, ranks):
    """With u = sin(k x), the bath has k tan k = 1, and s = -k²."""
    result = mora("stability", BATH, "f=0 -roots 3", ranks)
    wanted = [-newton(lambda k: k * math.sin(k) - math.cos(k), k) ** 2 for k in (0.9, 3.4, 6.4)]
    assert roots(result) == pytest.approx(wanted, rel=1e-6)
    assert result.summary["verdict"] == "stable"
    assert result.summary["lambda_min"] == pytest.approx(math.pi ** 2)


@pytest.mark.parametrize("scalars, root", [
    ("p_t = p + 500*q, q_t = q - 500*p, r = p", 1 + 500j),
    ("p_t = p + q, q_t = q - r, r = 250000*p", 1 + 500j)])
def test_a_fast_oscillation_of_scalars_is_not_missed_beside_a_slow_field(mora, scalars, root):
    result = mora("stability", f"""
        equation: [u_t = u_xx + p, {scalars}]
        scalars: [p, q, r]
        domain: [0, 1]
        boundary: {{all: u = 0}}
        """, "-roots 1 -elements 8")
    assert roots(result) == pytest.approx([root]) and result.summary["verdict"] == "unstable"


def test_the_unit_of_a_scalars_equation_does_not_matter(mora):
    """u = 6 x (1 - x)"""
    result = mora("solve", """
        equation: [-u'' = p, 1e-20*integral(u) = 1e-20]
        scalars: [p]
        domain: [0, 1]
        boundary: {all: u = 0}
        """, "-at_x 0")
    assert result.column("p") == pytest.approx([12], rel=1e-6)


@pytest.mark.parametrize("old, new, words", [
    ("miss: 0", "miss: 0.25", "exceeds its right side by -0.25"),
    ("miss: 0", "miss: 'if(t > 0.5, 1, 0)'", "a jump"),
    ("      - integral(", "      # integral(", "one more equation or condition"),
    ("integral((1 + x^2)*u) =", "p*u =", "2 of the equations depend on the place"),
    ("integral((1 + x^2)*u) =", "p_t =", "needs a start"),
    ("+ p*u +", "+ p(t - 1) +", "needs a start"),
    ("+ p*u +", "+ p_t +", "needs a start"),
    ("initial: x + cos(pi*x)", "initial: {u: 1, p: x}", "cannot depend on the place")])
def test_scalars_that_are_not_determined_are_refused(mora, old, new, words):
    assert words in mora("solve", CONTROL.replace(old, new), status=2).stderr


def test_a_constraint_of_a_higher_index_is_refused(mora):
    problem = CONTROL.replace("+ p*u +", "+").replace("u = 0}", "u = p}")
    assert "nor its time derivative" in mora("solve", problem, status=2).stderr
