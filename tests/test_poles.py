"""Sides on which an equation is singular, and the bounded solution takes the place of a condition.
"""
import math

import pytest

ZEROS = {0: [2.404825557695773, 5.520078110286311, 8.653727912911013],
         1: [3.831705970207512, 7.015586669815619, 10.17346813506272],
         2: [5.135622301840683, 8.417244140399865, 11.61984117214906]}
RING = "bottom: periodic, top: periodic"


def radial(equation, exact, more="time: 0.1"):
    return f"""
        equation: {equation}
        domain: [0, 1]
        boundary: {{right: u = f}}
        exact: f
        let: {{f: "{exact}"}}
        {more}
        """


def order(mora, problem, degree, elements, options=""):
    errors = [mora("solve", problem, f"-degree {degree} -elements {n} {options}")
              .summary["error_max"] for n in (elements, 2 * elements)]
    return math.log2(errors[0] / errors[1])


def honest(result):
    error, estimate = result.summary["error_max"], result.summary["error_estimate"]
    return error < 3e-6 and error < 5 * estimate + 1e-11


def roots(mora, problem, options=""):
    return [root["re"] for root in mora("stability", problem, options).summary["roots"]]


@pytest.mark.parametrize("equation, exact", [
    ("u_t = u_xx + u_x/x", "exp(-9*t)*j0(3*x)"),
    ("u_t = u_xx + 2*u_x/x", "exp(-x^2/(4*t + 0.1))/(4*t + 0.1)^1.5"),
    ("u_t = (x^2*u_x)_x/x^2", "exp(-x^2/(4*t + 0.1))/(4*t + 0.1)^1.5/10"),
    ("x*u_t = (x*u_x)_x - u/x", "exp(-9*t)*j1(3*x)"),
    ("u_tt = u_xx + u_x/x", "cos(9*t)*j0(9*x)"),
    ("i*u_t = -u_xx - u_x/x", "exp(-9*i*t)*j0(3*x)")])
def test_the_plain_command_is_right_on_an_axis(mora, equation, exact):
    result = mora("solve", radial(equation, exact))
    error = result.summary["error_max"]
    assert error < 5 * result.summary["error_estimate"] and "estimate" in result.stdout
    assert error < min(u["error_allowed"] for u in result.summary["by_unknown"].values())


@pytest.mark.parametrize("equation, exact", [
    ("u_xx + u_x/x + 4*u = 0", "j0(2*x)"),
    ("u_xx + u_x/x + (4 - 1/x^2)*u = 0", "j1(2*x)"),
    ("(x^2*u_x)_x/x^2 + u^5 = 0", "1/sqrt(1 + x^2/3)")])
@pytest.mark.parametrize("degree", [2, 3])
def test_the_order_holds_up_to_the_axis(mora, equation, exact, degree):
    assert order(mora, radial(equation, exact, ""), degree, 16) > degree + 0.7


@pytest.mark.parametrize("left", ["u = 1", "[u = 1, u_x = 0]"])
def test_lane_emden_starts_from_the_centre(mora, left):
    """For the index 3, the first zero is at 6.89685."""
    result = mora("solve", f"""
        equation: u'' + 2*u'/x + u^3 = 0
        domain: [0, 6.896848619]
        boundary: {{left: {left}}}
        """, "-at_x 6.896848619")
    assert abs(result.column("u")[0]) < 2e-6


@pytest.mark.parametrize("m", [0, 1, 2])
def test_the_roots_are_the_zeros_of_bessel_functions(mora, m):
    found = roots(mora, f"""
        equation: u_t = u_xx + u_x/x - {m * m}*u/x^2
        domain: [0, 1]
        boundary: {{right: u = 0}}
        """)
    assert found[:3] == pytest.approx([-k * k for k in ZEROS[m]], rel=1e-7)


@pytest.mark.parametrize("operator, domain, expected", [
    ("((1 - x^2)*u_x)_x", "[-1, 1]", [0, -2, -6, -12]),
    ("(sin(x)*u_x)_x/sin(x) - u/sin(x)^2", "[0, pi]", [-2, -6, -12, -20]),
    ("(x*(1 - x)*u)_xx/2", "[0, 1]", [-1, -3, -6, -10]),
    ("x*(1 - x)*u_xx/2 + (1 - 2*x)*u_x/10", "[0, 1]", [0, -0.2, -1.4, -3.6])])
def test_both_ends_may_be_singular(mora, operator, domain, expected):
    found = roots(mora, f"equation: u_t = {operator}\ndomain: {domain}")
    assert found[:4] == pytest.approx(expected, abs=1e-6)


def test_a_drum_has_the_roots_of_all_its_orders(mora):
    found = roots(mora, f"""
        equation: u_t = u_xx + u_x/x + u_yy/x^2
        domain: {{x: [0, 1], y: [0, 2*pi]}}
        boundary: {{right: u = 0, {RING}}}
        """, "-elements 8x12 -degree 4")
    expected = [ZEROS[0][0], ZEROS[1][0], ZEROS[2][0], ZEROS[0][1]]
    assert found[:4] == pytest.approx([-k * k for k in expected], rel=1e-5)


def test_an_eigenvalue_is_a_scalar(mora):
    result = mora("solve", """
        equation: u'' + u'/x + k^2*u = 0
        scalars: [k]
        domain: [0, 1]
        boundary: {left: u = 1, right: u = 0}
        initial: {u: 1 - x^2, k: 2}
        """)
    assert result.column("k")[0] == pytest.approx(ZEROS[0][0], abs=1e-6)


def test_black_scholes_needs_no_condition_at_a_price_of_zero(mora):
    result = mora("solve", """
        equation: u_t = 0.02*x^2*u_xx + 0.05*x*u_x - 0.05*u
        domain: [0, 400]
        boundary: {right: u = 0}
        initial: max(100 - x, 0)
        time: 1
        """, "-at_x 0,100 -at_t 1")
    assert result.column("u") == pytest.approx([100 * math.exp(-0.05), 5.573526022], abs=1e-4)


def test_a_system_with_a_delay_and_an_integral(mora):
    result = mora("solve", """
        equation: [u_t = u_xx + 2*u_x/x + v(t - 0.1)*u, v_t = v_xx + 2*v_x/x - integral(x^2*u)]
        domain: [0, 1]
        boundary: {left: v_x = 0, right: [u = 0, v_x = 0]}
        exact: {u: cos(t + x^2), v: exp(-t*x^2)}
        manufacture: true
        time: 0.3
        """)
    assert honest(result)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_disc_is_right_at_its_centre(mora, ranks):
    result = mora("solve", "disc.yaml", ranks=ranks)
    assert honest(result)


def test_the_order_holds_in_a_disc(mora):
    assert order(mora, f"""
        equation: u_xx + u_x/x + u_yy/x^2 = 0
        domain: {{x: [0, 1], y: [0, 2*pi]}}
        boundary: {{right: u = f, {RING}}}
        exact: f
        let: {{f: exp(x*cos(y))*cos(x*sin(y))}}
        """, 3, 32) > 3.8


def test_a_cylinder_and_the_surface_of_a_sphere(mora):
    assert honest(mora("solve", """
        equation: u_xx + u_x/x + u_yy = 0
        domain: {x: [0, 1], y: [0, 1]}
        boundary: {right: u = j0(2)*exp(2*y), bottom: u = j0(2*x), top: u_y = 2*u}
        exact: j0(2*x)*exp(2*y)
        """))
    assert honest(mora("solve", f"""
        equation: u_t = (sin(x)*u_x)_x/sin(x) + u_yy/sin(x)^2
        domain: {{x: [0, pi], y: [0, 2*pi]}}
        boundary: {{{RING}}}
        exact: exp(-2*t)*(cos(x) + sin(x)*cos(y))
        time: 0.5
        """))


@pytest.mark.parametrize("operator", ["u_xx", "u_xx + u_x/(x + 0.01)", "u_xx + u_x/(2*x)",
                                      "(sqrt(x)*u_x)_x", "x*u_xx - u_x"])
def test_a_side_with_two_bounded_solutions_needs_its_condition(mora, operator):
    result = mora("solve", radial(f"u_t = {operator}", "1"), status=2)
    assert "a boundary condition is missing" in result.stderr


def test_check_says_where_the_bounded_solution_is_meant(mora):
    result = mora("check", radial("u_t = u_xx + 2*u_x/x", "x^2 + 6*t"))
    assert "left       u bounded (the equation is singular there)" in result.stdout


def test_the_climate_of_budyko_sellers_and_north(mora):
    result = mora("solve", """
        equation: 0.649*((1 - x^2)*T_x)_x - 203.3 - 2.09*T + 234.5*(1 - 0.482*(3*x^2 - 1)/2) = 0
        domain: [-1, 1]
        """, "-at_x 1")
    pole = (234.5 - 203.3) / 2.09 - 234.5 * 0.482 / (6 * 0.649 + 2.09)
    assert result.column("T") == pytest.approx([pole], abs=1e-8)


def test_the_bond_of_cox_ingersoll_and_ross(mora):
    assert honest(mora("solve", """
        equation: P_t = 0.005*x*P_xx + 0.5*(0.05 - x)*P_x - x*P
        domain: [0, 1]
        boundary: {right: P_x = -B*P}
        exact: (2*h*exp((0.5 + h)*t/2)/D)^5*exp(-B*x)
        time: 5
        let: {h: sqrt(0.27), D: 2*h + (0.5 + h)*(exp(h*t) - 1), B: 2*(exp(h*t) - 1)/D}
        """))


def test_the_ground_state_of_hydrogen(mora):
    result = mora("solve", """
        equation: -u''/2 - u'/x - u/x = E*u
        scalars: [E]
        domain: [0, 30]
        boundary: {left: u = 1, right: u = 0}
        initial: {u: exp(-1.2*x), E: -0.4}
        """)
    assert result.column("E")[0] == pytest.approx(-0.5, abs=1e-8)
